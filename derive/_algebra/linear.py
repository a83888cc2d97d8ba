"""Exact linear algebra on matrices of formulas, for parameters in general position."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import sympy as sp

from derive._algebra.rational import is_zero
from derive._algebra.ring import Fraction, Ring
from derive._limits import Limit


class _Elimination:
    """Gauss-Jordan elimination in the first `columns` columns, taking the shortest pivot of each."""

    def __init__(self, matrix: sp.Matrix, columns: int) -> None:
        self.ring = Ring(*matrix)
        self.rows = [[self.ring.fraction(entry) for entry in row] for row in matrix.tolist()]
        self.pivots: list[int] = []
        self.determinant = self.ring.fraction(sp.S.One)
        for column in range(columns):
            remaining = range(len(self.pivots), len(self.rows))
            candidates = [i for i in remaining if not self._vanishes(self.rows[i][column])]
            if candidates:
                self._pivot(min(candidates, key=lambda i: len(self.rows[i][column])), column)
            else:
                self.determinant = self.ring.fraction(sp.S.Zero)

    def _vanishes(self, entry: Fraction) -> bool:
        return not entry or (not self.ring.is_free and is_zero(self.ring.formula(entry.numerator)))

    def _pivot(self, chosen: int, column: int) -> None:
        """Move the chosen row up, scale its entry in the column to 1, and clear the rest of the column."""
        rows, top = self.rows, len(self.pivots)
        pivot = rows[chosen][column]
        rows[top], rows[chosen] = rows[chosen], rows[top]
        self.determinant *= pivot if chosen == top else -pivot
        rows[top] = [entry / pivot if entry else entry for entry in rows[top]]
        for i, row in enumerate(rows):
            if i != top and row[column]:
                rows[i] = [a - row[column] * b if b else a for a, b in zip(row, rows[top], strict=True)]
        self.pivots.append(column)


def row_reduce(matrix: sp.Matrix) -> tuple[sp.Matrix, list[int]]:
    """Return the reduced row echelon form without its zero rows, and the pivot columns."""
    done = _Elimination(matrix, matrix.cols)
    entries = [done.ring.formula(entry) for row in done.rows[: len(done.pivots)] for entry in row]
    return sp.Matrix(len(done.pivots), matrix.cols, entries), done.pivots


def null_space(matrix: sp.Matrix) -> list[list[sp.Expr]]:
    """Return a basis of the vectors that the matrix takes to zero: one for each column with no pivot."""
    reduced, pivots = row_reduce(matrix)
    basis = []
    for free in range(matrix.cols):
        if free not in pivots:
            vector = [sp.S.Zero] * matrix.cols
            vector[free] = sp.S.One
            for row, column in enumerate(pivots):
                vector[column] = -reduced[row, free]
            basis.append(vector)
    return basis


def solve_linear(matrix: sp.Matrix, right: sp.Matrix, terms: Limit | None = None) -> sp.Matrix | None:
    """Return X with matrix·X = right, or None if the square matrix is singular.

    Raise TooLarge if an entry has more than so many `terms`, before it is written out.
    """
    done = _Elimination(matrix.row_join(right), matrix.cols)
    if not done.determinant:
        return None
    if terms is not None:
        terms.require(max(len(entry) for row in done.rows for entry in row), "The solution is too large")
    entries = [done.ring.formula(entry) for row in done.rows for entry in row[matrix.cols :]]
    return sp.Matrix(matrix.cols, right.cols, entries)


def determinant(matrix: sp.Matrix) -> sp.Expr:
    """Return the determinant of a square matrix, in lowest terms."""
    done = _Elimination(matrix, matrix.cols)
    return done.ring.formula(done.determinant)


def jacobian(formulas: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> sp.Matrix:
    """Return the derivatives, with a row for each formula and a column for each variable."""
    entries = [derivative(formula, x) for formula in formulas for x in variables]
    return sp.Matrix(len(formulas), len(variables), entries)


@lru_cache(maxsize=2**14)  # a rate stands in several equations, and its denominator in several rates
def derivative(formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Return `formula.diff(x)`, several times sooner: SymPy asks of every part whether it is zero."""
    if not formula.has(x):
        return sp.S.Zero
    if formula.is_Add:
        return sp.Add(*(derivative(term, x) for term in formula.args))
    if formula.is_Mul:
        parts = formula.args
        varying = [k for k, part in enumerate(parts) if part.has(x)]
        return sp.Add(*(sp.Mul(*parts[:k], derivative(parts[k], x), *parts[k + 1 :]) for k in varying))
    if formula.is_Pow and formula.exp.is_Rational:
        return sp.Mul(formula.exp, formula.base ** (formula.exp - 1), derivative(formula.base, x))
    if formula.is_Pow and not formula.exp.has(x):
        return formula * (derivative(formula.base, x) * formula.exp / formula.base)
    return sp.S.One if formula == x else formula.diff(x)
