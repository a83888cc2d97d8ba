"""The integrals of a life table in numbers, and the root of the Euler–Lotka equation."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from derive._analyses.growth.compute.integrals import GammaTerm, discounted_births
from derive._analyses.growth.compute.life_table import LifeStatistics, LifeTable
from derive._codegen import numeric_function
from derive._errors import NotApplicable
from derive._limits import Effort
from derive._model import symbols_in
from derive._numerics.evaluate import Values, evaluate, float_value, precise, real_part
from derive._numerics.quadrature import gauss_legendre
from derive._numerics.roots import float_root
from derive._numerics.sampling import sample_points
from derive._numerics.verify import is_close

_DECADES = 25  # of age on either side of 1, so that no unit of time need be known
_NODES = 16  # in a panel, which integrates a smooth function to the precision of floats
_PANELS = (8, 20, 100, 400)  # to a decade, in one grid after another until two agree
_AGREEMENT = 1e-9  # of those two grids
_NEGLIGIBLE = 1e-10  # the share of the last panel in an integral that converges


class NegativeBirths(NotApplicable):
    """Survival times fecundity is negative at some age, so the table describes no population."""

    def __init__(self) -> None:
        super().__init__(
            "Survival or fecundity is negative at some ages.", "Cut it off, as in max(0, 1 - a/w)."
        )


def require_nonnegative(table: LifeTable) -> None:
    """Raise NegativeBirths if the births are negative at some age for each of some random parameters."""
    refusal = None
    for point in sample_points(table.parameters, table.facts.conditions, count=3):
        try:
            if _grid(table, point, _PANELS[0]) is not None:
                return
        except NegativeBirths as error:
            refusal = error
    if refusal is not None:
        raise refusal


def by_quadrature(table: LifeTable, values: Values) -> LifeStatistics[float] | None:
    """Return the results on the first grid that agrees with the one before it.

    Return None if a value is missing, or if no two grids agree. Raise NegativeBirths if some are negative.
    """
    previous = None
    for panels in _PANELS:
        grid = _grid(table, values, panels)
        if grid is None:
            return None
        numbers = _on_grid(*grid, endless=table.pieces[-1].end == sp.oo)
        if (
            previous is not None
            and any(numbers.as_tuple())
            and agree_where_known(numbers, previous, _AGREEMENT)
        ):
            return numbers
        previous = numbers
    return None


def agree_where_known(first: LifeStatistics[float], second: LifeStatistics[float], tolerance: float) -> bool:
    """Return whether the numbers that both have are close. A rate is measured against one generation."""
    scales = (0, 0, 1 / (first.generation_time or 1))
    triples = zip(first.as_tuple(), second.as_tuple(), scales, strict=True)
    return all(is_close(a, b, tolerance, scale) for a, b, scale in triples if a is not None and b is not None)


def function_of_age(formula: sp.Expr, age: sp.Symbol, values: Values) -> Callable[[Any], Any] | None:
    """Return the formula as a function of an age or an array of them; None if a value is missing."""
    parameters = [x for x in symbols_in(formula) if x != age]
    numbers = [float_value(parameter, values) for parameter in parameters]
    if None in numbers:
        return None
    function = numeric_function(formula, [age, *parameters])
    return lambda ages: function(ages, *numbers)


def _grid(table: LifeTable, values: Values, panels: int) -> tuple[Any, Any] | None:
    """Return ages, and the births that each stands for; None if a value is missing.

    Gauss-Legendre panels, so many to a decade, widen away from each end of a piece: no scale of age
    need be known, and a singularity at an end does no harm.
    """
    import numpy as np

    edges = np.logspace(-_DECADES, _DECADES, 2 * _DECADES * panels + 1).tolist()
    offsets, widths = gauss_legendre(edges, _NODES)
    all_ages, all_births = [], []
    for piece in table.pieces:
        span = piece.span_at(values)
        maternity = function_of_age(piece.formula, table.age, values)
        if span is None or maternity is None:
            return None
        start, end = span
        if math.isfinite(end):  # u/(1 + u) maps the half-line onto (0, 1)
            ages = start + (end - start) * offsets / (1 + offsets)
            weights = (end - start) * widths / (1 + offsets) ** 2
        else:
            ages, weights = start + offsets, widths
        heights = maternity(ages)
        # Rounding may leave a height just below 0. Ages past any lifetime do not set the scale for that.
        if (heights < -1e-9 * np.nanmax(np.abs(heights[ages < start + 1e6]))).any():
            raise NegativeBirths
        all_ages.append(ages)
        all_births.append(np.where(np.isfinite(heights), np.maximum(heights, 0), 0) * weights)
    ages, births = np.concatenate(all_ages), np.concatenate(all_births)
    return ages[births > 0], births[births > 0]


def _on_grid(ages: Any, births: Any, endless: bool) -> LifeStatistics[float]:
    """Return the results from the births at each age. `endless` says that the true ages go on for ever."""
    import numpy as np

    if not len(ages):
        return LifeStatistics()
    with np.errstate(all="ignore"):
        logarithms = np.log(births)
        children, years = _total(births, endless), _total(ages * births, endless)
        time = years / children if years and children else None
        rate = _falling_root(lambda r: np.exp(logarithms - r * ages).sum() - 1, 1 / (time or 1))
        if rate is not None:
            # With a heavy tail, the end of the grid can make a root where the integral has none.
            discounted = _total(np.exp(logarithms - rate * ages), endless)
            if discounted is None or not is_close(discounted, 1, 1e-6):
                rate = None
    return LifeStatistics(children, time, rate)


def _total(terms: Any, endless: bool) -> float | None:
    """Return the sum, or None if it is not finite or the last of endless ages still add to it."""
    total = float(terms.sum())
    if not 0 < total < math.inf or (endless and terms[-_NODES:].sum() > _NEGLIGIBLE * total):
        return None
    return total


def root_of_closed_form(terms: Sequence[GammaTerm], values: Values, unit: float) -> float | None:
    """Return the Malthusian parameter from the integral in closed form. `unit` is a typical rate."""
    rate = sp.Dummy("alpha", real=True)
    births = discounted_births(terms, rate)
    poles = [-(float_value(term.decay, values) or 0) for term in terms if term.end == sp.oo]
    last_pole = max(poles, default=-math.inf)
    if last_pole < 0 and float_value(discounted_births(terms, sp.S.Zero), values) == 1:
        return 0.0  # a search would find the rounding errors of terms that cancel there

    def excess(r: float) -> float:
        if r <= last_pole:  # the integral diverges, whatever its closed form says
            return math.inf
        # The shift misses the removable singularity that a piece of finite length has at r = -decay.
        return float(real_part(evaluate(births, {**values, rate: r + precise.pi * 1e-18})) - 1)

    try:
        return _falling_root(excess, unit)
    except ArithmeticError:
        return None


def _falling_root(function: Callable[[float], float], unit: float) -> float | None:
    """Return the root of a function that falls, and may be infinite. It is bracketed by doubling `unit`."""
    low, high = -unit, 1.3 * unit  # off centre, as a closed form may cancel badly at 0
    for _ in range(Effort.ITERATIONS):
        if not function(low) > 0:
            low, high = 2 * low, low
        elif function(high) > 0:
            low, high = high, 2 * high
        else:
            rate = float_root(lambda r: math.atan(function(r)), low, high)
            return rate if abs(rate) > 1e-14 * unit else 0.0
    return None
