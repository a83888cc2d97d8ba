"""How a formula behaves as a positive quantity tends to zero, where it has no series in whole powers.

Exponents may be formulas, which the facts put in order, and there may be logarithms.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import (
    cancel,
    coefficient_list,
    factors,
    is_finite,
    is_zero,
    numerator_denominator,
)

_LOGARITHM = sp.Dummy("L", positive=True)  # log(1/small), which is large
_JUMPS = (sp.Piecewise, sp.Max, sp.Min, sp.sign, sp.floor, sp.ceiling)


class Asymptote(NamedTuple):
    """coefficient · small^power · log(1/small)^logarithms"""

    coefficient: sp.Expr
    power: sp.Expr
    logarithms: int


def asymptote(formula: sp.Expr, small: sp.Symbol, facts: Facts) -> Asymptote | None:
    """Return the term to which the formula is equivalent as the positive symbol `small` tends to 0.

    Returns None if the formula vanishes, has jumps, or has exponents whose order is not proved.
    """
    formula = sp.expand_power_base(sp.expand_log(formula)).xreplace({sp.log(small): -_LOGARITHM})
    if not is_finite(formula) or formula.has(*_JUMPS):
        return None
    formula = formula.replace(lambda part: _dies_out(part, small, facts), lambda _: sp.S.Zero)
    if formula == 0 or not is_finite(formula):
        return None
    number, powers = factors(formula)
    whole = Asymptote(number, sp.S.Zero, 0)
    for base, n in powers:
        part = _dominant_term(base, small, facts)
        if part is None:
            return None
        whole = Asymptote(
            whole.coefficient * part.coefficient**n,
            whole.power + n * part.power,
            whole.logarithms + n * part.logarithms,
        )
    return whole


def _dies_out(part: sp.Basic, small: sp.Symbol, facts: Facts) -> bool:
    """Return whether the part is an exponential, such as exp(-1/small), that falls faster than any power."""
    if not isinstance(part, sp.exp):
        return False
    exponent = asymptote(part.exp, small, facts)
    return exponent is not None and facts.sign(exponent.power) == facts.sign(exponent.coefficient) == -1


def _dominant_term(polynomial: sp.Expr, small: sp.Symbol, facts: Facts) -> Asymptote | None:
    """Return the term of a sum that outgrows the others, if their exponents can be put in order."""
    orders: dict[tuple[sp.Expr, int], sp.Expr] = {}
    for term in sp.Add.make_args(polynomial):
        coefficient, (power, logarithms) = _monomial(term, [small, _LOGARITHM])
        if coefficient == 0 or coefficient.has(_LOGARITHM) or not is_finite(coefficient):
            return None
        if not logarithms.is_Integer:
            return None
        order = (power, int(logarithms))
        orders[order] = orders.get(order, sp.S.Zero) + coefficient
    for order, coefficient in orders.items():
        if all(_dominates(order, other, facts) for other in orders):
            return None if is_zero(coefficient) else Asymptote(coefficient, *order)
    return None


def _dominates(order: tuple[sp.Expr, int], other: tuple[sp.Expr, int], facts: Facts) -> bool:
    if order[0] == other[0]:
        return order[1] >= other[1]
    return facts.sign(other[0] - order[0]) == 1


def _monomial(term: sp.Expr, symbols: Sequence[sp.Symbol]) -> tuple[sp.Expr, list[sp.Expr]]:
    """Return the other factors of a product where the first symbol is 0, and the exponent of each symbol."""
    exponents = dict.fromkeys(symbols, sp.S.Zero)
    others = []
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        if base in exponents and not exponent.has(*symbols):
            exponents[base] += exponent
        else:
            others.append(factor)
    return sp.Mul(*others).xreplace({symbols[0]: sp.S.Zero}), list(exponents.values())


def limit_at_zero(formula: sp.Expr, x: sp.Symbol, facts: Facts, assumed: list[Boolean] | None) -> sp.Expr:
    """Return the limit as x falls to 0, which may be infinite; `nan` if none is found.

    Where x^(n - 1) has the limit 0 only if n > 1, that condition is added to `assumed`, if that is given.
    """
    small = sp.Dummy("x", positive=True)
    spread = sp.expand_log(sp.expand_power_base(formula.xreplace({x: small})))
    numerator, denominator = numerator_denominator(spread.subs(sp.log(small), -_LOGARITHM))
    above, below = _by_power(numerator, small), _by_power(denominator, small)
    lowest = _least(list(below), facts)
    if lowest is None or below[lowest] == 0 or not is_finite(sp.Tuple(*above.values(), *below.values())):
        return sp.nan
    return _limit_of_quotient(above, below[lowest], lowest, facts, assumed)


def _limit_of_quotient(
    above: dict[sp.Expr, sp.Expr],
    below: sp.Expr,
    lowest: sp.Expr,
    facts: Facts,
    assumed: list[Boolean] | None,
) -> sp.Expr:
    """Return the limit of Σ above[power] x^power over below · x^lowest."""
    signs = {power: facts.sign(power - lowest) for power in above}
    undecided = [power for power in above if signs[power] is None]
    if assumed is not None:
        assumed += [facts.positive(power - lowest) for power in undecided]
    elif undecided:
        return sp.nan
    growing = [power for power in above if signs[power] == -1]
    if growing:
        return _signed_infinity((above[power] / below for power in growing), facts)
    return _limit_in_logarithm(cancel(above.get(lowest, sp.S.Zero) / below), facts)


def _by_power(polynomial: sp.Expr, small: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """Return the coefficient at 0 of each power of `small`, whose exponent may be a formula."""
    orders: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(polynomial):
        coefficient, (exponent,) = _monomial(term, [small])
        power = sp.expand(exponent)
        orders[power] = orders.get(power, sp.S.Zero) + coefficient
    return orders


def _least(powers: Sequence[sp.Expr], facts: Facts) -> sp.Expr | None:
    for power in powers:
        if all(facts.sign(other - power) == 1 for other in powers if other != power):
            return power
    return None


def _limit_in_logarithm(value: sp.Expr, facts: Facts) -> sp.Expr:
    """Return the limit of what is left when the powers are gone, in which the logarithm may still grow."""
    zeros = [power for power in value.atoms(sp.Pow) if power.base == 0 and facts.sign(power.exp) == 1]
    value = value.xreplace(dict.fromkeys(zeros, sp.S.Zero))
    if not value.has(_LOGARITHM):
        return value
    rising = coefficient_list(value, _LOGARITHM) or []
    return _signed_infinity(rising[-1:], facts)


def _signed_infinity(coefficients: Iterable[sp.Expr], facts: Facts) -> sp.Expr:
    """Return oo or -oo if the coefficients of the growing terms share one sign, and otherwise `nan`."""
    signs = {facts.sign(coefficient) for coefficient in coefficients}
    if signs == {1}:
        return sp.oo
    return -sp.oo if signs == {-1} else sp.nan
