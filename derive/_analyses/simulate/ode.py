"""The differential equations, by a stiff solver with the analytic Jacobian; delays by the method of steps."""

from __future__ import annotations

import warnings
from bisect import bisect_left
from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import BDF, LSODA, Radau

from derive._analyses.simulate.setup import Array, Past, Request, breakdown
from derive._analyses.simulate.switches import pieces
from derive._codegen import compile_model
from derive._derivation.board import Board
from derive._errors import DeriveError, NotApplicable
from derive._model import Delayed
from derive._progress import progress

_RTOL, _ATOL = 1e-8, 1e-12
_LEAST_RTOL = 1e-13
_MOST_DENSE = 400  # species for which a dense factorisation is the faster
_FORCED_STEPS = 200  # the fewest steps across a run whose rates depend on time
_PATIENCE = 5000  # steps in which a solver must get somewhere
_HUGE = 1e150


class _Stuck(Exception):
    def __init__(self, time: float, state: Array, chatters: bool = False) -> None:
        self.time, self.state, self.chatters = time, state, chatters


def integrate(request: Request, board: Board) -> tuple[Array, Past]:
    problem = _Problem(request)
    solvers = (LSODA, Radau) if len(problem.start) <= _MOST_DENSE else (BDF, Radau)
    for solver in solvers:
        try:
            with warnings.catch_warnings(action="ignore"), progress("Integrating", request.end) as done:
                states = problem.solve(solver, done)
        except _Stuck as stuck:
            failure = problem.explain(stuck)
            if stuck.chatters or np.max(np.abs(stuck.state)) > _HUGE:
                break
        else:
            board.say(
                "The equations are integrated by {}, with relative tolerance {} and absolute tolerance {}.",
                solver.__name__,
                f"{problem.rtol:g}",
                f"{problem.atol:g}",
            )
            if problem.remembers:
                board.assume(None, "before the start, each species is constant at its initial value")
            return states[..., None], problem.history
    raise failure


class _History:
    """The solution so far, from the solver's own interpolants. Before the start it is constant."""

    def __init__(self, start: Array) -> None:
        self._start = start
        self._ends: list[float] = []
        self._curves: list[Past] = []

    def add(self, end: float, curve: Past) -> None:
        self._ends.append(end)
        self._curves.append(curve)

    def __call__(self, time: float) -> Array:
        if time <= 0 or not self._ends:
            return self._start
        return self._curves[min(bisect_left(self._ends, time), len(self._ends) - 1)](time)


def _units(request: Request, start: Array) -> Array:
    """The compartment's size for an amount in a small one, so that atol bounds its concentration too."""
    model = request.model
    concentrations = [model._outputs.get(f"[{x.name}]", x) for x in model.species]
    sizes = [
        x / c if c.has(x) and c != x else sp.S.One for x, c in zip(model.species, concentrations, strict=True)
    ]
    if all(size == 1 for size in sizes):
        return np.ones(len(sizes))
    found = request.function(sizes, [model._time, *model.species])(0, *start)
    return np.where((found > 0) & (found < 1), found, 1)


class _Problem:
    def __init__(self, request: Request) -> None:
        self.request, self.code = request, compile_model(request.model)
        self.start, self.p = request.start(self.code)
        self.rtol = _RTOL if request.rtol is None else request.rtol
        self.units = _units(request, self.start)
        scale = min(1.0, float(np.max(np.abs(self.start / self.units), initial=0)) or 1.0)
        self.atol = _ATOL * scale if request.atol is None else max(request.atol, 1e-100)
        if not _LEAST_RTOL <= self.rtol < 1:
            raise DeriveError(
                f"rtol cannot be {self.rtol:g}.", f"Give a number from {_LEAST_RTOL:g} to below 1."
            )
        self.delayed = hasattr(self.code, "delays")
        self.remembers = self.delayed or sp.Tuple(*request.outputs).has(Delayed)
        self.history = _History(self.start)
        delays = self.code.delays(self.p) if self.delayed else np.zeros(0)
        if not np.all(delays >= 0):
            raise NotApplicable("A delay is negative at these values.", "Change them with --set.")
        delays = np.unique(delays[delays > 0])
        self.timed = any(rule.has(request.model._time) for rule in request.rules)
        self.longest_step = min([request.end / _FORCED_STEPS if self.timed else np.inf, *delays])
        # The corner at the start comes back after each delay, smoother each time.
        orders = (1, 2, 3) if len(delays) <= 4 else (1,)
        echoes = np.unique([sum(c) for n in orders for c in combinations_with_replacement(delays, n)])
        self.pieces = pieces(request, echoes[echoes < request.end])

    def _call(self, function: Callable[..., Any], time: float, y: Array) -> Any:
        time = np.float64(time)
        if self.delayed:
            return function(time, y, self.p, lambda when: y if when >= time else self.history(when))
        return function(time, y, self.p)

    def _rhs(self, time: float, y: Array) -> Array:
        """A step that overshoots zero would find no value for a root or a Hill function there."""
        slope = self._call(self.code.rhs, time, y)
        if np.isnan(slope.sum()):
            return self._call(self.code.rhs, time, np.where((y < 0) & (y > -self._slack), 0, y))
        return slope

    @property
    def _slack(self) -> float:
        return 1e4 * (self.atol + self.rtol * float(np.max(np.abs(self.start))))

    def _jacobian(self, time: float, y: Array, dense: bool) -> Any:
        """An infinite slope, as of a root at zero, only has to be kept out of the solver's iteration."""
        matrix = self._call(self.code.jacobian, time, y)
        if not isinstance(matrix, np.ndarray) and dense:
            matrix = matrix.toarray()
        entries = matrix if isinstance(matrix, np.ndarray) else matrix.data
        entries[~np.isfinite(entries)] = 0
        return matrix

    def solve(self, method: Any, done: Callable[[float], None]) -> Array:
        times, y = self.request.times, self.start
        states = np.empty((len(y), len(times)))
        self.history, filled = _History(y), 0
        for start, end in self.pieces if len(y) else ():
            reached = np.searchsorted(times, start, "right")
            states[:, filled:reached], filled = y[:, None], max(filled, int(reached))
            if (
                end - start <= 1e-14 * max(end, 1e-3 * self.request.end) and len(self.pieces) > 1
            ) or end <= start:
                continue
            for solver in self._steps(method, start, end, y):
                reached = np.searchsorted(times, solver.t, "right")
                if self.remembers:
                    self.history.add(solver.t, solver.dense_output())
                if reached > filled:
                    states[:, filled:reached] = solver.dense_output()(times[filled:reached])
                    filled = int(reached)
                y = solver.y
                done(solver.t)
        states[:, filled:] = y[:, None]
        return states

    def _steps(self, method: Any, start: float, end: float, y: Array) -> Any:
        """The solver, after each of its steps across one piece."""
        if not np.all(np.isfinite(self._rhs(start, y))):
            raise _Stuck(start, y)
        dense = len(y) <= _MOST_DENSE
        solver = method(
            lambda t, y: self._rhs(min(t, end), y),
            start,
            y.copy(),
            end,
            rtol=self.rtol,
            atol=self.atol * self.units,
            max_step=self.longest_step,
            jac=lambda t, y: self._jacobian(min(t, end), y, dense),
        )
        count, milestone = 0, start
        while solver.status == "running":
            time, y = solver.t, solver.y.copy()
            try:
                solver.step()
            except (ValueError, RuntimeError, np.linalg.LinAlgError):  # a matrix that cannot be factorised
                raise _Stuck(time, y) from None
            if solver.status == "failed" or not np.all(np.isfinite(solver.y)):
                raise _Stuck(time, y)
            count += 1
            if count % _PATIENCE == 0:
                if solver.t - milestone < 1e-6 * solver.t:
                    raise _Stuck(time, y, chatters=True)
                milestone = solver.t
            yield solver

    def explain(self, stuck: _Stuck) -> NotApplicable:
        names, time, y = self.code.SPECIES, stuck.time, stuck.state
        slope = self._rhs(time, y)
        growing = (np.abs(y) > 1e6 * np.abs(self.start)) & (slope / y * time > 1e6) | (np.abs(y) > _HUGE)
        if np.any(growing):
            return breakdown(names, np.where(growing, np.inf, 0), time)
        if not np.all(np.isfinite(slope)):
            return breakdown(names, np.where(np.isfinite(slope), 0, np.nan), time)
        name = names[int(np.argmax(np.abs(slope) / (self.atol * self.units + self.rtol * np.abs(y))))]
        return NotApplicable(
            f"The solver cannot get past t = {time:.6g}, where {name} changes fastest.",
            "A rate may lose its value there, or switch back and forth without end. Stop earlier with "
            "--until, smooth the switch, or loosen --rtol.",
        )
