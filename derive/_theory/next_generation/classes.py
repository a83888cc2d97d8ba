"""Which classes are infected, and which flows are new infections."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from itertools import product

import sympy as sp

from derive._errors import DeriveError, NotApplicable, TooLarge, listing, suggestion
from derive._limits import Effort, Refusal
from derive._model import Model
from derive._theory.next_generation.flows import Classes, ClassFlow, Compartments, compartments
from derive._theory.system import full_system

_DECLARE = "Name the infected classes, as in `infected E, I`."
_INFECTED_NAME = re.compile(r"I($|[_\d]|[A-Za-z]$)|(?i:inf[e_]|inf$)")
_OF_DISEASE = re.compile(r"infect|epidemi|disease|suscept|contagi", re.IGNORECASE)


class _Spread(IntEnum):
    """How a set of classes grows. The later kinds are more like an infection."""

    NOT_AT_ALL = 0
    ALONE = 1
    ON_CONTACT = 2
    BY_CONVERSION = 3


def is_epidemic(model: Model) -> bool:
    """Return whether the model declares infected classes, or has some and speaks of disease."""
    if model.infected:
        return True
    if not _speaks_of_disease(model, model.species):
        return False
    try:
        return _speaks_of_disease(model, infected_classes(compartments(full_system(model))))
    except (NotApplicable, TooLarge):
        return False


def _speaks_of_disease(model: Model, classes: Sequence[sp.Symbol]) -> bool:
    """Equations alone cannot tell an infection from a predator, so this goes by the model's own words."""
    words = [model.title, *model._descriptions.values(), *(x.name for x in model.species)]
    words += [word for reaction in model.reactions for word in (reaction.label, reaction.caption)]
    return any(_INFECTED_NAME.match(x.name) for x in classes) or any(map(_OF_DISEASE.search, words))


def infected_classes(parts: Compartments) -> list[sp.Symbol]:
    """Return the declared classes, or else the least sets that only they can refill, by contact."""
    if parts.model.infected:
        kept = [x for x in parts.model.infected if x in parts.equations]
        if not kept:
            raise NotApplicable("The reduced model has no infected class left.", "Pass --full.")
        return kept
    spread, infected = _most_like_infection(parts)
    if spread == _Spread.NOT_AT_ALL:
        raise NotApplicable(
            "No class of this model spreads by contact and stays empty once it is empty.", _DECLARE
        )
    if spread == _Spread.BY_CONVERSION:
        infected = _with_further_strains(parts, infected)
    return [x for x in parts.species if x in infected]


def _with_further_strains(parts: Compartments, infected: Classes) -> Classes:
    """A strain that another gives rise to stays empty only once that other is gone."""
    while True:
        running = [
            flow for flow in parts.flows if not _is_stopped(_stoppers(flow.rate, flow.involved), infected)
        ]
        spread, further = _most_like_infection(replace(parts, flows=tuple(running)))
        if spread < _Spread.BY_CONVERSION or further <= infected:
            return infected
        infected |= further


def _most_like_infection(parts: Compartments) -> tuple[_Spread, Classes]:
    """Return the most infectious way in which a siphon grows, and the classes of all that grow so."""
    spreads = {siphon: _spread(parts, siphon) for siphon in _minimal_siphons(parts)}
    best = max(spreads.values(), default=_Spread.NOT_AT_ALL)
    return best, frozenset().union(*(siphon for siphon, spread in spreads.items() if spread == best))


def _spread(parts: Compartments, siphon: Classes) -> _Spread:
    inside = list(siphon)
    feeding = [flow for flow in parts.flows if flow.filled(inside)]
    growing = [flow for flow in feeding if flow.net_gain(inside) > 0]
    if not growing:
        return _Spread.NOT_AT_ALL
    if any(flow.converts(inside) for flow in feeding):
        return _Spread.BY_CONVERSION
    return _Spread.ON_CONTACT if any(len(flow.involved) > 1 for flow in growing) else _Spread.ALONE


def _minimal_siphons(parts: Compartments) -> list[Classes]:
    """Return the minimal sets of classes that stay empty once they are all empty.

    A set that a flow still refills is enlarged by each way to stop that flow, breadth first.
    """
    stoppers = {flow: _stoppers(flow.rate, frozenset(parts.species)) for flow in parts.flows}
    inflows = {x: [stoppers[flow] for flow in parts.flows if flow.filled([x])] for x in parts.species}
    waiting = deque(frozenset([x]) for x in parts.species)
    seen = set(waiting)
    siphons: list[Classes] = []
    while waiting:
        empty = waiting.popleft()
        if _is_stopped(siphons, empty):
            continue
        ways = _fewest_ways_to_stop_an_inflow(inflows, empty)
        if ways is None:
            siphons.append(empty)
            continue
        for way in ways:
            if empty | way not in seen:
                seen.add(empty | way)
                waiting.append(empty | way)
        Refusal.SETS.require(len(seen), "The model has too many classes to tell which are infected", _DECLARE)
    return _minimal(siphons)


def _fewest_ways_to_stop_an_inflow(
    inflows: dict[sp.Symbol, list[list[Classes]]], empty: Classes
) -> list[Classes] | None:
    """Return the stoppers of one flow that still fills an empty class; None if there is no such flow."""
    running = []
    for x, stoppers_by_flow in inflows.items():
        if x in empty:
            running += [ways for ways in stoppers_by_flow if not _is_stopped(ways, empty)]
    return min(running, key=len, default=None)


def _minimal(sets: Sequence[Classes]) -> list[Classes]:
    return [own for own in sets if not any(other < own for other in sets)]


def _is_stopped(ways: Sequence[Classes], empty: Classes) -> bool:
    return any(way <= empty for way in ways)


def _stoppers(rate: sp.Expr, species: Classes) -> list[Classes]:
    """Return sets of classes whose absence makes the rate zero."""
    if rate.is_Mul:
        return list(dict.fromkeys(way for factor in rate.args for way in _stoppers(factor, species)))
    if rate.is_Pow and not rate.exp.free_symbols & species:
        return [] if rate.exp.is_negative else _stoppers(rate.base, species)
    termwise = _stoppers_of_every_term(rate, species) if rate.is_Add else []
    return termwise or _stoppers_by_trial(rate, species & rate.free_symbols)


def _stoppers_of_every_term(total: sp.Expr, species: Classes) -> list[Classes]:
    """Return the unions of a stopper of each term. Two for each term keep the combinations few."""
    if 2 ** len(total.args) > Effort.MANY_TERMS:
        return []
    by_term = [_stoppers(term, species)[:2] for term in total.args]
    return list(dict.fromkeys(frozenset().union(*choice) for choice in product(*by_term)))


def _stoppers_by_trial(rate: sp.Expr, present: Classes) -> list[Classes]:
    def stops(absent: Classes) -> bool:
        return bool(absent) and rate.xreplace(dict.fromkeys(absent, sp.S.Zero)) == 0

    singles = [frozenset([x]) for x in sorted(present, key=str)]
    return list(filter(stops, singles)) or list(filter(stops, [present]))


def new_infections_among(flows: Sequence[ClassFlow], infected: Sequence[sp.Symbol]) -> list[ClassFlow]:
    """Return the gains by contact, and the births into a class that those fill or that breeds itself.

    Shedding a pathogen is a transition, unless nothing else could be an infection.
    """
    contacts = _contacts(flows, infected)
    entries = {x for flow in contacts for x in flow.filled(infected)}

    def is_birth(flow: ClassFlow) -> bool:
        if flow.net_gain(infected) <= 0 or _is_share_of_a_move(flow, flows, infected):
            return False
        return not contacts or bool(set(flow.filled(infected)) & (entries | flow.involved))

    return [flow for flow in flows if flow in contacts or is_birth(flow)]


def _contacts(flows: Sequence[ClassFlow], infected: Sequence[sp.Symbol]) -> list[ClassFlow]:
    contacts, hosts = [], set[sp.Symbol]()
    for flow in flows:
        if flow.net_gain(infected) > 0 and (flow.converts(infected) or len(flow.involved) > 1):
            contacts.append(flow)
            hosts |= flow.consumed(infected)
    # A cell that takes up a virus is a new infection, though the count of the infected stays the same.
    uptakes = [flow for flow in flows if flow.converts(infected)]
    if contacts:
        uptakes = [flow for flow in uptakes if flow.consumed(infected) <= hosts]
    return contacts + uptakes


def _is_share_of_a_move(flow: ClassFlow, flows: Sequence[ClassFlow], infected: Sequence[sp.Symbol]) -> bool:
    """Return whether a term such as p k E is part of a loss k E from another infected class."""
    if len(flow.change) != 1:
        return False
    sources = [x for x in infected if x in flow.involved and x not in flow.filled(infected)]
    losses = [other.rate for other in flows for x in sources if other.change.get(x, 0) < 0]
    constants = flow.rate.free_symbols - flow.involved
    return any(constants & loss.free_symbols for loss in losses)


def named_flows(
    names: Sequence[str | int], flows: Sequence[ClassFlow], infected: Sequence[sp.Symbol]
) -> list[ClassFlow]:
    """Return the flows that the option `new_infections` names, among those that fill an infected class."""
    filling = [flow for flow in flows if flow.filled(infected)]
    wanted = [str(name) for name in names]
    for name in wanted:
        if not any(name in (str(flow.number), flow.label) for flow in filling):
            choices = [flow.label or str(flow.number) for flow in filling]
            raise DeriveError(
                f"--new-infections takes flows by which the infected add to {listing(infected, 'or')}, "
                f"and {name} is none.",
                suggestion(name, choices),
            )
    return [flow for flow in filling if {str(flow.number), flow.label} & set(wanted)]
