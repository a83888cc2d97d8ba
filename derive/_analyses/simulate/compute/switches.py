"""The times at which a rate jumps or has a corner, whatever the state.

A solver that has settled takes long steps, and would stride over a short dose without seeing it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import sympy as sp

from derive._analyses.simulate.compute.request import Array, Request
from derive._model import Delayed

_SAMPLES = 20_000  # across the run, from which the search starts; they take about a millisecond
_ROUNDS = 4  # a switch can hide between others, as the end of a periodic pulse does
_RESOLUTION = 1e-18  # as a share of the run; near t = 0 floats are far denser than is of any use


def smooth_intervals(request: Request, cuts: Array | None = None) -> list[tuple[float, float]]:
    """Return intervals that cover the run, in each of which the rates are smooth in time, ends included.

    The run is cut at the times `cuts` as well.
    """
    before, after = _switches(request)
    if cuts is None:
        cuts = np.zeros(0)
    starts, ends = np.sort([0.0, *after, *cuts]), np.sort([*before, *cuts, request.end])
    return [(float(start), float(end)) for start, end in zip(starts, ends, strict=True)]


def _switches(request: Request) -> tuple[Array, Array]:
    """Return the two neighbouring floating-point numbers between which each switch happens."""
    indicators = _indicators(request)
    if not indicators or request.end == 0:
        return np.zeros(0), np.zeros(0)
    function = request.function(indicators, [request.model._time])

    def indicated(times: Array) -> Array:
        return np.nan_to_num(function(times), nan=0.5)  # a value that no indicator takes, and equal to itself

    grid = np.linspace(0, request.end, _SAMPLES + 1)
    for _ in range(_ROUNDS):
        changes = np.flatnonzero(np.diff(indicated(grid), axis=1).any(axis=0))
        low, high = _bisect(indicated, grid[changes], grid[changes + 1], request.end * _RESOLUTION)
        finer = np.unique([*grid, *low, *high])
        if len(finer) == len(grid):
            break
        grid = finer
    return low, high


def _bisect(
    indicated: Callable[[Array], Array], low: Array, high: Array, width: float
) -> tuple[Array, Array]:
    """Narrow all the brackets at once, each to a time at which the indicators leave their values at `low`."""
    at_low = indicated(low)
    while True:
        is_wide = (high - low > width) & (np.nextafter(low, np.inf) < high)
        if not is_wide.any():
            return low, high
        middle = np.where(is_wide, (low + high) / 2, low)
        is_unchanged = (indicated(middle) == at_low).all(axis=0)
        low, high = np.where(is_unchanged, middle, low), np.where(is_unchanged, high, middle)


def _indicators(request: Request) -> list[sp.Expr]:
    """Return formulas in time alone that keep their value between switches."""
    time, species = request.model._time, set(request.model.species)
    candidates = []
    for formula in request.dynamics:
        if formula.has(time):
            for part in sp.preorder_traversal(formula):
                candidates += _indicators_of(part)
    return [
        indicator
        for indicator in dict.fromkeys(candidates)
        if indicator.has(time) and not indicator.has(Delayed) and species.isdisjoint(indicator.free_symbols)
    ]


def _indicators_of(part: sp.Basic) -> list[sp.Expr]:
    """Return the step functions that jump where this operation is not smooth."""
    if part.is_Relational:
        return [sp.sign(part.lhs - part.rhs, evaluate=False)]
    if isinstance(part, sp.floor | sp.ceiling):
        return [part]
    if isinstance(part, sp.Mod):
        return [sp.floor(part.args[0] / part.args[1])]
    if isinstance(part, sp.sign | sp.Abs | sp.Heaviside):
        return [sp.sign(part.args[0], evaluate=False)]
    if isinstance(part, sp.Max | sp.Min):
        return [sp.sign(argument - part, evaluate=False) for argument in part.args]
    return []
