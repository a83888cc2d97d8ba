"""Whether a type that is rare, and that only its own kind can renew, tends to spread."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import sympy as sp

from derive._algebra.exponentials import tidy_exponentials
from derive._algebra.perron import block_radii, largest
from derive._algebra.rational import cancel, is_finite, is_zero, solve_linear_in
from derive._algebra.series import leading_term
from derive._algebra.substitution import limit_at
from derive._limits import Effort
from derive._model import Shifted, default_values, initial_values
from derive._numerics.evaluate import float_value, holds
from derive._theory.chain import ChainRules, StepMoments
from derive._theory.compound_distributions import finite_mean
from derive._theory.jacobians import jacobian_at
from derive._theory.symbols import Symbols


@dataclass(frozen=True)
class Invasion:
    """The types spread while rare if the factor exceeds 1."""

    rare: tuple[sp.Symbol, ...]
    factor: sp.Expr


@dataclass(frozen=True)
class LargePool:
    """The mean of a rare type turns linear as another species, the `pool`, grows with the factor fixed.

    That is the limit of many susceptibles in the Reed–Frost model, where `base` is 1 - p.
    """

    pool: sp.Symbol
    base: sp.Expr
    exponent: sp.Expr  # the logarithm of the base, in the pool and the name of the factor
    mean: sp.Expr  # with that exponential in place of the base


@dataclass(frozen=True)
class RareGrowth:
    """An invasion, and the steps that lead to it."""

    invasion: Invasion
    name: sp.Symbol  # of the factor
    jacobian: sp.ImmutableMatrix  # of the next means by the rare types, where those are absent
    large_pool: LargePool | None
    environment_varies: bool
    mean_logarithm: sp.Expr | None  # of the factor over the environment, if that varies and this is known
    default_value: float | None  # of the factor, unless it is a fraction anyway


def growth_when_rare(step: StepMoments, symbols: Symbols) -> tuple[RareGrowth, ...]:
    """Return the growth of each least group of types that renews itself, if its factor can exceed 1."""
    if sp.Tuple(*step.mean.values()).has(Shifted, step.model._time, sp.Piecewise, sp.Max, sp.Min, sp.Abs):
        return ()
    growths = []
    for rare in _self_renewing(step):
        absent = dict.fromkeys(rare, sp.S.Zero)
        matrix = jacobian_at(next_means(step, rare), rare, absent, step.facts)
        if not is_finite(matrix) or any(step.facts.nonnegative(entry) is sp.false for entry in matrix):
            continue
        radius = largest(block_radii(matrix, step.facts), step.facts)
        if radius is not None and step.facts.positive(radius - 1) is not sp.false:
            name = symbols.new("lambda", "Lambda", "R", meaning="growth factor when rare")
            growths.append(_rare_growth(step, Invasion(rare, tidy_exponentials(radius)), name, matrix))
    return tuple(growths)


def next_means(step: StepMoments, types: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """Return the next mean of each type, without the species that totals eliminate."""
    return [step.mean[x].xreplace(step.rules.eliminated) for x in types]


def _self_renewing(step: StepMoments) -> Iterator[tuple[sp.Symbol, ...]]:
    """Yield the least groups of types that stay away once they are all gone."""
    types = [x for x in step.rules.variables if x.is_nonnegative]
    groups: list[set[sp.Symbol]] = []
    for count in range(1, Effort.EXHAUSTIVE + 1):
        for group in combinations(types, count):
            if not any(smaller <= set(group) for smaller in groups) and _stays_absent(step, group):
                groups.append(set(group))
                yield group


def _stays_absent(step: StepMoments, group: Sequence[sp.Symbol]) -> bool:
    absent = dict.fromkeys(group, sp.S.Zero)
    remaining = (limit_at(mean, absent, step.facts) for mean in next_means(step, group))
    return all(is_finite(mean) and is_zero(mean) for mean in remaining)


def _rare_growth(step: StepMoments, invasion: Invasion, name: sp.Symbol, matrix: sp.Matrix) -> RareGrowth:
    is_alone = len(invasion.rare) == 1
    environment_varies = any(step.environmental[x] != 0 for x in invasion.rare)
    return RareGrowth(
        invasion=invasion,
        name=name,
        jacobian=sp.ImmutableMatrix(matrix if is_alone else matrix.applyfunc(tidy_exponentials)),
        large_pool=_large_pool(step, invasion, name) if is_alone else None,
        environment_varies=environment_varies,
        mean_logarithm=_mean_logarithm(step.rules, *invasion.rare)
        if is_alone and environment_varies
        else None,
        default_value=_default_value(step, invasion.factor),
    )


def _large_pool(step: StepMoments, invasion: Invasion, name: sp.Symbol) -> LargePool | None:
    """Return the limit, if the factor holds one other species and is linear in one logarithm."""
    (x,), factor = invasion.rare, invasion.factor
    pools = [y for y in step.model.species if factor.has(y)]
    logarithms = factor.atoms(sp.log)
    if len(pools) != 1 or len(logarithms) != 1:
        return None
    (pool,), (logarithm,) = pools, logarithms
    unknown = sp.Dummy("u")
    exponent = solve_linear_in(factor.xreplace({logarithm: unknown}) - name, unknown)
    if exponent is None:
        return None
    base, exponent = logarithm.args[0], cancel(exponent)
    (mean,) = next_means(step, [x])
    powers = [power for power in mean.atoms(sp.Pow) if power.base == base and power.exp.has(x)]
    mean = mean.xreplace({power: sp.exp(power.exp * exponent) for power in powers})
    if not _tends_to(mean, pool, name * x):
        return None
    return LargePool(pool, base, exponent, tidy_exponentials(mean))


def _tends_to(formula: sp.Expr, growing: sp.Symbol, limit: sp.Expr) -> bool:
    small = sp.Dummy("epsilon", positive=True)
    term = leading_term(formula.xreplace({growing: 1 / small}), small)
    return term is not None and term[1] == 0 and is_zero(term[0] - limit)


def _mean_logarithm(rules: ChainRules, x: sp.Symbol) -> sp.Expr | None:
    """Return the mean, over the environment, of the logarithm of the factor within one environment."""
    mean = finite_mean(rules.next_values[x], rules.individual, rules.facts)
    if mean is None:
        return None
    factor = limit_at(mean.xreplace(rules.eliminated).diff(x), {x: sp.S.Zero}, rules.facts)
    rate = finite_mean(sp.expand_log(sp.log(factor)), rules.environment, rules.facts)
    if rate is None or not is_finite(rate):
        return None
    return tidy_exponentials(rate)


def _default_value(step: StepMoments, factor: sp.Expr) -> float | None:
    """Return the factor at the default and the given initial values, unless those break an assumption."""
    model = step.model
    values = default_values(model)
    values |= {x: start.xreplace(values) for x, start in initial_values(model).items() if x in model.initial}
    if factor.is_Rational or any(holds(condition, values) is False for condition in step.facts.conditions):
        return None
    return float_value(factor, values)
