"""Sums of terms c x^k exp(r x), whose integrals and expectations all have closed forms."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import sympy as sp

from derive._algebra.tidy import tidy
from derive._errors import TooLarge
from derive._syntax.size import size

_MOST_TERMS = 600
_HIGHEST_POWER = 24
_LONGEST_EXPONENT = 40


class Shape(NamedTuple):
    """The product over the variables of x^power exp(rate x)."""

    powers: tuple[sp.Expr, ...]
    rates: tuple[sp.Expr, ...]


Terms = dict[Shape, sp.Expr]


def exponential_terms(formula: sp.Expr, variables: Sequence[sp.Symbol]) -> Terms | None:
    """The coefficient of each shape; None if the formula is no such sum. Coefficients are not expanded."""
    none = (sp.S.Zero,) * len(variables)
    if not formula.has(*variables):
        return {Shape(none, none): formula}
    base, exponent = formula.as_base_exp()
    if base in variables and not exponent.has(*variables):
        return {Shape(tuple(exponent if x == base else sp.S.Zero for x in variables), none): sp.S.One}
    if formula.is_Add or formula.is_Mul:
        parts = [exponential_terms(part, variables) for part in formula.args]
        found = [part for part in parts if part is not None]
        return None if len(found) < len(parts) else _sum(found) if formula.is_Add else _product(found)
    if not (formula.is_Pow or isinstance(formula, sp.exp)):
        return None
    if exponent.has(*variables):
        return _exponential(base, exponent, variables)
    inner = exponential_terms(base, variables)
    if inner is not None and len(inner) == 1:
        ((shape, coefficient),) = inner.items()
        if exponent.is_Integer or all(
            x.is_nonnegative or k == 0 for x, k in zip(variables, shape.powers, strict=True)
        ):
            return {Shape(*(tuple(exponent * n for n in part) for part in shape)): coefficient**exponent}
    if inner is not None and exponent.is_Integer and 0 < exponent <= _HIGHEST_POWER:
        return _product([inner] * int(exponent))
    return None


def _exponential(base: sp.Expr, exponent: sp.Expr, variables: Sequence[sp.Symbol]) -> Terms | None:
    slopes = [exponent.diff(x) for x in variables]
    if sp.Tuple(base, *slopes).has(*variables) or exponent.has(sp.Piecewise):
        return None
    shape = Shape((sp.S.Zero,) * len(variables), tuple(slope * sp.log(base) for slope in slopes))
    return {shape: base ** exponent.xreplace(dict.fromkeys(variables, sp.S.Zero))}


def _sum(parts: Sequence[Terms]) -> Terms:
    total: Terms = {}
    for part in parts:
        for shape, coefficient in part.items():
            total[shape] = total.get(shape, sp.S.Zero) + coefficient
    return total


def _product(parts: Sequence[Terms]) -> Terms:
    total = parts[0]
    for part in parts[1:]:
        if len(total) * len(part) > _MOST_TERMS:
            raise TooLarge("A formula has too many terms once it is multiplied out.")
        total = _sum([{_joined(s, t): a * b} for (s, a), (t, b) in product(total.items(), part.items())])
    return total


def _joined(first: Shape, second: Shape) -> Shape:
    return Shape(
        tuple(map(sp.Add, first.powers, second.powers)), tuple(map(sp.Add, first.rates, second.rates))
    )


def gathered(formula: sp.Expr) -> sp.Expr:
    """The formula with the exponentials of each product under one exp."""

    def gather(term: sp.Expr) -> sp.Expr:
        exponents = [factor.exp for factor in term.args if isinstance(factor, sp.exp)]
        others = [factor for factor in term.args if not isinstance(factor, sp.exp)]
        return sp.Mul(*others, sp.exp(sp.Add(*exponents))) if len(exponents) > 1 else term

    joined = formula.replace(lambda part: part.is_Mul, gather)
    return joined.xreplace({part: sp.exp(_shorter(part.exp)) for part in joined.atoms(sp.exp)})


def _shorter(exponent: sp.Expr) -> sp.Expr:
    return (
        min(exponent, sp.expand_mul(exponent), key=size) if size(exponent) < _LONGEST_EXPONENT else exponent
    )


def tidy_exponentials(formula: sp.Expr, variables: Sequence[sp.Symbol] = ()) -> sp.Expr:
    """A short form in which exp(-x) stays above the line, and no exponential is split."""
    formula = gathered(formula)
    parts = sorted(formula.atoms(sp.exp), key=sp.default_sort_key)
    masks = {part: sp.Dummy(f"e{place}", positive=True) for place, part in enumerate(parts)}
    kept = tidy(formula.xreplace(masks), variables).xreplace({mask: part for part, mask in masks.items()})
    return min(gathered(kept), gathered(tidy(formula, variables)), key=size)
