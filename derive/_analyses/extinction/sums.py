"""Extinction of a birth-death process in symbols: the sums that solve the backward equations."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.rational import coefficient_list, factors, is_zero, numerator_denominator
from derive._algebra.tidy import tidy
from derive._analyses.extinction.population import Population
from derive._analyses.master.process import birth_death_letters, probability_letter
from derive._derivation import eq, notation, text
from derive._derivation.board import Board
from derive._derivation.notation import over, sub, terms, times
from derive._model import symbols_in
from derive._numerics.evaluate import evaluate, precise, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._syntax.size import size

_TRIED = 5  # the largest count of the small process on which the sums are checked


class Formulas(NamedTuple):
    """In terms of the count at the start, which the species' symbol stands for. None: not known."""

    probability: sp.Expr | None = None
    mean_time: sp.Expr | None = None
    lasting: sp.Expr | None = None  # the mean time from the quasi-stationary distribution


class Letters:
    """The symbols that the parts of the section share. Each is chosen when it is first used."""

    def __init__(self, board: Board) -> None:
        self._board = board

    @cached_property
    def j(self) -> sp.Symbol:
        return self._board.symbol("j", "n", variable=True)

    @cached_property
    def q(self) -> sp.Symbol:
        return self._board.symbol("q", "u", meaning="probability of extinction")

    @cached_property
    def T(self) -> sp.Symbol:
        return self._board.symbol("T", "tau", meaning="mean time to extinction")

    @cached_property
    def tau(self) -> sp.Symbol:
        meaning = "mean time to extinction from the quasi-stationary distribution"
        return self._board.symbol("tau", "theta", meaning=meaning)


class Sums:
    def __init__(self, board: Board, population: Population, names: Letters) -> None:
        self.board, self.population, self.n = board, population, population.count
        self.facts = Facts([*board.model.assumptions, sp.Ge(self.n, 1, evaluate=False)])
        self.birth, self.death = (population.rates.get(step, sp.S.Zero) for step in (1, -1))
        self.letters = birth_death_letters(board)
        self.i, self.k = (board.symbol(*wishes, variable=True) for wishes in (("i", "l"), ("k", "m")))
        self.j, self.T, self.q = names.j, names.T, names.q
        self.top = self._top()

    def _top(self) -> sp.Expr:
        """The first count at which births stop, or at which another species runs out."""
        stops = [base for base, power in factors(self.birth)[1] if power > 0] if self.birth != 0 else []
        lines = (coefficient_list(formula, self.n) for formula in (*stops, *self.population.others))
        roots = [tidy(-line[0] / line[1]) for line in lines if line is not None and len(line) == 2]
        symbolic = [root for root in roots if not root.is_number or root > self.population.barren]
        return sp.Min(*(root for root in symbolic if self.facts.sign(root) == 1))

    def write(self, conclude: bool, is_last_word: bool) -> Formulas:
        """`conclude` puts the results in the summary; the mean time only if this `is_last_word` on it."""
        board, n, top = self.board, self.n, self.top
        if n not in self.population.process.variables:
            board.say("It is {} that can die out. It goes up and down at the rates", n)
            board.show(*map(eq, self._rates(n), (self.birth, self.death)))
        bound = () if top is sp.oo else text(" The count cannot pass {}.", top)
        board.say("No jump leaves {}, which is extinction.{}", notation.equals(n, 0), bound)
        if not top.is_number:
            board.assume(None, "{} is a whole number", top)
        is_stuck = top is not sp.oo and is_zero(self.death.xreplace({n: top}))
        if is_stuck and self.birth == 0:
            board.assume(sp.Lt(n, top, evaluate=False), "as no jump leaves that count")
        elif is_stuck:
            board.say("No jump leaves the largest count either, so the process ends at one of two counts.")
            self._assume_positive()
            chance = self._probability(top - 1, conclude)
            return Formulas(chance, self._endless("the other end may be reached"))
        self._assume_positive()
        if self._is_certain():
            board.say(
                "Extinction is certain, as {}.",
                "the counts are bounded" if top is not sp.oo else "deaths outweigh births at large counts",
            )
            if conclude:
                board.conclude("Extinction of {} is certain.", n)
            time = self._mean_time(conclude and is_last_word)
            self._quasi_stationary()
            return Formulas(sp.S.One, time)
        chance = self._probability(sp.oo, conclude)
        if self._trend() == 1:
            return Formulas(chance, self._endless("births outweigh deaths at large counts"))
        found = Formulas(chance, self._mean_time(False))
        board.say("This holds where extinction is certain. Otherwise the mean time is infinite.")
        if conclude and is_last_word:
            board.assume(None, "extinction is certain, as far as the mean time is concerned")
        return found

    def _endless(self, reason: str) -> sp.Expr:
        """The mean time where extinction is not certain, except from counts that are too low for births."""
        n, barren = self.n, self.population.barren
        where = text(" from any count above {}", barren) if barren else ()
        self.board.say(f"As {reason}, the mean time to extinction is infinite{{}}.", where)
        falling = sp.Sum(1 / self.death.xreplace({n: self.j}), (self.j, 1, n))
        return sp.Piecewise((sp.oo, n > barren), (falling, True)) if barren else sp.oo

    def _assume_positive(self) -> None:
        inside = (
            self.facts if self.top is sp.oo else self.facts.given(sp.Lt(self.n, self.top, evaluate=False))
        )
        if inside.sign(self.death) != 1 or (self.birth != 0 and -1 in inside.signs(self.birth)):
            self.board.assume(None, "deaths occur at every count in between, and no rate is negative there")

    def _is_certain(self) -> bool:
        return self.top is not sp.oo or self.birth == 0 or self._trend() == -1

    def _trend(self) -> int | None:
        """1 or -1 if births or deaths are proved to outweigh the other by a factor at large counts."""
        births, deaths = (
            coefficient_list(side, self.n) for side in numerator_denominator(self.birth / self.death)
        )
        if births is None or deaths is None:
            return None
        if len(births) != len(deaths):
            return 1 if len(births) > len(deaths) else -1
        return self.facts.sign(births[-1] / deaths[-1] - 1)

    def _rates(self, count: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return sub(self.letters[0], count), sub(self.letters[1], count)

    def _backward(self, f: sp.Symbol) -> sp.Expr:
        n = self.n
        steps = (terms(sub(f, terms(n, step)), -sub(f, n)) for step in (1, -1))
        return terms(*map(times, self._rates(n), steps))

    def _probability(self, last: sp.Expr, conclude: bool) -> sp.Expr:
        board, n, j, k, q = self.board, self.n, self.j, self.k, self.q
        rho = board.symbol("rho", "r", meaning="product of the ratios of deaths to births")
        ratio = _ratio(self.death, self.birth, n)
        board.say("By its first jump, the probability {} of extinction from the count {} obeys", sub(q, n), n)
        shown = board.show(eq(self._backward(q), 0))
        board.say(
            "So each difference of {} is {} times the one before. The smallest solution of {} that is not "
            "negative and has {} is",
            *(q, over(*self._rates(n)[::-1]), shown, notation.equals(sub(q, 0), 1)),
        )

        first = self.population.barren

        def share(weight: sp.Expr, stop: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
            return sp.Sum(weight, (j, first, n - 1)), sp.Sum(weight, (j, first, stop))

        weight = sp.Product(ratio.xreplace({n: k}), (k, first + 1, j))
        general = sp.Product(over(*self._rates(k)[::-1]), (k, first + 1, j))
        board.show(
            eq(sub(q, n), terms(1, -over(*share(sub(rho, j), last)))),
            eq(sub(rho, j), general, weight if ratio.has(n) else ratio**j),
        )
        if last is sp.oo:
            board.say("which is 1 if the sum below the line diverges.")
        if ratio.has(n):
            above, below = share(weight, last)
            found, small = 1 - above / below, 1 - above / share(weight, first + _TRIED - 1)[1]
            if first:
                board.say(
                    "Up to the count {} there are no births, so extinction is certain from there.", first
                )
                found = sp.Piecewise((found, n > first), (1, True))
        else:
            found = small = self._geometric(ratio, last + 1)
            board.say("The sums are geometric, and give")
            board.show(eq(sub(q, n), found))
            if last is not sp.oo and ratio != 1:
                neutral = notation.equals(sub(q, n), 1 - n / (last + 1))
                board.assume(self.facts.positive((ratio - 1) ** 2), "as otherwise {}", neutral)
        board.check(
            solves_backward_equation(small, self.population, 0, 1, first),
            "At random parameters and small counts, the probability satisfies the backward equation.",
        )
        if conclude:
            board.conclude(
                "From the count {}, the probability of extinction is", n, show=[eq(sub(q, n), found)]
            )
        return found

    def _geometric(self, ratio: sp.Expr, top: sp.Expr) -> sp.Expr:
        if top is sp.oo:
            sign = self.facts.sign(ratio - 1)
            return (sp.Min(1, ratio) if sign is None else ratio if sign < 0 else sp.S.One) ** self.n
        return 1 - self.n / top if ratio == 1 else (ratio**self.n - ratio**top) / (1 - ratio**top)

    def _mean_time(self, conclude: bool) -> sp.Expr:
        board, n, i, j, k, T = self.board, self.n, self.i, self.j, self.k, self.T
        board.say(
            "By its first jump, the mean time {} to extinction from the count {} obeys",
            *(sub(T, n), n),
            apart=True,
        )
        shown = board.show(eq(self._backward(T), -1))

        def double_sum(death: sp.Expr, ratio: sp.Expr, top: sp.Expr) -> sp.Expr:
            if self.birth == 0:
                return sp.Sum(1 / death, (j, 1, n))
            product = sp.Product(ratio, (k, i, j - 1)) if ratio.has(k) else ratio ** (j - i)
            return sp.Sum(product / death, (j, i, top), (i, 1, n))

        death, ratio = self.death.xreplace({n: j}), _ratio(self.birth, self.death, n).xreplace({n: k})
        found = double_sum(death, ratio, self.top)
        board.say(
            "Solving {} for the differences, from the largest count down to {}, gives",
            shown,
            notation.equals(sub(T, 0), 0),
        )
        board.show(eq(sub(T, n), double_sum(self._rates(j)[1], over(*self._rates(k)), self.top), found))
        board.check(
            solves_backward_equation(double_sum(death, ratio, sp.Integer(_TRIED)), self.population, -1, 0),
            "At random parameters and small counts, the mean time satisfies the backward equation.",
        )
        if conclude:
            board.conclude("From the count {}, it takes the mean time", n, show=[eq(sub(T, n), found)])
        return found

    def _quasi_stationary(self) -> None:
        board, t = self.board, self.board.model._time
        P = probability_letter(board)
        given = notation.sup(P, notation.words("c"))
        death, last = self._rates(sp.S.One)[1], sub(given, 1)
        board.say(
            "A quasi-stationary distribution {} is one that stays as it is, given survival. It loses "
            "probability to 0 at a constant rate, so from there the time to extinction is exponential, with "
            "the mean {}. The probability of extinction by the time {} is",
            *(given, over(1, times(death, last)), t),
        )
        board.show(eq(notation.call(sub(P, 0), t), terms(1, -sp.exp(-times(death, last, t)))))


def _ratio(above: sp.Expr, below: sp.Expr, n: sp.Symbol) -> sp.Expr:
    """Of two rates: as that of the rates per head, unless much cancels."""
    first, second = (sp.Add(*(term / n for term in sp.Add.make_args(rate))) for rate in (above, below))
    shortest = tidy(above / below, [n])
    return first / second if shortest.has(n) and size(first / second) <= size(shortest) + 1 else shortest


def solves_backward_equation(
    formula: sp.Expr, population: Population, change: int, at_first: int, first: int = 0
) -> bool | None:
    """Whether the formula starts from `at_first`, and the jumps change it at the mean rate `change`."""
    n = population.count
    rates = {step: replace_undefined_functions(rate) for step, rate in population.rates.items()}
    for point in sample_points(symbols_in(formula, *rates.values()), population.process.model.assumptions, 3):
        try:
            values = [_value(formula, {**point, n: first + k}) for k in range(_TRIED - 1 + max(1, *rates))]
            flows = [
                [
                    evaluate(rate, {**point, n: first + k}) * (values[k + step] - values[k])
                    for step, rate in rates.items()
                ]
                for k in range(1, _TRIED - 1)
            ]
        except ArithmeticError:
            continue
        gaps = (abs(precise.fsum(row) - change) / (1 + max(map(abs, row))) for row in flows)
        return bool(max(abs(values[0] - at_first), *gaps) < 1e-20)
    return None


def _value(formula: sp.Expr, point: Mapping[sp.Basic, Any]) -> Any:
    """The value, with finite sums and products taken term by term."""
    if isinstance(formula, sp.Sum | sp.Product):
        *inner, (index, low, high) = formula.limits
        body = formula.func(formula.function, *inner) if inner else formula.function
        counts = range(int(evaluate(low, point)), int(evaluate(high, point)) + 1)
        parts = [_value(body, {**point, index: count}) for count in counts]
        return (precise.fsum if isinstance(formula, sp.Sum) else precise.fprod)(parts)
    if not formula.has(sp.Sum, sp.Product):
        return evaluate(replace_undefined_functions(formula), point)
    parts = [_value(part, point) for part in formula.args]
    return (
        precise.fsum(parts)
        if formula.is_Add
        else precise.fprod(parts)
        if formula.is_Mul
        else parts[0] ** parts[1]
    )
