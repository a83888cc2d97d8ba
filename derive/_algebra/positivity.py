"""The sign of a polynomial on a region that polynomial inequalities describe.

A fact that is linear in a symbol is built into it, as b = d + s builds in b > d, until all the terms of
each factor have one sign. The search is bounded by a count of terms, and proves nothing if that runs out.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from math import prod
from typing import NamedTuple

import flint

from derive._algebra.regions import Inequality, Region, region_of
from derive._algebra.ring import Polynomial, factor_polynomial
from derive._algebra.sign_sets import (
    ANY,
    NEGATIVE,
    POSITIVE,
    ZERO,
    Signs,
    is_open,
    or_zero,
    raised,
    sign_of,
    times,
)
from derive._limits import Effort

_STEP_COST = 200  # the least that one substitution counts for, in terms
_TRIAL_POINTS = 48  # six at each of eight spreads around 1
_NO_SIGN: Signs = frozenset()  # that of any polynomial on an empty region


def signs_on(polynomial: Polynomial, generators: Sequence[Signs], facts: Iterable[Inequality]) -> Signs:
    """Return the signs that remain possible, given those of the generators and the facts."""
    region = region_of(tuple(generators), _worth_using(facts, polynomial))
    if region is None or (is_open(region.evident(polynomial)) and _is_seen_both_ways(polynomial, region)):
        return ANY
    return _Proof().signs(polynomial, region) or ANY


def _worth_using(facts: Iterable[Inequality], polynomial: Polynomial) -> list[Inequality]:
    """Return the facts without the long ones, which are dear to factor and seldom tell of a shorter formula.

    That only widens the region, so whatever is proved there still holds.
    """
    most = max(Effort.MANY_TERMS, len(polynomial))
    return [fact for fact in facts if sum(map(len, fact.factors)) <= most]


@lru_cache(maxsize=64)
def trial_points(generators: tuple[Signs, ...]) -> tuple[tuple[flint.fmpq, ...], ...]:
    """Return seeded rational points with these signs, spread over more and more powers of 2."""
    draw = random.Random(0)

    def number(signs: Signs, spread: int) -> flint.fmpq:
        sign = draw.choice(sorted(signs - ZERO) or [0])
        return flint.fmpq(sign * draw.randint(16, 31), 23) * flint.fmpq(2) ** draw.randint(-spread, spread)

    return tuple(
        tuple(number(signs, 1 + trial // 6) for signs in generators) for trial in range(_TRIAL_POINTS)
    )


def _is_seen_both_ways(polynomial: Polynomial, region: Region) -> bool:
    """Return whether points of the region show both signs, which spares a search that must fail."""
    exact = flint.fmpq_mpoly(polynomial)
    seen = _NO_SIGN
    bounds = [[flint.fmpq_mpoly(factor) for factor in fact.factors] for fact in region.facts]
    for point in trial_points(region.generators):
        if all(prod(factor(*point) for factor in bound) > 0 for bound in bounds):
            seen |= sign_of(exact(*point))
            if is_open(seen):
                return True
    return False


class _Bound(NamedTuple):
    """A fact, solved for one generator: that lies above edge/below if `side` is 1, and below it if -1."""

    fact: Inequality
    generator: int  # its index in the ring
    edge: Polynomial
    below: Polynomial  # positive
    side: int


class _Substitution(NamedTuple):
    """A polynomial and a region in which a free slack has taken the place of a bounded generator."""

    polynomial: Polynomial
    region: Region | None  # None if it is empty
    lacks_edge: bool  # a part of the old region's boundary is left out, where the polynomial may vanish


class _Proof:
    """One search for a sign, with the terms that it may still spend."""

    def __init__(self) -> None:
        self._allowance = Effort.PROOF

    def signs(self, polynomial: Polynomial, region: Region) -> Signs:
        signs = region.evident(polynomial)
        if len(signs) <= 1 or len(polynomial) > Effort.PROOF:
            return signs
        number, powers = factor_polynomial(polynomial)
        product = sign_of(number)
        for factor, power in sorted(powers, key=lambda pair: len(pair[0])):
            product = times(product, raised(self._of_irreducible(factor, region), int(power)))
            if product == ANY:
                break
        signs &= product
        return signs & self._by_cases(polynomial, region) if len(signs) > 1 else signs

    def _by_cases(self, polynomial: Polynomial, region: Region) -> Signs:
        """Return the signs in the two cases in which a product is positive, by that of its first factor."""
        fact = next((fact for fact in region.facts if len(fact.factors) > 1 and fact.strict), None)
        if fact is None or self._allowance <= 0:
            return ANY
        self._allowance -= _STEP_COST
        signs = _NO_SIGN
        for sign in (1, -1):
            first = Inequality((sign * fact.factors[0],), True)
            case = region_of(region.generators, [first, *region.facts])
            if case is not None:
                signs |= self.signs(polynomial, case)
            if signs == ANY:
                break
        return signs

    def _of_irreducible(self, factor: Polynomial, region: Region) -> Signs:
        signs = region.evident(factor)
        if is_open(signs):
            signs &= _of_univariate(factor, region) & _of_quadratic(factor, region)
        if len(signs) <= 1:
            return signs
        for moved, inside, lacks_edge in self._substitutions(factor, region):
            signs &= or_zero(_NO_SIGN if inside is None else self.signs(moved, inside), lacks_edge)
            if len(signs) <= 1:
                break
        return signs

    def _substitutions(self, factor: Polynomial, region: Region) -> Iterator[_Substitution]:
        """Yield the factor with each bound built in, the most promising first, while the allowance lasts."""
        degrees = factor.degrees()

        def cost(bound: _Bound) -> tuple[int, bool, int, int]:
            growth = len(bound.below) * int(degrees[bound.generator])
            return bound.fact.depth, is_open(region.evident(bound.edge)), growth, -bound.side

        for bound in sorted(_bounds(factor, region), key=cost):
            if self._allowance <= 0:
                return
            try:
                substitution = _built_in(factor, region, bound)
            except OverflowError:
                self._allowance = 0
                return
            self._allowance -= max(_STEP_COST, len(substitution.polynomial))
            yield substitution


def _bounds(factor: Polynomial, region: Region) -> Iterator[_Bound]:
    """Yield each fact solved for each generator of the factor in which it is linear, with a known sign."""
    degrees = factor.degrees()
    for fact in region.facts:
        if len(fact.factors) > 1 or fact.depth > 1:
            continue
        for index, degree in enumerate(fact.factors[0].degrees()):
            if degree == 1 and degrees[index] > 0:
                constant, coefficient = _by_powers(fact.factors[0], index)
                signs = region.factorwise(coefficient)
                if signs in (POSITIVE, NEGATIVE):
                    side = min(signs)
                    yield _Bound(fact, index, -side * constant, side * coefficient, side)


def _built_in(factor: Polynomial, region: Region, bound: _Bound) -> _Substitution:
    """Return the factor and the region with the generator written as above/below in a slack s.

    Raises OverflowError if that is too much work.
    """
    fact, index, edge, below, side = bound
    s, own = factor.context().gen(index), region.generators[index]
    others = [other for other in region.facts if other is not fact]
    slack, lacks_edge, depth = or_zero(POSITIVE, not fact.strict), False, fact.depth + 1
    implied = []  # what the generator's own sign says in the new terms
    if side > 0 or -1 in own:
        above = edge + side * s
        if not is_open(own):
            implied.append(Inequality((above * min(own - ZERO, default=0),), 0 not in own, depth))
    else:  # it lies between 0 and the edge, so it is the share s/(1 + s) of that, or 1/(1 + s)
        above, slack = (edge * s, own) if fact.strict else (edge, slack)
        below = below * (1 + s)
        lacks_edge = 0 in own and not fact.strict
        if lacks_edge:  # the other facts might leave nothing but the part that is left out
            others = []
        implied.append(Inequality((edge,), not lacks_edge, depth))
    moved = [
        other._replace(factors=tuple(at_quotient(part, index, above, below) for part in other.factors))
        for other in others
    ]
    generators = (*region.generators[:index], slack, *region.generators[index + 1 :])
    inside = region_of(generators, _worth_using([*moved, *implied], factor))
    return _Substitution(at_quotient(factor, index, above, below), inside, lacks_edge)


def _by_powers(polynomial: Polynomial, index: int) -> list[Polynomial]:
    """Return the coefficients of 1, x, x², … for the generator x at this index."""
    x, rising = polynomial.context().gen(index), []
    while not polynomial.is_zero():
        rising.append(polynomial.subs({index: 0}))
        polynomial = (polynomial - rising[-1]) / x
    return rising


def at_quotient(polynomial: Polynomial, index: int, above: Polynomial, below: Polynomial) -> Polynomial:
    """Return the polynomial at x = above/below, multiplied by a power of the positive `below`."""
    total, scale = 0 * above, above**0
    for coefficient in reversed(_by_powers(polynomial, index)):
        if max(len(total) * len(above), len(scale) * len(coefficient)) > Effort.PROOF * Effort.SOME_TERMS:
            raise OverflowError
        total, scale = total * above + coefficient * scale, scale * below
    return total


def _of_quadratic(factor: Polynomial, region: Region) -> Signs:
    """Return the sign of the leading coefficient, if it is a quadratic with no positive discriminant."""
    if len(factor) > Effort.SOME_TERMS:
        return ANY
    for index, degree in enumerate(factor.degrees()):
        if degree != 2:
            continue
        c, b, a = _by_powers(factor, index)
        leading = region.evident(a)
        if len(leading) == 1 and leading <= region.factorwise(c):
            discriminant = region.factorwise(b * b - 4 * a * c)
            if 1 not in discriminant:
                return leading | (discriminant & ZERO)
    return ANY


def _of_univariate(factor: Polynomial, region: Region) -> Signs:
    """Return the sign of a polynomial in one generator, as seen between its roots and those of the facts."""
    used = indices_in(factor)
    if len(used) != 1 or factor.total_degree() > Effort.SOME_TERMS:
        return ANY
    (index,) = used
    polynomial, bounds = _univariate(factor, index), _univariate_facts(region, index)
    places = _between_roots(prod(bounds, start=polynomial * flint.fmpz_poly([0, 1])))
    own, signs = region.generators[index], _NO_SIGN
    for x in places:
        if sign_of(x) <= own and all(bound(x) > 0 for bound in bounds):
            signs |= sign_of(polynomial(x))
    if len(signs) != 1:
        return ANY
    return or_zero(signs, 0 in own and polynomial(0) == 0)


def indices_in(polynomial: Polynomial) -> set[int]:
    """Return the places in its ring of the generators that it holds."""
    return {index for index, degree in enumerate(polynomial.degrees()) if degree > 0}


def _univariate(polynomial: Polynomial, index: int) -> flint.fmpz_poly:
    return flint.fmpz_poly([0 if c.is_zero() else c.coeffs()[0] for c in _by_powers(polynomial, index)])


def _univariate_facts(region: Region, index: int) -> list[flint.fmpz_poly]:
    """Return the polynomials in this generator alone that are positive on the region."""
    return [
        _univariate(factors[0], index)
        for factors, strict, _ in region.facts
        if strict and len(factors) == 1 and indices_in(factors[0]) == {index}
    ]


def _between_roots(polynomial: flint.fmpz_poly) -> list[flint.fmpq]:
    """Return a point in each interval that its real roots leave; none if they cannot be told apart."""
    roots = [root.real for root, _ in polynomial.complex_roots() if root.imag.is_zero()]
    balls = [(_exact(root.mid()), _exact(root.rad())) for root in roots]
    ends = sorted((centre - radius, centre + radius) for centre, radius in balls)
    if any(a[1] >= b[0] for a, b in pairwise(ends)):
        return []
    return [ends[0][0] - 1, *((a[1] + b[0]) / 2 for a, b in pairwise(ends)), ends[-1][1] + 1]


def _exact(number: flint.arb) -> flint.fmpq:
    mantissa, exponent = number.man_exp()
    return flint.fmpq(mantissa) * flint.fmpq(2) ** int(exponent)
