"""Finds the closed form, with a record of each method that was used and of its intermediate formulas."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.tidy import tidy
from derive._analyses.solve.compute.blocks import SolvedBlock, solve_blocks
from derive._analyses.solve.compute.forms import in_time
from derive._analyses.solve.compute.problem import LogisticNames, Problem, logistic_candidate, pose
from derive._analyses.solve.compute.start import InitialState, initial_state
from derive._analyses.solve.compute.workspace import Formulas, Workspace
from derive._theory.symbols import Symbols

__all__ = ["ClosedForm", "LogisticNames", "Problem", "closed_form", "logistic_candidate", "pose"]


@dataclass(frozen=True, eq=False)
class ClosedForm:
    """The solution of a problem. Only `blocks` and `conditions` hold names that the solution defines."""

    problem: Problem
    start: InitialState
    fixed: Formulas  # the totals that the start fixes, and the parameters that are assumed equal to others
    equations: Formulas  # these three with `fixed` put in
    initial: Formulas
    eliminated: Formulas  # each wanted species that is no variable, in terms of the variables
    blocks: tuple[SolvedBlock, ...]
    explicit: Formulas  # the variables and the eliminated species as functions of time
    implicit: Mapping[sp.Symbol, sp.Eq]
    conditions: tuple[Boolean, ...]  # assumed on the way
    facts: Facts  # the model's, and those of the conditions that do not hold the time


def closed_form(problem: Problem, symbols: Symbols, logistic: LogisticNames | None = None) -> ClosedForm:
    """Return the solution, whose new symbols and names go into `symbols`."""
    system = problem.system
    start = initial_state(problem, symbols)
    fixed = {**start.totals, **problem.equalities}
    equations = {
        x: tidy(rhs.xreplace(fixed), system.variables) if rhs.has(*fixed) else rhs
        for x, rhs in problem.equations.items()
    }
    initial = {x: value.xreplace(fixed) for x, value in start.values.items()}
    work = Workspace(symbols, Facts(condition.xreplace(fixed) for condition in system.facts.conditions))
    named = _in_logistic_names(work, logistic, equations, fixed) if logistic and equations else equations
    blocks = solve_blocks(work, named, initial)
    eliminated = {
        y: formula.xreplace(fixed) for y, formula in system.eliminated.items() if y in problem.wanted
    }
    explicit = dict(work.explicit)
    for y, formula in eliminated.items():
        if not formula.has(*work.implicit):
            explicit[y] = in_time(formula, work.explicit, work.t, has_names=bool(symbols.definitions))
    return ClosedForm(
        problem=problem,
        start=start,
        fixed=fixed,
        equations=equations,
        initial=initial,
        eliminated=eliminated,
        blocks=blocks,
        explicit=explicit,
        implicit=work.implicit,
        conditions=tuple(work.conditions),
        facts=work.facts,
    )


def _in_logistic_names(
    work: Workspace, logistic: LogisticNames, equations: Formulas, fixed: Formulas
) -> Formulas:
    """Return the one equation in terms of r and K, unless the initial values rule out a positive K."""
    form, named = logistic
    condition = work.facts.simplify(form.condition.xreplace(fixed))
    if condition is sp.false:
        return equations
    for name, value in ((named.r, form.r), (named.K, form.K), (named.theta, form.theta)):
        if name is not None and value is not None and name != value:
            work.symbols.definitions[name] = tidy(value.xreplace(fixed))
    work.conditions.append(condition)  # the logistic section has stated it
    work.facts = work.facts.given(condition, sp.Gt(named.K, 0), sp.Gt(named.r * (named.theta or 1), 0))
    return {x: named.rhs(x).xreplace(fixed) for x in equations}
