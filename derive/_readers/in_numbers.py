"""The option `symbols`: the model with values in place of all its parameters but a few."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._errors import DeriveError, Place, describe, listing, suggestion
from derive._model import Model, Table, changed, default_values
from derive._readers.filling import filled, filled_equalities
from derive._syntax.printer import formula_text
from derive._theory.conservation import undeclared_totals

_PLACE = Place("--symbols")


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
    without = changed(model, parameters=left, values=values, _numbers=Table(), _equalities=())
    remedy = "Change a value with --set, or keep that parameter as a symbol."
    result = filled(without, put_in, "With the values put in", remedy, _PLACE)
    result = changed(
        result,
        assumptions=_open_assumptions(model.assumptions, result.assumptions),
        _fractions=tuple(_with_number_apart(bound) for bound in result._fractions if bound is not sp.true),
        _equalities=filled_equalities(model._equalities, put_in),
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


def _open_assumptions(given: Sequence[sp.Basic], outcomes: Sequence[sp.Basic]) -> tuple[sp.Basic, ...]:
    """Return the assumptions that still say something."""
    for condition, outcome in zip(given, outcomes, strict=True):
        if outcome is sp.false:
            raise DeriveError(
                f"The values put in contradict the assumption {formula_text(condition)}.",
                "Change a value with --set, or keep one of its parameters as a symbol.",
                _PLACE,
            )
    return tuple(condition for condition in outcomes if condition is not sp.true)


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
    solved = [equality.parameter for equality in model._equalities if equality.parameter is not None]
    known = [p.name for p in (*model.parameters, *model._numbers, *solved)]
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
