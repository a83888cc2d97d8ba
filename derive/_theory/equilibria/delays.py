"""A factor of the characteristic equation that holds a delay.

With one delay the factor is P(λ) + Q(λ) exp(-λ delay). As the delay grows from zero, roots can enter or
leave the right half-plane only as a pair ±iω with |P(iω)| = |Q(iω)|. They enter where |P|² - |Q|² rises
through zero, and leave where it falls (Cooke and van den Driessche). Hayes's theorem is the first order.

A polynomial is the list of its coefficients, from the highest power down.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import gcd

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import coefficients, from_coefficients, is_zero, multiplied, term_count
from derive._algebra.simplify import simplify
from derive._algebra.stability import routh_hurwitz
from derive._algebra.tidy import tidy
from derive._errors import TooLarge
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.equilibria.crossings import Crossing, Quasipolynomial


@dataclass(frozen=True)
class OneDelay:
    """What the delay does to the roots of P(λ) + Q(λ) exp(-λ multiple delay).

    Coefficients that hold the delay too are taken at its given value. The condition for stability is then
    still exact, but `critical_delay` holds the delay, and so is the right-hand side of an equation for it.
    """

    parts: Quasipolynomial
    delay: sp.Expr
    multiple: int  # how often a loop passes through the delay
    undelayed: Boolean  # the roots are stable with no delay
    crosses: Boolean | None = None  # given that, some delay puts a pair on the imaginary axis
    oscillates: Boolean | None = None  # both hold, so that a delay destabilises; None if that is open
    onset: Crossing | None = None  # the first loss of stability, if it has a closed form
    switches: Boolean = sp.false  # a second pair crosses the other way
    recovery: Crossing | None = None  # that of the second pair

    @property
    def frequency(self) -> sp.Expr | None:
        return None if self.onset is None else self.onset.frequency

    @property
    def critical_delay(self) -> sp.Expr | None:
        """The least delay at which roots that are stable without one reach the imaginary axis."""
        if self.onset is None:
            return None
        return self.onset.angle / self.onset.frequency / self.multiple

    @property
    def period(self) -> sp.Expr | None:
        """The period of the cycles at the critical delay."""
        if self.frequency is None:
            return None
        period = 2 * sp.pi / self.frequency
        return tidy(period) if self.parts.degree == 1 else period

    @property
    def is_implicit(self) -> bool:
        """Whether the critical delay depends on the delay itself."""
        return self.critical_delay is not None and self.critical_delay.has(*self.delay.free_symbols)

    def phase_lag(self, crossing: Crossing) -> sp.Expr:
        """Return the angle by which the delay turns an oscillation at the frequency of the crossing."""
        return multiplied(self.multiple, crossing.frequency, self.delay)


@dataclass(frozen=True, eq=False)
class DelayedFactor:
    """A monic polynomial in λ whose coefficients hold a symbol for exp(-λ delay), for each delay."""

    polynomial: list[sp.Expr]  # from the highest power down
    shifts: Mapping[sp.Expr, sp.Symbol]  # that symbol, for each delay
    at_zero: sp.Expr  # its value at λ = 0; if that is negative, there is a positive root
    stable: Boolean | None  # None is undecided
    one_delay: OneDelay | None = None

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
    if len(polynomial) > 2 and facts.sign(at_zero) == -1:
        return DelayedFactor(polynomial, shifts, at_zero, sp.false)
    try:
        equation = _with_one_delay(polynomial, shifts, facts)
        if equation is not None:
            equation = _with_crossings(equation, facts)
            return DelayedFactor(polynomial, shifts, at_zero, _stable(equation, facts), equation)
    except TooLarge:
        pass
    return DelayedFactor(polynomial, shifts, at_zero, sp.false if facts.sign(at_zero) == -1 else None)


def _with_one_delay(
    polynomial: Sequence[sp.Expr], shifts: Mapping[sp.Expr, sp.Symbol], facts: Facts
) -> OneDelay | None:
    """Return the factor as P + Q exp(-λ delay), if it is short and its delays enter as one sum."""
    degree = len(polynomial) - 1
    if degree > Effort.BLOCK or (degree > 1 and sum(map(term_count, polynomial)) > Effort.MANY_TERMS):
        return None
    none = (0,) * len(shifts)
    tables = [coefficients(c, list(shifts.values())) for c in polynomial]
    by_powers = [table for table in tables if table is not None]
    monomials = {powers for table in by_powers for powers in table} - {none}
    if len(by_powers) < len(tables) or len(monomials) != 1:
        return None
    (powers,) = monomials
    short = tidy if degree == 1 else simplify
    parts = Quasipolynomial(
        tuple(short(table.get(none, sp.S.Zero)) for table in by_powers),
        tuple(short(table.get(powers, sp.S.Zero)) for table in by_powers),
    )
    multiple = gcd(*powers)
    delay = sp.Add(*(power // multiple * lag for power, lag in zip(powers, shifts, strict=True)))
    return OneDelay(parts, delay, multiple, _are_stable(parts.undelayed, facts))


def _are_stable(polynomial: Sequence[sp.Expr], facts: Facts) -> Boolean:
    """Return when all roots of a monic polynomial are stable. Raise TooLarge if that is too long."""
    criteria = routh_hurwitz(polynomial)
    if any(term_count(criterion) > Effort.MOST_TERMS for criterion in criteria):
        raise TooLarge("A criterion for stability is too long.")
    conditions = [facts.positive(criterion) for criterion in criteria]
    return conditions[0] if len(conditions) == 1 else facts.all_of(conditions)


def _with_crossings(equation: OneDelay, facts: Facts) -> OneDelay:
    """Return the equation with the pairs that cross, as far as they can be counted."""
    parts, undelayed = equation.parts, equation.undelayed
    no_real_root = facts.positive(parts.undelayed[-1])  # or else one is positive at any delay
    if no_real_root is sp.false:
        return replace(equation, crosses=sp.false, oscillates=sp.false)
    facts = facts.given(no_real_root)
    counted = parts.crossing_conditions(facts)
    if counted is None:
        return equation
    once, twice = counted
    if undelayed is sp.false:
        return replace(equation, oscillates=sp.false, switches=twice)
    facts_if_stable = facts.given(undelayed)
    if parts.degree > 1:
        once = facts_if_stable.simplify(once)
    crosses = sp.Or(once, twice)
    oscillates = sp.And(undelayed, crosses)
    if crosses is sp.false:
        return replace(equation, crosses=crosses, oscillates=oscillates)
    onset = parts.crossing(facts_if_stable.given(crosses), entering=True)
    recovery = None if twice is sp.false else parts.crossing(facts_if_stable.given(twice), entering=False)
    return replace(
        equation, crosses=crosses, oscillates=oscillates, onset=onset, switches=twice, recovery=recovery
    )


def _stable(equation: OneDelay, facts: Facts) -> Boolean | None:
    """Return when the roots are stable at the given delay, be that before any crossing or between two."""
    undelayed, crosses, switches = equation.undelayed, equation.crosses, equation.switches
    if equation.oscillates is None:
        return None
    if crosses is None:  # unstable with no delay
        return sp.false if switches is sp.false else None
    if crosses is sp.false:
        return undelayed
    if equation.onset is None:
        return None
    lag, angle = equation.phase_lag(equation.onset), equation.onset.angle
    short_delay = sp.Lt(lag, angle, evaluate=not sp.Tuple(lag, angle).free_symbols)
    no_crossing = _negation(crosses, facts.given(undelayed))
    if switches is sp.false:
        return sp.And(undelayed, sp.Or(no_crossing, short_delay))
    # With two crossings a delay can also stabilise roots that are unstable without one.
    no_real_root = facts.positive(equation.parts.undelayed[-1])
    starts_stable = facts.given(switches, no_real_root).simplify(undelayed)
    if equation.recovery is None or starts_stable is not sp.true:
        return None
    entered, left = (
        sp.floor((equation.phase_lag(crossing) - crossing.angle) / (2 * sp.pi), evaluate=False)
        for crossing in (equation.onset, equation.recovery)
    )
    all_have_left = sp.Le(entered, left, evaluate=not sp.Tuple(entered, left).free_symbols)
    if switches is sp.true:
        stable = sp.And(undelayed, all_have_left)
    else:
        stable = sp.And(undelayed, sp.Or(no_crossing, short_delay, sp.And(switches, all_have_left)))
    return stable if size(stable) <= Effort.SOLVE else None


def _negation(condition: Boolean, facts: Facts) -> Boolean:
    if condition.is_Relational:
        return facts.simplify(condition.negated)
    return sp.to_nnf(sp.Not(condition), simplify=False)
