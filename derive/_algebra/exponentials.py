"""Sums of terms c x^k exp(r x), whose integrals and expectations all have closed forms."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import sympy as sp

from derive._algebra.tidy import tidy
from derive._limits import Effort, Refusal
from derive._syntax.size import size


class Shape(NamedTuple):
    """The product over the variables of x^power exp(rate x)."""

    powers: tuple[sp.Expr, ...]
    rates: tuple[sp.Expr, ...]


Terms = dict[Shape, sp.Expr]
"""The coefficient of each shape."""


def exponential_terms(formula: sp.Expr, variables: Sequence[sp.Symbol]) -> Terms | None:
    """Return the coefficient of each shape, not multiplied out; None if the formula is no such sum."""
    zeros = (sp.S.Zero,) * len(variables)
    if not formula.has(*variables):
        return {Shape(zeros, zeros): formula}
    if formula.is_Add or formula.is_Mul:
        return _of_operands(formula, variables)
    base, exponent = formula.as_base_exp()
    if exponent.has(*variables):
        return _of_exponential(base, exponent, variables)
    if base in variables:
        return {Shape(tuple(exponent if x == base else sp.S.Zero for x in variables), zeros): sp.S.One}
    return _of_power(base, exponent, variables) if formula.is_Pow else None


def _of_operands(formula: sp.Expr, variables: Sequence[sp.Symbol]) -> Terms | None:
    parts = []
    for operand in formula.args:
        terms = exponential_terms(operand, variables)
        if terms is None:
            return None
        parts.append(terms)
    return _sum(parts) if formula.is_Add else _product(parts)


def _of_exponential(base: sp.Expr, exponent: sp.Expr, variables: Sequence[sp.Symbol]) -> Terms | None:
    gradient = [exponent.diff(x) for x in variables]
    if sp.Tuple(base, *gradient).has(*variables) or exponent.has(sp.Piecewise):
        return None
    shape = Shape((sp.S.Zero,) * len(variables), tuple(derivative * sp.log(base) for derivative in gradient))
    return {shape: base ** exponent.xreplace(dict.fromkeys(variables, sp.S.Zero))}


def _of_power(base: sp.Expr, exponent: sp.Expr, variables: Sequence[sp.Symbol]) -> Terms | None:
    """Return the terms of a power with a constant exponent."""
    terms = exponential_terms(base, variables)
    if terms is None:
        return None
    if len(terms) == 1:
        ((shape, coefficient),) = terms.items()
        is_positive = all(x.is_nonnegative or k == 0 for x, k in zip(variables, shape.powers, strict=True))
        if exponent.is_Integer or is_positive:
            powers, rates = (tuple(exponent * n for n in part) for part in shape)
            return {Shape(powers, rates): coefficient**exponent}
    if exponent.is_Integer and 0 < exponent <= 2 * Effort.DEGREE:  # a variance needs the square
        return _product([terms] * int(exponent))
    return None


def _sum(parts: Sequence[Terms]) -> Terms:
    like: dict[Shape, list[sp.Expr]] = {}
    for part in parts:
        for shape, coefficient in part.items():
            like.setdefault(shape, []).append(coefficient)
    return {shape: sp.Add(*coefficients) for shape, coefficients in like.items()}


def _product(parts: Sequence[Terms]) -> Terms:
    total = parts[0]
    for part in parts[1:]:
        Refusal.TERMS.require(
            len(total) * len(part), "A formula has too many terms once it is multiplied out"
        )
        total = _sum([{_joined(s, t): a * b} for (s, a), (t, b) in product(total.items(), part.items())])
    return total


def _joined(first: Shape, second: Shape) -> Shape:
    return Shape(
        tuple(map(sp.Add, first.powers, second.powers)), tuple(map(sp.Add, first.rates, second.rates))
    )


def gathered(formula: sp.Expr) -> sp.Expr:
    """Return the formula with the exponentials of each product under one exp."""
    if not formula.has(sp.exp):
        return formula
    joined = formula.replace(lambda part: part.is_Mul, _under_one_exp)
    return joined.xreplace({part: sp.exp(_shorter(part.exp)) for part in joined.atoms(sp.exp)})


def _under_one_exp(term: sp.Mul) -> sp.Expr:
    exponentials, others = sp.sift(term.args, lambda factor: isinstance(factor, sp.exp), binary=True)
    if len(exponentials) < 2:
        return term
    return sp.Mul(*others, sp.exp(sp.Add(*(factor.exp for factor in exponentials))))


def _shorter(exponent: sp.Expr) -> sp.Expr:
    if size(exponent) > Effort.SEARCH:
        return exponent
    return min(exponent, sp.expand_mul(exponent), key=size)


def tidy_exponentials(formula: sp.Expr, variables: Sequence[sp.Symbol] = ()) -> sp.Expr:
    """Return a short form in which exp(-x) stays above the line, and no exponential is split."""
    formula = gathered(formula)
    parts = sorted(formula.atoms(sp.exp), key=sp.default_sort_key)
    masks = {part: sp.Dummy(f"e{place}", positive=True) for place, part in enumerate(parts)}
    kept = tidy(formula.xreplace(masks), variables).xreplace({mask: part for part, mask in masks.items()})
    return min(gathered(kept), gathered(tidy(formula, variables)), key=size)
