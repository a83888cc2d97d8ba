"""Fluctuations about an equilibrium, in the linear noise approximation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import partial

import sympy as sp

from derive._analyses.noise.checks import check_noise
from derive._analyses.noise.compute import NoiseFormulas, NumericalNoise, require_noise, stationary_noise
from derive._analyses.noise.explain import explain_noise
from derive._derivation import Result, symbols_after
from derive._model import Model, cached
from derive._sections.operating_point import explain_operating_point
from derive._sections.system import explain_system
from derive._theory.accumulation import settling_species, settling_system
from derive._theory.choice import At
from derive._theory.linear_ladder import Form, in_first_form_that_fits
from derive._theory.operating_point import OperatingPoint, stable_operating_point
from derive._theory.sde import declares_noise
from derive._theory.system import on_compatibility_class
from derive._theory.transfer_function import require_laws_survive

__all__ = ["Noise", "is_relevant", "noise"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Noise(Result, NoiseFormulas, command="noise"):
    """Fluctuations at system size 1. A variance is the integral of the spectrum over all ω, divided by 2π.

    A quantity with no short closed form is a floating-point number that holds at the default values, or
    None without them.
    """

    symbolic: bool  # False if every formula holds at the default values only
    numerical: NumericalNoise | None
    _point: OperatingPoint = field(repr=False)


def is_relevant(model: Model) -> bool:
    """Return whether a report has this section: not if it is about a reduction, unless noise is declared."""
    return declares_noise(model) or (bool(model.reactions) and not model.fast and not model.small)


@cached
def noise(model: Model, *, of: Sequence[str] | None = None, at: At | None = None) -> Noise:
    """Return the linear noise approximation of the species `of`, about the equilibrium `at`."""
    require_noise(model)
    system = settling_system(on_compatibility_class(model))
    species = settling_species(of, system, model.species)
    for parameter in model.noise:
        require_laws_survive(system, parameter)
    point = stable_operating_point(system, at)
    return in_first_form_that_fits(partial(_noise_at, species, of is not None), point)


def _noise_at(species: Sequence[sp.Symbol], picked: bool, point: OperatingPoint, form: Form) -> Noise:
    model = point.system.model
    equations = explain_system(point.system)
    before = explain_operating_point(point, equations)
    stationary = stationary_noise(form(point, symbols_after(model, [before])), species)
    checks = check_noise(stationary)
    return Noise(
        _subject=model,
        _sections=explain_noise(stationary, checks, before, equations, picked),
        **{entry.name: getattr(stationary, entry.name) for entry in fields(NoiseFormulas)},
        symbolic=point.symbolic,
        numerical=stationary.numerical,
        _point=point,
    )
