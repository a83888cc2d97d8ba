"""The squared gain of a rational transfer function, or a spectrum, as a ratio of polynomials.

Their variable is u = ω². For a map, u = tan²(ω/2) does the same.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from derive._algebra.rational import coefficient_list
from derive._limits import Effort
from derive._theory.transfer_function.factored import (
    Factor,
    S,
    TransferFunction,
    degree,
    in_phase,
    rising_coefficients,
    terms_of,
)

U = sp.Dummy("u", positive=True)


@dataclass(frozen=True)
class SquaredGain:
    """Π polynomial^n as a function of `U`. A positive constant factor is left out."""

    factors: tuple[tuple[sp.Expr, int], ...]

    @property
    def numerator(self) -> sp.Expr:
        return sp.Mul(*(polynomial**n for polynomial, n in self.factors if n > 0))

    @property
    def denominator(self) -> sp.Expr:
        return sp.Mul(*(polynomial**-n for polynomial, n in self.factors if n < 0))

    @property
    def is_workable(self) -> bool:
        """Whether it is small enough for its peaks and its cutoff to be sought in closed form."""
        total_degree = sum(len(coefficients_in_u(polynomial)) - 1 for polynomial, _ in self.factors)
        symbols = (self.numerator * self.denominator).free_symbols - {U}
        return max(total_degree, len(symbols)) <= Effort.COEFFICIENTS

    def at(self, u: sp.Expr) -> sp.Expr:
        """Return the value at u, or the limit if u is infinite."""
        if u is not sp.oo:
            return (self.numerator / self.denominator).xreplace({U: u})
        rows = [(coefficients_in_u(polynomial), n) for polynomial, n in self.factors]
        if sum((len(row) - 1) * n for row, n in rows):
            return sp.S.Zero
        return sp.Mul(*(row[-1] ** n for row, n in rows))

    def at_peak(self, u: sp.Expr) -> sp.Expr:
        """Return the value at an end or at a stationary point. There P/Q equals P'/Q', of lower degree."""
        if u in (0, sp.oo) or not self.numerator.has(U) or not u.has(sp.Pow):
            return self.at(u)
        return (self.numerator.diff(U) / self.denominator.diff(U)).xreplace({U: u})

    def derivative_numerator(self) -> sp.Expr:
        """Return a polynomial that has the sign of the derivative by u."""
        polynomials = [polynomial for polynomial, _ in self.factors]
        terms = []
        for i, (polynomial, n) in enumerate(self.factors):
            others = sp.Mul(*polynomials[:i], *polynomials[i + 1 :])
            terms.append(n * polynomial.diff(U) * others)
        return sp.Add(*terms)


def squared_gain(function: TransferFunction) -> SquaredGain:
    """Return |T|² of a rational transfer function, without its constant."""
    omega = sp.Dummy("omega", positive=True)
    exponents: dict[sp.Expr, int] = {}
    cleared = 0  # the power of 1 - w that the bilinear transform has taken out
    for factor, n in function.factors:
        if function.discrete:
            if len(factor) == 1:  # z itself has modulus 1
                continue
            cleared += degree(factor) * n
            factor = _bilinear_transform(factor)
        square = in_phase(factor, factor, omega).xreplace({omega: sp.sqrt(U)})
        exponents[square] = exponents.get(square, 0) + n
    exponents[1 + U] = exponents.get(1 + U, 0) - cleared
    return SquaredGain(tuple((square, n) for square, n in exponents.items() if n))


def _bilinear_transform(polynomial: Factor) -> Factor:
    """Return the polynomial in w, cleared of fractions, for z = (1 + w)/(1 - w).

    That takes w = i tan(ω/2) to z = exp(iω).
    """
    n = degree(polynomial)
    terms = [c * (1 + S) ** k * (1 - S) ** (n - k) for k, c in enumerate(rising_coefficients(polynomial))]
    return terms_of(sp.Add(*terms), {})


def coefficients_in_u(polynomial: sp.Expr) -> list[sp.Expr]:
    """Return the coefficients of 1, u, u², …"""
    rising = coefficient_list(polynomial, U)
    assert rising is not None
    return rising
