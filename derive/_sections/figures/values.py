"""What every figure starts from: the default values, and formulas turned into curves at them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._derivation import Result
from derive._errors import NotApplicable, listing
from derive._model import Model, default_values, symbols_in
from derive._theory.values import missing_values

Values = dict[sp.Symbol, sp.Expr]


class MissingValues(NotApplicable):
    """A figure could be drawn if these parameters and species had values."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = tuple(names)
        example = ",".join(f"{name}=1" for name in names[:6])
        super().__init__(
            f"Figures need {'values' if len(names) > 1 else 'a value'} for {listing(names)}.",
            f"Give {'them' if len(names) > 1 else 'it'} in the model, or as in --set {example}.",
        )


def required_values(model: Model, formulas: Iterable[sp.Basic]) -> Values:
    """Return the default values. Raise NotApplicable, or MissingValues, if the formulas need more."""
    whole = sp.Tuple(*formulas)
    if whole.has(AppliedUndef):
        raise NotApplicable("An unspecified function cannot be drawn.")
    missing = missing_values(model, whole)
    if missing:
        raise MissingValues([parameter.name for parameter in missing])
    return default_values(model)


def region(result: Result) -> sp.Basic:
    """The conditions on the parameters under which a result holds."""
    parameters = set(result._subject.parameters)
    conditions = (assumption.condition for assumption in result.assumptions)
    return sp.And(*(c for c in conditions if c is not None and c.free_symbols <= parameters))


def tabulated(
    formulas: Sequence[sp.Expr],
    values: Mapping[sp.Symbol, sp.Expr],
    varied: Mapping[sp.Symbol, Any],
    where: sp.Basic = sp.true,
) -> Any:
    """An array for each formula as some symbols vary, with NaN where the condition fails."""
    import numpy as np

    from derive._codegen import numeric_function

    fixed = [symbol for symbol in symbols_in(where, *formulas) if symbol in values and symbol not in varied]
    holds = sp.Piecewise((1, where), (0, True), evaluate=where in (sp.true, sp.false))
    function = numeric_function([holds, *formulas], [*varied, *fixed])
    inside, *rows = function(*varied.values(), *(float(values[symbol]) for symbol in fixed))
    table = np.array(rows)
    return np.where((inside == 1) & np.isfinite(table) & np.isreal(table), table.real, np.nan)
