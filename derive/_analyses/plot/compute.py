"""Simulations for figures, and how long to run them so that they show all that happens."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from derive._catalogue import COMMANDS
from derive._errors import NotApplicable, TooLarge
from derive._model import Model

POINTS = 400  # along a curve; more than the eye resolves
RUNS = 8  # random runs in one panel; each has a colour of its own
# A branching process grows geometrically, so that later generations would dwarf the early ones.
_GENERATIONS = {"map": 40, "chain": 40, "branching": 12}

# The search for the last time starts at 1.
_STRETCH = 4  # the factor by which a run that is too short is lengthened
_ROUNDS = 10  # of the search, which reach a last time of about 4^9
_MARGIN = 1.3  # a run is cut to this multiple of the part in which something happens
_LOOK_AHEAD = 20  # the factor by which a run is lengthened, once, to see whether rest is only a pause
_EARLY = 3  # rounds within which that is done
_TURNS = 9  # maxima and minima, or four periods, after which an oscillation shows nothing new
_BOUNDLESS = 1e9  # growth by this factor is taken to go on for ever,
_TELLING_GROWTH = 10  # and is then shown up to about this factor

# Shares of a curve's range.
_STILL = 0.015  # it is at rest within this of its last value, which is about the width of a line
_STIRRING = 0.1  # it has left its rest
_ROUNDING = 1e-4  # a smaller step may be the solver's error


@dataclass(frozen=True)
class TimeCourse:
    """An array of times, and an array of values for each name. Several runs add a second axis."""

    times: Any
    columns: Mapping[str, Any]

    @property
    def end(self) -> float:
        return float(self.times[-1])


def _simulate(model: Model, **options: Any) -> TimeCourse:
    result = COMMANDS["simulate"].function()(model, **options)
    return TimeCourse(result.times, result.columns)


def _trial_run(model: Model, of: Sequence[str] | None, until: float) -> TimeCourse:
    return _simulate(model, of=of, until=until, points=POINTS, rtol=1e-6)


def random_runs(model: Model, of: Sequence[str] | None, until: float | None) -> TimeCourse:
    """Return a few seeded runs of a chain or a branching process."""
    return _simulate(model, of=of, until=until or _GENERATIONS[model.kind], runs=RUNS)


def time_course(model: Model, of: Sequence[str] | None, until: float | None) -> TimeCourse:
    """Return the solution; without a last time, until it has come to rest or gone round a few times."""
    if model.kind == "map":
        return _simulate(model, of=of, until=until or _GENERATIONS["map"])
    if until:
        return _simulate(model, of=of, until=until, points=POINTS)
    return _until_nothing_is_new(model, of)


def _until_nothing_is_new(model: Model, of: Sequence[str] | None) -> TimeCourse:
    """Return a run that is stretched or cut until what happens fills more than half of it."""
    runs: list[TimeCourse] = []
    until = 1.0
    may_look_ahead = range(_EARLY + 1)  # after these numbers of runs
    for _ in range(_ROUNDS):
        try:
            run = _trial_run(model, of, until)
        except (NotApplicable, TooLarge):
            if runs:
                break
            until /= _STRETCH**2
            if until < 1 / _BOUNDLESS:
                raise
            continue
        share = _eventful_share(run)
        if share is None and _grew(run, _BOUNDLESS):
            return _first_that_grew([*runs, run])
        if share is None or share <= 0.5:
            until = _next_end(until, share)
        elif len(runs) in may_look_ahead and _stirs_again(model, of, run):
            may_look_ahead = range(0)
            until *= _LOOK_AHEAD
        else:
            return run
        runs.append(run)
    return runs[-1]


def _next_end(until: float, share: float | None) -> float:
    """Return the next last time to try, to two digits."""
    factor = _STRETCH if share is None else _MARGIN * share
    return float(f"{until * factor:.2g}")


def _first_that_grew(runs: Sequence[TimeCourse]) -> TimeCourse:
    return next(run for run in runs if _grew(run, _TELLING_GROWTH))


def _grew(run: TimeCourse, factor: float) -> bool:
    start = max(abs(column[0]) for column in run.columns.values()) or 1.0
    return any(abs(column[-1]) > factor * start for column in run.columns.values())


def _stirs_again(model: Model, of: Sequence[str] | None, run: TimeCourse) -> bool:
    """Return whether what looks like rest is only a pause, as after the first wave of an epidemic."""
    if any(len(_turning_points(column)) >= _TURNS for column in run.columns.values()):
        return False
    try:
        longer = _trial_run(model, of, run.end * _LOOK_AHEAD)
    except (NotApplicable, TooLarge):
        return False
    for name, column in run.columns.items():
        afterwards = longer.columns[name][longer.times > run.end]
        if moves(column) and abs(afterwards - column[-1]).max() > _STIRRING * _range(column):
            return True
    return False


def _eventful_share(run: TimeCourse) -> float | None:
    """Return the share of a run after which nothing new happens; None if that is still to come."""
    import numpy as np

    until_rest = until_last_turn = 0.0
    for column in filter(moves, run.columns.values()):
        away = np.flatnonzero(abs(column - column[-1]) > _STILL * _range(column))
        until_rest = max(until_rest, (away[-1] + 1) / len(column))
        turns = _turning_points(column)
        if len(turns) >= _TURNS:
            until_last_turn = max(until_last_turn, turns[_TURNS - 1] / len(column))
    # Every curve ends near its last value, so it has to stay there for a fifth of the run.
    if until_rest < 0.8:
        return until_rest or 1.0
    return until_last_turn or None


def _turning_points(column: Any) -> Any:
    """Return the places at which a curve changes direction by more than rounding."""
    import numpy as np

    steps = np.diff(column)
    real_steps = np.flatnonzero(abs(steps) > _ROUNDING * _range(column))
    return real_steps[1:][np.diff(np.sign(steps[real_steps])) != 0]


def moves(column: Any) -> bool:
    """Return whether a column of numbers is other than constant."""
    return bool(_range(column) > 1e-9 * abs(column).max())


def _range(column: Any) -> float:
    return column.max() - column.min()
