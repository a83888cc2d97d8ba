"""The moments of a step against random draws, and the diffusion limit against the moments of a step."""

from __future__ import annotations

import sympy as sp

from derive._numerics.evaluate import evaluate, precise
from derive._numerics.sampling import Sample
from derive._numerics.verify import Outcome, claimed, is_close, verify_at_points
from derive._sections.compound_distributions import matches_random_draws
from derive._theory.chain import ChainLimit, StepMoments
from derive._theory.chain.limit import interior_points

_POPULATION = 10**12  # a correction of the order of its inverse square root is well within the tolerance
_TOLERANCE = 1e-4


def step_matches_draws(step: StepMoments) -> Outcome:
    """Return whether the mean changes, variances and covariances are those of many simulated steps."""
    model, rules = step.model, step.rules
    means = [x + change for x, change in step.mean_change.items()]
    covariance = sp.Matrix([list(row.values()) for row in step.covariance.values()])
    if list(covariance.diagonal()) != list(step.variance.values()):
        return False
    where = [*step.facts.conditions, *(sp.Eq(total.sum, total.value) for total in model.totals)]
    return matches_random_draws(
        model, rules.draws, list(rules.next_values.values()), means, covariance, where
    )


def limit_is_approached(limit: ChainLimit) -> Outcome:
    """Return whether the exact moments per unit of time are close to the limit's in a large population."""
    step = limit.step
    pairs = []
    for x, drift in limit.drift.items():
        pairs.append((_per_unit_time(limit, step.mean_change[x]) / limit.size, drift))
        for y, covariance in limit.covariance[x].items():
            pairs.append((_per_unit_time(limit, step.covariance[x][y]) / limit.size**2, covariance))
    multiple, name = limit.size.as_coeff_Mul()

    def is_near(point: Sample) -> Outcome:
        values = point | {name: _POPULATION / multiple}
        numbers = [(evaluate(exact, values), claimed(claim, values)) for exact, claim in pairs]
        if any(exact.imag or not precise.isfinite(exact) for exact, _ in numbers):
            return None
        return all(is_close(exact, claim, _TOLERANCE, scale=1) for exact, claim in numbers)

    formulas = [formula for pair in pairs for formula in pair]
    return verify_at_points(is_near, interior_points(formulas, list(limit.drift)))


def _per_unit_time(limit: ChainLimit, moment: sp.Expr) -> sp.Expr:
    """Return a moment of one step, in the scaled variables and parameters, times the steps in unit time."""
    in_series = moment.xreplace(limit.step.rules.eliminated).xreplace(dict(limit.series))
    return in_series.xreplace({x: x * limit.size for x in limit.drift}) * limit.time_unit
