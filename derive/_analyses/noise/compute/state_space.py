"""The linear noise approximation in numbers and without delays, at any size and however stiff.

The covariances Σ solve the Lyapunov equation. A species c·ξ has the autocovariance whose Laplace transform
is G = c (s - A)⁻¹ Σ cᵀ, and the spectrum G(iω) + G(-iω).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import flint
import sympy as sp

from derive._errors import NotApplicable
from derive._limits import Effort
from derive._numerics.stiff import lyapunov_solution
from derive._progress import progress
from derive._theory.linearization import Linearization
from derive._theory.sde import NoiseSource
from derive._theory.transfer_function import PoleZeroResponse, StateSpace
from derive._theory.transfer_function.scan import HighestPoint, highest_point
from derive._theory.transfer_function.state_space import Channel, Ratio, exact

_UNSEEN = 1e-12  # the weight of a mode that a species does not have
_CANCELLING = 1e4  # weights that add up to 1 and are larger leave an autocorrelation too few digits
_ROUNDING = 10**45  # times as large as a covariance; larger terms in it leave it no digits


class StateSpaceNoise:
    """The fluctuations of some species, which its methods take by their place k."""

    def __init__(
        self, linearization: Linearization, sources: Sequence[NoiseSource], species: Sequence[sp.Symbol]
    ) -> None:
        """The linearization is in numbers. Raise NotApplicable if a rate is negative or nothing decays."""
        jacobian, variables = linearization.jacobians[sp.S.Zero], linearization.point.system.variables
        self.species, self._sources = tuple(species), tuple(sources)
        self._space = StateSpace.of(jacobian)
        self._rows = [list(map(exact, row)) for row in linearization.derivatives(species)[sp.S.Zero].tolist()]
        self._intensities = [exact(linearization.value_of(source.intensity)) for source in sources]
        if any(intensity < 0 for intensity in self._intensities):
            raise NotApplicable("At the default values a rate is negative, so it is no propensity.")
        self._channels = []
        for source in sources:
            if source.parameter is None:
                drive, direct = source.along(variables), [sp.S.Zero] * len(species)
            else:
                drive = linearization.drive(source.parameter)
                direct = linearization.by_parameter(species, source.parameter)
            self._channels.append(Channel(list(map(exact, drive)), self._rows, list(map(exact, direct))))
        self._orders = self._orders_of_vanishing()
        for k, orders in enumerate(self._orders):
            if orders is None:
                self._rows[k] = [flint.fmpq(0)] * len(variables)
        self._with_state = flint.fmpq_mat(self._rows) * self._state_covariance(jacobian)  # C Σ
        self._transforms: list[Ratio] = []
        self.spectral_factors: list[PoleZeroResponse] = []  # whose squared gains are the spectra
        with progress("spectra", len(species)) as advance:
            for k in range(len(species)):
                self._add_spectrum(k)
                advance(k + 1)

    def _orders_of_vanishing(self) -> list[tuple[int, int] | None]:
        """Return how each species' responses vanish at the frequency 0 and at infinity; None if it has none.

        The Lyapunov equation would leave a trace of rounding in place of those zeros. They need the paths
        from every source to cancel, and are not sought among many sources.
        """
        active = [channel for channel, w in zip(self._channels, self._intensities, strict=True) if w]
        if not active or len(active) > Effort.DEGREE:
            return [(0, 0)] * len(self.species)
        found: list[tuple[int, int] | None] = []
        for ratios in zip(*map(self._space.numerators, active), strict=True):
            orders = [self._space.orders(ratio) for ratio in ratios if ratio.numerator]
            found.append((min(low for low, _ in orders), min(high for _, high in orders)) if orders else None)
        return found

    def _state_covariance(self, jacobian: sp.Matrix) -> Any:
        """Return Σ, which is exactly 0 for the variables that no noise reaches."""
        active = [channel for channel, w in zip(self._channels, self._intensities, strict=True) if w]
        reached = self._space.reached_from([i for own in active for i, b in enumerate(own.drive) if b])
        covariance = flint.fmpq_mat(jacobian.rows, jacobian.rows)
        if not reached:
            return covariance
        matrix = [list(map(exact, row)) for row in jacobian.extract(reached, reached).tolist()]
        inputs = [[channel.drive[i] for channel in self._channels] for i in reached]
        try:
            solution = lyapunov_solution(matrix, inputs, self._intensities)
        except ArithmeticError:
            raise NotApplicable("At the default values the fluctuations do not stay small.") from None
        for i, row in zip(reached, solution, strict=True):
            for j, entry in zip(reached, row, strict=True):
                covariance[i, j] = entry
        return covariance

    def _add_spectrum(self, k: int) -> None:
        """White noise that reaches the species unfiltered adds a level, and its cross terms add to Σ cᵀ."""
        column = [self._with_state[k, j] for j in range(self._with_state.ncols())]
        level = flint.fmpq(0)
        for channel, intensity in zip(self._channels, self._intensities, strict=True):
            if channel.direct[k]:
                weight = intensity * channel.direct[k]
                column = [entry + weight * b for entry, b in zip(column, channel.drive, strict=True)]
                level += weight * channel.direct[k]
        (transform,) = self._space.ratios(Channel(column, [self._rows[k]], [flint.fmpq(0)]))
        self._transforms.append(transform)
        self.spectral_factors.append(self._space.spectral_factor(transform, level, self._orders[k] or (0, 0)))

    def parameter_spectra(self, k: int, omega: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
        """Return the part of the species' spectrum that each noisy parameter causes."""
        parts = {}
        for source, channel, intensity in zip(self._sources, self._channels, self._intensities, strict=True):
            if source.parameter is not None:
                (ratio,) = self._space.numerators(
                    Channel(channel.drive, [self._rows[k]], [channel.direct[k]])
                )
                parts[source.parameter] = self._space.response(ratio).squared_gain(omega, float(intensity))
        return parts

    def covariance(self) -> Any:
        """Return the covariances of the species as an array, without what passes unfiltered."""
        import numpy as np

        exactly = self._with_state * flint.fmpq_mat(self._rows).transpose()
        matrix = np.array([list(map(float, row)) for row in exactly.tolist()])
        deviations = np.sqrt(abs(matrix.diagonal()))
        matrix[abs(matrix) * _ROUNDING < np.outer(deviations, deviations)] = 0
        return (matrix + matrix.T) / 2

    def peak(self, k: int) -> HighestPoint:
        """Return where the spectrum of a species is highest."""
        factor = self.spectral_factors[k]
        return highest_point(lambda omega: factor.gain(omega) ** 2, factor.frequencies)

    def correlation_modes(self, k: int) -> list[tuple[complex, complex]] | None:
        """Return each pole with its weight in a species' autocorrelation; None if two nearly meet."""
        variance = float(sum(self._with_state[k, j] * c for j, c in enumerate(self._rows[k])))
        modes = self._space.modes(self._transforms[k]) if variance > 0 else None
        if modes is None or not sum(abs(residue) for _, residue in modes) <= _CANCELLING * variance:
            return None
        return [(pole, residue / variance) for pole, residue in modes if abs(residue) > _UNSEEN * variance]
