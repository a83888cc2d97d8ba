"""The checks of growth per head, of the return to the carrying capacity, and of the noise."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import sympy as sp

from derive._analyses.regulation.compute import RegulatedPopulation
from derive._analyses.regulation.compute.capacity import Capacity, NumericalCapacity, default_sample
from derive._analyses.regulation.compute.growth import PopulationGrowth, RandomStep
from derive._analyses.regulation.compute.variances import GrowthNoise, LogMoments
from derive._derivation import Check, checked
from derive._model import Reaction, rate
from derive._numerics.differences import numerical_derivative
from derive._numerics.evaluate import Evaluation, Number, Values, evaluate, holds, precise
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import (
    DIFFERENCES,
    FLOATS,
    Outcome,
    all_agree,
    attempt,
    is_close,
    verify_at_points,
)
from derive._sections.compound_distributions import matches_random_draws

_POINTS = 3
_FLUCTUATION = precise.mpf(10) ** -12  # relative; its square shows in 50 digits, and its cube is negligible


def check_regulation(regulated: RegulatedPopulation) -> list[Check]:
    """Return a check for each part that the population has."""
    growth, capacity, noise = regulated.growth, regulated.capacity, regulated.noise
    checks = [
        checked(_growth_gives_change(growth), "At random points, growth per head gives the whole change.")
    ]
    if capacity and capacity.symbolic:
        checks.append(
            checked(
                verify_at_points(partial(_returns_at, growth, capacity), _capacity_points(growth, capacity)),
                "A central difference at the equilibrium gives the same strength, stability and return time.",
            )
        )
    if capacity and regulated.numerical:
        claim = "At the default values, growth stops at the carrying capacity, and has the same slope there."
        checks.append(checked(attempt(_numbers_hold, growth, capacity, regulated.numerical), claim))
    if noise is None or regulated.log_moments is None:
        return checks
    if growth.step and growth.step.log_drift is not None:
        claim = "The mean and variance of the logarithm match many random draws, within their error."
        checks.append(checked(_logarithm_matches_draws(growth.step, growth.size), claim))
    points = list(_states(growth))
    return [
        *checks,
        checked(
            verify_at_points(partial(_variances_hold, growth, noise), points),
            "At random points, the variances are the sum of what each source of noise adds.",
        ),
        checked(
            verify_at_points(partial(_log_moments_hold, growth, noise, regulated.log_moments), points),
            "The drift and variance of the logarithm are those of a tiny random step, at random points.",
        ),
    ]


def _growth_gives_change(growth: PopulationGrowth) -> Outcome:
    x, where = growth.size, growth.system.facts.conditions
    rhs = growth.step.moments.mean[x] if growth.step else growth.population.rhs
    if growth.multiplier is None:
        return all_agree([(x * growth.rate, rhs)], where)
    from_rate = sp.exp(growth.rate, evaluate=False)
    return all_agree([(x * growth.multiplier, rhs), (from_rate, growth.multiplier)], where)


def _capacity_points(growth: PopulationGrowth, capacity: Capacity) -> list[Sample]:
    """Return random parameters at which K is a positive equilibrium, whether stable or not."""
    where = [*growth.system.facts.conditions, capacity.condition]
    where += [sp.Eq(equation, 0) for equation in capacity.implicit]
    symbols = sp.Tuple(growth.population.rhs, capacity.K, capacity.strength).free_symbols - {growth.size}
    points = list(sample_points(symbols, where, _POINTS))
    if not points and capacity.point:  # the equation of K is linear in no parameter
        return [point for point in capacity.point.samples if holds(capacity.condition, point)]
    return points


def _returns_at(growth: PopulationGrowth, capacity: Capacity, point: Sample) -> Outcome:
    """Return whether K is an equilibrium, and the derivative there gives the rest of the results."""
    x, is_map = growth.size, growth.system.is_map
    change = growth.population.rhs - x if is_map else growth.population.rhs
    at_capacity = {**point, x: evaluate(capacity.K, point)}
    strength = -numerical_derivative(change, x, at_capacity)
    scale = 1 + abs(strength)

    def equals(formula: sp.Expr, number: Number) -> bool:
        return is_close(evaluate(formula, at_capacity), number, DIFFERENCES, scale)

    if not equals(change / x, 0) or not equals(capacity.strength, strength):
        return False
    margin = min(strength, 2 - strength) if is_map else strength
    if abs(margin) <= DIFFERENCES * scale:  # on the boundary of stability, a difference cannot tell the side
        return True
    if holds(capacity.stable, point) == (margin < 0):
        return False
    return capacity.return_time is None or equals(1 / capacity.return_time, strength)


def _numbers_hold(growth: PopulationGrowth, capacity: Capacity, numbers: NumericalCapacity) -> Outcome:
    """Return whether Newton's step from the numerical K is nil, and a difference there gives its strength."""
    x, rhs = growth.size, growth.population.rhs
    change = rhs - x if growth.system.is_map else rhs
    values = {**(default_sample(capacity, growth.system) or {}), x: numbers.K}
    strength = -numerical_derivative(change, x, values)
    rounding = _FLUCTUATION * Evaluation(values).magnitude(change) / numbers.K  # of K, as the slope shows it
    beside = abs(evaluate(change, {**values, x: 1.1 * numbers.K})) / numbers.K
    if abs(strength) <= _FLUCTUATION * beside:  # a multiple root, at which a difference gives its own error
        return bool(abs(numbers.strength) <= FLOATS * beside)
    if abs(strength) * FLOATS <= rounding:
        return None
    outcomes = [
        is_close(numbers.K + evaluate(change, values) / strength, numbers.K),
        is_close(numbers.strength, strength),
    ]
    if numbers.return_time is not None:
        outcomes.append(is_close(numbers.return_time * strength, 1))
    if not capacity.symbolic:
        outcomes += [is_close(float(capacity.K), numbers.K), is_close(float(capacity.strength), strength)]
    return all(outcomes)


def _logarithm_matches_draws(step: RandomStep, x: sp.Symbol) -> Outcome:
    rules = step.moments.rules
    return matches_random_draws(
        rules.model,
        rules.draws,
        [sp.log(rules.next_values[x] / x)],
        [step.log_drift],
        sp.Matrix([step.environmental]),
        step.moments.facts.conditions,
    )


def _states(growth: PopulationGrowth) -> Iterator[Values]:
    """Yield random values of the parameters and of all species, which agree with the population's size."""
    model, x, meaning = growth.model, growth.size, growth.population.meaning
    symbols = {x, model._time, *model.species, *model.parameters}
    for point in sample_points(symbols, growth.system.facts.conditions, _POINTS):
        if meaning.is_Add:
            yield {**point, x: meaning.xreplace(point)}
        else:
            yield {**point, **{y: formula.xreplace(point) for y, formula in growth.system.eliminated.items()}}


def _variances_hold(growth: PopulationGrowth, noise: GrowthNoise, state: Values) -> Outcome:
    """Return whether σe² + σd²/N is the variance of growth per head, tallied source by source."""
    model, x = growth.model, growth.size
    N = evaluate(x, state)
    variances = [_declared_variance(growth, state)]
    if growth.step and growth.step.log_drift is not None:
        variances.append(evaluate(growth.step.environmental, state))
    else:
        variances += [_through_parameter(growth, parameter, state)[1] for parameter in model.noise]
        variances.append(_variance_of_draws(growth, state))
    if noise.demographic_origin == "reactions":
        for reaction in model.reactions:
            jump = _jump(growth.population.meaning, reaction)
            if jump != 0:
                variances.append(evaluate(jump**2 * rate(model, reaction), state) / N**2)
    derived = evaluate(noise.environmental, state) + evaluate(noise.demographic, state) / N
    return _equals_sum(derived, variances)


def _jump(meaning: sp.Expr, reaction: Reaction) -> sp.Expr:
    """Return the size of the products of a reaction, less that of its reactants."""
    none = dict.fromkeys(meaning.free_symbols, sp.S.Zero)
    after, before = (
        sp.Add(*(count * meaning.xreplace(none | {y: sp.S.One}) for y, count in side))
        for side in (reaction.products, reaction.reactants)
    )
    return after - before


def _declared_variance(growth: PopulationGrowth, state: Values) -> Number:
    environmental = evaluate(growth.model.environmental_noise or sp.S.Zero, state)
    demographic = evaluate(growth.model.demographic_noise or sp.S.Zero, state)
    return environmental**2 + demographic**2 / evaluate(growth.size, state)


def _variance_of_draws(growth: PopulationGrowth, state: Values) -> Number:
    """Return the variance of N[t+1]/N, without the part that declared demographic noise replaces."""
    if growth.step is None:
        return precise.zero
    x = growth.size
    variance = evaluate(growth.step.moments.variance[x] / x**2, state)
    if growth.model.demographic_noise is not None:
        variance -= evaluate(growth.step.demographic / x, state)
    return variance


def _log_moments_hold(
    growth: PopulationGrowth, noise: GrowthNoise, moments: LogMoments, state: Values
) -> Outcome:
    """Return whether the moments are those of tiny fluctuations, each up or down with even chances."""
    # Each entry of `effects` is a term of the drift and one of the variance.
    if growth.multiplier is None:
        relative_variance = evaluate(noise.environmental + noise.demographic / growth.size, state)
        effects = [(evaluate(growth.rate, state), 0)]
    elif growth.step and growth.step.log_drift is not None:
        relative_variance = _declared_variance(growth, state)
        effects = [(evaluate(growth.step.log_drift, state), evaluate(growth.step.environmental, state))]
    else:
        drawn = _variance_of_draws(growth, state) / evaluate(growth.multiplier, state) ** 2
        relative_variance = _declared_variance(growth, state) + drawn
        effects = [(evaluate(growth.rate, state), 0)]
        effects += [_through_parameter(growth, parameter, state) for parameter in growth.model.noise]
    effects.append(_two_point_moments(lambda u: precise.log(1 + u), relative_variance))
    drifts, variances = zip(*effects, strict=True)
    drift_holds = _equals_sum(evaluate(moments.drift, state), list(drifts))
    return drift_holds and _equals_sum(evaluate(moments.variance, state), list(variances))


def _through_parameter(
    growth: PopulationGrowth, parameter: sp.Symbol, state: Values
) -> tuple[Number, Number]:
    """Return what the noise on a parameter adds to the mean and to the variance of growth per head."""
    value = evaluate(parameter, state)
    unperturbed = evaluate(growth.rate, state)

    def change(u: Number) -> Number:
        return evaluate(growth.rate, {**state, parameter: value * (1 + u)}) - unperturbed

    return _two_point_moments(change, (evaluate(growth.model.noise[parameter], state) / value) ** 2)


def _two_point_moments(change: Callable[[Number], Number], variance: Number) -> tuple[Number, Number]:
    """Return the mean and the variance of change(u) for u = ±ε, scaled up to a u of the given variance."""
    up, down = change(_FLUCTUATION), change(-_FLUCTUATION)
    scale = variance / _FLUCTUATION**2
    return scale * (up + down) / 2, scale * ((up - down) / 2) ** 2


def _equals_sum(total: Number, terms: list[Number]) -> bool:
    """Return whether the terms add up to the total. Raise ArithmeticError if something is infinite."""
    tallied = precise.fsum(terms)
    if not precise.isfinite(total - tallied):
        raise ArithmeticError("a moment is infinite")
    return is_close(total, tallied, DIFFERENCES, scale=1 + max(map(abs, terms)))
