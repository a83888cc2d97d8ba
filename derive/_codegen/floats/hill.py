"""Quotients of like powers, such as x^n/(K^n + x^n), with every base divided by the largest."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from derive._algebra.signs import evident
from derive._codegen.floats.operations import Bracket, Scale


def with_scaled_bases(product: sp.Mul, is_steep: Callable[[sp.Expr], bool]) -> sp.Expr | None:
    """Return the product with no high power of a base above 1; None unless it is a quotient of that kind."""
    for factor in product.args:
        bracket, power = factor.as_base_exp()
        if not (bracket.is_Add and power.is_negative):
            continue
        powers = [_steep_power(term, is_steep) for term in bracket.args]
        exponents = {steep.exp for steep in powers if steep is not None}
        if len(exponents) == 1:
            bases = {sp.S.One if steep is None else steep.base for steep in powers}
            return _scaled(product, exponents.pop(), bases, is_steep)
    return _joined(product, is_steep)


def _steep_power(term: sp.Expr, is_steep: Callable[[sp.Expr], bool]) -> sp.Pow | None:
    return next((f for f in sp.Mul.make_args(term) if f.is_Pow and is_steep(f.exp)), None)


def _scaled(
    product: sp.Mul, n: sp.Expr, bases: set[sp.Expr], is_steep: Callable[[sp.Expr], bool]
) -> sp.Expr | None:
    """Return the product in the bases over their largest, if the high powers of that scale cancel."""
    are_alike = all(p.exp.free_symbols == n.free_symbols for p in product.atoms(sp.Pow) if is_steep(p.exp))
    if len(bases) < 2 or -1 in evident(n) or product.has(sp.Function) or not are_alike:
        return None
    scale = Scale(*(abs(base) for base in sorted(bases, key=sp.default_sort_key)))

    def split(part: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """Return f and m with part = f · scale^m."""
        if part.is_Mul:
            factors, degrees = zip(*map(split, part.args), strict=True)
            return sp.Mul(*factors), sp.Add(*degrees)
        if part.is_Add:
            terms = [split(term) for term in part.args]
            degree = next((m for _, m in terms if m != 0), sp.S.Zero)
            return sp.Add(*(f * _ratio_to(1, scale, degree - m) for f, m in terms)), degree
        if part.is_Pow and is_steep(part.exp) and part.base in bases:
            return _ratio_to(part.base, scale, part.exp), part.exp
        if part.is_Pow and not is_steep(part.exp):
            inner, degree = split(part.base)
            return inner**part.exp, degree * part.exp
        return part, sp.S.Zero

    mantissa, degree = split(product)
    degree = sp.expand_mul(degree)
    is_bracket_alone = not any(f.is_Pow and is_steep(f.exp) for f in product.args) and degree == -n
    if is_bracket_alone and sp.S.One in bases:  # 1/(1 + inf) is right as it is
        return None
    return mantissa * _ratio_to(1, scale, -degree) if degree.is_number or sp.S.One in bases else None


def _ratio_to(base: sp.Expr | int, scale: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Return (base/scale)^exponent, in a form that SymPy does not take apart."""
    if exponent.is_Integer and abs(exponent) <= 2:
        return (base / scale) ** exponent
    return Bracket(base / scale) ** exponent


def _joined(product: sp.Mul, is_steep: Callable[[sp.Expr], bool]) -> sp.Expr | None:
    """Return the product with a^n/b^n as (a/b)^n; None if it holds no such pair."""
    powers = [f for f in product.args if f.is_Pow and is_steep(f.exp) and not f.base.has(sp.Function, sp.Pow)]
    for above in powers:
        for below in powers:
            if above.exp == -below.exp and not above.exp.could_extract_minus_sign():
                rest = [factor for factor in product.args if factor not in (above, below)]
                if not sp.Tuple(*rest).has(sp.Function) and -1 not in evident(below.base):
                    return sp.Mul(*rest, Bracket(above.base / below.base) ** above.exp)
    return None
