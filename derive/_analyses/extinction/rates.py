"""The rates of one count in numbers, and which way they push it when it is large."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import sympy as sp

from derive._algebra.rational import coefficient_list, numerator_denominator
from derive._algebra.ring import Ring
from derive._analyses.extinction.population import Population
from derive._errors import NotApplicable, TooLarge
from derive._numerics.evaluate import evaluate, precise

FARTHEST = 10**18
_SPACING = 1.25  # between the counts at which the mean change is looked at
_ROUNDING = 1e-40
_STRONG = Decimal(10**6)  # a push, relative to the noise, that stands for an infinite one


class Rates:
    """Rational rates are worked out exactly, so that one which should vanish does."""

    def __init__(self, population: Population, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        n = self.count = population.count
        self._rates = {step: _function(rate, n, values) for step, rate in population.rates.items()}
        self.is_rational = all(Ring(rate).is_free for rate in population.rates.values())
        self.longest = max(population.rates)
        self.lowest, self.highest = 0, math.inf
        for other in population.others:
            offset, slope = (
                part.xreplace(values) for part in (other.xreplace({n: sp.S.Zero}), other.diff(n))
            )
            if slope.is_negative:
                self.highest = min(self.highest, int(sp.floor(-offset / slope)))
            elif slope.is_positive:
                self.lowest = max(self.lowest, int(sp.ceiling(-offset / slope)))

    def jumps(self, count: int) -> dict[int, Decimal]:
        """The rate to each count that one jump can reach."""
        try:
            rates = {count + step: rate(count) for step, rate in self._rates.items()}
        except ArithmeticError:
            raise NotApplicable(f"A rate has no value at {self.count} = {count}.") from None
        possible = {to: rate for to, rate in rates.items() if rate and self.lowest <= to <= self.highest}
        if any(rate < 0 for rate in possible.values()):
            raise NegativeRate(
                f"A rate is negative at {self.count} = {count}, which the process can reach.",
                "Write it as `max(0, ...)`, or give births and deaths as separate reactions.",
            )
        return possible


class NegativeRate(NotApplicable):
    """A count is outside the range in which the rates make sense."""


def _function(rate: sp.Expr, n: sp.Symbol, values: Mapping[sp.Symbol, sp.Expr]) -> Callable[[int], Decimal]:
    if Ring(rate).is_free and not (exact := rate.xreplace(values)).has(sp.zoo, sp.nan):
        above, below = (coefficient_list(side, n) or [] for side in numerator_denominator(exact))
        if all(c.is_Integer for c in (*above, *below)):
            top, bottom = [int(c) for c in reversed(above)], [int(c) for c in reversed(below)]
            return lambda count: Decimal(_horner(top, count)) / _horner(bottom, count)

    def rounded(count: int) -> Decimal:
        value = evaluate(rate, {**values, n: count})
        if value.imag or not precise.isfinite(value):
            raise ArithmeticError
        if abs(value) < _ROUNDING and min(value, evaluate(rate, {**values, n: count + 1}).real) < 0:
            return Decimal(0)
        return Decimal(precise.nstr(value.real, 45))

    return rounded


def _horner(coefficients: Sequence[int], count: int) -> int:
    value = 0
    for coefficient in coefficients:
        value = value * count + coefficient
    return value


@dataclass(frozen=True)
class Tail:
    """What large counts do, by Lamperti's criteria on the mean and the variance of the jumps."""

    settled: int  # beyond this count the mean change keeps its sign
    end: int | None  # a count that the process cannot pass, if one was met
    escapes: bool = False  # the count can grow for ever
    lingers: bool = False  # it comes back, but the mean time for that is infinite
    has_yaglom_limit: bool = True  # it is pulled back fast enough for a quasi-stationary distribution


def tail(rates: Rates, start: int) -> Tail:
    moments: list[tuple[int, Decimal, Decimal]] = []
    end = None if rates.highest == math.inf else int(rates.highest)
    for count in _widening(start, min(FARTHEST, end or FARTHEST)):
        try:
            jumps = rates.jumps(count)
        except NegativeRate:
            end = count
            break
        except (NotApplicable, TooLarge):
            break
        drift, variance = (
            sum(((to - count) ** k * rate for to, rate in jumps.items()), Decimal(0)) for k in (1, 2)
        )
        moments.append((count, drift, variance))
    rising = max((count for count, drift, _ in moments if drift >= 0), default=start)
    if end is not None or len(moments) < 2 or not (moments[-1][2] and moments[-2][2]):
        return Tail(rising, end)
    (before, _, earlier), (count, drift, variance) = moments[-2:]
    push = round(float(max(-_STRONG, min(2 * count * drift / variance, _STRONG))), 6)
    growth = round(float((variance / earlier).ln()) / math.log(count / before), 6)
    if push > 1:
        return Tail(
            max((count for count, drift, _ in moments if drift <= 0), default=start), None, escapes=True
        )
    pulled = push == -_STRONG
    turning = max((count for count, drift, _ in moments if drift * Decimal(push) < 0), default=start)
    return Tail(rising if pulled else turning, None, False, push + 1 >= growth, pulled and growth >= 1)


def _widening(count: int, last: int) -> Iterator[int]:
    while count <= last:
        yield count
        count = int(count * _SPACING) + 1
