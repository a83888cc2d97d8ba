"""A model as flows between classes: its reactions, or the terms of its equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from derive._errors import NotApplicable
from derive._model import Model, net_change, rate, right_hand_sides
from derive._syntax.order import is_loss
from derive._theory.history import constant_history
from derive._theory.system import System

Classes = frozenset[sp.Symbol]


@dataclass(frozen=True, eq=False)
class ClassFlow:
    """A flow of individuals into, out of or between classes."""

    number: int  # of the reaction; terms of equations are counted after the reactions
    rate: sp.Expr
    change: Mapping[sp.Symbol, sp.Expr]
    involved: Classes  # the species in the rate, or in the product that it was a term of
    label: str = ""
    caption: str = ""

    def filled(self, among: Sequence[sp.Symbol]) -> list[sp.Symbol]:
        """Return those of the classes that gain by it."""
        return [x for x in among if self.change.get(x, 0) > 0]

    def net_gain(self, among: Sequence[sp.Symbol]) -> sp.Expr:
        """Return what it adds to the classes together."""
        return sum(self.change.get(x, 0) for x in among)

    def consumed(self, outside: Sequence[sp.Symbol]) -> set[sp.Symbol]:
        """Return the classes, other than these, that lose by it."""
        return {x for x, count in self.change.items() if count < 0 and x not in outside}

    def converts(self, into: Sequence[sp.Symbol]) -> bool:
        """Return whether it fills one of these classes at the cost of another class."""
        return bool(self.filled(into) and self.consumed(into))


@dataclass(frozen=True, eq=False)
class Compartments:
    """The equations before any total has eliminated a class, as that might be an infected one."""

    system: System
    equations: Mapping[sp.Symbol, sp.Expr]  # with every delay set to zero
    totals: tuple[sp.Expr, ...]  # each vanishes
    flows: tuple[ClassFlow, ...]

    @property
    def model(self) -> Model:
        return self.system.model

    @property
    def species(self) -> list[sp.Symbol]:
        return list(self.equations)


def compartments(system: System) -> Compartments:
    """Return the system as flows. Raise NotApplicable for a map, or for rates that depend on time."""
    model = system.model
    given = system.equations if system.reduced else right_hand_sides(model)
    equations = {x: constant_history(rhs) for x, rhs in given.items()}
    if system.is_map or sp.Tuple(*equations.values()).has(model._time):
        raise NotApplicable(
            "The next-generation matrix needs rates that do not depend on time.",
            "Put their means in place of the rates that vary, if that suits the question.",
        )
    if system.reduced:
        flows = _terms_as_flows({x: [rhs] for x, rhs in equations.items()}, frozenset(equations), 1)
        return Compartments(system, equations, (), tuple(flows))
    totals = tuple(x - formula for x, formula in system.eliminated.items())
    return Compartments(system, equations, totals, tuple(_flows_of_model(model, equations)))


def _flows_of_model(model: Model, equations: Mapping[sp.Symbol, sp.Expr]) -> list[ClassFlow]:
    """Return a flow for each reaction. A net rate has no direction, so it goes by its terms."""
    species = frozenset(equations)
    by_terms = {x: [rhs] for x, rhs in equations.items() if x in model.equations}
    flows = []
    for number, reaction in enumerate(model.reactions, 1):
        speed, change = constant_history(rate(model, reaction)), net_change(reaction)
        if reaction.net:
            for x, count in change.items():
                by_terms.setdefault(x, []).append(count * speed)
        else:
            involved = species & speed.free_symbols
            flows.append(ClassFlow(number, speed, change, involved, reaction.label, reaction.caption))
    return flows + _terms_as_flows(by_terms, species, len(model.reactions) + 1)


def _terms_as_flows(
    equations: Mapping[sp.Symbol, Sequence[sp.Expr]], species: Classes, first_number: int
) -> list[ClassFlow]:
    """Return a flow for each distinct term. One that stands in several equations is one flow."""
    changes: dict[sp.Expr, dict[sp.Symbol, sp.Expr]] = {}
    involved: dict[sp.Expr, Classes] = {}
    for x, parts in equations.items():
        products = [product for part in parts for product in sp.Add.make_args(part) if product != 0]
        for product in products:
            for term in _split_into_flows(product, x, species):
                sign, source = (-1, term) if is_loss(term) else (1, product)
                speed = -term if sign < 0 else term
                change = changes.setdefault(speed, {})
                change[x] = change.get(x, 0) + sign
                involved[speed] = species & source.free_symbols
    return [
        ClassFlow(number, speed, change, involved[speed])
        for number, (speed, change) in enumerate(changes.items(), first_number)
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
