"""The times at which a simulation is reported."""

from __future__ import annotations

from typing import Any

import numpy as np

from derive._analyses.simulate.compute.request import Array
from derive._errors import DeriveError
from derive._limits import Refusal
from derive._model import Model

_DEFAULT_UNTIL = 10.0
_DEFAULT_POINTS = 101
_DEFAULT_GENERATIONS = 50


def goes_by_generations(model: Model) -> bool:
    """Return whether the model's time is discrete."""
    return model.kind in ("map", "chain", "branching")


def reported_times(model: Model, until: float | None, points: int | None, times: Any) -> Array:
    """Return the times that the options `until` and `points`, or `times`, ask for."""
    is_discrete = goes_by_generations(model)
    if times is not None:
        if until is not None or points is not None:
            raise DeriveError("The times are given twice.", "Use either --times, or --until and --points.")
        reported = _listed(times)
    elif is_discrete:
        reported = _generations(_DEFAULT_GENERATIONS if until is None else until, points)
    else:
        last = _DEFAULT_UNTIL if until is None else until
        reported = _evenly_spaced(last, _DEFAULT_POINTS if points is None else points)
    if is_discrete and np.any(reported != np.rint(reported)):
        raise DeriveError("Generations are whole numbers.", "Give a whole number, as in --until 20.")
    return reported


def _generations(last: float, count: int | None) -> Array:
    """Return every generation, or those nearest to so many evenly spaced times."""
    times = _evenly_spaced(last, int(last) + 1 if count is None else count)
    return np.unique(np.rint(times)) if last == int(last) else times


def _evenly_spaced(last: float, count: int) -> Array:
    if count < 1:
        raise DeriveError("There must be at least one time to report.", "Give --points 1 or more.")
    Refusal.STORED.require(count, f"{count:.3g} times are too many to report", "Ask for fewer with --points.")
    # Multiplying first gives 0.3, where a multiple of the spacing would give 0.30000000000000004.
    times = np.arange(count, dtype=float)
    times *= last
    times /= max(count - 1, 1)
    times[-1] = last
    return times


def _listed(given: Any) -> Array:
    try:
        times = np.array(list(map(float, given if np.iterable(given) else [given])))
    except (TypeError, ValueError, OverflowError):
        times = np.zeros(0)
    if not len(times) or not np.all(np.isfinite(times) & (times >= 0)):
        raise DeriveError("The times must be finite numbers, from 0 up.", "Write them like --times 0,1,2.5.")
    return times
