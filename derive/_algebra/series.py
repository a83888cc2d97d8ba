"""Expansions in a small quantity.

`series` gives coefficients in lowest terms. `series_coefficient` keeps the brackets of the formula, for
results that are shown as they are. `leading_term` needs no order. For powers whose exponents are formulas,
and for logarithms, see `asymptote` in `asymptotics`.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from math import factorial
from types import MappingProxyType

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._algebra.rational import (
    CORNERS,
    cancel,
    coefficient_list,
    in_ring,
    is_finite,
    is_zero,
    numerator_denominator,
)
from derive._algebra.ring import Fraction, Polynomial, Ring
from derive._algebra.substitution import nonsmooth_term
from derive._errors import NotApplicable
from derive._limits import Effort, Refusal
from derive._model import Delayed
from derive._syntax.printer import formula_text
from derive._syntax.size import size

_WITHOUT_SERIES = (*CORNERS, AppliedUndef, Delayed, sp.Derivative, sp.Subs)

Series = Mapping[int, sp.Expr]
"""The coefficient of each power of the small quantity. It cannot be changed, as it may be cached."""


class NoSeries(NotApplicable):
    """The `term` has no expansion in whole powers of the small quantity."""

    def __init__(self, term: sp.Expr, small: sp.Symbol) -> None:
        super().__init__(f"The term {formula_text(term)} has no series in {small.name}.")
        self.term = term


@lru_cache(maxsize=512)
def series(formula: sp.Expr, small: sp.Symbol, order: int) -> Series:
    """Return the coefficients that are not zero, by rising power, up to and including small^order.

    Powers may be negative. Raises NoSeries for a term such as sqrt(small) or exp(1/small).
    """
    if non_rational_factor(formula, small) is None:
        return MappingProxyType(_by_division(formula, small, order))
    powers = _powers_up_to(lowest_power(formula, small), order)
    coefficients = {power: cancel(series_coefficient(formula, small, power)) for power in powers}
    return MappingProxyType({power: c for power, c in coefficients.items() if not is_zero(c)})


def non_rational_factor(formula: sp.Expr, small: sp.Symbol) -> sp.Expr | None:
    """Return a part such as exp(small) that stays after cancelling; None if it is rational in `small`."""
    ring, fraction = in_ring(formula, first=[small])
    for generator in ring.generators_in(fraction):
        if generator != small and generator.has(small):
            return generator
    return None


def _powers_up_to(lowest: int, order: int) -> range:
    powers = range(lowest, order + 1)
    Refusal.ORDERS.require(
        len(powers),
        f"A formula grows as the power {lowest} of the small quantity, which is too steep to expand",
        "Choose a scaling with lower powers.",
    )
    return powers


def _by_division(formula: sp.Expr, small: sp.Symbol, order: int) -> dict[int, sp.Expr]:
    """Return the series of a rational function, by long division from the lowest powers up."""
    ring, fraction = in_ring(formula, first=[small])
    if not fraction:
        return {}
    above = _by_first_generator(ring, fraction.numerator)
    below = _by_first_generator(ring, fraction.denominator)
    shift, zero = min(below), ring.fraction(sp.S.Zero)
    quotient: dict[int, Fraction] = {}
    for power in _powers_up_to(min(above) - shift, order):
        remainder = above.get(power + shift, zero)
        for earlier, coefficient in quotient.items():
            remainder -= coefficient * below.get(power + shift - earlier, zero)
        quotient[power] = remainder / below[shift]
    return {power: ring.formula(coefficient) for power, coefficient in quotient.items() if coefficient}


def _by_first_generator(ring: Ring, polynomial: Polynomial) -> dict[int, Fraction]:
    groups: dict[int, dict[tuple[int, ...], int]] = {}
    for powers, coefficient in polynomial.terms():
        groups.setdefault(int(powers[0]), {})[(0, *powers[1:])] = coefficient
    one = ring.context.constant(1)
    return {power: Fraction(ring.context.from_dict(terms), one) for power, terms in groups.items()}


def series_coefficient(formula: sp.Expr, small: sp.Symbol, power: int) -> sp.Expr:
    """Return the coefficient of small^power, with the formula's own brackets wherever they can stay.

    It is not cancelled, so it may vanish without being 0. Raises NoSeries.
    """
    return sp.Add(*(_coefficient_of_term(term, small, power) for term in sp.Add.make_args(formula)))


def _coefficient_of_term(term: sp.Expr, small: sp.Symbol, power: int) -> sp.Expr:
    finite = finite_series(term, small)
    if finite is not None:
        return finite.get(power, sp.S.Zero)
    lowest, regular = _regular_part(term, small)
    if power < lowest:
        return sp.S.Zero
    derivative = regular.diff(small, power - lowest)
    return cancel(derivative.xreplace({small: sp.S.Zero}) / factorial(power - lowest))


def lowest_power(formula: sp.Expr, small: sp.Symbol) -> int:
    """Return the lowest power of `small` in any term. Terms may cancel, so the series may start later.

    Raises NoSeries.
    """
    powers = []
    for term in sp.Add.make_args(formula):
        finite = finite_series(term, small)
        powers.append(_regular_part(term, small)[0] if finite is None else min(finite))
    return min(powers)


@lru_cache(maxsize=4096)
def finite_series(formula: sp.Expr, small: sp.Symbol) -> Series | None:
    """Return all the coefficients of a polynomial in `small` and 1/small, with their brackets; else None."""
    if not formula.has(small):
        return MappingProxyType({0: formula})
    base, exponent = formula.as_base_exp()
    if base == small and exponent.is_Integer:
        return MappingProxyType({int(exponent): sp.S.One})
    if formula.is_Pow and exponent.is_Integer and 0 < exponent <= Effort.DEGREE:
        operands = [base] * int(exponent)
    elif formula.is_Add or formula.is_Mul:
        operands = list(formula.args)
    else:
        return None
    return _combined(operands, small, is_sum=formula.is_Add)


def _combined(operands: list[sp.Expr], small: sp.Symbol, is_sum: bool) -> Series | None:
    """Return the finite series of the sum or of the product of the operands."""
    total: dict[int, sp.Expr] = {} if is_sum else {0: sp.S.One}
    for operand in operands:
        part = finite_series(operand, small)
        if part is None:
            return None
        if is_sum:
            terms = [*total.items(), *part.items()]
        else:
            terms = [(j + k, a * b) for j, a in total.items() for k, b in part.items()]
        by_power: dict[int, list[sp.Expr]] = {}
        for power, term in terms:
            by_power.setdefault(power, []).append(term)
        total = {power: sp.Add(*like) for power, like in by_power.items()}
    return MappingProxyType(total)


def times_power(formula: sp.Expr, small: sp.Symbol, power: int) -> sp.Expr:
    """Return formula · small^power, multiplied into each term."""
    if power == 0:
        return formula
    return sp.Add(*(term * small**power for term in sp.Add.make_args(formula)))


@lru_cache(maxsize=1024)
def _regular_part(term: sp.Expr, small: sp.Symbol) -> tuple[int, sp.Expr]:
    """Return n and g in term = small^n g, where g has a Taylor series at 0."""
    powers, sides = [], []
    for side in numerator_denominator(term):
        exponents = [part.as_coeff_exponent(small)[1] for part in sp.Add.make_args(side)]
        powers.append(min(int(n) if n.is_Integer else 0 for n in exponents))
        sides.append(times_power(side, small, -powers[-1]))
    regular = sides[0] / sides[1]
    if any(_is_singular(part, small) for part in sp.preorder_traversal(regular) if part.has(small)):
        raise NoSeries(term, small)
    return powers[0] - powers[1], regular


def _is_singular(part: sp.Basic, small: sp.Symbol) -> bool:
    if isinstance(part, _WITHOUT_SERIES):
        return True
    if not isinstance(part, sp.Expr):
        return False
    at_zero = {small: sp.S.Zero}
    if part.is_Pow and not (part.exp.is_Integer and part.exp > 0) and part.base.xreplace(at_zero) == 0:
        return True
    return not is_finite(part.xreplace(at_zero))


def leading_term(formula: sp.Expr, small: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """Return (c, n) for a formula that starts with c·small^n, and (0, oo) for one that vanishes.

    Returns None if it has no such series, or if none of its first few derivatives shows the term.
    """
    if nonsmooth_term(formula, [small]) is not None:
        return None
    formula = formula.xreplace({part: sp.exp(cancel(part.exp)) for part in formula.atoms(sp.exp)})
    powers = [part for part in formula.atoms(sp.Pow) if part.exp.has(small)]
    formula = formula.xreplace({part: sp.exp(part.exp * sp.log(part.base)) for part in powers})
    if is_zero(formula):
        return sp.S.Zero, sp.oo
    above, below = (_first_taylor_term(side, small) for side in numerator_denominator(formula))
    if above is None or below is None:
        return None
    return cancel(above[0] / below[0]), sp.Integer(above[1] - below[1])


def _first_taylor_term(formula: sp.Expr, small: sp.Symbol) -> tuple[sp.Expr, int] | None:
    rising = coefficient_list(formula, small)
    if rising is not None:
        return next(((c, n) for n, c in enumerate(rising) if not is_zero(c)), None)
    for n in range(Effort.ORDER + 1):
        value = formula.xreplace({small: sp.S.Zero})
        if not is_finite(value) or value.has(sp.AccumBounds, sp.Heaviside):
            return None
        if not Refusal.EQUATIONS.allows(size(formula)):
            return None
        if not is_zero(value):
            return value / sp.factorial(n), n
        formula = formula.diff(small)
    return None
