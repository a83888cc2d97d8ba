"""How far equilibria are from a bifurcation.

A margin changes its sign at the boundary, and is NaN where it says nothing. Each is worked out in floats for
many points at once, and to 50 digits for one.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._codegen import numeric_function
from derive._limits import Effort
from derive._numerics.delay_roots import rightmost_roots
from derive._numerics.evaluate import (
    Evaluation,
    Number,
    holds,
    precise,
    real_part,
    replace_undefined_functions,
)
from derive._numerics.matrices import dense_spectrum
from derive._numerics.sampling import Sample
from derive._theory.equilibria.local_jacobians import LocalJacobians
from derive._theory.equilibria.witnesses.manifold import Array, Manifold

NOISE = 1e-8  # a margin that rounding can make

_COMPLEX = 1e-6  # relative; a smaller imaginary part may be rounding at a double root
_ON_AXIS = 1e-3  # growth beside the frequency, of a root that is crossing
_ZERO = 1e-10  # beside the largest root
_ASIDE = 0.03  # in coordinates; far enough from a singular point to see its curvature


class Margin:
    """That of one question about the equilibria on a face."""

    is_dear = False  # each point takes milliseconds
    frequency: float | None = None  # of the oscillation that `is_beyond` saw last, if it looks for one

    def __init__(self, manifold: Manifold, face: Array) -> None:
        self.manifold = manifold
        self.face = face

    def at(self, points: Array) -> Array:
        raise NotImplementedError

    def is_beyond(self, sample: Sample) -> bool | None:
        """Return whether the margin is positive, to 50 digits. Raise ArithmeticError if it has no value."""
        raise NotImplementedError

    def is_generic(self, ends: Array) -> bool:
        """Return False if the way between two close points passes through a special case."""
        return True

    def collision(self, ends: Array) -> str | None:
        """Return how equilibria meet between two close points on either side, if the margin can tell."""
        return None


class FormulaMargin(Margin):
    """The relative gap between the sides of an equation, where a condition holds."""

    def __init__(self, manifold: Manifold, face: Array, equation: Boolean, where: Boolean) -> None:
        super().__init__(manifold, face)
        self._equation, self._where = equation, where
        self._sides = numeric_function([*map(replace_undefined_functions, equation.args)], manifold.symbols)
        self._holds = numeric_function(replace_undefined_functions(where), manifold.symbols)

    def at(self, points: Array) -> Array:
        values = self.manifold.values(points, self.face).T
        left, right = np.real(self._sides(*values))
        return np.where(self._holds(*values), (left - right) / (np.abs(left) + np.abs(right)), np.nan)

    def is_beyond(self, sample: Sample) -> bool | None:
        if not holds(self._where, sample):
            return None
        return holds(sp.Gt(*self._equation.args, evaluate=False), sample)


class _BlockMargin(Margin):
    """One that concerns a diagonal block of the Jacobians."""

    def __init__(
        self, manifold: Manifold, face: Array, jacobians: LocalJacobians, rows: Sequence[int]
    ) -> None:
        super().__init__(manifold, face)
        self.dynamics = manifold.dynamics
        self.rows = list(rows)
        self._by_lag = jacobians.within(rows)

    def _block(self, matrices: Array) -> Array:
        return matrices[:, self.rows][:, :, self.rows]

    def _precise_jacobians(self, sample: Sample) -> list[tuple[Number, Any]]:
        at, by_lag = Evaluation(sample), []
        for lag, entries in self._by_lag.items():
            matrix = precise.zeros(len(self.rows))
            for place, entry in entries.items():
                matrix[place] = real_part(at.of(entry))
                if not precise.isfinite(matrix[place]):
                    raise ArithmeticError("a slope is infinite")
            by_lag.append((at.of(lag), matrix))
        return by_lag


class RealMargin(_BlockMargin):
    """The distance of the block from a singular one, positive if an odd number of real roots has crossed.

    In a block of absent species it is positive if they invade.
    """

    def _scaled(self, points: Array) -> tuple[Array, Array]:
        """Return the block's rows of the derivatives by all coordinates, free of units, and the block."""
        derivatives = self.manifold.derivatives(points, self.face)
        scale = self._block(derivatives.gross).sum(axis=2) + derivatives.turnover[:, self.rows]
        scaled = np.nan_to_num(derivatives.at_rest[:, self.rows] / scale[:, :, None])
        return scaled, scaled[:, :, self.rows]

    @property
    def _is_absent(self) -> bool:
        return bool((self.face & ~self.manifold.is_signed)[self.rows].all())

    def at(self, points: Array) -> Array:
        _, blocks = self._scaled(points)
        if self._is_absent:  # a Metzler matrix, whose stability no scaling of its rows changes
            return np.linalg.eigvals(blocks).real.max(axis=1)
        return -np.linalg.slogdet(-blocks)[0] * np.linalg.svd(blocks, compute_uv=False)[:, -1]

    def is_beyond(self, sample: Sample) -> bool | None:
        at_rest = -int(self.dynamics.is_map) * precise.eye(len(self.rows))
        for _, matrix in self._precise_jacobians(sample):
            at_rest += matrix
        crossed = sum(root.real > 0 for root in dense_spectrum(at_rest.tolist()))
        if self._is_absent:
            return bool(crossed) if crossed <= 1 else None
        return crossed % 2 == 1

    def is_generic(self, ends: Array) -> bool:
        """Return False for an invasion just where the residents are singular: two coincidences at once."""
        if not self._is_absent:
            return True
        residents = [k for k in range(len(self.dynamics.variables)) if not self.face[k]]
        jacobians = self.manifold.derivatives(ends, self.face).at_rest[:, residents][:, :, residents]
        return bool(np.linalg.slogdet(jacobians)[0].prod() > 0)

    def collision(self, ends: Array) -> str | None:
        """Return the kind of a collision among species that are present.

        At a fold a parameter pushes along the left null vector. Where branches cross, that push
        vanishes, and at a pitchfork the block is symmetric along the right null vector too.
        """
        if self._is_absent:
            return None
        scaled, blocks = self._scaled(ends)
        left, _, right = np.linalg.svd(blocks)
        moves = ~self.face
        moves[len(self.dynamics.variables) : len(self.dynamics.coordinates)] = False  # they only follow
        moves[self.rows] = False
        first, second = (left[k, :, -1] @ scaled[k][:, moves] for k in (0, 1))
        second *= np.sign(left[0, :, -1] @ left[1, :, -1])
        if np.abs(first - second).max(initial=0) + NOISE < 0.1 * np.abs(first).max(initial=0):
            return "saddle-node"
        aside = np.array([ends[0], ends[0]])
        aside[:, self.rows] += _ASIDE * np.outer([1, -1], right[0, -1])
        return "pitchfork" if self.at(aside).prod() > 0 else "transcritical"


class OnsetMargin(_BlockMargin):
    """The growth of the least stable oscillation: a complex pair, or a negative multiplier if `is_flip`.

    It is negative only where all roots of the block are stable.
    """

    def __init__(
        self, manifold: Manifold, face: Array, jacobians: LocalJacobians, rows: Sequence[int], is_flip: bool
    ) -> None:
        super().__init__(manifold, face, jacobians, rows)
        self.is_flip = is_flip
        self.is_dear = len(self._by_lag) > 1 and not self.dynamics.is_map

    def at(self, points: Array) -> Array:
        derivatives = self.manifold.derivatives(points, self.face)
        blocks = [self._block(derivatives.by_lag[lag]) for lag in self._by_lag]
        if self.is_dear:
            delays = self._delays(*self.manifold.values(points, self.face).T).T
            return np.array(
                [self._with_delays(own, *rest) for own, *rest in zip(delays, *blocks, strict=True)]
            )
        return self._of_roots(self._eigenvalues(blocks))[0]

    def _eigenvalues(self, blocks: Sequence[Array]) -> Array:
        """Return those at each point. The state of a map holds its earlier generations too."""
        size, lags = len(self.rows), [int(lag) for lag in self._by_lag]
        companion = np.tile(np.eye(size * (1 + max(lags)), k=-size), (len(blocks[0]), 1, 1))
        for lag, block in zip(lags, blocks, strict=True):
            companion[:, :size, lag * size : (lag + 1) * size] = np.nan_to_num(block)
        return np.linalg.eigvals(companion)

    @cached_property
    def _delays(self) -> Any:
        return numeric_function(list(self._by_lag), self.manifold.symbols)

    def _with_delays(self, delays: Array, *matrices: Array) -> float:
        fastest = np.abs(np.linalg.eigvals(np.nan_to_num(np.abs(matrices).sum(axis=0)))).max()
        if not fastest * delays.max() < Effort.DELAY:
            return np.nan
        self.manifold.spent += 2 * self.manifold.cost
        roots = rightmost_roots(list(zip(delays, matrices, strict=True)))
        return self._of_roots(np.array([roots]))[0][0] if roots else np.nan

    def _of_roots(self, roots: Array) -> tuple[Array, Array]:
        """Return the margin of each row of roots, and the root that has it."""
        modulus = np.abs(roots)
        growth = (modulus - 1) / (modulus + 1) if self.dynamics.is_map else roots.real / modulus
        is_complex = np.abs(roots.imag) > _COMPLEX * modulus
        oscillates = ~is_complex & (roots.real < 0) if self.is_flip else is_complex
        oscillations = np.where(oscillates, growth, -1.0)
        margins, unstable = oscillations.max(axis=1), (growth > 0).sum(axis=1)
        # Far beyond its onset a pair may have turned into two real roots.
        otherwise = np.nan if self.is_flip else np.where(unstable % 2 == 0, 1.0, np.nan)
        margins = np.where((unstable == 0) | (margins > 0), margins, otherwise)
        if not self.dynamics.is_map:  # a root 0, as on a continuum, has the sign of rounding
            margins[modulus.min(axis=1) < _ZERO * modulus.max(axis=1)] = np.nan
        return margins, roots[np.arange(len(roots)), oscillations.argmax(axis=1)]

    def is_beyond(self, sample: Sample) -> bool | None:
        by_lag = self._precise_jacobians(sample)
        if self.is_dear:
            roots = rightmost_roots(by_lag)
        elif len(by_lag) > 1:
            roots = list(self._eigenvalues([np.array([m.tolist()], dtype=float) for _, m in by_lag])[0])
        else:
            roots = dense_spectrum(by_lag[0][1].tolist())
        if not roots:
            return None
        (margin,), (root,) = self._of_roots(np.array([roots]))
        self.frequency = abs(float(np.angle(root) if self.dynamics.is_map else root.imag))
        reach = _ON_AXIS * min(1, self.frequency / 2) if self.dynamics.is_map else _ON_AXIS
        return bool(margin > 0) if 0 < abs(margin) < reach else None
