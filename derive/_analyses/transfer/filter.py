"""What one transfer function does as a filter: every quantity that has a closed form."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import multiplied
from derive._analyses.transfer.curve import Curve, as_formula, first_fall, highest
from derive._analyses.transfer.effort import shortened
from derive._analyses.transfer.impulse import Modes, assembled, modes, numerical_impulse
from derive._analyses.transfer.names import Names
from derive._analyses.transfer.ratio import Ratio, squared_modulus
from derive._analyses.transfer.rest import Rest
from derive._analyses.transfer.shape import (
    Power,
    Summit,
    frequency_at,
    half_power,
    power_of,
    square_root,
    summits,
)
from derive._syntax.size import size

Cases = list[tuple[sp.Expr, Boolean]]
"""Values with their conditions. The first whose condition holds applies."""

_MOST_TERMS = 6
_LONGEST = 90  # names and numbers in a closed form, with the coefficients named


@dataclass(frozen=True)
class NumericalResponse:
    """At the default values."""

    shape: str
    max_gain: float
    cutoff: float | None
    peak_frequency: float
    poles: tuple[complex, ...] | None
    zeros: tuple[complex, ...] | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Response:
    """Of one species to one parameter.

    A quantity with no short closed form is a floating-point number that holds at the default values, or
    None without them.
    """

    T: sp.Expr
    gain: sp.Expr
    phase: sp.Expr | None  # for a positive frequency, modulo 2π
    max_gain: sp.Expr | None
    cutoff: sp.Expr | None  # infinite if the gain never falls so far; None if it is 0 at frequency 0
    peak_frequency: sp.Expr | None  # where the gain is greatest
    shape: str | None  # None if it depends on the parameters
    resonance: Boolean | None  # when the gain peaks between the lowest and the highest frequency
    poles: tuple[sp.Expr, ...] | None
    zeros: tuple[sp.Expr, ...] | None
    impulse: sp.Expr | None  # for t > 0
    instant: sp.Expr  # the weight of the impulse that passes at t = 0
    numerical: NumericalResponse | None
    _ratio: Ratio = field(repr=False)
    _curve: Curve | None = field(repr=False)  # T at the default values, as a function of the frequency


class Filter:
    """Its closed forms are in the stand-ins of `names`."""

    def __init__(self, ratio: Ratio, rest: Rest, names: Names, omega: sp.Symbol) -> None:
        self.plain, self.rest, self.names, self.omega = ratio, rest, names, omega
        self.time = rest.system.model._time
        self.is_exact = not rest.in_numbers
        self.ratio = names.in_ratio(ratio) if self.is_exact else ratio.mapped(rounded)
        self.is_silent = ratio.constant == 0

    @cached_property
    def power(self) -> Power | None:
        if self.is_silent or not (self.is_exact and self.ratio.is_rational):
            return None
        power = power_of(self.ratio)
        return power if power.is_workable else None

    @cached_property
    def summits(self) -> list[Summit] | None:
        return summits(self.power, self.names) if self.power else None

    @cached_property
    def peak(self) -> Cases | None:
        return peak_cases(self.summits, self.names, self.ratio.discrete)

    @cached_property
    def max_gain(self) -> Cases | None:
        if self.power is None or self.summits is None or self.peak is None:
            return None
        scale = sp.Abs(self.ratio.constant)
        return if_short(
            [
                (multiplied(scale, square_root(self.power.at_peak(case.place), self.names)), case.condition)
                for case in self.summits
            ]
        )

    @property
    def is_short(self) -> bool:
        return sum(len(factor) for factor, _ in self.ratio.factors) <= _MOST_TERMS

    @property
    def is_lead_lag(self) -> bool:
        """Whether it is (s + q)/(s + p), whose cutoff pq/√(q² - 2p²) only grows when multiplied out."""
        orders = sorted(factor[0].power * n for factor, n in self.ratio.factors)
        return orders == [-1, 1] and not self.ratio.discrete

    @property
    def steady_gain(self) -> sp.Expr:
        value = self.ratio.at(sp.S.Zero)
        signs = self.names.signs(value)
        return min(signs) * value if len(signs) == 1 else sp.Abs(shortened(value), evaluate=False)

    @property
    def blocks_slow_inputs(self) -> bool:
        """Whether the gain vanishes at frequency 0."""
        return self.rest.vanishes(self.plain.at(sp.S.Zero))

    @cached_property
    def cutoff(self) -> Cases | None:
        found = None if self.power is None or self.blocks_slow_inputs else half_power(self.power, self.names)
        if found is None:
            return None
        discrete = self.ratio.discrete
        return if_short([(u if u is sp.oo else frequency_at(u, self.names, discrete), c) for u, c in found])

    def rises_at_first(self) -> Boolean:
        """When the gain curves upward at frequency 0, which is enough for a peak."""
        squares = [(squared_modulus(f, self.omega, self.ratio.discrete), n) for f, n in self.ratio.factors]
        bend = sp.Add(*(n * square.diff(self.omega, 2) / square for square, n in squares))
        return self.names.positive(shortened(bend.xreplace({self.omega: sp.S.Zero})))

    @cached_property
    def modes(self) -> Modes | None:
        found = modes(self.ratio, self.time, self.names) if self.is_exact else None
        return found if found is not None and sum(size(a) for a, _ in found) <= 2 * _LONGEST else None

    def impulse(self, amplitude: Callable[..., sp.Expr], course: Callable[..., sp.Expr]) -> sp.Expr | None:
        if self.modes is None or (self.ratio.delay != 0 and self.ratio.excess == 0):
            return None
        if self.ratio.delay == 0:
            return assembled(self.modes, amplitude, course)
        t, delay = self.time, self.ratio.delay
        later = [(size, function.xreplace({t: t - delay})) for size, function in self.modes]
        return sp.Piecewise((assembled(later, amplitude, course), t > delay), (0, True), evaluate=False)

    @cached_property
    def curve(self) -> Curve | None:
        try:
            return None if self.rest.values is None or self.is_silent else Curve(self.plain, self.rest.values)
        except ArithmeticError:
            return None

    @cached_property
    def numerical(self) -> NumericalResponse | None:
        if self.curve is None or not self.curve.constant:
            return None
        place, height, shape = highest(self.curve.gain, self.curve.frequencies)
        cutoff = first_fall(self.curve.gain, self.curve.frequencies)
        poles, zeros = (
            None if (found := self.curve.roots(side)) is None else tuple(found) for side in (-1, 1)
        )
        return NumericalResponse(shape, height, cutoff, place, poles, zeros)

    def response(self) -> Response:
        names, numbers = self.names, self.numerical
        kinds = {case.kind for case in self.summits or ()}
        shape = "none" if self.is_silent else min(kinds) if len(kinds) == 1 else None
        impulse = self.impulse(names.short, names.spelled)
        if impulse is None and self.curve:
            impulse = numerical_impulse(self.curve, self.time)
        max_gain = (
            sp.S.Zero if self.is_silent else self._given(self.max_gain, numbers.max_gain if numbers else None)
        )
        return Response(
            T=names.spelled(self.ratio.at(self.omega)),
            gain=names.spelled(self.ratio.gain(self.omega)),
            phase=None if self.is_silent else names.spelled(self.ratio.phase(self.omega)),
            max_gain=max_gain,
            cutoff=self._given(self.cutoff, numbers.cutoff if numbers else None, self.is_lead_lag),
            peak_frequency=self._given(self.peak, numbers.peak_frequency if numbers else None),
            shape=shape if self.is_exact or not numbers else numbers.shape,
            resonance=sp.false if self.is_silent else resonance(self.summits, names),
            poles=self._roots(-1, numbers.poles if numbers else None),
            zeros=self._roots(1, numbers.zeros if numbers else None),
            impulse=impulse,
            instant=names.spelled(self.ratio.instant),
            numerical=numbers,
            _ratio=self.plain,
            _curve=self.curve,
        )

    def _given(self, cases: Cases | None, number: float | None, as_it_stands: bool = False) -> sp.Expr | None:
        if cases is None:
            return None if number is None else sp.Float(number)
        return piecewise(cases, self.names.spelled if as_it_stands else self.names.short, self.names.spelled)

    def _roots(self, side: int, numbers: Sequence[complex] | None) -> tuple[sp.Expr, ...] | None:
        found = self.ratio.roots(side) if self.is_exact else None
        if found is None:
            return None if numbers is None else tuple(map(as_formula, numbers))
        return tuple(map(self.names.short, found))


def rounded(number: sp.Expr) -> sp.Expr:
    return number if number.is_Integer else sp.Float(number, 15)


def if_short(cases: Cases) -> Cases | None:
    return cases if all(size(value) <= _LONGEST for value, _ in cases) else None


def peak_cases(found: Sequence[Summit] | None, names: Names, discrete: bool = False) -> Cases | None:
    if found is None or any(case.place is None for case in found):
        return None
    return if_short([(frequency_at(case.place, names, discrete), case.condition) for case in found])


def resonance(found: Sequence[Summit] | None, names: Names) -> Boolean | None:
    if found is None:
        return None
    return names.spelled(found[0].condition) if found[0].kind in ("resonant", "band-pass") else sp.false


def piecewise(cases: Cases, value: Callable[..., sp.Expr], condition: Callable[..., Boolean]) -> sp.Expr:
    if len(cases) == 1:
        return value(cases[0][0])
    return sp.Piecewise(*((value(v), condition(c)) for v, c in cases), evaluate=False)
