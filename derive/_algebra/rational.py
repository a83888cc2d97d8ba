"""Cancelling, factoring and zero tests. Use these, not SymPy's own, which can take minutes.

Each raises TooLarge rather than work on a formula of no use to anyone.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import sympy as sp

from derive._algebra.ring import Fraction, Ring, factored
from derive._errors import DivisionByZero, TooLarge
from derive._limits import Effort
from derive._numerics.verify import comparisons
from derive._syntax.size import size

_PASSES = 4
CORNERS = (sp.Abs, sp.Max, sp.Min, sp.Piecewise, sp.sign, sp.floor, sp.ceiling, sp.Heaviside)


def in_ring(formula: sp.Expr, first: Sequence[sp.Expr] = ()) -> tuple[Ring, Fraction]:
    """The formula in lowest terms, with squares of roots and of the imaginary unit worked out."""
    for _ in range(_PASSES):
        ring = Ring(formula, first=first)
        try:
            fraction = ring.fraction(formula)
        except ZeroDivisionError:
            raise DivisionByZero(
                "A formula divides by zero.", "Check the denominators of the rates."
            ) from None
        degrees = map(max, fraction.numerator.degrees(), fraction.denominator.degrees())
        if not any(degree >= _root_index(g) > 0 for g, degree in zip(ring.generators, degrees, strict=False)):
            break
        formula = ring.formula(fraction)
    return ring, fraction


def _root_index(generator: sp.Expr) -> int:
    return (
        2 if generator is sp.I else generator.exp.q if generator.is_Pow and generator.exp.is_Rational else 0
    )


@lru_cache(maxsize=4096)
def term_count(formula: sp.Expr) -> float:
    """Return the terms above and below the line once multiplied out; infinity if too many to count."""
    if size(formula) > Effort.EXPAND:
        return math.inf
    try:
        return len(in_ring(formula)[1])
    except (TooLarge, DivisionByZero):
        return math.inf


def is_finite(formula: sp.Basic) -> bool:
    """Return whether the formula holds no infinity and no `nan`."""
    return not formula.has(sp.nan, sp.zoo, sp.oo, -sp.oo)


@lru_cache(maxsize=4096)
def numerator_denominator(formula: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Both multiplied out, with no common factor."""
    ring, fraction = in_ring(formula)
    return ring.formula(fraction.numerator), ring.formula(fraction.denominator)


def cancel(formula: sp.Expr) -> sp.Expr:
    numerator, denominator = numerator_denominator(formula)
    return numerator / denominator


@lru_cache(maxsize=4096)
def factors(formula: sp.Expr) -> tuple[sp.Rational, tuple[tuple[sp.Expr, int], ...]]:
    """A number, and the irreducible factors with their powers, which are negative in the denominator."""
    ring, fraction = in_ring(formula)
    (top, above), (bottom, below) = factored(fraction.numerator), factored(fraction.denominator)
    found = [(ring.formula(f), sign * int(n)) for sign, side in ((1, above), (-1, below)) for f, n in side]
    return sp.Rational(int(top), int(bottom)), tuple(found)


def multiplied(*parts: sp.Expr) -> sp.Expr:
    """The product, without multiplying a number into a bracket: 2 (b - d) stays as it is."""
    number, rest = sp.S.One, []
    for part in parts:
        coefficient, factor = sp.sympify(part, strict=True).as_coeff_Mul(rational=True)
        number *= coefficient
        rest.append(factor)
    coefficient, body = sp.Mul(*rest).as_coeff_Mul(rational=True)
    number *= coefficient
    return (
        sp.Mul(number, body, evaluate=False) if body.is_Add and abs(number) not in (0, 1) else number * body
    )


def factor(formula: sp.Expr) -> sp.Expr:
    number, found = factors(formula)
    return multiplied(number, *(base**power for base, power in found))


def is_zero(formula: sp.Expr) -> bool:
    """Whether the formula vanishes identically.

    Exact for rational functions. With other smooth functions, such as log(ab) - log a - log b, it is
    decided at random points to 30 digits.
    """
    if formula.is_Atom:
        return bool(formula.is_zero)
    ring, fraction = in_ring(formula)
    if not fraction or ring.is_free or len(fraction.numerator) == 1 or formula.has(*CORNERS):
        return not fraction
    outcomes = comparisons(formula, sp.S.Zero, count=24)
    return True in outcomes and False not in outcomes


def coefficients(polynomial: sp.Expr, variables: Sequence[sp.Expr]) -> dict[tuple[int, ...], sp.Expr] | None:
    """The coefficient of each monomial in the variables, keyed by exponents; None if it is no polynomial."""
    ring, fraction = in_ring(polynomial, first=variables)
    count = len(variables)
    used = map(max, fraction.numerator.degrees(), fraction.denominator.degrees())
    hidden = any(
        degree > 0 and g.has(*variables) for g, degree in [*zip(ring.generators, used, strict=False)][count:]
    )
    if hidden or any(fraction.denominator.degrees()[:count]):
        return None
    groups: dict[tuple[int, ...], dict[tuple[int, ...], int]] = {}
    for powers, coefficient in fraction.numerator.terms():
        groups.setdefault(tuple(map(int, powers[:count])), {})[(0,) * count + powers[count:]] = coefficient
    return {
        powers: ring.formula(Fraction(ring.context.from_dict(terms), fraction.denominator))
        for powers, terms in groups.items()
    }


def coefficient_list(polynomial: sp.Expr, variable: sp.Expr) -> list[sp.Expr] | None:
    """The coefficients of 1, x, x², …; None if it is no polynomial in x. The list of 0 is empty."""
    found = coefficients(polynomial, [variable])
    if found is None:
        return None
    return [found.get((power,), sp.S.Zero) for power in range(max(found, default=(-1,))[0] + 1)]


def linear_parts(formula: sp.Expr, x: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """Return (a, b) if the formula is a + b x with b other than 0, and otherwise None."""
    rising = coefficient_list(formula, x)
    if rising is None or len(rising) != 2:
        return None
    return rising[0], rising[1]


def solve_linear_in(formula: sp.Expr, x: sp.Expr) -> sp.Expr | None:
    """Return the x at which the formula vanishes, or None unless it is linear in x."""
    parts = linear_parts(formula, x)
    if parts is None:
        return None
    constant, slope = parts
    return -constant / slope


def linear_solutions(formula: sp.Expr, symbols: Iterable[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """Return `solve_linear_in` for each of the symbols in which the formula is linear."""
    solutions = {symbol: solve_linear_in(formula, symbol) for symbol in symbols}
    return {symbol: value for symbol, value in solutions.items() if value is not None}


def resultant(a: sp.Expr, b: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The resultant of the numerators of a and b. Keep their degrees low: FLINT cannot be interrupted."""
    ring = Ring(a, b, first=[variable])
    return ring.formula(ring.fraction(a).numerator.resultant(ring.fraction(b).numerator, 0))
