"""Means over one step of a chain, given the present generation."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.exponentials import gathered
from derive._algebra.facts import Facts
from derive._algebra.simplify import simplify_product
from derive._model import Model, Shifted, Table, Total, cached, eliminations
from derive._syntax.size import size
from derive._theory.chain.rules import ChainRules, chain_rules
from derive._theory.compound_distributions import (
    compound_moments,
    finite_mean,
    finite_variance_condition,
    total_variance,
    variables_of,
)

# The share of a product's length at which another form replaces it. Brackets within brackets read worse.
_FLAT_SHARE = 0.72
_NESTED_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class StepMoments:
    """The moments of each species' next value, given the present generation."""

    rules: ChainRules
    mean: Table[sp.Expr]
    mean_change: Table[sp.Expr]
    variance: Table[sp.Expr]
    covariance: Table[Table[sp.Expr]]
    demographic: Table[sp.Expr]  # the mean of the variance for given random parameters
    environmental: Table[sp.Expr]  # the variance, over the random parameters, of the mean
    finite_if: Boolean
    facts: Facts  # those of the rules, and `finite_if`

    @property
    def model(self) -> Model:
        return self.rules.model

    @property
    def is_autonomous(self) -> bool:
        """Whether the moments depend on the present generation alone: on no earlier one, and not on time."""
        return not sp.Tuple(*self.mean.values(), *self.variance.values()).has(Shifted, self.model._time)


@cached
def step_moments(model: Model) -> StepMoments:
    """Return the means and covariances of one step. Raise NotApplicable if they are unknown or infinite."""
    rules, species = chain_rules(model), model.species
    moments = compound_moments(list(rules.next_values.values()), rules.environment, rules.individual)
    finite_if = finite_variance_condition(moments, rules.draws, rules.facts)

    def by_species(formulas: Iterable[sp.Expr]) -> Table[sp.Expr]:
        short = [short_with_totals(formula, model.totals, species) for formula in formulas]
        return Table(zip(species, short, strict=True))

    mean = by_species(moments.mean)
    demographic = by_species(moments.demographic.diagonal())
    environmental = by_species(moments.environmental.diagonal())
    variance = Table((x, total_variance(demographic[x], environmental[x], species)) for x in species)
    rows = [by_species(row) for row in moments.covariance.tolist()]
    return StepMoments(
        rules=rules,
        mean=mean,
        mean_change=by_species(mean[x] - x for x in species),
        variance=variance,
        covariance=Table((x, Table({**row, x: variance[x]})) for x, row in zip(species, rows, strict=True)),
        demographic=demographic,
        environmental=environmental,
        finite_if=finite_if,
        facts=rules.facts.given(finite_if),
    )


def short_with_totals(formula: sp.Expr, totals: Sequence[Total], variables: Sequence[sp.Symbol]) -> sp.Expr:
    """Return a short form, which uses the totals only where they shorten it.

    A product such as n p (1 - p) stays as it is, unless much cancels.
    """
    with_values = formula.xreplace({total.sum: total.value for total in totals})
    forms = dict.fromkeys([formula, with_values, with_values.xreplace(eliminations(totals))])
    shortest = min((simplify_product(form, variables) for form in forms), key=size)
    is_nested = any(term.has(sp.Add) for bracket in shortest.atoms(sp.Add) for term in bracket.args)
    share = _NESTED_SHARE if is_nested else _FLAT_SHARE
    if formula.is_Mul and size(shortest) > share * size(formula):
        return gathered(formula)
    return shortest


def expected(model: Model, formula: sp.Expr) -> sp.Expr | None:
    """Return the mean, given the present, of a formula in the next values `Shifted(x, 1)`.

    Return None unless a closed form is found and proved finite.
    """
    rules = chain_rules(model)
    next_values = {Shifted(x, 1): next_value for x, next_value in rules.next_values.items()}
    in_draws = formula.xreplace(variables_of(rules.environment) | next_values)
    in_draws = in_draws.replace(sp.log, lambda argument: _logarithm(argument, model.species))
    return finite_mean(in_draws, rules.draws, rules.facts)


def _logarithm(argument: sp.Expr, species: Sequence[sp.Symbol]) -> sp.Expr:
    """Return the logarithm of a product as a sum, which holds where no species is zero."""
    positive = {x: sp.Dummy(positive=True) for x in species if x.is_nonnegative}
    expanded = sp.expand_log(sp.log(argument.xreplace(positive)))
    return expanded.xreplace({stand_in: x for x, stand_in in positive.items()})
