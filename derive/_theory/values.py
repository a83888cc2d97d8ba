"""Whether a model's default values are enough to turn some formulas into numbers."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._model import Model, default_values


def missing_values(model: Model, formulas: Iterable[sp.Basic]) -> list[sp.Symbol]:
    """Return the parameters in the formulas that have no default value and are not drawn at random."""
    used = sp.Tuple(*formulas).free_symbols
    values = default_values(model)
    return [p for p in model.parameters if p in used and p not in values and p not in model.random]


def values_for(model: Model, formulas: Iterable[sp.Basic]) -> dict[sp.Symbol, sp.Expr] | None:
    """Return the default values; None if the formulas need one more, or hold an unspecified function."""
    whole = sp.Tuple(*formulas)
    if whole.has(AppliedUndef) or missing_values(model, whole):
        return None
    return default_values(model)
