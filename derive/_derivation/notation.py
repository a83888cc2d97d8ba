"""Mathematical notation that is shown and never computed with, such as dx/dt, P_N(t) or E[X].

Each function gives a SymPy expression that can stand in sums and products. For sums, products and
integrals over a range, and for matrices, SymPy's own unevaluated objects serve.
"""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from derive._derivation.blocks import as_displayed


class Notation(sp.Expr):
    """A kind of notation and its operands. Every printer has a pattern for each kind."""

    is_commutative = True
    is_number = False

    @property
    def kind(self) -> str:
        return self.args[0].name

    @property
    def comes_last(self) -> bool:
        return self.kind in ("differential", "order")

    @property
    def operands(self) -> tuple[sp.Basic, ...]:
        return self.args[1:]


def _make(kind: str, *operands: Any) -> Notation:
    return Notation(Str(kind), *map(as_displayed, operands))


def derivative(of: Any, by: sp.Symbol, order: int = 1) -> Notation:
    """dx/dt for a plain symbol, and d/dt (…) for a formula."""
    return _make("derivative", of, by, order)


def partial(of: Any, *by: sp.Symbol) -> Notation:
    """∂f/∂x, ∂²f/∂x∂y, or ∂²/∂x² (…) for a formula. Repeat a symbol for a higher order."""
    return _make("partial", of, *by)


def differential(of: Any) -> Notation:
    """dx. It is written last in a product."""
    return _make("differential", of)


def difference(of: Any) -> Notation:
    """Δx"""
    return _make("difference", of)


def call(function: Any, *arguments: Any) -> Notation:
    """T(ω)"""
    return _make("call", function, *arguments)


def sub(base: Any, *indices: Any) -> Notation:
    """B_N, P_{N+1} or a_{i,j}"""
    return _make("sub", base, *indices)


def sup(base: Any, mark: Any) -> Notation:
    """P^c, where the mark is no exponent. `sub(sup(P, c), N)` has both."""
    return _make("sup", base, mark)


def star(of: Any) -> Notation:
    """x*, for an equilibrium."""
    return _make("star", of)


def prime(of: Any, count: int = 1) -> Notation:
    return _make("prime", of, count)


def transpose(of: Any) -> Notation:
    return _make("transpose", of)


def operator(name: str, *arguments: Any) -> Notation:
    """An upright function such as det(J), Cov(X, Y), arg(T) or Binomial(n, p)."""
    return _make("operator", Str(name), *arguments)


def given(event: Any, *conditions: Any) -> Notation:
    """X | Y, as the argument of `mean` or of `operator("Var", …)`."""
    return _make("given", event, *conditions)


def mean(of: Any) -> Notation:
    """E[X]"""
    return _make("mean", of)


def order_of(size: Any) -> Notation:
    """O(dx²). It is written last in a sum."""
    return _make("order", size)


def limit(of: Any, variable: Any, value: Any) -> Notation:
    return _make("limit", of, variable, value)


def tends(variable: Any, value: Any) -> Notation:
    """dx → 0"""
    return _make("tends", variable, value)


def equals(left: Any, right: Any) -> Notation:
    """a = b inside a sentence or a bracket, where SymPy's Eq might decide it."""
    return _make("equals", left, right)


def modulus(of: Any) -> Notation:
    """|T|"""
    return _make("modulus", of)


def words(phrase: str) -> Notation:
    """Upright words inside a formula."""
    return _make("words", Str(phrase))


def vector(*entries: Any) -> Notation:
    """(x, y, z)"""
    return _make("vector", *entries)


def terms(*parts: Any) -> Notation:
    """A sum in the order given, with nothing combined."""
    return _make("terms", *parts)


def times(*parts: Any) -> Notation:
    """A product in the order given, with nothing combined. Matrices may be among the parts."""
    return _make("times", *parts)


def over(above: Any, below: Any) -> Notation:
    """A fraction as given, with nothing cancelled."""
    return _make("over", above, below)
