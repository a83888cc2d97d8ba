"""Extinction where every rate is proportional to the count, so that lines of descent are independent.

In every formula the symbol of the species stands for its count at the start.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import cancel
from derive._algebra.simplify import simplify_quotient
from derive._algebra.tidy import tidy
from derive._analyses.extinction.compute.birth_death import SUM_INDEX
from derive._analyses.extinction.compute.count import FreeCount
from derive._theory.branching import least_fixed_point
from derive._theory.symbols import Symbols


@dataclass(frozen=True)
class LinearSolution:
    """What the independence of the lines adds to the sums, which exist only if births come singly."""

    growth_rate: sp.Expr  # of the mean count
    declines: Boolean  # that the mean count falls, without which the mean times are infinite
    # With litters: the polynomial whose least root is the chance that one line dies out, and that root to
    # the power of the count if it has a closed form.
    first_jump: sp.Lambda | None
    probability: sp.Expr | None
    # With single births, unless the mean count cannot fall.
    time_from_one: sp.Expr | None
    mean_time: sp.Expr | None
    quasi_stationary_time: sp.Expr | None  # None if the mean count cannot fall


def per_head_rates(count: FreeCount) -> dict[int, sp.Expr] | None:
    """Return each rate for one individual; None unless individuals die one at a time and do not interact."""
    n = count.species
    rates = {step: cancel(rate / n) for step, rate in count.rates.items()}
    if min(rates, default=0) != -1 or sp.Tuple(*rates.values(), *count.others.values()).has(n):
        return None
    facts = Facts(count.model._conditions)
    return rates if all(facts.sign(rate) == 1 for rate in rates.values()) else None


def linear_extinction(
    count: FreeCount, rates: Mapping[int, sp.Expr], symbols: Symbols, *, with_probability: bool
) -> LinearSolution:
    """Return the closed forms for these `per_head_rates`; the probability only if it is asked for."""
    facts = Facts(count.model._conditions)
    growth_rate = tidy(sp.Add(*(step * rate for step, rate in rates.items())))
    first_jump = probability = None
    if with_probability:
        s = sp.Dummy("s", real=True)
        gap = sp.Add(*(rate * (s ** (step + 1) - s) for step, rate in rates.items()))
        grows = facts.positive(growth_rate)
        root = sp.S.One if grows is sp.false else least_fixed_point(gap, s, grows, facts)
        first_jump = sp.Lambda(s, gap)
        probability = None if root is None else root**count.species

    declines = facts.positive(-growth_rate)
    time_from_one = mean_time = quasi_stationary_time = None
    if declines is not sp.false:
        quasi_stationary_time = simplify_quotient(-1 / growth_rate)
        if max(rates) == 1:
            j = symbols.standard(SUM_INDEX, variable=True)
            time_from_one, mean_time = _mean_times(rates[1], rates[-1], count.species, j)
    return LinearSolution(
        growth_rate, declines, first_jump, probability, time_from_one, mean_time, quasi_stationary_time
    )


def _mean_times(birth: sp.Expr, death: sp.Expr, n: sp.Symbol, j: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """Return the mean times from one individual and from n, for these rates per head.

    The inner sum of the general formula is a tail of Σ (birth/death)^j / j = log(death/(death - birth)).
    """
    logarithm = sp.log(simplify_quotient(death / (death - birth)))
    ratio = tidy(death / birth)
    leading_terms = sp.Sum((ratio ** (n - j) - 1) / j, (j, 1, n - 1))
    return logarithm / birth, ((ratio**n - 1) * logarithm - leading_terms) / tidy(death - birth)
