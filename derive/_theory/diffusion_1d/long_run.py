"""Where a one-dimensional diffusion goes: to one of its ends, or to a stationary density between them."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._theory.diffusion_1d.boundaries import Diffusion1D, Endpoint
from derive._theory.diffusion_1d.densities import factored_density, normalised
from derive._theory.diffusion_1d.scale import ScaleFunction, scale_function
from derive._theory.symbols import Symbols


@dataclass(frozen=True, eq=False)
class Absorption:
    """The probability, from the start x, that the process ends at one end or tends to it."""

    end: Endpoint
    other: Endpoint
    both_attract: Boolean
    if_both_attract: sp.Expr | None  # None if they never do

    @property
    def probability(self) -> sp.Expr:
        """The probability for all values of the parameters, by cases if there are several."""
        cases = [
            (self.if_both_attract, self.both_attract),
            (sp.S.One, self.end.attracting),
            (sp.S.Zero, sp.true),
        ]
        return sp.Piecewise(*(case for case in cases if case[1] is not sp.false))


@dataclass(frozen=True, eq=False)
class StationaryDensity:
    """The speed density with mass 1, and the condition under which its mass is finite."""

    formula: sp.Expr
    exists: Boolean


@dataclass(frozen=True, eq=False)
class LongRun:
    """What becomes of a diffusion. A part is None if it exists for no values of the parameters."""

    process: Diffusion1D
    scale: ScaleFunction
    extinction: Absorption | None  # at the lower end, if that is 0
    fixation: Absorption | None  # at the upper end, if that is finite
    stationary: StationaryDensity | None


def long_run(process: Diffusion1D, symbols: Symbols) -> LongRun:
    """Return the fates of the process. Variables of integration are drawn from `symbols`."""
    scale = scale_function(process, symbols)
    lower, upper = process.lower, process.upper
    extinction = fixation = None
    if lower.position == 0 and lower.attracting is not sp.false:
        extinction = _absorption(scale, lower, upper)
    if upper.position != sp.oo and upper.attracting is not sp.false:
        fixation = _absorption(scale, upper, lower)
    return LongRun(process, scale, extinction, fixation, _stationary_density(scale))


def _absorption(scale: ScaleFunction, end: Endpoint, other: Endpoint) -> Absorption:
    both = scale.process.facts.simplify(sp.And(end.attracting, other.attracting))
    return Absorption(end, other, both, None if both is sp.false else scale.exit_probability(end, other))


def _stationary_density(scale: ScaleFunction) -> StationaryDensity | None:
    process = scale.process
    finite_mass = sp.And(process.lower.finite_speed_measure, process.upper.finite_speed_measure)
    exists = process.facts.simplify(finite_mass)
    if exists is sp.false:
        return None
    if scale.has_closed_density:
        factored = factored_density(scale.potential, process.variance, process.x, process.interior)
        closed_form = normalised(factored, process.interval)
        if closed_form is not None:
            return StationaryDensity(closed_form, exists)
        speed_density = factored.formula
    else:
        speed_density = sp.exp(scale.potential) / process.variance
    return StationaryDensity(speed_density / scale.integral(speed_density, *process.interval), exists)
