"""Branching when every family has the same law."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra import distributions
from derive._algebra.facts import Facts
from derive._algebra.products import quotient
from derive._algebra.rational import is_zero
from derive._algebra.stability import as_formula
from derive._algebra.tidy import tidy
from derive._analyses.branching.fixed_point import closed_form, gap, least_root, matches_series, other_factor
from derive._analyses.branching.names import Fate, Names
from derive._derivation import eq, notation
from derive._derivation.board import Board
from derive._model import Law, Model, default_values, symbols_in
from derive._numerics.evaluate import float_value, holds
from derive._numerics.sampling import sample_points
from derive._numerics.verify import verdict
from derive._syntax.size import size


def in_constant_environment(
    board: Board, names: Names, law: Law, parts: Sequence[sp.Expr], facts: Facts
) -> Fate:
    (mean, variance), m, f = parts, names.mean, names.f
    facts = Facts(condition for condition in facts.conditions if not condition.has(sp.Dummy))
    slope, bend = (notation.call(notation.prime(f, order), 1) for order in (1, 2))
    board.say("Its derivatives at 1 give the mean and the variance:")
    first = eq(slope, m) if m == mean else eq(m, slope, mean)
    board.show(first, eq(names.deviation**2, notation.terms(bend, m, -(m**2)), variance))
    summary = [eq(m, mean)] * (m != mean) + [eq(names.deviation**2, variance)]
    board.conclude(f"It has the {'mean and ' * (m != mean)}variance", show=summary)
    total = sp.Add(*law.arguments[1::2]) if law.name == "Table" else 1
    grows = facts.positive(mean - total)
    extinction = _state_extinction(board, names, law, grows, facts)
    limit = None if grows is sp.false else quotient(variance / (mean * (mean - 1)))
    _state_limit(board, names, limit, grows, has_lambert=law.name == "Poisson")
    claims = {
        "mean": mean,
        "variance": variance,
        "extinction_probability": extinction,
        "limit_variance": limit,
    }
    board.check(
        agrees_with_chances(board.model, law, claims, facts, grows),
        "The results match sums over the law's own chances, and a bisection for the root.",
    )
    rate = None if mean == 0 else sp.log(mean)
    return Fate(rate, grows, extinction, limit)


def _state_extinction(board: Board, names: Names, law: Law, grows: Boolean, facts: Facts) -> sp.Expr | None:
    q, s, m = board.symbol("q", "q_e", meaning="extinction probability"), names.s, names.mean
    generating = distributions.generating_function(law, s)
    assert generating is not None
    difference = gap(law, generating, s)
    board.say(
        "The generating function of a later generation is an iterate of {}, and its value at 0 is the chance "
        "that the line has died out by then. So the extinction probability is the least non-negative root of",
        names.f,
        apart=True,
    )
    equation = board.show(eq(q, notation.call(names.f, q)))
    if is_zero(distributions.generating_function(law, sp.S.Zero)):
        board.say("Here no family is empty, so")
        value = sp.S.Zero
    elif grows is sp.false:
        board.say(
            "As {}, the process is not supercritical. The least root is then 1, and extinction is certain:",
            sp.Le(m, 1),
        )
        value = sp.S.One
    else:
        if grows is sp.true:
            board.say(
                "As {}, the process is supercritical, and the convex {} has one more fixed point below 1.",
                m > 1,
                names.f,
            )
        else:
            board.say(
                "The convex {} has a fixed point below 1 just when the process is supercritical: {}.",
                names.f,
                grows,
            )
            board.conclude("The process is supercritical if {}.", grows)
        value = closed_form(difference, s, grows, facts)
        _state_route(board, equation, other_factor(difference, s), q, value)
    values = default_values(board.model)
    number = None
    if all(holds(condition, values) for condition in facts.conditions):
        number = least_root(difference, s, values) if value is None else float_value(value, values)
    exact = eq(q, generating.xreplace({s: q}) if value is None else value)
    board.show(exact)
    if value is not None and value.has(sp.LambertW):
        board.say("with the principal branch of Lambert's function. This is 1 whenever {}.", sp.Le(m, 1))
    board.conclude(f"The extinction probability is{' the least root of' * (value is None)}", show=[exact])
    if number is not None and not (value is not None and value.is_Rational):
        lead = "At the default values," if symbols_in(*law.arguments) else "In numbers,"
        for write in (board.say, board.conclude):
            write(f"{lead} {{}}.", notation.equals(q, sp.Float(number)))
    is_opaque = value is None or (value.is_number and value.has(sp.LambertW))
    return sp.Float(number) if is_opaque and number is not None else value


def _state_route(
    board: Board, equation: Any, polynomials: Sequence[Sequence[sp.Expr]], q: sp.Symbol, value: sp.Expr | None
) -> None:
    written = [as_formula([tidy(c) for c in reversed(rising)], q) for rising in polynomials]
    if written and sum(map(size, written)) <= 40:
        board.say("Dividing the root 1 out of {} leaves", equation)
        board.show(eq(sp.Mul(*written), 0))
    board.say("No short closed form solves" if value is None else "The least root is")


def _state_limit(
    board: Board, names: Names, limit: sp.Expr | None, grows: Boolean, has_lambert: bool
) -> None:
    m, ratio = names.mean, notation.over(names.at(0), names.mean**names.generation)
    if limit is None:
        board.say(
            "The mean size of generation {} is {}, so it does not grow.",
            names.generation,
            m**names.generation,
        )
        return
    w = board.symbol("U" if has_lambert else "W", "U", meaning="limit of the martingale")
    board.say(
        "Each generation multiplies the mean by {}, so {} is a martingale. "
        f"{'It' if grows is sp.true else 'In the supercritical case it'} "
        "converges in mean square to a limit {}, which is almost surely 0 just when the line dies out, "
        "and has",
        *(m, ratio, w),
        apart=True,
    )
    spread = eq(
        notation.operator("Var", w), notation.over(names.deviation**2, notation.terms(m**2, -m)), limit
    )
    board.show(eq(notation.mean(w), 1), spread)
    board.conclude(
        f"{'The' if grows is sp.true else 'In the supercritical case the'} martingale {{}} "
        "has a limit with the variance",
        ratio,
        show=[eq(spread.sides[0], limit)],
    )


def agrees_with_chances(
    model: Model, law: Law, claims: dict[str, sp.Expr | None], facts: Facts, grows: Boolean
) -> bool | None:
    """On both sides of criticality; a number is checked at the values that gave it."""
    if any(claim is not None and claim.is_Float for claim in claims.values()):
        return matches_series(law, claims, default_values(model))
    counts = law.arguments[::2] if law.name == "Table" else distributions.arguments_as(law, "count")
    whole = {x: sp.Dummy(x.name, positive=True, integer=True) for x in symbols_in(*counts)}
    symbols = symbols_in(*law.arguments)
    verdicts = [
        matches_series(law, claims, {x: point[whole.get(x, x)] for x in symbols})
        for side in (grows, ~grows)
        if side is not sp.false
        for point in sample_points(
            [whole.get(x, x) for x in symbols], [c.xreplace(whole) for c in (*facts.conditions, side)], 2
        )
    ]
    return verdict(verdicts)
