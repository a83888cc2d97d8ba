"""How the stand-ins of a linear system are shown: a short coefficient in full, and a long one by a name."""

from __future__ import annotations

import math
from collections.abc import Mapping

import sympy as sp

from derive._algebra.rational import factors, multiplied
from derive._algebra.tidy import tidy
from derive._derivation import Display, Equation, joined, notation
from derive._derivation.board import Board
from derive._limits import Shown
from derive._syntax.size import size
from derive._theory.transfer_function import Coefficients, TransferFunction
from derive._theory.transfer_function.coefficients import has_few_terms
from derive._theory.transfer_function.delayed_feedback import DelayedFeedback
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
        self._met: set[sp.Symbol] = set()  # named entries that have been used
        self._undefined: list[sp.Symbol] = []  # names that have been used and not yet defined

    def written(self, formula: sp.Basic) -> sp.Basic:
        """Return the formula for the board, in the same shape."""
        for stand_in in self.coefficients.meanings:
            if stand_in not in self._written and formula.has(stand_in):
                self._written[stand_in] = self._in_full_or_named(stand_in)
        return self._noted(self.coefficients.substitute(formula, self._written))

    def _noted(self, formula: sp.Basic) -> sp.Basic:
        """Return the formula, having noted the named entries in it that are still to be defined."""
        entries = self.coefficients.names.definitions
        if entries:
            used = self.board.symbols.definitions_in(formula)
            new = [name for name in used if name in entries and name not in self._met]
            self._met.update(new)
            self._undefined += new
        return formula

    def defined_here(self, formula: sp.Expr) -> list[sp.Expr]:
        """Return the sides of an equation for the formula: with its definition, if it is a new name."""
        definition = self.coefficients.names.definitions.get(formula)
        if definition is None or formula in self._met:
            return [formula]
        self._met.add(formula)
        return [formula, definition]

    def shortest(self, formula: sp.Expr) -> sp.Expr:
        """Return the formula for the board: simplified in the model's symbols, unless that is longer."""
        whole = self.grouped(self.coefficients.simplified(formula))
        is_short = size(whole) <= max(2 * Shown.UNNAMED, size(formula))
        return self._noted(whole) if is_short else self.written(formula)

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
        self._noted(meaning)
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
        self._noted(sp.Tuple(*(side for equation in equations for side in equation.sides)))
        self.define()
        return display

    def define(self, lead: str = "where") -> None:
        """Say what the names that have been used since the last call stand for."""
        definitions = self.board.symbols.definitions
        longest = Shown.LONG_FORMULA if self.coefficients.names.definitions else Shown.FORMULA
        too_long = [name for name in self._undefined if size(definitions[name]) > longest]
        self.board.show_definitions({x: definitions[x] for x in self._undefined if x not in too_long}, lead)
        if too_long:
            self.board.say(
                "Too long to show: {}. The JSON output has every formula in full.", joined(too_long)
            )
        self._undefined = []


def explain_delayed_feedback(
    loop: DelayedFeedback, names: CoefficientNames, omega: sp.Symbol, curve: str
) -> None:
    """Say why the `curve`, a gain or a spectrum, of one equation with one delay peaks when it does."""
    if 1 not in names.coefficients.signs(loop.feedback):
        words = "The delayed feedback is positive, so the denominator is least at {}, and the {} greatest."
        names.board.say(words, notation.equals(omega, 0), curve)
        return
    names.board.say(
        "The squared modulus of the denominator exceeds its value at frequency 0 by at least {}, and at low "
        "frequencies by just that. So the {} has a peak exactly if this is negative.",
        notation.times(omega**2, names.written(1 - loop.rise)),
        curve,
    )


def note_special_poles(names: CoefficientNames, function: TransferFunction) -> None:
    """Say how the modes of a transfer function are to be read where its poles turn real or meet."""
    if poles_may_turn_real(function, names.coefficients):
        names.board.say(
            "Where the square root is imaginary, the sine and cosine turn hyperbolic: nothing oscillates."
        )
    if poles_may_coincide(function, names.coefficients):
        names.board.say("Where two poles coincide, take the limit.")
