"""The initial layer, in which the fast system carries the start to a branch of the slow manifold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import cancel, is_finite, is_zero
from derive._algebra.signs import evident
from derive._algebra.tidy import tidy
from derive._errors import TooLarge
from derive._limits import Effort
from derive._model import default_values, symbols_in
from derive._numerics.evaluate import float_value, holds
from derive._numerics.integration import steady_state
from derive._syntax.size import size
from derive._theory.slow_fast.basins import State, basin, unchanging
from derive._theory.slow_fast.expansion import SlowFastSystem
from derive._theory.slow_fast.floats import FloatState, in_floats
from derive._theory.slow_fast.graph import DependentEquations, solution_graphs
from derive._theory.slow_fast.manifold import SlowManifold, with_edge
from derive._theory.slow_fast.states import attracts_at, on_manifold

Evidence = Literal["proved", "integrated", "assumed", "missed"]
"""How it is known that a start reaches a branch: wherever a condition holds, at the default values, or not
at all. A start that has "missed" is known not to reach it."""

_SAME = 1e-5  # relative distance within which a state at rest lies on a branch
_TRACE = 1e-6  # of the largest variable; what stands for the first arrivals of an absent species


@dataclass(frozen=True, eq=False)
class InitialLayer:
    """The way from a start to one branch. Its formulas are in the model's own parameters."""

    manifold: SlowManifold
    start: State | None  # of every variable; None if there is none
    evidence: Evidence = "proved"
    at_rest: FloatState | None = None  # where integration has ended

    @cached_property
    def is_certain(self) -> bool:
        """Whether there is nothing else at which the fast system could come to rest, or to a pole."""
        manifold, slow_fast = self.manifold, self.manifold.slow_fast
        powers = sp.Tuple(*slow_fast.fast_rhs.values()).atoms(sp.Pow)
        divisors = [
            power.base for power in powers if power.exp.is_negative and power.base.has(*manifold.fast)
        ]
        has_poles = any(0 in evident(divisor) for divisor in divisors)
        return manifold.is_alone and manifold.region is sp.true and not has_poles

    @cached_property
    def basin(self) -> Boolean | None:
        """The states that tend to the branch where it attracts; None if they are not known."""
        return sp.true if self.is_certain else basin(self.manifold)

    @cached_property
    def fixed(self) -> State:
        """The variables that keep their start for ever."""
        slow_fast = self.manifold.slow_fast
        return {} if self.start is None else unchanging(slow_fast, self.start, slow_fast.scaled)

    @cached_property
    def condition(self) -> Boolean:
        """What the start needs to reach the branch. That is enough if the `basin` is known.

        Without a start, each variable in it stands for its initial value.
        """
        if self.is_certain:
            return sp.true
        manifold, slow_fast = self.manifold, self.manifold.slow_fast
        in_basin = sp.true if self.basin is None else self.basin
        if self.start is None:
            return in_basin.xreplace({**slow_fast.constants, slow_fast.model._time: sp.S.Zero})
        if not self._suits_fixed or self._landings == []:
            return sp.false
        # The slow terms bring in a trace of any absent species that is not fixed.
        arriving = {x > 0: sp.true for x in self._absent_at_first}
        conditions = [self._at(in_basin.xreplace(arriving), self.start)]
        if self.exact_end is not None:
            explicit = [with_edge(part) for part in manifold.bounds if not part.has(*manifold.graph.implicit)]
            conditions += [self._at(part, self.exact_end) for part in explicit]
            conditions += [sp.Ge(self.exact_end[x], 0) for x in manifold.dragged if x.is_nonnegative]
        return Facts([*slow_fast.model._conditions, *self._on_parameters]).all_of(conditions)

    @property
    def _on_parameters(self) -> list[Boolean]:
        """What the branch asks of the parameters alone, to be feasible and to attract."""
        manifold, slow_fast = self.manifold, self.manifold.slow_fast
        parts = sp.And.make_args(manifold.region.xreplace(slow_fast.constants))
        return [part for part in parts if not part.has(*slow_fast.scaled, slow_fast.model._time)]

    def _at(self, condition: Boolean, state: State) -> Boolean:
        """Return a condition at a state, at the time 0. It fails if it has no value there."""
        slow_fast = self.manifold.slow_fast
        values = {**state, slow_fast.model._time: sp.S.Zero}
        try:
            return condition.xreplace(slow_fast.constants).xreplace(values)
        except TypeError:  # SymPy refuses to compare what is not real
            return sp.false

    @property
    def _absent_at_first(self) -> list[sp.Symbol]:
        start = self.start or {}
        return [x for x, value in start.items() if value == 0 and x.is_nonnegative and x not in self.fixed]

    @property
    def _suits_fixed(self) -> bool:
        """Whether the branch keeps each fixed variable at its start, and still attracts the others."""
        manifold, fixed = self.manifold, self.fixed
        attracting = manifold.attraction.condition
        if attracting is not None and self._at(attracting, fixed) is sp.false:
            return False
        return self._lies_on_branch(fixed)

    def _lies_on_branch(self, state: State) -> bool:
        manifold = self.manifold
        for y, value in manifold.graph.explicit.items():
            if y in state:
                gap = value.xreplace(manifold.slow_fast.constants).xreplace(state) - state[y]
                if not is_finite(gap) or not is_zero(gap):
                    return False
        return True

    @cached_property
    def _landings(self) -> list[State] | None:
        """The points of the branch that can be feasible and have the start's conserved sums, if known."""
        manifold, start = self.manifold, self.start
        if start is None:
            return None
        if manifold.is_standard or (not manifold.graph.implicit and self._lies_on_branch(start)):
            return [{x: start[x] for x in manifold.slow}]
        return _by_conserved_sums(manifold, start)

    @property
    def exact_end(self) -> State | None:
        """The slow variables after the layer, if they have formulas."""
        return self._landings[0] if self._landings and len(self._landings) == 1 else None

    @cached_property
    def end(self) -> State | None:
        """The `exact_end`, or else numbers that hold at the default values; None if there are neither."""
        if self.start is None or self.evidence == "missed":
            return None
        if self.exact_end is not None:
            return self.exact_end
        at_rest = self.at_rest or self.integrated()
        if at_rest is None:
            return None
        moved = {x: sp.Rational(f"{at_rest[x]:.6g}") for x in self.manifold.dragged}
        return {x: moved.get(x, self.start[x]) for x in self.manifold.slow}

    def integrated(self, trace: float = 0) -> FloatState | None:
        """Return where the fast system comes to rest at the default values; None if that is not found.

        An absent species that the slow terms bring in starts at the share `trace` of the largest variable.
        """
        slow_fast, values = self.manifold.slow_fast, values_for_fast_system(self.manifold.slow_fast)
        numbers = {x: float_value(formula, values) for x, formula in (self.start or {}).items()}
        known = {x: number for x, number in numbers.items() if number is not None}
        if not known.keys() >= set(slow_fast.moving):
            return None
        largest = max(map(abs, known.values())) or 1.0
        state = in_floats(values | known) | dict.fromkeys(self._absent_at_first, trace * largest)
        try:
            end = steady_state(slow_fast.fast_field.at(state), [state[x] for x in slow_fast.moving])
        except ArithmeticError:
            return None
        return state | dict(zip(slow_fast.moving, map(float, end), strict=True))

    def holds_by_default(self) -> bool | None:
        """Return whether the default values meet what the branch and the start need; None if unknown."""
        values = default_values(self.manifold.slow_fast.model)
        return holds(sp.And(self.condition, *self._on_parameters), values)

    def is_near(self, state: FloatState) -> bool:
        """Return whether a state lies on the branch, as far as integration can tell."""
        moving = self.manifold.slow_fast.moving
        point = on_manifold(self.manifold, state)
        if point is None:
            return False
        scale = max(abs(state[x]) for x in moving) or _TRACE
        return all(abs(point[y] - state[y]) <= _SAME * scale for y in moving)


def values_for_fast_system(slow_fast: SlowFastSystem) -> dict[sp.Symbol, sp.Expr]:
    """Return the default values at the time 0, and 1 for a rate that only sets the fast system's pace."""
    model, sides = slow_fast.model, list(slow_fast.fast_rhs.values())
    values = default_values(model) | {model._time: sp.S.Zero}
    for p in symbols_in(*sides):
        if p in model.parameters and p not in values and p.is_positive:
            if any(cancel(rhs / p).has(p) for rhs in sides):
                break
            values[p] = sp.S.One
    return values


def reached_layer(manifolds: Sequence[SlowManifold], start: State | None) -> InitialLayer:
    """Return the layer to the branch that the start reaches, or else to the first that it may reach."""
    layers = [InitialLayer(manifold, start) for manifold in manifolds]
    possible = [layer for layer in layers if layer.condition is not sp.false]
    if not possible:
        return replace(layers[0], evidence="missed")
    likely = [layer for layer in possible if layer.holds_by_default() is not False]
    first = (likely or possible)[0]
    has_one_end = len(layers) == 1 and first.manifold.attraction.method in ("balanced", "compartmental")
    if first.basin is not None or has_one_end:
        return first
    return (_by_integration(likely) if likely else None) or replace(first, evidence="assumed")


def _by_integration(layers: Sequence[InitialLayer]) -> InitialLayer | None:
    """Return the layer whose branch is reached at the default values; None if integration cannot tell."""
    for trace in (0, _TRACE):
        at_rest = layers[0].integrated(trace)
        if at_rest is None:
            return None
        near = [layer for layer in layers if layer.is_near(at_rest)]
        for layer in near:
            if attracts_at(layer.manifold, at_rest):
                return replace(layer, evidence="integrated", at_rest=at_rest)
    # On the edge of a branch nothing attracts at an exponential rate, and the slow terms decide.
    return None if near else replace(layers[0], evidence="missed")


def _by_conserved_sums(manifold: SlowManifold, start: State) -> list[State] | None:
    """Return the points of the manifold at which the fast system's sums are as at the start, if known."""
    constants = manifold.slow_fast.constants
    equations = [manifold.restrict(total) - total.xreplace(start) for total in manifold.conserved_sums]
    if not equations or manifold.graph.implicit or sum(map(size, equations)) > Effort.MATCH:
        return None
    try:
        graphs = solution_graphs(equations, manifold.slow)
    except (TooLarge, DependentEquations):
        return None
    if any(graph.implicit or len(graph.explicit) < len(manifold.slow) for graph in graphs):
        return None
    facts = Facts(manifold.slow_fast.model._conditions)

    def may_be_feasible(x: sp.Symbol, value: sp.Expr) -> bool:
        return not x.is_nonnegative or value == 0 or 1 in facts.signs(value)

    solutions = [graph.explicit for graph in graphs]
    possible = [values for values in solutions if all(map(may_be_feasible, values, values.values()))]
    if not solutions or len(possible) > 1:
        return None
    return [{x: tidy(values[x]).xreplace(constants) for x in manifold.slow} for values in possible]
