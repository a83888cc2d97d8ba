"""One map: linear, or made so by taking reciprocals or logarithms."""

from __future__ import annotations

import sympy as sp

from derive._algebra.logs import exponential, logarithm, split_logarithms
from derive._algebra.rational import cancel, coefficient_list, factors, multiplied, numerator_denominator
from derive._algebra.tidy import tidy
from derive._analyses.solve.flows import log_linear, saturating
from derive._analyses.solve.working import Working
from derive._derivation import notation
from derive._syntax.size import size


def linear_map(work: Working, x: sp.Symbol, rule: sp.Expr, start: sp.Expr) -> sp.Expr | None:
    line = coefficient_list(rule, x)
    if line is None or len(line) != 2 or rule.has(work.t):
        return None
    b, a = map(tidy, line)
    if a == 1:
        work.board.say("Each step adds {} to {}, so", b, x)
        return start + b * work.t
    rest = tidy(b / (1 - a))
    if rest == 0:
        work.board.say("Each step multiplies {} by {}, so", x, a)
    else:
        work.board.say("Each step multiplies the distance of {} from {} by {}, so", x, rest, a)
    return work.short(rest + multiplied(tidy(start - rest), a**work.t))


def reciprocal_map(work: Working, x: sp.Symbol, rule: sp.Expr, start: sp.Expr) -> sp.Expr | None:
    """A quotient of linear functions is linear in the reciprocal of the distance from a fixed point."""
    above, below = (coefficient_list(side, x) for side in numerator_denominator(rule))
    if above is None or below is None or len(above) > 2 or len(below) != 2 or rule.has(work.t):
        return None
    lines = [coefficient_list(base, x) or [] for base, n in factors(rule - x)[1] if n > 0 and base.has(x)]
    fixed = min(
        (tidy(-line[0] / line[1]) for line in lines if len(line) == 2),
        key=lambda z: (z != 0, size(z)),
        default=None,
    )
    if fixed is None:
        return None
    u = work.board.symbol(
        "u", "w", meaning="variable in which the map is linear", domain="real", variable=True
    )
    b, a = map(tidy, coefficient_list(1 / (rule.xreplace({x: fixed + 1 / u}) - fixed), u) or [])
    work.board.say("In {} the map is linear,", notation.equals(u, 1 / (x - fixed)))
    work.board.show(work.law(u, a * u + b))
    work.board.say("Iterating that and changing back gives")
    distance = tidy(start - fixed)
    if a == 1:
        return fixed + distance / (1 + b * distance * work.t)
    return fixed + saturating(tidy((1 - a) / b), distance, sp.S.One, a**work.t)


def logarithmic_map(work: Working, x: sp.Symbol, rule: sp.Expr, start: sp.Expr) -> sp.Expr | None:
    """A power law is linear in the logarithm."""
    on_log_scale = split_logarithms(logarithm(rule))
    slope = tidy(cancel(x * on_log_scale.diff(x)))
    if slope.has(x) or slope == 1 or rule.has(work.t) or work.facts.sign(start) != 1:
        return None
    offset = tidy(on_log_scale.xreplace({x: sp.S.One}))
    if (real := work.facts.positive(rule.xreplace({x: sp.S.One}))) is sp.false:
        return None
    u = work.board.symbol("u", "w", meaning="logarithm of the density", domain="real", variable=True)
    work.board.say("In {} the map is linear,", notation.equals(u, sp.log(x)))
    work.board.show(work.law(u, offset + slope * u))
    work.require(real, "so that the logarithm is real")
    work.board.say("Iterating that and changing back gives")
    return log_linear(exponential(offset / (1 - slope)), start, slope**work.t)
