"""The check that a list which is called complete lacks no equilibrium that a numerical search finds."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._algebra.chains import Chain
from derive._derivation import Check, checked
from derive._errors import NotApplicable, TooLarge
from derive._limits import Effort
from derive._numerics.evaluate import Values, holds, real_value
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import FLOATS, Outcome, attempt, verdict
from derive._sections.equilibria.samples import SAMPLES, vanishes
from derive._syntax.size import size
from derive._theory.equilibria import EquilibriumSet
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.numerical import searched_points
from derive._theory.equilibria.points import lies_on
from derive._theory.equilibria.states import SteadyState


def check_completeness(equilibria: EquilibriumSet) -> list[Check]:
    """Return the check, if the list is called complete and random parameters are in general position."""
    dynamics = equilibria.dynamics
    if not equilibria.is_complete or len(dynamics.variables) > Effort.DEGREE:
        return []
    if any(p.is_integer for p in dynamics.parameters) or sp.Tuple(*dynamics.residuals).has(AppliedUndef):
        return []
    count = SAMPLES if dynamics.parameters and len(dynamics.variables) <= Effort.EXHAUSTIVE else 1
    samples = [
        sample
        for sample in sample_points(dynamics.parameters, dynamics.facts.conditions, count)
        if all(real_value(gap, sample) != 0 for gap in equilibria.solutions.generic)
    ]
    outcome = verdict(lacks_none(dynamics, equilibria.states, sample) for sample in samples)
    return [checked(outcome, "At random parameters, a numerical search finds no other equilibrium.")]


def lacks_none(dynamics: Dynamics, states: Sequence[SteadyState], sample: Sample) -> Outcome:
    """Return whether each equilibrium that a search finds at these parameters belongs to a state."""
    values = {p: sample[p] for p in dynamics.parameters}
    try:
        points = searched_points(dynamics, values)
    except (NotApplicable, TooLarge):
        return None
    return all(any(_belongs_to(state, values | point) for state in states) for point in points)


def _belongs_to(state: SteadyState, values: Values) -> bool:
    if not lies_on(state, values) or holds(state.feasible, values) is False:
        return False
    return state.chain is None or attempt(follows_chain, state.chain, values) is not False


def follows_chain(chain: Chain, point: Values) -> Outcome:
    """Return whether each link, and each equation, holds at a point in floats."""
    relations = [*(link - x for x, link in chain.links.items() if not x.is_Dummy), *chain.equations]
    if any(size(relation) > Effort.MATCH for relation in map(chain.without_groups, relations)):
        return None
    return verdict(vanishes(chain.without_groups(relation), point, FLOATS) for relation in relations)
