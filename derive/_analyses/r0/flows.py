"""A model as flows between classes: its reactions, or the terms of its equations."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from derive._errors import NotApplicable
from derive._model import Delayed, Model, net_change, rate, right_hand_sides
from derive._syntax.order import is_loss
from derive._theory.system import System


@dataclass(frozen=True, eq=False)
class Flow:
    number: int  # of the reaction; terms of equations are counted after the reactions
    rate: sp.Expr
    change: Mapping[sp.Symbol, sp.Expr]
    involved: frozenset[sp.Symbol]  # the species in the rate, or in the product that it was a term of
    label: str = ""
    caption: str = ""

    def gains(self, among: Sequence[sp.Symbol]) -> list[sp.Symbol]:
        return [x for x in among if self.change.get(x, 0) > 0]


@dataclass(frozen=True, eq=False)
class Compartments:
    """The equations before any total has eliminated a class, as that might be an infected one."""

    system: System
    equations: Mapping[sp.Symbol, sp.Expr]  # with every delay set to zero
    totals: tuple[sp.Expr, ...]  # each vanishes
    flows: tuple[Flow, ...]

    @property
    def model(self) -> Model:
        return self.system.model

    @property
    def species(self) -> list[sp.Symbol]:
        return list(self.equations)


def compartments(system: System) -> Compartments:
    model = system.model
    given = system.equations if system.reduced else right_hand_sides(model)
    equations = {x: _at_once(formula) for x, formula in given.items()}
    if system.is_map or sp.Tuple(*equations.values()).has(model._time):
        raise NotApplicable(
            "The next-generation matrix needs rates that do not depend on time.",
            "Put their means in place of the rates that vary, if that suits the question.",
        )
    totals = () if system.reduced else tuple(x - formula for x, formula in system.eliminated.items())
    reactions = () if system.reduced else model.reactions
    direct = {x: [equations[x]] for x in equations if system.reduced or x in model.equations}
    flows = []
    for number, reaction in enumerate(reactions, 1):
        speed, change = _at_once(rate(model, reaction)), net_change(reaction)
        if reaction.net:
            for x, count in change.items():
                direct.setdefault(x, []).append(count * speed)
        else:
            involved = frozenset(speed.free_symbols & equations.keys())
            flows.append(Flow(number, speed, change, involved, reaction.label, reaction.caption))
    flows += _as_flows(direct, frozenset(equations), len(reactions) + 1)
    return Compartments(system, equations, totals, tuple(flows))


def _at_once(formula: sp.Expr) -> sp.Expr:
    return formula.xreplace({past: past.args[0] for past in formula.atoms(Delayed)})


def _as_flows(
    equations: Mapping[sp.Symbol, Sequence[sp.Expr]], species: frozenset[sp.Symbol], first: int
) -> list[Flow]:
    """A term that stands in several equations is one flow."""
    changes: dict[sp.Expr, dict[sp.Symbol, sp.Expr]] = {}
    involved: dict[sp.Expr, frozenset[sp.Symbol]] = {}
    for x, parts in equations.items():
        for whole in (term for part in parts for term in sp.Add.make_args(part) if term != 0):
            for term in _terms(whole, x, species):
                speed = -term if is_loss(term) else term
                change = changes.setdefault(speed, {})
                change[x] = change.get(x, 0) + (-1 if is_loss(term) else 1)
                involved[speed] = frozenset((term if is_loss(term) else whole).free_symbols & species)
    return [
        Flow(number, speed, change, involved[speed])
        for number, (speed, change) in enumerate(changes.items(), first)
    ]


def _terms(product: sp.Expr, own: sp.Symbol, species: frozenset[sp.Symbol]) -> Iterator[sp.Expr]:
    """(b S - g) I is two flows. But b (N - I) I is one, as its bracket is a class, and so is (1 - p) k E."""
    for bracket in (factor for factor in sp.Mul.make_args(product) if factor.is_Add):
        losses = [term for term in bracket.args if is_loss(term)]
        gains = [term for term in bracket.args if not is_loss(term)]
        varying = [[bool(term.free_symbols & species) for term in side] for side in (gains, losses)]
        is_net_rate = product == bracket * own and not bracket.free_symbols & species and bool(gains)
        if losses and (is_net_rate or any(varying[0]) or (any(varying[1]) and not all(varying[1]))):
            rest = sp.Mul(*(factor for factor in product.args if factor is not bracket))
            for term in bracket.args:
                yield from _terms(rest * term, own, species)
            return
    yield product
