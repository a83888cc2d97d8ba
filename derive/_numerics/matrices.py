"""Eigenvalues and least squares for matrices whose entries span many decades."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import flint
from sympy.utilities.iterables import strongly_connected_components

from derive._limits import Effort
from derive._numerics.evaluate import Number, precise
from derive._numerics.roots import eigenvalues, flint_precision, midpoint

SparseRows = Sequence[Mapping[int, Number]]

_BITS = 400  # enough for the square of a condition number of 10^40
_ZERO = 1e-22  # beside the largest eigenvalue of a block; no more is left of a zero, even at a double root
_RESOLVED = 1e-6  # beside the largest; floats give about ten digits of an eigenvalue above it
_FLOAT_ERROR = 1e-10  # relative, of such an eigenvalue


def spectrum(rows: SparseRows) -> list[complex]:
    """Return the eigenvalues of a real matrix, the small ones too. A part lost in rounding is exactly 0.

    Each diagonal block is taken on its own, so a slow one loses nothing beside a fast one.
    """
    links = [(i, j) for i, row in enumerate(rows) for j in row]
    roots = []
    for block in strongly_connected_components((range(len(rows)), links)):
        matrix = [[rows[i].get(j, 0) for j in block] for i in block]
        if len(block) <= Effort.DEGREE:
            own, error = list(map(complex, eigenvalues(matrix))), _ZERO
        else:
            own, error = _large_spectrum(matrix), _FLOAT_ERROR
        floor = _ZERO * max(map(abs, own))
        for root in own:
            least = max(floor, error * abs(root))
            roots.append(complex(*(part if abs(part) > least else 0 for part in (root.real, root.imag))))
    return roots


def dense_spectrum(rows: Sequence[Sequence[Number]]) -> list[complex]:
    """Return the `spectrum` of a matrix that is given with its zeros."""
    return spectrum([{j: entry for j, entry in enumerate(row) if entry} for row in rows])


def dominant_first(roots: Iterable[complex], is_map: bool) -> list[complex]:
    """Return the roots by falling real part, or for a map by falling modulus."""
    return sorted(roots, key=lambda z: (-abs(z) if is_map else -z.real, -z.imag))


def _large_spectrum(matrix: Sequence[Sequence[Number]]) -> list[complex]:
    """Return the fast eigenvalues from floats, and the slow ones as the fast ones of a precise inverse."""
    import numpy as np

    roots = sorted(np.linalg.eigvals(np.array(matrix, dtype=float)).astype(complex).tolist(), key=abs)
    largest = abs(roots[-1])
    slow = sum(abs(root) < _RESOLVED * largest for root in roots)
    if not slow:
        return roots
    shift = largest * _RESOLVED**2 / 7  # so that the inverse exists
    with flint_precision(_BITS // 2):
        identity = _balls(np.eye(len(matrix)).tolist())
        inverse = (_balls(matrix) - identity * shift).solve(identity, algorithm="approx")
        floats = np.array([float(entry) for entry in inverse.entries()]).reshape(len(matrix), -1)
    fastest = sorted(np.linalg.eigvals(floats).astype(complex).tolist(), key=abs)[-slow:]
    return [shift + 1 / root for root in fastest] + roots[slow:]


def damped_least_squares(
    rows: Sequence[Sequence[Number]], targets: Sequence[Number], damping: float
) -> list[Number]:
    """Return the x that makes |rows·x - targets|² + |damping·x|² least."""
    with flint_precision(_BITS):
        matrix = _balls(rows)
        normal = matrix.transpose() * matrix
        for j in range(normal.nrows()):
            normal[j, j] += damping**2
        solution = normal.solve(matrix.transpose() * _balls([[b] for b in targets]), algorithm="approx")
        return [midpoint(entry) for entry in solution.entries()]


def determinant(rows: Sequence[Sequence[Number]]) -> Number:
    """Return the determinant of a real matrix."""
    with flint_precision(_BITS):
        return midpoint(_balls(rows).det())


def _balls(rows: Sequence[Sequence[Number]]) -> Any:
    def ball(number: Number) -> Any:
        sign, mantissa, exponent, _ = precise.mpf(number)._mpf_
        return flint.arb(((-1) ** sign * int(mantissa), int(exponent)))

    return flint.arb_mat([[ball(entry) if entry else 0 for entry in row] for row in rows])
