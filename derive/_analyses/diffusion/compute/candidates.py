"""The orders to try for the parameters that link terms, such as totals and half-saturation constants.

Any other parameter is *plain*: a factor of its terms, with one lowest order once those of the rest are given.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, product

import sympy as sp

from derive._analyses.diffusion.compute.monomials import Monomial, MonomialSum, Orders, ProcessMonomials
from derive._limits import Effort


def plain_parameters(monomials: ProcessMonomials) -> list[sp.Symbol]:
    """Return parameters that are in no sum, are always above or always below the line, and share no term."""
    in_sums = {p for m in _terms_of(_sums(monomials)) for p, _ in m.powers}
    terms = _terms_of([quotient.above for quotient in (*monomials.rates, *monomials.drifts)])
    powers = [dict(m.powers) for m in terms]
    plain: list[sp.Symbol] = []
    for p in monomials.parameters:
        if p not in in_sums and _is_free_factor(p, powers, plain):
            plain.append(p)
    return plain


def _is_free_factor(p: sp.Symbol, terms: Sequence[Orders], taken: Sequence[sp.Symbol]) -> bool:
    own = [powers for powers in terms if p in powers]
    on_one_side = len({powers[p] > 0 for powers in own}) == 1
    return on_one_side and not any(other in powers for powers in own for other in taken)


def linking_orders(monomials: ProcessMonomials, plain: Sequence[sp.Symbol]) -> tuple[list[Orders], bool]:
    """Return the orders to try for the other parameters, the likeliest first; and whether these are all.

    The likeliest order of a parameter is the one at which it balances a sum, as K does in K + N.
    """
    linking = [p for p in monomials.parameters if p not in plain]
    likeliest = [_balancing_order(p, _sums(monomials)) for p in linking]
    every_order = _order_range(monomials)
    count = len(every_order)
    while count ** len(linking) > Effort.CANDIDATES:
        count -= 1
    choices = [sorted(every_order, key=lambda order: abs(order - centre))[:count] for centre in likeliest]

    def distance(orders: tuple[int, ...]) -> int:
        return sum(abs(order - centre) for order, centre in zip(orders, likeliest, strict=True))

    candidates: list[Orders] = []
    for combination in sorted(product(*choices), key=distance):
        orders = dict(zip(linking, combination, strict=True))
        if all(_can_be_positive(terms, orders) for terms in monomials.positive_sums):
            candidates.append(orders)
    return candidates, count == len(every_order)


def _order_range(monomials: ProcessMonomials) -> range:
    """Return the orders up to one more than the highest degree in the counts, or than that of a pair."""
    terms = _terms_of([*(rate.above for rate in monomials.rates), *_sums(monomials)])
    reach = 1 + max([2, *(abs(m.degree) for m in terms)])
    return range(-reach, reach + 1)


def _balancing_order(p: sp.Symbol, sums: Sequence[MonomialSum]) -> int:
    for terms in sums:
        for a, b in combinations(terms, 2):
            power = dict(a.powers).get(p, 0) - dict(b.powers).get(p, 0)
            if power and len(a.powers) + len(b.powers) == 1:
                return (a.degree - b.degree) // power
    return 0


def _sums(monomials: ProcessMonomials) -> list[MonomialSum]:
    return [*monomials.denominators, *monomials.positive_sums]


def _terms_of(sums: Sequence[MonomialSum]) -> list[Monomial]:
    return [m for terms in sums for m in terms]


def leading_monomials(terms: MonomialSum, orders: Orders) -> list[Monomial]:
    """Return the terms of a sum that are largest as the step shrinks."""
    lowest = min(m.order(orders) for m in terms)
    return [m for m in terms if m.order(orders) == lowest]


def _can_be_positive(terms: MonomialSum, orders: Orders) -> bool:
    return any(m.may_be_positive for m in leading_monomials(terms, orders))
