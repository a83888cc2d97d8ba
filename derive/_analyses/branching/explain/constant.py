"""The moments, the chance of extinction and the martingale when every family has the same law."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra.rational import from_coefficients
from derive._analyses.branching.compute.constant import ConstantEnvironment
from derive._analyses.branching.compute.process import BranchingProcess, Fate
from derive._analyses.branching.explain.process import generation_size, open_section
from derive._derivation import Check, Display, Section, eq, notation
from derive._derivation.board import Board
from derive._limits import Shown
from derive._model import symbols_in
from derive._sections.compound_distributions import variance_of
from derive._syntax.size import size
from derive._theory.symbols import Symbols


def explain_constant_environment(
    process: BranchingProcess, solution: ConstantEnvironment, checks: Sequence[Check], symbols: Symbols
) -> tuple[Section, ...]:
    """Return the sections that lead from the offspring law to the chance of extinction."""
    board = open_section(process, checks, symbols)
    _state_moments(board, process)
    _state_extinction(board, process, solution)
    _state_martingale(board, process, solution.fate)
    return board.sections()


def _state_moments(board: Board, process: BranchingProcess) -> None:
    letters = process.letters
    m, variance = letters.mean, letters.deviation**2
    first, second = (notation.call(notation.prime(letters.generating_function, n), 1) for n in (1, 2))
    variance_line = eq(variance, notation.terms(second, m, -(m**2)), process.variance)
    board.say("Its derivatives at 1 give the mean and the variance:")
    if m == process.mean:
        board.show(eq(first, m), variance_line)
        board.conclude("It has the variance", show=[eq(variance, process.variance)])
    else:
        board.show(eq(m, first, process.mean), variance_line)
        board.conclude(
            "It has the mean and variance", show=[eq(m, process.mean), eq(variance, process.variance)]
        )


def _state_extinction(board: Board, process: BranchingProcess, solution: ConstantEnvironment) -> None:
    q = board.symbols.new("q", "q_e", meaning="extinction probability")
    f, m = process.letters.generating_function, process.letters.mean
    board.say(
        "The generating function of a later generation is an iterate of {}, and its value at 0 is the chance "
        "that the line has died out by then. So the extinction probability is the least non-negative root of",
        f,
        apart=True,
    )
    equation = board.show(eq(q, notation.call(f, q)))
    if process.is_never_childless:
        board.say("Here no family is empty, so")
    elif solution.fate.supercritical is sp.false:
        board.say(
            "As {}, the process is not supercritical. The least root is then 1, and extinction is certain:",
            sp.Le(m, 1),
        )
    else:
        _state_criticality(board, process, solution.fate)
        _state_other_factors(board, solution, equation, q)
        board.say("No short closed form solves" if solution.root is None else "The least root is")
    _state_root(board, process, solution, q)


def _state_criticality(board: Board, process: BranchingProcess, fate: Fate) -> None:
    f, m = process.letters.generating_function, process.letters.mean
    if fate.supercritical is sp.true:
        board.say(
            "As {}, the process is supercritical, and the convex {} has one more fixed point below 1.",
            m > 1,
            f,
        )
    else:
        board.say(
            "The convex {} has a fixed point below 1 just when the process is supercritical: {}.",
            f,
            fate.supercritical,
        )
        board.conclude("The process is supercritical if {}.", fate.supercritical)


def _state_other_factors(
    board: Board, solution: ConstantEnvironment, equation: Display, q: sp.Symbol
) -> None:
    factors = [from_coefficients(rising, q) for rising in solution.factors]
    if factors and sum(map(size, factors)) <= Shown.SUMMARY:
        board.say("Dividing the root 1 out of {} leaves", equation)
        board.show(eq(sp.Mul(*factors), 0))


def _state_root(board: Board, process: BranchingProcess, solution: ConstantEnvironment, q: sp.Symbol) -> None:
    """Show the root, or else the equation that it solves, and then its value."""
    root = solution.root
    if root is None:
        shown = board.show(eq(q, process.generating_function.xreplace({process.letters.variable: q})))
        board.conclude("The extinction probability is the least root of", show=shown.equations)
    else:
        shown = board.show(eq(q, root))
        board.conclude("The extinction probability is", show=shown.equations)
        if root.has(sp.LambertW):
            declines = sp.Le(process.letters.mean, 1)
            board.say("with the principal branch of Lambert's function. This is 1 whenever {}.", declines)
    if solution.default_value is not None and not isinstance(root, sp.Rational):
        words = "At the default values, {}." if symbols_in(*process.law.arguments) else "In numbers, {}."
        value = notation.equals(q, sp.Float(solution.default_value))
        board.say(words, value)
        board.conclude(words, value)


def _state_martingale(board: Board, process: BranchingProcess, fate: Fate) -> None:
    m, time = process.letters.mean, process.model._time
    if fate.limit_variance is None:
        board.say("The mean size of generation {} is {}, so it does not grow.", time, m**time)
        return
    # For Poisson families, W is Lambert's function.
    limit = board.symbols.new(
        "U" if process.law.name == "Poisson" else "W", "U", meaning="limit of the martingale"
    )
    martingale = notation.over(generation_size(process), m**time)
    always_grows = fate.supercritical is sp.true
    board.say(
        "Each generation multiplies the mean by {}, so {} is a martingale. {} converges in mean square to a "
        "limit {}, which is almost surely 0 just when the line dies out, and has",
        m,
        martingale,
        "It" if always_grows else "In the supercritical case it",
        limit,
        apart=True,
    )
    general = notation.over(process.letters.deviation**2, notation.terms(m**2, -m))
    board.show(eq(notation.mean(limit), 1), eq(variance_of(limit), general, fate.limit_variance))
    board.conclude(
        "{} martingale {} has a limit with the variance",
        "The" if always_grows else "In the supercritical case the",
        martingale,
        show=[eq(variance_of(limit), fate.limit_variance)],
    )
