"""The sign of a formula: proved, or left open. It is never guessed.

Signs are meant where the formula is real, so a root counts as non-negative; whoever takes a root or a
logarithm must ask that its argument is positive.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, reduce
from typing import NamedTuple

import sympy as sp

from derive._algebra.positivity import signs_on
from derive._algebra.rational import factors, is_finite, linear_parts
from derive._algebra.regions import Inequality
from derive._algebra.ring import Fraction, Ring
from derive._algebra.sign_sets import (
    ANY,
    NEGATIVE,
    POSITIVE,
    ZERO,
    Signs,
    added,
    is_open,
    raised,
    sign_of,
    times,
)
from derive._errors import DivisionByZero, TooLarge
from derive._limits import Effort, Refusal
from derive._model import Delayed, Shifted
from derive._numerics.evaluate import float_value
from derive._syntax.size import size

__all__ = ["ANY", "NEGATIVE", "POSITIVE", "ZERO", "Fact", "Signs", "evident", "is_open", "proved"]

_SAME_SIGN = (Delayed, Shifted, sp.atan, sp.tanh, sp.sinh, sp.asinh, sp.asin, sp.sign, sp.erf, sp.erfi)
_ROUNDING = 1e-30  # relative; a sum of numbers that is smaller may be zero
_SUMMANDS = 4  # a sum of more brackets seldom has them all of one sign, and each needs a proof


class Fact(NamedTuple):
    """`formula > 0`, or `formula >= 0` if not strict."""

    formula: sp.Expr
    strict: bool


@lru_cache(maxsize=2**14)
def evident(formula: sp.Expr) -> Signs:
    """Return the signs that the formula's shape and the symbols' own signs leave, with no algebra."""
    if formula.is_Add:
        return _of_sum(formula)
    if formula.is_Mul:
        return reduce(times, map(evident, formula.args))
    if formula.is_Pow:
        return _of_power(evident(formula.base), formula.exp)
    if isinstance(formula, _SAME_SIGN):
        return evident(formula.args[0])
    if isinstance(formula, sp.exp | sp.cosh):
        return POSITIVE
    possible = {1: formula.is_positive, 0: formula.is_zero, -1: formula.is_negative}
    return frozenset(sign for sign, can in possible.items() if can is not False) or ANY


def _of_sum(formula: sp.Add) -> Signs:
    if formula.is_number:
        value, scale = float_value(formula, {}), float_value(sp.Add(*map(abs, formula.args)), {})
        if value and scale and abs(value) > _ROUNDING * scale:
            return sign_of(value)
    return added([evident(term) for term in formula.args])


def _of_power(base: Signs, exponent: sp.Expr) -> Signs:
    if exponent.is_Integer:
        return raised(base, int(exponent))
    if base == NEGATIVE:
        return ANY
    return POSITIVE if base == POSITIVE else POSITIVE | ZERO


def proved(formula: sp.Expr, facts: Sequence[Fact] = ()) -> Signs:
    """Return the signs that remain possible, given the facts."""
    return _proved(formula, _bearing_on(formula, facts))


def _bearing_on(formula: sp.Expr, facts: Sequence[Fact]) -> tuple[Fact, ...]:
    """Return the facts that share a symbol with the formula, directly or through one another."""
    held = [_symbols_in(fact.formula) for fact in facts]
    reached, wider = frozenset[sp.Symbol](), _symbols_in(formula)
    while wider != reached:
        reached = wider
        wider = reached.union(*(symbols for symbols in held if symbols & reached))
    return tuple(fact for fact, symbols in zip(facts, held, strict=True) if symbols & reached)


@lru_cache(maxsize=2**12)
def _symbols_in(formula: sp.Expr) -> frozenset[sp.Symbol]:
    return frozenset(formula.free_symbols)


@lru_cache(maxsize=2**12)
def _proved(formula: sp.Expr, facts: tuple[Fact, ...]) -> Signs:
    signs = evident(formula)
    if len(signs) == 1 or not (is_open(signs) or facts) or not Refusal.EQUATIONS.allows(size(formula)):
        return signs
    with suppress(DivisionByZero, TooLarge, ZeroDivisionError):
        for narrower in _evidence(formula, facts):
            signs = (signs & narrower) or signs  # facts that contradict each other prove nothing
            if len(signs) == 1:
                break
    return signs


def _evidence(formula: sp.Expr, facts: tuple[Fact, ...]) -> Iterator[Signs]:
    """Yield the signs that each of several arguments leaves, the cheapest first."""
    if formula.is_Number or formula.has(sp.I) or not is_finite(formula):
        return
    functions = _functions_in(formula)
    yield _as_fraction(formula, functions, facts)
    if formula.is_Add and len(formula.args) <= _SUMMANDS and sp.Tuple(*formula.args).has(sp.Add):
        yield added([proved(term, facts) for term in formula.args])
    if functions and size(formula) <= Effort.SOLVE:
        yield _by_factors(formula, facts)


def _functions_in(formula: sp.Expr) -> list[sp.Expr]:
    """Return the parts, such as roots and logarithms, that keep the formula from being rational."""
    return [part for part in Ring(formula).generators if not part.is_Symbol]


def _as_fraction(formula: sp.Expr, functions: Sequence[sp.Expr], facts: tuple[Fact, ...]) -> Signs:
    """Return the signs of a quotient of polynomials, in which each of the functions counts as a symbol."""
    bounded = [f for f in functions if isinstance(f, sp.tanh | sp.sin | sp.cos)]
    facts += tuple(Fact(1 + side * f, isinstance(f, sp.tanh)) for f in bounded for side in (1, -1))
    ring = Ring(formula, *(fact.formula for fact in facts))
    generators = []
    for generator in ring.generators:
        signs = evident(generator)
        if generator in functions:
            signs = (signs & _of_function(generator, facts)) or ANY
        generators.append(signs)
    generators = generators or [ANY]  # a ring has at least one generator
    known = [_inequality(ring.fraction(fact.formula), fact.strict, generators) for fact in facts]
    fraction = ring.fraction(formula)
    below = signs_on(fraction.denominator, generators, known) - ZERO
    if is_open(below):
        return signs_on(fraction.numerator * fraction.denominator, generators, known)
    return times(signs_on(fraction.numerator, generators, known), below or ANY)


def _inequality(fraction: Fraction, strict: bool, generators: Sequence[Signs]) -> Inequality:
    """Return `fraction > 0`, or `>= 0`, as an inequality for polynomials."""
    below = signs_on(fraction.denominator, generators, ()) - ZERO
    if len(below) == 1:
        return Inequality((fraction.numerator * min(below),), strict)
    return Inequality((fraction.numerator, fraction.denominator), strict)


def _of_function(part: sp.Expr, facts: tuple[Fact, ...]) -> Signs:
    if isinstance(part, sp.log):
        return proved(part.args[0] - 1, facts)
    if isinstance(part, _SAME_SIGN):
        return proved(part.args[0], facts)
    if isinstance(part, sp.Abs | sp.Pow):
        return POSITIVE if 0 not in proved(part.args[0], facts) else ANY
    return ANY


def _by_factors(formula: sp.Expr, facts: tuple[Fact, ...]) -> Signs:
    number, powers = factors(formula)
    signs = evident(number)
    for base, power in powers:
        of_base = _of_irrational(base, facts) if base == formula else proved(base, facts)
        signs = times(signs, raised(of_base, power))
    return signs


def _of_irrational(factor: sp.Expr, facts: tuple[Fact, ...]) -> Signs:
    """Return the signs of an irreducible sum that is linear in a power or in a logarithm."""
    if not factor.is_Add:
        return ANY
    signs = _with_power(factor, facts)
    if len(signs) == 1:
        return signs
    return (signs & _with_logarithm(factor, facts)) or ANY


def _linear_in(formula: sp.Expr, part: sp.Expr | None) -> tuple[sp.Expr, sp.Expr] | None:
    """Return (a, b) if there is such a part and the formula is a + b · part."""
    if part is None:
        return None
    stand_in = sp.Dummy("u")
    return linear_parts(formula.xreplace({part: stand_in}), stand_in)


def _with_power(factor: sp.Expr, facts: tuple[Fact, ...]) -> Signs:
    """Return the signs of a + b√c, and those of b (c^u - 1) from the signs of u and of c - 1."""
    powers = [power for power in factor.atoms(sp.Pow, sp.exp) if not power.exp.is_Integer]
    longest = min(powers, key=lambda power: (-size(power), sp.default_sort_key(power)), default=None)
    parts = _linear_in(factor, longest)
    if longest is None or parts is None:
        return ANY
    a, b = parts
    if a == -b:
        return times(proved(b, facts), times(proved(longest.exp, facts), proved(longest.base - 1, facts)))
    return _of_surd(a, b, longest.base, facts) if longest.exp is sp.S.Half else ANY


def _of_surd(a: sp.Expr, b: sp.Expr, radicand: sp.Expr, facts: tuple[Fact, ...]) -> Signs:
    """Return the signs of a + b√radicand. Where the terms differ in sign, the larger square decides."""
    first, second = proved(a, facts), times(proved(b, facts), POSITIVE | ZERO)
    if not is_open(first | second) and 0 not in first:
        return first
    excess = proved(a**2 - b**2 * radicand, facts)
    if excess == POSITIVE:
        return first - ZERO
    if excess == NEGATIVE:
        return second - ZERO
    return added([first, second])


def _with_logarithm(factor: sp.Expr, facts: tuple[Fact, ...]) -> Signs:
    """Return the signs of a + b log(u), from 1 - 1/u <= log(u) <= u - 1, with equality at u = 1."""
    logarithm = min(factor.atoms(sp.log), key=sp.default_sort_key, default=None)
    parts = _linear_in(factor, logarithm)
    if logarithm is None or parts is None:
        return ANY
    (a, b), u = parts, logarithm.args[0]
    weight = proved(b, facts)
    if weight not in (POSITIVE, NEGATIVE):
        return ANY
    for bound, side in ((1 - 1 / u, 1), (u - 1, -1)):
        sign = side * min(weight)
        if -sign not in proved(a + b * bound, facts):
            return frozenset({sign}) | (proved(u - 1, facts) & ZERO)
    return ANY
