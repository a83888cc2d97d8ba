"""The linear noise approximation in floats, from finite differences and from the sources one by one.

It shares no algebra with the formulas, so it serves for the checks, and with a delay for the default values.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import flint

from derive._limits import Effort, Refusal
from derive._numerics.evaluate import evaluate, precise
from derive._numerics.sampling import Sample
from derive._numerics.stiff import lyapunov_solution, through_inverse
from derive._theory.history import constant_history
from derive._theory.jacobians import characteristic_matrix
from derive._theory.linear_noise import LinearNoiseApproximation
from derive._theory.linearization import NumericalLinearization
from derive._theory.sde import NoiseSource
from derive._theory.transfer_function.rounding import nudged_shares
from derive._theory.transfer_function.scan import HighestPoint, frequency_grid, highest_point

Array = Any  # of NumPy, which is imported only when it is needed

_FLOAT_DIGITS = 16
_SENSITIVE = 1e-11  # a response that a nudge of 1e-14 moves so far has a variance of under ten digits
_NEGATIVE = -1e-30  # a rate above this is zero but for rounding
_ILL_CONDITIONED = 1e6  # a larger condition number leaves floats under ten digits
_UNRESOLVED = 1e-8  # of the largest eigenvalue; what floats may make of the real part of a stiff matrix's
_TAILS = 20  # e-folds of frequency on each side of the rates, which leave out 2e-9 of an integral
_CONVERGED = 1e-7  # relative change of an integral as its step is halved


class LinearProcess:
    """dξ = Σ A ξ(t - lag) dt + B dW, with the species C ξ + D dW/dt. They are taken by their place k.

    Everything here raises ArithmeticError where something has no value.
    """

    def __init__(self, approximation: LinearNoiseApproximation, sample: Sample) -> None:
        import numpy as np

        linear = NumericalLinearization(approximation.point, sample)
        outputs = approximation.species
        self.jacobians = [(float(lag), _array(matrix)) for lag, matrix in linear.jacobians]
        self._precise_jacobians, self._precise_outputs = linear.jacobians, linear.derivatives(outputs)[0][1]
        self.output_matrix = _array(self._precise_outputs)

        self.input_matrix = np.zeros((len(linear.system.variables), len(approximation.sources)))
        self.feedthrough = np.zeros((len(outputs), len(approximation.sources)))
        for j, source in enumerate(approximation.sources):
            deviation = _standard_deviation(source, linear.values)
            if source.parameter is None:
                self.input_matrix[:, j] = deviation * np.array(source.along(linear.system.variables), float)
            else:
                self.input_matrix[:, j] = deviation * _array(linear.drive(source.parameter))[:, 0]
                self.feedthrough[:, j] = (
                    deviation * _array(linear.by_parameter(outputs, source.parameter))[:, 0]
                )
        self._spectra: dict[float, Array] = {}  # by frequency, as the scans of all species share one grid
        shares = self._nudged_shares()
        self._nearly_cancels = any(_SENSITIVE < share < 1 for share in shares)
        for k, share in enumerate(shares):
            if share >= 1:  # the paths from every source cancel, and floats would give their rounding
                self.output_matrix[k] = self._precise_outputs[k, :] = 0

    def _nudged_shares(self) -> list[float]:
        """Return how far the rounding of floats moves each species' responses; nothing among many sources."""
        count, sources = self.input_matrix.shape
        rates = abs(self.eigenvalues)
        if sources > Effort.DEGREE or not Refusal.VARIABLES.allows(count) or not rates.all():
            return []
        outputs, inputs = self._precise_outputs.tolist(), self.input_matrix.tolist()
        by_frequency = []
        for omega in (0.7 * rates.min(), 0.7 * rates.max()):
            matrix = characteristic_matrix(self._precise_jacobians, precise.mpc(0, omega), discrete=False)
            by_frequency.append(nudged_shares(outputs, matrix.tolist(), inputs, digits=_FLOAT_DIGITS))
        return list(map(min, *by_frequency))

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

    @cached_property
    def is_stiff(self) -> bool:
        """Whether floats would keep too few digits of slow modes, or of paths that nearly cancel."""
        import numpy as np

        if self.has_delay:
            return False
        return self._nearly_cancels or bool(np.linalg.cond(self.jacobians[0][1]) > _ILL_CONDITIONED)

    @property
    def may_be_stable(self) -> bool:
        """False if it is unstable by more than rounding. With a delay, that is not decided here."""
        margin = _UNRESOLVED * abs(self.eigenvalues).max() if self.is_stiff else 0
        return self.has_delay or bool((self.eigenvalues.real < margin).all())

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

        if omega == math.inf:
            return self.feedthrough**2
        if self.is_stiff:
            matrix = characteristic_matrix(self._precise_jacobians, precise.mpc(0, omega), discrete=False)
            filtered = through_inverse(
                self._precise_outputs.tolist(), matrix.tolist(), self.input_matrix.tolist()
            )
        else:
            filtered = self._responses(np.array([omega]))[0]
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
    def _with_state(self) -> tuple[Array, Array]:
        """C Σ and C Σ Cᵀ, for the solution Σ of the Lyapunov equation of a process without delay."""
        import numpy as np
        from scipy.linalg import solve_continuous_lyapunov

        A, B, C = self.jacobians[0][1], self.input_matrix, self.output_matrix
        if self.is_stiff:
            rows = flint.fmpq_mat(
                [[flint.fmpq(*entry.as_integer_ratio()) for entry in row] for row in C.tolist()]
            )
            state = lyapunov_solution(self._precise_jacobians[0][1].tolist(), B.tolist(), [1] * B.shape[1])
            half = rows * flint.fmpq_mat(state)
            return np.array(half.tolist(), float), np.array((half * rows.transpose()).tolist(), float)
        covariance = solve_continuous_lyapunov(A, -B @ B.T)
        # The error is relative to the largest entry. Solving for the residual mends the small ones.
        covariance += solve_continuous_lyapunov(A, -(A @ covariance + covariance @ A.T + B @ B.T))
        return C @ covariance, C @ covariance @ C.T

    def covariance(self) -> Array | None:
        """Return the covariances of the species, without the feedthrough; None if they cannot be had."""
        return self.integrated_spectra() if self.has_delay else self._with_state[1]

    def correlations(self, lag: float) -> Array:
        """Return the autocorrelation of each species, by the matrix exponential; NaN where floats lose it."""
        import numpy as np
        from scipy.linalg import expm

        with_state, covariance = self._with_state
        variances = np.where(covariance.diagonal(), covariance.diagonal(), 1)
        propagator = expm(self.jacobians[0][1] * lag)
        later = np.diag(self.output_matrix @ propagator @ with_state.T) / variances
        terms = np.diag(abs(self.output_matrix) @ abs(propagator) @ abs(with_state).T) / variances
        return np.where(abs(terms) > _ILL_CONDITIONED, np.nan, later)

    def integrated_spectra(self) -> Array | None:
        """Return the cross spectra over all frequencies, divided by 2π; None if floats cannot give them.

        In log ω the trapezoidal rule converges exponentially, so a rule of twice the step tests it.
        """
        import numpy as np

        rates = [*abs(self.eigenvalues), *(1 / lag for lag in self._lags)]
        if min(rates) == 0 or self.is_stiff:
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
