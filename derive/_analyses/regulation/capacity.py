"""The carrying capacity, and how strongly a population is drawn back to it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.products import quotient
from derive._algebra.rational import cancel
from derive._algebra.tidy import tidy
from derive._analyses.logistic import fitted
from derive._analyses.regulation.growth import Growth
from derive._derivation import Section
from derive._errors import NotApplicable
from derive._model import Model
from derive._numerics.evaluate import evaluate, precise, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._syntax.size import size
from derive._theory.growth_forms import GrowthForm, growth_form

_CLOSE = 1e-15
_R, _K = sp.Dummy("r", real=True), sp.Dummy("K", positive=True)


@dataclass(frozen=True, eq=False)
class Capacity:
    K: sp.Expr
    strength: sp.Expr
    condition: Boolean  # under which K is a positive equilibrium
    _sections: tuple[Section, ...]  # that lead to it
    named: tuple[sp.Expr, sp.Expr] | None = None  # K and the strength in the symbols of those sections
    implicit: tuple[sp.Expr, ...] = ()  # vanishes at K, if that has no formula


def capacity(model: Model, growth: Growth, at: Any) -> Capacity:
    """From the logistic form if there is one, and otherwise from the list of equilibria."""
    system, x = growth.system, growth.size
    if growth.rhs.has(model._time):
        raise NotApplicable(f"The growth of {x} depends on time, so it has no carrying capacity.")
    if cancel((growth.rhs / x).diff(x)) == 0:
        raise NotApplicable(
            f"The growth of {x} per head does not depend on density, so nothing regulates it."
        )
    if at is None and growth.chance is None and (fit := fitted(model)):
        named = (fit._named.K, _strength(fit._named, x))
        return Capacity(fit.K, _strength(fit._form, x), fit.condition, fit._sections, named)
    if at is None and growth.chance and (form := growth_form(growth.rhs, x, system.facts, is_map=True)):
        return Capacity(form.K, _strength(form, x), form.condition, system._sections)
    return _at_equilibrium(growth, at)


def _strength(form: GrowthForm, x: sp.Symbol) -> sp.Expr:
    general = replace(form, r=_R, K=_K)
    slope = general.rhs(x).diff(x).xreplace({x: _K})
    return _in_one_piece(tidy(int(form.measure != "rate") - slope).xreplace({_R: form.r, _K: form.K}))


def _in_one_piece(strength: sp.Expr) -> sp.Expr:
    """One fraction in place of a bracket that holds a fraction of sums."""
    short = tidy(strength)
    brackets = (term for factor in short.args if short.is_Mul and factor.is_Add for term in factor.args)
    return quotient(short) if any(sp.denom(term).has(sp.Add) for term in brackets) else short


def _at_equilibrium(growth: Growth, at: Any) -> Capacity:
    from derive._analyses.equilibria import operating_point

    system, x = growth.system, growth.size
    rest = operating_point(system, at)
    K = rest.point[x]
    if rest.facts.positive(K) is sp.false:
        remedy = "Choose another with --at." if at is not None else ""
        raise NotApplicable(f"The equilibrium of {x} is not positive, so it is no carrying capacity.", remedy)
    strength = tidy(int(system.is_map) - rest.jacobian[0, 0])
    per_head = tidy((-x * (growth.rhs / x).diff(x)).subs(x, K))
    condition = system.facts.all_of([rest.feasible, system.facts.given(rest.feasible).positive(K)])
    return Capacity(
        K,
        _in_one_piece(min(strength, per_head, key=size)),
        condition,
        rest._sections,
        implicit=rest.equations,
    )


def restores(growth: Growth, found: Capacity) -> bool | None:
    """Whether K is at rest, and a central difference of the change there gives the strength."""
    x, verdict = growth.size, None
    change = growth.rhs - x if growth.system.is_map else growth.rhs
    formulas = replace_undefined_functions(sp.Tuple(change, found.K, found.strength))
    where = [*growth.system.facts.conditions, found.condition, *(sp.Eq(gap, 0) for gap in found.implicit)]
    for point in sample_points(formulas.free_symbols - {x}, where, count=4):
        try:
            K, strength = (evaluate(formula, point) for formula in formulas[1:])
            above, at_rest, below = (
                evaluate(formulas[0], point | {x: K + k * K / 10**15}) for k in (1, 0, -1)
            )
            slope = (above - below) / (2 * K) * 10**15
        except ArithmeticError:
            continue
        if precise.isfinite(slope):
            if max(abs(slope + strength), abs(at_rest / K)) > _CLOSE * (1 + abs(strength)):
                return False
            verdict = True
    return verdict
