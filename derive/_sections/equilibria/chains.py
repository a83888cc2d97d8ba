"""Letters for the names that chains of formulas bring in."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra.chains import Chain
from derive._algebra.rational import is_zero
from derive._model import Model
from derive._model.symbols import Domain
from derive._theory.symbols import Symbols, free_letter


def with_letters(chains: Sequence[Chain], symbols: Symbols) -> dict[Chain, Chain]:
    """Return each chain with a letter for each of its groups and quantities. Equal ones share a letter."""
    letter = free_letter(symbols.model, "gqwhz", 9)
    quantities: dict[sp.Expr, sp.Symbol] = {}
    groups: dict[sp.Expr, sp.Symbol] = {}
    lettered = {}
    for chain in chains:
        own: dict[sp.Symbol, sp.Symbol] = {}
        for name, meaning in chain.meanings.items():
            if meaning not in quantities:
                quantities[meaning] = _shorthand(symbols.model, meaning) or symbols.new("u", "y", "u_1")
            own[name] = quantities[meaning]
        for name in chain.groups:
            definition = chain.links[name].xreplace(own)
            if definition not in groups:
                domain: Domain = "positive" if name.is_positive else "real"
                groups[definition] = symbols.new(f"{letter}_{len(groups) + 1}", domain=domain)
            own[name] = groups[definition]
        lettered[chain] = chain.renamed(own)
    return lettered


def _shorthand(model: Model, meaning: sp.Expr) -> sp.Symbol | None:
    """Return the name that the model itself has for a quantity, such as N for the whole population."""
    for name, formula in model.shorthands.items():
        if formula.free_symbols == meaning.free_symbols and is_zero(formula - meaning):
            return name
    return None
