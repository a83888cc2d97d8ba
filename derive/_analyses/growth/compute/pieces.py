"""A function of age, cut into the ranges on which one smooth formula holds."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise, permutations

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.exponentials import gathered
from derive._algebra.facts import Facts
from derive._algebra.rational import cancel, factors, linear_parts
from derive._algebra.substitution import nonsmooth_term, pieces
from derive._errors import NotApplicable
from derive._limits import Effort
from derive._numerics.evaluate import Values, float_value
from derive._syntax.printer import formula_text


@dataclass(frozen=True)
class AgePiece:
    """A smooth formula, for ages from `start` to `end`."""

    formula: sp.Expr
    start: sp.Expr
    end: sp.Expr

    @property
    def is_lifelong(self) -> bool:
        return (self.start, self.end) == (0, sp.oo)

    def span_at(self, values: Values) -> tuple[float, float] | None:
        """Return the start and the end in numbers, or None if a value is missing."""
        start = float_value(self.start, values)
        end = math.inf if self.end == sp.oo else float_value(self.end, values)
        return None if start is None or end is None else (start, end)


def smooth_pieces(
    formula: sp.Expr, age: sp.Symbol, facts: Facts, values: Values
) -> tuple[tuple[AgePiece, ...], Boolean]:
    """Return the pieces that are not zero, and the order of their ends that was assumed.

    An order that the facts leave open follows the `values`, or else is the one that leaves the most pieces.
    """
    cuts = [cut for cut in dict.fromkeys(_cuts(formula, age)) if facts.positive(cut) is not sp.false]
    options = []
    for order in _orders(cuts, facts, values):
        starts = [sp.S.Zero, *order]
        condition = facts.all_of(facts.positive(later - earlier) for earlier, later in pairwise(starts))
        if condition is not sp.false:
            options.append((_pieces_from(starts, formula, age, facts), condition))
    if not options:
        raise NotApplicable(
            "The ages at which the life table changes cannot be put in order.", "Order them with `assume`."
        )
    return max(options, key=lambda option: len(option[0]))


def _orders(cuts: Sequence[sp.Expr], facts: Facts, values: Values) -> Iterable[Sequence[sp.Expr]]:
    """Return the orders of the cuts that are worth trying."""
    numbers = {cut: float_value(cut, values) for cut in cuts}
    if None not in numbers.values():
        return [sorted(cuts, key=lambda cut: numbers[cut] or 0.0)]
    if len(cuts) <= Effort.BLOCK:  # there are as many orders as a determinant has terms
        return permutations(cuts)
    proved_below = {cut: sum(facts.sign(cut - other) == 1 for other in cuts) for cut in cuts}
    return [cuts, sorted(cuts, key=proved_below.__getitem__)]


def _pieces_from(
    starts: Sequence[sp.Expr], formula: sp.Expr, age: sp.Symbol, facts: Facts
) -> tuple[AgePiece, ...]:
    nonzero = []
    for index, (start, end) in enumerate(pairwise([*starts, sp.oo])):
        smooth = _smooth_formula(formula, age, starts[index + 1 :], facts)
        if smooth != 0:
            nonzero.append(AgePiece(smooth, start, end))
    return tuple(nonzero)


def _relations(conditions: Iterable[Boolean], age: sp.Symbol) -> list[sp.Rel]:
    """Return the comparisons with age in the conditions, in a fixed order."""
    relations = sp.Tuple(*conditions).atoms(sp.Rel)
    return sorted((relation for relation in relations if relation.has(age)), key=sp.default_sort_key)


def _cuts(formula: sp.Expr, age: sp.Symbol) -> list[sp.Expr]:
    """Return the ages at which one smooth formula gives way to another."""
    cuts = []
    corner = nonsmooth_term(formula, [age])
    while corner is not None:
        formulas, conditions = zip(*pieces(corner), strict=True)
        for relation in _relations(conditions, age):
            cuts += [cut for cut, _ in _crossings(relation, age)[1]]
        # A smooth stand-in lets the search go on to the corners around this one.
        formula = formula.xreplace({corner: sp.Function("either")(*formulas)})
        corner = nonsmooth_term(formula, [age])
    return cuts


def _crossings(relation: sp.Rel, age: sp.Symbol) -> tuple[sp.Expr, list[tuple[sp.Expr, int]]]:
    """Return c and each (cut, n), such that lhs - rhs has the sign of c times every (age - cut)^n."""
    constant, powers = factors(relation.lhs - relation.rhs)
    roots = []
    for base, power in powers:
        parts = linear_parts(base, age)
        if parts is not None:
            intercept, slope = parts
            roots.append((cancel(-intercept / slope), power))
            constant *= slope**power
        elif not base.has(age):
            constant *= base**power
        elif not base.is_positive:
            raise NotApplicable(
                f"The ages at which {formula_text(relation)} are not known in closed form.",
                "Give the ranges of age themselves, as in piecewise(m, a > A and a < B, 0).",
            )
    return constant, roots


def _smooth_formula(formula: sp.Expr, age: sp.Symbol, ahead: Sequence[sp.Expr], facts: Facts) -> sp.Expr:
    """Return the formula that holds at the ages below the cuts `ahead`, and above all the others."""
    corner = nonsmooth_term(formula, [age])
    while corner is not None:
        formula = formula.xreplace({corner: _case_that_holds(corner, age, ahead, facts)})
        corner = nonsmooth_term(formula, [age])
    return gathered(formula)


def _case_that_holds(corner: sp.Expr, age: sp.Symbol, ahead: Sequence[sp.Expr], facts: Facts) -> sp.Expr:
    for formula, condition in pieces(corner):
        without_age = {}
        for relation in _relations([condition], age):
            constant, roots = _crossings(relation, age)
            sign = (-1) ** sum(power % 2 for cut, power in roots if cut in ahead)
            without_age[relation] = facts.simplify(relation.func(sign * constant, 0))
        on_parameters = condition.xreplace(without_age)
        truth = facts.simplify(on_parameters)
        if truth is sp.true:
            return formula
        if truth is not sp.false:
            raise NotApplicable(
                f"The life table depends on whether {formula_text(on_parameters)}.",
                "Settle that with `assume`.",
            )
    return sp.S.Zero
