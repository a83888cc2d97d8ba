"""The Langevin equation of a model, and its linearisation at the equilibrium."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from derive._algebra.simplify import simplify
from derive._analyses.noise.compute import StationaryNoise
from derive._derivation import Derivation, eq, joined, notation, text
from derive._derivation.board import Board
from derive._limits import Shown
from derive._sections.linear_response import CoefficientNames, Deviations
from derive._sections.sde import ito_equations, wiener_process
from derive._syntax.size import size
from derive._theory.sde import NoiseSource
from derive._theory.symbols import Letter, Standard
from derive._theory.system import System

DIFFUSION_MATRIX = Letter("D Q Gamma", "", "real")


def explain_langevin(
    board: Board, system: System, sources: Sequence[NoiseSource], equations: Derivation
) -> None:
    """Say where the noise comes from, and add it to the system's `equations` if those are short enough."""
    by_reactions = any(source.kind == "reaction" for source in sources)
    _explain_sources(board, system, by_reactions)
    if size(sp.Tuple(*system.equations.values(), *(s.intensity for s in sources))) <= Shown.EQUATIONS:
        noun = "Langevin equations" if len(system.equations) > 1 else "Langevin equation"
        board.say("So {} becomes the {}", equations.shown, f"chemical {noun}" if by_reactions else noun)
        board.show(*ito_equations(board, system.equations, [_with_short_weights(s) for s in sources]))
        processes = "independent Wiener processes" if len(sources) > 1 else "a Wiener process"
        board.say(f"with {processes} {{}}, in the sense of Itô.", wiener_process(board))
    if any(source.is_approximate for source in sources):
        board.assume(None, "the noise on a parameter is weak, as only its first order is kept")


def _explain_sources(board: Board, system: System, by_reactions: bool) -> None:
    model = system.model
    if model.fast or model.small:
        board.say(
            "The deterministic reduction is not used here, as it would lose the noise of the fast steps."
        )
    if by_reactions:
        board.say(
            "Now each name counts individuals, at system size 1. In a short time a reaction fires a Poisson "
            "number of times, whose variance equals its mean."
        )
    if model.demographic_noise is not None and model.reactions:
        board.say("The declared demographic noise takes the place of the reactions' own.")
    if model.noise:
        board.say("White noise on {} enters through the derivatives of the equations.", joined(model.noise))


def _with_short_weights(source: NoiseSource) -> NoiseSource:
    """Return the source with each derivative by a noisy parameter and the deviation as one short formula."""
    if source.parameter is None:
        return source
    weights = {x: simplify(source.weight(x)) for x in source.direction}
    return replace(source, direction=weights, deviation=sp.S.One)


def explain_linearisation(noise: StationaryNoise, names: CoefficientNames) -> None:
    """Give the linear equation of the deviations with its matrices, and say how far it holds."""
    board, approximation = names.board, noise.approximation
    variables, t = noise.point.system.variables, board.model._time
    xi = Deviations(names, approximation.linearization)
    J = board.symbols.standard(Standard.JACOBIAN)
    (_, present), *delayed = approximation.linearization.jacobians.items()
    drift = [notation.times(J, xi.letter)]
    matrices = [(J, present, "a")]
    for k, (lag, matrix) in enumerate(delayed, 1):
        past = notation.call(xi.letter, t - xi.coefficient(lag, "tau"))
        drift.append(notation.times(notation.sub(J, k), past))
        matrices.append((notation.sub(J, k), matrix, "c"))
    D = board.symbols.standard(DIFFUSION_MATRIX)
    matrices.append((D, approximation.diffusion, "d"))

    law = notation.equals(notation.derivative(xi.letter, t), notation.terms(*drift))
    words = (
        "To first order, the deviation {} from it obeys {}, plus white noise whose covariance is {} per unit "
        "of time.{}"
    )
    if len(variables) > Shown.MATRIX:
        board.say(words, xi.letter, law, D, "")
    else:
        lead = text(" In the order {},", joined(variables, "")) if len(variables) > 1 else " Here"
        board.say(words, xi.letter, law, D, lead)
        names.show(*(eq(name, _matrix(noise, xi, matrix, letter)) for name, matrix, letter in matrices))

    if noise.exact:
        board.say(
            "Every rate is linear, so the means, covariances, spectra and autocorrelations below are exact, "
            "however small the numbers."
        )
        for capacity in noise.capacities:
            if not capacity.is_number:
                board.assume(None, "{} is a whole number, so that no rate turns negative", capacity)
        return
    if noise.capacities:
        board.say(
            "The rates are linear, but the results below are exact only for whole values of {}, as otherwise "
            "a rate turns negative at counts that can be reached.",
            joined(noise.capacities),
        )
    board.assume(None, "the fluctuations are small beside the means (the linear noise approximation)")


def _matrix(noise: StationaryNoise, xi: Deviations, matrix: sp.Matrix, letter: str) -> sp.Basic:
    """Return the matrix for the board, with a name for each entry that is too long for its share of a row."""

    def entry(i: int, j: int) -> sp.Expr:
        if noise.point.symbolic and size(matrix[i, j]) * matrix.cols <= Shown.MATRIX_WIDTH:
            return matrix[i, j]
        return xi.coefficient(matrix[i, j], f"{letter}_{i + 1}{j + 1}")

    return entry(0, 0) if matrix.rows == 1 else sp.ImmutableMatrix(*matrix.shape, entry)
