"""The check of declared noise, against the random changes that its lines describe."""

from __future__ import annotations

from itertools import product

import sympy as sp

from derive._analyses.diffusion.compute.branches import ScalingBranch
from derive._derivation import Check, checked
from derive._model import Model, symbols_in
from derive._numerics.differences import derivative_of, numerical_derivative
from derive._numerics.evaluate import Evaluation, Number, evaluate, precise
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import DIFFERENCES, Outcome, claimed, is_close, verify_at_points
from derive._theory.system import System

_SHOCK = precise.mpf(10) ** -15  # the square root of the short time in which the environment changes


def check_declared_noise(system: System, branch: ScalingBranch) -> list[Check]:
    """Return the check of the covariance that the `noise` lines give."""
    claim = "At random points, the covariance equals that of the responses to small shifts."
    return [checked(responses_match(system, branch), claim)]


def responses_match(system: System, branch: ScalingBranch) -> Outcome:
    """Return whether the covariance is that of the changes which the noises make in a short time."""
    model, variables = system.model, system.variables
    growth = [sigma for sigma in (model.environmental_noise, model.demographic_noise) if sigma is not None]
    formulas = [*system.equations.values(), *system.eliminated.values(), *model.noise.values(), *growth]

    def match_at(free: Sample) -> bool:
        point = free | {x: evaluate(formula, free) for x, formula in system.eliminated.items()}
        at = Evaluation(point)
        responses = [_response(system, parameter, point) for parameter in model.noise]
        for x, y in product(variables, repeat=2):
            measured = _variance_of_growth(model, x, at) if x == y else precise.zero
            scale = abs(measured)
            for change, magnitude in responses:
                measured += change[x] * change[y]
                scale += magnitude[x] * magnitude[y]
            claims = {branch.covariance[x][y], branch.variance[x]} if x == y else {branch.covariance[x][y]}
            if not all(is_close(claimed(claim, point), measured, DIFFERENCES, scale) for claim in claims):
                return False
        return True

    symbols = symbols_in(*formulas, *variables, *model.noise)
    return verify_at_points(match_at, sample_points(symbols, model._conditions, 3))


def _response(
    system: System, parameter: sp.Symbol, point: Sample
) -> tuple[dict[sp.Symbol, Number], dict[sp.Symbol, Number]]:
    """Return how one standard deviation of a parameter changes each equation, by finite differences.

    With it comes the magnitude of what is differenced, which sets the error of that change.
    """
    at = Evaluation(point)
    deviation = at.of(system.model.noise[parameter])
    change, magnitude = {}, {}
    for x, rhs in system.equations.items():
        change[x] = deviation * numerical_derivative(rhs, parameter, point)
        magnitude[x] = abs(change[x]) + abs(deviation) * at.magnitude(rhs) / (abs(at.of(parameter)) or 1)
    return change, magnitude


def _variance_of_growth(model: Model, x: sp.Symbol, at: Evaluation) -> Number:
    """Return the variance per unit of time that environmental and demographic noise give one species."""
    population, variance = at.of(x), precise.zero
    if model.environmental_noise is not None:
        # All individuals share one growth rate, which is higher or lower with even chances.
        shift = at.of(model.environmental_noise) * _SHOCK
        good, bad = population * precise.exp(shift), population * precise.exp(-shift)
        variance += ((good - bad) / (2 * _SHOCK)) ** 2
    if model.demographic_noise is not None:
        # Each individual adds ±σ on its own, so that their generating functions multiply.
        deviation = at.of(model.demographic_noise)

        def generating_function(theta: Number) -> Number:
            return precise.cosh(theta) ** population

        variance += deviation**2 * derivative_of(generating_function, 0, order=2)
    return variance
