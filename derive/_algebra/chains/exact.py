"""A chain at given values, as a quotient of polynomials in one unknown, whose roots can all be found."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import add, mul

import flint
import sympy as sp

from derive._algebra.chains.chain import Chain, symbols_reached
from derive._algebra.chains.groups import GenericPoint, Groups
from derive._algebra.chains.rows import symbols_of
from derive._algebra.ring import Fraction, Polynomial
from derive._errors import TooLarge
from derive._limits import Effort
from derive._numerics.evaluate import Evaluation, Values, precise, real_part

_CONTEXT = flint.fmpz_mpoly_ctx.get(("x", 1), "lex")
_ONE = _CONTEXT.constant(1)


class NotRational(Exception):
    """The chain is no rational function of its unknown, or one of too high a degree."""


class RationalChain:
    """The links of a chain as rational functions of the unknown x, with values for all other symbols."""

    def __init__(self, chain: Chain, x: sp.Symbol, values: Values) -> None:
        self._links = chain.links
        self._values = values
        self._evaluation = Evaluation(values)
        self._known: dict[sp.Basic, Fraction] = {x: Fraction(_CONTEXT.gens()[0], _ONE)}
        self._varying = {x} | {name for name in chain.links if x in symbols_reached([name], chain.links)}
        self.is_exact = True  # no value had to be rounded

    def numerator(self, formula: sp.Expr) -> Polynomial:
        """Return what stands above the line in lowest terms. Raise NotRational if there is no such thing."""
        try:
            return self._fraction(formula).numerator
        except (ArithmeticError, TooLarge):
            raise NotRational from None

    def rising_coefficients(self, formula: sp.Expr) -> list[int]:
        """Return the coefficients of 1, x, x², … in the `numerator`."""
        terms = {int(power): int(c) for (power,), c in self.numerator(formula).terms()}
        return [terms.get(power, 0) for power in range(max(terms, default=0) + 1)]

    def _fraction(self, formula: sp.Expr) -> Fraction:
        if formula not in self._known:
            fraction = self._convert(formula)
            if len(fraction) > 2 * Effort.SOME_TERMS:
                raise NotRational
            self._known[formula] = fraction
        return self._known[formula]

    def _convert(self, formula: sp.Expr) -> Fraction:
        if formula.is_Rational:
            return Fraction(_CONTEXT.constant(formula.p), _CONTEXT.constant(formula.q))
        if formula in self._links:
            return self._fraction(self._links[formula])
        if formula.is_Symbol and formula in self._values and isinstance(self._values[formula], sp.Rational):
            return self._fraction(self._values[formula])
        if formula.is_Add or formula.is_Mul:
            return reduce(add if formula.is_Add else mul, map(self._fraction, formula.args))
        if formula.is_Pow and not symbols_of(formula.exp) & self._varying:
            exponent = self._number(formula.exp)
            if exponent.is_Integer and abs(exponent) <= Effort.SOME_TERMS:
                return self._fraction(formula.base) ** int(exponent)
        if symbols_of(formula) & self._varying:
            raise NotRational
        self.is_exact = False
        return self._fraction(self._number(formula))

    def _number(self, formula: sp.Expr) -> sp.Rational:
        at = self._evaluation
        if symbols_of(formula) & self._links.keys():
            at = Evaluation({**self._values, **self._links})
        value = real_part(at.of(formula))
        if not precise.isfinite(value):
            raise NotRational
        return sp.Rational(precise.nstr(value, 45))


def have_no_common_root(chain: Chain, formulas: Sequence[sp.Expr], groups: Groups) -> bool:
    """Return whether those of the formulas that hold just one unknown are proved to share no root.

    That is for parameters in general position. The `groups` are told if it fails at their own values.
    """
    if not _are_coprime(chain, formulas, GenericPoint()):
        return False
    if groups.hold_at_values:
        groups.hold_at_values = _are_coprime(chain, formulas, GenericPoint(groups.values))
    return True


def _are_coprime(chain: Chain, formulas: Sequence[sp.Expr], point: GenericPoint) -> bool:
    values = {symbol: point[symbol] for symbol in symbols_reached(formulas, chain.links)}
    for x in chain.unknowns:
        rational = RationalChain(chain, x, values)
        try:
            numerators = [rational.numerator(e) for e in formulas if chain.unknowns_in(e) == [x]]
        except NotRational:
            continue
        if len(numerators) > 1 and rational.is_exact and x.is_nonnegative:
            shared = reduce(lambda a, b: a.gcd(b), numerators)
            if len(shared) == 1:  # a power of x, which vanishes on another face
                return True
    return False


def has_exact_roots(chain: Chain, values: Values) -> bool:
    """Return whether a chain at these values ends in no equation, or in one proper polynomial."""
    if not chain.unknowns:
        return True
    if not len(chain.unknowns) == len(chain.equations) == 1:
        return False
    rational = RationalChain(chain, chain.unknowns[0], values)
    try:
        return not rational.numerator(chain.equations[0]).is_zero() and rational.is_exact
    except NotRational:
        return False
