"""Stability where the linearisation is neutral, and so does not decide it."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.linear import determinant, jacobian, null_space
from derive._algebra.rational import is_finite, is_zero
from derive._algebra.substitution import limit_at, substitute
from derive._algebra.tidy import tidy
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.local_jacobians import LocalJacobians
from derive._theory.equilibria.states import SteadyState


@dataclass(frozen=True)
class CentreManifoldTerm:
    """Along the neutral `direction`, a small displacement u changes by `coefficient` u^`order`."""

    direction: tuple[sp.Expr, ...]
    coefficient: sp.Expr
    order: int
    one_sided: bool  # only u > 0 is feasible
    stable: Boolean


def centre_manifold_term(
    dynamics: Dynamics, state: SteadyState, jacobians: LocalJacobians
) -> CentreManifoldTerm | None:
    """Return the leading term on the centre manifold of a simple zero eigenvalue, or of a multiplier 1.

    With several variables, only a quadratic term can be read off without the manifold's curvature. Return
    None if no term is found.
    """
    vectors = _neutral_vectors(dynamics, state, jacobians)
    if vectors is None:
        return None
    left, right = vectors
    side = _feasible_side(dynamics, state, right)
    if side is None:
        return None
    direction = (side or 1) * right
    u = sp.Dummy("u", nonnegative=True)
    displaced = {x: state.point[x] + u * step for x, step in zip(dynamics.variables, direction, strict=True)}
    flow = sp.Matrix([substitute(rhs, displaced) for rhs in jacobians.right_hand_sides])
    highest_order = Effort.ORDER if len(dynamics.variables) == 1 else 2
    term = _first_nonlinear_term(left.dot(flow) / left.dot(direction), u, highest_order, state.facts)
    if term is None:
        return None
    coefficient, order = term
    # An even power drives one of two feasible sides away.
    stable = state.facts.positive(-coefficient) if side or order % 2 else sp.false
    return CentreManifoldTerm(tuple(direction), coefficient, order, bool(side), stable)


def _first_nonlinear_term(
    formula: sp.Expr, u: sp.Symbol, highest_order: int, facts: Facts
) -> tuple[sp.Expr, int] | None:
    """Return the first Taylor coefficient at u = 0, from the second on, that is not zero, and its order."""
    for order in range(2, highest_order + 1):
        derivative = limit_at(formula.diff(u, order), {u: sp.S.Zero}, facts)
        if not is_finite(derivative):
            return None
        if not is_zero(derivative):
            return tidy(derivative / sp.factorial(order)), order
    return None


def _neutral_vectors(
    dynamics: Dynamics, state: SteadyState, jacobians: LocalJacobians
) -> tuple[sp.Matrix, sp.Matrix] | None:
    """Return the left and the right eigenvector of the neutral root, if there is just one of each."""
    if dynamics.has_lags or state.unknowns or sum(map(size, jacobians.present)) > Effort.MATCH:
        return None
    matrix = jacobians.present
    if dynamics.is_map:
        matrix = matrix - sp.eye(matrix.rows)
    left, right = null_space(matrix.T), null_space(matrix)
    if len(left) != 1 or len(right) != 1:
        return None
    return sp.Matrix(left[0]), sp.Matrix(right[0])


def _feasible_side(dynamics: Dynamics, state: SteadyState, direction: sp.Matrix) -> int | None:
    """Return 1 or -1 if only that multiple of the direction is feasible, 0 if both, None if unknown."""
    if not state.absent:
        return 0
    changes = jacobian([dynamics.coordinates[x] for x in state.absent], dynamics.variables) * direction
    signs = {state.facts.sign(substitute(change, state.solved)) for change in changes} - {0}
    return signs.pop() if len(signs) == 1 else None


def preserves_volume(dynamics: Dynamics, state: SteadyState, jacobians: LocalJacobians) -> bool:
    """Return whether volume is kept near the state, so that nothing attracts.

    Where no coordinate is zero, volume in the logarithms of the variables serves as well.
    """
    variables, formulas = dynamics.variables, jacobians.right_hand_sides
    if dynamics.has_lags or sum(map(size, formulas)) > Effort.MATCH:
        return False
    if dynamics.is_map:
        if len(variables) > Effort.BLOCK:
            return False
        factor = determinant(jacobian(formulas, variables))
        growth = factor**2 - 1
        growth_in_logarithms = (factor * sp.Mul(*variables) / sp.Mul(*formulas)) ** 2 - 1
    else:
        growth = sp.Add(*(rhs.diff(x) for x, rhs in zip(variables, formulas, strict=True)))
        growth_in_logarithms = growth - sp.Add(*(rhs / x for x, rhs in zip(variables, formulas, strict=True)))
    if is_zero(growth):
        return True
    return all(state.facts.sign(state.point[x]) for x in variables) and is_zero(growth_in_logarithms)
