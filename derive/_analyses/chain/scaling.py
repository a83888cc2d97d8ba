"""The scaling under which a chain becomes a diffusion: large numbers and weak forces."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, islice

import sympy as sp

from derive._algebra import distributions
from derive._algebra.products import factored
from derive._algebra.rational import coefficients
from derive._algebra.taylor import leading_term
from derive._analyses.chain.step import expected, rules, step_moments
from derive._analyses.chain.weak import neutral_values
from derive._model import STEP, Model, Shifted, Table, eliminations, fresh, symbols_in
from derive._numerics.evaluate import float_value, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._syntax.size import size as length

_MOST_TRIES = 6
_TOSSES = ("Bernoulli", "Binomial", "Multinomial", "Poisson")
SMALL = sp.Dummy("epsilon", positive=True)


@dataclass(frozen=True)
class Scaling:
    size: sp.Expr
    series: dict[sp.Symbol, sp.Expr]  # in SMALL, the inverse of the size
    order: sp.Expr  # one unit of time is size^order generations
    drift: dict[sp.Symbol, sp.Expr]
    covariance: dict[tuple[sp.Symbol, sp.Symbol], sp.Expr]


def _free_state(model: Model) -> tuple[list[sp.Symbol], dict[sp.Symbol, sp.Expr]]:
    given = rules(model)
    solved = eliminations(given.totals)
    return [x for x in given.state if x not in solved], solved


def _rescale(model: Model, formula: sp.Expr, size: sp.Expr, given: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Counts as multiples of the size, which is 1/SMALL, and parameters as their series."""
    variables, solved = _free_state(model)
    multiple, name = size.as_coeff_Mul()
    changes = {x: x / SMALL for x in variables} | {name: 1 / (multiple * SMALL)}
    return formula.xreplace(solved).xreplace(changes | {p: s.xreplace(changes) for p, s in given.items()})


def scalings(model: Model) -> Iterator[Scaling]:
    """The size is the fixed number of a draw, or another parameter, or else no part of the model."""
    given = rules(model)
    counts = [n for own in given.inner for n in distributions.arguments_as(own.law, "count")]
    sizes = [n for n in counts if n.as_coeff_Mul()[1] in model.parameters]
    others = [
        *(p for p in model.parameters[:_MOST_TRIES] if p not in model.random),
        fresh(model, "N", "Omega"),
    ]
    for size in dict.fromkeys(sizes or others):
        written = {p: formula.xreplace({STEP: SMALL}) for p, formula in model.scales.items()}
        for found in [written] if written else islice(_weak_series(model, size), _MOST_TRIES):
            if (scaling := _limit(model, size, found)) is not None:
                yield scaling


def _weak_series(model: Model, size: sp.Expr) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Series that bring the mean change and the environmental variance down to the demographic variance."""
    step, (variables, _) = step_moments(model), _free_state(model)

    def leading(table: Table[sp.Expr], power: int) -> list[tuple[sp.Expr, sp.Expr] | None]:
        return [leading_term(_rescale(model, table[x], size, {}) * SMALL**power, SMALL) for x in variables]

    noise, forces = (
        leading(step.demographic, 2),
        [*leading(step.mean_change, 1), *leading(step.environmental, 2)],
    )
    if None in (*noise, *forces):
        return
    order = min((term[1] for term in noise if term and term[1] != sp.oo), default=sp.S.One)
    strong = [term for term in forces if term and term[1] < order]
    if not strong:
        yield {}
        return
    power = order - min(n for _, n in strong)
    moments = sp.Tuple(*step.mean_change.values(), *step.variance.values())
    free = [p for p in model.parameters if not size.has(p) and p not in model.random]
    for neutral in neutral_values([c for c, _ in strong], free):
        found: dict[sp.Symbol, sp.Expr] = {}
        for p, value in neutral.items():
            is_deviation = value == 0 and moments.xreplace({p: -p}) == moments
            wish = f"{p.name}{'' if '_' in p.name else '_'}{power}"
            name = fresh(model, wish, domain="positive" if value == 0 and p.is_nonnegative else "real")
            found[p] = value + name * SMALL ** (power / 2 if is_deviation else power)
        yield found


def _limit(model: Model, size: sp.Expr, given: dict[sp.Symbol, sp.Expr]) -> Scaling | None:
    """None unless the noise is of some positive order, and the mean change is of that order too."""
    step, (variables, _) = step_moments(model), _free_state(model)
    pairs = list(combinations_with_replacement(variables, 2))
    formulas = [
        *(step.mean_change[x] * SMALL for x in variables),
        *(step.covariance[x][y] * SMALL**2 for x, y in pairs),
    ]
    terms = [
        term for formula in formulas if (term := leading_term(_rescale(model, formula, size, given), SMALL))
    ]
    if len(terms) < len(formulas) or not variables:
        return None
    order = min(n for _, n in terms[len(variables) :])
    if not 0 < order < sp.oo or any(n < order for _, n in terms):
        return None
    forces = [x for x in symbols_in(*given.values()) if x != SMALL and x not in model.parameters]
    limits = [_by_force(c, forces, variables) if n == order else sp.S.Zero for c, n in terms]
    covariance = dict(zip(pairs, limits[len(variables) :], strict=True))
    covariance |= {(y, x): value for (x, y), value in covariance.items()}
    return Scaling(size, given, order, dict(zip(variables, limits, strict=False)), covariance)


def _by_force(formula: sp.Expr, forces: Sequence[sp.Symbol], variables: Sequence[sp.Symbol]) -> sp.Expr:
    """One term for each scaled parameter, as in s x (1 - x) - u x, unless one product is clearly shorter."""
    whole, groups = factored(formula, variables), coefficients(formula, forces) if forces else None
    if not groups:
        return whole
    apart = sp.Add(
        *(factored(c * sp.Mul(*map(sp.Pow, forces, powers)), variables) for powers, c in groups.items())
    )
    return apart if length(apart) <= length(whole) + 3 else whole


def _at_large_size(
    formulas: Sequence[sp.Expr], model: Model, scaling: Scaling, size: int
) -> Iterator[list[float | None]]:
    """The formulas in counts, times the number of generations in a unit of time, at a few interior points."""
    scaled = [
        replace_undefined_functions(_rescale(model, f, scaling.size, scaling.series)) / SMALL**scaling.order
        for f in formulas
    ]
    variables = list(scaling.drift)
    for point in sample_points(
        sp.Tuple(*scaled).free_symbols - {SMALL} | set(variables), [sp.Add(*variables) < 1], 2
    ):
        yield [float_value(formula, point | {SMALL: sp.Rational(1, size)}) for formula in scaled]


def jumps_stay(model: Model, scaling: Scaling) -> bool:
    """Whether rare large steps keep the fourth moment from vanishing.

    Sums of many independent tosses, whose chances are known in advance, make no such steps.
    """
    given = rules(model)
    drawn = [z for own in given.stages for z in own.variables]
    tossed = all(
        own.law.name in _TOSSES and not sp.Tuple(*own.law.arguments).has(*drawn) for own in given.stages
    )
    if (
        tossed
        and not given.outer
        and all(rule.diff(z).is_number for z in drawn for rule in given.upcoming.values())
    ):
        return False
    fourth = [expected(model, (Shifted(x, 1) - x) ** 4) for x in scaling.drift]
    if None in fourth:
        return True
    rough, fine = (_at_large_size([f * SMALL**4 for f in fourth], model, scaling, n) for n in (10**4, 10**8))
    pairs = [pair for a, b in zip(rough, fine, strict=True) for pair in zip(a, b, strict=True)]
    return any(a is not None and b is not None and b > 0.3 * a > 0 for a, b in pairs)


def is_approached(model: Model, scaling: Scaling) -> bool | None:
    step, unit = step_moments(model), SMALL**scaling.order
    gaps = [
        step.mean_change[x] * SMALL - _in_counts(value, scaling) * unit for x, value in scaling.drift.items()
    ]
    gaps += [
        step.covariance[x][y] * SMALL**2 - _in_counts(v, scaling) * unit
        for (x, y), v in scaling.covariance.items()
    ]
    found = [gap for row in _at_large_size(gaps, model, scaling, 10**12) for gap in row]
    return None if not found or None in found else all(abs(gap or 0) < 1e-4 for gap in found)


def _in_counts(limit: sp.Expr, scaling: Scaling) -> sp.Expr:
    return limit.xreplace({x: x * SMALL for x in scaling.drift})
