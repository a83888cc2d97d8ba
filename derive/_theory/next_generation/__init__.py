"""The next-generation matrix of van den Driessche and Watmough (2002), and its spectral radius."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.linear import determinant, solve_linear
from derive._algebra.perron import Radius, block_radii, largest
from derive._algebra.rational import is_finite, is_zero
from derive._algebra.simplify import simplify_sum
from derive._algebra.stability import diagonal_blocks
from derive._algebra.tidy import tidy
from derive._errors import NotApplicable, TooLarge, listing
from derive._limits import Refusal
from derive._model import cached
from derive._syntax.printer import formula_text
from derive._theory.choice import At
from derive._theory.jacobians import jacobian_at, matrix_at
from derive._theory.next_generation.classes import (
    infected_classes,
    is_epidemic,
    named_flows,
    new_infections_among,
)
from derive._theory.next_generation.disease_free import (
    DiseaseFreeState,
    chosen_state,
    disease_free_states,
    without_infection,
)
from derive._theory.next_generation.flows import ClassFlow, Compartments, compartments
from derive._theory.system import System


@dataclass(frozen=True, eq=False, kw_only=True)
class NextGeneration:
    """The infected classes near a disease-free state, where their Jacobian is F - V."""

    parts: Compartments
    infected: list[sp.Symbol]
    flows: list[ClassFlow]  # those that change the infected classes, to first order
    infections: list[ClassFlow]  # those of them that count as new infections
    state: DiseaseFreeState
    new_infections: sp.Matrix  # F
    transitions: sp.Matrix  # V
    sojourn_times: sp.Matrix  # the inverse of V
    matrix: sp.Matrix  # K = F V⁻¹
    signs: Boolean  # under which F is not negative and V is a non-singular M-matrix
    facts: Facts  # the system's, with all that the state and the method assume
    radii: list[Radius]  # of the diagonal blocks of K
    radius: sp.Expr | None  # of K; None without a short closed form


@cached
def next_generation(
    system: System, at: At | None = None, names: Sequence[str | int] | None = None
) -> NextGeneration:
    """Return the matrices at the disease-free state that `at` picks. `names` picks the new infections."""
    parts = compartments(system)
    infected = infected_classes(parts)
    Refusal.VARIABLES.require(len(infected), "There are too many infected classes for matrices in symbols")
    disease_free = without_infection(parts, infected)
    gradients = _gradients(parts, infected)
    flows = list(gradients)
    infections = named_flows(names, flows, infected) if names else new_infections_among(flows, infected)
    if not infections:
        raise NotApplicable("No flow brings new infections in proportion to the few that there are.")

    general = _split_jacobian(gradients, infections, infected)
    state = chosen_state(disease_free_states(parts, infected, disease_free, *general), at, parts)
    facts = system.facts.given(state.exists)
    if state.stable not in (None, sp.false):
        facts = facts.given(state.stable)
    new_infections, transitions = (matrix_at(m, state.point, facts).applyfunc(tidy) for m in general)

    signs = _required_signs(new_infections, transitions, infected, facts)
    facts = facts.given(signs)
    inverse = solve_linear(transitions, sp.eye(len(infected)))
    assert inverse is not None, "its leading minors are not zero"
    sojourn_times = inverse.applyfunc(tidy)
    matrix = (new_infections * sojourn_times).applyfunc(
        lambda e: sp.S.Zero if is_zero(e) else simplify_sum(e)
    )
    radii = block_radii(matrix, facts)
    return NextGeneration(
        parts=parts,
        infected=infected,
        flows=flows,
        infections=infections,
        state=state,
        new_infections=new_infections,
        transitions=transitions,
        sojourn_times=sojourn_times,
        matrix=matrix,
        signs=signs,
        facts=facts,
        radii=radii,
        radius=largest(radii, facts),
    )


def reproduction_number(system: System) -> sp.Expr | None:
    """Return R0 in the system's own parameters; None unless it is an epidemic and R0 has a closed form."""
    if not is_epidemic(system.model):
        return None
    try:
        radius = next_generation(system).radius
    except (NotApplicable, TooLarge):
        return None
    if radius is None or not radius.free_symbols <= set(system.model.parameters):
        return None
    return radius


def _gradients(parts: Compartments, infected: Sequence[sp.Symbol]) -> dict[ClassFlow, sp.Matrix]:
    """Return each flow that changes the infected to first order, with its rate's gradient at zero."""
    empty = dict.fromkeys(infected, sp.S.Zero)
    gradients = {}
    for flow in parts.flows:
        if not flow.change.keys() & empty:
            continue
        row = jacobian_at([flow.rate], infected, empty, parts.system.facts)
        if not is_finite(row) or row.has(sp.Heaviside, sp.DiracDelta):
            raise NotApplicable(
                f"The rate {formula_text(flow.rate)} has no known derivative where there is no infection.",
                "If that depends on an exponent, bound it with `assume`.",
            )
        if any(entry != 0 for entry in row):
            gradients[flow] = row
    return gradients


def _split_jacobian(
    gradients: Mapping[ClassFlow, sp.Matrix], infections: Sequence[ClassFlow], infected: Sequence[sp.Symbol]
) -> tuple[sp.Matrix, sp.Matrix]:
    """Return F and V, in terms of the uninfected classes. What an infection uses up counts towards V."""
    new_infections = sp.zeros(len(infected))
    transitions = sp.zeros(len(infected))
    for flow, gradient in gradients.items():
        change = sp.Matrix([flow.change.get(x, 0) for x in infected])
        arrivals = sp.zeros(len(infected), 1)
        if flow in infections:
            arrivals = change.applyfunc(lambda count: max(count, 0))
        new_infections += arrivals * gradient
        transitions += (arrivals - change) * gradient
    return new_infections, transitions


def _required_signs(
    new_infections: sp.Matrix, transitions: sp.Matrix, infected: Sequence[sp.Symbol], facts: Facts
) -> Boolean:
    """Return what the method needs: no negative flow, and an end to every infection."""
    moves = -transitions + sp.diag(*transitions.diagonal())
    flowing = facts.all_of(facts.nonnegative(entry) for entry in (*new_infections, *moves) if entry != 0)
    if flowing is sp.false:
        raise NotApplicable(
            "A flow into an infected class is negative, so the method does not apply.",
            "Say which flows are new infections with --new-infections.",
        )
    facts = facts.given(flowing)
    ending = []
    for rows in diagonal_blocks(transitions):
        block = transitions.extract(rows, rows)
        if not Refusal.INVERSE.allows(len(block.free_symbols)):
            Refusal.INVERSE.require(
                len(rows), "The infected move among too many classes to invert V in symbols"
            )
        # A matrix of this sign pattern is a non-singular M-matrix if its leading minors are positive.
        ending += [facts.positive(determinant(block[:k, :k])) for k in range(1, len(rows) + 1)]
        if sp.false in ending:
            raise NotApplicable(
                f"With {listing(infected)} as the infected, an infection in {infected[rows[0]]} never ends.",
                "Add a loss from that class, or name the infected classes or the new infections.",
            )
    return facts.all_of([flowing, *ending])
