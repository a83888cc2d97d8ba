"""The Fokker–Planck and Itô equations, and the sections on diffusions that need no scaling to be derived."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp

from derive._analyses.diffusion.compute.long_run import LeftOpen
from derive._analyses.diffusion.explain.long_run import state_long_run
from derive._analyses.diffusion.explain.names import Covariance, MomentNames
from derive._derivation import Check, Derivation, Equation, Section, eq
from derive._derivation.board import Board
from derive._derivation.notation import partial, sub, terms, times
from derive._limits import Shown
from derive._sections.sde import ito_equations, wiener_process
from derive._syntax.size import size
from derive._theory.chain import ChainLimit
from derive._theory.diffusion_1d import LongRun
from derive._theory.sde import SDE, NoiseSource, declares_growth_noise
from derive._theory.symbols import Symbols

_Drift = Mapping[sp.Symbol, sp.Expr]


def explain_declared_noise(
    sde: SDE, fate: LongRun | LeftOpen | None, before: Derivation, checks: Sequence[Check], symbols: Symbols
) -> tuple[Section, ...]:
    """Return the sections on equations that are a diffusion already, and on their long run."""
    model = symbols.model
    board = Board(model, "The diffusion", after=[before], checks=checks, symbols=symbols)
    if model.fast or model.small:
        board.say("The deterministic reduction is not used here.")
    board.say(
        "The declared noise is added to {}, in Itô's sense, so that the drift stays as it is.", before.shown
    )
    _state_sources(board, sde)
    names = MomentNames(symbols, sde.variables)
    board.say("The drift and the variance per unit of time are")
    board.show(*names.equations(sde.drift, sde.covariance))
    show_fokker_planck(board, names, sde.drift, sde.covariance)
    equations = show_ito(board, names, sde.drift, sde.sources)
    board.conclude("With its noise, the model is", show=equations)
    state_long_run(board, names, sde.variables[0], fate)
    return board.sections()


def _state_sources(board: Board, sde: SDE) -> None:
    model = board.model
    if model.environmental_noise is not None:
        board.say(
            "Environmental noise adds {} to the variance of growth per head.", model.environmental_noise**2
        )
    if model.demographic_noise is not None:
        board.say("Demographic noise adds the variance {} for each individual.", model.demographic_noise**2)
    if declares_growth_noise(model) and len(sde.variables) > 1:
        board.assume(None, "the noises in the growth of different species are independent")
    nonlinear = {source.parameter for source in sde.sources if source.is_approximate}
    for parameter, deviation in model.noise.items():
        board.say(
            "Noise of size {} on {} enters each equation with that equation's derivative by {}.",
            deviation,
            parameter,
            parameter,
        )
        if parameter in nonlinear:
            board.assume(None, "the noise on {} is small, as the equations are not linear in it", parameter)


def explain_chain(
    limit: ChainLimit,
    fate: LongRun | LeftOpen | None,
    before: Derivation,
    checks: Sequence[Check],
    symbols: Symbols,
) -> tuple[Section, ...]:
    """Return the sections that follow a chain's limit in `before` with its equations and long run."""
    board = Board(limit.model, "The equations of the diffusion", [before], checks, symbols)
    variables = list(limit.drift)
    names = MomentNames(symbols, variables)
    show_fokker_planck(board, names, limit.drift, limit.covariance)
    entries = names.nonzero_entries(limit.covariance)
    if all(x == y for x, y in entries):
        sources = [NoiseSource({x: sp.S.One}, rate=limit.covariance[x][x]) for x, _ in entries]
        show_ito(board, names, limit.drift, sources)
    else:
        _show_ito_with_matrix(board, names, limit.drift)
    state_long_run(board, names, variables[0], fate)
    return board.sections()


def show_fokker_planck(board: Board, names: MomentNames, drift: _Drift, covariance: Covariance) -> None:
    """Display the forward equation of the density, without the terms that vanish."""
    p = names.density
    parts = [-partial(times(names.drift(x), p), x) for x in drift if drift[x] != 0]
    for x, y in names.nonzero_entries(covariance):
        # The factor 1/2 goes where the terms of (x, y) and of (y, x) are written as one.
        second_derivative = partial(times(names.covariance(x, y), p), x, y)
        parts.append(times(sp.S.Half, second_derivative) if x == y else times(second_derivative))
    board.say("The probability density {} obeys the Fokker–Planck equation", p)
    board.show(eq(partial(p, board.model._time), terms(*parts)))


def show_ito(
    board: Board, names: MomentNames, drift: _Drift, sources: Sequence[NoiseSource]
) -> list[Equation]:
    """Write the Itô equations, and return them for the summary."""
    equations = _show_paths(board, names, drift, sources)
    if len(sources) > 1:
        board.say("where each {} is a Wiener process of its own.", wiener_process(board))
    else:
        board.say("with a Wiener process {}.", wiener_process(board))
    return equations


def _show_ito_with_matrix(board: Board, names: MomentNames, drift: _Drift) -> None:
    """Write the Itô equations where the sources are not known, so that any root of the covariance serves."""
    wiener_process(board)  # to be listed before the matrix
    root = board.symbols.new("G", "H", meaning="a square root of the covariance matrix", domain="real")
    _show_paths(board, names, drift, [NoiseSource({x: sub(root, x, y) for x in drift}) for y in drift])
    board.say(
        "The Wiener processes are independent, and the matrix {} times its transpose is the covariance.", root
    )


def _show_paths(
    board: Board, names: MomentNames, drift: _Drift, sources: Sequence[NoiseSource]
) -> list[Equation]:
    shown = {x: formula if size(formula) <= Shown.INLINE else names.drift(x) for x, formula in drift.items()}
    equations = ito_equations(board, shown, sources)
    board.say("and the paths obey, in Itô's sense,")
    board.show(*equations)
    return equations
