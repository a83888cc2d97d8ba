"""The diffusion that a chain becomes as its population grows large."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.rational import coefficients
from derive._algebra.series import leading_term
from derive._algebra.simplify import simplify_product
from derive._algebra.tidy import tidy
from derive._errors import NotApplicable
from derive._limits import Effort
from derive._model import Model, Shifted, Table, cached, symbols_in
from derive._numerics.evaluate import real_value
from derive._numerics.sampling import Sample, sample_points
from derive._syntax.size import size
from derive._theory.chain.moments import StepMoments, expected, step_moments
from derive._theory.chain.rules import ChainRules
from derive._theory.chain.scaling import SMALL, ChainScaling, candidate_scalings
from derive._theory.compound_distributions import variables_of

_SUMS_OF_TRIALS = ("Bernoulli", "Binomial", "Multinomial", "Poisson")
_WORTH_OF_SEPARATE_FORCES = 3  # names and numbers; what it takes to repeat x (1 - x) in a second term


@dataclass(frozen=True, eq=False)
class ChainLimit:
    """The diffusion limit of a chain. In its formulas a species stands for its count divided by `size`."""

    step: StepMoments
    size: sp.Expr
    time_unit: sp.Expr  # in generations
    series: Table[sp.Expr]  # of each scaled parameter, in the size
    lowest_order: Table[sp.Expr]  # of each series, in the inverse of the size
    drift: Table[sp.Expr]
    covariance: Table[Table[sp.Expr]]  # per unit of time
    interval: Table[tuple[sp.Expr, sp.Expr]]  # in which each variable stays
    facts: Facts  # on the parameters that remain

    @property
    def model(self) -> Model:
        return self.step.model


@cached
def diffusion_limit(model: Model) -> ChainLimit:
    """Return the limit under the first scaling that has one. Raise NotApplicable if none is found."""
    step = step_moments(model)
    if not step.is_autonomous:
        raise NotApplicable(
            "A chain with a lag, or with rules that change in time, has no diffusion limit here."
        )
    for scaling in candidate_scalings(step):
        limit = _limit_under(scaling, step)
        if limit is not None:
            if _keeps_large_jumps(scaling, limit):
                break
            return limit
    searched = f"among the likeliest scalings, at most {Effort.SCALINGS} for each size"
    restriction = "with these `scale` lines" if model.scales else searched
    raise NotApplicable(
        f"No diffusion limit is found {restriction}. As a share of the population, a step must become "
        "small, with a mean of the order of its variance.",
        "Make the size a parameter, as in Binomial(N, X[t]/N), and the other forces weak, "
        "as in `scale s = s1*dx`.",
    )


def _limit_under(scaling: ChainScaling, step: StepMoments) -> ChainLimit | None:
    """Return the limit; None unless the noise is of a positive order and no mean change is of a lower one."""
    variables = step.rules.variables
    pairs = list(combinations_with_replacement(variables, 2))
    moments: dict[tuple[sp.Symbol, ...], sp.Expr] = {(x,): step.mean_change[x] for x in variables}
    moments |= {(x, y): step.covariance[x][y] for x, y in pairs}
    leading, orders = {}, {}
    for key, moment in moments.items():
        term = leading_term(scaling.rescale(moment, len(key)), SMALL)
        if term is None:
            return None
        leading[key], orders[key] = term
    order = min((orders[pair] for pair in pairs), default=sp.oo)
    if not 0 < order < sp.oo or min(orders.values()) < order:
        return None
    limits = dict.fromkeys(moments, sp.S.Zero)
    for key in moments:
        if orders[key] == order:
            limits[key] = _by_force(leading[key], scaling)
    return _assemble(scaling, step, order, limits)


def _assemble(
    scaling: ChainScaling, step: StepMoments, order: sp.Expr, limits: dict[tuple[sp.Symbol, ...], sp.Expr]
) -> ChainLimit:
    """Return the record. `limits` has the drift of each (x,), and the covariance of each (x, y)."""
    variables = step.rules.variables
    symmetric = limits | {key[::-1]: limit for key, limit in limits.items()}
    vanished = (sp.Dummy, *step.model.species, *scaling.series, *scaling.size.free_symbols)
    return ChainLimit(
        step=step,
        size=scaling.size,
        time_unit=scaling.size**order,
        series=Table((p, series.xreplace({SMALL: 1 / scaling.size})) for p, series in scaling.series.items()),
        lowest_order=Table((p, _lowest_order(series)) for p, series in scaling.series.items()),
        drift=Table((x, limits[x,]) for x in variables),
        covariance=Table((x, Table((y, symmetric[x, y]) for y in variables)) for x in variables),
        interval=Table((x, _interval(scaling, x, limits[x, x])) for x in variables),
        facts=Facts(condition for condition in step.facts.conditions if not condition.has(*vanished)),
    )


def _lowest_order(series: sp.Expr) -> sp.Expr:
    term = leading_term(series, SMALL)
    if term is not None:
        return term[1]
    # It has a fractional power, as a standard deviation does.
    return min(part.as_coeff_exponent(SMALL)[1] for part in sp.Add.make_args(sp.expand_mul(series)))


def _by_force(formula: sp.Expr, scaling: ChainScaling) -> sp.Expr:
    """Return a term for each scaled parameter, as in s x (1 - x) - u x, unless one product is far shorter."""
    variables, parameters = scaling.rules.variables, scaling.rules.model.parameters
    forces = [x for x in symbols_in(*scaling.series.values()) if x != SMALL and x not in parameters]
    product = simplify_product(formula, variables)
    groups = coefficients(formula, forces) if forces else None
    if not groups:
        return product
    terms = [coefficient * sp.Mul(*map(sp.Pow, forces, powers)) for powers, coefficient in groups.items()]
    separate = sp.Add(*(simplify_product(term, variables) for term in terms))
    return separate if size(separate) <= size(product) + _WORTH_OF_SEPARATE_FORCES else product


def _interval(scaling: ChainScaling, x: sp.Symbol, variance: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    rules = scaling.rules
    low = sp.S.Zero if x.is_nonnegative else -sp.oo
    if x in rules.ceilings:
        return low, tidy(rules.ceilings[x] / scaling.size)
    # The noise of the draws dies out where the whole population is of one type.
    if not rules.environment and variance.xreplace({x: sp.S.One}) == 0:
        return low, sp.S.One
    return low, sp.oo


def interior_points(formulas: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> Iterator[Sample]:
    """Yield two random points for the formulas, at which the scaled variables sum to less than 1."""
    symbols = sp.Tuple(*formulas, *variables).free_symbols - {SMALL}
    return sample_points(symbols, [sp.Add(*variables) < 1], count=2)


def _keeps_large_jumps(scaling: ChainScaling, limit: ChainLimit) -> bool:
    """Return whether the fourth moment per unit of time may fail to vanish, as with rare catastrophes."""
    if _is_sum_of_trials(scaling.rules):
        return False
    rates = []
    for x in limit.drift:
        fourth = expected(limit.model, (Shifted(x, 1) - x) ** 4)
        if fourth is None:
            return True
        rates.append(scaling.rescale(fourth, 4) * scaling.rescale(limit.time_unit, 0))
    points = interior_points(rates, list(limit.drift))
    return any(_fails_to_fall(rate, point) for point in points for rate in rates)


def _fails_to_fall(rate: sp.Expr, point: Sample) -> bool:
    """Return whether a positive rate keeps much of its value as the size goes from 10^4 to 10^8."""
    before, after = (real_value(rate, point | {SMALL: sp.Rational(1, 10**n)}) for n in (4, 8))
    return before is not None and after is not None and after > 0.3 * before > 0


def _is_sum_of_trials(rules: ChainRules) -> bool:
    """Return whether a step adds up many independent trials, whose chances are known in advance."""
    if rules.environment:
        return False
    drawn = list(variables_of(rules.draws).values())
    for draw in rules.draws:
        if draw.law.name not in _SUMS_OF_TRIALS or sp.Tuple(*draw.law.arguments).has(*drawn):
            return False
    return all(next_value.diff(z).is_number for z in drawn for next_value in rules.next_values.values())
