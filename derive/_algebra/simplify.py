"""How much simplification a formula is worth, judged by its terms once it is multiplied out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import sympy as sp

from derive._algebra.rational import factor, factors, in_ring, multiplied
from derive._algebra.tidy import tidy
from derive._errors import DivisionByZero, TooLarge
from derive._limits import Effort
from derive._syntax.size import size

_CLEARLY_SHORTER = 0.7
_FEW_TERMS = 12
_MOST_TIDIED = 30


def simplify(
    formula: sp.Expr, variables: Sequence[sp.Symbol] = (), *, effort: Literal["quick", "normal"] = "normal"
) -> sp.Expr:
    """Return a short form of a formula of any size, at a cost that stays small.

    One of few terms gets the full search of `tidy`. A longer one is factored, and with normal effort its
    short factors are tidied. One that is longer still is returned as it is.
    """
    if formula.is_Atom or formula.has(sp.oo, -sp.oo, sp.zoo, sp.nan):
        return formula
    terms = term_count(formula)
    if terms <= _FEW_TERMS and size(formula) <= 3 * _FEW_TERMS:
        return tidy(formula, variables)
    if effort == "quick" and terms > _FEW_TERMS:
        return min(formula, factor(formula), key=size) if terms <= Effort.SOME_TERMS else formula
    if terms > Effort.MANY_TERMS:
        return formula
    best = min(_with_tidy_factors(formula, variables), formula, key=size)
    if size(best) <= _MOST_TIDIED and term_count(best) <= _MOST_TIDIED:
        return tidy(best, variables)
    return best


def _with_tidy_factors(formula: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    number, powers = factors(formula)
    parts = []
    for base, power in powers:
        if term_count(base) <= _MOST_TIDIED:
            base = tidy(base, variables)
        parts.append(base**power)
    return multiplied(number, *parts)


@lru_cache(maxsize=4096)
def term_count(formula: sp.Expr) -> float:
    """Return the terms above and below the line once multiplied out; infinity if too many to count."""
    if size(formula) > Effort.EXPAND:
        return math.inf
    try:
        return len(in_ring(formula)[1])
    except (TooLarge, DivisionByZero):
        return math.inf


def is_clearly_shorter(other: sp.Expr, given: sp.Expr) -> bool:
    """Return whether another form is so much shorter that it is worth the structure of the given one."""
    return size(other) < _CLEARLY_SHORTER * size(given)
