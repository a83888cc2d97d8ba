"""The linear noise approximation in floats, from finite differences and from the sources one by one.

It shares no algebra with the formulas, so it serves both for the default values and for the checks.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

from derive._limits import Effort
from derive._numerics.evaluate import evaluate
from derive._numerics.sampling import Sample
from derive._theory.history import constant_history
from derive._theory.linear_noise import LinearNoiseApproximation
from derive._theory.linearization import NumericalLinearization
from derive._theory.sde import NoiseSource
from derive._theory.transfer_function.scan import HighestPoint, frequency_grid, highest_point

Array = Any  # of NumPy, which is imported only when it is needed

_NEGATIVE = -1e-30  # a rate above this is zero but for rounding
_ILL_CONDITIONED = 1e6  # eigenvectors with a larger condition number leave their weights under ten digits
_UNSEEN = 1e-12  # the weight of a mode that a species does not have
_TAILS = 20  # e-folds of frequency on each side of the rates, which leave out 2e-9 of an integral
_CONVERGED = 1e-7  # relative change of an integral as its step is halved


class LinearProcess:
    """dξ = Σ A ξ(t - lag) dt + B dW, with the species C ξ + D dW/dt. They are taken by their place k.

    Everything here raises ArithmeticError where something has no value.
    """

    def __init__(self, approximation: LinearNoiseApproximation, sample: Sample) -> None:
        import numpy as np

        linear = NumericalLinearization(approximation.point, sample)
        outputs = [linear.system.eliminated.get(x, x) for x in approximation.species]
        self.jacobians = [(float(lag), _array(matrix)) for lag, matrix in linear.jacobians]
        self.output_matrix = _array(linear.derivatives(outputs)[0][1])
        self.means = np.array([float(evaluate(x, linear.values)) for x in approximation.species])

        self.input_matrix = np.zeros((len(linear.system.variables), len(approximation.sources)))
        self.feedthrough = np.zeros((len(outputs), len(approximation.sources)))
        rhs = list(linear.system.equations.values())
        for j, source in enumerate(approximation.sources):
            deviation = _standard_deviation(source, linear.values)
            if source.parameter is None:
                self.input_matrix[:, j] = deviation * np.array(source.along(linear.system.variables), float)
            else:
                self.input_matrix[:, j] = deviation * _array(linear.by_parameter(rhs, source.parameter))[:, 0]
                self.feedthrough[:, j] = (
                    deviation * _array(linear.by_parameter(outputs, source.parameter))[:, 0]
                )
        self._spectra: dict[float, Array] = {}  # by frequency, as the scans of all species share one grid

    @property
    def has_delay(self) -> bool:
        return len(self.jacobians) > 1

    @property
    def _lags(self) -> list[float]:
        return [lag for lag, _ in self.jacobians if lag]

    @cached_property
    def eigenvalues(self) -> Array:
        """Those with the delays set to zero."""
        import numpy as np

        return np.linalg.eigvals(sum(part for _, part in self.jacobians)).astype(complex)

    @property
    def may_be_stable(self) -> bool:
        """False if it is unstable. With a delay, that is not decided here."""
        return self.has_delay or bool((self.eigenvalues.real < 0).all())

    def _responses(self, omegas: Array) -> Array:
        """Return C (iω - A)⁻¹ B by frequency, species and source."""
        import numpy as np

        s = 1j * omegas[:, None, None]
        matrix = s * np.eye(len(self.input_matrix)) - sum(A * np.exp(-s * lag) for lag, A in self.jacobians)
        inputs = np.broadcast_to(self.input_matrix, (len(omegas), *self.input_matrix.shape))
        try:
            return self.output_matrix @ np.linalg.solve(matrix, inputs)
        except np.linalg.LinAlgError as reason:
            raise ArithmeticError(reason) from None

    def spectra_by_source(self, omega: float) -> Array:
        """Return the power at a frequency, which may be infinite, by species and source."""
        import numpy as np

        filtered = 0 if omega == math.inf else self._responses(np.array([omega]))[0]
        return abs(filtered + self.feedthrough) ** 2

    def spectra(self, omega: float) -> Array:
        """Return the power of each species at a frequency."""
        if omega not in self._spectra:
            self._spectra[omega] = self.spectra_by_source(omega).sum(axis=1)
        return self._spectra[omega]

    def peak(self, k: int) -> HighestPoint:
        """Return where the spectrum of a species is highest."""
        corners = [float(abs(eigenvalue)) for eigenvalue in self.eigenvalues if eigenvalue]
        corners += [1 / lag for lag in self._lags]
        corners += [float(abs(part).max()) for _, part in self.jacobians if part.any()]
        grid = frequency_grid(corners, self.eigenvalues.tolist(), self._lags)
        return highest_point(lambda omega: float(self.spectra(omega)[k]), grid)

    @cached_property
    def _state_covariance(self) -> Array:
        """The solution of the Lyapunov equation, for a process without delay."""
        from scipy.linalg import solve_continuous_lyapunov

        A, diffusion = self.jacobians[0][1], self.input_matrix @ self.input_matrix.T
        covariance = solve_continuous_lyapunov(A, -diffusion)
        # The error is relative to the largest entry. Solving for the residual mends the small ones.
        covariance += solve_continuous_lyapunov(A, -(A @ covariance + covariance @ A.T + diffusion))
        return (covariance + covariance.T) / 2

    def covariance(self) -> Array | None:
        """Return the covariances of the species, without the feedthrough; None if they cannot be had."""
        if self.has_delay:
            return self.integrated_spectra()
        return self.output_matrix @ self._state_covariance @ self.output_matrix.T

    def correlations(self, lag: float) -> Array:
        """Return the autocorrelation of each species, by the matrix exponential."""
        import numpy as np
        from scipy.linalg import expm

        C, covariance = self.output_matrix, self._state_covariance
        variances = np.diag(C @ covariance @ C.T)
        later = np.diag(C @ expm(self.jacobians[0][1] * lag) @ covariance @ C.T)
        return later / np.where(variances, variances, 1)

    def correlation_modes(self, k: int) -> list[tuple[complex, complex]] | None:
        """Return each eigenvalue with its weight in a species' autocorrelation; None if two nearly meet."""
        import numpy as np

        if self.has_delay:
            return None
        eigenvalues, vectors = np.linalg.eig(self.jacobians[0][1])
        row = self.output_matrix[k]
        column = self._state_covariance @ row
        variance = row @ column
        if variance <= 0 or np.linalg.cond(vectors) > _ILL_CONDITIONED:
            return None
        weights = (row @ vectors) * np.linalg.solve(vectors, column) / variance
        return [
            (complex(z), complex(w)) for z, w in zip(eigenvalues, weights, strict=True) if abs(w) > _UNSEEN
        ]

    def integrated_spectra(self) -> Array | None:
        """Return the cross spectra over all frequencies, divided by 2π; None if a peak is too sharp for that.

        In log ω the trapezoidal rule converges exponentially, so a rule of twice the step tests it.
        """
        import numpy as np

        rates = [*abs(self.eigenvalues), *(1 / lag for lag in self._lags)]
        if min(rates) == 0:
            return None
        low, high = math.log(min(rates)) - _TAILS, math.log(max(rates)) + _TAILS
        entries = self.input_matrix.size + len(self.input_matrix) ** 2  # for each frequency
        step = 0.25
        while (high - low) / step * entries < Effort.ARRAY:
            omegas = np.exp(np.arange(low, high, step))
            responses = self._responses(omegas)
            density = (responses @ responses.conj().transpose(0, 2, 1)).real * omegas[:, None, None]
            fine = density.sum(axis=0) * step / math.pi
            coarse = density[::2].sum(axis=0) * 2 * step / math.pi
            if np.allclose(fine.diagonal(), coarse.diagonal(), rtol=_CONVERGED, atol=1e-30 * abs(fine).max()):
                return fine
            step /= 4
        return None


def _standard_deviation(source: NoiseSource, values: Sample) -> float:
    intensity = evaluate(constant_history(source.intensity), values)
    if intensity.imag or intensity < _NEGATIVE:
        raise ArithmeticError("a rate is negative")
    return math.sqrt(abs(intensity))


def _array(matrix: Any) -> Array:
    """Return a real mpmath matrix as an array."""
    import numpy as np

    return np.array(matrix.tolist(), dtype=float)
