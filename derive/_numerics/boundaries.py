"""Random points on the boundary at which a formula changes its sign."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, product

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._numerics.evaluate import Number, Values, evaluate, precise, real_value
from derive._numerics.roots import root_between
from derive._numerics.sampling import Sample, sample_points

_ON_EACH_SIDE = 2  # random points, every two of which span a segment across the boundary


@dataclass(frozen=True)
class Transversal:
    """A segment from `start` to `end` that crosses a boundary at the fraction `share` of its length."""

    start: Values
    end: Values
    share: Number

    def point(self, offset: Number = 0) -> Sample:
        """Return the point that lies the fraction `offset` of the segment beyond the boundary."""
        share = self.share + offset
        return {x: self.start[x] + share * (self.end[x] - self.start[x]) for x in self.start}


def transversals(
    gap: sp.Expr, symbols: Sequence[sp.Symbol], where: Iterable[Boolean]
) -> Iterator[Transversal]:
    """Yield segments across `gap` = 0, whose ends meet the conditions. Between its ends a segment may not."""
    conditions = list(where)
    sides = []
    for relation in (sp.Gt, sp.Lt):
        points = sample_points([], [*conditions, relation(gap, 0, evaluate=False)], _ON_EACH_SIDE)
        sides.append([_in_numbers(point) for point in points])
        if not sides[-1]:
            return
    # The symbols that no condition holds are drawn apart, as most points of a search are thrown away.
    others = cycle(map(_in_numbers, sample_points(symbols, (), _ON_EACH_SIDE**2)))
    for (start, end), rest in zip(product(*sides), others, strict=False):
        segment = transversal_between(gap, rest | start, rest | end)
        if segment is not None:
            yield segment


def transversal_between(gap: sp.Expr, start: Values, end: Values) -> Transversal | None:
    """Return the segment between two points on opposite sides; None if the sign changes at a pole."""
    share = root_between(_along(gap, Transversal(start, end, precise.zero)), precise.zero, precise.one)
    return None if share is None else Transversal(start, end, share)


def _in_numbers(point: Sample) -> Sample:
    return {x: evaluate(x, point) for x in point}


def _along(formula: sp.Expr, segment: Transversal) -> Callable[[Number], Number | None]:
    return lambda share: real_value(formula, segment.point(share))
