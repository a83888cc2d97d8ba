"""The interval on which a one-dimensional diffusion lives, and what happens at its ends.

Feller's tests ask whether the scale density and the speed density are integrable at an end. Both follow
from the leading powers of the drift and the variance there, so no integral is needed.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.asymptotics import Asymptote, asymptote
from derive._algebra.facts import Facts
from derive._algebra.rational import factors, is_finite, solve_linear_in
from derive._algebra.tidy import tidy
from derive._errors import DivisionByZero
from derive._model import make_symbol, symbols_in

_DISTANCE = sp.Dummy("y", positive=True)  # from a finite end; towards an infinite one it is 1/|x|
_NO_DRIFT = Asymptote(sp.S.Zero, sp.oo, 0)

Interval = tuple[sp.Expr, sp.Expr]


@dataclass(frozen=True)
class Endpoint:
    """One end of the interval, with the conditions on the parameters that classify it."""

    position: sp.Expr
    attracting: Boolean  # the process can reach it or tend to it, and then does not come back
    finite_speed_measure: Boolean  # it does not attract, and the speed density has a finite mass near it
    unattainable: bool  # it is certainly not reached in a finite time
    reflecting: bool  # the noise does not vanish there, so the process has to be reflected
    decisive: sp.Expr  # if this is zero, lower powers decide in its place


@dataclass(frozen=True, eq=False)
class Diffusion1D:
    """dx = drift dt + √variance dW, between two ends that are classified.

    A parameter that the facts prove positive is replaced throughout by a positive symbol of its name, so
    that SymPy simplifies its powers and roots. `restore` undoes that.
    """

    x: sp.Symbol
    drift: sp.Expr
    variance: sp.Expr
    facts: Facts
    lower: Endpoint
    upper: Endpoint
    originals: Mapping[sp.Symbol, sp.Symbol]  # of the parameters that were replaced

    @property
    def interval(self) -> Interval:
        return self.lower.position, self.upper.position

    @cached_property
    def interior(self) -> Facts:
        """The facts, and that x lies between the ends."""
        return _within(self.facts, self.x, self.interval)

    def restore(self, formula: sp.Expr) -> sp.Expr:
        """Return the formula in the symbols in which the drift and the variance were given."""
        return formula.xreplace(self.originals)


def diffusion_1d(
    x: sp.Symbol, drift: sp.Expr, variance: sp.Expr, facts: Facts, interval: Interval | None = None
) -> Diffusion1D | None:
    """Return the diffusion with its ends classified, or None if they cannot be.

    Drift and variance must not depend on time, and the variance must not vanish identically. By default
    the interval runs from 0, or from minus infinity for a real x, to the first zero of the variance.
    """
    positive = _positive_stand_ins([p for p in symbols_in(drift, variance) if p != x], facts)
    drift, variance = drift.xreplace(positive), variance.xreplace(positive)
    facts = Facts(condition.xreplace(positive) for condition in facts.conditions)
    try:
        interval = interval or _natural_interval(x, drift, variance, facts)
        if interval is None:
            return None
        lower = _classify(x, drift, variance, interval[0].xreplace(positive), 1, facts)
        upper = _classify(x, drift, variance, interval[1].xreplace(positive), -1, facts)
    except DivisionByZero:
        return None
    if lower is None or upper is None:
        return None
    originals = {stand_in: p for p, stand_in in positive.items()}
    return Diffusion1D(x, drift, variance, facts, lower, upper, originals)


def _positive_stand_ins(parameters: list[sp.Symbol], facts: Facts) -> dict[sp.Symbol, sp.Symbol]:
    return {p: make_symbol(p.name) for p in parameters if facts.sign(p) == 1}


def _within(facts: Facts, x: sp.Symbol, interval: Interval) -> Facts:
    lower, upper = interval
    bounds = []
    if lower != -sp.oo:
        bounds.append(sp.Gt(x, lower, evaluate=False))
    if upper != sp.oo:
        bounds.append(sp.Lt(x, upper, evaluate=False))
    return facts.given(*bounds)


def _natural_interval(x: sp.Symbol, drift: sp.Expr, variance: sp.Expr, facts: Facts) -> Interval | None:
    """Return an interval that provably holds no zero of the variance and no pole of the drift, or None."""
    poles = [base for base, power in factors(drift)[1] if power < 0]
    singular = [base for base, _ in factors(variance)[1]] + poles
    lower = sp.S.Zero if x.is_nonnegative or x in singular else -sp.oo
    for upper in (*_positive_roots(singular, x, facts), sp.oo):
        interior = _within(facts, x, (lower, upper))
        if all(interior.sign(base) for base in singular if base.has(x)):
            return lower, upper
    return None


def _positive_roots(formulas: list[sp.Expr], x: sp.Symbol, facts: Facts) -> list[sp.Expr]:
    """Return the roots, where they are positive, of those formulas that are linear in x."""
    solutions = [solve_linear_in(formula, x) for formula in formulas]
    roots = [tidy(solution) for solution in solutions if solution is not None]
    return [root for root in roots if facts.sign(root) == 1]


def _classify(
    x: sp.Symbol, drift: sp.Expr, variance: sp.Expr, position: sp.Expr, inward: int, facts: Facts
) -> Endpoint | None:
    """Return the end from which the interval lies in the direction `inward`; None if its kind is unknown."""
    near = {x: position + inward * _DISTANCE if is_finite(position) else -inward / _DISTANCE}
    noise = asymptote(variance.xreplace(near), _DISTANCE, facts)
    push = _NO_DRIFT if drift == 0 else asymptote(inward * drift.xreplace(near), _DISTANCE, facts)
    if noise is None or push is None or noise.logarithms or push.logarithms < 0:
        return None
    return _feller_tests(position, push, noise, facts)


def _feller_tests(position: sp.Expr, push: Asymptote, noise: Asymptote, facts: Facts) -> Endpoint | None:
    """Return the kind of an end, from the inward drift and the variance as the distance d tends to 0.

    Let the length |dx| go as d^stretch dd. Then the logarithm of the scale density is the integral of
    -strength · d^(excess - 1) over d, and the sign of the excess says whether that stays bounded.
    """
    finite = is_finite(position)
    stretch = 0 if finite else -2
    strength = tidy(2 * push.coefficient / noise.coefficient)
    excess = 1 if push is _NO_DRIFT else facts.sign(push.power - noise.power + stretch + 1)
    keeps = _keeps_process(position, push, noise, facts)
    if excess is None or keeps is None:
        return None
    reflecting = finite and noise.power == 0

    if (excess, -push.logarithms) < (0, 0):  # at an excess of 0, a logarithm tips the balance
        # Both densities outgrow every power or fall below it, so the direction of the drift decides.
        attracting = sp.And(keeps, facts.positive(-strength))
        return Endpoint(position, attracting, facts.positive(strength), False, reflecting, strength)

    # The scale density goes as d^(-exponent), and the speed density as d^(exponent - noise.power).
    exponent = strength if excess == 0 else sp.S.Zero
    attracting = sp.And(keeps, facts.positive(stretch + 1 - exponent))
    finite_speed = facts.positive(stretch + 1 + exponent - noise.power)
    cannot_both_be_finite = facts.nonnegative(noise.power - 2 * (stretch + 1)) is sp.true
    if not cannot_both_be_finite:
        finite_speed = sp.And(finite_speed, sp.Not(attracting))
    return Endpoint(
        position, attracting, finite_speed, finite and cannot_both_be_finite, reflecting, sp.S.One
    )


def _keeps_process(position: sp.Expr, push: Asymptote, noise: Asymptote, facts: Facts) -> Boolean | None:
    """Return the condition that a process at this end is not driven back in; None if it is unknown."""
    if not is_finite(position):
        return sp.true
    if noise.power == 0:
        return sp.false
    if push.coefficient == 0 or facts.sign(push.power) == 1:
        return sp.true
    sign = facts.sign(push.coefficient)
    if sign is None:
        return None
    return sp.true if sign < 0 else facts.positive(push.power)
