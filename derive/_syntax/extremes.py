"""The least and the greatest of many formulas. SymPy compares every pair, whenever it builds one anew."""

from __future__ import annotations

from typing import Any

import sympy as sp

from derive._limits import Effort


def _extreme(many: Any, few: Any, formulas: tuple[Any, ...], evaluate: bool) -> sp.Expr:
    """Return SymPy's own function of a few formulas. Among more, only the numbers are compared."""
    given = map(sp.sympify, formulas)
    flat = {part for formula in given for part in (formula.args if isinstance(formula, few) else [formula])}
    numbers = {formula for formula in flat if formula.is_number}
    others = flat - numbers
    if len(others) <= Effort.COMPARED:
        return few(*formulas, evaluate=evaluate)
    return few.__new__(many, *others, *([few(*numbers)] if numbers else []), evaluate=False)


class Max(sp.Max):
    def __new__(cls, *formulas: Any, evaluate: bool = True) -> Any:
        return _extreme(cls, sp.Max, formulas, evaluate)


class Min(sp.Min):
    def __new__(cls, *formulas: Any, evaluate: bool = True) -> Any:
        return _extreme(cls, sp.Min, formulas, evaluate)
