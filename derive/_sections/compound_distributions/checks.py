"""Means and covariances against NumPy's random draws, which use none of the formulas for a law's moments."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra import distributions
from derive._algebra.rational import is_defined
from derive._codegen import numeric_function
from derive._errors import NotApplicable, TooLarge
from derive._model import Model, default_values, initial_values, symbols_in
from derive._numerics.evaluate import float_value, holds, replace_undefined_functions
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import Outcome, first_outcome
from derive._theory.compound_distributions import ConditionalDraw, variables_of
from derive._theory.history import past_values

_SAMPLE_SIZE = 60_000  # shows an error of 5% in a variance, and takes milliseconds
_STANDARD_ERRORS = 7  # a right moment is this far off less than once in 10^11 times
_DOMINANT_SHARE = 0.05  # of a sum of squares; if one draw has more, the tail is too heavy for an error bar
_RARE_DRAWS = 20  # an outcome that is expected fewer times than this may not have been drawn at all


def matches_random_draws(
    model: Model,
    draws: Sequence[ConditionalDraw],
    formulas: Sequence[sp.Expr],
    means: Sequence[sp.Expr],
    covariance: sp.Matrix | None,
    where: Sequence[Boolean],
) -> Outcome:
    """Return whether formulas in the draws have these moments, at the first point that allows a verdict.

    The point meets the conditions `where`. Without a `covariance`, only the means are compared.
    """
    drawn = set(variables_of(draws).values())
    whole = sp.Tuple(
        tuple(draw.law.arguments for draw in draws),
        tuple(count for draw in draws for count in draw.counts),
        tuple(formulas),
        tuple(means) if covariance is None else (*means, *covariance),
        tuple(condition for condition in where if not condition.has(*drawn)),
    )
    whole = _for_compiling(whole)
    arguments, counts, outputs, claims, conditions = whole
    symbols = [x for x in symbols_in(whole) if x not in drawn]
    if not is_defined(claims):
        return False
    points = _points(model, symbols, symbols_in(counts), conditions)
    return _first_verdict(draws, arguments, outputs, claims, points)


def _first_verdict(
    draws: Sequence[ConditionalDraw],
    arguments: sp.Tuple,
    outputs: sp.Tuple,
    claims: sp.Tuple,
    points: Iterable[Sample],
) -> Outcome:
    def compare(point: Sample) -> Outcome:
        claimed = [float_value(claim, point) for claim in claims]
        if None in claimed:
            return None
        return _has_moments(_simulate(draws, arguments, outputs, point), claimed)

    return first_outcome(map(compare, points))


def _for_compiling(formulas: sp.Tuple) -> sp.Tuple:
    """Return the formulas with a form for each unspecified function, and a symbol for each past value."""
    stand_ins = {past: sp.Dummy("past", positive=True) for past in past_values(formulas)}
    return replace_undefined_functions(formulas).xreplace(stand_ins)


def _points(
    model: Model, symbols: Sequence[sp.Symbol], counts: Sequence[sp.Symbol], where: Sequence[Boolean]
) -> Iterator[Sample]:
    """Yield random points with whole numbers for the counts and species, and then the model's own values."""
    placed = {x: x for x in symbols}
    for x in symbols:
        if x in counts or x in model.species:
            placed[x] = sp.Dummy(x.name, positive=True, integer=True)
        if x in counts and x in model.parameters:  # such a number of trials must have room for all species
            placed[x] *= 1 + 2 * len(model.species)
    conditions = [condition.xreplace(placed) for condition in where]
    for point in sample_points(symbols_in(*placed.values()), conditions, count=16):
        yield {x: placed[x].xreplace(point) for x in symbols}
    yield from _own_point(model, symbols, where)


def _own_point(model: Model, symbols: Sequence[sp.Symbol], where: Sequence[Boolean]) -> Iterator[Sample]:
    """Yield the default and initial values, if they are complete and meet the conditions."""
    values = default_values(model)
    values |= {x: start.xreplace(values) for x, start in initial_values(model).items()}
    is_complete = all(x in values and values[x].is_number for x in symbols)
    if is_complete and all(holds(condition, values) for condition in where):
        yield {x: values[x] for x in symbols}


def _simulate(draws: Sequence[ConditionalDraw], arguments: sp.Tuple, outputs: sp.Tuple, point: Sample) -> Any:
    """Return a row of random values for each output; None if the `arguments` of a draw make no law."""
    import numpy as np

    generator = np.random.default_rng(0)
    known: dict[sp.Symbol, Any] = {x: float(value) for x, value in point.items()}
    known[sp.Dummy("draw")] = np.zeros(_SAMPLE_SIZE)  # gives even a constant the shape of the sample
    try:
        for draw, formulas in zip(draws, arguments, strict=True):
            values = numeric_function(list(formulas), list(known))(*known.values())
            known |= zip(draw.variables, distributions.draw(draw.law.name, generator, values), strict=True)
        return numeric_function(list(outputs), list(known))(*known.values())
    except (ValueError, OverflowError):  # NumPy's word for an argument out of range
        return None
    except (NotApplicable, TooLarge):  # a formula that cannot be compiled
        return None


def _has_moments(sample: Any, claimed: Sequence[Any]) -> Outcome:
    """Return whether the means of the rows, and then any covariances, are the claimed ones."""
    import numpy as np

    if sample is None:
        return None
    with np.errstate(all="ignore"):
        centred = sample - sample.mean(axis=1, keepdims=True)
        statistics = np.array([*sample, *(a * b for a in centred for b in centred)])[: len(claimed)]
        estimates = statistics.mean(axis=1)
        squares = (statistics - estimates[:, None]) ** 2
        sums = squares.sum(axis=1)
    if not np.isfinite(sums).all() or not sums.any():
        return None
    if (squares.max(axis=1) > _DOMINANT_SHARE * sums).any():
        return None
    standard_errors = np.sqrt(sums) / _SAMPLE_SIZE
    unseen = (1 + np.abs(statistics).max(axis=1)) * _RARE_DRAWS / _SAMPLE_SIZE
    return bool((np.abs(estimates - claimed) <= _STANDARD_ERRORS * standard_errors + unseen).all())
