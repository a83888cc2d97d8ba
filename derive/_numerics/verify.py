"""Comparisons in numbers, and the verdict of a check that is made of many.

An outcome is True if a comparison passed, False if it failed, and None if it could not be made.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._model import Delayed, Shifted
from derive._numerics.evaluate import Evaluation, Number, Values, precise, real_part
from derive._numerics.sampling import sample_points

Outcome = bool | None
T = TypeVar("T")

# Relative tolerances, by the least precise route in a comparison.
EXACT = 1e-30  # both sides are formulas, evaluated to 50 digits
DIFFERENCES = 1e-12  # one side is a finite difference or a root, from 50 digits
FLOATS = 1e-7  # one side is worked out in floats

_LEAST_SHARE = 1 / 3  # of a check's comparisons that must be made for it to count as run


class Undefined(Exception):
    """A formula that is being checked divides by zero. That fails a comparison, and does not skip it."""


def claimed(formula: sp.Basic, values: Values) -> Number:
    """Return the value of a result that is being checked. Raise Undefined if it is 0/0 or the like."""
    return _defined(formula, Evaluation(values))


def claimed_float(formula: sp.Expr, values: Values) -> float:
    """Return `claimed` as a float. Raise ArithmeticError if it is not real, or too large for one."""
    number = float(real_part(claimed(formula, values)))
    if not math.isfinite(number):
        raise OverflowError
    return number


def _defined(formula: sp.Basic, at: Evaluation) -> Number:
    if formula.has(sp.nan, sp.zoo):
        raise Undefined
    try:
        value = at.of(formula)
    except ZeroDivisionError:
        raise Undefined from None
    if precise.isnan(value):
        raise Undefined
    return value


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
    """Return `compare(*arguments)`: None if it raises ArithmeticError, and False if it raises Undefined."""
    return _at_each(lambda given: compare(*given), [arguments])[0]


def verify_at_points(compare: Callable[[T], Outcome], points: Iterable[T]) -> Outcome:
    """Return the verdict of `compare` at each point.

    Where it raises ArithmeticError the comparison is not made. A result that is `Undefined` fails.
    """
    return verdict(_at_each(compare, points))


def _at_each(compare: Callable[[T], Outcome], points: Iterable[T]) -> list[Outcome]:
    """Return the outcome at each point, up to the first failure.

    A point can lie on a pole by chance, so a result fails as undefined only if it is so at most of them.
    """
    outcomes: list[Outcome] = []
    undefined = 0
    for point in points:
        try:
            outcome = compare(point)
        except ArithmeticError:
            outcome = None
        except Undefined:
            outcome = None
            undefined += 1
        outcomes.append(None if outcome is None else bool(outcome))
        if outcomes[-1] is False:
            return outcomes
    made = outcomes.count(True)
    return [*outcomes[:-1], False] if undefined > made else outcomes


def first_outcome(outcomes: Iterable[Outcome]) -> Outcome:
    """Return the first outcome that is not None, for a check that one point settles. No more are drawn."""
    return next((outcome for outcome in outcomes if outcome is not None), None)


def is_close(a: Any, b: Any, tolerance: float = FLOATS, scale: Any = 0) -> bool:
    """Return whether two numbers differ by at most `tolerance` times the smaller, or times `scale`."""
    return bool(a == b or abs(a - b) <= tolerance * max(min(abs(a), abs(b)), scale))


def equal_at(a: sp.Expr, b: sp.Expr, values: Values) -> Outcome:
    """Return whether two formulas have one value at a point, allowing for what cancels in them."""
    return attempt(_are_equal, a, b, values)


def _are_equal(a: sp.Expr, b: sp.Expr, values: Values) -> Outcome:
    at = Evaluation(values)
    gap = abs(_defined(a, at) - _defined(b, at))
    if not precise.isfinite(gap):
        return None
    return bool(gap <= EXACT * max(at.magnitude(a), at.magnitude(b)))


def comparisons(a: sp.Expr, b: sp.Expr, where: Iterable[Boolean] = (), count: int = 5) -> list[Outcome]:
    """Return `equal_at` for random points, up to the first failure. Past values count as variables."""
    pair = sp.Tuple(a, b)
    past = sorted(pair.atoms(Delayed, Shifted), key=str)
    a, b = pair.xreplace({value: sp.Dummy("past", positive=True) for value in past})
    points = sample_points(a.free_symbols | b.free_symbols, where, count)
    return _at_each(lambda point: _are_equal(a, b, point), points)


def agree(a: sp.Expr, b: sp.Expr, where: Iterable[Boolean] = (), count: int = 5) -> Outcome:
    """Return whether two formulas have one value at `count` random points that meet the conditions."""
    return verdict(comparisons(a, b, where, count))


def all_agree(
    pairs: Iterable[tuple[sp.Expr, sp.Expr]], where: Iterable[Boolean] = (), count: int = 5
) -> Outcome:
    """Return whether the two formulas of every pair `agree`."""
    conditions = list(where)
    return all_passed(agree(a, b, conditions, count) for a, b in pairs)
