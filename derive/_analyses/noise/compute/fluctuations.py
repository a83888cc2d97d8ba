"""The closed forms of each species' fluctuations: its spectrum, that spectrum's peak, and its modes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp

from derive._algebra.transforms import Mode
from derive._analyses.noise.compute.spectra import PowerSpectrum, power_spectrum
from derive._theory.linear_noise import LinearNoiseApproximation
from derive._theory.transfer_function import Coefficients, Peak, TransferFunction
from derive._theory.transfer_function.impulse import impulse_modes
from derive._theory.transfer_function.peaks import Cases, gain_peaks, peak_frequency


@dataclass(frozen=True, eq=False)
class Fluctuation:
    """That of one species, in stand-ins. What has no short closed form is None."""

    species: sp.Symbol
    spectrum: PowerSpectrum
    parts: Mapping[sp.Symbol, PowerSpectrum]  # of the spectrum, by the noisy parameter that causes each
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


def _spectra(
    approximation: LinearNoiseApproximation, k: int, coefficients: Coefficients, omega: sp.Symbol
) -> Fluctuation:
    point = approximation.point

    def spectrum(responses: list[TransferFunction], diffusion: sp.Matrix) -> PowerSpectrum:
        plain = power_spectrum(point, responses, diffusion, omega)
        return plain.in_stand_ins(coefficients) if point.symbolic else plain.in_floats()

    # The sources are independent, so each noisy parameter is one more channel beside the equations.
    to_parameters = approximation.responses_to_parameters(k)
    variances = [point.value_of(source.intensity) for source in approximation.extrinsic]
    whole = spectrum(
        approximation.responses_to_equations(k) + to_parameters,
        sp.diag(approximation.intrinsic_diffusion, *variances),
    )
    parts = {}
    for source, response, variance in zip(approximation.extrinsic, to_parameters, variances, strict=True):
        parts[source.parameter] = spectrum([response], sp.Matrix([variance]))
    return Fluctuation(approximation.species[k], whole, parts)


def _with_peaks(fluctuation: Fluctuation, coefficients: Coefficients) -> Fluctuation:
    gain = fluctuation.spectrum.as_squared_gain()
    if gain is None or not gain.is_workable:
        return fluctuation
    peaks = gain_peaks(gain, coefficients)
    return replace(fluctuation, peaks=peaks, peak_frequency=peak_frequency(peaks, coefficients))


def _with_modes(
    fluctuation: Fluctuation, transform: TransferFunction | None, coefficients: Coefficients, lag: sp.Symbol
) -> Fluctuation:
    if transform is None:
        return fluctuation
    named = coefficients.in_stand_ins(transform)
    return replace(fluctuation, correlation_transform=named, modes=impulse_modes(named, lag, coefficients))
