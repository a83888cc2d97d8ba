"""Sets of possible signs, and what sums, products and powers make of them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

Signs = frozenset[int]
"""The signs that a formula can have, among -1, 0 and 1."""

ANY: Signs = frozenset({-1, 0, 1})
POSITIVE: Signs = frozenset({1})
NEGATIVE: Signs = frozenset({-1})
ZERO: Signs = frozenset({0})


def is_open(signs: Signs) -> bool:
    """Return whether both a positive and a negative value are possible."""
    return -1 in signs and 1 in signs


def sign_of(number: Any) -> Signs:
    """Return the one sign of a number."""
    if number == 0:
        return ZERO
    return POSITIVE if number > 0 else NEGATIVE


def or_zero(signs: Signs, may_vanish: bool) -> Signs:
    """Return the signs, with 0 among them if it `may_vanish`."""
    return signs | ZERO if may_vanish else signs


@cache
def times(a: Signs, b: Signs) -> Signs:
    """Return the signs of a product."""
    return frozenset(x * y for x, y in product(a, b))


def added(parts: Sequence[Signs]) -> Signs:
    """Return the signs of a sum."""
    every = frozenset().union(*parts)
    if is_open(every):
        return ANY
    return every if all(0 in part for part in parts) else every - ZERO


def raised(base: Signs, power: int) -> Signs:
    """Return the signs of a whole power, where it has a value."""
    signs = base if power % 2 else frozenset(map(abs, base))
    if power < 0:
        return (signs - ZERO) or ANY
    return signs
