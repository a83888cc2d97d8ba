"""An impulse response against a numerical transform of its transfer function."""

from __future__ import annotations

import cmath
import math

import sympy as sp

from derive._analyses.transfer.compute import Response
from derive._numerics.evaluate import Values, evaluate, precise
from derive._numerics.quadrature import gauss_legendre
from derive._numerics.verify import Outcome, is_close
from derive._theory.transfer_function import FrequencyResponse

_ON_CIRCLE = 64  # nodes; on a circle twice as far out as any pole, the error halves with each
_PANELS = 5  # of the forward transform, over each of which its kernel falls by exp(-4)
_NODES = 6  # on each panel
_FORWARD = 1e-5  # the relative tolerance of that rule


def transforms_back(response: Response, sample: Values, t: sp.Symbol) -> Outcome:
    """Return whether the impulse response is the inverse transform, as an integral round all the poles."""
    curve = FrequencyResponse(response._function, sample)
    if not curve.constant or not curve.is_stable:
        return None
    if not curve.is_rational:
        return _transforms_forward(response.impulse, curve, sample, t)
    radius = 2.0 if curve.discrete else 2 * curve.fastest_rate
    times = (1, 2, 5) if curve.discrete else (1 / radius, 5 / radius)
    outcomes = []
    for time in times:
        terms = _contour_terms(curve, radius, time)
        values = {**sample, t: time + precise.mpf(curve.delay)}
        modes = [complex(evaluate(mode, values)) for mode in sp.Add.make_args(response.impulse)]
        # At first the modes nearly cancel, which exposes the rounding of any numbers in them.
        scale = 1e-2 * sum(map(abs, terms)) + 1e-4 * sum(map(abs, modes))
        outcomes.append(is_close(sum(modes), sum(terms), scale=scale))
    return all(outcomes)


def _contour_terms(curve: FrequencyResponse, radius: float, time: float) -> list[complex]:
    """Return the terms of the trapezoidal rule for ∮ T(s) exp(st) ds/2πi, or with z^(t-1) for a map."""
    terms = []
    for k in range(_ON_CIRCLE):
        s = cmath.rect(radius, 2 * math.pi * (k + 0.5) / _ON_CIRCLE)
        kernel = s**time if curve.discrete else s * cmath.exp(s * time)
        terms.append(curve.without_delay(s) * kernel / _ON_CIRCLE)
    return terms


def _transforms_forward(impulse: sp.Expr, curve: FrequencyResponse, sample: Values, t: sp.Symbol) -> bool:
    """Return whether the Laplace integral gives T. With a delay in a loop, no circle holds all the poles."""
    lag = max(curve.lags)
    width = lag / math.ceil(lag * curve.fastest_rate)  # so that each corner of the response ends a panel
    s = 4 / width
    times, weights = gauss_legendre([curve.delay + k * width for k in range(_PANELS + 1)], _NODES)
    total = precise.zero
    for time, weight in zip(times.tolist(), weights.tolist(), strict=True):
        total += weight * evaluate(impulse, {**sample, t: time}) * precise.exp(-s * time)
    return is_close(complex(total), curve.at(s), _FORWARD)
