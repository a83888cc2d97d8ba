"""Inequalities and equations as they would be written: gains on one side, losses on the other."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import factor, factors, in_ring, linear_parts, numerator_denominator, term_count
from derive._algebra.ring import Polynomial, factor_polynomial
from derive._algebra.signs import POSITIVE, evident
from derive._algebra.simplify import simplify
from derive._limits import Effort
from derive._syntax.order import is_loss
from derive._syntax.size import size

# What each of these adds to the length of an inequality, when forms are compared.
_DIFFERENCE_COST = 1.6  # a difference within one side
_ZERO_COST = 2  # a side that is zero

Sides = tuple[sp.Expr, sp.Expr]


def same_sign(formula: sp.Expr) -> sp.Expr:
    """Return a formula of the same sign, with u - 1 for a factor log(u) or u^n - 1, and u for exp(u) - 1."""
    is_rational = not formula.has(sp.log, sp.exp) and all(p.exp.is_Integer for p in formula.atoms(sp.Pow))
    if is_rational or term_count(formula) > Effort.MANY_TERMS:
        return formula
    number, powers = factors(formula)
    return sp.Mul(number, *(_with_same_sign(base) ** power for base, power in powers))


def _with_same_sign(factor: sp.Expr) -> sp.Expr:
    if isinstance(factor, sp.log) and factor.args[0].free_symbols:
        return factor.args[0] - 1
    if not factor.is_Add or len(factor.args) != 2:
        return factor
    gain, loss = sides(factor)
    u, v = _exponent(gain), _exponent(loss)
    if u is not None and v is not None:
        return u - v
    (a, m), (b, n) = gain.as_base_exp(), loss.as_base_exp()
    if (m == n or 1 in (a, b)) and all(evident(part) == POSITIVE for part in (a, m, b, n)):
        return a - b
    return factor


def _exponent(side: sp.Expr) -> sp.Expr | None:
    """Return u if the side is exp(u), which for 1 is 0."""
    if side == 1:
        return sp.S.Zero
    return side.exp if isinstance(side, sp.exp) else None


def sides(gap: sp.Expr) -> Sides:
    """Return the gains and the losses whose difference is the gap, each in a short form."""
    losses, gains = sp.sift(sp.Add.make_args(gap), is_loss, binary=True)
    return simplify(sp.Add(*gains)), simplify(-sp.Add(*losses))


def _penalty(pair: Sides) -> float:
    """Return what is added to the length for differences within a side, and for a side that is zero."""
    sums = [part for side in pair for part in sp.preorder_traversal(side) if part.is_Add]
    differences = [part for part in sums if any(map(is_loss, part.args))]
    return _DIFFERENCE_COST * len(differences) + (_ZERO_COST if 0 in pair else 0)


def _cost(pair: Sides) -> float:
    return size(pair[0]) + size(pair[1]) + _penalty(pair)


def _rearranged(gap: sp.Expr) -> Iterator[Sides]:
    """Yield the sides multiplied out, and with each symbol that enters linearly on one side alone."""
    expanded, below = numerator_denominator(gap)
    if below != 1:
        return
    yield sides(expanded)
    if len(expanded.args) >= Effort.FEW_TERMS / 2:
        return
    for symbol in sorted(gap.free_symbols, key=str):
        parts = linear_parts(expanded, symbol)
        if parts is None:
            continue
        constant, coefficient = parts
        if evident(constant) == POSITIVE:
            yield simplify(constant), simplify(-coefficient * symbol)
        elif evident(-constant) == POSITIVE:
            yield simplify(coefficient * symbol), simplify(-constant)


def _with_a_power(gap: sp.Expr) -> Iterator[Sides]:
    """Yield sides like (a + b)³ + a and b, where nearly all the gains or losses make up a power of a sum."""
    ring, fraction = in_ring(gap)
    if not fraction.denominator.is_one():
        return
    for sign in (1, -1):
        for part in _powers_within(fraction.numerator, sign):
            gains, losses = sides(ring.formula(fraction.numerator - part))
            power = factor(sign * ring.formula(part))
            yield (gains + power, losses) if sign > 0 else (gains, losses + power)


def _powers_within(polynomial: Polynomial, sign: int) -> Iterator[Polynomial]:
    """Yield the sums of all its terms of this sign, but for one or two, that hold a power of a sum."""
    terms = [(powers, c) for powers, c in polynomial.terms() if sign * c > 0]
    for count in range(max(3, len(terms) - 2), len(terms)):  # a square has three terms
        for chosen in combinations(terms, count):
            part = polynomial.context().from_dict(dict(chosen))
            if any(n > 1 and len(base) > 1 for base, n in factor_polynomial(part)[1]):
                yield part


@lru_cache(maxsize=1024)
def inequality(gap: sp.Expr, strict: bool) -> Boolean:
    """Return `gap > 0`, or `gap >= 0` if not strict, with the shorter side on the left."""
    best = min(sides(gap), sides(simplify(gap)), key=_cost)
    if gap.is_Add and term_count(gap) <= Effort.FEW_TERMS:
        if _penalty(best) > 0:
            best = min([best, *_rearranged(gap)], key=_cost)
        best = min([best, *_with_a_power(gap)], key=_cost)
    larger, smaller = best
    if _goes_right(larger, smaller):
        return sp.Rel(smaller, larger, "<" if strict else "<=", evaluate=False)
    return sp.Rel(larger, smaller, ">" if strict else ">=", evaluate=False)


def _goes_right(side: sp.Expr, other: sp.Expr) -> bool:
    """Return whether this side is written second: a number, or else the longer, or else by the alphabet."""
    rank, other_rank = (side.is_number, size(side)), (other.is_number, size(other))
    return str(side) > str(other) if rank == other_rank else rank > other_rank


def equality(gap: sp.Expr) -> Boolean:
    """Return `gap = 0`, with its sides as `inequality` has them."""
    return sp.Eq(*inequality(gap, strict=True).args, evaluate=False)
