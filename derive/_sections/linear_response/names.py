"""How the stand-ins of a linear system are shown: a short coefficient in full, and a long one by a name."""

from __future__ import annotations

import math
from collections.abc import Mapping

import sympy as sp

from derive._algebra.rational import factors, multiplied
from derive._algebra.tidy import tidy
from derive._derivation import Display, Equation, joined
from derive._derivation.board import Board
from derive._limits import Shown
from derive._syntax.size import size
from derive._theory.transfer_function import Coefficients, TransferFunction
from derive._theory.transfer_function.coefficients import has_few_terms
from derive._theory.transfer_function.impulse import poles_may_coincide, poles_may_turn_real

_UNNAMED_IN_A_CROWD = math.ceil(Shown.UNNAMED / 2)

# The letters to take, in turn, where the model uses the first.
_ALTERNATIVES = {"p": "puv", "q": "qwy", "g": "gkc", "a": "aj", "b": "bc", "m": "mnl", "n": "nlf"}


class CoefficientNames:
    """Writes formulas in the stand-ins of `coefficients` on a board, and defines each new name."""

    def __init__(
        self, board: Board, coefficients: Coefficients, groups: Mapping[sp.Symbol, sp.Expr] | None = None
    ) -> None:
        """`groups` are names that an earlier section has defined, such as r and K."""
        self.board = board
        self.coefficients = coefficients
        self._groups = dict(groups or {})
        self._written: dict[sp.Dummy, sp.Expr] = {}
        self._traced: set[sp.Dummy] = set()  # stand-ins whose source has been written, so that none recurs
        self._undefined: list[sp.Symbol] = []  # names that have been used and not yet defined

    def written(self, formula: sp.Basic) -> sp.Basic:
        """Return the formula for the board, in the same shape."""
        for stand_in in self.coefficients.meanings:
            if stand_in not in self._written and formula.has(stand_in):
                self._written[stand_in] = self._in_full_or_named(stand_in)
        return self.coefficients.substitute(formula, self._written)

    def shortest(self, formula: sp.Expr) -> sp.Expr:
        """Return the formula for the board: simplified in the model's symbols, unless that is longer."""
        whole = self.grouped(self.coefficients.simplified(formula))
        return whole if size(whole) <= max(2 * Shown.UNNAMED, size(formula)) else self.written(formula)

    def _in_full_or_named(self, stand_in: sp.Dummy) -> sp.Expr:
        meaning = self.grouped(self.coefficients.meanings[stand_in])
        longest = _UNNAMED_IN_A_CROWD if stand_in in self.coefficients.crowded else Shown.UNNAMED
        source = self.coefficients.sources.get(stand_in)
        if size(meaning) > longest and source is not None and stand_in not in self._traced:
            self._traced.add(stand_in)
            meaning = min(meaning, self.written(source), key=size)
            longest = _UNNAMED_IN_A_CROWD
        if size(meaning) <= longest:
            return meaning
        letter, mark, index = stand_in.name.partition("_")
        wishes = [other + mark + index for other in _ALTERNATIVES.get(letter, [letter])]
        name = self.board.symbols.define(meaning, *wishes)
        self._undefined.append(name)
        return name

    def grouped(self, formula: sp.Expr) -> sp.Expr:
        """Return the formula with a group's name for a factor that is that group."""
        if not self._groups or not has_few_terms(formula):
            return formula
        for name, group in self._groups.items():
            if size(group) > 1 and group.free_symbols <= formula.free_symbols:
                number, powers = factors(formula / group)
                if all(n > 0 or not base.is_Add for base, n in powers):
                    cofactor = multiplied(number, *(base**n for base, n in powers))
                    formula = min(formula, multiplied(tidy(cofactor), name), key=size)
        return formula

    def show(self, *equations: Equation) -> Display:
        """Display the equations, and after them what their new names stand for."""
        display = self.board.show(*equations)
        self.define()
        return display

    def define(self, lead: str = "where") -> None:
        """Say what the names that have been used since the last call stand for."""
        definitions = self.board.symbols.definitions
        too_long = [name for name in self._undefined if size(definitions[name]) > Shown.FORMULA]
        self.board.show_definitions({x: definitions[x] for x in self._undefined if x not in too_long}, lead)
        if too_long:
            self.board.say(
                "Too long to show: {}. The JSON output has every formula in full.", joined(too_long)
            )
        self._undefined = []


def note_special_poles(names: CoefficientNames, function: TransferFunction) -> None:
    """Say how the modes of a transfer function are to be read where its poles turn real or meet."""
    if poles_may_turn_real(function, names.coefficients):
        names.board.say(
            "Where the square root is imaginary, the sine and cosine turn hyperbolic: nothing oscillates."
        )
    if poles_may_coincide(function, names.coefficients):
        names.board.say("Where two poles coincide, take the limit.")
