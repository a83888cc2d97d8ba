"""K against r as one parameter varies."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from derive._derivation import joined, text
from derive._derivation.figures import Curve, Figure, Panel
from derive._errors import NotApplicable
from derive._limits import Shown
from derive._numerics.evaluate import float_value, holds
from derive._sections.figures.values import region, required_values, tabulated

if TYPE_CHECKING:
    from derive._analyses.logistic import Logistic

_RANGE = 1e3  # the factor by which a parameter goes below and above its default value
_POINTS = 2001  # on a curve; odd, so that the middle one is at the default value
_R_AXIS, _K_AXIS = 3, 2  # how far each axis reaches, in units of the default value
_SAME_CURVE = 2e-3  # a relative distance between two curves that the width of a line covers


def r_and_k(result: Logistic) -> Figure:
    """Return a figure with a panel for the parameters that favour the population, and one for the others."""
    varied = list(result.effects)[: 2 * Shown.LISTED]
    if not any(result.r.has(p) and result.K.has(p) for p in varied):
        raise NotApplicable("No parameter moves both r and K.")
    where = region(result)
    values = required_values(result._subject, [result.r, result.K, where])
    r, K = (float_value(formula, values) or 0.0 for formula in (result.r, result.K))
    if min(r, K) <= 0 or not holds(where, values):
        raise NotApplicable("At the default values, r and K are not both positive.")

    default = Curve([r], [K], style="filled points")
    r_label, K_label = text("{}", result._named.r), text("{}", result._named.K)
    limits = (0, _R_AXIS * r, 0, _K_AXIS * K)
    panels = tuple(
        Panel(r_label, K_label, (*curves, default), limits=limits)
        for curves in _favouring_and_harming(result, varied, values, where)
    )
    caption = text(
        "{} against {} as one parameter varies and the others keep their default values (the point). "
        "Left: parameters that favour the population. Right: those that harm it.",
        K_label,
        r_label,
    )
    return Figure("r-and-k", caption, panels)


def _favouring_and_harming(
    result: Logistic, varied: list[sp.Symbol], values: dict[sp.Symbol, sp.Expr], where: sp.Basic
) -> tuple[list[Curve], list[Curve]]:
    """Return the curve of each parameter. One harms if it lowers r, or leaves r alone and lowers K."""
    import numpy as np

    factors = np.geomspace(1 / _RANGE, _RANGE, _POINTS)
    middle = _POINTS // 2
    favouring: list[Curve] = []
    harming: list[Curve] = []
    for parameter in varied:
        r, K = tabulated([result.r, result.K], values, {parameter: float(values[parameter]) * factors}, where)
        change = r[middle + 1] - r[middle] or K[middle + 1] - K[middle]
        curve = Curve(r, K, text("{}", parameter), group=len(favouring) + len(harming))
        _add(harming if change < 0 else favouring, curve)
    return favouring, harming


def _add(curves: list[Curve], new: Curve) -> None:
    """Add the curve to the list, or only its label if another parameter traces the same one."""
    for place, curve in enumerate(curves):
        if _coincide(curve, new):
            curves[place] = replace(curve, label=joined([curve.label, new.label], ""))
            return
    curves.append(new)


def _coincide(first: Curve, second: Curve) -> bool:
    import numpy as np

    def sorted_points(curve: Curve) -> Any:
        points = np.array([curve.x, curve.y])
        points = points[:, np.isfinite(points).all(axis=0)]
        return points[:, np.lexsort(points[::-1])]

    (x, y), (u, v) = sorted_points(first), sorted_points(second)
    if not np.ptp(x) or not np.ptp(u):  # a vertical line, of a parameter that leaves r alone
        return not np.ptp(x) and not np.ptp(u)
    first_at_u = np.interp(u, x, y, left=np.nan, right=np.nan)
    return bool(np.nanmax(abs(first_at_u - v)) < _SAME_CURVE * np.nanmedian(abs(v)))
