"""The probability of extinction of one species, and the time that it takes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from derive._analyses.extinction.checks import check_extinction
from derive._analyses.extinction.compute import solve_extinction
from derive._analyses.extinction.compute.count import free_count
from derive._analyses.extinction.explain import explain_extinction
from derive._derivation import Result, symbols_after
from derive._model import Model
from derive._sections.jump_process import explain_jump_process


@dataclass(frozen=True, kw_only=True, eq=False)
class Extinction(Result, command="extinction"):
    """Numbers if the model has values, and otherwise formulas. What is absent or unknown is None."""

    species: sp.Symbol
    start: sp.Expr  # its count at the start; the symbol itself, in formulas for any start
    probability: sp.Expr | None
    mean_time_from_start: sp.Expr | None  # infinite unless extinction is certain
    mean_time: sp.Expr | None = None  # from the quasi-stationary distribution
    mean_time_given_extinction: sp.Expr | None = None
    quasi_stationary: Mapping[int, float] | None = None  # the probability of each count


def extinction(model: Model) -> Extinction:
    """Return the probability and the mean times of extinction, for a network with one free count."""
    count = free_count(model)
    before = explain_jump_process(count.process)
    symbols = symbols_after(count.model, [before])
    solution = solve_extinction(count, symbols)
    sections = explain_extinction(solution, before, check_extinction(solution), symbols)
    values = solution.values
    return Extinction(
        _subject=count.model,
        _sections=sections,
        species=count.species,
        start=values.start,
        probability=values.probability,
        mean_time_from_start=values.mean_time_from_start,
        mean_time=values.mean_time,
        mean_time_given_extinction=values.mean_time_given_extinction,
        quasi_stationary=values.quasi_stationary,
    )
