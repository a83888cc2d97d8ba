"""The permutations of the unknowns that leave a system of equations as it is."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping
from itertools import combinations

import sympy as sp
from sympy.utilities.iterables import connected_components

from derive._limits import Effort

Permutation = dict[sp.Symbol, sp.Symbol]

_OWN, _OTHER = sp.Dummy("own", nonnegative=True), sp.Dummy("other", nonnegative=True)


def orbits(equations: Mapping[sp.Symbol, sp.Expr]) -> list[list[sp.Symbol]]:
    """Return the sets of two or more unknowns that symmetries exchange, as far as a short search finds them.

    Each unknown has one formula that vanishes, whose constant factor does not count.
    """
    search = _SymmetrySearch(equations)
    unknowns = list(equations)
    links: list[tuple[sp.Symbol, sp.Symbol]] = []
    found = [[x] for x in unknowns]
    for x, y in combinations(unknowns, 2):
        if search.shapes[x] == search.shapes[y] and not any(x in orbit and y in orbit for orbit in found):
            links += search.taking(x, y).items()
            found = connected_components((unknowns, links))
    return [sorted(orbit, key=unknowns.index) for orbit in found if len(orbit) > 1]


class _SymmetrySearch:
    def __init__(self, equations: Mapping[sp.Symbol, sp.Expr]) -> None:
        self._equations = {x: f.as_independent(*equations, as_Add=False)[1] for x, f in equations.items()}
        self._held = {x: f.free_symbols.intersection(equations) | {x} for x, f in self._equations.items()}
        self.shapes = {
            x: (x.is_nonnegative, f.xreplace(dict.fromkeys(self._held[x], _OTHER) | {x: _OWN}))
            for x, f in self._equations.items()
        }
        self._trials = 0

    def taking(self, x: sp.Symbol, y: sp.Symbol) -> Permutation:
        """Return a symmetry that takes x to y; an empty one if none is found."""
        return next(self._completions({x: y}, self._outwards_from(x)[1:]), {})

    def _outwards_from(self, first: sp.Symbol) -> list[sp.Symbol]:
        """Return the unknowns, each after one whose equation holds it, so that a wrong choice shows soon."""
        reached: dict[sp.Symbol, None] = {}
        pending = deque([first, *self._equations])
        while pending:
            x = pending.popleft()
            if x not in reached:
                reached[x] = None
                pending.extendleft(y for y in self._equations if y in self._held[x])
        return list(reached)

    def _completions(self, partial: Permutation, remaining: list[sp.Symbol]) -> Iterator[Permutation]:
        self._trials += 1
        newest = next(reversed(partial))
        testable = [x for x in partial if newest in self._held[x] and self._held[x] <= partial.keys()]
        if any(self._equations[x].xreplace(partial) != self._equations[partial[x]] for x in testable):
            return
        if not remaining:
            yield partial
            return
        x, *later = remaining
        for y in self._equations:
            is_open = y not in partial.values() and self.shapes[x] == self.shapes[y]
            if is_open and self._trials <= Effort.CANDIDATES:
                yield from self._completions(partial | {x: y}, later)
