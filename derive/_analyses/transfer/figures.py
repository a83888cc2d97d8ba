"""Functions of the frequency: the Bode plot and the spectrum."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from derive._derivation import notation, series, text
from derive._derivation.figures import Curve, Figure, Guide, Panel
from derive._errors import NotApplicable
from derive._model import symbols_in
from derive._sections.figures.values import region, required_values, tabulated

if TYPE_CHECKING:
    from derive._analyses.noise import Noise
    from derive._analyses.transfer import Transfer

_MOST_CURVES = 4
_REACH = 100  # how far the axis runs past the frequencies of interest
_POINTS = 600


def _grid(marks: Sequence[float | None], discrete: bool = False) -> Any:
    import numpy as np

    known = [mark for mark in marks if mark and np.isfinite(mark)] or [1.0]
    return np.geomspace(min(known) / _REACH, np.pi if discrete else max(known) * _REACH, _POINTS)


def bode(result: Transfer, picked: bool) -> Figure:
    """Unless species were picked, those that a law or a reduction eliminated are left out."""
    system, omega = result._rest.system, result.frequency
    pairs = {
        (p, x): response
        for p, row in result.responses.items()
        for x, response in row.items()
        if (picked or x in system.variables) and response.T != 0
    }
    required_values(result._subject, [*system.equations.values(), *result.responses])
    known = [(pair, r._curve, r.numerical) for pair, r in pairs.items() if r._curve and r.numerical]
    known = [(pair, curve, numbers) for pair, curve, numbers in known if numbers.max_gain][:_MOST_CURVES]
    if not known:
        raise NotApplicable(
            "The default values do not single out a stable equilibrium that responds.",
            "If there are several, pick one with --at, by a coordinate.",
        )
    import numpy as np

    marks = [mark for _, _, numbers in known for mark in (numbers.cutoff, numbers.peak_frequency)]
    grid = _grid(marks if any(marks) else [known[0][1].fastest], system.is_map)
    gains, phases = [], []
    for group, ((p, x), curve, _) in enumerate(known):
        label = text("{} to {}", p, x) if len(result.responses) > 1 else text("{}", x)
        response = np.array([curve(frequency) for frequency in grid])
        gains.append(Curve(grid, abs(response), label * (len(known) > 1), group=group))
        phases.append(Curve(grid, np.degrees(np.unwrap(np.angle(response))), gains[-1].label, group=group))
    (p, x), _, first = known[0]
    top, cutoff = notation.sub(sp.Symbol("G"), sp.Symbol("m")), notation.sub(omega, sp.Symbol("c"))
    guides = [Guide("x", first.cutoff, text("{}", cutoff))] if first.cutoff and first.cutoff < np.inf else []
    height = [Guide("y", first.max_gain, text("{}", top))] if first.max_gain < np.inf else []
    panels = (
        Panel(text("{}", omega), text("gain"), tuple(gains), (*guides, *height), logarithmic="xy"),
        Panel(text("{}", omega), text("phase (degrees)"), tuple(phases), tuple(guides), logarithmic="x"),
    )
    words = "The Bode plot at the default values. The dotted lines mark the response of {} to {}."
    return Figure("bode", text(words, x, p), panels)


def spectrum(result: Noise) -> Figure:
    species: dict[sp.Expr, list[sp.Symbol]] = {}
    for x, formula in result.spectrum.items():
        if formula is not None and formula != 0:
            species.setdefault(formula, []).append(x)
    formulas = list(species)[:_MOST_CURVES]
    omega, where = result.frequency, region(result)
    values = required_values(result._subject, [*formulas, where])
    if not formulas or not sp.Tuple(*formulas).free_symbols <= {omega, *values}:
        raise NotApplicable("The spectrum has no formula to draw.")
    import numpy as np

    wide = np.geomspace(1e-9, 1e9, 1801)
    powers = tabulated(formulas, values, {omega: wide}, where) * wide
    if np.isnan(powers).all(axis=1).any():
        raise NotApplicable("At the default values the equilibrium is not stable.")
    grid = _grid(list(wide[np.nanargmax(powers, axis=1)]))
    table = tabulated(formulas, values, {omega: grid}, where)
    curves = tuple(Curve(grid, table[k], series(species[f], ""), group=k) for k, f in enumerate(formulas))
    panel = Panel(text("{}", omega), text("power"), curves, logarithmic="xy")
    return Figure("spectrum", text("The spectrum of the fluctuations at the default values."), (panel,))


_SWEEP = 3


def mean_input(result: Transfer, relative: bool) -> Figure:
    """For the first species and the first input. `relative` inputs can share an axis."""
    parameter, responses = next(iter(result.responses.items()))
    species, response = next(iter(responses.items()))
    formulas, where = [response.max_gain, response.cutoff], region(result)
    model = result._subject
    if not all(f is not None and f.is_finite is not False and not f.has(sp.Float) for f in formulas):
        raise NotApplicable("The maximum gain and the cutoff have no formulas to draw.")
    values = required_values(model, [*formulas, where, parameter])
    if not set(symbols_in(*formulas)) <= values.keys() or not values[parameter]:
        raise NotApplicable("The maximum gain and the cutoff are not functions of the mean input alone.")
    import numpy as np

    mean = float(values[parameter])
    means = np.linspace(0, _SWEEP * mean, 601)[1:]
    table = tabulated(formulas, values, {parameter: means}, where)
    if np.isnan(table).all(axis=1).any():
        raise NotApplicable("The equilibrium is not stable at any of these means.")
    names = (notation.sub(sp.Symbol("G"), sp.Symbol("m")), notation.sub(result.frequency, sp.Symbol("c")))
    across = means / mean if relative else means
    panels = tuple(
        Panel(
            text("mean input over its default value") if relative else text("mean of {}", parameter),
            text("{}", name) if relative else text("{} of {}", name, species),
            (Curve(across, row),),
            limits=(*sorted((0, across[-1])), 0, 1.1 * min(np.nanmax(row), 6 * np.nanmedian(row)) or 1),
        )
        for name, row in zip(names, table, strict=True)
    )
    words = "The maximum gain and the cutoff of {} against the mean input, where the equilibrium is stable."
    return Figure("mean-input", text(words, species), panels)
