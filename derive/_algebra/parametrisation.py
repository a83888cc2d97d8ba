"""The positive solutions of some equations, in terms of quantities that are free but for being positive.

Once each equation is traded for one of its quantities, a formula that is positive at every solution often
has positive coefficients alone. An inequality is an equation with a positive slack.

An equation that cannot be traded is left out, and a part such as x^n counts as a quantity of its own. Both
only add solutions, so a sign that is proved holds at the true ones.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import prod

import flint
import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.positivity import indices_in, trial_points
from derive._algebra.regions import Region
from derive._algebra.ring import Fraction, Ring
from derive._algebra.sign_sets import ANY, POSITIVE, ZERO, Signs, is_open, or_zero, sign_of, times
from derive._algebra.signs import evident
from derive._algebra.squares import is_positive_by_squares
from derive._algebra.trading import Trade, Trading
from derive._errors import TooLarge
from derive._limits import Effort
from derive._syntax.size import size

_GIVEN_UP = (OverflowError, TooLarge, ValueError, ZeroDivisionError)  # ValueError: not in the ring


@dataclass(frozen=True)
class SignProof:
    """With the `trades` put in, a formula is a quotient of polynomials whose terms have one sign."""

    sign: int
    trades: tuple[Trade, ...]
    quantities: tuple[sp.Expr, ...]  # the differences and ratios, all positive, that count as variables
    terms: int  # above the line
    needs_squares: bool  # some terms have the other sign, and are absorbed in squares


class Parametrisation:
    """Formulas at the solutions of `equations`, which vanish, under the `facts`.

    It is built in stages, as they are needed: the facts, the equations that give a single quantity, and the
    others. Parameters are traded rather than `coordinates`.
    """

    def __init__(
        self,
        formulas: Sequence[sp.Expr],
        equations: Sequence[sp.Expr],
        facts: Facts,
        coordinates: Collection[sp.Symbol] = (),
    ) -> None:
        known, slacks = _signs_and_slacks(facts, sp.Tuple(*formulas, *equations).free_symbols)
        self._ring = Ring(*formulas, *equations, *slacks, *slacks.values(), sp.Dummy("one", positive=True))
        generators = self._ring.generators
        signs = [known.get(g, evident(g)) if g.is_Symbol else facts.signs(g) for g in generators]
        self._region = Region(tuple(signs), ())
        occurring = sp.Tuple(*formulas).free_symbols
        dearness = [(g in occurring, g in coordinates or not g.is_Symbol) for g in generators]
        meanings = tuple(slacks.get(g, g) for g in generators)
        self._trading = Trading(self._ring, self._region, meanings, dearness)
        self._stages: list[int] = []  # how many steps each takes
        self._fractions: dict[tuple[sp.Expr, int], Fraction] = {}
        self._facts = [gap - slack for slack, gap in slacks.items()]
        self._equations = list(equations)

    def signs(self, formula: sp.Expr) -> Signs:
        """Return the signs that the terms of the formula show under the facts alone."""
        with suppress(*_GIVEN_UP):
            return self._termwise(self._fraction(formula, next(self._each_stage())))
        return ANY

    def prove(self, formula: sp.Expr) -> SignProof | None:
        """Return a proof that the formula has one sign at every solution, if one is found."""
        if size(formula) > Effort.SHORT and self._is_seen_both_ways(formula):
            return None
        values = {}
        for stage in self._each_stage():
            if stage == self._stages[0] and size(formula) > Effort.REWRITE and self._equations:
                continue  # it is far longer before the trades than after them
            with suppress(*_GIVEN_UP):
                values[stage] = self._fraction(formula, stage)
                signs = self._termwise(values[stage])
                if len(signs) == 1:
                    return self._proof(formula, stage, min(signs), needs_squares=False)
        for stage, value in values.items():
            if self._is_positive_by_squares(value):
                return self._proof(formula, stage, 1, needs_squares=True)
        return None

    def traded(self, formula: sp.Expr) -> sp.Expr | None:
        """Return a formula that equals this one at every solution; None if it is the same, or long."""
        with suppress(*_GIVEN_UP):
            *_, stage = self._each_stage(count=2)
            value = self._fraction(formula, stage)
            if len(value) <= Effort.SOME_TERMS and self._trades_in(formula, stage):
                return self._trading.written(value, stage)
        return None

    def _is_seen_both_ways(self, formula: sp.Expr) -> bool:
        """Return whether some solutions show both signs, which spares a long expansion that must fail."""
        seen = ZERO
        for solution in self._solutions:
            with suppress(*_GIVEN_UP):
                seen |= sign_of(self._value(formula, solution))
            if is_open(seen):
                return True
        return False

    @cached_property
    def _solutions(self) -> list[dict[sp.Expr, flint.fmpq]]:
        """Seeded rational solutions, each as the values of the generators and of the formulas met so far."""
        *_, stage = self._each_stage()
        solutions = []
        for free in trial_points(self._region.generators)[::2]:
            point = list(free)
            for step in reversed(self._trading.steps[:stage]):
                point[step.generator] = _at(step.value, point)
            solutions.append(dict(zip(self._ring.generators, point, strict=True)))
        return solutions

    def _value(self, formula: sp.Expr, known: dict[sp.Expr, flint.fmpq]) -> flint.fmpq:
        if formula in known:
            return known[formula]
        if formula.is_Rational:
            return flint.fmpq(formula.p, formula.q)
        if formula.is_Add or formula.is_Mul:
            value = (sum if formula.is_Add else prod)(self._value(part, known) for part in formula.args)
        elif formula.is_Pow and formula.exp.is_Integer:
            value = self._value(formula.base, known) ** int(formula.exp)
        else:
            fraction, point = self._ring.fraction(formula), [known[g] for g in self._ring.generators]
            value = _at(fraction, point)
        known[formula] = value
        return value

    def _termwise(self, value: Fraction) -> Signs:
        below = self._region.evident(value.denominator) - ZERO
        return times(self._region.evident(value.numerator), below or ANY)

    def _is_positive_by_squares(self, value: Fraction) -> bool:
        if self._region.evident(value.denominator) != POSITIVE:
            return False
        signs = {self._region.generators[i] for i in indices_in(value.numerator)}
        return signs == {POSITIVE} and is_positive_by_squares(value.numerator)

    def _proof(self, formula: sp.Expr, stage: int, sign: int, needs_squares: bool) -> SignProof:
        value, meanings = self._fraction(formula, stage), self._trading.meanings(stage)
        used = sorted(indices_in(value.numerator) | indices_in(value.denominator))
        quantities = tuple(meanings[i] for i in used if meanings[i] != self._ring.generators[i])
        trades = self._trades_in(formula, stage)
        return SignProof(sign, trades, quantities, len(value.numerator), needs_squares)

    def _trades_in(self, formula: sp.Expr, stage: int) -> tuple[Trade, ...]:
        """Return the trades that change the formula, directly or through one another."""
        reached = {i for i, g in enumerate(self._ring.generators) if g.free_symbols <= formula.free_symbols}
        trades = []
        for step in self._trading.steps[:stage]:
            if step.generator in reached:
                reached |= indices_in(step.value.numerator) | indices_in(step.value.denominator)
                trades += [step.trade] if step.trade else []
        return tuple(trades)

    def _fraction(self, formula: sp.Expr, stage: int) -> Fraction:
        """Return the formula after so many steps. Raise OverflowError if it grows too long."""
        if (formula, stage) not in self._fractions:
            self._fractions[formula, stage] = self._convert(formula, stage)
        return self._fractions[formula, stage]

    def _convert(self, formula: sp.Expr, stage: int) -> Fraction:
        if formula.is_Add or formula.is_Mul:
            total, *others = sorted((self._fraction(part, stage) for part in formula.args), key=len)
            for other in others:
                total = _bounded(total + other) if formula.is_Add else _product(total, other)
            return total
        if formula.is_Pow and formula.exp.is_Integer:
            total = base = self._fraction(formula.base, stage)
            for _ in range(abs(formula.exp) - 1):
                total = _product(total, base)
            return total if formula.exp > 0 else total**-1
        value = self._ring.fraction(formula)
        for step in self._trading.steps[:stage]:
            value = _bounded(step.applied_to(value.numerator) / step.applied_to(value.denominator))
        return value

    def _each_stage(self, count: int = 3) -> Iterator[int]:
        """Yield the number of steps in each of the first stages that adds any, and build those missing."""
        for number in range(count):
            if number == len(self._stages):
                self._build_stage(number)
                self._stages.append(len(self._trading.steps))
            if number == 0 or self._stages[number] > self._stages[number - 1]:
                yield self._stages[number]

    def _build_stage(self, number: int) -> None:
        for equation in (self._facts, self._equations, [])[number]:
            with suppress(*_GIVEN_UP):
                self._trading.add(self._fraction(equation, len(self._trading.steps)).numerator)
        with suppress(*_GIVEN_UP):
            trading, is_shown, may_share = self._trading, number > 0, number != 1
            while trading.trade_one(is_shown) or (may_share and trading.share_one(is_shown)):
                pass


def _signs_and_slacks(
    facts: Facts, symbols: set[sp.Symbol]
) -> tuple[dict[sp.Symbol, Signs], dict[sp.Symbol, sp.Expr]]:
    """Return the signs that the facts give to single symbols, and a symbol for each other gap in them."""
    signs: dict[sp.Symbol, Signs] = {}
    slacks = {}
    for fact in facts.conditions:
        if not isinstance(fact, sp.Gt | sp.Lt | sp.Ge | sp.Le) or size(fact) > Effort.SEARCH:
            continue
        gap, is_strict = fact.gts - fact.lts, "=" not in fact.rel_op
        if gap.is_Symbol:
            signs[gap] = signs.get(gap, evident(gap)) & or_zero(POSITIVE, not is_strict)
        elif gap.free_symbols & symbols and -1 in evident(gap):
            slacks[sp.Dummy("s", positive=True) if is_strict else sp.Dummy("s", nonnegative=True)] = gap
    return signs, slacks


def _at(value: Fraction, point: Sequence[flint.fmpq]) -> flint.fmpq:
    return flint.fmpq_mpoly(value.numerator)(*point) / flint.fmpq_mpoly(value.denominator)(*point)


def _bounded(value: Fraction) -> Fraction:
    if len(value) > Effort.PROOF:
        raise OverflowError
    return value


def _product(a: Fraction, b: Fraction) -> Fraction:
    if len(a) * len(b) > Effort.PROOF * Effort.SOME_TERMS:
        raise OverflowError
    return _bounded(a * b)
