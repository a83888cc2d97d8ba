"""The stationary covariances, from the Lyapunov equation."""

from __future__ import annotations

from itertools import combinations_with_replacement

import sympy as sp

from derive._algebra.linear import solve_linear
from derive._algebra.rational import coefficients, factor, factors, in_ring, numerator_denominator
from derive._algebra.stability import diagonal_blocks
from derive._analyses.transfer.effort import FEW, plainest, shortened
from derive._analyses.transfer.rest import Rest
from derive._errors import TooLarge
from derive._model import symbols_in
from derive._syntax.size import size

_MOST_VARIABLES = 6
_MOST_WORK = 4000  # terms in the Jacobian's largest block, raised to the power of its order
_SHORT = 16  # names and numbers
_LONGEST = 1500  # names and numbers in a covariance


def stationary_covariance(rest: Rest, diffusion: sp.Matrix) -> sp.Matrix | None:
    """None if it has no formula of any use."""
    if rest.in_numbers:
        return None
    if len(rest.jacobians) > 1:
        return _with_one_delay(rest, diffusion)
    jacobian = rest.jacobians[sp.S.Zero]
    if jacobian.rows > _MOST_VARIABLES or _work(jacobian) > _MOST_WORK:
        return None
    try:
        found = lyapunov(jacobian, diffusion)
    except TooLarge:
        return None
    return None if found is None or max(map(size, found)) > _LONGEST else found.applyfunc(short_moment)


def short_moment(formula: sp.Expr) -> sp.Expr:
    """Moments are the main result, and are worth a longer search."""
    if size(formula) > _SHORT and len(terms := _by_free_parameters(formula)) > 1:
        apart = sp.Add(*(plainest(term) for term in terms))
        return min(plainest(formula, 2 * FEW), apart, key=size)
    return plainest(formula, 2 * FEW)


def _by_free_parameters(formula: sp.Expr) -> list[sp.Expr]:
    """Its terms by the powers of the parameters that stand in no bracket below the line.

    In a cascade these are the rates of production, and each term is then the share of one stage.
    """
    above, below = numerator_denominator(formula)
    brackets = sp.Tuple(*(base for base, _ in factors(below)[1] if not base.is_Symbol))
    free = [p for p in symbols_in(above) if not brackets.has(p)]
    groups = coefficients(above, free) or {}
    return [factor(c * sp.Mul(*map(sp.Pow, free, powers)) / below) for powers, c in groups.items()]


def fano_factor(variance: sp.Expr, mean: sp.Expr) -> sp.Expr:
    """Often shortest as the Poisson law's 1 and an excess."""
    return min(short_moment(variance / mean), 1 + short_moment(variance / mean - 1), key=size)


def _work(jacobian: sp.Matrix) -> int:
    blocks = diagonal_blocks(jacobian)
    return max(sum(len(in_ring(jacobian[i, j])[1].numerator) for i in b for j in b) ** len(b) for b in blocks)


def lyapunov(jacobian: sp.Matrix, diffusion: sp.Matrix) -> sp.Matrix | None:
    """The symmetric C with J C + C Jᵀ + D = 0."""
    count = jacobian.rows
    pairs = list(combinations_with_replacement(range(count), 2))
    place = {pair: k for k, (i, j) in enumerate(pairs) for pair in ((i, j), (j, i))}
    matrix = sp.zeros(len(pairs))
    for row, (i, j) in enumerate(pairs):
        for k in range(count):
            matrix[row, place[k, j]] += jacobian[i, k]
            matrix[row, place[i, k]] += jacobian[j, k]
    solution = solve_linear(matrix, sp.Matrix([-diffusion[pair] for pair in pairs]))
    return None if solution is None else sp.Matrix(count, count, lambda i, j: solution[place[i, j]])


def _with_one_delay(rest: Rest, diffusion: sp.Matrix) -> sp.Matrix | None:
    """Of dξ = -(a ξ(t) + b ξ(t - τ)) dt + √D dW (Küchler and Mensch, 1992). ν may be imaginary."""
    if diffusion.rows > 1 or len(rest.jacobians) > 2:
        return None
    (_, present), (lag, past) = rest.jacobians.items()
    a, b = shortened(-present[0]), shortened(-past[0])
    nu = b if a == 0 else sp.sqrt(shortened(b**2 - a**2))
    if nu == 0:
        return None
    return diffusion * (1 + b * sp.sin(nu * lag) / nu) / (2 * (a + b * sp.cos(nu * lag)))
