"""The Langevin equation: the deterministic equations, and one white noise for each source."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._analyses.noise.sources import Source
from derive._analyses.transfer.effort import shortened
from derive._analyses.transfer.lecture import term
from derive._derivation import eq, notation, series
from derive._derivation.board import Board
from derive._syntax.size import size
from derive._theory.system import System

_LONGEST = 400  # names and numbers in the equations that are written out


def show_langevin(board: Board, system: System, sources: Sequence[Source]) -> None:
    model = system.model
    if model.fast or model.small:
        board.say(
            "The deterministic reduction is not used here, as it would lose the noise of the fast steps."
        )
    by_reactions = any(source.reaction for source in sources)
    if by_reactions:
        board.say(
            "Now each name counts individuals, at system size 1. In a short time a reaction fires a Poisson "
            "number of times, whose variance equals its mean."
        )
    if model.demographic_noise is not None and model.reactions:
        board.say("The declared demographic noise takes the place of the reactions' own.")
    if model.noise:
        board.say("White noise on {} enters through the derivatives of the equations.", series(model.noise))
    if size(sp.Tuple(*system.equations.values(), *(source.intensity for source in sources))) > _LONGEST:
        return
    W = board.symbol("W", "B", "Z", meaning="Wiener process")
    increments = [
        notation.differential(notation.sub(W, k) if len(sources) > 1 else W)
        for k in range(1, len(sources) + 1)
    ]
    name = "chemical " * by_reactions + "Langevin equation" + "s" * (len(system.equations) > 1)
    board.say(
        f"So {{}} becomes the {name}",
        system.shown,
    )
    lines = []
    for i, (x, rule) in enumerate(system.equations.items()):
        kicks = [_kick(s, i, dW) for s, dW in zip(sources, increments, strict=True) if s.direction[i] != 0]
        drift = notation.times(rule, notation.differential(model._time))
        lines.append(eq(notation.differential(x), notation.terms(drift, *kicks)))
    board.show(*lines)
    processes = "independent Wiener processes" if len(sources) > 1 else "a Wiener process"
    board.say(
        f"with {processes} {{}}, in the sense of Itô.",
        W,
    )
    if any(source.is_approximate for source in sources):
        board.assume(None, "the noise on a parameter is weak, as only its first order is kept")


def _kick(source: Source, i: int, increment: sp.Expr) -> sp.Expr:
    if source.reaction is None:
        return term(shortened(source.direction[i] * _deviation(source.intensity)), increment)
    return term(
        source.direction[i], notation.times(sp.Pow(source.intensity, sp.S.Half, evaluate=False), increment)
    )


def _deviation(variance: sp.Expr) -> sp.Expr:
    """Its sign does not matter, as the noise is symmetric."""
    return sp.sqrt(variance).replace(sp.Abs, lambda inside: inside)
