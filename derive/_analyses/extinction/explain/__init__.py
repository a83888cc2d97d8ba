"""The section on extinction: the sums, the closed forms for linear rates, and the numbers."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._analyses.extinction.compute import ExtinctionSolution
from derive._analyses.extinction.explain.birth_death import explain_birth_death
from derive._analyses.extinction.explain.linear import explain_linear
from derive._analyses.extinction.explain.numerical import explain_numbers
from derive._derivation import Check, Derivation, Section, joined, notation
from derive._derivation.board import Board
from derive._theory.symbols import Symbols


def explain_extinction(
    solution: ExtinctionSolution, before: Derivation, checks: Sequence[Check], symbols: Symbols
) -> tuple[Section, ...]:
    """Return the sections that end in the solution, given those of the jump process."""
    count, linear = solution.count, solution.linear
    board = Board(count.model, "Extinction", after=[before], checks=checks, symbols=symbols)
    # The summary holds the numbers if there are any, and otherwise the shortest formulas.
    summarise = solution.numerical is None
    if count.fixed:
        settings = joined(notation.equals(parameter, value) for parameter, value in count.fixed.items())
        board.assume(None, "{}, as the zeros of the rates depend on that", settings)
    if solution.birth_death is None:
        board.say("No jump leaves {}, which is extinction.", notation.equals(count.species, 0))
    else:
        is_superseded = linear is not None and solution.birth_death.birth != 0
        explain_birth_death(
            board,
            count,
            solution.birth_death,
            summarise=summarise,
            summarise_time=summarise and not is_superseded,
        )
    if linear is not None:
        explain_linear(board, count.species, linear, summarise=summarise)
    if solution.numerical is None:
        board.say(
            "With values for {}, the quasi-stationary distribution and the times follow as numbers.",
            joined(map(sp.Symbol, solution.missing)),
        )
    else:
        explain_numbers(board, count, solution.numerical)
    return board.sections()
