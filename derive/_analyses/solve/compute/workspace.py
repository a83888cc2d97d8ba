"""What the methods of solution share: what is known, named, assumed and solved so far."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.integrals import antiderivative
from derive._algebra.logs import square_root
from derive._algebra.rational import factors, is_finite
from derive._analyses.solve.compute.lifetime import Gap, has_lasted, never_reopens
from derive._analyses.solve.compute.refusals import no_closed_form, remedy
from derive._errors import NotApplicable
from derive._limits import Limit, Shown
from derive._model import default_values
from derive._numerics.evaluate import float_value
from derive._syntax.size import size
from derive._theory.symbols import Symbols

Formulas = Mapping[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class RootCase:
    """The case that is treated, where the form of a solution depends on the sign of a discriminant."""

    is_real: bool  # the discriminant is positive
    condition: Boolean  # what had to be assumed for that sign
    root: sp.Expr  # the square root of its magnitude


@dataclass
class Workspace:
    """The state of one solution as it is worked out."""

    symbols: Symbols
    facts: Facts
    conditions: list[Boolean] = field(default_factory=list)
    solved: list[sp.Symbol] = field(default_factory=list)  # the keys of these two, in order
    explicit: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    implicit: dict[sp.Symbol, sp.Eq] = field(default_factory=dict)
    end: sp.Symbol | None = None  # the first time at which a condition fails, if that has no formula

    @property
    def t(self) -> sp.Symbol:
        return self.symbols.model._time

    @property
    def is_map(self) -> bool:
        return self.symbols.model.kind == "map"

    @property
    def facts_in_time(self) -> Facts:
        """The facts, and what has been assumed to hold from the start up to the time t."""
        return self.facts.given(*self.conditions)

    def unsolved(self, reason: str) -> NotApplicable:
        """Return the error for the equations in hand, to which no method applies."""
        return no_closed_form(reason, self.solved)

    def require_within(self, limit: Limit, amount: float, problem: str) -> None:
        """Raise TooLarge if the equations in hand are past a limit."""
        limit.require(amount, problem, remedy(self.solved))

    def name(self, value: sp.Expr, meaning: str, *wishes: str) -> sp.Expr:
        """Return a new name for a constant, or the constant itself if it is short."""
        if 2 * size(value) <= Shown.UNNAMED:  # it stands at least twice in a solution
            return value
        is_positive = self.facts.sign(value) == 1
        return self.symbols.define(
            value, *wishes, meaning=meaning, domain="positive" if is_positive else "real"
        )

    def assume(self, condition: Boolean) -> Boolean:
        """Add a condition to those of the solution. Return it if it is new, and otherwise true."""
        if condition is sp.true or condition in self.conditions:
            return sp.true
        if condition is sp.false:
            raise self.unsolved("what the method needs cannot hold, with this start and these assumptions")
        self.conditions.append(condition)
        if not condition.has(self.t):
            self.facts = self.facts.given(condition)
        return condition

    def assume_lasting(self, gap: Gap) -> Boolean:
        """Assume that the gap has stayed open from the start. Return what is new in that."""
        condition = has_lasted(gap, self.t, self.facts_in_time)
        if condition is not None:
            return self.assume(condition)
        now = sp.Rel(gap.formula, 0, ">" if gap.strict else ">=", evaluate=False)
        return self.assume_so_far(now, unless=never_reopens(gap, self.t, self.facts))

    def assume_so_far(self, condition: Boolean, unless: Boolean = sp.false) -> Boolean:
        """Assume that a condition has held from the start, with a symbol for the time at which it fails.

        Under the condition `unless`, it is enough that it holds now.
        """
        if not condition.has(self.t) or unless is sp.true:
            return self.assume(condition)
        if self.end is None:
            self.end = self.symbols.new("t_end", meaning="first time at which a condition fails")
        return self.assume(sp.And(condition, sp.Or(unless, self.t < self.end)))

    def choose_case(self, discriminant: sp.Expr) -> RootCase:
        """Assume the sign that the facts allow, or else the one at the default values, or else positive."""
        signs = self.facts.signs(discriminant) - {0}
        if not signs:
            raise self.unsolved("the assumptions make two roots equal, and name no parameter to solve for")
        at_defaults = float_value(discriminant, default_values(self.symbols.model))
        is_real = 1 in signs if len(signs) == 1 else not at_defaults or at_defaults > 0
        magnitude = discriminant if is_real else -discriminant
        condition = self.assume(self.facts.positive(magnitude))
        # Callers pass a quarter of b² - 4 a c. The half stays outside the root, where a factor 2 cancels it.
        return RootCase(is_real, condition, square_root(4 * magnitude, self.facts) / 2)

    def assume_generic(self, formula: sp.Basic) -> Boolean:
        """Assume that no denominator vanishes at the start, as k1 - k2 may. Return what is new in that."""
        denominators = {power.base for power in formula.atoms(sp.Pow) if power.exp.is_negative}
        conditions = []
        for denominator in sorted(denominators, key=sp.default_sort_key):
            at_start = denominator.xreplace({self.t: sp.S.Zero})
            if is_finite(at_start):
                bases = [
                    base for base, _ in factors(at_start)[1] if not base.has(*self.symbols.model.species)
                ]
                conditions += [self.facts.positive(base**2) for base in bases]
        return self.assume(sp.And(*(c for c in conditions if c not in self.conditions)))

    def integral(self, f: sp.Expr) -> sp.Expr | None:
        """Return the integral from 0 to t, or None if none is found. It holds up to the first pole of f."""
        primitive, start = antiderivative(f, self.t, self.facts), {self.t: sp.S.Zero}
        if primitive is None:
            return None
        for bars in sorted(primitive.atoms(sp.Abs), key=sp.default_sort_key):
            # Until then, what stands between bars keeps its first sign.
            sign = self.facts.sign(bars.args[0].xreplace(start)) if bars.has(self.t) else None
            if sign:
                primitive = primitive.xreplace({bars: sign * bars.args[0]})
        at_start = primitive.xreplace(start)
        return primitive - at_start if is_finite(at_start) else None
