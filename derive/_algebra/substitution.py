"""Putting a point into formulas that hold powers, logarithms or corners, where plain substitution fails."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.asymptotics import limit_at_zero
from derive._algebra.facts import Facts
from derive._algebra.rational import cancel, exponents_by_base, is_finite
from derive._algebra.tidy import is_arithmetic, tidy
from derive._syntax.size import size

__all__ = [
    "is_finite",
    "limit_at",
    "non_rational_parts",
    "nonsmooth_term",
    "pieces",
    "substitute",
]

_CORNERS = (sp.Abs, sp.Max, sp.Min, sp.Piecewise, sp.sign)


def non_rational_parts(formula: sp.Basic, unknowns: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """Return the parts, such as exp(x) or x^n, that are not rational in the unknowns, the shortest first."""
    candidates = formula.atoms(sp.Pow, sp.Function, sp.Max, sp.Min, sp.Derivative)
    parts = [part for part in candidates if not is_arithmetic(part) and part.has(*unknowns)]
    return sorted(parts, key=lambda part: (size(part), sp.default_sort_key(part)))


def substitute(formula: sp.Basic, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """Return the formula at the point, with (a^(1/n))^n and exp(log a) undone. The point is taken as real."""
    if formula.has(sp.Derivative):
        return formula.subs(dict(point), simultaneous=True)
    return _substituted(formula, tuple(point.items()))


@lru_cache(maxsize=2**12)  # the coefficients of a Jacobian hold the same entries many times over
def _substituted(formula: sp.Basic, pairs: tuple[tuple[sp.Symbol, sp.Expr], ...]) -> sp.Basic:
    point = dict(pairs)
    if not formula.has(*point):
        return formula
    if formula in point:
        return point[formula]
    if not non_rational_parts(formula, list(point)):
        return formula.xreplace(point)
    parts = [_substituted(part, pairs) for part in formula.args]
    return _rebuilt(formula, parts) if all(map(is_finite, parts)) else formula.func(*parts)


def _rebuilt(formula: sp.Basic, parts: Sequence[sp.Expr]) -> sp.Basic:
    """Return the formula with new arguments, written so that SymPy sees what cancels."""
    if isinstance(formula, sp.exp):
        (exponent,) = parts
        return sp.exp(sp.expand(cancel(exponent)) if exponent.has(sp.log) else tidy(exponent))
    if formula.is_Pow and not formula.exp.is_Integer:
        return _power(*parts)
    if isinstance(formula, sp.log):
        return sp.log(tidy(parts[0]))
    if formula.is_Mul:
        return _product(parts)
    return formula.func(*parts)


def _product(parts: Sequence[sp.Expr]) -> sp.Expr:
    """Return the product with one power of each base. SymPy leaves a^(1/n) a^(1 - 1/n) as two."""
    product = sp.Mul(*parts)
    exponents = exponents_by_base(sp.Mul.make_args(product))
    if len(exponents) == len(sp.Mul.make_args(product)):
        return product
    return sp.Mul(*(base ** cancel(exponent) for base, exponent in exponents.items()))


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Return base^exponent, with the exponent multiplied into those of the roots in the base."""
    powers, others = [], []
    for factor in sp.Mul.make_args(tidy(base)):
        if isinstance(factor, sp.exp | sp.Pow) and not is_arithmetic(factor):
            powers.append(factor.base ** sp.expand(factor.exp * exponent))
        else:
            others.append(factor)
    return sp.Mul(*powers, sp.Mul(*others) ** exponent)


def limit_at(
    formula: sp.Expr, point: Mapping[sp.Symbol, sp.Expr], facts: Facts, assumed: list[Boolean] | None = None
) -> sp.Expr:
    """Return the value at the point, or its limit as coordinates fall to zero; `nan` if none is found.

    Where x^(n - 1) has the limit 0 only if n > 1, that condition is added to `assumed`, if that is given.
    """
    present = formula.free_symbols
    point = {x: value for x, value in point.items() if x in present or not x.is_Symbol}
    if not formula.has(sp.Derivative) and not non_rational_parts(formula, list(point)):
        return formula.xreplace(point)
    for x, value in point.items():
        if value == 0 and _needs_limit(formula, x):
            formula = limit_at_zero(formula, x, facts, assumed)
    return substitute(formula, point)


def _needs_limit(formula: sp.Expr, x: sp.Symbol) -> bool:
    """Return whether x can fall to zero under a power or a logarithm, where substitution may fail."""
    if not x.is_nonnegative or formula.has(sp.Derivative) or not is_finite(formula):
        return False
    return any(isinstance(part, sp.Pow | sp.log) for part in non_rational_parts(formula, [x]))


def nonsmooth_term(formula: sp.Basic, unknowns: Sequence[sp.Symbol]) -> sp.Expr | None:
    """Return the innermost abs, min, max, sign or piecewise that holds an unknown."""
    return next((part for part in non_rational_parts(formula, unknowns) if isinstance(part, _CORNERS)), None)


def pieces(corner: sp.Expr) -> list[tuple[sp.Expr, Boolean]]:
    """Return the smooth pieces of a `nonsmooth_term`, under conditions that exclude one another."""
    if isinstance(corner, sp.Piecewise):
        cases = [(value, condition) for value, condition in corner.args]
    elif isinstance(corner, sp.Max | sp.Min):
        first, others = corner.args[0], corner.func(*corner.args[1:])
        wins = first >= others if isinstance(corner, sp.Max) else first <= others
        cases = [(first, wins), (others, sp.true)]
    elif isinstance(corner, sp.Abs):
        cases = [(corner.args[0], corner.args[0] >= 0), (-corner.args[0], sp.true)]
    else:
        cases = [(sp.S.One, corner.args[0] > 0), (-sp.S.One, corner.args[0] < 0), (sp.S.Zero, sp.true)]
    return [
        (value, sp.And(condition, *(sp.to_nnf(~earlier, simplify=False) for _, earlier in cases[:index])))
        for index, (value, condition) in enumerate(cases)
    ]
