"""What the symbols of a report stand for."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._derivation import Grid, Section, Text, grid, text
from derive._limits import Shown
from derive._model import Model, default_values


def model_symbols(model: Model) -> Grid | None:
    """The species and parameters with their values, unless they would fill pages."""
    if not 0 < len(model.species) + len(model.parameters) <= Shown.GLOSSARY:
        return None
    values = default_values(model)
    rows = [
        (x, _meaning(model, x), text("{} at first", _value(model.initial[x])) if x in model.initial else "")
        for x in model.species
    ]
    rows += [(p, _meaning(model, p), _value(values[p]) if p in values else "") for p in model.parameters]
    width = 3 if any(row[2] != "" for row in rows) else 2
    return grid(("Symbol", "Meaning", "Value")[:width], [row[:width] for row in rows])


def further_symbols(sections: Sequence[Section]) -> Text:
    """Those that the derivation brings in. One with several meanings has each with its section."""
    meanings: dict[str, dict[str, tuple[sp.Symbol, str]]] = {}
    for section in sections:
        for symbol, meaning in section.glossary:
            if meaning:
                meanings.setdefault(symbol.name, {}).setdefault(meaning, (symbol, section.title))
    entries = []
    for known in meanings.values():
        for meaning, (symbol, title) in known.items():
            entries.append(text("{}, {}", symbol, f'{meaning} (in "{title}")' if len(known) > 1 else meaning))
    return text("The derivation adds " + "; ".join(["{}"] * len(entries)) + ".", *entries) if entries else ()


def _value(number: sp.Expr) -> sp.Expr:
    """A value as it was most likely typed: 0.25 for 1/4, and 1/3 as it is."""
    return (
        sp.Float(number)
        if number.is_Rational and number.q > 1 and 10**6 % number.q == 0 and abs(number) < 1000
        else number
    )


def _meaning(model: Model, symbol: sp.Symbol) -> str | Text:
    meaning = model._descriptions.get(symbol.name) or _role(model, symbol)
    return text("{} ({})", meaning, symbol.name) if symbol.name in model._printed else meaning


def _role(model: Model, symbol: sp.Symbol) -> str | Text:
    if symbol in model.species:
        return "species" if model.reactions else "variable"
    for total in model.totals:
        if total.value == symbol:
            return text("the total {}", total.sum)
    names = [r.caption or r.label for r in model.reactions if r.constant == symbol]
    if any(names):
        return "rate constant: " + "; ".join(dict.fromkeys(filter(None, names)))
    return "rate constant" if names else "parameter"
