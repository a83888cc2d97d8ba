"""The spectra with their peaks, and the autocorrelations."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._analyses.noise.compute import Fluctuation, StationaryNoise
from derive._analyses.noise.explain.langevin import DIFFUSION_MATRIX
from derive._derivation import eq, joined, notation, text
from derive._derivation.board import Board
from derive._limits import Shown
from derive._sections.linear_response import CoefficientNames, explain_delayed_feedback, note_special_poles
from derive._syntax.size import size
from derive._theory.sde import NoiseSource
from derive._theory.symbols import Letter, Standard
from derive._theory.transfer_function.impulse import amplitudes_length, sum_of_modes
from derive._theory.transfer_function.peaks import PEAKED

_SPECTRUM = Letter("S Phi Psi", "power spectrum")
_AUTOCORRELATION = Letter("rho varrho R", "autocorrelation")


def explain_spectra(noise: StationaryNoise, told: Sequence[Fluctuation], names: CoefficientNames) -> None:
    """Derive the spectra of the species that are `told`, and say where they peak."""
    board, omega = names.board, noise.frequency
    if not noise.point.symbolic and sum(size(f.spectrum) for f in told) > Shown.LONG_FORMULA:
        board.say("The JSON output holds each spectrum, and the autocorrelations, as formulas in numbers.")
        return
    _explain_method(board, noise)
    names.show(*(eq(_S(board, omega, f.species), names.written(f.spectrum)) for f in told))
    board.say("The integral of a spectrum over all {}, divided by {}, is the variance.", omega, 2 * sp.pi)
    for source in noise.approximation.extrinsic:
        _explain_part(noise, source, told, names)
    falling = [f.species for f in told if f.peaks and f.peaks[0].shape == "low-pass"]
    if falling:
        course = "is highest at frequency 0" if noise.approximation.has_delay else "falls with the frequency"
        board.say(f"For {{}} the spectrum {course}, and has no peak.", joined(falling))
    for fluctuation in told[: Shown.IN_FULL]:
        _explain_peak(fluctuation, omega, names)


def _S(board: Board, omega: sp.Symbol, *marks: sp.Symbol) -> sp.Expr:
    return notation.call(notation.sub(board.symbols.standard(_SPECTRUM), *marks), omega)


def _explain_method(board: Board, noise: StationaryNoise) -> None:
    if noise.approximation.diffusion.rows == 1 or noise.approximation.has_delay:
        board.say("The noise has a flat spectrum, which the squared gain of the linear equation shapes into")
        return
    J, D = board.symbols.standard(Standard.JACOBIAN), board.symbols.standard(DIFFUSION_MATRIX)
    wave = sp.I * noise.frequency
    left = notation.sup(notation.terms(wave, -J), -1)
    right = notation.sup(notation.terms(-wave, -notation.transpose(J)), -1)
    words = "The spectra are the diagonal of {}, and adjugate and determinant make them real:"
    board.say(words, notation.times(left, D, right))


def _explain_part(
    noise: StationaryNoise, source: NoiseSource, told: Sequence[Fluctuation], names: CoefficientNames
) -> None:
    """Give the part of the spectra that the noise on one parameter causes."""
    board, omega, parameter = names.board, noise.frequency, source.parameter
    T = notation.call(board.symbols.standard(Standard.TRANSFER_FUNCTION), omega)
    product = notation.times(source.intensity, notation.modulus(T) ** 2)
    words = "The noise on {} passes through its transfer function {}"
    if len(noise.approximation.sources) == 1:
        board.say(words + ", so this is {}.", parameter, T, product)
        return
    board.say(words + ", and adds {} to the spectrum:", parameter, T, product)
    parts = {f.species: names.written(f.parts[parameter]) for f in told}
    names.show(*(eq(_S(board, omega, x, parameter), part) for x, part in parts.items()))


def _explain_peak(fluctuation: Fluctuation, omega: sp.Symbol, names: CoefficientNames) -> None:
    board, peaks = names.board, fluctuation.peaks
    if not peaks or peaks[0].shape not in PEAKED:
        return
    loop = fluctuation.fraction.delayed_feedback() if fluctuation.fraction else None
    if loop is not None:
        explain_delayed_feedback(loop, names, omega, "spectrum")
    lead = text("If {}, the", names.written(peaks[0].condition)) if len(peaks) > 1 else "The"
    words = "{} spectrum of {} peaks at a frequency above zero, so that the noise sustains cycles"
    if fluctuation.peak_frequency is None:
        board.say(words + ".", lead, fluctuation.species)
        names.define("Here")
        return
    board.say(words + " of the frequency", lead, fluctuation.species)
    frequency, _ = fluctuation.peak_frequency[0]
    names.show(eq(board.symbols.standard(Standard.peak(omega)), names.shortest(frequency)))


def explain_correlations(
    noise: StationaryNoise, told: Sequence[Fluctuation], names: CoefficientNames
) -> None:
    """Give those autocorrelations of the species that are `told` that have short closed forms."""
    board, lag = names.board, noise.lag
    short = [f for f in told if f.modes and amplitudes_length(f.modes) <= Shown.FORMULA]
    if not short:
        return
    J = board.symbols.standard(Standard.JACOBIAN)
    board.say(
        "A deviation decays on average as {}. So the correlation between values a time {} apart is",
        notation.operator("exp", notation.times(J, lag)),
        lag,
    )
    equations, transforms = [], []
    for fluctuation in short:
        assert fluctuation.modes is not None and fluctuation.correlation_transform is not None
        formula = sum_of_modes(fluctuation.modes, names.shortest, names.written)
        rho = notation.sub(board.symbols.standard(_AUTOCORRELATION), fluctuation.species)
        equations.append(eq(notation.call(rho, lag), formula))
        transforms.append(fluctuation.correlation_transform)
    names.show(*equations)
    note_special_poles(names, max(transforms, key=lambda transform: size(transform.at(lag))))
