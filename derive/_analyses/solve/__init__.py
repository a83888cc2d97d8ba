"""The solution in closed form, where there is a short one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.solve.checks import check_solution
from derive._analyses.solve.compute import LogisticNames, Problem, closed_form, logistic_candidate, pose
from derive._analyses.solve.explain import explain_solution
from derive._derivation import Derivation, Result, symbols_after
from derive._model import Model, Table
from derive._sections.logistic import explain_logistic
from derive._sections.population import explain_population
from derive._sections.system import explain_system


@dataclass(frozen=True, kw_only=True, eq=False)
class Solve(Result, command="solve"):
    """The `solution` of each species in time, from the `initial` values, where `condition` holds."""

    solution: Table[sp.Expr]
    implicit: Table[sp.Eq]  # for a variable that cannot be solved for, the equation that ties it to the time
    initial: Table[sp.Expr]
    condition: Boolean


def solve(model: Model, *, of: Sequence[str] | None = None) -> Solve:
    """Return the solution for the species `of`, or for all. Raise NotApplicable or TooLarge for none."""
    problem = pose(model, of)
    before, logistic = _starting_point(problem)
    symbols = symbols_after(problem.system.model, [before])
    solution = closed_form(problem, symbols, logistic)
    return Solve(
        _subject=problem.system.model,
        _sections=explain_solution(solution, before, check_solution(solution), symbols),
        solution=Table((x, solution.explicit[x]) for x in problem.wanted if x in solution.explicit),
        implicit=Table(solution.implicit),
        initial=Table(solution.initial),
        condition=sp.And(*map(symbols.expand, solution.conditions)),
    )


def _starting_point(problem: Problem) -> tuple[Derivation, LogisticNames | None]:
    """Return the sections to build on, and their r and K if the solution is to be written in those."""
    fit = logistic_candidate(problem)
    if fit is not None:
        derivation = explain_logistic(fit)
        names = LogisticNames(fit.form, derivation.named)
        if names.rewrite(problem.system):
            return derivation, names
    if problem.population is not None:
        return explain_population(problem.population), None
    return explain_system(problem.system), None
