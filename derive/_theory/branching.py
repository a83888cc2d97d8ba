"""The chance that a line of descent dies out: the least root of s = f(s), for a generating function f.

Each function takes the `gap` f(s) - s, or a positive multiple of it. It is convex, and vanishes at s = 1.
"""

from __future__ import annotations

from itertools import pairwise

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.logs import root, split_square
from derive._algebra.rational import coefficient_list, factors, multiplied, term_count
from derive._algebra.roots import quadratic_roots
from derive._algebra.simplify import simplify_quotient
from derive._algebra.tidy import tidy
from derive._limits import Effort
from derive._numerics.evaluate import Number, Values, float_value, precise, real_value
from derive._numerics.roots import root_between
from derive._numerics.sampling import sample_points
from derive._numerics.verify import is_close
from derive._syntax.size import size

# Values of log s, from where s is 0 in floats to where it is 1.
_GRID = tuple(-(precise.mpf(10) ** power) for power in range(3, -18, -1))
_SAME_ROOT = 1e-9  # absolute; far above the error of floats, and far below the distance of another root


def least_fixed_point(gap: sp.Expr, s: sp.Symbol, supercritical: Boolean, facts: Facts) -> sp.Expr | None:
    """Return the extinction probability for all parameters that the facts allow; None if no form is found.

    `supercritical` is the condition, other than false, under which the mean grows. Below 1 the root is
    simple, so the formula that gives it at some points gives it at all.
    """
    poisson = _by_lambert(gap + s, s)
    if poisson is not None:
        return poisson
    candidates = [x for polynomial in other_factors(gap, s) for x in _roots(polynomial, facts)]
    for candidate in sorted(candidates, key=size):
        if not _is_least_root(candidate, gap, s, facts.given(supercritical)):
            continue
        if supercritical is sp.true:
            return candidate
        # A polynomial has one more positive root, which lies beyond 1 unless the process grows.
        capped = sp.Min(1, candidate, evaluate=False)
        if _is_least_root(capped, gap, s, facts.given(~supercritical)):
            return capped
        return sp.Piecewise((candidate, supercritical), (1, True))
    return None


def other_factors(gap: sp.Expr, s: sp.Symbol) -> list[list[sp.Expr]]:
    """Return the factors of the gap other than s - 1, each as its coefficients of 1, s, s², …

    Return none if the gap is not rational in s, or is too large to factor.
    """
    if not gap.is_rational_function(s) or _highest_power(gap, s) > Effort.SOME_TERMS:
        return []
    if term_count(gap) > Effort.MOST_TERMS:
        return []
    above = [base for base, power in factors(gap)[1] if power > 0 and base.has(s)]
    return [coefficient_list(base, s) or [] for base in above if base not in (s - 1, 1 - s)]


def _highest_power(formula: sp.Expr, s: sp.Symbol) -> int:
    """Return the highest whole power of s or of a bracket with s, which has about as many terms in s."""
    powers = [power for power in formula.atoms(sp.Pow) if power.exp.is_Integer and power.has(s)]
    return max((abs(power.exp) for power in powers), default=1)


def _by_lambert(generating: sp.Expr, s: sp.Symbol) -> sp.Expr | None:
    """Return the least root for Poisson families, and None for any others.

    In w = -m s, the equation s = exp(m (s - 1)) is w exp(w) = -m exp(-m), whose principal root is the least.
    """
    if not isinstance(generating, sp.exp):
        return None
    mean = generating.exp.diff(s)
    if mean.has(s):
        return None
    return -sp.LambertW(-mean * sp.exp(-mean), evaluate=False) / mean


def _roots(rising: list[sp.Expr], facts: Facts) -> list[sp.Expr]:
    """Return the roots of a linear or quadratic polynomial, from its coefficients of 1, s and s²."""
    if len(rising) == 2:
        return [_with_complements(simplify_quotient(-rising[0] / rising[1]), facts)]
    if len(rising) != 3:
        return []
    c, b, a = rising
    if 1 not in facts.signs(a):
        a, b, c = -a, -b, -c
    outside, inside = split_square(b**2 - 4 * a * c, facts)
    radical = root(inside, sp.Integer(2))
    # Each root is written as a multiple of a sum in which the radical stands alone.
    scale = outside / (2 * a)
    plain = sp.Dummy("radical")
    roots = []
    for formula in reversed(quadratic_roots(a, b, c, lambda _: outside * plain)):
        constant, sign = coefficient_list(formula / scale, plain) or []
        roots.append(multiplied(sign * radical + tidy(constant), tidy(scale)))
    return roots


def _with_complements(formula: sp.Expr, facts: Facts) -> sp.Expr:
    """Return the formula with (1 - p)² for (p - 1)², where p is a chance."""
    squares = [power for power in formula.atoms(sp.Pow) if power.base.is_Add and power.exp.is_even]
    return formula.xreplace({p: (-p.base) ** p.exp for p in squares if 1 not in facts.signs(p.base)})


def _is_least_root(candidate: sp.Expr, gap: sp.Expr, s: sp.Symbol, facts: Facts) -> bool:
    """Return whether the candidate is the least root at each of some random points, and there are some."""
    compared = False
    for point in sample_points(gap.free_symbols - {s}, facts.conditions, count=6):
        claimed, least = float_value(candidate, point), numerical_fixed_point(gap, s, point)
        if claimed is None or least is None or not is_close(claimed, least, _SAME_ROOT, scale=1):
            return False
        compared = True
    return compared


def numerical_fixed_point(gap: sp.Expr, s: sp.Symbol, values: Values) -> float | None:
    """Return the extinction probability at given values of the parameters; None if the gap has no value.

    By convexity the gap is positive below the least root, and negative from there to 1. The search runs on
    log s, as the root may be tiny.
    """

    def height(logarithm: Number) -> Number | None:
        x = precise.exp(logarithm)
        value = real_value(gap, {**values, s: x})
        return None if value is None else precise.asinh(value / x)  # keeps the sign, and tames the size

    for below, above in pairwise((None, *_GRID)):
        value = height(above)
        if value is None:
            return None
        if value > 0:
            continue
        if below is None:
            return 0.0
        logarithm = root_between(height, below, above) if value else above
        return None if logarithm is None else float(precise.exp(logarithm))
    return 1.0
