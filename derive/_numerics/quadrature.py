"""Definite integrals in floats."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any


def integral(
    function: Callable[[float], float], cuts: Sequence[float], tolerance: float = 1.5e-8
) -> float | None:
    """Return the integral from the first of `cuts` to the last, or None if QUADPACK is not sure of it.

    The ends may be infinite. Each stretch between cuts is integrated alone, so that a cut beside a narrow
    peak keeps it from being missed. The `tolerance` is relative.
    """
    from scipy.integrate import quad

    total = 0.0
    for low, high in pairwise(cuts):
        value, _error, _report, *trouble = quad(
            function, low, high, full_output=True, epsabs=1e-13, epsrel=tolerance
        )
        if trouble or not math.isfinite(value):
            return None
        total += value
    return total


def gauss_legendre(edges: Sequence[float], order: int) -> tuple[Any, Any]:
    """Return the nodes and the weights of a rule with `order` nodes on each panel between `edges`."""
    import numpy as np

    nodes, weights = np.polynomial.legendre.leggauss(order)
    starts = np.asarray(edges, dtype=float)[:-1, None]
    half_widths = np.diff(edges)[:, None] / 2
    return (starts + half_widths * (1 + nodes)).ravel(), (half_widths * weights).ravel()
