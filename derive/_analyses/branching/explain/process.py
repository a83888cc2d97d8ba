"""The opening of the section: the process, the law of a family and its generating function."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra import distributions
from derive._analyses.branching.compute.process import BranchingProcess
from derive._derivation import Check, eq, joined, notation
from derive._derivation.board import Board
from derive._sections.compound_distributions import law_lines, state_requirements
from derive._sections.model import state_assumptions
from derive._theory.symbols import Symbols


def generation_size(process: BranchingProcess, shift: int = 0) -> sp.Expr:
    """Return Z with the index t + shift, for display."""
    time = process.model._time
    return notation.sub(process.letters.size, notation.terms(time, shift) if shift else time)


def open_section(process: BranchingProcess, checks: Sequence[Check], symbols: Symbols) -> Board:
    """Return a board on which the process has been stated."""
    board = Board(process.model, "The branching process", checks=checks, symbols=symbols)
    letters, k = process.letters, symbols.new("k", "i")
    board.say("Each individual leaves a random number of children, and the line starts from one ancestor:")
    children = sp.Sum(notation.sub(letters.children, k), (k, 1, generation_size(process)))
    board.show(eq(generation_size(process, 1), children), eq(notation.sub(letters.size, 0), 1))

    environment = law_lines(process.environment, process.draws)
    family = law_lines([process.family], process.draws)
    if environment:
        board.say("Each generation draws, anew and for all its members,")
        board.show(*environment)
        board.say("and given that, each family is independent of the others, with the law")
    else:
        board.say("Each family is independent of the others, with the law")
    board.show(*family)
    board.conclude("The number of children of an individual is drawn as", show=[*environment, *family])
    state_assumptions(board)
    state_requirements(board, process.requirements)

    if environment:
        board.say("Its generating function, for given {}, is", joined(process.model.random))
    else:
        board.say("Its generating function is")
    s = letters.variable
    definition = notation.mean(s**letters.children)
    board.show(eq(notation.call(letters.generating_function, s), definition, _as_written(process)))
    board.assume(process.finite_if, "for the variance to be finite")
    return board


def _as_written(process: BranchingProcess) -> sp.Expr:
    """Return the generating function; that of a table has one term for each entry, in their order."""
    entries = distributions.outcomes(process.law) or []
    if process.law.name != "Table" or len(entries) == 1:
        return process.generating_function
    s = process.letters.variable
    return notation.terms(*(chance * s**count for count, chance in entries if chance != 0))
