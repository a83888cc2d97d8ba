"""Extinction in numbers: the chain is cut at ever larger counts until the results no longer move."""

from __future__ import annotations

import decimal
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Literal

from derive._analyses.extinction.compute.elimination import ARITHMETIC, SMALLER_POPULATION, FiniteChain
from derive._analyses.extinction.compute.rates import LargeCounts, NumericalRates, large_counts
from derive._limits import Limit, Refusal
from derive._progress import stopwatch

_FIRST_CUT = 32  # the least; a smaller one would only be widened
_TAKEN_WHOLE = 2000  # counts of a bounded process, for which one solution costs less than a few cut ones
_SETTLED = Decimal("1e-10")  # relative change of a result when the cut is widened
_TOLERABLE = Decimal("1e-6")  # the same, once it can be widened no further

Quantity = Literal["probability", "from_start", "given_extinction", "quasi_stationary"]
"""The probability of extinction, and the three mean times to it."""


@dataclass(frozen=True)
class TruncatedSolution:
    """The results in one finite chain. `values` lacks those that are infinite, absent or unsettled."""

    chain: FiniteChain
    cut: int | None  # None if no jump passes it, so that the results are exact
    values: Mapping[Quantity, Decimal]
    source: Sequence[Decimal] = ()  # 1 at the start, and 0 at the chain's other counts
    times: Sequence[Decimal] = ()  # ∫ P(t) dt for each count
    time_moments: Sequence[Decimal] = ()  # ∫ t P(t) dt, if extinction is not certain
    distribution: Mapping[int, Decimal] = field(default_factory=dict)  # the quasi-stationary one
    error: Decimal = Decimal(0)  # the largest relative change that the last widening of the cut made


def count_limit(rates: NumericalRates) -> Limit:
    """Return the limit on the first cut. A rate that is not rational costs ten times as much."""
    if rates.is_rational:
        return Refusal.COUNTS
    return Limit(Refusal.COUNTS.most // 10, "counts where a rate is not rational")


def widening_limit(rates: NumericalRates) -> Limit:
    """Return the limit past which a cut is not widened again."""
    return Limit(count_limit(rates).most // 10, "counts for a cut that is to be widened")


def solve_by_truncation(rates: NumericalRates, start: int) -> tuple[TruncatedSolution, LargeCounts]:
    """Return the results from this start, and the behaviour of large counts on which the cut rests."""
    with decimal.localcontext(ARITHMETIC), stopwatch("Summing over the counts"):
        far = large_counts(rates, start)
        cut = _first_cut(rates, start, far)
        count_limit(rates).require(cut, "The process has too many counts to work through", SMALLER_POPULATION)
        solution = _solve_up_to(cut, rates, start, far, {} if far.has_yaglom_limit else None)
        return _widen(solution, rates, start, far), far


def _first_cut(rates: NumericalRates, start: int, far: LargeCounts) -> int:
    """Return a cut well beyond the start and the last equilibrium, or else the end of the counts."""
    cut = max(3 * max(far.last_turn, start) // 2, _FIRST_CUT, 4 * rates.longest_step)
    if far.end is None:
        return cut
    if far.end <= max(cut, _TAKEN_WHOLE):
        return far.end
    # A count that is never left makes the mean time infinite, however unlikely it is to be reached.
    end_absorbs = isinstance(rates.highest, int) and not rates.jumps(rates.highest)
    return far.end if end_absorbs else cut


def _widen(
    solution: TruncatedSolution, rates: NumericalRates, start: int, far: LargeCounts
) -> TruncatedSolution:
    """Return the solution at a cut where all its values have settled, or those that have at the last cut."""
    limit = widening_limit(rates)
    while solution.cut is not None:
        increase = solution.cut if solution.cut < limit.most else solution.cut // 8
        cut = solution.cut + max(increase, 2 * rates.longest_step)
        wider = _solve_up_to(cut, rates, start, far, solution.distribution or None)
        if wider.cut is None:
            return wider
        is_last = not limit.allows(cut)
        settled = _settled(solution, wider, _TOLERABLE if is_last else _SETTLED)
        if is_last or len(settled) == len(wider.values):
            return replace(
                wider,
                values={name: wider.values[name] for name in settled},
                distribution=wider.distribution if "quasi_stationary" in settled else {},
                error=max(settled.values(), default=Decimal(0)),
            )
        solution = wider
    return solution


def _settled(
    before: TruncatedSolution, after: TruncatedSolution, tolerance: Decimal
) -> dict[Quantity, Decimal]:
    """Return the relative change of each value that has moved by less than the tolerance."""
    changes = {}
    for name, value in after.values.items():
        if name in before.values:
            changes[name] = abs(value - before.values[name]) / (value or 1)
    return {name: change for name, change in changes.items() if change < tolerance}


def _solve_up_to(
    cut: int, rates: NumericalRates, start: int, far: LargeCounts, guess: Mapping[int, Decimal] | None
) -> TruncatedSolution:
    """Return the results in the chain that is cut at this count.

    `guess` starts the search for the quasi-stationary distribution, and may be empty. If it is None, that
    distribution is sought only if no jump passes the cut.
    """
    chain = FiniteChain(rates, start, cut, far.is_transient)
    cut_at = cut if chain.is_cut else None
    if start not in chain.jumps:
        return TruncatedSolution(chain, cut_at, {"probability": Decimal(0)})
    source = [Decimal(count == start) for count in chain.counts]
    times = chain.occupation_times(source)
    probability = Decimal(1) if chain.is_certain else chain.flow_to_zero(times)
    solution = TruncatedSolution(chain, cut_at, {"probability": probability}, source, times)
    if chain.is_cut and far.is_null_recurrent:
        return solution
    if not chain.is_certain:
        moments = chain.occupation_times(times)
        time = chain.flow_to_zero(moments) / probability
        return replace(solution, values={**solution.values, "given_extinction": time}, time_moments=moments)
    solution = replace(solution, values={**solution.values, "from_start": sum(times, Decimal(0))})
    if guess is None and chain.is_cut:
        return solution
    return _with_quasi_stationary(solution, guess or {})


def _with_quasi_stationary(solution: TruncatedSolution, guess: Mapping[int, Decimal]) -> TruncatedSolution:
    converged = solution.chain.quasi_stationary(guess)
    if converged is None:
        return solution
    shares, time = converged
    distribution = dict(zip(solution.chain.counts, shares, strict=True))
    return replace(solution, values={**solution.values, "quasi_stationary": time}, distribution=distribution)
