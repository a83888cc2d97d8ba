"""Checks of the results on a one-dimensional diffusion, by differentiation and by quadrature."""

from __future__ import annotations

from typing import Any

import mpmath
import sympy as sp

from derive._algebra.facts import Facts
from derive._analyses.diffusion.boundaries import Interval
from derive._numerics.evaluate import evaluate, float_value, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._numerics.verify import agree

_rough = mpmath.mp.clone()
_rough.dps = 12


def is_driftless(
    slope: sp.Expr, x: sp.Symbol, drift: sp.Expr, variance: sp.Expr, region: Facts
) -> bool | None:
    """Whether the function with this slope satisfies the backward equation."""
    return agree(2 * drift * slope, -variance * slope.diff(x), region.conditions)


def has_no_flux(
    density: sp.Expr, x: sp.Symbol, drift: sp.Expr, variance: sp.Expr, region: Facts
) -> bool | None:
    return agree(2 * drift * density, (variance * density).diff(x), region.conditions)


def is_exit_probability(
    chance: sp.Expr, x: sp.Symbol, drift: sp.Expr, variance: sp.Expr, ends: Interval, region: Facts
) -> bool | None:
    """Whether it has no drift, and goes from 0 at the first end to 1 at the second."""
    verdict = is_driftless(chance.diff(x), x, drift, variance, region)
    for point in sample_points(chance.free_symbols, region.conditions, 2) if verdict else ():
        values = {symbol: value for symbol, value in point.items() if symbol != x}
        for wanted, end in enumerate(ends):
            far = sp.Integer(10) ** (6 if chance.has(sp.exp, sp.erf) else 10**4)
            found = float_value(
                replace_undefined_functions(chance),
                {**values, x: far if end == sp.oo else end.xreplace(values)},
            )
            if found is not None and abs(found - wanted) > 1e-6:
                return False
    return verdict


def has_mass_one(density: sp.Expr, x: sp.Symbol, interval: Interval, region: Facts) -> bool | None:
    """Quadrature can miss a narrow or singular peak, so only three settled values in a row refute it."""
    refuted = 0
    for point in sample_points(density.free_symbols, region.conditions, 5):

        def height(at: Any, point: Any = point) -> Any:
            try:
                return evaluate(replace_undefined_functions(density), {**point, x: at}).real
            except OverflowError:  # in an exponent, far out in a tail
                return 0

        try:
            ends = [end if end.is_infinite else evaluate(end, point) for end in interval]
            mass, error = _rough.quad(height, [float(end) for end in ends], error=True, maxdegree=5)
        except ArithmeticError:
            continue
        if abs(mass - 1) < 1e-5:
            return True
        refuted += error < 1e-8 and mass > 1e-3
    return False if refuted >= 3 else None
