"""The sign of a formula: proved, or left open. It is never guessed.

Signs are meant where the formula is real, so a root counts as non-negative; whoever takes a root or a
logarithm must ask that its argument is positive.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from derive._algebra.positivity import Inequality, signs_on
from derive._algebra.rational import coefficient_list, factors
from derive._algebra.ring import Fraction, Ring
from derive._algebra.sign_sets import ANY, NEGATIVE, POSITIVE, ZERO, Signs, added, is_open, raised, times
from derive._errors import NotApplicable, TooLarge
from derive._model import Delayed, Shifted
from derive._numerics.evaluate import float_value
from derive._syntax.size import size

__all__ = ["ANY", "NEGATIVE", "POSITIVE", "ZERO", "Fact", "Signs", "evident", "is_open", "proved"]

_SAME_SIGN = (Delayed, Shifted, sp.atan, sp.tanh, sp.sinh, sp.asinh, sp.asin, sp.sign, sp.erf, sp.erfi)
_LARGEST = 8000
_LARGEST_IRRATIONAL = 600


class Fact(NamedTuple):
    """`formula > 0`, or `formula >= 0` if not strict."""

    formula: sp.Expr
    strict: bool


@lru_cache(maxsize=2**14)
def evident(formula: sp.Expr) -> Signs:
    """What the formula's shape and the symbols' own signs show, with no algebra."""
    if formula.is_Add and formula.is_number:
        value, scale = (float_value(f, {}) for f in (formula, sp.Add(*map(abs, formula.args))))
        if value and scale and abs(value) > 1e-30 * scale:
            return POSITIVE if value > 0 else NEGATIVE
    if formula.is_Add:
        return added([evident(term) for term in formula.args])
    if formula.is_Mul:
        signs = POSITIVE
        for factor in formula.args:
            signs = times(signs, evident(factor))
        return signs
    if formula.is_Pow:
        base = evident(formula.base)
        if formula.exp.is_Integer:
            return raised(base, int(formula.exp))
        return POSITIVE if base == POSITIVE else ANY if base == NEGATIVE else POSITIVE | ZERO
    if isinstance(formula, _SAME_SIGN):
        return evident(formula.args[0])
    if isinstance(formula, sp.exp | sp.cosh):
        return POSITIVE
    possible = {1: formula.is_positive, 0: formula.is_zero, -1: formula.is_negative}
    return frozenset(sign for sign, can in possible.items() if can is not False) or ANY


def proved(formula: sp.Expr, facts: Sequence[Fact] = ()) -> Signs:
    """The signs that remain possible, given the facts."""
    return _proved(formula, _bearing_on(formula, facts))


def _bearing_on(formula: sp.Expr, facts: Sequence[Fact]) -> tuple[Fact, ...]:
    """The facts that share a symbol with it, directly or through one another."""
    symbols, count = set(formula.free_symbols), -1
    held = [fact.formula.free_symbols for fact in facts]
    while count < (count := len(symbols)):
        symbols.update(*(own for own in held if own & symbols))
    return tuple(fact for fact, own in zip(facts, held, strict=True) if own & symbols)


@lru_cache(maxsize=2**12)
def _proved(formula: sp.Expr, facts: tuple[Fact, ...]) -> Signs:
    signs = evident(formula)
    if len(signs) == 1 or (not is_open(signs) and not facts) or size(formula) > _LARGEST:
        return signs
    try:
        for narrower in _arguments(formula, facts):
            if len(signs := signs & narrower or signs) == 1:
                break
    except (NotApplicable, TooLarge, ZeroDivisionError):
        pass
    return signs


def _arguments(formula: sp.Expr, facts: tuple[Fact, ...]) -> Iterator[Signs]:
    """One piece of evidence after another, the cheapest first."""
    if formula.is_Number or formula.has(sp.I, sp.oo, -sp.oo, sp.zoo, sp.nan):
        return
    ring = Ring(formula, *(fact.formula for fact in facts))
    own = [g for g in Ring(formula).generators if not g.is_Symbol] if not ring.is_free else []
    generators = [evident(g) & (_of_function(g, facts) if g in own else ANY) or ANY for g in ring.generators]
    generators = generators or [ANY]
    known = [_inequality(ring.fraction(fact.formula), fact.strict, generators) for fact in facts]
    fraction = ring.fraction(formula)
    below = signs_on(fraction.denominator, generators, known) - ZERO
    if is_open(below):
        yield signs_on(fraction.numerator * fraction.denominator, generators, known)
    else:
        yield times(signs_on(fraction.numerator, generators, known), below or ANY)
    if formula.is_Add and any(term.has(sp.Add) for term in formula.args) and len(formula.args) <= 4:
        yield added([proved(term, facts) for term in formula.args])
    if own and size(formula) <= _LARGEST_IRRATIONAL:
        number, found = factors(formula)
        signs = evident(number)
        for base, power in found:
            signs = times(
                signs, raised(_irrational(base, facts) if base == formula else proved(base, facts), power)
            )
        yield signs


def _inequality(fraction: Fraction, strict: bool, generators: Sequence[Signs]) -> Inequality:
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


def _irrational(factor: sp.Expr, facts: tuple[Fact, ...]) -> Signs:
    if not factor.is_Add:
        return ANY
    signs = _with_power(factor, facts)
    return signs if len(signs) == 1 else signs & _with_logarithm(factor, facts) or ANY


def _as_line(factor: sp.Expr, part: sp.Expr) -> list[sp.Expr] | None:
    """[a, b], if the factor is a + b · part."""
    line = coefficient_list(factor.xreplace({part: (u := sp.Dummy("u"))}), u)
    return line if line is not None and len(line) == 2 else None


def _with_power(factor: sp.Expr, facts: tuple[Fact, ...]) -> Signs:
    """a + b√c by comparing squares, and a (b^u - 1) by the signs of u and b - 1."""
    powers = [p for p in factor.atoms(sp.Pow, sp.exp) if not p.exp.is_Integer]
    power = min(powers, key=lambda p: (-size(p), sp.default_sort_key(p)), default=None)
    if power is None or (line := _as_line(factor, power)) is None:
        return ANY
    (a, b), base = line, power.base
    if a == -b:
        return times(proved(b, facts), times(proved(power.exp, facts), proved(base - 1, facts)))
    if power.exp is not sp.S.Half:
        return ANY
    first, second = proved(a, facts), times(proved(b, facts), POSITIVE | ZERO)
    if not is_open(first | second) and 0 not in first:
        return first
    larger = proved(a**2 - b**2 * base, facts)
    if larger in (POSITIVE, NEGATIVE):
        return (first if larger == POSITIVE else second) - ZERO
    return added([first, second])


def _with_logarithm(factor: sp.Expr, facts: tuple[Fact, ...]) -> Signs:
    """a + b log(u) lies between its values at the bounds 1 - 1/u and u - 1 of the logarithm."""
    logarithm = min(factor.atoms(sp.log), key=sp.default_sort_key, default=None)
    if logarithm is None or (line := _as_line(factor, logarithm)) is None:
        return ANY
    u, slope = logarithm.args[0], proved(line[1], facts)
    for bound, side in ((1 - 1 / u, 1), (u - 1, -1)) if slope in (POSITIVE, NEGATIVE) else ():
        sign = side * min(slope)
        if -sign not in proved(line[0] + line[1] * bound, facts):
            return frozenset({sign}) | (proved(u - 1, facts) & ZERO)
    return ANY
