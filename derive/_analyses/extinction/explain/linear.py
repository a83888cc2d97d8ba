"""How independent lines of descent lead to closed forms."""

from __future__ import annotations

import sympy as sp

from derive._analyses.extinction.compute.linear import LinearSolution
from derive._analyses.extinction.explain.letters import MEAN_TIME, PROBABILITY, QUASI_STATIONARY_TIME
from derive._derivation import eq, notation
from derive._derivation.board import Board
from derive._derivation.notation import sub


def explain_linear(board: Board, n: sp.Symbol, solution: LinearSolution, *, summarise: bool) -> None:
    """Write the steps for the count n, and with `summarise` put the results into the summary."""
    board.say(
        "Every rate is proportional to {}, so the lines of descent are independent. "
        "Their mean size grows at the rate {}.",
        *(n, solution.growth_rate),
        apart=True,
    )
    if solution.first_jump is not None:
        _derive_probability(board, n, solution.first_jump, solution.probability, summarise)
    if solution.declines is sp.false:
        board.say("As the mean does not fall, the mean time to extinction is infinite.")
        return
    if solution.declines is not sp.true:
        board.say("The mean time to extinction is finite only if the mean falls.")
        if summarise:
            board.assume(solution.declines, "as far as the mean times are concerned")
    if solution.mean_time is not None:
        _state_mean_times(board, n, solution, summarise)
    result = eq(board.symbols.standard(QUASI_STATIONARY_TIME), solution.quasi_stationary_time)
    board.say(
        "In the quasi-stationary distribution the survivors keep their mean size, so the chance of survival "
        "falls as the mean count does. From there the mean time is"
    )
    board.show(result)
    if summarise:
        board.conclude("From the quasi-stationary distribution, the mean time is", show=[result])


def _derive_probability(
    board: Board, n: sp.Symbol, first_jump: sp.Lambda, probability: sp.Expr | None, summarise: bool
) -> None:
    q = board.symbols.standard(PROBABILITY)
    s = board.symbols.new(
        "s", "z", meaning="probability that one line dies out", domain="real", variable=True
    )
    board.say(
        "If one line dies out with probability {}, all do with {}. By its first jump, {} is the least "
        "non-negative root of",
        *(s, notation.equals(sub(q, n), s**n), s),
    )
    board.show(eq(first_jump(s), 0))
    if probability is None:
        board.say("It has no short closed form.")
        return
    result = eq(sub(q, n), probability)
    board.say("That gives")
    board.show(result)
    if summarise:
        board.conclude("From the count {}, the probability of extinction is", n, show=[result])


def _state_mean_times(board: Board, n: sp.Symbol, solution: LinearSolution, summarise: bool) -> None:
    T = board.symbols.standard(MEAN_TIME)
    results = [eq(sub(T, 1), solution.time_from_one), eq(sub(T, n), solution.mean_time)]
    board.say("The inner sum for the mean time is then a tail of the series of a logarithm, which gives")
    board.show(*results)
    if summarise:
        board.conclude("From one individual, and from the count {}, it takes the mean times", n, show=results)
