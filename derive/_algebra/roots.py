"""One equation in one unknown: short closed forms, counts of roots, and signs at a quadratic's root."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra import logs
from derive._algebra.facts import Facts
from derive._algebra.rational import (
    coefficient_list,
    factor,
    factors,
    in_ring,
    multiplied,
)
from derive._algebra.signs import NEGATIVE, POSITIVE, evident, is_open
from derive._algebra.simplify import term_count
from derive._algebra.substitution import non_rational_parts
from derive._algebra.surds import square_roots as square_roots  # SHIM
from derive._algebra.surds import surd as surd  # SHIM
from derive._algebra.tidy import tidy
from derive._syntax.size import size

_LONGEST_QUADRATIC = 20  # names and numbers in its three coefficients

Root = tuple[sp.Expr, sp.Expr]
"""A root, and a formula that must be positive for it to be real."""


def quadratic_roots(
    a: sp.Expr, b: sp.Expr, c: sp.Expr, square_root: Callable[[sp.Expr], sp.Expr] = sp.sqrt
) -> tuple[sp.Expr, sp.Expr]:
    """Return (-b - √D)/(2a) and (-b + √D)/(2a), the roots of a x² + b x + c, with nothing tidied.

    `square_root` writes √D from the discriminant D, for a caller that shortens or names it.
    """
    root = square_root(b**2 - 4 * a * c)
    return (-b - root) / (2 * a), (-b + root) / (2 * a)


def closed_roots(polynomial: sp.Expr, x: sp.Symbol, facts: Facts) -> list[Root] | None:
    """The real roots of a short quadratic or of a x^n + b; None for any other polynomial."""
    found = coefficient_list(polynomial, x)
    if found is None or len(found) < 3:
        return None
    degree = len(found) - 1
    if not any(found[1:-1]):
        return _pure_roots(tidy(-found[0] / found[-1]), degree, x, facts)
    if (
        degree > 2
        or term_count(polynomial) > _LONGEST_QUADRATIC
        or sum(size(tidy(c)) for c in found) > _LONGEST_QUADRATIC
    ):
        return None
    c, b, a = (-c if facts.sign(found[2]) == -1 else c for c in found)
    c, a, magnitude = tidy(c), tidy(a), min(tidy(b), tidy(-b), key=_minus_signs)
    discriminant = magnitude**2 - multiplied(4, a, c)
    root = short_root(discriminant, facts)
    if facts.sign(a) is None and facts.sign(c):  # this form stays finite where a vanishes
        return [(tidy(2 * c / (tidy(-b) + sign * root)), discriminant) for sign in (1, -1)]
    return [(tidy((tidy(-b) + sign * root) / (2 * a)), discriminant) for sign in (-1, 1)]


def _minus_signs(formula: sp.Expr) -> int:
    return sum(bool(part.is_Number and part < 0) for part in sp.preorder_traversal(formula))


def _pure_roots(power: sp.Expr, degree: int, x: sp.Symbol, facts: Facts) -> list[Root]:
    root = short_root(power, facts) if degree == 2 else power ** sp.Rational(1, degree)
    if x.is_nonnegative:
        return [(root, power)]
    if degree % 2:
        return [(-((-power) ** sp.Rational(1, degree)), -power), (root, power)]
    return [(-root, power), (root, power)]


def short_root(radicand: sp.Expr, facts: Facts) -> sp.Expr:
    """The square root as it is written, unless it is shorter with squares taken out."""
    above, below = sp.fraction(radicand)
    if is_open(facts.signs(below)) and (sign := facts.sign(above)):
        return short_root(sign * above, facts) / sp.sqrt(sign * below)
    extracted = logs.square_root(radicand, facts)
    outside = sp.Mul(*(part for part in sp.Mul.make_args(extracted) if not square_roots(part)))
    termwise = sp.Add(*(term / outside**2 for term in sp.Add.make_args(radicand))) if outside else radicand
    forms = [
        sp.sqrt(radicand),
        *([outside * sp.sqrt(termwise)] if facts.sign(outside) == 1 else []),
        extracted,
    ]
    return min(forms, key=lambda form: size(form) + len(square_roots(form)) + form.count(sp.Abs))


def inverted(equation: sp.Expr, unknowns: Sequence[sp.Symbol]) -> tuple[sp.Expr, sp.Expr] | None:
    """An equation such as a exp(u) = b, a log(u) = b or a u^n = b u with its function undone.

    It comes with a formula that must be positive. The base of a power is taken to be non-zero.
    """
    if not non_rational_parts(equation, unknowns):
        return None
    ring, fraction = in_ring(equation)
    used = [g for g, n in zip(ring.generators, fraction.numerator.degrees(), strict=False) if n > 0]
    parts = [g for g in used if g.has(*unknowns)]
    groups: dict[tuple[int, ...], sp.Expr] = {}
    for powers, number in fraction.numerator.terms():
        named = dict(zip(ring.generators, map(int, powers), strict=False))
        key = tuple(named.pop(g) for g in parts)
        groups[key] = groups.get(key, 0) + int(number) * sp.Mul(*(g**n for g, n in named.items()))
    if len(groups) != 2:
        return None
    (first, a), (second, b) = groups.items()
    ratio, steps = tidy(-b / a), [m - n for m, n in zip(first, second, strict=True)]
    if len(parts) == 1 and isinstance(parts[0], sp.log) and abs(steps[0]) == 1:
        return parts[0].args[0] - sp.exp(ratio ** steps[0]), sp.S.One
    bases, exponents = zip(*(g.as_base_exp() for g in parts), strict=True)
    exponent = sp.Add(*(n * e for n, e in zip(steps, exponents, strict=True)))
    if not any(base.has(*unknowns) for base in bases):
        logarithm = sp.Add(*(n * e * sp.log(b) for n, e, b in zip(steps, exponents, bases, strict=True)))
        if logarithm.diff(next(x for x in unknowns if logarithm.has(x))).could_extract_minus_sign():
            logarithm, ratio = -logarithm, tidy(1 / ratio)
        return logarithm - _logarithm(ratio), ratio
    if len(set(bases)) == 1 and not exponent.has(*unknowns) and any(g.is_Pow for g in parts):
        if exponent.could_extract_minus_sign() and not exponent.is_Add:
            ratio, exponent = tidy(1 / ratio), -exponent
        return bases[0] - logs.root(ratio, exponent), ratio
    return None


def _logarithm(ratio: sp.Expr) -> sp.Expr:
    """With exponentials taken out, and log(1/a) as -log(a)."""
    powers = [part for part in sp.Mul.make_args(ratio) if isinstance(part, sp.exp)]
    rest = ratio / sp.Mul(*powers)
    main = -sp.log(1 / rest) if sp.numer(rest) == 1 else sp.log(rest)
    return main + sp.Add(*(power.exp for power in powers))


def most_positive_roots(polynomial: sp.Expr, x: sp.Symbol, facts: Facts) -> tuple[int, bool] | None:
    """A bound by Descartes' rule of signs, and whether the count of sign changes is certain."""
    found = coefficient_list(polynomial, x)
    if found is None:
        return None
    signs = [facts.sign(c) for c in found if c != 0]
    best = {1: 0, -1: 0}  # the most changes so far, by the last sign
    for index, sign in enumerate(signs):
        options = (1, -1) if sign is None else (sign,)
        best = {s: max(n + (index > 0 and s != last) for last, n in best.items()) for s in options}
    most = max(best.values())
    if most == len(found) - 1 == 2 and signs[-1] and signs[0] is None:  # the two open signs may be linked
        most -= facts.given(facts.positive(signs[-1] * found[0])).sign(found[1]) == signs[-1]
    known = [sign for sign in signs if sign is not None]
    return most, sum(a != b for a, b in pairwise(known)) == most


def is_monotone(equation: sp.Expr, x: sp.Symbol) -> bool:
    """Whether it evidently rises or falls for x > 0, alone or divided by x, and so has one root at most."""
    positive = sp.Dummy("x", positive=True)
    forms = (equation.xreplace({x: positive}) / positive**power for power in (0, 1))
    smooth = not any(pole < 0 and 0 in evident(base) for base, pole in factors(equation)[1])
    plain = all(
        (k.is_Pow and k.base == x) or isinstance(k, sp.exp) for k in non_rational_parts(equation, [x])
    )
    return smooth and plain and any(evident(factor(f.diff(positive))) in (POSITIVE, NEGATIVE) for f in forms)


def positive_without_root(formula: sp.Expr, facts: Facts) -> Boolean:
    """`formula > 0`, with a square root squared away, so that the condition has a value everywhere.

    It is right wherever the root is real and not zero.
    """
    parts = surd(formula)
    if parts is None:
        return facts.positive(formula)
    a, b, d = parts
    if a == 0 or b == 0:
        return facts.positive(a + b)
    if sign := facts.given(facts.positive(d)).sign(formula):
        return sp.true if sign > 0 else sp.false
    inside, norm = facts.given(facts.positive(d)), a**2 - b**2 * d
    first, second = inside.positive(a), inside.positive(b)
    if first is sp.true:
        return inside.any_of([second, facts.positive(norm)])
    if second is sp.true:
        return inside.any_of([first, facts.positive(-norm)])
    cases = [(first, facts.positive(norm)), (second, facts.positive(-norm)), (first, second)]
    return inside.any_of(inside.all_of(case) for case in cases)
