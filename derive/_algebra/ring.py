"""Formulas as fractions of FLINT polynomials, on which gcd and factoring take milliseconds.

Whatever is not a sum, a product or a whole power becomes a generator of the ring. A call into FLINT
cannot be interrupted, so sizes are bounded before each one.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, reduce
from operator import add, mul
from typing import Any

import flint
import sympy as sp

from derive._limits import Effort, Refusal

Polynomial = Any  # flint.fmpz_mpoly

_PRODUCTS_FOR_A_TERM = 200  # products of two terms that may merge into one; more are sure to be too many
_TOO_LARGE = "The formulas grow too large to be of use"


def positive_terms(polynomial: Polynomial) -> Polynomial:
    """Return the sum of the terms whose coefficients are positive."""
    return polynomial.context().from_dict({powers: c for powers, c in polynomial.terms() if c > 0})


def factor_polynomial(polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
    """Return the content, and the irreducible factors with their powers."""
    Refusal.FACTORING.require(len(polynomial), _TOO_LARGE)
    try:
        return polynomial.factor()
    except OverflowError:
        # python-flint cannot sort factors with large integer coefficients, but can with rational ones.
        integers = polynomial.context()
        rationals = flint.fmpq_mpoly_ctx.get(integers.names(), integers.ordering())
        content, factors = rationals.from_dict(polynomial.to_dict()).factor()
        return content.p, [
            (integers.from_dict({m: c.p for m, c in factor.to_dict().items()}), n) for factor, n in factors
        ]


def _product(a: Polynomial, b: Polynomial) -> Polynomial:
    """Return a b, or raise TooLarge."""
    if b.is_one():
        return a
    if len(a) * len(b) > _PRODUCTS_FOR_A_TERM * Refusal.EXPANSION.most:
        raise Refusal.EXPANSION.refusal(_TOO_LARGE)
    Refusal.DEGREE.require(a.total_degree() + b.total_degree(), _TOO_LARGE)
    product = a * b
    Refusal.EXPANSION.require(len(product), _TOO_LARGE)
    return product


class Fraction:
    """A quotient of polynomials in lowest terms. Its length is the number of terms in both."""

    __slots__ = ("denominator", "numerator")

    def __init__(self, numerator: Polynomial, denominator: Polynomial) -> None:
        if not denominator.is_one():
            if denominator.is_zero():
                raise ZeroDivisionError
            common = numerator.gcd(denominator)
            if denominator.leading_coefficient() < 0:
                common = -common
            numerator, denominator = numerator / common, denominator / common
        self.numerator, self.denominator = numerator, denominator

    def __add__(self, other: Fraction) -> Fraction:
        if self.denominator == other.denominator:
            return Fraction(self.numerator + other.numerator, self.denominator)
        common = self.denominator.gcd(other.denominator)
        mine, theirs = self.denominator / common, other.denominator / common
        numerator = _product(self.numerator, theirs) + _product(other.numerator, mine)
        return Fraction(numerator, _product(mine, other.denominator))

    def __neg__(self) -> Fraction:
        return Fraction(-self.numerator, self.denominator)

    def __sub__(self, other: Fraction) -> Fraction:
        return self + -other

    def __mul__(self, other: Fraction) -> Fraction:
        return Fraction(
            _product(self.numerator, other.numerator), _product(self.denominator, other.denominator)
        )

    def __truediv__(self, other: Fraction) -> Fraction:
        return Fraction(
            _product(self.numerator, other.denominator), _product(self.denominator, other.numerator)
        )

    def __pow__(self, exponent: int) -> Fraction:
        if exponent == 1:
            return self
        Refusal.DEGREE.require(abs(exponent), _TOO_LARGE)
        above = below = self.numerator**0
        for _ in range(abs(exponent)):  # one factor at a time, so that the size is tested as it grows
            above, below = _product(above, self.numerator), _product(below, self.denominator)
        return Fraction(above, below) if exponent > 0 else Fraction(below, above)

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __len__(self) -> int:
        return len(self.numerator) + len(self.denominator)


class Ring:
    """The smallest ring that holds some formulas. `first` puts generators ahead in the term order."""

    def __init__(self, *formulas: sp.Expr, first: Sequence[sp.Expr] = ()) -> None:
        self.generators = [*first, *sorted(_generators_of(formulas) - set(first), key=_generator_order)]
        self.context = flint.fmpz_mpoly_ctx.get(("g", max(1, len(self.generators))), "lex")
        one = self.context.constant(1)
        pairs = zip(self.generators, self.context.gens(), strict=False)
        self._fractions = {formula: Fraction(generator, one) for formula, generator in pairs}

    @property
    def is_free(self) -> bool:
        """Whether no relation, such as sqrt(a)² = a, can hold between the generators."""
        return all(generator.is_Symbol for generator in self.generators)

    def degrees(self, fraction: Fraction) -> dict[sp.Expr, int]:
        """Return the highest power, above or below the line, of each generator that occurs."""
        highest = map(max, fraction.numerator.degrees(), fraction.denominator.degrees())
        return {generator: int(n) for generator, n in zip(self.generators, highest, strict=False) if n > 0}

    def generators_in(self, fraction: Fraction) -> list[sp.Expr]:
        """Return the generators that occur above or below the line."""
        return list(self.degrees(fraction))

    def fraction(self, formula: sp.Expr) -> Fraction:
        """Return a formula in the ring's generators as a fraction in lowest terms."""
        if formula not in self._fractions:
            self._fractions[formula] = self._convert(formula)
        return self._fractions[formula]

    def _convert(self, formula: sp.Expr) -> Fraction:
        if formula.is_Rational:
            return Fraction(self.context.constant(formula.p), self.context.constant(formula.q))
        if formula.is_Add:
            return reduce(add, map(self.fraction, formula.args))
        if formula.is_Mul:
            return reduce(mul, map(self.fraction, formula.args))
        product = self.fraction(sp.S.One)
        for base, exponent in _whole_powers(formula):
            if base == formula:
                raise ValueError(f"{formula} is not in this ring")
            product = self.fraction(base) ** exponent * product
        return product

    def formula(self, value: Polynomial | Fraction) -> sp.Expr:
        """Return a polynomial multiplied out, or a fraction as a quotient of two."""
        if isinstance(value, Fraction):
            if value.denominator.is_one():
                return self.formula(value.numerator)
            return self.formula(value.numerator) / self.formula(value.denominator)
        terms = []
        for powers, coefficient in value.terms():
            factors = tuple((g, int(n)) for g, n in zip(self.generators, powers, strict=False) if n)
            terms.append(_term(int(coefficient), factors))
        return sp.Add(*terms)


@lru_cache(maxsize=2**14)
def _term(coefficient: int, factors: tuple[tuple[sp.Expr, int], ...]) -> sp.Expr:
    """Return the product. The same terms come again and again, and SymPy's own cache is too small."""
    return sp.Mul(sp.Integer(coefficient), *(g if n == 1 else g**n for g, n in factors))


def _generators_of(formulas: Sequence[sp.Expr]) -> set[sp.Expr]:
    generators: set[sp.Expr] = set()
    seen: set[sp.Expr] = set()
    stack = list(formulas)
    while stack:
        formula = stack.pop()
        if formula in seen or formula.is_Rational:
            continue
        seen.add(formula)
        if formula.is_Add or formula.is_Mul:
            stack += formula.args
            continue
        powers = _whole_powers(formula)
        if powers == [(formula, 1)]:
            generators.add(formula)
        else:
            stack += [base for base, _ in powers]
    return generators


def _generator_order(generator: sp.Expr) -> tuple[Any, ...]:
    if generator.is_Symbol:
        return (0, generator.name.lower(), generator.name, getattr(generator, "dummy_index", 0))
    return (1, sp.default_sort_key(generator))


def _whole_powers(formula: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """Return the formula as a product of whole powers: x^(3/2) is x·√x, and N^(1 + 2θ) is N·(N^θ)²."""
    if not isinstance(formula, sp.Pow | sp.exp):
        return [(formula, 1)]
    base, exponent = formula.base, formula.exp
    if exponent.is_Integer:
        return [(base, int(exponent))]
    if base.is_Mul and all(factor.is_nonnegative for factor in base.args):
        return [(factor**exponent, 1) for factor in base.args]
    powers = [power for term in sp.Add.make_args(exponent) for power in _for_one_term(base, term)]
    # SymPy may rewrite a part into one that holds the whole again, as with roots of numbers.
    return [(formula, 1)] if any(part.has(formula) for part, _ in powers) else powers


def _for_one_term(base: sp.Expr, exponent: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """Return `_whole_powers` for an exponent that is no sum."""
    powers = []
    number, symbolic = exponent.as_coeff_Mul(rational=True)
    if symbolic == 1:
        whole, number = divmod(number, 1)
        if whole:
            powers.append((base, int(whole)))
    if number == 0:
        return powers
    if number.q <= Effort.DEGREE and abs(number) <= Effort.DEGREE:
        return [*powers, (base ** (symbolic / number.q), number.p)]
    # x^0.333 is not worth the 333rd power of x^0.001.
    return [*powers, (base ** (symbolic * abs(number)), 1 if number > 0 else -1)]
