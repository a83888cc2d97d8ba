"""Short forms of formulas, with as much work as each is worth, judged by its terms once multiplied out.

`simplify` seeks the shortest form. The others prefer the shape in which a kind of result is written.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import sympy as sp

from derive._algebra.exponentials import tidy_exponentials
from derive._algebra.rational import (
    cancel,
    factor,
    factors,
    is_finite,
    multiplied,
    numerator_denominator,
    term_count,
)
from derive._algebra.signs import evident, is_open
from derive._algebra.surds import as_binomial, square_roots, surd
from derive._algebra.tidy import tidy
from derive._limits import Effort
from derive._syntax.size import size

Thoroughness = Literal["quick", "normal", "thorough"]

_ROOT = sp.Dummy("root", positive=True)
_TIDIED = Effort.SOME_TERMS // 2  # terms for which `tidy`, which factors many times over, is still quick


def simplify(
    formula: sp.Expr, variables: Sequence[sp.Symbol] = (), *, effort: Thoroughness = "normal"
) -> sp.Expr:
    """Return a short form of a formula of any size, at a cost that stays small.

    One of few terms gets the full search of `tidy`. A longer one is factored, and with normal effort its
    short factors are tidied. One that is longer still is returned as it is. Thorough effort gives the full
    search to formulas of twice as many terms, and suits a final result.
    """
    if formula.is_Atom or not is_finite(formula):
        return formula
    terms = term_count(formula)
    if _is_worth_the_search(formula, effort):
        return tidy(formula, variables)
    if effort == "quick" and terms > Effort.FEW_TERMS:
        return min(formula, factor(formula), key=size) if terms <= Effort.SOME_TERMS else formula
    if terms > Effort.MANY_TERMS:
        return formula
    best = min(_with_tidy_factors(formula, variables), formula, key=size)
    if size(best) <= _TIDIED and term_count(best) <= _TIDIED:
        return tidy(best, variables)
    return best


def _is_worth_the_search(formula: sp.Expr, effort: Thoroughness) -> bool:
    if effort == "thorough":
        return term_count(formula) <= _TIDIED and size(formula) <= Effort.MATCH
    return term_count(formula) <= Effort.FEW_TERMS and size(formula) <= 3 * Effort.FEW_TERMS


def _with_tidy_factors(formula: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    number, powers = factors(formula)
    parts = []
    for base, power in powers:
        if term_count(base) <= _TIDIED:
            base = tidy(base, variables)
        parts.append(base**power)
    return multiplied(number, *parts)


def simplify_surd(
    formula: sp.Expr, variables: Sequence[sp.Symbol] = (), *, effort: Thoroughness = "normal"
) -> sp.Expr:
    """Return `simplify` of the formula, or a + b√d or a + b/√d, with the root written once, if shorter."""
    plain = simplify(formula, variables, effort=effort)
    parts = surd(formula) if is_finite(formula) else None
    if parts is None:
        return plain
    a, b, d = parts
    termwise = simplify(a, effort=effort) + simplify(b, effort=effort) * sp.sqrt(d)
    forms = [plain, simplify(termwise, variables, effort=effort)]
    # On a tie the root leaves the denominator, unless that brings a pole.
    below = sp.denom(plain)
    if below.is_Add and square_roots(below) and 0 not in evident(numerator_denominator(b)[1]):
        forms.reverse()
    for masked in (a + b * _ROOT, a + cancel(b * d) / _ROOT):
        forms.append(simplify(masked, variables, effort=effort).xreplace({_ROOT: sp.sqrt(d)}))
    return _without_false_pole(min(forms, key=size))


def _without_false_pole(formula: sp.Expr) -> sp.Expr:
    """Return (a + b√d)/c with the root below the line, if that is no longer and ends a 0/0 at c = 0."""
    above, below = sp.fraction(formula)
    if not is_open(evident(below)) or square_roots(below):
        return formula
    for bracket in sp.Mul.make_args(above):
        binomial = as_binomial(bracket)
        if binomial is None:
            continue
        weight = tidy(binomial.norm * above / bracket / below)
        if not is_open(evident(weight)):
            sign = -1 if weight.could_extract_minus_sign() else 1
            return min(sign * weight / (sign * binomial.conjugate), formula, key=size)
    return formula


def simplify_product(formula: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    """Return a product such as x (1 - x), as variances are written, unless another form is shorter."""
    shortest = tidy_exponentials(formula, variables)
    if formula.has(sp.exp) or size(shortest) > Effort.SEARCH:
        return shortest
    number, powers = factors(formula)
    parts = []
    for base, power in powers:
        if base.has(*variables):
            constant, _ = base.as_independent(*variables, as_Add=True)
            if constant.could_extract_minus_sign():
                base, number = -base, number * sp.S.NegativeOne**power
        parts.append(tidy(base, variables) ** power)
    return min(multiplied(number, *parts), shortest, key=size)


def simplify_quotient(formula: sp.Expr) -> sp.Expr:
    """Return one fraction such as (1 - p)/p, as chances are written, unless another form is much shorter."""
    shortest = tidy_exponentials(formula)
    if formula.has(sp.Function) or size(shortest) > Effort.SEARCH:
        return shortest
    above, below = numerator_denominator(formula)
    if below.is_number:
        return shortest
    if all(term.could_extract_minus_sign() for term in sp.Add.make_args(above)):
        above, below = -above, -below
    quotient = multiplied(tidy(above), 1 / tidy(below))
    # Bringing a term over the line repeats the denominator, which costs two names in 1 + 1/(R - 1).
    return quotient if size(quotient) <= size(shortest) + 2 else shortest


def is_clearly_shorter(other: sp.Expr, given: sp.Expr, share: float = 0.7) -> bool:
    """Return whether another form is under this share of the length, and so worth the given structure."""
    return size(other) < share * size(given)
