"""The rates of one count in numbers, and which way they push it when it is large."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import sympy as sp

from derive._algebra.rational import coefficient_list, is_defined, numerator_denominator
from derive._algebra.ring import Ring
from derive._analyses.extinction.compute.count import FreeCount
from derive._analyses.extinction.compute.zeros import corner_counts, spaced_counts
from derive._errors import NotApplicable
from derive._limits import Effort
from derive._numerics.evaluate import precise
from derive._syntax.printer import formula_text
from derive._theory.proper_rates import rate_value

_DIGITS = 45  # that are kept of a rate, a few more than the elimination works with
_STRONG = Decimal(10**6)  # a drift, relative to the noise, that stands for an infinite one


class NegativeRate(NotApplicable):
    """A count is outside the range in which the rates make sense."""


class UndefinedRate(NotApplicable):
    """A rate has no finite real value at a count."""


def negative_rate(n: sp.Symbol, count: sp.Expr | int, has_value: bool = True) -> NotApplicable:
    """Return the refusal of a process that can reach a count at which a rate is negative, or has no value."""
    where = f"{n} = {formula_text(sp.S(count))}"
    if not has_value:
        return UndefinedRate(f"A rate has no value at {where}.")
    return NegativeRate(
        f"A rate is negative at {where}, which the process can reach.",
        "Write it as `max(0, ...)`, or give births and deaths as separate reactions.",
    )


class NumericalRates:
    """The jumps from each count, at given values. Rational rates are exact, so their zeros are too."""

    def __init__(self, count: FreeCount, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        n = self.species = count.species
        self._functions = {step: _rate_function(rate, n, values) for step, rate in count.rates.items()}
        self.is_rational = all(Ring(rate).is_free for rate in count.rates.values())
        self.longest_step = max(count.rates)
        self._rates, self._values = count.rates, values
        # The range of counts in which no other species is negative.
        self.lowest, self.highest = 0, math.inf
        for other in count.others.values():
            offset = other.xreplace({n: sp.S.Zero}).xreplace(values)
            slope = other.diff(n).xreplace(values)
            if slope.is_negative:
                self.highest = min(self.highest, int(sp.floor(-offset / slope)))
            elif slope.is_positive:
                self.lowest = max(self.lowest, int(sp.ceiling(-offset / slope)))

    @cached_property
    def corners(self) -> set[int]:
        """The counts around which a rate vanishes, changes sign or switches its form."""
        rates = [rate.xreplace(self._values) for rate in self._rates.values()]
        return corner_counts(rates, self.species)

    def first_with_births(self) -> int:
        """Return the least count from which a jump leads up; 1 if there is none."""
        beside_corners = {count + step for count in self.corners for step in (0, 1)}
        for count in sorted({*range(1, Effort.ITERATIONS), *beside_corners}):
            try:
                if max(self.jumps(count), default=0) > count:
                    return count
            except (NegativeRate, UndefinedRate):
                break
        return 1

    def jumps(self, count: int) -> dict[int, Decimal]:
        """Return the rate to each count that one jump can reach. Raise NegativeRate or UndefinedRate."""
        try:
            rates = {count + step: function(count) for step, function in self._functions.items()}
        except ArithmeticError:
            raise negative_rate(self.species, count, has_value=False) from None
        possible = {to: rate for to, rate in rates.items() if rate and self.lowest <= to <= self.highest}
        if any(rate < 0 for rate in possible.values()):
            raise negative_rate(self.species, count)
        return possible


def _rate_function(
    rate: sp.Expr, n: sp.Symbol, values: Mapping[sp.Symbol, sp.Expr]
) -> Callable[[int], Decimal]:
    """Return the rate as a function of the count, which raises ArithmeticError where it has no value."""

    def rounded(count: int) -> Decimal:
        return Decimal(precise.nstr(rate_value(rate, values, {n: count}), _DIGITS))

    exact = _exact_function(rate.xreplace(values), n) if Ring(rate).is_free else None
    return exact or rounded


def _exact_function(rate: sp.Expr, n: sp.Symbol) -> Callable[[int], Decimal] | None:
    """Return a rational rate as a quotient of two integer polynomials; None if it has other coefficients."""
    if not is_defined(rate):
        return None
    above, below = (coefficient_list(side, n) or [] for side in numerator_denominator(rate))
    if not all(coefficient.is_Integer for coefficient in (*above, *below)):
        return None
    numerator, denominator = list(map(int, reversed(above))), list(map(int, reversed(below)))
    return lambda count: Decimal(_horner(numerator, count)) / _horner(denominator, count)


def _horner(falling: Sequence[int], count: int) -> int:
    value = 0
    for coefficient in falling:
        value = value * count + coefficient
    return value


@dataclass(frozen=True)
class LargeCounts:
    """What large counts do, by Lamperti's criteria on the mean and the variance of the jumps."""

    last_turn: int  # beyond this count the drift keeps its sign
    end: int | None = None  # a count that the process cannot pass, if one was met
    is_transient: bool = False  # the count can grow for ever
    is_null_recurrent: bool = False  # it comes back, but the mean time for that is infinite
    has_yaglom_limit: bool = True  # it is pulled back fast enough for a quasi-stationary distribution


@dataclass(frozen=True)
class _JumpMoments:
    count: int
    drift: Decimal  # Σ step · rate
    variance: Decimal  # Σ step² · rate


def large_counts(rates: NumericalRates, start: int) -> LargeCounts:
    """Return the behaviour of the process above `start`, judged from ever more widely spaced counts."""
    samples, end = _sample_moments(rates, start)

    def last_count_where(condition: Callable[[Decimal], bool]) -> int:
        return max((sample.count for sample in samples if condition(sample.drift)), default=start)

    last_rise = last_count_where(lambda drift: drift >= 0)
    if end is not None or len(samples) < 2 or not (samples[-1].variance and samples[-2].variance):
        return LargeCounts(last_rise, end)

    # Lamperti's ratio is 2 n drift/variance, and the variance grows like n^exponent. Both are rounded, so
    # that a process on the border between two kinds is recognised as such.
    before, last = samples[-2:]
    ratio = round(float(max(-_STRONG, min(2 * last.count * last.drift / last.variance, _STRONG))), 6)
    exponent = round(float((last.variance / before.variance).ln()) / math.log(last.count / before.count), 6)
    if ratio > 1:
        return LargeCounts(last_count_where(lambda drift: drift <= 0), is_transient=True)
    is_pulled_back = ratio == -_STRONG
    return LargeCounts(
        last_rise if is_pulled_back else last_count_where(lambda drift: drift * Decimal(ratio) < 0),
        is_null_recurrent=ratio + 1 >= exponent,
        has_yaglom_limit=is_pulled_back and exponent >= 1,
    )


def _sample_moments(rates: NumericalRates, start: int) -> tuple[list[_JumpMoments], int | None]:
    """Return the moments of the jumps from `start` up, and a count that cannot be passed if there is one."""
    end = None if rates.highest == math.inf else int(rates.highest)
    samples: list[_JumpMoments] = []
    # One count without deaths is a refuge, and one without births a barrier, however narrow it is.
    corners = {count + step for count in rates.corners for step in (0, 1) if count + step > start}
    for count in sorted({*spaced_counts(start), *corners}):
        if count > rates.highest:
            break
        try:
            jumps = rates.jumps(count)
        except NegativeRate:
            return samples, count
        except UndefinedRate:
            if count in corners:
                return samples, count
            break
        drift = sum(((to - count) * rate for to, rate in jumps.items()), Decimal(0))
        variance = sum(((to - count) ** 2 * rate for to, rate in jumps.items()), Decimal(0))
        samples.append(_JumpMoments(count, drift, variance))
    return samples, end
