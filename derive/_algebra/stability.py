"""Characteristic polynomials, and the criteria under which all their roots are stable.

A polynomial is the list of its coefficients, from the highest power down: [1, a1, …, an].
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from functools import reduce
from math import comb
from operator import add

import flint
import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from derive._algebra.rational import coefficient_list, factors, from_coefficients
from derive._algebra.ring import Fraction, Ring
from derive._limits import Limit, Refusal


def diagonal_blocks(*matrices: sp.Matrix) -> list[list[int]]:
    """Return the indices of each diagonal block, once the matrices are made block triangular together."""
    links = [place for matrix in matrices for place, entry in matrix.todok().items() if entry != 0]
    return strong_components(range(matrices[0].rows), links)


def strong_components(nodes: Iterable[int], links: Iterable[tuple[int, int]]) -> list[list[int]]:
    """Return the largest sets of nodes in which links lead from each to every other, in order."""
    return sorted(sorted(block) for block in strongly_connected_components((list(nodes), list(links))))


def characteristic_polynomial(matrix: sp.Matrix, terms: Limit = Refusal.TERMS) -> list[sp.Expr]:
    """Return det(λ - matrix), by Berkowitz's method, which never divides. Raise TooLarge past the `terms`."""
    ring = Ring(*matrix)
    rows = [[ring.fraction(entry) for entry in row] for row in matrix.tolist()]
    return [ring.formula(c) for c in _berkowitz(rows, ring.fraction(sp.S.One), terms)]


def _berkowitz(rows: list[list[Fraction]], one: Fraction, terms: Limit) -> list[Fraction]:
    """Return the polynomial of each leading block in turn, as a Toeplitz matrix times that of the last."""

    def dot(left: Sequence[Fraction], right: Sequence[Fraction]) -> Fraction:
        total = reduce(add, (a * b for a, b in zip(left, right, strict=False) if a and b), one - one)
        terms.require(len(total), "The characteristic polynomial is too large to be of use")
        return total

    polynomial = [one]
    for k, row in enumerate(rows):
        column = [above[k] for above in rows[:k]]
        toeplitz = [one, -row[k]]  # and then -row · block^power · column
        for power in range(k):
            if power > 0:
                column = [dot(above, column) for above in rows[:k]]
            toeplitz.append(-dot(row, column))
        polynomial = [dot(toeplitz[i::-1], polynomial) for i in range(k + 2)]
    return polynomial


def as_formula(polynomial: Sequence[sp.Expr], variable: sp.Symbol) -> sp.Expr:
    """Return the polynomial in the variable."""
    return from_coefficients(reversed(polynomial), variable)


def irreducible_factors(formula: sp.Expr, variable: sp.Symbol) -> list[list[sp.Expr]]:
    """Return the monic factors of the numerator that hold the variable, each as often as it occurs."""
    monics = []
    for base, power in factors(formula)[1]:
        rising = coefficient_list(base, variable) or []
        if len(rising) > 1:
            monics += [[c / rising[-1] for c in reversed(rising)]] * power
    return sorted(monics, key=len)


def may_factor(matrix: sp.Matrix) -> bool:
    """Return False if the characteristic polynomial is irreducible at one point, and so in general."""
    ring = Ring(*matrix)
    draw = random.Random(0)
    point = [draw.randint(2, 10**4) for _ in range(ring.context.nvars())]
    fractions = [ring.fraction(entry) for entry in matrix]
    if not all(fraction.denominator(*point) for fraction in fractions):
        return True
    entries = [flint.fmpq(fraction.numerator(*point), fraction.denominator(*point)) for fraction in fractions]
    _, powers = flint.fmpq_mat(matrix.rows, matrix.cols, entries).charpoly().factor()
    return sum(power for _, power in powers) > 1


def hurwitz_minor(polynomial: Sequence[sp.Expr], order: int) -> sp.Expr:
    """Return the leading minor of the Hurwitz matrix; 1 for an order below 1."""
    if order < 1:
        return sp.S.One
    known = dict(enumerate(polynomial))
    matrix = sp.Matrix(order, order, lambda i, j: known.get(2 * j - i + 1, 0))
    return (-1) ** order * characteristic_polynomial(matrix)[-1]


def routh_hurwitz(polynomial: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Return formulas that are all positive exactly when every root has a negative real part.

    This is the short form of Liénard and Chipart: every other coefficient from the last, and then every
    other minor. The first formula vanishes with a zero root. From degree 2, the last vanishes with an
    imaginary pair. The leading coefficient must be positive.
    """
    degree = len(polynomial) - 1
    minors = [hurwitz_minor(polynomial, order) for order in range(1 + degree % 2, degree, 2)]
    return [*polynomial[:0:-2], *minors]


def to_half_plane(polynomial: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Return the polynomial in s, for λ = (1 + s)/(1 - s), which maps the unit disc to Re s < 0."""
    n = len(polynomial) - 1

    def weight(k: int, power: int) -> int:
        return sum((-1) ** j * comb(k, j) * comb(n - k, power - j) for j in range(power + 1))

    return [sp.Add(*(weight(k, p) * c for k, c in enumerate(polynomial))) for p in range(n, -1, -1)]


def jury(polynomial: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Return formulas that are all positive exactly when every root of a monic polynomial has modulus < 1.

    The first vanishes with a root 1, and the second with a root -1. From degree 2, the last vanishes
    with a complex pair on the unit circle.
    """
    mapped = to_half_plane(polynomial)
    first, *others = routh_hurwitz(mapped)
    return [first, mapped[0], *others]


def crossing_frequency_squared(polynomial: Sequence[sp.Expr]) -> sp.Expr:
    """Return ω² of the pair ±iω, where the last of the Routh-Hurwitz formulas vanishes."""
    degree = len(polynomial) - 1
    below = hurwitz_minor(polynomial, degree - 2) if degree > 2 else polynomial[0]
    return polynomial[-1] * hurwitz_minor(polynomial, degree - 3) / below
