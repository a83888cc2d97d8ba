"""The sections that only this command has: that there is no law, and the laws of a large network."""

from __future__ import annotations

from collections.abc import Sequence

from derive._derivation import Check, Derivation, Section, joined
from derive._derivation.board import Board
from derive._model import Model, Total
from derive._sections.conservation import state_totals

_TITLE = "Conservation laws"
_NONE = "There is no linear conservation law."


def explain_absence(model: Model, equations: Derivation) -> tuple[Section, ...]:
    """Return the sections for a model that has no conservation law."""
    board = Board(model, _TITLE, after=[equations])
    board.say("No weighted sum of the species stays constant, so no species can be eliminated.")
    board.conclude(_NONE)
    return board.sections()


def explain_totals_alone(
    model: Model, totals: Sequence[Total], checks: Sequence[Check]
) -> tuple[Section, ...]:
    """Return the section for a network that is too large to show its equations."""
    board = Board(model, _TITLE, checks=checks)
    if totals:
        state_totals(board, totals)
        board.say("They eliminate {}.", joined(dict.fromkeys(total.last for total in totals)))
    else:
        board.say("No weighted sum of the species stays constant.")
        board.conclude(_NONE)
    return board.sections()
