"""The figure of the spectra."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from derive._derivation import joined, text
from derive._derivation.figures import Curve, Figure, Panel
from derive._errors import NotApplicable
from derive._limits import Shown
from derive._sections.figures.frequencies import frequency_axis
from derive._sections.figures.values import region, required_values, tabulated

if TYPE_CHECKING:
    from derive._analyses.noise import Noise


def spectrum(result: Noise) -> Figure:
    """Return the spectra at the default values. Species with the same spectrum share a curve."""
    import numpy as np

    species: dict[sp.Expr, list[sp.Symbol]] = {}
    for x, formula in result.spectrum.items():
        if formula != 0:
            species.setdefault(formula, []).append(x)
    formulas = list(species)[: Shown.LISTED]
    omega, where = result.frequency, region(result)
    values = required_values(result._subject, [*formulas, where]) | (result._point.values or {})
    if not formulas or not sp.Tuple(*formulas).free_symbols <= {omega, *values}:
        raise NotApplicable("The spectrum has no formula to draw.")

    # The axis is laid about the frequencies at which a decade holds the most variance.
    wide = np.geomspace(1e-15, 1e15, 3001)
    per_decade = tabulated(formulas, values, {omega: wide}, where) * wide
    if np.isnan(per_decade).all(axis=1).any():
        raise NotApplicable("At the default values the equilibrium is not stable.")
    axis = frequency_axis(wide[np.nanargmax(per_decade, axis=1)])
    table = tabulated(formulas, values, {omega: axis}, where)
    curves = tuple(Curve(axis, table[k], joined(species[f], ""), group=k) for k, f in enumerate(formulas))
    panel = Panel(text("{}", omega), text("power"), curves, logarithmic="xy")
    return Figure("spectrum", text("The spectrum of the fluctuations at the default values."), (panel,))
