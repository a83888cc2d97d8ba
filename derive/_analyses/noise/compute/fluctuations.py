"""The closed forms of each species' fluctuations: its spectrum, that spectrum's peak, and its modes."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from derive._algebra.transforms import Mode
from derive._analyses.noise.compute.spectra import PowerSpectrum, power_spectrum, spectrum_by_channels
from derive._analyses.noise.compute.state_space import StateSpaceNoise
from derive._errors import TooLarge
from derive._limits import Effort, Refusal
from derive._syntax.size import size
from derive._theory.linear_noise import LinearNoiseApproximation
from derive._theory.transfer_function import Coefficients, Peak, TransferFunction
from derive._theory.transfer_function.factored import degree
from derive._theory.transfer_function.impulse import impulse_modes
from derive._theory.transfer_function.peaks import Cases, gain_peaks, peak_frequency


@dataclass(frozen=True, eq=False)
class Fluctuation:
    """That of one species, in stand-ins. What has no short closed form is None."""

    species: sp.Symbol
    spectrum: sp.Expr
    parts: Mapping[sp.Symbol, sp.Expr]  # of the spectrum, by the noisy parameter that causes each
    fraction: PowerSpectrum | None = None  # the spectrum over one denominator, multiplied out
    peaks: list[Peak] | None = None
    peak_frequency: Cases | None = None
    correlation_transform: TransferFunction | None = None
    modes: list[Mode] | None = None  # of the autocorrelation


def fluctuations_of(
    approximation: LinearNoiseApproximation, coefficients: Coefficients, omega: sp.Symbol, lag: sp.Symbol
) -> list[Fluctuation]:
    """Return the fluctuation of each of the approximation's species."""
    places = range(len(approximation.species))
    # All the spectra come first, so that what one of them shows of a sign serves every species.
    each = [_spectra(approximation, k, coefficients, omega) for k in places]
    if not approximation.point.symbolic:
        return each
    each = [_with_peaks(fluctuation, coefficients) for fluctuation in each]
    return [_with_modes(each[k], approximation.correlation_transform(k), coefficients, lag) for k in places]


def fluctuation_in_numbers(process: StateSpaceNoise, k: int, omega: sp.Symbol) -> Fluctuation:
    """Return the fluctuation of one species at the default values."""
    spectrum = process.spectral_factors[k].squared_gain(omega)
    return Fluctuation(process.species[k], spectrum, process.parameter_spectra(k, omega))


def _spectra(
    approximation: LinearNoiseApproximation, k: int, coefficients: Coefficients, omega: sp.Symbol
) -> Fluctuation:
    linearization = approximation.linearization

    def spectrum(
        responses: list[TransferFunction], diffusion: sp.Matrix
    ) -> tuple[sp.Expr, PowerSpectrum | None]:
        if linearization.has_named_entries:
            return _shorter_form(responses, diffusion, coefficients, omega)
        plain = power_spectrum(linearization.names, responses, diffusion, omega)
        fraction = plain.in_stand_ins(coefficients) if approximation.point.symbolic else plain.in_floats()
        return fraction.formula(), fraction

    # The sources are independent, so each noisy parameter is one more channel beside the equations.
    to_parameters = approximation.responses_to_parameters(k)
    variances = [linearization.value_of(source.intensity) for source in approximation.extrinsic]
    whole, fraction = spectrum(
        approximation.responses_to_equations(k) + to_parameters,
        sp.diag(approximation.intrinsic_diffusion, *variances),
    )
    parts = {}
    for source, response, variance in zip(approximation.extrinsic, to_parameters, variances, strict=True):
        parts[source.parameter], _ = spectrum([response], sp.Matrix([variance]))
    return Fluctuation(approximation.species[k], whole, parts, fraction)


def _shorter_form(
    responses: list[TransferFunction], diffusion: sp.Matrix, coefficients: Coefficients, omega: sp.Symbol
) -> tuple[sp.Expr, PowerSpectrum | None]:
    """Return the shorter of a spectrum by channels and as one fraction, and that fraction if it is sought."""
    forms, fraction = [spectrum_by_channels(responses, diffusion, coefficients, omega)], None
    order = max(-sum(degree(factor) * n for factor, n in response.factors if n < 0) for response in responses)
    if order <= Effort.BLOCK and size(coefficients.expand(forms[0])) <= Effort.REWRITE:
        with suppress(TooLarge):
            fraction = power_spectrum(coefficients.names, responses, diffusion, omega).in_stand_ins(
                coefficients
            )
            forms.insert(0, fraction.formula())
    lengths = [size(coefficients.published(form)) for form in forms]
    Refusal.WRITTEN_OUT.require(min(lengths), "A spectrum is too long to be of use")
    return forms[lengths.index(min(lengths))], fraction


def _with_peaks(fluctuation: Fluctuation, coefficients: Coefficients) -> Fluctuation:
    fraction = fluctuation.fraction
    if fraction is None:
        return fluctuation
    gain, loop = fraction.as_squared_gain(), fraction.delayed_feedback()
    if loop is not None:
        peaks: list[Peak] | None = loop.peaks(coefficients)
    elif gain is not None and gain.is_workable:
        peaks = gain_peaks(gain, coefficients)
    else:
        return fluctuation
    return replace(fluctuation, peaks=peaks, peak_frequency=peak_frequency(peaks, coefficients))


def _with_modes(
    fluctuation: Fluctuation, transform: TransferFunction | None, coefficients: Coefficients, lag: sp.Symbol
) -> Fluctuation:
    if transform is None:
        return fluctuation
    named = coefficients.in_stand_ins(transform)
    modes = impulse_modes(named, lag, coefficients)
    if modes and not coefficients.names.fits(
        coefficients.expand(sp.Tuple(*(part for m in modes for part in m)))
    ):
        return fluctuation
    return replace(fluctuation, correlation_transform=named, modes=modes)
