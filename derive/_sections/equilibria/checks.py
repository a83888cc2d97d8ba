"""The checks of the equilibria: substitution, signs and roots, all in numbers at seeded random parameters."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra.chains import Chain
from derive._derivation import Check, checked
from derive._limits import Effort
from derive._numerics.evaluate import Values, holds
from derive._numerics.sampling import sample_points
from derive._numerics.verify import FLOATS, Outcome, attempt, verdict
from derive._sections.equilibria.bifurcation_checks import check_bifurcations
from derive._sections.equilibria.numbers import check_numbers
from derive._sections.equilibria.samples import SAMPLES, as_published, feasible_samples, same_answer, vanishes
from derive._sections.equilibria.stability_checks import check_stability
from derive._syntax.size import size
from derive._theory.equilibria import EquilibriumSet, NumericalEquilibria
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.points import is_feasible, points_on
from derive._theory.equilibria.states import SteadyState, absent_in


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
        checks += _check_nothing_missing(equilibria, equilibria.numerical)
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


def _check_nothing_missing(equilibria: EquilibriumSet, numerical: NumericalEquilibria) -> list[Check]:
    """Return the check of the chains against the equilibria that were found without them."""
    values = equilibria.dynamics.default_values
    chains = [state.chain for state in equilibria.states if state.chain and not state.is_continuum]
    if not chains or values is None or any(value == 0 for value in values.values()):
        return []  # where a parameter is zero, formulas for general position need not hold
    outcomes = []
    for equilibrium in numerical.equilibria:
        absent = set(absent_in(equilibrium.point))
        own = [chain for chain in chains if set(chain.absent) == absent]
        if len(own) == 1:
            outcomes.append(attempt(follows_chain, own[0], {**values, **equilibrium.point}))
    claim = "The equilibria that were found in numbers, without the chains, satisfy each of their links."
    return [checked(verdict(outcomes), claim)] if outcomes else []


def follows_chain(chain: Chain, point: Values) -> Outcome:
    """Return whether each link, and each equation, holds at a point in floats."""
    relations = [*(link - x for x, link in chain.links.items() if not x.is_Dummy), *chain.equations]
    if any(size(relation) > Effort.MATCH for relation in map(chain.without_groups, relations)):
        return None
    return verdict(vanishes(chain.without_groups(relation), point, FLOATS) for relation in relations)
