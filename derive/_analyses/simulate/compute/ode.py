"""The differential equations, by a stiff solver with the analytic Jacobian; delays by the method of steps."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import sympy as sp

from derive._analyses.simulate.compute.request import Array, Request, batches
from derive._analyses.simulate.compute.switches import smooth_intervals
from derive._analyses.simulate.compute.trajectories import OdeScheme, StateAtTime, Trajectories, breakdown
from derive._budget import detached
from derive._codegen import compile_model
from derive._errors import DeriveError, NotApplicable
from derive._limits import Effort
from derive._model import Delayed
from derive._numerics.integration import without_warnings
from derive._progress import progress

_DEFAULT_RTOL, _DEFAULT_ATOL = 1e-8, 1e-12
_LEAST_RTOL = 1e-13  # SciPy's solvers take nothing below 100 times the precision of floats
_LEAST_ATOL = 1e-100  # the solvers divide by it where a species is 0
_FORCED_STEPS = 200  # the fewest steps across a run whose rates depend on time, lest a smooth peak be missed
_SUMMED_DELAYS = 4  # up to this many, the sums of two and three delays are few enough to restart at each
_STALL_STEPS, _STALL_SHARE = 5000, 1e-6  # a solver is stuck if so many steps gain less than this share of t
_EXPLOSIVE = 1e6  # times the initial value, and times the growth rate 1/t of a straight line
_HUGE = 1e150  # its square nearly overflows


class _Stuck(Exception):
    """A solver cannot get past this time and state. If it `chatters`, its steps succeed but get nowhere."""

    def __init__(self, time: float, state: Array, chatters: bool = False) -> None:
        self.time, self.state, self.chatters = time, state, chatters


def run_ode(request: Request) -> Trajectories:
    """Return the solution, from a second solver if the first fails. Raise NotApplicable if it has none."""
    from scipy.integrate import BDF, LSODA, Radau

    problem = _InitialValueProblem(request)
    for method in (LSODA if problem.is_dense else BDF, Radau):
        try:
            with progress("Integrating", request.end) as done:
                solve = partial(problem.solve, method, done)
                # Factorising the Jacobian of a large network can take minutes, in a single call.
                states = solve() if problem.is_dense else detached(solve)
        except _Stuck as stuck:
            failure = problem.diagnosis(stuck)
            if stuck.chatters or np.max(np.abs(stuck.state)) > _HUGE:  # no other solver would do better
                break
        else:
            scheme = OdeScheme(method.__name__, problem.rtol, problem.atol, problem.keeps_history)
            return Trajectories(states[..., None], scheme, problem.history)
    raise failure


class _SolutionSoFar:
    """The state at any time up to the last step, from the solver's interpolants. Before 0 it is constant."""

    def __init__(self, start: Array) -> None:
        self._start = start
        self._ends: list[float] = []
        self._interpolants: list[StateAtTime] = []

    def add(self, end: float, interpolant: StateAtTime) -> None:
        self._ends.append(end)
        self._interpolants.append(interpolant)

    def __call__(self, time: float) -> Array:
        if time <= 0 or not self._ends:
            return self._start
        return self._interpolants[min(bisect_left(self._ends, time), len(self._ends) - 1)](time)


def _units(request: Request, start: Array) -> Array:
    """Return 1 for each species, or for an amount in a small compartment the size of that.

    In these units the absolute tolerance bounds the error of the concentration too.
    """
    model = request.model
    sizes = []
    for x in model.species:
        concentration = model._outputs.get(f"[{x.name}]", x)
        sizes.append(x / concentration if concentration.has(x) and concentration != x else sp.S.One)
    if all(size == 1 for size in sizes):
        return np.ones(len(sizes))
    at_start = request.function(sizes, [model._time, *model.species])(0, *start)
    return np.where((at_start > 0) & (at_start < 1), at_start, 1)


def _tolerances(request: Request, start: Array) -> tuple[float, float]:
    """Return rtol and atol. The default of the second shrinks with the initial values, if all are below 1."""
    options = request.options
    rtol = _DEFAULT_RTOL if options.rtol is None else options.rtol
    if not _LEAST_RTOL <= rtol < 1:
        raise DeriveError(f"rtol cannot be {rtol:g}.", f"Give a number from {_LEAST_RTOL:g} to below 1.")
    if options.atol is not None:
        return rtol, max(options.atol, _LEAST_ATOL)
    largest = float(np.max(np.abs(start), initial=0))
    return rtol, _DEFAULT_ATOL * min(1.0, largest or 1.0)


def _breaking_points(delays: Array) -> Array:
    """Return the times at which the corner at the start comes back, smoother after each delay."""
    orders = (1, 2, 3) if len(delays) <= _SUMMED_DELAYS else (1,)
    return np.unique([sum(chosen) for n in orders for chosen in combinations_with_replacement(delays, n)])


class _InitialValueProblem:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.code = compile_model(request.model)
        self.start, self.p = request.initial_state(self.code)
        self.is_dense = len(self.start) <= Effort.DENSE_ROWS
        self.units = _units(request, self.start)
        self.rtol, self.atol = _tolerances(request, self.start / self.units)
        self.has_delays = hasattr(self.code, "delays")
        self.keeps_history = self.has_delays or sp.Tuple(*request.outputs).has(Delayed)
        self.history = _SolutionSoFar(self.start)

        delays = self.code.delays(self.p) if self.has_delays else np.zeros(0)
        if not np.all(delays >= 0):
            raise NotApplicable("A delay is negative at these values.", "Change them with --set.")
        delays = np.unique(delays[delays > 0])
        # A step no longer than any delay needs only the part of the solution that is known.
        self.longest_step = min([request.end / _FORCED_STEPS if request.depends_on_time else np.inf, *delays])
        corners = _breaking_points(delays)
        self.intervals = smooth_intervals(request, corners[corners < request.end])

    def _call(self, function: Callable[..., Any], time: float, y: Array) -> Any:
        """Call a function of the generated code, with the history if it takes one."""
        time = np.float64(time)
        if self.has_delays:
            return function(time, y, self.p, lambda when: y if when >= time else self.history(when))
        return function(time, y, self.p)

    def _rhs(self, time: float, y: Array) -> Array:
        derivative = self._call(self.code.rhs, time, y)
        if not np.isnan(derivative.sum()):
            return derivative
        # A step that overshoots zero finds no value for a root or a Hill function there.
        overshoot = 1e4 * (self.atol + self.rtol * float(np.max(np.abs(self.start))))
        return self._call(self.code.rhs, time, np.where((y < 0) & (y > -overshoot), 0, y))

    def _jacobian(self, time: float, y: Array) -> Any:
        matrix = self._call(self.code.jacobian, time, y)
        if self.is_dense and not isinstance(matrix, np.ndarray):
            matrix = matrix.toarray()
        # An infinite derivative, as of a root at zero, only has to be kept out of the solver's iteration.
        entries = matrix if isinstance(matrix, np.ndarray) else matrix.data
        entries[~np.isfinite(entries)] = 0
        return matrix

    def solve(self, method: Any, done: Callable[[float], None]) -> Array:
        """Return the states by species and time, from one of SciPy's solver classes. Raise _Stuck."""
        # LSODA and SciPy's LU factorisation warn of a failure as well as report it.
        with without_warnings(), np.errstate(all="ignore"):
            return self._states(method, done)

    def _states(self, method: Any, done: Callable[[float], None]) -> Array:
        times, y = self.request.times, self.start
        states = np.empty((len(y), len(times)))
        self.history = _SolutionSoFar(y)
        if not len(y):
            return states
        filled = 0
        for start, end in self.intervals:
            reached = int(np.searchsorted(times, start, "right"))
            states[:, filled:reached] = y[:, None]
            filled = max(filled, reached)
            if self._is_negligible(start, end):
                continue
            for solver in self._steps(method, start, end, y):
                reached = int(np.searchsorted(times, solver.t, "right"))
                if self.keeps_history:
                    self.history.add(solver.t, solver.dense_output())
                if reached > filled:
                    interpolant = solver.dense_output()
                    for batch in batches(filled, reached, len(y)):
                        states[:, batch] = interpolant(times[batch])
                    filled = reached
                y = solver.y
                done(solver.t)
        states[:, filled:] = y[:, None]
        return states

    def _is_negligible(self, start: float, end: float) -> bool:
        """Return whether an interval is empty, or lies between switches that only rounding sets apart."""
        if end <= start:
            return True
        return len(self.intervals) > 1 and end - start <= 1e-14 * max(end, 1e-3 * self.request.end)

    def _steps(self, method: Any, start: float, end: float, y: Array) -> Iterator[Any]:
        """Yield the solver after each of its steps across one interval."""
        if not np.all(np.isfinite(self._rhs(start, y))):
            raise _Stuck(start, y)
        # A solver may probe past the end, where the rates have already switched.
        solver = method(
            lambda t, y: self._rhs(min(t, end), y),
            start,
            y.copy(),
            end,
            rtol=self.rtol,
            atol=self.atol * self.units,
            max_step=self.longest_step,
            jac=lambda t, y: self._jacobian(min(t, end), y),
        )
        steps, milestone = 0, start
        while solver.status == "running":
            time, y = solver.t, solver.y.copy()
            try:
                solver.step()
            except (ValueError, RuntimeError, np.linalg.LinAlgError):  # a matrix that cannot be factorised
                raise _Stuck(time, y) from None
            if solver.status == "failed" or not np.all(np.isfinite(solver.y)):
                raise _Stuck(time, y)
            steps += 1
            if steps % _STALL_STEPS == 0:
                if solver.t - milestone < _STALL_SHARE * solver.t:
                    raise _Stuck(time, y, chatters=True)
                milestone = solver.t
            yield solver
        # A solver refers to itself, and SuperLU's memory is lost unless this very thread frees it.
        vars(solver).clear()

    def diagnosis(self, stuck: _Stuck) -> NotApplicable:
        """Return the error that says why the solver is stuck, and at which species."""
        names, time, y = self.code.SPECIES, stuck.time, stuck.state
        derivative = self._rhs(time, y)
        explodes = (np.abs(y) > _EXPLOSIVE * np.abs(self.start)) & (derivative / y * time > _EXPLOSIVE)
        explodes |= np.abs(y) > _HUGE
        if np.any(explodes):
            return breakdown(names, np.where(explodes, np.inf, 0), time)
        if not np.all(np.isfinite(derivative)):
            return breakdown(names, np.where(np.isfinite(derivative), 0, np.nan), time)
        tolerated = self.atol * self.units + self.rtol * np.abs(y)
        fastest = names[int(np.argmax(np.abs(derivative) / tolerated))]
        return NotApplicable(
            f"The solver cannot get past t = {time:.6g}, where {fastest} changes fastest.",
            "A rate may lose its value there, or switch back and forth without end. Stop earlier with "
            "--until, smooth the switch, or loosen --rtol.",
        )
