"""What one transfer function does as a filter: in closed form where that is short, and in numbers."""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.simplify import is_clearly_shorter, simplify
from derive._algebra.transforms import Mode
from derive._limits import Effort
from derive._theory.closed_forms import approximate, rounded
from derive._theory.named_formulas import NamedFormulas
from derive._theory.operating_point import OperatingPoint
from derive._theory.transfer_function import (
    Coefficients,
    FrequencyCurve,
    FrequencyResponse,
    Peak,
    PoleZeroResponse,
    TransferFunction,
)
from derive._theory.transfer_function.delayed_feedback import delayed_feedback
from derive._theory.transfer_function.factored import S, factor_at, squared_modulus
from derive._theory.transfer_function.impulse import (
    Rewrite,
    amplitudes_length,
    impulse_modes,
    numerical_modes,
    sum_of_modes,
)
from derive._theory.transfer_function.peaks import (
    Cases,
    cutoff_frequency,
    gain_peaks,
    maximum_gain,
    peak_frequency,
)
from derive._theory.transfer_function.scan import highest_point, scanned_cutoff
from derive._theory.transfer_function.squared_gain import squared_gain


@dataclass(frozen=True)
class NumericalResponse:
    """The figures of a `Response` at the default values."""

    shape: str
    max_gain: float
    cutoff: float | None
    peak_frequency: float
    poles: tuple[complex, ...] | None
    zeros: tuple[complex, ...] | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Filter:
    """One response. Its closed forms are in stand-ins, and each is None if no short one was found."""

    original: TransferFunction  # in the model's own symbols, and in any named entries
    function: TransferFunction  # in stand-ins, or in floats if it is not `symbolic`
    symbolic: bool
    time: sp.Symbol
    blocks_slow_inputs: bool  # whether the gain vanishes at frequency 0

    nested: sp.Expr | None = None  # the `original` in `S` with nothing multiplied out, if that is far shorter
    is_past_limit: bool = False  # whether it has too many coefficients for the next four to be sought
    peaks: list[Peak] | None = None
    peak_frequency: Cases | None = None
    max_gain: Cases | None = None
    cutoff: Cases | None = None
    modes: list[Mode] | None = None  # of the impulse response, without a plain delay
    steady_gain: sp.Expr | None = None  # |T(0)|, given in place of a cutoff
    rises_at_first: Boolean | None = None  # given in place of the peaks; it is enough for a resonance

    frequency_response: FrequencyCurve | None = None  # this and the next two are at the default values
    numerical: NumericalResponse | None = None
    numerical_impulse: sp.Expr | None = None

    @property
    def shape(self) -> str | None:
        """The shape, if it is the same for all parameters."""
        shapes = {peak.shape for peak in self.peaks or ()}
        return shapes.pop() if len(shapes) == 1 else None

    def impulse(self, write_amplitude: Rewrite, write_course: Rewrite) -> sp.Expr | None:
        """Return the closed form of the impulse response, with each part passed through its function."""
        t, delay = self.time, self.function.delay
        if self.modes is None:
            return None
        if delay == 0:
            return sum_of_modes(self.modes, write_amplitude, write_course)
        if self.function.relative_degree == 0:  # the pulse itself arrives late, and is no function of time
            return None
        later = {t: t - delay}
        modes = [
            Mode(a, envelope.xreplace(later), shape.xreplace(later)) for a, envelope, shape in self.modes
        ]
        arrived = sum_of_modes(modes, write_amplitude, write_course)
        return sp.Piecewise((arrived, t > delay), (0, True), evaluate=False)


def for_closed_forms(
    original: TransferFunction, point: OperatingPoint, coefficients: Coefficients
) -> TransferFunction:
    """Return the `function` of a filter: in stand-ins, or in floats at a point that is not symbolic."""
    return coefficients.in_stand_ins(original) if point.symbolic else original.mapped(rounded)


def as_filter(
    original: TransferFunction, function: TransferFunction, coefficients: Coefficients, nested: sp.Expr | None
) -> Filter:
    """Return all that is found of a transfer function. `function` is `for_closed_forms` of it."""
    names = coefficients.names
    point = names.point
    if nested is not None and not is_clearly_shorter(nested, original.at(S)):
        nested = None
    filter_ = Filter(
        original=original,
        function=function,
        nested=nested,
        symbolic=point.symbolic,
        time=point.system.model._time,
        blocks_slow_inputs=_blocks_slow_inputs(original, names),
    )
    if point.symbolic:
        filter_ = _with_modes(filter_, coefficients)
    if original.is_zero:
        return filter_
    if point.symbolic:
        filter_ = _with_substitutes(_with_closed_forms(filter_, coefficients), coefficients)
    if point.values is None:
        return filter_
    try:
        response = FrequencyResponse(original.mapped(names.written_out), point.values)
    except ArithmeticError:
        return filter_
    return _with_numbers(filter_, response, responds=bool(response.constant))


def _blocks_slow_inputs(function: TransferFunction, names: NamedFormulas) -> bool:
    at_rest = sp.S.One if function.discrete else sp.S.Zero
    return function.is_zero or any(names.vanishes(factor_at(f, at_rest)) for f, _ in function.numerator)


def filter_in_numbers(response: PoleZeroResponse, time: sp.Symbol) -> Filter:
    """Return the filter of a response that is known at the default values only."""
    function = response.function()
    filter_ = Filter(
        original=function, function=function, symbolic=False, time=time, blocks_slow_inputs=not response(0.0)
    )
    return filter_ if function.is_zero else _with_numbers(filter_, response, responds=True)


def _with_modes(filter_: Filter, coefficients: Coefficients) -> Filter:
    modes = impulse_modes(filter_.function, filter_.time, coefficients)
    if modes is None or amplitudes_length(modes) > Effort.REWRITE:
        return filter_
    return replace(filter_, modes=modes)


def _with_closed_forms(filter_: Filter, coefficients: Coefficients) -> Filter:
    """Return the filter with its peaks, its maximum gain and its cutoff."""
    function = filter_.function
    if not function.is_rational:
        return _with_delayed_feedback(filter_, coefficients)
    gain = squared_gain(function)
    if not gain.is_workable:
        return replace(filter_, is_past_limit=True)
    peaks = gain_peaks(gain, coefficients)
    place = peak_frequency(peaks, coefficients, function.discrete)
    height = cutoff = None
    if peaks is not None and place is not None:
        height = maximum_gain(function.constant, gain, peaks, coefficients)
    if not filter_.blocks_slow_inputs:
        cutoff = cutoff_frequency(gain, coefficients, function.discrete)
    return replace(filter_, peaks=peaks, peak_frequency=place, max_gain=height, cutoff=cutoff)


def _with_delayed_feedback(filter_: Filter, coefficients: Coefficients) -> Filter:
    """Return the filter with its peaks, if it is that of one equation with one delay."""
    loop = delayed_feedback(filter_.function)
    if loop is None:
        return filter_
    peaks = loop.peaks(coefficients)
    place = peak_frequency(peaks, coefficients)
    height = None if place is None else [(_steady_gain(filter_.function, coefficients), sp.true)]
    return replace(filter_, peaks=peaks, peak_frequency=place, max_gain=height)


def _with_substitutes(filter_: Filter, coefficients: Coefficients) -> Filter:
    """Return the filter with what can still be said where its cutoff or its peaks have no closed form."""
    function = filter_.function
    if filter_.blocks_slow_inputs:
        return filter_
    if filter_.cutoff is None:
        filter_ = replace(filter_, steady_gain=_steady_gain(function, coefficients))
    falls_at_last = function.relative_degree > 0 and not function.discrete
    terms = sum(len(factor) for factor, _ in function.factors)
    if filter_.peaks is None and falls_at_last and terms <= Effort.COEFFICIENTS:
        filter_ = replace(filter_, rises_at_first=_rises_at_first(function, coefficients))
    return filter_


def _steady_gain(function: TransferFunction, coefficients: Coefficients) -> sp.Expr:
    value = function.at_frequency(sp.S.Zero)
    signs = coefficients.signs(value)
    return min(signs) * value if len(signs) == 1 else sp.Abs(simplify(value), evaluate=False)


def _rises_at_first(function: TransferFunction, coefficients: Coefficients) -> Boolean:
    """Return when the gain curves upward at frequency 0. Its logarithm is a sum over the factors."""
    omega = sp.Dummy("omega", positive=True)
    curvature = sp.S.Zero
    for factor, n in function.factors:
        square = squared_modulus(factor, omega)
        curvature += n * square.diff(omega, 2) / square
    return coefficients.positive(simplify(curvature.xreplace({omega: sp.S.Zero})))


def _with_numbers(filter_: Filter, response: FrequencyCurve, responds: bool) -> Filter:
    """Return the filter with its figures at the default values."""
    impulse = numerical_modes(response.residues(), filter_.time, response.discrete)
    if impulse == 0 and not filter_.function.is_zero:  # it vanishes at these values only
        impulse = approximate(0.0)
    filter_ = replace(filter_, frequency_response=response, numerical_impulse=impulse)
    if not responds:
        return filter_
    top = highest_point(response.gain, response.frequencies)
    cutoff = scanned_cutoff(response.gain, response.frequencies)
    numerical = NumericalResponse(
        top.shape, top.height, cutoff, top.frequency, response.poles, response.zeros
    )
    return replace(filter_, numerical=numerical)
