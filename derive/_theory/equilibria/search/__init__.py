"""The search for equilibria in floats. It is seeded, and its effort follows from the model's size.

It follows the flow from the initial state and from others in its class, runs Newton's method from random
starts on each face that can hold an equilibrium, and then looks between the roots and away from them. Each
root is refined to 50 digits, and kept only if no continuum passes through it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from derive._algebra.faces import Faces
from derive._limits import Effort
from derive._numerics.evaluate import Number
from derive._progress import progress
from derive._theory.equilibria.balances import Balances
from derive._theory.equilibria.linear_stability import slowest_share
from derive._theory.equilibria.search.floats import Array, FloatBalances
from derive._theory.equilibria.search.iterations import in_class, newton, relax, with_products
from derive._theory.equilibria.search.polish import Polisher

_FEWEST_STARTS, _MOST_STARTS = 4, 96  # in one round
_BRIEF_STARTS = 32  # in the one round of a brief search
_FACES_PER_START = 4  # so many more starts are spent where each face needs one of its own
_ROUNDS = 3  # between the roots, for as long as they give new ones
_SPREADS = (0.5, 1.0, 2.0, 3.0)  # in decades, of the random starts
_TRACE = 1e-6  # of its typical size: the amount of a species that has only begun to appear
_DIED_OUT = 1e-9  # of its peak
_UNBOUNDED = 1e9  # times the largest typical size
_SAME = 1e-6  # relative gap between two copies of a root in floats
_ROUGHLY_SAME = 1e-2  # the same where the Jacobian is singular to floats
_FAILURES = 3  # roots in floats on one face that prove false, after which its singular ones are passed over
_ALL_FAILURES = 10  # the same on all faces together
_NEARLY_ZERO = 1e-10  # beside the largest eigenvalue; a zero that is repeated keeps few digits
_NUDGE = 1e-3  # relative step from a root, in search of a continuum


class Search:
    """One search. `run` fills in `points`, and what was met on the way."""

    def __init__(self, balances: Balances) -> None:
        self.points: list[Sequence[Number]] = []
        self.starts = 0  # how many were tried
        self.continua: set[int] = set()  # the faces on which one was met
        self.growing: list[int] = []  # the species that grow without bound from the initial state
        self.floats = FloatBalances(balances)
        self.faces = Faces(balances.species, balances.signed_terms())
        is_large = self.floats.count > 2 * Effort.SPARSE
        fewest = _FEWEST_STARTS if is_large else 2 * _FEWEST_STARTS
        self._batch = min(max(2 * Effort.ARRAY // self.floats.cost, fewest), _MOST_STARTS)
        self._most_failures = _ALL_FAILURES if self.floats.count <= Effort.SPARSE else _FAILURES
        self.listed = self.faces.listed(_FACES_PER_START * self._batch)
        self._random = np.random.default_rng(0)
        self._tried = self._roots()
        self._failures: Counter[int] = Counter()

    @property
    def is_impossible(self) -> bool:
        """Whether the signs of the terms prove that there is no equilibrium."""
        return self.faces.is_exhaustive and not self.listed

    @property
    def is_interior(self) -> bool:
        """Whether they prove that no species is absent at an equilibrium."""
        return self.faces.is_exhaustive and [face.bit_count() for face in self.listed] == [self.floats.count]

    def run(self, exact: Sequence[Sequence[Number]] = (), just_one: bool = False) -> None:
        """Search beyond the `exact` equilibria. With `just_one` it is known that there is no second."""
        if self.is_impossible and not exact:
            return
        with np.errstate(all="ignore"), progress("Searching for equilibria", 2 + _ROUNDS) as done:
            self.points += [point for point in exact if self._is_new_and_isolated(point, is_exact=True)]
            self._tried = self._roots()
            ends = self._follow_flow()
            done(1)
            if just_one and self.points:
                return
            centres = np.where(ends == 0, self.floats.typical[:, None], ends)
            self._solve(self._on_faces(self.listed, centres))
            for finished in range(2, 2 + _ROUNDS):
                done(finished)
                count, roots = len(self.points), self._roots()
                self._solve(self._between(roots))
                if count or finished == 2:
                    faces = list(dict.fromkeys(map(_face_of, self.floats.sizes(roots).T))) + self.listed
                    centres = np.hstack([centres, np.where(roots == 0, self.floats.typical[:, None], roots)])
                    self._solve(self._on_faces(faces[: self._batch], centres), roots[:, : self._batch])
                if len(self.points) == count:
                    break

    def run_briefly(self) -> None:
        """Run Newton's method from a few starts on each face, around 1, as suits random parameters."""
        self._batch = min(self._batch, _BRIEF_STARTS)
        with np.errstate(all="ignore"):
            self._solve(self._on_faces(self.listed, np.ones((self.floats.count, 1))))

    def _roots(self) -> Array:
        return np.array(self.points, dtype=float).reshape(-1, self.floats.count).T

    def _follow_flow(self) -> Array:
        """Solve from where the flow leads. Return those ends, without what has died out or run away."""
        floats, typical = self.floats, self.floats.typical[:, None]
        initial = with_products(floats, floats.initial[:, None], _TRACE * typical)
        others = in_class(floats, self._scattered(np.repeat(typical, max(1, self._batch // 8), axis=1)))
        ends, peaks = relax(floats, np.hstack([initial, others]))
        is_unbounded = abs(ends) > _UNBOUNDED * typical.max()
        self.growing = np.flatnonzero(is_unbounded[:, 0]).tolist()
        has_died = (abs(ends) < _DIED_OUT * peaks) & ~floats.is_real[:, None]
        survivors = with_products(floats, np.where(has_died, 0, ends), ends)
        self._solve(np.hstack([survivors, ends[:, (survivors != ends).any(axis=0)]]))
        return np.where(has_died | is_unbounded, 0, ends)

    def _scattered(self, centres: Array) -> Array:
        """Return a random state around each centre. Its species move together, and each on its own."""
        spreads = self._random.choice(_SPREADS, centres.shape[1])
        decades = self._random.normal(size=centres.shape) + self._random.normal(size=centres.shape[1])
        flips = self.floats.is_real[:, None] & (self._random.random(centres.shape) < 0.25)
        return np.where(flips, -centres, centres) * 10 ** (spreads * decades * 0.7)

    def _on_faces(self, faces: Sequence[int], centres: Array) -> Array:
        """Return random starts on the faces, around the centres and around the typical sizes."""
        if not faces:
            return centres[:, :0]
        each = max(
            self._batch // len(faces), min(_FEWEST_STARTS, _FACES_PER_START * self._batch // len(faces))
        )
        are_present = np.repeat(self._masks(faces), max(1, each), axis=1)
        count = are_present.shape[1]
        chosen = centres[:, self._random.integers(centres.shape[1], size=count)]
        chosen[:, self._random.random(count) < 0.5] = self.floats.typical[:, None]
        return self._scattered(chosen) * are_present

    def _masks(self, faces: Sequence[int]) -> Array:
        return np.array([[face >> j & 1 for face in faces] for j in range(self.floats.count)], dtype=bool)

    def _between(self, roots: Array) -> Array:
        """Return starts on the lines between roots, where saddles lie: straight, and in logarithms."""
        pairs = list(islice(combinations(roots.T, 2), self._batch))
        starts = []
        for a, b in pairs:
            for share in np.linspace(0, 1, 2 + min(7, max(1, self._batch // len(pairs) // 2)))[1:-1]:
                straight = a + share * (b - a)
                starts += [straight, np.where(a * b > 0, a * abs(b / a) ** share, straight)]
        return np.array(starts).reshape(-1, self.floats.count).T

    def _solve(self, starts: Array, deflated: Array | None = None) -> None:
        starts = starts[:, self.floats.is_defined(starts)]
        self.starts += starts.shape[1]
        for state in newton(self.floats, starts, deflated).T:
            if not self._is_among(state, self._tried, _SAME):
                self._tried = np.column_stack([self._tried, state])
                self._examine(state)

    def _is_among(self, state: Array, others: Array, tolerance: float) -> bool:
        sizes = abs(state) + _TRACE * self.floats.is_real * self.floats.typical
        return bool((abs(others.T - state) <= tolerance * sizes).all(axis=1).any())

    def _examine(self, state: Array) -> None:
        """Record a root in floats as an isolated equilibrium, as a continuum, or as false."""
        face = _face_of(self.floats.sizes(state[:, None]))
        polisher = Polisher(self.floats, state)
        has_patience = self._failures.total() < self._most_failures and self._failures[face] < _FAILURES
        is_known = face in self.continua or self._is_among(state, self._roots(), _ROUGHLY_SAME)
        if polisher.is_singular and (is_known or polisher.hides_a_term or not has_patience):
            return
        point = polisher.root(thorough=has_patience)
        if point is None or not self._is_new_and_isolated(point):
            self._failures[face] += polisher.is_singular or point is None
        else:
            self.points.append(point)

    def _is_new_and_isolated(self, point: Sequence[Number], is_exact: bool = False) -> bool:
        """Return whether to list a root. One that is singular within its own face must be exact for that."""
        root = np.array(point, dtype=float)
        if self._is_among(root, self._roots(), _SAME**2):
            return False
        slowest = slowest_share(self.floats.balances, point)
        is_singular = Polisher(self.floats, root).is_singular
        if slowest is not None and slowest > _NEARLY_ZERO and not is_singular:
            return True
        face = _face_of(self.floats.sizes(root[:, None]))
        if self._is_on_continuum(root, face, is_singular):
            self.continua.add(face)
            return False
        return is_exact or bool(slowest) or not is_singular

    def _is_on_continuum(self, root: Array, face: int, is_singular: bool) -> bool:
        """Return whether other equilibria lie close by, on its own face or on one that adjoins it."""
        floats = self.floats
        trace = _TRACE * np.minimum(floats.typical, abs(root[root != 0]).min(initial=np.inf))
        sizes = np.where(root == 0, floats.typical, abs(root))
        for faces in self._adjoining(face, is_singular):
            starts = np.where(root == 0, trace, root)[:, None] * self._masks(faces)
            starts *= 1 + _NUDGE * self._random.normal(size=starts.shape)
            ends = [newton(floats, starts, damping=1).T, newton(floats, starts).T]
            close = [state for state in np.vstack(ends) if (abs(state - root) < 0.1 * sizes).all()]
            others = [state for state in close if not self._is_among(state, root[:, None], _SAME**2)]
            for state in others[:_FAILURES]:
                polisher = Polisher(floats, state)  # a regular root may lie close by too
                other = polisher.root(thorough=False) if polisher.is_singular else None
                if other and not self._is_among(np.array(other, dtype=float), root[:, None], _SAME**2):
                    return True
        return False

    def _adjoining(self, face: int, is_singular: bool) -> Iterator[list[int]]:
        """Yield faces on which a continuum can reach a point of this one, the likeliest first."""
        if is_singular:
            yield [face, face]
        known = [other for other in self.continua if other != face and other & face == face]
        if known:
            yield sorted(sorted(known), key=int.bit_count)[:_FEWEST_STARTS]
        wider = [other for other in self.listed if other & face == face]
        if not self.faces.is_exhaustive:
            wider += self.faces.around(face)
        wider = sorted(set(wider) - {face}, key=lambda other: (other.bit_count(), other))
        if wider:
            yield wider[: self._batch]


def _face_of(present: Array) -> int:
    return sum(1 << j for j in np.flatnonzero(present).tolist())
