"""The figures of one response as the mean of its input moves, by following the equilibrium in numbers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from derive._analyses.transfer.compute.filters import NumericalResponse, filter_in_numbers
from derive._errors import NotApplicable
from derive._model import Table, changed
from derive._numerics.evaluate import Evaluation, precise, real_part
from derive._numerics.matrices import damped_least_squares
from derive._theory.linearization import DecimalLinearization
from derive._theory.operating_point import OperatingPoint, in_numbers
from derive._theory.transfer_function import StateSpace
from derive._theory.transfer_function.state_space import channel_of

_NEWTON_STEPS = 10  # from the equilibrium at the last mean; more would only find one on another branch
_SETTLED = 1e-20  # relative; a step after which the next is below the digits of the derivatives


def along_means(
    point: OperatingPoint, parameter: sp.Symbol, species: sp.Symbol, means: Sequence[float]
) -> Iterator[NumericalResponse | None]:
    """Yield the figures at each mean, which lead away from the default value in small steps.

    The system has no delay and no reduction. This ends where the equilibrium is lost, or is no longer
    feasible or stable.
    """
    point = in_numbers(point, "The equilibrium is followed in numbers.")
    for mean in means:
        try:
            point = _settled(_at_mean(point, parameter, mean))
            linearization = DecimalLinearization(point)
            space = StateSpace.of(linearization.jacobians[sp.S.Zero], point.system.is_map)
            (ratio,) = space.numerators(channel_of(linearization, parameter, [species]))
        except (ArithmeticError, NotApplicable):
            return
        if not space.is_stable:
            return
        yield filter_in_numbers(space.response(ratio), point.system.model._time).numerical


def _at_mean(point: OperatingPoint, parameter: sp.Symbol, mean: float) -> OperatingPoint:
    model = point.system.model
    moved = changed(model, values=Table({**model.values, parameter: sp.Rational(mean)}))
    return replace(point, system=replace(point.system, model=moved))


def _settled(point: OperatingPoint) -> OperatingPoint:
    """Return the equilibrium that Newton's method finds from the point. Raise ArithmeticError for none."""
    system = point.system
    for _ in range(_NEWTON_STEPS):
        state = point.coordinates(point.values or {})
        at, jacobian = Evaluation(state), DecimalLinearization(point).jacobians[sp.S.Zero]
        changes = [real_part(at.of(rhs - x if system.is_map else rhs)) for x, rhs in system.equations.items()]
        if system.is_map:
            jacobian -= sp.eye(jacobian.rows)
        steps = damped_least_squares([list(map(at.of, row)) for row in jacobian.tolist()], changes, 0)
        moved = {x: state[x] - step for x, step in zip(system.variables, steps, strict=True)}
        largest = max(map(abs, moved.values()))
        moved = {
            x: value if state[x] else precise.chop(value, _SETTLED * largest) for x, value in moved.items()
        }
        at = Evaluation(state | moved)
        coordinates = moved | {x: real_part(at.of(formula)) for x, formula in system.eliminated.items()}
        point = replace(point, precise_numbers=coordinates)
        if all(abs(value - state[x]) <= _SETTLED * abs(value) for x, value in moved.items()):
            if any(x.is_nonnegative and value < -_SETTLED * largest for x, value in coordinates.items()):
                break
            return point
    raise ArithmeticError("the equilibrium is lost")
