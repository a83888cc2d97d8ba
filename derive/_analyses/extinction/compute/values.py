"""What is reported: the formulas from the model's own start, or the numbers at its default values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

import sympy as sp

from derive._algebra.tidy import tidy
from derive._analyses.extinction.compute.birth_death import in_few_terms
from derive._analyses.extinction.compute.count import FreeCount
from derive._analyses.extinction.compute.elimination import SMALLER_POPULATION
from derive._analyses.extinction.compute.rates import LargeCounts, NumericalRates
from derive._analyses.extinction.compute.truncation import (
    TruncatedSolution,
    solve_by_truncation,
    widening_limit,
)
from derive._errors import NotApplicable
from derive._limits import Shown
from derive._model import ReadOnly, default_values, symbols_in
from derive._numerics.evaluate import evaluate, precise
from derive._syntax.printer import formula_text


@dataclass(frozen=True)
class ExtinctionValues:
    """The results from one start, named as in `Extinction`. What is absent or unknown is None."""

    start: sp.Expr
    probability: sp.Expr | None = None
    mean_time_from_start: sp.Expr | None = None
    mean_time: sp.Expr | None = None
    mean_time_given_extinction: sp.Expr | None = None
    quasi_stationary: Mapping[int, float] | None = None


@dataclass(frozen=True)
class NumericalExtinction:
    """The results at the default values, and how they were reached."""

    values: ExtinctionValues
    parameters: Mapping[sp.Symbol, sp.Expr]  # the default values that they depend on
    is_start_given: bool
    truncated: TruncatedSolution | None  # None if it did not settle, and the formula gave the probability
    large_counts: LargeCounts

    @property
    def is_certain(self) -> bool:
        return self.truncated is not None and self.truncated.chain.is_certain

    def quasi_stationary_moments(self) -> tuple[float, float]:
        """Return the mean and the standard deviation of the quasi-stationary distribution."""
        shares = self.values.quasi_stationary or {}
        mean = sum(count * share for count, share in shares.items())
        variance = sum((count - mean) ** 2 * share for count, share in shares.items())
        return mean, variance**0.5


def formulas_from(start: sp.Expr, general: ExtinctionValues) -> ExtinctionValues:
    """Return the `general` formulas, whose start is the symbol of the species, for a particular start."""

    def particular(formula: sp.Expr | None) -> sp.Expr | None:
        return None if formula is None else in_few_terms(_with_start(formula, general.start, start))

    return ExtinctionValues(
        start, particular(general.probability), particular(general.mean_time_from_start), general.mean_time
    )


def _with_start(formula: sp.Expr, n: sp.Symbol, start: sp.Expr) -> sp.Expr:
    """Return the formula for n = start. A sum over the counts below it is written out if they are few."""
    if start not in range(Shown.LISTED) or not formula.has(sp.Sum):
        return formula.xreplace({n: start})
    written_out = formula.xreplace({total: _written_out(total, n, start) for total in formula.atoms(sp.Sum)})
    written_out = written_out.xreplace({n: start})
    return written_out if written_out.has(sp.Sum, sp.Product) else tidy(written_out)


def _written_out(total: sp.Sum, n: sp.Symbol, start: sp.Integer) -> sp.Expr:
    """Return the outer sum term by term, if it ends at the start and that would not repeat a product."""
    *inner, (index, low, high) = total.limits
    if not high.has(n) or (total.has(sp.Product) and start > 1):
        return total
    term = sp.Sum(total.function, *inner) if inner else total.function
    return sp.Add(*(term.xreplace({index: sp.Integer(k)}) for k in range(low, high.subs(n, start) + 1)))


def at_default_values(
    count: FreeCount, start: sp.Expr | None, probability: sp.Expr | None
) -> NumericalExtinction:
    """Return the numbers from this start; with none, from the least count that has births.

    `probability` is the general formula, if there is one. It serves where the numbers do not settle.
    """
    n, defaults = count.species, default_values(count.model)
    rates = NumericalRates(count, defaults)
    initial = rates.first_with_births() if start is None else _whole(n, start.xreplace(defaults))
    at_start = {**defaults, n: sp.Integer(initial)}
    for x, other in count.others.items():
        if other.has(n):
            _whole(x, other.xreplace(at_start))
    used = symbols_in(*count.rates.values(), *count.others.values(), n if start is None else start)
    parameters = {p: defaults[p] for p in (*count.fixed, *used) if p != n}

    truncated, far = solve_by_truncation(rates, initial)
    if "probability" in truncated.values:
        values = _rounded_values(truncated, far, initial)
        return NumericalExtinction(values, parameters, start is not None, truncated, far)
    # A process that only just escapes needs more counts than can be summed.
    if probability is None or probability.has(sp.Sum):
        raise widening_limit(rates).refusal(
            "The process is nearly critical, and its probability of extinction still moves as more counts "
            "are taken in",
            SMALLER_POPULATION,
        )
    values = ExtinctionValues(sp.Integer(initial), sp.Float(evaluate(probability, at_start), 15), sp.oo)
    return NumericalExtinction(values, parameters, start is not None, None, far)


def _whole(species: sp.Symbol, number: sp.Expr) -> int:
    """Return the initial count of a species. Raise NotApplicable if it is none."""
    if not (number.is_Integer and number >= 0):
        raise NotApplicable(
            f"Extinction needs counts, and {formula_text(species)} starts at {formula_text(number)}.",
            "Give whole numbers as initial values and totals.",
        )
    return int(number)


def _rounded_values(truncated: TruncatedSolution, far: LargeCounts, start: int) -> ExtinctionValues:
    numbers = {name: _twelve_digits(value) for name, value in truncated.values.items()}
    is_certain = truncated.chain.is_certain
    is_null_recurrent = far.is_null_recurrent and truncated.cut is not None
    time = numbers.get("from_start") if is_certain and not is_null_recurrent else sp.oo
    shares = {count: float(share) for count, share in truncated.distribution.items() if float(share)}
    return ExtinctionValues(
        start=sp.Integer(start),
        probability=numbers["probability"],
        mean_time_from_start=time,
        mean_time=numbers.get("quasi_stationary"),
        mean_time_given_extinction=time if is_certain else numbers.get("given_extinction"),
        quasi_stationary=ReadOnly(shares) if shares else None,
    )


def _twelve_digits(value: Decimal) -> sp.Expr:
    if value in (0, 1):
        return sp.Integer(int(value))
    return sp.Float(precise.mpf(f"{value:.11e}"), 15)
