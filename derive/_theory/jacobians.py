"""Jacobian matrices: at a point, by each lag of a history, and by finite differences.

A table `by lag` holds the derivatives by the present state first, under the lag 0, and then those by the
state one delay, or some generations, earlier.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.linear import derivative, jacobian
from derive._algebra.rational import factor
from derive._algebra.ring import Ring
from derive._algebra.substitution import limit_at
from derive._limits import Effort
from derive._numerics.differences import numerical_derivative
from derive._numerics.evaluate import Number, Values, evaluate, precise, real_part, real_value, solver_context
from derive._syntax.size import size
from derive._theory.history import History


def matrix_at(
    matrix: sp.Matrix, point: Mapping[sp.Symbol, sp.Expr], facts: Facts, assumed: list[Boolean] | None = None
) -> sp.Matrix:
    """Return the matrix at a point, with the limit of any entry that has no value there (see `limit_at`)."""
    return matrix.applyfunc(lambda entry: limit_at(entry, point, facts, assumed))


def jacobian_at(
    formulas: Sequence[sp.Expr],
    variables: Sequence[sp.Symbol],
    point: Mapping[sp.Symbol, sp.Expr],
    facts: Facts,
) -> sp.Matrix:
    """Return the derivatives of the formulas at a point. An entry that has no limit there is not finite."""
    return matrix_at(jacobian(list(formulas), list(variables)), point, facts)


def jacobians_by_lag(history: History, formulas: Sequence[sp.Expr] | None = None) -> dict[sp.Expr, sp.Matrix]:
    """Return the derivatives by lag of the history's formulas, or of others in its stand-ins.

    They are taken for a constant history, and so hold the variables alone.
    """
    rows = history.formulas if formulas is None else formulas
    matrices = {}
    for lag, symbols in history.by_lag.items():
        matrix = sp.zeros(len(rows), len(history.variables))
        for j, x in enumerate(history.variables):
            for i, formula in enumerate(rows):
                if x in symbols and formula.has(symbols[x]):
                    slope = sp.Add(*(_slope(term, symbols[x]) for term in sp.Add.make_args(formula)))
                    matrix[i, j] = history.at_present(slope) if history.lags else slope
        matrices[lag] = matrix
    return matrices


@lru_cache(maxsize=2**12)
def _slope(term: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Return the derivative of one term. That of a saturating rate is one quotient, as V K/(K + x)² is."""
    constant, varying = term.as_independent(x, as_Add=False)
    slope = derivative(varying, x)
    is_quotient = slope.is_Add and any(part.is_Pow and part.exp.is_negative for part in varying.args)
    if is_quotient and size(varying) <= Effort.SHORT and Ring(varying).is_free:
        factored = factor(slope)
        if size(factored) < size(slope):
            return constant * factored
    return derivative(term, x)


def numerical_jacobians_by_lag(history: History, values: Values) -> list[tuple[Number, Any]]:
    """Return each lag with its mpmath matrix of finite differences, for a constant history.

    `values` holds the parameters and the state. Raise ArithmeticError if a formula is not smooth there.
    """
    constant = {**values, **{stand_in: values[x] for stand_in, x in history.present.items()}}
    matrices = []
    for lag, symbols in history.by_lag.items():
        matrix = precise.zeros(len(history.formulas), len(history.variables))
        for j, x in enumerate(history.variables):
            for i, formula in enumerate(history.formulas):
                if x in symbols and formula.has(symbols[x]):
                    matrix[i, j] = _difference(formula, symbols[x], constant)
        matrices.append((real_part(evaluate(lag, values)), matrix))
    return matrices


def _difference(formula: sp.Expr, x: sp.Symbol, values: Values) -> Number:
    """Return a partial derivative of a formula that may have only a limit where densities are zero."""
    return precise.chop(numerical_derivative(formula, x, values, value_of=_value_or_limit), 1e-28)


def _value_or_limit(formula: sp.Expr, values: Values) -> Number:
    value = real_value(formula, values)
    if value is not None:
        return value
    zeros = {x: sp.S.Zero for x, number in values.items() if number == 0}
    return evaluate(limit_at(formula, zeros, Facts()), values)


def characteristic_matrix(by_lag: Sequence[tuple[Number, Any]], s: Number, discrete: bool) -> Any:
    """Return s - Σ J exp(-s lag) in numbers, or s - Σ J s^-lag for a map. It is singular at each root s."""
    matrix = s * precise.eye(by_lag[0][1].rows)
    for lag, part in by_lag:
        matrix -= part * (s**-lag if discrete else precise.exp(-s * lag))
    return matrix


def characteristic_determinant(by_lag: Sequence[tuple[Number, Any]], s: Number, discrete: bool) -> Number:
    """Return the determinant of `characteristic_matrix`."""
    context = solver_context()
    try:
        return precise.convert(
            context.det(context.matrix(characteristic_matrix(by_lag, s, discrete).tolist()))
        )
    except TypeError:  # what mpmath raises when its elimination finds a column of zeros
        return precise.zero
