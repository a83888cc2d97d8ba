"""Inverse Laplace and z transforms of rational functions, by partial fractions.

Each pole p contributes a mode exp(p t), or p^t in discrete time, times a polynomial in t if it is repeated.
The work is done on the factors, which are never multiplied out, so many poles cost little.
"""

from __future__ import annotations

import cmath
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import sympy as sp

from derive._algebra.rational import coefficient_list, factors, from_coefficients, multiplied

Monic = Sequence[sp.Expr]
"""The coefficients of 1, s, s², … in a polynomial. The last is 1."""


class PoleZeroForm(NamedTuple):
    """constant · Π polynomial^n, with n < 0 in the denominator. No two polynomials share a root."""

    constant: sp.Expr
    factors: Sequence[tuple[Monic, int]]

    def at(self, s: sp.Expr) -> sp.Expr:
        """Return the value at s, as a product."""
        values = [from_coefficients(monic, s) ** n for monic, n in self.factors]
        return multiplied(self.constant, *values)


class Mode(NamedTuple):
    """amplitude · envelope · shape. The amplitude is constant."""

    amplitude: sp.Expr
    envelope: sp.Expr  # exp(p t), or a power in discrete time
    shape: sp.Expr = sp.S.One  # a polynomial in t, a wave, or a single pulse

    @property
    def course(self) -> sp.Expr:
        """The function of time that the amplitude multiplies."""
        return self.envelope * self.shape


class WavePair(NamedTuple):
    """The poles centre ± i rate, whose modes are written with cos and sin.

    If `hyperbolic`, which is for continuous time only, they are centre ± rate, with cosh and sinh.
    """

    centre: sp.Expr
    rate: sp.Expr
    hyperbolic: bool = False


class SeparatePair(NamedTuple):
    """Two poles, or names for them, each with a mode of its own.

    The amplitudes are written in the poles, unless `half_gap` is given, which is (first - second)/2.
    """

    first: sp.Expr
    second: sp.Expr
    half_gap: sp.Expr | None = None


PairChoice = Callable[[Monic], WavePair | SeparatePair]
"""Says how the roots of a quadratic are written. That depends on signs and names, which the caller has."""

Shorten = Callable[[sp.Expr], sp.Expr]
"""Simplifies an amplitude; for a pair of poles, each of its parts apart from the rate or the half gap."""


def pole_zero_form(formula: sp.Expr, s: sp.Symbol) -> PoleZeroForm:
    """Return a rational function of s in monic irreducible factors. A product is taken factor by factor."""
    constant: list[sp.Expr] = []
    powers: Counter[sp.Expr] = Counter()
    for part in sp.Mul.make_args(formula):
        number, irreducible = factors(part) if part.has(s) else (part, ())
        constant.append(number)
        powers.update(dict(irreducible))
    monics = []
    for base, n in powers.items():
        rising = coefficient_list(base, s) if base.has(s) else [base]
        assert rising, f"{formula} is not rational in {s}"
        constant.append(rising[-1] ** n)
        if len(rising) > 1 and n != 0:
            monics.append((tuple(c / rising[-1] for c in rising), n))
    return PoleZeroForm(sp.Mul(*constant), monics)


def _unchanged(amplitude: sp.Expr) -> sp.Expr:
    return amplitude


def inverse_laplace(
    transform: PoleZeroForm, t: sp.Symbol, pair: PairChoice, shorten: Shorten = _unchanged
) -> list[Mode] | None:
    """Return the modes for t > 0, in the order of the factors. A polynomial part, an impulse, is left out.

    Returns None if a factor of the denominator is of degree above 2, or is a repeated quadratic.
    """
    return _inverse(transform, _Time(t, discrete=False), pair, shorten)


def inverse_z(
    transform: PoleZeroForm, t: sp.Symbol, pair: PairChoice, first: int = 1, shorten: Shorten = _unchanged
) -> list[Mode] | None:
    """Return the modes for t >= `first`, as `inverse_laplace` does, with p^(t - first) for 1/(z - p).

    With `first` = 1 the transform is Σ x[t] z^-t, and with 0 it is that sum divided by z.
    """
    return _inverse(transform, _Time(t, discrete=True, first=first), pair, shorten)


class _Time(NamedTuple):
    t: sp.Symbol
    discrete: bool
    first: int = 0

    def mode(self, amplitude: sp.Expr, pole: sp.Expr, order: int = 0) -> Mode:
        """Return the inverse of amplitude/(s - pole)^(order + 1)."""
        if not self.discrete:
            # The sign is taken out first, which keeps a bracket whole: exp(-(a + b) t).
            return Mode(amplitude, sp.exp(-(-pole * self.t)), self.t**order / sp.factorial(order))
        if pole == 0:
            return Mode(amplitude, sp.S.One, sp.Piecewise((1, sp.Eq(self.t, self.first + order)), (0, True)))
        steps = self.t - self.first
        binomial = sp.Mul(*((steps - k) / (k + 1) for k in range(order)))
        return Mode(amplitude, pole ** (steps - order), binomial)


def _inverse(transform: PoleZeroForm, time: _Time, pair: PairChoice, shorten: Shorten) -> list[Mode] | None:
    modes: list[Mode] = []
    for place, (monic, n) in enumerate(transform.factors):
        if n > 0:
            continue
        others = [*transform.factors[:place], *transform.factors[place + 1 :]]
        cofactor = PoleZeroForm(transform.constant, others)
        degree = len(monic) - 1
        if degree == 1:
            for mode in _modes_of_pole(cofactor, -monic[0], -n, time):
                modes.append(mode._replace(amplitude=shorten(mode.amplitude)))
        elif degree == 2 and n == -1:
            modes += _modes_of_pair(cofactor, monic, pair(monic), time, shorten)
        else:
            return None
    return modes


def _modes_of_pole(cofactor: PoleZeroForm, pole: sp.Expr, multiplicity: int, time: _Time) -> list[Mode]:
    """Invert cofactor/(s - pole)^multiplicity at the pole, from the cofactor's Taylor series there."""
    if multiplicity == 1:
        return [time.mode(cofactor.at(pole), pole)]
    s = sp.Dummy("s")
    derivative = cofactor.at(s)
    modes = []
    for k in range(multiplicity):
        if k > 0:
            derivative = derivative.diff(s)
        modes.append(time.mode(derivative.xreplace({s: pole}) / sp.factorial(k), pole, multiplicity - 1 - k))
    return modes


def _modes_of_pair(
    cofactor: PoleZeroForm, quadratic: Monic, poles: WavePair | SeparatePair, time: _Time, shorten: Shorten
) -> list[Mode]:
    """Invert cofactor/quadratic at its two poles. There the cofactor is level + slope (s - centre)."""
    if isinstance(poles, SeparatePair) and poles.half_gap is None:
        orders = [(poles.first, poles.second), (poles.second, poles.first)]
        return [time.mode(shorten(cofactor.at(pole) / (pole - other)), pole) for pole, other in orders]
    product, damping, _ = quadratic
    constant, slope = _remainder(cofactor, product, damping)
    level, slope = shorten(constant - slope * damping / 2), shorten(slope)
    if isinstance(poles, SeparatePair):
        odd = level / poles.half_gap
        first, second = multiplied(sp.S.Half, slope + odd), multiplied(sp.S.Half, slope - odd)
        return [time.mode(first, poles.first), time.mode(second, poles.second)]
    if time.discrete:
        steps = time.t - time.first
        envelope, angle = shorten(product) ** (steps / 2), sp.atan2(poles.rate, poles.centre) * steps
    else:
        envelope, angle = sp.exp(poles.centre * time.t), poles.rate * time.t
    cosine, sine = (sp.cosh, sp.sinh) if poles.hyperbolic else (sp.cos, sp.sin)
    return [Mode(slope, envelope, cosine(angle)), Mode(level / poles.rate, envelope, sine(angle))]


def _remainder(form: PoleZeroForm, product: sp.Expr, damping: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Return a and b with form = a + b s wherever s² + damping·s + product = 0."""
    constant, slope = form.constant, sp.S.Zero
    for monic, n in form.factors:
        a = b = sp.S.Zero
        for c in reversed(monic):  # Horner's rule, with s² replaced at each step
            a, b = c - b * product, a - b * damping
        if n < 0:  # 1/(a + b s) is its conjugate over its norm
            norm = a**2 - a * b * damping + b**2 * product
            a, b = (a - b * damping) / norm, -b / norm
        for _ in range(abs(n)):
            square = slope * b
            constant, slope = constant * a - square * product, constant * b + slope * a - square * damping
    return constant, slope


def numerical_inverse(residues: Iterable[tuple[complex, complex]], t: sp.Symbol, discrete: bool) -> sp.Expr:
    """Return the sum of the modes of (pole, residue) pairs, with each conjugate pair as one oscillation.

    The poles are simple. In discrete time none is 0, and the sum holds for t >= 1.
    """
    terms = []
    for pole, residue in residues:
        rate, weight = (cmath.log(pole), residue / pole) if discrete else (pole, residue)
        if pole.imag > 0:
            wave = 2 * abs(weight) * sp.cos(rate.imag * t + cmath.phase(weight))
            terms.append(sp.exp(rate.real * t) * wave)
        elif pole.imag == 0:
            terms.append(weight.real * (sp.Float(pole.real) ** t if discrete else sp.exp(rate.real * t)))
    return sp.Add(*terms)
