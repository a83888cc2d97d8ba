"""The growth of one population, whether the model is a flow, a map or a random chain."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from derive._algebra.logs import exponential, logarithm
from derive._algebra.rational import cancel, coefficient_list, factor
from derive._algebra.tidy import tidy
from derive._analyses.population import Population, population
from derive._analyses.system import told
from derive._errors import NotApplicable, TooLarge, listing
from derive._model import Delayed, Model, Shifted, Table, changed
from derive._syntax.size import size

_LONGEST = 300  # names and numbers
_CONTINUOUS = ("Normal", "LogNormal", "Gamma", "Beta", "Uniform")


@dataclass(frozen=True)
class Chance:
    """What a random chain adds to its mean step."""

    environmental: sp.Expr
    demographic: sp.Expr
    log_drift: sp.Expr | None = None  # if it is known exactly; the two variances are then on the log scale


@dataclass(frozen=True, eq=False)
class Growth(Population):
    """The equilibrium of its equation is the carrying capacity."""

    rate: sp.Expr  # per head; in generations, the logarithm of the multiplier
    multiplier: sp.Expr | None = None
    chance: Chance | None = None


def growth_of(model: Model) -> Growth:
    if model.kind == "chain":
        return _of_chain(model)
    one = population(model)
    x, rule = one.size, one.rhs
    if rule.has(Delayed, Shifted):
        raise NotApplicable(
            f"The growth of {x} depends on past densities, so it has no single return time.",
            "`equilibria` gives the characteristic equation.",
        )
    if size(rule) > _LONGEST:
        raise TooLarge(f"The equation of {x} is too long to give a short growth rate.")
    per_head = _per_head(rule, x)
    if one.system.is_map:
        return Growth(one.system, one.meaning, _logarithm(per_head, x), per_head)
    return Growth(one.system, one.meaning, per_head)


def _per_head(total: sp.Expr, x: sp.Symbol, power: int = 1) -> sp.Expr:
    return tidy(sp.Add(*(term / x**power for term in sp.Add.make_args(total))), [x])


def _logarithm(multiplier: sp.Expr, x: sp.Symbol) -> sp.Expr:
    return min(sp.log(multiplier), tidy(logarithm(multiplier), [x]), key=lambda f: size(f) + f.count(sp.exp))


def _of_chain(model: Model) -> Growth:
    from derive._analyses.chain import expected, step_moments
    from derive._analyses.chain.step import rules

    state = rules(model).state
    if len(state) != 1:
        raise NotApplicable(f"One variable is needed, and the chain has {listing(state)}.")
    (x,), step = state, step_moments(model)
    if sp.Tuple(step.mean[x], step.variance[x]).has(Shifted):
        raise NotApplicable(f"The growth of {x} depends on past densities, so it has no single return time.")
    multiplier, ahead = _per_head(step.mean[x], x), sp.log(Shifted(x, 1))
    mean = expected(model, ahead) if x.is_nonnegative else None
    square = None if mean is None else expected(model, ahead**2)
    if mean is not None and square is not None and not sp.Tuple(mean, square).has(sp.I, sp.zoo, sp.nan):
        drift = tidy(mean - sp.log(x), [x])
        rule, chance = x * exponential(drift), Chance(tidy(cancel(square - mean**2), [x]), sp.S.Zero, drift)
    else:
        rule, chance = step.mean[x], _variances(model, x, step.environmental[x], step.demographic[x])
    as_map = changed(model, species=(x,), draws=(), random=Table(), updates=Table({x: rule}), totals=())
    system = told(as_map, as_map.updates, Table(), step.shown, step._sections)
    return Growth(system, x, _logarithm(multiplier, x), multiplier, chance)


def _variances(model: Model, x: sp.Symbol, between: sp.Expr, within: sp.Expr) -> Chance:
    """A continuous law has no individuals to go by, so its variance in x² counts as environmental."""
    parabola = coefficient_list(within, x) or []
    if len(parabola) == 3 and all(draw.law.name in _CONTINUOUS for draw in model.draws):
        between, within = between + parabola[2] * x**2, factor(within - parabola[2] * x**2)
    return Chance(_per_head(between, x, 2), _per_head(within, x))
