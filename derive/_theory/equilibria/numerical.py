"""Equilibria and their characteristic roots as numbers. The Jacobian here is one of finite differences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from derive._algebra.real_solutions import real_solutions
from derive._algebra.solving import Branch, solve_system
from derive._limits import Effort
from derive._model import Table, cached
from derive._numerics.evaluate import DIGITS, Number, Values, holds, precise, real_value
from derive._numerics.roots import eigenvalues
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.states import outside_continua
from derive._theory.jacobians import numerical_jacobians_by_lag
from derive._theory.stability import roots_are_stable
from derive._theory.system import System

NumericalPoint = dict[sp.Symbol, Number]

_ROUNDING = precise.mpf(10) ** -35  # relative; what is left of a difference that is zero
_SAME_POINT = 1e-20  # the distance of two copies of a double root
_COLLOCATION_ERROR = 1e-8  # relative error of a delay equation's roots, which are given to ten digits
_SPARE_NODES = 24  # of collocation, beyond those that the fastest unstable root needs
_ROOTS_GIVEN = 6  # of the infinitely many that a delay equation has


@dataclass(frozen=True)
class NumericalEquilibrium:
    """`stable` is None where the eigenvalues do not decide. They come with the dominant one first."""

    point: Table[float]
    stable: bool | None
    eigenvalues: tuple[complex, ...]


@cached
def numerical_equilibria(system: System) -> tuple[NumericalEquilibrium, ...] | None:
    """Return the isolated feasible equilibria at the default values; None if a value is missing.

    They are solved for anew, so this is right at special values, and can succeed where the formulas are
    too large.
    """
    dynamics = Dynamics(system)
    values = dynamics.default_values
    if values is None:
        return None
    residuals = [_with_values(residual, values) for residual in dynamics.residuals]
    solutions = solve_system(residuals, dynamics.variables, radicals=False)
    points: list[NumericalPoint] = []
    for branch in outside_continua(solutions.branches):
        for point in points_on(dynamics, branch, values):
            if is_feasible(point) and all(distance(point, other) > _SAME_POINT for other in points):
                points.append(point)
    points.sort(key=lambda point: (sum(map(bool, point.values())), *point.values()))
    return tuple(_with_stability(dynamics, point, values) for point in points)


def _with_values(formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Return the formula at the values. An exponent that is no simple fraction becomes a decimal.

    Exact work with a root of high index can take for ever.
    """
    in_decimals = {}
    for power in formula.atoms(sp.Pow):
        exponent = power.exp.xreplace(values)
        if exponent.is_Rational and exponent.q > Effort.DEGREE:
            in_decimals[power] = sp.Pow(power.base.xreplace(values), sp.Float(exponent, DIGITS))
    return formula.xreplace({**values, **in_decimals})


def points_on(dynamics: Dynamics, branch: Branch, values: Values) -> list[NumericalPoint]:
    """Return the real points of a branch at these parameters, with every species; none for a continuum."""
    if branch.is_continuum:
        return []
    points = []
    for roots in real_solutions(branch.equations, branch.open, values):
        if any(x in branch.nonzero and abs(root) < _ROUNDING for x, root in roots.items()):
            continue
        point = completed_point(dynamics, branch, {**values, **roots})
        if point is not None:
            points.append(point)
    return points


def completed_point(dynamics: Dynamics, branch: Branch, values: Values) -> NumericalPoint | None:
    """Return every species, given the parameters and unknowns; None if that is off the branch."""
    variables = {x: real_value(formula, values) for x, formula in branch.values.items()}
    if None in variables.values():
        return None
    known = {**values, **variables}
    are_real = [sp.Ge(radicand, 0, evaluate=False) for radicand in branch.positive]
    if not all(holds(condition, known) for condition in (*branch.conditions, *are_real)):
        return None
    point = {x: _sum_or_zero(formula, known) for x, formula in dynamics.coordinates.items()}
    return None if None in point.values() else point


def _sum_or_zero(formula: sp.Expr, values: Values) -> Number | None:
    """Return the value, which is zero if its terms cancel but for rounding."""
    terms = [real_value(term, values) for term in sp.Add.make_args(formula)]
    if None in terms:
        return None
    total = precise.fsum(terms)
    return total if abs(total) > _ROUNDING * precise.fsum(terms, absolute=True) else precise.zero


def is_feasible(point: Mapping[sp.Symbol, Number]) -> bool:
    """Return whether no coordinate is negative that must not be."""
    return all(value >= 0 or not x.is_nonnegative for x, value in point.items())


def distance(a: Mapping[sp.Symbol, Any], b: Mapping[sp.Symbol, Any]) -> Number:
    """Return the largest difference of coordinates, relative to the size of `a`, or to 1 if that is less."""
    return max((abs(a[x] - b[x]) for x in a), default=0) / max([1, *map(abs, a.values())])


def _with_stability(dynamics: Dynamics, point: NumericalPoint, values: Values) -> NumericalEquilibrium:
    roots = characteristic_roots(dynamics, {**values, **point})
    if roots is None and len(dynamics.variables) == 1 and not dynamics.has_lags:
        stable = _attracts_from_above_zero(dynamics, point, values)
    else:
        stable = is_stable(dynamics, roots)
    return NumericalEquilibrium(Table((x, float(v)) for x, v in point.items()), stable, tuple(roots or ()))


def _attracts_from_above_zero(dynamics: Dynamics, point: NumericalPoint, values: Values) -> bool | None:
    """Return whether a single density falls when it is tiny, if the point is its zero."""
    (x,) = dynamics.variables
    if point[x] != 0 or not x.is_nonnegative:
        return None
    change = real_value(dynamics.residuals[0], {**values, x: precise.mpf(10) ** -32})
    return bool(change < 0) if change else None


def is_stable(dynamics: Dynamics, roots: Sequence[complex] | None) -> bool | None:
    """Return whether the roots from `characteristic_roots` are stable; None if they do not decide."""
    if roots is None:
        return None
    if dynamics.has_lags and not dynamics.is_map:
        return roots_are_stable(roots, discrete=False, error=_COLLOCATION_ERROR)
    return roots_are_stable(roots, dynamics.is_map)


def characteristic_roots(dynamics: Dynamics, values: Values) -> list[complex] | None:
    """Return the roots at the parameters and point in `values`, dominant first; None if not smooth."""
    try:
        by_lag = numerical_jacobians_by_lag(dynamics.history, values)
    except ArithmeticError:
        return None
    if dynamics.has_lags and not dynamics.is_map:
        return _rightmost_roots(by_lag)
    roots = [complex(precise.chop(root, 1e-28)) for root in eigenvalues(_companion(by_lag))]
    if dynamics.is_map:
        return sorted(roots, key=lambda z: (-abs(z), -z.imag))
    return sorted(roots, key=lambda z: (-z.real, -z.imag))


def _companion(by_lag: Sequence[tuple[Number, Any]]) -> list[list[Number]]:
    """Return the Jacobian of a map whose state holds the earlier generations too."""
    count = by_lag[0][1].rows
    order = count * (1 + max(int(lag) for lag, _ in by_lag))
    rows = [[precise.zero] * order for _ in range(order)]
    for lag, matrix in by_lag:
        for i, row in enumerate(matrix.tolist()):
            rows[i][int(lag) * count : (int(lag) + 1) * count] = row
    for i in range(count, order):
        rows[i][i - count] = precise.one
    return rows


def _rightmost_roots(by_lag: Sequence[tuple[Number, Any]]) -> list[complex] | None:
    """Return a delay equation's roots, by Chebyshev collocation of its history (Breda, Maset and Vermiglio).

    Return None if a delay is negative, or so long that the matrix would be too large.
    """
    import numpy as np

    delays = np.array([lag for lag, _ in by_lag], dtype=float)
    matrices = np.array([matrix.tolist() for _, matrix in by_lag], dtype=float)
    count, longest = len(matrices[0]), delays.max()
    bound_on_unstable_roots = float(np.abs(np.linalg.eigvals(np.abs(matrices).sum(axis=0))).max())
    degree = int(bound_on_unstable_roots * longest) + _SPARE_NODES
    if longest <= 0 or delays.min() < 0 or count * degree > Effort.DENSE_ROWS:
        return None
    chebyshev = np.polynomial.chebyshev
    nodes = np.cos(np.pi * np.arange(degree + 1) / degree)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, degree))
    differentiation = chebyshev.chebvander(nodes, degree - 1) @ chebyshev.chebder(to_series) * 2 / longest
    # The history is carried along by its own derivative, and its present end obeys the equation.
    generator = np.kron(differentiation, np.eye(count))
    at_delays = chebyshev.chebvander(1 - 2 * delays / longest, degree) @ to_series
    generator[:count] = sum(np.kron(row, matrix) for row, matrix in zip(at_delays, matrices, strict=True))
    resolved = [z for z in np.linalg.eigvals(generator) if abs(z) * longest < degree]
    roots = [complex(float(f"{z.real:.10g}"), float(f"{z.imag:.10g}")) for z in resolved]
    return sorted(roots, key=lambda z: (-z.real, -z.imag))[:_ROOTS_GIVEN]
