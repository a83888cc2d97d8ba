"""Integrals over age in closed form. The `moment` k asks for the further factor a^k."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.exponentials import exponential_terms
from derive._algebra.facts import Facts
from derive._algebra.integrals import antiderivative
from derive._algebra.rational import cancel, is_finite, linear_parts
from derive._algebra.substitution import limit_at
from derive._algebra.tidy import tidy
from derive._analyses.growth.compute.pieces import AgePiece
from derive._limits import Effort


@dataclass(frozen=True)
class GammaTerm:
    """coefficient · a^power · exp(-decay · a), for ages a from `start` to `end`."""

    coefficient: sp.Expr
    power: sp.Expr
    decay: sp.Expr
    start: sp.Expr
    end: sp.Expr

    def integral(self, discount: sp.Expr = sp.S.Zero, moment: int = 0) -> sp.Expr:
        """Return the integral with the further factor a^moment · exp(-discount · a)."""
        k, rate = self.power + moment, self.decay + discount
        if rate == 0:
            return self.coefficient * (self.end ** (k + 1) - self.start ** (k + 1)) / (k + 1)

        def beyond(a: sp.Expr) -> sp.Expr:
            if a == 0:
                return sp.factorial(k) / rate ** (k + 1)
            if a == sp.oo:
                return sp.S.Zero
            by_parts = (sp.ff(k, j) * a ** (k - j) / rate ** (j + 1) for j in range(k + 1))
            return sp.exp(-(rate * a)) * sp.Add(*by_parts)

        return self.coefficient * (beyond(self.start) - beyond(self.end))


def gamma_terms(pieces: Sequence[AgePiece], age: sp.Symbol) -> tuple[GammaTerm, ...] | None:
    """Return the pieces as a sum of terms whose integrals are known, or None if they are no such sum."""
    terms = []
    for piece in pieces:
        shapes = exponential_terms(piece.formula, [age])
        if shapes is None:
            return None
        for ((power,), (rate,)), coefficient in shapes.items():
            if power.is_Integer:
                is_integrable = 0 <= power <= Effort.DEGREE
            else:  # only the complete gamma function is written out
                is_integrable = piece.is_lifelong and rate != 0
            if not is_integrable:
                return None
            terms.append(GammaTerm(coefficient, power, tidy(-rate), piece.start, piece.end))
    return tuple(terms)


def discounted_births(terms: Sequence[GammaTerm], rate: sp.Expr) -> sp.Expr:
    """Return the integral of the terms times exp(-rate · a), which the Euler–Lotka equation sets to 1."""
    return sp.Add(*(term.integral(rate) for term in terms))


def piece_integral(piece: AgePiece, age: sp.Symbol, moment: int, facts: Facts) -> sp.Expr | None:
    """Return the integral of a piece that is no sum of `GammaTerm`s; None if no finite form is found."""
    lomax = _lomax_parts(piece, age, facts)
    if lomax is not None:
        if converges_if(piece, age, moment, facts) is sp.false:
            return None
        height, scale, shape = lomax
        return height * sp.factorial(moment) * scale ** (moment + 1) / sp.ff(shape - 1, moment + 1)
    integrand = age**moment * piece.formula
    weibull = _weibull_integral(integrand, age, facts) if piece.is_lifelong else None
    if weibull is not None:
        return weibull
    primitive = antiderivative(integrand, age, facts.given(age > piece.start, age < piece.end))
    if primitive is None:
        return None
    high, low = (_limit(primitive, age, end, facts) for end in (piece.end, piece.start))
    return high - low if is_finite(sp.Tuple(high, low)) else None


def _limit(primitive: sp.Expr, age: sp.Symbol, end: sp.Expr, facts: Facts) -> sp.Expr:
    """Return the limit at an age, which may be infinite; `nan` if none is found."""
    if end != sp.oo:
        return limit_at(primitive, {age: end}, facts)
    at_infinity = primitive.xreplace({age: sp.oo})
    if is_finite(at_infinity) and not at_infinity.has(sp.AccumBounds):
        return at_infinity
    if any(call.has(age) for call in primitive.atoms(sp.Function)):
        return sp.nan
    inverse = sp.Dummy("u", nonnegative=True)
    return limit_at(primitive.xreplace({age: 1 / inverse}), {inverse: sp.S.Zero}, facts)


def converges_if(piece: AgePiece, age: sp.Symbol, moment: int, facts: Facts) -> Boolean:
    """Return when the integral of a piece that falls as a power of age is finite; true for other pieces."""
    lomax = _lomax_parts(piece, age, facts)
    if lomax is None:
        return sp.true
    _, _, shape = lomax
    return facts.positive(shape - moment - 1)


def _lomax_parts(piece: AgePiece, age: sp.Symbol, facts: Facts) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """Return (c, h, k) if the piece is c/(1 + a/h)^k at all ages, for a k that is no plain number."""
    constant, varying = piece.formula.as_independent(age, as_Add=False)
    base, exponent = varying.as_base_exp()
    if not piece.is_lifelong or exponent.is_number or exponent.has(age):
        return None
    if sp.denom(base).has(age):
        base, exponent = 1 / base, -exponent
    parts = linear_parts(base, age)
    if parts is None or any(facts.sign(part) != 1 for part in parts):
        return None
    intercept, slope = parts
    return constant * intercept**exponent, intercept / slope, -exponent


def _weibull_integral(integrand: sp.Expr, age: sp.Symbol, facts: Facts) -> sp.Expr | None:
    """Return the integral of c a^k exp(-b a^n) over all ages, a gamma function; None for other integrands."""
    decays = [part for part in sp.Mul.make_args(integrand) if isinstance(part, sp.exp) and part.has(age)]
    if len(decays) != 1:
        return None
    front, hazard = _monomial(integrand / decays[0], age), _monomial(-decays[0].exp, age)
    if front is None or hazard is None:
        return None
    (c, k), (b, n) = front, hazard
    if any(facts.sign(part) != 1 for part in (b, n, k + 1)):
        return None
    order = cancel((k + 1) / n)
    return c * sp.gamma(order + 1) * sp.powdenest(sp.expand_power_base(b) ** -order, force=True) / (k + 1)


def _monomial(formula: sp.Expr, age: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """Return (c, k) if the formula is c a^k, and otherwise None."""
    positive = sp.Dummy("a", positive=True)
    shapes = exponential_terms(formula.xreplace({age: positive}), [positive])
    if shapes is None or len(shapes) != 1:
        return None
    ((shape, coefficient),) = shapes.items()
    return (coefficient, shape.powers[0]) if shape.rates[0] == 0 else None
