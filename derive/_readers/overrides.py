"""Applies the options that override a model's own lines."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Rational, Real
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._catalogue import Use
from derive._errors import DeriveError, Place, suggestion
from derive._limits import Input
from derive._model import (
    Delayed,
    Model,
    Stated,
    Table,
    changed,
    default_values,
    initial_values,
    rates_as_written,
    symbols_in,
)
from derive._numerics.evaluate import float_value
from derive._numerics.verify import is_close
from derive._readers import numbers
from derive._readers.consistency import unsolved, verify_assumptions
from derive._readers.equalities import (
    with_equalities,
    with_function_values,
    with_implied_values,
)
from derive._readers.fractions import with_fractions
from derive._readers.in_numbers import in_numbers
from derive._readers.roles import ROLES, pick
from derive._readers.rxn.builder import assumption
from derive._readers.rxn.formulas import Context, FormulaReader, Node
from derive._readers.rxn.parser import parse_statement
from derive._readers.rxn.review import contradicted
from derive._readers.rxn.scope import Scope
from derive._readers.rxn.statements import Statement, normalised
from derive._readers.signs import as_written, assumed_zeros, changed_signs, lost_cases, with_signs
from derive._readers.totals import with_verified_totals
from derive._syntax.names import canonical
from derive._syntax.printer import formula_text
from derive._theory.values import negative_remainder


def override(model: Model, options: Mapping[str, Any], use: Use = "derived") -> Model:
    """Return the model that a command gets: with the options in place of its lines, as suits the `use`.

    Its warnings are the new ones only. Raise DeriveError for a bad option, or contradictory assumptions.
    """
    signs = _signs(model, options)
    warnings = list(lost_cases(model, signs))
    if signs:
        model = with_signs(model, signs)
    if use in ("run", "copied"):
        model = as_written(model)
    if options:
        model = _with_options(model, options)
        warnings += contradicted(model, model._source)
    if use != "copied":
        verify_assumptions(model)
    if use != "run" and (mistake := negative_remainder(model)):  # a run raises it
        warnings.append(str(mistake))
    if model._warnings or warnings:
        model = changed(model, _warnings=tuple(warnings))
    symbols = names_in(options["symbols"], model) if "symbols" in options else None
    if use in ("run", "copied"):
        model = with_implied_values(model) if use == "run" else model
        return model if symbols is None else in_numbers(model, symbols)
    _verify_delays(model)
    return _for_derivation(model, symbols, keep_varied=use == "varied")


def _signs(model: Model, options: Mapping[str, Any]) -> dict[str, int]:
    """Return the signs that the options change."""
    signs = assumed_zeros(_assumptions(model, options["assume"])) if "assume" in options else {}
    if "set" in options:
        signs |= changed_signs(model, *_values(model, options["set"]))
    return signs


def _with_options(model: Model, options: Mapping[str, Any]) -> Model:
    changes: dict[str, Any] = {}
    if "set" in options:
        changes["values"], changes["initial"] = _values(model, options["set"])
    if "fast" in options or "small" in options:  # together they are one separation of time scales
        changes |= {"fast": (), "small": ()}
    for keyword, role in ROLES.items():
        if keyword in options:
            names = dict.fromkeys(names_in(options[keyword], model), Place(f"--{keyword}"))
            changes[role.attribute] = pick(model, keyword, names)
    if "assume" in options:
        changes["assumptions"] = _assumptions(model, options["assume"])
        changes["_stated"] = tuple(Stated(part, Place("--assume")) for part in changes["assumptions"])
    result = changed(model, **changes)
    _verify_starts_hold(model, result)
    return with_fractions(result) if "set" in options or "assume" in options else result


def _verify_starts_hold(before: Model, after: Model) -> None:
    """Raise DeriveError if an initial value that was set is one that a total replaces by another."""
    given = [x for x, start in after.initial.items() if start != before.initial.get(x)]
    if not given or not after.totals:
        return
    values, starts = default_values(after), initial_values(after)
    for x in given:
        wanted, actual = float_value(after.initial[x], values), float_value(starts[x], values)
        if wanted is not None and actual is not None and not is_close(wanted, actual):
            raise DeriveError(
                f"A total and the other initial values give {x}(0) = {actual:g}, not {wanted:g}.",
                "Set the total or another initial value too, so that they agree.",
                Place("--set"),
            )


def _verify_delays(model: Model) -> None:
    """Raise DeriveError if the values make a delay negative."""
    rates = set(rates_as_written(model)) if model.values else ()
    for past in sorted({past for rate in rates for past in rate.atoms(Delayed)}, key=sp.default_sort_key):
        lag = past.args[1]
        if (float_value(lag, default_values(model)) or 0) < 0:
            problem = f"The delay {formula_text(lag)} is negative at these values."
            raise DeriveError(problem, "Change them in the file or with --set.", Place(model._source))


def _for_derivation(model: Model, symbols: Sequence[str] | None, keep_varied: bool) -> Model:
    """Return the model with its assumed equalities put in, and with values for all but the `symbols`."""

    def finished(solved: Model) -> Model:
        solved = with_verified_totals(solved)
        return with_function_values(solved if symbols is None else in_numbers(solved, symbols))

    varying = with_equalities(model, keep_varied, symbols or ())
    solved = with_equalities(varying, False, symbols or ())
    steady = finished(solved)
    if warnings := tuple(unsolved(steady)):
        steady = changed(steady, _warnings=(*steady._warnings, *warnings))
    if solved is varying:
        return steady
    return changed(finished(varying), _steady=steady, _warnings=steady._warnings)


def names_in(given: Any, model: Model) -> list[str]:
    """Names from a list of strings or symbols, or from one string with commas."""
    words = [word for item in _items(given) for word in str(item).replace(",", " ").split()]
    printed = {shown: name for name, shown in model._printed.items()}

    def meant(word: str) -> str:
        spellings = (word, canonical(normalised(word)[0]))
        known = (name for name in spellings if name in model or name in model._outputs)
        return next(known, printed.get(word, spellings[1]))

    return [meant(word) for word in words]


def _items(given: Any) -> Iterable[Any]:
    return given if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _parsed(text: str, option: str) -> tuple[list[Node], Context]:
    plain, offsets = normalised(text[: Input.STATEMENT_CHARACTERS + 1])
    statement = Statement(plain, option, 0, text, 0, offsets)
    return parse_statement(statement, "formulas").children, Context(statement)


def _assumptions(model: Model, given: Any) -> tuple[sp.Basic, ...]:
    return tuple(condition for item in _items(given) for condition in _conditions(model, item))


def _conditions(model: Model, given: Any) -> list[sp.Basic]:
    if isinstance(given, str):
        trees, context = _parsed(given, "--assume")
        return [part for tree in trees for part in assumption(FormulaReader(Scope.of(model)), tree, context)]
    if not isinstance(given, bool | sp.logic.boolalg.Boolean) or isinstance(given, sp.Symbol):
        raise DeriveError(f"{given!r} is no condition.", 'Write it like assume=["b > d"].')
    condition = _adopted(model, sp.sympify(given))
    if condition is sp.false:
        raise DeriveError("An assumption can never hold.", "Parameters are positive unless declared `real`.")
    return [part for part in sp.And.make_args(condition) if part is not sp.true]


def _adopted(model: Model, formula: sp.Basic) -> sp.Basic:
    """A caller's formula, in the model's own symbols."""
    own = formula.xreplace({symbol: model[symbol.name] for symbol in formula.free_symbols})
    return own.replace(
        lambda part: isinstance(part, AppliedUndef),
        lambda call: sp.Function(call.func.__name__, real=True)(*call.args),
    )


def _values(model: Model, settings: Any) -> tuple[Table[sp.Expr], Table[sp.Expr]]:
    """Return the model's values and its initial values, with the settings among them."""
    if not isinstance(settings, Mapping):
        raise DeriveError(
            "`set` takes a table of names and values.", 'Write it like set={"k": 2, "X(0)": 10}.'
        )
    values, initial = dict(model.values), dict(model.initial)
    known = {symbol.name: symbol for symbol in (*model.parameters, *model.species)}
    for key, given in settings.items():
        symbol, value = _setting(model, known, key, given)
        table = initial if symbol in model.species else values
        table[symbol] = value
    return Table(values), Table(initial)


def _setting(model: Model, known: Mapping[str, sp.Symbol], key: Any, given: Any) -> tuple[sp.Symbol, sp.Expr]:
    """Return the symbol and the value of one entry of `set`. An initial value may hold parameters."""
    name = "".join(names_in(str(key).strip().removesuffix("(0)").removesuffix("[0]"), model))
    if name not in known:
        remedy = "Set a parameter of its formula." if name in model.shorthands else suggestion(name, known)
        raise DeriveError(f"{name} is no parameter or species of the model.", remedy, Place("--set"))
    symbol, value = known[name], _value(model, name, given)
    if value.has(model._time, *model.species) or not (symbol in model.species or value.is_number):
        raise DeriveError(
            f"The value of {name} must be a number.", f"Write it like {name}=2.5.", Place("--set")
        )
    return symbol, value


def _value(model: Model, name: str, given: Any) -> sp.Expr:
    if isinstance(given, sp.Expr) and not given.is_Float:
        value = _adopted(model, given)
        if not value.is_number or value.is_real:
            return value
    elif isinstance(given, Rational) and abs(int(given.numerator)) <= Input.MAGNITUDE:
        return sp.Rational(int(given.numerator), int(given.denominator))
    elif isinstance(given, Real | sp.Float) and _is_in_range(given):
        return _as_typed(float(given))
    elif isinstance(given, str):
        return _parsed_value(model, name, given)
    raise DeriveError(
        f"This is no value for {name}.", f"Give a real number up to {Input.MAGNITUDE:g} in size."
    )


def _is_in_range(number: Any) -> bool:
    return bool(abs(number) <= Input.MAGNITUDE) and math.isfinite(number)


def _as_typed(number: float) -> sp.Rational:
    """Return the shortest decimal that gives this float: 1/10 for 0.1."""
    magnitude = numbers.exact(repr(abs(number)))
    return -magnitude if number < 0 else magnitude


def _parsed_value(model: Model, name: str, text: str) -> sp.Expr:
    trees, context = _parsed(text, f"--set {name}")
    if len(trees) > 1:
        raise context.error(trees[1], "A value is one number.", "Write a decimal point, as in 0.5.")
    value = FormulaReader(Scope.of(model)).formula(trees[0], context)
    if unknown := [symbol for symbol in symbols_in(value) if symbol not in model]:
        remedy = "Give a number, without a unit. An initial value may also hold parameters."
        raise context.error(trees[0], f"The model has nothing called {unknown[0]}.", remedy)
    return value


def share(options: Mapping[str, Any], models: Sequence[Model]) -> list[dict[str, Any]]:
    """Return the options for each of several models: those that name something in it, or in none of them."""
    if len(models) == 1:
        return [dict(options)]
    shares: list[dict[str, Any]] = [{} for _ in models]
    for option, given in options.items():
        items = names_in(given, models[0]) if option in (*ROLES, "symbols") else list(_items(given))
        for model, own in zip(models, shares, strict=True):
            mine = _items_for(model, items, models)
            if mine or not items or option == "symbols":
                own[option] = {key: given[key] for key in mine} if isinstance(given, Mapping) else mine
    return shares


def _items_for(model: Model, items: Sequence[Any], models: Sequence[Model]) -> list[Any]:
    """Return the items that concern the model, and those that concern none, which it will then report."""
    return [
        item
        for item in items
        if _concerns(item, model) or not any(_concerns(item, other) for other in models)
    ]


def _concerns(item: Any, model: Model) -> bool:
    """Return whether the model has every name in the item. That of a function is none, but X in X(0) is."""
    names = names_in(re.findall(r"[^\W\d]\w*\b(?!\([^0])", str(item)), model)
    return all(name in model or name in ("and", "or", "not") for name in names)
