"""One differential equation: linear, or made so by a change of variable, or a Riccati equation."""

from __future__ import annotations

import sympy as sp

from derive._algebra.logs import exponential, root, split_logarithms, square_root
from derive._algebra.rational import cancel, coefficient_list, factors, multiplied
from derive._algebra.tidy import tidy
from derive._analyses.solve.working import Working
from derive._derivation import eq, notation
from derive._numerics.verify import agree
from derive._theory.growth_forms import density_exponent


def linear(work: Working, x: sp.Symbol, rule: sp.Expr, start: sp.Expr) -> sp.Expr | None:
    """x' = a(t) x + b(t), by an integrating factor."""
    slope = rule.diff(x)
    if slope.has(x) and (
        agree(slope.diff(x), sp.S.Zero, count=2) is False or (slope := cancel(slope)).has(x)
    ):
        return None
    a, b = work.short(slope), work.short(rule.xreplace({x: sp.S.Zero}))
    found = _affine(work, a, b, start)
    if found is None:
        return None
    if a == 0:
        work.board.say("The equation of {} is integrated directly:", x)
    elif b == 0:
        work.board.say("Per head, {} changes at the rate {}, so", x, a)
    elif not sp.Tuple(a, b).has(work.t):
        work.board.say("The distance of {} from {} changes at the relative rate {}, so", x, tidy(-b / a), a)
    else:
        work.board.say(
            "The equation of {} is linear, with the integrating factor {}. So", x, _growth(work, -a)
        )
    return found


def _growth(work: Working, rate: sp.Expr) -> sp.Expr | None:
    """The exponential of the integral of the rate."""
    if not rate.has(work.t):
        return sp.exp(tidy(tidy(rate) * work.t, [work.t]))
    exponent = work.integral(rate)
    if exponent is None:
        return None
    return work.short(exponential(exponent)) if exponent.has(sp.log) else sp.exp(work.short(exponent))


def _affine(work: Working, a: sp.Expr, b: sp.Expr, start: sp.Expr) -> sp.Expr | None:
    growth = _growth(work, a)
    if growth is None or b == 0:
        return None if growth is None else start * growth
    if a == 0 and not b.has(work.t):
        return start + multiplied(tidy(b), work.t)
    if a != 0 and not (rest := cancel(-b / a)).has(work.t):
        return work.short(tidy(rest) + multiplied(tidy(start - rest), growth))
    added = work.integral(b / growth)
    return None if added is None else work.collected(growth * (start + added))


def bernoulli(work: Working, x: sp.Symbol, rule: sp.Expr, start: sp.Expr) -> sp.Expr | None:
    """x' = a x + b x^(1 + θ), which is linear in x^-θ; and x' = (a + b log x) x, linear in log x."""
    theta = density_exponent(rule / x, x)
    if theta is None or theta == -1 or theta.has(work.t) or start == 0:
        return None
    at_one = split_logarithms((rule / x).xreplace({x: sp.S.One}))
    slope = work.short((rule / x).diff(x).xreplace({x: sp.S.One}))
    if theta == 0:
        return _gompertz(work, x, work.short(at_one), slope, start)
    if theta != 1 and -1 in work.facts.signs(start):
        return None
    a, b = work.short(cancel(at_one - slope / theta)), work.short(slope / theta)
    inverse = _affine(work, -theta * a, -slope, start**-theta)
    if inverse is None:
        return None
    u = work.board.symbol("u", "w", meaning="variable in which the equation is linear", variable=True)
    work.board.say("In {} the equation of {} is linear,", notation.equals(u, x**-theta), x)
    work.board.show(work.law(u, multiplied(tidy(-theta * a), u) - slope))
    if -1 in work.facts.signs(start) or 1 in work.facts.signs(slope):
        same_sign = tidy(start * inverse) if -1 in work.facts.signs(start) else inverse
        end = {1: "{} becomes infinite", -1: "{} runs out"}.get(
            work.facts.sign(theta) or 0, "{} is 0 or infinite"
        )
        work.require(sp.Gt(same_sign, 0, evaluate=False), "which holds until " + end, x)
    work.board.say("Solving that and changing back gives")
    if a == 0 and theta == 1:
        return start / (1 + start * (inverse - 1 / start))
    level = cancel(-a / b)
    if a == 0 or level.has(work.t) or (theta != 1 and work.facts.sign(level) != 1):
        return work.short(inverse) ** tidy(-1 / theta)
    decay = _growth(work, -theta * a)
    return saturating(tidy(level) if theta == 1 else root(level, theta), start, theta, decay)


def saturating(K: sp.Expr, start: sp.Expr, theta: sp.Expr, decay: sp.Expr) -> sp.Expr:
    """The logistic curve and its kin: (K/x)^θ - 1 falls in proportion to `decay`."""
    ratio = (start / K) ** -theta if theta.is_negative else (K / start) ** theta
    return multiplied(K, (1 + multiplied(tidy(ratio - 1), decay)) ** tidy(-1 / theta))


def _gompertz(work: Working, x: sp.Symbol, a: sp.Expr, b: sp.Expr, start: sp.Expr) -> sp.Expr | None:
    logarithm = _affine(work, b, a, sp.log(start))
    if logarithm is None:
        return None
    u = work.board.symbol("u", "w", meaning="logarithm of the density", domain="real", variable=True)
    work.board.say("In {} the equation of {} is linear,", notation.equals(u, sp.log(x)), x)
    work.board.show(work.law(u, work.short(tidy(a + b * u, [u]))))
    work.board.say("Solving that and changing back gives")
    if (level := cancel(-a / b)).has(work.t):
        return sp.exp(logarithm)
    return log_linear(exponential(level), start, _growth(work, b))


def log_linear(K: sp.Expr, start: sp.Expr, decay: sp.Expr) -> sp.Expr:
    """The Gompertz curve: log(x/K) falls in proportion to `decay`."""
    return K * sp.Pow(start / K, decay)


def riccati(work: Working, x: sp.Symbol, rule: sp.Expr, start: sp.Expr) -> sp.Expr | None:
    """x' = c + b x + a x² with constant coefficients, whether its zeros are distinct, equal or complex."""
    parabola = coefficient_list(rule, x)
    if parabola is None or len(parabola) != 3 or rule.has(work.t):
        return None
    c, b, a = map(tidy, parabola)
    gap = cancel(b**2 / 4 - a * c)
    if gap == 0:
        zero = tidy(-b / (2 * a))
        work.board.say("The rate of {} has a double zero at {}. For as long as it is finite,", x, zero)
        return zero + tidy(start - zero) / (1 - a * tidy(start - zero) * work.t)
    lines = [coefficient_list(base, x) or [] for base, _ in factors(rule)[1] if base.has(x)]
    if len(lines) == 2:
        return _between_zeros(work, x, a, [tidy(-line[0] / line[1]) for line in lines], start)
    work.board.say("The rate of {} is quadratic.", x)
    real = work.likely_positive(gap)
    gap = gap if real else -gap
    work.require(work.facts.positive(gap), f"so that it has {'two real zeros' if real else 'no real zero'}")
    rate = work.name(square_root(gap, work.facts), "rate of the solution", "kappa", "w")
    if definition := work.definitions(rate):
        work.board.say("Write")
        work.board.show(*definition)
    work.board.say("Completing the square and separating the variables gives, for as long as it is finite,")
    speed, bend = (tidy(f.xreplace({x: start})) for f in (rule, rule.diff(x) / -2))
    turn = (sp.tanh if real else sp.tan)(rate * work.t)
    return start + multiplied(speed, turn, 1 / (rate + multiplied(bend, turn)))


def _between_zeros(work: Working, x: sp.Symbol, a: sp.Expr, zeros: list[sp.Expr], start: sp.Expr) -> sp.Expr:
    """With the attracting zero first, if that is known, so that the exponential decays."""
    p, q = reversed(zeros) if work.facts.sign(a * (zeros[0] - zeros[1])) == 1 else zeros
    decay = sp.exp(tidy(a * (p - q) * work.t, [work.t]))
    near, far = tidy(start - p), tidy(start - q)
    work.board.say("The rate of {} vanishes at {} and at {}, and partial fractions give", x, p, q)
    work.board.show(eq(notation.over(x - p, x - q), multiplied(tidy(near / far), decay)))
    work.board.say("Hence, for as long as it is finite,")
    return work.short((p * far - q * near * decay) / (far - near * decay))
