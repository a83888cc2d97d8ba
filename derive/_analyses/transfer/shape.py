"""Where a gain or a spectrum is greatest, and where the gain is cut off, in closed form.

A squared gain is a ratio of polynomials in u = ω². For a map, u = tan²(ω/2) does the same. The sign of
its slope is that of one polynomial, and Descartes' rule of signs says how often that changes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import gcd
from typing import Literal, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import coefficient_list, factors, multiplied
from derive._analyses.transfer.effort import shortened
from derive._analyses.transfer.names import Names
from derive._analyses.transfer.ratio import Factor, Ratio, Term, coefficient_row, in_phase, terms_of
from derive._analyses.transfer.ratio import S as _S
from derive._syntax.size import size

U = sp.Dummy("u", positive=True)
Kind = Literal["low-pass", "high-pass", "band-pass", "band-stop", "resonant", "all-pass"]
_HIGHEST_DEGREE = 8
_MOST_COEFFICIENTS = 9


class Summit(NamedTuple):
    """One case, which holds if its condition does and no earlier one's."""

    condition: Boolean
    kind: Kind
    place: sp.Expr | None  # the value of u; None if it is the one positive root of a long polynomial


@dataclass(frozen=True)
class Power:
    """A positive constant times Π polynomial^n, as a function of u."""

    parts: tuple[tuple[sp.Expr, int], ...]

    @property
    def above(self) -> sp.Expr:
        return sp.Mul(*(part**n for part, n in self.parts if n > 0))

    @property
    def below(self) -> sp.Expr:
        return sp.Mul(*(part**-n for part, n in self.parts if n < 0))

    @property
    def is_workable(self) -> bool:
        degree = sum(len(_row(part)) - 1 for part, _ in self.parts)
        return degree <= _HIGHEST_DEGREE and len((self.above * self.below).free_symbols) <= _MOST_COEFFICIENTS

    def at(self, place: sp.Expr) -> sp.Expr:
        if place is not sp.oo:
            return (self.above / self.below).xreplace({U: place})
        rows = [(_row(part), n) for part, n in self.parts]
        if sum((len(row) - 1) * n for row, n in rows):
            return sp.S.Zero
        return sp.Mul(*(row[-1] ** n for row, n in rows))

    def at_peak(self, place: sp.Expr) -> sp.Expr:
        """Where P/Q is stationary it equals P'/Q', which is of lower degree."""
        if place in (0, sp.oo) or not self.above.has(U) or not place.has(sp.Pow):
            return self.at(place)
        return (self.above.diff(U) / self.below.diff(U)).xreplace({U: place})

    def slope(self) -> sp.Expr:
        """A polynomial with the sign of the derivative."""
        bases = [part for part, _ in self.parts]
        return sp.Add(
            *(
                n * part.diff(U) * sp.Mul(*bases[:i], *bases[i + 1 :])
                for i, (part, n) in enumerate(self.parts)
            )
        )


def power_of(ratio: Ratio) -> Power:
    """The squared gain of a rational transfer function, without its constant."""
    root = sp.Dummy(positive=True)
    parts = [
        (_warped(factor) if ratio.discrete else factor, n)
        for factor, n in ratio.factors
        if not (ratio.discrete and len(factor) == 1)
    ]
    squares = [(in_phase(factor, factor, root).xreplace({root: sp.sqrt(U)}), n) for factor, n in parts]
    if ratio.discrete:
        kept = [(factor, n) for factor, n in ratio.factors if len(factor) > 1]
        squares.append((1 + U, -sum(factor[0].power * n for factor, n in kept)))
    merged: dict[sp.Expr, int] = {}
    for square, n in squares:
        merged[square] = merged.get(square, 0) + n
    return Power(tuple((square, n) for square, n in merged.items() if n))


def _warped(factor: Factor) -> tuple[Term, ...]:
    """With z = (1 + w)/(1 - w), which takes w = i tan(ω/2) to z = exp(iω), and cleared of fractions."""
    row = coefficient_row(factor)
    degree = len(row) - 1
    return terms_of(sp.Add(*(c * (1 + _S) ** k * (1 - _S) ** (degree - k) for k, c in enumerate(row))), {})


def _row(polynomial: sp.Expr) -> list[sp.Expr]:
    row = coefficient_list(polynomial, U)
    assert row is not None
    return row


def summits(power: Power, names: Names) -> list[Summit] | None:
    """Where the power is greatest, case by case; None if the signs of the coefficients leave that open."""
    row = _row(_changing_part(power.slope(), names))
    if not row:
        return [Summit(sp.true, "all-pass", sp.S.Zero)]
    signs = [names.signs(c) for c in row]
    low, high = Summit(sp.true, "low-pass", sp.S.Zero), Summit(sp.true, "high-pass", sp.oo)
    peak: Kind = "band-pass" if power.at(sp.S.Zero) == 0 else "resonant"
    falls, rises = [1 not in s for s in signs], [-1 not in s for s in signs]
    if all(falls) or all(rises):
        cases = [low if all(falls) else high]
    elif len(row) == 1:
        cases = [high._replace(condition=names.positive(row[0])), low]
    elif signs[-1] == {-1} and all(falls[1:]):
        cases = [Summit(names.positive(row[0]), peak, positive_root(row, names)), low]
    elif signs[-1] == {-1} and signs[0] == {1} and _change_once(rises, falls):
        cases = [Summit(sp.true, peak, positive_root(row, names))]
    elif len(row) == 2 and signs[0] == {1}:
        cases = [Summit(names.positive(-row[1]), peak, -row[0] / row[1]), high]
    elif signs[-1] == {1} and signs[0] == {-1} and _change_once(falls, rises):
        higher = names.positive(shortened(power.at(sp.oo) - power.at(sp.S.Zero)))
        cases = [Summit(higher, "band-stop", sp.oo), Summit(sp.true, "band-stop", sp.S.Zero)]
    else:
        return None
    possible = [case for case in cases if case.condition is not sp.false]
    return possible[:1] if possible[0].condition is sp.true else possible


def _change_once(before: Sequence[bool], after: Sequence[bool]) -> bool:
    """Whether the first coefficients are of one sign and the last of the other, with one between."""
    return any(all(before[:k]) and all(after[k + 1 :]) for k in range(len(before)))


def _changing_part(polynomial: sp.Expr, names: Names) -> sp.Expr:
    """Without the factors that keep one sign for all u > 0."""
    number, found = factors(polynomial)
    kept = [sp.sign(number)]
    for base, n in found:
        signs = frozenset().union(*map(names.signs, _row(base))) - {0}
        if n % 2:
            kept.append(min(signs) if len(signs) == 1 else base)
    return sp.Mul(*kept)


def positive_root(row: Sequence[sp.Expr], names: Names) -> sp.Expr | None:
    """Of a polynomial whose first and last coefficients differ in sign; None above degree two."""
    if len(row) == 2:
        return shortened(-row[0] / row[1])
    if len(row) > 3:
        return None
    middle, product = names.derived(shortened(-row[1] / (2 * row[2])), "m"), shortened(row[0] / row[2])
    return square_root(-product, names) if middle == 0 else middle + sp.sqrt(middle**2 - product)


def half_power(power: Power, names: Names) -> list[tuple[sp.Expr, Boolean]] | None:
    """The first u at which the power is half its value at 0, as cases; oo if there is none."""
    n = gcd(*(n for _, n in power.parts))
    if not n:
        return [(sp.oo, sp.true)]
    root = Power(tuple((part, power // n) for part, power in power.parts))
    level, twice = sp.Dummy(positive=True), sp.Integer(2) ** sp.Rational(1, n)
    above, below = root.above, root.below
    gap = level * above * below.xreplace({U: 0}) - below * above.xreplace({U: 0})
    row = [c.xreplace({level: twice}) for c in _row(gap)]  # its first coefficient is positive
    if all(-1 not in names.signs(c) for c in row[1:]):
        return [(sp.oo, sp.true)]
    if len(row) == 2:
        falls = names.positive(-row[1])
        return [(shortened(-row[0] / row[1]), falls), *[(sp.oo, sp.true)] * (falls is not sp.true)]
    if len(row) == 3 and (1 not in names.signs(row[2]) or (power.at(sp.oo) == 0 and row[2] != 0)):
        return [(positive_root(row, names), sp.true)]
    return None


def square_root(formula: sp.Expr, names: Names) -> sp.Expr:
    """Of a formula that is not negative, with its square factors taken out."""
    if formula.is_number:
        return sp.sqrt(formula)
    number, found = factors(formula)
    outside, inside = [], [number]
    for base, n in found:
        whole = int(n / 2)
        signs = names.signs(base) - {0}
        outside.append((min(signs) * base if len(signs) == 1 else sp.Abs(base)) ** whole if whole else 1)
        inside.append(base ** (n - 2 * whole))
    under = shortened(sp.Mul(*inside))
    if all(n < 0 or n % 2 == 0 or base.is_positive for base, n in found):
        return multiplied(*outside, _root(under) if size(under) < 2 else 1 / _root(shortened(1 / under)))
    return multiplied(*outside, _root(under))


def _root(formula: sp.Expr) -> sp.Expr:
    number, rest = formula.as_coeff_Mul(rational=True)
    if (root := sp.sqrt(abs(number))).is_Rational:
        return multiplied(root, sp.sqrt(sp.sign(number) * rest))
    return sp.sqrt(formula)


def frequency_at(place: sp.Expr, names: Names, discrete: bool) -> sp.Expr:
    """The frequency at which u has this value. A map's highest frequency is π."""
    if place is sp.oo:
        return sp.pi if discrete else sp.oo
    return sp.acos(shortened((1 - place) / (1 + place))) if discrete else square_root(place, names)
