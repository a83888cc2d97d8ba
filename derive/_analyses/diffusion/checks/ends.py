"""Feller's tests in numbers: the powers that the scale and speed densities have very close to an end."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._algebra.rational import factor, is_finite
from derive._model import symbols_in
from derive._numerics.evaluate import Evaluation, Number, holds, precise, real_part
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import Outcome, verdict, verify_at_points
from derive._theory.diffusion_1d import Diffusion1D, Endpoint

_RADIUS = sp.Dummy("r", positive=True)  # the distance from a finite end, or |x| towards an infinite one
_BINARY_ORDERS = 10**12  # of that radius, so that even its logarithm outgrows the parameters
_RESOLUTION = 1e-9  # powers that are closer are not told apart
_STEEP = 1e6  # a power that is larger belongs to an exponential
_CANCELLED = 1e-20  # a value that is this much smaller than its terms has too few digits left


class _Powers(NamedTuple):
    """How a diffusion behaves at one radius r."""

    scale: Number  # the scale density goes as r^scale
    variance: Number  # the variance goes as r^variance
    repels: bool  # the drift leads to a larger radius, and does not die out as that shrinks


def ends_match(process: Diffusion1D) -> Outcome:
    """Return whether, at random values of the parameters, each end is of the kind that was derived."""
    functions = sp.Tuple(process.drift, process.variance).atoms(sp.Function)
    if any(f.has(process.x) and not isinstance(f, sp.exp | sp.log | AppliedUndef) for f in functions):
        return None  # they cannot be evaluated at such extreme arguments
    return verdict([_end_matches(process, process.lower, 1), _end_matches(process, process.upper, -1)])


def _end_matches(process: Diffusion1D, end: Endpoint, inward: int) -> Outcome:
    finite = is_finite(end.position)
    direction = inward if finite else -inward
    near = {process.x: (end.position if finite else 0) + direction * _RADIUS}
    drift = factor(direction * process.drift.xreplace(near))
    variance = factor(process.variance.xreplace(near))
    radius = precise.ldexp(1, -_BINARY_ORDERS if finite else _BINARY_ORDERS)

    def match_at(point: Sample) -> Outcome:
        powers = _powers(drift, variance, point, radius)
        is_settled = abs(powers.scale - _powers(drift, variance, point, radius**2).scale) < _RESOLUTION
        if not is_settled and abs(powers.scale) < _STEEP:
            return None
        return _kind_matches(end, powers, point)

    symbols = symbols_in(drift, variance, end.attracting, end.finite_speed_measure)
    return verify_at_points(match_at, sample_points(symbols, process.facts.conditions, 4))


def _powers(drift: sp.Expr, variance: sp.Expr, point: Sample, radius: Number) -> _Powers:
    """Return the powers, from the values at a radius and at its double. Raise ArithmeticError if unsure."""

    def value(formula: sp.Expr, r: Number) -> Number:
        at = Evaluation(point | {_RADIUS: r})
        number = real_part(at.of(formula))
        if abs(number) < _CANCELLED * at.magnitude(formula):
            raise ArithmeticError("the terms cancel")
        return number

    def power(formula: sp.Expr) -> Number:
        return precise.log(abs(value(formula, 2 * radius) / value(formula, radius)), 2)

    push = value(drift, radius)
    repels = push > 0 and power(drift) < _RESOLUTION
    return _Powers(-2 * radius * push / value(variance, radius), power(variance), repels)


def _kind_matches(end: Endpoint, powers: _Powers, point: Sample) -> Outcome:
    """Return whether the end is of the kind that these powers give; None if they are on a borderline."""
    finite = is_finite(end.position)
    # r^n is integrable at 0 if n > -1, and at infinity if n < -1.
    side = 1 if finite else -1
    scale_margin = side * (powers.scale + 1)
    speed_margin = side * (-powers.scale - powers.variance + 1)
    if min(abs(scale_margin), abs(speed_margin)) < _RESOLUTION and not _is_exact(powers):
        return None
    sent_back = finite and (powers.repels or abs(powers.variance) < _RESOLUTION)
    attracting = scale_margin > _RESOLUTION and not sent_back
    finite_speed_measure = speed_margin > _RESOLUTION and not attracting
    claims = holds(end.attracting, point), holds(end.finite_speed_measure, point)
    return None if None in claims else claims == (attracting, finite_speed_measure)


def _is_exact(powers: _Powers) -> bool:
    """Return whether the powers are whole numbers but for rounding. Then a borderline is not integrable."""
    return all(abs(power - precise.nint(power)) < _CANCELLED for power in (powers.scale, powers.variance))
