"""How derived constants move as one parameter varies: K against r, and a filter against its mean input."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from derive._derivation import series, text
from derive._derivation.figures import Curve, Figure, Panel
from derive._errors import NotApplicable
from derive._numerics.evaluate import float_value, holds
from derive._sections.figures.values import region, required_values, tabulated

if TYPE_CHECKING:
    from derive._analyses.logistic import Logistic

_MOST_PARAMETERS = 8
_REACH = 3  # times the default value


def r_and_k(fit: Logistic) -> Figure:
    """One panel for the parameters that favour the population, and one for those that harm it."""
    model, where = fit._subject, region(fit)
    varied = [p for p in model.parameters if fit.r.has(p) or fit.K.has(p)][:_MOST_PARAMETERS]
    if not any(fit.r.has(p) and fit.K.has(p) for p in varied):
        raise NotApplicable("No parameter moves both r and K.")
    values = required_values(model, [fit.r, fit.K, where])
    r, K = (float_value(formula, values) or 0.0 for formula in (fit.r, fit.K))
    if min(r, K) <= 0 or not holds(where, values):
        raise NotApplicable("At the default values, r and K are not both positive.")
    import numpy as np

    factors = np.geomspace(1e-3, 1e3, 2001)
    middle = len(factors) // 2
    sides: tuple[list[Curve], list[Curve]] = ([], [])
    for p in varied:
        rs, Ks = tabulated([fit.r, fit.K], values, {p: float(values[p]) * factors}, where)
        harms = (rs[middle + 1] - rs[middle] or Ks[middle + 1] - Ks[middle]) < 0
        _add(sides[bool(harms)], Curve(rs, Ks, text("{}", p), group=sum(map(len, sides))))
    default = Curve([r], [K], style="filled points")
    labels = (text("{}", fit._named.r), text("{}", fit._named.K))
    panels = tuple(Panel(*labels, (*side, default), limits=(0, _REACH * r, 0, 2 * K)) for side in sides)
    caption = text(
        "{} against {} as one parameter varies and the others keep their default values (the point). "
        "Left: parameters that favour the population. Right: those that harm it.",
        *reversed(labels),
    )
    return Figure("r-and-k", caption, panels)


def _add(curves: list[Curve], new: Curve) -> None:
    """Parameters that trace the same curve share it."""
    for place, curve in enumerate(curves):
        if _coincide(curve, new):
            curves[place] = replace(curve, label=series([curve.label, new.label], ""))
            return
    curves.append(new)


def _coincide(first: Curve, second: Curve) -> bool:
    import numpy as np

    def sorted_points(curve: Curve) -> Any:
        points = np.array([curve.x, curve.y])
        points = points[:, np.isfinite(points).all(axis=0)]
        return points[:, np.lexsort(points[::-1])]

    (x, y), (u, v) = sorted_points(first), sorted_points(second)
    if not np.ptp(x) or not np.ptp(u):
        return not np.ptp(x) and not np.ptp(u)
    between = np.interp(u, x, y, left=np.nan, right=np.nan)
    return bool(np.nanmax(abs(between - v)) < 2e-3 * np.nanmedian(abs(v)))
