"""The positive solutions of some equations, in terms of quantities that are free but for being positive.

An equation of gains and losses, such as β x v = a y + p y z, gives one of its quantities as a quotient of
sums of positive terms: here β. Once each equation is traded so, a formula that is positive at every solution
often has positive coefficients alone. An inequality is an equation with a positive slack.

An equation that cannot be traded is left out, and a part such as x^n counts as a quantity of its own. Both
only add solutions, so a sign that is proved holds at the true ones.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import NamedTuple

import flint
import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.positivity import at_quotient, trial_points
from derive._algebra.regions import Region
from derive._algebra.ring import Fraction, Polynomial, Ring, factor_polynomial
from derive._algebra.sign_sets import ANY, NEGATIVE, POSITIVE, ZERO, Signs, is_open, or_zero, sign_of, times
from derive._algebra.signs import evident
from derive._algebra.squares import is_positive_by_squares
from derive._errors import TooLarge
from derive._limits import Effort
from derive._syntax.size import size

_GIVEN_UP = (OverflowError, TooLarge, ValueError, ZeroDivisionError)  # ValueError: not in the ring

Trade = tuple[sp.Expr, sp.Expr]
"""The two sides of an equation that holds at every solution."""


@dataclass(frozen=True)
class SignProof:
    """With the `trades` put in, a formula is a quotient of polynomials whose terms have one sign."""

    sign: int
    trades: tuple[Trade, ...]
    quantities: tuple[sp.Expr, ...]  # the differences and ratios, all positive, that count as variables
    terms: int  # above the line
    needs_squares: bool  # some terms have the other sign, and are absorbed in squares


class _Step(NamedTuple):
    """A generator of the ring is replaced by a value."""

    generator: int
    value: Fraction
    meanings: tuple[sp.Expr, ...]  # what each generator stands for afterwards
    trade: Trade | None  # None for a change of variables, or for a fact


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
        self._own_meanings = tuple(slacks.get(g, g) for g in generators)
        occurring = sp.Tuple(*formulas).free_symbols
        self._dearness = [(g in occurring, g in coordinates or not g.is_Symbol) for g in generators]
        self._steps: list[_Step] = []
        self._stages: list[int] = []  # how many steps each takes
        self._fractions: dict[tuple[sp.Expr, int], Fraction] = {}
        self._facts = [gap - slack for slack, gap in slacks.items()]
        self._equations = list(equations)
        self._pending: list[Polynomial] = []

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
                return self._written(value, self._meanings(stage))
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
        steps = [
            (step.generator, flint.fmpq_mpoly(step.value.numerator), flint.fmpq_mpoly(step.value.denominator))
            for step in reversed(self._steps[:stage])
        ]
        solutions = []
        for free in trial_points(self._region.generators)[::2]:
            point = list(free)
            for generator, above, below in steps:
                point[generator] = above(*point) / below(*point)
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
            value = flint.fmpq_mpoly(fraction.numerator)(*point) / flint.fmpq_mpoly(fraction.denominator)(
                *point
            )
        known[formula] = value
        return value

    def _termwise(self, value: Fraction) -> Signs:
        below = self._region.evident(value.denominator) - ZERO
        return times(self._region.evident(value.numerator), below or ANY)

    def _is_positive_by_squares(self, value: Fraction) -> bool:
        if self._region.evident(value.denominator) != POSITIVE:
            return False
        signs = {self._region.generators[i] for i in _indices_in(value.numerator)}
        return signs == {POSITIVE} and is_positive_by_squares(value.numerator)

    def _proof(self, formula: sp.Expr, stage: int, sign: int, needs_squares: bool) -> SignProof:
        value, meanings = self._fraction(formula, stage), self._meanings(stage)
        used = sorted(_indices_in(value.numerator) | _indices_in(value.denominator))
        quantities = tuple(meanings[i] for i in used if meanings[i] != self._ring.generators[i])
        trades = self._trades_in(formula, stage)
        return SignProof(sign, trades, quantities, len(value.numerator), needs_squares)

    def _trades_in(self, formula: sp.Expr, stage: int) -> tuple[Trade, ...]:
        """Return the trades that change the formula, directly or through one another."""
        reached = {i for i, g in enumerate(self._ring.generators) if g.free_symbols <= formula.free_symbols}
        trades = []
        for step in self._steps[:stage]:
            if step.generator in reached:
                reached |= _indices_in(step.value.numerator) | _indices_in(step.value.denominator)
                trades += [step.trade] if step.trade else []
        return tuple(trades)

    def _meanings(self, stage: int) -> tuple[sp.Expr, ...]:
        return self._steps[stage - 1].meanings if stage else self._own_meanings

    def _written(self, value: Polynomial | Fraction, meanings: Sequence[sp.Expr]) -> sp.Expr:
        pairs = zip(self._ring.generators, meanings, strict=True)
        return self._ring.formula(value).xreplace({g: meaning for g, meaning in pairs if g != meaning})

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
        for step in self._steps[:stage]:
            value = _bounded(_after(step, value.numerator) / _after(step, value.denominator))
        return value

    def _each_stage(self, count: int = 3) -> Iterator[int]:
        """Yield the number of steps in each of the first stages that adds any, and build those missing."""
        for number in range(count):
            if number == len(self._stages):
                self._build_stage(number)
                self._stages.append(len(self._steps))
            if number == 0 or self._stages[number] > self._stages[number - 1]:
                yield self._stages[number]

    def _build_stage(self, number: int) -> None:
        for equation in (self._facts, self._equations, [])[number]:
            with suppress(*_GIVEN_UP):
                self._add_pending(self._fraction(equation, len(self._steps)).numerator)
        with suppress(*_GIVEN_UP):
            while self._trade_one(is_shown=number > 0) or (number != 1 and self._share_one(number > 0)):
                pass

    def _add_pending(self, equation: Polynomial) -> None:
        """Keep an equation without its factors of one sign, unless it is long or holds a signed quantity."""
        if not 1 < len(equation) <= Effort.SOME_TERMS:
            return
        bases = [base for base, _ in factor_polynomial(equation)[1]]
        open_bases = [base for base in bases if self._region.evident(base) not in (POSITIVE, NEGATIVE)]
        core = prod(open_bases, start=equation**0)
        is_signed = any(-1 in self._region.generators[i] for i in _indices_in(core))
        if is_open(self._region.evident(core)) and not is_signed:
            self._pending.append(core)

    def _take(self, step: _Step) -> None:
        self._steps.append(step)
        waiting, self._pending = self._pending, []
        for equation in waiting:
            if equation.degrees()[step.generator]:
                self._add_pending(_after(step, equation).numerator)
            else:
                self._pending.append(equation)

    def _trade_one(self, is_shown: bool) -> bool:
        """Solve one equation for a quantity that is a factor of all its gains, or losses, and of no more."""
        choices = []
        for equation in self._pending:
            for own, other in _gains_and_losses(equation):
                for i in _indices_in(own.term_content()) & _linear_and_apart(own, other):
                    below = own.derivative(i)
                    if self._region.evident(below) == POSITIVE:
                        occurs, is_coordinate = self._dearness[i]
                        choices.append(((occurs, len(below), is_coordinate, len(other), i), other, below))
        if not choices:
            return False
        (*_, i), above, below = min(choices, key=lambda choice: choice[0])
        value, meanings = Fraction(above, below), self._meanings(len(self._steps))
        self._take(
            _Step(i, value, meanings, (meanings[i], self._written(value, meanings)) if is_shown else None)
        )
        return True

    def _share_one(self, is_shown: bool) -> bool:
        """Solve one equation in which some quantities share a sum, as p and q do in p + q = 1.

        The others are measured in units of the first, which then is a factor of that whole side.
        """
        for equation in sorted(self._pending, key=len):
            for own, other in _gains_and_losses(equation):
                sharing = _one_in_each_term(own.monoms(), sorted(_linear_and_apart(own, other)))
                units = [i for i in sharing or () if self._region.generators[i] == POSITIVE]
                if sharing and units and self._region.evident(own.derivative(units[0])) == POSITIVE:
                    self._share(own, other, units[0], sharing, is_shown)
                    return True
        return False

    def _share(
        self, own: Polynomial, other: Polynomial, unit: int, sharing: list[int], is_shown: bool
    ) -> None:
        generator, one = self._ring.context.gen, own**0
        meanings = self._meanings(len(self._steps))
        trade = (self._written(other, meanings), self._written(own, meanings)) if is_shown else None
        for i in sharing:
            if i != unit:
                meanings = (*meanings[:i], meanings[i] / meanings[unit], *meanings[i + 1 :])
                self._take(_Step(i, Fraction(generator(i) * generator(unit), one), meanings, None))
        self._take(_Step(unit, Fraction(other, own.subs({unit: 1})), meanings, trade))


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


def _indices_in(polynomial: Polynomial) -> set[int]:
    return {index for index, degree in enumerate(polynomial.degrees()) if degree > 0}


def _gains_and_losses(equation: Polynomial) -> list[tuple[Polynomial, Polynomial]]:
    """Return the two sides with positive coefficients, in both orders."""
    gains = equation.context().from_dict({powers: c for powers, c in equation.terms() if c > 0})
    return [(gains, gains - equation), (gains - equation, gains)]


def _linear_and_apart(own: Polynomial, other: Polynomial) -> set[int]:
    """Return the generators that have the degree 1 in one side, and are not in the other."""
    return {i for i, degree in enumerate(own.degrees()) if degree == 1} - _indices_in(other)


def _one_in_each_term(monomials: Sequence[tuple[int, ...]], candidates: Sequence[int]) -> list[int] | None:
    """Return some of the candidates, such that each monomial holds exactly one; None if none are found."""
    if not monomials:
        return []
    choices = [i for i in candidates if monomials[0][i]]
    for i in choices[: Effort.EXHAUSTIVE if len(monomials) <= Effort.PLAIN else 1]:
        covered = [monomial for monomial in monomials if monomial[i]]
        free = [j for j in candidates if not any(monomial[j] for monomial in covered)]
        others = _one_in_each_term([monomial for monomial in monomials if not monomial[i]], free)
        if others is not None:
            return [i, *others]
    return None


def _after(step: _Step, polynomial: Polynomial) -> Fraction:
    degree = int(polynomial.degrees()[step.generator])
    if degree <= 0:
        return Fraction(polynomial, polynomial.context().constant(1))
    above, below = step.value.numerator, step.value.denominator
    return Fraction(at_quotient(polynomial, step.generator, above, below), below**degree)


def _bounded(value: Fraction) -> Fraction:
    if len(value) > Effort.PROOF:
        raise OverflowError
    return value


def _product(a: Fraction, b: Fraction) -> Fraction:
    if len(a) * len(b) > Effort.PROOF * Effort.SOME_TERMS:
        raise OverflowError
    return _bounded(a * b)
