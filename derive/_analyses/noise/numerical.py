"""The linear noise approximation in numbers, from finite differences and the sources one by one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derive._analyses.noise.sources import Source
from derive._analyses.transfer.checks import Differences
from derive._analyses.transfer.curve import frequency_grid, highest
from derive._analyses.transfer.rest import Rest, Sample, at_present
from derive._numerics.evaluate import evaluate, replace_undefined_functions

Array = NDArray[Any]
_SERIES = 60
_MOST_ENTRIES = 4_000_000  # frequencies times the entries of a matrix, in one integral


class Process:
    """Its results are for the given species. Raises ArithmeticError if something has no value."""

    def __init__(
        self, rest: Rest, sources: Sequence[Source], species: Sequence[sp.Symbol], sample: Sample
    ) -> None:
        linear = Differences(rest, sample)
        outputs = [rest.system.eliminated.get(x, x) for x in species]
        self.jacobians = [(float(lag), _array(matrix)) for lag, matrix in linear.jacobians]
        self.outputs = _array(linear.slopes(outputs)[0][1])
        self.means = np.array([float(linear.values[x]) for x in species])
        pushes, passes = [], []
        for source in sources:
            intensity = evaluate(replace_undefined_functions(at_present(source.intensity)), linear.values)
            if intensity.imag or intensity < -1e-30:
                raise ArithmeticError("a rate is negative")
            scale = math.sqrt(abs(intensity))
            if source.parameter is None:
                pushes.append(scale * np.array(source.direction, dtype=float))
                passes.append(np.zeros(len(outputs)))
            else:
                pushes.append(scale * _array(linear.by_parameter(linear.rules, source.parameter))[:, 0])
                passes.append(scale * _array(linear.by_parameter(outputs, source.parameter))[:, 0])
        self.pushes, self.passes = np.array(pushes).T, np.array(passes).T

    def _responses(self, omegas: Array) -> Array:
        """By frequency, species and source, without what passes at once."""
        s = 1j * omegas[:, None, None]
        matrix = s * np.eye(len(self.pushes)) - sum(part * np.exp(-s * lag) for lag, part in self.jacobians)
        try:
            return self.outputs @ np.linalg.solve(
                matrix, np.broadcast_to(self.pushes, (len(s), *self.pushes.shape))
            )
        except np.linalg.LinAlgError as reason:
            raise ArithmeticError(reason) from None

    def spectra(self, omega: float) -> Array:
        moving = 0 if omega == math.inf else self._responses(np.array([omega]))[0]
        return (abs(moving + self.passes) ** 2).sum(axis=1)

    def peak(self, k: int) -> float:
        """The frequency at which a species' spectrum is highest."""
        lags = [lag for lag, _ in self.jacobians if lag]
        scales = [*(float(abs(rate)) for rate in self.rates if rate), *(1 / lag for lag in lags)]
        scales += [float(abs(part).max()) for _, part in self.jacobians if part.any()]
        grid = frequency_grid(scales, self.rates.tolist(), lags)
        return highest(lambda omega: float(self.spectra(omega)[k]), grid)[0]

    @cached_property
    def rates(self) -> NDArray[np.complex128]:
        """The eigenvalues, with the delays set to zero."""
        return np.linalg.eigvals(sum(part for _, part in self.jacobians)).astype(complex)

    @property
    def is_stable(self) -> bool:
        """With a delay this is not decided here."""
        return len(self.jacobians) > 1 or bool((self.rates.real < 0).all())

    @cached_property
    def _inner(self) -> Array:
        """The covariances of the variables, by the Lyapunov equation as one linear system."""
        jacobian, identity = self.jacobians[0][1], np.eye(len(self.pushes))
        operator = np.kron(jacobian, identity) + np.kron(identity, jacobian)
        return np.linalg.solve(operator, -(self.pushes @ self.pushes.T).ravel()).reshape(identity.shape)

    def correlations(self, lag: float) -> Array:
        """The exponential's series, which is accurate for a lag up to the shortest time scale."""
        term = total = self._inner
        for k in range(1, _SERIES):
            term = self.jacobians[0][1] @ term * lag / k
            total = total + term
        later, now = (np.diag(self.outputs @ matrix @ self.outputs.T) for matrix in (total, self._inner))
        return later / np.where(now, now, 1)

    def correlation_modes(self, k: int) -> list[tuple[complex, complex]] | None:
        """Each eigenvalue, with its weight in a species' autocorrelation; None if they nearly coincide."""
        if len(self.jacobians) > 1:
            return None
        rates, vectors = np.linalg.eig(self.jacobians[0][1])
        row = self.outputs[k]
        variance = row @ self._inner @ row
        if variance <= 0 or np.linalg.cond(vectors) > 1e6:
            return None
        weights = (row @ vectors) * np.linalg.solve(vectors, self._inner @ row) / variance
        return [(complex(rate), complex(w)) for rate, w in zip(rates, weights, strict=True) if abs(w) > 1e-12]

    def by_integral(self) -> Array | None:
        """The cross spectra over all frequencies, divided by 2π; None if a peak is too sharp for the grid.

        On a logarithmic scale the trapezoidal rule converges exponentially, so halving the step tests it.
        """
        scales = [*abs(self.rates), *(1 / lag for lag, _ in self.jacobians if lag)]
        if min(scales) == 0:
            return None
        low, high = math.log(min(scales)) - 20, math.log(max(scales)) + 20
        step, width = 0.25, self.pushes.size + len(self.pushes) ** 2
        while (high - low) / step * width < _MOST_ENTRIES:
            omegas = np.exp(np.arange(low, high, step))
            responses = self._responses(omegas)
            density = (responses @ responses.conj().transpose(0, 2, 1)).real * omegas[:, None, None]
            fine, coarse = (density[::k].sum(axis=0) * k * step / math.pi for k in (1, 2))
            if np.allclose(fine.diagonal(), coarse.diagonal(), rtol=1e-7, atol=1e-30 * abs(fine).max()):
                return fine
            step /= 4
        return None

    def covariance(self) -> Array | None:
        return self.by_integral() if len(self.jacobians) > 1 else self.outputs @ self._inner @ self.outputs.T


def _array(matrix: Any) -> Array:
    try:
        return np.array(matrix.tolist(), dtype=float)
    except TypeError:
        raise ArithmeticError("not real") from None
