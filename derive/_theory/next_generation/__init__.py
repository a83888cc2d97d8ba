"""The next-generation matrix of van den Driessche and Watmough (2002), and its spectral radius."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.common_factors import factored_sum, short_sum, shortened
from derive._algebra.facts import Facts
from derive._algebra.linear import determinant
from derive._algebra.perron import Radius, block_radii, largest
from derive._algebra.rational import is_zero, multiplied
from derive._algebra.simplify import is_clearly_shorter
from derive._algebra.stability import diagonal_blocks
from derive._algebra.surds import square_roots
from derive._algebra.tidy import tidy
from derive._errors import NotApplicable, TooLarge, listing
from derive._limits import Effort, Refusal
from derive._model import Model, cached
from derive._syntax.size import size
from derive._theory.choice import At
from derive._theory.jacobians import matrix_at
from derive._theory.next_generation.classes import infected_classes, is_epidemic
from derive._theory.next_generation.disease_free import DiseaseFreeState, chosen_state, disease_free_states
from derive._theory.next_generation.flows import compartments
from derive._theory.next_generation.numerical import with_numbers
from derive._theory.next_generation.rare_infection import RareInfection, rare_infection
from derive._theory.next_generation.routes import (
    ByClass,
    Force,
    Sojourns,
    forces_of_infection,
    is_invertible_in_symbols,
    routes,
)
from derive._theory.system import System


@dataclass(frozen=True, eq=False)
class Generations:
    """F V⁻¹ in formulas. Its eigenvalues other than 0 are those of `reduced`, with a row for each force."""

    forces: list[Force]
    sojourns: Sojourns
    times: list[ByClass]  # that the new infections of each force spend in each class
    reduced: sp.Matrix
    radii: list[Radius]  # of its diagonal blocks


@dataclass(frozen=True, eq=False, kw_only=True)
class NextGeneration:
    """The infected classes near a disease-free state, where their Jacobian is F - V."""

    rare: RareInfection
    state: DiseaseFreeState
    new_infections: sp.Matrix  # F
    transitions: sp.Matrix  # V
    signs: Boolean  # under which F is not negative and V is a non-singular M-matrix, as far as that is known
    ending_is_assumed: bool  # V has a block that is too large to find that condition for
    facts: Facts  # the system's, with all that the state and the method assume
    generations: Generations | TooLarge  # or why there are no formulas beyond F and V

    @property
    def model(self) -> Model:
        return self.rare.model

    @property
    def infected(self) -> list[sp.Symbol]:
        return self.rare.infected

    @cached_property
    def radius(self) -> sp.Expr | None:
        """The spectral radius of F V⁻¹; None without a short closed form."""
        return None if isinstance(self.generations, TooLarge) else largest(self.generations.radii, self.facts)

    @cached_property
    def sojourn_times(self) -> sp.Matrix | None:
        """The inverse of V; None if it is too large for symbols."""
        if isinstance(self.generations, TooLarge):
            return None
        count = len(self.infected)
        try:
            columns = [self.generations.sojourns.times({j: sp.S.One}) for j in range(count)]
        except TooLarge:
            return None
        return sp.Matrix(count, count, lambda i, j: columns[j].get(i, 0))

    @cached_property
    def matrix(self) -> sp.Matrix | None:
        """K = F V⁻¹; None if it is too large for symbols."""
        if self.sojourn_times is None or isinstance(self.generations, TooLarge):
            return None
        matrix = sp.zeros(len(self.infected))
        summed = short_sum if matrix.rows <= Effort.DEGREE else factored_sum
        for j, column in enumerate(self.sojourn_times.T.tolist()):
            for shares, rates in self.generations.forces:
                caused = summed(routes(rates, dict(enumerate(column))).values())
                for i, share in shares.items():
                    matrix[i, j] = multiplied(share, caused)
        return matrix


@cached
def invaded_state(
    system: System, at: At | None = None, names: Sequence[str | int] | None = None
) -> DiseaseFreeState:
    """Return the disease-free state that `at` picks. `names` picks the new infections."""
    rare = rare_infection(system, names)
    return chosen_state(with_numbers(disease_free_states(rare), rare), at, rare)


@cached
def next_generation(
    system: System, at: At | None = None, names: Sequence[str | int] | None = None
) -> NextGeneration:
    """Return the matrices at the disease-free state that `at` picks. `names` picks the new infections."""
    rare, state = rare_infection(system, names), invaded_state(system, at, names)
    facts = system.facts.given(state.exists)
    if state.stable not in (None, sp.false):
        facts = facts.given(state.stable)
    short = _short_rate if len(rare.infected) <= Effort.DEGREE else shortened
    new_infections, transitions = (
        matrix_at(general, state.point, facts).applyfunc(short)
        for general in (rare.new_infections, rare.transitions)
    )
    flowing = _no_flow_is_negative(new_infections, transitions, facts)
    ending = _infections_end(transitions, rare.infected, facts.given(flowing))
    signs = facts.all_of([flowing, *(condition for condition in ending if condition is not None)])
    facts = facts.given(signs)
    generations: Generations | TooLarge
    try:
        generations = _generations(new_infections, transitions, facts)
    except TooLarge as refusal:
        generations = refusal
    return NextGeneration(
        rare=rare,
        state=state,
        new_infections=new_infections,
        transitions=transitions,
        signs=signs,
        ending_is_assumed=None in ending,
        facts=facts,
        generations=generations,
    )


def reproduction_number(system: System) -> sp.Expr | None:
    """Return R0 in the system's own parameters; None unless it is an epidemic and R0 has a closed form.

    It does no numerical search, and gives up at once on a large model.
    """
    if not Refusal.VARIABLES.allows(len(system.model.species)) or not is_epidemic(system.model):
        return None
    try:
        if len(infected_classes(compartments(system))) > Effort.DEGREE:
            return None
        if not all(state.has_closed_form for state in disease_free_states(rare_infection(system))):
            return None
        radius = next_generation(system).radius
    except (NotApplicable, TooLarge):
        return None
    if radius is None or radius.has(sp.Float) or not radius.free_symbols <= set(system.model.parameters):
        return None
    return radius


def _short_rate(entry: sp.Expr) -> sp.Expr:
    """Return a short form of an entry of F or V. The mean p a + (1 - p) b does not become b + p (a - b)."""
    if square_roots(entry):  # a coordinate of the state, which tidying would take apart
        return factored_sum(sp.Add.make_args(entry))
    tidied = tidy(entry)
    short = min(
        factored_sum(sp.Add.make_args(tidied)), tidied, factored_sum(sp.Add.make_args(entry)), key=size
    )
    complements = [1 - p for p in short.free_symbols if entry.has(1 - p)]
    if all(map(short.has, complements)) or is_clearly_shorter(short, entry):
        return short
    return entry


def _generations(new_infections: sp.Matrix, transitions: sp.Matrix, facts: Facts) -> Generations:
    forces, sojourns = forces_of_infection(new_infections), Sojourns(transitions)
    Refusal.VARIABLES.require(len(forces), "New infections are of too many kinds for a matrix in symbols")
    summed = short_sum if len(forces) <= Effort.BLOCK else factored_sum
    times, columns, length = [], [], 0
    for force in forces:
        times.append(sojourns.times(force.shares))
        columns.append([summed(routes(other.rates, times[-1]).values()) for other in forces])
        length += sum(map(size, columns[-1]))
        Refusal.EQUATIONS.require(length, "The next-generation matrix is too long for symbols")
    reduced = sp.Matrix(columns).T
    return Generations(forces, sojourns, times, reduced, block_radii(reduced, facts))


def _no_flow_is_negative(new_infections: sp.Matrix, transitions: sp.Matrix, facts: Facts) -> Boolean:
    moves = [-entry for (i, j), entry in sorted(transitions.todok().items()) if i != j]
    conditions = dict.fromkeys(map(facts.nonnegative, (*new_infections.values(), *moves)))
    flowing = facts.all_of(conditions)
    if flowing is sp.false:
        raise NotApplicable(
            "A flow into an infected class is negative, so the method does not apply.",
            "Say which flows are new infections with --new-infections.",
        )
    return flowing


def _infections_end(
    transitions: sp.Matrix, infected: Sequence[sp.Symbol], facts: Facts
) -> list[Boolean | None]:
    """Return the condition for each diagonal block of V to be a non-singular M-matrix; None if unknown."""
    ending = []
    for rows in diagonal_blocks(transitions):
        ending.append(_is_m_matrix(transitions.extract(rows, rows), facts))
        if ending[-1] is sp.false:
            raise NotApplicable(
                f"With {listing(infected)} as the infected, an infection in {infected[rows[0]]} never ends.",
                "Add a loss from that class, or name the infected classes or the new infections.",
            )
    return ending


def _is_m_matrix(block: sp.Matrix, facts: Facts) -> Boolean | None:
    """It is enough that no column gains and one loses. Otherwise the leading minors must be positive."""
    if block.rows > 1:
        losses = [sp.Add(*column) for column in block.T.tolist()]
        if all(map(is_zero, losses)):
            return sp.false
        signs = [facts.signs(loss) for loss in losses]
        if {1} in signs and not any(-1 in possible for possible in signs):
            return sp.true
    if not is_invertible_in_symbols(block):
        return None
    try:
        return sp.And(*(facts.positive(determinant(block[:k, :k])) for k in range(1, block.rows + 1)))
    except TooLarge:
        return None
