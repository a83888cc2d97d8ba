"""The order in which a hand writes terms and factors. Every printer follows it.

Gains stand before losses and parameters before variables, and a formula starts with a minus only when
it must.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import filterfalse, groupby
from operator import itemgetter
from typing import Any

import sympy as sp

from derive._limits import Effort
from derive._model import TIME, Delayed, Shifted
from derive._syntax.names import GREEK
from derive._syntax.size import size

_WORD = re.compile(r"[^\W\d_]*")
_GREEK_PLACE = {name: place for place, name in enumerate(GREEK)}


@dataclass(frozen=True)
class Product:
    """A product taken apart for printing: its sign, and the factors above and below the line."""

    negative: bool
    above: list[sp.Expr]
    below: list[sp.Expr]


def is_loss(term: sp.Expr) -> bool:
    """Return whether a term is written with a minus sign."""
    coefficient = term.args[0] if term.is_Mul else term
    return bool(coefficient.is_Number and coefficient.is_extended_negative)


def is_sum_of_losses(formula: sp.Expr) -> bool:
    """Return whether it is a sum like -a - b, which reads better as -(a + b)."""
    return bool(formula.is_Add) and all(map(is_loss, formula.args))


def negated(term: sp.Expr) -> sp.Expr:
    """Minus the term, without multiplying a number into a bracket."""
    coefficient, rest = term.as_coeff_Mul()
    if coefficient == -1 or rest == 1:
        return -coefficient * rest
    return sp.Mul(-coefficient, *sp.Mul.make_args(rest), evaluate=False)


def _comes_last(formula: sp.Expr) -> bool:
    """Notation such as dt and O(h) says so of itself."""
    return getattr(formula, "comes_last", False)


def _is_root(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp.p == 1 and factor.base.is_positive)


def _join_roots(above: list[sp.Expr], below: list[sp.Expr]) -> None:
    """Join like roots in place. SymPy splits the root of a positive product, where a hand writes one."""
    roots = [factor for factor in (*above, *below) if _is_root(factor)]
    for exponent in sorted({root.exp for root in roots}):
        alike = [root for root in roots if root.exp == exponent]
        if len(alike) > 1:
            _join(alike, above, below)


def _join(roots: list[sp.Expr], above: list[sp.Expr], below: list[sp.Expr]) -> None:
    """Replace roots with one exponent by one root, which stands above the line if any of them did."""
    tops = [factor.base for factor in above if factor in roots]
    bottoms = [factor.base for factor in below if factor in roots]
    for side in (above, below):
        side[:] = filterfalse(roots.__contains__, side)
    if tops:
        radicand = sp.Mul(*tops, *(base**-1 for base in bottoms))
        above.append(sp.Pow(radicand, roots[0].exp, evaluate=False))
    else:
        below.append(sp.Pow(sp.Mul(*bottoms), roots[0].exp, evaluate=False))


def above_and_below(factors: Iterable[sp.Expr]) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Return the factors of a numerator and those of its denominator, each in the order given."""
    above, below = [], []
    for factor in factors:
        if not (factor.is_Pow and is_loss(factor.exp)):
            above.append(factor)
        elif factor.exp == -1:
            below.append(factor.base)
        else:
            below.append(sp.Pow(factor.base, -factor.exp, evaluate=False))
    return above, below


def _ranked(parts: Sequence[sp.Expr], key: Callable[[sp.Expr], tuple[Any, ...]]) -> list[sp.Expr]:
    """Ties go by the printed form, which is too slow to work out for every part, or for a long one."""
    keyed = sorted(((key(part), part) for part in parts), key=itemgetter(0))
    ranked = []
    for _, group in groupby(keyed, itemgetter(0)):
        tied = [part for _, part in group]
        if len(tied) > 1 and sum(map(size, tied)) <= Effort.REWRITE:
            tied.sort(key=str)
        ranked += tied
    return ranked


class Order:
    def __init__(self, variables: Sequence[sp.Symbol] = ()) -> None:
        self._place = {symbol.name: place for place, symbol in enumerate([TIME, *variables])}

    def terms(self, formula: sp.Expr) -> list[sp.Expr]:
        return _ranked(sp.Add.make_args(formula), self._term_key)

    def product(self, formula: sp.Expr, leading: bool = False) -> Product:
        """With `leading`, a minus in front is moved into a difference: (d - b) x, not -(b - d) x."""
        coefficient, factors = sp.S.One, []
        for factor in sp.Mul.make_args(formula):
            if factor.is_Rational:
                coefficient *= factor
            else:
                factors.append(factor)
        above, below = above_and_below(factors)
        _join_roots(above, below)
        negative = coefficient.p < 0
        if negative and leading:
            negative = not (self._turn(above) or self._turn(below))
        above, below = _ranked(above, self._factor_key), _ranked(below, self._factor_key)
        if abs(coefficient.p) != 1 or not above:
            above.insert(0, sp.Integer(abs(coefficient.p)))
        if coefficient.q != 1:
            below.insert(0, sp.Integer(coefficient.q))
        return Product(negative, above, below)

    def _turn(self, factors: list[sp.Expr]) -> bool:
        """Turn one difference round, unless it already reads as a room left, like K - x."""
        for index, factor in enumerate(factors):
            if factor.is_Add and any(map(is_loss, factor.args)):
                gains_vary = any(self._variables(term) for term in factor.args if not is_loss(term))
                if gains_vary or not self._variables(factor):
                    factors[index] = -factor
                    return True
        return False

    def _variables(self, formula: sp.Basic) -> list[int]:
        return sorted(self._place[s.name] for s in formula.atoms(sp.Symbol) if s.name in self._place)

    def _term_key(self, term: sp.Expr) -> tuple[Any, ...]:
        variables = self._variables(term)
        degree = sum(
            float(power) if power.is_Rational else 1.5
            for base, power in (factor.as_base_exp() for factor in sp.Mul.make_args(term))
            if variables and self._variables(base)
        )
        real = not term.has(sp.I)
        names = sorted(self._name_key(symbol.name) for symbol in term.atoms(sp.Symbol))
        return (
            _comes_last(term),
            is_loss(term),
            real,
            degree,
            variables,
            not term.is_number,
            len(names),
            names,
        )

    def _factor_key(self, factor: sp.Expr) -> tuple[Any, ...]:
        """Numbers, parameters, sums of parameters, variables, other sums, functions, and last dt."""
        base = factor.base if factor.is_Pow else factor
        if _comes_last(base):
            return (6,)
        if base.is_number:
            return (0, not base.is_Number)
        variables = self._variables(base)
        if variables and isinstance(base, sp.Symbol | Delayed | Shifted):
            return (3, variables, not base.is_Symbol)
        if base.is_Symbol:
            return (1, self._name_key(base.name))
        if base.is_Add and base is factor and not variables:
            return (2, len(base.args))
        return (4 if base.is_Add else 5, variables, len(base.args))

    def _name_key(self, name: str) -> tuple[Any, ...]:
        """Greek before Latin, small letters before capitals, and k2 before k10."""
        word = _WORD.match(name)[0]  # type: ignore[index]
        greek = _GREEK_PLACE.get(word, len(_GREEK_PLACE))
        return (name in self._place, greek, word[:1].isupper(), word, len(name), name)
