"""The way in for deterministic analyses: the model after its `total`, `fast` and `small` lines."""

from __future__ import annotations

import sympy as sp

from derive._model import Model, cached
from derive._theory.slow_fast import reduced_system
from derive._theory.system import System, after_totals, on_compatibility_class, without_own_laws


def working_system(model: Model) -> System:
    """Return the equations that the model asks to be analysed. Undeclared conservation laws stay in them."""
    if not model.fast and not model.small:
        return after_totals(model)
    return reduced_system(model)


@cached
def independent_system(model: Model, spare: tuple[sp.Symbol, ...] = ()) -> System:
    """Return the working system once every conservation law has eliminated a species.

    Its equilibria are isolated, as a rule. A law takes one of the species `spare` only if it must.
    """
    system = working_system(model)
    if system.reduced:
        return without_own_laws(system, spare)
    return on_compatibility_class(model, spare)
