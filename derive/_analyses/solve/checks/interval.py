"""The check of the times at which a solution is said to hold.

A formula that obeys its equation at random times may still have passed through a pole on the way there. So it
is followed from the start, step by step, and each step must be the one that the rates at its ends predict.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, pairwise, takewhile
from typing import NamedTuple

import sympy as sp

from derive._algebra.domain import restrictions
from derive._analyses.solve.compute import ClosedForm
from derive._derivation import Check, checked
from derive._model import default_values
from derive._numerics.evaluate import Evaluation, Number, holds, precise, real_part
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import Outcome, attempt, claimed, verdict, verify_at_points

_POINTS = 2  # sets of parameter values
_TIMES = [0.0013 * 1.37**k for k in range(40)]  # up to 280, and none a round number at which a pole may lie
_STRIDE = 4  # of those times in one step of the solution
_EDGE_HALVINGS = 12  # in the search for the time at which the condition ends
_HALVINGS = 60  # of a step; only a pole, a jump or a wrong slope is still amiss in so short a one
_COARSE = 0.3  # the share of a step by which the trapezoidal rule may miss it
_NEGLIGIBLE = 1e-6  # a relative change over a whole step


def check_interval(solution: ClosedForm) -> list[Check]:
    """Return the check, or none if nothing in the solution can end it, or if its end has no formula."""
    t = solution.problem.system.model._time
    formulas = sp.Tuple(*solution.explicit.values(), *solution.equations.values())
    is_restricted = next(restrictions(formulas, [t, *solution.equations]), None) is not None
    if solution.implicit or solution.end is not None:
        return []
    if not is_restricted and not sp.Tuple(*solution.conditions).has(t):
        return []
    outcome = verify_at_points(lambda point: _Path(solution, point).is_sound(), _points(solution))
    claim = "Followed from the start, it is real and unbroken while its condition holds, which is one span."
    return [checked(outcome, claim)]


def _points(solution: ClosedForm) -> Iterator[Sample]:
    """Yield parameter values that meet the conditions at the start, the default ones first."""
    model = solution.problem.system.model
    start = {model._time: sp.S.Zero}
    conditions = [*solution.facts.conditions, *solution.conditions]
    formulas = sp.Tuple(*solution.explicit.values(), *solution.equations.values(), *conditions)
    symbols = formulas.free_symbols - {model._time, *solution.equations}
    constant = [part for part in sp.And.make_args(sp.And(*conditions)) if not part.has(model._time)]
    drawn = list(sample_points(symbols, constant, 2 * _POINTS))
    own = [point | default_values(model) for point in drawn[:1] if default_values(model)]
    usable = (point for point in (*own, *drawn) if all(holds(part, point | start) for part in conditions))
    return islice(usable, _POINTS)


class _Moment(NamedTuple):
    """The variables at one time, and the rates that the equations give them."""

    time: Number
    values: list[Number]
    rates: list[Number]


class _NotReal(Exception):
    """A formula of the solution has a complex value."""


class _Path:
    """A solution at some values of the parameters."""

    def __init__(self, solution: ClosedForm, point: Sample) -> None:
        self._solution = solution
        self._point = point
        self._t = solution.problem.system.model._time
        self._condition = sp.And(*(part for part in solution.conditions if part.has(self._t)))

    def is_sound(self) -> Outcome:
        """Return whether the condition holds for one span of time, and the solution throughout that."""
        times = [0.0, *takewhile(self._holds_at, _TIMES)]
        later = _TIMES[len(times) - 1 :]
        if any(map(self._holds_at, later)):
            return False
        last = self._last_time(times[-1], later[0]) if later else times[-1]
        times = sorted({*times[::_STRIDE], last})
        if not self._has_real_rates_at_start():
            return None
        try:
            moments = [moment for moment in map(self._moment, times) if moment is not None]
            return verdict(attempt(self._is_joined, *step) for step in pairwise(moments))
        except _NotReal:
            return False

    def _holds_at(self, time: Number) -> bool:
        return bool(holds(self._condition, self._point | {self._t: time}))

    def _last_time(self, inside: float, outside: float) -> float:
        for _ in range(_EDGE_HALVINGS):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if self._holds_at(middle) else (inside, middle)
        return inside

    def _has_real_rates_at_start(self) -> bool:
        """Return False for values at which the model itself makes no sense."""
        start = self._point | {self._t: 0} | dict(self._solution.initial)
        return all(Evaluation(start).real(rhs) is not None for rhs in self._solution.equations.values())

    def _moment(self, time: Number) -> _Moment | None:
        """Return the state at a time; None if it is too large to work out."""
        equations = self._solution.equations
        now = self._point | {self._t: precise.mpf(time)}
        try:
            values = [_real(claimed(self._solution.explicit[x], now)) for x in equations]
            at = Evaluation(now | dict(zip(equations, values, strict=True)))
            rates = [at.of(rhs).real for rhs in equations.values()]
        except ArithmeticError:
            return None
        return _Moment(now[self._t], values, rates)

    def _is_joined(self, first: _Moment, last: _Moment) -> Outcome:
        """Return whether the step is as its rates predict, or becomes so as its worse half is taken."""
        span = last.time - first.time
        slack = [
            _NEGLIGIBLE * (abs(a) + abs(b)) / span for a, b in zip(first.values, last.values, strict=True)
        ]
        for _ in range(_HALVINGS):
            if _misfit(first, last, slack) <= _COARSE:
                return True
            middle = self._moment((first.time + last.time) / 2)
            if middle is None:  # it is too large to work out, between two times at which it is not
                return False
            if _misfit(first, middle, slack) > _misfit(middle, last, slack):
                last = middle
            else:
                first = middle
        return False


def _real(value: Number) -> Number:
    try:
        return real_part(value)
    except ArithmeticError:
        raise _NotReal from None


def _misfit(first: _Moment, last: _Moment, slack: list[Number]) -> Number:
    """Return the largest share by which a variable's mean slope differs from its mean rate, past `slack`."""
    shares = []
    for row, allowed in enumerate(slack):
        slope = (last.values[row] - first.values[row]) / (last.time - first.time)
        rates = first.rates[row], last.rates[row]
        scale = abs(slope) + (abs(rates[0]) + abs(rates[1])) / 2
        if scale:
            shares.append((abs(slope - sum(rates) / 2) - allowed) / scale)
    return max(shares, default=0)
