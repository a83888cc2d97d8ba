"""The system of those species that can settle while others only pile up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from derive._algebra.rational import is_finite, is_zero
from derive._algebra.substitution import limit_at
from derive._errors import NotApplicable, TooLarge
from derive._model import Table, cached
from derive._numerics.evaluate import real_value
from derive._theory.conservation import equation_laws, name_totals
from derive._theory.equilibria import equilibria_in_numbers, steady_states
from derive._theory.equilibria.dynamics import before_totals, depends_on_time
from derive._theory.equilibria.states import SteadyState
from derive._theory.history import constant_history
from derive._theory.sinks import Accumulation, Sink, find_sinks
from derive._theory.system import System, chosen_species, eliminate


def sinks_of(system: System) -> tuple[Sink, ...]:
    """Return the sinks that `settling_system` has left out of this system."""
    step = before_totals(system)[0].origin
    return step.sinks if isinstance(step, Accumulation) else ()


def settling_species(
    names: Sequence[str] | None, system: System, among: Sequence[sp.Symbol]
) -> list[sp.Symbol]:
    """Return `chosen_species` without the system's sinks. Raise NotApplicable if one of those is named."""
    left_out = [x for sink in sinks_of(system) for x in sink.species]
    for x in left_out:
        if x.name in (names or ()):
            raise NotApplicable(f"{x} only piles up, so it has no steady state.", "Name another species.")
    return chosen_species(names, [x for x in among if x not in left_out])


def inflow_at(sink: Sink, state: SteadyState) -> sp.Expr:
    """Return the rate at which the sink's amount grows while the other species rest at this state."""
    return limit_at(constant_history(sink.inflow), state.point, state.facts)


def grows_at(sink: Sink, state: SteadyState) -> bool:
    inflow = inflow_at(sink, state)
    return not (is_finite(inflow) and is_zero(inflow))


@cached
def settling_system(whole: System) -> System:
    """Return the system without its sinks, if one of them grows at a steady state of the rest.

    Otherwise return `whole` itself, as for a closed epidemic, whose sinks fill up and stop.
    """
    base, totals = before_totals(whole)
    sinks = find_sinks(base, totals)
    left_out = {x for sink in sinks for x in sink.species}
    if not sinks or len(left_out) == len(base.equations) or depends_on_time(whole):
        return whole
    equations = Table((x, rhs) for x, rhs in base.equations.items() if x not in left_out)
    rest = replace(base, equations=equations, origin=Accumulation(base, tuple(sinks)))
    if any(total.sum.has(*left_out) for total in totals):
        declared = [total for total in totals if total in base.model.totals]
        rest = eliminate(rest, base.model, declared)
        rest = eliminate(rest, *name_totals(base.model, equation_laws(rest.equations), ()))
    else:
        rest = eliminate(rest, whole.model, totals)
    rest = replace(rest, is_partial=whole.is_partial)
    return rest if _keeps_growing(rest, sinks) else whole


def _keeps_growing(rest: System, sinks: list[Sink]) -> bool:
    """Return whether the rest has a steady state at which a sink grows: in formulas, or else in numbers."""
    try:
        _, in_formulas = steady_states(rest)
        return any(grows_at(sink, state) for state in in_formulas.states for sink in sinks)
    except NotApplicable:
        return False
    except TooLarge:
        found = equilibria_in_numbers(rest)
    if found is None:
        return False
    values = {**rest.model.values, **(found.dynamics.default_values or {})}
    inflows = [constant_history(sink.inflow) for sink in sinks]
    return any(real_value(inflow, values | point) != 0 for point in found.points for inflow in inflows)
