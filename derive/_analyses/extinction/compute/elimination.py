"""Mean times in a finite chain of counts, by an elimination that never subtracts.

This is the method of Grassmann, Taksar and Heyman. Only positive numbers are added, multiplied and divided,
so a mean time of 1e5000 is as accurate as one of 10. They are Decimals, to be used in the context
`ARITHMETIC`, whose exponents do not overflow.
"""

from __future__ import annotations

import decimal
from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from derive._analyses.extinction.compute.rates import NumericalRates
from derive._limits import Effort, Refusal

ARITHMETIC = decimal.Context(prec=38, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
SMALLER_POPULATION = "Take values for a smaller population, or see `diffusion` for the limit of a large one."

_INVERSE_ITERATIONS = 500  # reach the tolerance if the two slowest rates of decay differ by 6%
_CONVERGED = Decimal("1e-13")  # a digit more than the results have
_ZERO = Decimal(0)

JumpRates = Mapping[int, Mapping[int, Decimal]]
"""The rate from each count to each count that one jump reaches."""


class _Pivot(NamedTuple):
    """One count in the chain from which all above it have been eliminated. Counts go by their position."""

    rate_out: Decimal
    chances_down: list[tuple[int, Decimal]]  # that the next jump goes to each lower count
    rates_in: list[tuple[int, Decimal]]  # from each lower count


class FiniteChain:
    """The counts up to `cut` that can be reached from the start, and from which 0 can be reached.

    A jump past the cut is left out, unless the process `is_transient`: then it counts as survival. Vectors
    have an entry for each of `counts`.
    """

    def __init__(self, rates: NumericalRates, start: int, cut: int, is_transient: bool) -> None:
        jumps, self.is_cut = _reachable(rates, start, cut, is_transient)
        mortal = _leading_to_zero(jumps)
        self.counts = sorted(mortal)
        self.jumps: JumpRates = {count: jumps[count] for count in self.counts}
        targets = set().union(*self.jumps.values())
        self.is_certain = start in mortal and targets - {0} <= mortal

    @cached_property
    def _pivots(self) -> list[_Pivot]:
        """The counts, eliminated from the top. The jumps through each become jumps between lower ones."""
        rows, leaving = self._sparse_rows()
        from_below: list[list[int]] = [[] for _ in rows]  # the lower counts that jump to each
        for i, row in enumerate(rows):
            for j in row:
                if i < j:
                    from_below[j].append(i)
        pivots, updates = [], 0
        for k in reversed(range(len(rows))):
            rate_out = sum(rows[k].values(), leaving[k])
            chances_down = [(j, rate / rate_out) for j, rate in rows[k].items()]
            rates_in = [(i, rows[i].pop(k)) for i in from_below[k]]
            updates += len(chances_down) * len(rates_in)
            Refusal.OPERATIONS.require(
                updates, "The process has too many jumps to work through", SMALLER_POPULATION
            )
            for i, rate in rates_in:
                leaving[i] += rate * leaving[k] / rate_out
                _add_detours(rows[i], i, rate, chances_down, from_below)
            pivots.append(_Pivot(rate_out, chances_down, rates_in))
        return pivots[::-1]

    def _sparse_rows(self) -> tuple[list[dict[int, Decimal]], list[Decimal]]:
        """Return the rates between the counts by position, and the rate at which each leaves the chain."""
        position = {count: index for index, count in enumerate(self.counts)}
        rows, leaving = [], []
        for jumps in self.jumps.values():
            rows.append({position[to]: rate for to, rate in jumps.items() if to in position})
            leaving.append(sum((rate for to, rate in jumps.items() if to not in position), _ZERO))
        return rows, leaving

    def occupation_times(self, start: Sequence[Decimal]) -> list[Decimal]:
        """Return the mean time spent at each count, for these weights of the counts at the start."""
        times, pivots = list(start), self._pivots
        for k in reversed(range(len(times))):
            for j, chance in pivots[k].chances_down:
                times[j] += times[k] * chance
        for k, pivot in enumerate(pivots):
            entries = times[k]
            for i, rate in pivot.rates_in:
                entries += times[i] * rate
            times[k] = entries / pivot.rate_out
        return times

    def flow_to_zero(self, weights: Sequence[Decimal]) -> Decimal:
        """Return the sum of each count's weight times its rate to 0."""
        flows = (w * self.jumps[n].get(0, _ZERO) for n, w in zip(self.counts, weights, strict=True))
        return sum(flows, _ZERO)

    def quasi_stationary(self, guess: Mapping[int, Decimal]) -> tuple[list[Decimal], Decimal] | None:
        """Return the distribution that dies out without changing shape, and its mean time.

        Return None if inverse iteration does not converge. With an empty `guess` every count starts with
        equal weight, so that no long-lived group of counts is overlooked.
        """
        shares = [guess.get(count, _ZERO) if guess else Decimal(1) for count in self.counts]
        width = 1 + max(len(pivot.chances_down) + len(pivot.rates_in) for pivot in self._pivots)
        previous_time = _ZERO
        for _ in range(min(_INVERSE_ITERATIONS, Effort.ARRAY // (width * len(shares)))):
            times = self.occupation_times(shares)
            time = sum(times, _ZERO)
            previous, shares = shares, [t / time for t in times]
            if abs(time - previous_time) < _CONVERGED * time and _distance(shares, previous) < _CONVERGED:
                return shares, time
            previous_time = time
        return None


def _reachable(rates: NumericalRates, start: int, cut: int, is_transient: bool) -> tuple[JumpRates, bool]:
    """Return the jumps of the counts from 1 to `cut` that can be reached, and whether one passes the cut."""
    jumps: dict[int, dict[int, Decimal]] = {}
    is_cut = False
    pending = [start]
    while pending:
        count = pending.pop()
        if count == 0 or count in jumps:
            continue
        every = rates.jumps(count)
        within = {to: rate for to, rate in every.items() if to <= cut}
        is_cut |= len(within) < len(every)
        jumps[count] = every if is_transient else within
        pending.extend(within)
    return jumps, is_cut


def _leading_to_zero(jumps: JumpRates) -> set[int]:
    """Return the counts from which some sequence of jumps ends at 0."""
    origins = defaultdict(list)
    for count, targets in jumps.items():
        for to in targets:
            origins[to].append(count)
    mortal, pending = set(), list(origins[0])
    while pending:
        count = pending.pop()
        if count not in mortal:
            mortal.add(count)
            pending += origins[count]
    return mortal


def _add_detours(
    row: dict[int, Decimal],
    i: int,
    rate: Decimal,
    chances_down: Sequence[tuple[int, Decimal]],
    from_below: Sequence[list[int]],
) -> None:
    """Share out the `rate` from i to an eliminated count among the counts to which that one leads."""
    for j, chance in chances_down:
        if j == i:  # a return changes nothing, and to leave it out is what avoids the subtraction
            continue
        if i < j and j not in row:
            from_below[j].append(i)
        row[j] = row.get(j, _ZERO) + rate * chance


def _distance(a: Sequence[Decimal], b: Sequence[Decimal]) -> Decimal:
    return sum((abs(x - y) for x, y in zip(a, b, strict=True)), _ZERO)
