"""What LaTeX, Markdown and HTML share: a document's nodes as items for a template."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import sympy as sp

from derive._derivation import Display, Grid, Scheme, Text
from derive._derivation.figures import Figure
from derive._writers.document import Bullets, Document, Heading, Node, Paragraph, Placed
from derive._writers.pictures import Pictures
from derive._writers.tex.displays import Typesetter

Item = dict[str, Any]


class Markup(ABC):
    def __init__(self, document: Document, line_width: float, web: bool, pictures: Pictures | None) -> None:
        self.document, self.pictures = document, pictures
        self.typesetter = Typesetter(document, line_width, web)

    @abstractmethod
    def words(self, words: str) -> str:
        """Text that stays text."""

    @abstractmethod
    def math(self, pieces: list[str], built_up: bool) -> str:
        """An inline formula, from the pieces of TeX between which it may break."""

    def citation(self, number: int) -> str:
        return f"({number})"

    def text(self, text: Text, room: float | None = None, built_up: bool = False) -> str:
        numbers = self.document.numbers
        return "".join(
            self.words(piece)
            if isinstance(piece, str)
            else self.math(self.typesetter.inline(piece, room, built_up), built_up)
            if isinstance(piece, sp.Basic)
            else self.citation(numbers[piece])
            if piece in numbers
            else "the equation above"
            for piece in text
        )

    def items(self) -> list[Item]:
        return [self._item(node) for node in self.document.nodes]

    def _item(self, node: Node) -> Item:
        match node:
            case Heading(title):
                return {"kind": "heading", "text": self.words(title)}
            case Paragraph(text, continues):
                return {"kind": "paragraph", "text": self.text(text), "continues": continues}
            case Bullets(items):
                return {"kind": "list", "entries": [self.text(item) for item in items]}
            case Placed(Display() | Scheme() as block, number, stop):
                rows = self.typesetter.rows(block, stop)
                height = sum(1 + row.right.count(r"\\") for row in rows) if len(rows) > 1 else 1
                return {"kind": "display", "rows": rows, "height": height, "number": number}
            case Placed(Figure() as figure, number):
                picture = self.pictures.add(figure, self.document) if self.pictures else None
                return {
                    "kind": "figure",
                    "picture": picture,
                    "caption": self.text(figure.caption),
                    "number": number,
                }
            case Placed(Grid() as table):
                return self.table(table)
        raise TypeError(node)

    def table(self, table: Grid) -> Item:
        header, *rows = (
            [self.text(cell, built_up=len(cell) == 1) for cell in row] for row in (table.header, *table.rows)
        )
        return {"kind": "table", "header": header, "rows": rows}
