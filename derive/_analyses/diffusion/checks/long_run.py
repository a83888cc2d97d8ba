"""Checks of the results on a one-dimensional diffusion, by differentiation and by quadrature."""

from __future__ import annotations

import sympy as sp

from derive._algebra.facts import Facts
from derive._analyses.diffusion.checks.ends import ends_match
from derive._analyses.diffusion.compute.long_run import LeftOpen
from derive._derivation import Check, checked
from derive._numerics.evaluate import evaluate, float_value, real_part
from derive._numerics.quadrature import integral
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import Outcome, agree
from derive._theory.diffusion_1d import Absorption, Diffusion1D, Interval, LongRun, StationaryDensity

_END_TOLERANCE = 1e-6  # of a probability at an end, where a large number stands for infinity
_MASS_TOLERANCE = 1e-5
_MISSED_PEAK = 1e-3  # a smaller mass is what quadrature finds in the tails of a peak that it has not seen
_REFUTATIONS = 3  # wrong masses that it takes to show that the density is at fault, and not the quadrature


def check_long_run(fate: LongRun | LeftOpen | None) -> list[Check]:
    """Return the checks of the ends, the probabilities and the density; none if the long run is open."""
    if not isinstance(fate, LongRun):
        return []
    process = fate.process
    checks = [
        checked(
            is_scale_function(fate.scale.formula, process),
            "The scale function satisfies the backward equation at random points.",
        ),
        checked(
            ends_match(process),
            "In numbers, the scale and speed densities have the powers near the ends that decide their kind.",
        ),
    ]
    checks += _check_absorption(fate.fixation, "fixation", process)
    checks += _check_absorption(fate.extinction, "extinction", process)
    return checks + _check_stationary(fate.stationary, process)


def _check_absorption(absorption: Absorption | None, name: str, process: Diffusion1D) -> list[Check]:
    """Return no check where at most one end attracts, since the kinds of the ends then decide everything."""
    if absorption is None or absorption.if_both_attract is None:
        return []
    ends = (absorption.other.position, absorption.end.position)
    region = process.interior.given(absorption.both_attract)
    return [
        checked(
            is_exit_probability(absorption.if_both_attract, process, ends, region),
            f"The probability of {name} satisfies the backward equation, and is 0 and 1 at the ends.",
        )
    ]


def _check_stationary(density: StationaryDensity | None, process: Diffusion1D) -> list[Check]:
    if density is None:
        return []
    region = process.interior.given(density.exists)
    no_flux = has_no_flux(density.formula, process, region)
    checks = [checked(no_flux, "The stationary density carries no flux at random points.")]
    if not density.formula.has(sp.Integral):
        mass_one = has_mass_one(density.formula, process, region)
        checks.append(checked(mass_one, "By quadrature, its mass is 1."))
    return checks


def is_scale_function(function: sp.Expr, process: Diffusion1D) -> Outcome:
    """Return whether the function has no drift and is no constant, which would have none either."""
    if _agree_for_any_integrals(function.diff(process.x), sp.S.Zero, process.interior):
        return False
    return is_driftless(function, process, process.interior)


def is_driftless(function: sp.Expr, process: Diffusion1D, region: Facts) -> Outcome:
    """Return whether a function of the variable satisfies the backward equation, μ f' + σ² f''/2 = 0."""
    first = function.diff(process.x)
    return _agree_for_any_integrals(
        2 * process.drift * first, -process.variance * first.diff(process.x), region
    )


def has_no_flux(density: sp.Expr, process: Diffusion1D, region: Facts) -> Outcome:
    """Return whether the flux of probability, μ p - (σ² p)'/2, vanishes."""
    spreading = (process.variance * density).diff(process.x)
    return _agree_for_any_integrals(2 * process.drift * density, spreading, region)


def _agree_for_any_integrals(a: sp.Expr, b: sp.Expr, region: Facts) -> Outcome:
    """Return whether two formulas agree whatever the values of the integrals that stand in them."""
    pair = sp.Tuple(a, b)
    integrals = sorted(pair.atoms(sp.Integral), key=sp.default_sort_key)
    a, b = pair.xreplace({part: sp.Dummy("integral", positive=True) for part in integrals})
    return agree(a, b, region.conditions)


def is_exit_probability(chance: sp.Expr, process: Diffusion1D, ends: Interval, region: Facts) -> Outcome:
    """Return whether the chance has no drift, and goes from 0 at the first end to 1 at the second."""
    driftless = is_driftless(chance, process, region)
    if not driftless:
        return driftless
    if chance.has(sp.Integral):
        return [_integrals_at(chance, process.x, end) for end in ends] == [0, 1]
    # An exponential has died out long before it overflows, but a power may fall very slowly.
    far = sp.Integer(10) ** (6 if chance.has(sp.exp, sp.erf) else 10**4)
    for point in sample_points(chance.free_symbols, region.conditions, 2):
        for wanted, end in enumerate(ends):
            value = float_value(chance, point | {process.x: far if end == sp.oo else end.xreplace(point)})
            if value is not None and abs(value - wanted) > _END_TOLERANCE:
                return False
    return True


def _integrals_at(chance: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """Return a quotient of integrals at an end, where the one above is empty or is the one below."""
    at_end = chance.xreplace({x: end})
    empty = [part for part in at_end.atoms(sp.Integral) if part.limits[-1][1] == part.limits[-1][2]]
    return at_end.xreplace(dict.fromkeys(empty, sp.S.Zero))


def has_mass_one(density: sp.Expr, process: Diffusion1D, region: Facts) -> Outcome:
    """Return whether the density integrates to 1. Quadrature can miss a peak, so one success is enough."""
    refutations = 0
    for point in sample_points(density.free_symbols, region.conditions, 5):
        try:
            mass = _mass(density, process, point)
        except ArithmeticError:
            continue
        if mass is None or mass < _MISSED_PEAK:
            continue
        if abs(mass - 1) < _MASS_TOLERANCE:
            return True
        refutations += 1
    return False if refutations >= _REFUTATIONS else None


def _mass(density: sp.Expr, process: Diffusion1D, point: Sample) -> float | None:
    constant, varying = density.as_independent(process.x, as_Add=False)
    normalisation = evaluate(constant, point)

    def height(x: float) -> float:
        try:
            return float(real_part(normalisation * evaluate(varying, point | {process.x: x})))
        except OverflowError:  # in an exponent, far out in a tail
            return 0.0

    return integral(height, [float(evaluate(end, point)) for end in process.interval])
