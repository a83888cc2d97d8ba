"""The initial values of a solution: those that the model gives, or else new symbols."""

from __future__ import annotations

import sympy as sp

from derive._algebra.linear import jacobian, solve_linear
from derive._algebra.tidy import tidy
from derive._analyses.solve.working import Working
from derive._derivation import eq, series
from derive._model import Model, Table, changed, initial_values
from derive._theory.system import System
from derive._theory.working import working_system

Values = dict[sp.Symbol, sp.Expr]


def initial_state(
    work: Working, model: Model, system: System, variables: list[sp.Symbol]
) -> tuple[Values, Values]:
    """Each variable's initial value, and the values that these give to undeclared totals."""
    given = _given(model, system)
    start = {x: given[x] if x in given else _new_symbol(work, x) for x in variables}
    totals = _unnamed_totals(model, system, given)
    work.board.say("Start from" if not totals else "Start from these values, which also fix the totals:")
    work.board.show(
        *(eq(work.at(x, 0), value) for x, value in start.items()), *(eq(*pair) for pair in totals.items())
    )
    absent = [x for x, value in given.items() if value == 0 and x in model.species and x not in model.initial]
    if absent:
        work.board.assume(
            None, "{} start" + "s" * (len(absent) == 1) + " at 0, as no value is given", series(absent)
        )
    if system.reduced:
        work.board.assume(None, "time is counted from the end of the fast transient")
    return start, totals


def _new_symbol(work: Working, x: sp.Symbol) -> sp.Symbol:
    stem = work.board.model._printed.get(x.name, x.name)
    wishes = [f"{stem}_0", f"{stem}_init"]
    return work.board.symbol(
        *wishes, meaning=f"initial value of {stem}", domain="positive" if x.is_nonnegative else "real"
    )


def _given(model: Model, system: System) -> Values:
    """Nothing if the model gives no initial value. A total holds from the start, even without a value."""
    if not model.initial:
        return {}
    names = {total.value: sp.S.One for total in model.totals if total.value.is_Symbol}
    values = initial_values(changed(model, values=Table({**names, **model.values})))
    return _after_transient(model, values) if system.reduced else values


def _after_transient(model: Model, given: Values) -> Values:
    """Where the fast system leaves the slow variables, as far as that is known in symbols."""
    from derive._analyses.reduce import reduce

    slow, before, system = reduce(model).model, initial_values(model), working_system(model)
    landed = {
        x: given[x] if value == before.get(x) else value
        for x, value in (slow.initial if slow else {}).items()
        if value == before.get(x) or not value.is_number
    }
    if len(landed) < len(system.variables):
        return landed
    return {y: formula.xreplace(landed) for y, formula in system.eliminated.items()} | landed


def _unnamed_totals(model: Model, system: System, given: Values) -> Values:
    totals = [p for p in system.model.parameters if p not in model.parameters]
    if not totals or not given:
        return {}
    before = working_system(model).variables
    gaps = [(y - system.eliminated[y]).xreplace(given) for y in before if y in system.eliminated]
    if len(gaps) != len(totals) or sp.Tuple(*gaps).has(*before):
        return {}
    at_zero = sp.Matrix(gaps).xreplace(dict.fromkeys(totals, sp.S.Zero))
    values = solve_linear(jacobian(gaps, totals), -at_zero)
    return {} if values is None else dict(zip(totals, map(tidy, values), strict=True))
