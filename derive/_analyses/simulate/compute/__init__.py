"""The choice of a method, and the table of outputs that its runs give."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from derive._analyses.simulate.compute.chains import as_chain
from derive._analyses.simulate.compute.generations import run_generations
from derive._analyses.simulate.compute.ode import run_ode
from derive._analyses.simulate.compute.outputs import Outputs
from derive._analyses.simulate.compute.request import Array, Request, RunOptions
from derive._analyses.simulate.compute.sde import run_sde
from derive._analyses.simulate.compute.ssa import run_ssa
from derive._analyses.simulate.compute.times import goes_by_generations
from derive._analyses.simulate.compute.trajectories import NumericalScheme
from derive._errors import DeriveError, NotApplicable
from derive._limits import Refusal
from derive._model import Model, ReadOnly

_IN_CONTINUOUS_TIME = {"ode": run_ode, "ssa": run_ssa, "sde": run_sde}


@dataclass(frozen=True, eq=False)
class Simulation:
    """The outputs at the times as they were asked for, and how they were obtained. All is read-only."""

    times: Array
    runs: int
    columns: Mapping[str, Array]  # by time, and with several runs by run
    scheme: NumericalScheme


def chosen_method(model: Model, asked: str | None, runs: int) -> str:
    """Return ode, ssa, sde, map, chain or branching. Raise if the method does not suit the model or runs."""
    if runs == 0:
        raise DeriveError("There must be at least one run.", "Give --runs 1 or more.")
    if model.kind in ("chain", "branching"):
        if asked in ("ode", "sde"):
            raise NotApplicable("This model is run by drawing from its own laws.", "Leave out --method.")
        return model.kind
    if model.kind == "map" and asked == "ssa":
        raise NotApplicable("A map has no jumps.", "Leave out --method, or add a `noise` line and use sde.")
    if asked is not None and asked != "ode":
        return asked
    if runs > 1:
        raise DeriveError("Without chance every run is the same.", "Add --method ssa or --method sde.")
    return "map" if model.kind == "map" else "ode"


def run_simulation(
    model: Model, method: str, times: Array, of: Sequence[str] | None, options: RunOptions
) -> Simulation:
    """Run the model by a `chosen_method`. The times may repeat, and come in any order."""
    if goes_by_generations(model):
        run = run_generations
        model, species = as_chain(model, with_noise=method == "sde")
    else:
        run, species = _IN_CONTINUOUS_TIME[method], model.species
    outputs = Outputs(model, of, species)
    width = max(len(model.species), len(outputs.formulas), 1)
    Refusal.STORED.require(
        max(width * len(times), len(model.reactions)) * options.runs,
        "The simulation is too large to hold",
        "Ask for fewer with --points or --runs.",
    )
    is_rising = np.all(times[1:] > times[:-1])  # as a long table is, which must not be copied about
    distinct, order = (times, slice(None)) if is_rising else np.unique(times, return_inverse=True)
    request = Request(model, distinct, options, outputs.formulas)
    with np.errstate(all="ignore"):
        trajectories = run(request)
        table = outputs.along(trajectories, request)[:, order]
    if options.runs == 1:
        table = table[..., 0]
    table.flags.writeable = times.flags.writeable = False
    columns = ReadOnly(dict(zip(outputs.names, table, strict=True)))
    return Simulation(times, options.runs, columns, trajectories.scheme)
