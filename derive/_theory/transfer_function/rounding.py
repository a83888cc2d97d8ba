"""Responses that vanish, of which the rounding of the linear equations has left a trace.

A trace changes manyfold when the entries are nudged in their last digits. A small response hardly moves.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from derive._numerics.evaluate import precise
from derive._numerics.stiff import through_inverse
from derive._theory.transfer_function.factored import Factor, Term, TransferFunction, factor_at

Rows = Sequence[Sequence[Any]]


def nudged_shares(left: Rows, matrix: Rows, right: Rows, *, digits: int) -> list[float]:
    """Return by what share each row of left · matrix⁻¹ · right moves, at least, as the last digits change.

    The entries have so many `digits`, of which two are changed. A share of 1 or more shows a trace.
    Raise ArithmeticError if the matrix is singular.
    """
    draw = random.Random(0)
    step = precise.mpf(10) ** (2 - digits)

    def nudged(rows: Rows, by: Any) -> Rows:
        return [
            [entry and precise.convert(entry) * (1 + by * draw.uniform(-1, 1)) for entry in row]
            for row in rows
        ]

    plain, moved = (
        through_inverse(*(nudged(rows, by) for rows in (left, matrix, right))) for by in (0, step)
    )
    shares = []
    for row, moved_row in zip(plain, moved, strict=True):
        changes = [abs(after / before - 1) for before, after in zip(row, moved_row, strict=True) if before]
        shares.append(min(changes, default=math.inf))
    return shares


def vanishing_at_rest(function: TransferFunction) -> TransferFunction:
    """Return the function with T(0) = 0, by a change in the factor above the line that is nearest to it."""
    at_rest = sp.S.One if function.discrete else sp.S.Zero
    if not function.numerator:
        return function
    nearest = min((factor for factor, _ in function.numerator), key=lambda f: abs(factor_at(f, at_rest)))
    trace = factor_at(nearest, at_rest)
    *others, (coefficient, power, lag) = nearest
    if trace == 0 or (power and not function.discrete):
        return function
    exact: Factor = (
        tuple(others) if coefficient == trace else (*others, Term(coefficient - trace, power, lag))
    )
    return replace(function, factors=tuple((exact if f == nearest else f, n) for f, n in function.factors))
