"""Antiderivatives by the methods of a first course, with bounded effort.

Partial fractions, substitution and integration by parts are tried within a fixed allowance, so a failure
comes about as quickly as a success. Whatever is returned has been differentiated and compared.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product

import sympy as sp
from sympy.simplify.fu import TR8

from derive._algebra.facts import Facts
from derive._algebra.integral_table import table_integral
from derive._algebra.rational import cancel, exponents_by_base, linear_parts
from derive._algebra.tidy import is_arithmetic, tidy
from derive._errors import DivisionByZero, TooLarge
from derive._limits import Effort
from derive._model import Delayed, Shifted
from derive._numerics.verify import agree
from derive._syntax.size import size

# The shape of the search, which a first course seldom goes beyond.
_NESTING = 3  # substitutions and integrations by parts, one inside another
_NEW_VARIABLES = 8  # parts of an integrand that are tried as the new variable, the shortest first
_EXPANDED_POWER = 4  # up to which a power of a sum of kernels is multiplied out
_ATTEMPT_COST = 5  # of one more integrand, beside its length

_BY_PARTS = (sp.log, sp.atan, sp.erf, sp.erfi, sp.erfc)
_OUT_OF_REACH = (sp.Piecewise, sp.Max, sp.Min, sp.floor, sp.ceiling, sp.sign, sp.Heaviside, Delayed, Shifted)


def antiderivative(f: sp.Expr, x: sp.Symbol, facts: Facts | None = None) -> sp.Expr | None:
    """Return a function whose derivative by x is f, or None if none is found.

    Parameters are in general position: x^a gives x^(a + 1)/(a + 1). The facts may bound x, and then
    decide between log(1 - x) and log(x - 1); where they do not, the logarithm is of an absolute value.
    A form that would depend on an open sign, as between atan and log, gives None.
    """
    facts = facts or Facts()
    if not f.has(x):
        return f * x
    if size(f) > Effort.MATCH or any(part.has(x) for part in f.atoms(*_OUT_OF_REACH)):
        return None
    inside = sp.Dummy(x.name, positive=True) if x.is_nonnegative else x
    try:
        integral = _Integrator(facts).integral(f.xreplace({x: inside}), inside, depth=0)
    except (DivisionByZero, TooLarge):
        return None
    if integral is None:
        return None
    integral = integral.xreplace({inside: x})
    integral = integral.xreplace({bars: _without_bars(bars, facts) for bars in integral.atoms(sp.Abs)})
    return integral if agree(integral.diff(x), f, facts.conditions) else None


def _without_bars(bars: sp.Abs, facts: Facts) -> sp.Expr:
    """Return u or -u for |u|, if the facts say which."""
    (inner,) = bars.args
    signs = facts.signs(inner)
    if -1 not in signs:
        return inner
    return bars if 1 in signs else -inner


class _Integrator:
    """One search, with the total length of the further integrands that it may still look at."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._allowance = Effort.MATCH

    def integral(self, f: sp.Expr, x: sp.Symbol, depth: int) -> sp.Expr | None:
        if not f.has(x):
            return f * x
        if depth > 0:
            self._allowance -= size(f) + _ATTEMPT_COST
        if self._allowance < 0 or depth > _NESTING:
            return None
        terms = by_kernel(f, x)
        total = sp.S.Zero
        for kernel, rational in terms.items():
            integral = self._of_term(rational, kernel, x, depth)
            if integral is None:
                return self._by_substitution(f, x, depth) if len(terms) > 1 else None
            total += integral
        return total

    def _of_term(self, rational: sp.Expr, kernel: sp.Expr, x: sp.Symbol, depth: int) -> sp.Expr | None:
        """Integrate a rational function times a kernel."""
        if cancel(rational) == 0:
            return sp.S.Zero
        integral = table_integral(rational, kernel, x, self._facts)
        if integral is None:
            integral = self._by_substitution(rational * kernel, x, depth)
        if integral is None:
            integral = self._by_parts(rational, kernel, x, depth)
        return integral

    def _by_parts(self, rational: sp.Expr, kernel: sp.Expr, x: sp.Symbol, depth: int) -> sp.Expr | None:
        """Integrate a term with a factor such as a logarithm, which differentiation makes simpler."""
        for factor in sp.Mul.make_args(kernel):
            base, power = factor.as_base_exp()
            if isinstance(base, _BY_PARTS) and power.is_Integer and power > 0:
                first = self.integral(rational * kernel / factor, x, depth + 1)
                if first is None:
                    return None
                second = self.integral(first * factor.diff(x), x, depth + 1)
                return None if second is None else first * factor - second
        return None

    def _by_substitution(self, f: sp.Expr, x: sp.Symbol, depth: int) -> sp.Expr | None:
        self._allowance -= size(f)
        if depth >= _NESTING or self._allowance <= 0:
            return None
        for u, inner, integrand in _substitutions(f, x):
            integral = self.integral(integrand, u, depth + 1)
            if integral is not None:
                return sp.expand_log(integral.xreplace({u: inner}))
            if self._allowance < 0:
                break
        return None


def by_kernel(f: sp.Expr, x: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """Return the formula as a sum of kernels, such as exp(x) cos(x), with coefficients rational in x."""
    if f.is_rational_function(x):
        return {sp.S.One: f}
    if f.is_Add:
        return _merged([term for part in f.args for term in by_kernel(part, x).items()], x)
    if f.is_Mul:
        return _multiplied_out(f, f.args, x)
    if isinstance(f, sp.sinh | sp.cosh):
        return by_kernel(f.rewrite(sp.exp), x)
    if f.is_Pow:
        return _power_by_kernel(f, x)
    return _merged([(f, sp.S.One)], x)


def _power_by_kernel(power: sp.Pow, x: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    base, exponent = power.args
    if exponent.is_Integer and 1 < exponent <= _EXPANDED_POWER and not isinstance(base, sp.log):
        return _multiplied_out(power, [base] * int(exponent), x)
    if base.is_Mul and all(part.is_positive for part in base.args):
        return by_kernel(sp.Mul(*(part**exponent for part in base.args)), x)
    return _merged([(power, sp.S.One)], x)


def _multiplied_out(f: sp.Expr, factors: Sequence[sp.Expr], x: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """Return `by_kernel` of the product f of these factors. With too many terms, it is one kernel."""
    terms = [(sp.S.One, sp.S.One)]
    for factor in factors:
        terms = [(k * l, a * b) for (k, a), (l, b) in product(terms, by_kernel(factor, x).items())]
        if len(terms) > Effort.SOME_TERMS:
            return {f: sp.S.One}
    return _merged(terms, x)


def _merged(terms: Sequence[tuple[sp.Expr, sp.Expr]], x: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """Return the sum of (kernel, coefficient) pairs, with products of waves turned into sums."""
    merged: dict[sp.Expr, sp.Expr] = {}
    for kernel, rational in terms:
        if kernel.has(sp.sin, sp.cos):
            kernel = sp.expand_mul(TR8(kernel), deep=False)
        for term in sp.Add.make_args(kernel):
            constant, varying = _with_one_exponent(term).as_independent(x, as_Add=False)
            if varying.is_rational_function(x):
                constant, varying = constant * varying, sp.S.One
            merged[varying] = merged.get(varying, sp.S.Zero) + constant * rational
    return merged


def _with_one_exponent(kernel: sp.Expr) -> sp.Expr:
    """Return the product with one exponent for each base, tidied so that equal kernels look alike."""
    powers = []
    for base, exponent in exponents_by_base(sp.Mul.make_args(kernel)).items():
        powers.append(base ** (tidy(exponent) if size(exponent) < Effort.SHORT else exponent))
    return sp.Mul(*powers)


def _substitutions(f: sp.Expr, x: sp.Symbol) -> Iterator[tuple[sp.Symbol, sp.Expr, sp.Expr]]:
    """Yield a new variable, the part of f that it stands for, and the integrand in it."""
    parts = [part for part in f.atoms(sp.Pow, sp.Function) if part.has(x)]
    for inner in _new_variables(parts, x):
        is_root = any(p.is_Pow and inner in (p, p.base) and not p.exp.is_Integer for p in parts)
        u = sp.Dummy("u", positive=True) if inner.is_positive or is_root else sp.Dummy("u", real=True)
        integrand = _in_new_variable(f, x, inner, u)
        # A substitution that adds parts which are not rational leads nowhere.
        if integrand is not None and _non_rational_count(integrand, u) <= _non_rational_count(f, x):
            yield u, inner, integrand


def _new_variables(parts: Sequence[sp.Expr], x: sp.Symbol) -> Iterator[sp.Expr]:
    """Yield the shortest of these parts and of their arguments. Of whole powers, only x², x³, … will do."""
    inners = {inner for part in parts for inner in (part, *part.args) if inner.has(x)} - {x}
    for inner in sorted(inners, key=lambda inner: (size(inner), sp.default_sort_key(inner)))[:_NEW_VARIABLES]:
        if not (inner.is_Pow and inner.exp.is_Integer) or (inner.base == x and inner.exp > 0):
            yield inner


def _in_new_variable(f: sp.Expr, x: sp.Symbol, inner: sp.Expr, u: sp.Symbol) -> sp.Expr | None:
    """Return f dx/du in terms of u = inner; None if x cannot be removed."""
    derivative = inner.diff(x)
    if cancel(derivative) == 0:
        return None
    integrand = (f / derivative).xreplace({inner: u})
    if integrand.has(x):
        integrand = cancel(integrand).xreplace({inner: u})
    if not integrand.has(x):
        return integrand
    inverse = _inverse(inner, u, x)
    if inverse is None:
        return None
    integrand = f.xreplace({inner: u}).xreplace({x: inverse}) * inverse.diff(u)
    integrand = integrand.replace(sp.exp, lambda exponent: sp.exp(sp.expand_mul(cancel(exponent))))
    return None if integrand.has(x) else integrand


def _non_rational_count(f: sp.Expr, x: sp.Symbol) -> int:
    return sum(1 for part in f.atoms(sp.Pow, sp.Function) if part.has(x) and not is_arithmetic(part))


def _inverse(inner: sp.Expr, u: sp.Symbol, x: sp.Symbol) -> sp.Expr | None:
    """Return x in terms of u = inner, for a linear function and for its exponential, logarithm or power."""
    linear, value = inner, u
    if isinstance(inner, sp.exp):
        linear, value = inner.exp, sp.log(u)
    elif isinstance(inner, sp.log):
        linear, value = inner.args[0], sp.exp(u)
    elif inner.is_Pow and not inner.exp.has(x) and u.is_positive and not inner.exp.is_Integer:
        linear, value = inner.base, u ** (1 / inner.exp)
    parts = linear_parts(linear, x)
    return None if parts is None else (value - parts[0]) / parts[1]
