"""The first terms of the series and of the moments, as the derivation of a limit shows them."""

from __future__ import annotations

import sympy as sp

from derive._algebra.series import Series
from derive._algebra.tidy import tidy
from derive._analyses.diffusion.compute.laurent import laurent_series
from derive._analyses.diffusion.compute.scaling import ScaledProcess, ScalingLimit
from derive._analyses.diffusion.compute.sums import sum_by_mechanism
from derive._model import symbols_in


def terms_that_matter(scaling: ScaledProcess) -> dict[sp.Symbol, Series]:
    """Return the first term of each series that was found, and the second if that reaches the drift."""
    finite_drifts = [scaling.moment(x).get(0, sp.S.Zero) for x in scaling.process.variables]
    in_drift = set(symbols_in(*finite_drifts))
    expansions: dict[sp.Symbol, Series] = {}
    for p, (order, first) in scaling.leading.items():
        terms = {order: tidy(first)}
        second = laurent_series(scaling.series[p], scaling.step, order + 1).get(order + 1, sp.S.Zero)
        if second.free_symbols & in_drift:
            terms[order + 1] = second
        expansions[p] = terms
    return expansions


def moments_before_conditions(limit: ScalingLimit) -> dict[tuple[sp.Symbol, ...], Series]:
    """Return the drift of each (x,) and the variance of each (x, x) that has negative powers of the step.

    For a single variable, a moment without them is returned too.
    """
    general, variables = limit.general, limit.variables
    expansions: dict[tuple[sp.Symbol, ...], Series] = {}
    for species in [*((x,) for x in variables), *((x, x) for x in variables)]:
        powers = list(general.moment(*species))
        if powers and (powers[0] < 0 or len(variables) == 1):
            expansions[species] = {
                power: sum_by_mechanism(general.contributions(power, *species), variables) for power in powers
            }
    return expansions


def nearly_cancelling(limit: ScalingLimit) -> list[sp.Symbol]:
    """Return the variables that have noise, and whose drift is finite only under the conditions."""
    noisy = [x for x in limit.variables if limit.covariance[x][x] != 0]
    return [x for x in noisy if min(limit.general.moment(x), default=0) < 0]
