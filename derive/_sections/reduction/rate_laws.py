"""Named rates in their standard forms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import sympy as sp

from derive._derivation import Equation, Text, eq, joined, notation, text
from derive._derivation.board import Board
from derive._sections.reduction.enzyme_laws import EnzymeLawWriter
from derive._theory.slow_fast.rate_laws import LawReading, NamedRate
from derive._theory.slow_fast.standard_forms import K, N

_PHRASES = {
    "Michaelis-Menten": "the Michaelis–Menten law",
    "Holling II": "Holling's type II response",
    "Holling III": "Holling's type III response",
    "Holling III (generalised)": "a generalised type III response",
    "Beddington-DeAngelis": "the Beddington–DeAngelis response",
    "Hill": "a Hill function",
    "Hill (repression)": "a decreasing Hill function",
    "logistic": "logistic growth",
}


class RateLawWriter:
    """Writes the rates of reduced models. Each model that it is given draws on the same symbols."""

    def __init__(self, board: Board, with_steps: bool = True) -> None:
        self._board = board
        self._with_steps = with_steps  # from a rate to the constants of an enzyme
        self._symbols: dict[tuple[str, int], sp.Symbol] = {}  # by their wish, and its use within a model

    def write(self, rates: Sequence[NamedRate]) -> list[tuple[Text, list[Equation]]]:
        """Show the rates of one model. Return a sentence and the constants of each, for a summary."""
        board = self._board
        summary = []
        uses: Counter[str] = Counter()
        for number, rate in enumerate(rates):
            subject = "Another rate" if number else "One rate here"
            if rate.enzyme is not None:
                writer = EnzymeLawWriter(board, rate.enzyme, lambda wish: self._symbol(wish, uses))
                summary += writer.write(subject, rate, self._with_steps)
                continue
            best, *others = rate.readings
            phrase = _PHRASES[best.law.name]
            formula, constants = self._in_free_names(best, uses)
            if best.law.name == "logistic":
                subject = "This"
            board.say(f"{subject} is {phrase} in {{}},", best.law.variable)
            board.show(eq(*dict.fromkeys((rate.term.rate, formula))))
            board.show_definitions(constants, "with")
            if constants:
                sentence = text(f"The rate {{}} is {phrase}, with", formula)
                summary.append((sentence, [eq(name, value) for name, value in constants.items()]))
            for reading in others:
                self._write_other_name(reading, uses)
        return summary

    def _write_other_name(self, reading: LawReading, uses: Counter[str]) -> None:
        formula, constants = self._in_free_names(reading, uses)
        values: Text = ()
        if constants:
            values = text(", with {}", joined(notation.equals(*pair) for pair in constants.items()))
        self._board.say(f"It can also be read as {_PHRASES[reading.law.name]} {{}}{{}}.", formula, values)

    def _in_free_names(
        self, reading: LawReading, uses: Counter[str]
    ) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
        """Return the standard form and its constants. A plain exponent or namesake stands for itself."""
        names, constants = {}, {}
        for stand_in, value in reading.values.items():
            wish = "K_H" if stand_in == K and reading.law.name != "logistic" else stand_in.name
            if value.is_Atom and (stand_in == N or str(value) == wish):
                names[stand_in] = value
                continue
            names[stand_in] = self._symbol(wish, uses)
            constants[names[stand_in]] = value
        return reading.formula.xreplace(names), constants

    def _symbol(self, wish: str, uses: Counter[str]) -> sp.Symbol:
        """Return a symbol that this model has not used yet."""
        uses[wish] += 1
        if (wish, uses[wish]) not in self._symbols:
            # A number after the name of a species would read as another species.
            others = [wish + letter for letter in "bcdef" if wish[-1].isdigit()]
            self._symbols[wish, uses[wish]] = self._board.symbols.new(wish, *others)
        return self._symbols[wish, uses[wish]]
