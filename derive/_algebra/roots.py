"""One equation in one unknown: short closed forms, counts of roots, and signs at a quadratic's root."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra import logs
from derive._algebra.facts import Facts
from derive._algebra.rational import (
    coefficient_list,
    coefficients,
    factor,
    factors,
    in_ring,
    multiplied,
    solve_linear_in,
    term_count,
)
from derive._algebra.signs import NEGATIVE, POSITIVE, evident, is_open
from derive._algebra.substitution import non_rational_parts
from derive._algebra.surds import square_roots, surd
from derive._algebra.tidy import tidy
from derive._limits import Effort
from derive._numerics.roots import real_polynomial_roots
from derive._syntax.size import size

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
    """Return the real roots of a short quadratic or of a x^n + b; None for any other polynomial."""
    rising = coefficient_list(polynomial, x)
    if rising is None or len(rising) < 3:
        return None
    degree = len(rising) - 1
    if not any(rising[1:-1]):
        return _pure_roots(tidy(-rising[0] / rising[-1]), degree, x, facts)
    if (
        degree > 2
        or term_count(polynomial) > Effort.QUADRATIC
        or sum(size(tidy(c)) for c in rising) > Effort.QUADRATIC
    ):
        return None
    if facts.sign(rising[2]) == -1:
        rising = [-c for c in rising]
    return _short_quadratic_roots(tidy(rising[2]), rising[1], tidy(rising[0]), facts)


def roots_by_squaring(
    equation: sp.Expr, x: sp.Symbol, facts: Facts
) -> list[tuple[sp.Expr, tuple[sp.Expr, ...]]] | None:
    """Return the roots of a + b√d, for polynomials a, b and d, each with the formulas that must be positive.

    A root of a² - b² d counts if it gives √d = -a/b a positive value, or if both terms vanish there.
    Return None for any other equation, or if a root has no closed form.
    """
    parts = non_rational_parts(equation, [x])
    if not parts or not all(p.is_Pow and p.base == parts[0].base and (2 * p.exp).is_Integer for p in parts):
        return None
    binomial = surd(equation, parts[0].base)
    if binomial is None:
        return None
    a, b, d = binomial
    of_both_terms = {base for base, _ in factors(b * d)[1]}
    roots = []
    for base in (base for base, power in factors(a**2 - b**2 * d)[1] if power > 0 and base.has(x)):
        linear = solve_linear_in(base, x)
        found = closed_roots(base, x, facts) if linear is None else [(tidy(linear), sp.S.One)]
        if found is None:
            return None
        square_root = sp.S.One if base in of_both_terms else tidy(-a / b)
        roots += [(value, (radicand, square_root.xreplace({x: value}))) for value, radicand in found]
    return roots or None


def _short_quadratic_roots(a: sp.Expr, b: sp.Expr, c: sp.Expr, facts: Facts) -> list[Root]:
    """Return the roots of a x² + b x + c, with the discriminant in the brackets of the coefficients."""
    minus_b = tidy(-b)
    discriminant = min(tidy(b), minus_b, key=_minus_signs) ** 2 - multiplied(4, a, c)
    root = short_root(discriminant, facts)
    if facts.sign(a) is None and facts.sign(c):  # this form stays finite where a vanishes
        return [(tidy(2 * c / (minus_b + sign * root)), discriminant) for sign in (1, -1)]
    return [(tidy(value), discriminant) for value in quadratic_roots(a, -minus_b, c, lambda _: root)]


def _minus_signs(formula: sp.Expr) -> int:
    return sum(1 for part in sp.preorder_traversal(formula) if part.is_Number and part < 0)


def _pure_roots(power: sp.Expr, degree: int, x: sp.Symbol, facts: Facts) -> list[Root]:
    """Return the real roots of x^degree = power."""
    root = short_root(power, facts) if degree == 2 else power ** sp.Rational(1, degree)
    if x.is_nonnegative:
        return [(root, power)]
    if degree % 2:
        return [(-((-power) ** sp.Rational(1, degree)), -power), (root, power)]
    return [(-root, power), (root, power)]


def short_root(radicand: sp.Expr, facts: Facts) -> sp.Expr:
    """Return the square root with the radicand as it is written, unless `square_root` is shorter."""
    above, below = sp.fraction(radicand)
    sign = facts.sign(above) if is_open(facts.signs(below)) else None
    if sign:
        return short_root(sign * above, facts) / sp.sqrt(sign * below)
    forms = [sp.sqrt(radicand)]
    extracted = logs.square_root(radicand, facts)
    outside = sp.Mul(*(part for part in sp.Mul.make_args(extracted) if not square_roots(part)))
    if facts.sign(outside) == 1:
        forms.append(outside * sp.sqrt(sp.Add(*(term / outside**2 for term in sp.Add.make_args(radicand)))))
    forms.append(extracted)
    return min(forms, key=lambda form: size(form) + len(square_roots(form)) + form.count(sp.Abs))


def inverted(equation: sp.Expr, unknowns: Sequence[sp.Symbol]) -> tuple[sp.Expr, sp.Expr] | None:
    """Return an equation such as a exp(u) = b, a log(u) = b or a u^n = b u with its function undone.

    It comes with a formula that must be positive. The base of a power is taken to be non-zero.
    """
    binomial = _as_binomial(equation, unknowns) if non_rational_parts(equation, unknowns) else None
    if binomial is None:
        return None
    powers, value = binomial
    if len(powers) == 1:
        ((part, n),) = powers.items()
        if isinstance(part, sp.log) and abs(n) == 1:
            return part.args[0] - sp.exp(value**n), sp.S.One
    if not any(part.as_base_exp()[0].has(*unknowns) for part in powers):
        return _in_logarithms(powers, value, unknowns)
    return _by_a_root(powers, value, unknowns)


def _as_binomial(
    equation: sp.Expr, unknowns: Sequence[sp.Symbol]
) -> tuple[dict[sp.Expr, int], sp.Expr] | None:
    """Return an equation of two terms as Π part^n = value: the n of each varying part, and the value."""
    ring, fraction = in_ring(equation)
    degrees = zip(ring.generators, fraction.numerator.degrees(), strict=False)
    parts = [generator for generator, n in degrees if n > 0 and generator.has(*unknowns)]
    terms: dict[tuple[int, ...], sp.Expr] = {}
    for powers, number in fraction.numerator.terms():
        exponents = dict(zip(ring.generators, map(int, powers), strict=False))
        key = tuple(exponents.pop(part) for part in parts)
        terms[key] = terms.get(key, 0) + int(number) * sp.Mul(*(g**n for g, n in exponents.items()))
    if len(terms) != 2:
        return None
    (first, a), (second, b) = terms.items()
    return {part: m - n for part, m, n in zip(parts, first, second, strict=True)}, tidy(-b / a)


def _in_logarithms(
    powers: dict[sp.Expr, int], value: sp.Expr, unknowns: Sequence[sp.Symbol]
) -> tuple[sp.Expr, sp.Expr]:
    """Undo a product of exponentials of the unknowns."""
    terms = []
    for part, n in powers.items():
        base, exponent = part.as_base_exp()
        terms.append(n * exponent * sp.log(base))
    logarithm = sp.Add(*terms)
    first_unknown = next(x for x in unknowns if logarithm.has(x))
    if logarithm.diff(first_unknown).could_extract_minus_sign():
        logarithm, value = -logarithm, tidy(1 / value)
    return logarithm - _logarithm(value), value


def _by_a_root(
    powers: dict[sp.Expr, int], value: sp.Expr, unknowns: Sequence[sp.Symbol]
) -> tuple[sp.Expr, sp.Expr] | None:
    """Undo a product of constant powers of one base."""
    bases = {part.as_base_exp()[0] for part in powers}
    exponent = sp.Add(*(n * part.as_base_exp()[1] for part, n in powers.items()))
    if len(bases) != 1 or exponent.has(*unknowns) or not any(part.is_Pow for part in powers):
        return None
    if exponent.could_extract_minus_sign() and not exponent.is_Add:
        value, exponent = tidy(1 / value), -exponent
    return bases.pop() - logs.root(value, exponent), value


def _logarithm(value: sp.Expr) -> sp.Expr:
    """Return log(value), with exponentials taken out, and with -log(a) for log(1/a)."""
    exponentials = [part for part in sp.Mul.make_args(value) if isinstance(part, sp.exp)]
    others = value / sp.Mul(*exponentials)
    logarithm = -sp.log(1 / others) if sp.numer(others) == 1 else sp.log(others)
    return logarithm + sp.Add(*(part.exp for part in exponentials))


def most_positive_roots(polynomial: sp.Expr, x: sp.Symbol, facts: Facts) -> tuple[int, bool] | None:
    """Return a bound by Descartes' rule of signs, and whether the count of sign changes is certain."""
    rising = coefficient_list(polynomial, x)
    if rising is None:
        return None
    signs = [facts.sign(c) for c in rising if c != 0]
    most = _most_changes(signs)
    if most == len(rising) - 1 == 2 and signs[-1] and signs[0] is None:
        # Two changes need equal signs at the ends, which may force that sign on the middle too.
        equal_ends = facts.given(facts.positive(signs[-1] * rising[0]))
        if equal_ends.sign(rising[1]) == signs[-1]:
            most = 1
    certain = _most_changes([sign for sign in signs if sign is not None])
    return most, certain == most


def _most_changes(signs: Sequence[int | None]) -> int:
    """Return the most changes of sign in a sequence, in which None may be either sign."""
    changes: dict[int, int] = {}  # the most so far, by the last sign
    for sign in signs:
        options = (1, -1) if sign is None else (sign,)
        changes = {
            option: max((n if option == last else n + 1 for last, n in changes.items()), default=0)
            for option in options
        }
    return max(changes.values(), default=0)


def has_no_root(polynomial: sp.Expr, x: sp.Symbol) -> bool:
    """Return whether it is proved to have no real root, or no positive one if x is non-negative.

    It is so if each product of positive parameters multiplies a polynomial in x of one and the same sign.
    """
    parameters = sorted(polynomial.free_symbols - {x}, key=str)
    terms = coefficients(polynomial, [x, *parameters])
    if not terms or not all(p.is_positive for p in parameters):
        return False
    if len(parameters) == 1 and len(set(map(sum, terms))) == 1:  # the parameter is only a unit of x
        polynomial, parameters = polynomial.xreplace({parameters[0]: sp.S.One}), []
    parts = (coefficients(polynomial, parameters) or {}) if parameters else {(): polynomial}
    signs = set()
    for part in parts.values():
        rising = coefficient_list(part, x)
        if not rising or not all(c.is_Rational for c in rising) or len(rising) > Effort.SHORT:
            return False
        scale = math.lcm(*(c.q for c in rising))
        roots = real_polynomial_roots([int(c * scale) for c in rising])
        if any(root > 0 or not x.is_nonnegative for root in roots):
            return False
        signs.add(sp.sign(rising[-1]))
    return len(signs) == 1


def is_monotone(equation: sp.Expr, x: sp.Symbol) -> bool:
    """Return whether it is evidently monotone for x > 0, alone or divided by x, so has one root at most."""
    if any(power < 0 and 0 in evident(base) for base, power in factors(equation)[1]):
        return False
    for part in non_rational_parts(equation, [x]):
        if not (isinstance(part, sp.exp) or (part.is_Pow and part.base == x)):
            return False
    positive = sp.Dummy("x", positive=True)
    inside = equation.xreplace({x: positive})
    return any(
        evident(factor(form.diff(positive))) in (POSITIVE, NEGATIVE) for form in (inside, inside / positive)
    )


def positive_without_root(formula: sp.Expr, facts: Facts) -> Boolean:
    """Return `formula > 0`, with a square root squared away, so that the condition has a value everywhere.

    It is right wherever the root is real and not zero.
    """
    parts = surd(formula)
    if parts is None:
        return facts.positive(formula)
    a, b, d = parts
    if a == 0 or b == 0:
        return facts.positive(a + b)
    where_real = facts.given(facts.positive(d))
    sign = where_real.sign(formula)
    if sign:
        return sp.true if sign > 0 else sp.false
    # a + b√d is positive if both terms are, or if the one with the larger square is.
    norm = a**2 - b**2 * d
    first, second = where_real.positive(a), where_real.positive(b)
    if first is sp.true:
        return where_real.any_of([second, facts.positive(norm)])
    if second is sp.true:
        return where_real.any_of([first, facts.positive(-norm)])
    cases = [(first, facts.positive(norm)), (second, facts.positive(-norm)), (first, second)]
    return where_real.any_of(where_real.all_of(case) for case in cases)
