"""Logarithms, exponentials and roots of positive quantities, taken apart as by hand."""

from __future__ import annotations

from typing import Protocol

import sympy as sp

from derive._algebra.rational import cancel, coefficients, factors, multiplied
from derive._algebra.sign_sets import Signs
from derive._algebra.simplify import simplify
from derive._algebra.tidy import tidy, with_powers_joined
from derive._syntax.size import size


def logarithm(positive: sp.Expr) -> sp.Expr:
    """Return the logarithm as a sum. Factors of open sign stay together: only their product is positive."""
    terms, together = [], []
    for factor in sp.Mul.make_args(positive):
        base, exponent = factor.as_base_exp()
        if base.is_nonnegative or not exponent.is_Integer:
            terms.append(exponent * (logarithm(base) if base.is_Mul else sp.log(base)))
        else:
            together.append(factor)
    return sp.Add(*terms, sp.log(sp.Mul(*together)))


def split_logarithms(formula: sp.Expr) -> sp.Expr:
    """Return the formula with log K - log x for log(K/x), and so on."""
    return formula.replace(sp.log, logarithm)


def exponential(exponent: sp.Expr) -> sp.Expr:
    """Return exp(exponent), with a^b for exp(b log a)."""
    logs = sorted(exponent.atoms(sp.log), key=sp.default_sort_key)
    if not logs:
        return sp.exp(tidy(exponent))
    stand_ins = {log: sp.Dummy("log") for log in logs}
    weights = coefficients(exponent.xreplace(stand_ins), list(stand_ins.values()))
    if not weights or any(sum(powers) > 1 for powers in weights):
        return sp.exp(tidy(exponent))
    parts = []
    for powers, weight in weights.items():
        base = logs[powers.index(1)].args[0] if any(powers) else sp.E
        parts.append(base ** tidy(weight))
    return with_powers_joined(sp.Mul(*parts))


class KnownSigns(Protocol):
    """Whatever knows the signs that a formula may have, as `Facts` does."""

    def signs(self, formula: sp.Expr) -> Signs: ...


def split_square(radicand: sp.Expr, facts: KnownSigns) -> tuple[sp.Expr, sp.Expr]:
    """Return (a, d) with radicand = a² d, where a is not negative and d has no square factor left.

    A factor of open sign stands in a as its absolute value.
    """
    number, powers = factors(radicand)
    if number == 0:
        return sp.S.Zero, sp.S.One
    whole = sp.sqrt(abs(number)).as_coeff_Mul()[0]
    outside, inside = [whole], [number / whole**2]
    for base, power in powers:
        half = int(power / 2)
        inside.append(base ** (power - 2 * half))
        if half:
            signs = facts.signs(base) - {0}
            outside.append((min(signs) * base if len(signs) == 1 else sp.Abs(base)) ** half)
    factored, given = sp.Mul(*inside), radicand / sp.Mul(*outside) ** 2
    forms = [cancel(factored)] if given.has(sp.Abs) else [cancel(factored), given]
    return multiplied(*outside), min((simplify(form, effort="thorough") for form in forms), key=size)


def square_root(radicand: sp.Expr, facts: KnownSigns) -> sp.Expr:
    """Return the square root of a formula that is not negative, with its square factors taken out."""
    if radicand.is_number:
        return sp.sqrt(radicand)
    outside, inside = split_square(radicand, facts)
    forms = _roots_times(outside, inside)
    number, symbolic = outside.as_coeff_Mul(rational=True)
    if number not in (0, 1):  # √(1 - z²/2) is shorter than √(4 - 2 z²)/2
        forms += _roots_times(symbolic, simplify(cancel(number**2 * inside), effort="thorough"))
        if not symbolic.has(sp.Abs):
            forms += _roots_times(symbolic, simplify(radicand / symbolic**2, effort="thorough"))
    return min(forms, key=size)


def _roots_times(outside: sp.Expr, inside: sp.Expr) -> list[sp.Expr]:
    """Return forms of outside · √inside, by preference: 1/√(a - b) reads better than √(1/(a - b))."""
    forms = [multiplied(outside, sp.sqrt(inside))]
    above, below = sp.fraction(inside)
    if above.is_positive and not below.is_positive:
        forms.insert(0, multiplied(outside, 1 / sp.sqrt(simplify(1 / inside, effort="thorough"))))
    return forms


def root(positive: sp.Expr, index: sp.Expr) -> sp.Expr:
    """Return the positive root, with the factors outside whose root is exact: K c^(1/θ) for (c K^θ)^(1/θ)."""
    outside, inside = [], []
    for factor in sp.Mul.make_args(tidy(positive)):
        base, exponent = factor.as_base_exp()
        if base.is_nonnegative and tidy(exponent / index).is_Integer:
            outside.append(base ** tidy(exponent / index))
        else:
            inside.append(factor)
    radicand, power = multiplied(*inside), tidy(1 / index)
    if power.could_extract_minus_sign():
        radicand, power = tidy(1 / radicand), -power
    # SymPy would take the root of each factor of a product.
    stays_whole = radicand.is_Mul and not radicand.is_number and not power.is_Integer
    return sp.Mul(*outside, sp.Pow(radicand, power, evaluate=not stays_whole))
