"""The checks of a response, in numbers: by finite differences, a scan of frequencies and a transform."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from itertools import product
from typing import Any

import mpmath
import sympy as sp

from derive._analyses.transfer.curve import Curve, first_fall, highest
from derive._analyses.transfer.filter import Response
from derive._analyses.transfer.ratio import Ratio
from derive._analyses.transfer.rest import Rest, Sample, at_present, with_stand_ins
from derive._numerics.evaluate import evaluate, precise, replace_undefined_functions
from derive._numerics.verify import verdict

_STEP = precise.mpf(10) ** -22
_INFINITY = sp.Dummy("infinity")
_CONSTANTS = {_INFINITY: math.inf, sp.I: precise.j, sp.pi: precise.pi}
_ON_CIRCLE = 64
_FREQUENCIES = (0.37, 2.3)


def if_computable(check: Callable[..., bool | None]) -> Callable[..., bool | None]:
    """A comparison in which something has no value is not made."""

    @wraps(check)
    def attempted(*arguments: Any) -> bool | None:
        try:
            return check(*arguments)
        except ArithmeticError:
            return None

    return attempted


def number(formula: sp.Expr, values: Mapping[sp.Symbol, Any]) -> complex:
    return complex(
        evaluate(replace_undefined_functions(formula).xreplace({sp.oo: _INFINITY}), {**values, **_CONSTANTS})
    )


def is_close(a: complex, b: complex, scale: float = 0.0, within: float = 1e-7) -> bool:
    return a == b or abs(a - b) <= within * max(min(abs(a), abs(b)), scale)


class Differences:
    """The linearisation by finite differences of the equations themselves."""

    def __init__(self, rest: Rest, sample: Sample) -> None:
        self.system, self.values = rest.system, rest.coordinates(sample)
        if None in self.values.values():
            raise ArithmeticError("the equilibrium has no value")
        self.rules = list(rest.system.equations.values())
        self.jacobians = self.slopes(self.rules)

    def _slope(self, formula: sp.Expr, by: sp.Symbol | None, values: Sample) -> Any:
        if by is None or not formula.has(by):
            return precise.zero
        here = evaluate(by, values)
        step = _STEP * (abs(here) or 1)
        return (evaluate(formula, values | {by: here + step}) - evaluate(formula, values)) / step

    def slopes(self, formulas: Sequence[sp.Expr]) -> list[tuple[Any, Any]]:
        """Each lag, with the matrix of derivatives by the variables at that lag."""
        variables = self.system.variables
        rules, by_lag = with_stand_ins(
            [replace_undefined_functions(formula) for formula in formulas], variables
        )
        values = self.values | {s: self.values[x] for symbols in by_lag.values() for x, s in symbols.items()}
        return [
            (
                evaluate(replace_undefined_functions(lag), values),
                precise.matrix([[self._slope(f, symbols.get(x), values) for x in variables] for f in rules]),
            )
            for lag, symbols in by_lag.items()
        ]

    def by_parameter(self, formulas: Sequence[sp.Expr], parameter: sp.Symbol) -> Any:
        return precise.matrix(
            [
                self._slope(replace_undefined_functions(at_present(f)), parameter, self.values)
                for f in formulas
            ]
        )

    def response(
        self, parameter: sp.Symbol, outputs: Sequence[sp.Expr], shift: Sequence[sp.Expr], omega: float
    ) -> list[complex]:
        i_omega = precise.mpc(0, omega)

        def transformed(slopes: Sequence[tuple[Any, Any]]) -> Any:
            first, *others = (matrix * precise.exp(-i_omega * lag) for lag, matrix in slopes)
            return sum(others, first)

        s = precise.exp(i_omega) if self.system.is_map else i_omega
        jumps = precise.matrix([evaluate(replace_undefined_functions(entry), self.values) for entry in shift])
        state = precise.lu_solve(
            s * precise.eye(len(self.rules)) - transformed(self.jacobians),
            self.by_parameter(self.rules, parameter) + s * jumps,
        )
        return list(
            map(complex, transformed(self.slopes(outputs)) * state + self.by_parameter(outputs, parameter))
        )


@if_computable
def solves_linearisation(
    rest: Rest,
    parameter: sp.Symbol,
    responses: Mapping[sp.Symbol, Response],
    shift: Sequence[sp.Expr],
    omega: sp.Symbol,
) -> bool | None:
    """Whether T, and the gain with the phase, equal the response of the finite differences."""
    outputs = [rest.system.eliminated.get(x, x) for x in responses]
    outcomes = []
    for sample, frequency in zip(rest.samples * 2, _FREQUENCIES, strict=False):
        seen = Differences(rest, sample).response(parameter, outputs, shift, frequency)
        values, floor = sample | {omega: frequency}, 1e-6 * max(1e-3, *map(abs, seen))
        for response, value in zip(responses.values(), seen, strict=True):
            polar = number(response.gain, values) * cmath.exp(
                1j * number(response.phase or sp.S.Zero, values)
            )
            outcomes += [is_close(said, value, floor) for said in (number(response.T, values), polar)]
    return verdict(outcomes)


def is_closed(formula: sp.Expr | None) -> bool:
    """Whether it holds for all parameters, and not just at the default values."""
    return formula is not None and not formula.has(sp.Float)


@if_computable
def matches_scan(response: Response, sample: Sample) -> bool | None:
    """Whether the greatest gain, its place and the cutoff are those that a scan of the gain finds."""
    curve = Curve(response._ratio, sample)
    if not curve.constant or not curve.is_stable:
        return None
    outcomes = []
    if is_closed(response.max_gain):
        top = highest(curve.gain, curve.frequencies)[1]
        outcomes.append(is_close(number(response.max_gain, sample), top))
        outcomes.append(is_close(curve.gain(number(response.peak_frequency, sample).real), top))
    if is_closed(response.cutoff) and (fall := first_fall(curve.gain, curve.frequencies)) is not None:
        outcomes.append(is_close(number(response.cutoff, sample), fall))
    for side, roots in ((1, response.zeros), (-1, response.poles)):
        if roots and all(map(is_closed, roots)):
            said, seen = [number(root, sample) for root in roots], curve.roots(side) or []
            scale = max(map(abs, said))
            outcomes += [any(is_close(a, b, scale, 1e-5) for a in said) for b in seen]
    return verdict(outcomes)


@if_computable
def transforms_back(impulse: sp.Expr, ratio: Ratio, sample: Sample, t: sp.Symbol) -> bool | None:
    """Whether the function of time is the inverse transform, taken as an integral round all the poles."""
    curve, impulse = Curve(ratio, sample), replace_undefined_functions(impulse)
    if not curve.constant or not curve.is_stable:
        return None
    if not curve.is_rational:
        return _transforms_forward(impulse, curve, sample, t)
    radius = 2.0 if curve.discrete else 2 * curve.fastest
    circle = [cmath.rect(radius, 2 * math.pi * (k + 0.5) / _ON_CIRCLE) for k in range(_ON_CIRCLE)]
    outcomes = []
    for time in (1, 2, 5) if curve.discrete else (1 / radius, 5 / radius):
        kernel = [s**time if curve.discrete else s * cmath.exp(s * time) for s in circle]
        terms = [
            curve.without_delay(s) * weight / _ON_CIRCLE for s, weight in zip(circle, kernel, strict=True)
        ]
        values = sample | {t: time + precise.mpf(curve.delay)}
        modes = [complex(evaluate(mode, values)) for mode in sp.Add.make_args(impulse)]
        # At first the modes nearly cancel, which exposes the rounding of any numbers in them.
        scale = 1e-2 * sum(map(abs, terms)) + 1e-4 * sum(map(abs, modes))
        outcomes.append(is_close(sum(modes), sum(terms), scale))
    return all(outcomes)


def _transforms_forward(impulse: sp.Expr, curve: Curve, sample: Sample, t: sp.Symbol) -> bool:
    """With a delay no circle holds all the poles, so the Laplace integral is taken delay by delay."""
    lag = max(lag for terms, _ in curve.factors for _, _, lag in terms)
    width = lag / math.ceil(lag * curve.fastest)
    s = 4 / width
    nodes = mpmath.calculus.quadrature.GaussLegendre(precise).calc_nodes(2, 53)
    total = 0.0
    for panel, (x, weight) in product(range(5), nodes):
        values = sample | {t: curve.delay + (panel + (x + 1) / 2) * width}
        steps = {series: _summed(series, values) for series in impulse.atoms(sp.Sum)}
        total += evaluate(impulse.xreplace(steps), values) * precise.exp(-s * values[t]) * weight * width / 2
    return is_close(complex(total), curve.of(s), within=1e-5)


def _summed(series: sp.Sum, values: Sample) -> sp.Expr:
    k, first, last = series.limits[0]
    steps = range(int(first), int(evaluate(last, values)) + 1)
    return sp.Add(*(series.function.xreplace({k: sp.Integer(n)}) for n in steps))
