"""Formulas against quadrature on a grid at random points, and numbers against an adaptive rule."""

from __future__ import annotations

import sympy as sp

from derive._algebra.exponentials import gathered
from derive._analyses.growth.compute.life_table import LifeStatistics, LifeTable
from derive._analyses.growth.compute.quadrature import (
    NegativeBirths,
    agree_where_known,
    by_quadrature,
    function_of_age,
)
from derive._analyses.growth.compute.renewal import values_of
from derive._derivation import Check, checked
from derive._model import default_values
from derive._numerics.evaluate import Values
from derive._numerics.quadrature import integral
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import Outcome, all_passed, claimed, is_close, verdict, verify_at_points

_TOLERANCE = 1e-6  # a tail that falls as a power of age leaves either rule with fewer digits than floats have
_CUTS = (0.1, 0.5, 0.8, 0.95, 1.05, 1.25, 2, 5, 30)  # in generation times, so no narrow peak is missed


def check_growth(table: LifeTable, results: LifeStatistics[sp.Expr]) -> list[Check]:
    """Return the check of the results against quadrature. It is not run on an unspecified table."""
    outcomes = []
    if table.is_specified:
        outcomes.append(_formulas_match_grid(table, results))
        if any(isinstance(result, sp.Float) for result in results.as_tuple()):
            outcomes.append(_numbers_match_adaptive_rule(table, results))
    return [checked(verdict(outcomes), "The results match a numerical integration over age.")]


def _formulas_match_grid(table: LifeTable, results: LifeStatistics[sp.Expr]) -> Outcome:
    formulas = LifeStatistics(*(None if isinstance(x, sp.Float) else x for x in results.as_tuple()))

    def matches(point: Sample) -> Outcome:
        try:
            numerical = by_quadrature(table, point)
        except NegativeBirths:  # the derivation assumes that they are not
            return None
        if numerical is None:
            return None
        if formulas.R0 is sp.oo and numerical.R0 is not None:
            return False
        finite = table.where_finite(formulas, point)
        for formula, number in zip(finite.as_tuple(), numerical.as_tuple(), strict=True):
            if formula is not None and number is not None:
                claimed(formula, point)  # which fails the check if it is 0/0
        derived = values_of(finite, point)
        if all(None in pair for pair in zip(derived.as_tuple(), numerical.as_tuple(), strict=True)):
            return None
        return agree_where_known(numerical, derived, _TOLERANCE)

    return verify_at_points(matches, sample_points(table.parameters, table.facts.conditions, count=3))


def _numbers_match_adaptive_rule(table: LifeTable, results: LifeStatistics[sp.Expr]) -> Outcome:
    """Return whether each result, at the default values, makes its defining integral come out right."""
    values = default_values(table.model)
    children, time, rate = values_of(results, values).as_tuple()
    wanted = []  # a factor of the births, and what the integral with it should be
    if children:
        wanted.append((sp.S.One, children))
    if children and time:
        wanted.append((table.age, children * time))
    if rate is not None:
        wanted.append((sp.exp(-sp.Float(rate) * table.age), 1.0))
    outcomes = []
    for factor, total in wanted:
        integrated = _integrate(table, factor, values, time or 1)
        outcomes.append(None if integrated is None else is_close(integrated, total, 10 * _TOLERANCE))
    return all_passed(outcomes)


def _integrate(table: LifeTable, factor: sp.Expr, values: Values, time: float) -> float | None:
    """Return the integral of the factor times the births, most of which come at ages near `time`."""
    total = 0.0
    for piece in table.pieces:
        span = piece.span_at(values)
        integrand = function_of_age(gathered(factor * piece.formula), table.age, values)
        if span is None or integrand is None:
            return None
        start, end = span
        marks = [share * time for share in _CUTS if start < share * time < end]
        part = integral(integrand, [start, *marks, end])
        if part is None:
            return None
        total += part
    return total
