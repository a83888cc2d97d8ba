"""Formulas of a slow–fast system as vector fields in floats."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from derive._codegen import numeric_function
from derive._errors import NotApplicable, TooLarge
from derive._model import symbols_in
from derive._numerics.evaluate import replace_undefined_functions
from derive._numerics.integration import VectorField
from derive._theory.history import constant_history

FloatState = dict[sp.Symbol, float]
"""A value for every variable and parameter, and for time."""


def in_floats(point: Mapping[sp.Symbol, Any]) -> FloatState:
    """Return the point with each value rounded to a float."""
    return {symbol: float(value) for symbol, value in point.items()}


class FloatFormulas:
    """Formulas in some variables, compiled once for all values of their other symbols.

    A delayed value counts as the present one, and an unspecified function has its arbitrary form.
    """

    def __init__(self, formulas: Iterable[sp.Expr], variables: Sequence[sp.Symbol]) -> None:
        self._formulas = [replace_undefined_functions(constant_history(formula)) for formula in formulas]
        self._variables = list(variables)
        self._others = [symbol for symbol in symbols_in(*self._formulas) if symbol not in self._variables]

    @cached_property
    def _function(self) -> Callable[..., Any]:
        try:
            return numeric_function(self._formulas, [*self._variables, *self._others])
        except (NotApplicable, TooLarge) as reason:
            raise ArithmeticError(reason) from None

    def at(self, state: Mapping[sp.Symbol, float]) -> VectorField:
        """Return the formulas as a function of the variables, with all else as in `state`.

        Raise ArithmeticError if that leaves a symbol or a function without a value.
        """
        if any(symbol not in state for symbol in self._others):
            raise ArithmeticError("a symbol has no value")
        function = self._function
        constants = [state[symbol] for symbol in self._others]
        return lambda variables: function(*variables, *constants)
