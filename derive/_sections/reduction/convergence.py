"""The check of a slow flow: the full and the reduced equations, integrated side by side as ε shrinks.

From one start, the error may tend to zero, or clearly not, or the trial may say nothing: a right result
need not converge where the path leaves the attracting part of its manifold.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from derive._numerics.integration import (
    Integrator,
    Vector,
    VectorField,
    fastest_rate,
    implicit_euler_path,
    root_near,
    trajectory,
)
from derive._numerics.verify import Outcome, attempt
from derive._theory.slow_fast.expansion import EPSILON
from derive._theory.slow_fast.floats import FloatFormulas, FloatState
from derive._theory.slow_fast.flow import SlowFlow
from derive._theory.slow_fast.states import attracts_at, on_manifold, own_states, random_states

_STARTS = 4  # that are tried, if fewer do not settle the matter
_REACH = 0.2  # the share by which the quickest slow variable changes
_WAYPOINTS = 4  # on the reduced path, at which the manifold must attract for an error to count against it
_STILL = 0.02  # the share of its value by which a variable counts as having moved, however little it has
_CLOSE = 1e-3  # a relative error that needs no smaller ε
_FINE = 1e-8  # tolerance of the integrator, for errors that are quoted to two digits
_COARSE = 1e-6  # for those that are only compared, at half the cost
_NOISE = 200  # multiple of the tolerance that the integrator's own error may reach, so that it need not fall
_DIGITS = 10  # by which the slow terms may be smaller than the fast, before rounding drowns them
_ASYMPTOTIC = 1e-4  # ε is surely small once it is this much below every ratio of a start's values

Errors = Sequence[tuple[float, float]]
"""ε, and the relative error with it, for ever smaller ε."""


@dataclass(frozen=True)
class Convergence:
    """Whether the full model's solution tends to the reduced one's as ε falls."""

    outcome: Outcome
    errors: Errors = ()  # the last two from the first start that converged, if any did

    @property
    def is_exact(self) -> bool:
        """Whether the error is the integrator's own, so that it had nowhere to fall."""
        return self.errors[1][1] >= self.errors[0][1] / 2


def convergence(flow: SlowFlow) -> Convergence:
    """Return whether the error of the reduced equations, and of the quasi-equilibrium, falls towards zero.

    It fails if any start refutes that, or if the error falls from none and several were followed to the end.
    One start may be special, as a model's values are when two are equal, so more are tried until a second
    agrees.
    """
    manifold = flow.manifold
    if manifold.slow_fast.is_forced and manifold.slow_fast.has_delay:
        return Convergence(None)  # the past of a moving manifold cannot be dropped
    # The same few implicit steps of both models mostly show it, in a tenth of the time that SciPy takes to
    # load. They are too coarse to refute anything, so where they do not, LSODA decides.
    quick = _convergence_by(_BothModels(flow, implicit_euler_path))
    return quick if quick.outcome else _convergence_by(_BothModels(flow, trajectory))


def _convergence_by(models: _BothModels) -> Convergence:
    flow, manifold = models.flow, models.flow.manifold
    starts = islice(chain(islice(own_states(manifold), 1), random_states(manifold)), _STARTS)
    stalled = 0
    for trial in _trials(models, starts, _COARSE if flow.is_quick else _FINE):
        errors = trial.errors()
        if trial.falls(errors) and attracts_at(manifold, trial.start):
            remaining = _trials(models, starts, _COARSE)
            return Convergence(not _is_refuted(remaining, errors[-1][0]), errors[-2:])
        if trial.refutes(errors):
            return Convergence(False)
        stalled += trial.is_complete(errors)
    return Convergence(False if stalled > 1 else None)


def _is_refuted(trials: Iterator[_Trial], epsilon: float) -> bool:
    """Return whether a trial refutes the result before one confirms it. It has converged at this ε once."""
    for trial in trials:
        if trial.is_close_at(epsilon / 10):  # which spares the series of errors, as a rule
            return False
        errors = trial.errors()
        if trial.falls(errors):
            return False
        if trial.refutes(errors):
            return True
    return False


def _trials(models: _BothModels, starts: Iterator[FloatState], tolerance: float) -> Iterator[_Trial]:
    """Yield a trial from each start from which the reduced path can be followed."""
    for start in starts:
        try:
            yield _Trial(models, start, tolerance)
        except ArithmeticError:
            continue


class _BothModels:
    """The full and the reduced equations in floats. Both drop their delays, and hold time still."""

    def __init__(self, flow: SlowFlow, integrate: Integrator) -> None:
        self.flow = flow
        self.integrate = integrate
        manifold, scaled = flow.manifold, flow.manifold.slow_fast.scaled
        arguments = [*manifold.slow, *manifold.graph.implicit]
        self.full = FloatFormulas(scaled.values(), list(scaled))
        self.reduced = FloatFormulas(flow.odes.values(), arguments)
        self.fast = FloatFormulas([flow.quasi_equilibrium.get(y, y) for y in manifold.fast], arguments)

    def on_slow_variables(self, formulas: FloatFormulas, start: FloatState) -> VectorField:
        """Return `reduced` or `fast` as a function of the slow variables, solving for implicit unknowns."""
        import numpy as np

        function = formulas.at(start)
        slow, graph = self.flow.manifold.slow, self.flow.manifold.graph
        if not graph.implicit:
            return function
        guess = [start[y] for y in graph.implicit]

        def with_roots(values: Vector) -> Vector:
            residuals = graph.residuals.at(start | dict(zip(slow, values, strict=True)))
            return function([*values, *root_near(residuals, guess)])

        return lambda values: np.apply_along_axis(with_roots, 0, values)


class _Trial:
    """The reduced path from one point of the manifold, for comparison with the full ones."""

    def __init__(self, models: _BothModels, start: FloatState, tolerance: float) -> None:
        self.start = start
        self._models = models
        self._flow = models.flow
        self._tolerance = tolerance
        manifold = self._flow.manifold
        field = models.on_slow_variables(models.reduced, start)
        slow = [start[x] for x in manifold.slow]
        duration = _REACH / fastest_rate(field, slow)
        self._times = [duration * k / _WAYPOINTS for k in range(1, _WAYPOINTS + 1)]
        self._path = models.integrate(field, slow, self._times, tolerance, [_STILL * abs(x) for x in slow])
        fast = models.on_slow_variables(models.fast, start)(self._path[-1])
        ends = zip([*manifold.slow, *manifold.fast], map(float, [*self._path[-1], *fast]), strict=True)
        self._expected = dict(ends)
        # Errors are shares of how far each variable has moved. One that stays at 0 borrows a scale.
        moved = {x: abs(end - start[x]) + _STILL * abs(end) for x, end in self._expected.items()}
        self._scales = {x: distance or _CLOSE * max(moved.values()) for x, distance in moved.items()}
        if not all(scale > 0 for scale in self._scales.values()):
            raise ArithmeticError("the quasi-equilibrium has no value at the end")

    def errors(self) -> Errors:
        """Return the errors for ε = 0.01, 0.001 and so on, until they have fallen far enough."""
        errors = []
        for epsilon in self._epsilons():
            try:
                errors.append((epsilon, self._error(epsilon)))
            except ArithmeticError:
                continue
            if errors[-1][1] < _CLOSE and self.falls(errors):
                break
        return errors

    def falls(self, errors: Errors) -> bool:
        """Return whether the last error is small, and well below the one before it."""
        if len(errors) < 2:
            return False
        (_, previous), (_, last) = errors[-2:]
        return last < min(0.1, max(previous / 3, _NOISE * self._tolerance))

    def is_complete(self, errors: Errors) -> bool:
        """Return whether the full model could be followed down to a small ε, or the least that is tried."""
        return len(errors) > 1 and errors[-1][0] <= max(_ASYMPTOTIC, self._epsilons()[-1])

    def _epsilons(self) -> list[float]:
        return [10.0**-power for power in range(2, _DIGITS // self._flow.order + 1)]

    def is_close_at(self, epsilon: float) -> bool:
        return bool(attempt(lambda: self._error(epsilon) < _CLOSE))

    def _error(self, epsilon: float) -> float:
        """Return the largest error of any variable at the end of the full path."""
        slow_fast = self._flow.manifold.slow_fast
        variables = list(slow_fast.scaled)
        # A variable that vanishes on the manifold is compared by its first term in ε.
        units = {x: epsilon ** self._flow.corrected.get(x, 0) for x in variables}
        *_, end = self._models.integrate(
            self._models.full.at(self.start | {EPSILON: epsilon}),
            [self.start[x] for x in variables],
            [time / epsilon ** (slow_fast.leading_order + self._flow.order) for time in self._times],
            self._tolerance,
            [self._scales[x] * units[x] for x in variables],
        )
        gaps = {x: abs(value / units[x] - self._expected[x]) for x, value in zip(variables, end, strict=True)}
        return float(max(gap / self._scales[x] for x, gap in gaps.items()))

    def refutes(self, errors: Errors) -> bool:
        """Return whether the errors contradict Tikhonov's theorem.

        They do if they have stopped falling at an ε that is surely small, while the manifold attracts all
        along the reduced path.
        """
        if len(errors) < 2 or min(error for _, error in errors) <= _CLOSE:
            return False
        (_, previous), (epsilon, last) = errors[-2:]
        sizes = [abs(value) for value in self.start.values() if value]
        is_asymptotic = epsilon <= _ASYMPTOTIC * min(sizes) / max(sizes)
        return last >= 0.9 * previous and is_asymptotic and self._stays_attracting()

    def _stays_attracting(self) -> bool:
        manifold = self._flow.manifold
        states = [self.start]
        for values in self._path:
            state = on_manifold(manifold, states[-1] | dict(zip(manifold.slow, values, strict=True)))
            if state is None:
                return False
            states.append(state)
        return all(attracts_at(manifold, state) for state in states)
