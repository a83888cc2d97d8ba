"""Recognises the logistic equation and its relatives by how growth per head depends on density.

Growth per head g(x) is a + b x^θ, or a + b log x, exactly when θ = 1 + x g''/g' does not depend on x.
That one test covers the logistic (θ = 1), theta-logistic and Gompertz (θ = 0) forms, however written.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.logs import exponential, logarithm, root, split_logarithms, square_root
from derive._algebra.rational import (
    CORNERS,
    cancel,
    coefficient_list,
    factor,
    factors,
    is_finite,
    linear_parts,
    solve_linear_in,
)
from derive._algebra.roots import quadratic_roots
from derive._algebra.tidy import tidy
from derive._errors import NotApplicable, TooLarge
from derive._limits import Effort, Shown
from derive._model import Delayed, Shifted
from derive._numerics.verify import agree
from derive._syntax.printer import formula_text
from derive._syntax.size import size

FormName = Literal["logistic", "theta-logistic", "gompertz", "allee"]
Measure = Literal["rate", "change", "log change", "sampled"]
"""What has the form: x'/x, Δx/x or Δ log x; or x'/x of a flow that the map samples once a generation."""


@dataclass(frozen=True)
class GrowthForm:
    """A member of the logistic family, with its constants."""

    name: FormName
    r: sp.Expr
    K: sp.Expr
    condition: Boolean  # under which K is positive and growth falls through zero there
    per_head: sp.Expr  # the measure by powers of the density; if it is "sampled", x[t]/x[t+1]
    theta: sp.Expr | None = None  # None for an Allee effect
    threshold: sp.Expr | None = None  # of an Allee effect
    weak: bool = False  # an Allee effect whose threshold is not positive
    measure: Measure = "rate"

    def growth(self, x: sp.Expr) -> sp.Expr:
        """Return growth per head at the density x, as the textbook has it."""
        if self.name == "gompertz":
            return self.r * sp.log(self.K / x)
        if self.threshold is None:
            return self.r * (1 - (x / self.K) ** self.theta)
        rise = (x - self.threshold) / self.K if self.weak else x / self.threshold - 1
        return self.r * rise * (1 - x / self.K)

    def rhs(self, x: sp.Expr) -> sp.Expr:
        """Return dx/dt, or the next value of a map, at the density x."""
        if self.measure == "rate":
            return x * self.growth(x)
        if self.measure == "change":
            return x * self.growth(x) + x
        if self.measure == "sampled":
            return self.K * x * sp.exp(self.r) / (self.K + x * (sp.exp(self.r) - 1))
        if self.name == "gompertz":
            return x * (self.K / x) ** self.r
        return x * sp.exp(self.growth(x))


class NoForm(NotApplicable):
    """The equation is none of the family. The message says why."""

    def __init__(self, x: sp.Symbol, reason: str, *formulas: sp.Expr) -> None:
        """`reason` has `{x}` for the variable, and a `{}` for each of the formulas."""
        quoted = [formula_text(f, [x]) if size(f) <= Shown.SUMMARY else "a long formula" for f in formulas]
        super().__init__(
            f"The equation of {x} cannot be brought to logistic form: {reason.format(*quoted, x=x)}.",
            "`equilibria` and `regulation` take any form of growth.",
        )


def growth_form(
    rhs: sp.Expr, x: sp.Symbol, facts: Facts | None = None, is_map: bool = False
) -> GrowthForm | None:
    """Return the form of dx/dt = rhs, or of a map, if it has one. It is cheap enough for any equation."""
    try:
        return require_growth_form(rhs, x, facts or Facts(), is_map)
    except (NotApplicable, TooLarge):
        return None


def require_growth_form(rhs: sp.Expr, x: sp.Symbol, facts: Facts, is_map: bool = False) -> GrowthForm:
    """Return the form of dx/dt = rhs, or of a map. Raise NoForm, with the reason, if it has none."""
    if rhs.has(Delayed, Shifted):
        raise NoForm(x, "its growth depends on past densities")
    if any(corner.has(x) for corner in rhs.atoms(*CORNERS)):
        raise NoForm(x, "its growth is not a smooth function of {x}")
    if size(rhs) > Effort.MATCH:
        raise NoForm(x, f"it is past the limit of {Effort.MATCH} names and numbers, so no form was tried")
    if is_map:
        return _form_of_multiplier(factor(rhs / x) if rhs.is_Add else rhs / x, x, facts)
    return _form_of_growth(rhs / x, x, facts)


def density_exponent(growth: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Return θ = 1 + x g''/g' for the growth per head g, or None if that is no constant."""
    derivative = growth.diff(x)
    if any(call.has(x) for call in growth.atoms(AppliedUndef)) or agree(derivative, sp.S.Zero, count=2):
        return None
    theta = 1 + x * derivative.diff(x) / derivative
    # Numbers rule out most formulas before any is cancelled.
    if agree(theta, theta.xreplace({x: 2 * x}), count=2) is not True:
        return None
    theta = cancel(theta)
    return None if theta.has(x) else tidy(theta)


def _form_of_multiplier(multiplier: sp.Expr, x: sp.Symbol, facts: Facts) -> GrowthForm:
    """Return the form of the map x → x λ(x), which is that of log λ, of 1/λ or of λ - 1."""
    log_change = logarithm(multiplier)
    is_parabola = multiplier.has(sp.exp) and len(coefficient_list(log_change, x) or []) == 3
    if is_parabola or density_exponent(log_change, x) is not None:
        has_logarithm = facts.positive(multiplier.xreplace({x: sp.S.One}))
        if has_logarithm is sp.false:
            raise NoForm(x, "its multiplier, {}, is negative", multiplier)
        form = _form_of_growth(log_change, x, facts.given(has_logarithm))
        return replace(form, measure="log change", condition=sp.And(has_logarithm, form.condition))
    reciprocal = None if multiplier == 0 else linear_parts(1 / multiplier, x)
    if reciprocal is not None and reciprocal[0] != 0:
        return _beverton_holt(*reciprocal, x, facts)
    return replace(_form_of_growth(multiplier - 1, x, facts), measure="change")


def _form_of_growth(growth: sp.Expr, x: sp.Symbol, facts: Facts) -> GrowthForm:
    polynomial = coefficient_list(growth, x)
    match polynomial:
        case [] | [_]:
            raise NoForm(x, "its growth per head, {}, does not depend on density", tidy(growth))
        case [_, _]:
            theta = sp.S.One
        case [c, b, a] if b != 0:
            return _allee(growth, (a, b, c), x, facts)
        case _:
            theta = density_exponent(growth, x)
    # With θ ≤ -1, the term x g(x) would not vanish with the population.
    if theta is None or facts.positive(theta + 1) is sp.false:
        raise _why_no_power_law(growth, x)
    return _power_law(growth, theta, x, facts)


def _why_no_power_law(growth: sp.Expr, x: sp.Symbol) -> NoForm:
    inflow = tidy(cancel(x * growth).xreplace({x: sp.S.Zero}))
    if inflow != 0 and is_finite(inflow):
        return NoForm(x, "it has the term {}, which acts even when {x} is 0", inflow)
    reason = "its growth per head, {}, is not linear in {x}, in a power of it or in its logarithm"
    return NoForm(x, reason, tidy(growth, [x]))


def _power_law(growth: sp.Expr, theta: sp.Expr, x: sp.Symbol, facts: Facts) -> GrowthForm:
    """Return the form of g = g(1) + g'(1) (x^θ - 1)/θ, which for θ = 0 is g(1) + g'(1) log x."""
    at_one = split_logarithms(growth.xreplace({x: sp.S.One}))
    derivative = tidy(growth.diff(x).xreplace({x: sp.S.One}))
    falling = facts.positive(-derivative)
    if falling is sp.false:
        raise NoForm(x, "its growth per head, {}, rises with density", tidy(growth, [x]))
    if theta == 0:
        per_head = tidy(at_one) + derivative * sp.log(x)
        K = exponential(-at_one / derivative)
        return GrowthForm("gompertz", tidy(-derivative), K, falling, per_head, theta)
    r = tidy(at_one - derivative / theta)
    condition = facts.all_of([falling, facts.positive(r * theta)])
    if condition is sp.false:
        raise NoForm(x, "its growth per head, {}, never passes through 0", tidy(growth, [x]))
    per_head = r + tidy(derivative / theta) * x**theta
    if theta == 1:
        return GrowthForm("logistic", r, tidy(-r / derivative), condition, per_head, theta)
    K = root(cancel(-r * theta / derivative), theta)
    return GrowthForm("theta-logistic", r, K, condition, per_head, theta)


def _beverton_holt(p: sp.Expr, q: sp.Expr, x: sp.Symbol, facts: Facts) -> GrowthForm:
    """Return the form of x → x/(p + q x), which is where the logistic equation takes x in unit time."""
    condition = facts.all_of([facts.positive(p), facts.positive(1 - p), facts.positive(q)])
    if condition is sp.false:
        raise NoForm(x, "its multiplier, {}, does not fall through 1", tidy(1 / (p + q * x), [x]))
    r, K = sp.log(tidy(1 / p)), tidy((1 - p) / q)
    return GrowthForm("logistic", r, K, condition, tidy(p) + tidy(q) * x, sp.S.One, measure="sampled")


def _allee(growth: sp.Expr, parabola: Sequence[sp.Expr], x: sp.Symbol, facts: Facts) -> GrowthForm:
    """Return the form of g = a x² + b x + c, whose larger zero is K and whose other is the threshold."""
    a, b, c = parabola
    rises_then_falls = facts.all_of([facts.positive(b), facts.positive(-a)])
    if rises_then_falls is sp.false:
        reason = (
            "its growth per head, {}, is quadratic, but does not rise and then fall as with an Allee effect"
        )
        raise NoForm(x, reason, tidy(growth, [x]))
    known = facts.given(rises_then_falls)
    threshold, K, ordered = _zeros(growth, parabola, x, known)
    declines_when_rare = known.positive(-c)
    weak = declines_when_rare is sp.false
    condition = facts.all_of([rises_then_falls, ordered, sp.true if weak else declines_when_rare])
    if condition is sp.false:
        raise NoForm(x, "its growth per head, {}, is never positive", tidy(growth, [x]))
    per_head = tidy(c) + tidy(b) * x + tidy(a) * x**2
    r = tidy(-a * K**2) if weak else tidy(-c)
    return GrowthForm("allee", r, K, condition, per_head, threshold=threshold, weak=weak)


def _zeros(
    growth: sp.Expr, parabola: Sequence[sp.Expr], x: sp.Symbol, facts: Facts
) -> tuple[sp.Expr, sp.Expr, Boolean]:
    """Return the lower zero, the upper one, and the condition under which they are real and so ordered."""
    rational_zeros = []
    for base, power in factors(growth)[1]:
        zero = solve_linear_in(base, x)
        if zero is not None:
            rational_zeros += [tidy(zero)] * power
    if len(rational_zeros) != 2:
        a, b, c = parabola
        lower, upper = quadratic_roots(-a, -b, -c, lambda discriminant: square_root(discriminant, facts))
        return tidy(lower), tidy(upper), facts.positive(b**2 - 4 * a * c)
    # Where the facts leave the order open, K is the zero of the bracket that was written as 1 - x/K.
    written_as_capacity = _zeros_of_falling_brackets(growth, x, facts)
    lower, upper = sorted(rational_zeros, key=lambda zero: zero in written_as_capacity)
    if facts.positive(upper - lower) is sp.false:
        lower, upper = upper, lower
    return lower, upper, facts.positive(upper - lower)


def _zeros_of_falling_brackets(growth: sp.Expr, x: sp.Symbol, facts: Facts) -> list[sp.Expr]:
    zeros = []
    for bracket in sp.Mul.make_args(growth):
        parts = linear_parts(bracket, x)
        if parts is not None and facts.sign(parts[1]) == -1:
            zeros.append(tidy(-parts[0] / parts[1]))
    return zeros
