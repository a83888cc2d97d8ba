"""Three jobs of `derive._algebra`, each beside SymPy's function for it. Both take and give SymPy formulas."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from derive._algebra.linear import row_reduce
from derive._algebra.partial import partial_fractions
from derive._algebra.stability import characteristic_polynomial


class Job(NamedTuple):
    work: str
    peer: str
    own: Callable[[], list[sp.Expr]]
    sympy: Callable[[], list[sp.Expr]]  # the same formulas, in whatever form


def cycle(count: int) -> sp.Matrix:
    """Return the Jacobian of a ring of reversible steps, in which each species also decays."""
    matrix = sp.zeros(count)
    for i in range(count):
        forward, back, decay = sp.symbols(f"f{i} b{i} d{i}", positive=True)
        matrix[i, i] = -forward - back - decay
        matrix[(i + 1) % count, i] = forward
        matrix[i - 1, i] = back
    return matrix


def charpoly() -> Job:
    matrix = cycle(5)

    def with_sympy() -> list[sp.Expr]:
        converted = DomainMatrix.from_Matrix(matrix)
        return [converted.domain.to_sympy(coefficient) for coefficient in converted.charpoly()]

    work = "Characteristic polynomial, 5 species and 15 rates"
    return Job(work, "`DomainMatrix.charpoly`", lambda: characteristic_polynomial(matrix), with_sympy)


def rref() -> Job:
    """The steady state of the ring when its first species is fed."""
    matrix = cycle(4).row_join(sp.Matrix([1, 0, 0, 0]))

    def with_sympy() -> list[sp.Expr]:
        return list(DomainMatrix.from_Matrix(matrix).rref()[0].to_Matrix())

    work = "Row reduction, 4 species and 12 rates"
    return Job(work, "`DomainMatrix.rref`", lambda: list(row_reduce(matrix)[0]), with_sympy)


def apart() -> Job:
    """The transfer function of a chain of decays."""
    s, zero, *rates = sp.symbols("s z k1:5", positive=True)
    formula = (s + zero) / sp.Mul(*(s + rate for rate in rates))

    def own() -> list[sp.Expr]:
        polynomial, parts = partial_fractions(formula, s)
        return [sp.Add(polynomial, *(part.numerator / part.base**part.power for part in parts))]

    return Job("Partial fractions, 4 poles", "`apart`", own, lambda: [sp.apart(formula, s)])


JOBS = {job.__name__: job for job in (charpoly, rref, apart)}


def agree(first: list[sp.Expr], second: list[sp.Expr]) -> bool:
    """Return whether two lists of rational formulas are exactly equal with a prime for each symbol."""
    symbols = sorted(sp.Tuple(*first, *second).free_symbols, key=str)
    point = {symbol: sp.Integer(sp.prime(number)) for number, symbol in enumerate(symbols, 1)}
    return sp.Tuple(*first).xreplace(point) == sp.Tuple(*second).xreplace(point)
