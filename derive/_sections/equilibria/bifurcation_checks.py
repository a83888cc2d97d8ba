"""The check of a bifurcation: on its boundary, finite differences have the root that is said to cross."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra.rational import linear_solutions
from derive._algebra.substitution import substitute
from derive._derivation import Check, checked
from derive._numerics.boundaries import Transversal, transversals
from derive._numerics.evaluate import Number, evaluate, holds, precise, real_value
from derive._numerics.sampling import Sample
from derive._numerics.verify import Outcome, attempt, first_outcome, verdict
from derive._syntax.size import size
from derive._theory.equilibria import Bifurcation, ClassifiedState, EquilibriumSet
from derive._theory.equilibria.collisions import BESIDE, COLLISIONS
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.points import completed_point, points_on
from derive._theory.jacobians import characteristic_determinant, numerical_jacobians_by_lag

# `BESIDE` a boundary the determinant is about 1e-20 of what it is a step away, or 1e-10 at a fold. On a
# boundary that is wrong, or with a frequency that is, the two are alike.
_STEP_AWAY = precise.mpf("0.0123")
_VANISHES = 1e-4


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
    for number in bifurcation.equilibria:
        outcome = _Crossing(equilibria.dynamics, equilibria.classified[number - 1], bifurcation).is_seen()
        if outcome and bifurcation.kind in COLLISIONS:
            return True
        outcomes.append(outcome)
    return verdict(outcomes)


class _Crossing:
    """One equilibrium near one boundary.

    A boundary may hold an unknown coordinate. That is then drawn like a parameter, and the state's equation
    is solved for one of the parameters instead.
    """

    def __init__(self, dynamics: Dynamics, item: ClassifiedState, bifurcation: Bifurcation) -> None:
        self.dynamics = dynamics
        self.state = item.state
        self.bifurcation = bifurcation
        self.gap = substitute(bifurcation.condition.lhs - bifurcation.condition.rhs, self.state.solved)
        self.assumed = [*dynamics.facts.conditions, *(item.jacobians.assumed if item.jacobians else ())]
        self.draws_unknowns = self.gap.has(*self.state.unknowns)
        self.derived = self._derived_parameter() if self.draws_unknowns else {}

    def _derived_parameter(self) -> dict[sp.Symbol, sp.Expr]:
        if len(self.state.equations) != 1:
            return {}
        solutions = linear_solutions(self.state.equations[0], self.dynamics.parameters)
        return dict(
            sorted(solutions.items(), key=lambda pair: (not pair[1].is_nonnegative, size(pair[1])))[:1]
        )

    def is_seen(self) -> Outcome:
        """Return the outcome at the first point of the boundary where there is one."""
        if self.state.is_continuum or (self.draws_unknowns and not self.derived):
            return None
        symbols = [p for p in self.dynamics.parameters if p not in self.derived]
        if self.draws_unknowns:
            symbols += self.state.unknowns
        segments = transversals(self.gap.xreplace(self.derived), symbols, self._conditions_on_ends())
        return first_outcome(attempt(self._is_singular_on, segment) for segment in segments)

    def _conditions_on_ends(self) -> list[sp.Basic]:
        """Return what a segment's ends should meet, as far as that can be told from the symbols drawn."""
        parts = [*self.assumed, *sp.And.make_args(self.bifurcation.where)]
        conditions = [part for part in parts if not part.has(*self.dynamics.coordinates, *self.derived)]
        return conditions + [sp.Gt(value, 0, evaluate=False) for value in self.derived.values()]

    def _is_singular_on(self, segment: Transversal) -> Outcome:
        """Return whether the determinant all but vanishes just beside the boundary, and not a step away."""
        beside = [*self._points(segment, BESIDE), *self._points(segment, -BESIDE)]
        if not beside and self._has_imaginary_root(segment.point()):
            return False
        beside = [point for point in beside if self._is_claimed_at(point)]
        away = [*self._points(segment, _STEP_AWAY), *self._points(segment, -_STEP_AWAY)]
        root = self._critical_root(beside[0]) if beside else None
        if root is None or not away:
            return None
        reference = max(self._determinants(away, root))
        if reference < BESIDE:  # another root is neutral throughout
            return None
        return min(self._determinants(beside, root)) <= _VANISHES * reference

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
        if not self.draws_unknowns:
            return [values | point for point in points_on(self.dynamics, self.state.branch, values)]
        values |= {p: real_value(formula, values) for p, formula in self.derived.items()}
        point = completed_point(self.dynamics, self.state.branch, values)
        return [] if point is None else [values | point]

    def _is_claimed_at(self, point: Sample) -> bool:
        signs = [sp.Gt(p, 0, evaluate=False) for p in self.derived if p.is_nonnegative]
        return all(holds(condition, point) for condition in (self.bifurcation.where, *self.assumed, *signs))

    def _critical_root(self, point: Sample) -> Number | None:
        """Return the root that is said to cross; None for a Hopf bifurcation without a frequency."""
        frequency = self.bifurcation.frequency
        if frequency is None and self.bifurcation.kind == "Hopf":
            return None
        exponent = precise.zero if frequency is None else precise.j * evaluate(frequency, point)
        return precise.exp(exponent) if self.dynamics.is_map else exponent

    def _determinants(self, points: Sequence[Sample], root: Number) -> list[Number]:
        determinants = []
        for point in points:
            by_lag = numerical_jacobians_by_lag(self.dynamics.history, point)
            determinants.append(abs(characteristic_determinant(by_lag, root, self.dynamics.is_map)))
        return determinants
