"""For how long a solution holds: conditions on the time t that never hold again once they have failed.

A *gap* is a formula in t that must keep above zero, such as a denominator. That it is positive at t says
nothing of the times before, unless it is monotone. Otherwise its turning points have to be positive too.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import coefficient_list, factors, is_finite, linear_parts, solve_linear_in
from derive._algebra.roots import quadratic_roots
from derive._algebra.signs import is_open
from derive._algebra.tidy import tidy
from derive._limits import Effort
from derive._numerics.evaluate import evaluate
from derive._numerics.roots import real_polynomial_roots
from derive._syntax.size import size

_DIGITS = 8  # of a time that has no short closed form


class Gap(NamedTuple):
    """A formula in time that is continuous while the solution lasts, and has to stay above zero."""

    formula: sp.Expr
    strict: bool = True  # False if it may reach zero
    weight: sp.Expr = sp.S.One  # a positive factor with which its turning points are easier to find
    is_monotone: bool = False  # known to be so, as the solution of one autonomous equation is


def with_first_sign(formula: sp.Expr, start: sp.Expr, facts: Facts) -> sp.Expr:
    """Return a multiple of the formula that is positive where it has the sign of `start`."""
    sign = facts.sign(start)
    return sign * formula if sign else formula / start


def has_lasted(gap: Gap, t: sp.Symbol, facts: Facts) -> Boolean | None:
    """Return the condition that the gap has stayed open from 0 to t; None if none is found."""
    if size(gap.formula) > Effort.REWRITE and not gap.is_monotone:
        return None
    now = _is_open(gap, gap.formula, facts)
    if now in (sp.true, sp.false) or not gap.formula.has(t):
        return now
    start = gap.formula.xreplace({t: sp.S.Zero})
    if not is_finite(start):
        return None
    began = _is_open(gap, tidy(start), facts)
    if began is sp.false:
        return began
    since = _since_the_start(gap, now, t, facts.given(began))
    if since is None:
        return None
    if since == now and began is not sp.true and 1 not in facts.signs(gap.formula.diff(t)):
        return now  # a gap that only falls was open before
    return sp.And(began, since)


def _is_open(gap: Gap, value: sp.Expr, facts: Facts) -> Boolean:
    """Return that a value of the gap is above zero, in the shorter of two forms."""
    as_given = sp.Rel(value, 0, ">" if gap.strict else ">=", evaluate=False)
    if size(value) > Effort.REWRITE:
        return as_given
    decided = facts.positive(value) if gap.strict else facts.nonnegative(value)
    return min(decided, as_given, key=size)


def _since_the_start(gap: Gap, now: Boolean, t: sp.Symbol, facts: Facts) -> Boolean | None:
    """Return `has_lasted` for a gap that is open at the start. `now` says that it is open at t."""
    if gap.is_monotone:
        return sp.true if _ends_open(gap.formula, t, facts) else now
    weighted = gap.formula * gap.weight
    slope = weighted.diff(t)
    if -1 not in facts.signs(slope):
        return sp.true
    turning = _turning_factors(slope, t, facts)
    if not turning:
        return sp.true if _ends_open(weighted, t, facts) else now
    if 1 not in facts.signs(slope.diff(t)):  # a concave gap is open on one interval
        return now
    before_root = _before_first_root(gap, t, facts)
    if before_root is not None:
        return before_root
    at_turns = [_open_at_turns(gap, factor, t, facts) for factor in turning]
    return None if None in at_turns else sp.And(now, *at_turns)


def _turning_factors(slope: sp.Expr, t: sp.Symbol, facts: Facts) -> list[sp.Expr]:
    """Return the factors of a slope that may pass through zero as time goes on."""
    odd = [base for base, power in factors(slope)[1] if power > 0 and power % 2]
    return [base for base in odd if base.has(t) and is_open(facts.signs(base))]


def never_reopens(gap: Gap, t: sp.Symbol, facts: Facts) -> Boolean:
    """Return a condition on the parameters under which a gap that is open at t has been so all along.

    That is so if none of its terms is negative, or if it starts open and the waves in its slope are too weak
    to turn it.
    """
    start = gap.formula.xreplace({t: sp.S.Zero})
    if size(gap.formula) > Effort.REWRITE or not is_finite(start):
        return sp.false
    terms = [term.as_independent(t, as_Add=False) for term in sp.Add.make_args(gap.formula)]
    is_positive = [facts.nonnegative(weight) if facts.sign(mode) == 1 else sp.false for weight, mode in terms]
    is_monotone = [_is_open(gap, tidy(start), facts)]
    for factor in _turning_factors((gap.formula * gap.weight).diff(t), t, facts):
        mode, level = _mode_and_level(factor, t)
        if level is None or not isinstance(mode, sp.sin | sp.cos):
            return sp.And(*is_positive)
        is_monotone.append(facts.nonnegative(level**2 - 1))
    return sp.Or(sp.And(*is_positive), sp.And(*is_monotone))


def _mode_and_level(factor: sp.Expr, t: sp.Symbol) -> tuple[sp.Expr, sp.Expr | None]:
    """Return the function of time in a factor, and its constant value at the factor's zeros if it has one."""
    modes = [mode for mode in factor.atoms(sp.exp, sp.sin, sp.cos) if mode.has(t)]
    mode, stand_in = min(modes, key=sp.default_sort_key, default=t), sp.Dummy("mode")
    level = solve_linear_in(factor.xreplace({mode: stand_in}), stand_in)
    return mode, None if level is None or level.has(t) else level


def _ends_open(monotone: sp.Expr, t: sp.Symbol, facts: Facts) -> bool:
    """Return whether the modes of a formula settle, at a limit that is not negative."""
    limits = {}
    for mode in monotone.atoms(sp.exp, sp.tanh):
        line = linear_parts(mode.args[0], t)
        direction = facts.sign(line[1]) if line else None
        if isinstance(mode, sp.tanh) and direction:
            limits[mode] = sp.Integer(direction)
        elif direction == -1:
            limits[mode] = sp.S.Zero
    limit = monotone.xreplace(limits)
    return not limit.has(t) and is_finite(limit) and -1 not in facts.signs(limit)


def _before_first_root(gap: Gap, t: sp.Symbol, facts: Facts) -> Boolean | None:
    """Return t < the first root, for a quadratic that is proved to have one, or a polynomial in numbers."""
    rising = coefficient_list(gap.formula, t)
    if rising is None or facts.sign(rising[0]) != 1:
        return None
    relation = "<" if gap.strict else "<="
    if len(rising) == 3:
        c, b, a = rising
        if facts.sign(a) == facts.sign(-b) == facts.sign(b**2 - 4 * a * c) == 1:
            return sp.Rel(t, tidy(quadratic_roots(a, b, c)[0]), relation)
    elif all(c.is_number for c in rising):
        roots = [root for root in real_polynomial_roots([evaluate(c, {}) for c in rising]) if root > 0]
        return sp.Rel(t, sp.Float(roots[0] * (1 - 10.0**-_DIGITS), _DIGITS), relation) if roots else sp.true
    return None


def _open_at_turns(gap: Gap, factor: sp.Expr, t: sp.Symbol, facts: Facts) -> Boolean | None:
    """Return that the gap was open wherever this factor of its slope has vanished so far."""
    mode, level = _mode_and_level(factor, t)
    if level is None:
        return None
    if mode == t:
        return _open_at(gap, tidy(level), t, facts)
    rate = mode.args[0].diff(t)
    if rate.has(t) or mode.args[0] != rate * t:
        return None
    if isinstance(mode, sp.exp):
        return _open_at(gap, tidy(sp.log(level) / rate), t, facts) if facts.sign(level) == 1 else None
    if not level.is_number or facts.sign(rate) != 1:
        return None
    return _open_in_each_period(gap, _phases(mode, level), rate, t, facts)


def _open_at(gap: Gap, time: sp.Expr, t: sp.Symbol, facts: Facts) -> Boolean:
    """Return that the gap was open at this time, unless that lies outside the span from 0 to t."""
    if _has_maximum_at(gap, time, t, facts):
        return sp.true
    value = gap.formula.xreplace({t: time})
    was_open = _is_open(gap, tidy(value), facts) if is_finite(value) else sp.false
    return sp.Or(facts.nonnegative(-time), t < time, was_open)


def _has_maximum_at(gap: Gap, turn: sp.Expr, t: sp.Symbol, facts: Facts) -> bool:
    curvature = (gap.formula * gap.weight).diff(t, 2).xreplace({t: turn})
    return is_finite(curvature) and facts.sign(curvature) == -1


def _phases(wave: sp.Expr, level: sp.Expr) -> list[sp.Expr]:
    """Return the angles from 0 to 2π at which a sine or a cosine passes through a level."""
    if abs(level) >= 1:
        return []
    if isinstance(wave, sp.cos):
        return [sp.acos(level), 2 * sp.pi - sp.acos(level)]
    return [sp.pi - sp.asin(level), sp.asin(level) + (2 * sp.pi if level < 0 else 0)]


def _open_in_each_period(
    gap: Gap, phases: Sequence[sp.Expr], frequency: sp.Expr, t: sp.Symbol, facts: Facts
) -> Boolean | None:
    """Return `_open_at_turns` if each period changes the gap alike, so that the first and the last decide."""
    period, weighted = 2 * sp.pi / frequency, gap.formula * gap.weight
    drift = sp.expand(weighted.xreplace({t: t + period}) - weighted)
    if drift.has(t):
        return None
    conditions = []
    for phase in phases:
        first = phase / frequency
        conditions.append(_open_at(gap, first, t, facts))
        if -1 in facts.signs(drift) and not _has_maximum_at(gap, first, t, facts):
            latest = weighted.xreplace({t: first}) + drift * sp.floor((t - first) / period)
            conditions.append(sp.Or(t < first, sp.Rel(latest, 0, ">" if gap.strict else ">=")))
    return sp.And(*conditions)
