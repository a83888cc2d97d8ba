"""The spectral radius of a matrix whose entries are not negative."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import gcd
from typing import Any

import sympy as sp

from derive._algebra.common_factors import common_factor, factored_sum, quotient, short_sum, shortened
from derive._algebra.facts import Facts
from derive._algebra.logs import root
from derive._algebra.rational import is_zero, multiplied, term_count
from derive._algebra.simplify import is_clearly_shorter
from derive._algebra.stability import (
    as_formula,
    characteristic_polynomial,
    diagonal_blocks,
    irreducible_factors,
)
from derive._limits import Effort
from derive._numerics.evaluate import float_value, matrix_value
from derive._numerics.sampling import sample_points
from derive._numerics.verify import is_close
from derive._syntax.size import size


@dataclass(frozen=True)
class Radius:
    """The spectral radius of one irreducible diagonal block."""

    rows: tuple[int, ...]
    value: sp.Expr | None  # None without a short closed form
    polynomial: tuple[sp.Expr, ...] = ()  # monic, with the radius as its largest root; empty if not needed


def block_radii(matrix: sp.Matrix, facts: Facts) -> list[Radius]:
    """Return the radius of each diagonal block that is not zero. That of the matrix is the largest."""
    blocks = [(tuple(rows), matrix.extract(rows, rows)) for rows in diagonal_blocks(matrix)]
    return [_of_block(rows, block, facts) for rows, block in blocks if any(entry != 0 for entry in block)]


def largest(radii: Sequence[Radius], facts: Facts) -> sp.Expr | None:
    """Return the maximum, without the radii that are proved to be smaller; None if one has no formula."""
    values = [radius.value for radius in radii if radius.value is not None]
    if len(values) < len(radii):
        return None
    values = list(dict.fromkeys(values))
    if len(values) <= Effort.FEW_TERMS:
        values = _undominated(values, facts)
    return sp.Max(*values, evaluate=False) if len(values) > 1 else sp.Add(*values)


def _undominated(values: Sequence[sp.Expr], facts: Facts) -> list[sp.Expr]:
    kept: list[sp.Expr] = []
    for value in values:
        if all(-1 in facts.signs(other - value) for other in kept):
            kept = [other for other in kept if -1 in facts.signs(value - other)]
            kept.append(value)
    return kept


def numerical_radius(matrix: sp.Matrix, values: Mapping[sp.Symbol, Any]) -> float | None:
    """Return the spectral radius at these values; None if an entry has no real value there."""
    entries = matrix_value(matrix, values)
    return None if entries is None else spectral_radius(entries)


def spectral_radius(array: Any) -> float:
    import numpy as np

    return float(np.abs(np.linalg.eigvals(array)).max())


def _of_block(rows: tuple[int, ...], block: sp.Matrix, facts: Facts) -> Radius:
    if _has_rank_one(block):
        trace = short_sum(block.diagonal())  # each term is a route of transmission
        return Radius(rows, _unless_far_longer(trace, shortened(trace)))
    factors = sp.Mul.make_args(common_factor(block.values()))
    common = multiplied(*(factor for factor in factors if -1 not in facts.signs(factor)))
    scaled = block.applyfunc(lambda entry: quotient(entry, common))
    polynomial: list[sp.Expr] = []
    radius = None
    if _is_small(block):
        polynomial = _polynomial_in_entries(block)
        radius = _closed_form(block, polynomial, facts)
    if radius is not None and common != 1:
        rest = _closed_form(scaled, _polynomial_in_entries(scaled), facts)
        radius = _with_factor_in_front(radius, common, rest)
    if radius is None and common.free_symbols and not scaled.free_symbols:
        number = numerical_radius(scaled, {})
        radius = None if number is None else sp.Float(number) * common
    return Radius(rows, radius, tuple(map(shortened, polynomial)))


def _unless_far_longer(usual: sp.Expr, other: sp.Expr) -> sp.Expr:
    return other if is_clearly_shorter(other, usual, share=0.8) else usual


def _with_factor_in_front(radius: sp.Expr, common: sp.Expr, rest: sp.Expr | None) -> sp.Expr:
    """Return `common` times `rest` if that is the shorter form. A bare root is left whole, as a rule."""
    if rest is None:
        return radius
    if rest.is_Pow and not rest.exp.is_Integer:  # which SymPy would split in a product
        return _unless_far_longer(radius, sp.Mul(*sp.Mul.make_args(common), rest, evaluate=False))
    return min(radius, multiplied(common, rest), key=size)


def _has_rank_one(block: sp.Matrix) -> bool:
    """Return whether an irreducible block has rank one. It then has no zero, so its corner is a pivot."""
    if any(entry == 0 for entry in block):
        return False
    pairs = [(i, j) for i in range(1, block.rows) for j in range(1, block.rows)]
    return all(is_zero(block[0, 0] * block[i, j] - block[0, j] * block[i, 0]) for i, j in pairs)


def _is_small(block: sp.Matrix) -> bool:
    """Return whether its characteristic polynomial is short enough to be worked out in symbols."""
    if sum(map(size, block)) > Effort.SOLVE:
        return False
    is_sparse = len(block.values()) <= 2 * block.rows
    return block.rows < Effort.BLOCK or (is_sparse and block.rows <= Effort.DEGREE)


def _polynomial_in_entries(block: sp.Matrix) -> list[sp.Expr]:
    """Return the characteristic polynomial, with each entry of the block kept whole in it."""
    stand_ins = {entry: sp.Dummy("k", positive=True) for entry in block if entry != 0}
    general = characteristic_polynomial(block.applyfunc(lambda entry: stand_ins.get(entry, entry)))
    entries = {stand_in: entry for entry, stand_in in stand_ins.items()}
    return [coefficient.xreplace(entries) for coefficient in general]


def _closed_form(block: sp.Matrix, polynomial: Sequence[sp.Expr], facts: Facts) -> sp.Expr | None:
    """Return the shortest form of the largest root of the polynomial, or of the factor that holds it."""
    forms = []
    if block.rows == 2 and block.trace() != 0:  # the textbook's form, whose radicand is plainly positive
        (a, b), (c, d) = block.tolist()
        spread = sp.sqrt(shortened(factored_sum([a, -d]) ** 2) + multiplied(4, shortened(multiplied(b, c))))
        forms.append(multiplied(sp.S.Half, shortened(factored_sum([a, d])) + spread))
    forms.append(_largest_root(polynomial))
    x = sp.Dummy("x")
    formula = as_formula(polynomial, x)
    if sum(map(size, block)) <= Effort.MATCH and term_count(formula) <= Effort.MOST_TERMS:
        factors = irreducible_factors(formula, x)
        roots = [_largest_root(factor) for factor in factors]
        forms += [value for value in roots if value is not None and _is_radius(value, block, facts)]
    short = [value for value in forms if value is not None and size(value) <= Effort.SOLVE]
    return min(short, key=size, default=None)


def _largest_root(polynomial: Sequence[sp.Expr]) -> sp.Expr | None:
    """Return it for a monic polynomial that is linear or quadratic in some power of its variable."""
    used = [k for k, coefficient in enumerate(polynomial) if k and not is_zero(coefficient)]
    step = gcd(*used)
    if not used or used[-1] > 2 * step:
        return None
    b = shortened(short_sum(sp.Add.make_args(-polynomial[step])))
    if used[-1] == step:
        exact = root(b, sp.Integer(step)) if size(b) <= Effort.SEARCH else None
        if exact is not None and (b.is_Atom or all(power.exp.is_Integer for power in exact.atoms(sp.Pow))):
            return exact
        return b if step == 1 else sp.Pow(b, sp.Rational(1, step), evaluate=False)
    c = polynomial[2 * step]
    discriminant = shortened(b**2 + multiplied(4, shortened(-c)))
    return multiplied(sp.S.Half, b + sp.sqrt(discriminant)) ** sp.Rational(1, step)


def _is_radius(candidate: sp.Expr, block: sp.Matrix, facts: Facts) -> bool:
    """Return whether a root is the radius, by comparing them at random points.

    The radius of an irreducible block is a simple root, so it does not pass from one factor to another.
    """
    points = list(sample_points(block.free_symbols, facts.conditions, count=8))
    for point in points:
        value, radius = float_value(candidate, point), numerical_radius(block, point)
        if value is None or radius is None or not is_close(value, radius):
            return False
    return bool(points)
