"""How far a nested formula swells once it is multiplied out, from its shape alone.

Counting the terms themselves takes minutes for a short formula with roots inside fractions inside roots.
"""

from __future__ import annotations

import math
from collections import Counter
from functools import lru_cache

import sympy as sp

from derive._algebra.rational import term_count
from derive._limits import Refusal

_Brackets = Counter[sp.Expr]  # below the line, with their powers


def has_terms_within(formula: sp.Expr, most: int) -> bool:
    """Return whether the formula has no more terms. They are not counted if very many must cancel."""
    try:
        above, below = _estimate(formula)
        return Refusal.EXPANSION.allows(above + _product_terms(below)) and term_count(formula) <= most
    except OverflowError:
        return False


@lru_cache(maxsize=4096)
def _estimate(formula: sp.Expr) -> tuple[float, _Brackets]:
    """Return about how many terms stand above the line if none cancels, and the brackets below it."""
    if formula.is_Mul:
        parts = [_estimate(factor) for factor in formula.args]
        return math.prod(above for above, _ in parts), sum((below for _, below in parts), _Brackets())
    if formula.is_Add:
        parts, common = [_estimate(term) for term in formula.args], _Brackets()
        for _, below in parts:
            common |= below
        return sum(above * _product_terms(common - below) for above, below in parts), common
    if not (formula.is_Pow and formula.exp.is_Rational):
        return 1, _Brackets()
    (above, below), n = _estimate(formula.base), abs(formula.exp.p)
    if formula.exp.q > 1:  # in products a root turns into what stands under it
        return (above * _product_terms(below)) ** (n / formula.exp.q), _Brackets()
    powers = _Brackets({bracket: k * n for bracket, k in below.items()})
    if formula.exp > 0:
        return above**n, powers
    return _product_terms(powers), _Brackets({formula.base: n})


def _product_terms(brackets: _Brackets) -> float:
    return math.prod(float(_estimate(bracket)[0]) ** n for bracket, n in brackets.items())
