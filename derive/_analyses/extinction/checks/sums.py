"""The value of a formula with nested sums and products, taken term by term."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

import sympy as sp

from derive._numerics.evaluate import Number, Values, evaluate, precise

Indices = Mapping[sp.Symbol, int]


class SumEvaluation:
    """Formulas at one value of the parameters. A term is worked out once for each value of its indices."""

    def __init__(self, point: Values, cut: int | None = None) -> None:
        """No sum runs past the index `cut`, if there is one."""
        self._point, self._cut = point, cut
        self._known: dict[tuple[sp.Basic, tuple[tuple[sp.Symbol, int], ...]], Number] = {}

    def of(self, formula: sp.Expr, indices: Indices) -> Number:
        """Return the value. Raise ArithmeticError if there is none."""
        key = formula, tuple(item for item in indices.items() if item[0] in _free_symbols(formula))
        if key not in self._known:
            self._known[key] = self._compute(formula, indices)
        return self._known[key]

    def _compute(self, formula: sp.Expr, indices: Indices) -> Number:
        if isinstance(formula, sp.Sum | sp.Product):
            return self._over_range(formula, indices)
        point = {**self._point, **indices}
        if isinstance(formula, sp.Piecewise):  # a sum may have no value outside its case
            for value, condition in formula.args:
                if evaluate(condition, point):
                    return self.of(value, indices)
        stand_ins = {part: sp.Dummy() for part in _outermost_sums(formula)}
        totals = {symbol: self.of(part, indices) for part, symbol in stand_ins.items()}
        return evaluate(formula.xreplace(stand_ins), {**point, **totals})

    def _over_range(self, formula: sp.Sum | sp.Product, indices: Indices) -> Number:
        index, low, high = formula.limits[-1]
        first, last = self.of(low, indices), self.of(high, indices)
        if self._cut is not None:
            last = min(last, self._cut)
        term = _term(formula)
        values = range(int(precise.nint(first)), int(precise.nint(last)) + 1)
        terms = [self.of(term, {**indices, index: k}) for k in values]
        return precise.fsum(terms) if isinstance(formula, sp.Sum) else precise.fprod(terms)


@lru_cache(maxsize=64)
def _free_symbols(formula: sp.Expr) -> set[sp.Symbol]:
    return formula.free_symbols


@lru_cache(maxsize=64)
def _term(formula: sp.Sum | sp.Product) -> sp.Expr:
    """Return what the outermost index runs over."""
    inner = formula.limits[:-1]
    return formula.func(formula.function, *inner) if inner else formula.function


def _outermost_sums(formula: sp.Basic) -> set[sp.Expr]:
    """Return the sums and products in the formula that stand inside no other."""
    if isinstance(formula, sp.Sum | sp.Product):
        return {formula}
    return set().union(*map(_outermost_sums, formula.args))
