"""Martingales and fixation against raw moments of the laws, and invasions against finite differences."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import is_finite, is_zero, linear_solutions, solve_linear_in
from derive._analyses.chain.compute.invasion import RareGrowth, next_means
from derive._derivation import Check, checked
from derive._model import Shifted
from derive._numerics.differences import numerical_jacobian
from derive._numerics.roots import eigenvalues
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import Outcome, agree, all_agree, all_passed, claimed, is_close, verify_at_points
from derive._theory.chain import ChainRules, StepMoments, expected

# A term such as x^1.4, in a theta-logistic model, leaves far more error in a difference than x² does.
_TOLERANCE = 1e-4


def check_martingales(
    rules: ChainRules, martingales: Sequence[sp.Expr], fixation: Mapping[sp.Symbol, sp.Expr]
) -> list[Check]:
    """Return the checks of the martingales and of the chances of fixation, where there are any."""
    checks = []
    if martingales:
        claim = "The mean of each martingale's next value, taken anew, is its present value."
        checks.append(checked(_keep_their_mean(rules, martingales), claim))
    if fixation:
        outcomes = [_ends_where_absorbed(rules, x, chance) for x, chance in fixation.items()]
        outcomes.append(_keep_their_mean(rules, fixation.values()))
        claim = "Each chance of fixation solves the backward equation, and is 0 or 1 where the count rests."
        checks.append(checked(all_passed(outcomes), claim))
    return checks


def _keep_their_mean(rules: ChainRules, formulas: Iterable[sp.Expr]) -> Outcome:
    """Compare with raw moments of the laws, where the step's own came from their means and variances."""
    model = rules.model
    ahead = {x: Shifted(x, 1) for x in model.species} | {model._time: model._time + 1}
    pairs = []
    for formula in formulas:
        mean = expected(model, formula.xreplace(ahead))
        if mean is None:
            return None
        pairs.append((mean.xreplace(rules.eliminated), formula.xreplace(rules.eliminated)))
    return all_agree(pairs, _conditions(rules))


def _ends_where_absorbed(rules: ChainRules, x: sp.Symbol, chance: sp.Expr) -> Outcome:
    """Return whether the chance is 0 at the count 0, and no step leaves 0 or the count at which it is 1."""
    fixed = solve_linear_in(chance - 1, x)
    mean_square = expected(rules.model, (Shifted(x, 1) - x) ** 2)
    if fixed is None or mean_square is None:
        return None
    outcomes = [_vanishes_at(rules, mean_square, x, end) for end in (sp.S.Zero, fixed)]
    return all_passed([is_zero(chance.xreplace({x: sp.S.Zero})), *outcomes])


def _vanishes_at(rules: ChainRules, formula: sp.Expr, x: sp.Symbol, count: sp.Expr) -> Outcome:
    """Return whether x can have this count, and the formula is zero in every state in which it has."""
    # If a total eliminates x, its count fixes another species.
    solutions = linear_solutions(x.xreplace(rules.eliminated) - count, rules.model.species)
    state = dict(islice(solutions.items(), 1))
    whole = sp.Tuple(formula, *_conditions(rules))
    try:
        formula, *conditions = whole.xreplace(rules.eliminated).xreplace(state)
    except TypeError:  # SymPy refuses to compare 0/0
        return None
    if not is_finite(formula):
        return None
    if is_zero(formula):
        return True
    is_possible = sp.false not in conditions
    return is_possible and agree(formula, sp.S.Zero, conditions)


def _conditions(rules: ChainRules) -> list[Boolean]:
    """Return the facts on the parameters and the state, without those on the random variables."""
    return [condition for condition in rules.facts.conditions if not condition.has(sp.Dummy)]


def check_invasions(step: StepMoments, growths: Sequence[RareGrowth]) -> list[Check]:
    """Return the checks of the factors by which rare types grow."""
    checks = []
    for growth in growths:
        if len(growth.invasion.rare) == 1:
            claim = "The factor equals the mean's ratio to a tiny value, at random points."
        else:
            claim = "The factor equals the largest eigenvalue of the means' differences, at random points."
        checks.append(checked(_factor_matches_differences(step, growth), claim))
    return checks


def _factor_matches_differences(step: StepMoments, growth: RareGrowth) -> Outcome:
    rare, factor = growth.invasion.rare, growth.invasion.factor
    means = next_means(step, rare)

    def matches(point: Sample) -> bool:
        jacobian = numerical_jacobian(means, rare, point | dict.fromkeys(rare, 0))
        leading = max(eigenvalue.real for eigenvalue in eigenvalues(jacobian.tolist()))
        return is_close(claimed(factor, point), leading, _TOLERANCE, scale=1e-3)

    where = list(step.facts.conditions)
    if len(rare) > 1:  # the leading eigenvalue is sure to be real only if no entry is negative
        where += [sp.Ge(entry, 0, evaluate=False) for entry in growth.jacobian if not entry.is_nonnegative]
    return verify_at_points(matches, sample_points(sp.Tuple(*means, factor).free_symbols, where, count=3))
