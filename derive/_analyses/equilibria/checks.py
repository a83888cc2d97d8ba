"""The checks: substitution, signs and eigenvalues, all in numbers at seeded random parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.solving import Branch
from derive._analyses.equilibria.dynamics import Dynamics
from derive._analyses.equilibria.numerical import instances, is_feasible, is_stable, roots_at
from derive._analyses.equilibria.states import State
from derive._analyses.equilibria.verdicts import Verdict
from derive._numerics.evaluate import Number, Values, holds, precise, real_value, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._numerics.verify import verdict as combined

_POINTS = 2


def _samples(
    dynamics: Dynamics, state: State, *wanted: Boolean
) -> Iterator[tuple[Values, dict[sp.Symbol, Number]]]:
    """Parameters, preferring those that meet the conditions, each with a real point of the state."""
    free = _free(state)
    parts = [part for condition in wanted for part in sp.And.make_args(condition)]
    where = [*dynamics.facts.conditions, *(part for part in parts if not part.has(*state.open))]
    values = {x: state.point[x] for x in dynamics.variables}
    branch: Branch = replace(state.branch, values=values, open=tuple(x for x in state.open if x not in free))
    count = _POINTS if state.is_counted else 1
    tried = sample_points([*dynamics.parameters, *free], where, 3 * count if len(branch.open) == 1 else count)
    found = ([(sample, point) for point in instances(dynamics, branch, sample)] for sample in tried)
    for pairs in islice(filter(None, found), count):
        yield from pairs


def _free(state: State) -> list[sp.Symbol]:
    """Coordinates that run along a continuum: first those that no equation binds."""
    ordered = sorted(state.open, key=sp.Tuple(*state.equations).has)
    return ordered[: len(state.open) - len(state.equations)]


def at_rest(dynamics: Dynamics, states: Sequence[State]) -> bool | None:
    """Whether the gains and losses cancel at each equilibrium, and its other species are right."""
    return combined(
        _cancels(formula, {**values, **point})
        for state in states
        for values, point in _samples(dynamics, state, state.feasible)
        if is_feasible(point)
        for formula in (*dynamics.residuals, *(x - state.point[x] for x in dynamics.system.eliminated))
    )


def _cancels(formula: sp.Expr, values: Values) -> bool | None:
    """Against the change that a relative error of 1e-20 in any one symbol would make."""
    formula = replace_undefined_functions(formula)
    value = real_value(formula, values)
    if not value:
        return None if value is None else True
    nudge = 1 + precise.mpf(10) ** -20
    symbols = sorted(formula.free_symbols, key=str)
    moved = (real_value(formula, {**values, s: real_value(s, values) * nudge}) for s in symbols)
    return abs(value) < 1e-35 or any(other is not None and abs(other - value) > abs(value) for other in moved)


def feasible_where_said(dynamics: Dynamics, states: Sequence[State]) -> bool | None:
    """Whether the condition holds just where the point is real and no density is negative."""
    outcomes = []
    for state in (state for state in states if not state.open and state.feasible is not sp.true):
        branch = replace(state.branch, values={x: state.point[x] for x in dynamics.variables})
        for wanted in (sp.true, state.feasible):
            for values in sample_points(dynamics.parameters, [*dynamics.facts.conditions, wanted], _POINTS):
                said = holds(state.feasible, values)
                seen = any(map(is_feasible, instances(dynamics, branch, values)))
                outcomes.append(None if said is None else said == seen)
    return combined(outcomes)


def stable_where_said(dynamics: Dynamics, verdicts: Sequence[Verdict]) -> bool | None:
    """Whether each condition agrees with the eigenvalues of a Jacobian of finite differences."""
    outcomes = []
    for verdict in verdicts:
        if verdict.stable is None or verdict.linear is None or verdict.ground != "linear":
            continue
        state, stable = verdict.state, verdict.stable
        sides = [sp.true] if stable in (sp.true, sp.false) or state.open else [stable, sp.Not(stable)]
        for side in sides:
            samples = _samples(dynamics, state, state.feasible, *verdict.linear.assumed, side)
            for values, point in islice((s for s in samples if is_feasible(s[1])), 2 * _POINTS):
                said = holds(stable, {**values, **point})
                seen = is_stable(dynamics, roots_at(dynamics, point, values))
                outcomes.append(None if said is None or seen is None else said == seen)
    return combined(outcomes)
