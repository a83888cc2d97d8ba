"""The Jacobian at an equilibrium, in the parameters and in the equilibrium's own coordinates."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import factor, is_zero
from derive._algebra.signs import evident, is_open
from derive._algebra.simplify import simplify
from derive._algebra.substitution import is_finite, limit_at, nonsmooth_term, pieces, substitute
from derive._analyses.equilibria.dynamics import Dynamics
from derive._analyses.equilibria.states import State
from derive._numerics.verify import agree
from derive._syntax.size import size

_MOST_TIDIED = 80  # names and numbers in a slope for which other forms are tried
_LONGEST = 250  # in an entry that is worked on, unless it may be zero


@dataclass(frozen=True, eq=False)
class Linearisation:
    """`compact` is the present Jacobian with each coordinate that is not zero left as its symbol.

    Those are positive, so that it often shows signs that the formulas in the parameters hide.
    """

    jacobians: dict[sp.Expr, sp.Matrix]  # by lag, the present first
    compact: sp.Matrix
    compact_facts: Facts
    rules: list[sp.Expr]  # the smooth pieces that hold near the equilibrium
    assumed: tuple[Boolean, ...]  # of exponents, for the derivatives to exist

    @property
    def jacobian(self) -> sp.Matrix:
        return self.jacobians[sp.S.Zero]


def linearise(dynamics: Dynamics, state: State) -> Linearisation | None:
    """None if the equations have a corner or a jump there, or may have."""
    rules = _smooth_pieces(dynamics, state)
    if rules is None:
        return None
    assumed: list[Boolean] = []
    zeros = {x: value for x, value in state.solved.items() if value == 0}
    on_face = {
        lag: matrix.applyfunc(lambda entry: limit_at(entry, zeros, state.facts, assumed))
        for lag, matrix in dynamics.jacobians(rules).items()
    }
    compact = on_face[sp.S.Zero]
    for i, x in enumerate(dynamics.variables if not dynamics.past else ()):
        if x not in zeros and x.is_nonnegative and is_finite(compact[i, i]):
            rule = limit_at(rules[i], zeros, state.facts, assumed)
            compact[i, i] = _own_effect(compact[i, i], (rule - x if dynamics.is_map else rule) / x, x)
    jacobians = {lag: matrix.applyfunc(lambda entry: _at(entry, state)) for lag, matrix in on_face.items()}
    present = jacobians[sp.S.Zero]
    compact = sp.Matrix(*compact.shape, lambda i, j: compact[i, j] if present[i, j] != 0 else 0)
    positive = (
        substitute(formula, zeros) > 0
        for x, formula in dynamics.coordinates.items()
        if x.is_nonnegative and state.point[x] != 0 and is_finite(substitute(formula, zeros))
    )
    facts = dynamics.facts.given(*(condition for condition in positive if condition is not sp.false))
    return Linearisation(jacobians, compact, facts, rules, tuple(dict.fromkeys(assumed)))


def _own_effect(slope: sp.Expr, per_capita: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The slope, less a multiple of the per-capita change, which is zero at the equilibrium."""
    if not is_open(evident(slope)) or not is_finite(per_capita) or size(slope) > _MOST_TIDIED:
        return slope
    forms = [slope, *(factor(slope - multiple * per_capita) for multiple in (1, 2, 3))]
    signed = [form for form in forms if not is_open(evident(form))]
    return signed[0] if signed else min((simplify(form, [x]) for form in forms[:2]), key=size)


def _at(entry: sp.Expr, state: State) -> sp.Expr:
    value = substitute(entry, state.solved)
    if not is_finite(value):
        return value
    if size(value) > _LONGEST and agree(value, sp.S.Zero, count=1) is False:
        return value
    return sp.S.Zero if is_zero(value) else simplify(value, state.open, effort="quick")


def _smooth_pieces(dynamics: Dynamics, state: State) -> list[sp.Expr] | None:
    unknowns = [*dynamics.variables, *dynamics.present]
    rules = sp.Tuple(*dynamics.rules)
    while (corner := nonsmooth_term(rules, unknowns)) is not None:
        inside = (value for value, side in pieces(corner) if _is_inside(side, dynamics, state))
        if (value := next(inside, None)) is None:
            return None
        rules = rules.xreplace({corner: value})
    steps = rules.atoms(sp.floor, sp.ceiling, sp.Heaviside)
    return None if any(step.has(*unknowns) for step in steps) else list(rules)


def _is_inside(side: Boolean, dynamics: Dynamics, state: State) -> bool:
    """Whether the condition holds at the equilibrium, and for parameters in general position around it."""
    there = {}
    for relation in side.atoms(sp.core.relational.Relational):
        gap = substitute((relation.lhs - relation.rhs).xreplace(dynamics.present), state.solved)
        if not is_finite(gap) or is_zero(gap):
            return False
        there[relation] = relation.func(gap, 0)
    return state.facts.simplify(side.xreplace(there)) is sp.true
