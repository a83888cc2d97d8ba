"""Stability where the linearisation does not decide it."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.linear import determinant, jacobian, null_space
from derive._algebra.rational import is_zero
from derive._algebra.substitution import is_finite, limit_at, substitute
from derive._algebra.tidy import tidy
from derive._analyses.equilibria.dynamics import Dynamics
from derive._analyses.equilibria.linearisation import Linearisation
from derive._analyses.equilibria.states import State
from derive._syntax.size import size

_HIGHEST_ORDER = 6
_LARGEST = 300


@dataclass(frozen=True)
class Drift:
    """Along the neutral direction, a small displacement u changes by `coefficient` u^`order`."""

    coefficient: sp.Expr
    order: int
    one_sided: bool  # only u > 0 is feasible
    stable: Boolean


def drift(dynamics: Dynamics, state: State, linear: Linearisation) -> Drift | None:
    """The leading term on the centre manifold of a simple zero eigenvalue, or of a multiplier 1.

    With several variables, only a quadratic term can be read off without the manifold's curvature.
    """
    if dynamics.past or state.open or size(sp.Tuple(*linear.jacobian)) > _LARGEST:
        return None
    count = len(dynamics.variables)
    matrix = linear.jacobian - sp.eye(count) * int(dynamics.is_map)
    right, left = null_space(matrix), null_space(matrix.T)
    if len(right) != 1 or len(left) != 1:
        return None
    side = _feasible_side(dynamics, state, right[0])
    if side is None:
        return None
    v, w, u = (side or 1) * sp.Matrix(right[0]), sp.Matrix(left[0]), sp.Dummy("u", nonnegative=True)
    moved = {x: state.point[x] + u * step for x, step in zip(dynamics.variables, v, strict=True)}
    along = w.dot(sp.Matrix([substitute(rule, moved) for rule in linear.rules])) / w.dot(v)
    for order in range(2, _HIGHEST_ORDER + 1 if count == 1 else 3):
        slope = limit_at(along.diff(u, order), {u: sp.S.Zero}, state.facts)
        if not is_finite(slope):
            return None
        if not is_zero(slope):
            coefficient = tidy(slope / sp.factorial(order))
            stable = state.facts.positive(-coefficient) if side or order % 2 else sp.false
            return Drift(coefficient, order, bool(side), stable)
    return None


def _feasible_side(dynamics: Dynamics, state: State, direction: list[sp.Expr]) -> int | None:
    """1 or -1 if only that multiple of the direction is feasible, 0 if both are, and None if unknown."""
    if not state.absent:
        return 0
    slopes = jacobian([dynamics.coordinates[x] for x in state.absent], dynamics.variables)
    signs = {
        state.facts.sign(substitute(change, state.solved)) for change in slopes * sp.Matrix(direction)
    } - {0}
    return signs.pop() if len(signs) == 1 else None


def preserves_volume(dynamics: Dynamics, state: State, linear: Linearisation) -> bool:
    """Whether volume is kept near it, in the variables or their logarithms, so that nothing attracts."""
    variables, rules = dynamics.variables, linear.rules
    if dynamics.past or size(sp.Tuple(*rules)) > _LARGEST or len(variables) > 6:
        return False
    inside = all(state.facts.sign(state.point[x]) for x in variables)
    if dynamics.is_map:
        growth = determinant(jacobian(rules, variables))
        in_logarithms = growth * sp.Mul(*variables) / sp.Mul(*rules)
        return is_zero(growth**2 - 1) or (inside and is_zero(in_logarithms**2 - 1))
    pairs = list(zip(variables, rules, strict=True))
    divergence = sp.Add(*(rule.diff(x) for x, rule in pairs))
    return is_zero(divergence) or (inside and is_zero(divergence - sp.Add(*(rule / x for x, rule in pairs))))
