"""The checks of the equilibria: substitution, signs and roots, all in numbers at seeded random parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.solving import Branch
from derive._derivation import Check, checked
from derive._limits import Effort
from derive._model import cached, symbols_in
from derive._numerics.evaluate import Number, Values, evaluate, holds, precise, real_value
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import DIFFERENCES, Outcome, attempt, is_close, verdict, verify_at_points
from derive._sections.equilibria.bifurcation_checks import root_crosses
from derive._theory.equilibria import ClassifiedState, EquilibriumSet, NumericalEquilibrium
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.numerical import characteristic_roots, is_feasible, is_stable, points_on
from derive._theory.equilibria.states import SteadyState
from derive._theory.jacobians import (
    characteristic_determinant,
    characteristic_matrix,
    numerical_jacobians_by_lag,
)

_SAMPLES = 2  # of the parameters, for each state and each side of a condition
_SPARE_SAMPLES = 3  # times as many are drawn if each must also give a real root
_TRIAL_ROOT = precise.mpf("0.7318")  # where characteristic equations are compared; no likely root
_ROUGH = 1e-3  # relative error of a finite difference at zero, where a small power of a density is steep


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
    checks += _check_stability(dynamics, equilibria.classified, root)
    if equilibria.bifurcations:
        outcome = verdict(root_crosses(equilibria, bifurcation) for bifurcation in equilibria.bifurcations)
        checks.append(
            checked(outcome, "At a random point of each bifurcation, the root that is said to cross does so.")
        )
    if equilibria.numerical:
        outcome = verify_at_points(partial(is_at_rest, dynamics), equilibria.numerical)
        checks.append(
            checked(outcome, "At the default values, each numerical equilibrium solves the equations.")
        )
    return checks


def _check_stability(
    dynamics: Dynamics, classified: Sequence[ClassifiedState], root: sp.Symbol
) -> list[Check]:
    linear, with_factors, neutral = [], [], []
    for item in classified:
        if item.method == "linear" or item.attracting is not None:
            linear.append(item)
        if item.factors.eigenvalues() or item.factors.formula(root) is not None:
            with_factors.append(has_characteristic_equation(dynamics, item, root))
        if item.centre_manifold is not None:
            neutral.append(has_centre_manifold_term(dynamics, item))
    checks = []
    if linear:
        claim = "The conditions for stability agree with the eigenvalues of a numerical linearisation."
        checks.append(checked(stable_where_said(dynamics, linear), claim))
    if with_factors:
        checks.append(
            checked(verdict(with_factors), "Finite differences give the same characteristic equations.")
        )
    if neutral:
        checks.append(
            checked(verdict(neutral), "A small step in a neutral direction changes as its leading term says.")
        )
    return checks


@cached
def _feasible_samples(
    dynamics: Dynamics, state: SteadyState, wanted: Boolean = sp.true
) -> tuple[Sample, ...]:
    """Return random parameters, each with a feasible point of the state, as its formulas give it.

    The parameters meet those conjuncts of `wanted` that do not concern the state's unknowns.
    """
    # Along a continuum some coordinates are drawn too: first those that no equation binds.
    free = sorted(state.unknowns, key=sp.Tuple(*state.equations).has)[: state.dimension]
    branch = replace(_as_published(dynamics, state), open=tuple(x for x in state.unknowns if x not in free))
    parts = sp.And.make_args(sp.And(state.feasible, wanted))
    where = [*dynamics.facts.conditions, *(part for part in parts if not part.has(*state.unknowns))]
    count = _SAMPLES if state.is_counted else 1
    tries = count * _SPARE_SAMPLES if len(branch.open) == 1 else count

    def points_at(parameters: Sample) -> list[Sample]:
        return [parameters | point for point in points_on(dynamics, branch, parameters) if is_feasible(point)]

    groups = map(points_at, sample_points([*dynamics.parameters, *free], where, tries))
    return tuple(sample for group in islice(filter(None, groups), count) for sample in group)


def _as_published(dynamics: Dynamics, state: SteadyState) -> Branch:
    """Return the state's branch with the formulas and equations that the result gives, not the solver's."""
    return replace(
        state.branch, values={x: state.point[x] for x in dynamics.variables}, equations=state.equations
    )


def solve_equations(dynamics: Dynamics, states: Sequence[SteadyState]) -> Outcome:
    """Return whether the gains and losses cancel at each state, and its eliminated species are right."""
    outcomes = []
    for state in states:
        formulas = [*dynamics.residuals, *(x - state.point[x] for x in dynamics.system.eliminated)]
        for sample in _feasible_samples(dynamics, state):
            outcomes += [_vanishes(formula, sample, 1e-20) for formula in formulas]
    return verdict(outcomes)


def is_at_rest(dynamics: Dynamics, equilibrium: NumericalEquilibrium) -> Outcome:
    """Return whether the gains and losses cancel at a point in floats."""
    values = {**(dynamics.default_values or {}), **equilibrium.point}
    return verdict(_vanishes(residual, values, DIFFERENCES) for residual in dynamics.residuals)


def _vanishes(formula: sp.Expr, values: Values, error: float) -> Outcome:
    """Return whether the value is less than the change that a relative `error` in one symbol would make."""
    value = real_value(formula, values)
    if value is None:
        return None
    if abs(value) < 1e-35:
        return True
    for symbol in symbols_in(formula):
        nudged = real_value(formula, {**values, symbol: evaluate(symbol, values) * (1 + precise.mpf(error))})
        if nudged is not None and abs(nudged - value) > abs(value):
            return True
    return False


def feasible_where_said(dynamics: Dynamics, states: Sequence[SteadyState]) -> Outcome:
    """Return whether each closed form is real and non-negative just where its condition holds."""
    outcomes = []
    for state in states:
        branch = _as_published(dynamics, state)
        for wanted in (sp.true, state.feasible):
            for values in sample_points(dynamics.parameters, [*dynamics.facts.conditions, wanted], _SAMPLES):
                seen = any(map(is_feasible, points_on(dynamics, branch, values)))
                outcomes.append(_same_answer(holds(state.feasible, values), seen))
    return verdict(outcomes)


def stable_where_said(dynamics: Dynamics, classified: Sequence[ClassifiedState]) -> Outcome:
    """Return whether each condition, on both of its sides, agrees with the roots of finite differences.

    Of a continuum the condition is that it attracts, and the roots are those across it.
    """
    outcomes = []
    for item in classified:
        state = item.state
        condition = item.attracting if state.is_continuum else item.stable
        if condition is None or item.jacobians is None:
            continue
        is_one_sided = condition in (sp.true, sp.false) or state.unknowns
        sides = [sp.true] if is_one_sided else [condition, sp.Not(condition)]
        for side in sides:
            for sample in _feasible_samples(dynamics, state, sp.And(*item.jacobians.assumed, side))[
                : 2 * _SAMPLES
            ]:
                seen = is_stable(dynamics, _transverse_roots(dynamics, state, sample))
                outcomes.append(_same_answer(holds(condition, sample), seen))
    return verdict(outcomes)


def _transverse_roots(dynamics: Dynamics, state: SteadyState, sample: Sample) -> list[complex] | None:
    """Return the characteristic roots, but for the neutral one of each direction along a continuum."""
    roots = characteristic_roots(dynamics, sample)
    if roots is None or not state.is_continuum:
        return roots
    neutral = 1 if dynamics.is_map else 0
    return sorted(roots, key=lambda root: abs(root - neutral))[state.dimension :]


def _same_answer(said: bool | None, seen: bool | None) -> Outcome:
    return None if said is None or seen is None else said == seen


def has_characteristic_equation(dynamics: Dynamics, item: ClassifiedState, root: sp.Symbol) -> Outcome:
    """Return whether the equation is that of finite differences, and each eigenvalue a root of it."""
    assumed = item.jacobians.assumed if item.jacobians else ()
    for sample in _feasible_samples(dynamics, item.state, sp.And(*assumed))[:1]:
        return attempt(_characteristic_agrees, dynamics, item, root, sample)
    return None


def _characteristic_agrees(
    dynamics: Dynamics, item: ClassifiedState, root: sp.Symbol, sample: Sample
) -> Outcome:
    by_lag = numerical_jacobians_by_lag(dynamics.history, sample)

    def determinant(s: Number) -> Number:
        return characteristic_determinant(by_lag, s, dynamics.is_map)

    outcomes = []
    for eigenvalue in item.factors.eigenvalues()[: Effort.ORDER]:  # each takes two determinants
        s = evaluate(eigenvalue, sample)
        if s or not dynamics.is_map:
            nearby = s + (abs(s) or 1) * _TRIAL_ROOT / 10
            outcomes.append(abs(determinant(s)) <= _ROUGH * abs(determinant(nearby)))
    formula = item.factors.formula(root)
    if formula is not None:
        ratio = evaluate(formula, sample | {root: _TRIAL_ROOT}) / determinant(_TRIAL_ROOT)
        if (
            dynamics.is_map and dynamics.has_lags and ratio > 0
        ):  # clearing the lags brings a power of the root
            ratio /= _TRIAL_ROOT ** precise.nint(precise.log(ratio, _TRIAL_ROOT))
        outcomes.append(is_close(ratio, 1, _ROUGH))
    return verdict(outcomes)


def has_centre_manifold_term(dynamics: Dynamics, item: ClassifiedState) -> Outcome:
    """Return whether the flow a small step along the neutral direction has the given leading term."""
    for sample in _feasible_samples(dynamics, item.state)[:1]:
        return attempt(_leading_term_agrees, dynamics, item, sample)
    return None


def _leading_term_agrees(dynamics: Dynamics, item: ClassifiedState, sample: Sample) -> Outcome:
    term = item.centre_manifold
    assert term is not None
    direction = precise.matrix([evaluate(entry, sample) for entry in term.direction])
    step = precise.mpf(10) ** -(36 // (term.order + 1))  # so that the term stays well above rounding
    displaced = sample | {x: sample[x] + step * v for x, v in zip(dynamics.variables, direction, strict=True)}
    flow = precise.matrix([evaluate(residual, displaced) for residual in dynamics.residuals])
    # Just off the neutral root, the resolvent is all but the projection onto its direction.
    shift = precise.mpf(10) ** -15
    neutral = 1 if dynamics.is_map else 0
    by_lag = numerical_jacobians_by_lag(dynamics.history, sample)
    projected = shift * precise.lu_solve(
        characteristic_matrix(by_lag, neutral + shift, dynamics.is_map), flow
    )
    expected = evaluate(term.coefficient, sample) * step**term.order * direction
    return bool(precise.norm(projected - expected) <= 0.05 * precise.norm(expected))
