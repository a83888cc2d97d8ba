"""The results against sums over the chances of the law, and in a random environment against random draws."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import mpmath
import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra import distributions
from derive._analyses.branching.compute.process import BranchingProcess, Fate
from derive._derivation import Check, checked
from derive._limits import Effort
from derive._model import Distribution, default_values, symbols_in
from derive._numerics.evaluate import Number, Values, holds, required_float, solver_context
from derive._numerics.sampling import sample_points
from derive._numerics.verify import Outcome, all_passed, claimed_float, is_close, verify_at_points
from derive._sections.compound_distributions import matches_random_draws
from derive._theory.compound_distributions import conditional_draw

Chances = list[tuple[float, float]]
"""Each number of children with its chance."""

_TAIL = 1e-12  # the chance that a sum may leave out
_TOLERANCE = 1e-5  # at a double root, that tail moves the root by about its square root


def check_constant_environment(process: BranchingProcess, fate: Fate) -> list[Check]:
    """Return the check of every result against sums over the chances of the offspring law."""

    def matches(values: Values) -> Outcome:
        chances = _chances(process.law, values)
        root = fate.extinction_probability
        if root is not None and not _all_match([(root, _least_root(chances))], values):
            return False
        return _is_generating_function(process, chances, values) and _are_moments(
            process, fate, chances, values
        )

    known = process.on_parameters.conditions
    if isinstance(fate.extinction_probability, sp.Float):
        points: list[Values] = [default_values(process.model)]
    elif fate.supercritical in (sp.true, sp.false):
        points = _points(process.law, known, count=4)
    else:
        points = _points(process.law, [*known, fate.supercritical], count=2)
        points += _points(process.law, [*known, sp.Not(fate.supercritical)], count=2)
    claim = "The results match sums over the law's own chances, and a bisection for the root."
    return [checked(verify_at_points(matches, points), claim)]


def _points(law: Distribution, where: Sequence[Boolean], count: int) -> list[Values]:
    """Return random values of the law's parameters, with whole numbers for those that are counts."""
    counts = law.arguments[::2] if law.name == "Table" else distributions.arguments_as(law, "count")
    whole = {x: sp.Dummy(x.name, positive=True, integer=True) for x in symbols_in(*counts)}
    symbols = [whole.get(x, x) for x in symbols_in(*law.arguments)]
    conditions = [condition.xreplace(whole) for condition in where]
    points = sample_points(symbols, conditions, count if symbols else 1)
    return [point | {x: point[stand_in] for x, stand_in in whole.items()} for point in points]


def _chances(law: Distribution, values: Values) -> Chances:
    """Return the chances until the rest is negligible. Raise ArithmeticError if that takes too many."""
    outcomes = distributions.outcomes(law)
    if outcomes:
        return [(required_float(count, values), required_float(chance, values)) for count, chance in outcomes]
    in_numbers = Distribution(
        law.name, tuple(sp.Float(required_float(argument, values), 17) for argument in law.arguments)
    )
    k = sp.Dummy("k")
    mass = sp.lambdify(k, distributions.weight(in_numbers, k), "mpmath")
    chances, tail = [], 1.0
    for count in range(Effort.CANDIDATES):
        chance = float(mass(mpmath.mpf(count)))
        chances.append((float(count), chance))
        tail -= chance
        if tail < _TAIL:
            return chances
    raise ArithmeticError("the tail is too long")


def _power_series(chances: Chances, s: float) -> float:
    return math.fsum(chance * s**count for count, chance in chances)


def _all_match(pairs: Iterable[tuple[sp.Expr, float]], values: Values) -> bool:
    return all(is_close(claimed_float(claim, values), summed, _TOLERANCE, scale=1) for claim, summed in pairs)


def _is_generating_function(process: BranchingProcess, chances: Chances, values: Values) -> bool:
    claim, variable = process.generating_function, process.letters.variable
    return all(_all_match([(claim, _power_series(chances, s))], {**values, variable: s}) for s in (0.3, 0.9))


def _are_moments(process: BranchingProcess, fate: Fate, chances: Chances, values: Values) -> bool:
    """Return whether all that rests on the mean and the variance follows from the chances."""
    mean = math.fsum(count * chance for count, chance in chances)
    variance = math.fsum((count - mean) ** 2 * chance for count, chance in chances)
    pairs = [
        (process.mean, mean),
        (process.variance, variance),
        (process.demographic_variance, variance),
        (process.environmental_variance, 0.0),
    ]
    if fate.growth_rate is not None:
        pairs.append((sp.exp(fate.growth_rate), mean))
    if is_close(mean, 1, _TOLERANCE):  # too near to criticality to tell the side
        return _all_match(pairs, values)
    if fate.limit_variance is not None and mean > 1:
        # The limit is the sum of the children's own limits, divided by the mean.
        pairs.append(
            (fate.limit_variance, (mean * claimed_float(fate.limit_variance, values) + variance) / mean**2)
        )
    return _all_match(pairs, values) and holds(fate.supercritical, values) is not (mean < 1)


def _least_root(chances: Chances) -> float:
    """Return the end of the range from 0 on which f(s), summed from the chances, exceeds s."""
    if _power_series(chances, 0) == 0:
        return 0.0

    def side(s: Number) -> int:
        return 1 if s < 1 and _power_series(chances, float(s)) > s else -1

    return float(solver_context().findroot(side, (0, 1), solver="bisect", tol=_TAIL, verify=False))


def check_random_environment(process: BranchingProcess, fate: Fate) -> list[Check]:
    """Return the checks of the moments, the generating function and the growth rate."""

    def matches(values: Values) -> Outcome:
        chances = _chances(process.law, values)
        if fate.extinction_probability == 0 and _power_series(chances, 0) > 0:
            return False
        return _is_generating_function(process, chances, values)

    points = _points(
        process.law, [*process.on_parameters.conditions, *distributions.requirements(process.law)], count=2
    )
    checks = [
        checked(
            _two_families_match_draws(process),
            "The moments of two families of one generation match many random draws, within their error.",
        ),
        checked(verify_at_points(matches, points), "The generating function matches a sum over the chances."),
    ]
    if fate.growth_rate is not None:
        outcome = all_passed(
            [_rate_matches_draws(process, fate.growth_rate), _follows_from_rate(process, fate)]
        )
        claim = "The long-run growth rate matches many random environments, and its sign fits the verdict."
        checks.append(checked(outcome, claim))
    return checks


def _two_families_match_draws(process: BranchingProcess) -> Outcome:
    """Use that the environmental variance is the covariance of two families of one generation."""
    first = process.family
    second = conditional_draw(first.names, first.law, [])
    shared = process.environmental_variance
    covariance = sp.Matrix([[process.variance, shared], [shared, process.demographic_variance + shared]])
    return matches_random_draws(
        process.model,
        [*process.draws, second],
        [*first.variables, *second.variables],
        [process.mean, process.mean],
        covariance,
        process.facts.conditions,
    )


def _rate_matches_draws(process: BranchingProcess, rate: sp.Expr) -> Outcome:
    """Compare the rate with the mean logarithm of the factor in simulated environments."""
    values = default_values(process.model) if rate.is_Float else {}
    draws = [
        replace(draw, law=Distribution(draw.law.name, sp.Tuple(*draw.law.arguments).xreplace(values).args))
        for draw in process.draws
    ]
    formulas, means = [sp.log(distributions.mean(draws[-1].law))], [rate]
    if process.environmental_variance == 0:  # a verdict needs something that varies
        formulas += process.family.variables
        means.append(process.mean.xreplace(values))
    where = [] if rate.is_Float else process.facts.conditions
    return matches_random_draws(process.model, draws, formulas, means, None, where)


def _follows_from_rate(process: BranchingProcess, fate: Fate) -> Outcome:
    """Return whether growth is claimed just where the rate is positive, and no certain extinction there."""

    def fits(values: Values) -> Outcome:
        rate = claimed_float(fate.growth_rate, values)
        if abs(rate) < _TAIL:  # critical, but for rounding
            return True
        is_doomed = fate.extinction_probability is not None and not fate.extinction_probability.is_zero
        return holds(fate.supercritical, values) is not (rate < 0) and not (is_doomed and rate > 0)

    symbols = symbols_in(fate.growth_rate, fate.supercritical)
    return verify_at_points(fits, sample_points(symbols, process.on_parameters.conditions))
