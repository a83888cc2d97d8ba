"""The lowest orders of the parameters under which a jump process has a limit.

A term's slack is the number of powers of the step by which it stays below the fastest rate that leaves the
variance finite. Slack 0 makes a term fast, so that it must cancel in the drift; slack 1 keeps it in the
drift; with more it vanishes. The search takes the orders with least slack, raises the fast terms that cannot
cancel, and repeats.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from operator import le
from typing import NamedTuple

import sympy as sp

from derive._algebra.signs import evident
from derive._analyses.diffusion.compute.cancellation import cannot_cancel
from derive._analyses.diffusion.compute.candidates import leading_monomials, linking_orders, plain_parameters
from derive._analyses.diffusion.compute.monomials import (
    Monomial,
    MonomialSum,
    Orders,
    ProcessMonomials,
    Quotient,
)
from derive._limits import Refusal

_COST_OF_A_ROUND = 100  # what the rest of one round of the search costs, counted in candidates

Slacks = tuple[int, ...]
"""A number for each term of the rates, and then for each term of the drifts."""


@dataclass(frozen=True)
class Balance:
    """Orders of the parameters that admit a limit."""

    orders: Orders
    slowed: tuple[sp.Expr, ...]  # terms of the drift that nothing cancels, and that set an order
    is_regular: bool  # no denominator has lost the term that keeps it positive at zero counts
    lost: tuple[int, ...]  # how much of each term of a rate or a denominator the limit loses


class _Term(NamedTuple):
    quotient: Quotient
    monomial: Monomial
    plain: sp.Symbol | None  # its plain parameter, of which it has at most one
    power: int  # of that parameter

    @property
    def row(self) -> Hashable:
        """What the terms that can cancel this one have in common with it."""
        return self.quotient, self.monomial.varying


class _Candidate(NamedTuple):
    linking: Orders
    slacks: list[int]  # as they are if every plain parameter has the order 0
    imbalance: list[int]


class OrderSearch:
    """Enumerates the orders of the parameters that link terms, and works out those of the plain ones."""

    def __init__(self, monomials: ProcessMonomials) -> None:
        self._monomials = monomials
        quotients = [*monomials.rates, *monomials.drifts]
        plain = plain_parameters(monomials)
        self._terms = [_term(quotient, m, plain) for quotient in quotients for m in quotient.above]
        self._drift_indices = range(sum(len(rate.above) for rate in monomials.rates), len(self._terms))
        linking, self.tried_all = linking_orders(monomials, plain)
        self._candidates = []
        for orders in linking:
            slacks = [slack for quotient in quotients for slack in quotient.slacks(orders)]
            self._candidates.append(_Candidate(orders, slacks, self._imbalance(orders)))
        self._work = 0

    def balances(self, can_cancel: Callable[[Orders], bool]) -> list[Balance]:
        """Return the orders that admit a limit, without those whose limit is another's with terms missing.

        `can_cancel` has the last word on whether the fast terms can cancel with no leading coefficient zero.
        """
        start = _raised((0,) * len(self._terms), self._unopposed(), 1)
        pending, seen = deque([start]), {start}
        balances: dict[tuple[int, ...], Balance] = {}
        while pending:
            bounds = pending.popleft()
            for orders, slacks in self._least_slacks(bounds):
                tighter = self._tighter_bounds(bounds, orders, slacks, can_cancel)
                if not tighter:
                    balance = self._balance(orders, slacks, bounds)
                    balances.setdefault(balance.lost, balance)
                pending.extend(child for child in tighter if child not in seen)
                seen.update(tighter)
        return [balances[lost] for lost in _minimal(balances)]

    def _unopposed(self) -> list[int]:
        """Return the terms of a drift that no term with the same power of the counts can offset."""
        signs: dict[Hashable, set[int]] = {}
        for index in self._drift_indices:
            term = self._terms[index]
            own = evident(term.monomial.number * term.monomial.constant) - {0}
            signs.setdefault(term.row, set()).update(own)
        return [index for index in self._drift_indices if len(signs[self._terms[index].row]) == 1]

    def _least_slacks(self, bounds: Slacks) -> list[tuple[Orders, Slacks]]:
        """Return the orders within the bounds that no others beat in every slack, with their slacks."""
        self._work += (len(self._candidates) + _COST_OF_A_ROUND) * len(bounds)
        Refusal.OPERATIONS.require(
            self._work, "Too many scalings would have to be tried", "Give `scale` lines."
        )
        options: dict[tuple[int, ...], Orders] = {}
        for candidate in self._candidates:
            orders = self._completed(candidate, bounds)
            if orders is None:
                continue
            slacks = [
                slack if term.plain is None else slack + term.power * orders[term.plain]
                for slack, term in zip(candidate.slacks, self._terms, strict=True)
            ]
            options.setdefault((*slacks, *candidate.imbalance), orders)
        return [(options[option], option[: len(bounds)]) for option in _minimal(options)]

    def _completed(self, candidate: _Candidate, bounds: Slacks) -> Orders | None:
        """Return all orders, with each plain parameter making its terms as large as their bounds allow.

        Return None if a term without a plain parameter breaks its bound.
        """
        least: dict[sp.Symbol, int] = {}
        direction = {}
        for slack, bound, (_, _, p, power) in zip(candidate.slacks, bounds, self._terms, strict=True):
            if p is not None:
                needed = -((slack - bound) // abs(power))  # (bound - slack)/|power|, rounded up
                least[p] = max(needed, least.get(p, needed))
                direction[p] = 1 if power > 0 else -1
            elif slack < bound:
                return None
        return {**candidate.linking, **{p: direction[p] * order for p, order in least.items()}}

    def _imbalance(self, orders: Orders) -> list[int]:
        """Return by how many powers of the step each term of a denominator stays below the largest."""
        gaps = []
        for denominator in self._monomials.denominators:
            term_orders = [m.order(orders) for m in denominator]
            gaps += [order - min(term_orders) for order in term_orders]
        return gaps

    def _tighter_bounds(
        self, bounds: Slacks, orders: Orders, slacks: Slacks, can_cancel: Callable[[Orders], bool]
    ) -> list[Slacks]:
        """Return the bounds to try in place of these. There are none if the orders admit a limit."""
        for rate in self._monomials.rates:
            losses, slack_of_gain = self._leading_losses(rate, slacks)
            if losses:
                return [_raised(bounds, losses, slack_of_gain)]
        fast = [index for index in self._drift_indices if slacks[index] == 0]
        stuck = self._stuck(fast)
        if stuck:
            return [_raised(bounds, stuck, 1)]
        if fast and not can_cancel(orders):
            return [_raised(bounds, [index], 1) for index in fast]
        return []

    def _leading_losses(self, rate: Quotient, slacks: Slacks) -> tuple[list[int], int]:
        """Return the terms that would make a rate negative, and the slack of its largest positive term."""
        own = [index for index, term in enumerate(self._terms) if term.quotient is rate]
        gains = [slacks[index] for index in own if self._terms[index].monomial.may_be_positive]
        if not gains or -1 in evident(rate.denominator):
            return [], 0
        return [index for index in own if slacks[index] < min(gains)], min(gains)

    def _stuck(self, fast: Sequence[int]) -> list[int]:
        """Return the fast terms that cannot cancel, even if each product of parameters were free."""
        terms = [self._terms[index] for index in fast]
        unsigned_rows = {term.row for term in terms if -1 in evident(term.monomial.constant)}
        columns: dict[sp.Expr, dict[Hashable, int]] = {}
        for term in terms:
            column = columns.setdefault(term.monomial.constant, {})
            if term.row not in unsigned_rows:
                column[term.row] = int(term.monomial.number)
        products = list(columns)
        stuck = {products[index] for index in cannot_cancel(list(columns.values()))}
        return [index for index in fast if self._terms[index].monomial.constant in stuck]

    def _balance(self, orders: Orders, slacks: Slacks, bounds: Slacks) -> Balance:
        slowed = []
        for index in self._drift_indices:
            if slacks[index] == bounds[index] == 1:
                term = self._terms[index]
                slowed.append(term.monomial.constant * term.monomial.varying / term.quotient.denominator)
        # A term is lost altogether from a rate at slack 2, and from a denominator as soon as it falls behind.
        lost_from_rates = [min(slack, 2) for slack in slacks[: self._drift_indices.start]]
        lost_from_denominators = [min(gap, 1) for gap in self._imbalance(orders)]
        return Balance(
            orders={p: orders.get(p, 0) for p in self._monomials.parameters},
            slowed=tuple(dict.fromkeys(slowed)),
            is_regular=all(_keeps_lowest_degree(terms, orders) for terms in self._monomials.denominators),
            lost=(*lost_from_rates, *lost_from_denominators),
        )


def _term(quotient: Quotient, monomial: Monomial, plain: Sequence[sp.Symbol]) -> _Term:
    for p, power in monomial.powers:
        if p in plain:
            return _Term(quotient, monomial, p, power)
    return _Term(quotient, monomial, None, 0)


def _raised(bounds: Slacks, indices: Sequence[int], least: int) -> Slacks:
    return tuple(max(bound, least) if index in indices else bound for index, bound in enumerate(bounds))


def _minimal(vectors: Iterable[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Return, by rising sum, the vectors for which no other is as small in every entry."""
    kept: list[tuple[int, ...]] = []
    for vector in sorted(vectors, key=sum):
        if not any(all(map(le, other, vector)) for other in kept):
            kept.append(vector)
    return kept


def _keeps_lowest_degree(terms: MonomialSum, orders: Orders) -> bool:
    return min(m.degree for m in leading_monomials(terms, orders)) == min(m.degree for m in terms)
