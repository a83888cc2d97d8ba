"""What the pattern of zeros says of a determinant, before any algebra is done on it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cache

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from derive._algebra.rational import multiplied

Place = tuple[int, int]


def blocks_in_order(count: int, places: Sequence[Place]) -> list[list[int]]:
    """Return the diagonal blocks of a matrix with entries at these places, each after those that it needs."""
    return [sorted(block) for block in strongly_connected_components((list(range(count)), list(places)))]


def determinant_terms(terms: Mapping[Place, int], most: int) -> float:
    """Return a bound on the terms in the determinant of any diagonal block, from the terms of each entry.

    It is the permanent of those counts, or infinity if counting would take more than `most` partial products.
    """
    count = 1 + max(i for i, _ in terms)
    largest = 0
    for block in blocks_in_order(count, list(terms)):
        ways = {0: 1}  # by the columns that the rows so far have taken, as bits
        for i in block:
            row = [(1 << j, terms[i, j]) for j in block if (i, j) in terms]
            extended: dict[int, int] = {}
            for taken, number in ways.items():
                for column, weight in row:
                    if not taken & column:
                        extended[taken | column] = extended.get(taken | column, 0) + number * weight
            if len(extended) > most:
                return math.inf
            ways = extended
        largest = max(largest, sum(ways.values()))
    return largest


def nested_determinant(matrix: sp.Matrix) -> sp.Expr:
    """Return the determinant by cofactors of the sparsest row or column, with nothing multiplied out.

    A loop of n stages gives a product of n brackets and one more term, in place of 2^n terms.
    """
    entries = matrix.todok()

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> sp.Expr:
        if not rows:
            return sp.S.One
        lines = [[(i, j) for j in columns if (i, j) in entries] for i in rows]
        lines += [[(i, j) for i in rows if (i, j) in entries] for j in columns]
        terms = []
        for i, j in min(lines, key=len):
            rest = minor(tuple(k for k in rows if k != i), tuple(k for k in columns if k != j))
            terms.append(multiplied((-1) ** (rows.index(i) + columns.index(j)), entries[i, j], rest))
        return sp.Add(*terms)

    return minor(tuple(range(matrix.rows)), tuple(range(matrix.cols)))
