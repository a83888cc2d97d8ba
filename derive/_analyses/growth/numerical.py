"""A life table at given values: the numbers that a report quotes, and the check of its results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._analyses.growth.ages import LifeTable, Term, finite_if
from derive._analyses.growth.quadrature import NegativeBirths, Numbers, adaptive, by_quadrature, falling_root
from derive._model import Model, default_values
from derive._numerics.evaluate import evaluate, float_value, holds, precise
from derive._numerics.sampling import sample_points
from derive._numerics.verify import all_passed, verdict


def at_default_values(model: Model, table: LifeTable, exact: Sequence[sp.Expr | None]) -> list[float | None]:
    """Closed forms where there are any, and quadrature for the rest."""
    values = default_values(model)
    if not all(holds(condition, values) for condition in table.facts.conditions):
        return [None] * 3
    exact = _where_finite(table, exact, values)
    is_given = not any(piece.formula.has(AppliedUndef) for piece in table.pieces)
    numerical = by_quadrature(table.pieces, table.age, values) if is_given else None
    if numerical is None:
        return [None if x is None else float_value(x, values) for x in exact]
    finite = numerical.R0 is not None
    numbers = [
        n if x is None or not finite else float_value(x, values)
        for x, n in zip(exact, vars(numerical).values(), strict=True)
    ]
    if exact[2] is not None:
        numbers[2] = float_value(exact[2], values)
    elif table.terms is not None:
        numbers[2] = _root_of_closed_form(table.terms, values, 1 / (numerical.generation_time or 1))
    return numbers


def _where_finite(
    table: LifeTable, formulas: Sequence[sp.Expr | None], values: Mapping[sp.Symbol, Any]
) -> list[sp.Expr | None]:
    """Without R0 or the generation time, if its integral diverges at these values."""
    kept = list(formulas)
    for moment in (0, 1):
        if not all(holds(finite_if(piece, table.age, moment, table.facts), values) for piece in table.pieces):
            kept[moment] = None
    return kept


def _root_of_closed_form(terms: Sequence[Term], values: Mapping[sp.Symbol, Any], unit: float) -> float | None:
    rate = sp.Dummy("alpha", real=True)
    births = sp.Add(*(term.integral(rate) for term in terms))
    poles = [-(float_value(term.decay, values) or 0) for term in terms if term.end == sp.oo]
    try:
        return falling_root(
            lambda r: evaluate(births, {**values, rate: r + precise.pi * 1e-18}) - 1,
            unit,
            max(poles, default=-precise.inf),
        )
    except ArithmeticError:
        return None


def agrees_with_quadrature(model: Model, table: LifeTable, claims: Sequence[sp.Expr | None]) -> bool | None:
    """Formulas are compared with the grid at random points, and numbers with an adaptive rule."""
    if any(piece.formula.has(AppliedUndef) for piece in table.pieces):
        return None
    formulas = [None if x is None or x.is_Float or x.is_infinite else x for x in claims]
    verdicts, negative = [], []
    for point in sample_points(table.parameters, table.facts.conditions, 3):
        try:
            numerical = by_quadrature(table.pieces, table.age, point)
        except NegativeBirths as refusal:
            negative.append(refusal)
            continue
        if numerical is not None:
            claimed = [
                None if x is None else float_value(x, point) for x in _where_finite(table, formulas, point)
            ]
            if any(None not in pair for pair in zip(claimed, vars(numerical).values(), strict=True)):
                verdicts.append(numerical.close_to(Numbers(*claimed), 1e-6))
    if negative and not verdicts:
        raise negative[0]
    if any(x is not None and x.is_Float for x in claims):
        verdicts.append(_agrees_adaptively(table, claims, default_values(model)))
    return verdict(verdicts)


def _agrees_adaptively(
    table: LifeTable, claims: Sequence[sp.Expr | None], values: Mapping[sp.Symbol, Any]
) -> Any:
    births, time, rate = (None if x is None or x.is_infinite else float_value(x, values) for x in claims)
    wanted = [
        (0, 0.0, births),
        (1, 0.0, births and time and births * time),
        (0, rate, None if rate is None else 1),
    ]
    verdicts = [
        None
        if (found := adaptive(table.pieces, table.age, values, k, r or 0, time or 1)) is None
        else abs(found / total - 1) < 1e-5
        for k, r, total in wanted
        if total
    ]
    return all_passed(verdicts)
