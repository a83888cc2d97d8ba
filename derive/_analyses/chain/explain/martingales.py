"""The section on martingales and the chance of fixation."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._analyses.chain.compute.martingales import LinearMean, Martingales
from derive._derivation import Check, Derivation, Section, eq, joined, notation
from derive._derivation.board import Board
from derive._model import Shifted
from derive._sections.chain import total_text
from derive._theory.chain import StepMoments


def explain_martingales(
    step: StepMoments, martingales: Martingales, one_step: Derivation, checks: Sequence[Check]
) -> Section:
    """Return the section on martingales and fixation, which cites the moments in `one_step`."""
    board = Board(step.model, "Martingales", after=[one_step], checks=checks)
    for total in step.rules.implied_totals:
        board.assume(None, "{} at the start, as it is after every step", total_text(total))
    if martingales.steady:
        _state_steady(board, martingales.steady, one_step)
    for mean in martingales.multiplied:
        if isinstance(mean, LinearMean):
            _state_linear(board, mean)
        else:
            board.say(
                "On average a step multiplies {} by {}. "
                "Divided by the product of these factors so far, it is a martingale.",
                mean.species,
                mean.factor,
            )
    if martingales.bounds:
        _state_fixation(board, martingales)
    return board.sections()[-1]


def _state_steady(board: Board, steady: Sequence[sp.Expr], one_step: Derivation) -> None:
    verb = "is a martingale" if len(steady) == 1 else "are martingales"
    board.say(
        "By {}, {} {}: the mean does not change from one generation to the next.",
        one_step.shown,
        joined(steady),
        verb,
    )
    board.conclude("{} {}.", joined(steady), verb)


def _state_linear(board: Board, mean: LinearMean) -> None:
    martingale = mean.martingale.xreplace({mean.species: Shifted(mean.species, 0)})
    board.say("The mean of {} is linear in its present value, so this is a martingale:", mean.species)
    board.show(eq(martingale))
    board.assume(mean.factor_is_not_zero, "as we divide by it")
    board.assume(mean.factor_is_not_one, "or else the mean drifts")
    board.conclude("{} is a martingale.", martingale)


def _state_fixation(board: Board, martingales: Martingales) -> None:
    (x, bound), *others = martingales.bounds
    likewise = " The same holds for the other types." if others else ""
    board.say(
        "The count {} stays between 0 and {}, and its variance is positive at every value in between. "
        "So it ends at 0 or at {}, with the mean that it has now.{} The chance of fixation is therefore",
        x,
        bound,
        bound,
        likewise,
    )
    chances = [
        eq(notation.operator("Pr", notation.tends(y, top)), martingales.fixation_probability[y])
        for y, top in martingales.bounds
    ]
    board.show(*chances)
    board.conclude("From its present count, a type is fixed with the chance", show=chances)
    if martingales.diversity is not None:
        next_diversity = Shifted(x, 1) * (bound - Shifted(x, 1))
        board.say("On the way, diversity falls by a fixed factor in each generation:")
        board.show(
            eq(notation.mean(next_diversity), notation.times(martingales.diversity.factor, x, bound - x))
        )
