"""How much simplification a formula is worth, judged by its terms once it is multiplied out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import sympy as sp

from derive._algebra.rational import (
    cancel,
    factor,
    factors,
    is_finite,
    multiplied,
    numerator_denominator,
    term_count,
)
from derive._algebra.signs import evident
from derive._algebra.surds import square_roots, surd
from derive._algebra.tidy import tidy
from derive._limits import Effort
from derive._syntax.size import size

__all__ = ["is_clearly_shorter", "simplify", "simplify_surd", "term_count"]

Level = Literal["quick", "normal", "thorough"]

_ROOT = sp.Dummy("root", positive=True)
_CLEARLY_SHORTER = 0.7
_FEW_TERMS = 12
_MOST_TIDIED = 30


def simplify(formula: sp.Expr, variables: Sequence[sp.Symbol] = (), *, effort: Level = "normal") -> sp.Expr:
    """Return a short form of a formula of any size, at a cost that stays small.

    One of few terms gets the full search of `tidy`. A longer one is factored, and with normal effort its
    short factors are tidied. One that is longer still is returned as it is. Thorough effort gives the full
    search to formulas of over twice as many terms, and suits a final result.
    """
    if formula.is_Atom or not is_finite(formula):
        return formula
    terms = term_count(formula)
    if terms <= _FEW_TERMS and size(formula) <= 3 * _FEW_TERMS:
        return tidy(formula, variables)
    if effort == "thorough" and terms <= _MOST_TIDIED and size(formula) <= Effort.MATCH:
        return tidy(formula, variables)
    if effort == "quick" and terms > _FEW_TERMS:
        return min(formula, factor(formula), key=size) if terms <= Effort.SOME_TERMS else formula
    if terms > Effort.MANY_TERMS:
        return formula
    best = min(_with_tidy_factors(formula, variables), formula, key=size)
    if size(best) <= _MOST_TIDIED and term_count(best) <= _MOST_TIDIED:
        return tidy(best, variables)
    return best


def _with_tidy_factors(formula: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    number, powers = factors(formula)
    parts = []
    for base, power in powers:
        if term_count(base) <= _MOST_TIDIED:
            base = tidy(base, variables)
        parts.append(base**power)
    return multiplied(number, *parts)


def simplify_surd(
    formula: sp.Expr, variables: Sequence[sp.Symbol] = (), *, effort: Level = "normal"
) -> sp.Expr:
    """Return `simplify` of the formula, or a + b√d or a + b/√d, with the root written once, if shorter."""
    plain = simplify(formula, variables, effort=effort)
    parts = surd(formula) if is_finite(formula) else None
    if parts is None:
        return plain
    a, b, d = parts
    termwise = simplify(
        simplify(a, effort=effort) + simplify(b, effort=effort) * sp.sqrt(d), variables, effort=effort
    )
    forms = [plain, termwise]
    # On a tie the root leaves the denominator, unless that brings a pole.
    below = sp.denom(plain)
    if below.is_Add and square_roots(below) and 0 not in evident(numerator_denominator(b)[1]):
        forms.reverse()
    for masked in (a + b * _ROOT, a + cancel(b * d) / _ROOT):
        forms.append(simplify(masked, variables, effort=effort).xreplace({_ROOT: sp.sqrt(d)}))
    return min(forms, key=size)


def is_clearly_shorter(other: sp.Expr, given: sp.Expr) -> bool:
    """Return whether another form is so much shorter that it is worth the structure of the given one."""
    return size(other) < _CLEARLY_SHORTER * size(given)
