"""A numerical first look at a fast system, for models that are too large to solve for every set."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._analyses.reduce import stiff
from derive._analyses.reduce.manifold import State
from derive._analyses.reduce.orders import Split
from derive._numerics.evaluate import holds, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._theory.system import System

_STARTS = 3
_NEGLIGIBLE = 1e-9  # of the largest density
_NEUTRAL = 1e-5  # of the largest eigenvalue


def starts(system: System) -> list[State]:
    """A few states, with parameters of like sizes, scaled down until no eliminated species is negative."""
    model, states = system.model, []
    bounds = [sp.Ge(f, 0, evaluate=False) for x, f in system.eliminated.items() if x.is_nonnegative]
    for point in sample_points(
        [*system.variables, *model.parameters, model._time], model.assumptions, _STARTS
    ):
        scaled = (point | {x: point[x] / 3**k for x in system.variables} for k in range(8))
        if inside := next((state for state in scaled if all(holds(bound, state) for bound in bounds)), None):
            states.append({symbol: float(value) for symbol, value in inside.items()})
    return states


def resting_faces(split: Split, states: Sequence[State], beaten: int) -> list[tuple[sp.Symbol, ...]]:
    """The variables that vanish at each rest of the fast system that has over `beaten` neutral directions."""
    import numpy as np

    variables, faces = list(split.fast), []
    for state in states:
        try:
            field = stiff.compiled([*map(replace_undefined_functions, split.fast.values())], variables, state)
            rest = stiff.roughly_settled(field, [state[x] for x in variables])
            rates = abs(np.linalg.eigvals(stiff.slopes(field, rest)))
        except (ArithmeticError, np.linalg.LinAlgError):
            continue
        if sum(rates <= _NEUTRAL * max(rates)) > beaten:
            least = _NEGLIGIBLE * max(map(abs, rest))
            faces.append(tuple(x for x, value in zip(variables, rest, strict=True) if abs(value) <= least))
    return list(dict.fromkeys(faces))
