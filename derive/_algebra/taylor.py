"""The first term of a formula's expansion in a small quantity."""

from __future__ import annotations

import sympy as sp

from derive._algebra.rational import cancel, coefficient_list, is_zero, numerator_denominator
from derive._algebra.substitution import is_finite, nonsmooth_term
from derive._syntax.size import size

_MOST_DERIVATIVES = 6
_LONGEST = 4000


def leading_term(formula: sp.Expr, small: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(c, n) for a formula that starts with c·small^n; n is infinite for 0. None if it has no such series."""
    if nonsmooth_term(formula, [small]) is not None:
        return None
    formula = formula.xreplace({part: sp.exp(cancel(part.exp)) for part in formula.atoms(sp.exp)})
    powers = (part for part in formula.atoms(sp.Pow) if part.exp.has(small))
    formula = formula.xreplace({part: sp.exp(part.exp * sp.log(part.base)) for part in powers})
    if is_zero(formula):
        return sp.S.Zero, sp.oo
    above, below = (_first(side, small) for side in numerator_denominator(formula))
    return (
        None
        if above is None or below is None
        else (cancel(above[0] / below[0]), sp.Integer(above[1] - below[1]))
    )


def _first(formula: sp.Expr, small: sp.Symbol) -> tuple[sp.Expr, int] | None:
    if (rising := coefficient_list(formula, small)) is not None:
        return next(((c, n) for n, c in enumerate(rising) if not is_zero(c)), None)
    for n in range(_MOST_DERIVATIVES + 1):
        value = formula.xreplace({small: sp.S.Zero})
        if not is_finite(value) or value.has(sp.AccumBounds, sp.Heaviside) or size(formula) > _LONGEST:
            return None
        if not is_zero(value):
            return value / sp.factorial(n), n
        formula = formula.diff(small)
    return None
