"""The option `symbols`: the model with values in place of all its parameters but a few."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import is_defined
from derive._errors import DeriveError, Place, describe, listing, suggestion
from derive._model import Delayed, Model, Table, changed, default_values, rate_as_written, with_formulas
from derive._readers import numbers
from derive._readers.imported import operations
from derive._syntax.printer import formula_text
from derive._theory.conservation import undeclared_totals

_PLACE = Place("--symbols")
_ROOT_DIGITS = 15  # those of a float, as 0.3^2.37 has no exact form that can be read or worked with


def in_numbers(model: Model, names: Sequence[str]) -> Model:
    """Return the model in which only the parameters and totals of these names are symbols.

    So are those that have no value, and those that the model's own lines single out. Raise DeriveError for
    an unknown name, and for values that break an assumption or leave a rate without a value.
    """
    staying = {*(p for p in model.parameters if p.name in names), *_needed_as_symbols(model)}
    put_in = {p: model.values[p] for p in model.parameters if p in model.values and p not in staying}
    put_in |= _totals_from_start(model, staying, put_in)
    left = tuple(p for p in model.parameters if p not in put_in)
    values = Table((p, value) for p, value in model.values.items() if p not in put_in)
    try:
        result = with_formulas(
            changed(model, parameters=left, values=values, _numbers=Table()), _Filler(put_in)
        )
    except numbers.NumberTooLarge as reason:
        raise DeriveError(f"With the values put in, a {reason}.", "Keep more symbols.", _PLACE) from None
    _verify_rates(model, result)
    result = changed(
        result,
        reactions=tuple(r for r in result.reactions if 0 not in (r.constant, r.rate)) or result.reactions,
        assumptions=_open_assumptions(model.assumptions, result.assumptions),
        _fractions=tuple(_with_number_apart(bound) for bound in result._fractions if bound is not sp.true),
        _symbols=tuple(names),
        _numbers=Table({**model._numbers, **put_in}),
        _warnings=(*model._warnings, *_without_value([p for p in left if p not in staying])),
    )
    _verify_names(result, names)
    return result


def _needed_as_symbols(model: Model) -> set[sp.Symbol]:
    """Return the parameters that are varied, scaled or drawn, which a number cannot be."""
    return {*model.inputs, *model.fast, *model.small, *model.noise, *model.scales, *model.random}


def _totals_from_start(
    model: Model, staying: set[sp.Symbol], put_in: Mapping[sp.Symbol, sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    """Return the totals whose values come from the initial ones, which may hold symbols that stay."""
    defaults = default_values(model)
    start = {x: model.initial.get(x, sp.S.Zero) for x in model.species}
    amounts: dict[sp.Symbol, sp.Expr] = {}
    for total in model.totals:
        if total.value in defaults and total.value not in (*model.values, *staying):
            amounts[total.value] = total.sum.xreplace(start).xreplace({**put_in, **amounts})
    return amounts


class _Filler:
    """Puts values into formulas. Unlike `xreplace`, it bounds the work on each power of a number."""

    def __init__(self, values: Mapping[sp.Symbol, sp.Expr]) -> None:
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


def _verify_rates(before: Model, after: Model) -> None:
    """Raise DeriveError if a value has left a rate undefined, as a constant of 0 below the line does."""

    def rates(model: Model) -> list[sp.Expr]:
        return [*map(rate_as_written, model.reactions), *model.equations.values(), *model.updates.values()]

    for given, filled in zip(rates(before), rates(after), strict=True):
        if filled != given and (not is_defined(filled) or filled.has(sp.I)):
            raise DeriveError(
                f"With the values put in, {formula_text(given)} has no real value.",
                "Change a value with --set, or keep that parameter as a symbol.",
                _PLACE,
            )


def _open_assumptions(given: Sequence[sp.Basic], filled: Sequence[sp.Basic]) -> tuple[sp.Basic, ...]:
    """Return the assumptions that still say something."""
    for condition, outcome in zip(given, filled, strict=True):
        if outcome is sp.false:
            raise DeriveError(
                f"The values put in contradict the assumption {formula_text(condition)}.",
                "Change a value with --set, or keep one of its parameters as a symbol.",
                _PLACE,
            )
    return tuple(condition for condition in filled if condition is not sp.true)


def _with_number_apart(bound: Boolean) -> Boolean:
    """Return p < 4/5 for p + 1/5 < 1."""
    number, shares = bound.lhs.as_coeff_Add()
    return bound.func(shares, bound.rhs - number)


def _without_value(parameters: Sequence[sp.Symbol]) -> list[str]:
    if not parameters:
        return []
    verbs = "has no value, and stays a symbol" if len(parameters) == 1 else "have no values, and stay symbols"
    return [describe(f"{listing(parameters)} {verbs}.", "Give values with --set.", _PLACE)]


def _verify_names(model: Model, names: Sequence[str]) -> None:
    """Raise DeriveError unless each name is a parameter, or the name that an undeclared total gets."""
    known = [p.name for p in (*model.parameters, *model._numbers)]
    if set(names) <= set(known):
        return
    if model.kind in ("network", "equations", "map"):
        known += [total.value.name for total in undeclared_totals(changed(model, _symbols=None))[1]]
    for name in names:
        if name not in known:
            remedy = (
                "Name the parameters of its formula." if name in model.shorthands else suggestion(name, known)
            )
            raise DeriveError(f"{name} is no parameter or total of the model.", remedy, _PLACE)
