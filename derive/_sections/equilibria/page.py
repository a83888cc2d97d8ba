"""Formulas and conditions about an equilibrium as they are shown: starred, and in the named thresholds."""

from __future__ import annotations

from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from derive._algebra.chains import Chain
from derive._derivation import Equation, eq, notation
from derive._derivation.board import Board
from derive._limits import Shown
from derive._sections.equilibria.chains import with_letters
from derive._syntax.size import size
from derive._theory.equilibria import EquilibriumSet
from derive._theory.equilibria.in_turn import in_turn
from derive._theory.equilibria.states import SteadyState
from derive._theory.equilibria.thresholds import Thresholds


class Page:
    """The board of the section on equilibria, with its way of writing formulas."""

    def __init__(self, board: Board, equilibria: EquilibriumSet) -> None:
        self.board = board
        self.dynamics = equilibria.dynamics
        self.thresholds = Thresholds(equilibria, board.symbols)
        chains = [state.chain for state in equilibria.states if state.chain is not None]
        self.lettered = with_letters(chains, board.symbols)
        self._in_turn: dict[SteadyState, dict[sp.Symbol, sp.Expr] | None] = {}
        self._stars = {x: notation.star(x) for x in self.dynamics.coordinates}

    @cached_property
    def frequency(self) -> sp.Symbol:
        return self.board.symbols.new("omega_H", meaning="angular frequency at the onset of cycles")

    def starred(self, formula: sp.Basic) -> sp.Basic:
        """Return the formula or condition with x* for each species x."""
        if formula.is_Relational:
            return formula.func(*map(self.starred, formula.args), evaluate=False)
        if isinstance(formula, sp.And | sp.Or):
            return formula.func(*map(self.starred, formula.args))
        slopes = {part: self._starred_slope(part) for part in formula.atoms(sp.Derivative, sp.Subs)}
        return formula.xreplace(self._stars | slopes)

    def _starred_slope(self, slope: sp.Derivative | sp.Subs) -> sp.Expr:
        """Return f'(x*) or f_x(x*, y*), since x* is no variable to differentiate by."""
        derivative, at = slope, {}
        if isinstance(slope, sp.Subs):
            derivative, at = slope.expr, dict(zip(slope.variables, slope.point, strict=True))
        if not isinstance(derivative, sp.Derivative) or not isinstance(derivative.expr, AppliedUndef):
            return slope
        name, arguments = sp.Symbol(derivative.expr.name), derivative.expr.args
        if len(arguments) == 1:
            marked = notation.prime(name, len(derivative.variables))
        else:
            by = (arguments.index(x) + 1 if x.is_Dummy else x for x in derivative.variables)
            marked = notation.sub(name, *by)
        return notation.call(marked, *(self.starred(argument.xreplace(at)) for argument in arguments))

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
        if state.chain is not None:
            return self.links(state) + self.closing_equations(state)
        known = {x: value for x, value in state.point.items() if x not in state.unknowns}
        formulas = {x: self.formula(value) for x, value in known.items() if value != 0}
        lines = [eq(self._stars[x], value) for x, value in (self.in_turn(state) or formulas).items()]
        zeros = [self._stars[x] for x, value in known.items() if value == 0]
        if zeros:
            lines.append(eq(*zeros, 0))
        return lines + self.closing_equations(state)

    def in_turn(self, state: SteadyState) -> dict[sp.Symbol, sp.Expr] | None:
        """Return the coordinates each from those before it, if that is far shorter than written out."""
        if state not in self._in_turn:
            known = {x: value for x, value in state.point.items() if x not in state.unknowns and value != 0}
            formulas = {x: self.thresholds.formula(value) for x, value in known.items()}
            length = sum(map(size, formulas.values()))
            chained = in_turn(self.dynamics, state, formulas) if length > Shown.SUMMARY else formulas
            is_shorter = sum(map(size, chained.values())) < 0.7 * length
            self._in_turn[state] = {x: self.starred(f) for x, f in chained.items()} if is_shorter else None
        return self._in_turn[state]

    def links(self, state: SteadyState) -> list[Equation]:
        """Return the lines of a state's chain: its zeros, and then each formula after those that it uses."""
        chain = self.chain_of(state)
        zeros = [self._stars[x] for x in state.absent]
        lines = [eq(*zeros, 0)] if zeros else []
        lines += [eq(self.starred(name), self.starred(link)) for name, link in chain.links.items()]
        others = [x for x in state.point if x not in {*state.absent, *chain.links, *chain.unknowns}]
        return lines + [eq(self._stars[x], self.starred(state.point[x])) for x in others]

    def closing_equations(self, state: SteadyState) -> list[Equation]:
        """Return the lines of the equations that a state leaves, or its chain if it has one."""
        left = state if state.chain is None else self.chain_of(state)
        if state.descartes is None:
            return [eq(0, self.starred(equation)) for equation in left.equations]
        return [eq(0, self._by_falling_powers(left.equations[0], left.unknowns[0]))]

    def chain_of(self, state: SteadyState) -> Chain:
        """Return the chain of a state that has one, in the letters of this page."""
        assert state.chain is not None
        return self.lettered[state.chain]

    def _by_falling_powers(self, polynomial: sp.Expr, x: sp.Symbol) -> sp.Expr:
        terms = sorted(sp.Add.make_args(polynomial), key=lambda term: -term.as_coeff_exponent(x)[1])
        return notation.terms(*map(self.starred, terms)) if len(terms) > 1 else self.starred(polynomial)
