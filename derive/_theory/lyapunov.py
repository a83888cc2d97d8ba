"""The stationary covariances of a stable linear system that white noise drives, as formulas."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations_with_replacement

import sympy as sp

from derive._algebra.linear import solve_linear
from derive._algebra.rational import coefficients, factor, factors, in_ring, numerator_denominator
from derive._algebra.simplify import simplify, simplify_surd
from derive._algebra.stability import diagonal_blocks
from derive._errors import TooLarge
from derive._limits import Effort, Refusal
from derive._model import symbols_in
from derive._syntax.size import size


def stationary_covariance(jacobians: Mapping[sp.Expr, sp.Matrix], diffusion: sp.Matrix) -> sp.Matrix | None:
    """Return the covariance matrix of dξ = Σ J[lag] ξ(t - lag) dt + noise of covariance `diffusion` dt.

    Return None if the formulas would be too long, or if none is known for such delays.
    """
    if len(jacobians) > 1:
        return _variance_with_one_delay(jacobians, diffusion)
    jacobian = jacobians[sp.S.Zero]
    if not Refusal.INVERSE.allows(jacobian.rows) or _work(jacobian) > Effort.LYAPUNOV:
        return None
    try:
        covariance = solve_lyapunov(jacobian, diffusion)
    except TooLarge:
        return None
    if covariance is None or max(map(size, covariance)) > Effort.EXPAND:
        return None
    return covariance.applyfunc(simplify_moment)


def _work(jacobian: sp.Matrix) -> int:
    """Return a measure of the cost of the Lyapunov equation, which the worst diagonal block sets."""
    costs = []
    for block in diagonal_blocks(jacobian):
        terms = sum(len(in_ring(jacobian[i, j])[1].numerator) for i in block for j in block)
        costs.append(terms ** len(block))
    return max(costs)


def solve_lyapunov(jacobian: sp.Matrix, diffusion: sp.Matrix) -> sp.Matrix | None:
    """Return the symmetric C with J C + C Jᵀ + D = 0, or None if it is not unique."""
    count = jacobian.rows
    pairs = list(combinations_with_replacement(range(count), 2))
    unknown = {}  # the number of the unknown that each entry of C is
    for number, (i, j) in enumerate(pairs):
        unknown[i, j] = unknown[j, i] = number
    matrix = sp.zeros(len(pairs))
    for row, (i, j) in enumerate(pairs):
        for k in range(count):
            matrix[row, unknown[k, j]] += jacobian[i, k]
            matrix[row, unknown[i, k]] += jacobian[j, k]
    solution = solve_linear(matrix, sp.Matrix([-diffusion[pair] for pair in pairs]))
    if solution is None:
        return None
    return sp.Matrix(count, count, lambda i, j: solution[unknown[i, j]])


def _variance_with_one_delay(
    jacobians: Mapping[sp.Expr, sp.Matrix], diffusion: sp.Matrix
) -> sp.Matrix | None:
    """Return that of dξ = -(a ξ(t) + b ξ(t - τ)) dt + √D dW (Küchler and Mensch, 1992), or else None."""
    if diffusion.rows > 1 or len(jacobians) > 2:
        return None
    (_, present), (lag, past) = jacobians.items()
    a, b = simplify(-present[0]), simplify(-past[0])
    nu = b if a == 0 else sp.sqrt(simplify(b**2 - a**2))  # it may be imaginary
    if nu == 0:
        return None
    return diffusion * (1 + b * sp.sin(nu * lag) / nu) / (2 * (a + b * sp.cos(nu * lag)))


def simplify_moment(formula: sp.Expr) -> sp.Expr:
    """Return a short form of a covariance or of a Fano factor: as one fraction, or as a sum of shares."""
    whole = simplify_surd(formula, effort="thorough")
    shares = _shares(formula)
    if len(shares) <= 1:
        return whole
    return min(whole, sp.Add(*map(simplify_surd, shares)), key=size)


def _shares(formula: sp.Expr) -> list[sp.Expr]:
    """Return the formula's terms by the powers of the parameters that stand in no bracket below the line.

    In a cascade these are the rates of production, and each term is then the share of one stage.
    """
    above, below = numerator_denominator(formula)
    brackets = sp.Tuple(*(base for base, _ in factors(below)[1] if not base.is_Symbol))
    free = [p for p in symbols_in(above) if not brackets.has(p)]
    by_powers = coefficients(above, free) or {}
    return [factor(c * sp.Mul(*map(sp.Pow, free, powers)) / below) for powers, c in by_powers.items()]
