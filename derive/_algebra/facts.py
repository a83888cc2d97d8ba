"""What is known of the parameters, and conditions made short by it."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import factors, multiplied
from derive._algebra.relations import inequality, same_sign, sides
from derive._algebra.signs import ZERO, Fact, Signs, evident, is_open, proved
from derive._algebra.tidy import tidy
from derive._errors import NotApplicable, TooLarge
from derive._syntax.size import size

__all__ = ["Facts", "inequality"]

_LONGEST_FACT = 400


class Facts:
    """Conditions that hold, beside each symbol's own sign. A question has three answers: true, false,
    or the condition on which it depends."""

    def __init__(self, conditions: Iterable[Boolean] = ()) -> None:
        parts = (part for condition in conditions for part in sp.And.make_args(condition))
        self.conditions = tuple(dict.fromkeys(part for part in parts if part is not sp.true))
        self._known: dict[sp.Expr, Signs] = {}

    def given(self, *conditions: Boolean) -> Facts:
        return Facts((*self.conditions, *conditions))

    @cached_property
    def _facts(self) -> list[Fact]:
        facts: list[Fact] = []
        for condition in (c for c in self.conditions if c.is_Relational and size(c) <= _LONGEST_FACT):
            if isinstance(condition, sp.Eq):
                facts += [Fact(sign * (condition.lhs - condition.rhs), False) for sign in (1, -1)]
            elif condition.rel_op != "!=":
                gap, strict = condition.gts - condition.lts, "=" not in condition.rel_op
                facts += [Fact(form, strict) for form in dict.fromkeys([gap, same_sign(gap)])]
        return facts

    def signs(self, formula: sp.Expr) -> Signs:
        """The signs among -1, 0 and 1 that the formula may have."""
        if formula not in self._known:
            signs = evident(formula)
            self._known[formula] = proved(formula, self._facts) if len(signs) > 1 else signs
        return self._known[formula]

    def sign(self, formula: sp.Expr) -> int | None:
        """1, 0 or -1 if that is proved, and otherwise None."""
        signs = self.signs(formula)
        return min(signs) if len(signs) == 1 else None

    def positive(self, formula: sp.Expr) -> Boolean:
        return self._above_zero(formula, strict=True)

    def nonnegative(self, formula: sp.Expr) -> Boolean:
        return self._above_zero(formula, strict=False)

    def magnitude(self, formula: sp.Expr) -> sp.Expr:
        """|formula|, with the factors of known sign outside the bars."""
        if not is_open(signs := self.signs(formula)):
            return tidy(-formula if -1 in signs else formula)
        number, found = factors(formula)
        outside, inside = [abs(number)], list[sp.Expr]()
        for base, power in found:
            signs = self.signs(base) if power % 2 else frozenset({1})
            (inside if is_open(signs) else outside).append(
                (-base if -1 in signs and 1 not in signs else base) ** power
            )
        return multiplied(tidy(sp.Mul(*outside)), sp.Abs(tidy(sp.Mul(*inside)), evaluate=not inside))

    def _above_zero(self, formula: sp.Expr, strict: bool) -> Boolean:
        wanted = {1} if strict else {0, 1}
        signs = self.signs(formula)
        if signs <= wanted or not signs & wanted:
            return sp.true if signs <= wanted else sp.false
        try:
            number, found = factors(same_sign(formula))
        except (NotApplicable, TooLarge):
            return sp.Rel(formula, 0, ">" if strict else ">=", evaluate=False)
        sign, rest, nonzero = int(sp.sign(number)), [], []
        for base, power in found:
            signs = self.signs(base)
            if len(signs) > 1 and not (strict or power < 0):
                rest.append(base ** (2 - power % 2))
            elif is_open(signs) and power % 2:
                rest.append(base)
            else:
                sign *= -1 if power % 2 and -1 in signs else 1
                if 0 in signs and power > 0:
                    differs = sp.Ne(*sides(base), evaluate=False)
                    nonzero.append(
                        differs if is_open(signs) else inequality(base if 1 in signs else -base, True)
                    )
        main = inequality(sign * sp.Mul(*rest), strict) if rest else sp.true if sign > 0 else sp.false
        if len(found) == len(rest) == 1 and formula.is_Add and size(formula) + 2 < size(main):
            main = min(main, inequality(formula, strict), key=size)  # such as a discriminant
        return sp.And(main, *nonzero)

    def simplify(self, condition: Boolean) -> Boolean:
        """The condition, less what the facts and its own other parts imply."""
        if isinstance(condition, sp.And):
            return self.all_of(condition.args)
        if isinstance(condition, sp.Or):
            return sp.true if condition in self.conditions else self.any_of(condition.args)
        if not condition.is_Relational:
            return sp.true if condition in self.conditions else condition
        if condition.rel_op not in ("==", "!="):
            return self._above_zero(condition.gts - condition.lts, strict="=" not in condition.rel_op)
        signs = self.signs(condition.lhs - condition.rhs)
        if signs == ZERO or 0 not in signs:
            return sp.true if (signs == ZERO) == (condition.rel_op == "==") else sp.false
        return sp.true if condition in self.conditions else condition

    def all_of(self, conditions: Iterable[Boolean]) -> Boolean:
        """The conjunction, each part shortened by the others. The longest are the first to go."""
        parts = [part for condition in conditions for part in sp.And.make_args(condition)]
        parts = sorted(dict.fromkeys(parts), key=lambda part: (-size(part), str(part)))
        for index, part in enumerate(parts):
            parts[index] = self.given(*parts[:index], *parts[index + 1 :]).simplify(part)
            if parts[index] is sp.false:
                return sp.false
        return sp.And(*parts)

    def any_of(self, conditions: Iterable[Boolean]) -> Boolean:
        """The disjunction, each part shortened by the failure of the others."""
        parts = [part for condition in conditions for part in sp.Or.make_args(condition)]
        parts = sorted(dict.fromkeys(parts), key=lambda part: (-size(part), str(part)))
        for index, part in enumerate(parts):
            failed = (other.negated for other in (*parts[:index], *parts[index + 1 :]) if other.is_Relational)
            parts[index] = self.given(*failed).simplify(part)
            if parts[index] is sp.true:
                return sp.true
        return sp.Or(*parts)
