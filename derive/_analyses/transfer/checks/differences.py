"""The transfer functions against the linear equations that finite differences give."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import sympy as sp

from derive._analyses.transfer.compute import LinearResponse
from derive._numerics.evaluate import Evaluation, evaluate, precise
from derive._numerics.sampling import Sample
from derive._numerics.stiff import through_inverse
from derive._numerics.verify import Outcome, attempt, is_close, verdict
from derive._theory.jacobians import characteristic_matrix
from derive._theory.linearization import NumericalLinearization

_FREQUENCIES = (0.37, 2.3)  # one for each sample; they lie below π, as those of a map must
_NEGLIGIBLE = 1e-9  # an elasticity that is compared only to the same digits as a response of this one


def matches_differences(linear: LinearResponse, parameter: sp.Symbol) -> Outcome:
    """Return whether T, the gain with the phase, and what passes at once are those of finite differences."""
    samples = linear.point.samples
    if len(samples) == 1:
        return attempt(_matches_at, linear, parameter, samples[0], _frequencies(linear, parameter))
    pairs = zip(samples, _FREQUENCIES, strict=False)
    return verdict(attempt(_matches_at, linear, parameter, sample, [omega]) for sample, omega in pairs)


def _frequencies(linear: LinearResponse, parameter: sp.Symbol) -> Sequence[float]:
    """Return frequencies for the default values: below the slowest pole, amid the poles, and above them."""
    numbers = [response.numerical for response in linear.responses[parameter].values()]
    rates = [abs(pole) for own in numbers if own for pole in own.poles or ()]
    if not rates or linear.point.system.is_map:
        return _FREQUENCIES
    low, high = _FREQUENCIES
    return low * min(rates), math.sqrt(min(rates) * max(rates)), high * max(rates)


def _matches_at(
    linear: LinearResponse, parameter: sp.Symbol, sample: Sample, frequencies: Sequence[float]
) -> Outcome:
    responses = linear.responses[parameter]
    shift = [linear.coefficients.names.written_out(jump) for jump in linear.inputs[parameter].shift]
    differences = NumericalLinearization(linear.point, sample)
    state_space = _StateSpace(differences, parameter, list(responses), shift)
    mean = abs(evaluate(parameter, sample)) if parameter in sample else 0
    levels = [_NEGLIGIBLE * float(abs(differences.values[x] or 0) / (mean or 1)) for x in responses]
    limits, outcomes = state_space.feedthrough(), []
    for omega in frequencies:
        expected, at = state_space.at(omega), Evaluation(sample | {linear.frequency: omega})
        shared = 1e-6 * max(1e-3, *map(abs, expected))  # a response that is zero has the others' rounding
        for response, value, limit, level in zip(responses.values(), expected, limits, levels, strict=True):
            floor = max(shared, level)
            polar = complex(at.of(response.gain)) * cmath.exp(
                1j * complex(at.of(response.phase or sp.S.Zero))
            )
            outcomes.append(is_close(complex(at.of(response.T)), value, scale=floor))
            outcomes.append(is_close(polar, value, scale=floor))
            outcomes.append(is_close(complex(at.of(response.instant)), limit, scale=floor))
    return all(outcomes)


class _StateSpace:
    """The matrices A, B, C and D of one input, by finite differences."""

    def __init__(
        self,
        linear: NumericalLinearization,
        parameter: sp.Symbol,
        outputs: Sequence[sp.Expr],
        shift: Sequence[sp.Expr],
    ) -> None:
        self._discrete = linear.system.is_map
        self._A = linear.jacobians
        self._B = linear.drive(parameter)
        self._shift = precise.matrix([evaluate(entry, linear.values) for entry in shift])
        self._C = linear.derivatives(outputs)
        self._D = linear.by_parameter(outputs, parameter)

    def at(self, omega: float) -> list[complex]:
        """Return C (s - A)⁻¹ (B + s·shift) + D for each output."""
        wave = precise.mpc(0, omega)
        s = precise.exp(wave) if self._discrete else wave
        (_, rows), *delayed = self._C
        for lag, part in delayed:
            rows = rows + part * precise.exp(-wave * lag)
        matrix = characteristic_matrix(self._A, s, self._discrete)
        filtered = through_inverse(rows.tolist(), matrix.tolist(), (self._B + s * self._shift).tolist())
        return [complex(row[0] + direct) for row, direct in zip(filtered.tolist(), self._D, strict=True)]

    def feedthrough(self) -> list[complex]:
        """Return the limit of `at` as s grows along the real axis, where all that lags has died out."""
        present = [part for lag, part in self._C if lag == 0]
        return [complex(value) for value in sum((part * self._shift for part in present), self._D)]
