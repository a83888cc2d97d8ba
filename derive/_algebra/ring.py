"""Formulas as fractions of FLINT polynomials, on which gcd and factoring take milliseconds.

Whatever is not a sum, a product or a whole power becomes a generator of the ring. A call into FLINT
cannot be interrupted, so sizes are bounded before each one.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import flint
import sympy as sp

from derive._errors import TooLarge

Polynomial = Any  # flint.fmpz_mpoly
MOST_TERMS = 100_000
_MOST_PRODUCTS = 20_000_000
_HIGHEST_DEGREE = 2000
_FINEST_ROOT = 12


def factored(polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
    """The content, and the irreducible factors with their powers."""
    try:
        return polynomial.factor()
    except (
        OverflowError
    ):  # python-flint cannot sort factors with large integer coefficients, but can rationals
        integers = polynomial.context()
        rationals = flint.fmpq_mpoly_ctx.get(integers.names(), integers.ordering())
        content, found = rationals.from_dict(polynomial.to_dict()).factor()
        return content.p, [
            (integers.from_dict({m: c.p for m, c in f.to_dict().items()}), n) for f, n in found
        ]


def product(a: Polynomial, b: Polynomial) -> Polynomial:
    if len(a) * len(b) > _MOST_PRODUCTS or a.total_degree() + b.total_degree() > _HIGHEST_DEGREE:
        raise _too_large()
    result = a * b
    if len(result) > MOST_TERMS:
        raise _too_large()
    return result


def _too_large() -> TooLarge:
    remedy = "Reduce the model first, or write numbers in place of some parameters."
    return TooLarge("The formulas grow too large to be of use.", remedy)


class Fraction:
    """A quotient of polynomials in lowest terms."""

    __slots__ = ("denominator", "numerator")

    def __init__(self, numerator: Polynomial, denominator: Polynomial) -> None:
        if denominator.is_zero():
            raise ZeroDivisionError
        if not denominator.is_one():
            common = numerator.gcd(denominator) * (1 if denominator.leading_coefficient() > 0 else -1)
            numerator, denominator = numerator / common, denominator / common
        self.numerator, self.denominator = numerator, denominator

    def __add__(self, other: Fraction) -> Fraction:
        if self.denominator == other.denominator:
            return Fraction(self.numerator + other.numerator, self.denominator)
        common = self.denominator.gcd(other.denominator)
        mine, theirs = self.denominator / common, other.denominator / common
        numerator = product(self.numerator, theirs) + product(other.numerator, mine)
        return Fraction(numerator, product(mine, other.denominator))

    def __neg__(self) -> Fraction:
        return Fraction(-self.numerator, self.denominator)

    def __sub__(self, other: Fraction) -> Fraction:
        return self + -other

    def __mul__(self, other: Fraction) -> Fraction:
        return Fraction(
            product(self.numerator, other.numerator), product(self.denominator, other.denominator)
        )

    def __truediv__(self, other: Fraction) -> Fraction:
        return Fraction(
            product(self.numerator, other.denominator), product(self.denominator, other.numerator)
        )

    def __pow__(self, exponent: int) -> Fraction:
        if abs(exponent) > _HIGHEST_DEGREE:
            raise _too_large()
        top = bottom = self.numerator**0
        for _ in range(abs(exponent)):
            top, bottom = product(top, self.numerator), product(bottom, self.denominator)
        return Fraction(top, bottom) if exponent > 0 else Fraction(bottom, top)

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __len__(self) -> int:
        return len(self.numerator) + len(self.denominator)


class Ring:
    """The smallest ring that holds some formulas. `first` puts generators ahead in the term order."""

    def __init__(self, *formulas: sp.Expr, first: Sequence[sp.Expr] = ()) -> None:
        found: set[sp.Expr] = set()
        seen: set[sp.Expr] = set()
        stack = list(formulas)
        while stack:
            formula = stack.pop()
            if formula in seen or formula.is_Rational:
                continue
            seen.add(formula)
            if formula.is_Add or formula.is_Mul:
                stack += formula.args
            elif (powers := _whole_powers(formula)) == [(formula, 1)]:
                found.add(formula)
            else:
                stack += [base for base, _ in powers]
        self.generators = [*first, *sorted(found - set(first), key=_generator_order)]
        self.context = flint.fmpz_mpoly_ctx.get(("g", max(1, len(self.generators))), "lex")
        one = self.context.constant(1)
        pairs = zip(self.generators, self.context.gens(), strict=False)
        self._known = {formula: Fraction(generator, one) for formula, generator in pairs}

    @property
    def is_free(self) -> bool:
        """Whether no relation, such as sqrt(a)² = a, can hold between the generators."""
        return all(generator.is_Symbol for generator in self.generators)

    def generators_in(self, fraction: Fraction) -> list[sp.Expr]:
        """Return the generators that occur above or below the line."""
        degrees = map(max, fraction.numerator.degrees(), fraction.denominator.degrees())
        return [generator for generator, n in zip(self.generators, degrees, strict=False) if n > 0]

    def fraction(self, formula: sp.Expr) -> Fraction:
        if formula not in self._known:
            self._known[formula] = self._convert(formula)
        return self._known[formula]

    def _convert(self, formula: sp.Expr) -> Fraction:
        if formula.is_Rational:
            return Fraction(self.context.constant(formula.p), self.context.constant(formula.q))
        if formula.is_Add:
            return sum(map(self.fraction, formula.args[1:]), self.fraction(formula.args[0]))
        result = self.fraction(sp.S.One)
        for base, exponent in (
            [(factor, 1) for factor in formula.args] if formula.is_Mul else _whole_powers(formula)
        ):
            if base == formula:
                raise ValueError(f"{formula} is not in this ring")
            result = result * (self.fraction(base) if exponent == 1 else self.fraction(base) ** exponent)
        return result

    def formula(self, value: Polynomial | Fraction) -> sp.Expr:
        """A polynomial multiplied out, or a fraction as a quotient of two."""
        if isinstance(value, Fraction):
            return self.formula(value.numerator) / self.formula(value.denominator)
        return sp.Add(
            *(
                sp.Mul(
                    sp.Integer(int(coefficient)),
                    *(g ** int(n) for g, n in zip(self.generators, powers, strict=False) if n),
                )
                for powers, coefficient in value.terms()
            )
        )


def _generator_order(generator: sp.Expr) -> tuple[Any, ...]:
    if generator.is_Symbol:
        return (0, generator.name.lower(), generator.name, getattr(generator, "dummy_index", 0))
    return (1, sp.default_sort_key(generator))


def _whole_powers(formula: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """The formula as a product of whole powers: x^(3/2) is x·√x, and N^(1 + 2θ) is N·(N^θ)²."""
    if not (formula.is_Pow or isinstance(formula, sp.exp)):
        return [(formula, 1)]
    base, exponent = formula.base, formula.exp
    if exponent.is_Integer:
        return [(base, int(exponent))]
    if base.is_Mul and all(factor.is_nonnegative for factor in base.args):
        return [(factor**exponent, 1) for factor in base.args]
    powers = []
    for term in sp.Add.make_args(exponent):
        count, rest = term.as_coeff_Mul(rational=True)
        if rest == 1:
            whole, count = divmod(count, 1)
            powers += [(base, int(whole))] if whole else []
        if count and count.q <= _FINEST_ROOT and abs(count.p) <= _FINEST_ROOT * count.q:
            powers.append((base ** (rest / count.q), count.p))
        elif count:
            powers.append((base ** (rest * abs(count)), 1 if count > 0 else -1))
    # SymPy may rewrite a part into one that holds the whole again, as with roots of numbers.
    return [(formula, 1)] if any(part.has(formula) for part, _ in powers) else powers
