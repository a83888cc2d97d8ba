"""The transfer functions against the linear equations that finite differences give."""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from typing import Any

import sympy as sp

from derive._analyses.transfer.compute import LinearResponse
from derive._numerics.evaluate import Number, evaluate, precise, solver_context
from derive._numerics.sampling import Sample
from derive._numerics.verify import Outcome, attempt, is_close, verdict
from derive._theory.jacobians import characteristic_matrix
from derive._theory.linearization import NumericalLinearization

_FREQUENCIES = (0.37, 2.3)  # one for each sample; they lie below π, as those of a map must


def matches_differences(linear: LinearResponse, parameter: sp.Symbol) -> Outcome:
    """Return whether T, the gain with the phase, and what passes at once are those of finite differences."""
    samples = linear.point.samples * len(_FREQUENCIES)
    pairs = zip(samples, _FREQUENCIES, strict=False)
    return verdict(attempt(_matches_at, linear, parameter, sample, omega) for sample, omega in pairs)


def _matches_at(linear: LinearResponse, parameter: sp.Symbol, sample: Sample, omega: float) -> Outcome:
    system, responses = linear.point.system, linear.responses[parameter]
    state_space = _StateSpace(
        NumericalLinearization(linear.point, sample),
        parameter,
        [system.eliminated.get(x, x) for x in responses],
        linear.inputs[parameter].shift,
    )
    wave = precise.mpc(0, omega)
    expected = state_space.at(precise.exp(wave) if system.is_map else wave)
    floor = 1e-6 * max(1e-3, *map(abs, expected))  # a response that is zero still has the others' rounding
    values = sample | {linear.frequency: omega}

    def number(formula: sp.Expr) -> complex:
        return complex(evaluate(formula, values))

    outcomes = []
    for response, value, limit in zip(responses.values(), expected, state_space.feedthrough(), strict=True):
        polar = number(response.gain) * cmath.exp(1j * number(response.phase or sp.S.Zero))
        outcomes.append(is_close(number(response.T), value, scale=floor))
        outcomes.append(is_close(polar, value, scale=floor))
        outcomes.append(is_close(number(response.instant), limit, scale=floor))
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
        self._B = linear.by_parameter(list(linear.system.equations.values()), parameter)
        self._shift = precise.matrix([evaluate(entry, linear.values) for entry in shift])
        self._C = linear.derivatives(outputs)
        self._D = linear.by_parameter(outputs, parameter)

    def at(self, s: Number) -> list[complex]:
        """Return C (s - A)⁻¹ (B + s·shift) + D for each output."""
        state = _solved(characteristic_matrix(self._A, s, self._discrete), self._B + s * self._shift)
        responses = self._D
        for lag, part in self._C:
            responses = responses + part * state * (s**-lag if self._discrete else precise.exp(-s * lag))
        return [complex(response) for response in responses]

    def feedthrough(self) -> list[complex]:
        """Return the limit of `at` as s grows along the real axis, where all that lags has died out."""
        present = [part for lag, part in self._C if lag == 0]
        return [complex(value) for value in sum((part * self._shift for part in present), self._D)]


def _solved(matrix: Any, right: Any) -> Any:
    context = solver_context()
    solution = context.lu_solve(context.matrix(matrix.tolist()), context.matrix(right.tolist()))
    return precise.matrix(solution.tolist())
