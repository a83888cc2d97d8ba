"""A transfer function in floats, at given values of the parameters."""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import sympy as sp

from derive._algebra.rational import cancel
from derive._limits import Effort
from derive._numerics.evaluate import Evaluation, Number, Values, required_float
from derive._numerics.roots import polynomial_roots
from derive._theory.linearization import value_or_zero
from derive._theory.transfer_function.factored import Factor, TransferFunction
from derive._theory.transfer_function.scan import frequency_grid

_APART = 1e-4  # relative; the residues of poles that are closer cancel too far for floats
_REAL = 1e-20  # relative; a smaller imaginary part is what rounding makes of a double root
_ARCS = 64  # equal steps that the frequencies of a map take from 0 to π, beside those of the grid


def _coefficient(formula: sp.Expr, values: Values) -> Number:
    """Return the value, which is 0 if its terms cancel. Raise ArithmeticError if it is no float."""
    number = value_or_zero(formula, Evaluation(values))
    if not math.isfinite(number):
        raise ArithmeticError("the coefficient is too large")
    return number


def _without_false_poles(function: TransferFunction, values: Values) -> TransferFunction:
    """Return the function without the leading terms that vanish at these values.

    Each factor has been divided by its leading coefficient, which the constant then holds.
    """
    constant, factors = function.constant, []
    for factor, n in function.factors:
        below = {p.base for term in factor for p in term.coefficient.atoms(sp.Pow) if p.exp.is_negative}
        vanishing = sp.Mul(*(base for base in below if not _coefficient(base, values)))
        if vanishing != 1:
            cleared = [term._replace(coefficient=cancel(term.coefficient * vanishing)) for term in factor]
            kept = [term for term in cleared if _coefficient(term.coefficient, values)]
            if not kept:
                return TransferFunction(sp.S.Zero, discrete=function.discrete)
            leading = kept[0].coefficient
            constant = cancel(constant * (leading / vanishing) ** n)
            factor = tuple(term._replace(coefficient=term.coefficient / leading) for term in kept)
        factors.append((factor, n))
    return replace(function, constant=constant, factors=tuple(factors))


class _FloatFactor:
    """One factor at given values, with its exponent."""

    def __init__(self, factor: Factor, exponent: int, values: Values) -> None:
        self.exponent = exponent
        self.degree = factor[0].power
        self.terms: list[tuple[float, int, float]] = []  # coefficient, power and lag
        # The roots of a high degree are lost if its coefficients are rounded to floats.
        self._rising: list[Number] = [0] * (self.degree + 1)
        for coefficient, power, lag in factor:
            number = _coefficient(coefficient, values)
            self.terms.append((float(number), power, required_float(lag, values)))
            self._rising[power] += number
        self.lags = [lag for _, _, lag in self.terms if lag]

    def scaled_at(self, s: complex, scale: float) -> complex:
        """Return the value at s, without the exponent, divided by scale^degree."""
        return sum(
            c * (s / scale) ** power * scale ** (power - self.degree) * cmath.exp(-s * lag)
            for c, power, lag in self.terms
        )

    @cached_property
    def roots(self) -> list[complex]:
        """The roots, with the delays set to zero."""
        if not any(self._rising):
            return []
        if self.degree == 1 and self._rising[1]:
            return [complex(-self._rising[0] / self._rising[1])]
        roots = map(complex, polynomial_roots(self._rising))
        return [root if abs(root.imag) > _REAL * abs(root) else complex(root.real) for root in roots]

    def corners(self) -> list[float]:
        """Return the frequencies at which a delay sets in, or a lower term is as large as the leading one."""
        lower = [(c, power) for c, power, _ in self.terms if c and power < self.degree]
        return [1 / lag for lag in self.lags] + [abs(c) ** (1 / (self.degree - power)) for c, power in lower]


class FrequencyCurve(ABC):
    """T as a function of the frequency, which is called as `curve(omega)`.

    Its `poles` and `zeros` have the dominant one first. They are None if a delay makes them infinitely many.
    """

    discrete: bool
    constant: float  # in front of the monic factors
    delay: float = 0.0
    poles: tuple[complex, ...] | None
    zeros: tuple[complex, ...] | None
    _relative_degree: int

    @abstractmethod
    def at(self, s: complex) -> complex:
        """Return the value at any point of the plane of s, or of z for a map."""

    @property
    @abstractmethod
    def _roots(self) -> list[complex]:
        """The poles and zeros, with the delays set to zero."""

    def __call__(self, omega: float) -> complex:
        if omega == math.inf:
            return self.constant if self._relative_degree == 0 else 0.0
        return self.at(self._variable(omega))

    def _variable(self, omega: float) -> complex:
        return cmath.exp(1j * omega) if self.discrete else 1j * omega

    def gain(self, omega: float) -> float:
        return abs(self(omega))

    def _dominant_first(self, roots: Sequence[complex]) -> tuple[complex, ...]:
        return tuple(sorted(roots, key=lambda root: (-self._growth(root), -root.imag)))

    def _growth(self, pole: complex) -> float:
        """Return a measure of how fast the mode of a pole grows, which is negative if it decays."""
        return abs(pole) - 1 if self.discrete else pole.real

    def residues(self) -> list[tuple[complex, complex]] | None:
        """Return each pole with its residue; None unless the poles are few and well apart."""
        if self.poles is None or self.zeros is None or self.delay or len(self.poles) > Effort.DEGREE:
            return None
        residues = []
        for i, pole in enumerate(self.poles):
            gaps = [pole - other for other in (*self.poles[:i], *self.poles[i + 1 :])]
            if any(abs(gap) <= _APART * abs(pole) for gap in gaps):
                return None
            numerator = self.constant * math.prod(pole - zero for zero in self.zeros)
            residues.append((pole, numerator / math.prod(gaps)))
        return residues

    @property
    def lags(self) -> list[float]:
        """The delays within the factors."""
        return []

    @property
    def fastest_rate(self) -> float:
        return max(self._corners)

    @cached_property
    def frequencies(self) -> list[float]:
        """A grid from 0 to the highest frequency that is close enough to miss no peak."""
        grid = frequency_grid(self._corners, self._exponents, self.lags)
        if not self.discrete:
            return grid
        arcs = [k * math.pi / _ARCS for k in range(_ARCS + 1)]
        return sorted({*arcs, *(omega for omega in grid if omega < math.pi)})

    @cached_property
    def _exponents(self) -> list[complex]:
        """The `_roots` as rates other than 0."""
        roots = [root for root in self._roots if root]
        if self.discrete:
            return [cmath.log(root) for root in roots if root != 1]
        return roots

    @cached_property
    def _corners(self) -> list[float]:
        """The frequencies near which the response changes."""
        return [*map(abs, self._exponents), *self._corners_of_delays()] or [1.0]

    def _corners_of_delays(self) -> list[float]:
        return []


class FrequencyResponse(FrequencyCurve):
    """A transfer function in factors, at given values."""

    def __init__(self, function: TransferFunction, values: Values) -> None:
        """Raise ArithmeticError if a coefficient has no real value."""
        function = _without_false_poles(function, values)
        self.discrete = function.discrete
        self.is_rational = function.is_rational
        self.constant = float(_coefficient(function.constant, values))
        self.delay = required_float(function.delay, values)
        self._relative_degree = function.relative_degree
        self._factors = [_FloatFactor(factor, n, values) for factor, n in function.factors]
        self._denominator = [factor for factor in self._factors if factor.exponent < 0]
        self.poles = self._sorted_roots(self._denominator)
        self.zeros = self._sorted_roots([factor for factor in self._factors if factor.exponent > 0])

    def at(self, s: complex) -> complex:
        return self.without_delay(s) * cmath.exp(-s * self.delay)

    def without_delay(self, s: complex) -> complex:
        """Return `at(s)` without the factor of a plain delay."""
        scale = max(1.0, abs(s))  # each factor is divided by its power of this, to stay within range
        value: complex = self.constant * scale**-self._relative_degree
        for factor in self._factors:
            value *= factor.scaled_at(s, scale) ** factor.exponent
        return value

    def _sorted_roots(self, product: Sequence[_FloatFactor]) -> tuple[complex, ...] | None:
        if any(factor.lags for factor in product):
            return None
        return self._dominant_first(
            [root for factor in product for root in factor.roots * abs(factor.exponent)]
        )

    @property
    def is_stable(self) -> bool:
        """Whether all the poles decay, as far as the factors without a delay show."""
        polynomials = [factor for factor in self._denominator if not factor.lags]
        return all(self._growth(pole) < 0 for factor in polynomials for pole in factor.roots)

    @property
    def lags(self) -> list[float]:
        return [lag for factor in self._factors for lag in factor.lags]

    @property
    def _roots(self) -> list[complex]:
        return [root for factor in self._factors for root in factor.roots]

    def _corners_of_delays(self) -> list[float]:
        return [corner for factor in self._factors if factor.lags for corner in factor.corners()]
