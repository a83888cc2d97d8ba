"""A numerical solution of the model as written, or random runs of it, from its generated code."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from derive._analyses.simulate.setup import Array, Outputs, Past, Request, reported_times, verify_size
from derive._derivation import Result, grid
from derive._derivation.board import Board
from derive._errors import DeriveError, NotApplicable
from derive._model import Model, ReadOnly, fresh

_MOST_SHOWN = 8  # columns in the summary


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
    stepwise = model.kind in ("map", "chain", "branching")
    method = _method(model, method, runs)
    random = method not in ("ode", "map")
    asked = reported_times(until, points, times, stepwise)
    if stepwise:
        from derive._analyses.simulate.generations import as_chain

        simulated, shown = as_chain(model, noisy=method == "sde")
    else:
        simulated, shown = model, model.species
    outputs = Outputs(simulated, of, shown)
    distinct, order = np.unique(asked, return_inverse=True)
    request = Request(simulated, distinct, 1 if runs is None else runs, seed, rtol, atol, outputs.formulas)
    verify_size(request, len(asked))
    board = Board(model, "Simulation")
    with np.errstate(all="ignore"):
        states, past = _run(request, "generations" if stepwise else method, board)
        table = outputs.at(request, states, past)[:, order]
    table = table if request.runs > 1 else table[..., 0]
    table.flags.writeable = asked.flags.writeable = False
    columns = ReadOnly(dict(zip(outputs.names, table, strict=True)))
    _summarise(board, asked, columns, request.runs)
    return board.result(
        Simulate,
        method=method,
        seed=seed if random else None,
        runs=request.runs,
        times=asked,
        columns=columns,
    )


def _method(model: Model, asked: str | None, runs: int | None) -> str:
    if runs == 0:
        raise DeriveError("There must be at least one run.", "Give --runs 1 or more.")
    if model.kind in ("chain", "branching"):
        if asked in ("ode", "sde"):
            raise NotApplicable("This model is run by drawing from its own laws.", "Leave out --method.")
        return model.kind
    if model.kind == "map" and asked == "ssa":
        raise NotApplicable("A map has no jumps.", "Leave out --method, or add a `noise` line and use sde.")
    if asked in (None, "ode") and (runs or 1) > 1:
        raise DeriveError("Without chance every run is the same.", "Add --method ssa or --method sde.")
    return "map" if model.kind == "map" and asked != "sde" else asked or "ode"


def _run(request: Request, method: str, board: Board) -> tuple[Array, Past | None]:
    """The states, by row, time and run. Each method is imported late, as one of them brings SciPy."""
    if request.model.fast or request.model.small:
        board.say("The full model is run, without the reduction that it asks for.")
    if method == "generations":
        from derive._analyses.simulate.generations import iterate

        return iterate(request, board), None
    if method == "ssa":
        from derive._analyses.simulate.ssa import jump

        return jump(request, board), None
    if method == "sde":
        from derive._analyses.simulate.sde import diffuse

        return diffuse(request, board), None
    from derive._analyses.simulate.ode import integrate

    return integrate(request, board)


def _summarise(board: Board, times: Array, columns: Mapping[str, Array], runs: int) -> None:
    rows = [
        (name, f"{np.mean(column[0]):.6g}", f"{np.mean(column[-1]):.6g}") for name, column in columns.items()
    ]
    header = ("", *(f"{board.model._time} = {time:g}" for time in (times[0], times[-1])))
    words = "The first and last values are" if runs == 1 else "The first and last means over the runs are"
    more = f", for {_MOST_SHOWN} of {len(rows)} columns" if len(rows) > _MOST_SHOWN else ""
    board.say("{}", words + more)
    board.add(table := grid(header, rows[:_MOST_SHOWN]))
    board.conclude("{}", words + more, table=table)
