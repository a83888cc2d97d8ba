"""Default and initial values, with those that follow from the totals."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._model.model import Model
from derive._model.parts import Total


def eliminations(totals: Sequence[Total]) -> dict[sp.Symbol, sp.Expr]:
    """Each total's last species in terms of the species that no total eliminates."""
    solved: dict[sp.Symbol, sp.Expr] = {}
    for total in totals:
        relation = (total.value - total.sum).xreplace(solved)
        weight = -relation.diff(total.last)
        formula = sp.Add(*(term / weight for term in sp.Add.make_args(relation.xreplace({total.last: 0}))))
        solved = {species: known.xreplace({total.last: formula}) for species, known in solved.items()}
        solved[total.last] = formula
    return solved


def default_values(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """The parameters' values. A total without one takes it from the initial values, if its last has one."""
    values = dict(model.values)
    start = {species: model.initial.get(species, sp.S.Zero) for species in model.species}
    for total in model.totals:
        if total.value.is_Symbol and total.value not in values and total.last in model.initial:
            amount = total.sum.xreplace(start).xreplace(values)
            if amount.is_number:
                values[total.value] = amount
    return values


def at_means(model: Model, formula: sp.Basic) -> sp.Basic:
    """The formula with the equalities on varied parameters put in. Take any derivative by those first."""
    if model._steady is None:
        return formula
    ties = model._steady._equalities
    return formula.xreplace({tie.parameter: tie.formula for tie in ties if tie.parameter is not None})


def initial_values(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """Every species' initial value as a formula in the parameters; 0 where the model gives none.

    A total that has a value holds from the start: the remainder goes to its one species without an
    initial value, and otherwise to its last. So changing a total changes the initial state with it.
    """
    values = default_values(model)
    totals: list[Total] = []
    for total in model.totals:
        if total.value.free_symbols <= values.keys() or total.last not in model.initial:
            totals.append(Total(total.value, total.sum, _takes_remainder(model, total, totals)))
    solved = eliminations(totals)
    start = {species: model.initial.get(species, sp.S.Zero) for species in model.species}
    return {x: solved[x].xreplace(start) if x in solved else value for x, value in start.items()}


def _takes_remainder(model: Model, total: Total, earlier: Sequence[Total]) -> sp.Symbol:
    """Return the species whose initial value follows from the total, once the earlier totals have theirs."""
    taken = {other.last for other in earlier}
    relation = (total.value - total.sum).xreplace(eliminations(earlier))
    present = [x for x in model.species if x not in taken and relation.has(x)]
    candidates = [x for x in present if x not in model.initial] or present
    return total.last if total.last in candidates else candidates[0]
