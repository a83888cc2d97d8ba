"""The formulas put into the backward equation, and the numbers into the master equation."""

from __future__ import annotations

import decimal
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

import sympy as sp

from derive._analyses.extinction.checks.first_steps import check_sums
from derive._analyses.extinction.checks.sums import SumEvaluation
from derive._analyses.extinction.compute import ExtinctionSolution
from derive._analyses.extinction.compute.count import FreeCount
from derive._analyses.extinction.compute.elimination import ARITHMETIC, FiniteChain
from derive._analyses.extinction.compute.linear import LinearSolution
from derive._analyses.extinction.compute.truncation import TruncatedSolution
from derive._derivation import Check, checked
from derive._model import symbols_in
from derive._numerics.evaluate import Number, Values, evaluate, precise
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import DIFFERENCES, Outcome, agree, all_passed, is_close, verify_at_points

_INNER_COUNTS = 3  # at which the backward equation is tried; a formula has one pattern for all
_BALANCED = Decimal("1e-10")  # relative; inverse iteration stops at a thousandth of this
_PROBABILITY = "At random parameters and small counts, the probability satisfies the backward equation."


def check_extinction(solution: ExtinctionSolution) -> list[Check]:
    """Return the checks of each route that the solution took."""
    checks = []
    if solution.birth_death is not None:
        checks += check_sums(solution.count, solution.birth_death)
    if solution.linear is not None:
        checks += _check_linear(solution.count, solution.linear)
    if solution.numerical is None:
        return checks + _check_written_out(solution)
    truncated = solution.numerical.truncated
    if truncated is not None and truncated.values["probability"] != 0:
        claim = "With the times found, each count is left as often as it is entered."
        checks.append(checked(satisfies_master_equation(truncated), claim))
    return checks


def _check_linear(count: FreeCount, solution: LinearSolution) -> list[Check]:
    n = count.species
    checks = []
    if solution.probability is not None:
        checks.append(checked(solves_backward_equation(solution.probability, count, 0, 1), _PROBABILITY))
    if solution.mean_time is not None:
        from_one = _same_value(solution.time_from_one, solution.mean_time, count, 1)
        checks.append(
            checked(
                all_passed([solves_backward_equation(solution.mean_time, count, -1, 0), from_one]),
                "The closed form of the mean time satisfies the backward equation too.",
            )
        )
    if solution.quasi_stationary_time is not None:
        checks.append(
            checked(
                agree(count.process.generator(n).xreplace(count.fixed), -n / solution.quasi_stationary_time),
                "By the generator, the mean count decays with the quasi-stationary mean time.",
            )
        )
    return checks


def _check_written_out(solution: ExtinctionSolution) -> list[Check]:
    """Check the mean time from a small start, if its sum was written out and simplified."""
    general, particular = solution.general.mean_time_from_start, solution.values.mean_time_from_start
    if general is None or particular is None or not general.has(sp.Sum) or particular.has(sp.Sum, sp.oo):
        return []
    outcome = _same_value(particular, general, solution.count, solution.values.start)
    return [checked(outcome, "The mean time from this start equals its sum, taken term by term.")]


def _same_value(particular: sp.Expr, general: sp.Expr, count: FreeCount, start: sp.Expr | int) -> Outcome:
    """Return whether, at random parameters, the first formula is the second from this start."""

    def compare(point: Sample) -> bool:
        expected = _value(general, {**point, count.species: start})
        return is_close(_value(particular, point), expected, DIFFERENCES)

    return verify_at_points(compare, sample_points(symbols_in(general), count.model._conditions, 3))


def solves_backward_equation(formula: sp.Expr, count: FreeCount, drift: int, at_zero: int) -> Outcome:
    """Return whether the formula is `at_zero` at the count 0, and has the `drift` above it.

    That mean rate of change is 0 for a probability, and -1 for a mean time.
    """
    n = count.species
    inner = range(1, 1 + _INNER_COUNTS)
    needed = {0, *inner, *(k + step for k in inner for step in count.rates)}

    def compare(point: Sample) -> bool:
        values = {k: _value(formula, {**point, n: k}) for k in needed}
        for k in inner:
            flows = [
                evaluate(rate, {**point, n: k}) * (values[k + step] - values[k])
                for step, rate in count.rates.items()
            ]
            if not is_close(precise.fsum(flows), drift, DIFFERENCES, scale=1 + max(map(abs, flows))):
                return False
        return is_close(values[0], at_zero, DIFFERENCES, scale=1)

    symbols = symbols_in(formula, *count.rates.values())
    return verify_at_points(compare, sample_points(symbols, count.model._conditions, 3))


def _value(formula: sp.Expr, point: Values) -> Number:
    return SumEvaluation(point).of(formula, {})


def satisfies_master_equation(solution: TruncatedSolution) -> bool:
    """Return whether the times at the counts balance the jumps, and add up to the values that are given."""
    chain, values = solution.chain, solution.values
    with decimal.localcontext(ARITHMETIC):
        extinct = _balanced_flow_to_zero(chain, solution.source, solution.times)
        pairs = [(values["probability"], extinct)]
        if "from_start" in values:
            pairs.append((values["from_start"], sum(solution.times, Decimal(0))))
        if "given_extinction" in values:
            weighted = _balanced_flow_to_zero(chain, solution.times, solution.time_moments)
            pairs.append((values["given_extinction"] * values["probability"], weighted))
        if "quasi_stationary" in values:
            # From that distribution, the time spent at each count is its share of the mean time.
            shares = [solution.distribution[count] for count in chain.counts]
            times = [share * values["quasi_stationary"] for share in shares]
            pairs.append((Decimal(1), _balanced_flow_to_zero(chain, shares, times)))
        return all(total is not None and abs(value - total) <= _BALANCED * value for value, total in pairs)


def _balanced_flow_to_zero(
    chain: FiniteChain, start: Sequence[Decimal], times: Sequence[Decimal]
) -> Decimal | None:
    """Return the flow into 0, if with these times each count is left as often as it is entered; else None."""
    entered: dict[int, Decimal] = defaultdict(Decimal, zip(chain.counts, start, strict=True))
    left = {}
    for count, time in zip(chain.counts, times, strict=True):
        left[count] = time * sum(chain.jumps[count].values())
        for to, rate in chain.jumps[count].items():
            entered[to] += time * rate
    begun = sum(start, Decimal(0))
    ended = sum((flow for to, flow in entered.items() if to not in left), Decimal(0))
    if abs(ended - begun) > _BALANCED * begun:
        return None
    if any(abs(entered[count] - flow) > _BALANCED * (flow + begun) for count, flow in left.items()):
        return None
    return entered[0]
