"""The equilibrium without infection, in an open or a closed population."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import Boolean
from sympy.utilities.iterables import strongly_connected_components

from derive._algebra.common_factors import shortened
from derive._algebra.domain import divisors
from derive._algebra.facts import Facts
from derive._algebra.rational import is_finite, is_zero
from derive._algebra.solving import Branch, solve_system
from derive._algebra.substitution import limit_at, substitute
from derive._algebra.tidy import tidy
from derive._errors import NotApplicable, TooLarge
from derive._limits import Effort, Shown
from derive._model import Model, cached, default_values
from derive._numerics.evaluate import holds, real_value
from derive._syntax.size import size
from derive._theory.choice import At, Candidate, Menu
from derive._theory.jacobians import jacobian_at, matrix_at
from derive._theory.next_generation.closed_population import InitialSum, initial_sums
from derive._theory.next_generation.flows import ClassFlow
from derive._theory.next_generation.rare_infection import Point, RareInfection
from derive._theory.stability import stability
from derive._theory.symbols import equilibrium_symbol


@dataclass(frozen=True, eq=False)
class DiseaseFreeState:
    """An equilibrium with no infection, and the conditions under which it exists and is stable.

    A class without a short closed form has a symbol of its own in `point`, such as S_eq.
    """

    point: Point  # of the uninfected classes that act on anything
    exists: Boolean
    stable: Boolean | None  # in the absence of infection; None if that was not worked out
    initial_sums: tuple[InitialSum, ...]  # that fix it in a closed population
    changes: Point = field(default_factory=dict)  # the rate of change of each such symbol, which vanishes
    constraints: tuple[sp.Expr, ...] = ()  # the conserved sums that hold those symbols, less their values
    numbers: Mapping[sp.Symbol, sp.Float] = field(default_factory=dict)  # of those symbols, at the defaults

    @property
    def has_closed_form(self) -> bool:
        return not self.changes

    @property
    def equations(self) -> list[sp.Expr]:
        """The formulas whose vanishing defines the symbols."""
        return [formula for formula in (*self.changes.values(), *self.constraints) if formula != 0]

    def values(self, model: Model) -> dict[sp.Symbol, sp.Expr]:
        """Return the default values, with those of the state's own symbols."""
        return {**default_values(model), **self.numbers}


@cached
def disease_free_states(rare: RareInfection) -> list[DiseaseFreeState]:
    """Return the equilibria without infection at which one can occur, or raise NotApplicable."""
    facts = rare.parts.system.facts
    totals = [total.xreplace(dict.fromkeys(rare.infected, sp.S.Zero)) for total in rare.parts.totals]
    equations = _without_tallies(rare, totals)
    sums = tuple(initial_sums(rare.parts, rare.infected, equations, totals, rare.new_infections))
    constraints = [*totals, *(fixed.sum - fixed.value for fixed in sums)]
    states: list[DiseaseFreeState] = []
    for branch in _branches(equations, constraints, facts):
        if not _admits_infection(rare, branch.values):
            continue
        state: DiseaseFreeState | None
        if branch.open:
            state = _in_own_coordinates(rare.model, branch, equations, constraints, sums)
        else:
            state = _in_closed_form(rare, branch, equations, bool(constraints), sums)
        if state is not None and all(state.point != other.point for other in states):
            states.append(state)
    if not states:
        raise no_state_at_rest()
    return states


def no_state_at_rest() -> NotApplicable:
    return NotApplicable(
        "The model has no disease-free state at rest in which an infection can occur.",
        "If the uninfected classes hardly change during an outbreak, declare them `constant`. "
        "If the population grows for ever, write the equations for its fractions.",
    )


def _without_tallies(rare: RareInfection, totals: Sequence[sp.Expr]) -> Point:
    """Return the equations but for those, such as the count of the dead, on which nothing depends."""
    used = (*rare.new_infections.values(), *rare.transitions.values(), *totals, *rare.uninfected.values())
    needed = sp.Tuple(*used).free_symbols
    # The susceptible cancel from S I/(S + I) to first order, but there must be some.
    needed |= {x for flow in rare.infections for x in flow.involved if rare.uninfected.get(x) == 0}
    return {x: rhs for x, rhs in rare.uninfected.items() if x in needed}


def _branches(equations: Point, constraints: Sequence[sp.Expr], facts: Facts) -> Sequence[Branch]:
    if not equations:
        return [Branch({})]
    if len(equations) <= Effort.DEGREE:
        with suppress(TooLarge):
            return solve_system([*equations.values(), *constraints], list(equations), facts).branches
    return [_block_by_block(equations, constraints, facts)]


def _block_by_block(equations: Point, constraints: Sequence[sp.Expr], facts: Facts) -> Branch:
    """Return the state of a large model with every host present. Each block follows from those before it.

    A block without a single short solution stays open, and so do those that depend on it.
    """
    links = [(x, y) for x, rhs in equations.items() for y in equations if y in rhs.free_symbols]
    for constraint in constraints:
        members = [x for x in equations if x in constraint.free_symbols]
        links += zip(members, [*members[1:], *members[:1]], strict=True)
    values: Point = {}
    for block in strongly_connected_components((list(equations), links)):
        own = [*(equations[x] for x in block), *(sum_ for sum_ in constraints if sum_.has(*block))]
        own = [substitute(formula, values) for formula in own]
        depends_on_open = sp.Tuple(*own).free_symbols & values.keys()
        solution = None if depends_on_open else _only_solution(own, block, facts)
        values |= solution or {x: x for x in block}
    return Branch({x: values[x] for x in equations}, open=tuple(x for x in equations if values[x] == x))


def _only_solution(equations: Sequence[sp.Expr], block: list[sp.Symbol], facts: Facts) -> Point | None:
    """Return the solution of a small block if it has one alone that is not empty, and that is short."""
    if len(block) > Effort.BLOCK:
        return None
    try:
        branches = solve_system(equations, block, facts).branches
    except TooLarge:
        return None
    if not branches:
        raise no_state_at_rest()
    inhabited = [branch for branch in branches if any(value != 0 for value in branch.values.values())]
    branch, *others = inhabited or branches
    if others or branch.open or branch.positive or branch.conditions:
        return None
    values = {x: shortened(value) for x, value in branch.values.items()}
    return values if max(map(size, values.values())) <= Shown.INLINE else None


def _in_closed_form(
    rare: RareInfection, branch: Branch, equations: Point, is_conserved: bool, sums: tuple[InitialSum, ...]
) -> DiseaseFreeState | None:
    """Return the state with its conditions; None if it is never feasible."""
    facts = rare.parts.system.facts
    point = {x: tidy(value) for x, value in branch.values.items()}
    is_present = facts.nonnegative if sums else facts.positive
    signs = [is_present(value) for x, value in point.items() if x.is_nonnegative and value != 0]
    exists = facts.all_of([*signs, *map(facts.positive, branch.positive), *branch.conditions])
    if exists is sp.false:
        return None
    matrix = jacobian_at(list(equations.values()), list(equations), point, facts)
    return DiseaseFreeState(
        point, exists, stability(matrix, facts.given(exists), ignoring_zeros=is_conserved), sums
    )


def _in_own_coordinates(
    model: Model,
    branch: Branch,
    equations: Point,
    constraints: Sequence[sp.Expr],
    sums: tuple[InitialSum, ...],
) -> DiseaseFreeState:
    """Return the state with a symbol for each class that depends on the open ones, and its equation."""
    unknowns = [x for x in equations if branch.values[x].has(*branch.open)]
    point = {x: equilibrium_symbol(model, x) if x in unknowns else tidy(branch.values[x]) for x in equations}
    changes = {point[x]: substitute(equations[x], point) for x in unknowns}
    fixed = tuple(substitute(constraint, point) for constraint in constraints if constraint.has(*unknowns))
    return DiseaseFreeState(point, sp.true, None, sums, changes, fixed)


def _admits_infection(rare: RareInfection, point: Point) -> bool:
    """Return whether one can occur. With no hosts S I/(S + I) is 0/0, though S cancels from its slope."""
    facts = rare.parts.system.facts
    state = dict.fromkeys(rare.infected, sp.S.Zero) | point
    rates = sp.Tuple(*(flow.rate for flow in rare.infections))
    if any(divisor.xreplace(state) == 0 for divisor in divisors(rates, point)):
        return False
    new_infections, transitions = (
        matrix_at(m, point, facts) for m in (rare.new_infections, rare.transitions)
    )
    return is_finite(new_infections) and is_finite(transitions) and not all(map(is_zero, new_infections))


def chosen_state(states: Sequence[DiseaseFreeState], at: At | None, rare: RareInfection) -> DiseaseFreeState:
    """Return the only state, or the one that `at` picks, or else the obvious one."""
    if len(states) == 1:
        return states[0]
    menu = Menu([_candidate(state, rare) for state in states], "disease-free state", "disease-free states")
    if at is not None:
        return states[menu.pick(at)[0]]
    left = [state for state in states if state.stable is not sp.false]
    if len(left) > 1:
        left = _with_most_hosts(left, rare)
    if len(left) > 1:
        left = [state for state in left if _is_stable_at_defaults(state, rare.model)]
    if len(left) != 1:
        raise menu.ambiguity()
    return left[0]


def _with_most_hosts(states: Sequence[DiseaseFreeState], rare: RareInfection) -> list[DiseaseFreeState]:
    """Return the states but for those where, for want of a host, only some of another's infections occur."""
    facts = rare.parts.system.facts

    def occurring(state: DiseaseFreeState) -> set[ClassFlow]:
        point = {x: value.xreplace(state.numbers) for x, value in state.point.items()}
        slopes = {flow: rare.gradients[flow].values() for flow in rare.infections}
        return {flow for flow in slopes if any(limit_at(slope, point, facts) != 0 for slope in slopes[flow])}

    flows = [occurring(state) for state in states]
    return [
        state for state, own in zip(states, flows, strict=True) if not any(own < other for other in flows)
    ]


def _is_stable_at_defaults(state: DiseaseFreeState, model: Model) -> bool:
    """Return whether the default values leave it possible that the state exists and is stable."""
    conditions = [state.exists] if state.stable is None else [state.exists, state.stable]
    return holds(sp.And(*conditions), state.values(model)) is not False


def _candidate(state: DiseaseFreeState, rare: RareInfection) -> Candidate:
    point = {x: state.point.get(x, sp.S.Zero) for x in rare.parts.species}
    values = state.values(rare.model)
    numbers = {x: real_value(formula, values) for x, formula in point.items()}
    known = {x: math.nan if number is None else number for x, number in numbers.items()}
    shown = {x: sp.Float(state.numbers[f], 6) if f in state.numbers else f for x, f in point.items()}
    return Candidate(
        shown, rare.parts.system.facts.given(state.exists), state.stable is not sp.false, [known]
    )
