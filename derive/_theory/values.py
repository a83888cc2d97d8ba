"""Whether a model's default values are enough to turn some formulas into numbers, and give a start."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._errors import DeriveError, Place
from derive._model import Model, default_values, initial_values, symbols_in
from derive._numerics.evaluate import Evaluation
from derive._numerics.verify import FLOATS
from derive._syntax.printer import formula_text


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


def negative_remainder(model: Model) -> DeriveError | None:
    """Return the error if a total is less than the initial values that are given for its other species."""
    if not model.totals:
        return None
    at = Evaluation(default_values(model))
    starts = initial_values(model)
    for total in model.totals:
        for x in symbols_in(total.sum):
            size = at.real(starts[x]) if x in starts and x.is_nonnegative else None
            if size is not None and size < -FLOATS * at.magnitude(starts[x]):
                return DeriveError(
                    f"The total {formula_text(total.value)} leaves {x} a negative start, {float(size):g}.",
                    "Raise the total, or lower the initial values of its other species.",
                    Place(model._source),
                )
    return None
