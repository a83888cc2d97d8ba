"""The equilibrium without infection, in an open or a closed population."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import is_finite, is_zero
from derive._algebra.solving import Branch, solve_system
from derive._algebra.substitution import limit_at
from derive._algebra.tidy import tidy
from derive._errors import NotApplicable, listing
from derive._model import default_values
from derive._numerics.evaluate import real_value
from derive._theory.choice import At, Candidate, Menu
from derive._theory.jacobians import jacobian_at, matrix_at
from derive._theory.next_generation.closed_population import InitialSum, Point, initial_sums
from derive._theory.next_generation.flows import Compartments
from derive._theory.stability import stability

_HOLD_CONSTANT = "If the uninfected classes hardly change during an outbreak, declare them `constant`."


@dataclass(frozen=True)
class DiseaseFreeState:
    """An equilibrium with no infection, and the conditions under which it exists and is stable."""

    point: Point  # of the uninfected classes that act on anything
    exists: Boolean
    stable: Boolean | None  # in the absence of infection; None if that was not worked out
    initial_sums: tuple[InitialSum, ...]  # that fix it in a closed population


def without_infection(parts: Compartments, infected: Sequence[sp.Symbol]) -> Point:
    """Return the equations of the other classes, once the infected ones are empty.

    Raise NotApplicable if the infected classes do not stay empty.
    """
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


def disease_free_states(
    parts: Compartments,
    infected: Sequence[sp.Symbol],
    equations: Point,
    new_infections: sp.Matrix,
    transitions: sp.Matrix,
) -> list[DiseaseFreeState]:
    """Return the equilibria of the disease-free `equations` at which an infection can occur.

    The matrices are F and V, in terms of the uninfected classes. Raise NotApplicable if there is none.
    """
    facts = parts.system.facts
    totals = [total.xreplace(dict.fromkeys(infected, sp.S.Zero)) for total in parts.totals]
    equations = _without_tallies(equations, sp.Tuple(*new_infections, *transitions, *totals))
    sums = tuple(initial_sums(parts, infected, equations, totals, new_infections))
    constraints = [*totals, *(fixed.sum - fixed.value for fixed in sums)]
    states = []
    for branch in _branches(equations, constraints, facts):
        if not _admits_infection(branch, new_infections, transitions, facts):
            continue
        if branch.open:
            raise NotApplicable(
                "The disease-free state has no closed form, or is not isolated.", _HOLD_CONSTANT
            )
        point = {x: tidy(value) for x, value in branch.values.items()}
        exists = _exists(branch, point, facts, strictly=not sums)
        if exists is not sp.false:
            matrix = jacobian_at(list(equations.values()), list(equations), point, facts)
            stable = stability(matrix, facts.given(exists), ignoring_zeros=bool(constraints))
            states.append(DiseaseFreeState(point, exists, stable, sums))
    if not states:
        raise NotApplicable(
            "The model has no disease-free state at rest in which an infection can occur.", _HOLD_CONSTANT
        )
    return states


def _without_tallies(equations: Point, used: sp.Tuple) -> Point:
    """Return the equations but for those, such as the count of the dead, on which nothing depends."""
    needed = sp.Tuple(*used, *equations.values()).free_symbols
    return {x: rhs for x, rhs in equations.items() if x in needed}


def _branches(equations: Point, constraints: Sequence[sp.Expr], facts: Facts) -> Sequence[Branch]:
    if not equations:
        return [Branch({})]
    return solve_system([*equations.values(), *constraints], list(equations), facts).branches


def _admits_infection(
    branch: Branch, new_infections: sp.Matrix, transitions: sp.Matrix, facts: Facts
) -> bool:
    matrices = [matrix_at(matrix, branch.values, facts) for matrix in (new_infections, transitions)]
    return all(map(is_finite, matrices)) and not all(map(is_zero, matrices[0]))


def _exists(branch: Branch, point: Point, facts: Facts, strictly: bool) -> Boolean:
    """Return when the point is real and no class is negative; `strictly`, when those present are positive."""
    is_present = facts.positive if strictly else facts.nonnegative
    signs = [is_present(value) for x, value in point.items() if x.is_nonnegative and value != 0]
    return facts.all_of([*signs, *map(facts.positive, branch.positive), *branch.conditions])


def chosen_state(states: Sequence[DiseaseFreeState], at: At | None, parts: Compartments) -> DiseaseFreeState:
    """Return the only state, or the one that `at` picks, or else the only one that can be stable."""
    if len(states) == 1:
        return states[0]
    can_be_stable = [state for state in states if state.stable is not sp.false]
    if at is None and len(can_be_stable) == 1:
        return can_be_stable[0]
    menu = Menu([_candidate(state, parts) for state in states], "disease-free state", "disease-free states")
    if at is None:
        raise menu.ambiguity()
    return states[menu.pick(at)[0]]


def _candidate(state: DiseaseFreeState, parts: Compartments) -> Candidate:
    point = {x: state.point.get(x, sp.S.Zero) for x in parts.species}
    values = default_values(parts.model)
    numbers = {x: real_value(formula, values) for x, formula in point.items()}
    known = {x: math.nan if number is None else number for x, number in numbers.items()}
    return Candidate(point, parts.system.facts.given(state.exists), state.stable is not sp.false, [known])
