"""Extinction of a birth-death process in symbols: the sums that solve the backward equations.

In every formula the symbol of the species stands for its count at the start.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import (
    coefficient_list,
    factors,
    is_zero,
    numerator_denominator,
    solve_linear_in,
)
from derive._algebra.tidy import tidy
from derive._analyses.extinction.compute.count import FreeCount
from derive._syntax.size import size
from derive._theory.symbols import Letter, Symbols

# The indices of the sums and products.
START_INDEX, SUM_INDEX, PRODUCT_INDEX = Letter("i l", ""), Letter("j n", ""), Letter("k m", "")

Regime = Literal["certain", "two ends", "escapes", "undecided"]
"""Extinction is certain; or the largest count absorbs too; or births win at large counts; or no proof."""


@dataclass(frozen=True)
class ProbabilitySums:
    """The probability of extinction, 1 - Σ_{j<n} ρ_j / Σ_j ρ_j, where j runs from `first` to `last`."""

    first: int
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
    top: sp.Expr  # the largest count, which may be infinite
    top_absorbs: bool
    has_positive_rates: bool  # it is proved that, below the top, deaths occur and births are not negative
    regime: Regime
    sums: ProbabilitySums | None  # None where extinction is certain
    mean_time: sp.Expr  # in the regime "undecided" it holds only if extinction is certain

    @property
    def probability(self) -> sp.Expr:
        return sp.S.One if self.sums is None else self.sums.formula

    @property
    def has_time_sum(self) -> bool:
        """Whether `mean_time` is the double sum, and not infinite."""
        return self.regime in ("certain", "undecided")


def has_sums(count: FreeCount) -> bool:
    """Return whether the count moves by one, and no other species can run out as it falls."""
    if not count.moves_by_one:
        return False
    n = count.species
    return all(other.diff(n).is_nonpositive or other.is_nonnegative for other in count.others.values())


def solve_birth_death(count: FreeCount, symbols: Symbols) -> BirthDeathSolution:
    """Return the solution of the backward equations, for a count that `has_sums`."""
    process = _BirthDeath(count, symbols)
    regime = process.regime()
    if regime == "certain":
        sums = None
    else:
        sums = process.probability(process.top - 1 if regime == "two ends" else sp.oo)
    is_endless = regime in ("two ends", "escapes")
    return BirthDeathSolution(
        birth=process.birth,
        death=process.death,
        top=process.top,
        top_absorbs=process.top_absorbs,
        has_positive_rates=process.has_positive_rates(),
        regime=regime,
        sums=sums,
        mean_time=process.endless_time() if is_endless else process.mean_time(),
    )


class _BirthDeath:
    def __init__(self, count: FreeCount, symbols: Symbols) -> None:
        self.count = count
        self.n = count.species
        self.i = symbols.standard(START_INDEX, variable=True)
        self.k = symbols.standard(PRODUCT_INDEX, variable=True)
        self.j = symbols.standard(SUM_INDEX, variable=True)
        self.facts = Facts([*count.model._conditions, sp.Ge(self.n, 1, evaluate=False)])
        self.birth = count.rates.get(1, sp.S.Zero)
        self.death = count.rates.get(-1, sp.S.Zero)
        self.top = self._largest_count()
        self.top_absorbs = self.top is not sp.oo and is_zero(self.death.xreplace({self.n: self.top}))

    def _largest_count(self) -> sp.Expr:
        """Return the first count at which births stop or another species runs out; infinity if none."""
        vanishing = []
        if self.birth != 0:
            vanishing += [base for base, power in factors(self.birth)[1] if power > 0]
        vanishing += self.count.others.values()
        bounds = []
        for formula in vanishing:
            root = solve_linear_in(formula, self.n)
            if root is None:
                continue
            root = tidy(root)
            if root.is_number and root <= self.count.last_without_births:
                continue
            if self.facts.sign(root) == 1:
                bounds.append(root)
        return sp.Min(*bounds)

    def has_positive_rates(self) -> bool:
        inside = self.facts
        if self.top is not sp.oo:
            inside = inside.given(sp.Lt(self.n, self.top, evaluate=False))
        return inside.sign(self.death) == 1 and (self.birth == 0 or -1 not in inside.signs(self.birth))

    def regime(self) -> Regime:
        if self.birth == 0:
            return "certain"
        if self.top is not sp.oo:
            return "two ends" if self.top_absorbs else "certain"
        trend = self._trend()
        if trend == -1:
            return "certain"
        return "escapes" if trend == 1 else "undecided"

    def _trend(self) -> int | None:
        """Return 1 or -1 if births or deaths are proved to outweigh the other by a factor at large counts."""
        above, below = numerator_denominator(self.birth / self.death)
        births, deaths = coefficient_list(above, self.n), coefficient_list(below, self.n)
        if births is None or deaths is None:
            return None
        if len(births) != len(deaths):
            return 1 if len(births) > len(deaths) else -1
        return self.facts.sign(births[-1] / deaths[-1] - 1)

    def probability(self, last: sp.Expr) -> ProbabilitySums:
        """Return the probability of extinction, where `last` is the last count that jumps leave."""
        n, j, k = self.n, self.j, self.k
        first = self.count.last_without_births
        ratio = _ratio(self.death, self.birth, n)
        if not ratio.has(n):
            return self._geometric(ratio, first, last)
        weight = sp.Product(ratio.xreplace({n: k}), (k, first + 1, j))
        formula = 1 - sp.Sum(weight, (j, first, n - 1)) / sp.Sum(weight, (j, first, last))
        if first:
            formula = sp.Piecewise((formula, n > first), (1, True))
        return ProbabilitySums(first, last, weight, formula, is_geometric=False)

    def _geometric(self, ratio: sp.Expr, first: int, last: sp.Expr) -> ProbabilitySums:
        """Return the probability for a constant ratio of deaths to births, as in the gambler's ruin."""
        n, top = self.n, last + 1
        not_neutral = if_neutral = None
        if last is sp.oo:
            formula = self._at_most_one(ratio) ** n
        elif ratio == 1:
            formula = 1 - n / top
        else:
            formula = (ratio**n - ratio**top) / (1 - ratio**top)
            not_neutral, if_neutral = self.facts.positive((ratio - 1) ** 2), 1 - n / top
        return ProbabilitySums(first, last, ratio**self.j, formula, True, not_neutral, if_neutral)

    def _at_most_one(self, ratio: sp.Expr) -> sp.Expr:
        sign = self.facts.sign(ratio - 1)
        if sign is None:
            return sp.Min(1, ratio)
        return ratio if sign < 0 else sp.S.One

    def mean_time(self) -> sp.Expr:
        """Return Σ_{i ≤ n} Σ_{j ≥ i} (1/death_j) Π_{i ≤ k < j} birth_k/death_k."""
        n, i, j, k = self.n, self.i, self.j, self.k
        if self.birth == 0:
            return self._time_without_births()
        ratio = _ratio(self.birth, self.death, n).xreplace({n: k})
        product = sp.Product(ratio, (k, i, j - 1)) if ratio.has(k) else ratio ** (j - i)
        return sp.Sum(product / self.death.xreplace({n: j}), (j, i, self.top), (i, 1, n))

    def endless_time(self) -> sp.Expr:
        """Return the mean time where extinction is not certain: infinite, except from below the births."""
        last = self.count.last_without_births
        if not last:
            return sp.oo
        return sp.Piecewise((sp.oo, self.n > last), (self._time_without_births(), True))

    def _time_without_births(self) -> sp.Expr:
        return sp.Sum(1 / self.death.xreplace({self.n: self.j}), (self.j, 1, self.n))


def _ratio(above: sp.Expr, below: sp.Expr, n: sp.Symbol) -> sp.Expr:
    """Return the ratio of two rates, as that of the rates per head unless much cancels."""

    def per_head(rate: sp.Expr) -> sp.Expr:
        return sp.Add(*(term / n for term in sp.Add.make_args(rate)))

    plain, shortest = per_head(above) / per_head(below), tidy(above / below, [n])
    return plain if shortest.has(n) and size(plain) <= size(shortest) + 1 else shortest
