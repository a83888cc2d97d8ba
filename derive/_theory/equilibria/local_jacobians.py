"""The Jacobian at a steady state, in the parameters and in the state's own coordinates."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import factor, is_finite, is_zero
from derive._algebra.signs import evident, is_open
from derive._algebra.simplify import simplify
from derive._algebra.substitution import limit_at, nonsmooth_term, pieces, substitute
from derive._limits import Effort
from derive._numerics.verify import agree
from derive._syntax.size import size
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.states import Point, SteadyState
from derive._theory.jacobians import jacobians_by_lag, matrix_at


@dataclass(frozen=True, eq=False)
class LocalJacobians:
    """The derivatives of the right-hand sides at one steady state.

    `in_coordinates` is the present Jacobian with each coordinate that is not zero left as its symbol. Those
    are positive, so it often shows signs that the formulas in the parameters hide.
    """

    by_lag: dict[sp.Expr, sp.Matrix]
    in_coordinates: sp.Matrix
    coordinate_facts: Facts  # the model's, and that those coordinates are positive
    right_hand_sides: list[sp.Expr]  # the smooth pieces that hold near the state
    assumed: tuple[Boolean, ...]  # of exponents, for the derivatives to exist

    @property
    def present(self) -> sp.Matrix:
        return self.by_lag[sp.S.Zero]

    @property
    def are_finite(self) -> bool:
        return all(map(is_finite, self.by_lag.values()))


def local_jacobians(dynamics: Dynamics, state: SteadyState) -> LocalJacobians | None:
    """Return the Jacobians at the state; None if the equations have a corner or a jump there, or may have."""
    smooth = _smooth_pieces(dynamics, state)
    if smooth is None:
        return None
    assumed: list[Boolean] = []
    zeros = {x: value for x, value in state.solved.items() if value == 0}
    general = jacobians_by_lag(dynamics.history, smooth)
    on_face = {lag: matrix_at(matrix, zeros, state.facts, assumed) for lag, matrix in general.items()}
    face = on_face[sp.S.Zero]
    for i, x in enumerate(dynamics.variables):
        if _has_growth_per_head(dynamics, x, zeros) and is_finite(face[i, i]):
            rhs = limit_at(smooth[i], zeros, state.facts, assumed)
            change = rhs - x if dynamics.is_map else rhs
            face[i, i] = _diagonal_entry(face[i, i], change / x, x)
    by_lag = {lag: _at_state(matrix, state) for lag, matrix in on_face.items()}
    in_coordinates = _with_zeros_of(by_lag[sp.S.Zero], face)
    facts = _coordinates_are_positive(dynamics, state, zeros)
    return LocalJacobians(by_lag, in_coordinates, facts, smooth, tuple(dict.fromkeys(assumed)))


def _has_growth_per_head(dynamics: Dynamics, x: sp.Symbol, zeros: Point) -> bool:
    return not dynamics.has_lags and x not in zeros and bool(x.is_nonnegative)


def _diagonal_entry(derivative: sp.Expr, per_capita: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Return ∂f/∂x less a multiple of the growth per head, if that shows its sign or shortens it.

    The growth per head is zero at the equilibrium. So r - 2 r x/K becomes -r x/K.
    """
    if not is_open(evident(derivative)) or not is_finite(per_capita) or size(derivative) > Effort.REWRITE:
        return derivative
    forms = [derivative, *(factor(derivative - multiple * per_capita) for multiple in (1, 2, 3))]
    for form in forms:
        if not is_open(evident(form)):
            return form
    return min((simplify(form, [x]) for form in forms[:2]), key=size)


def _at_state(matrix: sp.Matrix, state: SteadyState) -> sp.Matrix:
    def at_state(entry: sp.Expr) -> sp.Expr:
        value = substitute(entry, state.solved)
        if not is_finite(value):
            return value
        # One random point shows that a long entry is not zero, far sooner than multiplying it out.
        if size(value) > Effort.REWRITE and agree(value, sp.S.Zero, count=1) is False:
            return value
        return sp.S.Zero if is_zero(value) else simplify(value, state.unknowns, effort="quick")

    return matrix.applyfunc(at_state)


def _with_zeros_of(pattern: sp.Matrix, matrix: sp.Matrix) -> sp.Matrix:
    return sp.Matrix(*matrix.shape, lambda i, j: 0 if pattern[i, j] == 0 else matrix[i, j])


def _coordinates_are_positive(dynamics: Dynamics, state: SteadyState, zeros: Point) -> Facts:
    conditions = []
    for x, formula in dynamics.coordinates.items():
        on_face = substitute(formula, zeros)
        if x.is_nonnegative and state.point[x] != 0 and is_finite(on_face):
            conditions.append(on_face > 0)
    return dynamics.facts.given(*(condition for condition in conditions if condition is not sp.false))


def _smooth_pieces(dynamics: Dynamics, state: SteadyState) -> list[sp.Expr] | None:
    """Return the right-hand sides with each min, max, abs or piecewise replaced by its piece at the state."""
    varying = [*dynamics.variables, *dynamics.history.present]
    formulas = sp.Tuple(*dynamics.right_hand_sides)
    while (corner := nonsmooth_term(formulas, varying)) is not None:
        around = (piece for piece, region in pieces(corner) if _lies_inside(region, dynamics, state))
        piece = next(around, None)
        if piece is None:
            return None
        formulas = formulas.xreplace({corner: piece})
    if any(step.has(*varying) for step in formulas.atoms(sp.floor, sp.ceiling, sp.Heaviside)):
        return None
    return list(formulas)


def _lies_inside(region: Boolean, dynamics: Dynamics, state: SteadyState) -> bool:
    """Return whether the condition holds at the state and around it, for parameters in general position."""
    at_state = {}
    for relation in region.atoms(Relational):
        gap = substitute(dynamics.history.at_present(relation.lhs - relation.rhs), state.solved)
        if not is_finite(gap) or is_zero(gap):
            return False
        at_state[relation] = relation.func(gap, 0)
    return state.facts.simplify(region.xreplace(at_state)) is sp.true
