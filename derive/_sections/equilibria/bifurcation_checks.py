"""The check of a bifurcation: on its boundary, finite differences have the root that is said to cross."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._derivation import Check, checked
from derive._numerics.boundaries import Transversal, transversals
from derive._numerics.evaluate import Number, holds, precise, real_value
from derive._numerics.sampling import Sample
from derive._numerics.verify import Outcome, attempt, first_outcome, is_close, verdict
from derive._theory.equilibria import Bifurcation, EquilibriumSet
from derive._theory.equilibria.boundary import COLLISIONS, LONE_CROSSINGS, Evidence
from derive._theory.equilibria.collisions import BESIDE
from derive._theory.equilibria.points import points_on
from derive._theory.equilibria.witnesses import Witness
from derive._theory.history import History
from derive._theory.jacobians import characteristic_determinant, numerical_jacobians_by_lag

# `BESIDE` a boundary the determinant is about 1e-20 of what it is a step away, or 1e-10 at a fold. On a
# boundary that is wrong, the two are alike.
_STEP_AWAY = precise.mpf("0.0123")
_VANISHES = 1e-4

# At a witness, a root is within a thousandth of iω. So the determinant is far smaller there than aside.
_NEAR = 1e-3
_ASIDE = 0.2
_SMALLER = 0.1


def check_bifurcations(equilibria: EquilibriumSet) -> list[Check]:
    """Return the check of the bifurcations, if there are any."""
    if not equilibria.bifurcations:
        return []
    outcome = verdict(root_crosses(equilibria, bifurcation) for bifurcation in equilibria.bifurcations)
    return [
        checked(outcome, "At a random point of each bifurcation, the root that is said to cross does so.")
    ]


def root_crosses(equilibria: EquilibriumSet, bifurcation: Bifurcation) -> Outcome:
    """Return whether the equilibria have the root 0, 1, -1, iω or exp(iω) at a point of the boundary.

    Equilibria that collide are one there, so one of them is enough.
    """
    outcomes = []
    for case in bifurcation._cases or [bifurcation]:
        evidence = case._evidence or Evidence(case.equilibria[0])
        claimed = replace(case, condition=bifurcation.condition, frequency=bifurcation.frequency)
        crossing = _Crossing(equilibria, claimed, evidence)
        if evidence.witness is not None:
            outcomes.append(attempt(crossing.is_seen_at, evidence.witness))
        elif claimed.condition is not None:
            outcomes.append(crossing.is_seen_on(claimed.condition))
    return verdict(outcomes)


class _Crossing:
    """The roots of one block at one equilibrium, near one boundary."""

    def __init__(self, equilibria: EquilibriumSet, bifurcation: Bifurcation, evidence: Evidence) -> None:
        self.dynamics = dynamics = equilibria.dynamics
        item = equilibria.classified[evidence.number - 1]
        self.state = item.state
        self.bifurcation = bifurcation
        self.assumed = [*dynamics.facts.conditions, *item.assumed]
        block = evidence.block or dynamics.variables
        self.history = History([dynamics.system.equations[x] for x in block], block)

    def is_seen_at(self, witness: Witness) -> Outcome:
        """Return whether the equation and the root both cross between the two sides of the witness."""
        bifurcation, sides = self.bifurcation, witness.sides
        if bifurcation.condition is not None:
            crosses = witness.separates(sp.Gt(*bifurcation.condition.args, evaluate=False))
            if not crosses and not (
                bifurcation.kind == "saddle-node" and witness.touches(bifurcation.condition)
            ):
                return False
            if all(holds(bifurcation.where, side) is False for side in sides):
                return False
        if bifurcation.kind in (*COLLISIONS, *LONE_CROSSINGS):
            before, after = (self._determinants(side, [int(self.dynamics.is_map)])[0] for side in sides)
            return bool(before * after < 0)
        frequency = self._frequency(witness)
        if frequency is None:
            return None
        root = precise.j * frequency
        return self._is_singular_at(sides[1], precise.exp(root) if self.dynamics.is_map else root)

    def _frequency(self, witness: Witness) -> Number | None:
        """Return the one that is claimed, unless its formula changes too fast to tell; else the witness's."""
        formula = self.bifurcation.frequency
        if formula is not None:
            before, after = (real_value(formula, side) for side in witness.sides)
            if before is not None and after is not None and is_close(before, after, _NEAR):
                return after
        return witness.frequency

    def _is_singular_at(self, point: Sample, root: Number) -> Outcome:
        """Return whether a root lies next to this one."""
        outward = root * abs(precise.log(root)) if self.dynamics.is_map else abs(root)
        there, aside = self._determinants(point, [root, root + _ASIDE * outward])
        return bool(abs(there) <= _SMALLER * abs(aside))

    def is_seen_on(self, condition: Boolean) -> Outcome:
        """Return the outcome at the first random point of an equation in the parameters that gives one."""
        where = [self.bifurcation.where]
        segments = transversals(condition.lhs - condition.rhs, self.dynamics.parameters, self.assumed + where)
        return first_outcome(attempt(self._is_singular_on, segment) for segment in segments)

    def _is_singular_on(self, segment: Transversal) -> Outcome:
        """Return whether the determinant all but vanishes just beside the boundary, and not a step away."""
        beside = [*self._points(segment, BESIDE), *self._points(segment, -BESIDE)]
        if not beside and self._has_imaginary_root(segment.point()):
            return False
        beside = [point for point in beside if self._is_claimed_at(point)]
        away = [*self._points(segment, _STEP_AWAY), *self._points(segment, -_STEP_AWAY)]
        if not beside or not away:
            return None
        neutral = [int(self.dynamics.is_map)]
        reference = max(abs(self._determinants(point, neutral)[0]) for point in away)
        if reference < BESIDE:  # another root is neutral throughout
            return None
        return any(abs(self._determinants(point, neutral)[0]) <= _VANISHES * reference for point in beside)

    def _has_imaginary_root(self, values: Sample) -> bool:
        """Return whether a bifurcation is claimed where a square root in the state's formula is not real."""
        if self.state.unknowns or not self._is_claimed_at(values):
            return False
        return any(
            holds(sp.Lt(radicand, 0, evaluate=False), values) for radicand in self.state.branch.positive
        )

    def _points(self, segment: Transversal, offset: Number) -> list[Sample]:
        """Return the parameters at that place of the segment, with each real point of the state."""
        values = segment.point(offset)
        return [values | point for point in points_on(self.dynamics, self.state.branch, values)]

    def _is_claimed_at(self, point: Sample) -> bool:
        return all(holds(condition, point) for condition in (self.bifurcation.where, *self.assumed))

    def _determinants(self, point: Sample, roots: Sequence[Number]) -> list[Number]:
        by_lag = numerical_jacobians_by_lag(self.history, point)
        return [characteristic_determinant(by_lag, precise.convert(s), self.dynamics.is_map) for s in roots]
