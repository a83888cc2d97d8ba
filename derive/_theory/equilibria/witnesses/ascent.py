"""The seeded search for two equilibria of one state that lie close together, with a boundary between them.

Points are drawn over many decades, and around the default values. If a margin has one sign at all of them,
the best are varied, round after round. Between two of opposite signs the boundary is then closed in on.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import sympy as sp

from derive._codegen import numeric_function
from derive._limits import Effort
from derive._numerics.evaluate import float_value, holds, replace_undefined_functions
from derive._numerics.sampling import Sample
from derive._theory.equilibria.classification import ClassifiedState
from derive._theory.equilibria.numerical import NumericalEquilibrium
from derive._theory.equilibria.witnesses.manifold import Array, Manifold
from derive._theory.equilibria.witnesses.margins import NOISE, Margin

_THINNED = 4  # one point in so many is tried, where each needs the roots of a delay equation
_SPREADS = (0.3, 1.0, 2.0, 3.0)  # standard deviations of the logarithms
_REACH = 16  # of a logarithm from its centre, which is seven decades
_PARENTS = 8  # that are varied in a round
_CLOSE = 1e-4  # in coordinates, of the two points in the end
_CONTINUOUS = 1e-3  # the most that the margin can be there, unless it jumps
_SAME = 1e-7  # relative; a point lies on a state if its formulas hold so well


class StateSearch:
    """The equilibria that belong to one state, as points of `Manifold`."""

    def __init__(
        self,
        manifold: Manifold,
        item: ClassifiedState,
        shares_face: bool,
        at_defaults: Sequence[NumericalEquilibrium],
    ) -> None:
        self.manifold = manifold
        state, dynamics = item.state, manifold.dynamics
        self.face = np.array([state.point.get(x) == 0 for x in manifold.symbols])
        self._conditions = [*dynamics.facts.conditions, *item.assumed, *state.branch.conditions]
        inequalities = [part for part in self._conditions if not isinstance(part, sp.Eq)]
        self._meets_conditions = self._compiled(inequalities) if inequalities else None
        # Where other states have the same zeros, its own formulas tell it from them.
        own = [[x, -value] for x, value in state.solved.items() if value != 0]
        own += [list(sp.Add.make_args(equation)) for equation in state.equations]
        self._own_terms = [self._compiled(terms) for terms in own] if shares_face else []
        # Where a coordinate of either sign passes through 0, that may be another state.
        self._apart = manifold.is_signed & np.array([x in state.branch.nonzero for x in manifold.symbols])
        self._draw = np.random.default_rng(0)
        self._centres = self._default_points(at_defaults)
        self._points = self._on_state(self._drawn(Effort.TRIAL_POINTS))

    def _compiled(self, formulas: Sequence[sp.Basic]) -> Callable[..., Array]:
        return numeric_function([*map(replace_undefined_functions, formulas)], self.manifold.symbols)

    def _default_points(self, at_defaults: Sequence[NumericalEquilibrium]) -> Array:
        """Return the state's points at the default values, or those values with 1 for each species."""
        manifold = self.manifold
        given = manifold.dynamics.model.values
        defaults = [float_value(given[x], {}) if x in given else None for x in manifold.symbols]
        rows = []
        for known in [dict(equilibrium.point.items()) for equilibrium in at_defaults] or [{}]:
            pairs = zip(manifold.symbols, defaults, strict=True)
            rows.append([known.get(x, value or 0.0) for x, value in pairs])
        return manifold.point(np.array(rows))

    def _drawn(self, count: int) -> Array:
        """Return points around the default values and around 1, beginning with the former themselves."""
        draw, centres = self._draw, self._centres
        around = centres[np.arange(count) % len(centres)]
        around[count // 2 :] = 0
        spreads = draw.choice(_SPREADS, (count, 1))
        if centres.any():
            spreads[: len(centres)] = 0
        return around + spreads * draw.standard_normal(around.shape)

    def _belong(self, points: Array) -> Array:
        values = self.manifold.values(points, self.face).T
        reach = np.abs(self._centres).max(axis=0) + _REACH
        belong = (np.abs(points) < reach)[:, ~self.face].all(axis=1)
        belong &= (np.abs(values[self._apart]) > _SAME).all(axis=0)
        if self._meets_conditions is not None:
            belong &= self._meets_conditions(*values).all(axis=0)
        for function in self._own_terms:
            terms = function(*values)
            belong &= np.abs(terms.sum(axis=0)) <= _SAME * np.abs(terms).sum(axis=0)
        return belong

    def _on_state(self, starts: Array) -> Array:
        """Return the equilibria of the state that Newton's method reaches, in the order of their starts."""
        points = self.manifold.balanced(np.where(self.face, 0.0, starts), self.face)
        return points[self._belong(points)]

    def crossings(self, margin: Margin, allowance: float) -> Iterator[tuple[Array, tuple[Sample, Sample]]]:
        """Yield pairs of equilibria just short of the boundary and just beyond, in floats and to 50 digits.

        No new round begins once the `allowance` of effort is spent.
        """
        stride = _THINNED if margin.is_dear else 1
        count = Effort.TRIAL_POINTS // stride
        limit = self.manifold.spent + allowance
        points, margins = _with_margins(self._points[::stride], margin)
        for _ in range(Effort.ROUNDS):
            for short, beyond in _nearest_pairs(points, margins):
                ends = self._closed_in(margin, points[[short, beyond]])
                samples = None if ends is None else self._confirmed(margin, ends)
                if samples is not None:
                    yield ends, samples
                margins[short if (margins < 0).sum() > (margins > 0).sum() + 1 else beyond] = np.nan
                if self.manifold.spent > limit:
                    return
            if self.manifold.spent > limit:
                return
            more = _with_margins(self._on_state(self._varied(points, margins, count)), margin)
            points, margins = np.vstack([points, more[0]]), np.append(margins, more[1])

    def _varied(self, points: Array, margins: Array, count: int) -> Array:
        """Return new starts: most near the points that come closest to the rarer sign, and some anywhere."""
        fresh = self._drawn(count + len(self._centres))[len(self._centres) :]
        known = np.flatnonzero(np.abs(margins) > NOISE)
        if not len(known):
            return fresh
        best = known[np.argsort(margins[known] * np.sign(np.sign(margins[known]).sum() + 0.5))[:_PARENTS]]
        parents = points[self._draw.choice(best, count)]
        steps = self._draw.choice(_SPREADS[:3], (count, 1)) * self._draw.standard_normal(parents.shape)
        steps *= self._draw.random(parents.shape) < 0.6
        return np.where(np.arange(count)[:, None] % 3 == 0, fresh, parents + steps / 2)

    def _closed_in(self, margin: Margin, ends: Array) -> Array | None:
        """Return two close points between the ends, of which the first has a negative margin."""
        shares = np.linspace(0, 1, 5 if margin.is_dear else 48)[:, None]
        distance = np.abs(ends[1] - ends[0]).max()
        while True:
            points, margins = _with_margins(self._on_state(ends[0] + shares * (ends[1] - ends[0])), margin)
            changes = np.flatnonzero((margins[:-1] < 0) & (margins[1:] > 0))
            if not len(changes):
                return None
            pair = slice(changes[0], changes[0] + 2)
            ends, before = points[pair], distance
            distance = np.abs(ends[1] - ends[0]).max()
            if distance < _CLOSE:
                return ends if np.abs(margins[pair]).max() < _CONTINUOUS else None
            if distance > 0.7 * before:  # the path jumps from one sheet of equilibria to another
                return None

    def _confirmed(self, margin: Margin, ends: Array) -> tuple[Sample, Sample] | None:
        if not margin.is_generic(ends):
            return None
        samples = []
        for point, side in zip(ends, (False, True), strict=True):
            try:
                sample = self.manifold.polished(point, self.face)
                if sample is None or margin.is_beyond(sample) is not side:
                    return None
            except ArithmeticError:
                return None
            if not all(holds(condition, sample) for condition in self._conditions):
                return None
            samples.append(sample)
        return samples[0], samples[1]


def _with_margins(points: Array, margin: Margin) -> tuple[Array, Array]:
    """Return the points at which the margin says something, and its values."""
    margins = margin.at(points) if len(points) else np.empty(0)
    return points[np.isfinite(margins)], margins[np.isfinite(margins)]


def _nearest_pairs(points: Array, margins: Array) -> list[tuple[int, int]]:
    """Return a few pairs of points on opposite sides, the closest first."""
    short, beyond = np.flatnonzero(margins < -NOISE), np.flatnonzero(margins > NOISE)
    if not len(short) or not len(beyond):
        return []
    squares = (points**2).sum(axis=1)
    distances = squares[short, None] + squares[beyond] - 2 * points[short] @ points[beyond].T
    nearest = distances.argmin(axis=0)
    order = np.argsort(distances.min(axis=0))[: Effort.EXHAUSTIVE]
    return [(short[nearest[k]], beyond[k]) for k in order]
