"""Checks of a scaling limit, by evaluating the series and the exact jump moments at small steps."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping, Sequence
from itertools import product

import sympy as sp

from derive._algebra.rational import numerator_denominator
from derive._analyses.diffusion.compute.branches import ScalingBranch
from derive._analyses.diffusion.compute.scaling import ScalingLimit
from derive._derivation import Check, checked
from derive._model import symbols_in
from derive._numerics.evaluate import Evaluation, Number, evaluate, precise
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import Outcome, all_passed, claimed, equal_at, verify_at_points
from derive._theory.chain import ChainLimit

_STEPS = ("1e-8", "1e-14")  # the second leaves 20 digits in a sum of rates that go as 1/step²
_SHRINKAGE = 1e-3  # of an error between those steps; one of first order shrinks by 1e-6
_ROUNDING = 1e-18
_TINY_STEP = precise.mpf(10) ** -200  # at which the first term of a series is all of it
_ORDER_TOLERANCE = 0.01

_Moments = list[tuple[tuple[sp.Symbol, ...], sp.Expr]]
"""Each (x,) with its drift, and each (x, y) with its covariance."""


def check_limits(limits: Sequence[ScalingLimit], branches: Sequence[ScalingBranch]) -> list[Check]:
    """Return the checks of the published branches, each of which comes from one of the limits."""
    pairs = list(zip(limits, branches, strict=True))
    step = limits[0].general.step
    checks = [
        checked(
            all_passed(moments_converge(limit, branch) for limit, branch in pairs),
            "With the series put into the exact rates, the jump moments close in on the limit as {} shrinks.",
            step,
        )
    ]
    if any(branch.series for branch in branches):
        outcomes = [orders_match(branch.series, step, branch.lowest_order) for branch in branches]
        outcomes += [conditions_match(limit, branch) for limit, branch in pairs]
        claim = "At random points, each series has its lowest order"
        if any(branch.conditions for branch in branches):
            claim += ", and the conditions hold for its coefficients and for no others nearby"
        checks.append(checked(all_passed(outcomes), claim + "."))
    return checks


def check_chain_orders(limit: ChainLimit, branch: ScalingBranch) -> list[Check]:
    """Return the check of the lowest orders of a chain, whose series are written in its size."""
    if not branch.series:
        return []
    outcome = None
    _, size = limit.size.as_coeff_Mul()
    # The step can be told from the size only if that is one symbol, which no series held of itself.
    if size.is_Symbol and not sp.Tuple(*limit.model.scales.values()).has(size):
        step = sp.Dummy("step", positive=True)
        in_step = {p: series.xreplace({size: 1 / step}) for p, series in branch.series.items()}
        outcome = orders_match(in_step, step, branch.lowest_order)
    return [checked(outcome, "At random points, each series has its lowest order.")]


def moments_converge(limit: ScalingLimit, branch: ScalingBranch) -> Outcome:
    """Return whether the exact moments of the jumps close in on those of the branch as the step shrinks."""
    series = dict(branch.series) if limit.is_given else _with_further_terms(branch, limit.general.step)
    claims: _Moments = [((x,), branch.drift[x]) for x in limit.variables]
    claims += [((x, x), branch.variance[x]) for x in limit.variables]
    claims += [((x, y), branch.covariance[x][y]) for x, y in product(limit.variables, repeat=2)]

    def errors_shrink(point: Sample) -> bool:
        coarse, fine = (_errors(limit, series, claims, point, precise.mpf(step)) for step in _STEPS)
        return not any(
            after > _SHRINKAGE * before + _ROUNDING for before, after in zip(coarse, fine, strict=True)
        )

    rates = [jump.rate for jump in limit.process.jumps]
    symbols = symbols_in(*rates, *series.values(), *(claim for _, claim in claims), *limit.variables)
    return verify_at_points(errors_shrink, sample_points(symbols, limit.facts.conditions, 2))


def _with_further_terms(branch: ScalingBranch, step: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
    """Return the series that were found, each with a third term at random, which must make no difference."""
    series, draw = dict(branch.series), random.Random(0)
    for p, order in branch.lowest_order.items():
        series[p] += sp.Rational(draw.randint(20, 99), 50) * step ** (order + 2)
    return series


def _errors(
    limit: ScalingLimit, series: Mapping[sp.Symbol, sp.Expr], claims: _Moments, point: Sample, step: Number
) -> list[Number]:
    """Return how far each exact moment of the jumps is from its claimed limit, at one point and one step."""
    scaled_point = point | {limit.general.step: step}
    scaled = Evaluation(scaled_point)
    parameters = {p: scaled.of(formula) for p, formula in series.items()}
    counts = {x: scaled.of(x) / step for x in limit.variables}
    unscaled = Evaluation(scaled_point | parameters | counts)
    flows = [(dict(jump.change), unscaled.of(jump.rate)) for jump in limit.process.jumps]
    errors = []
    for species, claim in claims:
        first, last = species[0], species[-1]
        moving = [(change, rate) for change, rate in flows if first in change and last in change]
        terms = [math.prod(change[x] for x in species) * rate for change, rate in moving]
        errors.append(abs(precise.fsum(terms) * step ** len(species) - claimed(claim, scaled_point)))
    return errors


def orders_match(
    series: Mapping[sp.Symbol, sp.Expr], step: sp.Symbol, orders: Mapping[sp.Symbol, int]
) -> Outcome:
    """Return whether each series changes by 10^order when a tiny step is made ten times as large."""
    # Multiplied out, a series has no terms that would cancel in numbers.
    fractions = {p: numerator_denominator(formula) for p, formula in series.items()}

    def match_at(point: Sample) -> bool:
        smaller, larger = (Evaluation(point | {step: value}) for value in (_TINY_STEP, 10 * _TINY_STEP))
        for p, (above, below) in fractions.items():
            if above == 0:
                continue
            ratio = larger.of(above / below) / smaller.of(above / below)
            if p not in orders or abs(precise.log10(abs(ratio)) - float(orders[p])) > _ORDER_TOLERANCE:
                return False
        return True

    return verify_at_points(match_at, sample_points(symbols_in(*series.values()), count=1))


def conditions_match(limit: ScalingLimit, branch: ScalingBranch) -> Outcome:
    """Return whether the conditions vanish for the series' coefficients, but not if any one is moved."""
    solution, conditions = limit.solution, branch.conditions
    if not solution and not conditions:
        return True

    def all_vanish(values: Sample) -> Outcome:
        return all_passed(equal_at(condition, sp.S.Zero, values) for condition in conditions)

    def match_at(free: Sample) -> Outcome:
        met = free | {symbol: evaluate(formula, free) for symbol, formula in solution.items()}
        if any(all_vanish(met | {symbol: 2 * abs(met[symbol]) + 1}) for symbol in solution):
            return False
        return all_vanish(met)

    symbols = symbols_in(*conditions, *solution.values())
    return verify_at_points(match_at, sample_points(symbols, limit.facts.conditions, 1))
