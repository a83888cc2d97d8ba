"""The Fokker-Planck and Itô equations of a diffusion."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._analyses.diffusion.moments import Covariance, Drift, Moments, Noise
from derive._derivation import Equation, eq
from derive._derivation.board import Board
from derive._derivation.notation import differential, partial, sub, terms, times
from derive._syntax.order import is_loss, negated
from derive._syntax.size import size

_LONGEST_INLINE = 16  # names and numbers in a drift that is written out again inside an equation


def fokker_planck(board: Board, drift: Drift, covariance: Covariance, names: Moments) -> None:
    p = names.density
    transport = [-partial(times(names.drift(x), p), x) for x in drift if drift[x] != 0]
    spread = [
        times(*[sp.S.Half] * (x == y), partial(times(names.covariance(x, y), p), x, y))
        for x, y in names.entries(covariance)
    ]
    board.say("The probability density {} obeys the Fokker–Planck equation", p)
    board.show(eq(partial(p, board.model._time), terms(*transport, *spread)))


def ito(board: Board, drift: Drift, noises: Sequence[Noise] | None, names: Moments) -> list[Equation]:
    """Without `noises`, any square root of the covariance matrix serves."""
    W = board.symbol("W", "B", "Z", meaning="standard Wiener process")
    dt, lines = differential(board.model._time), []
    if noises is None:
        root = board.symbol("G", "H", meaning="a square root of the covariance matrix", domain="real")
        noises = [({x: sub(root, x, y) for x in drift}, sp.S.One) for y in drift]
        closing = (
            "The Wiener processes are independent, and the matrix {} times its transpose is the covariance.",
            root,
        )
    elif len(noises) > 1:
        closing = ("where each {} is a Wiener process of its own.", W)
    else:
        closing = ("with a Wiener process {}.", W)
    for x, formula in drift.items():
        parts = [times(formula if size(formula) <= _LONGEST_INLINE else names.drift(x), dt)] * (formula != 0)
        for number, (weights, variance) in enumerate(noises, 1):
            if x in weights:
                dW = differential(sub(W, number) if len(noises) > 1 else W)
                parts.append(_noise_term(weights[x], variance, dW))
        lines.append(eq(differential(x), terms(*parts) if parts else 0))
    board.say("and the paths obey, in Itô's sense,")
    board.show(*lines)
    board.say(*closing)
    return lines


def _noise_term(weight: sp.Expr, variance: sp.Expr, dW: sp.Expr) -> sp.Expr:
    weight = sp.sympify(weight, strict=True)
    if is_loss(weight):
        return -_noise_term(negated(weight), variance, dW)
    root = sp.Pow(variance, sp.S.Half, evaluate=False)
    return times(*[weight] * (weight != 1), *[root] * (variance != 1), dW)
