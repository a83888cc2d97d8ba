"""Extinction of one count: in symbols as far as that goes, and in numbers if the model has values."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._analyses.extinction.compute.birth_death import BirthDeathSolution, has_sums, solve_birth_death
from derive._analyses.extinction.compute.classes import Classes, classify
from derive._analyses.extinction.compute.count import FreeCount
from derive._analyses.extinction.compute.linear import LinearSolution, linear_extinction, per_head_rates
from derive._analyses.extinction.compute.rates import negative_rate
from derive._analyses.extinction.compute.values import (
    ExtinctionValues,
    NumericalExtinction,
    at_default_values,
    formulas_from,
)
from derive._errors import NotApplicable, TooLarge, Unanswered, listing
from derive._limits import Effort, Limit
from derive._model import default_values, initial_values
from derive._theory.symbols import Symbols
from derive._theory.values import missing_values

_LITTER = Limit(Effort.DEGREE, "offspring in one birth")  # it is the degree of the polynomial to be solved


@dataclass(frozen=True)
class ExtinctionSolution:
    """Each route that applies, and the `values` to report: the numbers if there are any."""

    count: FreeCount
    birth_death: BirthDeathSolution | None
    linear: LinearSolution | None
    general: ExtinctionValues  # formulas in which the symbol of the species stands for the start
    missing: tuple[str, ...]  # the parameters and functions that have no value
    numerical: NumericalExtinction | None  # None if anything is missing
    values: ExtinctionValues


def solve_extinction(count: FreeCount, symbols: Symbols) -> ExtinctionSolution:
    """Return all that can be said of the extinction of this count. `symbols` supplies the sums' indices."""
    start = _given_start(count)
    missing = _missing_names(count, start)
    birth_death = None
    if has_sums(count):
        try:
            count, classes = classify(count)
            _require_start_within(count, classes, start)
            birth_death = solve_birth_death(count, classes, symbols)
        except (NotApplicable, TooLarge):
            if missing:  # numbers need only the counts that their start can reach
                raise
    linear = _linear_solution(count, birth_death, symbols)
    general = _general_formulas(count, birth_death, linear)
    if not missing:
        numerical = at_default_values(count, start, general.probability)
        return ExtinctionSolution(count, birth_death, linear, general, (), numerical, numerical.values)
    if birth_death is None and linear is None:
        raise _no_formula(count, missing)
    values = formulas_from(count.species if start is None else start.xreplace(count.fixed), general)
    return ExtinctionSolution(count, birth_death, linear, general, missing, None, values)


def _require_start_within(count: FreeCount, classes: Classes, start: sp.Expr | None) -> None:
    """Raise NotApplicable if the start is known to lie above the counts at which the rates make sense."""
    if start is None or classes.is_top_conserved:
        return
    if (start - classes.top).xreplace(default_values(count.model)).is_positive:
        raise negative_rate(count.species, (classes.top + 1).xreplace(default_values(count.model)))


def _given_start(count: FreeCount) -> sp.Expr | None:
    """Return the initial count as a formula in the parameters; None if the model gives none."""
    n, given = count.species, count.process.given.initial
    if given.get(n) == 0:
        raise NotApplicable(
            f"{n} starts at 0, so it is extinct already.", f"Give a start, as in --set {n}=1."
        )
    start = initial_values(count.model)[n]
    return start if given and start != 0 else None


def _missing_names(count: FreeCount, start: sp.Expr | None) -> tuple[str, ...]:
    """Return the names of the parameters that lack a value, and then those of the unspecified functions."""
    formulas = [*count.rates.values(), *count.others.values()]
    if start is not None:
        formulas.append(start)
    parameters = {p.name for p in missing_values(count.model, formulas)}
    functions = {str(call.func) for call in sp.Tuple(*count.rates.values()).atoms(AppliedUndef)}
    return (*sorted(parameters), *sorted(functions))


def _linear_solution(
    count: FreeCount, sums: BirthDeathSolution | None, symbols: Symbols
) -> LinearSolution | None:
    """Return the closed forms for linear rates; None if there are none, or they add nothing to the sums."""
    rates = per_head_rates(count)
    if rates is None or not _LITTER.allows(max(rates)):
        return None
    if sums is not None and sums.mean_time is sp.oo:
        return None
    return linear_extinction(count, rates, symbols, with_probability=sums is None)


def _general_formulas(
    count: FreeCount, sums: BirthDeathSolution | None, linear: LinearSolution | None
) -> ExtinctionValues:
    """Return the formulas for any start, with a closed form in place of a sum where there is one."""
    probability = mean_time = None
    if sums is not None:
        probability, mean_time = sums.probability, sums.mean_time
    if linear is None:
        return ExtinctionValues(count.species, probability, mean_time)
    if sums is None:
        probability = linear.probability
    if linear.declines is sp.false:
        mean_time = sp.oo
    elif linear.mean_time is not None:
        mean_time = linear.mean_time
    return ExtinctionValues(count.species, probability, mean_time, linear.quasi_stationary_time)


def _no_formula(count: FreeCount, missing: tuple[str, ...]) -> Unanswered:
    remedy = f"Give values to {listing(missing)}."
    if per_head_rates(count) is not None:
        return _LITTER.refusal("The litters are too large for extinction to be derived in symbols", remedy)
    reason = "another species may run out first" if count.moves_by_one else "jumps are larger than one"
    return NotApplicable(f"Extinction has no formula in symbols here, as {reason}.", remedy)
