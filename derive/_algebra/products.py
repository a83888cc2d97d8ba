"""Short forms that are products and quotients, as variances and chances are written."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra.exponentials import tidy_exponentials
from derive._algebra.rational import factors, multiplied, numerator_denominator
from derive._algebra.tidy import tidy
from derive._syntax.size import size

_LONGEST = 60


def factored(formula: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    """As a product such as x (1 - x), unless another form is shorter."""
    other = tidy_exponentials(formula, variables)
    if formula.has(sp.exp) or size(other) > _LONGEST:
        return other
    number, found = factors(formula)
    parts = []
    for base, power in found:
        steady = base.as_independent(*variables, as_Add=True)[0] if base.has(*variables) else sp.S.Zero
        if steady.could_extract_minus_sign():
            base, number = -base, number * (-1) ** power
        parts.append(tidy(base, variables) ** power)
    return min(multiplied(number, *parts), other, key=size)


def quotient(formula: sp.Expr) -> sp.Expr:
    """By preference one fraction: (1 - p)/p, or R/(R - 1)."""
    shortest = tidy_exponentials(formula)
    if formula.has(sp.Function) or size(shortest) > _LONGEST:
        return shortest
    above, below = numerator_denominator(formula)
    sign = -1 if all(term.could_extract_minus_sign() for term in sp.Add.make_args(above)) else 1
    whole = multiplied(tidy(sign * above), 1 / tidy(sign * below))
    return whole if not below.is_number and size(whole) <= size(shortest) + 2 else shortest
