"""The check of an initial layer: the whole equations, integrated from the start with a tiny ε."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import sympy as sp

from derive._derivation import Check, checked
from derive._numerics.evaluate import holds, required_float
from derive._numerics.integration import Vector, fastest_rate, trajectory
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import Outcome, all_agree, verify_at_points
from derive._theory.history import constant_history
from derive._theory.slow_fast.expansion import EPSILON
from derive._theory.slow_fast.floats import FloatFormulas, in_floats
from derive._theory.slow_fast.initial_layer import InitialLayer, values_for_fast_system
from derive._theory.slow_fast.stages import ReductionStage
from derive._theory.slow_fast.states import on_manifold, transverse_growth

_POINTS = 2
_EPSILON = 1e-12  # the slow terms then move nothing visibly, and still bring in an absent species
_SPANS = (1e2, 1e3, 1e4)  # in units of the slowest time scale of the fast system
_TOLERANCE = 1e-7  # of the integrator
_FLOOR = 1e-8  # the share of the largest variable down to which it keeps to that tolerance
_NEAR = 1e-3  # the share of the largest variable within which the state is as claimed
_AT_REST = 1e-6  # and within which it has stopped changing


def check_initial_layer(stage: ReductionStage) -> list[Check]:
    """Return the checks of where the start ends up; none if that is plain, or only assumed."""
    layer, checks = stage.layer, []
    if stage.pinned:
        equations = stage.slow_fast.system.equations
        pairs = [(1 + constant_history(equations[y]).xreplace(stage.pinned), sp.S.One) for y in stage.pinned]
        checks.append(checked(all_agree(pairs), "At random points, what keeps its start has the rate 0."))
    is_plain = layer.manifold.is_standard and layer.is_certain
    if layer.start is None:
        has_claim = layer.evidence == "proved" and layer.basin is not None and layer.condition is not sp.true
    else:
        has_claim = layer.evidence in ("proved", "integrated") and layer.end is not None
    if has_claim and not is_plain and not layer.manifold.graph.implicit:
        claim = "Integrated from the start, the full equations reach this branch, at the values given for it."
        checks.append(checked(reaches_branch(layer), claim))
    return checks


def reaches_branch(layer: InitialLayer) -> Outcome:
    """Return whether the full equations go from the start to the claimed point of the manifold."""
    slow_fast = layer.manifold.slow_fast
    equations = FloatFormulas(slow_fast.scaled.values(), list(slow_fast.scaled))
    return verify_at_points(lambda point: _reaches(layer, equations, point), islice(_points(layer), _POINTS))


def _points(layer: InitialLayer) -> Iterator[Sample]:
    """Yield values at which the claim is made: the default ones, and random ones unless it rests on those."""
    slow_fast = layer.manifold.slow_fast
    model = slow_fast.model
    conditions = [*slow_fast.system.facts.conditions, layer.condition]
    symbols = [p for p in model.parameters if p not in slow_fast.constants]
    if layer.start is None:
        symbols += slow_fast.scaled
        conditions += [*layer.manifold.state_space.conditions, layer.manifold.region]
    else:
        conditions += [part.xreplace(layer.start) for part in layer.manifold.state_space.conditions]
    conditions = [condition.xreplace(slow_fast.constants) for condition in conditions]
    drawn = list(sample_points(symbols, conditions, 2 * _POINTS))
    points = [point | values_for_fast_system(slow_fast) for point in drawn[:1]]
    if layer.evidence == "proved" and (layer.start is None or layer.exact_end is not None):
        points += drawn[1:]
    for point in points:
        point = {**point, model._time: sp.S.Zero}
        if all(holds(condition, point) for condition in conditions):
            yield point | {name: formula.xreplace(point) for name, formula in slow_fast.constants.items()}


def _reaches(layer: InitialLayer, equations: FloatFormulas, point: Sample) -> Outcome:
    manifold, slow_fast = layer.manifold, layer.manifold.slow_fast
    variables = list(slow_fast.scaled)
    start = in_floats(point) | {x: required_float(value, point) for x, value in (layer.start or {}).items()}
    claimed = on_manifold(
        manifold, start | {x: required_float(v, point) for x, v in (layer.end or {}).items()}
    )
    if claimed is None or any(start[x] < 0 for x in variables if x.is_nonnegative):
        return None
    if not all(
        holds(part, claimed) for part in (manifold.attraction.condition, manifold.is_real) if part is not None
    ):
        return None  # it is assumed to attract, or the start lies on its edge
    field = equations.at(start | {EPSILON: _EPSILON})
    first, expected = ([state[x] for x in variables] for state in (start, claimed))
    rate = min(
        fastest_rate(field, first), fastest_rate(field, expected) * abs(transverse_growth(manifold, claimed))
    )
    scale = max(map(abs, [*first, *expected])) or 1.0
    path = trajectory(field, first, [span / rate for span in _SPANS], _TOLERANCE, _FLOOR * scale)
    if _distance(path[-1], expected) <= _NEAR * scale:
        return True
    return False if _distance(path[-1], path[-2]) <= _AT_REST * scale else None


def _distance(first: Vector, second: Vector) -> float:
    return float(max(abs(a - b) for a, b in zip(first, second, strict=True)))
