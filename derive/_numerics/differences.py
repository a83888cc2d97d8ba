"""Derivatives by finite differences, which is the other route to whatever a derivation differentiates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import sympy as sp

from derive._numerics.evaluate import (
    DIGITS,
    Number,
    Values,
    evaluate,
    precise,
    real_part,
    solver_context,
)

_KINK = 1e-6  # relative gap between the slopes of two sides, or two steps, that no curvature explains
_FLAT = 1e-11  # absolute gap between them that a slope of zero may have


def derivative_of(
    function: Callable[[Number], Number], at: Number, order: int = 1, *, from_above: bool = False
) -> Number:
    """Return a derivative of a real function, to about 30 digits for the first and 20 for the second.

    `from_above` looks at no smaller argument. Raise ArithmeticError where the function has a corner, a
    jump, an infinite slope or no value.
    """
    at = precise.convert(at)
    # This balances the error of truncation, step², against that of rounding, 10^-DIGITS/step^order.
    step = precise.mpf(10) ** -(DIGITS // (order + 2)) * (abs(at) or 1)

    @cache
    def height(x: Number) -> Number:
        return real_part(function(precise.convert(x)))

    def one_sided(width: Number, direction: int) -> Number:
        return precise.convert(solver_context().diff(height, at, order, h=width, direction=direction))

    forward, wider = one_sided(step, 1), one_sided(2 * step, 1)
    others = [wider] if from_above else [wider, one_sided(step, -1)]
    if not all(abs(forward - other) <= _KINK * abs(forward) + _FLAT for other in others):
        raise ArithmeticError("the function is not smooth here")
    return 2 * forward - wider  # Richardson's extrapolation, which is of second order


def numerical_derivative(
    formula: sp.Expr,
    x: sp.Symbol,
    values: Values,
    order: int = 1,
    *,
    value_of: Callable[[sp.Expr, Values], Number] = evaluate,
) -> Number:
    """Return a partial derivative by `x` at a point. A density of zero is approached from above.

    `value_of` evaluates the formula. Raise ArithmeticError where that is not smooth or has no real value.
    """
    if not formula.has(x):
        return precise.zero
    at = real_part(evaluate(x, values))

    def along_x(value: Number) -> Number:
        return value_of(formula, {**values, x: value})

    return derivative_of(along_x, at, order, from_above=at == 0 and bool(x.is_nonnegative))


def numerical_jacobian(formulas: Sequence[sp.Expr], variables: Sequence[sp.Symbol], values: Values) -> Any:
    """Return the mpmath matrix of `numerical_derivative`, with a row for each formula."""
    jacobian = precise.zeros(len(formulas), len(variables))
    for i, formula in enumerate(formulas):
        for j, x in enumerate(variables):
            jacobian[i, j] = numerical_derivative(formula, x, values)
    return jacobian
