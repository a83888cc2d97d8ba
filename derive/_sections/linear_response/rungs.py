"""In which form the results of a linear analysis are given, and why."""

from __future__ import annotations

from derive._derivation.board import Board
from derive._theory.linearization import Linearization


def state_form(board: Board, linearization: Linearization) -> None:
    """Say why the results are in named entries, or in numbers though the equilibrium has formulas."""
    point = linearization.point
    if linearization.has_named_entries and linearization.names.definitions:
        words = "The formulas are written in its coordinates, with names for the longer coefficients{}."
        board.say(words, "" if point.unknowns else ", as multiplied out they would be long")
    elif not point.symbolic and point.among is not None:
        board.say("{} The option --symbols gives formulas in a few parameters.", point.refusal)
