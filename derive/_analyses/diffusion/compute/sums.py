"""The terms of a drift or a variance, added up as they would be by hand."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import sympy as sp

from derive._algebra.rational import cancel, coefficients, multiplied
from derive._algebra.simplify import simplify_product
from derive._algebra.tidy import tidy
from derive._limits import Effort, Shown
from derive._syntax.size import size

_WORTH_OF_MECHANISMS = 1.3  # a sum that shows each reaction may be so many times as long as the shortest form


def sum_by_mechanism(parts: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> sp.Expr:
    """Return the sum, reaction by reaction or with like terms joined, unless another form is far shorter."""
    parts = [part for part in parts if part != 0]
    mechanisms = [_as_mechanism(part, variables) for part in parts]
    by_reaction = sp.Add(*mechanisms)
    if len(parts) <= 1:
        return by_reaction
    plain = min(by_reaction, _like_terms_joined(sp.Add.make_args(by_reaction), variables), key=size)
    shortest = _multiplied_out(parts, mechanisms, variables)
    cancelled = cancel(by_reaction)
    # A covariance matrix has many entries, so that in several variables only the short ones are factored.
    worth_factoring = Effort.SEARCH if len(variables) == 1 else Effort.SHORT
    if size(cancelled) < size(plain) or size(cancelled) <= worth_factoring:
        shortest = min(shortest, _unnested(simplify_product(cancelled, variables)), key=size)
    if size(plain) <= max(size(shortest) + 1, _WORTH_OF_MECHANISMS * size(shortest)):
        return plain
    return shortest


def _as_mechanism(part: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    """Return a product if its brackets are counts, such as N - x. Any other polynomial is multiplied out."""
    form = _unnested(simplify_product(part, variables))
    bracketed = [term for bracket in form.atoms(sp.Add) - {form} for term in bracket.args]
    is_mixed = any(term.has(*variables) and term.free_symbols - set(variables) for term in bracketed)
    if is_mixed and coefficients(part, variables):
        return sp.Add(*_by_power(part, variables))
    return form


def _multiplied_out(
    parts: Sequence[sp.Expr], mechanisms: Sequence[sp.Expr], variables: Sequence[sp.Symbol]
) -> sp.Expr:
    """Return the sum with one term for each monomial. A part that is no polynomial stays as its mechanism."""
    polynomials, others = [], []
    for part, mechanism in zip(parts, mechanisms, strict=True):
        if coefficients(part, variables) is None:
            others.append(mechanism)
        else:
            polynomials.append(part)
    return _like_terms_joined([*_by_power(sp.Add(*polynomials), variables), *others], variables)


def _by_power(polynomial: sp.Expr, variables: Sequence[sp.Symbol]) -> list[sp.Expr]:
    groups = coefficients(polynomial, variables) or {}
    return [multiplied(tidy(c), *map(sp.Pow, variables, powers)) for powers, c in groups.items()]


def _like_terms_joined(terms: Iterable[sp.Expr], variables: Sequence[sp.Symbol]) -> sp.Expr:
    """Return one term for each function of the state, with the minus sign of a sum of losses in front."""
    weights: dict[sp.Expr, sp.Expr] = {}
    for term in terms:
        weight, function = term.as_independent(*variables, as_Add=False)
        weights[function] = weights.get(function, sp.S.Zero) + weight
    joined = []
    for function, weight in weights.items():
        sign = -1 if all(part.as_coeff_Mul()[0] < 0 for part in sp.Add.make_args(weight)) else 1
        joined.append(multiplied(sign, tidy(sign * weight), function))
    return sp.Add(*joined)


def _unnested(formula: sp.Expr) -> sp.Expr:
    """Return a x (b - x) + c x in place of x (a (b - x) + c), so that no bracket is within a bracket."""
    if formula.is_Add:
        return sp.Add(*map(_unnested, formula.args))
    brackets = [factor for factor in sp.Mul.make_args(formula) if factor.atoms(sp.Add)]
    if len(brackets) != 1:
        return formula
    (bracket,) = brackets
    is_nested = bracket.is_Add and len(bracket.atoms(sp.Add)) > 1
    if not is_nested or len(bracket.args) > Shown.IN_FULL:  # each term repeats the other factors
        return formula
    others = [factor for factor in formula.args if factor != bracket]
    return sp.Add(*(multiplied(*others, term) for term in bracket.args))
