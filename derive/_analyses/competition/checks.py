"""The checks of the coefficients, the invasion rates and coexistence, against the model's own equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import cancel
from derive._analyses.competition.compute import Community, InvasionRates
from derive._derivation import Check, checked
from derive._numerics.differences import numerical_jacobian
from derive._numerics.evaluate import Evaluation, Number, Values, evaluate, holds, real_part
from derive._numerics.roots import newton
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import (
    DIFFERENCES,
    Outcome,
    all_agree,
    attempt,
    claimed,
    is_close,
    verdict,
    verify_at_points,
)

GrowthPerHead = Mapping[sp.Symbol, sp.Expr]

_COEXISTENCE_POINTS = 12  # so that some fall on each side of each part of the condition


def check_competition(community: Community) -> list[Check]:
    """Return the checks of the form, of the invasion rates, and of the condition for two to coexist."""
    equations, where = community.system.equations, community.facts.conditions
    growth = {x: cancel(rhs / x) for x, rhs in equations.items()}
    parameters = sp.Tuple(*equations.values()).free_symbols - set(equations)
    checks = [
        checked(
            all_agree(((community.coefficients.rhs(x), rhs) for x, rhs in equations.items()), where),
            "With these coefficients the form equals the model's equations at random points.",
        ),
        checked(
            verify_at_points(
                partial(_invasion_rates_hold, growth, community.invasion), sample_points(parameters, where, 2)
            ),
            "At random values, each species persists alone, and the invasion rates are those at the "
            "residents' equilibrium, found numerically.",
        ),
    ]
    if community.coexistence is not None:
        outcome = verify_at_points(
            partial(_predicts_coexistence, growth, community.coexistence),
            sample_points(parameters, where, _COEXISTENCE_POINTS),
        )
        claim = "At random values, the condition holds just where a positive equilibrium is stable."
        checks.append(checked(outcome, claim))
    return checks


def _invasion_rates_hold(growth: GrowthPerHead, rates: InvasionRates, point: Sample) -> Outcome:
    empty = {**point, **dict.fromkeys(growth, 0)}
    outcomes: list[Outcome] = []
    for resident in growth:
        alone = _settled(growth, [resident], empty)
        outcomes.append(real_part(evaluate(growth[resident], empty)) > 0 and alone.of(resident) > 0)
        for invader in growth:
            if invader != resident:
                outcomes.append(
                    attempt(_grows_at, rates.pairwise[invader][resident], growth[invader], alone, point)
                )
    for invader, rate in (rates.community or {}).items():
        others = _settled(growth, [x for x in growth if x != invader], empty)
        outcomes.append(attempt(_grows_at, rate, growth[invader], others, point))
    return verdict(outcomes)


def _settled(growth: GrowthPerHead, residents: Sequence[sp.Symbol], empty: Values) -> Evaluation:
    """Return the state in which the residents do not grow. Raise ArithmeticError if Newton finds none."""

    def state(densities: Sequence[Number]) -> Evaluation:
        return Evaluation({**empty, **dict(zip(residents, densities, strict=True))})

    def residuals(*densities: Number) -> list[Number]:
        at = state(densities)
        return [at.of(growth[x]) for x in residents]

    equilibrium = newton(residuals, [1.0] * len(residents))
    if equilibrium is None:
        raise ArithmeticError("the residents have no equilibrium")
    return state(equilibrium)


def _grows_at(rate: sp.Expr, growth: sp.Expr, state: Evaluation, point: Sample) -> bool:
    return is_close(claimed(rate, point), state.of(growth), DIFFERENCES, scale=state.magnitude(growth))


def _predicts_coexistence(growth: GrowthPerHead, coexistence: Boolean, point: Sample) -> Outcome:
    is_claimed = holds(coexistence, point)
    return None if is_claimed is None else is_claimed == _has_stable_interior(growth, point)


def _has_stable_interior(growth: GrowthPerHead, point: Sample) -> bool:
    """Return whether two species have a positive equilibrium, with a stable Jacobian diag(x, y) A.

    Their growth per head is r + A (x, y).
    """
    empty = {**point, **dict.fromkeys(growth, 0)}
    r = [real_part(evaluate(rate, empty)) for rate in growth.values()]
    A = numerical_jacobian(list(growth.values()), list(growth), {**point, **dict.fromkeys(growth, 1)})
    determinant = _difference(A[0, 0] * A[1, 1], A[0, 1] * A[1, 0])
    if determinant <= 0:
        return False
    x = _difference(A[0, 1] * r[1], A[1, 1] * r[0]) / determinant
    y = _difference(A[1, 0] * r[0], A[0, 0] * r[1]) / determinant
    trace = A[0, 0] * x + A[1, 1] * y
    return bool(x > 0 and y > 0 and trace < 0)


def _difference(a: Number, b: Number) -> Number:
    """Return a - b, which is 0 if it is within the error of a finite difference."""
    return 0 if is_close(a, b, DIFFERENCES) else a - b
