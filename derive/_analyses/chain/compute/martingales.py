"""What keeps its mean from one generation to the next, and the chance of fixation that follows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import cancel, factors, is_zero, linear_parts, multiplied, solve_linear_in
from derive._algebra.tidy import tidy
from derive._limits import Effort, Shown
from derive._model import Shifted, Table
from derive._syntax.size import size
from derive._theory.chain import ChainRules, StepMoments, expected, short_with_totals
from derive._theory.conservation import equation_laws, weighted_sum


@dataclass(frozen=True)
class LinearMean:
    """A species whose next mean is a + b x, and the martingale that it gives once shifted and rescaled."""

    species: sp.Symbol
    martingale: sp.Expr
    factor_is_not_zero: Boolean  # what is left to assume of b ≠ 0
    factor_is_not_one: Boolean  # and of b ≠ 1, where the shift divides by 1 - b


@dataclass(frozen=True)
class VaryingFactor:
    """A species whose next mean is its present value times a `factor` that depends on the state."""

    species: sp.Symbol
    factor: sp.Expr


@dataclass(frozen=True)
class DiversityLoss:
    """Each step multiplies the mean of x (bound - x) by a constant `factor`."""

    factor: sp.Expr
    martingale: sp.Expr


@dataclass(frozen=True)
class Martingales:
    """The martingales of a chain, by the way in which each arises."""

    steady: tuple[sp.Expr, ...] = ()  # species, and weighted sums of them, whose mean does not change
    multiplied: tuple[LinearMean | VaryingFactor, ...] = ()
    bounds: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()  # each steady count that ends at 0 or at its bound
    diversity: DiversityLoss | None = None  # for the first of those

    @property
    def formulas(self) -> tuple[sp.Expr, ...]:
        """All that are formulas in the species and the time."""
        formulas = list(self.steady)
        formulas += [mean.martingale for mean in self.multiplied if isinstance(mean, LinearMean)]
        if self.diversity is not None:
            formulas.append(self.diversity.martingale)
        return tuple(formulas)

    @property
    def fixation_probability(self) -> Table[sp.Expr]:
        """By optional stopping, the mean at the end is the present count."""
        return Table((x, x / bound) for x, bound in self.bounds)


def find_martingales(step: StepMoments) -> Martingales:
    """Return those among the species, their weighted sums, species with a linear mean, and the diversity."""
    if not step.is_autonomous:
        return Martingales()
    rules = step.rules
    change = {
        x: short_with_totals(step.mean_change[x], rules.totals, step.model.species) for x in rules.state
    }
    neutral = [x for x in change if is_zero(change[x]) and step.variance[x] != 0]
    bounds = tuple(_absorbing_bounds(step, neutral))
    return Martingales(
        steady=(*neutral, *_steady_sums(rules, change)),
        multiplied=tuple(_multiplied(step, change)),
        bounds=bounds,
        diversity=_diversity_loss(rules, *bounds[0]) if bounds else None,
    )


def _steady_sums(rules: ChainRules, change: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
    """Return the weighted sums of several variables whose mean changes cancel."""
    laws = equation_laws({x: change[x].xreplace(rules.eliminated) for x in rules.variables})
    return [weighted_sum(law) for law in laws if len(law) > 1]


def _multiplied(
    step: StepMoments, change: Mapping[sp.Symbol, sp.Expr]
) -> Iterator[LinearMean | VaryingFactor]:
    """Yield the variables whose mean changes, and is linear in them or a short multiple of them."""
    species = step.model.species
    for x in step.rules.variables:
        mean = x + change[x]
        if is_zero(change[x]) or is_zero(mean):
            continue
        parts = linear_parts(mean, x)
        if parts is not None and not sp.Tuple(*parts).has(*species):
            yield _linear_mean(step, x, *map(tidy, parts))
        elif (x, 1) in factors(mean)[1]:
            factor = tidy(mean / x, species)
            if size(factor) <= Shown.SUMMARY:
                yield VaryingFactor(x, factor)


def _linear_mean(step: StepMoments, x: sp.Symbol, gain: sp.Expr, factor: sp.Expr) -> LinearMean:
    """Return the martingale of a species whose next mean is gain + factor x."""
    time = step.model._time
    if factor == 1:
        loss = -gain
        return LinearMean(x, x + loss * time, sp.true, sp.true)
    equilibrium = tidy(gain / (1 - factor))
    return LinearMean(
        species=x,
        martingale=multiplied(x - equilibrium, factor**-time),
        factor_is_not_zero=step.facts.simplify(sp.Ne(factor, 0)),
        factor_is_not_one=sp.true if gain == 0 else step.facts.simplify(sp.Ne(factor, 1)),
    )


def _absorbing_bounds(step: StepMoments, neutral: list[sp.Symbol]) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    """Yield (x, n) for each martingale x that is a count between 0 and n, and can rest nowhere else."""
    rules = step.rules
    for x in neutral:
        variance = short_with_totals(step.variance[x], rules.totals, step.model.species)
        bound = rules.ceilings.get(x) or _bound_of_walk(rules, x, variance)
        if bound is not None and rules.facts.given(x > 0, x < bound).sign(variance) == 1:
            yield x, bound


def _bound_of_walk(rules: ChainRules, x: sp.Symbol, variance: sp.Expr) -> sp.Expr | None:
    """Return a whole number at which the variance vanishes, which a count that moves by 1 cannot pass."""
    if not _moves_by_one(rules, x) or not is_zero(variance.xreplace({x: sp.S.Zero})):
        return None
    for base, power in factors(variance)[1]:
        root = solve_linear_in(base, x)
        if power < 0 or root is None:
            continue
        root = cancel(root)
        if root.is_positive and not root.has(*rules.model.species) and sp.denom(root) == 1:
            return root
    return None


def _moves_by_one(rules: ChainRules, x: sp.Symbol) -> bool:
    """Return whether tosses of coins decide the step of x, and none of them moves it by more than 1."""
    move = rules.next_values[x] - x
    coins = [draw.variables[0] for draw in rules.individual if draw.law.name == "Bernoulli"]
    if not move.free_symbols <= set(coins) or 2 ** len(coins) > Effort.CANDIDATES:
        return False
    tosses = product((sp.S.Zero, sp.S.One), repeat=len(coins))
    return all(move.xreplace(dict(zip(coins, toss, strict=True))) in (-1, 0, 1) for toss in tosses)


def _diversity_loss(rules: ChainRules, x: sp.Symbol, bound: sp.Expr) -> DiversityLoss | None:
    """Return how the mean of x (bound - x) falls, if it does so by a constant factor."""
    model, diversity = rules.model, x * (bound - x)
    next_mean = expected(model, diversity.xreplace({x: Shifted(x, 1)}))
    if next_mean is None:
        return None
    factor = tidy(cancel(short_with_totals(next_mean, rules.totals, [x]) / diversity))
    if factor == 0 or factor.has(*model.species):
        return None
    return DiversityLoss(factor, diversity * factor**-model._time)
