"""The quantities that a simulation reports, worked out from its states."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from derive._analyses.simulate.compute.request import Array, Request, is_concentration
from derive._analyses.simulate.compute.trajectories import Trajectories
from derive._errors import DeriveError, NotApplicable, suggestion
from derive._model import Delayed, Model, Shifted, symbols_in


class Outputs:
    """The `names` and `formulas` of the quantities that the option `of` asks for; by default the species."""

    def __init__(self, model: Model, of: Sequence[str] | None, species: Sequence[sp.Symbol]) -> None:
        if of:
            self.names = list(dict.fromkeys(of))
            self.formulas = [_formula_of(model, name) for name in self.names]
        else:
            self.names = [f"[{x.name}]" if is_concentration(model, x) else x.name for x in species]
            self.formulas = list(species)

    def along(self, trajectories: Trajectories, request: Request) -> Array:
        """Return their values, by name, time and run."""
        states = trajectories.states
        rows = {x: row for row, x in enumerate(request.model.species)}
        table = np.empty((len(self.formulas), *states.shape[1:]))
        derived = {}
        for index, formula in enumerate(self.formulas):
            if formula in rows:
                table[index] = states[rows[formula]]
            else:
                derived[index] = formula
        if derived:
            table[list(derived)] = _evaluate_along(list(derived.values()), trajectories, request, rows)
        return table


def _formula_of(model: Model, name: str) -> sp.Expr:
    if name not in model._outputs and name not in model:
        known = [*model._outputs, *model._names]
        raise DeriveError(f"--of takes a name of the model, and {name} is none.", suggestion(name, known))
    formula = model._outputs[name] if name in model._outputs else model[name]
    if formula.has(Shifted, *model.random):
        raise NotApplicable(
            f"{name} is not fixed by the state of one generation.",
            f"Give it a rule of its own, as in `Y[t+1] = {name}`.",
        )
    return formula


def _evaluate_along(
    formulas: Sequence[sp.Expr], trajectories: Trajectories, request: Request, rows: Mapping[sp.Symbol, int]
) -> Array:
    """Return formulas in time, the species and their past values, by formula, time and run."""
    arguments: dict[sp.Basic, Array] = {request.model._time: request.times[:, None]}
    for x in symbols_in(*formulas):
        if x in rows:
            arguments[x] = trajectories.states[rows[x]]
    for past in sp.Tuple(*formulas).atoms(Delayed):
        if trajectories.between_times is None:
            raise NotApplicable("A delayed value needs the solution between the times.", "Use --method ode.")
        x, delay = past.args
        earlier = request.times - request.function(delay, [])()
        arguments[past] = np.array([[trajectories.between_times(time)[rows[x]]] for time in earlier])
    return request.function(formulas, list(arguments))(*arguments.values())
