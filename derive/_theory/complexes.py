"""The graph of complexes of a reaction network, and whether its rates follow mass action."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import sympy as sp
from sympy.utilities.iterables import connected_components, strongly_connected_components

from derive._model import Model, Reaction, cached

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


@cached
def _varying_symbols(model: Model) -> frozenset[sp.Symbol]:
    return frozenset((*model.species, model._time))
