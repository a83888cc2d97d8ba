"""Puts a solution back into its equations, or iterates its map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.solve.checks.interval import check_interval
from derive._analyses.solve.compute import ClosedForm
from derive._derivation import Check, checked
from derive._model import Shifted
from derive._numerics.evaluate import Evaluation
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import Outcome, all_agree, claimed, is_close, verify_at_points
from derive._theory.system import full_system

Formulas = Mapping[sp.Symbol, sp.Expr]

_STEPS = 5  # of a map; enough to pass its lags, and few enough for a power law to stay in range
_TOLERANCE = 1e-20  # relative; modes that nearly coincide cancel many of the 50 digits


def check_solution(solution: ClosedForm) -> list[Check]:
    """Return the check of the variables against their equations, and that of any eliminated species."""
    system, where = solution.problem.system, solution.facts.conditions + solution.conditions
    equations, t = solution.equations, system.model._time
    if system.is_map:
        outcome = iterates(equations, solution.initial, solution.explicit, t, where)
        checks = [checked(outcome, "At random values, the formulas give the first steps of the map.")]
    else:
        outcome = satisfies(
            _as_written(solution), solution.initial, solution.explicit, solution.implicit, t, where
        )
        checks = [checked(outcome, "At random points, it satisfies the equations and the initial values.")]
        checks += check_interval(solution)
    if any(y in solution.explicit for y in solution.eliminated):
        claim = "At random points, the eliminated species follow from the others, and start as they should."
        checks.append(checked(_eliminated_follow(solution, where), claim))
    return checks


def _as_written(solution: ClosedForm) -> Formulas:
    """Return the model's own equations of the variables, with nothing tidied on the way.

    A reduced model has none, and the checks of its reduction tie it to the model instead.
    """
    system = solution.problem.system
    written = full_system(solution.problem.model).equations
    if system.reduced or not written.keys() >= solution.equations.keys():
        return solution.equations
    eliminated, totals = dict(system.eliminated), solution.start.totals
    equations = {x: written[x].xreplace(eliminated).xreplace(totals) for x in solution.equations}
    unsolved = set(system.variables) - equations.keys()  # they can only stand in terms that cancel
    return solution.equations if sp.Tuple(*equations.values()).has(*unsolved) else equations


def satisfies(
    equations: Formulas,
    initial: Formulas,
    explicit: Formulas,
    implicit: Mapping[sp.Symbol, sp.Eq],
    t: sp.Symbol,
    where: Sequence[Boolean] = (),
) -> Outcome:
    """Return whether each formula has the right derivative and the right initial value."""
    solved = {x: formula for x, formula in explicit.items() if x in equations}
    pairs = []
    for x, rhs in equations.items():
        rate = rhs.xreplace(solved)
        if x in implicit:
            left, right = implicit[x].args
            pairs += [(left.diff(x) * rate, right.diff(t)), _at_start(left, {x: initial[x]}, sp.S.Zero)]
        else:
            pairs += [(explicit[x].diff(t), rate), _at_start(explicit[x], {t: sp.S.Zero}, initial[x])]
    return all_agree(pairs, where)


def _at_start(formula: sp.Expr, start: Formulas, expected: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Return the pair to compare. Both get 1 added, as a relative error means nothing at a value of 0."""
    return 1 + formula.xreplace(start), 1 + expected


def iterates(
    equations: Formulas, initial: Formulas, explicit: Formulas, t: sp.Symbol, where: Sequence[Boolean] = ()
) -> Outcome:
    """Return whether the formulas give the first few iterates of the map, at random parameter values."""
    formulas = sp.Tuple(*equations.values(), *initial.values(), *explicit.values())
    points = sample_points(formulas.free_symbols - {t, *equations}, where, count=3)
    return verify_at_points(lambda point: _iterates_at(point, equations, initial, explicit, t), points)


def _iterates_at(
    point: Sample, equations: Formulas, initial: Formulas, explicit: Formulas, t: sp.Symbol
) -> bool:
    lags = sp.Tuple(*equations.values()).atoms(Shifted)
    states = [{x: Evaluation(point).of(initial[x]) for x in equations}]
    scale = 0
    for step in range(_STEPS):
        state = states[-1]
        # Before the start, each species has its initial value.
        past = {lag: states[max(0, step + int(lag.args[1]))][lag.args[0]] for lag in lags}
        now = Evaluation({**point, t: step, **state, **past})
        formulas = {x: claimed(explicit[x], {**point, t: step}) for x in equations}
        scale = max([scale, *map(abs, state.values())])
        if not all(is_close(formulas[x], state[x], _TOLERANCE, scale or 1) for x in equations):
            return False
        states.append({x: now.of(rhs) for x, rhs in equations.items()})
    return True


def _eliminated_follow(solution: ClosedForm, where: Sequence[Boolean]) -> Outcome:
    """Return whether each obeys the relation that eliminated it, and has the value that fixed a total."""
    t, pairs = solution.problem.system.model._time, []
    for y, formula in solution.eliminated.items():
        if y in solution.explicit:
            pairs.append((solution.explicit[y], formula.xreplace(solution.explicit)))
            if y in solution.start.behind_totals:
                expected = solution.start.behind_totals[y].xreplace(solution.start.totals)
                pairs.append(_at_start(solution.explicit[y], {t: sp.S.Zero}, expected))
    return all_agree(pairs, where)
