"""A closed form as papers write it: one coordinate in the parameters, and the others from it."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import permutations

import sympy as sp

from derive._algebra.chains.rows import linear_solutions_as_written, symbols_of
from derive._algebra.rational import factor, is_finite, term_count
from derive._algebra.signs import POSITIVE, evident
from derive._algebra.simplify import simplify
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.states import SteadyState


def in_turn(
    dynamics: Dynamics, state: SteadyState, formulas: Mapping[sp.Symbol, sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    """Return the shortest order found in which each coordinate is its formula, or follows from earlier ones.

    `formulas` has those that are neither zero nor unknown. What follows is read off a steady-state equation,
    or is in proportion to another coordinate.
    """
    if state.is_continuum:
        return dict(formulas)
    present = {x: sp.Dummy(x.name, positive=True) for x in state.point if x.is_nonnegative}
    on_face = present | dict.fromkeys(state.absent, sp.S.Zero)
    sums = [total.sum - total.value for total in dynamics.totals]
    changes = list(dynamics.changes.values())
    overall = simplify(sp.Add(*changes), list(dynamics.changes), effort="quick")
    short = [equation for equation in (*changes, overall, *sums) if size(equation) <= Effort.SEARCH]
    equations = list(filter(is_finite, (equation.xreplace(on_face) for equation in short)))
    back = {positive: x for x, positive in present.items()}
    readings = {
        x: [own.xreplace(back) for own in linear_solutions_as_written(equations, present.get(x, x))]
        for x in formulas
    }
    factored = {
        x: factor(state.point[x]) for x in formulas if term_count(state.point[x]) <= Effort.MANY_TERMS
    }
    for x, y in permutations(factored, 2):
        proportion = factored[x] / factored[y]
        if evident(proportion) == POSITIVE and size(proportion) <= Effort.SHORT:
            readings[x].append(proportion * y)
    orders = [_starting_with(x, formulas, readings) for x in list(formulas)[: Effort.DEGREE]]
    best = min(orders, key=lambda order: sum(map(_cost, order.values())))
    return {
        x: value if value is formulas[x] else simplify(value, list(state.point)) for x, value in best.items()
    }


def _starting_with(
    first: sp.Symbol, formulas: Mapping[sp.Symbol, sp.Expr], readings: Mapping[sp.Symbol, list[sp.Expr]]
) -> dict[sp.Symbol, sp.Expr]:
    order = {first: formulas[first]}
    while later := [x for x in formulas if x not in order]:
        choices = [(x, own) for x in later for own in readings[x] if symbols_of(own).isdisjoint(later)]
        x, value = min([*choices, *((x, formulas[x]) for x in later)], key=lambda pair: _cost(pair[1]))
        order[x] = value
    return order


def _cost(formula: sp.Expr) -> int:
    """Return the length, and more if the formula does not show that it is positive."""
    return size(formula) + (Effort.PLAIN if -1 in evident(formula) else 0)
