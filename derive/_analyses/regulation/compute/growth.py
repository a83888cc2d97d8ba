"""The growth of one population, whether the model is a flow, a map or a random chain."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from derive._algebra.logs import exponential, logarithm
from derive._algebra.rational import cancel, coefficient_list, factor, is_defined
from derive._algebra.tidy import tidy
from derive._errors import NotApplicable, listing
from derive._limits import Effort
from derive._model import Delayed, Model, Shifted, Table, changed
from derive._syntax.size import size
from derive._theory.chain import StepMoments, chain_rules, expected, step_moments
from derive._theory.population import Population, population
from derive._theory.system import System

_CONTINUOUS_LAWS = ("Normal", "LogNormal", "Gamma", "Beta", "Uniform")


@dataclass(frozen=True)
class RandomStep:
    """What the draws of a chain add to its mean step: N[t+1]/N has the variance σe² + σd²/N."""

    moments: StepMoments
    environmental: sp.Expr
    demographic: sp.Expr
    log_drift: sp.Expr | None = None  # if it is known exactly; the two variances are then those of log N


@dataclass(frozen=True, eq=False)
class PopulationGrowth:
    """A population, whose equation has the carrying capacity as an equilibrium, and its growth per head."""

    model: Model  # with any totals that had to be named; of a chain, with its draws
    population: Population  # of a chain, the map of its mean, or of its geometric mean if that is known
    rate: sp.Expr  # per head; in generations, the logarithm of the multiplier
    multiplier: sp.Expr | None = None  # in generations only
    step: RandomStep | None = None  # of a chain only

    @property
    def size(self) -> sp.Symbol:
        return self.population.size

    @property
    def system(self) -> System:
        return self.population.system

    @property
    def exact_log_drift(self) -> sp.Expr | None:
        """The mean change of log N in one step of a chain, if that has a closed form."""
        return self.step.log_drift if self.step else None


def population_growth(model: Model) -> PopulationGrowth:
    """Return the growth of the model's one population. Raise NotApplicable if it has several, or a delay."""
    if model.kind == "chain":
        return _of_chain(model)
    only = population(model)
    x, rhs = only.size, only.rhs
    if rhs.has(Delayed, Shifted):
        raise _depends_on_past(x, "`equilibria` gives the characteristic equation.")
    per_head = _divided(rhs, x, 1)
    if only.system.is_map:
        return PopulationGrowth(only.model, only, _short_logarithm(per_head, x), per_head)
    return PopulationGrowth(only.model, only, per_head)


def _depends_on_past(x: sp.Symbol, remedy: str = "") -> NotApplicable:
    return NotApplicable(
        f"The growth of {x} depends on past densities, so it has no single return time.", remedy
    )


def _divided(formula: sp.Expr, x: sp.Symbol, power: int) -> sp.Expr:
    """Return a short form of the formula over a power of x, which is taken out of each term."""
    termwise = sp.Add(*(term / x**power for term in sp.Add.make_args(formula)))
    return tidy(termwise, [x]) if size(formula) <= Effort.EXPAND else termwise


def _short_logarithm(multiplier: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Return the logarithm as it stands or taken apart, whichever is shorter with each `exp` counted."""
    if size(multiplier) > Effort.EXPAND:
        return sp.log(multiplier)
    forms = sp.log(multiplier), tidy(logarithm(multiplier), [x])
    return min(forms, key=lambda form: size(form) + form.count(sp.exp))


def _of_chain(model: Model) -> PopulationGrowth:
    state = chain_rules(model).state
    if len(state) != 1:
        raise NotApplicable(f"One variable is needed, and the chain has {listing(state)}.")
    (x,) = state
    moments = step_moments(model)
    if sp.Tuple(moments.mean[x], moments.variance[x]).has(Shifted):
        raise _depends_on_past(x)
    step = _on_log_scale(moments, x) or _split_variance(moments, x)
    next_value = moments.mean[x] if step.log_drift is None else x * exponential(step.log_drift)

    as_map = changed(model, species=(x,), draws=(), random=Table(), updates=Table({x: next_value}), totals=())
    parameters = set(model.parameters)
    assumptions = tuple(fact for fact in moments.facts.conditions if fact.free_symbols <= parameters)
    system = System(as_map, as_map.updates, assumptions=assumptions, origin=moments)
    multiplier = _divided(moments.mean[x], x, 1)
    return PopulationGrowth(model, Population(system, x), _short_logarithm(multiplier, x), multiplier, step)


def _on_log_scale(moments: StepMoments, x: sp.Symbol) -> RandomStep | None:
    """Return the exact moments of the change in log x, if they have a real and finite closed form."""
    if not x.is_nonnegative:
        return None
    next_logarithm = sp.log(Shifted(x, 1))
    mean = expected(moments.model, next_logarithm)
    if mean is None:
        return None
    mean_square = expected(moments.model, next_logarithm**2)
    if mean_square is None:
        return None
    both = sp.Tuple(mean, mean_square)
    if both.has(sp.I) or not is_defined(both):
        return None
    variance = tidy(cancel(mean_square - mean**2), [x])
    return RandomStep(moments, variance, sp.S.Zero, log_drift=tidy(mean - sp.log(x), [x]))


def _split_variance(moments: StepMoments, x: sp.Symbol) -> RandomStep:
    """Return the variance of a step as σe² x² + σd² x.

    A continuous law has no individuals to go by, so its term in x² counts as environmental.
    """
    environmental, demographic = moments.environmental[x], moments.demographic[x]
    rising = coefficient_list(demographic, x) or []
    if len(rising) == 3 and all(draw.law.name in _CONTINUOUS_LAWS for draw in moments.model.draws):
        quadratic_term = rising[2] * x**2
        environmental += quadratic_term
        demographic = factor(demographic - quadratic_term)
    return RandomStep(moments, _divided(environmental, x, 2), _divided(demographic, x, 1))
