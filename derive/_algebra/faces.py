"""Which sets of species can be absent at an equilibrium, from the signs of the terms alone.

There is one rule: an equation with a term that is surely positive needs one that can be negative, and the
reverse. So what is surely made is present, what is only used up is absent, and a total has a species to
hold it. A set of species is a whole number, with a bit for each.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

import sympy as sp

from derive._algebra.signs import POSITIVE, evident
from derive._limits import Effort
from derive._syntax.size import size


class SignedTerm(NamedTuple):
    """A term of an equation, as far as the rule needs it."""

    sign: int  # of its coefficient; 0 if that is not known
    factors: tuple[sp.Expr, ...]  # those that hold a species


class _Support(NamedTuple):
    """How a factor or a term depends on which species are present."""

    needs: int  # it vanishes if one of these is absent
    suffices: int | None  # it is positive if all of these are present; None if that is not known
    is_signed: bool  # it is never negative


class Faces:
    """The faces of the orthant that the rule leaves, each as the set of its present species."""

    def __init__(self, species: Sequence[sp.Symbol], rows: Sequence[Sequence[SignedTerm]]) -> None:
        """`rows` are the equations: first the change of each of the species, and then any others."""
        self._place = {x: j for j, x in enumerate(species)}
        self._everything = (1 << len(species)) - 1
        self._real = sum(1 << j for x, j in self._place.items() if not x.is_nonnegative)
        self._as_positive = {x: sp.Dummy(positive=True) for x in species if x.is_nonnegative}
        factors = dict.fromkeys(factor for row in rows for term in row for factor in term.factors)
        self._factors = {factor: self._of_factor(factor) for factor in factors}
        self._sides = [(self._side(row, 1), self._side(row, -1)) for row in rows]
        for holders in self._denominators():  # that it is not 0/0 reads like a total
            self._sides.append((list(map(self._of_factor, holders)), [_Support(0, 0, True)]))
        entries = 1 + sum(map(len, rows))
        self._most_passes = max(Effort.ITERATIONS, Effort.ARRAY // (16 * entries))
        self._passes = 0
        self.is_exhaustive = True  # no call of `listed` has stopped short
        self.unbalanced: dict[int, None] = {}  # the rows that have broken the rule

    def _of_factor(self, factor: sp.Expr) -> _Support:
        densities = [x for x in factor.free_symbols if x in self._as_positive]
        needs = sum(1 << self._place[x] for x in densities if _vanishes_without(factor, x))
        signs = evident(factor)
        if signs == POSITIVE:
            return _Support(0, 0, True)
        if evident(factor.xreplace(self._as_positive)) == POSITIVE:
            return _Support(needs, sum(1 << self._place[x] for x in densities), -1 not in signs)
        return _Support(needs, None, -1 not in signs)

    def _side(self, row: Sequence[SignedTerm], sign: int) -> list[_Support]:
        """Return the terms of a row that can have this sign."""
        side = []
        for term in row:
            support = _of_product([self._factors[factor] for factor in term.factors])
            if term.sign == sign:
                side.append(support)
            elif not (support.is_signed and term.sign):
                side.append(support._replace(suffices=None))
        return side

    def _denominators(self) -> Iterator[list[sp.Symbol]]:
        """Yield the species of each denominator that holds several densities, and vanishes with them all."""
        for base in dict.fromkeys(f.base for f in self._factors if f.is_Pow and f.exp.is_negative):
            held = sorted(base.free_symbols & self._place.keys(), key=self._place.__getitem__)
            if len(held) > 1 and all(x.is_nonnegative for x in held) and _vanishes_without(base, *held):
                yield held

    def only_produced(self) -> list[int]:
        """Return the species that have gains and no losses."""
        sides = self._sides[: len(self._place)]
        return [j for j, (gains, losses) in enumerate(sides) if gains and not losses]

    def listed(self, most: int) -> list[int]:
        """Return all the faces. If they are more than `most`, return some of the fullest and the emptiest."""
        fullest = self._some(self._real, most + 1, fullest_first=True)
        if len(fullest) <= most and self._passes <= self._most_passes:
            return fullest
        self.is_exhaustive = False
        emptiest = self._some(self._real, most // 2, fullest_first=False)
        return list(dict.fromkeys(fullest[: most // 2] + emptiest))

    def around(self, face: int) -> list[int]:
        """Return small faces that hold this one and one more species, as far as the effort reaches."""
        self._passes = 0
        wider = []
        for j in range(len(self._place)):
            if not face >> j & 1:
                wider.append(next(self._within(face | 1 << j, fullest_first=False), face))
        return list(dict.fromkeys(wider))

    def _some(self, present: int, most: int, fullest_first: bool) -> list[int]:
        self._passes = 0
        return [face for _, face in zip(range(most), self._within(present, fullest_first), strict=False)]

    def _within(self, present: int, fullest_first: bool) -> Iterator[int]:
        pending = [(present, 0)]
        while pending and self._passes <= self._most_passes:
            known = self._consequences(*pending.pop())
            if known is None:
                continue
            present, absent = known
            undecided = self._everything & ~(present | absent)
            if not undecided:
                yield present
                continue
            first = undecided & -undecided
            cases = [(present, absent | first), (present | first, absent)]
            pending += cases if fullest_first else reversed(cases)

    def _consequences(self, present: int, absent: int) -> tuple[int, int] | None:
        """Return the two sets with all that the rule adds to them; None if they break it."""
        before = None
        while before != (present, absent):
            before = present, absent
            self._passes += 1
            for row, (gains, losses) in enumerate(self._sides):
                for own, opposite in ((gains, losses), (losses, gains)):
                    possible = [term.needs for term in opposite if not term.needs & absent]
                    lacking = [term.suffices & ~present for term in own if term.suffices is not None]
                    if possible:
                        present |= reduce(and_, possible) if 0 in lacking else 0
                    elif 0 in lacking:
                        self.unbalanced[row] = None
                        return None
                    else:
                        absent = reduce(or_, (one for one in lacking if one.bit_count() == 1), absent)
        return present, absent


def _vanishes_without(factor: sp.Expr, *absent: sp.Symbol) -> bool:
    if size(factor) <= Effort.SEARCH:
        with suppress(TypeError, ValueError):  # SymPy's, for a comparison with 0/0
            return bool(factor.xreplace(dict.fromkeys(absent, sp.S.Zero)) == 0)
    return False


def _of_product(factors: list[_Support]) -> _Support:
    sufficient = [factor.suffices for factor in factors if factor.suffices is not None]
    return _Support(
        reduce(or_, (factor.needs for factor in factors), 0),
        reduce(or_, sufficient, 0) if len(sufficient) == len(factors) else None,
        all(factor.is_signed for factor in factors),
    )
