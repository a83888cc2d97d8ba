"""Which equilibrium is meant: among the states in symbols, or among the points at the default values.

By default it is the only one that can be stable, or else the only one with every species positive, or else
the only one that is stable at the default values. The option `at` picks any other (see `choice`).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from derive._algebra.facts import Facts
from derive._errors import DeriveError, NotApplicable
from derive._model import cached
from derive._theory.choice import At, Candidate, Coordinate, Menu, is_in_numbers
from derive._theory.equilibria import EquilibriumSet, NumericalEquilibria
from derive._theory.equilibria.exact import is_same_point
from derive._theory.equilibria.points import NumericalPoint, is_feasible, lies_on, points_on
from derive._theory.equilibria.roots import characteristic_roots, is_stable
from derive._theory.equilibria.states import SteadyState


class Picked(NamedTuple):
    """One of the states in symbols."""

    place: int  # in their list, from 0
    numbers: NumericalPoint | None  # its point at the default values, if there it is feasible and unique
    by_values: bool = False  # it is the default only because of those values


def pick_state(among: EquilibriumSet, at: At | None) -> Picked:
    """Return the state that `at` names, or the default. Raise DeriveError if that is not just one."""
    if not among.classified:
        raise NotApplicable("The model has no feasible equilibrium.")
    try:
        index, coordinates = (_default_index(among), []) if at is None else _menu(among).pick(at)
    except DeriveError:
        place = stable_in_numbers(among, at)
        if among.numerical is None or place is None:
            raise
        point = among.numerical.points[place]
        states = states_through(among, point)
        if not states:
            raise
        return Picked(states[0], point, by_values=at is None)
    return Picked(index, _unique_numbers(among, among.states[index], coordinates))


def pick_in_numbers(found: NumericalEquilibria, at: At | None) -> int:
    """Return the index of the point that `at` names, or by default of the only stable one.

    If none is stable, the default is the only one that there is. Raise DeriveError if that is not just one.
    """
    if not found.equilibria:
        raise NotApplicable(
            "At the default values, no isolated feasible equilibrium is found.",
            "`derive equilibria` says what the search met.",
        )
    candidates = []
    for item, point in zip(found.equilibria, found.points, strict=True):
        decimals = {x: sp.Float(value) if value else sp.S.Zero for x, value in item.point.items()}
        candidates.append(Candidate(decimals, Facts(), item.stable is not False, [point]))
    menu = Menu(candidates, in_numbers=True)
    if at is not None:
        return menu.pick(at)[0]
    stable = [i for i, item in enumerate(found.equilibria) if item.stable]
    if len(stable) == 1 or len(candidates) == 1:
        return stable[0] if stable else 0
    if not stable:
        raise NotApplicable(f"At the default values, no stable equilibrium is found. {menu.listed()}")
    raise menu.ambiguity()


def stable_in_numbers(among: EquilibriumSet, at: At | None) -> int | None:
    """Return the index of the point in numbers that is meant, if that is clear and it is stable.

    Beside a list in symbols, a number or a formula in `at` speaks of that list alone.
    """
    found = among.numerical
    if found is None or not (at is None or is_in_numbers(at)):
        return None
    try:
        index = pick_in_numbers(found, at)
    except DeriveError:
        return None
    return index if found.equilibria[index].stable else None


def states_through(among: EquilibriumSet, point: NumericalPoint) -> list[int]:
    """Return the indices of the states that have this point at the default values."""
    return [
        index
        for index, state in enumerate(among.states)
        if any(is_same_point(point, other) for other in _feasible_points(among, state))
    ]


def _default_index(among: EquilibriumSet) -> int:
    every = range(len(among.classified))
    can_be_stable = {i for i in every if among.classified[i].stable is not sp.false}
    positive = {i for i in every if not among.classified[i].state.absent}
    for indices in (can_be_stable, positive, positive & can_be_stable, set(every)):
        if len(indices) == 1:
            return indices.pop()
    raise _menu(among).ambiguity()


def _menu(among: EquilibriumSet) -> Menu:
    candidates = []
    for item in among.classified:
        numbers = _feasible_points(among, item.state)
        candidates.append(Candidate(item.state.point, item.state.facts, item.stable is not sp.false, numbers))
    return Menu(candidates)


@cached
def _feasible_points(among: EquilibriumSet, state: SteadyState) -> list[NumericalPoint]:
    """Return the feasible points of a state at the default values."""
    values = among.dynamics.default_values
    if values is None or state.is_continuum:
        return []
    if len(state.unknowns) > 1 and among.numerical is not None:
        return [point for point in among.numerical.points if lies_on(state, {**values, **point})]
    return [point for point in points_on(among.dynamics, state.branch, values) if is_feasible(point)]


def _unique_numbers(
    among: EquilibriumSet, state: SteadyState, coordinates: Sequence[Coordinate]
) -> NumericalPoint | None:
    """Return the state's one point at the default values that has the coordinates, or its one stable such."""
    points = [p for p in _feasible_points(among, state) if all(wish.is_near(p) for wish in coordinates)]
    points = [p for p in points if all(wish.allows(p) for wish in coordinates)] or points
    if len(points) > 1:
        points = [point for point in points if is_stable_at_defaults(among, point)]
    return points[0] if len(points) == 1 else None


def is_stable_at_defaults(among: EquilibriumSet, point: NumericalPoint) -> bool:
    """Return whether an equilibrium is stable at the default values: as listed, or else by its own roots."""
    if among.numerical is not None:
        for item, listed in zip(among.numerical.equilibria, among.numerical.points, strict=True):
            if is_same_point(point, listed):
                return bool(item.stable)
    values = {**(among.dynamics.default_values or {}), **point}
    return bool(is_stable(among.dynamics, characteristic_roots(among.dynamics, values)))
