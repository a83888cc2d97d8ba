"""Cancelling, factoring and zero tests. Use these, not SymPy's own, which can take minutes.

Each raises TooLarge rather than work on a formula of no use to anyone.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import sympy as sp

from derive._algebra.ring import Fraction, Ring, factor_polynomial
from derive._errors import DivisionByZero, TooLarge
from derive._limits import Effort
from derive._numerics.verify import comparisons
from derive._syntax.size import size

CORNERS = (sp.Abs, sp.Max, sp.Min, sp.Piecewise, sp.sign, sp.floor, sp.ceiling, sp.Heaviside)

_ROOT_PASSES = 4  # each works out the powers of one level of nested roots
_ZERO_TEST_POINTS = 24  # enough to meet both sides of a branch, as of sqrt((a - b)²)


def in_ring(formula: sp.Expr, first: Sequence[sp.Expr] = ()) -> tuple[Ring, Fraction]:
    """Return the formula in lowest terms, with squares of roots and of the imaginary unit worked out."""
    return _in_ring(formula, tuple(first))


@lru_cache(maxsize=64)  # a formula is counted, factored and tidied in quick succession
def _in_ring(formula: sp.Expr, first: tuple[sp.Expr, ...]) -> tuple[Ring, Fraction]:
    for _ in range(_ROOT_PASSES):
        ring = Ring(formula, first=first)
        try:
            fraction = ring.fraction(formula)
        except ZeroDivisionError:
            raise DivisionByZero(
                "A formula divides by zero.", "Check the denominators of the rates."
            ) from None
        if ring.is_free or not any(n >= _root_index(g) for g, n in ring.degrees(fraction).items()):
            break
        formula = ring.formula(fraction)
    return ring, fraction


def _root_index(generator: sp.Expr) -> float:
    """Return the least power at which the generator stops being a root; infinity if it is none."""
    if generator is sp.I:
        return 2
    return generator.exp.q if generator.is_Pow and generator.exp.is_Rational else math.inf


@lru_cache(maxsize=4096)
def term_count(formula: sp.Expr) -> float:
    """Return the terms above and below the line once multiplied out; infinity if too many to count."""
    if size(formula) > Effort.EXPAND:
        return math.inf
    try:
        return len(in_ring(formula)[1])
    except (TooLarge, DivisionByZero):
        return math.inf


def is_defined(formula: sp.Basic) -> bool:
    """Return whether the formula holds no trace of a division by zero. It may hold ±∞, as a sum's end."""
    return not formula.has(sp.nan, sp.zoo)


def is_finite(formula: sp.Basic) -> bool:
    """Return whether the formula holds no infinity and no `nan`."""
    return not formula.has(sp.nan, sp.zoo, sp.oo, sp.S.NegativeInfinity)


def exponents_by_base(factors: Iterable[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """Return the sum of the exponents that each base has among the factors."""
    exponents: dict[sp.Expr, sp.Expr] = {}
    for factor in factors:
        base, exponent = factor.as_base_exp()
        exponents[base] = exponents.get(base, sp.S.Zero) + exponent
    return exponents


@lru_cache(maxsize=4096)
def numerator_denominator(formula: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Return both multiplied out, with no common factor."""
    ring, fraction = in_ring(formula)
    return ring.formula(fraction.numerator), ring.formula(fraction.denominator)


def cancel(formula: sp.Expr) -> sp.Expr:
    """Return the formula as one fraction in lowest terms, multiplied out above and below."""
    numerator, denominator = numerator_denominator(formula)
    return numerator / denominator


@lru_cache(maxsize=4096)
def factors(formula: sp.Expr) -> tuple[sp.Rational, tuple[tuple[sp.Expr, int], ...]]:
    """Return a number, and the irreducible factors with their powers, which are negative below the line."""
    ring, fraction = in_ring(formula)
    number_above, above = factor_polynomial(fraction.numerator)
    number_below, below = factor_polynomial(fraction.denominator)
    powers = [(ring.formula(base), int(n)) for base, n in above]
    powers += [(ring.formula(base), -int(n)) for base, n in below]
    return sp.Rational(int(number_above), int(number_below)), tuple(powers)


def multiplied(*parts: sp.Expr) -> sp.Expr:
    """Return the product, without multiplying a number into a bracket: 2 (b - d) stays as it is."""
    number, symbolic = sp.S.One, []
    for part in parts:
        coefficient, factor = sp.sympify(part, strict=True).as_coeff_Mul(rational=True)
        number *= coefficient
        symbolic.append(factor)
    coefficient, body = sp.Mul(*symbolic).as_coeff_Mul(rational=True)
    number *= coefficient
    if body.is_Add and abs(number) not in (0, 1):
        return sp.Mul(number, body, evaluate=False)
    return number * body


def factor(formula: sp.Expr) -> sp.Expr:
    """Return the formula as a product of powers of irreducible factors."""
    number, powers = factors(formula)
    return multiplied(number, *(base**power for base, power in powers))


def is_zero(formula: sp.Expr) -> bool:
    """Return whether the formula vanishes identically.

    Exact for rational functions. With other smooth functions, such as log(ab) - log a - log b, it is
    decided at random points to 30 digits.
    """
    if formula.is_Atom:
        return bool(formula.is_zero)
    ring, fraction = in_ring(formula)
    if not fraction:
        return True
    if ring.is_free or len(fraction.numerator) == 1 or formula.has(*CORNERS):
        return False
    outcomes = comparisons(formula, sp.S.Zero, count=_ZERO_TEST_POINTS)
    return True in outcomes and False not in outcomes


def coefficients(polynomial: sp.Expr, variables: Sequence[sp.Expr]) -> dict[tuple[int, ...], sp.Expr] | None:
    """Return the coefficient of each monomial in the variables, by its exponents; None if no polynomial."""
    ring, fraction = in_ring(polynomial, first=variables)
    count = len(variables)
    if any(fraction.denominator.degrees()[:count]):
        return None
    if any(g not in variables and g.has(*variables) for g in ring.generators_in(fraction)):
        return None
    groups: dict[tuple[int, ...], dict[tuple[int, ...], int]] = {}
    for powers, coefficient in fraction.numerator.terms():
        groups.setdefault(tuple(map(int, powers[:count])), {})[(0,) * count + powers[count:]] = coefficient
    return {
        powers: ring.formula(Fraction(ring.context.from_dict(terms), fraction.denominator))
        for powers, terms in groups.items()
    }


def coefficient_list(polynomial: sp.Expr, variable: sp.Expr) -> list[sp.Expr] | None:
    """Return the coefficients of 1, x, x², …; None if it is no polynomial in x. The list of 0 is empty."""
    by_power = coefficients(polynomial, [variable])
    if by_power is None:
        return None
    (degree,) = max(by_power, default=(-1,))
    return [by_power.get((power,), sp.S.Zero) for power in range(degree + 1)]


def from_coefficients(rising: Iterable[sp.Expr], variable: sp.Expr) -> sp.Expr:
    """Return the polynomial with these coefficients of 1, x, x², …, which undoes `coefficient_list`."""
    return sp.Add(*(c * variable**power for power, c in enumerate(rising)))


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
    """Return the resultant of the numerators. Keep their degrees low: FLINT cannot be interrupted."""
    ring = Ring(a, b, first=[variable])
    return ring.formula(ring.fraction(a).numerator.resultant(ring.fraction(b).numerator, 0))
