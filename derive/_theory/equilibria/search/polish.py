"""From a root in floats to one in 50 digits, which tells it from a place where the rates are only small."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from derive._limits import Effort
from derive._numerics.evaluate import Number, precise
from derive._numerics.matrices import damped_least_squares
from derive._theory.equilibria.search.floats import Array, FloatBalances

_SOLVED = 1e-43  # relative residual; the rounding of 50 digits leaves less
_SINGULAR = 1e-11  # singular value of the scaled Jacobian below which floats cannot take a step
_DAMPING = 1e-24  # the same for 50 digits
_UNFELT = 1e-20  # relative effect of a species so near 0, or so saturating, that any value of it would do
_ZERO = 1e-32  # of a real variable, beside its typical size
_STEPS = 14  # each gains at least four digits, or doubles them
_SLOW_STEPS = 4  # that gain less, on the way along a direction that floats could not see


class Polisher:
    """The equations near one root in floats, in units in which each species and each row is about 1."""

    def __init__(self, floats: FloatBalances, state: Array) -> None:
        self._balances, self._state = floats.balances, state
        self._may_vanish = floats.is_real & (abs(state) < 1e-9 * floats.typical)
        sizes = np.where(self._may_vanish, floats.typical, abs(state))
        self._free = np.flatnonzero(sizes).tolist()
        self._sizes = sizes.tolist()
        table = floats.table(state[:, None])
        matrix = np.nan_to_num(floats.jacobians(table, sizes[:, None])[0][:, self._free], posinf=0, neginf=0)
        entries = abs(floats.entries(table))[:, 0]
        gross = floats.by_row(entries)
        scales = np.fmax(gross + abs(matrix).sum(axis=1), np.finfo(float).tiny)
        self._scales = scales.tolist()
        matrix /= scales[:, None]
        effects = abs(matrix).max(axis=0)
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        kept = values > _SINGULAR
        self.is_singular = not kept.all()  # as far as floats can tell
        # A term below the residual that counts as solved may be all that keeps this from being a continuum.
        is_hidden = (entries > 0) & (entries < 1e3 * _SOLVED * gross[floats.row_of])
        is_unfelt = ((effects > 0) | floats.can_saturate[self._free]) & (effects < _UNFELT)
        self.hides_a_term = bool(is_hidden.any())
        self._has_run_away = bool(is_unfelt.any())
        self._inverse = (right[kept].T / values[kept]) @ left[:, kept].T

    def root(self, thorough: bool = True) -> list[Number] | None:
        """Return the root to 50 digits; None if there is none here.

        If steps in floats do not reach it, a `thorough` search takes far slower ones in 50 digits.
        """
        if self._has_run_away:
            return None
        try:
            point = self._iterate(in_floats=True)
            if point is None and thorough and len(self._free) <= Effort.DENSE_ROWS:
                point = self._iterate(in_floats=False)
            return None if point is None else self._with_zeros(point)
        except ArithmeticError:
            return None

    def _with_zeros(self, point: list[Number]) -> list[Number] | None:
        """Return the root with 0 for each real variable that is all but 0; None if a rate jumps there."""
        rounded = list(point)
        for j in np.flatnonzero(self._may_vanish):
            rounded[j] = precise.chop(point[j], _ZERO * self._sizes[j])
        if rounded == point:
            return point
        gaps = zip(self._balances.residuals(rounded), self._scales, strict=True)
        return rounded if all(abs(gap) <= _SINGULAR * scale for gap, scale in gaps) else None

    def _iterate(self, in_floats: bool) -> list[Number] | None:
        """Run Newton's method with residuals in 50 digits, and the Jacobian in floats or in as many."""
        point = [precise.mpf(x) for x in self._state.tolist()]
        errors: list[Number] = []
        for _ in range(_STEPS):
            gaps = [r / scale for r, scale in zip(self._balances.residuals(point), self._scales, strict=True)]
            errors.append(max(map(abs, gaps)))
            if errors[-1] < _SOLVED:
                return point
            slow_steps = sum(later > 1e-2 * earlier for earlier, later in pairwise(errors))
            if errors[-1] > 1e-2 or slow_steps > (0 if in_floats else _SLOW_STEPS):
                return None
            steps = (self._inverse @ np.array(gaps, float)).tolist() if in_floats else self._step(point, gaps)
            longest = max(map(abs, steps), default=0)
            if longest == 0 or (in_floats and longest > 1e-2):
                return None
            for j, step in zip(self._free, steps, strict=True):
                if self._may_vanish[j]:
                    point[j] -= precise.mpf(step) * self._sizes[j]
                else:
                    point[j] *= precise.exp(-precise.sign(point[j]) * step / max(1, longest))
        return None

    def _step(self, point: list[Number], gaps: list[Number]) -> list[Number]:
        units = {j: self._sizes[j] if self._may_vanish[j] else abs(point[j]) for j in self._free}
        rows = [
            [row[j] * units[j] / scale if j in row else 0 for j in self._free]
            for row, scale in zip(self._balances.jacobian(point), self._scales, strict=True)
        ]
        return damped_least_squares(rows, gaps, _DAMPING)
