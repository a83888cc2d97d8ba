"""The derivation of the diffusion limit of a chain."""

from __future__ import annotations

from itertools import combinations_with_replacement

import sympy as sp

from derive._derivation import Derivation, Text, checked, eq, joined, notation, text
from derive._derivation.board import Board
from derive._model import cached
from derive._sections.chain.checks import limit_is_approached
from derive._sections.chain.step import explain_step_moments, total_text
from derive._sections.compound_distributions import variance_of
from derive._theory.chain import ChainLimit
from derive._theory.symbols import Standard


@cached
def explain_diffusion_limit(limit: ChainLimit) -> Derivation:
    """Return the checked sections that lead from a chain to the drift and covariance of its limit."""
    before = explain_step_moments(limit.step)
    check = checked(
        limit_is_approached(limit),
        "At a large size and random points, the exact moments of a step are close to these limits.",
    )
    board = Board(limit.model, "The diffusion limit", after=[before], checks=[check])
    _state_units(board, limit)
    if limit.series:
        _state_series(board, limit)
    board.assume(None, "{} is large, with all else fixed", limit.size)

    results = _named_moments(board, limit)
    lines = []
    for name, moment, value in results:
        per_unit_time = notation.times(limit.time_unit, moment)
        lines.append(eq(name, notation.limit(per_unit_time, limit.size, sp.oo), value))
    board.say("The moments of a step then give, for each unit of time,")
    shown = board.show(*lines)
    board.conclude(
        "With counts in units of {} and time in units of {} generations{}, the limit is a diffusion with",
        limit.size,
        limit.time_unit,
        _series_text(limit),
        show=[eq(name, value) for name, _, value in results],
    )
    return board.derivation(shown)


def _state_units(board: Board, limit: ChainLimit) -> None:
    variables = list(limit.drift)
    if not limit.size.has(*limit.model.parameters):
        board.symbols.new(limit.size.name, meaning="typical size of the population")
    board.say(
        "In this limit {} stands for its count divided by {}, and the unit of time is {} generations. "
        "The variance of a step is then of the order of its duration.",
        variables[0] if len(variables) == 1 else text("each of {}", joined(variables)),
        limit.size,
        limit.time_unit,
    )
    for total in limit.step.rules.totals:
        board.say("The total {} eliminates {}.", total_text(total), total.last)


def _state_series(board: Board, limit: ChainLimit) -> None:
    if limit.model.scales:
        board.say("The model scales")
    else:
        board.say("The mean of a step must be of that order too, so we take")
    board.show(*(eq(parameter, formula) for parameter, formula in limit.series.items()))
    known = {*limit.model.parameters, *limit.size.free_symbols}
    for formula in limit.series.values():
        for coefficient in sorted(formula.free_symbols - known, key=str):
            board.symbols.new(coefficient.name, meaning="coefficient of the scaling")


def _series_text(limit: ChainLimit) -> Text:
    if not limit.series:
        return ()
    return text(", and {}", joined(notation.equals(p, formula) for p, formula in limit.series.items()))


def _named_moments(board: Board, limit: ChainLimit) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """Return each drift and covariance as its name, the moment of a step that gives it, and its value."""
    mu = board.symbols.standard(Standard.DRIFT)
    change = {x: notation.difference(x) for x in limit.drift}
    if len(change) == 1:
        (x,) = change
        sigma = board.symbols.standard(Standard.DEVIATION)
        return [
            (mu, notation.mean(change[x]), limit.drift[x]),
            (sigma**2, variance_of(change[x]), limit.covariance[x][x]),
        ]
    matrix = board.symbols.standard(Standard.COVARIANCE_RATE)
    results = [(notation.sub(mu, x), notation.mean(change[x]), limit.drift[x]) for x in change]
    for x, y in combinations_with_replacement(change, 2):
        moment = variance_of(change[x]) if x == y else notation.operator("Cov", change[x], change[y])
        results.append((notation.sub(matrix, x, y), moment, limit.covariance[x][y]))
    return results
