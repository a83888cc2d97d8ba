"""The section on the growth of rare types."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._analyses.chain.compute.invasion import LargePool, RareGrowth
from derive._derivation import Check, Derivation, Section, eq, joined, notation
from derive._derivation.board import Board
from derive._model import Shifted
from derive._theory.symbols import Symbols


def explain_invasions(
    growths: Sequence[RareGrowth], one_step: Derivation, checks: Sequence[Check], symbols: Symbols
) -> Section:
    """Return the section on growth when rare, which cites the moments in `one_step`."""
    board = Board(symbols.model, "Growth when rare", after=[one_step], checks=checks, symbols=symbols)
    for growth in growths:
        if len(growth.invasion.rare) == 1:
            _state_one_type(board, growth)
        else:
            _state_group(board, growth)
        board.assume(None, "the population is so large that a few individuals hardly affect one another")
        if growth.environment_varies:
            _state_random_threshold(board, growth)
        else:
            _state_threshold(board, growth)
        if growth.default_value is not None:
            value = notation.equals(growth.name, sp.Float(growth.default_value))
            board.say("At the default and initial values, {}.", value)
    return board.sections()[-1]


def _state_one_type(board: Board, growth: RareGrowth) -> None:
    (x,) = growth.invasion.rare
    per_head = notation.over(notation.mean(Shifted(x, 1)), x)
    board.say("Once {} is 0 it stays 0. Near 0, its mean is multiplied in each generation by", x)
    board.show(eq(growth.name, notation.limit(per_head, x, 0), growth.invasion.factor))
    if growth.large_pool is not None:
        _state_large_pool(board, x, growth.name, growth.large_pool)


def _state_large_pool(board: Board, x: sp.Symbol, factor: sp.Symbol, limit: LargePool) -> None:
    board.say(
        "That is, {}. With {} fixed and {} large, this holds for any given {}:",
        notation.equals(limit.base, sp.exp(limit.exponent)),
        factor,
        limit.pool,
        x,
    )
    mean = notation.mean(Shifted(x, 1))
    board.show(eq(mean, limit.mean), eq(notation.limit(mean, limit.pool, sp.oo), factor * x))


def _state_group(board: Board, growth: RareGrowth) -> None:
    board.say(
        "Once {} are 0 they stay 0. Near 0, their means are multiplied in each generation by",
        joined(growth.invasion.rare),
    )
    board.show(eq(growth.jacobian))
    board.say("whose largest eigenvalue is")
    board.show(eq(growth.name, growth.invasion.factor))


def _state_threshold(board: Board, growth: RareGrowth) -> None:
    name, invasion = growth.name, growth.invasion
    board.say(
        "The first few then form a branching process, which can grow large only if {}. The threshold is {}.",
        name > 1,
        notation.equals(name, 1),
    )
    board.conclude(
        "When rare, {} can spread if {}, where",
        joined(invasion.rare),
        name > 1,
        show=[eq(name, invasion.factor)],
    )


def _state_random_threshold(board: Board, growth: RareGrowth) -> None:
    """Say that the mean factor is not the threshold, as the factors of successive generations multiply."""
    board.say(
        "The environment varies, so {} is needed for spread but is not enough: "
        "the mean logarithm of the factor must be positive.",
        growth.name > 1,
    )
    if growth.mean_logarithm is not None:
        board.say("That mean is {}.", growth.mean_logarithm)
        board.conclude(
            "When rare, {} can spread if {} is positive.", joined(growth.invasion.rare), growth.mean_logarithm
        )
