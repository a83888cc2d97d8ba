"""The law of mass action: rates, propensities and right-hand sides, built on demand."""

from __future__ import annotations

from math import factorial, prod

import sympy as sp

from derive._model.memo import cached
from derive._model.model import Model
from derive._model.parts import Reaction
from derive._model.symbols import Table


def net_change(reaction: Reaction) -> dict[sp.Symbol, int | sp.Rational]:
    """By how much one firing changes each species; those that it leaves alone are absent."""
    change = {species: -count for species, count in reaction.reactants}
    for species, count in reaction.products:
        change[species] = change.get(species, 0) + count
    return {species: count for species, count in change.items() if count}


def rate_as_written(reaction: Reaction) -> sp.Expr:
    """The rate constant, or the whole rate if the reaction has one."""
    return reaction.rate if reaction.constant is None else reaction.constant


def rates_as_written(model: Model) -> list[sp.Expr]:
    """The rate of each reaction as written, then the right-hand side of each equation and each update."""
    return [*map(rate_as_written, model.reactions), *model.equations.values(), *model.updates.values()]


def driving_formulas(model: Model) -> list[sp.Expr]:
    """Every formula that moves the state: the rates as written, and the arguments of the random laws."""
    formulas = rates_as_written(model)
    for law in (*(draw.law for draw in model.draws), *model.random.values()):
        formulas += law.arguments
    return formulas


def symmetry_factor(model: Model, reaction: Reaction) -> int:
    """The factorials by which a mass-action rate is divided: 2 for a pair, unless `combinatorial off`."""
    return prod(factorial(count) for _, count in reaction.reactants) if model.combinatorial else 1


def rate(model: Model, reaction: Reaction) -> sp.Expr:
    """The rate in densities: c x²/2 for a pair."""
    if reaction.constant is None:
        return reaction.rate
    powers = (species**count for species, count in reaction.reactants)
    return sp.Mul(sp.Rational(1, symmetry_factor(model, reaction)), reaction.constant, *powers)


def propensity(model: Model, reaction: Reaction) -> sp.Expr:
    """The rate in counts: c N (N - 1)/2 for a pair. A whole rate is used as written."""
    if reaction.constant is None:
        return reaction.rate
    falling = (species - k for species, count in reaction.reactants for k in range(count))
    return sp.Mul(sp.Rational(1, symmetry_factor(model, reaction)), reaction.constant, *falling)


def contributions(model: Model) -> dict[sp.Symbol, list[sp.Expr]]:
    """For each species, the terms of its equation: one for each reaction that changes it."""
    terms: dict[sp.Symbol, list[sp.Expr]] = {species: [] for species in model.species}
    for reaction in model.reactions:
        speed = rate(model, reaction)
        for species, count in net_change(reaction).items():
            terms[species].append(count * speed)
    for species, formula in model.equations.items():
        terms[species].append(formula)
    return terms


@cached
def right_hand_sides(model: Model) -> Table[sp.Expr]:
    """dx/dt for every species, before any elimination or reduction."""
    return Table((species, sp.Add(*terms)) for species, terms in contributions(model).items())
