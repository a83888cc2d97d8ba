"""Branching when all families of a generation share a random parameter (Smith and Wilkinson, 1969)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from derive._algebra import distributions
from derive._algebra.tidy import tidy
from derive._analyses.branching.compute.process import BranchingProcess, Fate
from derive._model import Distribution
from derive._numerics.evaluate import Values, float_value, real_value
from derive._numerics.quadrature import integral
from derive._theory.compound_distributions import ConditionalDraw, finite_mean

_CUTS = (-8, -2, 0, 2, 8, 100)  # standard deviations from the mean, so that no narrow density is missed
_TOLERANCES = (1e-13, 1e-8)  # a density that is infinite at an end of its range may allow only the second


@dataclass(frozen=True)
class RandomEnvironment:
    """The fate of a line, and the part of it that holds for all values of the parameters."""

    fate: Fate
    conditional_mean: sp.Expr  # of a family, for given values of the random parameters
    conditional_variance: sp.Expr
    growth_rate: sp.Expr | None  # the mean logarithm of the conditional mean, in closed form
    default_value: float | None  # of that rate
    extinction_probability: sp.Expr | None  # 0 or 1, where that is proved


def solve_random_environment(process: BranchingProcess) -> RandomEnvironment:
    """Return the fate of a line whose generations share random parameters, from the mean of log m."""
    facts = process.facts
    logarithm = sp.log(distributions.mean(process.family.law))
    rate = finite_mean(sp.expand_log(logarithm), process.environment, facts)
    rate = None if rate is None or rate.has(sp.I) else tidy(rate)

    values = process.defaults
    if values is None:
        number = None
    elif rate is None:
        number = _mean_by_quadrature(logarithm, process.environment, values)
    else:
        number = float_value(rate, values)

    extinction = _certain_outcome(process, rate)
    return RandomEnvironment(
        fate=_fate(process, rate, number, extinction),
        conditional_mean=distributions.mean(process.law),
        conditional_variance=tidy(distributions.variance(process.law)),
        growth_rate=rate,
        default_value=number,
        extinction_probability=extinction,
    )


def _certain_outcome(process: BranchingProcess, rate: sp.Expr | None) -> sp.Expr | None:
    """Return the extinction probability if it is 0 or 1 for all parameters, and otherwise None."""
    if process.is_never_childless:
        return sp.S.Zero
    # By Jensen's inequality, a mean of at most 1 leaves no positive rate.
    if process.facts.positive(process.mean - 1) is sp.false:
        return sp.S.One
    if rate is not None and process.facts.positive(rate) is sp.false:
        return sp.S.One
    return None


def _fate(
    process: BranchingProcess, rate: sp.Expr | None, number: float | None, extinction: sp.Expr | None
) -> Fate:
    """Return the results, with the rate at the default values if it has no closed form."""
    if rate is None and number is not None:
        rate = sp.Float(number)
        if extinction is None and number < 0:
            extinction = sp.Float(1)
    if extinction is sp.S.One:
        supercritical = sp.false
    else:
        supercritical = None if rate is None else process.facts.positive(rate)
    return Fate(rate, supercritical, extinction, limit_variance=None)


def _mean_by_quadrature(formula: sp.Expr, draws: Sequence[ConditionalDraw], values: Values) -> float | None:
    """Return the mean over one random parameter with a density; None for others, or if it is not accurate."""
    law = draws[0].law
    if len(draws) != 1 or law.name == "Table" or distributions.is_counting(law):
        return None
    (z,) = draws[0].variables
    normalisation, density = distributions.weight(law, z).as_independent(z, as_Add=False)
    scale, cuts = real_value(normalisation, values), _cuts(law, values)
    if scale is None or cuts is None:
        return None
    weighted = density * formula

    def integrand(x: float) -> float:
        height = real_value(weighted, {**values, z: x})
        return math.nan if height is None else float(scale * height)

    for tolerance in _TOLERANCES:
        mean = integral(integrand, cuts, tolerance)
        if mean is not None:
            return mean if abs(mean) > tolerance else 0.0  # its sign decides survival
    return None


def _cuts(law: Distribution, values: Values) -> list[float] | None:
    """Return the ends of the law's support, with some points around its mean between them."""
    mean = float_value(distributions.mean(law), values)
    deviation = float_value(sp.sqrt(distributions.variance(law)), values)
    if mean is None or not deviation:
        return None
    low, high = (float(end.xreplace(values)) for end in distributions.support(law))
    marks = [mean + distance * deviation for distance in _CUTS]
    return [low, *(mark for mark in marks if low < mark < high), high]
