"""Formulas and conditions about an equilibrium as they are shown: starred, and in the named thresholds."""

from __future__ import annotations

from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._derivation import Equation, eq, notation
from derive._derivation.board import Board
from derive._limits import Shown
from derive._syntax.size import size
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.states import SteadyState
from derive._theory.equilibria.thresholds import Thresholds


class Page:
    """The board of the section on equilibria, with its way of writing formulas."""

    def __init__(self, board: Board, dynamics: Dynamics, thresholds: Thresholds) -> None:
        self.board = board
        self.dynamics = dynamics
        self.thresholds = thresholds
        self._stars = {x: notation.star(x) for x in dynamics.coordinates}

    @cached_property
    def frequency(self) -> sp.Symbol:
        return self.board.symbols.new("omega_H", meaning="angular frequency at the onset of cycles")

    def starred(self, formula: sp.Basic) -> sp.Basic:
        """Return the formula or condition with x* for each species x."""
        if formula.is_Relational:
            return formula.func(*map(self.starred, formula.args), evaluate=False)
        if isinstance(formula, sp.And | sp.Or):
            return formula.func(*map(self.starred, formula.args))
        kept = {part: part for part in formula.atoms(sp.Derivative, sp.Subs)}
        return formula.xreplace(self._stars | kept)

    def formula(self, formula: sp.Expr) -> sp.Expr:
        return self.starred(self.thresholds.formula(formula))

    def condition(self, condition: Boolean) -> Boolean:
        return self.starred(self.thresholds.condition(condition))

    def length(self, condition: Boolean) -> int:
        """Return the length of the condition as it is shown."""
        return size(self.thresholds.condition(condition))

    def say_with_condition(
        self, words: str, condition: Boolean, *values: object, apart: bool = False
    ) -> None:
        """Write a sentence that ends in a condition, which is displayed if it is long."""
        shown = self.condition(condition)
        if self.length(condition) <= Shown.INLINE:
            self.board.say(words + " {}.", *values, shown, apart=apart)
        elif size(condition) > Shown.LONG_FORMULA:
            self.board.say(words + " a condition holds that is too long to show.", *values, apart=apart)
        else:
            self.board.say(words, *values, apart=apart)
            self.board.show(*map(eq, sorted(sp.And.make_args(shown), key=lambda p: (size(p), str(p)))))

    def coordinates(self, state: SteadyState) -> list[Equation]:
        """Return the lines that give a state: its formulas, its zeros, and the equations that are left."""
        known = {x: value for x, value in state.point.items() if x not in state.unknowns}
        lines = [eq(self._stars[x], self.formula(value)) for x, value in known.items() if value != 0]
        zeros = [self._stars[x] for x, value in known.items() if value == 0]
        if zeros:
            lines.append(eq(*zeros, 0))
        return lines + [eq(0, self._by_falling_powers(equation, state)) for equation in state.equations]

    def _by_falling_powers(self, equation: sp.Expr, state: SteadyState) -> sp.Expr:
        if state.descartes is None or not equation.is_Add:
            return self.starred(equation)
        (x,) = state.unknowns
        terms = sorted(equation.args, key=lambda term: -term.as_coeff_exponent(x)[1])
        return notation.terms(*map(self.starred, terms))
