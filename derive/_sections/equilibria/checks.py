"""The checks of the equilibria: substitution, signs and roots, all in numbers at seeded random parameters."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._derivation import Check, checked
from derive._numerics.evaluate import holds
from derive._numerics.sampling import sample_points
from derive._numerics.verify import Outcome, verdict
from derive._sections.equilibria.bifurcation_checks import check_bifurcations
from derive._sections.equilibria.numbers import check_numbers
from derive._sections.equilibria.samples import SAMPLES, as_published, feasible_samples, same_answer, vanishes
from derive._sections.equilibria.stability_checks import check_stability
from derive._theory.equilibria import EquilibriumSet
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.points import is_feasible, points_on
from derive._theory.equilibria.states import SteadyState


def check_equilibria(equilibria: EquilibriumSet, root: sp.Symbol) -> list[Check]:
    """Return a check for each kind of result that the equilibria have. `root` names their eigenvalue."""
    dynamics, states = equilibria.dynamics, equilibria.states
    if not states or not dynamics.variables:
        return []
    checks = [
        checked(
            solve_equations(dynamics, states), "At random parameters, each equilibrium solves the equations."
        )
    ]
    conditional = [state for state in states if not state.unknowns and state.feasible is not sp.true]
    if conditional:
        claim = "Each is real and non-negative just where its condition says so."
        checks.append(checked(feasible_where_said(dynamics, conditional), claim))
    checks += check_stability(dynamics, equilibria.classified, root)
    checks += check_bifurcations(equilibria)
    if equilibria.numerical is not None:
        checks += check_numbers(equilibria.numerical)
    return checks


def solve_equations(dynamics: Dynamics, states: Sequence[SteadyState]) -> Outcome:
    """Return whether the gains and losses cancel at each state, and its eliminated species are right."""
    outcomes = []
    for state in states:
        formulas = [*dynamics.residuals, *(x - state.point[x] for x in dynamics.system.eliminated)]
        for sample in feasible_samples(dynamics, state):
            outcomes += [vanishes(formula, sample, 1e-20) for formula in formulas]
    return verdict(outcomes)


def feasible_where_said(dynamics: Dynamics, states: Sequence[SteadyState]) -> Outcome:
    """Return whether each closed form is real and non-negative just where its condition holds."""
    outcomes = []
    for state in states:
        branch = as_published(dynamics, state)
        for wanted in (sp.true, state.feasible):
            for values in sample_points(dynamics.parameters, [*dynamics.facts.conditions, wanted], SAMPLES):
                seen = any(map(is_feasible, points_on(dynamics, branch, values)))
                outcomes.append(same_answer(holds(state.feasible, values), seen))
    return verdict(outcomes)
