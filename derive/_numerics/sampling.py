"""Seeded random points that meet given conditions."""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._limits import Effort
from derive._numerics.evaluate import (
    ARBITRARY_FUNCTIONS,
    DIGITS,
    holds,
    real_value,
    replace_undefined_functions,
)
from derive._syntax.size import size

Sample = dict[sp.Symbol, Any]
"""A number for each symbol. A random one also holds the key `ARBITRARY_FUNCTIONS`."""

_DRAWS_NEAR_ONE = 10  # for each point wanted, before the search spreads over more decades
_LEAST_COST = 20  # of one try, in the units of `Effort.SAMPLING`


def sample_points(
    symbols: Iterable[sp.Symbol], where: Iterable[Boolean] = (), count: int = 5
) -> Iterator[Sample]:
    """Yield up to `count` points that respect each symbol's sign and the conditions `where`.

    The points are the same in every run, and rational but for what an equality fixes. Fewer come, or
    none, if the conditions are hard to meet or long to evaluate.
    """
    conditions = _shortest_first(where)
    every = set(symbols).union(*(condition.free_symbols for condition in conditions))
    ordered = sorted(every, key=lambda symbol: (symbol.name, getattr(symbol, "dummy_index", 0)))
    solutions = [_linear_solutions(part, ordered) for part in conditions if isinstance(part, sp.Eq)]
    ceilings = [(part.lts, part.gts) for part in conditions if _is_ceiling(part)]

    draw = random.Random(0)
    found = attempt = effort = 0
    while found < count and effort <= Effort.SAMPLING * count:
        decades = 0.7 if attempt < _DRAWS_NEAR_ONE * count else 1.5 + attempt % 3
        point: Sample = {symbol: _draw(draw, symbol, decades) for symbol in ordered}
        for shares, ceiling in ceilings:
            _move_under(shares, ceiling, point)
        for choices in solutions:
            _move_onto(choices, point)
        is_inside, cost = _test(conditions, point)
        if is_inside:
            found += 1
            yield point | {ARBITRARY_FUNCTIONS: sp.S.One}
        elif not ordered:
            return
        else:
            effort += max(cost, _LEAST_COST)
        attempt += 1


def _shortest_first(where: Iterable[Boolean]) -> list[Boolean]:
    parts = {replace_undefined_functions(part) for whole in where for part in sp.And.make_args(whole)}
    return sorted(parts, key=lambda part: (size(part), sp.default_sort_key(part)))


def _draw(draw: random.Random, symbol: sp.Symbol, decades: float) -> sp.Rational:
    """Return a number of four digits within so many decades of 1, with a sign that the symbol allows."""
    magnitude = 10 ** draw.uniform(-decades, decades)
    is_negative = symbol.is_nonpositive or (not symbol.is_nonnegative and draw.random() < 0.5)
    number = sp.Integer(1 + int(3 * magnitude)) if symbol.is_integer else sp.Rational(f"{magnitude:.4g}")
    return -number if is_negative else number


def _test(conditions: Sequence[Boolean], point: Sample) -> tuple[bool, int]:
    """Return whether all the conditions hold, and the length of those that had to be evaluated."""
    cost = 0
    for condition in conditions:
        cost += size(condition)
        if not holds(condition, point):
            return False, cost
    return True, cost


def _is_ceiling(condition: Boolean) -> bool:
    """Return whether a condition reads p < 1 or p + q < 1, of which many are seldom met by chance."""
    if not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        return False
    shares, ceiling = sp.Add.make_args(condition.lts), condition.gts
    are_continuous = all(p.is_Symbol and p.is_nonnegative and not p.is_integer for p in shares)
    return bool(are_continuous and ceiling.is_Rational and ceiling > 0)


def _move_under(shares: sp.Expr, ceiling: sp.Rational, point: Sample) -> None:
    """Scale down the terms of a sum that has reached its ceiling."""
    total = shares.xreplace(point)
    if total >= ceiling:
        for share in sp.Add.make_args(shares):
            point[share] = sp.Rational(f"{float(point[share] * ceiling / (total + ceiling)):.4g}")


def _linear_solutions(equality: sp.Eq, symbols: Sequence[sp.Symbol]) -> list[tuple[sp.Symbol, sp.Expr]]:
    """Return the equality solved for each symbol that enters it linearly as written, the handiest first."""
    gap = equality.lhs - equality.rhs
    solutions = []
    for symbol in symbols:
        slope = gap.diff(symbol)
        if slope != 0 and not slope.has(symbol):
            solutions.append((symbol, -gap.xreplace({symbol: sp.S.Zero}) / slope))
    return sorted(solutions, key=lambda pair: (not pair[1].is_nonnegative, size(pair[1])))


def _move_onto(solutions: Sequence[tuple[sp.Symbol, sp.Expr]], point: Sample) -> None:
    """Move the point onto an equality, along the first of its symbols that keeps its sign in doing so."""
    for symbol, formula in solutions:
        value = real_value(formula, point)
        if value is not None and (value > 0 or not symbol.is_nonnegative):
            point[symbol] = sp.Float(value, DIGITS)
            return
