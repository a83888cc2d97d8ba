"""A filter as the user gets it: in the model's own symbols, with numbers where there is no closed form."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.transfer.compute.filters import Filter, NumericalResponse
from derive._syntax.size import size
from derive._theory.closed_forms import approximate, is_closed_form
from derive._theory.transfer_function import Coefficients, FrequencyCurve, PoleZeroResponse, TransferFunction
from derive._theory.transfer_function.factored import Factors, S, degree, roots_of
from derive._theory.transfer_function.peaks import piecewise, resonance_condition
from derive._theory.transfer_function.pole_zero import Formulas

_FIGURES = ("max_gain", "cutoff", "peak_frequency")


@dataclass(frozen=True, kw_only=True, eq=False)
class Response:
    """The response of one species to one parameter.

    A quantity with no short closed form is a floating-point number that holds at the default values, or
    None without them.
    """

    T: sp.Expr
    gain: sp.Expr
    phase: sp.Expr | None  # for a positive frequency, modulo 2π
    max_gain: sp.Expr | None
    cutoff: sp.Expr | None  # infinite if the gain never falls so far; None if it is 0 at frequency 0
    peak_frequency: sp.Expr | None  # where the gain is greatest
    shape: str | None  # None if it depends on the parameters
    resonance: Boolean | None  # when the gain peaks between the lowest and the highest frequency
    poles: tuple[sp.Expr, ...] | None
    zeros: tuple[sp.Expr, ...] | None
    impulse: sp.Expr | None  # for t > 0
    instant: sp.Expr  # the weight of the impulse that passes at t = 0
    numerical: NumericalResponse | None
    _function: TransferFunction = field(repr=False)
    _frequency_response: FrequencyCurve | None = field(repr=False)  # at the default values
    _scanned: frozenset[str] = field(repr=False)  # those of the `_FIGURES` that have no closed form

    def _is_closed_form(self, figure: str) -> bool:
        """Return whether a figure holds for all parameters. An infinite one does not show it."""
        return is_closed_form(getattr(self, figure), symbolic=figure not in self._scanned)


def response_of(filter_: Filter, omega: sp.Symbol, coefficients: Coefficients) -> Response:
    """Return the filter with its stand-ins written out, as formulas in the frequency `omega`."""
    function, expand = filter_.function, coefficients.published
    is_zero = function.is_zero
    impulse = filter_.impulse(coefficients.published_short, expand)
    formulas, numbers = _formulas(filter_, omega, coefficients), filter_.numerical
    scanned = frozenset(name for name in _FIGURES if getattr(filter_, name) is None)
    return Response(
        T=formulas.T,
        gain=formulas.gain,
        phase=None if is_zero else formulas.phase,
        max_gain=sp.S.Zero if is_zero else _figure(filter_, "max_gain", coefficients),
        cutoff=_figure(filter_, "cutoff", coefficients),
        peak_frequency=_figure(filter_, "peak_frequency", coefficients),
        shape=_shape(filter_),
        resonance=sp.false if is_zero else resonance_condition(filter_.peaks, coefficients),
        poles=_roots(filter_, function.denominator, numbers.poles if numbers else None, coefficients),
        zeros=_roots(filter_, function.numerator, numbers.zeros if numbers else None, coefficients),
        impulse=filter_.numerical_impulse if impulse is None else impulse,
        instant=expand(function.feedthrough),
        numerical=numbers,
        _function=filter_.original.mapped(coefficients.names.written_out),
        _frequency_response=filter_.frequency_response,
        _scanned=scanned - {"max_gain"} if is_zero and filter_.symbolic else scanned,
    )


def _formulas(filter_: Filter, omega: sp.Symbol, coefficients: Coefficients) -> Formulas:
    if isinstance(filter_.frequency_response, PoleZeroResponse):
        return filter_.frequency_response.formulas(omega)
    function = filter_.function
    forms = [coefficients.published(function.at_frequency(omega))]
    if filter_.nested is not None:
        s = sp.exp(sp.I * omega) if function.discrete else sp.I * omega
        forms.append(coefficients.published(filter_.nested.xreplace({S: s})))
    gain, phase = map(coefficients.published, (function.gain(omega), function.phase(omega)))
    return Formulas(min(forms, key=size), gain, phase)


def _figure(filter_: Filter, name: str, coefficients: Coefficients) -> sp.Expr | None:
    """Return the closed form of one of the `_FIGURES`, or else its number at the default values."""
    cases = getattr(filter_, name)
    if cases is None:
        return approximate(getattr(filter_.numerical, name)) if filter_.numerical else None
    if name == "cutoff" and _is_lead_lag(filter_.function):
        return piecewise(cases, coefficients.published, coefficients.published)
    return piecewise(cases, coefficients.published_short, coefficients.published)


def _is_lead_lag(function: TransferFunction) -> bool:
    """Return whether it is (s + q)/(s + p), whose cutoff pq/√(q² - 2p²) only grows when multiplied out."""
    orders = sorted(degree(factor) * n for factor, n in function.factors)
    return orders == [-1, 1] and not function.discrete


def _shape(filter_: Filter) -> str | None:
    if filter_.function.is_zero:
        return "none"
    if not filter_.symbolic and filter_.numerical:
        return filter_.numerical.shape
    return filter_.shape


def _roots(
    filter_: Filter, product: Factors, numbers: Sequence[complex] | None, coefficients: Coefficients
) -> tuple[sp.Expr, ...] | None:
    """Return the roots of the filter's numerator or denominator in closed form, or else the `numbers`."""
    roots = roots_of(product) if filter_.symbolic else None
    if roots is not None:
        return tuple(map(coefficients.published_short, roots))
    return None if numbers is None else tuple(map(approximate, numbers))
