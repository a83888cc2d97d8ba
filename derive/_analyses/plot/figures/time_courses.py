"""Trajectories: of the model, of its reduction beside it, or of a few random runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from derive._analyses.plot.compute import RUNS, moves, random_runs, time_course
from derive._catalogue import COMMANDS
from derive._derivation import Text, text
from derive._derivation.figures import Curve, Figure, Panel
from derive._errors import NotApplicable, TooLarge
from derive._limits import Shown
from derive._model import Model, driving_formulas, initial_values
from derive._sections.figures.subject import Subject
from derive._sections.figures.values import MissingValues, required_values

_PANELS = 4  # of random runs, one species in each: two rows of two
_UNEQUAL = 12  # a curve that is lower than the highest by this factor would lie flat along the axis


def trajectories(subject: Subject) -> Figure:
    """Return the figure of the species against time."""
    model = subject.model
    if model.kind not in COMMANDS["simulate"].kinds:
        raise NotApplicable("A life table has no trajectories.")
    of, until = subject.options.get("of"), subject.options.get("until")
    reduced = _reduced_model(subject)
    _require_values(model)
    if model.kind in ("chain", "branching"):
        return _random_runs(model, of, until)
    return _solution(model, reduced, of, until)


def _reduced_model(subject: Subject) -> Model | None:
    """Return the reduced model, if the model asks for one and that can be had."""
    if not (subject.model.fast or subject.model.small) or "reduce" in subject.refusals:
        return None
    try:
        return subject.result("reduce").model
    except (NotApplicable, TooLarge):
        return None


def _require_values(model: Model) -> None:
    """Raise MissingValues with all that a simulation lacks, initial values too."""
    is_fed = model.offspring or any(not reaction.reactants for reaction in model.reactions)
    unstarted = [] if model.initial or is_fed else [x.name for x in model.species[:1]]
    try:
        required_values(model, _formulas_of(model))
    except MissingValues as missing:
        raise MissingValues([*missing.names, *unstarted]) from None
    if unstarted:
        raise MissingValues(unstarted)


def _formulas_of(model: Model) -> list[sp.Basic]:
    """Return every formula that a simulation evaluates."""
    formulas = [*dict.fromkeys(driving_formulas(model)), *initial_values(model).values()]
    if model.offspring is not None:
        formulas += model.offspring.arguments
    return formulas


def _solution(model: Model, reduced: Model | None, of: Sequence[str] | None, until: float | None) -> Figure:
    run = time_course(model, of or None, until)
    names = of or [x.name for x in model.species]
    columns = dict(zip(names, run.columns.values(), strict=True))
    if of:
        changing = shown = list(columns)
    else:
        changing = _changing(columns)
        shown = changing[: Shown.LISTED]
    solid = {
        name: Curve(run.times, columns[name], _label(model, name), group=group)
        for group, name in enumerate(shown)
    }
    dashed = _reduced_curves(reduced, shown, run.end)
    subject = "The full model (solid) and the reduced one (dashed)" if dashed else "The solution"
    caption = f"{subject} at the default values"
    if len(shown) < len(changing):
        caption += f", for the first {len(shown)} species that change"
    return Figure("trajectories", text("{}.", caption), _panels(model, solid, dashed))


def _changing(columns: Mapping[str, Any]) -> list[str]:
    names = [name for name, column in columns.items() if moves(column)]
    if not names:
        raise NotApplicable("Nothing changes from the initial values.", "Give others, as in --set X=1.")
    return names


def _reduced_curves(reduced: Model | None, shown: Sequence[str], until: float) -> dict[str, Curve]:
    """Return a dashed curve, in the same colour, for each of the shown names that the reduced model has."""
    if reduced is None or not reduced.initial:
        return {}
    names = [name for name in shown if name in reduced]
    if not names:
        return {}
    run = time_course(reduced, names, until)
    return {
        name: Curve(run.times, run.columns[name], style="dashed", group=shown.index(name)) for name in names
    }


def _panels(model: Model, solid: Mapping[str, Curve], dashed: Mapping[str, Curve]) -> tuple[Panel, ...]:
    """Return a panel of the tall curves, and a second one if some are much lower."""
    heights = {name: max(map(abs, curve.y)) for name, curve in solid.items()}
    tall: list[Curve] = []
    low: list[Curve] = []
    for name, curve in solid.items():
        curves = tall if heights[name] * _UNEQUAL >= max(heights.values()) else low
        curves.append(curve)
        if name in dashed:
            curves.append(dashed[name])
    return tuple(Panel(text("{}", model._time), (), tuple(curves)) for curves in (tall, low) if curves)


def _random_runs(model: Model, of: Sequence[str] | None, until: float | None) -> Figure:
    runs = random_runs(model, of, until)
    names = list(runs.columns) if of else list(runs.columns)[:_PANELS]
    panels = []
    for name in names:
        curves = tuple(
            Curve(runs.times, path, group=group) for group, path in enumerate(runs.columns[name].T)
        )
        panels.append(Panel(text("{}", model._time), _label(model, name), curves))
    return Figure("trajectories", text("{} random runs at the default values.", RUNS), tuple(panels))


def _label(model: Model, name: str) -> Text:
    """Return the model's own symbol of this name, or a new one for a shorthand."""
    if name in model and model[name].is_Symbol:
        return text("{}", model[name])
    return text("{}", sp.Symbol(name))
