"""Null spaces of large sparse integer matrices, with a small non-negative basis where one exists."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import gcd, lcm
from typing import Any

from sympy.polys.domains import QQ
from sympy.polys.matrices import DomainMatrix

Vector = dict[int, int]
"""A sparse vector: position and value."""

_ROUNDING = 1e-9  # relative; a smaller entry in the solution of a linear program is zero


def _matrix(rows: Iterable[Mapping[int, Any]], width: int) -> DomainMatrix:
    filled = [{j: QQ(x.numerator, x.denominator) for j, x in row.items() if x} for row in rows]
    return DomainMatrix({i: row for i, row in enumerate(filled) if row}, (len(filled), width), QQ)


def _primitive(row: Mapping[int, Any]) -> Vector:
    """Return the shortest integer vector in this direction, with more positive entries than negative ones."""
    scale = lcm(*(int(x.denominator) for x in row.values()))
    whole = {j: int(row[j] * scale) for j in sorted(row) if row[j]}
    balance = sum(1 if x > 0 else -1 for x in whole.values()) or next(iter(whole.values()))
    divisor = gcd(*whole.values()) * (1 if balance > 0 else -1)
    return {j: x // divisor for j, x in whole.items()}


def kernel(rows: Iterable[Mapping[int, Any]], width: int) -> list[Vector]:
    """Return an integer basis of the vectors that are orthogonal to all these rows of rational numbers."""
    reduced, pivots = _matrix(rows, width).rref(method="GJ")
    basis = reduced.nullspace_from_rref(pivots).to_dod()
    return [_primitive(basis[i]) for i in sorted(basis)]


def large_kernel(rows: Sequence[Mapping[int, Any]], width: int) -> list[Vector]:
    """Return the same space as `kernel`, for thousands of rows without zero entries.

    A network lists a complex after its parts. So one row for each position gives its weight from earlier
    ones, and the other rows only constrain the few weights that stay free. The earliest stay free, which
    makes the basis the counts of the building blocks, and so non-negative, where there are such.
    """
    rows = [_in_integers(row, width) for row in rows]
    weights, free_count = _weights_from_earlier(rows, width)
    constraints = dict.fromkeys(tuple(sorted(_mixed(row, weights).items())) for row in rows)
    shares: list[dict[int, Any]] = [{} for _ in range(free_count)]  # the transpose of the weights
    for j, weight in weights.items():
        for i, x in weight.items():
            shares[i][j] = x
    basis = kernel(map(dict, constraints), free_count)
    return [_primitive(_mixed(vector, shares)) for vector in reversed(basis)]


def _in_integers(row: Mapping[int, Any], width: int) -> Mapping[int, Any]:
    if all(isinstance(x, int) for x in row.values()):
        return row
    return _primitive(_matrix([row], width).to_dod()[0])


def _weights_from_earlier(
    rows: Sequence[Mapping[int, Any]], width: int
) -> tuple[dict[int, dict[int, Any]], int]:
    """Return each position's weight as a combination of the free weights, and the number of those."""
    defining: dict[int, Mapping[int, Any]] = {}  # the first row that ends at each position
    for row in rows:
        defining.setdefault(max(row), row)
    free = [j for j in reversed(range(width)) if j not in defining]
    weights: dict[int, dict[int, Any]] = {j: {i: 1} for i, j in enumerate(free)}
    for j, row in sorted(defining.items()):
        scale = -row[j] if abs(row[j]) == 1 else QQ(-1, row[j])  # integers are faster
        weights[j] = _mixed({k: x * scale for k, x in row.items() if k != j}, weights)
    return weights, len(free)


def _mixed(coefficients: Mapping[int, Any], vectors: Any) -> dict[int, Any]:
    """Return a linear combination of sparse vectors."""
    total: dict[int, Any] = {}
    for k, coefficient in coefficients.items():
        for j, x in vectors[k].items():
            total[j] = total.get(j, 0) + coefficient * x
    return {j: x for j, x in total.items() if x}


def nonnegative_basis(basis: list[Vector], width: int) -> list[Vector]:
    """Return a basis of the same space with as many non-negative vectors as can be, each of minimal support.

    Listing all such vectors takes exponential time. Two linear programs for each dimension find enough
    of them: each asks for the smallest non-negative vector outside the span of those found before.
    """
    if all(min(vector.values()) > 0 for vector in basis):
        return basis
    count = len(basis)
    columns = [{i: vector[j] for i, vector in enumerate(basis) if j in vector} for j in range(width)]
    rays = _independent_rays(columns, count)
    # The given vectors that are independent of the rays complete the basis.
    _, pivots = _matrix([*rays, *({i: 1} for i in range(count))], count).transpose().rref()
    others = [basis[i - len(rays)] for i in pivots if i >= len(rays)]
    return [*(_combine(ray, columns) for ray in rays), *others]


def _independent_rays(columns: list[Vector], count: int) -> list[Vector]:
    """Return the coordinates, in the given basis, of as many independent non-negative vectors as exist."""
    rays: list[Vector] = []
    barren: list[Vector] = []  # directions in which there is no non-negative vector
    while len(rays) + len(barren) < count:
        direction = kernel([*rays, *barren], count)[0]
        both_ways = [_smallest_ray(columns, direction, sign, count) for sign in (1, -1)]
        candidates = [ray for ray in both_ways if ray]
        if candidates:
            rays.append(min(candidates, key=lambda ray: _bulk(_combine(ray, columns))))
        else:
            barren.append(direction)
    return rays


def nonnegative_by_blocks(basis: list[Vector]) -> list[Vector]:
    """Return `nonnegative_basis` of each group of vectors that shares no position with the others."""
    solved: dict[Any, list[Vector]] = {}  # a large network repeats its motifs
    vectors = []
    for block, positions in _blocks(basis):
        local = {j: place for place, j in enumerate(positions)}
        pattern = tuple(tuple((local[j], x) for j, x in basis[i].items()) for i in block)
        if pattern not in solved:
            solved[pattern] = nonnegative_basis([dict(vector) for vector in pattern], len(local))
        vectors += [{positions[j]: x for j, x in vector.items()} for vector in solved[pattern]]
    return vectors


def _blocks(basis: list[Vector]) -> Iterator[tuple[list[int], list[int]]]:
    """Yield the indices of each connected group of vectors, and the positions that the group holds."""
    holders: dict[int, list[int]] = {}  # of each position that no group has reached yet
    for i, vector in enumerate(basis):
        for j in vector:
            holders.setdefault(j, []).append(i)
    seen: set[int] = set()
    for first in range(len(basis)):
        if first in seen:
            continue
        seen.add(first)
        block, positions = [first], []
        for i in block:  # it grows as it is read
            for j in basis[i].keys() & holders.keys():
                positions.append(j)
                neighbours = [k for k in holders.pop(j) if k not in seen]
                seen.update(neighbours)
                block += neighbours
        yield sorted(block), sorted(positions)


def _bulk(vector: Vector) -> tuple[int, int]:
    return len(vector), sum(vector.values())


def _combine(coordinates: Vector, columns: list[Vector]) -> Vector:
    """Return the vector that has these coordinates in the basis whose columns are given."""
    return _primitive(
        {j: sum(x * coordinates.get(i, 0) for i, x in c.items()) for j, c in enumerate(columns)}
    )


def _smallest_ray(columns: list[Vector], direction: Vector, sign: int, count: int) -> Vector | None:
    """Return the coordinates of the least non-negative vector that goes this way along a direction."""
    distinct = [dict(items) for items in dict.fromkeys(tuple(column.items()) for column in columns if column)]
    cost = [sum(column.get(i, 0) for column in columns) for i in range(count)]
    vanishing = _vanishing_at_optimum(distinct, cost, [sign * direction.get(i, 0) for i in range(count)])
    if vanishing is None:
        return None
    # Floating point only says which entries vanish; the ray itself follows exactly.
    rays = kernel(vanishing, count)
    return rays[0] if rays and min(_combine(rays[0], columns).values()) > 0 else None


def _vanishing_at_optimum(columns: list[Vector], cost: list[int], along: list[int]) -> list[Vector] | None:
    """Minimize cost·x with along·x = 1 and each column·x >= 0. Return the columns for which that is 0."""
    import numpy as np
    from scipy.optimize import linprog

    weights = np.array([[column.get(i, 0) for i in range(len(cost))] for column in columns], dtype=float)
    best = linprog(
        cost, -weights, np.zeros(len(columns)), [along], [1], bounds=(None, None), method="highs-ds"
    )
    if not best.success:
        return None
    entries = weights @ best.x
    return [column for column, x in zip(columns, entries, strict=True) if x < _ROUNDING * entries.max()]


def extreme_rays(columns: Sequence[Mapping[int, Any]], most: int) -> list[dict[int, Any]] | None:
    """Return the non-negative combinations of the columns that vanish and have minimal support.

    These are the elementary flux modes of a network. One row is cancelled at a time, by the double
    description method. Return None if a step would compare more than `most` pairs.
    """
    rays: list[dict[int, Any]] = [{j: 1} for j in range(len(columns))]
    for row in sorted({i for column in columns for i in column}):
        heights = [sum(x * columns[j].get(row, 0) for j, x in ray.items()) for ray in rays]
        rising = [(ray, height) for ray, height in zip(rays, heights, strict=True) if height > 0]
        falling = [(ray, -height) for ray, height in zip(rays, heights, strict=True) if height < 0]
        if len(rising) * len(falling) > most:
            return None
        level = [ray for ray, height in zip(rays, heights, strict=True) if height == 0]
        joined = [_mixed({0: down, 1: up}, [a, b]) for a, up in rising for b, down in falling]
        rays = []
        for ray in sorted([*level, *joined], key=len):
            if not any(other.keys() <= ray.keys() for other in rays):
                rays.append(_primitive(ray))
    return rays
