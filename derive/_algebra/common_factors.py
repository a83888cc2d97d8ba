"""Sums of products, shortened by the factors that their terms share as written. Nothing is multiplied out."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import sympy as sp

from derive._algebra.rational import exponents_by_base, multiplied
from derive._algebra.simplify import is_clearly_shorter, simplify
from derive._algebra.surds import square_roots
from derive._limits import Effort
from derive._syntax.size import size


def common_factor(products: Sequence[sp.Expr]) -> sp.Expr:
    """Return the whole powers that stand in every product, all above the line or all below it."""
    first, *others = map(_whole_powers, products)
    shared = []
    for base, power in first.items():
        powers = [power, *(other.get(base, 0) for other in others)]
        if min(powers) > 0 or max(powers) < 0:
            shared.append(base ** min(powers, key=abs))
    numbers = {abs(product.as_coeff_Mul(rational=True)[0]) for product in products}
    return multiplied(numbers.pop() if len(numbers) == 1 else 1, *shared)


def _whole_powers(product: sp.Expr) -> dict[sp.Expr, int]:
    """Return the power of each factor but the number. A root or an exponential counts as a base."""
    powers = {}
    for base, exponent in exponents_by_base(product.as_coeff_mul()[1]).items():
        if exponent.is_Integer:
            powers[base] = int(exponent)
        else:
            powers[base**exponent] = 1
    return powers


def quotient(above: sp.Expr, below: sp.Expr) -> sp.Expr:
    """Return above/below, with like factors cancelled and no number multiplied into a bracket."""
    return multiplied(above, 1 / below)


def factored_sum(terms: Iterable[sp.Expr]) -> sp.Expr:
    """Return the sum with the factors of all its terms in front: β (p/a + q/b)."""
    listed = [term for term in terms if term != 0]
    if len(listed) < 2:
        return sp.Add(*listed)
    common = common_factor(listed)
    return multiplied(common, sp.Add(*(quotient(term, common) for term in listed)))


def short_sum(terms: Iterable[sp.Expr]) -> sp.Expr:
    """Return `factored_sum`, for terms that each mean something, unless another form is clearly shorter."""
    listed = [term for term in terms if term != 0]
    given = factored_sum(listed)
    if len(listed) < 2:
        return shortened(given) if _divides_by_fractions(given) else given
    other = shortened(given)
    if size(given) > Effort.SEARCH:
        other = min(other, _nested_sum(listed), key=size)
    return other if is_clearly_shorter(other, given) else given


def _divides_by_fractions(product: sp.Expr) -> bool:
    """Return whether a bracket below the line holds a fraction, as in 1/(d (c + b/d))."""
    brackets = [base for base, power in _whole_powers(product).items() if power < 0 and base.is_Add]
    return any(part.exp.is_negative for bracket in brackets for part in bracket.atoms(sp.Pow))


def _nested_sum(terms: Sequence[sp.Expr]) -> sp.Expr:
    """Return the sum by Horner's rule, taking first the factor whose bracket saves the most."""
    holders: dict[sp.Expr, list[int]] = defaultdict(list)
    for place, term in enumerate(terms):
        for base, power in _whole_powers(term).items():
            holders[base if power > 0 else 1 / base].append(place)
    shared = [factor for factor, places in holders.items() if len(places) > 1]
    if not shared:
        return sp.Add(*terms)
    best = max(shared, key=lambda factor: size(factor) * (len(holders[factor]) - 1))
    inside = [terms[place] for place in holders[best]]
    outside = [term for place, term in enumerate(terms) if place not in holders[best]]
    common = common_factor(inside)
    return multiplied(common, _nested_sum([quotient(term, common) for term in inside])) + _nested_sum(outside)


def shortened(formula: sp.Expr) -> sp.Expr:
    """Return `simplify` of a formula if that is shorter.

    One with many brackets is not even tried, nor one with a square root, which stands for a whole quantity.
    """
    if size(formula) > Effort.REWRITE or square_roots(formula):
        return formula
    brackets = formula.atoms(sp.Add)
    if not brackets or math.prod(len(bracket.args) for bracket in brackets) > Effort.MOST_TERMS:
        return formula
    return min(formula, simplify(formula, effort="thorough"), key=size)
