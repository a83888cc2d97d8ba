"""One differential equation: linear, or made so by a change of variable, or a Riccati equation.

Each method takes the equation x' = rhs and the initial value, and returns None if it is not of that kind.
"""

from __future__ import annotations

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.logs import exponential, root, split_logarithms
from derive._algebra.rational import (
    cancel,
    coefficient_list,
    factors,
    linear_parts,
    multiplied,
    solve_linear_in,
)
from derive._algebra.tidy import tidy
from derive._analyses.solve.compute.forms import collected, short
from derive._analyses.solve.compute.lifetime import Gap, with_first_sign
from derive._analyses.solve.compute.methods import (
    CompletedSquare,
    DoubleZero,
    LinearFlow,
    LinearInNewVariable,
    ScalarMethod,
    TwoZeros,
)
from derive._analyses.solve.compute.workspace import Workspace
from derive._numerics.verify import agree
from derive._theory.growth_forms import density_exponent


def linear_flow(work: Workspace, x: sp.Symbol, rhs: sp.Expr, start: sp.Expr) -> LinearFlow | None:
    """Solve x' = a(t) x + b(t) by an integrating factor."""
    derivative = rhs.diff(x)
    # Numbers show cheaply that most equations are not linear, before any is multiplied out.
    if derivative.has(x) and agree(derivative.diff(x), sp.S.Zero, count=2) is not False:
        derivative = cancel(derivative)
    if derivative.has(x):
        return None
    a, b = short(derivative, work.t), short(rhs.xreplace({x: sp.S.Zero}), work.t)
    solution = _solve_linear(work, a, b, start)
    if solution is None:
        return None
    if a == 0 or b == 0:
        return LinearFlow(x, solution, a, b)
    if a.has(work.t) or b.has(work.t):
        return LinearFlow(x, solution, a, b, integrating_factor=_growth_factor(work, -a))
    return LinearFlow(x, solution, a, b, equilibrium=tidy(-b / a))


def _growth_factor(work: Workspace, rate: sp.Expr) -> sp.Expr | None:
    """Return the exponential of the integral of the rate from 0 to t; None if that is not found."""
    if not rate.has(work.t):
        return sp.exp(tidy(tidy(rate) * work.t, [work.t]))
    exponent = work.integral(rate)
    if exponent is None:
        return None
    return short(exponential(exponent), work.t) if exponent.has(sp.log) else sp.exp(short(exponent, work.t))


def _solve_linear(work: Workspace, a: sp.Expr, b: sp.Expr, start: sp.Expr) -> sp.Expr | None:
    """Return the solution of u' = a u + b from the start; None if an integral is not found."""
    growth = _growth_factor(work, a)
    if growth is None:
        return None
    if b == 0:
        return start * growth
    if a == 0 and not b.has(work.t):
        return start + multiplied(tidy(b), work.t)
    if a != 0:
        equilibrium = cancel(-b / a)
        if not equilibrium.has(work.t):
            return short(tidy(equilibrium) + multiplied(tidy(start - equilibrium), growth), work.t)
    inflow = work.integral(b / growth)
    return None if inflow is None else collected(growth * (start + inflow), work.t)


def bernoulli(work: Workspace, x: sp.Symbol, rhs: sp.Expr, start: sp.Expr) -> LinearInNewVariable | None:
    """Solve x' = a x + b x^(1 + θ), which is linear in x^-θ; and x' = (a + b log x) x, linear in log x."""
    per_head = rhs / x
    theta = density_exponent(per_head, x)
    if theta is None or theta == -1 or theta.has(work.t) or start == 0:
        return None
    # At x = 1, growth per head is a + b and has the derivative b θ. With a logarithm these are a and b.
    at_one = split_logarithms(per_head.xreplace({x: sp.S.One}))
    derivative = short(per_head.diff(x).xreplace({x: sp.S.One}), work.t)
    if theta == 0:
        return _gompertz(work, x, short(at_one, work.t), derivative, start)
    if theta != 1 and -1 in work.facts.signs(start):
        return None
    a, b = short(cancel(at_one - derivative / theta), work.t), short(derivative / theta, work.t)
    power = _solve_linear(work, -theta * a, -derivative, start**-theta)
    if power is None:
        return None
    u = work.symbols.new("u", "w", meaning="variable in which the equation is linear", variable=True)
    lasts_while = _keeps_its_sign(work, power, -theta * a, derivative, start)
    return LinearInNewVariable(
        x,
        _from_power(work, power, a, b, theta, start),
        u,
        meaning=x**-theta,
        rhs=multiplied(tidy(-theta * a), u) - derivative,
        lasts_while=lasts_while,
        exponent_sign=work.facts.sign(-theta),
    )


def _keeps_its_sign(work: Workspace, power: sp.Expr, gain: sp.Expr, loss: sp.Expr, start: sp.Expr) -> Boolean:
    """Assume that the power u = x^-θ, for which u' = gain · u - loss, has not passed through 0."""
    may_be_negative = -1 in work.facts.signs(start)
    if 1 not in work.facts_in_time.signs(start * loss if may_be_negative else loss):
        return sp.true
    gap = tidy(start * power) if may_be_negative else power
    if not gain.has(work.t) and not loss.has(work.t):
        return work.assume_lasting(Gap(gap, is_monotone=True))
    # Times its integrating factor, u turns only where the loss changes its sign.
    return work.assume_lasting(Gap(gap, weight=_growth_factor(work, -gain) or sp.S.One))


def _from_power(
    work: Workspace, power: sp.Expr, a: sp.Expr, b: sp.Expr, theta: sp.Expr, start: sp.Expr
) -> sp.Expr:
    """Return x, given x^-θ, as the textbook's logistic curve if there is a carrying capacity."""
    if a == 0 and theta == 1:
        return start / (1 + start * (power - 1 / start))
    level = cancel(-a / b)  # K^θ
    if a == 0 or level.has(work.t) or (theta != 1 and work.facts.sign(level) != 1):
        return short(power, work.t) ** tidy(-1 / theta)
    K = tidy(level) if theta == 1 else root(level, theta)
    return logistic_curve(K, start, theta, _growth_factor(work, -theta * a))


def logistic_curve(K: sp.Expr, start: sp.Expr, theta: sp.Expr, decay: sp.Expr) -> sp.Expr:
    """Return the x for which (K/x)^θ - 1 falls from its initial value in proportion to `decay`."""
    ratio = (start / K) ** -theta if theta.is_negative else (K / start) ** theta
    return multiplied(K, (1 + multiplied(tidy(ratio - 1), decay)) ** tidy(-1 / theta))


def _gompertz(
    work: Workspace, x: sp.Symbol, a: sp.Expr, b: sp.Expr, start: sp.Expr
) -> LinearInNewVariable | None:
    logarithm = _solve_linear(work, b, a, sp.log(start))
    if logarithm is None:
        return None
    u = logarithmic_variable(work)
    log_K = cancel(-a / b)
    if log_K.has(work.t):
        solution = sp.exp(logarithm)
    else:
        solution = gompertz_curve(exponential(log_K), start, _growth_factor(work, b))
    return LinearInNewVariable(x, solution, u, sp.log(x), short(tidy(a + b * u, [u]), work.t))


def exponential_rate(
    work: Workspace, x: sp.Symbol, rhs: sp.Expr, start: sp.Expr
) -> LinearInNewVariable | None:
    """Solve x' = a + b exp(c x), which is linear in exp(-c x). Without a, separating is as short."""
    powers = [power for power in rhs.atoms(sp.exp) if power.has(x)]
    if len(powers) != 1:
        return None
    (power,) = powers
    c, stand_in = tidy(power.exp.diff(x)), sp.Dummy("power", positive=True)
    parts = linear_parts(rhs.xreplace({power: stand_in}), stand_in)
    if parts is None or parts[0] == 0 or sp.Tuple(c, *parts).has(x):
        return None
    if power.has(work.t) or work.facts.sign(c) is None:
        return None
    gain, loss = short(-c * parts[0], work.t), short(c * parts[1], work.t)
    u_start = 1 / power.xreplace({x: start})
    inverse = _solve_linear(work, gain, -loss, u_start)
    if inverse is None:
        return None
    u = work.symbols.new("u", "w", meaning="variable in which the equation is linear", variable=True)
    return LinearInNewVariable(
        x,
        tidy(x - power.exp / c) - sp.log(inverse) / c,
        u,
        meaning=1 / power,
        rhs=multiplied(gain, u) - loss,
        lasts_while=_keeps_its_sign(work, inverse, gain, loss, u_start),
        exponent_sign=-1,
    )


def logarithmic_variable(work: Workspace) -> sp.Symbol:
    """Return a new symbol for log x."""
    return work.symbols.new("u", "w", meaning="logarithm of the density", domain="real", variable=True)


def gompertz_curve(K: sp.Expr, start: sp.Expr, decay: sp.Expr) -> sp.Expr:
    """Return the x for which log(x/K) falls from its initial value in proportion to `decay`."""
    return K * sp.Pow(start / K, decay)


def riccati(work: Workspace, x: sp.Symbol, rhs: sp.Expr, start: sp.Expr) -> ScalarMethod | None:
    """Solve x' = c + b x + a x² with constant coefficients, whose zeros may be distinct, equal or complex."""
    rising = coefficient_list(rhs, x)
    if rising is None or len(rising) != 3 or rhs.has(work.t):
        return None
    c, b, a = map(tidy, rising)
    discriminant = cancel(b**2 / 4 - a * c)
    if discriminant == 0:
        zero = tidy(-b / (2 * a))
        distance = tidy(start - zero)
        below = 1 - a * distance * work.t
        return DoubleZero(x, zero + distance / below, zero, _stays_finite(work, below, [a * distance]))
    zeros = rational_zeros(rhs, x)
    if zeros:
        return _between_zeros(work, x, a, zeros, start)
    case = work.choose_case(discriminant)
    rate = work.name(case.root, "rate of the solution", "kappa", "w")
    speed, damping = tidy(rhs.xreplace({x: start})), tidy((rhs.diff(x) / -2).xreplace({x: start}))
    tangent = sp.tanh(rate * work.t) if case.is_real else sp.tan(rate * work.t)
    below = rate + multiplied(damping, tangent)
    if case.is_real:
        lasts_while = _stays_finite(work, below, [-damping, a * speed])
    else:  # the first zero of the denominator, which may lie past the pole of the tangent
        lasts_while = work.assume(sp.Lt(rate * work.t, sp.pi / 2 + sp.atan(tidy(damping / rate))))
    return CompletedSquare(x, start + multiplied(speed, tangent, 1 / below), case, rate, lasts_while)


def _stays_finite(work: Workspace, below: sp.Expr, escapes: list[sp.Expr]) -> Boolean:
    """Assume that a monotone denominator has kept its sign. It can change only if `escapes` are all positive.

    They are where the start lies beyond the zeros of the rate, and moves away from them.
    """
    if any(1 not in work.facts.signs(formula) for formula in escapes):
        return sp.true
    gap = with_first_sign(below, tidy(below.xreplace({work.t: sp.S.Zero})), work.facts)
    return work.assume_lasting(Gap(gap, is_monotone=True))


def rational_zeros(formula: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Return the zero of each factor of the numerator that is linear in x."""
    zeros = [solve_linear_in(base, x) for base, power in factors(formula)[1] if power > 0 and base.has(x)]
    return [tidy(zero) for zero in zeros if zero is not None]


def _between_zeros(
    work: Workspace, x: sp.Symbol, a: sp.Expr, zeros: list[sp.Expr], start: sp.Expr
) -> TwoZeros:
    p, q = zeros
    if work.facts.sign(a * (p - q)) == 1:  # the attracting zero goes first, so that the exponential decays
        p, q = q, p
    decay = sp.exp(tidy(a * (p - q) * work.t, [work.t]))
    from_p, from_q = tidy(start - p), tidy(start - q)
    below = from_q - from_p * decay
    solution = short((p * from_q - q * from_p * decay) / below, work.t)
    lasts_while = _stays_finite(work, below, [a * from_p, a * from_q])
    return TwoZeros(x, solution, p, q, multiplied(tidy(from_p / from_q), decay), lasts_while)
