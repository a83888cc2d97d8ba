"""When a linear system is asymptotically stable: in symbols by Routh–Hurwitz or Jury, and from its roots."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import is_finite, is_zero, term_count
from derive._algebra.stability import characteristic_polynomial, diagonal_blocks, jury, routh_hurwitz
from derive._errors import TooLarge
from derive._limits import Effort

_ROUNDING = 1e-13  # relative error of an eigenvalue in floats, beside the largest


def stability_criteria(polynomial: Sequence[sp.Expr], discrete: bool = False) -> list[sp.Expr]:
    """Return formulas that are all positive exactly when every root of a monic polynomial is stable."""
    return jury(polynomial) if discrete else routh_hurwitz(polynomial)


def hurwitz_conditions(
    matrix: sp.Matrix, *, discrete: bool = False, ignoring_zeros: bool = False
) -> list[sp.Expr] | None:
    """Return formulas that are all positive exactly when every eigenvalue of the matrix is stable.

    `ignoring_zeros` lets eigenvalues pass that are identically zero, as those of conserved sums are. Return
    None if the matrix is not finite, or one of its diagonal blocks is too large.
    """
    blocks = diagonal_blocks(matrix)
    if not is_finite(matrix) or any(len(rows) > Effort.BLOCK for rows in blocks):
        return None
    criteria = []
    try:
        for rows in blocks:
            polynomial = characteristic_polynomial(matrix.extract(rows, rows))
            while ignoring_zeros and is_zero(polynomial[-1]):
                polynomial.pop()
            criteria += stability_criteria(polynomial, discrete)
    except TooLarge:
        return None
    return criteria


def stability(
    matrix: sp.Matrix, facts: Facts, *, discrete: bool = False, ignoring_zeros: bool = False
) -> Boolean | None:
    """Return the condition under which every eigenvalue is stable, shortened by the facts.

    Return None if a root is neutral for all parameters, or the condition would be too long.
    """
    criteria = hurwitz_conditions(matrix, discrete=discrete, ignoring_zeros=ignoring_zeros)
    if criteria is None:
        return None
    try:
        if any(term_count(criterion) > Effort.MOST_TERMS or is_zero(criterion) for criterion in criteria):
            return None
        return facts.all_of(map(facts.positive, criteria))
    except TooLarge:
        return None


def roots_are_stable(roots: Sequence[complex], discrete: bool, error: float = _ROUNDING) -> bool | None:
    """Return whether all the roots are stable; None if their relative `error` leaves that open."""
    if not roots:
        return True
    if discrete:
        margin, scale = max(map(abs, roots)) - 1, 1.0
    else:
        margin, scale = max(root.real for root in roots), max(map(abs, roots))
    if abs(margin) <= max(error * scale, 1e-25):
        return None
    return margin < 0
