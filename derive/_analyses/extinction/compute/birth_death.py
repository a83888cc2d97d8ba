"""Extinction of a birth-death process in symbols: the sums that solve the backward equations.

In every formula the symbol of the species stands for its count at the start.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import coefficient_list, numerator_denominator
from derive._algebra.tidy import tidy
from derive._analyses.extinction.compute.classes import Classes
from derive._analyses.extinction.compute.count import FreeCount
from derive._analyses.extinction.compute.zeros import at_large_counts
from derive._limits import Shown
from derive._syntax.size import size
from derive._theory.symbols import Letter, Symbols

# The indices of the sums and products.
START_INDEX, SUM_INDEX, PRODUCT_INDEX = Letter("i l", ""), Letter("j n", ""), Letter("k m", "")

Regime = Literal["certain", "two ends", "escapes", "undecided"]
"""Extinction is certain; or a refuge may be reached; or births win at large counts; or there is no proof."""


@dataclass(frozen=True)
class ProbabilitySums:
    """The probability of extinction, 1 - Σ_{j<n} ρ_j / Σ_j ρ_j, where j runs from `first` to `last`."""

    first: sp.Expr
    last: sp.Expr
    weight: sp.Expr  # ρ_j, the product of the ratios of deaths to births
    formula: sp.Expr
    is_geometric: bool  # the ratio is constant, and the formula has the sums in closed form
    not_neutral: Boolean | None = None  # that this ratio is not 1, where the closed form needs it
    if_neutral: sp.Expr | None = None  # the probability if it is 1


@dataclass(frozen=True)
class BirthDeathSolution:
    """The probability and the mean time of extinction of a count that moves by one."""

    birth: sp.Expr
    death: sp.Expr
    classes: Classes
    last_summed: sp.Expr  # the count at which the inner sum of the mean time ends
    regime: Regime
    sums: ProbabilitySums | None  # None where extinction is certain
    mean_time: sp.Expr  # in the regime "undecided" it holds only if extinction is certain

    @property
    def probability(self) -> sp.Expr:
        return sp.S.One if self.sums is None else self.sums.formula

    @property
    def has_time_sum(self) -> bool:
        """Whether `mean_time` is the double sum from every start."""
        return self.regime in ("certain", "undecided")


def has_sums(count: FreeCount) -> bool:
    """Return whether the count moves by one, and no other species can run out as it falls."""
    if not count.moves_by_one:
        return False
    n = count.species
    return all(other.diff(n).is_nonpositive or other.is_nonnegative for other in count.others.values())


def solve_birth_death(count: FreeCount, classes: Classes, symbols: Symbols) -> BirthDeathSolution:
    """Return the solution of the backward equations, for a count that `has_sums`."""
    process = _BirthDeath(count, classes, symbols)
    regime = process.regime()
    is_endless = regime in ("two ends", "escapes")
    last_summed = classes.barrier if is_endless else process.last_reached()
    return BirthDeathSolution(
        birth=count.birth,
        death=count.death,
        classes=classes,
        last_summed=last_summed,
        regime=regime,
        sums=None if regime == "certain" else process.probability(),
        mean_time=process.endless_time() if is_endless else process.mean_time(last_summed),
    )


class _BirthDeath:
    def __init__(self, count: FreeCount, classes: Classes, symbols: Symbols) -> None:
        self.classes = classes
        self.n = count.species
        self.i = symbols.standard(START_INDEX, variable=True)
        self.k = symbols.standard(PRODUCT_INDEX, variable=True)
        self.j = symbols.standard(SUM_INDEX, variable=True)
        self.facts = count.facts.given(*classes.conditions)
        self.birth, self.death = count.birth, count.death

    def regime(self) -> Regime:
        if self.classes.refuge is not None:
            return "two ends"
        if self.classes.births_end is not None:
            return "certain"
        trend = self._trend()
        if trend == -1:
            return "certain"
        return "escapes" if trend == 1 else "undecided"

    def last_reached(self) -> sp.Expr:
        """Return a count that is not passed from the count i, in a process without a refuge."""
        top, births_end = self.classes.top, self.classes.births_end
        if top is not sp.oo or births_end is None:
            return top
        return sp.Max(self.i, births_end)

    def _trend(self) -> int | None:
        """Return 1 or -1 if births or deaths are proved to outweigh the other by a factor at large counts."""
        birth, death = (at_large_counts(rate, self.n, self.facts) for rate in (self.birth, self.death))
        above, below = numerator_denominator(birth / death)
        births, deaths = coefficient_list(above, self.n), coefficient_list(below, self.n)
        if not births or not deaths:
            return None
        if len(births) == len(deaths):
            return self.facts.sign(births[-1] / deaths[-1] - 1)
        trend, leading = (1, births[-1]) if len(births) > len(deaths) else (-1, deaths[-1])
        return None if leading.is_nonnegative and self.facts.sign(leading) is None else trend

    def probability(self) -> ProbabilitySums:
        """Return the probability of extinction, which is 1 up to the barrier and 0 from the refuge on."""
        n, j, k = self.n, self.j, self.k
        first, refuge = self.classes.barrier, self.classes.refuge
        last = sp.oo if refuge is None else refuge - 1
        if first == last:
            certain = sp.S.One
            return ProbabilitySums(first, last, certain, self._by_class(certain), is_geometric=False)
        ratio = _ratio(_where_positive(self.death), _where_positive(self.birth), n)
        if not ratio.has(n):
            sums = self._geometric(ratio, first, last)
            return replace(sums, formula=self._by_class(sums.formula))
        weight = sp.Product(ratio.xreplace({n: k}), (k, first + 1, j))
        between = 1 - sp.Sum(weight, (j, first, n - 1)) / sp.Sum(weight, (j, first, last))
        if last - first == 1:
            between = in_few_terms(between.xreplace({n: last}))
        return ProbabilitySums(first, last, weight, self._by_class(between), is_geometric=False)

    def _by_class(self, between: sp.Expr) -> sp.Expr:
        """Return the probability from any start, given that between the barrier and the refuge."""
        n, classes = self.n, self.classes
        if classes.refuge == 1:
            return sp.S.Zero
        cases = [(between, True)]
        if classes.barrier != 0 and between != 1:
            cases = [(between, n > classes.barrier), (1, True)]
        if classes.refuge is not None and (classes.refuge != classes.top or not between.has(n)):
            cases.insert(0, (0, n >= classes.refuge))
        return sp.Piecewise(*cases)

    def _geometric(self, ratio: sp.Expr, first: sp.Expr, last: sp.Expr) -> ProbabilitySums:
        """Return the probability for a constant ratio of deaths to births, as in the gambler's ruin."""
        n, top = self.n - first, last + 1 - first
        not_neutral = if_neutral = None
        if last is sp.oo:
            formula = self._at_most_one(ratio) ** n
        elif ratio == 1:
            formula = 1 - n / top
        else:
            formula = (ratio**n - ratio**top) / (1 - ratio**top)
            not_neutral, if_neutral = self.facts.positive((ratio - 1) ** 2), 1 - n / top
        return ProbabilitySums(first, last, ratio ** (self.j - first), formula, True, not_neutral, if_neutral)

    def _at_most_one(self, ratio: sp.Expr) -> sp.Expr:
        sign = self.facts.sign(ratio - 1)
        if sign is None:
            return sp.Min(1, ratio)
        return ratio if sign < 0 else sp.S.One

    def mean_time(self, last: sp.Expr) -> sp.Expr:
        """Return Σ_{i ≤ n} Σ_{i ≤ j ≤ last} (1/death_j) Π_{i ≤ k < j} birth_k/death_k."""
        n, i, j, k = self.n, self.i, self.j, self.k
        if self.birth == 0:
            return self._time_without_births()
        ratio = _ratio(self.birth, self.death, n).xreplace({n: k})
        product = sp.Product(ratio, (k, i, j - 1)) if ratio.has(k) else ratio ** (j - i)
        return sp.Sum(product / self.death.xreplace({n: j}), (j, i, last), (i, 1, n))

    def endless_time(self) -> sp.Expr:
        """Return the mean time where extinction is not certain: infinite, except up to the barrier."""
        barrier = self.classes.barrier
        if barrier == 0:
            return sp.oo
        below = (
            self.mean_time(barrier) if self.classes.has_births_below_barrier else self._time_without_births()
        )
        return sp.Piecewise((sp.oo, self.n > barrier), (below, True))

    def _time_without_births(self) -> sp.Expr:
        return sp.Sum(1 / self.death.xreplace({self.n: self.j}), (self.j, 1, self.n))


def in_few_terms(formula: sp.Expr) -> sp.Expr:
    """Return the formula with its sums and products written out, if they are few and that is shorter."""
    if not formula.has(sp.Sum):
        return formula
    written_out = _term_by_term(formula)
    if written_out.has(sp.Sum, sp.Product):
        return formula
    return min(tidy(written_out), formula, key=size)


def _term_by_term(formula: sp.Basic) -> sp.Basic:
    if not formula.has(sp.Sum, sp.Product):
        return formula
    if not isinstance(formula, sp.Sum | sp.Product):
        return formula.func(*map(_term_by_term, formula.args))
    *inner, (index, low, high) = formula.limits
    if not (low.is_Integer and high.is_Integer and high - low < Shown.LISTED):
        return formula
    term = formula.func(formula.function, *inner) if inner else formula.function
    terms = [_term_by_term(term.xreplace({index: sp.Integer(k)})) for k in range(low, high + 1)]
    return sp.Add(*terms) if isinstance(formula, sp.Sum) else sp.Mul(*terms)


def _where_positive(rate: sp.Expr) -> sp.Expr:
    """Return the rate without the cases that make it vanish."""
    kept = []
    for factor in sp.Mul.make_args(rate):
        values = [case.expr for case in factor.args] if isinstance(factor, sp.Piecewise) else factor.args
        others = [value for value in values if value != 0]
        is_cut_off = isinstance(factor, sp.Max | sp.Piecewise) and len(others) == 1
        kept.append(others[0] if is_cut_off else factor)
    return sp.Mul(*kept)


def _ratio(above: sp.Expr, below: sp.Expr, n: sp.Symbol) -> sp.Expr:
    """Return the ratio of two rates, as that of the rates per head unless much cancels."""

    def per_head(rate: sp.Expr) -> sp.Expr:
        return sp.Add(*(term / n for term in sp.Add.make_args(rate)))

    plain, shortest = per_head(above) / per_head(below), tidy(above / below, [n])
    return plain if shortest.has(n) and size(plain) <= size(shortest) + 1 else shortest
