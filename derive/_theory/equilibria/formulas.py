"""Where the equilibria lie, in formulas: by elimination, or as chains."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from derive._algebra.rational import (
    factors,
    is_finite,
    is_zero,
    term_count,
)
from derive._algebra.simplify import simplify_surd
from derive._algebra.solving import Branch, Solutions, solve_system
from derive._algebra.substitution import limit_at, substitute
from derive._algebra.symmetry import orbits
from derive._errors import DivisionByZero, TooLarge
from derive._limits import Effort, Refusal, Shown
from derive._model import cached
from derive._syntax.size import size
from derive._theory.equilibria.chains import chain_solutions
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.feasibility import branch_state
from derive._theory.equilibria.singular import singularity_at, states_without_rates
from derive._theory.equilibria.states import DescartesBound, Point, SteadyState
from derive._theory.equilibria.uniqueness import has_one_equilibrium_at_most


class FoundStates(NamedTuple):
    """The steady states of a system in formulas."""

    states: list[SteadyState]  # that can be feasible, from the emptiest to the fullest
    solutions: Solutions  # as the solver gave them
    alike: list[list[sp.Symbol]]  # the variables that a symmetry makes equal
    undefined: list[Point]  # where the changes tend to zero, but a rate is 0/0


def find_states(dynamics: Dynamics) -> FoundStates:
    """Return the steady states. Raise TooLarge if their formulas are past the limits."""
    alike = _equal_by_symmetry(dynamics)
    candidates, solutions = _solved(dynamics, alike)
    states, undefined = [], list(states_without_rates(dynamics))
    for state in candidates:
        singularity = singularity_at(dynamics, state.point)
        if singularity != "undefined":
            states.append(replace(state, is_limit=singularity == "limit"))
        elif state.point not in undefined and not state.equations:
            undefined.append(state.point)
    is_in_doubt = any(state.equations and (len(states) > 1 or not state.is_counted) for state in states)
    if (alike or is_in_doubt) and has_one_equilibrium_at_most(dynamics):
        certain = [state for state in states if _always_exists(state)]
        states = [replace(state, is_only=True) for state in certain[:1] or states]
    return FoundStates(states, solutions, [] if solutions.is_chained else alike, undefined)


def _equal_by_symmetry(dynamics: Dynamics) -> list[list[sp.Symbol]]:
    """A symmetry takes an equilibrium to an equilibrium, and so leaves the only one in its place."""
    found = _exchangeable(dynamics)
    return found if found and has_one_equilibrium_at_most(dynamics) else []


@cached
def _exchangeable(dynamics: Dynamics) -> list[list[sp.Symbol]]:
    return orbits(dict(zip(dynamics.variables, dynamics.residuals, strict=True)))


def _always_exists(state: SteadyState) -> bool:
    if not state.unknowns:
        return state.feasible is sp.true
    has_a_root = state.descartes == DescartesBound(1, is_certain=True) and state.chain is None
    return has_a_root and state.feasible == (state.unknowns[0] > 0)


def _solved(dynamics: Dynamics, alike: list[list[sp.Symbol]]) -> tuple[list[SteadyState], Solutions]:
    """Return the states that can be feasible, from the emptiest to the fullest, and the solver's record.

    Elimination takes corners, limits and roots in its stride, but multiplies out. Where it gives up, leaves
    several equations or writes at length, chains of formulas take its place if they do better.
    """
    try:
        direct = _by_elimination(dynamics, alike)
    except TooLarge:
        chained = chain_solutions(dynamics)
        return _feasible_states(dynamics, chained), chained
    states = _feasible_states(dynamics, direct)
    equations, length = _worst(states)
    if not alike and (equations > 1 or length > Shown.FORMULA + Shown.SUMMARY):
        with suppress(TooLarge):
            chained = chain_solutions(dynamics)
            others = _feasible_states(dynamics, chained)
            is_whole = chained.omission is None or (
                chained.omission == "pivots" and len(others) >= len(states)
            )
            if is_whole and _worst(others) < (equations, length / 2):
                return others, chained
    return states, direct


def _by_elimination(dynamics: Dynamics, alike: list[list[sp.Symbol]]) -> Solutions:
    """Solve for the first of each set of variables that are `alike`, and for all the other variables."""
    copies = {x: first for first, *others in alike for x in others}
    pairs = zip(dynamics.variables, dynamics.residuals, strict=True)
    equations = {x: residual.xreplace(copies) for x, residual in pairs if x not in copies}
    problem = "The formulas of the equilibria are too long to be of use"
    if len(equations) > Effort.DEGREE:
        raise Refusal.ELIMINATED.refusal(problem)
    Refusal.ELIMINATED.require(size(sp.Tuple(*equations.values())), problem)
    solutions = solve_system(equations.values(), list(equations), dynamics.facts)
    branches = outside_continua(solutions.branches)
    Refusal.RESULT.require(sum(size(sp.Tuple(*b.values.values(), *b.equations)) for b in branches), problem)
    whole = [
        replace(branch, values={x: branch.values[copies.get(x, x)] for x in dynamics.variables})
        for branch in solutions.branches
    ]
    return replace(solutions, branches=tuple(whole))


def _feasible_states(dynamics: Dynamics, solutions: Solutions) -> list[SteadyState]:
    branches = [_with_equal_coordinates(dynamics, branch) for branch in outside_continua(solutions.branches)]
    points = [_every_species(dynamics, branch) for branch in branches]
    others = [*points, *states_without_rates(dynamics)]
    states = [
        branch_state(dynamics, branch, point, others) for branch, point in zip(branches, points, strict=True)
    ]
    return sorted((state for state in states if state.feasible is not sp.false), key=_emptiest_first)


def _worst(states: Sequence[SteadyState]) -> tuple[int, int]:
    """Return the most equations that a state has left, and the length of the longest state."""
    counts, lengths = [0], [0]
    for state in states:
        formulas = state.point if state.chain is None else state.chain.links
        equations = (state.chain or state).equations
        counts.append(len(equations))
        lengths.append(size(sp.Tuple(*formulas.values(), *equations)))
    return max(counts), max(lengths)


def _emptiest_first(state: SteadyState) -> tuple[int, bool, list[bool]]:
    is_zero_coordinate = [value == 0 for value in state.point.values()]
    return -sum(is_zero_coordinate), bool(state.unknowns), is_zero_coordinate


def outside_continua(branches: Sequence[Branch]) -> list[Branch]:
    """Return the branches without those that lie within a continuum."""
    kept = list(branches)
    for branch in branches:
        others = [other for other in kept if other is not branch]
        if any(_lies_in(branch, other) for other in others):
            kept = others
    return kept


def _lies_in(branch: Branch, continuum: Branch) -> bool:
    if not continuum.is_continuum or continuum.conditions or continuum.positive or branch.chain:
        return False
    relations = (*continuum.equations, *(value - x for x, value in continuum.values.items()))
    try:
        gaps = (substitute(relation, branch.values) for relation in relations)
        return all(is_finite(gap) and is_zero(gap) for gap in gaps)
    except (DivisionByZero, TooLarge):
        return False


def _with_equal_coordinates(dynamics: Dynamics, branch: Branch) -> Branch:
    """Return a symmetric branch with its unknown for each coordinate that its equation makes equal to it."""
    values = dict(branch.values)
    for orbit in _exchangeable(dynamics):
        for unknown in set(branch.open).intersection(orbit):
            values |= {x: unknown for x in orbit if _is_its_equation(values[x] - unknown, branch)}
    return replace(branch, values=values)


def _every_species(dynamics: Dynamics, branch: Branch) -> Point:
    """Return the branch in short forms, with the eliminated species too."""
    variables = {x: _short_coordinate(value, branch.open) for x, value in branch.values.items()}
    point = {}
    for x, formula in dynamics.coordinates.items():
        if x in variables:
            point[x] = variables[x]
        elif branch.chain is not None and x in branch.chain.absent:
            point[x] = sp.S.Zero
        else:
            value = limit_at(formula, variables, dynamics.facts)
            point[x] = sp.S.Zero if _is_its_equation(value, branch) else _short_coordinate(value, branch.open)
    return point


def _is_its_equation(value: sp.Expr, branch: Branch) -> bool:
    """Return whether the equation of the branch says just that this formula vanishes."""
    if branch.chain is not None or len(branch.equations) != 1 or not is_finite(value):
        return False
    if not value.has(*branch.open) or term_count(value) > Effort.MANY_TERMS:
        return False
    return any(power > 0 and base == branch.equations[0] for base, power in factors(value)[1])


def _short_coordinate(value: sp.Expr, unknowns: Sequence[sp.Symbol]) -> sp.Expr:
    return sp.S.Zero if is_finite(value) and is_zero(value) else simplify_surd(value, unknowns)
