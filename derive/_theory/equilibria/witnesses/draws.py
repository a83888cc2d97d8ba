"""Points on a boundary that bounds a small region of the parameters, from very many draws in floats."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._codegen import numeric_function
from derive._errors import NotApplicable
from derive._limits import Effort
from derive._model import symbols_in
from derive._numerics.boundaries import Transversal, transversal_between
from derive._numerics.evaluate import precise

_DRAWS = 40_000  # the region of a backward bifurcation holds about one in a thousand
_SPREAD = 2.0  # standard deviation of their logarithms


def rare_transversals(gap: sp.Expr, where: Sequence[Boolean]) -> Iterator[Transversal]:
    """Yield short segments across `gap` = 0 whose ends meet the conditions, in the symbols of these."""
    symbols = symbols_in(gap, *where)
    draw = np.random.default_rng(0)
    logarithms = _SPREAD * draw.standard_normal((len(symbols), _DRAWS))
    signs = [np.ones(_DRAWS) if p.is_nonnegative else draw.choice([-1, 1], _DRAWS) for p in symbols]
    points = np.array(signs) * np.exp(logarithms)
    try:
        heights, *conditions = numeric_function([gap, *where], symbols)(*points)
    except NotApplicable:
        return
    is_inside = np.all(np.equal(conditions, 1), axis=0)
    above, below = np.flatnonzero(is_inside & (heights > 0)), np.flatnonzero(is_inside & (heights < 0))
    rarer, commoner = sorted((above, below), key=len)
    for start in rarer[: Effort.ORDER]:
        end = commoner[np.abs(logarithms[:, commoner] - logarithms[:, [start]]).sum(axis=0).argmin()]
        ends = (dict(zip(symbols, map(precise.mpf, points[:, k]), strict=True)) for k in (start, end))
        segment = transversal_between(gap, *ends)
        if segment is not None:
            yield segment
