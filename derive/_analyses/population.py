"""SHIM: use `_theory.population` and `_sections.population`."""

from __future__ import annotations

from derive._analyses.system import told
from derive._model import Model, cached
from derive._sections.population import explain_population
from derive._theory import population as theory
from derive._theory.population import Population, Restatement, reproduces_itself

__all__ = ["Population", "population", "reproduces_itself"]


@cached
def population(model: Model) -> Population:
    only = theory.population(model)
    system = only.system
    if not isinstance(system.origin, Restatement):
        return only
    how = explain_population(only)
    system = told(system.model, system.equations, system.eliminated, how.shown, how._sections, system.reduced)
    return Population(system, only.meaning)
