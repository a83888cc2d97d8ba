"""The logistic form of a model's population, and how each parameter moves its r and K."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._errors import NotApplicable, TooLarge
from derive._model import Model, Table, cached
from derive._theory.growth_forms import GrowthForm, require_growth_form
from derive._theory.population import Population, population
from derive._theory.sensitivity import Direction, direction


@dataclass(frozen=True)
class Trend:
    """What a constant does as one parameter grows."""

    direction: Direction
    rises_if: Boolean | None = None  # only where the direction is `depends`


@dataclass(frozen=True, eq=False)
class LogisticFit:
    """A population whose equation is the logistic one or a relative. `explain_logistic` tells of it."""

    population: Population  # its `meaning` is what is logistic, in terms of the model's species
    form: GrowthForm  # with r, K and the condition in the model's parameters
    facts: Facts  # the system's, and the form's condition
    trends: Table[tuple[Trend, Trend]]  # of r and of K, for each parameter that is in either

    @property
    def model(self) -> Model:
        return self.population.model


@cached
def logistic_fit(model: Model) -> LogisticFit:
    """Return the form of the model's one population. Raise NotApplicable, with the reason, if it has none."""
    try:
        only = population(model)
    except NotApplicable as reason:
        raise NotApplicable(f"The model cannot be brought to logistic form. {reason}") from None
    system = only.system
    form = require_growth_form(only.rhs, only.size, system.facts, system.is_map)
    facts = system.facts.given(form.condition)
    trends = {}
    for parameter in system.model.parameters:
        if form.r.has(parameter) or form.K.has(parameter):
            trends[parameter] = (_trend(form.r, parameter, facts), _trend(form.K, parameter, facts))
    return LogisticFit(only, form, facts, Table(trends))


def logistic_fit_or_none(model: Model) -> LogisticFit | None:
    """Return `logistic_fit`, or None if none is found, for an analysis that can do without."""
    try:
        return logistic_fit(model)
    except (NotApplicable, TooLarge):
        return None


def _trend(constant: sp.Expr, parameter: sp.Symbol, facts: Facts) -> Trend:
    proved = direction(constant, parameter, facts)
    if proved != "depends":
        return Trend(proved)
    rises_if = facts.positive(constant.diff(parameter))
    # A derivative of one sign says nothing of a constant that jumps.
    return Trend(proved) if rises_if in (sp.true, sp.false) else Trend(proved, rises_if)
