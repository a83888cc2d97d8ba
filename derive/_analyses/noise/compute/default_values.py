"""The noise at the default values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from derive._algebra.transforms import numerical_inverse
from derive._analyses.noise.compute.fluctuations import Fluctuation
from derive._analyses.noise.compute.linear_process import LinearProcess
from derive._analyses.noise.compute.state_space import StateSpaceNoise
from derive._errors import NotApplicable, TooLarge
from derive._model import Table
from derive._theory.linear_noise import LinearNoiseApproximation
from derive._theory.linearization import DecimalLinearization


@dataclass(frozen=True)
class NumericalNoise:
    """The moments and the peaks of the result `Noise` at the default values."""

    mean: Table[float]
    covariance: Table[Table[float | None]]
    fano: Table[float | None]
    peak_frequency: Table[float | None]
    _autocorrelation: Table[sp.Expr | None] = field(repr=False)


def process_at_defaults(approximation: LinearNoiseApproximation) -> LinearProcess | StateSpaceNoise | None:
    """Return the process in numbers; None unless the values are there, and the point is stable at them."""
    point = approximation.point
    if point.values is None:
        return None
    try:
        if approximation.has_delay:
            return LinearProcess(approximation, point.values)
        return StateSpaceNoise(DecimalLinearization(point), approximation.sources, approximation.outputs)
    except (ArithmeticError, NotApplicable, TooLarge):
        return None


def at_default_values(
    approximation: LinearNoiseApproximation,
    process: LinearProcess | StateSpaceNoise,
    each: Sequence[Fluctuation],
    lag: sp.Symbol,
) -> NumericalNoise | None:
    """Return the figures of the process at the default values; None if they have no value."""
    try:
        matrix = process.covariance()
        peaks = [process.peak(k).frequency if f.spectrum != 0 else None for k, f in enumerate(each)]
    except ArithmeticError:
        return None
    assert approximation.point.numbers is not None
    means = [approximation.point.numbers[x] for x in approximation.species]
    covariance, fano, autocorrelation = {}, {}, {}
    for k, x in enumerate(approximation.species):
        covariance[x] = _covariances_of(k, approximation, matrix)
        fano[x] = _fano_factor(x, covariance[x][x], means[k])
        modes = None
        if isinstance(process, StateSpaceNoise) and not approximation.is_white(k):
            modes = process.correlation_modes(k)
        autocorrelation[x] = None if modes is None else numerical_inverse(modes, lag, discrete=False)
    return NumericalNoise(
        mean=Table(zip(approximation.species, means, strict=True)),
        covariance=Table(covariance),
        fano=Table(fano),
        peak_frequency=Table(zip(approximation.species, peaks, strict=True)),
        _autocorrelation=Table(autocorrelation),
    )


def _covariances_of(i: int, approximation: LinearNoiseApproximation, matrix: Any) -> Table[float | None]:
    row: dict[sp.Symbol, float | None] = {}
    for j, y in enumerate(approximation.species):
        if approximation.is_white(i) or approximation.is_white(j):
            row[y] = math.inf if i == j else None
        else:
            row[y] = None if matrix is None else float(matrix[i, j])
    return Table(row)


def _fano_factor(x: sp.Symbol, variance: float | None, mean: float) -> float | None:
    if variance is None or not mean or not x.is_nonnegative:
        return None
    return variance / mean
