"""Power spectra, as real formulas: cofactors above the line, and the determinant's modulus below."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import sympy as sp

from derive._algebra.rational import (
    cancel,
    coefficients,
    factors,
    multiplied,
    numerator_denominator,
    term_count,
)
from derive._algebra.signs import POSITIVE, evident
from derive._algebra.simplify import simplify_surd
from derive._algebra.surds import square_roots
from derive._limits import Effort, Refusal, Shown
from derive._syntax.size import size
from derive._theory.closed_forms import rounded
from derive._theory.named_formulas import NamedFormulas
from derive._theory.transfer_function import Coefficients, SquaredGain, TransferFunction
from derive._theory.transfer_function.delayed_feedback import DelayedFeedback, delayed_feedback
from derive._theory.transfer_function.factored import (
    Factor,
    Term,
    in_phase,
    is_polynomial,
    real_and_imaginary,
    squared_modulus,
)
from derive._theory.transfer_function.squared_gain import U, squared_gain

_TOO_LONG = "A spectrum is too long to be of use"
_SHRINKAGE = 4  # collecting like terms seldom shortens a numerator more than this many times

_Exponents = dict[Factor, int]
"""Factors with their exponents, which are negative in a denominator."""


@dataclass(frozen=True)
class PowerSpectrum:
    """scale · Σ coefficient · wave, times the squared gain of `poles`.

    A wave is a power of ω, times a sinusoid if there is a delay. The highest power comes last.
    """

    scale: sp.Expr
    waves: tuple[tuple[sp.Expr, sp.Expr], ...]  # each after its coefficient; none if the spectrum is zero
    poles: TransferFunction  # 1 over the denominator
    omega: sp.Symbol

    def formula(self) -> sp.Expr:
        above = sp.Add(*(multiplied(coefficient, wave) for coefficient, wave in self.waves))
        below = [squared_modulus(factor, self.omega) ** n for factor, n in self.poles.factors]
        return multiplied(self.scale, above, *below)

    @property
    def _has_ripples(self) -> bool:
        return any(wave.has(sp.sin, sp.cos) for _, wave in self.waves)

    def in_stand_ins(self, stand_ins: Coefficients) -> PowerSpectrum:
        """Return the spectrum with a stand-in for each long coefficient."""
        # A polynomial that is nowhere negative has positive coefficients at both its ends.
        positive = () if self._has_ripples else (0, len(self.waves) - 1)
        waves = tuple(
            (stand_ins.stand_in(coefficient, f"n_{k}", k in positive), wave)
            for k, (coefficient, wave) in enumerate(self.waves)
        )
        if len(waves) > 1:
            stand_ins.abbreviate_early(sp.Add(*(coefficient for coefficient, _ in waves)))
        poles = stand_ins.in_stand_ins(self.poles)
        scale = self.scale if size(self.scale) <= Shown.LINE else stand_ins.stand_in(self.scale, "g")
        return PowerSpectrum(scale, waves, poles, self.omega)

    def in_floats(self) -> PowerSpectrum:
        """Return a spectrum at the default values with its exact numbers rounded."""
        waves = tuple((rounded(coefficient), wave) for coefficient, wave in self.waves)
        return replace(self, scale=rounded(self.scale), waves=waves, poles=self.poles.mapped(rounded))

    def delayed_feedback(self) -> DelayedFeedback | None:
        """Return the constants of one equation with one delay, if this is its response to white noise."""
        return delayed_feedback(self.poles) if [wave for _, wave in self.waves] == [1] else None

    def as_squared_gain(self) -> SquaredGain | None:
        """Return the spectrum as a function of u = ω²; None if it is zero or is not rational."""
        if not self.waves or self._has_ripples or not self.poles.is_rational:
            return None
        above = sp.Add(*(coefficient * wave for coefficient, wave in self.waves))
        return SquaredGain(((above.xreplace({self.omega: sp.sqrt(U)}), 1), *squared_gain(self.poles).factors))


def power_spectrum(
    names: NamedFormulas, responses: Sequence[TransferFunction], diffusion: sp.Matrix, omega: sp.Symbol
) -> PowerSpectrum:
    """Return Σ D_ij R_i conj(R_j), where R_i is the response to the white noise in channel i.

    Raise TooLarge if the formula is.
    """
    point, noisy = names.point, _noisy(responses, diffusion)
    exponents = _common_denominator(list(noisy.values()))
    above = _numerator(noisy, exponents, diffusion, omega)
    if point.symbolic:
        Refusal.RESULT.require(size(above) / _SHRINKAGE, _TOO_LONG)
    above, exponents = _in_lowest_terms(above, exponents, omega)
    by_wave = _by_wave(above, omega)
    if point.symbolic:
        Refusal.RESULT.require(size(sp.Tuple(*by_wave.values())), _TOO_LONG)
    scale = simplify_surd(_shared_factor(list(by_wave.values()))) if by_wave else sp.S.Zero
    waves = tuple(
        (simplify_surd(cancel(c / scale), effort="thorough"), wave)
        for wave, c in by_wave.items()
        if not names.vanishes(c)
    )
    return PowerSpectrum(scale, waves, TransferFunction(sp.S.One, tuple(exponents.items())), omega)


def _noisy(responses: Sequence[TransferFunction], diffusion: sp.Matrix) -> dict[int, TransferFunction]:
    return {
        i: response for i, response in enumerate(responses) if not response.is_zero and diffusion[i, i] != 0
    }


def spectrum_by_channels(
    responses: Sequence[TransferFunction], diffusion: sp.Matrix, stand_ins: Coefficients, omega: sp.Symbol
) -> sp.Expr:
    """Return the same sum as `power_spectrum` term by term, in stand-ins and with nothing multiplied out.

    In a cascade each term is the noise of one stage, times the squared gain of the stages after it.
    """
    named = {i: stand_ins.in_stand_ins(response) for i, response in _noisy(responses, diffusion).items()}
    pairs = [(i, j) for i, j in combinations_with_replacement(named, 2) if diffusion[i, j] != 0]
    shared = {pair: _least_exponents([named[i] for i in pair]) for pair in pairs}
    common = _least_exponents([TransferFunction(sp.S.One, tuple(own.items())) for own in shared.values()])
    common = {factor: n for factor, n in common.items() if all(factor in own for own in shared.values())}
    terms = []
    for (i, j), own in shared.items():
        (a, b), (c, d) = (
            real_and_imaginary(_over_denominator(replace(named[k], constant=sp.S.One), own), omega, False)
            for k in (i, j)
        )
        moduli = [squared_modulus(factor, omega) ** (n - common.get(factor, 0)) for factor, n in own.items()]
        weight = multiplied(1 if i == j else 2, diffusion[i, j], named[i].constant, named[j].constant)
        terms.append(multiplied(weight, 1 if i == j else a * c + b * d, *moduli))
    return multiplied(sp.Add(*terms), *(squared_modulus(factor, omega) ** n for factor, n in common.items()))


def _least_exponents(functions: Sequence[TransferFunction]) -> _Exponents:
    """Return the least exponent that each factor has in any of the functions, where that is not 0."""
    exponents = [dict(function.factors) for function in functions]
    least = {factor: min(own.get(factor, 0) for own in exponents) for first in exponents for factor in first}
    return {factor: n for factor, n in least.items() if n}


def _common_denominator(responses: Sequence[TransferFunction]) -> _Exponents:
    exponents: _Exponents = {}
    for response in responses:
        for factor, n in response.denominator:
            exponents[factor] = min(-n, exponents.get(factor, 0))
    return exponents


def _numerator(
    responses: dict[int, TransferFunction], exponents: _Exponents, diffusion: sp.Matrix, omega: sp.Symbol
) -> sp.Expr:
    """Return the spectrum times the squared modulus of the common denominator."""
    numerators = {i: _over_denominator(response, exponents) for i, response in responses.items()}
    terms = []
    for i, j in combinations_with_replacement(numerators, 2):
        if diffusion[i, j] != 0:
            count = 1 if i == j else 2  # the pair j, i gives the conjugate
            terms.append(count * diffusion[i, j] * in_phase(numerators[i], numerators[j], omega))
    return sp.Add(*terms)


def _over_denominator(response: TransferFunction, exponents: _Exponents) -> Factor:
    """Return the numerator of the response over the common denominator, multiplied out."""
    powers = {factor: -n for factor, n in exponents.items()}
    for factor, n in response.factors:
        powers[factor] = powers.get(factor, 0) + n
    product: Factor = (Term(response.constant, 0, response.delay),)
    for factor, n in powers.items():
        for _ in range(n):
            product = _product(product, factor)
    return product


def _product(first: Factor, second: Factor) -> Factor:
    collected: dict[tuple[int, sp.Expr], sp.Expr] = {}
    for a in first:
        for b in second:
            key = (a.power + b.power, a.lag + b.lag)
            collected[key] = collected.get(key, 0) + a.coefficient * b.coefficient
    return tuple(Term(coefficient, power, lag) for (power, lag), coefficient in collected.items())


def _in_lowest_terms(above: sp.Expr, exponents: _Exponents, omega: sp.Symbol) -> tuple[sp.Expr, _Exponents]:
    """Return the numerator and the denominator without the poles that the noise does not excite."""
    remaining = {}
    for factor, n in exponents.items():
        while n and above != 0 and is_polynomial(factor):
            top, bottom = numerator_denominator(above / squared_modulus(factor, omega))
            if bottom.has(omega):
                break
            above, n = top / bottom, n + 1
        if n:
            remaining[factor] = n
    return above, remaining


def _by_wave(above: sp.Expr, omega: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """Return the coefficient of each function of the frequency, the highest power last."""
    ripples = sorted((part for part in above.atoms(sp.sin, sp.cos) if part.has(omega)), key=str)
    stand_ins = [sp.Dummy() for _ in ripples]
    by_powers = coefficients(above.xreplace(dict(zip(ripples, stand_ins, strict=True))), [omega, *stand_ins])
    assert by_powers is not None
    order = sorted(by_powers, key=lambda powers: (powers[0], -sum(powers), powers))
    return {sp.Mul(*map(sp.Pow, [omega, *ripples], powers)): by_powers[powers] for powers in order}


def _shared_factor(row: Sequence[sp.Expr]) -> sp.Expr:
    """Return the last coefficient without any bracket that the others would have to be divided by."""
    shared = row[-1]
    if len(row) == 1 or any(term_count(c) > Effort.MANY_TERMS or square_roots(c) for c in row):
        return shared
    exponents = [dict(factors(c)[1]) for c in row]
    for base, n in exponents[-1].items():
        if n > 0 and base.is_Add and evident(base) == POSITIVE:
            shared /= base ** (n - min(own.get(base, 0) for own in exponents))
    return shared
