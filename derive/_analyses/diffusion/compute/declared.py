"""Differential equations with `noise` lines, as a diffusion."""

from __future__ import annotations

from dataclasses import replace

from derive._algebra.tidy import tidy
from derive._errors import NotApplicable
from derive._model import Delayed, Model, Table, at_means
from derive._theory.sde import SDE, declared_sources, declares_noise, require_totals_kept
from derive._theory.system import after_totals


def declared_sde(model: Model) -> SDE:
    """Return the equations after their totals, with those of the declared noises that enter them."""
    if not declares_noise(model):
        raise NotApplicable(
            "Differential equations have no noise of their own, and no jumps to scale.",
            "Write the model as reactions, or add a line such as `noise environmental: sigma`.",
        )
    system = after_totals(model)
    if any(rhs.has(Delayed) for rhs in system.equations.values()):
        raise NotApplicable("Equations with a delay are no diffusion, as their future depends on their past.")
    require_totals_kept(model)
    sources = []
    for source in declared_sources(system):
        tidied = {x: tidy(at_means(model, entry), system.variables) for x, entry in source.direction.items()}
        direction = {x: entry for x, entry in tidied.items() if entry != 0}
        if direction and source.deviation != 0:
            sources.append(replace(source, direction=direction, deviation=at_means(model, source.deviation)))
    if not sources:
        raise NotApplicable("The declared noise enters no equation.")
    return SDE(Table((x, at_means(model, rhs)) for x, rhs in system.equations.items()), tuple(sources))
