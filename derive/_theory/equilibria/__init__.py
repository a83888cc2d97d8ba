"""The equilibria of a flow, a delay equation or a map, their stability, and their bifurcations."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.core.relational import Relational

from derive._algebra.rational import factors
from derive._algebra.relations import same_sign
from derive._algebra.solving import Solutions
from derive._algebra.swelling import has_terms_within
from derive._errors import NotApplicable, TooLarge
from derive._limits import Effort, Refusal
from derive._model import Model, cached
from derive._syntax.size import size
from derive._theory.equilibria.bifurcations import find_bifurcations
from derive._theory.equilibria.boundary import Bifurcation, Gap
from derive._theory.equilibria.classification import ClassifiedState, classify_stability
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.formulas import FoundStates, find_states
from derive._theory.equilibria.numerical import (
    NumericalEquilibria,
    NumericalEquilibrium,
    numerical_equilibria,
)
from derive._theory.equilibria.states import Point, SteadyState
from derive._theory.system import System

__all__ = [
    "Bifurcation",
    "ClassifiedState",
    "EquilibriumSet",
    "NumericalEquilibria",
    "NumericalEquilibrium",
    "equilibria_in_numbers",
    "find_equilibria",
    "numerical_equilibria",
    "steady_states",
]


@dataclass(frozen=True, eq=False)
class EquilibriumSet:
    """All the equilibria of a system that can be feasible, for parameters in general position."""

    dynamics: Dynamics
    classified: tuple[ClassifiedState, ...]  # from the emptiest to the fullest; their numbers count from 1
    bifurcations: tuple[Bifurcation, ...]
    bifurcation_gaps: tuple[Gap, ...]  # what that list may lack
    numerical: NumericalEquilibria | None  # at the default values, if there are all
    solutions: Solutions  # as the solver gave them, with what it took not to vanish
    alike: tuple[tuple[sp.Symbol, ...], ...] = ()  # the variables that a symmetry makes equal
    undefined: tuple[Point, ...] = ()  # where the changes tend to zero, but a rate is 0/0

    @property
    def model(self) -> Model:
        return self.dynamics.model

    @property
    def states(self) -> list[SteadyState]:
        return [item.state for item in self.classified]

    @property
    def is_complete(self) -> bool:
        """Whether no equilibrium is left out, and the solutions of the equations left can be counted."""
        if self.dynamics.system.is_partial:
            return False
        return self.solutions.omission is None and all(state.is_counted for state in self.states)

    @property
    def bifurcations_are_complete(self) -> bool:
        return not self.bifurcation_gaps

    def excluded_coincidences(self) -> list[sp.Expr]:
        """Return the formulas in the parameters that were taken not to vanish, and that no result shows."""
        evident = self._factors_in_results() if self.solutions.generic else set()
        return [
            gap
            for gap in self.solutions.generic
            if any(power > 0 and base not in evident for base, power in factors(same_sign(gap))[1])
        ]

    def _factors_in_results(self) -> set[sp.Expr]:
        """Return the factors that bound a condition, or stand in the denominator of a coordinate."""
        conditions = [found.condition for found in self.bifurcations if found.condition is not None]
        conditions += [state.feasible for state in self.states]
        bases = set()
        for relation in sp.Tuple(*conditions).atoms(Relational):
            if size(relation) <= Effort.REWRITE and has_terms_within(
                relation.lhs - relation.rhs, Effort.MOST_TERMS
            ):
                bases |= {base for base, _ in factors(relation.lhs - relation.rhs)[1]}
        for state in self.states:
            for value in state.point.values():
                if size(value) <= Effort.REWRITE and has_terms_within(value, Effort.MOST_TERMS):
                    bases |= {base for base, power in factors(value)[1] if power < 0}
        return bases


@cached
def steady_states(system: System) -> tuple[Dynamics, FoundStates]:
    """Return where the equilibria lie. Raise TooLarge if their formulas are past the limits."""
    dynamics = Dynamics(system)
    equations = sp.Tuple(*system.equations.values())
    problem = "The model is too large to find its equilibria in symbols"
    remedy = "Reduce it first, or follow it to rest with `simulate`."
    Refusal.VARIABLES.require(len(equations), problem, remedy)
    Refusal.EQUATIONS.require(size(equations), problem, remedy)
    return dynamics, find_states(dynamics)


@cached
def find_equilibria(system: System) -> EquilibriumSet:
    """Return the `steady_states` with their stability and their bifurcations."""
    dynamics, (states, solutions, alike, undefined) = steady_states(system)
    classified = tuple(classify_stability(dynamics, state) for state in states)
    numerical = equilibria_in_numbers(system)
    boundaries, gaps = find_bifurcations(dynamics, classified, numerical, solutions.omission is None)
    return EquilibriumSet(
        dynamics,
        classified,
        boundaries,
        gaps,
        numerical,
        solutions,
        tuple(map(tuple, alike)),
        tuple(undefined),
    )


def equilibria_in_numbers(system: System) -> NumericalEquilibria | None:
    """Return `numerical_equilibria`, or None where that refuses, as when a value of zero is a denominator."""
    try:
        return numerical_equilibria(system)
    except (NotApplicable, TooLarge):
        return None
