"""Sets displays and reaction schemes as aligned rows that fit a width."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from derive._derivation import Display, Equation, Scheme, Text, notation
from derive._model import STEP, Reaction, Side
from derive._writers.document import Document
from derive._writers.tex.notation import NotationPrinter
from derive._writers.tex.symbols import TexSymbols
from derive._writers.tex.widths import BREAK, PRODUCT_BREAK, lines, unbroken, width

_RELATIONS = {"=": "=", "≈": r"\approx", "→": r"\to", "~": r"\sim", "∝": r"\propto"}
_FOR_NUMBER = 3.5  # ems that an equation's number takes
_INDENT = 3.5  # ems of a continued line, with the sign that may start it


class Row(NamedTuple):
    left: str  # flush right, before the place at which rows align
    right: str
    note: str = ""


class Typesetter:
    def __init__(self, document: Document, line_width: float, web: bool) -> None:
        model = document.model
        own = [symbol.name for symbol in (*model.species, *model.parameters)]
        self.symbols = TexSymbols(own, model._printed, web)
        if STEP.name not in model:
            self.symbols.fix(STEP.name, r"\Delta x")
        self.printer = NotationPrinter(self.symbols, document.variables, web)
        self.line_width = line_width

    def inline(self, formula: sp.Basic, room: float | None = None, built_up: bool = False) -> list[str]:
        """A formula in running text, in the pieces between which a line may break."""
        tex = self.printer.tex(formula, room or 0.45 * self.line_width, inline=not built_up)
        tex = self.printer.whole(tex)
        return [piece for piece in re.split(f"[{BREAK}{PRODUCT_BREAK}]", tex) if piece.strip()]

    def runs(self, pieces: Sequence[str]) -> list[str]:
        """Those pieces joined into as few runs as will each fit half a line."""
        return lines(BREAK.join(pieces), self.line_width / 2, self.line_width / 2)

    def rows(self, block: Display | Scheme, stop: str) -> list[Row]:
        room = self.line_width - _FOR_NUMBER
        if isinstance(block, Scheme):
            parts = [self._reaction(reaction, room) for reaction in block.reactions]
            return self._aligned(parts, room)
        equations = [line for equation in block.equations for line in self._entrywise(equation, room)]
        marks = [","] * (len(equations) - 1) + [stop]
        lefts = [self._left(equation, room) for equation in equations]
        rest = room - max((width(left) for left in lefts if left), default=0.0)
        parts = [
            (left, self._right(equation, left, rest) + mark, self._note(equation.note, rest))
            for equation, left, mark in zip(equations, lefts, marks, strict=False)
        ]
        return self._aligned(parts, room)

    def _entrywise(self, equation: Equation, room: float) -> Iterator[Equation]:
        """A named matrix that is too wide becomes the list of its entries."""
        name, matrix = equation.sides[0], equation.sides[-1]
        if (
            not isinstance(matrix, sp.MatrixBase)
            or not name.is_Symbol
            or "pmatrix" in self.printer.tex(matrix, room - 6)
        ):
            yield equation
            return
        entries = [(i, j) for i in range(matrix.rows) for j in range(matrix.cols) if matrix[i, j] != 0]
        if len(equation.sides) > 2:
            yield Equation(equation.sides[:-1], equation.relation)
        yield from (Equation((notation.sub(name, i + 1, j + 1), matrix[i, j])) for i, j in entries)
        if len(entries) < len(matrix):
            yield Equation((notation.words("and all other entries are 0"),))

    def _left(self, equation: Equation, room: float) -> str:
        tex = self.printer.tex(equation.sides[0], room) if len(equation.sides) > 1 else ""
        return unbroken(tex) if self.printer.fits(tex, 0.35) else ""

    def _right(self, equation: Equation, left: str, room: float) -> str:
        sides = [self.printer.tex(side, room - _INDENT) for side in equation.sides[bool(left) :]]
        relation = _RELATIONS[equation.relation]
        if len(sides) > 1:  # a chain breaks before its relations rather than inside a side
            sides = [unbroken(side) if width(unbroken(side)) <= room - _INDENT else side for side in sides]
        chain = f" {BREAK}{relation} ".join(sides)
        return f"{relation} {chain}" if left else chain

    def _note(self, note: Text, room: float) -> str:
        self.printer.room = room - _INDENT
        pieces = (
            self.printer.words(piece)
            if isinstance(piece, str)
            else self.printer.tex(piece, room - _INDENT, inline=True)
            for piece in note
            if isinstance(piece, str | sp.Basic)
        )
        return f"({BREAK.join(pieces)})" if note else ""

    def _reaction(self, reaction: Reaction, room: float) -> tuple[str, str, str]:
        reactants, products = (self._side(side, room) for side in (reaction.reactants, reaction.products))
        rest = 0.6 * room
        constant = (
            ""
            if reaction.constant is None
            else self.printer.tex(reaction.constant, rest - _INDENT, inline=True)
        )
        arrow, beside = r"\rightleftharpoons" if reaction.net else r"\longrightarrow", ""
        if constant and width(unbroken(constant)) < 9:
            arrow = rf"\xrightarrow{{\;{unbroken(constant)}\;}}"
        else:
            speed = constant or self.printer.tex(reaction.rate, rest - _INDENT)
            beside = rf" {BREAK}\quad\text{{{'with constant' if constant else 'at rate'} }} {BREAK}{speed}"
        caption = reaction.caption or reaction.label
        note = self._note((caption,) if caption else (), rest)
        if width(unbroken(reactants)) <= room - rest:
            return unbroken(reactants), f"{arrow} {BREAK}{products}{beside}", note
        return "", f"{reactants} {BREAK}{arrow} {BREAK}{products}{beside}", note

    def _side(self, side: Side, room: float) -> str:
        terms = ((f"{n}\\," if n != 1 else "") + self.printer.tex(x, room) for x, n in side)
        return f" {BREAK}+ ".join(map(self.printer.whole, terms)) if side else r"\emptyset"

    def _aligned(self, parts: Sequence[tuple[str, str, str]], room: float) -> list[Row]:
        rest = room - max((width(left) for left, _, _ in parts), default=0.0)
        rights = max((width(unbroken(right)) for _, right, _ in parts), default=0.0)
        notes = max((width(unbroken(note)) + 2.5 for _, _, note in parts if note), default=0.0)
        if rights + notes <= rest:
            return [Row(left, unbroken(right), unbroken(note)) for left, right, note in parts]
        return [row for left, right, note in parts for row in _broken_rows(left, right, note, rest)]


def _broken_rows(left: str, right: str, note: str, room: float) -> list[Row]:
    """Return the rows of one equation whose right side and note are broken to fit the room."""
    if width(unbroken(note)) < room - 4:
        note = unbroken(note)
    first, *later = lines(rf"{right} {BREAK}\quad {note}" if note else right, room, room - 1.5)
    chained = tuple(f"{relation} " for relation in _RELATIONS.values())
    return [
        Row(left, first),
        *(Row("", line if line.startswith(chained) else rf"\quad {line}") for line in later),
    ]
