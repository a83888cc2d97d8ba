"""Long rates with their structure kept: binding polynomials, and King–Altman sums by their ligands.

`tidy` compares many ways to bracket a short formula. Here one greedy pass brackets thousands of terms.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import sympy as sp

from derive._algebra.rational import factors, in_ring, multiplied
from derive._algebra.ring import Polynomial, Ring, factor_polynomial
from derive._errors import DivisionByZero, TooLarge
from derive._limits import Effort, Refusal

_TRIED = 4  # of the commonest generators, at each split of a King–Altman sum


def nested(formula: sp.Expr) -> sp.Expr:
    """Return the formula as one quotient, with shared factors taken out of groups of its terms."""
    return next(iter(structured_forms(formula, ())), formula)


def structured_forms(formula: sp.Expr, ligands: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """Return a rational formula in brackets; none if it is not rational, or has too many terms.

    With ligands, there is also the form in which each sum starts with 1, as (1 + S/K)⁴ + L (1 + S/J)⁴ does.
    """
    try:
        ring, fraction = in_ring(formula)
    except (TooLarge, DivisionByZero):
        return []
    if not fraction or not ring.is_free or not Refusal.TERMS.allows(len(fraction)):
        return []
    number, powers = factors(formula)
    choices = [(), tuple(ligands)] if len(fraction) <= Effort.SOME_TERMS else [()]
    return [
        multiplied(number, *(part**n for base, n in powers for part in _factor_in_brackets(base, choice)))
        for choice in dict.fromkeys(choices)
    ]


@lru_cache(maxsize=256)  # the forms of an enzyme share their denominator
def _factor_in_brackets(polynomial: sp.Expr, ligands: tuple[sp.Symbol, ...]) -> tuple[sp.Expr, ...]:
    ring, fraction = in_ring(polynomial)
    places = [place for place, generator in enumerate(ring.generators) if generator in ligands]
    return _Nesting(ring, places).factor(fraction.numerator)


class _Nesting:
    """Writes the polynomials of a ring. Each sum is divided by what its terms without `ligands` share."""

    def __init__(self, ring: Ring, ligands: Sequence[int]) -> None:
        self._ring = ring
        self._ligands = ligands  # their places among the generators
        self._sums: dict[str, sp.Expr] = {}  # by the text of the polynomial, which has no hash

    def factor(self, irreducible: Polynomial) -> tuple[sp.Expr, sp.Expr]:
        """Return its unit, and the sum that multiplies the unit."""
        unit, key = self._unit(irreducible), str(irreducible)
        if key not in self._sums:
            self._sums[key] = sp.Add(*self._terms(irreducible, unit))
        return self._ring.formula(unit), self._sums[key]

    def _product(self, polynomial: Polynomial) -> sp.Expr:
        number, powers = factor_polynomial(polynomial)
        return multiplied(int(number), *(part ** int(n) for base, n in powers for part in self.factor(base)))

    def _unit(self, polynomial: Polynomial) -> Polynomial:
        """Return the monomial by which a sum is divided."""
        free = polynomial.subs(dict.fromkeys(self._ligands, 0))
        if free.is_zero() or free == polynomial:
            return polynomial**0
        shared = free.term_content()
        return shared / shared.leading_coefficient()

    def _terms(self, polynomial: Polynomial, unit: Polynomial) -> list[sp.Expr]:
        if len(polynomial) == 1:
            return [self._ring.formula(polynomial)]
        below = self._ring.formula(unit)
        terms = []
        for part in self._split(polynomial, unit):
            terms += [multiplied(term, 1 / below) for term in sp.Add.make_args(self._product(part))]
        return terms

    def _split(self, polynomial: Polynomial, unit: Polynomial) -> tuple[Polynomial, Polynomial]:
        """Return the terms without some generator and those with it, for one that leaves little to write.

        That is the commonest, unless the polynomial is short enough to factor the parts for several.
        """
        free = polynomial.subs(dict.fromkeys(self._ligands, 0))
        if len(free) == 1:  # as in 1 + K₁ S (1 + K₂ S)
            return free, polynomial - free
        counts = [sum(map(bool, powers)) for powers in zip(*polynomial.monoms(), strict=True)]
        places = sorted((i for i, count in enumerate(counts) if count), key=lambda i: -counts[i])
        if not 2 < len(polynomial) <= Effort.SOME_TERMS:
            places = places[:1]
        elif (
            max(polynomial.degrees()) == 1
        ):  # it holds no power of a sum, which a rare generator may set apart
            places = places[:_TRIED]
        rests = [polynomial.subs({place: 0}) for place in places]
        if len(rests) > 1:
            rests.sort(key=lambda rest: self._size(rest, unit) + self._size(polynomial - rest, unit))
        return rests[0], polynomial - rests[0]

    def _size(self, polynomial: Polynomial, unit: Polynomial) -> int:
        """Return about how many names it takes to write polynomial/unit, with each factor multiplied out."""
        outside = polynomial**0
        length = 0
        for base, power in factor_polynomial(polynomial)[1]:
            own_unit = base if len(base) == 1 else self._unit(base)
            outside *= own_unit**power
            divisor = own_unit.degrees()
            length += sum(_quotient_size(powers, divisor) for powers in base.monoms())
        return length + _quotient_size(outside.degrees(), unit.degrees())


def _quotient_size(above: Sequence[int], below: Sequence[int]) -> int:
    """Return the length of a quotient of two monomials with these exponents."""
    return sum(min(abs(int(a - b)), 2) for a, b in zip(above, below, strict=True) if a != b)
