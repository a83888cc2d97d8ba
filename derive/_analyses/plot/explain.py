"""The one section of `plot`."""

from __future__ import annotations

from derive._derivation import Section
from derive._derivation.board import Board
from derive._model import Model
from derive._sections.figures.gallery import Gallery, show_gallery


def explain_figures(model: Model, gallery: Gallery) -> tuple[Section, ...]:
    """Return the section that holds the gallery."""
    board = Board(model, "Figures")
    show_gallery(board, gallery)
    return board.sections()
