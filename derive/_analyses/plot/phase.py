"""The phase line of one equation and the phase plane of two."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import sympy as sp

from derive._analyses.equilibria import NumericalEquilibrium, numerical_equilibria
from derive._analyses.plot.courses import course
from derive._derivation import notation, text
from derive._derivation.figures import Arrow, Curve, Figure, Guide, Panel
from derive._errors import NotApplicable, TooLarge
from derive._model import Delayed, Model, Shifted, initial_values
from derive._numerics.evaluate import float_value
from derive._sections.figures.values import Values, required_values, tabulated
from derive._theory.system import System

_MARGIN = 0.25
_ARROWS = 11
_COBWEB = 20
_POINTS = "Filled points are stable equilibria, and open ones are not."


def phase(system: System, moving: Model | None, until: float | None) -> Figure:
    """`moving` is the model whose solution is drawn in the plane: the reduced one, if the system is."""
    rules = sp.Tuple(*system.equations.values())
    if len(system.variables) not in (1, 2) or rules.has(Delayed, Shifted, system.model._time):
        raise NotApplicable("A phase portrait needs one or two variables, and no delay or forcing.")
    values = required_values(system.model, [*rules, *system.eliminated.values()])
    found = numerical_equilibria(system) or ()
    if len(system.variables) == 1:
        return _line(system, values, found)
    return _plane(system, values, found, _orbit(system, moving, until))


def _feasible(system: System) -> sp.Basic:
    return sp.And(*(formula >= 0 for x, formula in system.eliminated.items() if x.is_nonnegative))


def _span(x: sp.Symbol, marks: Sequence[float]) -> tuple[float, float]:
    low, high = min([0.0, *marks]), max([0.0, *marks])
    room = _MARGIN * (high - low) or 1.0
    return low - room * (not x.is_nonnegative), high + room


def _points(found: Sequence[NumericalEquilibrium], x: sp.Symbol, y: sp.Symbol | None) -> list[Curve]:
    return [
        Curve(
            [e.point[x] for e in some],
            [0.0 if y is None else e.point[y] for e in some],
            style="filled points" if stable else "open points",
        )
        for stable in (True, False)
        if (some := [e for e in found if bool(e.stable) == stable])
    ]


def _line(system: System, values: Values, found: Sequence[NumericalEquilibrium]) -> Figure:
    import numpy as np

    ((x, rule),) = system.equations.items()
    start = float_value(initial_values(system.model).get(x, sp.S.Zero), values) or 0.0
    marks = [e.point[x] for e in found]
    grid = np.linspace(*_span(x, marks if any(marks) else [start]), 400)
    (change,) = tabulated([rule], values, {x: grid}, _feasible(system))
    if np.isnan(change).all():
        raise NotApplicable("The equation has no values to draw.")
    if system.is_map:
        return _cobweb(system, values, found, start, float(np.nanmax(change)), grid)
    ends = sorted({grid[0], *marks, grid[~np.isnan(change)][-1]})
    middles = np.convolve(ends, [0.5, 0.5], "valid")
    (speeds,) = tabulated([rule], values, {x: middles})
    panel = Panel(
        text("{}", x),
        text("{}", notation.derivative(x, system.model._time)),
        (Curve(grid, change), *_points(found, x, None)),
        (Guide("y", 0.0),),
        tuple(Arrow(at, 0.0, v, 0.0) for at, v in zip(middles, speeds, strict=True) if abs(v) > 0),
    )
    return Figure("phase", text("The phase line at the default values. {}", _POINTS), (panel,))


def _cobweb(
    system: System, values: Values, found: Sequence[NumericalEquilibrium], start: float, top: float, grid: Any
) -> Figure:
    import numpy as np

    ((x, rule),) = system.equations.items()
    grid = np.linspace(grid[0], max(grid[-1], min(1.1 * top, 3 * grid[-1])), len(grid))
    (following,) = tabulated([rule], values, {x: grid}, _feasible(system))
    path = [start]
    while len(path) < _COBWEB and (then := float_value(rule, {**values, x: path[-1]})) is not None:
        path.append(then)
        if not grid[0] <= then <= grid[-1]:
            break
    corners = np.repeat(path, 2)
    curves = [Curve(grid, following), Curve(grid, grid, style="faint", group=7)]
    curves += [Curve(corners[:-1], corners[1:], style="faint", group=1), *_points(found, x, x)]
    across, up = (text("{}", Shifted(x, n)) for n in (0, 1))
    panel = Panel(across, up, tuple(curves), limits=(grid[0], grid[-1], grid[0], grid[-1]))
    return Figure("phase", text("The map at the default values, with its first steps. {}", _POINTS), (panel,))


def _orbit(system: System, model: Model | None, until: float | None) -> list[Any]:
    if model is not None and model.initial:
        with suppress(NotApplicable, TooLarge):
            return list(course(model, [x.name for x in system.variables], until).columns.values())
    return []


def _plane(system: System, values: Values, found: Sequence[NumericalEquilibrium], orbit: list[Any]) -> Figure:
    import numpy as np

    x, y = system.variables
    paths = orbit or [np.zeros(1)] * 2
    spans = [
        _span(z, [*(e.point[z] for e in found), path.min(), path.max()])
        for z, path in zip((x, y), paths, strict=True)
    ]
    changes = [rule - z if system.is_map else rule for z, rule in system.equations.items()]

    def field(count: int, inset: float) -> tuple[Any, Any, Any]:
        shares = np.linspace(inset, 1 - inset, count)
        across, up = np.meshgrid(*(low + shares * (high - low) for low, high in spans))
        return across, up, tabulated(changes, values, {x: across, y: up}, _feasible(system))

    across, up, speeds = field(160, 1e-6)
    curves = []
    for group, (z, speed) in enumerate(zip((x, y), speeds, strict=True)):
        change = notation.difference(z) if system.is_map else notation.derivative(z, system.model._time)
        if len(line := _zero_level(across, up, speed)):
            curves.append(
                Curve(line[:, 0], line[:, 1], text("{}", notation.equals(change, 0)), "dashed", group)
            )
    curves += (
        [Curve(orbit[0], orbit[1], style="faint" if system.is_map else "solid", group=2)] if orbit else []
    )
    across, up, speeds = field(_ARROWS, 0.5 / _ARROWS)
    places = zip(across.flat, up.flat, speeds[0].flat, speeds[1].flat, strict=True)
    panel = Panel(
        text("{}", x),
        text("{}", y),
        (*curves, *_points(found, x, y)),
        arrows=tuple(Arrow(*place) for place in places if np.hypot(*place[2:]) > 0),
        limits=(*spans[0], *spans[1]),
    )
    words = "The phase plane at the default values, with the nullclines (dashed)"
    return Figure("phase", text("{}. {}", words + " and one orbit" * bool(orbit), _POINTS), (panel,))


def _zero_level(across: Any, up: Any, height: Any) -> Any:
    """The points of the lines on which the height is zero, with a row of NaN between two lines."""
    import contourpy
    import numpy as np

    lines: Any = contourpy.contour_generator(across, up, np.ma.masked_invalid(height)).lines(0.0)
    return np.concatenate([np.empty((0, 2)), *(np.vstack([line, [np.nan] * 2]) for line in lines)])
