"""The stability of one steady state, from all the factors of its characteristic equation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import term_count
from derive._errors import TooLarge
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.equilibria.delays import OneDelay
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.factoring import characteristic_factors
from derive._theory.equilibria.local_jacobians import LocalJacobians, local_jacobians
from derive._theory.equilibria.neutral import CentreManifoldTerm, centre_manifold_term, preserves_volume
from derive._theory.equilibria.spectrum import CharacteristicFactors, Onset
from derive._theory.equilibria.states import SteadyState
from derive._theory.equilibria.switches import Sides, sides_of

Method = Literal[
    "linear",
    "continuum",
    "centre manifold",
    "volume",
    "sides",
    "neutral",
    "delays",
    "not smooth",
    "too large",
]
"""What decided the stability. The last four say why nothing did."""


@dataclass(frozen=True, eq=False)
class ClassifiedState:
    """A steady state with its stability."""

    state: SteadyState
    jacobians: LocalJacobians | None  # None where the equations are not smooth, or it `is_too_large`
    factors: CharacteristicFactors
    stable: Boolean | None  # locally asymptotically, given that it is feasible; None is undecided
    method: Method
    necessary: Boolean = sp.true  # the roots that are neither critical nor unknown are stable
    centre_manifold: CentreManifoldTerm | None = None
    repels_if_steep: bool = False  # unless `jacobians.assumed` holds, a derivative is infinite and repels
    is_too_large: bool = False  # even for its Jacobian to be written down
    sides: Sides | None = None  # the flow on each side, where a single rate has a corner or a jump

    @property
    def assumed(self) -> tuple[Boolean, ...]:
        """What is assumed of exponents, for the derivatives to exist."""
        return self.jacobians.assumed if self.jacobians else ()

    @property
    def is_neutral(self) -> bool:
        """Whether a root lies on the boundary of stability for all parameters."""
        return bool(self.factors.critical) or any(factor.at_zero == 0 for factor in self.factors.delayed)

    @property
    def stable_in_coordinates(self) -> Boolean | None:
        """`stable`, with its long parts in terms of the state's coordinates."""
        if self.stable is None:
            return None
        long = [criterion for criterion in self.factors.criteria if criterion.in_coordinates is not None]
        return self.stable.xreplace({criterion.condition: criterion.in_coordinates for criterion in long})

    @property
    def stable_as_given(self) -> Boolean | None:
        """`stable`, unless only `stable_in_coordinates` is short enough to be of use."""
        if self.stable is None or size(self.stable) <= Effort.MATCH:
            return self.stable
        return self.stable_in_coordinates

    @property
    def attracting(self) -> Boolean | None:
        """When a continuum attracts the points beside it; None if it has a further critical root."""
        if self.method != "continuum":
            return None
        if self.necessary is sp.false:
            return sp.false
        critical_roots = sum(factor.degree for factor in self.factors.critical)
        if self.obstacle is None and critical_roots == self.state.dimension:
            return self.necessary
        return None

    @property
    def obstacle(self) -> Method | None:
        """Why some roots of the characteristic equation are unknown, if any are."""
        if self.jacobians is None:
            return "too large" if self.is_too_large else "not smooth"
        if not self.factors.is_whole or not all(factor.criteria for factor in self.factors.polynomial):
            return "too large" if self.jacobians.are_finite else "not smooth"
        if any(factor.stable is None for factor in self.factors.delayed):
            return "delays"
        return None

    @property
    def onset(self) -> Onset:
        """Whether the state can lose its stability to an oscillation; see `Onset`.

        That is impossible for a state that is never stable. It is unknown if it is so for any block, even
        where another has a criterion: each `PolynomialFactor` has an `onset` of its own. A delayed factor
        whose stability is decided without a critical delay has none.
        """
        if self.necessary is sp.false:
            return "impossible"
        onsets = {factor.onset for factor in self.factors.polynomial}
        if self.obstacle is not None or "unknown" in onsets:
            return "unknown"
        return "criterion" if "criterion" in onsets or self.delay_crossings else "impossible"

    @property
    def delay_crossings(self) -> list[OneDelay]:
        """The factors in which a delay can destabilise a state that is otherwise stable."""
        if self.stable is sp.false:
            return []
        equations = [factor.one_delay for factor in self.factors.delayed]
        return [found for found in equations if found is not None and found.onset is not None]


def classify_stability(dynamics: Dynamics, state: SteadyState) -> ClassifiedState:
    """Return the state with the condition for its stability.

    A derivative at zero may be finite only if an exponent is large enough. If the state repels otherwise,
    that becomes part of the condition and is no assumption.
    """
    try:
        return _with_steep_slopes(dynamics, _classify(dynamics, state))
    except TooLarge:
        unknown = ClassifiedState(state, None, CharacteristicFactors(), None, "too large", is_too_large=True)
        return replace(unknown, stable=sp.false, method="continuum") if state.is_continuum else unknown


def _with_steep_slopes(dynamics: Dynamics, classified: ClassifiedState) -> ClassifiedState:
    state = classified.state
    if classified.jacobians is None or classified.stable is None or len(classified.jacobians.assumed) != 1:
        return classified
    (finite,) = classified.jacobians.assumed
    if not isinstance(finite, sp.Gt | sp.Lt):
        return classified
    steep = replace(state, facts=state.facts.given(finite.gts < finite.lts))
    if _classify(dynamics, steep).stable is sp.false:
        return replace(classified, stable=sp.And(classified.stable, finite), repels_if_steep=True)
    return classified


def _classify(dynamics: Dynamics, state: SteadyState) -> ClassifiedState:
    jacobians = local_jacobians(dynamics, state)
    factors = characteristic_factors(dynamics, state, jacobians) if jacobians else CharacteristicFactors()
    necessary = _known_roots_are_stable(state, factors)
    linear = ClassifiedState(state, jacobians, factors, necessary, "linear", necessary)
    if state.is_continuum:
        return replace(linear, stable=sp.false, method="continuum")
    if necessary is sp.false:
        return linear
    if jacobians is None and not state.unknowns:
        sides = sides_of(dynamics, state.point[dynamics.variables[0]], state.facts)
        if sides is not None:
            return replace(linear, stable=sides.attract(state.facts), method="sides", sides=sides)
    if linear.obstacle is not None:
        return replace(linear, stable=None, method=linear.obstacle)
    if jacobians is not None and linear.is_neutral:
        return _beyond_linear(dynamics, linear, jacobians)
    return linear


def _known_roots_are_stable(state: SteadyState, factors: CharacteristicFactors) -> Boolean:
    """Return the conjunction of all the criteria. The short ones shorten one another."""
    kept_whole = [c.condition for c in factors.criteria if c.in_coordinates is not None]
    short = []
    for factor in factors.polynomial:
        for condition in factor.conditions:
            if not _is_short(condition):
                kept_whole.append(condition)
            elif condition not in kept_whole:
                short.append(condition)
    delayed = [factor.stable for factor in factors.delayed if factor.stable is not None]
    together = min(state.facts.all_of(short), sp.And(*short), key=size)
    return sp.And(together, *kept_whole, *delayed)


def _is_short(condition: Boolean) -> bool:
    """Return whether it is short even when multiplied out."""
    if size(condition) > Effort.SEARCH:
        return False
    gaps = (relation.lhs - relation.rhs for relation in condition.atoms(Relational))
    return all(term_count(gap) <= Effort.SOME_TERMS // 2 for gap in gaps)


def _beyond_linear(dynamics: Dynamics, linear: ClassifiedState, jacobians: LocalJacobians) -> ClassifiedState:
    if [factor.degree for factor in linear.factors.critical] == [1]:
        term = centre_manifold_term(dynamics, linear.state, jacobians)
        if term is not None:
            stable = sp.And(linear.necessary, term.stable)
            return replace(linear, stable=stable, method="centre manifold", centre_manifold=term)
    if preserves_volume(dynamics, linear.state, jacobians):
        return replace(linear, stable=sp.false, method="volume")
    return replace(linear, stable=None, method="neutral")
