"""One map: linear, or made so by taking reciprocals or logarithms.

Each method takes the map x[t+1] = rhs and the initial value, and returns None if it is not of that kind.
"""

from __future__ import annotations

import sympy as sp

from derive._algebra.logs import exponential, logarithm, split_logarithms
from derive._algebra.rational import cancel, coefficient_list, linear_parts, multiplied, numerator_denominator
from derive._algebra.tidy import tidy
from derive._analyses.solve.compute.flows import (
    gompertz_curve,
    logarithmic_variable,
    logistic_curve,
    rational_zeros,
)
from derive._analyses.solve.compute.forms import short
from derive._analyses.solve.compute.methods import LinearInNewVariable, LinearMap
from derive._analyses.solve.compute.workspace import Workspace
from derive._syntax.size import size


def linear_map(work: Workspace, x: sp.Symbol, rhs: sp.Expr, start: sp.Expr) -> LinearMap | None:
    """Solve x[t+1] = a x[t] + b with constant coefficients."""
    parts = linear_parts(rhs, x)
    if parts is None or rhs.has(work.t):
        return None
    b, a = map(tidy, parts)
    if a == 1:
        return LinearMap(x, start + b * work.t, a, b, None)
    equilibrium = tidy(b / (1 - a))
    solution = short(equilibrium + multiplied(tidy(start - equilibrium), a**work.t), work.t)
    return LinearMap(x, solution, a, b, equilibrium)


def reciprocal_map(work: Workspace, x: sp.Symbol, rhs: sp.Expr, start: sp.Expr) -> LinearInNewVariable | None:
    """Solve a quotient of linear functions, which is linear in 1/(x - x*) for a fixed point x*."""
    numerator, denominator = numerator_denominator(rhs)
    above = coefficient_list(numerator, x)
    if above is None or len(above) > 2 or linear_parts(denominator, x) is None or rhs.has(work.t):
        return None
    fixed_points = rational_zeros(rhs - x, x)
    if not fixed_points:
        return None
    fixed = min(fixed_points, key=lambda point: (point != 0, size(point)))
    u = work.symbols.new(
        "u", "w", meaning="variable in which the map is linear", domain="real", variable=True
    )
    b, a = map(tidy, coefficient_list(1 / (rhs.xreplace({x: fixed + 1 / u}) - fixed), u) or [])
    distance = tidy(start - fixed)
    if a == 1:
        solution = fixed + distance / (1 + b * distance * work.t)
    else:
        solution = fixed + logistic_curve(tidy((1 - a) / b), distance, sp.S.One, a**work.t)
    return LinearInNewVariable(x, solution, u, 1 / (x - fixed), a * u + b)


def power_law(work: Workspace, x: sp.Symbol, rhs: sp.Expr, start: sp.Expr) -> LinearInNewVariable | None:
    """Solve x[t+1] = c x[t]^exponent, which is linear in log x."""
    on_log_scale = split_logarithms(logarithm(rhs))
    exponent = tidy(cancel(x * on_log_scale.diff(x)))
    if exponent.has(x) or exponent == 1 or rhs.has(work.t) or work.facts.sign(start) != 1:
        return None
    is_real = work.facts.positive(rhs.xreplace({x: sp.S.One}))
    if is_real is sp.false:
        return None
    log_c, u = tidy(on_log_scale.xreplace({x: sp.S.One})), logarithmic_variable(work)
    solution = gompertz_curve(exponential(log_c / (1 - exponent)), start, exponent**work.t)
    return LinearInNewVariable(x, solution, u, sp.log(x), log_c + exponent * u, real_if=work.assume(is_real))
