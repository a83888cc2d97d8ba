"""Density regulation of one population: K, its strength, the return time, and noise on the log scale."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.regulation.checks import check_regulation
from derive._analyses.regulation.compute import NumericalCapacity, in_names, regulate
from derive._analyses.regulation.explain import explain_regulation
from derive._derivation import Result
from derive._errors import NotApplicable, TooLarge
from derive._model import Model
from derive._sections.logistic import explain_logistic
from derive._theory.chain import chain_rules
from derive._theory.choice import At
from derive._theory.population import reproduces_itself


@dataclass(frozen=True, kw_only=True, eq=False)
class Regulation(Result, command="regulation"):
    """How the growth of `variable` depends on its density, and how it varies by chance."""

    variable: sp.Expr
    growth_rate: sp.Expr
    multiplier: sp.Expr | None
    K: sp.Expr | None
    implicit: tuple[sp.Expr, ...]  # vanishes at K, if that has no formula
    strength: sp.Expr | None
    return_time: sp.Expr | None
    condition: Boolean
    environmental_variance: sp.Expr | None
    demographic_variance: sp.Expr | None
    log_drift: sp.Expr | None
    log_variance: sp.Expr | None
    symbolic: bool  # False if K, the strength and the return time hold at the default values only
    numerical: NumericalCapacity | None


def is_relevant(model: Model) -> bool:
    """Return whether a report should try this: not for a fed pool, nor for types within a fixed total."""
    if model.kind != "chain":
        return reproduces_itself(model)
    try:
        return not chain_rules(model).ceilings
    except (NotApplicable, TooLarge):
        return False


def regulation(model: Model, *, at: At | None = None) -> Regulation:
    """Return the growth of the model's one population, its return to the equilibrium `at`, and its noise."""
    regulated = regulate(model, at)
    growth, capacity, moments = regulated.growth, regulated.capacity, regulated.log_moments
    named = None
    if capacity and capacity.fit:
        named = in_names(explain_logistic(capacity.fit).named, growth.size)
    return Regulation(
        _subject=growth.model,
        _sections=explain_regulation(regulated, named, check_regulation(regulated)),
        variable=growth.population.meaning,
        growth_rate=growth.rate,
        multiplier=growth.multiplier,
        K=capacity.K if capacity else None,
        implicit=capacity.implicit if capacity else (),
        strength=capacity.strength if capacity else None,
        return_time=capacity.return_time if capacity else None,
        condition=capacity.condition_for_results if capacity else sp.true,
        environmental_variance=regulated.environmental_variance,
        demographic_variance=regulated.demographic_variance,
        log_drift=moments.drift if moments else None,
        log_variance=moments.variance if moments else None,
        symbolic=capacity is None or capacity.symbolic,
        numerical=regulated.numerical,
    )
