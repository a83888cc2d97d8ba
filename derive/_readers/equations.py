"""Builds a model from SymPy right-hand sides."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from numbers import Real
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._algebra.rational import CORNERS, is_finite
from derive._errors import DeriveError
from derive._model import TIME, Delayed, GivenSigns, Model, Table, symbol_for_value, symbols_in
from derive._readers.fractions import with_fractions
from derive._readers.signs import folded_names, read_with_signs
from derive._syntax.names import canonical

_USAGE = "Write it like from_odes({x: r*x*(1 - x/K)}), with SymPy symbols; text goes to derive.parse."


def read_equations(odes: Any) -> Model:
    if not isinstance(odes, Mapping) or not odes:
        raise DeriveError("from_odes takes a table of variables and their derivatives.", _USAGE)
    given = {_name(key): _exact(key, formula) for key, formula in odes.items()}
    if len(given) < len(odes) or "t" in given:
        raise DeriveError("Each variable needs a name of its own, other than t.", _USAGE)
    return read_with_signs(partial(_model, dict(zip(given, odes, strict=True)), given))


def _model(keys: Mapping[str, Any], given: Mapping[str, sp.Expr], signs: GivenSigns) -> Model:
    species = {name: _own(key, name, "nonnegative", signs) for name, key in keys.items()}
    known = {"t": TIME, **species}
    for symbol in symbols_in(*given.values()):
        known.setdefault(_name(symbol), _own(symbol, _name(symbol), "positive", signs))
    parameters = [symbol for name, symbol in known.items() if name not in ("t", *species)]
    calls = {_name(call) for call in sp.Tuple(*given.values()).atoms(AppliedUndef)}
    model = Model(
        species=tuple(species.values()),
        parameters=tuple(parameters),
        equations=Table(
            (species[name], _adopted(formula, known, species)) for name, formula in given.items()
        ),
        _functions=tuple(sorted(calls - species.keys())),
        _folded=_folded(given.values(), known),
    )
    return with_fractions(model)


def _folded(formulas: Iterable[sp.Expr], known: Mapping[str, sp.Symbol]) -> frozenset[str]:
    """Return the names whose signs choose a case of a caller's formula, once they are the model's."""
    names: set[str] = set()
    for part in sp.Tuple(*formulas).atoms(*CORNERS, sp.Pow, sp.atan2, sp.core.relational.Relational):
        parts = [
            argument.xreplace({s: known[_name(s)] for s in argument.free_symbols}) for argument in part.args
        ]
        names |= folded_names(part.func, parts, part.func(*parts))
    return frozenset(names)


def _adopted(formula: sp.Expr, known: Mapping[str, sp.Symbol], species: Mapping[str, sp.Symbol]) -> sp.Expr:
    """Return a caller's formula in the model's own symbols, with x(t - tau) as a past value."""
    formula = formula.xreplace({symbol: known[_name(symbol)] for symbol in formula.free_symbols})
    return formula.replace(lambda part: isinstance(part, AppliedUndef), lambda call: _call(call, species))


def _name(key: Any) -> str:
    written = key.name if isinstance(key, sp.Symbol | AppliedUndef) else key
    name = (
        canonical(written.lstrip("\\").replace("{", "").replace("}", "")) if isinstance(written, str) else ""
    )
    if not name.isidentifier() or name in ("and", "or", "not"):
        raise DeriveError(f"{key!r} is no legal name.", "Names are made of letters, digits and _.")
    return name


def _own(key: Any, name: str, usual: Any, signs: GivenSigns) -> sp.Symbol:
    """The usual sign, unless the caller's symbol was declared with a wider one, or `signs` has another."""
    if isinstance(key, sp.Expr) and key.is_real and not key.is_positive:
        usual = "nonnegative" if key.is_nonnegative else "real"
    return symbol_for_value(name, signs.get(name), usual)


def _exact(key: Any, formula: Any) -> sp.Expr:
    if isinstance(formula, Real):
        formula = sp.sympify(formula, strict=True)
    if not isinstance(formula, sp.Expr) or formula.is_Matrix or formula.has(sp.I) or not is_finite(formula):
        raise DeriveError(f"The derivative of {key} is no real SymPy expression.", _USAGE)
    return formula.xreplace({number: sp.Rational(repr(float(number))) for number in formula.atoms(sp.Float)})


def _call(call: AppliedUndef, species: Mapping[str, sp.Symbol]) -> sp.Expr:
    name = _name(call)
    if name not in species:
        return sp.Function(name, real=True)(*call.args)
    lag = TIME - call.args[0]
    if len(call.args) > 1 or lag.has(TIME, *species.values()) or lag.is_negative:
        raise DeriveError(f"{call} is no value at an earlier time.", f"A delay reads {name}(t - tau).")
    return Delayed(species[name], lag) if lag != 0 else species[name]
