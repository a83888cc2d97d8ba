"""The way in for deterministic analyses: the model after its `total`, `fast` and `small` lines."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from derive._model import Model, Table, Total, cached, changed
from derive._theory.conservation import equation_laws, name_totals
from derive._theory.slow_fast import Reduction, reduced_system
from derive._theory.system import Elimination, System, after_totals, eliminate, on_compatibility_class


def working_system(model: Model, from_start: bool = False) -> System:
    """Return the equations that the model asks to be analysed. Undeclared conservation laws stay in them.

    `from_start` asks for the branch that a reduction first reaches, even if it is sure to leave that.
    """
    if not model.fast and not model.small:
        return after_totals(model)
    return reduced_system(model, from_start)


@cached
def independent_system(model: Model, spare: tuple[sp.Symbol, ...] = (), from_start: bool = False) -> System:
    """Return the working system once every conservation law has eliminated a species.

    Its equilibria are isolated, as a rule. A law takes one of the species `spare` only if it must.
    """
    system = working_system(model, from_start)
    if isinstance(system.origin, Reduction):
        return _without_own_laws(system, system.origin, spare)
    return on_compatibility_class(model, spare)


def _without_own_laws(system: System, reduction: Reduction, spare: tuple[sp.Symbol, ...]) -> System:
    """Return a reduced system once the linear laws of its own equations have each eliminated a variable."""
    laws = equation_laws(system.equations)
    named, totals = name_totals(system.model, laws, (), spare)
    if not totals:
        return system
    has_moved = not all(stage.flow.manifold.is_standard for stage in reduction.stages)
    if system.model.initial and (has_moved or reduction.start is not None):
        named, totals = _after_initial_layer(named, totals, reduction)
    smaller = eliminate(system, named, totals)
    if len(laws) <= len(equation_laws(reduction.change.after.equations)):
        return smaller
    assert isinstance(smaller.origin, Elimination)
    return replace(smaller, origin=replace(smaller.origin, may_drift=True), is_partial=True)


def _after_initial_layer(
    model: Model, totals: list[Total], reduction: Reduction
) -> tuple[Model, list[Total]]:
    """Return the model and the totals with the amounts that the initial layer leaves, where that has any."""
    start, values = reduction.start, dict(model.values)
    settled = []
    for total in totals:
        amount = None if start is None else total.sum.xreplace(start)
        if total.value in model.parameters and total.value not in reduction.change.after.model.parameters:
            had_value = values.pop(total.value, None) is not None
            number = None if amount is None else amount.xreplace(values)
            if number is not None and number.is_number and (had_value or number != 0):
                values[total.value] = number
        elif amount is not None:  # the option `symbols` has put the amount in place of a name
            total = replace(total, value=amount)
        settled.append(total)
    return changed(model, values=Table(values)), settled
