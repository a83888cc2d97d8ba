"""The time that the infected spend in each class, and the routes by which they pass the infection on.

Everything follows the flows from class to class, so each formula is a sum of products of the model's own
rates, as papers write it. Classes are known by their rows in F and V.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import comb
from typing import NamedTuple

import sympy as sp

from derive._algebra.common_factors import common_factor, quotient, short_sum, shortened
from derive._algebra.linear import determinant, solve_linear
from derive._algebra.rational import cancel, is_zero, multiplied
from derive._algebra.simplify import simplify
from derive._algebra.sparse import blocks_in_order
from derive._limits import Effort, Refusal
from derive._syntax.order import is_loss
from derive._syntax.size import size

ByClass = dict[int, sp.Expr]
"""A vector without its zeros."""


class Force(NamedTuple):
    """Rows of F that are multiples of one another: F[i, j] is shares[i] times rates[j]."""

    shares: ByClass  # how its new infections divide among the classes that they enter
    rates: ByClass  # at which a member of each class causes them


def forces_of_infection(new_infections: sp.Matrix) -> list[Force]:
    """Return F as a sum of matrices of rank one, with each of its rows in one of them."""
    groups: list[dict[int, ByClass]] = []
    for i, entries in enumerate(new_infections.tolist()):
        row = _without_zeros(entries)
        if row:
            alike = next((rows for rows in groups if _are_proportional(row, rows[min(rows)])), None)
            if alike is None:
                groups.append({i: row})
            else:
                alike[i] = row
    return [_as_force(rows) for rows in groups]


def _without_zeros(entries: Sequence[sp.Expr]) -> ByClass:
    return {j: entry for j, entry in enumerate(entries) if entry != 0}


def _are_proportional(row: ByClass, other: ByClass) -> bool:
    if row.keys() != other.keys():
        return False
    first, *ratios = (quotient(row[j], other[j]) for j in row)
    return all(ratio == first or is_zero(ratio - first) for ratio in ratios)


def _as_force(rows: Mapping[int, ByClass]) -> Force:
    """Return proportional rows as shares with no factor in common, such as p and 1 - p, times rates."""
    first = rows[min(rows)]
    if len(rows) == 1:
        return Force({min(rows): sp.S.One}, first)
    column = min(first, key=lambda j: size(first[j]))
    common = common_factor([row[column] for row in rows.values()])
    shares = {i: shortened(quotient(row[column], common)) for i, row in rows.items()}
    return Force(shares, {j: shortened(quotient(entry, shares[min(rows)])) for j, entry in first.items()})


def is_invertible_in_symbols(block: sp.Matrix) -> bool:
    """Return whether the determinant and the cofactors of a block of V are sure to be of modest size."""
    if _is_sparse(block):
        return True
    most_terms = comb(block.rows + len(block.free_symbols), block.rows)
    return most_terms <= Effort.MOST_TERMS and Refusal.VARIABLES.allows(block.rows)


def _is_sparse(block: sp.Matrix) -> bool:
    """Return whether it has few enough entries to be inverted with a letter for each."""
    return len(block.values()) <= Effort.SHORT


class _Cycle:
    """Classes among which the infected move back and forth, and the inverse of their block of V."""

    def __init__(self, block: sp.Matrix) -> None:
        if not is_invertible_in_symbols(block):
            raise Refusal.INVERSE.refusal("The infected move among too many classes to invert V in symbols")
        self._entries: dict[sp.Symbol, sp.Expr] = {}
        self._general = self._in_letters(block) if _is_sparse(block) else block
        self._determinant = determinant(self._general)
        self._cofactors: dict[tuple[int, int], sp.Expr] = {}
        self.determinant = self._written_out(self._determinant)

    def _in_letters(self, block: sp.Matrix) -> sp.Matrix:
        """Return the block with a letter for each rate of leaving and of moving, which keeps those whole."""
        letters: dict[sp.Expr, sp.Symbol] = {}
        general = sp.zeros(block.rows)
        for (i, j), entry in sorted(block.todok().items()):
            letter = letters.setdefault(entry if i == j else _opposite(entry), sp.Dummy("v", positive=True))
            general[i, j] = letter if i == j else -letter
        self._entries = {letter: rate for rate, letter in letters.items()}
        return general

    @cached_property
    def _inverse(self) -> sp.Matrix:
        inverse = solve_linear(self._general, sp.eye(self._general.rows))
        assert inverse is not None, "every infection ends"
        return inverse

    def adjugate(self, i: int, j: int) -> sp.Expr:
        """Return an entry of the inverse, times the determinant."""
        if (i, j) not in self._cofactors:
            self._cofactors[i, j] = self._written_out(cancel(self._inverse[i, j] * self._determinant))
        return self._cofactors[i, j]

    def _written_out(self, formula: sp.Expr) -> sp.Expr:
        return shortened(simplify(formula).xreplace(self._entries))


class Sojourns:
    """The inverse of V, as the times spent in each class. Its methods raise TooLarge."""

    def __init__(self, transitions: sp.Matrix) -> None:
        self._transitions = transitions
        self._rows = [_without_zeros(row) for row in transitions.tolist()]
        links = [(i, j) for i, row in enumerate(self._rows) for j in row]
        self._blocks = list(map(tuple, blocks_in_order(transitions.rows, links)))
        self._cycles: dict[tuple[int, ...], _Cycle] = {}

    def times(self, arrivals: ByClass) -> ByClass:
        """Return the time spent in each class by newcomers who enter the classes in these numbers."""
        times: ByClass = {}
        for block in self._blocks:
            inflows = [self._inflow(i, arrivals, times) for i in block]
            if any(inflow != 0 for inflow in inflows):
                times |= self._times_within(block, inflows)
                length = max(size(times[i]) for i in block)
                Refusal.RESULT.require(length, "An infection can take too many paths through the classes")
        return times

    def _inflow(self, i: int, arrivals: ByClass, times: ByClass) -> sp.Expr:
        moves = [multiplied(_opposite(entry), times[j]) for j, entry in self._rows[i].items() if j in times]
        return short_sum([arrivals.get(i, sp.S.Zero), *moves])

    def _times_within(self, block: tuple[int, ...], inflows: Sequence[sp.Expr]) -> ByClass:
        if len(block) == 1:
            (i,) = block
            return {i: quotient(inflows[0], self._rows[i][i])}
        if block not in self._cycles:
            self._cycles[block] = _Cycle(self._transitions.extract(block, block))
        cycle, entering = self._cycles[block], _without_zeros(inflows)
        times = {}
        for place, i in enumerate(block):
            paths = [multiplied(cycle.adjugate(place, j), inflow) for j, inflow in entering.items()]
            times[i] = quotient(short_sum(paths), cycle.determinant)
        return times


def _opposite(entry: sp.Expr) -> sp.Expr:
    """Return the rate of a move from its entry in V: (1 - p) k, whether for -(1 - p) k or for (p - 1) k."""
    factors = sp.Mul.make_args(entry)
    difference = next((f for f in factors if f.is_Add and any(map(is_loss, f.args))), None)
    if is_loss(entry) or difference is None:
        return multiplied(-1, entry)
    return multiplied(-difference, *(factor for factor in factors if factor is not difference))


def routes(rates: ByClass, times: ByClass) -> ByClass:
    """Return the infections caused while in each class: its rate of infection, times the time spent there."""
    return {j: multiplied(rate, times[j]) for j, rate in rates.items() if j in times}
