"""The bifurcations at which equilibria collide: a real root crosses, or a radicand vanishes.

Each boundary is a factor of a formula. Which equilibria collide on it, and how, is seen in numbers just
beside one of its points.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.domain import divisors
from derive._algebra.facts import Facts
from derive._algebra.relations import equality
from derive._algebra.signs import is_open
from derive._algebra.substitution import substitute
from derive._algebra.surds import square_roots, surd
from derive._numerics.boundaries import Transversal, transversals
from derive._numerics.evaluate import Number, Values, holds, precise
from derive._syntax.size import size
from derive._theory.equilibria.boundary import (
    Bifurcation,
    Evidence,
    Finding,
    Gap,
    is_short,
    lone_crossing,
    open_factors,
    states_after_invasion,
    without_implied,
)
from derive._theory.equilibria.classification import ClassifiedState
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.points import distance, points_on
from derive._theory.equilibria.states import SteadyState

BESIDE = precise.mpf(10) ** -20
"""How far from a boundary its equilibria are looked at. Two that cross are then about as far apart."""

_COLLIDING = 1e-3  # equilibria are closer than this, `BESIDE` a boundary, only if they collide on it
_AS_SQUARE_ROOT = (1e-13, 1e-7)  # how far apart they are there if they part like a square root


@dataclass(frozen=True)
class _Suspect:
    """A factor whose zero may be a bifurcation of one state."""

    index: int  # of the state
    gap: sp.Expr | None  # None if it is too long to give
    blocks: tuple[tuple[sp.Symbol, ...], ...]  # the variables of each diagonal block whose root crosses
    is_open: bool  # no proof keeps it from vanishing where the state is feasible


def collisions(dynamics: Dynamics, classified: Sequence[ClassifiedState], are_all: bool) -> list[Finding]:
    """Return the bifurcations of real roots at the equilibria that have a closed form, and the gaps.

    An invasion that is not found here is no gap yet, for `folds` searches further.
    """
    states = [item.state for item in classified]
    search = _Search(dynamics, states, are_all)
    found: list[Finding] = []
    collided: set[tuple[int, ...]] = set()
    for gap, suspects in _suspects_by_gap(dynamics, classified).items():
        waiting = sorted(suspects, key=lambda s: (states[s.index].is_root, -len(states[s.index].absent)))
        while waiting:
            suspect = waiting.pop(0)
            collision = search.collision(suspect)
            if not isinstance(collision, Bifurcation):
                found += [collision] if collision else []
                continue
            waiting = [other for other in waiting if other.index + 1 not in collision.equilibria]
            # With exponentials, one boundary can turn up in two forms.
            if collision.equilibria not in collided or not sp.Tuple(gap).has(sp.exp, sp.log):
                for case in search.for_each_root(suspect, collision):
                    found.append(
                        replace(case, where=without_implied(case.where, case.condition, dynamics.facts))
                    )
            collided.add(collision.equilibria)
    return found


def _suspects_by_gap(
    dynamics: Dynamics, classified: Sequence[ClassifiedState]
) -> dict[sp.Expr | None, list[_Suspect]]:
    by_gap: dict[sp.Expr | None, dict[int, _Suspect]] = {}
    for index, item in enumerate(classified):
        for formula, block, may_vanish in _vanishing_at_collisions(item):
            bases = open_factors(substitute(formula, item.state.solved), dynamics.facts)
            for gap in [None] if bases is None else [base if is_short(base) else None for base in bases]:
                suspects = by_gap.setdefault(gap, {})
                earlier = suspects.get(index, _Suspect(index, gap, (), is_open=False))
                suspects[index] = _Suspect(
                    index, gap, (*earlier.blocks, block), earlier.is_open or may_vanish
                )
    return {gap: list(suspects.values()) for gap, suspects in by_gap.items()}


def _vanishing_at_collisions(item: ClassifiedState) -> list[tuple[sp.Expr, tuple[sp.Symbol, ...], bool]]:
    """Return formulas that vanish where the state collides, each with its block and whether it is open."""
    state = item.state
    if state.unknowns:
        return []
    if state.is_root:
        return [(radicand, (), True) for radicand in state.branch.positive]
    formulas = []
    for factor in item.factors.polynomial:
        criterion = factor.real_criterion
        if criterion is not None:
            formulas.append(
                (criterion.value, factor.variables, criterion.condition not in (sp.true, sp.false))
            )
    return formulas + [(f.at_zero, (), is_open(state.facts.signs(f.at_zero))) for f in item.factors.delayed]


@dataclass(frozen=True)
class _Search:
    dynamics: Dynamics
    states: Sequence[SteadyState]
    are_all: bool  # no state is left out

    def collision(self, suspect: _Suspect, side: Boolean = sp.true) -> Finding | None:
        """Return what happens to the state where the gap vanishes and `side` holds; None if nothing does."""
        state, gap = self.states[suspect.index], suspect.gap
        if gap is None:
            return self._unresolved(suspect, "not sought")
        if _runs_off_to_infinity(state, gap):
            return None
        parts = sp.And.make_args(state.feasible)
        where = sp.And(side, *(_at_double_root(part, gap) for part in parts if not _is_bounded_by(part, gap)))
        if not is_open(self.dynamics.facts.given(where).signs(gap)):
            return None
        partners = self._partners(suspect, gap, where)
        if partners is None:
            return self._unresolved(suspect, "not found")
        if state.is_root and not partners:
            return None
        numbers = tuple(sorted(index + 1 for index in (suspect.index, *partners)))
        evidence = Evidence(suspect.index + 1, suspect.blocks[0])
        return Bifurcation(self._kind(suspect, partners), numbers, equality(gap), where, None, evidence)

    def _unresolved(self, suspect: _Suspect, reason: Literal["not found", "not sought"]) -> Gap | None:
        if not suspect.is_open or self._is_invasion(suspect):
            return None
        return Gap(suspect.index + 1, "collision", reason)

    def _is_invasion(self, suspect: _Suspect) -> bool:
        absent = set(self.states[suspect.index].absent)
        return all(block and absent.issuperset(block) for block in suspect.blocks)

    def for_each_root(self, suspect: _Suspect, collision: Bifurcation) -> list[Bifurcation]:
        """Return the collision, split by which root of a quadratic takes part in it.

        A distance a + b√d vanishes only where a and b differ in sign. Elsewhere the other root may collide.
        """
        side = self._side_of_root(suspect, collision)
        if not isinstance(side, sp.Gt | sp.Lt):
            return [collision]
        split = [replace(collision, where=sp.And(collision.where, side))]
        other = self.collision(suspect, self.dynamics.facts.positive(side.lts - side.gts))
        if (
            isinstance(other, Bifurcation)
            and other.kind == collision.kind
            and other.equilibria != collision.equilibria
        ):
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
        if partners:
            return "transcritical"
        return lone_crossing(self.dynamics, not self.are_all and self._is_invasion(suspect))

    def _partners(self, suspect: _Suspect, gap: sp.Expr, where: Boolean) -> dict[int, Number] | None:
        """Return the distance of each state that nearly touches this one beside the boundary.

        Return None if no point is found there at which it is feasible. The state that an invasion leads
        to may arise on a part of the boundary only, so further points are tried while none is near.
        """
        dynamics, state = self.dynamics, self.states[suspect.index]
        near = None
        for segment in transversals(gap, dynamics.parameters, [*dynamics.facts.conditions, where]):
            if holds(where, segment.point()) is False or _crosses_infinite_exponent(state, segment):
                continue
            beside = (segment.point(BESIDE), segment.point(-BESIDE))
            feasible = [values for values in beside if holds(state.feasible, values)]
            if feasible:
                near = self._near(suspect, feasible)
                if near or not self._is_invasion(suspect):
                    break
        return near

    def _near(self, suspect: _Suspect, beside: Sequence[Values]) -> dict[int, Number]:
        """Look at the states that can be near. Where no numbers tell, take those that an invasion leads to.

        A search for the roots of several equations, or of one that is no polynomial, misses so small a root.
        """
        index, state = suspect.index, self.states[suspect.index]
        arising = [k for block in suspect.blocks for k in self._arising(index, block)]
        candidates = arising
        if len(suspect.blocks) > 1 or not self._is_invasion(suspect):
            candidates = [
                k for k, other in enumerate(self.states) if k != index and _are_nested(state, other)
            ]
        near = {}
        for values in beside:
            own = points_on(self.dynamics, state.branch, values)
            for k in candidates:
                if len(self.states[k].unknowns) <= 1:
                    pairs = product(own, points_on(self.dynamics, self.states[k].branch, values))
                    apart = min((distance(a, b) for a, b in pairs), default=1)
                    if apart < _COLLIDING:
                        near[k] = apart
        unseen = [k for k in arising if len(self.states[k].unknowns) > 1 or not self.states[k].is_counted]
        return near or dict.fromkeys(unseen, BESIDE)

    def _arising(self, index: int, block: Sequence[sp.Symbol]) -> list[int]:
        """Return the states that arise if the absent species of a block invade, eliminated ones too."""
        state = self.states[index]
        if state.is_root:
            return []
        formulas = self.dynamics.coordinates
        invaders = [x for x in state.absent if not block or formulas[x].has(*block)]
        if block and set(block) <= set(state.absent):
            invaders = list(block)
        return states_after_invasion(self.dynamics, self.states, index, invaders) if invaders else []


def _are_nested(a: SteadyState, b: SteadyState) -> bool:
    """Return whether one holds every species of the other, as it must for the two alone to meet."""
    return set(a.absent) <= set(b.absent) or set(b.absent) <= set(a.absent)


def _has_factor(formula: sp.Expr, gap: sp.Expr) -> bool:
    return gap.free_symbols <= formula.free_symbols and gap in (open_factors(formula, Facts()) or ())


def _runs_off_to_infinity(state: SteadyState, gap: sp.Expr) -> bool:
    return any(_has_factor(1 / value, gap) for value in state.point.values() if value != 0)


def _crosses_infinite_exponent(state: SteadyState, segment: Transversal) -> bool:
    """There the state leaps between zero and infinity, as a^(1/(n - 1)) does at n = 1, and meets no other."""
    exponents = sp.Tuple(*(power.exp for power in sp.Tuple(*state.point.values()).atoms(sp.Pow)))
    poles = divisors(exponents, exponents.free_symbols)
    return any(holds(pole > 0, segment.start) != holds(pole > 0, segment.end) for pole in poles)


def _at_double_root(condition: Boolean, gap: sp.Expr) -> Boolean:
    """Return the condition with 0 for each square root that vanishes with the gap, and is not real beyond."""
    vanishing = [radicand for radicand in square_roots(condition) if _has_factor(radicand, gap)]
    return condition.xreplace({sp.sqrt(radicand): sp.S.Zero for radicand in vanishing})


def _is_bounded_by(condition: Boolean, gap: sp.Expr) -> bool:
    """Return whether the condition turns false where the gap changes its sign."""
    return condition.is_Relational and _has_factor(condition.lhs - condition.rhs, gap)
