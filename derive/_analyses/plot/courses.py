"""Trajectories: of the model, of its reduction beside it, or of a few random runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from derive._derivation import Text, text
from derive._derivation.figures import Curve, Figure, Panel
from derive._errors import NotApplicable, TooLarge
from derive._model import Model, initial_values
from derive._sections.figures.values import MissingValues, required_values

if TYPE_CHECKING:
    from derive._analyses.simulate import Simulate

_POINTS = 400
_MOST_CURVES = 6
_RUNS = 8
_GENERATIONS = {"map": 40, "chain": 40, "branching": 12}
_TRIES = 10
_STRETCH = 4
_STILL = 0.015  # of a curve's range
_STIRRING = 0.1  # of a curve's range
_LOOK_AHEAD = 20
_EARLY = 3  # tries within which rest may be only a pause
_TURNS = 9
_BOUNDLESS = 1e9
_UNEQUAL = 12  # curves whose heights differ by this factor get a panel each


def trajectories(
    model: Model, reduced: Model | None, of: Sequence[str] | None, until: float | None
) -> Figure:
    _verify_values(model)
    if model.kind in ("chain", "branching"):
        return _random_runs(model, of, until)
    names = list(of or [x.name for x in model.species])
    run = course(model, names if of else None, until)
    moving = {
        name: key for name, key in zip(names, run.columns, strict=True) if of or _moves(run.columns[key])
    }
    if not moving:
        raise NotApplicable("Nothing changes from the initial values.", "Give others, as in --set X=1.")
    shown = list(moving)[: None if of else _MOST_CURVES]
    groups = [
        [Curve(run.times, run.columns[moving[n]], _label(model, n), group=k)] for k, n in enumerate(shown)
    ]
    caption = "The solution at the default values"
    if reduced is not None and reduced.initial and (known := [name for name in shown if name in reduced]):
        slow = course(reduced, known, float(run.times[-1]))
        for name in known:
            place = shown.index(name)
            groups[place].append(Curve(slow.times, slow.columns[name], style="dashed", group=place))
        caption = "The full model (solid) and the reduced one (dashed) at the default values"
    caption += f", for the first {len(shown)} species that change" * (len(shown) < len(moving))
    return Figure("trajectories", text("{}.", caption), _panels(model, groups))


def _verify_values(model: Model) -> None:
    laws = [*(draw.law for draw in model.draws), *model.random.values(), *filter(None, [model.offspring])]
    rates = {r.rate if r.constant is None else r.constant for r in model.reactions}
    rules = [*rates, *model.equations.values(), *model.updates.values()]
    rules += [argument for law in laws for argument in law.arguments]
    fed = model.offspring or any(not reaction.reactants for reaction in model.reactions)
    unstarted = [] if model.initial or fed else [x.name for x in model.species[:1]]
    try:
        required_values(model, [*rules, *initial_values(model).values()])
    except MissingValues as missing:
        raise MissingValues([*missing.names, *unstarted]) from None
    if unstarted:
        raise MissingValues(unstarted)


def _label(model: Model, name: str) -> Text:
    return text("{}", model[name] if name in model and model[name].is_Symbol else sp.Symbol(name))


def _moves(column: Any) -> bool:
    return bool(column.max() - column.min() > 1e-9 * abs(column).max())


def _panels(model: Model, groups: Sequence[Sequence[Curve]]) -> tuple[Panel, ...]:
    """Curves that would lie flat along the axis go into a second panel."""
    heights = [max(map(abs, group[0].y)) for group in groups]
    tall = [height * _UNEQUAL >= max(heights) for height in heights]
    panels = []
    for wanted in (True, False):
        curves = [c for group, is_tall in zip(groups, tall, strict=True) if is_tall == wanted for c in group]
        panels += [Panel(text("{}", model._time), (), tuple(curves))] if curves else []
    return tuple(panels)


def _random_runs(model: Model, of: Sequence[str] | None, until: float | None) -> Figure:
    from derive._analyses.simulate import simulate

    run = simulate(model, of=of, until=until or _GENERATIONS[model.kind], runs=_RUNS)
    panels = tuple(
        Panel(
            text("{}", model._time),
            _label(model, name),
            tuple(Curve(run.times, path, group=k) for k, path in enumerate(column.T)),
        )
        for name, column in list(run.columns.items())[: None if of else 4]
    )
    return Figure("trajectories", text("{} random runs at the default values.", _RUNS), panels)


def course(model: Model, of: Sequence[str] | None, until: float | None) -> Simulate:
    """The solution; without a last time, until it has come to rest or gone round a few times."""
    from derive._analyses.simulate import simulate

    if model.kind == "map":
        return simulate(model, of=of, until=until or _GENERATIONS["map"])
    if until:
        return simulate(model, of=of, until=until, points=_POINTS)
    runs: list[Simulate] = []
    last, looked_ahead = 1.0, False
    for _ in range(_TRIES):
        try:
            run = simulate(model, of=of, until=last, points=_POINTS, rtol=1e-6)
        except (NotApplicable, TooLarge):
            if runs:
                break
            last /= _STRETCH**2
            if last < 1 / _BOUNDLESS:
                raise
            continue
        share = _telling_share(list(run.columns.values()))
        if share is None and _grew(run, _BOUNDLESS):
            return next((early for early in runs if _grew(early, 10)), run)
        if share is not None and share > 0.5:
            if looked_ahead or len(runs) > _EARLY or not _stirs_again(model, of, run):
                return run
            looked_ahead, last = True, last * _LOOK_AHEAD
            runs.append(run)
            continue
        runs.append(run)
        last = float(f"{last * (_STRETCH if share is None else 1.3 * share):.2g}")
    return runs[-1]


def _stirs_again(model: Model, of: Sequence[str] | None, run: Simulate) -> bool:
    """Whether what looks like rest is only a pause, as after the first wave of an epidemic."""
    from derive._analyses.simulate import simulate

    if any(_turns(column).size >= _TURNS for column in run.columns.values()):
        return False
    try:
        later = simulate(model, of=of, until=run.times[-1] * _LOOK_AHEAD, points=_POINTS, rtol=1e-6)
    except (NotApplicable, TooLarge):
        return False
    return any(
        abs(later.columns[name][later.times > run.times[-1]] - column[-1]).max() > _STIRRING * span
        for name, column in run.columns.items()
        if _moves(column) and (span := column.max() - column.min())
    )


def _turns(column: Any) -> Any:
    """Where a curve changes direction by more than rounding."""
    import numpy as np

    steps = np.diff(column)
    marked = np.flatnonzero(abs(steps) > 1e-4 * np.ptp(column))
    return marked[1:][np.diff(np.sign(steps[marked])) != 0]


def _grew(run: Simulate, factor: float) -> bool:
    start = max(abs(column[0]) for column in run.columns.values()) or 1.0
    return any(abs(column[-1]) > factor * start for column in run.columns.values())


def _telling_share(columns: Sequence[Any]) -> float | None:
    """The part of a run after which nothing new happens; None if that is still to come."""
    import numpy as np

    rest = cycles = 0.0
    for column in filter(_moves, columns):
        span = np.ptp(column)
        away = np.flatnonzero(abs(column - column[-1]) > _STILL * span)
        rest = max(rest, (away[-1] + 1) / len(column))
        turns = _turns(column)
        cycles = max(cycles, turns[_TURNS - 1] / len(column) if len(turns) >= _TURNS else 0.0)
    if rest < 0.8:
        return rest or 1.0
    return cycles or None
