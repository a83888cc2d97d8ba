"""r and K of whatever can be brought to the logistic equation or to one of its relatives."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._derivation import Result
from derive._model import Model, Table, cached
from derive._sections.logistic import explain_logistic
from derive._theory.growth_forms import GrowthForm
from derive._theory.logistic import logistic_fit
from derive._theory.population import reproduces_itself


@dataclass(frozen=True)
class Effect:
    """What r and K do as one parameter grows: `rises`, `falls`, `constant`, or `depends` on the values."""

    r: str
    K: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Logistic(Result, command="logistic"):
    """The `measure` of the growth of `variable` has this `form`, wherever `condition` holds."""

    form: str
    variable: sp.Expr
    r: sp.Expr
    K: sp.Expr
    theta: sp.Expr | None
    threshold: sp.Expr | None
    measure: str
    condition: Boolean
    effects: Table[Effect]
    _named: GrowthForm  # with the symbols that stand for the constants, which label the figure


def is_relevant(model: Model) -> bool:
    """Return whether a report should try this: not for a pool that is fed from outside, or only decays."""
    return reproduces_itself(model)


@cached
def logistic(model: Model) -> Logistic:
    """Return the form of the model's one population, its constants, and how each parameter moves them."""
    fit = logistic_fit(model)
    derivation = explain_logistic(fit)
    form = fit.form
    effects = {p: Effect(of_r.direction, of_K.direction) for p, (of_r, of_K) in fit.trends.items()}
    return Logistic(
        _subject=fit.model,
        _sections=derivation._sections,
        form=form.name,
        variable=fit.population.meaning,
        r=form.r,
        K=form.K,
        theta=form.theta,
        threshold=form.threshold,
        measure=form.measure,
        condition=form.condition,
        effects=Table(effects),
        _named=derivation.named,
    )
