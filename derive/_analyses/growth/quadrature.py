"""The integrals of a life table in numbers, and the root of the Euler-Lotka equation."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import isclose, isfinite
from typing import Any

import sympy as sp

from derive._algebra.exponentials import gathered
from derive._analyses.growth.ages import Piece, limits
from derive._codegen import numeric_function
from derive._errors import NotApplicable
from derive._numerics.evaluate import float_value

_DECADES = 25  # of age, on either side of 1
_NODES = 16  # in a panel
_NEGLIGIBLE = 1e-10


@dataclass(frozen=True)
class Numbers:
    """None stands for an integral that does not converge, or an equation without a root."""

    R0: float | None
    generation_time: float | None
    malthusian: float | None

    def close_to(self, other: Numbers, tolerance: float) -> bool:
        """Only what both have is compared. A rate is measured against one generation."""
        unit = 1 / (self.generation_time or 1)
        pairs = zip(vars(self).values(), vars(other).values(), (0, 0, unit), strict=True)
        return all(
            isclose(a, b, rel_tol=tolerance, abs_tol=tolerance * u) for a, b, u in pairs if None not in (a, b)
        )


class NegativeBirths(NotApplicable):
    def __init__(self) -> None:
        remedy = "Cut it off, as in max(0, 1 - a/w)."
        super().__init__("Survival or fecundity is negative at some ages.", remedy)


def by_quadrature(parts: Sequence[Piece], age: sp.Symbol, values: Mapping[sp.Symbol, Any]) -> Numbers | None:
    """Refined until two grids agree; None if a value is missing, or if they never do."""
    previous = None
    for panels in (8, 20, 100, 400):
        grid = _grid(parts, age, values, panels)
        if grid is None:
            return None
        numbers = _numbers(*grid)
        if previous is not None and numbers.close_to(previous, 1e-9) and any(vars(numbers).values()):
            return numbers
        previous = numbers
    return None


def _grid(parts: Sequence[Piece], age: sp.Symbol, values: Mapping[sp.Symbol, Any], panels: int) -> Any:
    """Ages and their weights, and whether they stand for ages without end.

    Gauss-Legendre panels, so many to a decade, widen away from each end of a piece: no scale of age
    need be known, and a singularity at an end does no harm.
    """
    import numpy as np

    edges = np.logspace(-_DECADES, _DECADES, 2 * _DECADES * panels + 1)
    nodes, shares = np.polynomial.legendre.leggauss(_NODES)
    widths = np.diff(edges)[:, None] / 2
    offsets, lengths = (edges[:-1, None] + widths * (1 + nodes)).ravel(), (widths * shares).ravel()
    ages, weights = [], []
    for piece in parts:
        names = sorted(piece.formula.free_symbols - {age}, key=str)
        (start, end), given = limits(piece, values), [float_value(x, values) for x in names]
        if start is None or end is None or None in given:
            return None
        if isfinite(end):
            at, step = (
                start + (end - start) * offsets / (1 + offsets),
                (end - start) * lengths / (1 + offsets) ** 2,
            )
        else:
            at, step = start + offsets, lengths
        heights = numeric_function(piece.formula, [age, *names])(at, *given)
        if (heights < -1e-9 * np.nanmax(np.abs(heights[at < start + 1e6]))).any():
            raise NegativeBirths
        ages.append(at)
        weights.append(np.where(np.isfinite(heights), np.maximum(heights, 0), 0) * step)
    used = np.concatenate(weights) > 0
    return np.concatenate(ages)[used], np.concatenate(weights)[used], parts[-1].end == sp.oo


def _numbers(ages: Any, weights: Any, endless: bool) -> Numbers:
    import numpy as np

    def total(terms: Any) -> float | None:
        """None if the last ages still add to it."""
        whole = float(terms.sum())
        return (
            whole
            if 0 < whole < np.inf and not (endless and terms[-_NODES:].sum() > _NEGLIGIBLE * whole)
            else None
        )

    if not len(ages):
        return Numbers(None, None, None)
    with np.errstate(all="ignore"):
        logarithms = np.log(weights)
        births, years = total(weights), total(ages * weights)
        time = years / births if years and births else None
        rate = falling_root(lambda r: np.exp(logarithms - r * ages).sum() - 1, 1 / (time or 1))
        found = rate is not None and isclose(total(np.exp(logarithms - rate * ages)) or 0, 1, rel_tol=1e-6)
    return Numbers(births, time, rate if found else None)


def falling_root(function: Callable[[float], Any], unit: float, floor: float = float("-inf")) -> float | None:
    """The one root, above `floor`, of a function that falls. It is bracketed by doubling, then bisected."""
    low, high = -unit, unit
    for _ in range(200):
        if low > floor and not function(low) > 0:
            low, high = 2 * low, low
        elif high <= floor or function(high) > 0:
            low, high = high, 2 * abs(high)
        else:
            break
    else:
        return None
    low = max(low, floor)
    while high - low > 1e-15 * max(abs(low), abs(high), unit * 1e-3):
        middle = low + (high - low) * 0.499  # off centre, to miss removable singularities at round numbers
        low, high = (middle, high) if function(middle) > 0 else (low, middle)
    return (low + high) / 2 if abs(low) > 1e-14 * unit else 0.0


def adaptive(
    parts: Sequence[Piece],
    age: sp.Symbol,
    values: Mapping[sp.Symbol, Any],
    moment: int,
    rate: float,
    scale: float,
) -> float | None:
    """The integral with the factor a^moment exp(-rate a), by QUADPACK; None if that is not sure of it.

    The range is cut near `scale`, the generation time, so that a narrow peak of births is not missed.
    """
    from scipy.integrate import quad

    total = 0.0
    for piece in parts:
        formula = gathered(age**moment * sp.exp(-sp.Float(rate) * age) * piece.formula)
        names = sorted(formula.free_symbols - {age}, key=str)
        (start, end), given = limits(piece, values), [float_value(x, values) for x in names]
        if start is None or end is None:
            return None
        function = numeric_function(formula, [age, *names])
        marks = [
            x for share in (0.1, 0.5, 0.8, 0.95, 1.05, 1.25, 2, 5, 30) if start < (x := share * scale) < end
        ]
        for low, high in pairwise([start, *marks, end]):
            value, _, _, *trouble = quad(function, low, high, tuple(given), full_output=True, epsabs=1e-13)
            if trouble or not isfinite(value):
                return None
            total += value
    return total
