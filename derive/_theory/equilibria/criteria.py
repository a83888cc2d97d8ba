"""One criterion of Routh–Hurwitz or Jury at a steady state, as the shortest condition that can be found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import factors, is_zero, linear_parts, term_count
from derive._algebra.roots import positive_without_root
from derive._algebra.substitution import substitute
from derive._limits import Effort, Refusal
from derive._syntax.size import size
from derive._theory.equilibria.states import SteadyState

Crossing = Literal["real", "flip", "pair", "none"]
"""The root that leaves the stable region where a criterion vanishes: 0 or 1, -1, a complex pair, or none."""


@dataclass(frozen=True)
class Criterion:
    """A formula that must be positive for stability."""

    crossing: Crossing
    value: sp.Expr
    condition: Boolean  # that the value is positive
    vanishes: bool = False  # for all parameters
    in_coordinates: Boolean | None = None  # the condition in the state's coordinates, if much shorter
    gap: sp.Expr | None = None  # the value without its factors of known sign; None if its own sign is known

    @property
    def shortest(self) -> Boolean:
        return self.condition if self.in_coordinates is None else self.in_coordinates


def criterion_at(
    state: SteadyState, crossing: Crossing, formula: sp.Expr, facts: Facts, coordinate_facts: Facts
) -> Criterion:
    """Return the criterion that `formula`, in the state's coordinates, is positive.

    Its sign is sought in the coordinates, under `coordinate_facts`, and then in the parameters, under
    `facts`. Raise TooLarge if it is too long in the parameters.
    """
    value = substitute(formula, state.solved)
    core = _without_signed_factors(formula, coordinate_facts)
    gap = substitute(core, state.solved)
    Refusal.EQUATIONS.require(size(gap), "A criterion for stability is too long")
    if term_count(gap) <= Effort.MOST_TERMS and is_zero(gap):
        return Criterion(crossing, sp.S.Zero, sp.false, vanishes=True)
    gaps = _equivalent_gaps(gap, state, facts)
    for known in gaps:
        if known in (1, -1):
            return Criterion(crossing, value, sp.true if known > 0 else sp.false)
    conditions = [_positive(form, facts) for form in gaps if term_count(form) <= Effort.SOME_TERMS]
    if conditions and min(map(size, conditions)) <= Effort.SHORT:
        return Criterion(crossing, value, min(conditions, key=size), gap=gap)
    in_coordinates = _positive_in_coordinates(core, coordinate_facts)
    best = min([*conditions, _in_parameters(in_coordinates, state)], key=size)
    if 2 * size(in_coordinates) < size(best):
        return Criterion(crossing, value, best, in_coordinates=in_coordinates, gap=gap)
    return Criterion(crossing, value, best, gap=gap)


def _equivalent_gaps(gap: sp.Expr, state: SteadyState, facts: Facts) -> list[sp.Expr]:
    """Return formulas that have the sign of `gap` at the state.

    Where the state is the root of an equation, that equation can be solved for a parameter instead, and so
    takes the parameter out of the gap.
    """
    forms = [gap]
    if term_count(gap) <= Effort.MANY_TERMS:
        for equation in state.equations:
            parameters = (equation.free_symbols & gap.free_symbols) - set(state.unknowns)
            for parameter in sorted(parameters, key=str):
                parts = linear_parts(equation, parameter)
                if parts is not None and 0 not in facts.signs(parts[1]):
                    forms.append(substitute(gap, {parameter: -parts[0] / parts[1]}))
    return [_without_signed_factors(form, facts) for form in forms if term_count(form) <= Effort.MOST_TERMS]


def _without_signed_factors(formula: sp.Expr, facts: Facts) -> sp.Expr:
    """Return a formula of the same sign, without the factors whose sign is known; 1, 0 or -1 if all are."""
    if term_count(formula) <= Effort.MOST_TERMS:
        sign = facts.sign(formula)
        if sign is not None:
            return sp.Integer(sign)
    if term_count(formula) > Effort.MANY_TERMS:
        return formula
    number, powers = factors(formula)
    rest = sp.Mul(sp.sign(number), *(sp.S(facts.sign(base) or base) ** power for base, power in powers))
    return rest if size(rest) <= Effort.EXPAND else formula


def _positive(gap: sp.Expr, facts: Facts) -> Boolean:
    """Return `gap > 0`, with a square root squared away unless that is longer."""
    direct = facts.positive(gap)
    if direct in (sp.true, sp.false):
        return direct
    return min(positive_without_root(gap, facts), direct, key=size)


def _positive_in_coordinates(core: sp.Expr, coordinate_facts: Facts) -> Boolean:
    """Return `core > 0`, left in its brackets where multiplying them out is dear or makes it long."""
    as_it_stands = sp.Gt(core, 0, evaluate=False)
    if term_count(core) > Effort.MANY_TERMS:
        return as_it_stands
    condition = coordinate_facts.positive(core)
    return condition if size(condition) <= Effort.REWRITE else min(condition, as_it_stands, key=size)


def _in_parameters(condition: Boolean, state: SteadyState) -> Boolean:
    """Return the condition with the state's formulas for its coordinates, not multiplied out."""
    substituted = {}
    for relation in condition.atoms(Relational):
        sides = (substitute(side, state.solved) for side in relation.args)
        substituted[relation] = relation.func(*sides, evaluate=False)
    return condition.xreplace(substituted)
