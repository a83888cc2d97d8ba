"""Polynomials in positive quantities whose negative terms are outweighed, as 2ab is by a² + b²."""

from __future__ import annotations

from fractions import Fraction
from math import isqrt

from derive._algebra.ring import Polynomial
from derive._limits import Effort

_BITS = 14  # for each exponent of a packed monomial; `Refusal.DEGREE` keeps twice an exponent below 2^14


def is_positive_by_squares(polynomial: Polynomial) -> bool:
    """Return whether it is found to be a sum of squares times monomials, and of some positive terms.

    A negative term is paired with two positive ones of which it is the geometric mean. The search is
    greedy, so False proves nothing.
    """
    coefficients = [int(c) for c in polynomial.coeffs()]
    losses = sum(c < 0 for c in coefficients)
    if sum(coefficients) <= 0 or losses * len(coefficients) > Effort.PROOF * Effort.SOME_TERMS:
        return False
    terms = dict(zip(map(_packed, polynomial.monoms()), coefficients, strict=True))
    spare = {monomial: Fraction(c) for monomial, c in terms.items() if c > 0}
    pairs = {}
    for mean in (monomial for monomial, c in terms.items() if c < 0):
        pairs[mean] = [(a, 2 * mean - a) for a in spare if a < mean and 2 * mean - a in spare]
        if not pairs[mean]:
            return False
    for mean in sorted(pairs, key=lambda monomial: len(pairs[monomial])):
        if not _outweigh(Fraction(-terms[mean]), pairs[mean], spare):
            return False
    return any(spare.values())


def _packed(exponents: tuple[int, ...]) -> int:
    """Return a monomial as one integer, so that a product of two is their sum."""
    return sum(int(n) << (_BITS * place) for place, n in enumerate(exponents) if n)


def _outweigh(loss: Fraction, pairs: list[tuple[int, int]], spare: dict[int, Fraction]) -> bool:
    """Take from the `spare` coefficients of the pairs what makes up for the loss, if they have enough."""
    for a, b in pairs:
        product = spare[a] * spare[b]
        most = 2 * Fraction(isqrt(product.numerator * product.denominator), product.denominator)
        if most >= loss:
            spare[a], spare[b] = spare[a] * (1 - loss / most), spare[b] * (1 - loss / most)
            return True
        if most:
            spare[a] = spare[b] = Fraction(0)
            loss -= most
    return False
