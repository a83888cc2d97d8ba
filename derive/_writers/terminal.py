"""A document as text that fits a terminal."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count, zip_longest

import sympy as sp

from derive import _resources
from derive._derivation import Display, Equation, Grid, Result, Scheme, Text
from derive._derivation.figures import Figure
from derive._errors import printable
from derive._model import Model, Reaction, Side
from derive._syntax.printer import side_text
from derive._writers.document import Bullets, Document, Heading, Node, Paragraph, Placed
from derive._writers.plain import PlainPrinter
from derive._writers.tex.words import in_ascii

_INDENT = 4
_WIDEST_PROSE = 100
_ASCII = {
    "≈": "~=",
    "→": "->",
    "∝": "~",
    "−": "-",
    "–": "-",
    "’": "'",
    "“": '"',
    "”": '"',
    "≥": ">=",
    "≤": "<=",
}
_BETWEEN_TERMS = re.compile(r" (?=[-−+=≈<>≤≥] |and |or )")
_KEPT_TOGETHER = "\0"
_NARROWEST_COLUMN = 12  # characters; a table that would need narrower ones is set as a list


@dataclass(frozen=True)
class Terminal:
    width: int = 80
    unicode: bool = True


def write_text(result: Result, terminal: Terminal, brief: bool) -> str:
    document = Document(result, brief)
    typist = Typist(document, terminal)
    blocks = [(isinstance(node, Heading), list(typist.lines(node))) for node in document.nodes]
    title = typist.wrapped(typist.words(document.title)) if result._command == "report" and not brief else []
    return _resources.template("document.txt.j2").render(title=title, blocks=blocks)


class Typist:
    def __init__(self, document: Document, terminal: Terminal) -> None:
        self.width, self.unicode = max(30, terminal.width), terminal.unicode
        self._numbers = document.numbers
        self._printer = PlainPrinter(document.variables, self.spellings(document.model), terminal.unicode)

    def spellings(self, model: Model) -> dict[str, str]:
        """What to print for each name. In ASCII, other scripts are transliterated and kept distinct."""
        printed = {name: model._printed.get(name, name) for name in model._names}
        taken = set(printed.values())
        for name, shown in printed.items():
            if not self.unicode and not shown.isascii():
                latin = re.sub(r"\W", "", self.words(shown)) or "x"
                choices = chain([latin], (f"{latin}_{n}" for n in count(2)))
                printed[name] = next(choice for choice in choices if choice not in taken)
                taken.add(printed[name])
        return printed

    def words(self, words: str) -> str:
        """Text without control characters, which a terminal would obey."""
        words = printable(words)
        if self.unicode or words.isascii():
            return words
        return in_ascii("".join(_ASCII.get(c, c) for c in words))

    def formula(self, formula: sp.Basic) -> str:
        return self._printer.doprint(formula)

    def text(self, text: Text, space: str = " ") -> str:
        """Return running text, with `space` for each space inside a formula."""
        return "".join(self._piece(piece, space) for piece in text)

    def _piece(self, piece: str | sp.Basic | Display | Scheme, space: str) -> str:
        if isinstance(piece, str):
            return self.words(piece)
        if isinstance(piece, sp.Basic):
            return self.formula(piece).replace(" ", space)
        return f"({self._numbers[piece]})" if piece in self._numbers else "the equation above"

    def equation(self, equation: Equation) -> str:
        return f" {self.words(equation.relation)} ".join(map(self.formula, equation.sides))

    def reaction(self, reaction: Reaction) -> tuple[str, str, str]:
        both_ways = "⇌" if self.unicode else "<->"
        arrow = both_ways if reaction.net else self.words("→")
        speed = (
            f"rate = {self.formula(reaction.rate)}"
            if reaction.constant is None
            else self.formula(reaction.constant)
        )
        caption = self.words(reaction.caption or reaction.label)
        return (
            f"{self._side(reaction.reactants)} {arrow} {self._side(reaction.products)}",
            f"@ {speed}",
            caption,
        )

    def _side(self, side: Side) -> str:
        return "∅" if self.unicode and not side else side_text(side)

    def wrapped(self, words: str, first: str = "", width: int | None = None) -> list[str]:
        width = width or min(self.width, _WIDEST_PROSE)
        words = re.sub(rf"\S{{{width // 2},}}", lambda long: long[0].replace(_KEPT_TOGETHER, " "), words)
        lines = textwrap.wrap(
            words, width, initial_indent=first, subsequent_indent=" " * len(first), break_on_hyphens=False
        )
        return [line.replace(_KEPT_TOGETHER, " ") for line in lines]

    def lines(self, node: Node) -> Iterator[str]:
        if isinstance(node, Heading):
            yield from self.wrapped(self.words(node.title))
        elif isinstance(node, Paragraph):
            yield from self.wrapped(self.text(node.text, _KEPT_TOGETHER))
        elif isinstance(node, Bullets):
            yield from (
                line for item in node.items for line in self.wrapped(self.text(item, _KEPT_TOGETHER), "- ")
            )
        else:
            yield from self._block(node)

    def _block(self, node: Placed) -> Iterator[str]:
        if isinstance(node.block, Grid):
            header = [self.text(cell) for cell in node.block.header]
            yield from self._columns([[self.text(cell) for cell in row] for row in node.block.rows], header)
        elif isinstance(node.block, Scheme):
            yield from self._numbered(
                self._columns([self.reaction(r) for r in node.block.reactions], margin=6), node.number
            )
        elif isinstance(node.block, Display):
            yield from self._numbered(self._display(node.block), node.number)
        elif isinstance(node.block, Figure):
            yield from self.wrapped(
                f"[Figure {node.block.name}, drawn in PDF and HTML: {self.text(node.block.caption)}]"
            )

    def _numbered(self, lines: list[str], number: int | None) -> list[str]:
        if number is None or not lines:
            return lines
        right = max(min(self.width, _WIDEST_PROSE), len(lines[0]) + 6)
        return [lines[0] + f"({number})".rjust(right - len(lines[0])), *lines[1:]]

    def _display(self, display: Display) -> list[str]:
        room = self.width - _INDENT - 6
        lines = []
        for equation in display.equations:
            note = f"   ({self.text(equation.note)})" if equation.note else ""
            rows = self._matrix_rows(equation)
            if not rows:
                lines += _broken(self.equation(equation) + note, room)
                continue
            lines += rows
            if note:
                lines += _broken(note.strip(), room)
        return [" " * _INDENT + line for line in lines]

    def _matrix_rows(self, equation: Equation) -> list[str]:
        """Return a line for each row of the matrix that ends the equation, if there is one and it fits."""
        matrix = equation.sides[-1]
        if not isinstance(matrix, sp.MatrixBase) or matrix.rows <= 1:
            return []
        lead = self.equation(Equation((*equation.sides[:-1], sp.Symbol("")), equation.relation))
        rows = self._columns(
            [[self.formula(x) for x in row] for row in matrix.tolist()], margin=len(lead) + 10
        )
        if len(rows) != matrix.rows:
            return []
        longest = max(map(len, rows))
        first, *others = (f"[ {row.ljust(longest)[_INDENT:]} ]" for row in rows)
        return [lead + first, *(" " * len(lead) + row for row in others)]

    def _columns(
        self, rows: Sequence[Sequence[str]], header: Sequence[str] = (), margin: int = 0
    ) -> list[str]:
        """Return a table. Its widest columns wrap until it fits; one that cannot is set as a list."""
        every = [header, *rows] if header else list(rows)
        widths = [max(map(len, column)) for column in zip(*every, strict=True)]
        room = self.width - _INDENT - margin - 2 * (len(widths) - 1)
        if room < sum(min(width, _NARROWEST_COLUMN) for width in widths):
            items = [_as_item(row, header) for row in rows]
            return [line for item in items for line in self.wrapped(item, "  - ", self.width - margin)]
        while sum(widths) > room:
            widths[widths.index(max(widths))] -= 1
        if header:
            every.insert(1, ["-" * width for width in widths])
        return _table_lines(every, widths)


def _as_item(row: Sequence[str], header: Sequence[str]) -> str:
    labelled = zip(header or [""] * len(row), row, strict=True)
    return "; ".join(f"{name}: {cell}" if name else cell for name, cell in labelled if cell)


def _table_lines(rows: Sequence[Sequence[str]], widths: Sequence[int]) -> list[str]:
    lines = []
    for row in rows:
        cells = [textwrap.wrap(cell, max(1, width)) for cell, width in zip(row, widths, strict=True)]
        for parts in zip_longest(*cells, fillvalue=""):
            padded = map(str.ljust, parts, widths)
            lines.append((" " * _INDENT + "  ".join(padded)).rstrip())
    return lines


def _broken(formula: str, room: int) -> list[str]:
    """A long formula, broken before its signs."""
    lines = [""]
    for piece in _BETWEEN_TERMS.split(formula):
        if lines[-1].strip() and len(lines[-1]) + 1 + len(piece) > room:
            lines.append(" " * (_INDENT - 1))
        lines[-1] += f" {piece}" if lines[-1] else piece
        while len(lines[-1]) > room:
            cut = max(lines[-1].rfind(mark, room // 2, room) for mark in "*·/ ,") + 1 or room
            lines[-1:] = [lines[-1][:cut].rstrip(), " " * _INDENT + lines[-1][cut:]]
    return lines
