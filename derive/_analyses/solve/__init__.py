"""The solution in closed form, where there is a short one."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.solve.checks import check_solution
from derive._analyses.solve.compute import LogisticNames, Problem, closed_form, logistic_candidate, pose
from derive._analyses.solve.explain import explain_solution
from derive._derivation import Derivation, Result, symbols_after
from derive._model import Model, Table, default_values
from derive._numerics.evaluate import holds
from derive._sections.logistic import explain_logistic
from derive._sections.population import explain_population
from derive._sections.system import explain_system
from derive._syntax.printer import formula_text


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
    sections = explain_solution(solution, before, check_solution(solution), symbols)
    if solution.unmet is not sp.true:
        _warn_of_defaults(problem.system.model, solution.unmet)
    return Solve(
        _subject=problem.system.model,
        _sections=sections,
        solution=Table((x, solution.explicit[x]) for x in problem.wanted if x in solution.explicit),
        implicit=Table(solution.implicit),
        initial=Table(solution.initial),
        condition=sp.And(*solution.conditions),
    )


def _warn_of_defaults(model: Model, unmet: Boolean) -> None:
    """Warn that the formulas do not hold at the default values, and say how to get those that do."""
    ties = [sp.Eq(*part.args, evaluate=False) for part in sp.And.make_args(unmet) if part.is_Relational]
    cases = ", ".join(formula_text(tie) for tie in ties if holds(tie, default_values(model)))
    message = f"The solution needs {formula_text(unmet)}, which fails at the default values."
    if cases:
        message = f'The solution does not hold at the default values. --assume "{cases}" solves their case.'
    warnings.warn(message, stacklevel=3)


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
