"""The characteristic roots at a point in numbers. The Jacobian here is one of finite differences."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from derive._numerics.evaluate import Number, Values, precise
from derive._numerics.matrices import dense_spectrum, dominant_first
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.jacobians import numerical_jacobians_by_lag
from derive._theory.stability import roots_are_stable

_COLLOCATION_ERROR = 1e-8  # relative error of a delay equation's roots, which are given to ten digits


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
        from derive._numerics.delay_roots import rightmost_roots  # which loads NumPy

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
