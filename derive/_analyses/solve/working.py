"""What the methods of solution share: the board, the facts, and what has been named or assumed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.integrals import antiderivative, by_kernel
from derive._algebra.rational import factor, factors, multiplied
from derive._algebra.tidy import tidy
from derive._derivation import Equation, eq, notation
from derive._derivation.board import Board
from derive._model import Shifted, default_values
from derive._numerics.evaluate import float_value
from derive._syntax.size import size

_SHORT = 3  # names and numbers in a constant that needs no name
_LONGEST_REARRANGED = 45
_LONGEST_COEFFICIENT = 16
_CLEARLY_SHORTER = 0.9  # short of that, a sum of modes is easier to read than nested brackets


@dataclass
class Working:
    board: Board
    facts: Facts
    names: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    conditions: list[Boolean] = field(default_factory=list)

    @property
    def t(self) -> sp.Symbol:
        return self.board.model._time

    @property
    def is_map(self) -> bool:
        return self.board.model.kind == "map"

    def at(self, x: sp.Symbol, time: Any = None) -> sp.Expr:
        """x(t), or x[t] for a map."""
        if time is None:
            return Shifted(x, 0) if self.is_map else notation.call(x, self.t)
        return notation.call(x, time)

    def law(self, x: sp.Symbol, rule: sp.Expr) -> Equation:
        if self.is_map:
            return eq(Shifted(x, 1), rule.xreplace({x: Shifted(x, 0)}))
        return eq(notation.derivative(x, self.t), rule)

    def name(self, value: sp.Expr, meaning: str, *wishes: str) -> sp.Expr:
        """A symbol for a constant, unless that is short."""
        if size(value) <= _SHORT:
            return value
        positive = self.facts.sign(value) == 1
        symbol = self.board.symbol(*wishes, meaning=meaning, domain="positive" if positive else "real")
        self.names[symbol] = value
        return symbol

    def definitions(self, *formulas: sp.Basic) -> list[Equation]:
        """Of the names in these formulas, and of those that they use in turn."""
        used = sp.Tuple(*formulas).free_symbols
        for name, value in reversed(self.names.items()):
            used |= value.free_symbols if name in used else set()
        return [eq(name, value) for name, value in self.names.items() if name in used]

    def written_out(self, formula: sp.Basic) -> sp.Basic:
        for name, value in reversed(self.names.items()):
            formula = formula.xreplace({name: value})
        return formula

    def spelt_out(self, formula: sp.Basic) -> sp.Basic:
        """As `written_out`, with each short coefficient tidied: a/x0 for (a + x0)/x0 - 1."""
        return self._tidied(self.written_out(formula)) if self.names else formula

    def _tidied(self, part: sp.Basic) -> sp.Basic:
        if part.is_Add and not part.has(self.t):
            return min(part, tidy(part), key=size) if size(part) <= _LONGEST_COEFFICIENT else part
        if not (part.is_Add or part.is_Mul or part.is_Pow):
            return part
        inner = [*map(self._tidied, part.args)]
        return part if inner == [*part.args] else (multiplied if part.is_Mul else part.func)(*inner)

    def likely_positive(self, formula: sp.Expr) -> bool:
        """Which of two cases to treat: the one that the facts prove, else that of the default values."""
        return (self.facts.sign(formula) or float_value(formula, default_values(self.board.model)) or 1) > 0

    def require(self, condition: Boolean, reason: str, *values: Any) -> None:
        if condition is not sp.true and condition not in self.conditions:
            self.board.assume(condition, reason, *values)
            self.conditions.append(condition)
            if not condition.has(self.t):
                self.facts = self.facts.given(condition)

    def require_generic(self, formula: sp.Expr) -> None:
        """No denominator of a solution may vanish from the start, as it does where two rates are equal."""
        below = (power.base for power in formula.atoms(sp.Pow) if power.exp.is_negative)
        at_start = (base.xreplace({self.t: sp.S.Zero}) for base in sorted(below, key=sp.default_sort_key))
        parts = [part for base in at_start if not base.has(sp.nan, sp.zoo) for part, _ in factors(base)[1]]
        differences = (
            self.facts.positive(part**2) for part in parts if not part.has(*self.board.model.species)
        )
        new = [c for c in differences if c not in self.conditions and c is not sp.false]
        self.require(sp.And(*new), "as the formula divides by zero otherwise")

    def integral(self, f: sp.Expr) -> sp.Expr | None:
        """The integral from 0 to t. Up to the first pole of f, what stands in bars keeps its first sign."""
        found, at_start = antiderivative(f, self.t, self.facts), {self.t: sp.S.Zero}
        if found is None:
            return None
        for bars in sorted(found.atoms(sp.Abs), key=sp.default_sort_key):
            if bars.has(self.t) and (sign := self.facts.sign(bars.args[0].xreplace(at_start))):
                found = found.xreplace({bars: sign * bars.args[0]})
        start = found.xreplace(at_start)
        return None if start.has(sp.nan, sp.zoo, sp.oo, -sp.oo) else found - start

    def collected(self, formula: sp.Expr) -> sp.Expr:
        """A sum of modes, each with one exponential and one coefficient, unless another form is shorter."""
        modes = by_kernel(formula, self.t).items()
        return self.short(sp.Add(*(multiplied(tidy(c, [self.t]), mode) for mode, c in modes)))

    def short(self, formula: sp.Expr) -> sp.Expr:
        """Tidied around its functions of time, none of which is repeated or turned into a quotient."""
        stand_ins: dict[sp.Expr, sp.Symbol] = {}

        def masked(part: sp.Expr) -> sp.Expr:
            if not part.has(self.t) or part.is_Symbol:
                return tidy(part)
            if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
                return (multiplied if part.is_Mul else part.func)(*map(masked, part.args))
            if not isinstance(part, sp.Piecewise):
                part = part.func(*map(self._argument, part.args))
            return stand_ins.setdefault(part, sp.Symbol(f"mode {len(stand_ins):03}"))

        hidden = masked(formula)
        modes, parts = [self.t, *stand_ins.values()], {mode: part for part, mode in stand_ins.items()}
        given = _restored(hidden, parts)
        if size(hidden) > _LONGEST_REARRANGED:
            return given
        forms = [tidy(form, modes) for form in (hidden, factor(hidden))]
        forms = [form for form in forms if all(form.count(mode) <= hidden.count(mode) for mode in parts)]
        best = min((_restored(form, parts) for form in forms), key=size, default=given)
        return best if size(best) < _CLEARLY_SHORTER * size(given) else given

    def _argument(self, formula: sp.Expr) -> sp.Expr:
        return tidy(formula, [self.t]) if formula.is_polynomial(self.t) else self.short(formula)


def _restored(formula: sp.Expr, parts: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    if formula.is_Mul:
        return multiplied(*(_restored(part, parts) for part in formula.args))
    if formula.is_Add or formula.is_Pow:
        return formula.func(*(_restored(part, parts) for part in formula.args))
    return parts.get(formula, formula)
