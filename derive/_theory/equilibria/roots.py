"""The characteristic roots at a point in numbers. The Jacobian here is one of finite differences."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from derive._limits import Effort
from derive._numerics.evaluate import Number, Values, precise
from derive._numerics.matrices import dense_spectrum, dominant_first
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.jacobians import numerical_jacobians_by_lag
from derive._theory.stability import roots_are_stable

_COLLOCATION_ERROR = 1e-8  # relative error of a delay equation's roots, which are given to ten digits
_SPARE_NODES = 24  # of collocation, beyond those that the fastest unstable root needs
_ROOTS_GIVEN = 6  # of the infinitely many that a delay equation has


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
        return rightmost_roots(by_lag)
    return dominant_first(dense_spectrum(_companion(by_lag)), dynamics.is_map)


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


def rightmost_roots(by_lag: Sequence[tuple[Number, Any]]) -> list[complex] | None:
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
    return dominant_first(roots, is_map=False)[:_ROOTS_GIVEN]
