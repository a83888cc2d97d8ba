"""Which classes are infected, and which flows are new infections."""

from __future__ import annotations

import math
import re
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from itertools import product

import sympy as sp

from derive._errors import DeriveError, NotApplicable, TooLarge, listing, suggestion
from derive._limits import Effort, Refusal
from derive._model import Model, cached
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


@cached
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
    growing = [flow for flow in feeding if flow.net_gain(inside) > 0 and not flow.sources & siphon]
    if not growing:
        return _Spread.NOT_AT_ALL
    if any(flow.converts(inside) for flow in feeding):
        return _Spread.BY_CONVERSION
    return _Spread.ON_CONTACT if any(flow.is_contact for flow in growing) else _Spread.ALONE


def _minimal_siphons(parts: Compartments) -> list[Classes]:
    """Return the minimal sets of classes that stay empty once they are all empty.

    A set that flows still refill is enlarged by each way to stop one of them, breadth first, and at once by
    all that is the only way to stop one.
    """
    inflows = _stoppers_of_inflows(parts)
    waiting = deque(frozenset([x]) for x in inflows)
    seen = set(waiting)
    siphons: list[Classes] = []
    while waiting:
        empty = waiting.popleft()
        if _is_stopped(siphons, empty):
            continue
        running = [ways for x in inflows if x in empty for ways in inflows[x] if not _is_stopped(ways, empty)]
        if not running:
            siphons.append(empty)
            continue
        for larger in _enlarged(empty, running, siphons):
            if larger not in seen:
                seen.add(larger)
                waiting.append(larger)
        Refusal.SETS.require(len(seen), "The model has too many classes to tell which are infected", _DECLARE)
    return _minimal(siphons)


def _stoppers_of_inflows(parts: Compartments) -> dict[sp.Symbol, list[list[Classes]]]:
    """Return, for each class that can stay empty, the ways to stop each flow that fills it."""
    inflows: dict[sp.Symbol, list[list[Classes]]] = {x: [] for x in parts.species}
    species = frozenset(inflows)
    for flow in parts.flows:
        for x in flow.filled(list(flow.change)):
            inflows[x].append(_stoppers(flow.rate, species))
    while lasting := {x for x, flows in inflows.items() if not all(flows)}:
        inflows = {
            x: [[way for way in ways if way.isdisjoint(lasting)] for ways in flows]
            for x, flows in inflows.items()
            if x not in lasting
        }
    return inflows


def _enlarged(
    empty: Classes, running: Sequence[Sequence[Classes]], siphons: Sequence[Classes]
) -> list[Classes]:
    """Return the next sets to try, given the ways to stop each running flow. None holds a known siphon."""
    distinct = dict.fromkeys(map(tuple, running))
    choices = [[way for way in ways if not _is_stopped(siphons, empty | way)] for ways in distinct]
    fewest = min(choices, key=len)
    if len(fewest) == 1:
        return [empty.union(*(ways[0] for ways in choices if len(ways) == 1))]
    return [empty | way for way in fewest]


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
    """Return the stoppers that all terms share, and the unions of another one of each term.

    Two for each term keep the combinations few, or else one does.
    """
    by_term = [_stoppers(term, species) for term in total.args]
    shared = [way for way in by_term[0] if all(way in ways for ways in by_term)]
    others = [[way for way in ways if way not in shared][:2] for ways in by_term]
    if math.prod(map(len, others)) > Effort.MANY_TERMS:
        others = [ways[:1] for ways in others]
    return list(dict.fromkeys([*shared, *(frozenset().union(*choice) for choice in product(*others))]))


def _stoppers_by_trial(rate: sp.Expr, present: Classes) -> list[Classes]:
    def stops(absent: Classes) -> bool:
        return bool(absent) and rate.xreplace(dict.fromkeys(absent, sp.S.Zero)) == 0

    singles = [frozenset([x]) for x in sorted(present, key=str)]
    return list(filter(stops, singles)) or list(filter(stops, [present]))


def new_infections_among(flows: Sequence[ClassFlow], infected: Sequence[sp.Symbol]) -> list[ClassFlow]:
    """Return the gains by contact, and the births into a class that those fill or that breeds itself.

    Shedding a pathogen is a transition, unless nothing else could be an infection. The infections that
    expire after a fixed time are taken off the new ones, and added to those of any next stage.
    """
    contacts = _contacts(flows, infected)
    entries = {x for flow in contacts for x in flow.filled(infected)}

    def is_birth(flow: ClassFlow) -> bool:
        if flow.net_gain(infected) <= 0 or _is_share_of_a_move(flow, flows, infected):
            return False
        if not contacts or not flow.involved.isdisjoint(flow.filled(infected)):
            return True
        if entries.isdisjoint(flow.filled(infected)):
            return False
        return not flow.is_term or _is_vertical(flow, flows, contacts, infected)

    gains = [flow for flow in flows if flow in contacts or is_birth(flow)]
    delayed = [flow for flow in flows if flow.is_expiry]
    stages = {x for flow in (*gains, *delayed) for x in flow.filled(infected)}
    return [flow for flow in flows if flow in gains or (flow in delayed and flow.consumed([]) <= stages)]


def _contacts(flows: Sequence[ClassFlow], infected: Sequence[sp.Symbol]) -> list[ClassFlow]:
    contacts, hosts = [], set[sp.Symbol]()
    for flow in flows:
        if flow.net_gain(infected) > 0 and (flow.converts(infected) or flow.is_contact):
            contacts.append(flow)
            hosts |= flow.consumed(infected)
    # A cell that takes up a virus is a new infection, though the count of the infected stays the same.
    uptakes = [flow for flow in flows if flow.converts(infected)]
    if contacts:
        uptakes = [flow for flow in uptakes if flow.consumed(infected) <= hosts]
    return contacts + uptakes


def _is_vertical(
    gain: ClassFlow, flows: Sequence[ClassFlow], contacts: Sequence[ClassFlow], infected: Sequence[sp.Symbol]
) -> bool:
    """Return whether a gain comes from a class that transmits, and enters a stage before that class.

    Any other is progression or relapse, whose loss is hidden in a lumped rate such as the d of -d E.
    """
    parents = {x for x in infected if x in gain.involved and any(x in flow.involved for flow in contacts)}
    moves = [flow for flow in flows if flow not in contacts]
    reached = set(gain.filled(infected))
    for _ in infected:
        reached |= {x for flow in moves if flow.involved & reached for x in flow.filled(infected)}
    return bool(parents & reached)


def _is_share_of_a_move(flow: ClassFlow, flows: Sequence[ClassFlow], infected: Sequence[sp.Symbol]) -> bool:
    """Return whether a term such as p k E is part of a loss k E from another infected class."""
    if min(flow.change.values()) < 0:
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
