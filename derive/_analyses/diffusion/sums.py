"""The terms of a drift or a variance, added up as they would be by hand."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import sympy as sp

from derive._algebra.products import factored
from derive._algebra.rational import cancel, coefficients, multiplied
from derive._algebra.tidy import tidy
from derive._syntax.size import size

# Names and numbers in a sum that is tidied as a whole although nothing cancels, in one variable and in more.
_LONGEST_TIDIED = (60, 10)


def written(parts: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> sp.Expr:
    """The sum, reaction by reaction or with like terms joined, unless another form is clearly shorter."""
    parts = [part for part in parts if part != 0]
    apart = [_by_mechanism(part, variables) for part in parts]
    by_reaction = sp.Add(*apart)
    if len(parts) < 2:
        return by_reaction
    whole = [part for part in parts if coefficients(part, variables) is not None]
    by_power = _powers(sp.Add(*whole), variables)
    by_power += [form for part, form in zip(parts, apart, strict=True) if part not in whole]
    plain = min(by_reaction, _joined(sp.Add.make_args(by_reaction), variables), key=size)
    others, cancelled = [_joined(by_power, variables)], cancel(by_reaction)
    if size(cancelled) < size(plain) or size(cancelled) <= _LONGEST_TIDIED[len(variables) > 1]:
        others.append(_unnested(factored(cancelled, variables)))
    shortest = min(others, key=size)
    return plain if size(plain) <= max(size(shortest) + 1, 1.3 * size(shortest)) else shortest


def _by_mechanism(part: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    """A product whose brackets are counts, such as N - x. Any other polynomial is multiplied out."""
    form = _unnested(factored(part, variables))
    inner = (term for bracket in form.atoms(sp.Add) - {form} for term in bracket.args if term.has(*variables))
    is_mixed = any(term.free_symbols - set(variables) for term in inner)
    return sp.Add(*_powers(part, variables)) if is_mixed and coefficients(part, variables) else form


def _powers(polynomial: sp.Expr, variables: Sequence[sp.Symbol]) -> list[sp.Expr]:
    groups = coefficients(polynomial, variables) or {}
    return [multiplied(tidy(c), *map(sp.Pow, variables, powers)) for powers, c in groups.items()]


def _joined(terms: Iterable[sp.Expr], variables: Sequence[sp.Symbol]) -> sp.Expr:
    """One term for each function of the state, with the minus sign of a sum of losses in front."""
    weights: dict[sp.Expr, sp.Expr] = {}
    for term in terms:
        weight, shape = term.as_independent(*variables, as_Add=False)
        weights[shape] = weights.get(shape, sp.S.Zero) + weight
    joined = []
    for shape, weight in weights.items():
        sign = -1 if all(part.as_coeff_Mul()[0] < 0 for part in sp.Add.make_args(weight)) else 1
        joined.append(multiplied(sign, tidy(sign * weight), shape))
    return sp.Add(*joined)


def _unnested(formula: sp.Expr) -> sp.Expr:
    """a x (b - x) + c x in place of x (a (b - x) + c): no bracket within a bracket."""
    sums = [factor for factor in sp.Mul.make_args(formula) if factor.atoms(sp.Add)]
    if formula.is_Add:
        return sp.Add(*map(_unnested, formula.args))
    if len(sums) != 1 or not sums[0].is_Add or len(sums[0].atoms(sp.Add)) == 1 or len(sums[0].args) > 3:
        return formula
    others = [factor for factor in formula.args if factor != sums[0]]
    return sp.Add(*(multiplied(*others, term) for term in sums[0].args))
