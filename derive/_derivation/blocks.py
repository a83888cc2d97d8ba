"""The pieces of a derivation: sentences, equations, tables, assumptions and checks."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, Protocol, Union

import sympy as sp

from derive._derivation.figures import Figure
from derive._model import Model, Reaction
from derive._theory.symbols import Symbols

Text = tuple[Union[str, sp.Basic, "Display", "Scheme"], ...]
"""Running text. A string is plain words, a formula is set inline, and a display is cited by its number."""

Relation = Literal["=", "≈", "→", "~", "∝"]


def text(words: str, *values: Any) -> Text:
    """Words with a value in place of each `{}`. Names, titles and captions go in as values."""
    pieces: list[Any] = []
    for part, value in zip(words.split("{}"), (*values, ()), strict=True):
        pieces += [part, *_as_text(value)]
    return tuple(piece for piece in pieces if not isinstance(piece, str) or piece)


def _as_text(value: Any) -> Text:
    if isinstance(value, tuple):
        return value
    if isinstance(value, int):
        return (str(value),)
    return (as_displayed(value) if isinstance(value, float | sp.MatrixBase) else value,)


def as_displayed(value: Any) -> sp.Basic:
    """Return a number, a formula or a matrix as an immutable formula. Text is refused, never parsed."""
    return sp.ImmutableMatrix(value) if isinstance(value, sp.MatrixBase) else sp.sympify(value, strict=True)


def joined(values: Iterable[Any], last: str = "and") -> Text:
    """`a, b and c`; with an empty last word, `a, b, c`."""
    items = list(values)
    words = ", ".join(["{}"] * (len(items) - 1))
    joint = f" {last} " if last else ", "
    return text(f"{words}{joint}{{}}" if words else "{}" * len(items), *items)


@dataclass(frozen=True)
class Equation:
    """One line: its sides joined by the relation. A single side is a formula or a condition alone."""

    sides: tuple[sp.Basic, ...]
    relation: Relation = "="
    note: Text = ()


def eq(*sides: Any, relation: Relation = "=", note: str | Text = ()) -> Equation:
    """`eq(a, b, c)` is a = b = c. A side that repeats the one before it is left out."""
    formulas = [as_displayed(side) for side in sides]
    distinct = [side for i, side in enumerate(formulas) if i < 2 or side != formulas[i - 1]]
    return Equation(tuple(distinct), relation, _as_text(note) if note else ())


@dataclass(frozen=True, eq=False)
class Display:
    """Equations that are set apart under one number."""

    equations: tuple[Equation, ...]


@dataclass(frozen=True, eq=False)
class Scheme:
    """Reactions with their rates and captions, under one number."""

    reactions: tuple[Reaction, ...]


@dataclass(frozen=True)
class Grid:
    """A table."""

    header: tuple[Text, ...]
    rows: tuple[tuple[Text, ...], ...]


def grid(header: Iterable[Any], rows: Iterable[Iterable[Any]]) -> Grid:
    """A table whose cells are words, formulas or Text."""
    top, *body = (tuple(text("{}", cell) for cell in row) for row in (header, *rows))
    return Grid(top, tuple(body))


@dataclass(frozen=True)
class Assumption:
    """What a result rests on: a condition, words, or both."""

    condition: sp.Basic | None
    reason: Text


Block = Display | Scheme | Grid | Assumption | Figure


@dataclass(frozen=True)
class Step:
    """A sentence or a few, and what they lead to."""

    text: Text
    blocks: tuple[Block, ...] = ()
    _apart: bool = False  # it begins a paragraph


@dataclass(frozen=True)
class Check:
    """A check by another route. One that has failed withholds its result, so it never stands in one."""

    text: Text
    status: Literal["passed", "not run", "failed"]


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    steps: tuple[Step, ...]
    summary: tuple[Step, ...] = ()  # the results alone; it cites no equation
    checks: tuple[Check, ...] = ()
    variables: tuple[sp.Symbol, ...] = ()  # written after the parameters in a product
    glossary: tuple[tuple[sp.Symbol, str], ...] = ()  # the symbols that it brings in

    @property
    def assumptions(self) -> tuple[Assumption, ...]:
        return tuple(block for step in self.steps for block in step.blocks if isinstance(block, Assumption))


class Derived(Protocol):
    """Whatever a section can build on: a `Derivation`, or a result."""

    @property
    def _sections(self) -> tuple[Section, ...]: ...


@dataclass(frozen=True, eq=False)
class Derivation:
    """The sections that lead to something, and the display in which it stands."""

    _sections: tuple[Section, ...]
    shown: Display | Scheme


def sections_of(parts: Iterable[Derived]) -> tuple[Section, ...]:
    """Return the sections of all the parts in order, each once."""
    return tuple(dict.fromkeys(section for part in parts for section in part._sections))


def symbols_after(model: Model, parts: Iterable[Derived]) -> Symbols:
    """Return the table of symbols for a section that follows those of the parts."""
    return Symbols(model, (entry for section in sections_of(parts) for entry in section.glossary))
