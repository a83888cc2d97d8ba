"""Puts numbers or formulas in place of a model's parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp

from derive._algebra.rational import is_defined
from derive._errors import DeriveError, Place
from derive._model import Delayed, Equality, Model, changed, rate_as_written, rates_as_written, with_formulas
from derive._readers import numbers
from derive._readers.imported import operations
from derive._syntax.printer import formula_text

_ROOT_DIGITS = 15  # those of a float, as 0.3^2.37 has no exact form that can be read or worked with
Values = Mapping[sp.Symbol, sp.Expr]


def filled(model: Model, values: Values, where: str, remedy: str, place: Place) -> Model:
    """Return the model with the values put in, less the reactions that this stops.

    Raise DeriveError if a number grows too large, or a rate is left undefined, as by a constant of 0 below
    the line. `where` opens its message.
    """
    try:
        result = with_formulas(model, Filler(values))
    except numbers.NumberTooLarge as reason:
        raise DeriveError(f"{where}, one {reason}.", remedy, place) from None
    for given, rate in zip(rates_as_written(model), rates_as_written(result), strict=True):
        if rate != given and (not is_defined(rate) or rate.has(sp.I)):
            raise DeriveError(f"{where}, {formula_text(given)} has no real value.", remedy, place)
    running = tuple(reaction for reaction in result.reactions if rate_as_written(reaction) != 0)
    return changed(result, reactions=running or result.reactions)


def filled_equalities(equalities: Sequence[Equality], values: Values) -> tuple[Equality, ...]:
    """Return the equalities with the values in their formulas. Their conditions stay as they were stated."""
    return tuple(replace(equality, formula=Filler(values)(equality.formula)) for equality in equalities)


class Filler:
    """Puts values into formulas. Unlike `xreplace`, it bounds the work on each power of a number."""

    def __init__(self, values: Values) -> None:
        self._done: dict[sp.Basic, sp.Basic] = dict(values)

    def __call__(self, formula: sp.Basic) -> sp.Basic:
        if formula not in self._done:
            parts = tuple(map(self, formula.args))
            self._done[formula] = formula if parts == formula.args else _rebuilt(formula, parts)
        return self._done[formula]


def _rebuilt(formula: sp.Basic, parts: Sequence[sp.Basic]) -> sp.Basic:
    if formula.is_Mul:
        return operations.multiply(*parts)
    if formula.is_Pow:
        return _power(*parts)
    if isinstance(formula, sp.exp):
        return numbers.exp(*parts)
    if isinstance(formula, sp.factorial):
        return numbers.factorial(*parts)
    if isinstance(formula, Delayed) and parts[1] == 0:
        return parts[0]
    if formula.is_Relational and not is_defined(sp.Tuple(*parts)):
        return sp.false
    return formula.func(*parts)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Return the power. A root of a number is rounded, unless it is a square root or comes out even."""
    number, rest = base.as_coeff_Mul(rational=True)
    if not exponent.is_Rational or exponent.q <= 2 or number <= 0:
        return numbers.power(base, exponent)
    rounded = sp.Pow(sp.Float(number, 2 * _ROOT_DIGITS), exponent).evalf(_ROOT_DIGITS)
    return operations.multiply(numbers.exact(str(rounded)), numbers.power(rest, exponent))
