"""The covariances and Fano factors of the species, as formulas or else as numbers."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from derive._algebra.rational import cancel, multiplied
from derive._algebra.swelling import has_terms_within
from derive._analyses.noise.compute.default_values import NumericalNoise
from derive._limits import Effort
from derive._model import Table
from derive._syntax.size import size
from derive._theory.closed_forms import approximate
from derive._theory.linear_noise import LinearNoiseApproximation
from derive._theory.lyapunov import simplify_moment
from derive._theory.named_formulas import NamedFormulas


def second_moments(
    approximation: LinearNoiseApproximation, numbers: NumericalNoise | None
) -> tuple[Table[Table[sp.Expr | None]], Table[sp.Expr | None]]:
    """Return the covariances and the Fano factors."""
    covariance, fano = {}, {}
    for i, x in enumerate(approximation.species):
        row = {y: _covariance(approximation, i, j, numbers) for j, y in enumerate(approximation.species)}
        mean = approximation.point.point[x]
        is_nested = approximation.covariance is not None and approximation.names.occur_in(
            approximation.covariance[i, i]
        )
        fano[x] = ratio = _fano_factor(x, row[x], mean, numbers, is_nested)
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
        return _written_out(approximation.covariance[i, j], approximation.names)
    if numbers is None:
        return None
    return approximate(numbers.covariance[approximation.species[i]][approximation.species[j]])


def _written_out(covariance: sp.Expr, names: NamedFormulas) -> sp.Expr:
    """Return a covariance without names: nested, or multiplied out if that is shorter."""
    nested = names.shortest(covariance)
    if not names.occur_in(covariance) or not _is_worth_multiplying_out(nested):
        return nested
    return min(nested, _multiplied_out(nested), key=size)


@lru_cache(maxsize=64)  # each covariance stands twice, and an eliminated species may share it
def _multiplied_out(formula: sp.Expr) -> sp.Expr:
    return simplify_moment(cancel(formula))


def _is_worth_multiplying_out(formula: sp.Expr) -> bool:
    return size(formula) <= Effort.MATCH and has_terms_within(
        formula, min(Effort.FILTER_TERMS, size(formula))
    )


def _fano_factor(
    x: sp.Symbol, variance: sp.Expr | None, mean: sp.Expr, numbers: NumericalNoise | None, is_nested: bool
) -> sp.Expr | None:
    """Return the variance over the mean; None unless x is a count that is present."""
    if variance is None or mean == 0 or not x.is_nonnegative:
        return None
    if variance.is_Float or mean.is_Float:
        return approximate(numbers.fano[x]) if numbers else None
    if variance is sp.oo:
        return variance
    ratio = multiplied(variance, 1 / mean)
    if is_nested and not _is_worth_multiplying_out(ratio):
        return ratio
    # It is often shortest as the Poisson law's 1 and an excess.
    forms = [simplify_moment(variance / mean), 1 + simplify_moment(variance / mean - 1)]
    return min([*forms, ratio], key=size)
