"""A factor of the characteristic equation that holds a delay."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import from_coefficients, is_zero, linear_parts, multiplied
from derive._algebra.roots import short_root
from derive._algebra.tidy import tidy


@dataclass(frozen=True)
class HayesEquation:
    """λ = a + b exp(-λ delay), and where a pair of its roots first crosses the imaginary axis, if one can."""

    a: sp.Expr
    b: sp.Expr
    delay: sp.Expr
    oscillates: Boolean  # b < -|a|, so that a long delay destabilises
    critical_delay: sp.Expr | None = None
    frequency: sp.Expr | None = None

    @property
    def period(self) -> sp.Expr | None:
        """The period of the cycles at the critical delay."""
        return None if self.frequency is None else tidy(2 * sp.pi / self.frequency)


@dataclass(frozen=True, eq=False)
class DelayedFactor:
    """A monic polynomial in λ whose coefficients hold a symbol for exp(-λ delay), for each delay."""

    polynomial: list[sp.Expr]  # from the highest power down
    shifts: Mapping[sp.Expr, sp.Symbol]  # that symbol, for each delay
    at_zero: sp.Expr  # its value at λ = 0; if that is negative, there is a positive root
    stable: Boolean | None  # None is undecided
    hayes: HayesEquation | None = None

    def formula(self, root: sp.Symbol) -> sp.Expr:
        """Return the factor as a formula in the eigenvalue `root`."""
        symbols = list(self.shifts.values())
        whole = from_coefficients([tidy(c, symbols) for c in reversed(self.polynomial)], root)
        return whole.xreplace({shift: sp.exp(-root * delay) for delay, shift in self.shifts.items()})


def delayed_factor(
    polynomial: list[sp.Expr], shifts: Mapping[sp.Expr, sp.Symbol], facts: Facts
) -> DelayedFactor:
    """Return the factor, with the condition for its roots to be stable where one is known."""
    at_zero = tidy(polynomial[-1].xreplace(dict.fromkeys(shifts.values(), sp.S.One)))
    if is_zero(at_zero):
        return DelayedFactor(polynomial, shifts, sp.S.Zero, None)
    form = _hayes_form(polynomial, shifts)
    if form is None:
        return DelayedFactor(polynomial, shifts, at_zero, sp.false if facts.sign(at_zero) == -1 else None)
    return DelayedFactor(polynomial, shifts, at_zero, *_hayes_theorem(*form, facts))


def _hayes_form(
    polynomial: Sequence[sp.Expr], shifts: Mapping[sp.Expr, sp.Symbol]
) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """Return a, b and the delay, if the factor is λ - a - b exp(-λ delay)."""
    delays = [delay for delay, shift in shifts.items() if sp.Tuple(*polynomial).has(shift)]
    if len(polynomial) != 2 or len(delays) != 1:
        return None
    parts = linear_parts(-polynomial[1], shifts[delays[0]])
    if parts is None:
        return None
    return tidy(parts[0]), tidy(parts[1]), delays[0]


def _hayes_theorem(a: sp.Expr, b: sp.Expr, delay: sp.Expr, facts: Facts) -> tuple[Boolean, HayesEquation]:
    """Return when the roots are stable: a + b < 0, and b ≥ a or a delay below the critical one."""
    decays = facts.positive(-a - b)
    if decays is sp.false:
        return decays, HayesEquation(a, b, delay, sp.false)
    strong_feedback = facts.given(decays).positive(a - b)
    if strong_feedback is sp.false:
        return decays, HayesEquation(a, b, delay, sp.false)
    if a == 0:
        frequency, angle = tidy(-b), sp.pi / 2
    else:
        frequency, angle = short_root(b**2 - a**2, facts), sp.acos(tidy(-a / b))
    lag_in_phase = multiplied(frequency, delay)
    is_numerical = not sp.Tuple(lag_in_phase, angle).free_symbols
    short_delay = sp.Lt(lag_in_phase, angle, evaluate=is_numerical)
    weak_feedback = sp.false if strong_feedback is sp.true else facts.given(decays).nonnegative(b - a)
    oscillates = facts.all_of([decays, strong_feedback])
    stable = sp.And(decays, sp.Or(weak_feedback, short_delay))
    return stable, HayesEquation(a, b, delay, oscillates, angle / frequency, frequency)
