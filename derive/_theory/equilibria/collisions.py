"""The bifurcations at which equilibria collide: a real root crosses, or a radicand vanishes.

Each boundary is a factor of a formula. Which equilibria collide on it, and how, is seen in numbers just
beside one of its points.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import factors, is_finite, term_count
from derive._algebra.relations import equality, same_sign
from derive._algebra.signs import is_open
from derive._algebra.simplify import simplify
from derive._algebra.substitution import substitute
from derive._algebra.surds import surd
from derive._limits import Effort
from derive._numerics.boundaries import transversals
from derive._numerics.evaluate import Number, Values, holds, precise
from derive._syntax.size import size
from derive._theory.equilibria.classification import ClassifiedState
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.points import distance, points_on
from derive._theory.equilibria.states import SteadyState

COLLISIONS = ("transcritical", "saddle-node", "pitchfork")
LONE_CROSSINGS = ("zero eigenvalue", "multiplier 1")  # of a real root, with no other equilibrium near

BESIDE = precise.mpf(10) ** -20
"""How far from a boundary its equilibria are looked at. Two that cross are then about as far apart."""

_COLLIDING = 1e-3  # equilibria are closer than this, `BESIDE` a boundary, only if they collide on it
_AS_SQUARE_ROOT = (1e-13, 1e-7)  # how far apart they are there if they part like a square root


@dataclass(frozen=True)
class Bifurcation:
    """Where `condition` and `where` hold, the numbered equilibria meet or change their stability.

    `frequency` is that of the oscillation which sets in: radians in a unit of time, or in a generation.
    A species stands for its value at the equilibrium.
    """

    kind: str
    equilibria: tuple[int, ...]
    condition: Boolean
    where: Boolean = sp.true
    frequency: sp.Expr | None = None


@dataclass(frozen=True)
class _Suspect:
    """A factor whose zero may be a bifurcation of one state."""

    index: int  # of the state
    gap: sp.Expr
    block: tuple[sp.Symbol, ...]  # the variables of the diagonal block whose root crosses, if it has one


def sign_changing_factors(formula: sp.Expr, facts: Facts) -> list[sp.Expr]:
    """Return the factors of the numerator that can change their sign, unless they are too long to give."""
    if not is_finite(formula) or term_count(formula) > Effort.MANY_TERMS:
        return []
    bases = (base for base, power in factors(same_sign(formula))[1] if power > 0)
    return [base for base in bases if is_open(facts.signs(base)) and size(simplify(base)) <= Effort.REWRITE]


def collisions(dynamics: Dynamics, classified: Sequence[ClassifiedState]) -> list[Bifurcation]:
    """Return the bifurcations of real roots at the equilibria that have a closed form."""
    states = [item.state for item in classified]
    search = _Search(dynamics, states)
    bifurcations: list[Bifurcation] = []
    collided: set[tuple[int, ...]] = set()
    for gap, suspects in _suspects_by_gap(dynamics, classified).items():
        waiting = sorted(suspects, key=lambda s: (states[s.index].is_root, -len(states[s.index].absent)))
        while waiting:
            suspect = waiting.pop(0)
            collision = search.collision(suspect)
            if collision is None:
                continue
            waiting = [other for other in waiting if other.index + 1 not in collision.equilibria]
            # With exponentials, one boundary can turn up in two forms.
            if collision.equilibria not in collided or not gap.has(sp.exp, sp.log):
                bifurcations += search.for_each_root(suspect, collision)
            collided.add(collision.equilibria)
    return bifurcations


def _suspects_by_gap(
    dynamics: Dynamics, classified: Sequence[ClassifiedState]
) -> dict[sp.Expr, list[_Suspect]]:
    by_gap: dict[sp.Expr, dict[int, _Suspect]] = {}
    for index, item in enumerate(classified):
        for formula, block in _vanishing_at_collisions(item):
            for gap in sign_changing_factors(substitute(formula, item.state.solved), dynamics.facts):
                by_gap.setdefault(gap, {})[index] = _Suspect(index, gap, block)
    return {gap: list(suspects.values()) for gap, suspects in by_gap.items()}


def _vanishing_at_collisions(item: ClassifiedState) -> list[tuple[sp.Expr, tuple[sp.Symbol, ...]]]:
    """Return formulas that vanish where the state collides, each with the variables of its block."""
    if item.state.unknowns:
        return []
    if item.state.is_root:
        return [(radicand, ()) for radicand in item.state.branch.positive]
    formulas = []
    for factor in item.factors.polynomial:
        if factor.real_criterion is not None:
            formulas.append((factor.real_criterion.value, factor.variables))
    return formulas + [(factor.at_zero, ()) for factor in item.factors.delayed]


@dataclass(frozen=True)
class _Search:
    dynamics: Dynamics
    states: Sequence[SteadyState]

    def collision(self, suspect: _Suspect, side: Boolean = sp.true) -> Bifurcation | None:
        """Return what happens to the state where the gap vanishes and `side` holds; None if nothing does."""
        state, gap = self.states[suspect.index], suspect.gap
        if _runs_off_to_infinity(state, gap):
            return None
        parts = sp.And.make_args(state.feasible)
        where = sp.And(side, *(part for part in parts if not _is_bounded_by(part, gap)))
        partners = self._partners(suspect, where)
        if partners is None or (state.is_root and not partners):
            return None
        numbers = tuple(sorted(index + 1 for index in (suspect.index, *partners)))
        return Bifurcation(self._kind(suspect, partners), numbers, equality(gap), where)

    def for_each_root(self, suspect: _Suspect, collision: Bifurcation) -> list[Bifurcation]:
        """Return the collision, split by which root of a quadratic takes part in it.

        A distance a + b√d vanishes only where a and b differ in sign. Elsewhere the other root may collide.
        """
        side = self._side_of_root(suspect, collision)
        if not isinstance(side, sp.Gt | sp.Lt):
            return [collision]
        split = [replace(collision, where=sp.And(collision.where, side))]
        other = self.collision(suspect, self.dynamics.facts.positive(side.lts - side.gts))
        if other is not None and other.kind == collision.kind and other.equilibria != collision.equilibria:
            split.append(other)
        return split

    def _side_of_root(self, suspect: _Suspect, collision: Bifurcation) -> Boolean:
        partners = [self.states[n - 1] for n in collision.equilibria if n != suspect.index + 1]
        if collision.kind != "transcritical" or len(partners) != 1 or partners[0].unknowns:
            return sp.true
        sides = []
        for x, value in self.states[suspect.index].point.items():
            parts = surd(partners[0].point[x] - value)
            if parts and 0 not in parts:
                sides.append(self.dynamics.facts.positive(-parts[0] * parts[1]))
        return min(sides, key=size, default=sp.true)

    def _kind(self, suspect: _Suspect, partners: dict[int, Number]) -> str:
        state = self.states[suspect.index]
        if state.is_root:
            return "saddle-node" if len(partners) == 1 else "pitchfork"
        for index, apart in partners.items():
            if self.states[index].is_root and _AS_SQUARE_ROOT[0] < apart < _AS_SQUARE_ROOT[1]:
                return "pitchfork"
        if partners or self._is_invaded_unseen(suspect):
            return "transcritical"
        return "multiplier 1" if self.dynamics.is_map else "zero eigenvalue"

    def _is_invaded_unseen(self, suspect: _Suspect) -> bool:
        """Return whether absent species invade, and may form a root too small for the search to find."""
        invaders = set(suspect.block)
        if not invaders or not invaders <= set(self.states[suspect.index].absent):
            return False
        return any(not state.is_counted and invaders.isdisjoint(state.absent) for state in self.states)

    def _partners(self, suspect: _Suspect, where: Boolean) -> dict[int, Number] | None:
        """Return the distance of each state that nearly touches this one beside the boundary.

        Return None if no point is found there at which it is feasible.
        """
        dynamics, state = self.dynamics, self.states[suspect.index]
        for segment in transversals(suspect.gap, dynamics.parameters, [*dynamics.facts.conditions, where]):
            if holds(where, segment.point()) is False:
                continue
            beside = (segment.point(BESIDE), segment.point(-BESIDE))
            feasible = [values for values in beside if holds(state.feasible, values)]
            partners: dict[int, Number] = {}
            for values in feasible:
                partners |= self._near(suspect.index, values)
            if feasible:
                return partners
        return None

    def _near(self, index: int, values: Values) -> dict[int, Number]:
        own = points_on(self.dynamics, self.states[index].branch, values)
        near = {}
        for other, state in enumerate(self.states):
            if other != index:
                pairs = product(own, points_on(self.dynamics, state.branch, values))
                apart = min((distance(a, b) for a, b in pairs), default=1)
                if apart < _COLLIDING:
                    near[other] = apart
        return near


def _runs_off_to_infinity(state: SteadyState, gap: sp.Expr) -> bool:
    return any(
        gap in sign_changing_factors(1 / value, Facts()) for value in state.point.values() if value != 0
    )


def _is_bounded_by(condition: Boolean, gap: sp.Expr) -> bool:
    """Return whether the condition turns false where the gap changes its sign."""
    return condition.is_Relational and gap in sign_changing_factors(condition.lhs - condition.rhs, Facts())
