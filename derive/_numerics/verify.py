"""Comparisons in numbers, and the verdict of a check that is made of many.

An outcome is True if a comparison passed, False if it failed, and None if it could not be made.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._model import Delayed, Shifted
from derive._numerics.evaluate import Evaluation, Values, precise
from derive._numerics.sampling import sample_points

Outcome = bool | None
T = TypeVar("T")

# Relative tolerances, by the least precise route in a comparison.
EXACT = 1e-30  # both sides are formulas, evaluated to 50 digits
DIFFERENCES = 1e-12  # one side is a finite difference or a root, from 50 digits
FLOATS = 1e-7  # one side is worked out in floats

_LEAST_SHARE = 1 / 3  # of a check's comparisons that must be made for it to count as run


def verdict(outcomes: Iterable[Outcome]) -> Outcome:
    """Return the outcome of one check from those of its like comparisons, such as one at each point.

    It fails if any failed. It is not run if too few of them could be made to say anything.
    """
    listed = list(outcomes)
    made = [outcome for outcome in listed if outcome is not None]
    if not all(made):
        return False
    if not made or len(made) < _LEAST_SHARE * len(listed):
        return None
    return True


def all_passed(outcomes: Iterable[Outcome]) -> Outcome:
    """Return the outcome of a check that needs each of its parts: it is not run if any part was not."""
    listed = list(outcomes)
    if any(outcome is not None and not outcome for outcome in listed):
        return False
    return None if None in listed else True


def attempt(compare: Callable[..., Outcome], *arguments: Any) -> Outcome:
    """Return `compare(*arguments)`, or None if something in it has no value (ArithmeticError)."""
    try:
        outcome = compare(*arguments)
    except ArithmeticError:
        return None
    return None if outcome is None else bool(outcome)


def verify_at_points(compare: Callable[[T], Outcome], points: Iterable[T]) -> Outcome:
    """Return the verdict of `compare` at each point. Where something has no value, it is not made."""
    outcomes = []
    for point in points:
        outcomes.append(attempt(compare, point))
        if outcomes[-1] is False:
            return False
    return verdict(outcomes)


def first_outcome(outcomes: Iterable[Outcome]) -> Outcome:
    """Return the first outcome that is not None, for a check that one point settles. No more are drawn."""
    return next((outcome for outcome in outcomes if outcome is not None), None)


def is_close(a: Any, b: Any, tolerance: float = FLOATS, scale: Any = 0) -> bool:
    """Return whether two numbers differ by at most `tolerance` times the smaller, or times `scale`."""
    return bool(a == b or abs(a - b) <= tolerance * max(min(abs(a), abs(b)), scale))


def equal_at(a: sp.Expr, b: sp.Expr, values: Values) -> Outcome:
    """Return whether two formulas have one value at a point, allowing for what cancels in them."""
    at = Evaluation(values)
    try:
        gap = abs(at.of(a) - at.of(b))
    except ArithmeticError:
        return None
    if not precise.isfinite(gap):
        return None
    return bool(gap <= EXACT * max(at.magnitude(a), at.magnitude(b)))


def comparisons(a: sp.Expr, b: sp.Expr, where: Iterable[Boolean] = (), count: int = 5) -> list[Outcome]:
    """Return `equal_at` for random points, up to the first failure. Past values count as variables."""
    pair = sp.Tuple(a, b)
    past = sorted(pair.atoms(Delayed, Shifted), key=str)
    a, b = pair.xreplace({value: sp.Dummy("past", positive=True) for value in past})
    outcomes = []
    for point in sample_points(a.free_symbols | b.free_symbols, where, count):
        outcomes.append(equal_at(a, b, point))
        if outcomes[-1] is False:
            break
    return outcomes


def agree(a: sp.Expr, b: sp.Expr, where: Iterable[Boolean] = (), count: int = 5) -> Outcome:
    """Return whether two formulas have one value at `count` random points that meet the conditions."""
    return verdict(comparisons(a, b, where, count))


def all_agree(
    pairs: Iterable[tuple[sp.Expr, sp.Expr]], where: Iterable[Boolean] = (), count: int = 5
) -> Outcome:
    """Return whether the two formulas of every pair `agree`."""
    conditions = list(where)
    return all_passed(agree(a, b, conditions, count) for a, b in pairs)
