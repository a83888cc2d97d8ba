"""The integrals that a table lists: rational functions, powers, and polynomials times exponentials or waves.

Each function returns an antiderivative, or None if the integrand is not of its kind.
"""

from __future__ import annotations

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.partial import Part, partial_fractions
from derive._algebra.rational import cancel, coefficient_list, linear_parts, multiplied, numerator_denominator
from derive._algebra.tidy import tidy
from derive._limits import Effort


def table_integral(rational: sp.Expr, kernel: sp.Expr, x: sp.Symbol, facts: Facts) -> sp.Expr | None:
    """Integrate a rational function of x times a kernel, which is 1 or is not rational."""
    if kernel == 1:
        return _of_rational(rational, x, facts)
    if kernel.is_Pow and kernel.base == x and not kernel.exp.has(x):
        return _power_rule(rational, kernel.exp, x)
    waves, others = sp.sift(sp.Mul.make_args(kernel), lambda f: isinstance(f, sp.sin | sp.cos), binary=True)
    exponent = _exponent_of(others, x)
    if exponent is None or len(waves) > 1:
        return None
    rising = coefficient_list(rational, x)
    if rising is None or len(rising) > 2 * Effort.DEGREE:
        return None
    if not waves:
        return _of_exponential(rational, kernel, exponent, x, facts)
    return _of_damped_wave(rational, kernel / waves[0], exponent.diff(x), waves[0], x)


def _exponent_of(factors: list[sp.Expr], x: sp.Symbol) -> sp.Expr | None:
    """Return q such that the product is exp(q); None if a base holds x."""
    exponent = sp.S.Zero
    for factor in factors:
        base, power = factor.as_base_exp()
        if base.has(x):
            return None
        exponent += power * sp.log(base)
    return exponent


def _power_rule(rational: sp.Expr, exponent: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Integrate x^exponent times a sum of whole powers of x."""
    above, below = (coefficient_list(side, x) for side in numerator_denominator(rational))
    if above is None or below is None or any(c != 0 for c in below[:-1]):
        return None
    terms = []
    for k, coefficient in enumerate(above):
        if coefficient != 0:
            c, n = coefficient / below[-1], tidy(exponent + k + 2 - len(below))  # the term is c x^(n - 1)
            terms.append(tidy(c) * sp.log(x) if n == 0 else multiplied(tidy(c / n), x**n))
    return sp.Add(*terms)


def _of_rational(f: sp.Expr, x: sp.Symbol, facts: Facts) -> sp.Expr | None:
    split = partial_fractions(f, x)
    if split is None:
        return None
    polynomial, parts = split
    terms = [_power_rule(polynomial, sp.S.Zero, x), *(_of_fraction(part, x, facts) for part in parts)]
    return None if None in terms else sp.Add(*terms)


def _of_fraction(part: Part, x: sp.Symbol, facts: Facts) -> sp.Expr | None:
    """Integrate a partial fraction. A multiple of the base's derivative gives a logarithm or a power."""
    numerator, base, power = part
    above, derivative = coefficient_list(numerator, x) or [], coefficient_list(base.diff(x), x) or []
    multiple = cancel(above[-1] / derivative[-1]) if len(above) == len(derivative) else sp.S.Zero
    if power == 1:
        direct = multiplied(tidy(multiple), sp.log(sp.Abs(base)))
    else:
        direct = multiplied(tidy(multiple / (1 - power)), base ** (1 - power))
    remainder = cancel(numerator - multiple * base.diff(x))
    if remainder == 0:
        return direct
    is_quadratic = len(derivative) == 2
    reciprocal = _over_quadratic(base, power, x, facts) if is_quadratic else None
    return None if reciprocal is None else direct + tidy(remainder * reciprocal, [x])


def _over_quadratic(base: sp.Expr, power: int, x: sp.Symbol, facts: Facts) -> sp.Expr | None:
    """Integrate 1/base^power. The sign of the discriminant must be known."""
    c, b, a = coefficient_list(base, x) or []
    gap, derivative = tidy(4 * a * c - b**2), base.diff(x)
    if power > 1:  # the usual reduction formula
        lower = _over_quadratic(base, power - 1, x, facts)
        if lower is None:
            return None
        return (derivative / base ** (power - 1) + 2 * (2 * power - 3) * a * lower) / ((power - 1) * gap)
    sign = facts.sign(gap)
    if not sign:
        return None
    root = sp.sqrt(sign * gap)
    if sign > 0:
        return 2 * sp.atan(tidy(derivative / root, [x])) / root
    first, second = tidy((derivative - root) / 2), tidy((derivative + root) / 2)
    return (sp.log(sp.Abs(first)) - sp.log(sp.Abs(second))) / root


def _of_exponential(
    polynomial: sp.Expr, kernel: sp.Expr, exponent: sp.Expr, x: sp.Symbol, facts: Facts
) -> sp.Expr | None:
    """Integrate a polynomial times the kernel e^q, for a polynomial exponent q.

    (y e^q)' = (y' + q' y) e^q fixes a polynomial y from the top down. A Gaussian may be left.
    """
    derivative = coefficient_list(exponent.diff(x), x)
    if derivative is None:
        return None
    if not derivative:
        return kernel * _power_rule(polynomial, sp.S.Zero, x)
    y, remainder = sp.S.Zero, polynomial
    rising = coefficient_list(remainder, x) or []
    while len(rising) >= len(derivative):
        term = rising[-1] / derivative[-1] * x ** (len(rising) - len(derivative))
        y, remainder = y + term, cancel(remainder - term.diff(x) - exponent.diff(x) * term)
        rising = coefficient_list(remainder, x) or []
    direct = multiplied(tidy(y, [x]), kernel)
    if not rising:
        return direct
    gaussian = _of_gaussian(remainder, exponent, x, facts)
    return None if gaussian is None else direct + gaussian


def _of_gaussian(constant: sp.Expr, exponent: sp.Expr, x: sp.Symbol, facts: Facts) -> sp.Expr | None:
    """Integrate constant · exp(exponent), for a quadratic exponent whose curvature has a known sign."""
    parts = linear_parts(exponent.diff(x), x)
    if parts is None:
        return None
    at_zero, curvature = parts
    sign = facts.sign(curvature)
    if not sign:
        return None
    scale, centre = sp.sqrt(tidy(sign * curvature / 2)), tidy(-at_zero / curvature)
    height = sp.exp(tidy(exponent.xreplace({x: centre})))
    error_function = sp.erf if sign < 0 else sp.erfi
    step = error_function(tidy(scale * (x - centre), [x]))
    return multiplied(tidy(constant / (2 * scale)), sp.sqrt(sp.pi), height, step)


def _of_damped_wave(
    polynomial: sp.Expr, envelope: sp.Expr, rate: sp.Expr, wave: sp.Expr, x: sp.Symbol
) -> sp.Expr | None:
    """Integrate polynomial · envelope · wave by parts, for an envelope that grows at a constant rate."""
    (angle,) = wave.args
    frequency = angle.diff(x)
    if rate.has(x) or frequency.has(x):
        return None
    norm = rate**2 + frequency**2
    cosine, sine = (1, 0) if isinstance(wave, sp.cos) else (0, 1)
    total = sp.S.Zero
    while polynomial != 0:
        cosine, sine = (rate * cosine - frequency * sine) / norm, (frequency * cosine + rate * sine) / norm
        total += polynomial * (cosine * sp.cos(angle) + sine * sp.sin(angle))
        polynomial = cancel(-polynomial.diff(x))
    return multiplied(tidy(total, [x]), envelope)
