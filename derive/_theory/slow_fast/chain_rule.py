"""The slow flow as a quotient: how fast a conserved sum changes, over how it varies along the manifold.

This is how rapid buffering is written, as in (j - g C)/(1 + b K/(K + C)²). Multiplied out, the same
formula can fill a page.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra.rational import is_zero, multiplied
from derive._theory.slow_fast.forms import RateForms
from derive._theory.slow_fast.manifold import SlowManifold


def change_of_sum(manifold: SlowManifold, conserved: sp.Expr, forms: RateForms) -> sp.Expr:
    """Return the rate at which the slow terms change a sum that the fast system conserves."""
    terms = []
    for x, rhs in manifold.slow_fast.terms(1).items():
        terms += [conserved.diff(x) * term for term in sp.Add.make_args(rhs)]
    return forms.sum([manifold.restrict(term) for term in sp.Add.make_args(sp.Add(*terms))])


def chain_rule_quotients(manifold: SlowManifold, forms: RateForms) -> dict[sp.Symbol, sp.Expr]:
    """Return dx/dt for each slow variable that the fast system moves, if one or two sums determine it."""
    if manifold.graph.implicit or manifold.slow_fast.has_delay:
        return {}
    sums_by_variables: dict[tuple[sp.Symbol, ...], list[sp.Expr]] = {}
    for conserved in manifold.conserved_sums:
        if conserved.has(*manifold.fast):
            variables = tuple(x for x in manifold.slow if manifold.restrict(conserved).has(x))
            sums_by_variables.setdefault(variables, []).append(conserved)
    odes: dict[sp.Symbol, sp.Expr] = {}
    for variables, sums in sums_by_variables.items():
        if len(variables) == len(sums) <= 2:
            odes |= _from_sums(manifold, variables, sums, forms)
    return odes


def _from_sums(
    manifold: SlowManifold, variables: Sequence[sp.Symbol], sums: Sequence[sp.Expr], forms: RateForms
) -> dict[sp.Symbol, sp.Expr]:
    """Return dx/dt for one or two variables from as many sums, by Cramer's rule; none if it is singular."""
    if not sums[0].has(variables[0]):
        sums = sums[::-1]
    changes, derivatives = [], []
    for conserved, own in zip(sums, variables, strict=True):
        weight = conserved.diff(own) or 1  # dividing by it gives the textbook's 1 + … below the line
        terms = [term / weight for term in sp.Add.make_args(conserved)]
        changes.append(change_of_sum(manifold, sp.Add(*terms), forms))
        derivatives.append([_derivative(manifold, terms, x, forms) for x in variables])
    if len(variables) == 1:
        numerators, determinant = changes, derivatives[0][0]
    else:
        (a, b), (c, d) = derivatives
        f, g = changes
        numerators, determinant = [d * f - b * g, a * g - c * f], a * d - b * c
    if is_zero(determinant):
        return {}
    return {x: multiplied(above, 1 / determinant) for x, above in zip(variables, numerators, strict=True)}


def _derivative(manifold: SlowManifold, terms: Sequence[sp.Expr], x: sp.Symbol, forms: RateForms) -> sp.Expr:
    """Return the derivative of a sum along the manifold, with one term for each of its species."""
    return sp.Add(*(forms.rate(manifold.restrict(term).diff(x)) for term in terms))
