"""The board on which an analysis writes its section."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import sympy as sp

from derive._derivation.blocks import (
    Assumption,
    Block,
    Check,
    Derivation,
    Derived,
    Display,
    Equation,
    Grid,
    Scheme,
    Section,
    Step,
    eq,
    grid,
    sections_of,
    symbols_after,
    text,
)
from derive._derivation.checks import require_passed
from derive._derivation.notation import Notation
from derive._model import Model, Shifted
from derive._theory.symbols import Symbols

B = TypeVar("B", bound=Block)


class Board:
    """Records one section. Sentences take a `{}` for each formula, name or cited display.

    A sentence that leads into a display needs no closing punctuation, and the next may carry on in
    lower case ("where …"): the writers punctuate displays.
    """

    def __init__(
        self,
        model: Model,
        title: str,
        after: Iterable[Derived] = (),
        checks: Iterable[Check] = (),
        symbols: Symbols | None = None,
    ) -> None:
        """Begin the section that follows those of `after`. Raise CheckFailed if one of its `checks` failed.

        Pass `symbols` if the computation has already drawn some from `symbols_after`.
        """
        parts = list(after)
        self.model = model
        self.symbols = symbols or symbols_after(model, parts)
        self._title = title
        self._before = sections_of(parts)
        self._checks = tuple(checks)
        self._steps: list[Step] = []
        self._summary: list[Step] = []
        require_passed(title, self._checks)

    def say(self, words: str, *values: Any, apart: bool = False) -> None:
        """Begin a step. It runs on from the sentence before, unless it is to stand `apart`."""
        self._steps.append(Step(text(words, *values), (), apart))

    def add(self, block: B) -> B:
        """Attach a block to the current step."""
        step = self._steps.pop() if self._steps else Step(())
        self._steps.append(replace(step, blocks=(*step.blocks, block)))
        return block

    def show(self, *equations: Equation) -> Display:
        """Display equations under one number. Pass what this returns to a later sentence to cite it."""
        return self.add(self._display(equations))

    def show_definitions(self, definitions: Mapping[sp.Symbol, sp.Expr], lead: str = "where") -> None:
        """Say what names stand for, if there are any."""
        if definitions:
            self.say(lead)
            self.show(*(eq(name, formula) for name, formula in definitions.items()))

    def _display(self, equations: Iterable[Equation]) -> Display:
        return Display(tuple(_with_generations(equation, self.model) for equation in equations))

    def table(self, header: Iterable[Any], rows: Iterable[Iterable[Any]]) -> None:
        self.add(grid(header, rows))

    def assume(self, condition: sp.Basic | None, reason: str = "", *values: Any) -> None:
        """Record, where it is used, what the result rests on. A condition that is true is left out.

        It prints as "Assumption: <condition>, <reason>." or, with no condition, "Assumption: <reason>."
        """
        if condition is not sp.true:
            self.add(Assumption(condition, text(reason, *values)))

    def conclude(
        self, words: str, *values: Any, show: Iterable[Equation] = (), table: Grid | None = None
    ) -> None:
        """Add to the summary, which opens a report and is all that --brief prints. Cite nothing here."""
        equations = tuple(show)
        blocks: list[Block] = [self._display(equations)] if equations else []
        self._summary.append(Step(text(words, *values), (*blocks, table) if table else tuple(blocks)))

    def sections(self) -> tuple[Section, ...]:
        """Return the sections that this one builds on, and then itself."""
        own = Section(
            self._title,
            tuple(self._steps),
            tuple(self._summary),
            self._checks,
            variables=(*self.model.species, *self.symbols.variables),
            glossary=tuple(self.symbols.meanings.items()),
        )
        return (*self._before, own)

    def derivation(self, shown: Display | Scheme) -> Derivation:
        """Return the sections for others to build on, with the display that those will cite."""
        return Derivation(self.sections(), shown)


def _with_generations(equation: Equation, model: Model) -> Equation:
    """Return the equation with X[t] for a plain X, if it holds X[t+1] or another generation."""
    if model.kind not in ("map", "chain"):
        return equation
    whole = sp.Tuple(*equation.sides)
    if not whole.has(Shifted):
        return equation
    marked = [part for part in whole.atoms(Notation) if part.kind in ("star", "sub", "sup")]
    kept = {part: part for part in (*marked, *whole.atoms(Shifted, sp.Derivative))}
    return replace(equation, sides=whole.xreplace({x: Shifted(x, 0) for x in model.species} | kept).args)
