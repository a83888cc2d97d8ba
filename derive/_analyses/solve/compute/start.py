"""The initial values of a solution: those that the model gives, or else new symbols."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from derive._algebra.linear import jacobian, solve_linear
from derive._algebra.tidy import tidy
from derive._analyses.solve.compute.problem import Problem
from derive._analyses.solve.compute.workspace import Formulas
from derive._model import Model, Table, changed, initial_values
from derive._theory.slow_fast import reduced_model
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


def initial_state(problem: Problem, symbols: Symbols) -> InitialState:
    """Return the initial values. A variable that has none gets a new symbol such as x_0."""
    model = problem.model
    given = _given_values(model, problem.system)
    values = {x: given[x] if x in given else _new_symbol(symbols, x) for x in problem.equations}
    totals, behind_totals = _undeclared_totals(model, problem.system, given)
    absent = [x for x, value in given.items() if value == 0 and x in model.species and x not in model.initial]
    return InitialState(values, totals, behind_totals, tuple(absent))


def _new_symbol(symbols: Symbols, x: sp.Symbol) -> sp.Symbol:
    stem = symbols.model._printed.get(x.name, x.name)
    return symbols.new(
        f"{stem}_0",
        f"{stem}_init",
        meaning=f"initial value of {stem}",
        domain="positive" if x.is_nonnegative else "real",
    )


def _given_values(model: Model, system: System) -> Formulas:
    """Return each species' initial value, or nothing if the model gives none at all."""
    if not model.initial:
        return {}
    # Only a total with a value holds from the start, so those without one are lent any.
    lent = {total.value: sp.S.One for total in model.totals if total.value.is_Symbol}
    values = initial_values(changed(model, values=Table({**lent, **model.values})))
    return _after_transient(model, values) if system.reduced else values


def _after_transient(model: Model, given: Formulas) -> Formulas:
    """Return where the fast system leaves the slow variables, as far as that is known in symbols."""
    slow, before, system = reduced_model(model), initial_values(model), working_system(model)
    if slow is None:
        return {}
    landed = {}
    for x, value in slow.initial.items():
        if value == before.get(x):
            landed[x] = given[x]
        elif not value.is_number:  # a number would hold at the default values only
            landed[x] = value
    if len(landed) < len(system.variables):
        return landed
    return {y: formula.xreplace(landed) for y, formula in system.eliminated.items()} | landed


def _undeclared_totals(model: Model, system: System, given: Formulas) -> tuple[Formulas, Formulas]:
    """Return the value of each undeclared total, and the initial values of the species that they eliminate.

    Both are empty unless the given values fix all the totals.
    """
    totals = [p for p in system.model.parameters if p not in model.parameters]
    if not totals or not given:
        return {}, {}
    variables = working_system(model).variables
    gaps = {y: (y - system.eliminated[y]).xreplace(given) for y in variables if y in system.eliminated}
    if len(gaps) != len(totals) or sp.Tuple(*gaps.values()).has(*variables):
        return {}, {}
    at_zero = sp.Matrix(list(gaps.values())).xreplace(dict.fromkeys(totals, sp.S.Zero))
    values = solve_linear(jacobian(list(gaps.values()), totals), -at_zero)
    if values is None:
        return {}, {}
    return dict(zip(totals, map(tidy, values), strict=True)), {y: y.xreplace(given) for y in gaps}
