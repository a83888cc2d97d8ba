"""Antiderivatives by the methods of a first course, with bounded effort.

Partial fractions, substitution and integration by parts are tried within a fixed allowance, so a failure
comes about as quickly as a success. Whatever is returned has been differentiated and compared.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import sympy as sp
from sympy.simplify.fu import TR8

from derive._algebra.facts import Facts
from derive._algebra.partial import Part, partial_fractions
from derive._algebra.rational import cancel, coefficient_list, multiplied, numerator_denominator
from derive._algebra.tidy import tidy
from derive._errors import NotApplicable, TooLarge
from derive._model import Delayed, Shifted
from derive._numerics.verify import agree
from derive._syntax.size import size

_LONGEST = 400  # names and numbers in an integrand
_EFFORT = 250  # names and numbers in all the integrands that substitutions and parts may lead to
_DEEPEST = 3  # substitutions and integrations by parts, one inside another
_MOST_TERMS = 24
_BY_PARTS = (sp.log, sp.atan, sp.erf, sp.erfi, sp.erfc)
_OUT_OF_REACH = (sp.Piecewise, sp.Max, sp.Min, sp.floor, sp.ceiling, sp.sign, sp.Heaviside, Delayed, Shifted)


def antiderivative(f: sp.Expr, x: sp.Symbol, facts: Facts | None = None) -> sp.Expr | None:
    """A function whose derivative by x is f, or None if none is found.

    Parameters are in general position: x^a gives x^(a + 1)/(a + 1). The facts may bound x, and then
    decide between log(1 - x) and log(x - 1); where they do not, the logarithm is of an absolute value.
    A form that would depend on an open sign, as between atan and log, gives None.
    """
    facts = facts or Facts()
    if not f.has(x):
        return f * x
    if size(f) > _LONGEST or any(part.has(x) for part in f.atoms(*_OUT_OF_REACH)):
        return None
    inside = sp.Dummy(x.name, positive=True) if x.is_nonnegative else x
    try:
        found = _Integrator(facts).integral(f.xreplace({x: inside}), inside, 0)
        if found is None:
            return None
        found = found.xreplace({inside: x})
        found = found.xreplace({bars: _unsigned(bars, facts) for bars in found.atoms(sp.Abs)})
        return found if agree(found.diff(x), f, facts.conditions) else None
    except (NotApplicable, TooLarge):
        return None


def _unsigned(bars: sp.Abs, facts: Facts) -> sp.Expr:
    (inner,) = bars.args
    signs = facts.signs(inner)
    return inner if -1 not in signs else -inner if 1 not in signs else bars


class _Integrator:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._left = _EFFORT

    def integral(self, f: sp.Expr, x: sp.Symbol, depth: int) -> sp.Expr | None:
        if not f.has(x):
            return f * x
        self._left -= size(f) + 5 if depth else 0
        if self._left < 0 or depth > _DEEPEST:
            return None
        terms = by_kernel(f, x)
        total = sp.S.Zero
        for kernel, rational in terms.items():
            found = self._term(rational, kernel, x, depth)
            if found is None:
                return self._by_substitution(f, x, depth) if len(terms) > 1 else None
            total += found
        return total

    def _term(self, rational: sp.Expr, kernel: sp.Expr, x: sp.Symbol, depth: int) -> sp.Expr | None:
        """The integral of a rational function times a kernel that is not rational."""
        if cancel(rational) == 0:
            return sp.S.Zero
        found = self._rational(rational, x) if kernel == 1 else self._standard(rational, kernel, x)
        if found is None:
            found = self._by_substitution(rational * kernel, x, depth)
        return self._by_parts(rational, kernel, x, depth) if found is None else found

    def _rational(self, f: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
        split = partial_fractions(f, x)
        if split is None:
            return None
        pieces = [_power_rule(split[0], sp.S.Zero, x), *(self._fraction(part, x) for part in split[1])]
        return None if None in pieces else sp.Add(*pieces)

    def _fraction(self, part: Part, x: sp.Symbol) -> sp.Expr | None:
        """A multiple of the base's derivative gives a logarithm or a power; a constant may be left."""
        numerator, base, power = part
        top, slope = coefficient_list(numerator, x) or [], coefficient_list(base.diff(x), x) or []
        multiple = cancel(top[-1] / slope[-1]) if len(top) == len(slope) else sp.S.Zero
        rest = cancel(numerator - multiple * base.diff(x))
        if power == 1:
            direct = multiplied(tidy(multiple), sp.log(sp.Abs(base)))
        else:
            direct = multiplied(tidy(multiple / (1 - power)), base ** (1 - power))
        if rest == 0:
            return direct
        reciprocal = self._over_quadratic(base, power, x) if len(slope) == 2 else None
        return None if reciprocal is None else direct + tidy(rest * reciprocal, [x])

    def _over_quadratic(self, base: sp.Expr, power: int, x: sp.Symbol) -> sp.Expr | None:
        c, b, a = coefficient_list(base, x) or []
        gap, slope = tidy(4 * a * c - b**2), base.diff(x)
        if power > 1:
            lower = self._over_quadratic(base, power - 1, x)
            if lower is None:
                return None
            return (slope / base ** (power - 1) + 2 * (2 * power - 3) * a * lower) / ((power - 1) * gap)
        sign = self._facts.sign(gap)
        if not sign:
            return None
        root = sp.sqrt(sign * gap)
        if sign > 0:
            return 2 * sp.atan(tidy(slope / root, [x])) / root
        return (sp.log(sp.Abs(tidy((slope - root) / 2))) - sp.log(sp.Abs(tidy((slope + root) / 2)))) / root

    def _standard(self, rational: sp.Expr, kernel: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
        """Powers of x, and polynomials times an exponential, a damped wave or a Gaussian."""
        if kernel.is_Pow and kernel.base == x and not kernel.exp.has(x):
            return _power_rule(rational, kernel.exp, x)
        exponent, waves = sp.S.Zero, []
        for factor in sp.Mul.make_args(kernel):
            base, power = factor.as_base_exp()
            if isinstance(factor, sp.sin | sp.cos):
                waves.append(factor)
            elif base.has(x):
                return None
            else:
                exponent += power * sp.log(base)
        polynomial = coefficient_list(rational, x)
        if polynomial is None or len(polynomial) > _MOST_TERMS or len(waves) > 1:
            return None
        if not waves:
            return self._exponential(rational, kernel, exponent, x)
        if exponent.diff(x).has(x) or waves[0].args[0].diff(x).has(x):
            return None
        return _damped_wave(rational, kernel / waves[0], exponent.diff(x), waves[0], x)

    def _exponential(self, rest: sp.Expr, kernel: sp.Expr, exponent: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
        """(y e^q)' = (y' + q' y) e^q fixes a polynomial y from the top down. A Gaussian may be left."""
        slope = coefficient_list(exponent.diff(x), x)
        if slope is None:
            return None
        if not slope:
            return kernel * _power_rule(rest, sp.S.Zero, x)
        y = sp.S.Zero
        while len(left := coefficient_list(rest, x) or []) >= len(slope):
            term = left[-1] / slope[-1] * x ** (len(left) - len(slope))
            y, rest = y + term, cancel(rest - term.diff(x) - exponent.diff(x) * term)
        found = multiplied(tidy(y, [x]), kernel)
        if not left:
            return found
        if len(slope) != 2 or not (sign := self._facts.sign(slope[1])):
            return None
        width, centre = sp.sqrt(tidy(sign * slope[1] / 2)), tidy(-slope[0] / slope[1])
        height = sp.exp(tidy(exponent.xreplace({x: centre})))
        bell = (sp.erf if sign < 0 else sp.erfi)(tidy(width * (x - centre), [x]))
        return found + multiplied(tidy(rest / (2 * width)), sp.sqrt(sp.pi), height, bell)

    def _by_parts(self, rational: sp.Expr, kernel: sp.Expr, x: sp.Symbol, depth: int) -> sp.Expr | None:
        """For a kernel with a factor such as a logarithm, which differentiation makes simpler."""
        for factor in sp.Mul.make_args(kernel):
            base, power = factor.as_base_exp()
            if isinstance(base, _BY_PARTS) and power.is_Integer and power > 0:
                first = self.integral(rational * kernel / factor, x, depth + 1)
                second = None if first is None else self.integral(first * factor.diff(x), x, depth + 1)
                return None if second is None else first * factor - second
        return None

    def _by_substitution(self, f: sp.Expr, x: sp.Symbol, depth: int) -> sp.Expr | None:
        self._left -= size(f)
        for u, inner, integrand in _substitutions(f, x) if depth < _DEEPEST and self._left > 0 else ():
            found = self.integral(integrand, u, depth + 1)
            if found is not None:
                return sp.expand_log(found.xreplace({u: inner}))
            if self._left < 0:
                break
        return None


def by_kernel(f: sp.Expr, x: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """The formula as a sum of kernels, each with a coefficient that is rational in x."""
    if f.is_rational_function(x):
        return {sp.S.One: f}
    terms: list[tuple[sp.Expr, sp.Expr]] = [(f, sp.S.One)]
    if f.is_Add:
        terms = [term for part in f.args for term in by_kernel(part, x).items()]
    elif f.is_Mul or (f.is_Pow and f.exp.is_Integer and 1 < f.exp <= 4 and not isinstance(f.base, sp.log)):
        terms = [(sp.S.One, sp.S.One)]
        for part in f.args if f.is_Mul else [f.base] * int(f.exp):
            terms = [(k * l, a * b) for (k, a), (l, b) in product(terms, by_kernel(part, x).items())]
            if len(terms) > _MOST_TERMS:
                return {f: sp.S.One}
    elif f.is_Pow and f.base.is_Mul and all(part.is_positive for part in f.base.args):
        return by_kernel(sp.Mul(*(part**f.exp for part in f.base.args)), x)
    elif isinstance(f, sp.sinh | sp.cosh):
        return by_kernel(f.rewrite(sp.exp), x)
    merged: dict[sp.Expr, sp.Expr] = {}
    for kernel, rational in terms:
        for wave in sp.Add.make_args(
            sp.expand_mul(TR8(kernel), False) if kernel.has(sp.sin, sp.cos) else kernel
        ):
            constant, varying = _gathered(wave).as_independent(x, as_Add=False)
            if varying.is_rational_function(x):
                constant, varying = constant * varying, sp.S.One
            merged[varying] = merged.get(varying, sp.S.Zero) + constant * rational
    return merged


def _gathered(kernel: sp.Expr) -> sp.Expr:
    """The product with one exponent for each base."""
    exponents: dict[sp.Expr, sp.Expr] = {}
    for factor in sp.Mul.make_args(kernel):
        base, exponent = factor.as_base_exp()
        exponents[base] = exponents.get(base, sp.S.Zero) + exponent
    return sp.Mul(
        *(
            base ** (tidy(exponent) if size(exponent) < _MOST_TERMS else exponent)
            for base, exponent in exponents.items()
        )
    )


def _power_rule(rational: sp.Expr, exponent: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """The integral of x^exponent times a sum of whole powers of x."""
    above, below = (coefficient_list(side, x) for side in numerator_denominator(rational))
    if above is None or below is None or any(c != 0 for c in below[:-1]):
        return None
    powers = ((c / below[-1], tidy(exponent + k + 2 - len(below))) for k, c in enumerate(above) if c != 0)
    return sp.Add(*(multiplied(tidy(c / n), x**n) if n != 0 else tidy(c) * sp.log(x) for c, n in powers))


def _damped_wave(polynomial: sp.Expr, damping: sp.Expr, a: sp.Expr, wave: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """By parts until the polynomial is gone. `a` is the growth rate of the factor `damping`."""
    (angle,) = wave.args
    w = angle.diff(x)
    cosine, sine = (1, 0) if isinstance(wave, sp.cos) else (0, 1)
    total = sp.S.Zero
    while polynomial != 0:
        cosine, sine = (a * cosine - w * sine) / (a**2 + w**2), (w * cosine + a * sine) / (a**2 + w**2)
        total += polynomial * (cosine * sp.cos(angle) + sine * sp.sin(angle))
        polynomial = cancel(-polynomial.diff(x))
    return multiplied(tidy(total, [x]), damping)


def _substitutions(f: sp.Expr, x: sp.Symbol) -> Iterator[tuple[sp.Symbol, sp.Expr, sp.Expr]]:
    """A new variable, the part of f that it stands for, and the integrand in it."""
    parts = [part for part in f.atoms(sp.Pow, sp.Function) if part.has(x)]
    inners = {inner for part in parts for inner in (part, *part.args) if inner.has(x) and inner != x}
    for inner in sorted(inners, key=lambda inner: (size(inner), sp.default_sort_key(inner)))[:8]:
        if inner.is_Pow and inner.exp.is_Integer and (inner.base != x or inner.exp < 0):
            continue
        rooted = any(p.is_Pow and inner in (p, p.base) and not p.exp.is_Integer for p in parts)
        u = sp.Dummy("u", **{"positive" if inner.is_positive or rooted else "real": True})
        slope = inner.diff(x)
        if cancel(slope) == 0:
            continue
        integrand = (f / slope).xreplace({inner: u})
        if integrand.has(x):
            integrand = cancel(integrand).xreplace({inner: u})
        if integrand.has(x) and (inverse := _inverse(inner, u, x)) is not None:
            integrand = (f.xreplace({inner: u}).xreplace({x: inverse})) * inverse.diff(u)
            integrand = integrand.replace(sp.exp, lambda e: sp.exp(sp.expand_mul(cancel(e))))
        if not integrand.has(x) and _roughness(integrand, u) <= _roughness(f, x):
            yield u, inner, integrand


def _roughness(f: sp.Expr, x: sp.Symbol) -> int:
    """How many of its parts are not rational. A substitution that adds to them leads nowhere."""
    return sum(1 for p in f.atoms(sp.Pow, sp.Function) if p.has(x) and not (p.is_Pow and p.exp.is_Integer))


def _inverse(inner: sp.Expr, u: sp.Symbol, x: sp.Symbol) -> sp.Expr | None:
    """x as a function of u = inner, for a linear function and for its exponential, logarithm or power."""
    if isinstance(inner, sp.exp):
        inner, u = inner.exp, sp.log(u)
    elif isinstance(inner, sp.log):
        inner, u = inner.args[0], sp.exp(u)
    elif inner.is_Pow and not inner.exp.has(x) and u.is_positive and not inner.exp.is_Integer:
        inner, u = inner.base, u ** (1 / inner.exp)
    line = coefficient_list(inner, x)
    return (u - line[0]) / line[1] if line is not None and len(line) == 2 else None
