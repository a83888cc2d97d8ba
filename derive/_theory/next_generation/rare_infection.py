"""The equations of the infected classes while those are nearly empty, where their Jacobian is F - V."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.rational import is_finite, is_zero, multiplied
from derive._algebra.substitution import limit_at, non_rational_parts
from derive._errors import NotApplicable, listing
from derive._model import Model, cached
from derive._syntax.printer import formula_text
from derive._theory.next_generation.classes import infected_classes, named_flows, new_infections_among
from derive._theory.next_generation.flows import ClassFlow, Compartments, compartments
from derive._theory.system import System

Point = dict[sp.Symbol, sp.Expr]


@dataclass(frozen=True, eq=False)
class RareInfection:
    """A model to first order in its infected classes, at any values of the others."""

    parts: Compartments
    infected: list[sp.Symbol]
    gradients: dict[ClassFlow, Point]  # of the rate of each flow that changes the infected to first order
    infections: list[ClassFlow]  # those of them that count as new infections
    new_infections: sp.Matrix  # F
    transitions: sp.Matrix  # V
    uninfected: Point  # the equations of the other classes, with no infection

    @property
    def model(self) -> Model:
        return self.parts.model


@cached
def rare_infection(system: System, names: Sequence[str | int] | None = None) -> RareInfection:
    """Return the infected classes and their flows, of which `names` picks the new infections.

    Raise NotApplicable if those classes do not stay empty, or nothing infects.
    """
    parts = compartments(system)
    infected = infected_classes(parts)
    uninfected = _without_infection(parts, infected)
    gradients = _gradients(parts, infected)
    flows = list(gradients)
    infections = named_flows(names, flows, infected) if names else new_infections_among(flows, infected)
    if not infections:
        raise NotApplicable("No flow brings new infections in proportion to the few that there are.")
    matrices = _split_jacobian(gradients, infections, infected)
    return RareInfection(parts, infected, gradients, infections, *matrices, uninfected)


def _without_infection(parts: Compartments, infected: Sequence[sp.Symbol]) -> Point:
    """Return the equations of the other classes, once the infected ones are empty."""
    empty = dict.fromkeys(infected, sp.S.Zero)
    equations = {x: limit_at(rhs, empty, parts.system.facts, []) for x, rhs in parts.equations.items()}
    for x in infected:
        inflow = equations.pop(x)
        if not is_finite(inflow) or not is_zero(inflow):
            sources = [y for y in parts.species if inflow.has(y)]
            origin = f"at a rate that depends on {listing(sources)}" if sources else "from outside"
            raise NotApplicable(
                f"There is no disease-free state: with {listing(infected)} empty, "
                f"{x} is still filled {origin}.",
                "Name every class that carries the infection, and leave out any import of it.",
            )
    return equations


def _gradients(parts: Compartments, infected: Sequence[sp.Symbol]) -> dict[ClassFlow, Point]:
    """Return each flow that changes the infected to first order, with its rate's gradient at zero."""
    empty = dict.fromkeys(infected, sp.S.Zero)
    gradients = {}
    for flow in parts.flows:
        if not flow.change.keys() & empty:
            continue
        gradient = _gradient(flow.rate, empty, parts.system.facts)
        slopes = sp.Tuple(*gradient.values())
        if not is_finite(slopes) or slopes.has(sp.Heaviside, sp.DiracDelta):
            raise NotApplicable(
                f"The rate {formula_text(flow.rate)} has no known derivative where there is no infection.",
                "If that depends on an exponent, bound it with `assume`, or put it in with --symbols.",
            )
        if gradient:
            gradients[flow] = gradient
    return gradients


def _gradient(rate: sp.Expr, empty: Point, facts: Facts) -> Point:
    """Return the derivatives at `empty` that are not zero.

    Of a product with one factor that vanishes, only that factor is differentiated. So a force of infection
    over many groups costs one pass, and keeps its brackets.
    """
    present = rate.free_symbols & empty.keys()
    if rate in empty or not present:
        return dict.fromkeys(present, sp.S.One)
    if rate.is_Add:
        return _summed([_gradient(term, empty, facts) for term in rate.args])
    if rate.is_Mul and not non_rational_parts(rate, list(present)):
        values = [factor.xreplace(empty) for factor in rate.args]
        if values.count(0) == 1 and all(map(is_finite, values)):
            vanishing = rate.args[values.index(0)]
            values.remove(0)
            return {x: multiplied(*values, slope) for x, slope in _gradient(vanishing, empty, facts).items()}
    slopes = {x: limit_at(rate.diff(x), empty, facts) for x in empty if x in present}
    return {x: slope for x, slope in slopes.items() if slope != 0}


def _summed(gradients: Sequence[Point]) -> Point:
    terms = defaultdict(list)
    for gradient in gradients:
        for x, slope in gradient.items():
            terms[x].append(slope)
    sums = {x: sp.Add(*slopes) for x, slopes in terms.items()}
    return {x: slope for x, slope in sums.items() if slope != 0}


def _split_jacobian(
    gradients: Mapping[ClassFlow, Point], infections: Sequence[ClassFlow], infected: Sequence[sp.Symbol]
) -> tuple[sp.Matrix, sp.Matrix]:
    """Return F and V, in terms of the uninfected classes. What an infection uses up counts towards V."""
    place = {x: i for i, x in enumerate(infected)}
    new_infections, transitions = sp.zeros(len(infected)), sp.zeros(len(infected))
    for flow, gradient in gradients.items():
        for x in flow.change.keys() & place:
            arrivals = flow.arrivals(x) if flow in infections else 0
            for y, slope in gradient.items():
                new_infections[place[x], place[y]] += arrivals * slope
                transitions[place[x], place[y]] += (arrivals - flow.change[x]) * slope
    return new_infections, transitions
