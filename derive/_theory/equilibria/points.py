"""The points in numbers that the formulas of a branch give."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from derive._algebra.chains import Chain
from derive._algebra.real_solutions import real_solutions
from derive._algebra.solving import Branch
from derive._numerics.evaluate import Evaluation, Number, Values, holds, precise, real_value
from derive._theory.equilibria.chain_roots import chain_roots
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.states import SteadyState, absent_in

NumericalPoint = dict[sp.Symbol, Number]

_ROUNDING = precise.mpf(10) ** -35  # relative; what is left of a difference that is zero
_SOLVED = 1e-12  # of an equation at a precise point, relative to its terms


def points_on(dynamics: Dynamics, branch: Branch, values: Values) -> list[NumericalPoint]:
    """Return the real points of a branch at these parameters, with every species; none for a continuum."""
    if branch.is_continuum:
        return []
    if branch.chain is not None:
        return points_along(dynamics, branch.chain, values)
    points = []
    for roots in real_solutions(branch.equations, branch.open, values):
        if any(x in branch.nonzero and abs(root) < _ROUNDING for x, root in roots.items()):
            continue
        point = completed_point(dynamics, branch, {**values, **roots})
        if point is not None:
            points.append(point)
    return points


def points_along(dynamics: Dynamics, chain: Chain, values: Values) -> list[NumericalPoint]:
    """Return `points_on` for a chain. Along a continuum, `values` must hold the unknowns that are free."""
    points = (point_along(dynamics, chain, {**values, **roots}) for roots in chain_roots(chain, values))
    return [point for point in points if point is not None]


def point_along(dynamics: Dynamics, chain: Chain, values: Values) -> NumericalPoint | None:
    """Return every species, given the parameters and the chain's unknowns; None if a link has no value."""
    known = {**values, **dict.fromkeys(chain.absent, precise.zero)}
    for name, link in chain.links.items():
        known[name] = _value_or_zero(link, known)
        if known[name] is None or (known[name] == 0 and name.is_nonnegative):
            return None
    radicands = [formula for formula in chain.positive if formula not in dynamics.coordinates]
    return completed_point(
        dynamics, Branch({x: x for x in dynamics.variables}, positive=tuple(radicands)), known
    )


def completed_point(dynamics: Dynamics, branch: Branch, values: Values) -> NumericalPoint | None:
    """Return every species, given the parameters and unknowns; None if that is off the branch."""
    variables = {x: real_value(formula, values) for x, formula in branch.values.items()}
    if None in variables.values():
        return None
    known = {**values, **variables}
    are_real = [sp.Ge(radicand, 0, evaluate=False) for radicand in branch.positive]
    if not all(holds(condition, known) for condition in (*branch.conditions, *are_real)):
        return None
    if holds(dynamics.system.region, known) is False:
        return None
    point = {x: _value_or_zero(formula, known) for x, formula in dynamics.coordinates.items()}
    return None if None in point.values() else point


def _value_or_zero(formula: sp.Expr, values: Values) -> Number | None:
    """Return the value, which is zero if its terms cancel but for rounding."""
    at = Evaluation(values)
    value = at.real(formula)
    if value is None:
        return None
    return value if abs(value) > _ROUNDING * at.magnitude(formula) else precise.zero


def lies_on(state: SteadyState, values: Values) -> bool:
    """Return whether the point in `values` has the state's formulas, and solves its equations."""
    if not state.is_continuum and any(x.is_nonnegative and values[x] == 0 for x in state.unknowns):
        return False
    if state.chain is not None and state.absent != absent_in({x: values[x] for x in state.point}):
        return False
    at = Evaluation(values)
    gaps = [*(x - formula for x, formula in state.solved.items()), *state.equations]
    try:
        return all(abs(at.of(gap)) <= _SOLVED * at.magnitude(gap) for gap in gaps)
    except ArithmeticError:
        return False


def is_feasible(point: Mapping[sp.Symbol, Number]) -> bool:
    """Return whether no coordinate is negative that must not be."""
    return all(value >= 0 or not x.is_nonnegative for x, value in point.items())


def distance(a: Mapping[sp.Symbol, Any], b: Mapping[sp.Symbol, Any]) -> Number:
    """Return the largest difference of coordinates, relative to the size of `a`, or to 1 if that is less."""
    return max((abs(a[x] - b[x]) for x in a), default=0) / max([1, *map(abs, a.values())])
