"""The equilibria of a flow, a delay equation or a map, their stability, and their bifurcations."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.core.relational import Relational

from derive._algebra.rational import factors
from derive._algebra.relations import same_sign
from derive._algebra.solving import Solutions
from derive._errors import NotApplicable, TooLarge
from derive._limits import Effort, Refusal
from derive._model import Model, cached
from derive._syntax.size import size
from derive._theory.equilibria.bifurcations import find_bifurcations
from derive._theory.equilibria.classification import ClassifiedState, classify_stability
from derive._theory.equilibria.collisions import Bifurcation
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.numerical import (
    NumericalEquilibria,
    NumericalEquilibrium,
    numerical_equilibria,
)
from derive._theory.equilibria.states import SteadyState, find_states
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
]


@dataclass(frozen=True, eq=False)
class EquilibriumSet:
    """All the equilibria of a system that can be feasible, for parameters in general position."""

    dynamics: Dynamics
    classified: tuple[ClassifiedState, ...]  # from the emptiest to the fullest; their numbers count from 1
    bifurcations: tuple[Bifurcation, ...]
    bifurcations_are_complete: bool
    numerical: NumericalEquilibria | None  # at the default values, if there are all
    solutions: Solutions  # as the solver gave them, with what it took not to vanish

    @property
    def model(self) -> Model:
        return self.dynamics.model

    @property
    def states(self) -> list[SteadyState]:
        return [item.state for item in self.classified]

    @property
    def is_complete(self) -> bool:
        """Whether no equilibrium is left out, and the solutions of the equations left can be counted."""
        return self.solutions.omission is None and all(state.is_counted for state in self.states)

    def excluded_coincidences(self) -> list[sp.Expr]:
        """Return the formulas in the parameters that were taken not to vanish, and that no result shows."""
        evident = self._factors_in_results()
        return [
            gap
            for gap in self.solutions.generic
            if any(power > 0 and base not in evident for base, power in factors(same_sign(gap))[1])
        ]

    def _factors_in_results(self) -> set[sp.Expr]:
        """Return the factors that bound a condition, or stand in the denominator of a coordinate."""
        conditions = [bifurcation.condition for bifurcation in self.bifurcations]
        conditions += [state.feasible for state in self.states]
        bases = set()
        for relation in sp.Tuple(*conditions).atoms(Relational):
            if size(relation) <= Effort.REWRITE:
                bases |= {base for base, _ in factors(relation.lhs - relation.rhs)[1]}
        for state in self.states:
            for value in state.point.values():
                if size(value) <= Effort.REWRITE:
                    bases |= {base for base, power in factors(value)[1] if power < 0}
        return bases


@cached
def find_equilibria(system: System) -> EquilibriumSet:
    """Return the equilibria of the system. Raise TooLarge if their formulas are past the limits."""
    dynamics = Dynamics(system)
    equations = sp.Tuple(*system.equations.values())
    problem = "The model is too large to find its equilibria in symbols"
    remedy = "Reduce it first, or follow it to rest with `simulate`."
    Refusal.VARIABLES.require(len(equations), problem, remedy)
    Refusal.EQUATIONS.require(size(equations), problem, remedy)
    states, solutions = find_states(dynamics)
    classified = tuple(classify_stability(dynamics, state) for state in states)
    boundaries, are_all = find_bifurcations(dynamics, classified)
    return EquilibriumSet(dynamics, classified, boundaries, are_all, equilibria_in_numbers(system), solutions)


def equilibria_in_numbers(system: System) -> NumericalEquilibria | None:
    """Return `numerical_equilibria`, or None where that refuses, as when a value of zero is a denominator."""
    try:
        return numerical_equilibria(system)
    except (NotApplicable, TooLarge):
        return None
