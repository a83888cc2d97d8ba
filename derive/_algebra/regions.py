"""Regions that polynomial inequalities describe, and the signs that are evident on them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from derive._algebra.ring import Polynomial, factor_polynomial
from derive._algebra.sign_sets import (
    ANY,
    NEGATIVE,
    POSITIVE,
    ZERO,
    Signs,
    added,
    is_open,
    or_zero,
    raised,
    sign_of,
    times,
)


class Inequality(NamedTuple):
    """The product of the factors is positive, or non-negative if it is not strict."""

    factors: tuple[Polynomial, ...]
    strict: bool
    depth: int = 0  # 1 if a substitution gave rise to it, and 2 if one of those did


@dataclass(frozen=True)
class Region:
    """The points at which each generator of a ring has one of its signs, and the facts hold."""

    generators: tuple[Signs, ...]
    facts: tuple[Inequality, ...]

    def evident(self, polynomial: Polynomial) -> Signs:
        """Return the signs that its terms show, or a fact about this very polynomial."""
        signs = _termwise(polynomial, self.generators)
        if len(signs) == 1:
            return signs
        for factors, strict, _ in self.facts:
            if len(factors) > 1:
                continue
            if factors[0] == polynomial:
                signs &= or_zero(POSITIVE, not strict)
            elif factors[0] == -polynomial:
                signs &= or_zero(NEGATIVE, not strict)
        return signs

    def factorwise(self, polynomial: Polynomial) -> Signs:
        """Return the signs that follow from what is evident of each factor."""
        number, powers = factor_polynomial(polynomial)
        signs = sign_of(number)
        for factor, power in powers:
            signs = times(signs, raised(self.evident(factor), int(power)))
        return signs

    def given(self, fact: Inequality) -> Region:
        """Return the part where a fact of irreducible factors holds. One on a generator sets its signs."""
        first, *others = fact.factors
        if others or len(first) > 1:
            return Region(self.generators, (*self.facts, fact))
        index = [n > 0 for n in first.degrees()].index(True)
        generators = list(self.generators)
        generators[index] &= or_zero(sign_of(first.leading_coefficient()), not fact.strict)
        return Region(tuple(generators), self.facts)


def region_of(generators: tuple[Signs, ...], facts: Iterable[Inequality]) -> Region | None:
    """Return the region with each fact factored, less its factors of known sign; None if it is empty."""
    region = Region(generators, ())
    for fact in sorted(facts, key=lambda fact: sum(map(len, fact.factors))):
        region, decided, undecided = _sort_factors(region, fact)
        sign = min(decided - ZERO, default=0)
        if 0 in decided and not fact.strict:  # where a decided factor vanishes, the others may have any sign
            continue
        if undecided and sign:
            region = region.given(fact._replace(factors=(sign * undecided[0], *undecided[1:])))
        elif sign < 0 or (fact.strict and sign == 0):
            return None
    return region


def _sort_factors(region: Region, fact: Inequality) -> tuple[Region, Signs, list[Polynomial]]:
    """Return the signs of the product of the factors that cannot change sign, and the other factors.

    Before them comes the region, narrowed by the knowledge that no factor of a strict fact vanishes.
    """
    decided, undecided = POSITIVE, []
    for polynomial in fact.factors:
        number, powers = factor_polynomial(polynomial)
        decided = times(decided, sign_of(number))
        for factor, power in powers:
            signs = region.evident(factor)
            if is_open(signs) and power % 2:
                undecided.append(factor)
                continue
            decided = times(decided, raised(signs, int(power)))
            if fact.strict and len(signs) == 2 and 0 in signs:
                region = region.given(Inequality((factor * min(signs - ZERO),), True))
    return region, decided, undecided


def _termwise(polynomial: Polynomial, generators: Sequence[Signs]) -> Signs:
    """Return the signs of a polynomial that follow from those of its terms."""
    gains = [c > 0 for c in polynomial.coeffs()]
    if not gains:
        return ZERO
    unsure = {i: generators[i] for i, n in enumerate(polynomial.degrees()) if n > 0}
    unsure = {i: signs for i, signs in unsure.items() if signs != POSITIVE}
    if len(set(gains)) == 2 and -1 not in frozenset().union(*unsure.values()):
        return ANY
    if not unsure:
        return POSITIVE if gains[0] else NEGATIVE
    return added(_signs_of_terms(polynomial, gains, unsure))


def _signs_of_terms(polynomial: Polynomial, gains: list[bool], unsure: dict[int, Signs]) -> list[Signs]:
    """Return the signs of each kind of term, given those of the generators that are not plainly positive."""
    kinds = set()  # only the parity of a power matters, so there are few
    for is_gain, powers in zip(gains, polynomial.monoms(), strict=True):
        kinds.add((is_gain, tuple((i, int(powers[i] % 2)) for i in unsure if powers[i])))
    terms = []
    for is_gain, parities in kinds:
        signs = POSITIVE if is_gain else NEGATIVE
        for i, parity in parities:
            signs = times(signs, raised(unsure[i], 2 + parity))
        terms.append(signs)
    return terms
