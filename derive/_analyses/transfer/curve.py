"""A transfer function or a spectrum in numbers: its peak and cutoff, found by a scan of frequencies."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import sympy as sp

from derive._analyses.transfer.ratio import Ratio
from derive._analyses.transfer.shape import Kind
from derive._numerics.evaluate import float_value, replace_undefined_functions
from derive._numerics.roots import polynomial_roots

Terms = list[tuple[float, int, float]]
_PER_DECADE = 24
_MOST_RIPPLES = 20_000  # frequencies spent on following what a delay does
_ROUNDING = 1e-11
_GOLDEN = (math.sqrt(5) - 1) / 2


class Curve:
    """T(ω) at some values of the parameters. Raises ArithmeticError if one is missing."""

    def __init__(self, ratio: Ratio, values: Mapping[sp.Basic, Any]) -> None:
        def number(formula: sp.Expr) -> float:
            found = float_value(replace_undefined_functions(formula), values)
            if found is None or not math.isfinite(found):
                raise ArithmeticError(f"{formula} has no value")
            return found

        self.discrete = ratio.discrete
        self.constant, self.delay = number(ratio.constant), number(ratio.delay)
        self.factors = [
            ([(number(c), power, number(lag)) for c, power, lag in factor], n) for factor, n in ratio.factors
        ]
        self.is_rational, self._excess = ratio.is_rational, ratio.excess

    def __call__(self, omega: float) -> complex:
        if omega == math.inf:
            return self.constant * (self._excess == 0)
        return self.of(cmath.exp(1j * omega) if self.discrete else 1j * omega)

    def of(self, s: complex) -> complex:
        return self.without_delay(s) * cmath.exp(-s * self.delay)

    def without_delay(self, s: complex) -> complex:
        scale = max(1.0, abs(s))  # keeps high powers within range
        value: complex = self.constant * scale**-self._excess
        for terms, n in self.factors:
            top = terms[0][1]
            value *= (
                sum(c * (s / scale) ** p * scale ** (p - top) * cmath.exp(-s * lag) for c, p, lag in terms)
                ** n
            )
        return value

    def gain(self, omega: float) -> float:
        return abs(self(omega))

    def roots(self, side: int) -> list[complex] | None:
        """The zeros (side 1) or poles (side -1); None if a delay makes them infinitely many."""
        chosen = [(terms, abs(n)) for terms, n in self.factors if n * side > 0]
        if any(lag for terms, _ in chosen for _, _, lag in terms):
            return None
        found = [root for terms, n in chosen for root in _roots(terms) * n]
        return sorted(found, key=lambda root: (-(abs(root) if self.discrete else root.real), -root.imag))

    def residues(self) -> list[tuple[complex, complex]] | None:
        """Each pole with its residue; None unless they are finitely many and well apart."""
        poles, zeros = self.roots(-1), self.roots(1)
        if poles is None or zeros is None or self.delay:
            return None
        found = []
        for i, pole in enumerate(poles):
            gaps = [pole - other for other in (*poles[:i], *poles[i + 1 :])]
            if any(abs(gap) <= 1e-4 * abs(pole) for gap in gaps):
                return None
            found.append((pole, self.constant * math.prod(pole - zero for zero in zeros) / math.prod(gaps)))
        return found

    @property
    def is_stable(self) -> bool:
        """As far as the factors without a delay show."""
        plain = (terms for terms, n in self.factors if n < 0 and not any(lag for _, _, lag in terms))
        poles = [pole for terms in plain for pole in _roots(terms)]
        return all(abs(pole) < 1 if self.discrete else pole.real < 0 for pole in poles)

    @cached_property
    def _exponents(self) -> list[complex]:
        """The poles and zeros as rates, with the delays set to zero."""
        roots = [root for terms, _ in self.factors for root in _roots(terms) if root]
        return [cmath.log(root) for root in roots if root != 1] if self.discrete else roots

    @cached_property
    def _rates(self) -> list[float]:
        """The frequencies near which the response changes."""
        rates = [abs(root) for root in self._exponents]
        for terms, _ in self.factors:
            if late := [1 / lag for _, _, lag in terms if lag]:
                rates += [
                    *late,
                    *(abs(c) ** (1 / (terms[0][1] - p)) for c, p, _ in terms if c and p < terms[0][1]),
                ]
        return rates or [1.0]

    @property
    def fastest(self) -> float:
        return max(self._rates)

    @cached_property
    def frequencies(self) -> list[float]:
        lags = [lag for terms, _ in self.factors for _, _, lag in terms if lag]
        grid = frequency_grid(self._rates, self._exponents, lags)
        if not self.discrete:
            return grid
        return sorted({*(omega for omega in grid if omega < math.pi), *(k * math.pi / 64 for k in range(65))})


def frequency_grid(rates: Sequence[float], roots: Sequence[complex], lags: Sequence[float]) -> list[float]:
    """From 0 to inf, close enough to miss no peak: denser beside complex roots, and where delays ripple."""
    low, high = min(rates) / 1e3, max(rates) * 1e3
    steps = math.ceil(_PER_DECADE * math.log10(high / low))
    found = {low * (high / low) ** (k / steps) for k in range(steps + 1)}
    found |= {abs(root.imag) + k * abs(root.real) / 2 for root in roots if root.imag for k in range(-2, 3)}
    if lags:
        step = math.pi / (16 * max(lags))
        found |= {k * step for k in range(min(_MOST_RIPPLES, int(5 * max(rates) / step) + 2))}
    return [0.0, *sorted(omega for omega in found if omega > 0), math.inf]


def _roots(terms: Terms) -> list[complex]:
    row = [sum(c for c, p, _ in terms if p == power) for power in range(terms[0][1], -1, -1)]
    if len(row) == 2 and row[0]:
        return [complex(-row[1] / row[0])]
    roots = map(complex, polynomial_roots(row[::-1])) if any(row) else ()
    return [root if abs(root.imag) > 1e-30 * abs(root) else complex(root.real) for root in roots]


def highest(height: Callable[[float], float], frequencies: Sequence[float]) -> tuple[float, float, Kind]:
    """The frequency at which a curve is highest, its height there, and the name of its shape."""
    heights = [height(omega) for omega in frequencies]
    first, last, top = heights[0], heights[-1], max(heights)
    best = (0.0, first) if first >= last * (1 - _ROUNDING) else (frequencies[-1], last)
    ends = best[1]
    for k in range(1, len(heights) - 1):
        local = heights[k - 1] <= heights[k] >= heights[k + 1] and frequencies[k + 1] < math.inf
        if local and heights[k] > min(heights[k - 1], heights[k + 1]) * (1 + _ROUNDING):
            place = _climb(height, frequencies[k - 1], frequencies[k + 1])
            if height(place) > best[1] * (1 + _ROUNDING):
                best = (place, height(place))
    if best[1] > ends:
        return *best, "band-pass" if first <= _ROUNDING * top else "resonant"
    if min(heights) >= top * (1 - _ROUNDING):
        return *best, "all-pass"
    if min(heights) < min(first, last) * (1 - 1e-6):
        return *best, "band-stop"
    return *best, "high-pass" if best[0] else "low-pass"


def _climb(height: Callable[[float], float], left: float, right: float) -> float:
    """Golden-section search."""
    for _ in range(45):
        step = _GOLDEN * (right - left)
        left, right = (
            (left, left + step) if height(right - step) > height(left + step) else (right - step, right)
        )
    return (left + right) / 2


def first_fall(gain: Callable[[float], float], frequencies: Sequence[float]) -> float | None:
    """Where the gain first falls to 1/√2 of its value at 0; inf if never, None if that value is 0."""
    level = gain(0.0) / math.sqrt(2)
    if level <= _ROUNDING * max(map(gain, frequencies)):
        return None
    for left, right in pairwise(frequencies):
        if gain(right) < level * (1 - _ROUNDING):
            while right == math.inf:
                left, right = (left, 2 * left) if gain(2 * left) < level else (2 * left, right)
            for _ in range(55):
                middle = (left + right) / 2
                left, right = (left, middle) if gain(middle) < level else (middle, right)
            return right
    return math.inf


def as_formula(number: complex) -> sp.Expr:
    real, imaginary = (sp.Float(part) if part else sp.S.Zero for part in (number.real, number.imag))
    return real + sp.I * imaginary
