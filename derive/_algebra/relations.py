"""Inequalities and equations as they would be written: gains on one side, losses on the other."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import (
    coefficient_list,
    factor,
    factors,
    in_ring,
    numerator_denominator,
)
from derive._algebra.ring import factored
from derive._algebra.signs import POSITIVE, evident
from derive._algebra.simplify import simplify, term_count
from derive._syntax.size import size

_FEW_TERMS = 12
_SHORT = 9  # names and numbers in an inequality that needs no search
_MOST_FACTORED = 400

Sides = tuple[sp.Expr, sp.Expr]


def same_sign(formula: sp.Expr) -> sp.Expr:
    """With each factor log(u) or u^n - 1 as u - 1, and each exp(u) - 1 as u, which have the same sign."""
    rational = not formula.has(sp.log, sp.exp) and all(p.exp.is_Integer for p in formula.atoms(sp.Pow))
    if rational or term_count(formula) > _MOST_FACTORED:
        return formula
    number, found = factors(formula)
    return sp.Mul(number, *(_plainer(base) ** power for base, power in found))


def _plainer(part: sp.Expr) -> sp.Expr:
    if isinstance(part, sp.log) and part.args[0].free_symbols:
        return part.args[0] - 1
    if not part.is_Add or len(part.args) != 2:
        return part
    gain, loss = sides(part)
    if all(isinstance(side, sp.exp) or side == 1 for side in (gain, loss)):
        return sp.Add(*(sign * side.exp for sign, side in ((1, gain), (-1, loss)) if side != 1))
    (a, m), (b, n) = gain.as_base_exp(), loss.as_base_exp()
    if (m == n or 1 in (a, b)) and all(evident(piece) == POSITIVE for piece in (a, m, b, n)):
        return a - b
    return part


def sides(gap: sp.Expr) -> Sides:
    """Gains and losses."""
    terms = sp.Add.make_args(gap)
    losses = [term for term in terms if term.as_coeff_Mul()[0] < 0]
    return simplify(sp.Add(*(term for term in terms if term not in losses))), simplify(-sp.Add(*losses))


def _clumsiness(pair: Sides) -> float:
    """Its length, with more for each difference inside a side and for a side that is zero."""
    sums = (part for side in pair for part in sp.preorder_traversal(side) if part.is_Add)
    differences = sum(any(term.as_coeff_Mul()[0] < 0 for term in part.args) for part in sums)
    return size(pair[0]) + size(pair[1]) + 1.6 * differences + 2 * (0 in pair)


def _rearranged(gap: sp.Expr) -> Iterator[Sides]:
    """Multiplied out, and with each symbol that enters linearly on one side alone."""
    expanded, below = numerator_denominator(gap)
    if below != 1:
        return
    yield sides(expanded)
    for symbol in sorted(gap.free_symbols, key=str) if len(expanded.args) <= _FEW_TERMS // 2 else ():
        line = coefficient_list(expanded, symbol)
        if line is not None and len(line) == 2:
            rest, slope = line
            if evident(rest) == POSITIVE:
                yield simplify(rest), simplify(-slope * symbol)
            elif evident(-rest) == POSITIVE:
                yield simplify(slope * symbol), simplify(-rest)


def _with_a_power(gap: sp.Expr) -> Iterator[Sides]:
    """As in (a + b)³ + a > b, where all the gains or all the losses but a few make up a power of a sum."""
    ring, fraction = in_ring(gap)
    if not fraction.denominator.is_one():
        return
    for sign in (1, -1):
        terms = [(powers, c) for powers, c in fraction.numerator.terms() if sign * c > 0]
        for count in range(max(3, len(terms) - 2), len(terms)):
            for chosen in combinations(terms, count):
                part = ring.context.from_dict(dict(chosen))
                if any(n > 1 and len(base) > 1 for base, n in factored(part)[1]):
                    gains, losses = sides(ring.formula(fraction.numerator - part))
                    power = factor(sign * ring.formula(part))
                    yield (gains + power, losses) if sign > 0 else (gains, losses + power)


@lru_cache(maxsize=1024)
def inequality(gap: sp.Expr, strict: bool) -> Boolean:
    """`gap > 0`, with the shorter side on the left."""
    best = min(sides(gap), sides(simplify(gap)), key=_clumsiness)
    if _clumsiness(best) > sum(map(size, best)) and gap.is_Add and term_count(gap) <= _FEW_TERMS:
        best = min([best, *_rearranged(gap)], key=_clumsiness)
    if _clumsiness(best) > _SHORT and gap.is_Add and term_count(gap) <= _FEW_TERMS:
        best = min([best, *_with_a_power(gap)], key=_clumsiness)
    (left, right), relation = best, ">"
    if (left.is_number, size(left), str(left)) > (right.is_number, size(right), str(right)):
        left, right, relation = right, left, "<"
    return sp.Rel(left, right, relation + "=" * (not strict), evaluate=False)


def equality(gap: sp.Expr) -> Boolean:
    return sp.Eq(*inequality(gap, True).args, evaluate=False)
