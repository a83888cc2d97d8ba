"""The Bode plot, and the maximum gain and the cutoff against the mean of the input."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from derive._analyses.transfer.compute import NumericalResponse
from derive._analyses.transfer.compute.means import along_means
from derive._derivation import Text, notation, text
from derive._derivation.figures import Curve, Figure, Guide, Panel
from derive._errors import NotApplicable
from derive._limits import Shown
from derive._model import symbols_in
from derive._progress import progress
from derive._sections.figures.frequencies import frequency_axis
from derive._sections.figures.values import region, required_values, tabulated
from derive._theory.closed_forms import is_closed_form
from derive._theory.history import past_values
from derive._theory.transfer_function import FrequencyCurve

if TYPE_CHECKING:
    from derive._analyses.transfer import Transfer

_SWEEP = 3  # the mean of the input runs from 0 to this many times its default value
_MEANS = 600
_STEPS = 8  # means up to the default value, where the equilibrium is followed from each to the next
_NOTHING_TO_DRAW = "The maximum gain and the cutoff have no formulas to draw."


class _Trace(NamedTuple):
    """One response that can be drawn."""

    parameter: sp.Symbol
    species: sp.Symbol
    response: FrequencyCurve
    numbers: NumericalResponse


def bode(result: Transfer, picked: bool) -> Figure:
    """Return the gains and phases at the default values: of the variables, unless species were `picked`."""
    import numpy as np

    system, omega = result._point.system, result.frequency
    required_values(result._subject, [*system.equations.values(), *result.responses])
    traces = _traces(result, picked)[: Shown.LISTED]
    if not traces:
        raise NotApplicable(
            "The default values do not single out a stable equilibrium that responds.",
            "If there are several, pick one with --at, by a coordinate.",
        )
    first = traces[0]
    marks = [mark for trace in traces for mark in (trace.numbers.cutoff, trace.numbers.peak_frequency)]
    axis = frequency_axis(marks if any(marks) else [first.response.fastest_rate], system.is_map)
    gains, phases = [], []
    for group, trace in enumerate(traces):
        label = _label(trace, result) if len(traces) > 1 else ()
        T = np.array([trace.response(frequency) for frequency in axis])
        gains.append(Curve(axis, abs(T), label, group=group))
        phases.append(Curve(axis, np.degrees(np.unwrap(np.angle(T))), label, group=group))

    max_gain, cutoff = _letters(omega)
    upright = _guides("x", first.numbers.cutoff, cutoff)
    level = _guides("y", first.numbers.max_gain, max_gain)
    panels = (
        Panel(text("{}", omega), text("gain"), tuple(gains), upright + level, logarithmic="xy"),
        Panel(text("{}", omega), text("phase (degrees)"), tuple(phases), upright, logarithmic="x"),
    )
    words = "The Bode plot at the default values. The dotted lines mark the response of {} to {}."
    return Figure("bode", text(words, first.species, first.parameter), panels)


def _traces(result: Transfer, picked: bool) -> list[_Trace]:
    traces = []
    for parameter, row in result.responses.items():
        for x, response in row.items():
            is_wanted = picked or x in result._point.system.variables
            curve, numbers = response._frequency_response, response.numerical
            if is_wanted and curve and numbers and numbers.max_gain:
                traces.append(_Trace(parameter, x, curve, numbers))
    return traces


def _label(trace: _Trace, result: Transfer) -> Text:
    if len(result.responses) > 1:
        return text("{} to {}", trace.parameter, trace.species)
    return text("{}", trace.species)


def _letters(omega: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """Return G_m and ω_c."""
    return notation.sub(sp.Symbol("G"), sp.Symbol("m")), notation.sub(omega, sp.Symbol("c"))


def _guides(axis: Any, value: float | None, letter: sp.Expr) -> tuple[Guide, ...]:
    """Return a guide at the value, or none if a logarithmic axis cannot show it."""
    if not value or value == math.inf:
        return ()
    return (Guide(axis, value, text("{}", letter)),)


def mean_input(result: Transfer, relative: bool) -> Figure:
    """Return G_m and ω_c of the first species against the mean of the first input.

    If `relative`, the mean is in units of its default value, so that several models can share the axis.
    """
    import numpy as np

    parameter, responses = next(iter(result.responses.items()))
    species, response = next(iter(responses.items()))
    formulas, unknowns = [response.max_gain, response.cutoff], result._point.unknowns
    if all(is_closed_form(formula, result.symbolic) and not formula.has(*unknowns) for formula in formulas):
        default, means, table = _from_formulas(result, parameter, formulas)
    else:
        default, means, table = _by_continuation(result, parameter, species)
    if np.isnan(table).all(axis=1).any():
        raise NotApplicable("At none of these means has a stable equilibrium a maximum gain and a cutoff.")
    panels = []
    for letter, row in zip(_letters(result.frequency), table, strict=True):
        if relative:
            panel = _panel(
                text("mean input over its default value"), text("{}", letter), means / default, row
            )
        else:
            panel = _panel(text("mean of {}", parameter), text("{} of {}", letter, species), means, row)
        panels.append(panel)
    words = "The maximum gain and the cutoff of {} against the mean input, where the equilibrium is stable."
    return Figure("mean-input", text(words, species), tuple(panels))


def _from_formulas(
    result: Transfer, parameter: sp.Symbol, formulas: Sequence[sp.Expr]
) -> tuple[float, Any, Any]:
    """Return the default value of the parameter, the means, and the formulas' values at those."""
    import numpy as np

    if any(formula.is_finite is False for formula in formulas):
        raise NotApplicable(_NOTHING_TO_DRAW)
    where = region(result)
    values = required_values(result._subject, [*formulas, where, parameter])
    if not set(symbols_in(*formulas)) <= values.keys() or not values[parameter]:
        raise NotApplicable("The maximum gain and the cutoff are not functions of the mean input alone.")
    default = float(values[parameter])
    means = np.linspace(0, _SWEEP * default, _MEANS + 1)[1:]
    return default, means, tabulated(formulas, values, {parameter: means}, where)


def _by_continuation(result: Transfer, parameter: sp.Symbol, species: sp.Symbol) -> tuple[float, Any, Any]:
    """Return the same for G_m and ω_c in numbers, as far as the equilibrium at the default values reaches."""
    import numpy as np

    point, numbers = result._point, result.responses[parameter][species].numerical
    if point.system.reduced or past_values(*point.system.equations.values()):
        raise NotApplicable(_NOTHING_TO_DRAW)
    values = required_values(result._subject, [*point.system.equations.values(), parameter])
    if numbers is None or numbers.cutoff in (None, math.inf) or not values[parameter]:
        raise NotApplicable(_NOTHING_TO_DRAW)
    default = float(values[parameter])
    means = default * np.arange(1, _SWEEP * _STEPS + 1) / _STEPS
    table = np.full((2, len(means)), np.nan)
    with progress("means", len(means)) as advance:
        for places in (range(_STEPS - 1, -1, -1), range(_STEPS, len(means))):
            for k, found in zip(
                places, along_means(point, parameter, species, list(means[places])), strict=False
            ):
                if found is not None:
                    table[:, k] = found.max_gain, found.cutoff
                advance(max(k, _STEPS - k))
    return default, means, np.where(np.isfinite(table), table, np.nan)


def _panel(x_label: Text, y_label: Text, x: Any, y: Any) -> Panel:
    """Return a panel of one curve. It is cut off well above its median, as it may have a pole."""
    import numpy as np

    left, right = sorted((0, x[-1]))
    top = 1.1 * min(np.nanmax(y), 6 * np.nanmedian(y)) or 1
    return Panel(x_label, y_label, (Curve(x, y),), limits=(left, right, 0, top))
