"""The carrying capacity, and how strongly a population is drawn back to it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import cancel
from derive._algebra.simplify import simplify_quotient
from derive._algebra.tidy import tidy
from derive._analyses.regulation.compute.growth import PopulationGrowth
from derive._errors import NotApplicable
from derive._limits import Effort
from derive._model import Model
from derive._numerics.evaluate import Evaluation, float_value, holds
from derive._numerics.sampling import Sample
from derive._numerics.verify import agree
from derive._syntax.size import size
from derive._theory.choice import At
from derive._theory.growth_forms import GrowthForm, growth_form
from derive._theory.linearization import DecimalLinearization, value_or_zero
from derive._theory.logistic import LogisticFit, logistic_fit_or_none
from derive._theory.operating_point import OperatingPoint, operating_point
from derive._theory.system import System
from derive._theory.values import values_for

_R, _K = sp.Dummy("r", real=True), sp.Dummy("K", positive=True)


@dataclass(frozen=True, eq=False)
class Capacity:
    """An equilibrium K, at which a small deviation shrinks at the rate `strength`."""

    K: sp.Expr
    strength: sp.Expr
    condition: Boolean  # under which K is a positive equilibrium
    stable: Boolean  # given that condition
    return_time: sp.Expr | None  # None if K is never stable
    fit: LogisticFit | None = None  # if K is taken from the model's logistic form
    point: OperatingPoint | None = None  # if it is taken from the list of equilibria

    @property
    def symbolic(self) -> bool:
        """False if K and the strength are numbers, which hold at the default values only."""
        return self.point is None or self.point.symbolic

    @property
    def implicit(self) -> tuple[sp.Expr, ...]:
        """What vanishes at K, if that has no formula."""
        return self.point.equations if self.point else ()

    @property
    def condition_for_results(self) -> Boolean:
        """That K is positive, and stable if it can be."""
        return self.condition if self.stable is sp.false else sp.And(self.condition, self.stable)


@dataclass(frozen=True)
class NumericalCapacity:
    """The carrying capacity and the return to it, at the default values."""

    K: float
    strength: float
    return_time: float | None  # None if K is not stable there


@dataclass(frozen=True)
class NamedCapacity:
    """K, the strength and the return time in the symbols of the section on the logistic form."""

    K: sp.Expr
    strength: sp.Expr
    return_time: sp.Expr


def carrying_capacity(model: Model, growth: PopulationGrowth, at: At | None) -> Capacity:
    """Return K from the logistic form, or else the equilibrium `at`. Raise NotApplicable if there is none."""
    system, x, rhs = growth.system, growth.size, growth.population.rhs
    if rhs.has(model._time):
        raise NotApplicable(f"The growth of {x} depends on time, so it has no carrying capacity.")
    slope = (rhs / x).diff(x)
    if cancel(slope) == 0 if size(slope) <= Effort.MATCH else agree(slope, sp.S.Zero):
        raise NotApplicable(
            f"The growth of {x} per head does not depend on density, so nothing regulates it."
        )
    if at is not None or size(rhs) > Effort.EXPAND:
        return _at_equilibrium(growth, at)
    if growth.step:
        fit, form = None, growth_form(rhs, x, system.facts, is_map=True)
    else:
        fit = logistic_fit_or_none(model)
        form = fit.form if fit else None
    if form is None:
        return _at_equilibrium(growth, None)
    return replace(_with_stability(system, form.K, _strength(form, x), form.condition), fit=fit)


def in_names(named: GrowthForm, x: sp.Symbol) -> NamedCapacity:
    """Return the results for a form whose constants are symbols."""
    strength = _strength(named, x)
    return NamedCapacity(named.K, strength, simplify_quotient(1 / strength))


def _strength(form: GrowthForm, x: sp.Symbol) -> sp.Expr:
    """Return -f'(K) for a flow and 1 - f'(K) for a map, simplified before r and K are written out."""
    derivative = replace(form, r=_R, K=_K).rhs(x).diff(x).xreplace({x: _K})
    strength = -derivative if form.measure == "rate" else 1 - derivative
    return _without_inner_fractions(tidy(strength).xreplace({_R: form.r, _K: form.K}))


def _without_inner_fractions(formula: sp.Expr) -> sp.Expr:
    """Return a short form, as one fraction if a bracket in it would hold a fraction of sums."""
    short = tidy(formula)
    if not short.is_Mul:
        return short
    terms_in_brackets = [term for factor in short.args if factor.is_Add for term in factor.args]
    return (
        simplify_quotient(short) if any(sp.denom(term).has(sp.Add) for term in terms_in_brackets) else short
    )


def _at_equilibrium(growth: PopulationGrowth, at: At | None) -> Capacity:
    system, x = growth.system, growth.size
    point = operating_point(system, at)
    K = point.point[x]
    if point.facts.positive(K) is sp.false:
        remedy = "Choose another with --at." if at is not None else ""
        raise NotApplicable(f"The equilibrium of {x} is not positive, so it is no carrying capacity.", remedy)
    if not point.symbolic:
        return _in_numbers(point, K)
    # At an equilibrium the two are equal, and either may be the shorter.
    eigenvalue = point.jacobian[0, 0]
    from_jacobian = tidy(1 - eigenvalue if system.is_map else -eigenvalue)
    from_growth_per_head = tidy((-x * (growth.population.rhs / x).diff(x)).subs(x, K))
    strength = _without_inner_fractions(min(from_jacobian, from_growth_per_head, key=size))
    if point.unknowns and point.vanishes(strength):
        strength = sp.S.Zero
    condition = system.facts.all_of([point.feasible, system.facts.given(point.feasible).positive(K)])
    return replace(_with_stability(system, K, strength, condition), point=point)


def _in_numbers(point: OperatingPoint, K: sp.Expr) -> Capacity:
    is_map = point.system.is_map
    eigenvalue = DecimalLinearization(point).jacobians[sp.S.Zero][0, 0]
    strength = sp.Float(1 - eigenvalue if is_map else -eigenvalue, 15)
    stable = sp.And(strength > 0, strength < 2 if is_map else sp.true)
    return Capacity(K, strength, sp.true, stable, 1 / strength if stable else None, point=point)


def default_sample(capacity: Capacity, system: System) -> Sample | None:
    """Return the default values, with that of K if it has no formula; None unless K is positive at them."""
    values = capacity.point.values if capacity.point else values_for(system.model, system.equations.values())
    return dict(values) if values is not None and holds(capacity.condition, values) else None


def at_default_values(capacity: Capacity, system: System) -> NumericalCapacity | None:
    """Return the capacity in numbers; None if it has none at the default values."""
    values = default_sample(capacity, system)
    if values is None:
        return None
    K, strength = float_value(capacity.K, values), float_value(capacity.strength, values)
    if K is None or strength is None:
        return None
    strength = float(value_or_zero(capacity.strength, Evaluation(values)))
    return NumericalCapacity(
        K, strength, 1 / strength if strength and holds(capacity.stable, values) else None
    )


def _with_stability(system: System, K: sp.Expr, strength: sp.Expr, condition: Boolean) -> Capacity:
    facts = system.facts.given(condition)
    stable = facts.positive(strength)
    if system.is_map:  # a deviation is multiplied by 1 - strength, which must also exceed -1
        stable = sp.And(stable, facts.positive(2 - strength))
    return_time = None if stable is sp.false else simplify_quotient(1 / strength)
    return Capacity(K, strength, condition, stable, return_time)
