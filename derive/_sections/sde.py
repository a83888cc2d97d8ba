"""How an Itô equation is written. The sentences around it belong to the section that shows it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp

from derive._derivation import Equation, eq
from derive._derivation.board import Board
from derive._derivation.notation import differential, sub, terms, times
from derive._syntax.order import is_loss, is_sum_of_losses, negated
from derive._theory.sde import NoiseSource
from derive._theory.symbols import Standard


def wiener_process(board: Board) -> sp.Symbol:
    """Return the letter that `ito_equations` gives the Wiener processes in this section."""
    return board.symbols.standard(Standard.WIENER_PROCESS)


def ito_equations(
    board: Board, drift: Mapping[sp.Expr, sp.Expr], sources: Sequence[NoiseSource]
) -> list[Equation]:
    """Return `dx = drift dt + weight √rate dW + …` for each key x of the drift, ready for `board.show`.

    Several sources are numbered in their order. Nothing is simplified, so the formulas may be names or
    notation, and a key may be a function of a variable, such as log(N).
    """
    W = wiener_process(board)
    dt = differential(board.model._time)
    equations = []
    for x, formula in drift.items():
        parts = [] if formula == 0 else [times(formula, dt)]
        for number, source in enumerate(sources, 1):
            if x in source.direction:
                dW = differential(sub(W, number) if len(sources) > 1 else W)
                parts.append(_noise_term(source.weight(x), source.rate, dW))
        equations.append(eq(differential(x), terms(*parts) if parts else 0))
    return equations


def _noise_term(weight: sp.Expr, rate: sp.Expr, dW: sp.Expr) -> sp.Expr:
    """Return `weight √rate dW` without factors of 1, and with a minus sign in front of the whole."""
    if is_loss(weight):
        return -_noise_term(negated(weight), rate, dW)
    if is_sum_of_losses(weight):
        return -_noise_term(-weight, rate, dW)
    factors = []
    if weight != 1:
        factors.append(weight)
    if rate != 1:
        factors.append(sp.Pow(rate, sp.S.Half, evaluate=False))
    return times(*factors, dW)
