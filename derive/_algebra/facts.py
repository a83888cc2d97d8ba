"""What is known of the parameters, and conditions made short by it."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property, lru_cache

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import factors, multiplied
from derive._algebra.relations import inequality, same_sign, sides
from derive._algebra.sign_sets import or_zero
from derive._algebra.signs import POSITIVE, ZERO, Fact, Signs, evident, is_open, proved
from derive._algebra.tidy import tidy
from derive._errors import DivisionByZero, TooLarge
from derive._limits import Effort
from derive._syntax.size import size

__all__ = ["Facts", "inequality"]


class Facts:
    """Conditions that hold, beside each symbol's own sign.

    A question has three answers: true, false, or the condition on which it depends.
    """

    def __init__(self, conditions: Iterable[Boolean] = ()) -> None:
        parts = (part for condition in conditions for part in sp.And.make_args(condition))
        self.conditions = tuple(dict.fromkeys(part for part in parts if part is not sp.true))
        self._known: dict[sp.Expr, Signs] = {}

    def given(self, *conditions: Boolean) -> Facts:
        """Return these facts together with further conditions."""
        return Facts((*self.conditions, *conditions))

    @cached_property
    def _facts(self) -> list[Fact]:
        """The conditions that a proof of sign can use."""
        return [fact for condition in self.conditions for fact in _as_facts(condition)]

    def signs(self, formula: sp.Expr) -> Signs:
        """Return the signs among -1, 0 and 1 that the formula may have."""
        if formula not in self._known:
            signs = evident(formula)
            self._known[formula] = proved(formula, self._facts) if len(signs) > 1 else signs
        return self._known[formula]

    def sign(self, formula: sp.Expr) -> int | None:
        """Return 1, 0 or -1 if that is proved, and otherwise None."""
        signs = self.signs(formula)
        return min(signs) if len(signs) == 1 else None

    def positive(self, formula: sp.Expr) -> Boolean:
        """Return true, false, or the shortest condition found for `formula > 0`."""
        return self._above_zero(formula, strict=True)

    def nonnegative(self, formula: sp.Expr) -> Boolean:
        """Return true, false, or the shortest condition found for `formula >= 0`."""
        return self._above_zero(formula, strict=False)

    def magnitude(self, formula: sp.Expr) -> sp.Expr:
        """Return |formula|, with the factors of known sign outside the bars."""
        signs = self.signs(formula)
        if not is_open(signs):
            return tidy(-formula if -1 in signs else formula)
        number, powers = factors(formula)
        outside, inside = [abs(number)], []
        for base, power in powers:
            signs = self.signs(base) if power % 2 else POSITIVE
            if is_open(signs):
                inside.append(base**power)
            else:
                outside.append((-base if -1 in signs else base) ** power)
        return multiplied(tidy(sp.Mul(*outside)), sp.Abs(tidy(sp.Mul(*inside)), evaluate=not inside))

    def _above_zero(self, formula: sp.Expr, strict: bool) -> Boolean:
        wanted, signs = or_zero(POSITIVE, not strict), self.signs(formula)
        if signs <= wanted:
            return sp.true
        if not signs & wanted:
            return sp.false
        try:
            number, powers = factors(same_sign(formula))
        except (DivisionByZero, TooLarge):
            return sp.Rel(formula, 0, ">" if strict else ">=", evaluate=False)
        sign, undecided, nonzero = self._sort_factors(powers, strict)
        sign *= int(sp.sign(number))
        if not undecided:
            return sp.And(sign > 0, *nonzero)
        condition = inequality(sign * sp.Mul(*undecided), strict)
        # An irreducible sum, such as a discriminant, may be much shorter in the brackets that it came in.
        if len(powers) == 1 and formula.is_Add and size(formula) + 2 < size(condition):
            condition = min(condition, inequality(formula, strict), key=size)
        return sp.And(condition, *nonzero)

    def _sort_factors(
        self, powers: Iterable[tuple[sp.Expr, int]], strict: bool
    ) -> tuple[int, list[sp.Expr], list[Boolean]]:
        """Return the sign of the factors that keep one, the other factors, and that the former are not 0."""
        sign, undecided, nonzero = 1, [], []
        for base, power in powers:
            signs, is_odd = self.signs(base), power % 2 == 1
            if len(signs) > 1 and not strict and power > 0:  # its zeros meet the condition, so it stays
                undecided.append(base if is_odd else base**2)
            elif is_open(signs) and is_odd:
                undecided.append(base)
            else:
                if is_odd and -1 in signs:
                    sign = -sign
                nonzero.append(_not_zero(base, signs) if power > 0 else sp.true)
        return sign, undecided, nonzero

    def simplify(self, condition: Boolean) -> Boolean:
        """Return the condition without what the facts and its own other parts imply."""
        if isinstance(condition, sp.And):
            return self.all_of(condition.args)
        if isinstance(condition, sp.Eq | sp.Ne):
            signs = self.signs(condition.lhs - condition.rhs)
            if signs == ZERO or 0 not in signs:
                return sp.sympify((signs == ZERO) == isinstance(condition, sp.Eq))
        elif condition.is_Relational:
            return self._above_zero(condition.gts - condition.lts, strict="=" not in condition.rel_op)
        if condition in self.conditions:
            return sp.true
        return self.any_of(condition.args) if isinstance(condition, sp.Or) else condition

    def all_of(self, conditions: Iterable[Boolean]) -> Boolean:
        """Return the conjunction, each part shortened by the others. The longest are the first to go."""
        parts = _longest_first(part for condition in conditions for part in sp.And.make_args(condition))
        for index, part in enumerate(parts):
            parts[index] = self.given(*parts[:index], *parts[index + 1 :]).simplify(part)
            if parts[index] is sp.false:
                return sp.false
        return sp.And(*parts)

    def any_of(self, conditions: Iterable[Boolean]) -> Boolean:
        """Return the disjunction, each part shortened by the failure of the others."""
        parts = _longest_first(part for condition in conditions for part in sp.Or.make_args(condition))
        for index, part in enumerate(parts):
            failed = (other.negated for other in (*parts[:index], *parts[index + 1 :]) if other.is_Relational)
            parts[index] = self.given(*failed).simplify(part)
            if parts[index] is sp.true:
                return sp.true
        return sp.Or(*parts)


@lru_cache(maxsize=1024)
def _as_facts(condition: Boolean) -> tuple[Fact, ...]:
    """Return an inequality or an equation as formulas that are not negative; nothing for other conditions."""
    if not condition.is_Relational or isinstance(condition, sp.Ne) or size(condition) > Effort.MATCH:
        return ()
    if isinstance(condition, sp.Eq):
        gap = condition.lhs - condition.rhs
        return Fact(gap, False), Fact(-gap, False)
    gap, strict = condition.gts - condition.lts, "=" not in condition.rel_op
    return tuple(Fact(form, strict) for form in dict.fromkeys([gap, same_sign(gap)]))


def _not_zero(formula: sp.Expr, signs: Signs) -> Boolean:
    """Return the condition that a formula with these possible signs does not vanish."""
    if 0 not in signs:
        return sp.true
    if is_open(signs):
        return sp.Ne(*sides(formula), evaluate=False)
    return inequality(formula if 1 in signs else -formula, strict=True)


def _longest_first(conditions: Iterable[Boolean]) -> list[Boolean]:
    distinct = list(dict.fromkeys(conditions))
    if len(distinct) == 1:  # which saves printing it
        return distinct
    return sorted(distinct, key=lambda condition: (-size(condition), str(condition)))
