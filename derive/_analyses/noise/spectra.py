"""Power spectra, as real formulas: cofactors above the line, and the determinant's modulus below."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import sympy as sp

from derive._algebra.rational import cancel, coefficients, factors, multiplied, numerator_denominator
from derive._algebra.roots import square_roots
from derive._algebra.signs import POSITIVE, evident
from derive._analyses.transfer.effort import MANY, plainest, terms_in
from derive._analyses.transfer.names import Names
from derive._analyses.transfer.ratio import Factor, Ratio, Term, in_phase, squared_modulus
from derive._analyses.transfer.rest import Rest, too_long
from derive._analyses.transfer.shape import Power, U, power_of
from derive._syntax.size import size

_LONGEST_LEAD = 20
_LONGEST = 2500  # names and numbers above the line


@dataclass(frozen=True)
class Spectrum:
    """Σ coefficient · wave, times the squared gain of `poles`. A wave is ω^k, or that times a sinusoid."""

    above: tuple[tuple[sp.Expr, sp.Expr], ...]
    poles: Ratio
    omega: sp.Symbol

    def formula(self) -> sp.Expr:
        below = (squared_modulus(factor, self.omega, False) ** n for factor, n in self.poles.factors)
        return multiplied(self.poles.constant, sp.Add(*(multiplied(*pair) for pair in self.above)), *below)

    def named(self, names: Names) -> Spectrum:
        """In stand-ins. A rational spectrum is positive at both ends of the frequencies."""
        ends = (0, len(self.above) - 1) if self.power_above() is not None else ()
        above = tuple(
            (names.of(c, f"n_{k}", 1 if k in ends else None), wave) for k, (c, wave) in enumerate(self.above)
        )
        names.crowd(sp.Add(*(c for c, _ in above)) if len(above) > 1 else sp.S.One)
        poles = names.in_ratio(replace(self.poles, constant=sp.S.One))
        lead = self.poles.constant
        return replace(
            self,
            above=above,
            poles=replace(poles, constant=lead if size(lead) <= _LONGEST_LEAD else names.of(lead, "g")),
        )

    def power_above(self) -> sp.Expr | None:
        """As a polynomial in u = ω²."""
        if any(wave.has(sp.sin, sp.cos) for _, wave in self.above):
            return None
        return sp.Add(*(c * wave for c, wave in self.above)).xreplace({self.omega: sp.sqrt(U)})

    def power(self) -> Power | None:
        above = self.power_above()
        if above is None or not self.above or not self.poles.is_rational:
            return None
        power = Power(((above, 1), *power_of(self.poles).parts))
        return power if power.is_workable else None


def spectrum_of(rest: Rest, row: Sequence[Ratio], diffusion: sp.Matrix, omega: sp.Symbol) -> Spectrum:
    """Σ D_ij R_i conj(R_j), where R_i is the response to white noise in channel i."""
    used = [i for i, ratio in enumerate(row) if ratio.constant != 0 and diffusion[i, i] != 0]
    poles: dict[Factor, int] = {}
    for factor, n in (pair for i in used for pair in row[i].factors if pair[1] < 0):
        poles[factor] = min(n, poles.get(factor, 0))
    numerators = {i: _numerator(row[i], poles) for i in used}
    above = sp.Add(
        *(
            (2 - (i == j)) * diffusion[i, j] * in_phase(numerators[i], numerators[j], omega)
            for i, j in combinations_with_replacement(used, 2)
        )
    )
    if size(above) > 4 * _LONGEST and not rest.in_numbers:
        raise too_long(rest)
    above = _without_shared(above, poles, omega)
    waves = _by_wave(above, omega)
    if size(sp.Tuple(*(c for c, _ in waves))) > _LONGEST and not rest.in_numbers:
        raise too_long(rest)
    kept = tuple((factor, n) for factor, n in poles.items() if n)
    lead = plainest(_shared_factor([c for c, _ in waves])) if waves else sp.S.Zero
    scaled = tuple((plainest(cancel(c / lead)), wave) for c, wave in waves if not rest.vanishes(c))
    return Spectrum(scaled, Ratio(lead, kept), omega)


def _shared_factor(row: Sequence[sp.Expr]) -> sp.Expr:
    """The last coefficient, less any bracket of it that the others would have to be divided by."""
    lead = row[-1]
    if len(row) == 1 or any(terms_in(c) > MANY or square_roots(c) for c in row):
        return lead
    brackets = ((base, n) for base, n in factors(lead)[1] if base.is_Add and evident(base) == POSITIVE)
    shared = [dict(factors(c)[1]) for c in row]
    return lead / sp.Mul(*(b ** (n - min(own.get(b, 0) for own in shared)) for b, n in brackets if n > 0))


def _numerator(ratio: Ratio, poles: dict[Factor, int]) -> Factor:
    """Over the common denominator, multiplied out."""
    powers = {factor: -n for factor, n in poles.items()}
    for factor, n in ratio.factors:
        powers[factor] = powers.get(factor, 0) + n
    terms = {(0, ratio.delay): ratio.constant}
    for factor in (factor for factor, n in powers.items() for _ in range(n)):
        product: dict[tuple[int, sp.Expr], sp.Expr] = {}
        for (power, lag), c in terms.items():
            for term in factor:
                key = (power + term.power, lag + term.lag)
                product[key] = product.get(key, 0) + c * term.coefficient
        terms = product
    return tuple(Term(c, power, lag) for (power, lag), c in terms.items())


def _without_shared(above: sp.Expr, poles: dict[Factor, int], omega: sp.Symbol) -> sp.Expr:
    """Cancel the poles that the noise does not excite."""
    for factor in poles:
        while poles[factor] and above != 0 and not any(term.lag != 0 for term in factor):
            top, bottom = numerator_denominator(above / squared_modulus(factor, omega, False))
            if bottom.has(omega):
                break
            above, poles[factor] = top / bottom, poles[factor] + 1
    return above


def _by_wave(above: sp.Expr, omega: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]]:
    """The coefficient of each function of the frequency, the highest power last."""
    ripples = sorted((part for part in above.atoms(sp.sin, sp.cos) if part.has(omega)), key=str)
    stand_ins = [sp.Dummy() for _ in ripples]
    groups = coefficients(above.xreplace(dict(zip(ripples, stand_ins, strict=True))), [omega, *stand_ins])
    assert groups is not None
    order = sorted(groups, key=lambda powers: (powers[0], -sum(powers), powers))
    return [(groups[powers], sp.Mul(*map(sp.Pow, [omega, *ripples], powers))) for powers in order]
