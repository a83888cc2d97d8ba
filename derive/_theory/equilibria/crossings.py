"""The imaginary roots of P(λ) + Q(λ) exp(-λτ): how many frequencies there are, and their closed forms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import factor, factors, from_coefficients, is_zero, multiplied, term_count
from derive._algebra.roots import most_positive_roots, short_root
from derive._algebra.simplify import simplify
from derive._algebra.stability import as_formula
from derive._algebra.tidy import tidy
from derive._limits import Effort
from derive._syntax.size import size

FREQUENCY = sp.Dummy("omega", positive=True)
"""Stands for ω in formulas that hold at a root iω."""


@dataclass(frozen=True)
class Crossing:
    """The roots ±i `frequency`, which the factor has whenever ωτ is `angle` and any number of full turns."""

    frequency: sp.Expr
    angle_in_frequency: sp.Expr  # between 0 and 2π, in terms of `FREQUENCY`

    @property
    def angle(self) -> sp.Expr:
        return self.angle_in_frequency.xreplace({FREQUENCY: self.frequency})


@dataclass(frozen=True)
class Quasipolynomial:
    """The coefficients of P and Q, from the power n down. P is monic, and Q has a lower degree."""

    present: tuple[sp.Expr, ...]
    past: tuple[sp.Expr, ...]

    @property
    def degree(self) -> int:
        return len(self.present) - 1

    @property
    def undelayed(self) -> list[sp.Expr]:
        return [p + q for p, q in zip(self.present, self.past, strict=True)]

    @cached_property
    def crossing_polynomial(self) -> list[sp.Expr]:
        """|P(iω)|² - |Q(iω)|² as a monic polynomial in ω²."""
        pairs = zip(_squared_modulus(self.present), _squared_modulus(self.past), strict=True)
        return [min(p - q, simplify(p - q), key=size) for p, q in pairs]

    @cached_property
    def cosine_and_sine(self) -> tuple[sp.Expr, sp.Expr]:
        """cos(ωτ) and sin(ωτ) at a root iω, in terms of `FREQUENCY`. There exp(iωτ) is -Q/P."""
        (p, p_imaginary), (q, q_imaginary) = _on_axis(self.present), _on_axis(self.past)
        norm = q**2 + q_imaginary**2
        cosine = -(p * q + p_imaginary * q_imaginary) / norm
        sine = (p_imaginary * q - p * q_imaginary) / norm
        if self.degree == 1:
            return tidy(cosine), FREQUENCY / tidy(q)
        return _short(cosine), min(_short(sine), factor(sine), key=size)

    def crossing_conditions(self, facts: Facts) -> tuple[Boolean, Boolean] | None:
        """Return when one frequency crosses and when two do; None if there can be more, or that is open.

        The facts must hold that P + Q is positive at zero. The constant coefficient of the crossing
        polynomial then has the sign of P - Q.
        """
        weak_feedback = self.present[-1] - self.past[-1]
        once = facts.positive(-weak_feedback)
        _, *middle, _ = self.crossing_polynomial
        if any(term_count(c) > Effort.MOST_TERMS for c in middle):
            return None
        if all(-1 not in facts.signs(c) for c in middle):
            return once, sp.false
        if self.degree > 2:
            polynomial = from_coefficients([weak_feedback, *reversed(middle), sp.S.One], FREQUENCY)
            bound = most_positive_roots(polynomial, FREQUENCY, facts)
            return (once, sp.false) if bound is not None and bound[0] <= 1 else None
        if once is sp.true:
            return once, sp.false
        if size(self._discriminant) > Effort.REWRITE:
            return None
        if is_zero(self._discriminant):  # a pair touches the axis, and may start on it with no delay
            return None
        gaps = (weak_feedback, -middle[0], self._discriminant)
        return once, facts.all_of(map(facts.positive, gaps))

    def crossing(self, facts: Facts, *, entering: bool) -> Crossing | None:
        """Return the pair that enters the right half-plane, or that leaves it; None with no closed form.

        The facts must hold that there is such a pair, and that P + Q is stable.
        """
        rate = self.present[1] / self.degree
        gain = self.past[-1]
        if self.degree == 1:
            cosine, _ = self.cosine_and_sine
            frequency = tidy(gain) if rate == 0 else short_root(gain**2 - rate**2, facts)
            return Crossing(frequency, sp.acos(cosine))
        if self._is_chain_of_equal_stages(rate, facts):
            root = gain ** sp.Rational(1, self.degree)
            frequency = short_root(root**2 - rate**2, facts)
            return Crossing(frequency, sp.pi - self.degree * sp.acos(rate / root))
        if self.degree > 2:
            return None
        frequency = self._frequency_of_second_order(facts, 1 if entering else -1)
        crossing = Crossing(frequency, self._angle(frequency, facts))
        return crossing if size(crossing.angle) + size(frequency) <= Effort.SOLVE else None

    def _is_chain_of_equal_stages(self, rate: sp.Expr, facts: Facts) -> bool:
        """Return whether P is (λ + rate)ⁿ and Q a constant, so that each stage adds the same phase."""
        if any(q != 0 for q in self.past[:-1]) or facts.sign(rate) != 1:
            return False
        return is_zero(as_formula(self.present, FREQUENCY) - (FREQUENCY + rate) ** self.degree)

    @cached_property
    def _discriminant(self) -> sp.Expr:
        """That of a crossing polynomial of the second degree."""
        _, middle, last = self.crossing_polynomial
        forms = [
            middle**2 - multiplied(4, last),
            simplify(middle**2 - 4 * self.present[-1] ** 2) + multiplied(4, self.past[-1] ** 2),
            simplify(middle**2 - 4 * last),
        ]
        return min(forms, key=size)

    def _frequency_of_second_order(self, facts: Facts, sign: int) -> sp.Expr:
        """Return the larger or the smaller positive root of a crossing polynomial of the second degree."""
        middle = self.crossing_polynomial[1]
        square = _half_sum(simplify(-middle), sign * short_root(self._discriminant, facts))
        forms = [short_root(square, facts) if not square.has(sp.Pow) else sp.sqrt(square)]
        if self.past[-1] == 0:
            # The two frequencies have the product |P(0)|, which gives their sum and their difference.
            product = facts.magnitude(self.present[-1])
            total, difference = (short_root(simplify(2 * s * product - middle), facts) for s in (1, -1))
            forms.append(_half_sum(total, sign * difference))
        return min(forms, key=lambda form: size(form) + form.count(sp.Pow))

    def _angle(self, frequency: sp.Expr, facts: Facts) -> sp.Expr:
        """Return the shortest formula for ωτ that is right in the quadrants where the crossing can lie."""
        cosine, sine = self.cosine_and_sine
        side = self._sign_at(sine, frequency, facts)
        if cosine == 0 and side:
            return sp.pi - side * sp.pi / 2
        above, beside = _without_common_factors(sine, cosine, facts)
        forms = [sp.pi - sp.atan2(above, _short(-beside), evaluate=False)]
        if side == -1:
            forms.append(2 * sp.pi - sp.acos(cosine))
        elif side == 1:
            forms = [sp.acos(cosine), sp.atan2(above, beside, evaluate=False)]
            if self._sign_at(cosine, frequency, facts) == 1:
                forms.insert(0, sp.atan(_short(sine / cosine)))
        return min(forms, key=lambda form: size(form.xreplace({FREQUENCY: frequency})))

    def _sign_at(self, formula: sp.Expr, frequency: sp.Expr, facts: Facts) -> int | None:
        """Return the sign of a formula in `FREQUENCY` at this frequency, factor by factor."""
        number, powers = factors(formula)
        sign = int(sp.sign(number))
        for base, power in powers:
            own = facts.sign(base) or facts.sign(base.xreplace({FREQUENCY: frequency}))
            if not own and power % 2:
                return None
            sign *= (own or 1) ** (power % 2)
        return sign


def _on_axis(polynomial: Sequence[sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    """Return the real and the imaginary part of the polynomial at i `FREQUENCY`."""
    terms = [(-1) ** (k // 2) * c * FREQUENCY**k for k, c in enumerate(reversed(polynomial))]
    return sp.Add(*terms[::2]), sp.Add(*terms[1::2])


def _squared_modulus(polynomial: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Return the squared modulus at iω as a polynomial in ω², with the coefficients in their brackets."""
    degree = len(polynomial) - 1
    squared = []
    for k, c in enumerate(polynomial):
        reach = range(1, min(k, degree - k) + 1)
        squared.append(c**2 + sp.Add(*(2 * (-1) ** j * polynomial[k - j] * polynomial[k + j] for j in reach)))
    return squared


def _short(formula: sp.Expr) -> sp.Expr:
    return min(simplify(formula, [FREQUENCY]), formula, key=size)


def _half_sum(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """Return (a + b)/2, over the denominator that the two share."""
    below = sp.denom(a) if sp.denom(a) == sp.denom(b) else sp.S.One
    total = a * below + b * below
    return multiplied(sp.S.Half, total, 1 / below)


def _without_common_factors(a: sp.Expr, b: sp.Expr, facts: Facts) -> tuple[sp.Expr, sp.Expr]:
    """Return both divided by the positive factors that they share."""
    shared = set(factors(a)[1]) & set(factors(b)[1])
    common = sp.Mul(*(base**power for base, power in shared if facts.sign(base) == 1 or power % 2 == 0))
    return _short(a / common), _short(b / common)
