"""A model as flows between classes: its reactions, or the terms of its equations."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from derive._algebra.rational import is_finite, is_zero, multiplied
from derive._errors import NotApplicable
from derive._limits import Effort
from derive._model import Model, cached, net_change, rate, right_hand_sides
from derive._syntax.order import is_loss, is_sum_of_losses
from derive._theory.history import constant_history, past_values
from derive._theory.system import System

Classes = frozenset[sp.Symbol]


@dataclass(frozen=True, eq=False)
class ClassFlow:
    """A flow of individuals into, out of or between classes."""

    number: int  # of the reaction; terms of equations are counted after the reactions
    rate: sp.Expr
    change: Mapping[sp.Symbol, sp.Expr]
    involved: Classes  # the species in the rate, or in the product that it was a term of
    is_contact: bool  # that holds a product of two of them, and not just a sum such as g (I + J)
    label: str = ""
    caption: str = ""
    sources: Classes = frozenset()  # that lose what it gains, though their equations write that otherwise
    is_expiry: bool = False  # a loss at a delayed rate of contact, which ends infections after a fixed time
    is_term: bool = False  # of equations, which do not say whether a gain is a birth or an arrival

    def arrivals(self, x: sp.Symbol) -> sp.Expr:
        """Return what it adds to the new infections in a class, if it counts as one."""
        count = self.change.get(x, 0)
        return count if self.is_expiry else max(count, 0)

    def filled(self, among: Sequence[sp.Symbol]) -> list[sp.Symbol]:
        """Return those of the classes that gain by it."""
        return [x for x in among if self.change.get(x, 0) > 0]

    def net_gain(self, among: Sequence[sp.Symbol]) -> sp.Expr:
        """Return what it adds to the classes together."""
        return sum(self.change.get(x, 0) for x in among)

    def consumed(self, outside: Sequence[sp.Symbol]) -> set[sp.Symbol]:
        """Return the classes, other than these, that lose by it."""
        losing = (*(x for x, count in self.change.items() if count < 0), *self.sources)
        return {x for x in losing if x not in outside}

    def converts(self, into: Sequence[sp.Symbol]) -> bool:
        """Return whether it fills one of these classes at the cost of another class."""
        return bool(self.filled(into) and self.consumed(into))


@dataclass(frozen=True, eq=False)
class Compartments:
    """The equations before any total has eliminated a class, as that might be an infected one."""

    system: System
    equations: Mapping[sp.Symbol, sp.Expr]  # with every delay set to zero, at the time 0
    totals: tuple[sp.Expr, ...]  # each vanishes
    flows: tuple[ClassFlow, ...]

    @property
    def model(self) -> Model:
        return self.system.model

    @property
    def species(self) -> list[sp.Symbol]:
        return list(self.equations)


@cached
def compartments(system: System) -> Compartments:
    """Return the system as flows. Raise NotApplicable for a map, or for rates that vary with the seasons."""
    model = system.model
    given = system.equations if system.reduced else right_hand_sides(model)
    cycles = sp.Tuple(*given.values()).atoms(TrigonometricFunction, sp.floor, sp.ceiling, sp.Mod)
    if system.is_map or any(part.has(model._time) for part in cycles):
        raise _varying_rates()
    equations = {x: _at_start(rhs, model) for x, rhs in given.items()}
    if system.reduced:
        flows = _terms_as_flows({x: [rhs] for x, rhs in given.items()}, model, frozenset(given), 1)
        return Compartments(system, equations, (), tuple(flows))
    totals = tuple(x - formula for x, formula in system.eliminated.items())
    return Compartments(system, equations, totals, tuple(_flows_of_model(model)))


def _varying_rates() -> NotApplicable:
    return NotApplicable(
        "The next-generation matrix needs rates that do not go up and down with time.",
        "Put their means in place of the rates that vary, if that suits the question.",
    )


def _at_start(formula: sp.Expr, model: Model) -> sp.Expr:
    """Return the formula for a constant history, before any measures change the rates."""
    constant = constant_history(formula)
    if not constant.has(model._time):
        return constant
    at_zero = constant.xreplace({model._time: sp.S.Zero})
    if not is_finite(at_zero):
        raise _varying_rates()
    return at_zero


def _flows_of_model(model: Model) -> list[ClassFlow]:
    """Return a flow for each reaction. A net rate has no direction, so it goes by its terms."""
    species = frozenset(model.species)
    by_terms = {x: [model.equations[x]] for x in model.species if x in model.equations}
    flows = []
    for number, reaction in enumerate(model.reactions, 1):
        change = net_change(reaction)
        if reaction.net:
            for x, count in change.items():
                by_terms.setdefault(x, []).append(count * rate(model, reaction))
        elif (speed := _at_start(rate(model, reaction), model)) != 0:
            involved = species & speed.free_symbols
            is_contact = _joins_classes(speed, species)
            flows.append(
                ClassFlow(number, speed, change, involved, is_contact, reaction.label, reaction.caption)
            )
    return flows + _terms_as_flows(by_terms, model, species, len(model.reactions) + 1)


def _terms_as_flows(
    equations: Mapping[sp.Symbol, Sequence[sp.Expr]], model: Model, species: Classes, first_number: int
) -> list[ClassFlow]:
    """Return a flow for each distinct term. One that stands in several equations is one flow."""
    changes: dict[sp.Expr, dict[sp.Symbol, sp.Expr]] = {}
    origins: dict[sp.Expr, sp.Expr] = {}
    for x, parts in equations.items():
        products = [product for part in parts for product in sp.Add.make_args(_at_start(part, model))]
        for product in filter(lambda product: product != 0, products):
            for term in map(_with_sign_in_front, _split_into_flows(product, x, species)):
                sign, source = (-1, term) if is_loss(term) else (1, product)
                speed = -term if sign < 0 else term
                change = changes.setdefault(speed, {})
                change[x] = change.get(x, 0) + sign
                origins[speed] = source
    expiries = _delayed_losses(equations, model)
    flows = []
    for number, (speed, change) in enumerate(changes.items(), first_number):
        involved, is_contact = species & origins[speed].free_symbols, _joins_classes(origins[speed], species)
        losing = [x for x, count in change.items() if count < 0]
        is_expiry = len(losing) == 1 and (losing[0], speed) in expiries
        flows.append(
            ClassFlow(number, speed, change, involved, is_contact, is_expiry=is_expiry, is_term=True)
        )
    return _with_sources(flows, species)


def _joins_classes(rate: sp.Expr, species: Classes) -> bool:
    """Return whether a term of the rate, once that is multiplied out, holds more than one class."""
    if rate.is_Add:
        return any(_joins_classes(term, species) for term in rate.args)
    varying = [factor for factor in sp.Mul.make_args(rate) if factor.free_symbols & species]
    if len(varying) == 1 and varying[0].is_Add:
        return _joins_classes(varying[0], species)
    return len(rate.free_symbols & species) > 1


def _with_sign_in_front(term: sp.Expr) -> sp.Expr:
    """Return -(a + b) x for (-a - b) x, which is how a formula that opens with a minus sign is read."""
    for bracket in sp.Mul.make_args(term):
        if is_sum_of_losses(bracket):
            others = [factor for factor in sp.Mul.make_args(term) if factor is not bracket]
            return _with_sign_in_front(multiplied(-1, -bracket, *others)) if others else term
    return term


def _delayed_losses(
    equations: Mapping[sp.Symbol, Sequence[sp.Expr]], model: Model
) -> set[tuple[sp.Symbol, sp.Expr]]:
    """Return the class and rate of each loss that is an earlier contact, or an earlier gain of the class."""
    species, rates = frozenset(model.species), set()
    for x, parts in equations.items():
        products = [product for part in parts for product in sp.Add.make_args(part)]
        if not past_values(*products):
            continue
        terms = [term for product in products for term in _split_into_flows(product, x, species)]
        for loss in (term for term in terms if past_values(term) and is_loss(term)):
            rate = -_at_start(loss, model)
            gains = (_at_start(term, model) for term in terms if not is_loss(term))
            if len(past_values(loss)) > 1 or any(_is_share_of(rate, gain, model) for gain in gains):
                rates.add((x, rate))
    return rates


def _is_share_of(rate: sp.Expr, gain: sp.Expr, model: Model) -> bool:
    """Return whether the rate is the gain times a further constant, such as a chance to survive."""
    return gain != 0 and gain.free_symbols <= rate.free_symbols and not (rate / gain).has(*model.species)


def _with_sources(flows: Sequence[ClassFlow], species: Classes) -> list[ClassFlow]:
    """Return the flows, with the sources of each gain by contact that no one loss matches.

    The gains p b S I and (1 - p) b S I come from S if, of all the terms in S I, the gains and losses cancel.
    """
    contacts = [flow for flow in flows if len(flow.change) == 1 and flow.is_contact]
    by_monomial: dict[sp.Expr, list[tuple[ClassFlow, sp.Expr]]] = defaultdict(list)
    for flow in contacts:
        for coefficient, monomial in _monomials(flow.rate, species):
            by_monomial[monomial].append((flow, sum(flow.change.values()) * coefficient))
    sources: dict[ClassFlow, set[sp.Symbol]] = defaultdict(set)
    for terms in by_monomial.values():
        losing = {x for flow, _ in terms for x in flow.consumed([])}
        if losing and is_zero(sp.Add(*(coefficient for _, coefficient in terms))):
            for flow, _ in terms:
                sources[flow] |= losing - flow.change.keys()
    return [replace(flow, sources=frozenset(sources[flow])) if flow in sources else flow for flow in flows]


def _monomials(rate: sp.Expr, species: Classes) -> list[tuple[sp.Expr, sp.Expr]]:
    """Return the terms of a rate, each as its constant and its other factors. A long rate stays whole."""
    if rate.free_symbols.isdisjoint(species):
        return [(rate, sp.S.One)]
    if rate.is_Add:
        return [pair for term in rate.args for pair in _monomials(term, species)]
    by_factor = [_monomials(factor, species) for factor in rate.args] if rate.is_Mul else []
    if not by_factor or math.prod(map(len, by_factor)) > Effort.SOME_TERMS:
        return [(sp.S.One, rate)]
    return [
        (sp.Mul(*(c for c, _ in pairs)), sp.Mul(*(m for _, m in pairs)))
        for pairs in itertools.product(*by_factor)
    ]


def _split_into_flows(product: sp.Expr, own: sp.Symbol, species: Classes) -> list[sp.Expr]:
    """Return a term of the equation of `own`, with each bracket of gains and losses multiplied out."""
    for bracket in sp.Mul.make_args(product):
        if bracket.is_Add and _holds_separate_flows(bracket, product == bracket * own, species):
            outside = sp.Mul(*(factor for factor in product.args if factor is not bracket))
            return [flow for term in bracket.args for flow in _split_into_flows(outside * term, own, species)]
    return [product]


def _holds_separate_flows(bracket: sp.Expr, is_per_head: bool, species: Classes) -> bool:
    """(b S - g) I is two flows. But b (N - I) I is one, as its bracket is a class, and so is (1 - p) k E."""
    losses_vary = [bool(term.free_symbols & species) for term in bracket.args if is_loss(term)]
    gains_vary = [bool(term.free_symbols & species) for term in bracket.args if not is_loss(term)]
    if not losses_vary:
        return False
    if any(gains_vary):
        return True
    if any(losses_vary):
        return not all(losses_vary)
    return is_per_head and bool(gains_vary)
