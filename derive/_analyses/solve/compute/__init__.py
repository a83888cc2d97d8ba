"""Finds the closed form, with a record of each method that was used and of its intermediate formulas."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.tidy import tidy
from derive._analyses.solve.compute.blocks import SolvedBlock, solve_blocks
from derive._analyses.solve.compute.bounds import species_last, stays_on_manifold
from derive._analyses.solve.compute.forms import in_time
from derive._analyses.solve.compute.problem import LogisticNames, Problem, logistic_candidate, pose
from derive._analyses.solve.compute.start import InitialState, initial_state
from derive._analyses.solve.compute.workspace import Formulas, Workspace
from derive._limits import Effort
from derive._model import Model, default_values
from derive._numerics.evaluate import holds
from derive._syntax.size import size
from derive._theory.symbols import Symbols

__all__ = ["ClosedForm", "LogisticNames", "Problem", "closed_form", "logistic_candidate", "pose"]


@dataclass(frozen=True, eq=False)
class ClosedForm:
    """The solution of a problem. Only `blocks` hold names that the solution defines."""

    problem: Problem
    start: InitialState
    equations: Formulas  # these three with the totals that the start fixes put in
    initial: Formulas
    eliminated: Formulas  # each wanted species that is no variable, in terms of the variables
    blocks: tuple[SolvedBlock, ...]
    explicit: Formulas  # the variables and the eliminated species as functions of time
    implicit: Mapping[sp.Symbol, sp.Eq]
    conditions: tuple[Boolean, ...]  # assumed on the way
    present_while: Mapping[sp.Symbol, Boolean]  # among them, that a species has not run out
    on_manifold_while: Boolean  # and that a reduction has held so far
    unmet: Boolean  # and those that the default values do not meet
    end: sp.Symbol | None  # the time at which they first fail, if they need a symbol for it
    facts: Facts  # the model's, and those of the conditions that do not hold the time


def closed_form(problem: Problem, symbols: Symbols, logistic: LogisticNames | None = None) -> ClosedForm:
    """Return the solution, whose new symbols and names go into `symbols`."""
    system = problem.system
    start = initial_state(problem, symbols)
    fixed = start.totals
    equations = {
        x: tidy(rhs.xreplace(fixed), system.variables) if rhs.has(*fixed) else rhs
        for x, rhs in problem.equations.items()
    }
    initial = {x: value.xreplace(fixed) for x, value in start.values.items()}
    work = Workspace(symbols, Facts(condition.xreplace(fixed) for condition in system.facts.conditions))
    for condition in (*system.assumptions, start.basin):  # the section of the reduction has stated them
        if not condition.has(*system.model.species, *system.variables, work.t):
            work.assume(Facts(problem.model._conditions).simplify(condition.xreplace(fixed)))
    named = _in_logistic_names(work, logistic, equations, fixed) if logistic and equations else equations
    blocks = solve_blocks(work, named, initial)
    eliminated = {
        y: formula.xreplace(fixed) for y, formula in system.eliminated.items() if y in problem.wanted
    }
    explicit = dict(work.explicit)
    for y, formula in eliminated.items():
        if not formula.has(*work.implicit):
            explicit[y] = in_time(formula, work.explicit, work.t, has_names=bool(symbols.definitions))
    on_manifold_while = stays_on_manifold(work, system.region, fixed)
    present_while = {} if system.is_map else species_last(work, system, explicit)
    conditions = _without_later_ends(sp.And(*map(symbols.expand, work.conditions)), work.t)
    return ClosedForm(
        problem=problem,
        start=start,
        equations=equations,
        initial=initial,
        eliminated=eliminated,
        blocks=blocks,
        explicit=explicit,
        implicit=work.implicit,
        conditions=conditions,
        present_while=present_while,
        on_manifold_while=on_manifold_while,
        unmet=_unmet_by_default(system.model, conditions),
        end=work.end,
        facts=Facts(map(symbols.expand, work.facts.conditions)),
    )


def _without_later_ends(condition: Boolean, t: sp.Symbol) -> tuple[Boolean, ...]:
    """Return the parts of a condition, without a short one on the time that another implies."""
    parts = sorted(sp.And.make_args(condition), key=sp.default_sort_key)
    for part in [part for part in parts if part.has(t) and size(part) <= Effort.SHORT]:
        others = [other for other in parts if other != part]
        if any(other.has(t) for other in others) and Facts(others).simplify(part) is sp.true:
            parts = others
    return tuple(parts)


def _unmet_by_default(model: Model, conditions: Sequence[Boolean]) -> Boolean:
    """Return the conditions that fail from the start at the default values, as k1 ≠ k2 may."""
    values = default_values(model) | {model._time: sp.S.Zero}
    unmet = [part for part in sp.And.make_args(sp.And(*conditions)) if holds(part, values) is False]
    constant = [part for part in unmet if not part.has(model._time)]
    return sp.And(*(constant or unmet))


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
