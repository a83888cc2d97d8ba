"""The phase line of one equation, the cobweb of one map, and the phase plane of two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp

from derive._analyses.plot.compute import POINTS, time_course
from derive._budget import require_in_time
from derive._catalogue import COMMANDS
from derive._derivation import notation, text
from derive._derivation.figures import Arrow, Curve, Figure, Guide, Panel
from derive._errors import NotApplicable, TooLarge
from derive._model import Delayed, Model, Shifted, initial_values
from derive._numerics.evaluate import float_value
from derive._sections.figures.subject import Subject
from derive._sections.figures.values import Values, required_values, tabulated
from derive._theory.equilibria import NumericalEquilibrium, numerical_equilibria
from derive._theory.system import System
from derive._theory.working import independent_system

_MARGIN = 0.25  # of an axis's range, beyond the last equilibrium
_ARROWS = 11  # along each side of the plane
_MESH = 160  # points along each side, between which the nullclines are interpolated
_COBWEB = 20  # generations
_LEGEND = "Filled points are stable equilibria, and open ones are not."

Span = tuple[float, float]


@dataclass(frozen=True)
class _Portrait:
    """A system of one or two variables, with its equilibria at the default values."""

    system: System
    values: Values
    equilibria: Sequence[NumericalEquilibrium]

    def tabulated(self, formulas: Sequence[sp.Expr], grid: dict[sp.Symbol, Any]) -> Any:
        """Return the formulas on the grid, with NaN where an eliminated species would be negative."""
        eliminated = self.system.eliminated.items()
        feasible = sp.And(*(formula >= 0 for x, formula in eliminated if x.is_nonnegative))
        return tabulated(formulas, self.values, grid, feasible)

    def coordinates(self, x: sp.Symbol) -> list[float]:
        return [equilibrium.point[x] for equilibrium in self.equilibria]

    def points(self, x: sp.Symbol, y: sp.Symbol | None) -> list[Curve]:
        """Return the marks of the stable equilibria and of the others. Without `y` they lie on the axis."""
        styles: dict[bool, Literal["filled points", "open points"]] = {
            True: "filled points",
            False: "open points",
        }
        curves = []
        for stable, style in styles.items():
            points = [
                equilibrium.point for equilibrium in self.equilibria if bool(equilibrium.stable) == stable
            ]
            if points:
                heights = [0.0 if y is None else point[y] for point in points]
                curves.append(Curve([point[x] for point in points], heights, style=style))
        return curves


def phase(subject: Subject) -> Figure:
    """Return the phase portrait of the model, after its conservation laws and its reduction."""
    model = subject.model
    COMMANDS["equilibria"].verify_suits(model.kind)
    require_in_time(["reduce"], subject.refusals)
    system = independent_system(model)
    simulated = subject.result("reduce").model if model.fast or model.small else model
    rhs = sp.Tuple(*system.equations.values())
    if len(system.variables) not in (1, 2) or rhs.has(Delayed, Shifted, system.model._time):
        raise NotApplicable("A phase portrait needs one or two variables, and no delay or forcing.")
    values = required_values(system.model, [*rhs, *system.eliminated.values()])
    numerical = numerical_equilibria(system)
    # Where the values conserve a further sum, the plane holds a continuum and no isolated point.
    isolated = numerical.equilibria if numerical and not numerical.further_totals else ()
    portrait = _Portrait(system, values, isolated)
    if len(system.variables) == 1:
        return _one_variable(portrait)
    return _phase_plane(portrait, _orbit(system, simulated, subject.options.get("until")))


def _span(x: sp.Symbol, marks: Sequence[float]) -> Span:
    """Return the range of an axis that shows 0 and the marks, with some room where x can go."""
    low, high = min([0.0, *marks]), max([0.0, *marks])
    room = _MARGIN * (high - low) or 1.0
    if x.is_nonnegative:
        return low, high + room
    return low - room, high + room


def _one_variable(portrait: _Portrait) -> Figure:
    import numpy as np

    ((x, rhs),) = portrait.system.equations.items()
    start = float_value(initial_values(portrait.system.model).get(x, sp.S.Zero), portrait.values) or 0.0
    marks = portrait.coordinates(x)
    grid = np.linspace(*_span(x, marks if any(marks) else [start]), POINTS)
    (heights,) = portrait.tabulated([rhs], {x: grid})
    if np.isnan(heights).all():
        raise NotApplicable("The equation has no values to draw.")
    if not portrait.system.is_map:
        return _phase_line(portrait, grid, heights)
    # The axes of a cobweb are alike, so they are lengthened, up to threefold, to hold the top of the map.
    end = max(grid[-1], min(1.1 * float(np.nanmax(heights)), 3 * grid[-1]))
    return _cobweb(portrait, np.linspace(grid[0], end, POINTS), start)


def _phase_line(portrait: _Portrait, grid: Any, rates: Any) -> Figure:
    """Return dx/dt against x, with an arrow midway between each two equilibria."""
    import numpy as np

    ((x, rhs),) = portrait.system.equations.items()
    ends = sorted({grid[0], *portrait.coordinates(x), grid[~np.isnan(rates)][-1]})
    middles = np.convolve(ends, [0.5, 0.5], "valid")
    (speeds,) = tabulated([rhs], portrait.values, {x: middles})
    panel = Panel(
        text("{}", x),
        text("{}", notation.derivative(x, portrait.system.model._time)),
        (Curve(grid, rates), *portrait.points(x, None)),
        (Guide("y", 0.0),),
        tuple(
            Arrow(at, 0.0, speed, 0.0) for at, speed in zip(middles, speeds, strict=True) if abs(speed) > 0
        ),
    )
    return Figure("phase", text("The phase line at the default values. {}", _LEGEND), (panel,))


def _cobweb(portrait: _Portrait, grid: Any, start: float) -> Figure:
    """Return the map and the diagonal, with the first generations as steps between them."""
    import numpy as np

    ((x, rhs),) = portrait.system.equations.items()
    (following,) = portrait.tabulated([rhs], {x: grid})
    path = [start]
    while len(path) < _COBWEB:
        value = float_value(rhs, {**portrait.values, x: path[-1]})
        if value is None:
            break
        path.append(value)
        if not grid[0] <= value <= grid[-1]:
            break
    corners = np.repeat(path, 2)
    curves = (
        Curve(grid, following),
        Curve(grid, grid, style="faint", group=7),
        Curve(corners[:-1], corners[1:], style="faint", group=1),
        *portrait.points(x, x),
    )
    limits = (grid[0], grid[-1], grid[0], grid[-1])
    panel = Panel(text("{}", Shifted(x, 0)), text("{}", Shifted(x, 1)), curves, limits=limits)
    return Figure("phase", text("The map at the default values, with its first steps. {}", _LEGEND), (panel,))


def _orbit(system: System, model: Model | None, until: float | None) -> list[Any]:
    """Return the values of each of the system's variables along the model's solution, if it has one."""
    if model is None or not model.initial:
        return []
    try:
        return list(time_course(model, [x.name for x in system.variables], until).columns.values())
    except (NotApplicable, TooLarge):
        return []


def _phase_plane(portrait: _Portrait, orbit: Sequence[Any]) -> Figure:
    x, y = portrait.system.variables
    x_marks, y_marks = portrait.coordinates(x), portrait.coordinates(y)
    orbits = []
    caption = "The phase plane at the default values, with the nullclines (dashed)"
    if orbit:
        x_marks += [orbit[0].min(), orbit[0].max()]
        y_marks += [orbit[1].min(), orbit[1].max()]
        orbits.append(
            Curve(orbit[0], orbit[1], style="faint" if portrait.system.is_map else "solid", group=2)
        )
        caption += " and one orbit"
    spans = (_span(x, x_marks), _span(y, y_marks))
    panel = Panel(
        text("{}", x),
        text("{}", y),
        (*_nullclines(portrait, spans), *orbits, *portrait.points(x, y)),
        arrows=_arrows(portrait, spans),
        limits=(*spans[0], *spans[1]),
    )
    return Figure("phase", text("{}. {}", caption, _LEGEND), (panel,))


def _vector_field(
    portrait: _Portrait, spans: Sequence[Span], count: int, inset: float
) -> tuple[Any, Any, Any]:
    """Return x, y and the two rates of change on a mesh that keeps a share `inset` from the edges."""
    import numpy as np

    system = portrait.system
    x, y = system.variables
    changes = [rhs - variable if system.is_map else rhs for variable, rhs in system.equations.items()]
    shares = np.linspace(inset, 1 - inset, count)
    xs, ys = np.meshgrid(*(low + shares * (high - low) for low, high in spans))
    return xs, ys, portrait.tabulated(changes, {x: xs, y: ys})


def _arrows(portrait: _Portrait, spans: Sequence[Span]) -> tuple[Arrow, ...]:
    import numpy as np

    xs, ys, (dxs, dys) = _vector_field(portrait, spans, _ARROWS, 0.5 / _ARROWS)
    arrows = map(Arrow, xs.flat, ys.flat, dxs.flat, dys.flat)
    return tuple(arrow for arrow in arrows if np.hypot(arrow.dx, arrow.dy) > 0)


def _nullclines(portrait: _Portrait, spans: Sequence[Span]) -> list[Curve]:
    """Return the lines on which each variable stands still. The axes themselves are left out."""
    system = portrait.system
    xs, ys, changes = _vector_field(portrait, spans, _MESH, 1e-6)
    curves = []
    for group, variable in enumerate(system.variables):
        points = _zero_level(xs, ys, changes[group])
        if len(points) == 0:
            continue
        if system.is_map:
            change = notation.difference(variable)
        else:
            change = notation.derivative(variable, system.model._time)
        curves.append(
            Curve(points[:, 0], points[:, 1], text("{}", notation.equals(change, 0)), "dashed", group)
        )
    return curves


def _zero_level(xs: Any, ys: Any, heights: Any) -> Any:
    """Return the points of the lines on which the height is zero, with a row of NaN after each line."""
    import contourpy
    import numpy as np

    lines: Any = contourpy.contour_generator(xs, ys, np.ma.masked_invalid(heights)).lines(0.0)
    return np.concatenate([np.empty((0, 2)), *(np.vstack([line, [np.nan, np.nan]]) for line in lines)])
