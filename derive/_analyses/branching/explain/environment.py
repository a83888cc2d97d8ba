"""The two parts of the variance, and the long-run growth rate, in a random environment."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._analyses.branching.compute.environment import RandomEnvironment
from derive._analyses.branching.compute.process import BranchingProcess
from derive._analyses.branching.explain.process import generation_size, open_section
from derive._derivation import Check, Section, eq, notation
from derive._derivation.board import Board
from derive._sections.compound_distributions import variance_of
from derive._theory.symbols import Symbols


def explain_random_environment(
    process: BranchingProcess, solution: RandomEnvironment, checks: Sequence[Check], symbols: Symbols
) -> tuple[Section, ...]:
    """Return the sections that split the variance and derive the stochastic growth rate."""
    board = open_section(process, checks, symbols)
    within = notation.given(process.letters.children, *process.model.random)
    board.say("Within one environment a family has")
    board.show(
        eq(notation.mean(within), solution.conditional_mean),
        eq(variance_of(within), solution.conditional_variance),
    )
    _state_variance(board, process, within)
    rate = _state_growth_rate(board, solution, within)
    _state_verdict(board, solution)
    if solution.growth_rate is not None:
        board.conclude("That rate is", show=[eq(rate, solution.growth_rate)])
    elif solution.default_value is not None:
        board.conclude("At the default values, that rate is {}.", sp.Float(solution.default_value))
    if process.environmental_variance != 0:
        board.say(
            "The size divided by its mean is still a martingale, but it tends to 0: "
            "the usual variance of its limit does not apply."
        )
    return board.sections()


def _state_variance(board: Board, process: BranchingProcess, within: sp.Expr) -> None:
    """Split the variance. `within` is how a family in a given environment is written."""
    demographic = board.symbols.new("sigma_d", meaning="demographic standard deviation") ** 2
    environmental = board.symbols.new("sigma_e", meaning="environmental standard deviation") ** 2
    lines = [
        eq(process.letters.mean, notation.mean(notation.mean(within)), process.mean),
        eq(demographic, notation.mean(variance_of(within)), process.demographic_variance),
        eq(environmental, variance_of(notation.mean(within)), process.environmental_variance),
        eq(process.letters.deviation**2, demographic + environmental, process.variance),
    ]
    board.say("Over all environments, the variance splits into a demographic and an environmental part:")
    board.show(*lines)
    board.conclude(
        "Its mean, and its variance in two parts and as a whole, are",
        show=[eq(line.sides[0], line.sides[-1]) for line in lines],
    )
    present, following = generation_size(process), generation_size(process, 1)
    parts = notation.terms(notation.times(demographic, present), notation.times(environmental, present**2))
    board.say("All families share the environmental part, so it does not average out in a large population:")
    board.show(eq(variance_of(notation.given(following, present)), parts))


def _state_growth_rate(board: Board, solution: RandomEnvironment, within: sp.Expr) -> sp.Symbol:
    """Define the long-run growth rate, and return its symbol."""
    rate = board.symbols.new("r_s", "rho", meaning="long-run growth rate", domain="real")
    board.say(
        "Families of one generation are not independent, so the extinction probability is no fixed point of "
        "one generating function, and the mean does not decide survival. The factors of successive "
        "generations multiply, so what decides it is the long-run growth rate",
        apart=True,
    )
    sides = [rate, notation.mean(sp.log(notation.mean(within), evaluate=False))]
    if solution.growth_rate is not None:
        sides.append(solution.growth_rate)
    board.show(eq(*sides))
    board.say("This is at most the logarithm of the mean, by Jensen's inequality.")
    if solution.default_value is not None:
        board.say("At the default values, {}.", notation.equals(rate, sp.Float(solution.default_value)))
    return rate


def _state_verdict(board: Board, solution: RandomEnvironment) -> None:
    if solution.extinction_probability is None:
        verdict = (
            "Unless the long-run growth rate is positive, extinction is certain, even if the mean grows."
        )
    elif solution.extinction_probability == 0:
        verdict = "No family is empty, so the population never dies out."
    else:
        verdict = "The long-run growth rate is not positive, so extinction is certain."
    board.say(verdict)
    board.conclude(verdict)
    if solution.extinction_probability is None:
        board.say("If it is positive the population may survive, with a chance that has no closed form.")
        board.assume(None, "generations in which nearly every family is empty are rare enough")
