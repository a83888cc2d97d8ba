"""What the checks of the equilibria share: random points of a state, and comparisons at them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.solving import Branch
from derive._model import cached, symbols_in
from derive._numerics.evaluate import Values, evaluate, precise, real_value
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import Outcome
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.points import NumericalPoint, is_feasible, points_along, points_on
from derive._theory.equilibria.states import SteadyState

SAMPLES = 2  # of the parameters, for each state and each side of a condition
_SPARE_SAMPLES = 3  # times as many are drawn if each must also give a real root
_SWAMPING = 1e12  # a term that is so many times the others leaves them too few digits for a difference


@cached
def feasible_samples(dynamics: Dynamics, state: SteadyState, wanted: Boolean = sp.true) -> tuple[Sample, ...]:
    """Return random parameters, each with a feasible point of the state, as its formulas give it.

    The parameters meet those conjuncts of `wanted` that do not concern the roots of the state's equations.
    """
    free, points_at = _free_coordinates(dynamics, state)
    parts = sp.And.make_args(sp.And(state.feasible, wanted))
    solved_for = [x for x in state.unknowns if x not in free or state.chain is not None]
    where = [*dynamics.facts.conditions, *(part for part in parts if not part.has(*solved_for))]
    count = SAMPLES if state.is_counted and state.chain is None else 1
    equations = len((state.chain or state).equations)
    tries = count * _SPARE_SAMPLES if equations == 1 else count
    if state.chain is not None and equations <= 1:
        tries = (
            SAMPLES * _SPARE_SAMPLES
        )  # its conditions hold its coordinates, so they do not guide the draws

    def feasible_at(parameters: Sample) -> list[Sample]:
        samples = [parameters | point for point in points_at(parameters) if is_feasible(point)]
        return [sample for sample in samples if _is_moderate(dynamics, sample)]

    groups = map(feasible_at, sample_points([*dynamics.parameters, *free], where, tries))
    return tuple(sample for group in islice(filter(None, groups), count) for sample in group)


def _is_moderate(dynamics: Dynamics, sample: Sample) -> bool:
    """Return whether no exponential is so far from 1, as exp(90 a) can be, that terms are swamped."""
    exponentials = sp.Tuple(*dynamics.residuals).atoms(sp.exp)
    return all(1 / _SWAMPING < (real_value(part, sample) or 1) < _SWAMPING for part in exponentials)


def _free_coordinates(
    dynamics: Dynamics, state: SteadyState
) -> tuple[list[sp.Symbol], Callable[[Sample], list[NumericalPoint]]]:
    """Return the coordinates that are drawn along a continuum, and what gives the points from a draw."""
    chain = state.chain
    if chain is not None:
        bound = {x for equation in chain.equations for x in chain.unknowns_in(equation)}
        free = sorted(chain.unknowns, key=bound.__contains__)[: chain.dimension]
        return free, partial(points_along, dynamics, chain)
    free = sorted(state.unknowns, key=sp.Tuple(*state.equations).has)[: state.dimension]
    branch = replace(as_published(dynamics, state), open=tuple(x for x in state.unknowns if x not in free))
    return free, partial(points_on, dynamics, branch)


def as_published(dynamics: Dynamics, state: SteadyState) -> Branch:
    """Return the state's branch with the formulas and equations that the result gives, not the solver's."""
    return replace(
        state.branch, values={x: state.point[x] for x in dynamics.variables}, equations=state.equations
    )


def vanishes(formula: sp.Expr, values: Values, error: float) -> Outcome:
    """Return whether the value is less than the change that a relative `error` in one symbol would make."""
    value = real_value(formula, values)
    if value is None:
        return None
    if abs(value) < 1e-35:
        return True
    for symbol in symbols_in(formula):
        nudged = real_value(formula, {**values, symbol: evaluate(symbol, values) * (1 + precise.mpf(error))})
        if nudged is not None and abs(nudged - value) > abs(value):
            return True
    return False


def same_answer(said: bool | None, seen: bool | None) -> Outcome:
    return None if said is None or seen is None else said == seen
