"""The one section of `code`."""

from __future__ import annotations

from derive._derivation import Section
from derive._derivation.board import Board
from derive._model import Model


def explain_module(model: Model) -> tuple[Section, ...]:
    """Return the section that says what the generated module holds."""
    board = Board(model, "The model as code")
    board.say("The module holds the model as written, with every species and no reduction.")
    return board.sections()
