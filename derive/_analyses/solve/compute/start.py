"""The initial values of a solution: those that the model gives, or else new symbols."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.linear import jacobian, solve_linear
from derive._algebra.tidy import tidy
from derive._analyses.solve.compute.problem import Problem
from derive._analyses.solve.compute.workspace import Formulas
from derive._errors import NotApplicable
from derive._model import Model, Table, changed, initial_values
from derive._theory.slow_fast import Reduction
from derive._theory.symbols import Symbols
from derive._theory.system import System
from derive._theory.working import working_system


@dataclass(frozen=True, eq=False)
class InitialState:
    """Where the solution starts."""

    values: Formulas  # of the variables
    totals: Formulas  # the values that the start gives to undeclared totals
    behind_totals: Formulas  # the initial values of the species that those totals have eliminated
    absent: tuple[sp.Symbol, ...]  # species that start at 0 only because the model gives them no value
    basin: Boolean  # what they need so that the fast system of a reduction reaches its branch


def initial_state(problem: Problem, symbols: Symbols) -> InitialState:
    """Return the initial values. A variable that has none gets a new symbol such as x_0."""
    model = problem.model
    reduction = working_system(model, from_start=True).origin
    if isinstance(reduction, Reduction):
        return _after_transient(problem, reduction, symbols)
    given = _given_values(model)
    values = {x: given[x] if x in given else _new_symbol(symbols, x) for x in problem.equations}
    totals, behind_totals = _undeclared_totals(model, problem.system, given)
    return InitialState(values, totals, behind_totals, _absent(model, given), sp.true)


def _absent(model: Model, given: Formulas) -> tuple[sp.Symbol, ...]:
    return tuple(
        x for x, value in given.items() if value == 0 and x in model.species and x not in model.initial
    )


def _new_symbol(symbols: Symbols, x: sp.Symbol) -> sp.Symbol:
    stem = symbols.model._printed.get(x.name, x.name)
    return symbols.new(
        f"{stem}_0",
        f"{stem}_init",
        meaning=f"initial value of {stem}",
        domain="positive" if x.is_nonnegative else "real",
    )


def _given_values(model: Model) -> Formulas:
    """Return each species' initial value, or nothing if the model gives none at all."""
    if not model.initial:
        return {}
    # Only a total with a value holds from the start, so those without one are lent any.
    lent = {total.value: sp.S.One for total in model.totals if total.value.is_Symbol}
    return initial_values(changed(model, values=Table({**lent, **model.values})))


def _after_transient(problem: Problem, reduction: Reduction, symbols: Symbols) -> InitialState:
    """Return where the fast system leaves the slow variables, as far as that is known in symbols."""
    model, system = problem.model, working_system(problem.model, from_start=True)
    landed = _landed(reduction)
    given = landed
    if len(landed) == len(system.variables):
        given = {y: formula.xreplace(landed) for y, formula in system.eliminated.items()} | landed
    basin = sp.And(*(stage.layer.condition for stage in reduction.stages))
    unknown = dict.fromkeys([*problem.equations, *filter(basin.has, reduction.change.after.variables)])
    values = {x: given[x] if x in given else _new_symbol(symbols, x) for x in unknown}
    totals, behind_totals = _undeclared_totals(model, problem.system, given)
    own = _given_values(model)
    for total in reduction.change.totals:
        if total.value.is_Symbol and total.sum.has(*model.initial):
            totals = {**totals, total.value: total.sum.xreplace(own)}
    totals = {name: amount.xreplace(totals) for name, amount in totals.items()}
    return InitialState(values, totals, behind_totals, _absent(model, own), basin.xreplace(values))


def _landed(reduction: Reduction) -> dict[sp.Symbol, sp.Expr]:
    """Return the slow variables whose start has a formula. A number from integration is none."""
    inexact: set[sp.Symbol] = set()
    for stage in reduction.stages:
        layer = stage.layer
        if layer.evidence == "missed":
            raise NotApplicable(
                f"From this start the fast system does not settle at {layer.manifold.described()}, "
                "or on any other branch that attracts.",
                "Start elsewhere, or use --full or `simulate`.",
            )
        if layer.exact_end is None:
            inexact.update(layer.manifold.dragged)
    return {x: value for x, value in (reduction.start or {}).items() if x not in inexact}


def _undeclared_totals(model: Model, system: System, given: Formulas) -> tuple[Formulas, Formulas]:
    """Return the value of each undeclared total, and the initial values of the species that they eliminate.

    Both are empty unless the given values fix all the totals.
    """
    before = working_system(model, from_start=True)
    totals = [p for p in system.model.parameters if p not in before.model.parameters]
    if not totals or not given:
        return {}, {}
    variables = before.variables
    gaps = {y: (y - system.eliminated[y]).xreplace(given) for y in variables if y in system.eliminated}
    if len(gaps) != len(totals) or sp.Tuple(*gaps.values()).has(*variables):
        return {}, {}
    at_zero = sp.Matrix(list(gaps.values())).xreplace(dict.fromkeys(totals, sp.S.Zero))
    values = solve_linear(jacobian(list(gaps.values()), totals), -at_zero)
    if values is None:
        return {}, {}
    return dict(zip(totals, map(tidy, values), strict=True)), {y: y.xreplace(given) for y in gaps}
