"""A numerical solution of the model as written, or random runs of it, from its generated code."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from derive._analyses.simulate.compute import chosen_method, run_simulation
from derive._analyses.simulate.compute.request import Array, RunOptions
from derive._analyses.simulate.compute.times import reported_times
from derive._analyses.simulate.explain import explain_simulation
from derive._derivation import Result
from derive._model import Model, fresh


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulate(Result, command="simulate"):
    """A column has a row for each time. With several runs it has a second axis, for the run."""

    method: str
    seed: int | None  # None when nothing is random
    runs: int
    times: Array = field(repr=False)
    columns: Mapping[str, Array] = field(repr=False)

    @property
    def _index_names(self) -> tuple[str, str]:
        """What a table calls the run and the time."""
        taken = [sp.Symbol(name) for name in self.columns]
        return fresh(self._subject, "run", avoid=taken).name, self._subject._time.name


def simulate(
    model: Model,
    *,
    of: Sequence[str] | None = None,
    until: float | None = None,
    points: int | None = None,
    times: Any = None,
    method: str | None = None,
    runs: int | None = None,
    seed: int = 0,
    rtol: float | None = None,
    atol: float | None = None,
) -> Simulate:
    """Return the species, or the quantities that `of` names, at each time of each run."""
    options = RunOptions(1 if runs is None else runs, seed, rtol, atol)
    method = chosen_method(model, method, options.runs)
    reported = reported_times(model, until, points, times)
    simulation = run_simulation(model, method, reported, of, options)
    return Simulate(
        _subject=model,
        _sections=explain_simulation(model, simulation),
        method=method,
        seed=None if method in ("ode", "map") else seed,
        runs=options.runs,
        times=simulation.times,
        columns=simulation.columns,
    )
