"""The sets of parameters that are worth trying as small.

If a set gives a reduction, so does any part of it that still slows every obstacle to the same manifold. So
only the least sets that do so are candidates. That argument settles a set whose parameters are plain factors
of rates, and which leaves fast terms that can be scaled independently. All other sets must be tried.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import merge
from itertools import combinations, groupby, islice

import sympy as sp

from derive._analyses.timescales.compute.fast_network import FastNetwork
from derive._analyses.timescales.compute.terms import Mask, mask_of, network_of, places_in
from derive._limits import Effort
from derive._theory.system import System


@dataclass(frozen=True)
class Candidates:
    """Sets from the smallest up. No other set of up to `reach` parameters can be listed."""

    sets: Sequence[Mask]
    reach: int
    unsettled: int  # how many of them the structure leaves open


class _TooMany(Exception):
    """The structure has more parts than are enumerated."""


class Structure:
    """What a system's terms say about sets of these parameters."""

    def __init__(self, system: System, parameters: Sequence[sp.Symbol]) -> None:
        self.parameters = parameters
        self.network = network_of(system)
        self._terms = self.network.terms if self.network else []
        totals = [total.value for total in system.model.totals]
        self._totals = mask_of(i for i, p in enumerate(parameters) if p in totals)
        self._assumed = sp.Tuple(*system.model._conditions).free_symbols
        self._fast_networks: dict[Mask, FastNetwork | None] = {}

    def named(self, small: Mask) -> tuple[sp.Symbol, ...]:
        return tuple(self.parameters[place] for place in places_in(small))

    @cached_property
    def _irregular(self) -> Mask:
        """The rate constants that do more, when small, than slow terms down, or are not free to shrink."""
        symbols = self._assumed | (self.network.inner if self.network else set())
        symbols |= {p for term in self._terms for p, power in term.powers.items() if power < 0}
        return mask_of(i for i, p in enumerate(self.parameters) if p in symbols) & ~self._totals

    @cached_property
    def _factors(self) -> list[Mask]:
        """For each term, the rate constants that slow it down."""
        masks = [
            mask_of(i for i, p in enumerate(self.parameters) if p in term.powers) for term in self._terms
        ]
        return [mask & ~self._irregular & ~self._totals for mask in masks]

    def fast_network(self, small: Mask) -> FastNetwork | None:
        """Return the fast network for the totals in the set; None if its structure cannot be used."""
        totals = small & self._totals
        if self.network is not None and totals not in self._fast_networks:
            fast = FastNetwork(self.network, self.named(totals))
            is_usable = fast.is_regular and fast.modes is not None and fast.faces is not None
            self._fast_networks[totals] = fast if is_usable else None
        return self._fast_networks.get(totals)

    def remaining(self, small: Mask, fast: FastNetwork) -> Mask:
        """Return the terms that stay fast."""
        return fast.fast & ~mask_of(j for j, factors in enumerate(self._factors) if factors & small)

    def settles(self, small: Mask) -> bool:
        """Return whether the `sites` of the set's fast network are all its manifolds."""
        fast = None if small & self._irregular else self.fast_network(small)
        if fast is None:
            return False
        remaining = self.remaining(small, fast)
        return bool(remaining) and (fast.are_independent(fast.fast) or fast.are_independent(remaining))

    def candidates(self, to_beat: int) -> Candidates:
        """Return the sets that may give a reduction with more than `to_beat` variables, and are least so."""
        count = len(self.parameters)
        try:
            least, unsettled = self._least_sets(to_beat)
        except _TooMany:
            least, unsettled = set(), [0]
        others, reach, costly = [], count, 0
        for seen, small in enumerate(_supersets(unsettled, count)):
            is_settled = self.settles(small)
            costly += not is_settled
            if costly > Effort.SEPARATIONS or seen >= Effort.MANIFOLDS // 4:
                reach = small.bit_count() - 1
                break
            if not least or not is_settled:
                others.append(small)
        return Candidates(sorted({*least, *others} - {0}, key=_rank), reach, costly)

    def _least_sets(self, to_beat: int) -> tuple[set[Mask], list[Mask]]:
        """Return the candidates, and sets such that every set that is not settled contains one of them."""
        if self.network is None or 2 ** self._totals.bit_count() > Effort.SPARSE:
            raise _TooMany
        least: set[Mask] = set()
        unsettled = [1 << place for place in places_in(self._irregular)]
        budget = Effort.MANIFOLDS
        for totals in (0, *_supersets([0], self._totals.bit_length())):
            fast = self.fast_network(totals)
            if fast is None or not fast.are_independent(fast.fast):
                unsettled.append(totals)
            if fast is None:
                continue
            unsettled += [totals | small for small in self._slowing(fast.fast)]
            found = (terms for face in fast.faces or [] for terms in fast.obstacles(face, to_beat))
            obstacles = list(islice(found, budget + 1))
            budget -= len(obstacles)
            for terms in set(obstacles):
                least.update(totals | small for small in self._slowing(terms))
                if budget < 0 or len(least) > Effort.MANIFOLDS:
                    raise _TooMany
        return least, unsettled

    def _slowing(self, terms: Mask) -> list[Mask]:
        """Return the least sets of rate constants that hold a factor of each term, by Berge's method."""
        sets = [0]
        for factors in sorted({self._factors[j] for j in places_in(terms)}, key=int.bit_count):
            hitting = [small for small in sets if small & factors]
            larger = [small | 1 << p for small in sets if not small & factors for p in places_in(factors)]
            sets = hitting + [small for small in larger if all(other & ~small for other in hitting)]
            if len(sets) > Effort.CANDIDATES:
                raise _TooMany
        return sets


def _rank(small: Mask) -> tuple[int, list[int]]:
    return small.bit_count(), list(places_in(small))


def _supersets(seeds: Iterable[Mask], count: int) -> Iterator[Mask]:
    """Yield the non-empty sets of `count` parameters that contain one of the seeds, in order of `_rank`."""

    def around(seed: Mask) -> Iterator[Mask]:
        others = [place for place in range(count) if not seed >> place & 1]
        for added in range(len(others) + 1):
            yield from (seed | mask_of(places) for places in combinations(others, added))

    return (small for small, _ in groupby(merge(*map(around, seeds), key=_rank)) if small)
