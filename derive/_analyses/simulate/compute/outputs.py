"""The quantities that a simulation reports, worked out from its states."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy as sp

from derive._analyses.simulate.compute.request import Array, Request, batches, is_concentration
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
            for batch, values in _evaluate_along(list(derived.values()), trajectories, request, rows):
                table[list(derived), batch] = values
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
) -> Iterator[tuple[slice, Array]]:
    """Yield batches of the times, with formulas in time, species and past values by formula, time and run."""
    present = [x for x in symbols_in(*formulas) if x in rows]
    pasts = list(sp.Tuple(*formulas).atoms(Delayed))
    solution = trajectories.between_times
    if pasts and solution is None:
        raise NotApplicable("A delayed value needs the solution between the times.", "Use --method ode.")
    lags = [(rows[past.args[0]], request.function(past.args[1], [])()) for past in pasts]
    function = request.function(formulas, [request.model._time, *present, *pasts])
    for batch in batches(0, len(request.times), request.options.runs):
        times = request.times[batch]
        arguments = [times[:, None], *(trajectories.states[rows[x], batch] for x in present)]
        if solution is not None:
            arguments += [np.array([[solution(time - lag)[row]] for time in times]) for row, lag in lags]
        yield batch, function(*arguments)
