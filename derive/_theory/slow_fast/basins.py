"""Which states of a fast system tend to a branch, and which variables never leave their start."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.linear import jacobian
from derive._algebra.rational import factors, is_finite, is_zero, solve_linear_in
from derive._algebra.roots import positive_without_root
from derive._errors import TooLarge
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.history import constant_history
from derive._theory.slow_fast.expansion import SlowFastSystem
from derive._theory.slow_fast.graph import DependentEquations, solution_graphs
from derive._theory.slow_fast.manifold import SlowManifold

State = Mapping[sp.Symbol, sp.Expr]


def basin(manifold: SlowManifold) -> Boolean | None:
    """Return the condition on a state under which it tends to the manifold, where that attracts.

    It is known if each fast variable obeys an equation of its own, or else follows linearly from those that
    do. Otherwise it is None.
    """
    moving, fast_rhs = manifold.slow_fast.moving, manifold.slow_fast.fast_rhs
    if not manifold.is_standard or manifold.graph.implicit or set(manifold.fast) != set(moving):
        return None
    leading = [y for y in moving if fast_rhs[y].free_symbols.intersection(moving) == {y}]
    following = [y for y in moving if y not in leading]
    if following and jacobian([fast_rhs[y] for y in following], following).has(*following):
        return None
    facts = manifold.state_space.given(manifold.region)
    try:
        conditions = [_on_phase_line(manifold, y, facts) for y in leading if fast_rhs[y].diff(y).has(y)]
    except (TooLarge, DependentEquations):
        return None
    return None if None in conditions else facts.all_of(conditions)


def _on_phase_line(manifold: SlowManifold, y: sp.Symbol, facts: Facts) -> Boolean | None:
    """Return that no other zero of the rate of y, and no pole, lies between y and the manifold."""
    rhs, target = manifold.slow_fast.fast_rhs[y], manifold.restrict(y)
    if size(rhs) > Effort.REWRITE:
        return None
    conditions = []
    for graph in solution_graphs([rhs], [y]):
        if graph.implicit:
            return None
        other = SlowManifold(manifold.slow_fast, graph, is_alone=False)
        if is_zero(graph.explicit[y] - target) or other.feasible is sp.false:
            continue
        is_real = facts.simplify(other.is_real)
        if is_real is not sp.false:
            beside = _is_beyond(graph.explicit[y], y, target, facts.given(is_real))
            conditions.append(sp.Or(sp.to_nnf(~is_real), beside))
    for base, power in factors(rhs)[1]:
        if power < 0 and base.has(y) and 0 in facts.signs(base):
            pole = solve_linear_in(base, y)
            if pole is None:
                return None
            conditions.append(_is_beyond(pole, y, target, facts))
    return sp.And(*conditions)


def _is_beyond(barrier: sp.Expr, y: sp.Symbol, target: sp.Expr, facts: Facts) -> Boolean:
    """Return that y and the target lie on one side of the barrier."""
    sides = facts.signs(barrier - target) - {0}
    if len(sides) == 1:
        return positive_without_root(min(sides) * (barrier - y), facts)
    return facts.positive((barrier - y) * (barrier - target))


def unchanging(slow_fast: SlowFastSystem, start: State, among: Collection[sp.Symbol]) -> State:
    """Return the most of these variables that keep their start for ever, whatever the others do.

    All their terms vanish then, the slow ones too, as those of an absent species do that nothing brings in.
    """
    fixed = {x: start[x] for x in among}
    while True:
        staying = {x: value for x, value in fixed.items() if _vanishes(slow_fast.scaled[x], fixed)}
        if len(staying) == len(fixed):
            return fixed
        fixed = staying


def _vanishes(rhs: sp.Expr, values: State) -> bool:
    rate = constant_history(rhs).xreplace(values)
    return is_finite(rate) and is_zero(rate)
