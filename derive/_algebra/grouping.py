"""Which terms of a polynomial to put in brackets, so that it takes the fewest names and numbers.

The search counts on the polynomials themselves, as building a SymPy formula costs far more than factoring.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from derive._algebra.ring import Fraction, Polynomial, factor_polynomial, positive_terms
from derive._limits import Effort

# The breadth of the search, which multiplies at each level of brackets.
_BROAD = 6  # up to so many terms, as many generators are tried as the one to take out
_MEDIUM = 3  # generators tried for up to `Effort.FEW_TERMS` terms; for more terms, only the commonest
_BROAD_DEGREE = 4  # above this degree the brackets nest so deeply that only the commonest is tried


class Choice(NamedTuple):
    """The best way found to write a polynomial, and its length."""

    size: int
    part: Polynomial | None  # the terms to factor apart from the rest; None to leave all multiplied out


class Grouping:
    """The search in one ring, whose generators have these sizes."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self._sizes = sizes
        self._choices: dict[str, Choice] = {}  # by the text of the polynomial, which has no hash
        self._products: dict[str, tuple[int, int]] = {}

    def best(self, polynomial: Polynomial) -> Choice:
        """Return the shortest way to write an irreducible polynomial."""
        key = str(polynomial)
        if key not in self._choices:
            choices = [Choice(self._multiplied_out(polynomial), None)]
            for part in self._candidates(polynomial):
                choices.append(Choice(self.size_apart(part, polynomial - part, polynomial**0), part))
            self._choices[key] = min(choices, key=lambda choice: choice.size)
        return self._choices[key]

    def _candidates(self, polynomial: Polynomial) -> Iterator[Polynomial]:
        """Return the groups worth trying. The search narrows once a formula has needed many."""
        if not 2 < len(polynomial) <= 2 * Effort.SOME_TERMS:
            return iter(())
        is_small = len(polynomial) <= _BROAD
        candidates = groups(polynomial, fewest=1 if is_small else 2)
        is_deep = not is_small and polynomial.total_degree() > _BROAD_DEGREE
        if len(self._choices) >= Effort.SOME_TERMS:
            return islice(candidates, 1)
        if is_deep:
            candidates = chain(_sole_linear_group(polynomial), islice(candidates, 1))
        return chain(candidates, _gains(polynomial))

    def size_apart(self, first: Polynomial, second: Polynomial, below: Polynomial) -> int:
        """Return the length of first/below + second/below, with each fraction factored."""
        return self._fraction_size(Fraction(first, below)) + self._fraction_size(Fraction(second, below))

    def _fraction_size(self, fraction: Fraction) -> int:
        number_above, above = self._product(fraction.numerator)
        number_below, below = self._product(fraction.denominator)
        length = above + below
        if number_above != 1 or length == 0:
            length += 1
        if number_below != 1:
            length += 1
        return length

    def _product(self, polynomial: Polynomial) -> tuple[int, int]:
        """Return the number that divides all its terms, and the length of the other factors."""
        if polynomial.is_one():
            return 1, 0
        key = str(polynomial)
        if key not in self._products:
            number, factors = _factors(polynomial)
            exponents = sum(1 for _, power in factors if power != 1)
            self._products[key] = abs(number), exponents + sum(self.best(base).size for base, _ in factors)
        return self._products[key]

    def _multiplied_out(self, polynomial: Polynomial) -> int:
        total = 0
        for powers, coefficient in polynomial.terms():
            names = sum(
                size if n == 1 else size + 1 for size, n in zip(self._sizes, powers, strict=False) if n
            )
            total += names
            if abs(coefficient) != 1 or names == 0:
                total += 1
        return total


def _factors(polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
    """Return `factor_polynomial`, quickly where all that divides the polynomial is a single term.

    That is so if the cofactor is a g + b, for a generator g and for a and b that have no common factor.
    """
    shared = polynomial.term_content()
    cofactor = polynomial / shared
    powers = zip(polynomial.context().gens(), shared.degrees(), strict=True)
    factors = [(generator, n) for generator, n in powers if n]
    if len(cofactor) > 1:
        degrees = cofactor.degrees()
        if 1 not in degrees or not cofactor.gcd(cofactor.derivative(degrees.index(1))).is_one():
            return factor_polynomial(polynomial)
        factors.append((cofactor, 1))
    return shared.leading_coefficient(), factors


def groups(polynomial: Polynomial, fewest: int = 1) -> Iterator[Polynomial]:
    """Yield, for each of the commonest generators, the terms that hold it: at least `fewest`, but not all."""
    terms = list(polynomial.terms())
    counts = [sum(map(bool, column)) for column in zip(*(powers for powers, _ in terms), strict=True)]
    places = [place for place, count in enumerate(counts) if fewest <= count < len(terms)]
    places.sort(key=counts.__getitem__, reverse=True)
    for place in places[: _breadth(len(terms))]:
        yield polynomial.context().from_dict({powers: c for powers, c in terms if powers[place]})


def _sole_linear_group(polynomial: Polynomial) -> Iterator[Polynomial]:
    """Yield the terms that hold the one generator of the first degree, as L is in (1 + a)⁴ + L (1 + b)⁴."""
    degrees = list(polynomial.degrees())
    if degrees.count(1) == 1:
        place = degrees.index(1)
        yield polynomial.context().gens()[place] * polynomial.derivative(place)


def _gains(polynomial: Polynomial) -> Iterator[Polynomial]:
    """Yield the positive terms of a difference of products, as the two sides of a threshold are."""
    if len(polynomial) <= _BROAD:
        return
    gains = positive_terms(polynomial)
    if 0 < len(gains) < len(polynomial):
        factors = [*_factors(gains)[1], *_factors(polynomial - gains)[1]]
        if sum(len(base) > 1 for base, _ in factors) > 2:
            yield gains


def _breadth(terms: int) -> int:
    if terms <= _BROAD:
        return _BROAD
    return _MEDIUM if terms <= Effort.FEW_TERMS else 1
