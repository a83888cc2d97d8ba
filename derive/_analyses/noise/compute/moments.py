"""The covariances and Fano factors of the species, as formulas or else as numbers."""

from __future__ import annotations

import sympy as sp

from derive._algebra.rational import multiplied
from derive._analyses.noise.compute.default_values import NumericalNoise
from derive._model import Table
from derive._syntax.size import size
from derive._theory.closed_forms import approximate, is_closed_form
from derive._theory.linear_noise import LinearNoiseApproximation
from derive._theory.lyapunov import simplify_moment


def second_moments(
    approximation: LinearNoiseApproximation, numbers: NumericalNoise | None
) -> tuple[Table[Table[sp.Expr | None]], Table[sp.Expr | None]]:
    """Return the covariances and the Fano factors."""
    covariance, fano = {}, {}
    for i, x in enumerate(approximation.species):
        row = {y: _covariance(approximation, i, j, numbers) for j, y in enumerate(approximation.species)}
        mean = approximation.point.point[x]
        fano[x] = ratio = _fano_factor(x, row[x], mean, numbers)
        if ratio is not None and ratio.is_Add:
            row[x] = min(row[x], multiplied(mean, ratio), key=size)
        covariance[x] = Table(row)
    return Table(covariance), Table(fano)


def _covariance(
    approximation: LinearNoiseApproximation, i: int, j: int, numbers: NumericalNoise | None
) -> sp.Expr | None:
    if approximation.is_white(i) or approximation.is_white(j):
        return sp.oo if i == j else None
    if approximation.covariance is not None:
        return approximation.covariance[i, j]
    if numbers is None:
        return None
    return approximate(numbers.covariance[approximation.species[i]][approximation.species[j]])


def _fano_factor(
    x: sp.Symbol, variance: sp.Expr | None, mean: sp.Expr, numbers: NumericalNoise | None
) -> sp.Expr | None:
    """Return the variance over the mean; None unless x is a count that is present."""
    if variance is None or mean == 0 or not x.is_nonnegative:
        return None
    if not is_closed_form(variance):
        return approximate(numbers.fano[x]) if numbers else None
    if variance is sp.oo:
        return variance
    # It is often shortest as the Poisson law's 1 and an excess.
    return min(simplify_moment(variance / mean), 1 + simplify_moment(variance / mean - 1), key=size)
