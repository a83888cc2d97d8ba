"""Points of a slow manifold in floats, and whether it attracts there."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._model import default_values, initial_values
from derive._numerics.evaluate import float_value, holds
from derive._numerics.integration import float_jacobian, root_near
from derive._numerics.sampling import Sample, sample_points
from derive._theory.slow_fast.floats import FloatState, in_floats
from derive._theory.slow_fast.manifold import SlowManifold

_SAMPLES = 40  # random points at which to look for a place where a manifold attracts
_OWN_SAMPLES = 4  # ways to fill in what the model gives no value for


def is_usable(manifold: SlowManifold) -> bool:
    """Return whether the manifold is proved, or seen, to be feasible and attracting somewhere."""
    if manifold.attraction.condition is sp.false or manifold.region is sp.false:
        return False
    if manifold.attraction.condition is manifold.feasible is sp.true and not manifold.graph.implicit:
        return True
    return next(chain(own_states(manifold), random_states(manifold)), None) is not None


def own_states(manifold: SlowManifold) -> Iterator[FloatState]:
    """Yield feasible, attracting points at the model's own values, as far as it has any other than 0."""
    model = manifold.slow_fast.model
    given: Sample = {p: value for p, value in default_values(model).items() if value != 0}
    initial = {x: float_value(formula, given) for x, formula in initial_values(model).items()}
    given |= {x: value for x, value in initial.items() if value and x in manifold.slow}
    if given:
        points = sample_off_manifold(manifold, [], _OWN_SAMPLES)
        yield from _attracting(manifold, (point | given for point in points))


def random_states(manifold: SlowManifold) -> Iterator[FloatState]:
    """Yield feasible, attracting points with seeded values of the parameters and the slow variables."""
    return _attracting(manifold, sample_off_manifold(manifold, _conditions(manifold), _SAMPLES))


def sample_off_manifold(manifold: SlowManifold, where: Sequence[Boolean], count: int) -> Iterator[Sample]:
    """Yield random points for `on_manifold`. Conditions on implicit unknowns are left to be tested there."""
    model, unknowns = manifold.slow_fast.model, list(manifold.graph.implicit)
    symbols = [*manifold.slow, *unknowns, *model.parameters, model._time]
    return sample_points(symbols, [condition for condition in where if not condition.has(*unknowns)], count)


def _conditions(manifold: SlowManifold) -> list[Boolean]:
    conditions = [*manifold.domain.conditions, *sp.And.make_args(manifold.feasible)]
    if manifold.attraction.condition is not None:
        conditions += sp.And.make_args(manifold.attraction.condition)
    return conditions


def _attracting(manifold: SlowManifold, points: Iterable[Sample]) -> Iterator[FloatState]:
    conditions = _conditions(manifold)
    has_criterion = manifold.attraction.condition is not None
    for point in points:
        state = on_manifold(manifold, in_floats(point))
        if state is None or not all(holds(condition, state) for condition in conditions):
            continue
        if has_criterion or attracts_at(manifold, state):
            yield state


def on_manifold(manifold: SlowManifold, point: FloatState) -> FloatState | None:
    """Return the point with its fast variables on the manifold; None if no real values are found for them.

    The point's values of implicit unknowns are the guess. A root that may not be negative counts only if
    it is not.
    """
    graph, state = manifold.graph, dict(point)
    if graph.implicit:
        try:
            root = root_near(graph.residuals.at(state), [state[y] for y in graph.implicit])
        except ArithmeticError:
            return None
        state |= zip(graph.implicit, map(float, root), strict=True)
        if any(y.is_nonnegative and state[y] < 0 for y in graph.implicit):
            return None
    for y, formula in graph.explicit.items():
        value = float_value(formula, state)
        if value is None:
            return None
        state[y] = value
    return state


def transverse_growth(manifold: SlowManifold, state: FloatState) -> float:
    """Return the growth rate of departures from the manifold, over the largest entry of the Jacobian matrix.

    It comes from differences of the fast system, whose other eigenvalues belong to the manifold's own
    directions and are zero. Raise ArithmeticError if there is none.
    """
    import numpy as np

    slow_fast = manifold.slow_fast
    jacobian = float_jacobian(slow_fast.fast_field.at(state), [state[x] for x in slow_fast.moving])
    transverse = sorted(np.linalg.eigvals(jacobian), key=abs)[-len(manifold.fast) :]
    return float(max(eigenvalue.real for eigenvalue in transverse)) / float(abs(jacobian).max())


def attracts_at(manifold: SlowManifold, state: FloatState) -> bool:
    """Return whether small departures from the manifold are seen to die out at this point of it."""
    try:
        return transverse_growth(manifold, state) < 0
    except ArithmeticError:
        return False
