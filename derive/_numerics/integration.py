"""Autonomous differential equations in floats: trajectories, steady states and roots, with bounded work.

Every function raises ArithmeticError where it has no answer.
"""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any

from derive._limits import Effort

Vector = Any
"""A sequence or a NumPy array of floats."""

VectorField = Callable[[Vector], Vector]
"""Returns an array, with NaN where it has no value. Given states as columns, it returns columns."""

_WORK = 5 * Effort.ITERATIONS  # steps of LSODA or evaluations by Radau, 0.1 s; a smooth stretch takes a fifth
_DIFFERENCE = 1e-7  # relative step of a difference, near the square root of the rounding error
_SMALLEST_SCALE = 1e-3  # of a coordinate, as a share of the largest, so that zeros have one too
_ROOT_ERROR = 1e-10  # relative
_SETTLED = 1e-9  # relative change at which a flow is at rest, and error of the way there

# Times, in units of the fastest time scale at the start.
_HORIZONS = (1e2, 1e4, 1e6, 1e8, 1e10)  # for which a flow is followed, until one is long enough
_ROUGH_STEPS = [0.1 * 2.5**k for k in range(22)]  # of the implicit Euler method

_NEWTON_STEPS = 15  # in one step of the implicit Euler method, which mostly takes one or two
_NEWTON_ERROR = 1e-3  # relative correction after which Newton's method needs no other
_ROUGHLY_SETTLED = 1e-5  # relative change in the last of the rough steps


Integrator = Callable[[VectorField, Vector, Sequence[float], float, Vector], Any]
"""`trajectory` or `implicit_euler_path`."""


class _InThisThread:
    """Stands in a filter of warnings for the pattern of a message. It matches in one thread alone."""

    def __init__(self) -> None:
        self.thread: int | None = threading.get_ident()

    def match(self, _message: str) -> bool:
        return threading.get_ident() == self.thread


@contextmanager
def without_warnings() -> Iterator[None]:
    """Drop the warnings of this thread, for solvers that have no option to stop them.

    `warnings.catch_warnings` swaps the process's whole list of filters, so two threads that use it at once
    leave the wrong list in place. This adds one filter and takes the same one away.
    """
    pattern = _InThisThread()
    entry = ("ignore", pattern, Warning, None, 0)
    filters: Any = warnings.filters
    try:
        filters.insert(0, entry)
        yield
    finally:
        pattern.thread = None  # in case another thread has copied the list meanwhile
        with suppress(ValueError):
            filters.remove(entry)


def trajectory(
    field: VectorField, start: Vector, times: Sequence[float], tolerance: float, scales: Vector
) -> Any:
    """Return the state at each of the rising `times` after the start, as the rows of an array.

    The field may be stiff. Each step's error is `tolerance` times a coordinate, or times its entry in
    `scales` if that is larger.
    """
    import numpy as np
    from scipy.integrate import odeint

    absolute = tolerance * np.asarray(scales)
    # odeint is LSODA with its steps in compiled code, which solve_ivp's are not. It tells of a failure twice.
    with without_warnings():
        states, report = odeint(
            lambda state, _time: field(state),
            start,
            [0.0, *times],
            rtol=tolerance,
            atol=absolute,
            mxstep=_WORK,
            full_output=True,
        )
    if not np.all(report["tcur"] >= times):
        return _by_radau(field, start, times, tolerance, absolute)
    return _finite(states[1:])


def _by_radau(field: VectorField, start: Vector, times: Sequence[float], rtol: float, atol: Vector) -> Any:
    """Return `trajectory` by a slower method that, unlike LSODA's, is stable for fast damped oscillations."""
    import numpy as np
    from scipy.integrate import solve_ivp

    evaluations = count()

    def bounded(_time: float, state: Vector) -> Vector:
        if next(evaluations) > _WORK:
            raise ArithmeticError("the integration takes too many steps")
        return _finite(field(state))

    # A long first step damps a fast oscillation that dies out anyway, where short ones would trace it.
    options = {"rtol": rtol, "atol": atol, "first_step": times[0]}
    with np.errstate(all="ignore"):
        solution = solve_ivp(bounded, (0, times[-1]), start, "Radau", times, **options)
    if not solution.success:
        raise ArithmeticError("the integration does not reach its end")
    return solution.y.T


def _finite(numbers: Any) -> Any:
    import numpy as np

    if not np.isfinite(numbers).all():
        raise ArithmeticError("the field has no value here")
    return numbers


def steady_state(field: VectorField, start: Vector) -> Vector:
    """Return where the flow comes to rest, to about seven digits. What has died out is exactly 0."""
    rate = fastest_rate(field, start)
    if rate == 0:
        return start
    scale = _SMALLEST_SCALE * max(map(abs, start)) or 1.0
    for horizon in _HORIZONS:
        halfway, end = trajectory(field, start, [horizon / rate / 2, horizon / rate], _SETTLED, scale)
        if abs(end - halfway).max() <= _SETTLED * max(abs(end).max(), scale):
            end[abs(end) <= _SETTLED * scale] = 0
            return end
    raise ArithmeticError("the flow does not come to rest")


def rough_steady_state(field: VectorField, start: Vector) -> Vector:
    """Return a steady state by pseudo-transient continuation: implicit Euler steps that grow ever longer.

    It keeps linear conservation laws, and costs a fraction of any integration with error control. But it
    follows the path loosely, so it may end at another steady state than the flow does, even an unstable one.
    """
    import numpy as np

    rate = fastest_rate(field, start)
    state = np.asarray(start, dtype=float)
    for step in _ROUGH_STEPS:
        previous = state
        state, _ = _implicit_euler(field, state, step / rate, _NEWTON_ERROR * abs(state).max())
    if abs(state - previous).max() > _ROUGHLY_SETTLED * abs(state).max():
        raise ArithmeticError("the flow does not come to rest")
    return state


def implicit_euler_path(
    field: VectorField, start: Vector, times: Sequence[float], tolerance: float, scales: Vector
) -> Any:
    """Return `trajectory` for one implicit Euler step to each of the `times`, solved to the `tolerance`.

    That is a poor solution. But two fields that nearly agree get nearly the same one, however stiff.
    """
    import numpy as np

    states = [np.asarray(start, dtype=float)]
    for step in np.diff([0.0, *times]):
        state, has_converged = _implicit_euler(field, states[-1], step, tolerance * np.asarray(scales))
        if not has_converged:
            raise ArithmeticError("Newton's method does not settle")
        states.append(state)
    return np.array(states[1:])


def _implicit_euler(field: VectorField, start: Vector, step: float, error: Vector) -> tuple[Vector, bool]:
    """Return the x with x = start + step·field(x), and whether Newton's method reached it within `error`."""
    import numpy as np

    state, identity = start, np.eye(len(start))
    for _ in range(_NEWTON_STEPS):
        velocity, jacobian = _with_jacobian(field, state)
        try:
            correction = np.linalg.solve(identity - step * jacobian, start + step * velocity - state)
        except np.linalg.LinAlgError as reason:
            raise ArithmeticError(reason) from None
        state = _finite(state + correction)
        if np.all(abs(correction) <= error):
            return state, True
    return state, False


def float_jacobian(field: VectorField, state: Vector) -> Any:
    """Return the Jacobian matrix to about six digits, by forward differences."""
    return _with_jacobian(field, state)[1]


def _with_jacobian(field: VectorField, state: Vector) -> tuple[Vector, Any]:
    """Return the field and its Jacobian matrix, from a single call with a column for each difference."""
    import numpy as np

    point = np.asarray(state, dtype=float)
    steps = _DIFFERENCE * np.maximum(abs(point), _SMALLEST_SCALE * abs(point).max() or 1.0)
    values = _finite(field(np.column_stack([point, point[:, None] + np.diag(steps)])))
    return values[:, 0], (values[:, 1:] - values[:, :1]) / steps


def fastest_rate(field: VectorField, state: Vector) -> float:
    """Return the largest relative rate at which the state changes, or a disturbance of it."""
    import numpy as np

    scales = abs(np.asarray(state, dtype=float))
    scales[scales == 0] = scales.max() or 1.0
    velocity, jacobian = _with_jacobian(field, state)
    responses = abs(jacobian * scales).max(axis=1)
    return float((np.maximum(abs(velocity), responses) / scales).max())


def root_near(residuals: VectorField, guess: Vector) -> Vector:
    """Return the zero that Powell's hybrid method reaches from the guess."""
    from scipy.optimize import root

    solution = root(residuals, guess, options={"xtol": _ROOT_ERROR, "maxfev": Effort.ITERATIONS})
    gaps = abs(_finite(solution.fun))
    if not solution.success:
        # A guess that is already right to rounding is reported as making no progress.
        rounding = _ROOT_ERROR * abs(float_jacobian(residuals, solution.x)) @ abs(solution.x)
        if any(gaps > rounding):
            raise ArithmeticError("no zero was found")
    return solution.x
