"""The figures of several models as one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from derive._derivation import Text, joined, text
from derive._derivation.figures import Curve, Figure, Panel


def overlaid(names: Sequence[str], figures: Sequence[Figure], caption: Text) -> Figure:
    """Return the figures laid panel upon panel, with each curve under its model's name."""
    stacks = zip(*(figure.panels for figure in figures), strict=True)
    return Figure(figures[0].name, caption, tuple(_merged(names, stack) for stack in stacks))


def side_by_side(names: Sequence[str], figures: Sequence[Figure]) -> Figure:
    """Return one figure with the panels of all, each with its model's name as a title."""
    panels: list[Panel] = []
    for name, figure in zip(names, figures, strict=True):
        panels += [replace(panel, title=name) for panel in figure.panels]
    captions = dict.fromkeys(figure.caption for figure in figures)
    return Figure(figures[0].name, text(" ".join("{}" for _ in captions), *captions), tuple(panels))


def _merged(names: Sequence[str], panels: Sequence[Panel]) -> Panel:
    return Panel(
        joined(dict.fromkeys(panel.x_label for panel in panels), "or"),
        joined(dict.fromkeys(panel.y_label for panel in panels), "or"),
        _named_curves(names, panels),
        logarithmic=panels[0].logarithmic,
        limits=_enclosing_limits(panels),
    )


def _named_curves(names: Sequence[str], panels: Sequence[Panel]) -> tuple[Curve, ...]:
    """Return the curves, each in its own colour. Every other model is dashed, as curves may coincide."""
    curves: list[Curve] = []
    group = 0
    for place, (name, panel) in enumerate(zip(names, panels, strict=True)):
        for curve in panel.curves:
            if curve.style in ("filled points", "open points"):
                curves.append(curve)
                continue
            label = text("{}: {}", name, curve.label) if curve.label else text("{}", name)
            style = "dashed" if place % 2 and curve.style == "solid" else curve.style
            curves.append(replace(curve, label=label, style=style, group=group))
            group += 1
    return tuple(curves)


def _enclosing_limits(panels: Sequence[Panel]) -> tuple[float, float, float, float] | None:
    limits = [panel.limits for panel in panels if panel.limits]
    if len(limits) < len(panels):
        return None
    left, right, bottom, top = zip(*limits, strict=True)
    return min(left), max(right), min(bottom), max(top)
