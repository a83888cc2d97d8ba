"""The checks of a logistic form, and of the effects of the parameters on its r and K."""

from __future__ import annotations

from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._derivation import Check, checked
from derive._limits import Shown
from derive._numerics.evaluate import holds, real_part
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import Outcome, agree, all_passed, attempt, claimed, verdict, verify_at_points
from derive._sections.sensitivity import DirectionClaim, Neighbourhood, directions_hold
from derive._syntax.size import size
from derive._theory.logistic import LogisticFit, Trend


def check_fit(fit: LogisticFit) -> list[Check]:
    """Return the checks of the constants, of the condition and of the effects."""
    form = fit.form
    symbols = form.rhs(fit.population.size).free_symbols
    points = list(sample_points(symbols, fit.facts.conditions, count=3))
    checks = [
        checked(
            agree(form.rhs(fit.population.size), fit.population.rhs, fit.facts.conditions),
            "With these constants the form equals the model's equation at random points.",
        )
    ]
    if form.condition is not sp.true:
        outcome = verify_at_points(partial(_falls_through_capacity, fit), points)
        checks.append(
            checked(outcome, "Where the condition holds, growth falls through zero at the capacity.")
        )
    if any(is_informative(trend) for pair in fit.trends.values() for trend in pair):
        claim = "At random parameters, a small step in each moves the constants the way that is stated."
        checks.append(checked(_trends_hold(fit, points), claim))
    return checks


def is_informative(trend: Trend) -> bool:
    """Return whether there is a direction to state, or a condition for rising that is short enough."""
    if trend.rises_if is None:
        return trend.direction != "depends"
    return size(trend.rises_if) <= Shown.INLINE


def _falls_through_capacity(fit: LogisticFit, point: Sample) -> Outcome:
    """Return whether K is positive, and the model's own equation grows just below it and declines above."""
    population = fit.population
    change = population.rhs - population.size if population.system.is_map else population.rhs
    K = real_part(claimed(fit.form.K, point))
    if K <= 0:
        return False
    with_capacity = Neighbourhood({**point, population.size: K})
    sign = with_capacity.local_sign(change, population.size)
    return None if sign == 0 else sign < 0


def _trends_hold(fit: LogisticFit, points: list[Sample]) -> Outcome:
    claims, conditional = [], []
    for parameter, trends in fit.trends.items():
        for constant, trend in zip((fit.form.r, fit.form.K), trends, strict=True):
            if trend.direction != "depends":
                claims.append(DirectionClaim(constant, parameter, trend.direction))
            elif is_informative(trend):
                conditional += [
                    attempt(_rises_just_if, trend.rises_if, constant, parameter, p) for p in points
                ]
    outcomes = []
    if claims:
        outcomes.append(directions_hold(claims, points))
    if conditional:
        outcomes.append(verdict(conditional))
    return all_passed(outcomes) if outcomes else None


def _rises_just_if(condition: Boolean, constant: sp.Expr, parameter: sp.Symbol, point: Sample) -> Outcome:
    is_claimed = holds(condition, point)
    sign = Neighbourhood(point).local_sign(constant, parameter)
    if is_claimed is None or sign == 0:
        return None
    return is_claimed == (sign > 0)
