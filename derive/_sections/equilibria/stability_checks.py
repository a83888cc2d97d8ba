"""The checks of stability, against the roots of finite differences at seeded random parameters."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra.trading import Trade
from derive._derivation import Check, checked
from derive._limits import Effort
from derive._numerics.evaluate import Number, evaluate, holds, precise
from derive._numerics.sampling import Sample
from derive._numerics.verify import Outcome, attempt, is_close, verdict
from derive._sections.equilibria.samples import SAMPLES, feasible_samples, same_answer
from derive._theory.equilibria import ClassifiedState
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.linear_stability import attracts_from_each_side
from derive._theory.equilibria.roots import characteristic_roots, is_stable
from derive._theory.equilibria.states import SteadyState
from derive._theory.equilibria.structure import NegativeLoop, Structure
from derive._theory.jacobians import (
    characteristic_determinant,
    characteristic_matrix,
    numerical_jacobians_by_lag,
)

_TRIAL_ROOT = precise.mpf("0.7318")  # where characteristic equations are compared; no likely root
_ROUGH = 1e-3  # relative error of a finite difference at zero, where a small power of a density is steep


def check_stability(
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
    steps = [has_steps(dynamics, item) for item in classified if _identities(item) or _determinants(item)]
    bounds = [outcome for item in classified for outcome in unstable_where_necessary_fails(dynamics, item)]
    checks = []
    if linear:
        claim = "The conditions for stability agree with the eigenvalues of a numerical linearisation."
        checks.append(checked(stable_where_said(dynamics, linear), claim))
    if bounds:
        claim = (
            "Where a condition that is necessary for stability fails, a numerical linearisation is unstable."
        )
        checks.append(checked(verdict(bounds), claim))
    if with_factors:
        checks.append(
            checked(verdict(with_factors), "Finite differences give the same characteristic equations.")
        )
    if steps:
        claim = "Each loop gain and each traded parameter agrees with the equations in numbers."
        checks.append(checked(verdict(steps), claim))
    if neutral:
        checks.append(
            checked(verdict(neutral), "A small step in a neutral direction changes as its leading term says.")
        )
    return checks + _check_switches(dynamics, classified)


def _check_switches(dynamics: Dynamics, classified: Sequence[ClassifiedState]) -> list[Check]:
    outcomes = [attracts_where_said(dynamics, item) for item in classified if item.sides is not None]
    claim = "At a corner or a jump, the rate a small step to each side agrees with the stability."
    return [checked(verdict(outcomes), claim)] if outcomes else []


def attracts_where_said(dynamics: Dynamics, item: ClassifiedState) -> Outcome:
    """Return whether the condition for a state on a switch agrees with the flow beside it."""
    assert item.stable is not None
    samples = feasible_samples(dynamics, item.state)
    return verdict(same_answer(holds(item.stable, s), attracts_from_each_side(dynamics, s)) for s in samples)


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
            for sample in feasible_samples(dynamics, state, sp.And(*item.jacobians.assumed, side))[
                : 2 * SAMPLES
            ]:
                seen = is_stable(dynamics, _transverse_roots(dynamics, state, sample))
                outcomes.append(same_answer(holds(condition, sample), seen))
    return verdict(outcomes)


def unstable_where_necessary_fails(dynamics: Dynamics, item: ClassifiedState) -> list[Outcome]:
    """Return whether an undecided state is unstable at a sample that fails what is necessary, if any does."""
    if item.stable is not None or item.jacobians is None or item.necessary is sp.true:
        return []
    samples = feasible_samples(dynamics, item.state, sp.And(*item.jacobians.assumed))
    failing = [sample for sample in samples if holds(item.necessary, sample) is False]
    return [same_answer(False, is_stable(dynamics, characteristic_roots(dynamics, s))) for s in failing[:1]]


def _transverse_roots(dynamics: Dynamics, state: SteadyState, sample: Sample) -> list[complex] | None:
    """Return the characteristic roots, but for the neutral one of each direction along a continuum."""
    roots = characteristic_roots(dynamics, sample)
    if roots is None or not state.is_continuum:
        return roots
    neutral = 1 if dynamics.is_map else 0
    return sorted(roots, key=lambda root: abs(root - neutral))[state.dimension :]


def has_characteristic_equation(dynamics: Dynamics, item: ClassifiedState, root: sp.Symbol) -> Outcome:
    """Return whether the equation is that of finite differences, and each eigenvalue a root of it."""
    for sample in feasible_samples(dynamics, item.state, sp.And(*item.assumed))[:1]:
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


def _identities(item: ClassifiedState) -> list[Trade]:
    """Return the trades on which a proof of sign rests."""
    proofs = [criterion.proof for criterion in item.factors.criteria]
    for structure in item.factors.structures:
        proofs += [criterion.proof for criterion in structure.criteria]
        if isinstance(structure, NegativeLoop):
            proofs.append(structure.proof)
    return list(dict.fromkeys(trade for proof in proofs if proof for trade in proof.trades))


def _determinants(item: ClassifiedState) -> list[Structure]:
    return [structure for structure in item.factors.structures if structure.determinant is not None]


def has_steps(dynamics: Dynamics, item: ClassifiedState) -> Outcome:
    """Return whether each trade holds, and each loop gain gives the determinant of its block."""
    for sample in feasible_samples(dynamics, item.state, sp.And(*item.assumed))[:1]:
        return attempt(_steps_agree, dynamics, item, sample)
    return None


def _steps_agree(dynamics: Dynamics, item: ClassifiedState, sample: Sample) -> Outcome:
    outcomes = [is_close(evaluate(a, sample), evaluate(b, sample)) for a, b in _identities(item)]
    for structure in _determinants(item):
        rows = [dynamics.variables.index(x) for x in structure.variables]
        by_lag = [
            (lag, precise.matrix([[matrix[i, j] for j in rows] for i in rows]))
            for lag, matrix in numerical_jacobians_by_lag(dynamics.history, sample)
        ]
        seen = characteristic_determinant(by_lag, precise.mpf(dynamics.is_map), dynamics.is_map)
        outcomes.append(is_close(evaluate(structure.determinant, sample), seen, _ROUGH))
    return verdict(outcomes)


def has_centre_manifold_term(dynamics: Dynamics, item: ClassifiedState) -> Outcome:
    """Return whether the flow a small step along the neutral direction has the given leading term."""
    for sample in feasible_samples(dynamics, item.state)[:1]:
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
