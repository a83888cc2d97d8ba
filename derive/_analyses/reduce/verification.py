"""The check of a reduction: the full and the reduced equations, integrated as ε shrinks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import sympy as sp

from derive._analyses.reduce import stiff
from derive._analyses.reduce.flow import Flow
from derive._analyses.reduce.manifold import State
from derive._analyses.reduce.orders import EPSILON
from derive._model import Delayed
from derive._numerics.evaluate import replace_undefined_functions

_STARTS = 4  # a wrong result fails from all of them; a right one may leave its manifold from some
_STEPS = 2
_REACH = 0.2  # the share by which the quickest slow variable changes
_CLOSE = 1e-3
_ROUNDING = 1e-5  # the integrator's own error, below which nothing need fall
_MOST_DIGITS = 10  # by which the slow terms may be smaller than the fast, before rounding drowns them


@dataclass(frozen=True)
class Convergence:
    passed: bool | None
    errors: Sequence[tuple[float, float]] = ()  # ε, and the relative error with it


def convergence(flow: Flow) -> Convergence:
    """Whether the error of the reduced equations, and of the quasi-equilibrium, falls towards zero."""
    split = flow.manifold.split
    if sp.Tuple(*split.fast.values()).has(split.system.model._time) and any(
        rule.has(Delayed) for rule in split.scaled.values()
    ):
        return Convergence(None)  # the past of a moving manifold cannot be dropped
    failures = 0
    for state in islice(flow.manifold.states(), _STARTS):
        errors: list[tuple[float, float]] = []
        with suppress(ArithmeticError):
            for pair in _errors(flow, state):
                errors.append(pair)
                if pair[1] < _CLOSE and _falls(errors):
                    break
        if _falls(errors) and flow.manifold.attracts_at(state):
            return Convergence(True, errors[-2:])
        failures += len(errors) > 1
    return Convergence(False if failures > 1 else None)


def _falls(errors: Sequence[tuple[float, float]]) -> bool:
    """Whether the last error is small, and well below the one before it."""
    return len(errors) > 1 and errors[-1][1] < min(0.1, max(errors[-2][1] / 3, _ROUNDING))


def _plain(formula: sp.Expr) -> sp.Expr:
    """Delays are dropped from both sides, as time is held still on both."""
    return replace_undefined_functions(
        formula.replace(Delayed, lambda x, lag: x) if formula.has(Delayed) else formula
    )


def _errors(flow: Flow, state: State) -> Iterator[tuple[float, float]]:
    """ε and the largest error, as a share of how far each variable has moved, for ever smaller ε."""
    manifold, split = flow.manifold, flow.manifold.split
    reduced, start = _reduced_field(flow, state), [state[x] for x in manifold.slow]
    time = _REACH / stiff.pace(reduced, start)
    end = stiff.advance(reduced, start, time, _STEPS)
    expected = dict(zip(manifold.slow, end, strict=True)) | _quasi_equilibrium(flow, state, end)
    scales = {x: abs(value - state[x]) + 0.02 * abs(value) for x, value in expected.items()}
    floor = 1e-3 * max(scales.values())
    field = stiff.compiled([*map(_plain, split.scaled.values())], [*split.scaled, EPSILON], state)
    for power in range(2, _MOST_DIGITS // flow.order + 1):
        epsilon = 10.0**-power
        try:
            span = time / epsilon ** (split.lead + flow.order)
            reached = stiff.advance(_at(field, epsilon), [state[x] for x in split.scaled], span, _STEPS)
        except ArithmeticError:
            continue
        full = {
            x: y / epsilon ** flow.corrected.get(x, 0) for x, y in zip(split.scaled, reached, strict=True)
        }
        yield epsilon, max(abs(full[x] - expected[x]) / (scales[x] or floor) for x in expected)


def _at(field: stiff.Field, epsilon: float) -> stiff.Field:
    return lambda state: field([*state, epsilon])


def _completion(flow: Flow, state: State) -> stiff.Field:
    """From the slow variables to those and the implicit unknowns."""
    slow, implicit = flow.manifold.slow, flow.manifold.solution.implicit
    if not implicit:
        return lambda x: x
    constraints = stiff.compiled([*map(_plain, implicit.values())], [*slow, *implicit], state)
    return lambda x: [*x, *stiff.Newton().root(lambda y: constraints([*x, *y]), [state[y] for y in implicit])]


def _reduced_field(flow: Flow, state: State) -> stiff.Field:
    arguments = [*flow.manifold.slow, *flow.manifold.solution.implicit]
    field, completed = (
        stiff.compiled([*map(_plain, flow.odes.values())], arguments, state),
        _completion(flow, state),
    )
    return lambda x: field(completed(x))


def _quasi_equilibrium(flow: Flow, state: State, slow: stiff.Vector) -> State:
    manifold = flow.manifold
    formulas = [_plain(flow.quasi_equilibrium.get(y, y)) for y in manifold.fast]
    values = stiff.compiled(formulas, [*manifold.slow, *manifold.solution.implicit], state)
    return dict(zip(manifold.fast, values(_completion(flow, state)(slow)), strict=True))
