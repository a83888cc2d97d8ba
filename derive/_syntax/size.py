"""The length of a formula, by which forms are compared and effort is bounded."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp


@lru_cache(maxsize=2**16)
def size(formula: sp.Basic) -> int:
    """Return how many names and numbers it takes to write the formula: 4 for V*S/(K + S)."""
    if formula.is_Rational:
        return 1 if formula.q == 1 else 2
    if formula.is_Mul:
        number, rest = formula.as_coeff_Mul(rational=True)
        written = [part for part in (abs(number.p), number.q) if part != 1]
        return len(written) + sum(map(size, sp.Mul.make_args(rest)))
    if formula.is_Pow and abs(formula.exp) in (1, sp.S.Half):
        return size(formula.base)
    return sum(map(size, formula.args)) or 1
