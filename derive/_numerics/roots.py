"""Roots, eigenvalues and maxima in numbers: by FLINT, mpmath and SciPy."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from itertools import count, pairwise
from typing import Any

import flint
import mpmath

from derive._limits import Effort
from derive._numerics.evaluate import Number, precise, solver_context

ROOT_ERROR = precise.mpf(10) ** -25
"""The relative error of a double root, which keeps half the digits. A smaller part of a root is zero."""

_BITS = 180  # a little more than the digits of `precise`
_BISECTIONS = 5  # before false position, which is slow on a wide bracket
_flint_lock = threading.Lock()


def polynomial_roots(rising: Sequence[Number]) -> list[Number]:
    """Return all complex roots, each as often as it occurs, from the coefficients of 1, x, x², …"""
    return _complex_roots(flint.fmpq_poly([_exact(coefficient) for coefficient in rising]))


def real_polynomial_roots(rising: Sequence[Number]) -> list[Number]:
    """Return the distinct real roots in rising order, from the coefficients of 1, x, x², …"""
    real = sorted(z.real for z in polynomial_roots(rising) if abs(z.imag) <= ROOT_ERROR * abs(z))
    return real[:1] + [b for a, b in pairwise(real) if b - a > ROOT_ERROR * abs(b)]


def eigenvalues(rows: Sequence[Sequence[Number]]) -> list[Number]:
    """Return the eigenvalues of a real square matrix, each as often as it occurs."""
    if not rows:
        return []
    matrix = flint.fmpq_mat([[_exact(entry) for entry in row] for row in rows])
    return _complex_roots(matrix.charpoly())


def as_fraction(number: Number) -> Fraction:
    """Return the fraction that a finite real number is, exactly."""
    return Fraction(*map(int, mpmath.libmp.to_rational(precise.mpf(number)._mpf_)))


def _exact(number: Number) -> Any:
    if isinstance(number, int):
        return flint.fmpq(number)
    return flint.fmpq(*as_fraction(number).as_integer_ratio())


def midpoint(ball: Any) -> Number:
    """Return the middle of one of FLINT's real intervals."""
    return precise.ldexp(*map(int, ball.mid().man_exp()))


@contextmanager
def flint_precision(bits: int) -> Iterator[None]:
    """Set FLINT's precision, of which it has one for the whole process."""
    with _flint_lock, flint.ctx.workprec(bits):
        yield


def _complex_roots(polynomial: Any) -> list[Number]:
    roots = []
    with flint_precision(_BITS):
        for root, multiplicity in polynomial.complex_roots():
            roots += [precise.mpc(midpoint(root.real), midpoint(root.imag))] * multiplicity
    return roots


def root_between(function: Callable[[Number], Number | None], a: Number, b: Number) -> Number | None:
    """Return a zero, to 50 digits, between two points at which the function has opposite signs.

    The function gives None where it has no value. Return None if its sign changes at a pole or a jump.
    """

    def height(x: Number) -> Number:
        value = function(precise.convert(x))
        if value is None:
            raise ArithmeticError("the function has no value")
        return value

    try:
        left, right = height(a), height(b)
        if not left or not right:
            return None
        scale = min(abs(left), abs(right))
        for _ in range(_BISECTIONS):
            middle = (a + b) / 2
            if (height(middle) < 0) == (left < 0):
                a = middle
            else:
                b = middle
        # mpmath's tolerance is absolute, so the bracket and the heights are scaled to about 1.
        share = solver_context().findroot(
            lambda u: height(a + u * (b - a)) / scale,
            (0, 1),
            solver="anderson",
            tol=1e-46,
            maxsteps=Effort.ITERATIONS,
            verify=False,
        )
        root = a + precise.convert(share) * (b - a)
        return root if abs(height(root)) <= ROOT_ERROR * scale else None
    except ArithmeticError:
        return None


def roots_on_grid(function: Callable[[Number], Number | None], grid: Sequence[Number]) -> list[Number]:
    """Return the zeros at which the function changes its sign between neighbours of the grid."""
    roots = []
    for (a, left), (b, right) in pairwise((x, function(x)) for x in grid):
        if left and right and (left < 0) != (right < 0):
            roots.append(root_between(function, a, b))
    return [root for root in roots if root is not None]


def newton(residuals: Callable[..., Sequence[Number]], start: Sequence[float]) -> list[Number] | None:
    """Return the real root, to 50 digits, that Newton's method reaches from `start`; None if it reaches none.

    `residuals` takes one argument for each unknown, and may raise ArithmeticError.
    """
    calls = count()

    def bounded(*coordinates: Number) -> Sequence[Number]:
        # mpmath halves a step that does not help until it changes nothing, which beside a zero is never.
        if next(calls) > Effort.ITERATIONS * len(start):
            raise ArithmeticError("Newton's method does not settle")
        return residuals(*coordinates)

    try:
        root = solver_context().findroot(bounded, list(start), maxsteps=25, tol=ROOT_ERROR**1.6)
    except (ArithmeticError, ValueError):  # mpmath raises the second if it does not converge
        return None
    except TypeError:  # and this when its elimination finds a column of zeros
        return None
    if any(abs(coordinate.imag) >= ROOT_ERROR for coordinate in root):
        return None
    return [precise.convert(coordinate.real) for coordinate in root]


def float_root(function: Callable[[float], float], a: float, b: float) -> float:
    """Return a zero, in floats, between two points at which the function has opposite signs."""
    # mpmath is loaded already, and sixty bisections take far less time than loading SciPy would.
    share = solver_context().findroot(
        lambda u: function(a + float(u) * (b - a)),
        (0, 1),
        solver="bisect",
        tol=1e-18,
        maxsteps=Effort.ITERATIONS,
        verify=False,
    )
    return a + float(share) * (b - a)


def maximize(function: Callable[[float], float], a: float, b: float) -> float:
    """Return the place of a local maximum between two points, to the eight digits that floats allow."""
    from scipy.optimize import minimize_scalar

    options = {"xatol": 1e-10 * abs(b - a)}
    return float(minimize_scalar(lambda x: -function(x), bounds=(a, b), method="bounded", options=options).x)
