"""Parts of a formula for which NumPy or SciPy has a function that keeps its digits."""

from __future__ import annotations

import sympy as sp
from sympy.utilities.iterables import sift

from derive._algebra.signs import evident
from derive._codegen.floats.operations import Cases, IsClose, RealIfClose, expm1, lambertw, wrightomega, xlogy

_ROUNDING = sp.Rational(1, 10**15)


def with_wright_omega(part: sp.Expr) -> sp.Expr:
    """Return W(a exp(u)) as ω(log a + u), in which the exponential cannot overflow."""
    if not isinstance(part, sp.LambertW) or len(part.args) > 1:
        return part
    (argument,) = part.args
    exponentials, others = sift(sp.Mul.make_args(argument), lambda f: isinstance(f, sp.exp), binary=True)
    factor, exponent = sp.Mul(*others), sp.Add(*(exponential.exp for exponential in exponentials))
    signs = evident(factor)
    cases = []
    if exponentials and 1 in signs:
        is_positive = sp.Gt(factor, 0, evaluate=False) if -1 in signs else sp.true
        cases.append((wrightomega(sp.log(factor) + exponent), is_positive))
    if -1 in signs:  # SciPy has no value at the branch point
        cases.append((sp.S.NegativeOne, IsClose(argument, -1 / sp.E, _ROUNDING)))
        return RealIfClose(Cases.of([*cases, (lambertw(argument), sp.true)]))
    return Cases.of(cases) if cases else part


def with_expm1(part: sp.Expr) -> sp.Expr:
    """Return c exp(u) - c as c expm1(u)."""
    if not part.is_Add:
        return part
    for term in part.args:
        exponentials = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.exp)]
        if len(exponentials) != 1:
            continue
        weight = term / exponentials[0]
        if -weight in part.args:
            return with_expm1(part - term + weight + weight * expm1(exponentials[0].exp))
    return part


def with_xlogy(part: sp.Expr) -> sp.Expr:
    """Return x log(y) as xlogy(x, y) where y holds the variable x, so that it is 0 at x = 0."""
    if not part.is_Mul:
        return part
    for x in part.args:
        for bracket in part.args:
            if x != bracket and not x.is_number and _logarithms(bracket, x):
                terms = [_times(x, term) for term in sp.Add.make_args(bracket)]
                return sp.Mul(*(f for f in part.args if f not in (x, bracket)), sp.Add(*terms))
    return part


def _logarithms(bracket: sp.Expr, x: sp.Expr) -> list[sp.log]:
    """Return the logarithms among the factors of the terms that have no value where x vanishes."""
    factors = [factor for term in sp.Add.make_args(bracket) for factor in sp.Mul.make_args(term)]
    logarithms = [factor for factor in factors if isinstance(factor, sp.log)]
    base = x.base if x.is_Pow and not x.exp.is_negative else x
    return [f for f in logarithms if any(base in (g, 1 / g) for g in sp.Mul.make_args(f.args[0]))]


def _times(x: sp.Expr, term: sp.Expr) -> sp.Expr:
    logarithms = _logarithms(term, x)
    return term / logarithms[0] * xlogy(x, logarithms[0].args[0]) if logarithms else x * term
