"""Roots and linear algebra whose numbers span more decades than floats have digits, in FLINT's balls.

Floats know an eigenvalue to 16 digits of the largest one. Here the slowest keeps its digits too.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import flint

from derive._limits import Effort
from derive._numerics.roots import flint_precision

Rows = Sequence[Sequence[Any]]
"""A matrix of FLINT's or mpmath's numbers."""

_BITS = 256
_BITS_PER_DEGREE = 4  # that the terms of a polynomial with crowded real roots can cancel
_SETTLED = 1e-14  # relative; Newton's step at a root in floats
_REAL = 1e-7  # relative; a pair of roots as close to the axis differs from a double root by its square
_DECAYED = 2.0**-120  # the power of a contraction whose square no longer shows


def float_roots(polynomial: Any, scale: int = 1) -> list[complex]:
    """Return the roots of an exact polynomial over `scale`, each as often as it occurs and to its own digits.

    Complex ones come in exact conjugate pairs.
    """
    roots: list[complex] = []
    for factor, multiplicity in flint.fmpq_poly(polynomial).numer().factor_squarefree()[1]:
        if factor[0] == 0:
            roots += [0j] * multiplicity
            factor = flint.fmpz_poly(factor.coeffs()[1:])
        with flint_precision(_BITS // 2 + _BITS_PER_DEGREE * factor.degree()):
            simple = _in_pairs(_aberth(factor, scale))
            if len(simple) != factor.degree():  # FLINT's own method is certain, and far slower
                simple = _in_pairs([complex(root / scale) for root, _ in factor.complex_roots()])
        roots += simple * multiplicity
    return roots


def _in_pairs(roots: Sequence[complex]) -> list[complex]:
    real = [complex(z.real) for z in roots if abs(z.imag) <= _REAL * abs(z)]
    upper = [z for z in roots if z.imag > _REAL * abs(z)]
    return real + upper + [z.conjugate() for z in upper]


def _aberth(polynomial: Any, scale: int) -> list[complex]:
    """Return the roots by Aberth's iteration, or none if it does not settle.

    The roots are floats. Only Newton's step, in which the terms cancel, is worked out in more digits.
    """
    import numpy as np

    unit = flint.arb(scale)
    value = flint.acb_poly([c * unit**k for k, c in enumerate(polynomial.coeffs())])
    slope = value.derivative()
    roots = np.array(_starting_points(polynomial, scale), dtype=complex)
    unsettled = list(range(len(roots)))
    for _ in range(Effort.ITERATIONS):
        if not unsettled:
            return roots.tolist()
        moving = []
        for k in unsettled:
            z = flint.acb(complex(roots[k]))
            step = complex(value(z).mid() / slope(z).mid())
            if not abs(step) <= _SETTLED * abs(roots[k]):
                moving.append(k)
                gaps = roots[k] - roots
                step /= 1 - step * (1 / gaps[gaps != 0]).sum()
            if not math.isfinite(abs(step)):
                return []
            roots[k] -= step
        unsettled = moving
    return []


def _starting_points(polynomial: Any, scale: int) -> list[complex]:
    """Return points on the circles that the Newton polygon of the coefficients gives (Bini, 1996)."""
    hull: list[tuple[int, float]] = []
    for k, coefficient in enumerate(polynomial.coeffs()):
        if coefficient:
            height = math.log(abs(int(coefficient)))
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], (k, height)):
                hull.pop()
            hull.append((k, height))
    points = []
    for left, right in pairwise(hull):
        radius, count = math.exp(-_slope(left, right) - math.log(scale)), right[0] - left[0]
        # The turn of each circle breaks the symmetry that would keep the points real.
        angles = [2 * math.pi * k / count + 2.4 * left[0] + 0.7 for k in range(count)]
        points += [radius * complex(math.cos(angle), math.sin(angle)) for angle in angles]
    return points


def _slope(left: tuple[int, float], right: tuple[int, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def quotients_at(above: Any, below: Any, points: Sequence[complex], scale: int = 1) -> list[complex]:
    """Return the quotient of two exact polynomials at `scale` times each point."""
    with flint_precision(_BITS + _BITS_PER_DEGREE * below.degree()):
        top, bottom = flint.acb_poly(above), flint.acb_poly(below)
        return [
            complex(top(z).mid() / bottom(z).mid()) for z in (flint.acb(point) * scale for point in points)
        ]


def through_inverse(left: Rows, matrix: Rows, right: Rows) -> Any:
    """Return left · matrix⁻¹ · right in complex floats. Raise ArithmeticError if it is singular."""
    import numpy as np

    with flint_precision(_BITS):
        solution = flint.acb_mat(matrix).solve(flint.acb_mat(right), algorithm="approx")
        return np.array([list(map(complex, row)) for row in (flint.acb_mat(left) * solution).tolist()])


def lyapunov_solution(matrix: Rows, inputs: Rows, intensities: Sequence[Any]) -> list[list[Any]]:
    """Return the X with A X + X Aᵀ + B diag(intensities) Bᵀ = 0, as rationals of 50 digits or more.

    The Cayley transform M of A makes it X = M X Mᵀ + W, whose series is summed by doubling (Smith, 1968).
    Raise ArithmeticError if A is not stable.
    """
    with flint_precision(_BITS):
        A = flint.arb_mat(matrix)
        rates = [abs(float(A[i, i])) for i in range(A.nrows()) if A[i, i] != 0] or [1.0]
        shift = math.sqrt(min(rates) * max(rates))
        identity = flint.arb_mat([[int(i == j) for j in range(A.nrows())] for i in range(A.nrows())])
        inverse = (identity * shift - A).solve(identity, algorithm="approx")
        power = (inverse * (2 * shift) - identity).mid()
        weighted = [
            [flint.arb(b) * flint.arb(w) for b, w in zip(row, intensities, strict=True)] for row in inputs
        ]
        diffusion = flint.arb_mat(weighted) * flint.arb_mat(inputs).transpose()
        total = (inverse * diffusion * inverse.transpose() * (2 * shift)).mid()
        for _ in range(Effort.ITERATIONS):
            largest = max(abs(float(entry)) for entry in power.entries())
            if largest < _DECAYED:
                return [[entry.fmpq() for entry in row] for row in total.tolist()]
            if not math.isfinite(largest):
                break
            total = (total + (power * total).mid() * power.transpose()).mid()
            power = (power * power).mid()
    raise ArithmeticError("the matrix is not stable")
