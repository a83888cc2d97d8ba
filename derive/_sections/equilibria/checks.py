"""The checks of the equilibria: substitution, signs and roots, all in numbers at seeded random parameters."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._derivation import Check, checked
from derive._numerics.evaluate import Evaluation, Values, holds
from derive._numerics.sampling import sample_points
from derive._numerics.verify import DIFFERENCES, Outcome, attempt, claimed, verdict, verify_at_points
from derive._sections.equilibria.bifurcation_checks import check_bifurcations
from derive._sections.equilibria.completeness import check_completeness, follows_chain
from derive._sections.equilibria.numbers import check_numbers
from derive._sections.equilibria.samples import SAMPLES, as_published, feasible_samples, same_answer, vanishes
from derive._sections.equilibria.stability_checks import check_stability
from derive._theory.equilibria import EquilibriumSet, NumericalEquilibria
from derive._theory.equilibria.balances import ALMOST_ZERO
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.points import is_feasible, points_on
from derive._theory.equilibria.singular import singularity_in_numbers
from derive._theory.equilibria.states import SteadyState, absent_in


def check_equilibria(equilibria: EquilibriumSet, root: sp.Symbol) -> list[Check]:
    """Return a check for each kind of result that the equilibria have. `root` names their eigenvalue."""
    dynamics, states = equilibria.dynamics, equilibria.states
    if not dynamics.variables:
        return []
    if not states:
        return check_completeness(equilibria)
    checks = [
        checked(
            solve_equations(dynamics, states), "At random parameters, each equilibrium solves the equations."
        )
    ]
    conditional = [state for state in states if not state.unknowns and state.feasible is not sp.true]
    if conditional:
        claim = "Each is real and non-negative just where its condition says so."
        checks.append(checked(feasible_where_said(dynamics, conditional), claim))
    checks += check_completeness(equilibria)
    checks += check_stability(dynamics, equilibria.classified, root)
    checks += check_bifurcations(equilibria)
    if equilibria.numerical is not None:
        checks += _check_nothing_missing(equilibria, equilibria.numerical)
        checks += check_numbers(equilibria.numerical)
    return checks


def solve_equations(dynamics: Dynamics, states: Sequence[SteadyState]) -> Outcome:
    """Return whether the gains and losses cancel at each state, in the equations as the user wrote them.

    It fails where a formula of the state, or a rate, has no real value.
    """
    outcomes = []
    for state in states:
        formulas = [*dynamics.changes.values(), *(total.sum - total.value for total in dynamics.totals)]
        formulas += [x - state.point[x] for x in dynamics.system.eliminated]
        if not _has_values(dynamics, state):
            return False
        for sample in feasible_samples(dynamics, state):
            if not _rates_are_real(dynamics, state, sample):
                return False
            outcomes += [_vanishes_in_the_limit(formula, sample) for formula in formulas]
    return verdict(outcomes)


def _has_values(dynamics: Dynamics, state: SteadyState) -> bool:
    """Return False if a closed form is 0/0 or not real at parameters at which it is called feasible."""
    if state.unknowns:
        return True
    samples = sample_points(dynamics.parameters, [*dynamics.facts.conditions, state.feasible], SAMPLES)

    def are_real(sample: Values) -> bool:
        numbers = [claimed(formula, sample) for formula in state.point.values()]
        return all(abs(number.imag) <= DIFFERENCES * abs(number) for number in numbers)

    return verify_at_points(are_real, samples) is not False


def _rates_are_real(dynamics: Dynamics, state: SteadyState, sample: Values) -> bool:
    """Return whether no rate is 0/0, or has a negative radicand that a factor of zero would hide."""
    if singularity_in_numbers(dynamics, sample) not in (None, "limit" if state.is_limit else None):
        return False
    at = Evaluation(sample)
    for radicand in dynamics.radicands:
        value = at.real(radicand)
        if value is not None and value < -DIFFERENCES * at.magnitude(radicand):
            return False
    return True


def _vanishes_in_the_limit(formula: sp.Expr, sample: Values) -> Outcome:
    """Where a formula has only a limit at a density of zero, a very small one stands in for that."""
    outcome = vanishes(formula, sample, 1e-20)
    if outcome is not None:
        return outcome
    absent = {x: ALMOST_ZERO for x in formula.free_symbols if x.is_nonnegative and sample.get(x) == 0}
    return (vanishes(formula, {**sample, **absent}, 1e-20) or None) if absent else None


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
