"""The section on noise: the Langevin equation, its linearisation, the moments and the spectra."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import sympy as sp

from derive._analyses.noise.compute import NumericalNoise, StationaryNoise
from derive._analyses.noise.explain.langevin import explain_langevin, explain_linearisation
from derive._analyses.noise.explain.moments import explain_moments, summarize_moments
from derive._analyses.noise.explain.spectra import explain_correlations, explain_spectra
from derive._derivation import Check, Derivation, Section, joined, notation, text
from derive._derivation.board import Board
from derive._limits import Shown
from derive._sections.linear_response import CoefficientNames, state_form
from derive._sections.operating_point import state_operating_point


def explain_noise(
    noise: StationaryNoise, checks: Sequence[Check], before: Derivation, equations: Derivation, picked: bool
) -> tuple[Section, ...]:
    """Return the sections `before`, which lead to the point, and this one. `equations` leads to its system.

    If species were `picked`, each has its spectrum shown. Otherwise the variables have.
    """
    point = noise.point
    board = Board(point.system.model, "Noise", [before], checks, noise.coefficients.symbols)
    names = CoefficientNames(board, noise.coefficients)
    explain_langevin(board, point.system, noise.approximation.sources, equations)
    state_operating_point(board, point, equations)
    for condition in noise.approximation.conditions:
        board.assume(condition, "so that no rate is negative at the equilibrium")
    state_form(board, noise.approximation.linearization)
    explain_linearisation(noise, names)
    explain_moments(noise, names)
    told = [f for f in noise.fluctuations if picked or f.species in point.system.variables]
    explain_spectra(noise, told, names)
    explain_correlations(noise, told[: Shown.IN_FULL], names)
    summarize_moments(board, noise)
    if noise.numerical is not None:
        _explain_numbers(board, noise.numerical, with_fano=bool(noise.approximation.intrinsic))
        _summarize_cycles(board, noise.numerical, noise.frequency)
    return board.sections()


def _explain_numbers(board: Board, numbers: NumericalNoise, with_fano: bool) -> None:
    columns: dict[str, Mapping[sp.Symbol, float | None]] = {
        "Mean": numbers.mean,
        "Variance": {x: row[x] for x, row in numbers.covariance.items()},
    }
    if with_fano:
        columns["Fano factor"] = numbers.fano
    columns["Peak frequency"] = numbers.peak_frequency
    rows = [(x, *(_cell(column[x]) for column in columns.values())) for x in numbers.mean]
    board.say("At the default values:")
    board.table(("Species", *columns), rows[: Shown.TABLE])
    if len(rows) > Shown.TABLE:
        board.say("The other {} are in the JSON output, and --of picks species.", len(rows) - Shown.TABLE)


def _cell(number: float | None) -> sp.Expr | str:
    return "none" if number is None else sp.Float(number)


def _summarize_cycles(board: Board, numbers: NumericalNoise, omega: sp.Symbol) -> None:
    peaks = []
    for x, frequency in numbers.peak_frequency.items():
        if frequency and frequency < math.inf:
            peaks.append(text("for {} at {}", x, notation.equals(omega, sp.Float(frequency))))
    if peaks:
        words = "At the default values the noise sustains cycles, with a spectral peak {}."
        board.conclude(words, joined(peaks[: Shown.LISTED]))
