"""Equations that hide in the conditions of a piece, and equations that only fix the height of a step."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import is_finite, is_zero, solve_linear_in
from derive._algebra.substitution import substitute


def forced_equality(
    conditions: Sequence[Boolean], solved: Mapping[sp.Symbol, sp.Expr], facts: Facts
) -> tuple[sp.Expr, tuple[Boolean, ...]] | None:
    """Return a formula that the conditions force to vanish at a solution, and the conditions that remain.

    So x - a for x >= a and x <= a, which is where sign(x - a) is 0. Return None if there is no such formula.
    """
    parts = [part for condition in conditions for part in sp.And.make_args(condition)]
    gaps = {part: substitute(_gap(part), solved) for part in parts if part.is_Relational}
    if not is_finite(sp.Tuple(*gaps.values())):
        return None
    relations = {
        part: sp.Rel(gap, 0, part.rel_op.replace("<", ">"), evaluate=False) for part, gap in gaps.items()
    }
    for part, gap in gaps.items():
        if not isinstance(part, sp.Eq | sp.Le | sp.Ge) or is_zero(gap):
            continue
        others = facts.given(*(relation for other, relation in relations.items() if other != part))
        if isinstance(part, sp.Eq) or 1 not in others.signs(gap):
            met = [p for p in gaps if isinstance(p, sp.Eq | sp.Le | sp.Ge) and gaps[p] in (gap, -gap)]
            return gap, tuple(other for other in parts if other not in met)
    return None


def _gap(relation: Boolean) -> sp.Expr:
    """Return the larger side less the smaller."""
    return relation.lhs - relation.rhs if isinstance(relation, sp.Eq | sp.Ne) else relation.gts - relation.lts


class Step(NamedTuple):
    """A floor or a ceiling that an equation holds at one height, whatever the unknowns are."""

    function: sp.Expr
    height: sp.Expr

    @property
    def conditions(self) -> tuple[Boolean, Boolean]:
        """The interval on which it has that height, if the height is a whole number."""
        (argument,) = self.function.args
        if isinstance(self.function, sp.floor):
            return argument >= self.height, argument < self.height + 1
        return argument > self.height - 1, argument <= self.height


def fixed_step(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> Step | None:
    """Return the first step whose height an equation fixes, as floor(x) = 2 does."""
    for equation in equations:
        for function in sorted(equation.atoms(sp.floor, sp.ceiling), key=sp.default_sort_key):
            height = solve_linear_in(equation, function) if function.has(*unknowns) else None
            if height is not None and not height.has(*unknowns):
                return Step(function, height)
    return None
