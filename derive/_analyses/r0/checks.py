"""The checks of R0 and its matrix, by finite differences of the model's own equations."""

from __future__ import annotations

from functools import partial
from typing import Any

import sympy as sp

from derive._analyses.r0.compute import Outbreak
from derive._derivation import Check, checked
from derive._limits import Effort
from derive._model import cached
from derive._numerics.evaluate import (
    Evaluation,
    Values,
    evaluate,
    matrix_value,
    precise,
    real_part,
    required_float,
)
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import FLOATS, Outcome, verdict, verify_at_points
from derive._theory.next_generation import NextGeneration

_TRACE_OF_INFECTION = precise.mpf(10) ** -20  # its square is lost in a float, and 30 digits are left for it


def check_r0(outbreak: Outbreak) -> list[Check]:
    """Return the checks of R0 as a threshold, and of the next-generation matrix."""
    matrices, matrix = outbreak.matrices, outbreak.matrix
    forms = dict.fromkeys(form for form in (matrices.radius, outbreak.r0) if form is not None)
    checks = [
        checked(
            verdict(is_threshold(matrices, form) for form in forms),
            "With new infections divided by it, a numerical Jacobian of the model has the leading "
            "eigenvalue 0.",
        )
    ]
    if len(matrices.infected) > 1:
        claim = "The next-generation matrix is that of finite differences of the model."
        checks.append(checked(None if matrix is None else is_next_generation_matrix(matrices, matrix), claim))
    return checks


def is_threshold(matrices: NextGeneration, r0: sp.Expr) -> Outcome:
    """Return whether the state is at rest, and neutral once new infections are divided by `r0`."""
    return verify_at_points(partial(_is_neutral, matrices, r0), _points(matrices, r0))


def is_next_generation_matrix(matrices: NextGeneration, matrix: sp.Matrix) -> Outcome:
    """Return whether K V = F, for the F and V of finite differences."""
    import numpy as np

    def compare(point: Values) -> Outcome:
        new_infections, transitions = _differences(matrices, point)
        array = matrix_value(matrix, point)
        if array is None:
            return None
        scale = np.abs(array) @ np.abs(transitions)
        return np.abs(array @ transitions - new_infections).max() <= FLOATS * scale.max()

    return verify_at_points(compare, _points(matrices, matrix)[:1])


def _points(matrices: NextGeneration, result: sp.Basic) -> list[Sample]:
    """Return the default values for a result in numbers, and random points for a formula."""
    parts, state = matrices.rare.parts, matrices.state
    if result.has(sp.Float) and not result.free_symbols:
        return [state.values(parts.model)]
    formulas = sp.Tuple(*state.point.values(), *parts.equations.values())
    count = 3 if len(matrices.infected) <= Effort.DEGREE else 1
    return list(sample_points(formulas.free_symbols - set(parts.species), matrices.facts.conditions, count))


def _is_neutral(matrices: NextGeneration, r0: sp.Expr, point: Values) -> bool:
    import numpy as np

    # A formula in the state's own coordinates holds at any values of those.
    if (matrices.state.has_closed_form or r0.is_Float) and not _is_at_rest(matrices, point):
        return False
    new_infections, transitions = _differences(matrices, point)
    gains = new_infections * required_float(1 / r0, point)
    scale = max(np.abs(gains).max(), np.abs(transitions).max())
    return abs(np.linalg.eigvals(gains - transitions).real.max()) <= 1e-6 * scale


def _is_at_rest(matrices: NextGeneration, point: Values) -> bool:
    at = _seeded(matrices, point, {})
    changes = [matrices.rare.parts.equations[x] for x in matrices.state.point]
    return all(
        abs(at.of(change)) <= FLOATS * at.magnitude(change) + _TRACE_OF_INFECTION for change in changes
    )


def _seeded(matrices: NextGeneration, point: Values, seeds: Values) -> Evaluation:
    """Return the state with these seeds, and far less in the other classes, so that S I/N has a value."""
    state = {x: evaluate(formula, point) for x, formula in matrices.state.point.items()}
    empty = dict.fromkeys(matrices.rare.parts.species, 0)
    return Evaluation(
        {**point, **empty, **state, **dict.fromkeys(matrices.infected, _TRACE_OF_INFECTION**2), **seeds}
    )


@cached
def _differences(matrices: NextGeneration, point: Values) -> tuple[Any, Any]:
    """Return F and V as arrays: the first from the rates of infection, the second from the rest.

    Every rate vanishes without infection, so one seed in a class gives its column. Raise ArithmeticError if
    smaller seeds in all classes do not give the sum of the columns, as the rates are then not smooth.
    """
    import numpy as np

    rare, infected = matrices.rare, matrices.infected
    arrivals = [sp.Add(*(f.arrivals(x) * f.rate for f in rare.infections if x in f.change)) for x in infected]
    formulas = [*arrivals, *(rare.parts.equations[x] for x in infected)]

    def slopes(classes: list[sp.Symbol], seed: Any) -> list[float]:
        at = _seeded(matrices, point, dict.fromkeys(classes, seed))
        return [float(real_part(at.of(formula)) / seed) for formula in formulas]

    both = np.array([slopes([x], _TRACE_OF_INFECTION) for x in infected]).T
    together = np.array(slopes(infected, _TRACE_OF_INFECTION / 100))
    if not np.abs(both.sum(axis=1) - together).max() <= 1e-9 * np.abs(both).max():
        raise ArithmeticError("the rates are not smooth where there is no infection")
    new_infections, jacobian = both[: len(infected)], both[len(infected) :]
    return new_infections, new_infections - jacobian
