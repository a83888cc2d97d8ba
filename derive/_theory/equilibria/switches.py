"""A single differential equation at a corner or a jump of its rate, where the flow on each side decides."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derive._algebra.asymptotics import Asymptote, asymptote
from derive._algebra.facts import Facts
from derive._algebra.rational import is_finite, is_zero, solve_linear_in
from derive._algebra.simplify import simplify
from derive._algebra.substitution import nonsmooth_term, pieces
from derive._limits import Effort
from derive._model import cached
from derive._syntax.size import size
from derive._theory.equilibria.dynamics import Dynamics

_STEP = sp.Dummy("step", positive=True)


class Sides(NamedTuple):
    """The leading terms of the rate, a small step below and above a place."""

    below: Asymptote | None  # None at a density of zero
    above: Asymptote

    def attract(self, facts: Facts) -> Boolean:
        """Return when the flow leads to the place from each side."""
        rises = sp.true if self.below is None else facts.positive(self.below.coefficient)
        return facts.all_of([rises, facts.positive(-self.above.coefficient)])


class Sliding(NamedTuple):
    """A jump at which solutions come to rest under some condition, though the rate is not zero there."""

    place: sp.Expr
    condition: Boolean


def sides_of(dynamics: Dynamics, place: sp.Expr, facts: Facts) -> Sides | None:
    """Return the rate on each side of a value of the one variable; None if that is not found."""
    if not _is_short_scalar_flow(dynamics):
        return None
    (x,), (rate,) = dynamics.variables, dynamics.residuals
    above = _leading_term(rate.xreplace({x: place + _STEP}), facts)
    if place == 0 and x.is_nonnegative:
        return None if above is None else Sides(None, above)
    below = _leading_term(rate.xreplace({x: place - _STEP}), facts)
    return None if below is None or above is None else Sides(below, above)


def _is_short_scalar_flow(dynamics: Dynamics) -> bool:
    if len(dynamics.variables) != 1 or dynamics.is_map or dynamics.has_lags:
        return False
    return size(dynamics.residuals[0]) <= Effort.SEARCH


def _leading_term(rate: sp.Expr, facts: Facts) -> Asymptote | None:
    while (corner := nonsmooth_term(rate, [_STEP])) is not None:
        piece = next((value for value, region in pieces(corner) if _holds_beside(region, facts)), None)
        if piece is None:
            return None
        rate = rate.xreplace({corner: piece})
    term = asymptote(rate, _STEP, facts)
    if term is None or term.logarithms:
        return None
    return term._replace(coefficient=simplify(term.coefficient))


def _holds_beside(region: Boolean, facts: Facts) -> bool:
    """Return whether the condition is proved for all small steps."""
    in_the_limit = {}
    for relation in region.atoms(Relational):
        gap = asymptote(relation.lhs - relation.rhs, _STEP, facts)
        if gap is None:
            return False
        in_the_limit[relation] = relation.func(gap.coefficient, 0)
    return facts.simplify(region.xreplace(in_the_limit)) is sp.true


def switching_surfaces(dynamics: Dynamics) -> list[sp.Expr]:
    """Return the formulas in the variables at whose zeros the rates of a flow may jump."""
    residuals = sp.Tuple(*dynamics.residuals)
    if dynamics.is_map:
        return []
    gaps = {step.args[0] for step in residuals.atoms(sp.sign)}
    gaps |= {relation.lhs - relation.rhs for relation in residuals.atoms(Relational)}
    return sorted((gap for gap in gaps if gap.has(*dynamics.variables)), key=sp.default_sort_key)


@cached
def sliding_states(dynamics: Dynamics) -> list[Sliding] | None:
    """Return each jump from a positive rate to a negative one that is no equilibrium; None if not known."""
    found: list[Sliding] = []
    for surface in switching_surfaces(dynamics):
        if not _is_short_scalar_flow(dynamics):
            return None
        (x,), (rate,) = dynamics.variables, dynamics.residuals
        place = solve_linear_in(surface, x)
        sides = None if place is None else sides_of(dynamics, place, dynamics.facts)
        if place is None or sides is None:
            return None
        value = rate.xreplace({x: place})
        if sides.below is None or (is_finite(value) and is_zero(value)):
            continue
        is_feasible = dynamics.facts.positive(place) if x.is_nonnegative else sp.true
        condition = dynamics.facts.all_of([is_feasible, sides.attract(dynamics.facts)])
        if condition is not sp.false and Sliding(place, condition) not in found:
            found.append(Sliding(place, condition))
    return found
