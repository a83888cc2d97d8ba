"""Formulas of the form a + b√d."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from derive._algebra.rational import cancel, coefficient_list, from_coefficients, in_ring, term_count
from derive._limits import Effort


def square_roots(formula: sp.Basic) -> list[sp.Expr]:
    """Return what stands under each square root in the formula, if that is more than a number."""
    radicands = {power.base for power in _half_powers(formula) if power.base.free_symbols}
    return sorted(radicands, key=sp.default_sort_key)


def _half_powers(formula: sp.Basic) -> list[sp.Pow]:
    return [power for power in formula.atoms(sp.Pow) if power.exp.is_Rational and power.exp.q == 2]


def surd(formula: sp.Expr, radicand: sp.Expr | None = None) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """Return (a, b, d) with formula = a + b√d, where d is `radicand`, or else the only sum under a root."""
    d = _only_radicand(formula) if radicand is None else radicand
    if d is None or term_count(formula) > Effort.SOME_TERMS:
        return None
    root = sp.Dummy("u")
    in_root = {power: root**power.exp.p for power in _half_powers(formula) if power.base == d}
    ring, fraction = in_ring(formula.xreplace(in_root))
    above = coefficient_list(ring.formula(fraction.numerator), root)
    below = coefficient_list(ring.formula(fraction.denominator), root)
    if above is None or below is None:
        return None
    # (p + q√d)/(r + s√d), multiplied above and below by r - s√d.
    p, q, r, s = (
        from_coefficients(rising, d) for rising in (above[::2], above[1::2], below[::2], below[1::2])
    )
    norm = r**2 - s**2 * d
    return cancel((p * r - q * s * d) / norm), cancel((q * r - p * s) / norm), d


class Binomial(NamedTuple):
    """a + b√d, with its parts as they were written."""

    a: sp.Expr
    b: sp.Expr
    d: sp.Expr

    @property
    def value(self) -> sp.Expr:
        return self.a + self.b * sp.sqrt(self.d)

    @property
    def conjugate(self) -> sp.Expr:
        return self.a - self.b * sp.sqrt(self.d)

    @property
    def norm(self) -> sp.Expr:
        """The product of the value and its conjugate, multiplied out."""
        return cancel(self.a**2 - self.b**2 * self.d)

    @property
    def alike(self) -> sp.Expr:
        """A formula that is positive where the two terms have the same sign."""
        return self.a * self.b

    @property
    def cancels(self) -> bool:
        """Whether the square of a stands under the root, as in the roots of a quadratic."""
        square = self.a**2
        return term_count(square - self.b**2 * self.d) < term_count(square + 2 * self.b**2 * self.d)


def as_binomial(formula: sp.Expr) -> Binomial | None:
    """Return a sum as a + b√d, if some of its terms have one square root as a factor and none has more."""
    for d in square_roots(formula):
        b, a = sp.S.Zero, sp.S.Zero
        for term in sp.Add.make_args(formula):
            if sp.sqrt(d) in sp.Mul.make_args(term):
                b += term / sp.sqrt(d)
            else:
                a += term
        if a != 0 and b != 0 and not square_roots(sp.Tuple(a, b, d)) and not formula.has(sp.Function):
            return Binomial(a, b, d)
    return None


def _only_radicand(formula: sp.Expr) -> sp.Expr | None:
    """Return the one sum under a square root. Of several, those that are plainly positive do not count."""
    sums = [radicand for radicand in square_roots(formula) if radicand.has(sp.Add)]
    sums = [radicand for radicand in sums if not radicand.is_positive] or sums
    return sums[0] if len(sums) == 1 else None
