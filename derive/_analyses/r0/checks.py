"""The checks of R0 and its matrix, by finite differences of the model's own equations."""

from __future__ import annotations

from functools import partial
from typing import Any

import sympy as sp

from derive._analyses.r0.compute import Outbreak
from derive._derivation import Check, checked
from derive._model import default_values
from derive._numerics.evaluate import Values, evaluate, precise
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import FLOATS, Outcome, verify_at_points
from derive._theory.history import History
from derive._theory.jacobians import numerical_jacobians_by_lag
from derive._theory.next_generation import NextGeneration

_TRACE_OF_INFECTION = precise.mpf(10) ** -20  # so that a rate such as S I/(S + I) has a value


def check_r0(outbreak: Outbreak) -> list[Check]:
    """Return the checks of R0 as a threshold, and of the next-generation matrix."""
    matrices = outbreak.matrices
    threshold = None if outbreak.r0 is None else is_threshold(matrices, outbreak.r0)
    checks = [
        checked(
            threshold,
            "With new infections divided by it, a numerical Jacobian of the model has the leading "
            "eigenvalue 0.",
        )
    ]
    if len(matrices.infected) > 1:
        claim = "The next-generation matrix is that of finite differences of the model."
        checks.append(checked(is_next_generation_matrix(matrices), claim))
    return checks


def is_threshold(matrices: NextGeneration, r0: sp.Expr) -> Outcome:
    """Return whether the state is at rest, and neutral once new infections are divided by `r0`."""
    points = [default_values(matrices.parts.model)] if r0.is_Float else _samples(matrices)
    return verify_at_points(partial(_is_neutral, matrices, r0), points)


def is_next_generation_matrix(matrices: NextGeneration) -> Outcome:
    """Return whether K V = F, for the F and V of finite differences."""

    def compare(point: Values) -> bool:
        new_infections, transitions = _differences(matrices, point)
        rows = matrices.matrix.tolist()
        matrix = precise.matrix([[evaluate(entry, point) for entry in row] for row in rows])
        return precise.norm(matrix * transitions - new_infections) <= FLOATS * precise.norm(new_infections)

    return verify_at_points(compare, _samples(matrices)[:1])


def _samples(matrices: NextGeneration) -> list[Sample]:
    formulas = sp.Tuple(*matrices.state.point.values(), *matrices.parts.equations.values())
    parameters = formulas.free_symbols - set(matrices.parts.species)
    return list(sample_points(parameters, matrices.facts.conditions, 3))


def _is_neutral(matrices: NextGeneration, r0: sp.Expr, point: Values) -> bool:
    import numpy as np

    seeded = _at_state(matrices, point) | {matrices.infected[0]: _TRACE_OF_INFECTION}
    if any(abs(evaluate(matrices.parts.equations[x], seeded)) > 1e-9 for x in matrices.state.point):
        return False
    new_infections, transitions = _differences(matrices, point)
    jacobian = np.array((new_infections / evaluate(r0, point) - transitions).tolist(), dtype=complex)
    scale = max(np.abs(jacobian).max(), *map(abs, transitions))
    return abs(np.linalg.eigvals(jacobian).real.max()) <= 1e-6 * scale


def _at_state(matrices: NextGeneration, point: Values) -> Sample:
    state = {x: evaluate(formula, point) for x, formula in matrices.state.point.items()}
    return {**point, **dict.fromkeys(matrices.parts.species, 0), **state}


def _differences(matrices: NextGeneration, point: Values) -> tuple[Any, Any]:
    """Return F and V as mpmath matrices: the first from the rates of infection, the second from the rest."""
    infected, values = matrices.infected, _at_state(matrices, point)
    arrivals = [sp.Add(*(max(f.change.get(x, 0), 0) * f.rate for f in matrices.infections)) for x in infected]
    formulas = [*arrivals, *(matrices.parts.equations[x] for x in infected)]
    ((_, both),) = numerical_jacobians_by_lag(History(formulas, infected), values)
    new_infections, jacobian = both[: len(infected), :], both[len(infected) :, :]
    return new_infections, new_infections - jacobian
