"""Formulas that hold for all values of the parameters, and numbers that hold at the default values only.

A model's own numbers are exact, and so is whatever is derived from them in symbols. So a floating-point
number in a result is the mark of a quantity that was worked out at the default values. `approximate` sets
that mark, and `is_closed_form` reads it. Infinity cannot bear the mark, so whoever finds it in numbers
must say so beside it.
"""

from __future__ import annotations

import math
from typing import TypeGuard

import sympy as sp


def is_closed_form(formula: sp.Expr | None, symbolic: bool = True) -> TypeGuard[sp.Expr]:
    """Return whether there is a formula, and it holds for all values of the parameters.

    `symbolic` is False if the formula is known to come from the default values. It is then no closed form,
    even if its numbers happen to be whole or infinite.
    """
    return symbolic and formula is not None and not formula.has(sp.Float)


def approximate(number: complex | None) -> sp.Expr | None:
    """Return a number that was found at the default values as a formula; None for None or NaN."""
    if number is None or math.isnan(number.real):
        return None
    if not number.imag:
        return sp.Float(number.real)
    return sp.Float(number.real) + sp.I * sp.Float(number.imag)


def rounded(number: sp.Expr) -> sp.Expr:
    """Return an exact number that stands for one at the default values as a float, unless it is whole."""
    return number if number.is_Integer else sp.Float(number, 15)
