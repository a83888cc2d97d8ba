"""The graph of complexes of a reaction network, and whether its rates follow mass action."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import sympy as sp
from sympy.utilities.iterables import connected_components, strongly_connected_components

from derive._model import Model, Reaction, cached
from derive._theory.conservation import conservation_laws
from derive._theory.system import System

Complex = frozenset[tuple[sp.Symbol, "int | sp.Rational"]]
"""One side of a reaction: each of its species, with the count."""


class ComplexGraph:
    """Each distinct side of a reaction is a vertex, numbered as in `complexes`, and each reaction an arrow.

    A reaction that changes nothing is left out, and one with a net rate gives an arrow each way.
    """

    def __init__(self, reactions: Iterable[Reaction]) -> None:
        numbers: dict[Complex, int] = {}
        arrows = []
        for reaction in reactions:
            reactants, products = frozenset(reaction.reactants), frozenset(reaction.products)
            if reactants == products:
                continue
            tail = numbers.setdefault(reactants, len(numbers))
            head = numbers.setdefault(products, len(numbers))
            arrows.append((tail, head))
            if reaction.net:
                arrows.append((head, tail))
        self.complexes: tuple[Complex, ...] = tuple(numbers)
        self.arrows: tuple[tuple[int, int], ...] = tuple(arrows)

    @cached_property
    def linkage_classes(self) -> tuple[tuple[int, ...], ...]:
        """The groups of complexes that arrows connect, whichever way, in order of first appearance."""
        if self.weakly_reversible:
            components = self._strong_components
        else:
            components = connected_components((range(len(self.complexes)), self.arrows))
        return tuple(sorted(tuple(sorted(component)) for component in components))

    @cached_property
    def weakly_reversible(self) -> bool:
        """Whether every arrow lies on a cycle, that is, within one strongly connected component."""
        component_of = {vertex: k for k, members in enumerate(self._strong_components) for vertex in members}
        return all(component_of[tail] == component_of[head] for tail, head in self.arrows)

    @cached_property
    def _strong_components(self) -> list[list[int]]:
        return strongly_connected_components((range(len(self.complexes)), self.arrows))

    def deficiency(self, rank: int) -> int:
        """Return the deficiency, given the dimension of the span of the reactions' changes."""
        return len(self.complexes) - len(self.linkage_classes) - rank


def mass_action_constant(model: Model, reaction: Reaction) -> sp.Expr | None:
    """Return what multiplies the reactants in the rate; None if that varies, or if the rate is a net one."""
    if reaction.net:
        return None
    constant = reaction.constant
    if constant is None:
        constant = reaction.rate / sp.Mul(*(x**count for x, count in reaction.reactants))
    return constant if _varying_symbols(model).isdisjoint(constant.free_symbols) else None


def rate_constants(model: Model) -> list[sp.Expr] | None:
    """Return the distinct rate constants; None unless the whole network follows mass action."""
    # Thousands of reactions may share a few constants, so one reaction stands for each of those.
    distinct = {reaction.constant or reaction: reaction for reaction in model.reactions}
    constants = []
    for reaction in distinct.values():
        constant = mass_action_constant(model, reaction)
        if constant is None:
            return None
        constants.append(constant)
    return constants


@cached
def is_complex_balanced(system: System) -> bool:
    """Return whether these are the equations, in one class, of a network that the deficiency-zero theorem
    makes complex balanced: weakly reversible, of deficiency zero, and with positive mass-action constants.
    """
    model = system.model
    if system.reduced or model.equations or not model.reactions:
        return False
    graph = ComplexGraph(model.reactions)
    if not graph.weakly_reversible or graph.deficiency(len(system.variables)) != 0:
        return False
    if len(system.variables) != len(model.species) - len(conservation_laws(model)):
        return False
    constants = rate_constants(model)
    return constants is not None and all(system.facts.sign(constant) == 1 for constant in constants)


@cached
def _varying_symbols(model: Model) -> frozenset[sp.Symbol]:
    return frozenset((*model.species, model._time))
