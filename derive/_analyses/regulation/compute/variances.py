"""Environmental and demographic variance, and what they do to the logarithm of population size."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import sympy as sp

from derive._algebra.rational import cancel, multiplied
from derive._algebra.tidy import tidy
from derive._analyses.regulation.compute.growth import PopulationGrowth
from derive._theory.conservation import linear_weights
from derive._theory.sde import NoiseSource, declares_noise, parameter_sources, reaction_sources
from derive._theory.system import full_system

DemographicOrigin = Literal["declared", "draws", "reactions"]


@dataclass(frozen=True)
class GrowthNoise:
    """Growth per head has the variance `environmental + demographic/N`."""

    environmental: sp.Expr
    demographic: sp.Expr
    demographic_origin: (
        DemographicOrigin | None
    )  # None if nothing gives that variance, which then counts as 0
    noisy_parameters: tuple[sp.Symbol, ...]  # those that growth depends on
    is_linear: bool  # in each of those parameters


@dataclass(frozen=True)
class LogMoments:
    """The mean and the variance of the change in log N, per unit of time or per generation."""

    drift: sp.Expr
    variance: sp.Expr
    is_exact: bool  # and not only to second order in the fluctuations


def growth_noise(growth: PopulationGrowth) -> GrowthNoise | None:
    """Return the variances of growth per head; None if the model gives no noise that can be derived."""
    model, x = growth.model, growth.size
    demographic, origin = _demographic_variance(growth)
    if origin is None and not declares_noise(model):
        return None
    sources = _parameter_noise(growth)
    environmental = _declared_variance(model.environmental_noise) + _variance_of(sources, x)
    if growth.step:
        environmental += growth.step.environmental
    parameters = tuple(source.parameter for source in sources if source.parameter is not None)
    is_linear = all(cancel(growth.rate.diff(parameter, 2)) == 0 for parameter in parameters)
    return GrowthNoise(environmental, demographic, origin, parameters, is_linear)


def _declared_variance(deviation: sp.Expr | None) -> sp.Expr:
    return sp.S.Zero if deviation is None else deviation**2


def _parameter_noise(growth: PopulationGrowth) -> list[NoiseSource]:
    """Return the noise that parameters give growth per head. The exact moments of a chain take none."""
    if growth.exact_log_drift is not None:
        return []
    sources = parameter_sources({growth.size: growth.rate}, growth.model.noise)
    return [source for source in sources if source.direction]


def _variance_of(sources: list[NoiseSource], x: sp.Symbol) -> sp.Expr:
    return sp.Add(*(multiplied(source.deviation, tidy(source.direction[x], [x])) ** 2 for source in sources))


def _demographic_variance(growth: PopulationGrowth) -> tuple[sp.Expr, DemographicOrigin | None]:
    if growth.model.demographic_noise is not None:
        return growth.model.demographic_noise**2, "declared"
    if growth.step:
        return growth.step.demographic, "draws"
    variance = _from_reactions(growth) if _reactions_are_events(growth) else None
    return (sp.S.Zero, None) if variance is None else (variance, "reactions")


def _reactions_are_events(growth: PopulationGrowth) -> bool:
    """Return whether each reaction is a random event, and no reduction or inexact total hides any."""
    model = growth.model
    if model.kind != "network" or growth.system.reduced:
        return False
    return all(total.exact for total in model.totals) and not any(r.net for r in model.reactions)


def _from_reactions(growth: PopulationGrowth) -> sp.Expr | None:
    """Return Σ jump² rate/N over the reactions, or None unless that depends on N alone."""
    model, x, meaning = growth.model, growth.size, growth.population.meaning
    weights = linear_weights(meaning, set(model.species))
    terms = []
    for source in reaction_sources(full_system(model)):
        jump = sum(weight * source.direction.get(y, 0) for y, weight in weights.items())
        terms.append(jump**2 * source.rate / x)
    # If N is a sum of species, the first of them is N less the others.
    first = next(iter(weights))
    variance = sp.Add(*terms).xreplace({**growth.system.eliminated, first: first + x - meaning})
    others = [y for y in model.species if y != x]
    if variance.has(*others):
        variance = cancel(variance)
    return None if variance.has(*others) else tidy(variance, [x])


def log_moments(growth: PopulationGrowth, noise: GrowthNoise) -> LogMoments:
    """Return the mean and the variance of the change in log N."""
    if growth.multiplier is None:
        return ito_moments(growth.rate, noise.environmental, noise.demographic / growth.size)
    return _in_generations(growth, growth.multiplier)


def ito_moments(mean: sp.Expr, *variances: sp.Expr) -> LogMoments:
    """Return the moments of log N from those of growth per head: the drift loses half of each variance."""
    losses = sp.Add(*(multiplied(-sp.S.Half, variance) for variance in variances))
    return LogMoments(mean + losses, sp.Add(*variances), is_exact=True)


def _in_generations(growth: PopulationGrowth, multiplier: sp.Expr) -> LogMoments:
    """Return the moments for a map or a chain.

    Declared variances are on the log scale already. Those of a chain's draws are of the step itself, and
    are divided by the squared multiplier. Noise on a parameter shifts the mean by its second derivative.
    """
    model, x, step = growth.model, growth.size, growth.step
    environmental = _declared_variance(model.environmental_noise)
    demographic = _declared_variance(model.demographic_noise) / x
    if step and step.log_drift is not None:
        declared = ito_moments(step.log_drift, environmental, demographic)
        return LogMoments(declared.drift, declared.variance + step.environmental, declared.variance == 0)
    if step:
        drawn = step.environmental
        if model.demographic_noise is None:
            drawn += step.demographic / x
        environmental += tidy(drawn / multiplier**2, [x])
    moments = ito_moments(growth.rate, environmental, demographic)
    sources = _parameter_noise(growth)
    shifts = [tidy(source.intensity * growth.rate.diff(source.parameter, 2) / 2, [x]) for source in sources]
    return LogMoments(moments.drift + sp.Add(*shifts), moments.variance + _variance_of(sources, x), False)
