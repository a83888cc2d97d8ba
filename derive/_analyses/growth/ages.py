"""A function of age as smooth pieces, and their integrals in closed form."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, permutations
from math import inf
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.exponentials import exponential_terms, gathered
from derive._algebra.facts import Facts
from derive._algebra.integrals import antiderivative
from derive._algebra.rational import cancel, coefficient_list, factors
from derive._algebra.substitution import is_finite, limit_at, nonsmooth_term, pieces
from derive._algebra.tidy import tidy
from derive._errors import NotApplicable
from derive._model import symbols_in
from derive._numerics.evaluate import float_value
from derive._syntax.printer import formula_text

_MOST_UNORDERED = 5  # ages whose order is searched for
_HIGHEST_POWER = 12


@dataclass(frozen=True)
class Piece:
    formula: sp.Expr
    start: sp.Expr
    end: sp.Expr


def smooth_pieces(
    formula: sp.Expr, age: sp.Symbol, facts: Facts, values: Mapping[sp.Symbol, sp.Expr]
) -> tuple[list[Piece], Boolean]:
    """The pieces that are not zero, and the order of their ends that was assumed.

    An order that nothing settles follows the default values, or else leaves the most pieces.
    """
    cuts = [cut for cut in dict.fromkeys(_cuts(formula, age)) if facts.positive(cut) is not sp.false]
    numbers = [float_value(cut, values) for cut in cuts]
    if None not in numbers:
        orders = [[cut for _, cut in sorted(zip(numbers, cuts, strict=True), key=lambda pair: pair[0] or 0)]]
    elif len(cuts) <= _MOST_UNORDERED:
        orders = [list(order) for order in permutations(cuts)]
    else:
        orders = [cuts]
    options = []
    for order in orders:
        ends = [sp.S.Zero, *order]
        condition = facts.all_of(facts.positive(b - a) for a, b in pairwise(ends))
        if condition is not sp.false:
            found = [
                Piece(_between(formula, age, ends, k, facts), *span)
                for k, span in enumerate(pairwise([*ends, sp.oo]))
            ]
            options.append(([piece for piece in found if piece.formula != 0], condition))
    if not options:
        raise NotApplicable(
            "The ages at which the life table changes cannot be put in order.", "Order them with `assume`."
        )
    return max(options, key=lambda option: len(option[0]))


def _cuts(formula: sp.Expr, age: sp.Symbol) -> list[sp.Expr]:
    """The ages at which one smooth formula gives way to another."""
    found = []
    while (corner := nonsmooth_term(formula, [age])) is not None:
        cases = pieces(corner)
        relations = sorted(
            {r for _, c in cases for r in c.atoms(sp.Rel) if r.has(age)}, key=sp.default_sort_key
        )
        found += [cut for relation in relations for cut, _ in _crossings(relation, age)[1]]
        formula = formula.xreplace({corner: sp.Function("either")(*(value for value, _ in cases))})
    return found


def _crossings(relation: sp.Rel, age: sp.Symbol) -> tuple[sp.Expr, list[tuple[sp.Expr, int]]]:
    """The difference of the two sides as a constant times powers of (age - cut)."""
    leading, found = factors(relation.lhs - relation.rhs)
    roots = []
    for base, power in found:
        line = coefficient_list(base, age) or []
        if len(line) == 2:
            roots.append((cancel(-line[0] / line[1]), power))
        elif base.has(age) and not base.is_positive:
            raise NotApplicable(
                f"The ages at which {formula_text(relation)} are not known in closed form.",
                "Give the ranges of age themselves, as in piecewise(m, a > A and a < B, 0).",
            )
        leading *= line[-1] ** power if len(line) in (1, 2) else 1
    return leading, roots


def _between(formula: sp.Expr, age: sp.Symbol, ends: Sequence[sp.Expr], place: int, facts: Facts) -> sp.Expr:
    """The smooth formula that holds just after ends[place]."""

    def truth(relation: sp.Rel) -> Boolean:
        leading, roots = _crossings(relation, age)
        side = (-1) ** sum(power % 2 for cut, power in roots if cut in ends[place + 1 :])
        return facts.simplify(relation.func(side * leading, 0))

    while (corner := nonsmooth_term(formula, [age])) is not None:
        cases = [
            (value, c.xreplace({r: truth(r) for r in c.atoms(sp.Rel) if r.has(age)}))
            for value, c in pieces(corner)
        ]
        chosen = next(
            (case for case in cases if facts.simplify(case[1]) is not sp.false), (sp.S.Zero, sp.true)
        )
        if facts.simplify(chosen[1]) is not sp.true:
            raise NotApplicable(
                f"The life table depends on whether {formula_text(chosen[1])}.", "Settle that with `assume`."
            )
        formula = formula.xreplace({corner: chosen[0]})
    return gathered(formula)


def limits(piece: Piece, values: Mapping[sp.Symbol, Any]) -> tuple[float | None, float | None]:
    return float_value(piece.start, values), inf if piece.end == sp.oo else float_value(piece.end, values)


@dataclass(frozen=True)
class Term:
    """coefficient · a^power · exp(-decay · a), for ages from start to end."""

    coefficient: sp.Expr
    power: sp.Expr
    decay: sp.Expr
    start: sp.Expr
    end: sp.Expr

    def integral(self, discount: sp.Expr = sp.S.Zero, moment: int = 0) -> sp.Expr:
        """With the further factor a^moment · exp(-discount · a)."""
        k, rate = self.power + moment, self.decay + discount
        if rate == 0:
            return self.coefficient * (self.end ** (k + 1) - self.start ** (k + 1)) / (k + 1)

        def beyond(a: sp.Expr) -> sp.Expr:
            if a in (0, sp.oo):
                return sp.factorial(k) / rate ** (k + 1) if a == 0 else sp.S.Zero
            return sp.exp(-(rate * a)) * sp.Add(
                *(sp.ff(k, j) * a ** (k - j) / rate ** (j + 1) for j in range(k + 1))
            )

        return self.coefficient * (beyond(self.start) - beyond(self.end))


@dataclass(frozen=True)
class LifeTable:
    age: sp.Symbol
    pieces: list[Piece]  # of survival times fecundity
    terms: list[Term] | None
    facts: Facts

    @property
    def parameters(self) -> list[sp.Symbol]:
        parts = (part for piece in self.pieces for part in (piece.formula, piece.start, piece.end))
        return [x for x in symbols_in(*parts) if x != self.age]


def as_terms(parts: Sequence[Piece], age: sp.Symbol) -> list[Term] | None:
    """None unless every piece is a sum of powers of age times exponentials."""
    found = []
    for piece in parts:
        terms = exponential_terms(piece.formula, [age])
        if terms is None:
            return None
        for ((power,), (rate,)), coefficient in terms.items():
            is_whole = power.is_Integer and 0 <= power <= _HIGHEST_POWER
            if not is_whole and (power.is_Integer or (piece.start, piece.end) != (0, sp.oo) or rate == 0):
                return None
            found.append(Term(coefficient, power, tidy(-rate), piece.start, piece.end))
    return found


def integral(piece: Piece, age: sp.Symbol, moment: int, facts: Facts) -> sp.Expr | None:
    """Of a^moment times any other piece; None if no finite closed form is found."""
    if (law := _power_law(piece, age, facts)) is not None:
        c, h, k = law
        diverges = finite_if(piece, age, moment, facts) is sp.false
        return None if diverges else c * sp.factorial(moment) * h ** (moment + 1) / sp.ff(k - 1, moment + 1)
    formula = age**moment * piece.formula
    if (piece.start, piece.end) == (0, sp.oo) and (found := _stretched(formula, age, facts)) is not None:
        return found
    primitive = antiderivative(formula, age, facts.given(age > piece.start, age < piece.end))
    if primitive is None:
        return None
    high, low = (_at(primitive, age, end, facts) for end in (piece.end, piece.start))
    return high - low if is_finite(sp.Tuple(high, low)) else None


def _at(primitive: sp.Expr, age: sp.Symbol, end: sp.Expr, facts: Facts) -> sp.Expr:
    if end != sp.oo:
        return limit_at(primitive, {age: end}, facts)
    if is_finite(direct := primitive.xreplace({age: sp.oo})) and not direct.has(sp.AccumBounds):
        return direct
    inverse = sp.Dummy("u", nonnegative=True)
    is_algebraic = not any(call.has(age) for call in primitive.atoms(sp.Function))
    return (
        limit_at(primitive.xreplace({age: 1 / inverse}), {inverse: sp.S.Zero}, facts)
        if is_algebraic
        else sp.nan
    )


def finite_if(piece: Piece, age: sp.Symbol, moment: int, facts: Facts) -> Boolean:
    """When the integral of a piece that falls off as a power of age converges; true for any other piece."""
    law = _power_law(piece, age, facts)
    return sp.true if law is None else facts.positive(law[2] - moment - 1)


def _power_law(piece: Piece, age: sp.Symbol, facts: Facts) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """(c, h, k) of c/(1 + a/h)^k over all ages, as in a Lomax life table, where k is a formula."""
    constant, varying = piece.formula.as_independent(age, as_Add=False)
    base, exponent = varying.as_base_exp()
    if sp.denom(base).has(age):
        base, exponent = 1 / base, -exponent
    line = coefficient_list(base, age) or []
    if (piece.start, piece.end) != (0, sp.oo) or exponent.is_number or exponent.has(age) or len(line) != 2:
        return None
    is_positive = all(facts.sign(coefficient) == 1 for coefficient in line)
    return (constant * line[0] ** exponent, line[0] / line[1], -exponent) if is_positive else None


def _stretched(formula: sp.Expr, age: sp.Symbol, facts: Facts) -> sp.Expr | None:
    """c a^k exp(-b a^n), as in a Weibull life table, gives a gamma function."""
    x = sp.Dummy("a", positive=True)
    decays = [
        factor for factor in sp.Mul.make_args(formula) if isinstance(factor, sp.exp) and factor.has(age)
    ]
    if len(decays) != 1:
        return None
    shapes = [
        exponential_terms(part.xreplace({age: x}), [x]) or {}
        for part in (formula / decays[0], -decays[0].exp)
    ]
    if any(len(terms) != 1 for terms in shapes):
        return None
    (front, c), (exponent, b) = (next(iter(terms.items())) for terms in shapes)
    (k,), (n,) = front.powers, exponent.powers
    if any(front.rates + exponent.rates) or any(facts.sign(part) != 1 for part in (b, n, k + 1)):
        return None
    order = cancel((k + 1) / n)
    return c * sp.gamma(order + 1) * sp.powdenest(sp.expand_power_base(b) ** -order, force=True) / (k + 1)
