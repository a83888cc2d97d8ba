"""A numerical first look at a fast system, for models that are too large to solve for every set."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._numerics.evaluate import holds
from derive._numerics.integration import float_jacobian, rough_steady_state
from derive._numerics.sampling import sample_points
from derive._theory.slow_fast.expansion import SlowFastSystem
from derive._theory.slow_fast.floats import FloatFormulas, FloatState, in_floats
from derive._theory.system import System

_STARTS = 3
_DIVISORS = [3**k for k in range(8)]  # of the densities of a start, until it lies within the totals
_NEGLIGIBLE = 1e-9  # of the largest density
_NEUTRAL = 1e-5  # of the largest eigenvalue


def screening_starts(system: System) -> list[FloatState]:
    """Return a few states with parameters of like sizes, at which no eliminated species is negative."""
    model, starts = system.model, []
    bounds = [sp.Ge(value, 0, evaluate=False) for x, value in system.eliminated.items() if x.is_nonnegative]
    symbols = [*system.variables, *model.parameters, model._time]
    for point in sample_points(symbols, model._conditions, _STARTS):
        for divisor in _DIVISORS:
            state = point | {x: point[x] / divisor for x in system.variables}
            if all(holds(bound, state) for bound in bounds):
                starts.append(in_floats(state))
                break
    return starts


def resting_faces(
    slow_fast: SlowFastSystem, starts: Sequence[FloatState], to_beat: int
) -> list[tuple[sp.Symbol, ...]]:
    """Return the variables that vanish at each rest that has more neutral directions than `to_beat`."""
    import numpy as np

    variables = list(slow_fast.fast_rhs)
    fast_system = FloatFormulas(slow_fast.fast_rhs.values(), variables)
    faces = []
    for start in starts:
        try:
            field = fast_system.at(start)
            end = rough_steady_state(field, [start[x] for x in variables])
            rates = abs(np.linalg.eigvals(float_jacobian(field, end)))
        except ArithmeticError:
            continue
        if sum(rates <= _NEUTRAL * max(rates)) > to_beat:
            least = _NEGLIGIBLE * max(map(abs, end))
            faces.append(tuple(x for x, value in zip(variables, end, strict=True) if abs(value) <= least))
    return list(dict.fromkeys(faces))
