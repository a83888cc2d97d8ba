"""The rightmost roots of det(λ - Σ Aₖ exp(-λ τₖ)), the characteristic function of a linear delay equation.

Chebyshev collocation of the history (Breda, Maset and Vermiglio) proposes roots, and Newton's method on the
determinant keeps the true ones. A bound on the frequencies of the roots says how many nodes are needed.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sympy.utilities.iterables import strongly_connected_components

from derive._limits import Effort
from derive._numerics.evaluate import Number
from derive._numerics.matrices import dense_spectrum, dominant_first

Array = Any

_ROOTS_GIVEN = 6  # of the infinitely many
_SPARE_NODES = 24  # of collocation, beyond one for every two radians of the fastest root over the delay
_DEPTH = 10  # in units of 1/delay: floats resolve the roots this far to the left of the collocation's centre
_NEWTON_STEPS = 8
_CONVERGED = 1e-7  # relative step of Newton's method; a double root keeps only half the digits
_SAME = 1e-4  # relative gap between a root and an eigenvalue of the collocation that stands for it
_ROUNDING = 1e-13  # relative; what is left in floats of a sum that is zero


def rightmost_roots(by_lag: Sequence[tuple[Number, Any]]) -> list[complex] | None:
    """Return up to six roots, the leading one first, from each delay with its matrix of derivatives.

    Return None if a delay is negative, or so long that the collocation would be too large.
    """
    delays = np.array([lag for lag, _ in by_lag], dtype=float)
    matrices = np.array([matrix.tolist() for _, matrix in by_lag], dtype=float)
    if delays.min() < 0 or not np.isfinite(matrices).all():
        return None
    links = np.argwhere(matrices.any(axis=0)).tolist()
    roots: list[complex] = []
    known_down_to = -np.inf
    for rows in strongly_connected_components((range(matrices.shape[1]), links)):
        own = matrices[:, rows][:, :, rows]
        is_delayed = (delays > 0) & own.any(axis=(1, 2))
        block = _Block(own[delays == 0].sum(axis=0), own[is_delayed], delays[is_delayed])
        if block.is_polynomial():
            roots += dense_spectrum(own.sum(axis=0).tolist())
            continue
        found = block.rightmost_roots()
        if not found:
            return None
        roots += found
        known_down_to = max(known_down_to, found[-1].real)
    listed = dominant_first([root for root in roots if root.real >= known_down_to], is_map=False)
    return listed[:_ROOTS_GIVEN]


@dataclass(frozen=True)
class _Block:
    """A diagonal block, in which each variable acts on every other. The determinant is a product of such."""

    present: Array
    past: Array  # a matrix for each delay
    delays: Array

    def is_polynomial(self) -> bool:
        """Return whether the delays drop out of the determinant, as the gain of their loops is nilpotent."""
        if not len(self.delays):
            return True
        count = len(self.present)
        trial_root = (0.6 + 0.7j) * (np.abs(self.present).sum() or 1)
        resolvent = np.linalg.inv(trial_root * np.eye(count) - self.present)
        phases = np.exp(1j * self.delays / self.delays.max())
        gain = resolvent @ np.tensordot(phases, self.past, 1)
        uncancelled = np.abs(resolvent) @ np.abs(self.past).sum(axis=0)
        for power in range(1, count + 1):
            trace, scale = (np.trace(np.linalg.matrix_power(m, power)) for m in (gain, uncancelled))
            if abs(trace) > _ROUNDING * scale:
                return False
        return True

    def rightmost_roots(self) -> list[complex]:
        """Return the first few roots; none if not even those of the right half-plane can be resolved."""
        longest = self.delays.max()
        most_nodes = Effort.DENSE_ROWS // len(self.present)
        centre, nodes = 0.0, self._nodes_for(0.0)
        roots: list[complex] = []
        if nodes > most_nodes:
            return roots
        for _ in range(Effort.ROUNDS):
            roots = self._refined(self._collocated(centre, nodes), centre)
            if not roots or (centre - roots[0].real) * longest > _DEPTH / 2:
                centre = max([centre - _DEPTH / longest, *(root.real for root in roots[:1])])
                continue
            needs = [self._nodes_for(root.real) for root in roots[:_ROOTS_GIVEN]]
            affordable = [need for need in needs if need <= most_nodes] or [most_nodes]
            if affordable[-1] <= nodes + _SPARE_NODES // 2:
                last = roots[len(affordable) - 1]
                return [root for root in roots if root.real >= last.real]
            nodes = affordable[-1]
        return roots[:1]

    def _nodes_for(self, real_part: float) -> int:
        """Return how many nodes resolve every root that lies this far to the right, or farther.

        At a root λ, the moduli of the other entries over |λ - aᵢᵢ| have a spectral radius of 1 or more.
        """
        diagonal = np.diag(self.present)
        delayed = np.tensordot(np.exp(-real_part * self.delays), np.abs(self.past), 1)
        others = np.abs(self.present - np.diag(diagonal)) + delayed
        extra_nodes = 1.5 ** np.arange(2, 17)  # the last is past any collocation that is affordable
        frequencies = 2 * extra_nodes / self.delays.max()
        distances = np.hypot(np.maximum(real_part - diagonal, 0), frequencies[:, None])
        radii = np.abs(np.linalg.eigvals(others / distances[:, :, None])).max(axis=1)
        return _SPARE_NODES + int(extra_nodes[radii < 1].min(initial=extra_nodes[-1]))

    def _collocated(self, centre: float, degree: int) -> Array:
        """Return the eigenvalues of the collocation. It is made for the deviation times exp(-centre t)."""
        count, longest = len(self.present), self.delays.max()
        chebyshev = np.polynomial.chebyshev
        nodes = np.cos(np.pi * np.arange(degree + 1) / degree)
        to_series = np.linalg.inv(chebyshev.chebvander(nodes, degree))
        differentiation = chebyshev.chebvander(nodes, degree - 1) @ chebyshev.chebder(to_series) * 2 / longest
        # The history is carried along by its own derivative, and its present end obeys the equation.
        generator = np.kron(differentiation, np.eye(count))
        at_delays = chebyshev.chebvander(1 - 2 * self.delays / longest, degree) @ to_series
        at_delays *= np.exp(-centre * self.delays)[:, None]
        generator[:count] = sum(map(np.kron, at_delays, self.past))
        generator[:count, :count] += self.present - centre * np.eye(count)
        return np.linalg.eigvals(generator).astype(complex) + centre

    def _refined(self, estimates: Array, centre: float) -> list[complex]:
        """Return the roots that Newton's method reaches from the estimates, the leading one first."""
        unit = 1 / self.delays.max()
        floor = centre - _DEPTH * unit
        estimates = estimates[(estimates.real > floor) & (estimates.imag >= 0)]
        roots = estimates
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                steps = self._newton_steps(roots)
                roots = roots - steps
        scales = np.abs(roots) + min(unit, np.abs(self.past).max())
        is_root = (np.abs(steps) <= _CONVERGED * scales) & (roots.real > floor)
        has_stayed = np.abs(roots - estimates) <= _SAME * scales
        kept: list[complex] = []
        for i in sorted(np.flatnonzero(is_root), key=lambda i: not has_stayed[i]):
            root = _to_ten_digits(roots[i], scales[i])
            # Only the collocation can tell that a root is repeated.
            if has_stayed[i] or all(abs(root - other) > _SAME * scales[i] for other in kept):
                kept += [root, root.conjugate()] if root.imag or estimates[i].imag * has_stayed[i] else [root]
        return dominant_first(kept, is_map=False)

    def _newton_steps(self, points: Array) -> Array:
        """Return f/f' for the determinant f at each point, by Jacobi's formula; nan where it overflows."""
        identity = np.eye(len(self.present))
        waves = np.exp(-np.outer(points, self.delays))
        matrices = points[:, None, None] * identity - self.present - np.tensordot(waves, self.past, 1)
        slopes = identity + np.tensordot(waves * self.delays, self.past, 1)
        signs, _ = np.linalg.slogdet(matrices)
        is_regular = np.abs(signs) > 0
        steps = np.where(signs == 0, 0j, np.nan)
        steps[is_regular] = 1 / np.linalg.solve(matrices[is_regular], slopes[is_regular]).trace(0, 1, 2)
        return steps


def _to_ten_digits(root: complex, scale: float) -> complex:
    parts = (part if abs(part) > _ROUNDING * scale else 0 for part in (root.real, root.imag))
    return complex(*(float(f"{part:.10g}") for part in parts))
