"""The spectral radius of a matrix whose entries are not negative."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import gcd, isclose
from typing import Any

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.logs import root
from derive._algebra.rational import is_zero, multiplied
from derive._algebra.stability import (
    as_formula,
    characteristic_polynomial,
    diagonal_blocks,
    irreducible_factors,
)
from derive._algebra.tidy import tidy
from derive._numerics.evaluate import float_value, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._syntax.size import size

_LARGEST_BLOCK = 4  # rows, for a characteristic polynomial in symbols
_LONGEST_BLOCK = 400
_LONGEST_RADIUS = 150


@dataclass(frozen=True)
class Radius:
    """Of one irreducible diagonal block."""

    rows: tuple[int, ...]
    value: sp.Expr | None  # None without a short closed form
    polynomial: tuple[sp.Expr, ...] = ()  # monic, with the radius as its largest root; empty if not needed


def block_radii(matrix: sp.Matrix, facts: Facts) -> list[Radius]:
    """One for each block that is not zero. The spectral radius is the largest of them."""
    blocks = [(tuple(rows), matrix.extract(rows, rows)) for rows in diagonal_blocks(matrix)]
    return [_of_block(rows, block, facts) for rows, block in blocks if any(entry != 0 for entry in block)]


def largest(radii: Sequence[Radius], facts: Facts) -> sp.Expr | None:
    values = [radius.value for radius in radii if radius.value is not None]
    if len(values) < len(radii):
        return None
    kept: list[sp.Expr] = []
    for value in dict.fromkeys(values):
        if len(values) > 6 or not any(-1 not in facts.signs(other - value) for other in kept):
            kept = [other for other in kept if len(values) > 6 or -1 in facts.signs(value - other)] + [value]
    return sp.Max(*kept, evaluate=False) if len(kept) > 1 else sp.Add(*kept)


def numerical_radius(matrix: sp.Matrix, values: Mapping[sp.Symbol, Any]) -> float | None:
    import numpy as np

    entries = np.array([float_value(entry, values) for entry in matrix], dtype=float).reshape(matrix.shape)
    return float(np.abs(np.linalg.eigvals(entries)).max()) if np.isfinite(entries).all() else None


def tidy_sum(formula: sp.Expr) -> sp.Expr:
    """A sum stays one, as each term is a route of transmission, unless another form is clearly shorter."""
    apart, whole = sp.Add(*map(tidy, sp.Add.make_args(formula))), tidy(formula)
    return whole if size(whole) < 0.8 * size(apart) else apart


def _of_block(rows: tuple[int, ...], block: sp.Matrix, facts: Facts) -> Radius:
    if _has_rank_one(block):
        return Radius(rows, tidy_sum(block.trace()))
    if block.rows > _LARGEST_BLOCK + 2 * (sum(e != 0 for e in block) <= 2 * block.rows) or (
        sum(map(size, block)) > _LONGEST_BLOCK
    ):
        return Radius(rows, None)
    stand_ins = {entry: sp.Dummy("k", positive=True) for entry in block if entry != 0}
    general = characteristic_polynomial(block.applyfunc(lambda entry: stand_ins.get(entry, entry)))
    polynomial = [c.xreplace({k: entry for entry, k in stand_ins.items()}) for c in general]
    x = sp.Dummy("x")
    candidates = [_largest_root(factor) for factor in irreducible_factors(as_formula(polynomial, x), x)]
    if block.rows == 2 and block.trace() != 0:
        (a, b), (c, d) = block.tolist()
        spread = sp.sqrt(tidy((a - d) ** 2) + multiplied(4, tidy(b * c)))
        candidates.append(multiplied(sp.S.Half, tidy(a + d) + spread))
    candidates.append(_largest_root(polynomial))
    short = sorted((c for c in candidates if c is not None and size(c) <= _LONGEST_RADIUS), key=size)
    value = next((candidate for candidate in short if _is_radius(candidate, block, facts)), None)
    return Radius(rows, value, tuple(map(tidy, polynomial)))


def _has_rank_one(block: sp.Matrix) -> bool:
    """An irreducible block of rank one has no zero, so its corner serves as a pivot."""
    pairs = [(i, j) for i in range(1, block.rows) for j in range(1, block.rows)]
    return all(entry != 0 for entry in block) and all(
        is_zero(block[0, 0] * block[i, j] - block[0, j] * block[i, 0]) for i, j in pairs
    )


def _largest_root(polynomial: Sequence[sp.Expr]) -> sp.Expr | None:
    """For a monic polynomial that is linear or quadratic in some power of its variable."""
    used = [k for k, coefficient in enumerate(polynomial) if k and not is_zero(coefficient)]
    step = gcd(*used)
    if not used or used[-1] > 2 * step:
        return None
    b = tidy(-polynomial[step])
    if used[-1] == step:
        exact = root(b, sp.Integer(step))
        is_exact = all(power.exp.is_Integer for power in exact.atoms(sp.Pow))
        return exact if is_exact or b.is_Atom else sp.Pow(b, sp.Rational(1, step), evaluate=False)
    discriminant = min(
        b**2 + multiplied(4, tidy(-polynomial[2 * step])), tidy(b**2 - 4 * polynomial[2 * step]), key=size
    )
    return multiplied(sp.S.Half, b + sp.sqrt(discriminant)) ** sp.Rational(1, step)


def _is_radius(candidate: sp.Expr, block: sp.Matrix, facts: Facts) -> bool:
    """The radius of an irreducible block is a simple root, so it does not pass from one factor to another."""
    candidate, block = replace_undefined_functions(candidate), block.applyfunc(replace_undefined_functions)
    pairs = [
        (float_value(candidate, point), numerical_radius(block, point))
        for point in sample_points(block.free_symbols, facts.conditions, 8)
    ]
    return bool(pairs) and all(
        a is not None and b is not None and isclose(a, b, rel_tol=1e-7) for a, b in pairs
    )
