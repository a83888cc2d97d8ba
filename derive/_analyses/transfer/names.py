"""Stand-ins for the coefficients of a linear system.

The algebra of a filter is done on them, so its cost does not depend on how long the coefficients are.
On the board a short coefficient is written out, and a long one gets a name when it first appears.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts, inequality
from derive._algebra.rational import cancel, factors, multiplied
from derive._algebra.signs import Signs, evident
from derive._algebra.tidy import tidy
from derive._analyses.transfer.effort import FEW, MANY, shortened, terms_in
from derive._analyses.transfer.ratio import Factor, Ratio, Term
from derive._derivation import Display, Equation, eq, series
from derive._derivation.board import Board
from derive._syntax.size import size

_UNNAMED = 7  # names and numbers in a coefficient that is written out wherever it stands
_UNNAMED_IN_A_CROWD = 4
_LONGEST_DEFINED = 70
_SHORT = 14  # and in a result that is shown without names
_KIN = {"p": "p u v", "q": "q w y", "g": "g k c", "a": "a j", "b": "b c", "m": "m n l", "n": "n l f"}


class Names:
    def __init__(self, board: Board, facts: Facts, groups: Mapping[sp.Symbol, sp.Expr] | None = None) -> None:
        """`groups` are names that an earlier section has defined, such as r and K."""
        self.board, self.facts = board, facts
        self._groups = dict(groups or {})
        self._stand_ins: dict[sp.Expr, sp.Expr] = {}
        self._meanings: dict[sp.Dummy, sp.Expr] = {}
        self._written: dict[sp.Dummy, sp.Expr] = {}
        self._sources: dict[sp.Dummy, sp.Expr] = {}
        self._crowded: set[sp.Expr] = set()
        self._due: list[Equation] = []

    def of(self, formula: sp.Expr, wish: str, sign: int | None = None) -> sp.Expr:
        """What stands for the formula. It carries the sign, if that is given or can be proved."""
        if formula.is_Number or (size(formula) <= 2 and len(evident(formula)) == 1):
            return formula
        if sign and formula in self._stand_ins and len(evident(self._stand_ins[formula])) > 1:
            del self._stand_ins[formula]
        if formula not in self._stand_ins:
            sign = sign or (self.facts.sign(formula) if terms_in(formula) <= MANY else None)
            meaning = shortened(-formula) if sign == -1 else formula
            if meaning not in self._stand_ins:
                stand_in = sp.Dummy(wish, **{"positive" if sign else "real": True})
                self._stand_ins[meaning], self._meanings[stand_in] = stand_in, meaning
            self._stand_ins[formula] = (sign or 1) * self._stand_ins[meaning]
        return self._stand_ins[formula]

    def in_ratio(self, ratio: Ratio) -> Ratio:
        """The coefficients of a stable polynomial are positive, so those of the poles are known to be."""

        def named(factor: Factor, n: int) -> Factor:
            stable = n < 0 and not ratio.discrete and all(term.lag == 0 for term in factor)
            letter = "p" if n < 0 else "q"
            return tuple(
                Term(
                    self.of(c, letter if len(factor) == 2 else f"{letter}_{power}", 1 if stable else None),
                    power,
                    lag,
                )
                for c, power, lag in factor
            )

        named_factors = tuple((named(factor, n), n) for factor, n in ratio.factors)
        whole = replace(ratio, constant=self.of(ratio.constant, "g"), factors=named_factors)
        if sum(len(factor) - 1 for factor, _ in ratio.factors) > 1:
            self.crowd(whole.of(sp.S.One))
        return whole

    def crowd(self, formula: sp.Expr) -> None:
        """Its stand-ins will meet many others, so they get a name sooner."""
        self._crowded |= formula.free_symbols

    def derived(self, formula: sp.Expr, wish: str) -> sp.Expr:
        """What stands for a formula in other stand-ins, and is defined by them."""
        stand_in = self.of(self.short(formula), wish)
        for symbol in stand_in.atoms(sp.Dummy) - formula.free_symbols:
            self._sources.setdefault(symbol, shortened(formula * symbol / stand_in))
        return stand_in

    def spelled(self, formula: sp.Basic) -> sp.Basic:
        """In the model's own symbols, and in the same shape."""
        return self._put(formula, self._meanings)

    def short(self, formula: sp.Expr) -> sp.Expr:
        """In the model's own symbols, and in the shortest form."""
        return shortened(self.spelled(formula)).replace(lambda part: part.is_Mul, _under_one_root)

    def signs(self, formula: sp.Expr) -> Signs:
        signs = evident(formula)
        if len(signs) > 1 and terms_in(whole := self.spelled(formula)) <= MANY:
            return signs & self.facts.signs(whole) or signs
        return signs

    def positive(self, formula: sp.Expr) -> Boolean:
        """True, false or a condition, which is in the stand-ins if it would be long without them."""
        signs = self.signs(formula)
        if signs == {1} or 1 not in signs:
            return sp.true if 1 in signs else sp.false
        if terms_in(whole := self.spelled(formula)) <= FEW:
            condition = self.facts.positive(whole)
            if size(condition) <= _SHORT or not formula.has(*self._meanings):
                return condition
        return (
            inequality(formula, strict=True)
            if terms_in(formula) <= FEW
            else sp.Gt(formula, 0, evaluate=False)
        )

    def written(self, formula: sp.Basic) -> sp.Basic:
        """For the board, in the same shape."""
        for stand_in in (s for s in self._meanings if s not in self._written and formula.has(s)):
            meaning = self.grouped(self._meanings[stand_in])
            longest = _UNNAMED_IN_A_CROWD if stand_in in self._crowded else _UNNAMED
            if size(meaning) > longest and stand_in in self._sources:
                meaning = min(meaning, self.written(self._sources.pop(stand_in)), key=size)
                longest = _UNNAMED_IN_A_CROWD
            if size(meaning) > longest:
                self._due.append(eq(name := self._name(stand_in.name), meaning))
                meaning = name
            self._written[stand_in] = meaning
        return self._put(formula, self._written)

    def shown(self, formula: sp.Expr) -> sp.Expr:
        """For the board, in the shortest form."""
        whole = self.grouped(self.short(formula))
        return whole if size(whole) <= max(_SHORT, size(formula)) else self.written(formula)

    def show(self, *equations: Equation) -> Display:
        """Display the equations, and after them what their new names mean."""
        display = self.board.show(*equations)
        self.define()
        return display

    def define(self, lead: str = "where") -> None:
        if self._due:
            lines = [line for line in self._due if size(line.sides[1]) <= _LONGEST_DEFINED]
            left_out = [line.sides[0] for line in self._due if line not in lines]
            if lines:
                self.board.say(lead)
                self.board.show(*lines)
            if left_out:
                self.board.say(
                    "Too long to show: {}. The JSON output has every formula in full.", series(left_out)
                )
            self._due = []

    def _name(self, wish: str) -> sp.Symbol:
        letter, mark, index = wish.partition("_")
        kin = _KIN.get(letter, letter)
        return self.board.symbol(*(other + mark + index for other in kin.split()), domain="real")

    def grouped(self, formula: sp.Expr) -> sp.Expr:
        """With a group's name for a factor that is that group."""
        for name, group in self._groups.items() if self._groups and terms_in(formula) <= FEW else ():
            if size(group) > 1 and group.free_symbols <= formula.free_symbols:
                number, found = factors(formula / group)
                if all(n > 0 or not base.is_Add for base, n in found):
                    rest = multiplied(number, *(base**n for base, n in found))
                    formula = min(formula, multiplied(tidy(rest), name), key=size)
        return formula

    def _put(self, formula: sp.Basic, meanings: Mapping[sp.Dummy, sp.Expr]) -> sp.Basic:
        bars = {
            part: self.magnitude(meanings[part.args[0]])
            for part in formula.atoms(sp.Abs)
            if part.args[0] in meanings
        }
        return formula.xreplace({**meanings, **bars})

    def magnitude(self, formula: sp.Expr) -> sp.Expr:
        if formula.is_Symbol or terms_in(formula) > FEW:
            return sp.Abs(formula, evaluate=formula.is_Symbol)
        return self.facts.magnitude(formula)


def _under_one_root(product: sp.Expr) -> sp.Expr:
    """√(1 - x²) for √(1 - x) √(1 + x), which SymPy makes of it."""
    for half in (sp.S.Half, -sp.S.Half):
        roots = [part for part in sp.Mul.make_args(product) if part.is_Pow and part.exp == half]
        roots = [root for root in roots if root.base.is_Add and size(root) <= _SHORT]
        if len(roots) == 2 and any(root.base.is_positive for root in roots):
            joined = cancel(roots[0].base * roots[1].base) ** half
            product = min(product, product / sp.Mul(*roots) * joined, key=size)
    return product
