"""One population's growth, its carrying capacity and its noise, put together."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from derive._analyses.regulation.compute.capacity import (
    Capacity,
    NumericalCapacity,
    at_default_values,
    carrying_capacity,
    in_names,
)
from derive._analyses.regulation.compute.growth import PopulationGrowth, population_growth
from derive._analyses.regulation.compute.variances import GrowthNoise, LogMoments, growth_noise, log_moments
from derive._errors import NotApplicable, TooLarge
from derive._model import Model
from derive._theory.choice import AmbiguousEquilibrium, At

__all__ = ["NumericalCapacity", "RegulatedPopulation", "in_names", "regulate"]


@dataclass(frozen=True, eq=False)
class RegulatedPopulation:
    """A population with a carrying capacity, which may be too large to find, with noise, or with both."""

    growth: PopulationGrowth
    capacity: Capacity | None
    is_ambiguous: bool  # there is no capacity only because no equilibrium is the obvious one
    refusal: str  # why the capacity was not found, if the equation is too large for that
    numerical: NumericalCapacity | None
    noise: GrowthNoise | None
    log_moments: LogMoments | None  # None if the only noise is that of reactions, and is not derived

    @property
    def environmental_variance(self) -> sp.Expr | None:
        if self.noise:
            return self.noise.environmental
        return sp.S.Zero if self.log_moments else None

    @property
    def demographic_variance(self) -> sp.Expr | None:
        """None if the model has reactions whose noise is left out."""
        variance = self.noise.demographic if self.noise else sp.S.Zero
        return None if variance == 0 and self.growth.model.reactions else variance


def regulate(model: Model, at: At | None) -> RegulatedPopulation:
    """Return all that `regulation` derives. Raise NotApplicable if there is neither a capacity nor noise."""
    growth = population_growth(model)
    noise = growth_noise(growth)
    capacity, is_ambiguous, refusal = None, False, ""
    try:
        capacity = carrying_capacity(model, growth, at)
    except NotApplicable as reason:
        if at is not None or noise is None:
            raise
        is_ambiguous = isinstance(reason, AmbiguousEquilibrium)
    except TooLarge as reason:
        refusal = str(reason)
    if noise:
        moments = log_moments(growth, noise)
    elif model.reactions:
        moments = None
    else:
        moments = LogMoments(growth.rate, sp.S.Zero, is_exact=True)
    numerical = at_default_values(capacity, growth.system) if capacity else None
    return RegulatedPopulation(growth, capacity, is_ambiguous, refusal, numerical, noise, moments)
