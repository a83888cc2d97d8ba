"""Disease-free states without a closed form, and the next-generation matrix, at the default values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from derive._algebra.linear import jacobian, row_reduce
from derive._model import Model, Table, default_values, initial_values
from derive._numerics.evaluate import Values, float_value, matrix_value
from derive._theory.next_generation.disease_free import DiseaseFreeState, no_state_at_rest
from derive._theory.next_generation.rare_infection import Point, RareInfection
from derive._theory.stability import roots_are_stable
from derive._theory.system import full_system
from derive._theory.values import values_for

_ROUNDING = 1e-12  # beside the largest of some floats, one of this size may be zero

Solution = tuple[dict[sp.Symbol, float], bool | None]
"""A number for each of a state's own symbols, and whether it is stable."""


def with_numbers(states: Sequence[DiseaseFreeState], rare: RareInfection) -> list[DiseaseFreeState]:
    """Return the states, with one in its own coordinates once for each of its points at the default values.

    It stays as it is if a value is missing, or if no state has a point.
    """
    model, listed = rare.model, []
    for state in states:
        known = sp.Tuple(*state.equations).free_symbols - state.changes.keys() <= default_values(model).keys()
        if state.has_closed_form or not known or values_for(model, state.equations) is None:
            listed.append(state)
            continue
        for numbers, is_stable in _solutions(state, model):
            stable = sp.false if is_stable is False else None
            solved = replace(state, stable=stable, numbers={x: sp.Float(n) for x, n in numbers.items()})
            if _has_infections(rare, solved) and not any(_coincide(solved, other, model) for other in states):
                listed.append(solved)
    return listed or list(states)


def _has_infections(rare: RareInfection, state: DiseaseFreeState) -> bool:
    values = state.values(rare.model)
    point = {x: float_value(formula, values) for x, formula in state.point.items()}
    return any(float_value(entry, {**values, **point}) != 0 for entry in rare.new_infections.values())


def _coincide(state: DiseaseFreeState, other: DiseaseFreeState, model: Model) -> bool:
    """Return whether a point is one of another state, which has more of its classes empty."""
    values = state.values(model)
    empty = {x for x, formula in state.point.items() if float_value(formula, values) == 0}
    always, in_other = ({x for x, formula in s.point.items() if formula == 0} for s in (state, other))
    return always < in_other == empty


def _solutions(state: DiseaseFreeState, model: Model) -> list[Solution]:
    """Return the isolated points that are not negative."""
    unknowns = list(state.changes)
    slopes = jacobian([*state.changes.values(), *state.constraints], unknowns)
    if slopes.free_symbols.isdisjoint(unknowns):
        return _linear_solution(state, slopes, model)
    return _searched_solutions(state, model)


def _linear_solution(state: DiseaseFreeState, slopes: sp.Matrix, model: Model) -> list[Solution]:
    """Return where linear equations come to rest. A sum that they conserve keeps its initial value."""
    import numpy as np
    from scipy.linalg import null_space

    unknowns, values = list(state.changes), default_values(model)
    formulas = sp.Matrix([*state.changes.values(), *state.constraints])
    matrix, inflow = matrix_value(slopes, values), matrix_value(formulas, values | dict.fromkeys(unknowns, 0))
    if matrix is None or inflow is None:
        return []
    roots, right = np.linalg.eigvals(matrix[: len(unknowns)]), -inflow[:, 0]
    if np.linalg.matrix_rank(matrix) < len(unknowns):
        start = {state.point[x]: value for x, value in initial_values(model).items() if x in state.point}
        initial = matrix_value(sp.Matrix([start.get(x, 0) for x in unknowns]), values)
        if initial is None:
            return []
        laws = null_space(matrix[: len(unknowns)].T).T
        matrix, right = np.vstack([matrix, laws]), np.concatenate([right, laws @ initial[:, 0]])
    scales = np.abs(matrix).max(axis=1)
    scales[scales == 0] = 1
    matrix, right = matrix / scales[:, None], right / scales
    point = np.linalg.lstsq(matrix, right, rcond=None)[0]
    largest = np.abs(point).max()
    if np.abs(matrix @ point - right).max() > 1e-9 * largest:
        raise no_state_at_rest()
    point[np.abs(point) <= _ROUNDING * largest] = 0
    if point.min() < 0:
        return []
    return [(dict(zip(unknowns, map(float, point), strict=True)), roots_are_stable(list(roots), False))]


def _searched_solutions(state: DiseaseFreeState, model: Model) -> list[Solution]:
    """Return the equilibria of the state's own equations, as a model whose species are its symbols."""
    # The equilibria are written in terms of R0, so that package imports this one.
    from derive._theory.equilibria.numerical import numerical_equilibria

    values = default_values(model)
    species = {symbol: x for x, symbol in state.point.items() if symbol in state.changes}
    solved = _solved_constraints([sum_.xreplace(species) for sum_ in state.constraints], [*species.values()])
    free = [x for x in species.values() if x not in solved]
    equations = Table((x, state.changes[state.point[x]].xreplace(species).xreplace(solved)) for x in free)
    start = Table((x, value) for x, value in model.initial.items() if x in free)
    hosts = Model(
        species=tuple(free),
        parameters=model.parameters,
        equations=equations,
        values=Table(values),
        initial=start,
    )
    found = numerical_equilibria(full_system(hosts))
    solutions = []
    for equilibrium in found.equilibria if found else ():
        at = {**values, **equilibrium.point}
        numbers = {symbol: float_value(solved.get(x, x), at) for symbol, x in species.items()}
        feasible = {symbol: n for symbol, n in numbers.items() if n is not None and n >= 0}
        if len(feasible) == len(numbers):
            solutions.append((feasible, equilibrium.stable))
    return solutions


def _solved_constraints(constraints: Sequence[sp.Expr], classes: Sequence[sp.Symbol]) -> Point:
    """Return one class for each linear constraint, in terms of the others."""
    if not constraints:
        return {}
    constants = sp.Matrix(constraints).xreplace(dict.fromkeys(classes, sp.S.Zero))
    reduced, pivots = row_reduce(jacobian(constraints, classes).row_join(constants))
    rows = reduced * sp.Matrix([*classes, 1])
    return {classes[j]: classes[j] - row for j, row in zip(pivots, rows, strict=True) if j < len(classes)}


def numerical_matrix(new_infections: sp.Matrix, transitions: sp.Matrix, values: Values) -> Any:
    """Return F V⁻¹ as an array; None if a value is missing, a flow is negative or an infection never ends."""
    import numpy as np

    gains, losses = matrix_value(new_infections, values), matrix_value(transitions, values)
    if gains is None or losses is None:
        return None
    moves = np.diag(np.diag(losses)) - losses
    if min(gains.min(), moves.min()) < 0 or not roots_are_stable(list(np.linalg.eigvals(-losses)), False):
        return None
    return np.maximum(np.linalg.solve(losses.T, gains.T).T, 0)
