"""Branching when all families of a generation share a random parameter (Smith and Wilkinson, 1969)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import mpmath
import sympy as sp

from derive._algebra import distributions
from derive._algebra.facts import Facts
from derive._algebra.rational import is_zero
from derive._algebra.tidy import tidy
from derive._analyses import chance
from derive._analyses.branching.names import Fate, Names
from derive._analyses.chance import Stage, average
from derive._derivation import eq, notation
from derive._derivation.board import Board
from derive._errors import NotApplicable, TooLarge
from derive._model import Model, default_values
from derive._numerics.evaluate import evaluate, float_value, holds


def in_random_environment(
    board: Board, names: Names, stages: Sequence[chance.Stage], parts: Sequence[sp.Expr], facts: Facts
) -> Fate:
    mean, demographic, environmental = parts
    within = notation.given(names.family, *board.model.random)
    sigma_d = board.symbol("sigma_d", meaning="demographic standard deviation")
    sigma_e = board.symbol("sigma_e", meaning="environmental standard deviation")
    law = board.model.offspring
    assert law is not None
    board.say("Within one environment a family has")
    board.show(
        eq(notation.mean(within), distributions.mean(law)),
        eq(notation.operator("Var", within), tidy(distributions.variance(law))),
    )
    variance = chance.sum_of_parts(demographic, environmental)
    results = [
        eq(names.mean, notation.mean(notation.mean(within)), mean),
        eq(sigma_d**2, notation.mean(notation.operator("Var", within)), demographic),
        eq(sigma_e**2, notation.operator("Var", notation.mean(within)), environmental),
        eq(names.deviation**2, sigma_d**2 + sigma_e**2, variance),
    ]
    board.say("Over all environments, the variance splits into a demographic and an environmental part:")
    board.show(*results)
    board.conclude(
        "Its mean, and its variance in two parts and as a whole, are",
        show=[eq(r.sides[0], r.sides[-1]) for r in results],
    )
    board.say("All families share the environmental part, so it does not average out in a large population:")
    spread = notation.terms(
        notation.times(sigma_d**2, names.at(0)), notation.times(sigma_e**2, names.at(0) ** 2)
    )
    board.show(eq(notation.operator("Var", notation.given(names.at(1), names.at(0))), spread))
    board.check(
        splits_rightly(board.model, stages, (mean, variance, environmental), facts),
        "The moments of two families of one generation match many random draws, within their error.",
    )
    rate, extinction = _state_fate(board, stages, mean, notation.mean(within), facts)
    if environmental != 0:
        board.say(
            "The size divided by its mean is still a martingale, but it tends to 0: "
            "the usual variance of its limit does not apply."
        )
    grows = sp.false if extinction is sp.S.One else None if rate is None else facts.positive(rate)
    return Fate(rate, grows, extinction, None)


def splits_rightly(
    model: Model, stages: Sequence[chance.Stage], claims: Sequence[sp.Expr], facts: Facts
) -> bool | None:
    """The environmental variance is the covariance of two families of one generation."""
    mean, variance, shared = claims
    both = [*stages, chance.stage(stages[-1].names, stages[-1].law, [])]
    families = [own.variables[0] for own in both[-2:]]
    matrix = sp.Matrix([[variance, shared], [shared, variance]])
    return chance.matches_draws(model, both, families, ([mean, mean], matrix), facts.conditions)


def _state_fate(
    board: Board, stages: Sequence[Stage], mean: sp.Expr, given_mean: sp.Expr, facts: Facts
) -> tuple[sp.Expr | None, sp.Expr | None]:
    """Gives the mean logarithm of the growth factor, and the extinction probability where that is known.

    The last stage is the family, and `given_mean` is how its mean within one environment is written.
    """
    *outer, family = stages
    name = board.symbol("r_s", "rho", meaning="long-run growth rate", domain="real")
    rate = _log_growth(distributions.mean(family.law), outer, facts)
    board.say(
        "Families of one generation are not independent, so the extinction probability is no fixed point of "
        "one generating function, and the mean does not decide survival. The factors of successive "
        "generations multiply, so what decides it is the long-run growth rate",
        apart=True,
    )
    definition = [name, notation.mean(sp.log(given_mean, evaluate=False))]
    board.show(eq(*definition, *([rate] if rate is not None else [])))
    board.say("This is at most the logarithm of the mean, by Jensen's inequality.")
    values, number = default_values(board.model), None
    if all(holds(condition, values) for condition in facts.conditions if not condition.has(sp.Dummy)):
        number = (
            _integrated(sp.log(distributions.mean(family.law)), outer, values)
            if rate is None
            else float_value(rate, values)
        )
    if number is not None:
        board.say("At the default values, {}.", notation.equals(name, sp.Float(number)))
    childless = distributions.generating_function(family.law, sp.S.Zero)
    extinction = None
    if is_zero(childless):
        verdict, extinction = "No family is empty, so the population never dies out.", sp.S.Zero
    elif facts.positive(mean - 1) is sp.false or (rate is not None and facts.positive(rate) is sp.false):
        verdict, extinction = "The long-run growth rate is not positive, so extinction is certain.", sp.S.One
    else:
        verdict = (
            "Unless the long-run growth rate is positive, extinction is certain, even if the mean grows."
        )
    board.say(verdict)
    if extinction is None:
        board.say("If it is positive the population may survive, with a chance that has no closed form.")
        board.assume(
            None,
            "generations in which nearly every family is empty are rare enough",
        )
    board.conclude(verdict)
    if rate is not None:
        board.conclude("That rate is", show=[eq(name, rate)])
    elif number is not None:
        board.conclude("At the default values, that rate is {}.", sp.Float(number))
        rate = sp.Float(number)
        extinction = sp.Float(1) if extinction is None and number < 0 else extinction
    return rate, extinction


def _log_growth(given_mean: sp.Expr, outer: Sequence[Stage], facts: Facts) -> sp.Expr | None:
    finite_if: list[sp.Basic] = []
    try:
        rate = average(sp.expand_log(sp.log(given_mean)), outer, finite_if)
    except (NotApplicable, TooLarge):
        return None
    return tidy(rate) if facts.all_of(finite_if) is sp.true and not rate.has(sp.I) else None


def _integrated(formula: sp.Expr, outer: Sequence[Stage], values: Mapping[sp.Symbol, Any]) -> float | None:
    """The mean over one random parameter with a density, by quadrature; None unless that is accurate."""
    if len(outer) != 1 or outer[0].law.name == "Table" or distributions.is_counting(outer[0].law):
        return None
    (z,), law = outer[0].variables, outer[0].law
    numbers = [
        float_value(x, values) for x in (distributions.mean(law), sp.sqrt(distributions.variance(law)))
    ]
    if numbers[0] is None or not numbers[1]:
        return None
    low, high = (end if end.is_infinite else evaluate(end, values) for end in distributions.support(law))
    marks = [x for k in (-8, -2, 0, 2, 8, 100) if low < (x := numbers[0] + k * numbers[1]) < high]
    constant, varying = distributions.weight(law, z).as_independent(z, as_Add=False)
    context = mpmath.mp.clone()
    context.dps = 20
    try:
        scale = evaluate(constant, values)
        value, error = context.quad(
            lambda x: scale * evaluate(varying * formula, {**values, z: x}),
            [float(low), *marks, min(float(high), numbers[0] + 1e4 * numbers[1])],
            error=True,
            maxdegree=4,
        )
        return float(value) if error < 1e-7 and context.isfinite(value) else None
    except (ArithmeticError, TypeError):
        return None
