"""Putting a point into formulas that hold powers, logarithms or corners, where plain substitution fails."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.asymptotics import limit_at_zero
from derive._algebra.facts import Facts
from derive._algebra.rational import cancel, is_finite
from derive._algebra.tidy import tidy
from derive._syntax.size import size

__all__ = ["is_finite", "limit_at", "non_rational_parts", "nonsmooth_term", "pieces", "substitute"]

_CORNERS = (sp.Abs, sp.Max, sp.Min, sp.Piecewise, sp.sign)


def non_rational_parts(formula: sp.Basic, unknowns: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """The parts, such as exp(x) or x^n, that keep the formula from being rational in the unknowns."""
    parts = formula.atoms(sp.Pow, sp.Function, sp.Max, sp.Min, sp.Derivative)
    found = (part for part in parts if not (part.is_Pow and part.exp.is_Integer) and part.has(*unknowns))
    return sorted(found, key=lambda part: (size(part), sp.default_sort_key(part)))


def substitute(formula: sp.Basic, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """Substitution, with (a^(1/n))^n and exp(log a) undone. The point is taken to be real."""
    if formula.has(sp.Derivative):
        return formula.subs(dict(point), simultaneous=True)
    if not formula.has(*point):
        return formula
    if formula in point:
        return point[formula]
    if not non_rational_parts(formula, list(point)):
        return formula.xreplace(point)
    parts = [substitute(part, point) for part in formula.args]
    if all(map(is_finite, parts)):
        if isinstance(formula, sp.exp):
            return sp.exp(sp.expand(cancel(parts[0])) if parts[0].has(sp.log) else tidy(parts[0]))
        if formula.is_Pow and not formula.exp.is_Integer:
            return _power(*parts)
        if isinstance(formula, sp.log):
            return sp.log(tidy(parts[0]))
        if formula.is_Mul:
            return _product(parts)
    return formula.func(*parts)


def _product(parts: Sequence[sp.Expr]) -> sp.Expr:
    """SymPy leaves a^(1/n) a^(1 - 1/n) as two powers."""
    whole, exponents = sp.Mul(*parts), dict[sp.Expr, sp.Expr]()
    for base, exponent in (part.as_base_exp() for part in sp.Mul.make_args(whole)):
        exponents[base] = exponents.get(base, 0) + exponent
    if len(exponents) == len(sp.Mul.make_args(whole)):
        return whole
    return sp.Mul(*(base ** cancel(exponent) for base, exponent in exponents.items()))


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    parts = sp.Mul.make_args(tidy(base))
    roots = [p for p in parts if isinstance(p, sp.exp) or (p.is_Pow and not p.exp.is_Integer)]
    rest = sp.Mul(*(part for part in parts if part not in roots))
    return sp.Mul(*(root.base ** sp.expand(root.exp * exponent) for root in roots), rest**exponent)


def limit_at(
    formula: sp.Expr, point: Mapping[sp.Symbol, sp.Expr], facts: Facts, assumed: list[Boolean] | None = None
) -> sp.Expr:
    """The value at the point, or its limit as coordinates fall to zero; `nan` if none is found.

    Where x^(n - 1) has the limit 0 only if n > 1, that condition is added to `assumed`, if that is given.
    """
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
    """The innermost abs, min, max, sign or piecewise that holds an unknown."""
    return next((part for part in non_rational_parts(formula, unknowns) if isinstance(part, _CORNERS)), None)


def pieces(corner: sp.Expr) -> list[tuple[sp.Expr, Boolean]]:
    """The smooth formulas that it is made of, under conditions that exclude one another."""
    if isinstance(corner, sp.Piecewise):
        cases = [(value, condition) for value, condition in corner.args]
    elif isinstance(corner, sp.Max | sp.Min):
        first, rest = corner.args[0], corner.func(*corner.args[1:])
        cases = [(first, first >= rest if isinstance(corner, sp.Max) else first <= rest), (rest, sp.true)]
    elif isinstance(corner, sp.Abs):
        cases = [(corner.args[0], corner.args[0] >= 0), (-corner.args[0], sp.true)]
    else:
        cases = [(sp.S.One, corner.args[0] > 0), (-sp.S.One, corner.args[0] < 0), (sp.S.Zero, sp.true)]
    return [
        (value, sp.And(condition, *(sp.to_nnf(~earlier, simplify=False) for _, earlier in cases[:index])))
        for index, (value, condition) in enumerate(cases)
    ]
