"""A transfer function in factors, from which its gain, phase, poles and zeros are read.

Its variable s is iω in continuous time, where a delay τ is the factor exp(-sτ), and exp(iω) for a map.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy as sp

from derive._algebra.rational import coefficients, factors, multiplied
from derive._algebra.roots import quadratic_roots
from derive._algebra.simplify import simplify_surd
from derive._limits import Effort
from derive._syntax.size import size

S = sp.Dummy("s")
"""The variable of the Laplace transform, or of the z transform for a map."""


class Term(NamedTuple):
    """coefficient · s^power · exp(-s·lag)"""

    coefficient: sp.Expr
    power: int
    lag: sp.Expr = sp.S.Zero


Factor = tuple[Term, ...]
"""A sum of terms, the highest power first. Without a lag it is a polynomial."""

Factors = tuple[tuple[Factor, int], ...]
"""Factors with their exponents."""


@dataclass(frozen=True)
class TransferFunction:
    """constant · exp(-s·delay) · Π factor^n, with n < 0 in the denominator. Each factor starts with 1."""

    constant: sp.Expr
    factors: Factors = ()
    delay: sp.Expr = sp.S.Zero
    discrete: bool = False

    @property
    def is_zero(self) -> bool:
        return bool(self.constant == 0)

    @property
    def is_rational(self) -> bool:
        """Whether it is a ratio of polynomials in s, apart from a plain delay."""
        return all(is_polynomial(factor) for factor, _ in self.factors)

    @property
    def numerator(self) -> Factors:
        return tuple((factor, n) for factor, n in self.factors if n > 0)

    @property
    def denominator(self) -> Factors:
        """The factors below the line, with positive exponents."""
        return tuple((factor, -n) for factor, n in self.factors if n < 0)

    @property
    def relative_degree(self) -> int:
        """By how much the degree of the denominator exceeds that of the numerator."""
        return -sum(degree(factor) * n for factor, n in self.factors)

    @property
    def feedthrough(self) -> sp.Expr:
        """The part of the input that passes with no lag."""
        return self.constant if self.relative_degree == 0 and self.delay == 0 else sp.S.Zero

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> TransferFunction:
        """Return the function with `change` applied to every coefficient and lag."""
        changed = tuple(
            (tuple(Term(change(c), power, change(lag)) for c, power, lag in factor), n)
            for factor, n in self.factors
        )
        return replace(self, constant=change(self.constant), factors=changed, delay=change(self.delay))

    def at(self, s: sp.Expr) -> sp.Expr:
        """Return the value at s, as a product."""
        values = [factor_at(factor, s) ** n for factor, n in self.factors]
        return multiplied(self.constant, sp.exp(-s * self.delay), *values)

    def at_frequency(self, omega: sp.Expr) -> sp.Expr:
        """Return T(ω)."""
        return self.at(sp.exp(sp.I * omega) if self.discrete else sp.I * omega)

    def gain(self, omega: sp.Symbol) -> sp.Expr:
        """Return |T(ω)| as a real formula."""
        moduli = [sp.sqrt(squared_modulus(factor, omega, self.discrete)) ** n for factor, n in self.factors]
        return multiplied(sp.Abs(self.constant), *moduli)

    def phase(self, omega: sp.Symbol) -> sp.Expr:
        """Return arg T(ω) for ω > 0, as the sum of the factors' angles. It is meant modulo 2π."""
        angles = [n * _angle(factor, omega, self.discrete) for factor, n in self.factors]
        inversion = sp.pi * (1 - sp.sign(self.constant)) / 2
        total = sp.Add(*angles, inversion, -omega * self.delay)
        # Its constant part is brought into (-π, π].
        in_half_turns = [term / sp.pi for term in sp.Add.make_args(total)]
        half_turns = sp.Add(*(term for term in in_half_turns if term.is_Rational))
        return total - 2 * sp.pi * sp.ceiling((half_turns - 1) / 2)


def product_factors(formula: sp.Expr) -> tuple[sp.Rational, list[tuple[sp.Expr, int]]]:
    """Return `factors` of a product, whose brackets are factored one by one and never multiplied out."""
    number, exponents = sp.S.One, Counter[sp.Expr]()
    for part in sp.Mul.make_args(formula):
        base, power = (part.base, int(part.exp)) if part.is_Pow and part.exp.is_Integer else (part, 1)
        own_number, own_powers = factors(base)
        number *= own_number**power
        for bracket, n in own_powers:
            exponents[bracket] += n * power
    return number, [(bracket, n) for bracket, n in exponents.items() if n]


def in_factors(formula: sp.Expr, delays: Mapping[sp.Symbol, sp.Expr], discrete: bool) -> TransferFunction:
    """Return a rational function of `S` and of `delays`, which each stand for exp(-s·lag), in factors."""
    number, powers = factors(formula) if size(formula) <= Effort.SHORT else product_factors(formula)
    if number == 0:
        return TransferFunction(sp.S.Zero, discrete=discrete)
    constant, varying, delay = [number], [], sp.S.Zero
    for base, n in powers:
        if base in delays:
            delay += n * delays[base]
        elif base.has(S, *delays):
            terms = terms_of(base, delays)
            leading = terms[0].coefficient
            constant.append(leading**n)
            monic = tuple(
                Term(simplify_surd(c / leading, effort="thorough"), power, lag) for c, power, lag in terms
            )
            varying.append((monic, n))
        else:
            constant.append(base**n)
    return TransferFunction(simplify_surd(sp.Mul(*constant)), tuple(varying), delay, discrete)


def terms_of(polynomial: sp.Expr, delays: Mapping[sp.Symbol, sp.Expr]) -> Factor:
    """Return the terms of a polynomial in `S` and in the `delays`: by falling power, and then by lag."""
    by_exponents = coefficients(polynomial, [S, *delays])
    assert by_exponents is not None
    terms = []
    for exponents in sorted(by_exponents, key=lambda key: (-key[0], sum(key[1:]), key)):
        power, *counts = exponents
        lag = sp.Add(*(count * lag for count, lag in zip(counts, delays.values(), strict=True)))
        terms.append(Term(by_exponents[exponents], power, lag))
    return tuple(terms)


def degree(factor: Factor) -> int:
    """Return the power of the factor's leading term."""
    return factor[0].power


def is_polynomial(factor: Factor) -> bool:
    """Return whether no term of the factor has a delay."""
    return all(term.lag == 0 for term in factor)


def factor_at(factor: Factor, s: sp.Expr) -> sp.Expr:
    """Return the value of a factor at s."""
    return sp.Add(*(c * s**power * sp.exp(-s * lag) for c, power, lag in factor))


def rising_coefficients(polynomial: Factor) -> list[sp.Expr]:
    """Return the coefficients of 1, s, s², …"""
    by_power = {term.power: term.coefficient for term in polynomial}
    return [by_power.get(power, sp.S.Zero) for power in range(degree(polynomial) + 1)]


def roots_of(product: Factors) -> list[sp.Expr] | None:
    """Return the roots, each as often as it occurs; None unless every factor is linear or quadratic."""
    roots: list[sp.Expr] = []
    for factor, multiplicity in product:
        if degree(factor) > 2 or not is_polynomial(factor):
            return None
        rising = rising_coefficients(factor)
        if degree(factor) == 1:
            roots += [-rising[0]] * multiplicity
        else:
            lower, upper = quadratic_roots(sp.S.One, rising[1], rising[0])
            roots += [upper, lower] * multiplicity
    return roots


def in_phase(first: Factor, second: Factor, omega: sp.Symbol, discrete: bool = False) -> sp.Expr:
    """Return the real part of the first factor times the conjugate of the second, term by term."""
    products = []
    for a, p, first_lag in first:
        for b, q, second_lag in second:
            if discrete:
                products.append(a * b * sp.cos((p - q) * omega))
            else:
                products.append(a * b * omega ** (p + q) * _cosine(p - q, first_lag - second_lag, omega))
    return sp.Add(*products)


def _cosine(quarter_turns: int, lag: sp.Expr, omega: sp.Symbol) -> sp.Expr:
    """Return cos(quarter_turns π/2 - ω lag), with the lag one way round, so that like terms combine."""
    sign = -1 if lag.could_extract_minus_sign() else 1
    return sp.cos(sign * quarter_turns * sp.pi / 2 - omega * (sign * lag))


def squared_modulus(factor: Factor, omega: sp.Symbol, discrete: bool = False) -> sp.Expr:
    """Return |factor|² at the frequency ω."""
    # Term by term, sin² + cos² drops out, which pays as long as there are no more pairs than terms.
    pairs = len(factor) * (len(factor) - 1) // 2
    if discrete or (pairs <= len(factor) and not is_polynomial(factor)):
        return in_phase(factor, factor, omega, discrete)
    real, imaginary = real_and_imaginary(factor, omega, discrete)
    return real**2 + imaginary**2


def _angle(factor: Factor, omega: sp.Symbol, discrete: bool) -> sp.Expr:
    if discrete and len(factor) == 1:
        return omega
    real, imaginary = real_and_imaginary(factor, omega, discrete)
    return sp.atan2(imaginary, real)


def real_and_imaginary(terms: Iterable[Term], omega: sp.Symbol, discrete: bool) -> tuple[sp.Expr, sp.Expr]:
    """Return the two parts of a sum of terms at the frequency ω."""
    real = imaginary = sp.S.Zero
    for c, power, lag in terms:
        if discrete:
            length, angle = c, power * omega
        else:
            length, angle = c * omega**power, power * sp.pi / 2 - omega * lag
        real += length * sp.cos(angle)
        imaginary += length * sp.sin(angle)
    return real, imaginary
