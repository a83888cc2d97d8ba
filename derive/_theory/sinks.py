"""Species that only pile up, such as products, cumulative cases and deaths."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from derive._algebra.signs import evident
from derive._limits import Effort
from derive._model import Total, symbols_in
from derive._syntax.size import size
from derive._theory.conservation import equation_laws, linear_weights, weighted_sum
from derive._theory.system import System


@dataclass(frozen=True)
class Sink:
    """Species on which no other depends, and whose `amount` never falls."""

    species: tuple[sp.Symbol, ...]
    amount: sp.Expr  # the one species, or a sum of them with positive weights
    inflow: sp.Expr  # its change, in the other species


@dataclass(frozen=True, eq=False)
class Accumulation:
    """The step in which the equations of some sinks are set aside."""

    before: System
    sinks: tuple[Sink, ...]


def find_sinks(system: System, totals: list[Total]) -> list[Sink]:
    """Return the sinks of a system from which its `totals` have not yet eliminated any species."""
    return _sinks(system, _bounded_species(system, totals))


def _bounded_species(base: System, totals: list[Total]) -> set[sp.Symbol]:
    """Return those that a total caps, that the model gives a total, or on which a fast species depends."""
    bounded = set(symbols_in(*base.eliminated.values(), base.region))
    for total in totals:
        weights = linear_weights(total.sum, set(base.equations))
        is_cap = all(weight.is_positive and x.is_nonnegative for x, weight in weights.items())
        if is_cap or total in base.model.totals:
            bounded |= total.sum.free_symbols
    return bounded


def _sinks(system: System, bounded: set[sp.Symbol]) -> list[Sink]:
    """Return the sinks, with those that feed only other sinks."""
    changes = {x: rhs - x if system.is_map else rhs for x, rhs in system.equations.items()}
    held = {x: [y for y in change.free_symbols if y in changes] for x, change in changes.items()}
    place = {x: k for k, x in enumerate(changes)}
    links = sorted((place[y], place[x]) for x in changes for y in held[x])
    needed, sinks = set(bounded), []
    for block in strongly_connected_components((range(len(changes)), links)):  # the last to be acted on first
        own = {x: changes[x] for x in changes if place[x] in block}
        is_candidate = needed.isdisjoint(own) and all(x.is_nonnegative for x in own)
        sink = _as_sink(own) if is_candidate else None
        if sink is None:
            needed.update(y for x in own for y in held[x])
        else:
            sinks.append(sink)
    return sorted(sinks, key=lambda sink: place[sink.species[0]])


def _as_sink(changes: Mapping[sp.Symbol, sp.Expr]) -> Sink | None:
    """Return the species as a sink if they only turn into one another, and something is added to them."""
    parts = {x: change.as_independent(*changes, as_Add=True) for x, change in changes.items()}
    inflows = {x: part[0] for x, part in parts.items()}
    if not any(inflow != 0 for inflow in inflows.values()) or any(-1 in evident(f) for f in inflows.values()):
        return None
    exchanges = {x: part[1] for x, part in parts.items()}
    if len(changes) == 1:
        laws = [] if any(f != 0 for f in exchanges.values()) else [dict.fromkeys(changes, sp.S.One)]
    else:
        laws = equation_laws(exchanges) if sum(map(size, exchanges.values())) <= Effort.SEARCH else []
    for law in laws:
        is_constant = not sp.Tuple(*law.values()).has(*sp.Tuple(*inflows.values()).free_symbols)
        if len(law) == len(changes) and is_constant and all(weight.is_positive for weight in law.values()):
            return Sink(tuple(changes), weighted_sum(law), sp.Add(*(law[x] * inflows[x] for x in law)))
    return None
