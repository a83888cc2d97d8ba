"""The means, covariances, spectra and autocorrelations of a model's stationary noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.noise.compute.default_values import (
    NumericalNoise,
    at_default_values,
    process_at_defaults,
)
from derive._analyses.noise.compute.fluctuations import Fluctuation, fluctuation_in_numbers, fluctuations_of
from derive._analyses.noise.compute.moments import second_moments
from derive._analyses.noise.compute.state_space import StateSpaceNoise
from derive._errors import NotApplicable, TooLarge
from derive._model import Model, Table
from derive._theory.closed_forms import approximate
from derive._theory.jump_process import require_exact_totals, require_propensities
from derive._theory.linear_noise import LinearNoiseApproximation, exact_if_whole
from derive._theory.linearization import Linearization
from derive._theory.operating_point import OperatingPoint
from derive._theory.proper_rates import is_whole_by_default
from derive._theory.sde import declares_noise, langevin_equation, noisy_reactions
from derive._theory.symbols import Standard
from derive._theory.transfer_function import Coefficients
from derive._theory.transfer_function.impulse import sum_of_modes
from derive._theory.transfer_function.peaks import piecewise, resonance_condition

__all__ = [
    "Fluctuation",
    "NoiseFormulas",
    "NumericalNoise",
    "StationaryNoise",
    "require_noise",
    "stationary_noise",
]


@dataclass(frozen=True, kw_only=True, eq=False)
class NoiseFormulas:
    """The statistics of each species, in the model's own symbols."""

    frequency: sp.Symbol
    lag: sp.Symbol
    mean: Table[sp.Expr]
    covariance: Table[Table[sp.Expr | None]]
    fano: Table[sp.Expr | None]
    spectrum: Table[sp.Expr]
    parameter_spectrum: Table[Table[sp.Expr]]  # the part of it that each noisy parameter causes
    peak_frequency: Table[sp.Expr | None]
    resonance: Table[Boolean | None]  # when the spectrum peaks at a frequency above 0
    autocorrelation: Table[sp.Expr | None]  # for a positive lag; 1 at lag 0
    exact: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class StationaryNoise(NoiseFormulas):
    """The formulas, with the working in stand-ins that led to them, and their numbers."""

    approximation: LinearNoiseApproximation
    coefficients: Coefficients
    fluctuations: Sequence[Fluctuation]
    numerical: NumericalNoise | None
    capacities: Sequence[sp.Expr]  # with linear rates, the counts at which some of them run out

    @property
    def point(self) -> OperatingPoint:
        return self.approximation.point


def require_noise(model: Model) -> None:
    """Raise NotApplicable unless the model says how noisy it is."""
    if not model.reactions and not declares_noise(model):
        raise NotApplicable(
            "Differential equations alone do not say how noisy a model is.",
            "Write it as reactions, or put noise on a parameter with a line such as `noise b: sigma`.",
        )
    require_propensities(noisy_reactions(model))
    require_exact_totals(model)


def stationary_noise(linearization: Linearization, species: Sequence[sp.Symbol]) -> StationaryNoise:
    """Return the fluctuations of the species about a stable point. Raise TooLarge if the formulas are."""
    point, symbols = linearization.point, linearization.names.symbols
    approximation = _approximation(linearization, species)
    omega = symbols.standard(Standard.FREQUENCY)
    lag = symbols.new("tau", "s", "ell", meaning="time lag")
    coefficients = Coefficients(linearization.names)
    if point.symbolic or approximation.has_delay:
        each = fluctuations_of(approximation, coefficients, omega, lag)
        process = process_at_defaults(approximation)
    else:
        process = StateSpaceNoise(linearization, approximation.sources, approximation.outputs)
        each = [fluctuation_in_numbers(process, k, omega) for k in range(len(species))]
    numbers = None if process is None else at_default_values(approximation, process, each, lag)
    if numbers is None and not point.symbolic:
        raise TooLarge(
            point.refusal, "Nor has the noise a value in numbers, as a rate or a default is amiss."
        )
    covariance, fano = second_moments(approximation, numbers)
    capacities = exact_if_whole(point.system, approximation.sources)
    is_exact = capacities is not None and all(is_whole_by_default(point.system.model, c) for c in capacities)
    return StationaryNoise(
        approximation=approximation,
        coefficients=coefficients,
        fluctuations=each,
        frequency=omega,
        lag=lag,
        mean=Table((x, point.point[x]) for x in species),
        covariance=covariance,
        fano=fano,
        spectrum=Table((f.species, coefficients.published(f.spectrum)) for f in each),
        parameter_spectrum=_parameter_spectra(each, coefficients),
        peak_frequency=Table((f.species, _peak_frequency(f, coefficients, numbers)) for f in each),
        resonance=Table((f.species, resonance_condition(f.peaks, coefficients)) for f in each),
        autocorrelation=Table((f.species, _autocorrelation(f, coefficients, numbers)) for f in each),
        exact=is_exact,
        capacities=capacities or (),
        numerical=numbers,
    )


def _approximation(linearization: Linearization, species: Sequence[sp.Symbol]) -> LinearNoiseApproximation:
    sources = langevin_equation(linearization.point.system).sources
    approximation = LinearNoiseApproximation(linearization, sources, species)
    if not approximation.diffusion.values() and not any(map(approximation.is_white, range(len(species)))):
        raise NotApplicable(
            "No noise acts at this equilibrium, so nothing fluctuates about it.",
            "`derive equilibria` lists the others, and --at picks one.",
        )
    return approximation


def _parameter_spectra(each: Sequence[Fluctuation], coefficients: Coefficients) -> Table[Table[sp.Expr]]:
    tables = {}
    for parameter in each[0].parts:
        tables[parameter] = Table((f.species, coefficients.published(f.parts[parameter])) for f in each)
    return Table(tables)


def _peak_frequency(
    fluctuation: Fluctuation, coefficients: Coefficients, numbers: NumericalNoise | None
) -> sp.Expr | None:
    if fluctuation.peak_frequency is not None:
        return piecewise(fluctuation.peak_frequency, coefficients.published_short, coefficients.published)
    return approximate(numbers.peak_frequency[fluctuation.species]) if numbers else None


def _autocorrelation(
    fluctuation: Fluctuation, coefficients: Coefficients, numbers: NumericalNoise | None
) -> sp.Expr | None:
    if fluctuation.modes:
        return sum_of_modes(fluctuation.modes, coefficients.published_short, coefficients.published)
    return numbers._autocorrelation[fluctuation.species] if numbers else None
