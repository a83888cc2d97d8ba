"""The chance of extinction in a constant environment: the least root of s = f(s)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import mpmath
import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra import distributions
from derive._algebra.facts import Facts
from derive._algebra.logs import root
from derive._algebra.products import quotient
from derive._algebra.rational import coefficient_list, factors, multiplied
from derive._algebra.signs import is_open
from derive._algebra.tidy import tidy
from derive._model import Law
from derive._numerics.evaluate import evaluate, float_value, precise, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._syntax.size import size

_HIGHEST_DEGREE = 40
_HALVINGS = 130
_MOST_TERMS = 3000


def gap(law: Law, generating: sp.Expr, s: sp.Symbol) -> sp.Expr:
    """f(s) - s. For a table s is multiplied by the sum of the chances, so that 1 is a root as written."""
    return generating - s * (sp.Add(*law.arguments[1::2]) if law.name == "Table" else 1)


def other_factor(difference: sp.Expr, s: sp.Symbol) -> list[list[sp.Expr]]:
    """The polynomial factors of f(s) - s but s - 1, as rising coefficients; none if it is not rational."""
    degrees = (abs(power.exp) for power in difference.atoms(sp.Pow) if power.exp.is_Integer and power.has(s))
    if not difference.is_rational_function(s) or max(degrees, default=1) > _HIGHEST_DEGREE:
        return []
    bases = [base for base, power in factors(difference)[1] if power > 0 and base.has(s)]
    return [coefficient_list(base, s) or [] for base in bases if base not in (s - 1, 1 - s)]


def closed_form(difference: sp.Expr, s: sp.Symbol, grows: Boolean, facts: Facts) -> sp.Expr | None:
    """The extinction probability, for all parameters that the facts allow.

    Below 1 the root is simple, so the formula that gives it at some points gives it at all.
    """
    if (poisson := _lambert(difference + s, s)) is not None:
        return poisson
    candidates = sorted((x for p in other_factor(difference, s) for x in _roots(p, facts)), key=size)
    least = next((x for x in candidates if _is_least(x, difference, s, facts.given(grows))), None)
    if least is None or grows is sp.true:
        return least
    capped = sp.Min(1, least, evaluate=False)
    # A table has one more positive root, which lies beyond 1 unless the process grows.
    if _is_least(capped, difference, s, facts.given(~grows)):
        return capped
    return sp.Piecewise((least, grows), (1, True))


def _lambert(generating: sp.Expr, s: sp.Symbol) -> sp.Expr | None:
    """s = exp(m (s - 1)) is w exp(w) = -m exp(-m) in w = -m s, whose principal root is the least."""
    if not isinstance(generating, sp.exp) or (m := generating.exp.diff(s)).has(s):
        return None
    return -sp.LambertW(-m * sp.exp(-m), evaluate=False) / m


def _roots(rising: list[sp.Expr], facts: Facts) -> Iterator[sp.Expr]:
    if len(rising) == 2:
        yield _with_complements(quotient(-rising[0] / rising[1]), facts)
    for sign in (1, -1) if len(rising) == 3 else ():
        c, b, a = (sign * coefficient for coefficient in rising)
        number, found = factors(b**2 - 4 * a * c)
        outside = sp.sqrt(abs(number)).as_coeff_Mul()[0]
        for base, n in found:
            if not is_open(signs := facts.signs(base)):
                outside *= (-base if -1 in signs else base) ** (n // 2)
        inside = root(tidy((b**2 - 4 * a * c) / outside**2), sp.Integer(2))
        way = 1 if 1 in facts.signs(a) else -1
        yield multiplied(way * inside + tidy(-way * b / outside), tidy(way * outside / (2 * a)))


def _with_complements(formula: sp.Expr, facts: Facts) -> sp.Expr:
    """(1 - p)² for (p - 1)², where p is a chance."""
    squares = (power for power in formula.atoms(sp.Pow) if power.base.is_Add and power.exp.is_even)
    return formula.xreplace({p: (-p.base) ** p.exp for p in squares if 1 not in facts.signs(p.base)})


def _is_least(candidate: sp.Expr, difference: sp.Expr, s: sp.Symbol, facts: Facts) -> bool:
    candidate, difference = replace_undefined_functions(candidate), replace_undefined_functions(difference)
    pairs = (
        (float_value(candidate, point), least_root(difference, s, point))
        for point in sample_points(difference.free_symbols - {s}, facts.conditions, 6)
    )
    verdicts = (a is not None and b is not None and abs(a - b) < 1e-9 for a, b in pairs)
    return next(verdicts, False) and all(verdicts)


def least_root(difference: sp.Expr, s: sp.Symbol, values: Mapping[sp.Symbol, Any]) -> float | None:
    """Newton's method from 0, which rises to the least root because f is convex."""
    slope, x = difference.diff(s), precise.mpf(10) ** -400
    try:
        for _ in range(_HALVINGS):
            step = -evaluate(difference, {**values, s: x}) / evaluate(slope, {**values, s: x})
            x += step
            if abs(step) <= 1e-18 * abs(x):
                break
        return min(float(x), 1.0)
    except (ArithmeticError, TypeError):
        return None


def matches_series(
    law: Law, claims: Mapping[str, sp.Expr | None], values: Mapping[sp.Symbol, Any]
) -> bool | None:
    """Whether the mean, variance and extinction probability follow from the chances, summed one by one."""
    chances = _chances(Law(law.name, tuple(map(replace_undefined_functions, law.arguments))), values)
    numbers = {
        name: float_value(replace_undefined_functions(x), values)
        for name, x in claims.items()
        if x is not None
    }
    got = {name: number for name, number in numbers.items() if number is not None}
    if chances is None or len(got) < len(numbers):
        return None
    mean = sum(k * p for k, p in chances)
    variance = sum((k - mean) ** 2 * p for k, p in chances)
    low, high = 0.0, 1.0
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (middle, high) if sum(p * middle**k for k, p in chances) > middle else (low, middle)
    if not any(k == 0 and p > 0 for k, p in chances):
        high = 0
    wanted = {"mean": mean, "variance": variance, "extinction_probability": high}
    if (limit := got.get("limit_variance")) is not None and mean > 1:
        # The limit is the sum of the children's own limits, divided by the mean.
        wanted["limit_variance"] = (mean * limit + variance) / mean**2
    return all(
        abs(got[name] - value) <= 1e-5 * max(1, value) for name, value in wanted.items() if name in got
    )


def _chances(law: Law, values: Mapping[sp.Symbol, Any]) -> list[tuple[float, float]] | None:
    """Each count with its chance, until what is left is negligible."""
    try:
        if listed := distributions.outcomes(law):
            return [(float(evaluate(k, values)), float(evaluate(chance, values))) for k, chance in listed]
        numbers = Law(law.name, tuple(sp.Float(float(evaluate(x, values)), 17) for x in law.arguments))
    except (ArithmeticError, TypeError):
        return None
    k = sp.Dummy("k")
    weight, left, found = sp.lambdify(k, distributions.weight(numbers, k), "mpmath"), 1.0, []
    for count in range(_MOST_TERMS):
        found.append((float(count), float(weight(mpmath.mpf(count)))))
        left -= found[-1][1]
        if left < 1e-12:
            return found
    return None
