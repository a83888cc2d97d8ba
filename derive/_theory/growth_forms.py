"""Recognises the logistic equation and its relatives by how growth per head depends on density.

Growth per head g(x) is a + b x^θ, or a + b log x, exactly when θ = 1 + x g''/g' does not depend on x.
That one test covers the logistic (θ = 1), theta-logistic and Gompertz (θ = 0) forms, however written.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.logs import exponential, logarithm, root, split_logarithms, square_root
from derive._algebra.rational import CORNERS, cancel, coefficient_list, factor, factors
from derive._algebra.tidy import tidy
from derive._errors import NotApplicable, TooLarge
from derive._model import Delayed, Shifted
from derive._numerics.verify import agree
from derive._syntax.printer import formula_text
from derive._syntax.size import size

Name = Literal["logistic", "theta-logistic", "gompertz", "allee"]
Measure = Literal["rate", "change", "log change", "sampled"]
"""What has the form: x'/x, Δx/x or Δ log x; or x'/x of a flow that the map samples once a generation."""

_LONGEST = 400
_LONGEST_QUOTED = 30


@dataclass(frozen=True)
class Form:
    name: Name
    r: sp.Expr
    K: sp.Expr
    condition: Boolean  # under which K is positive and growth falls through zero there
    per_head: sp.Expr  # growth per head, arranged by powers of the density
    theta: sp.Expr | None = None
    threshold: sp.Expr | None = None
    weak: bool = False  # an Allee effect whose threshold is not positive
    measure: Measure = "rate"

    def growth(self, x: sp.Expr) -> sp.Expr:
        """Growth per head, as the textbook has it."""
        if self.name == "gompertz":
            return self.r * sp.log(self.K / x)
        if self.threshold is None:
            return self.r * (1 - (x / self.K) ** self.theta)
        rise = (x - self.threshold) / self.K if self.weak else x / self.threshold - 1
        return self.r * rise * (1 - x / self.K)

    def rule(self, x: sp.Expr) -> sp.Expr:
        """dx/dt, or the next value of a map."""
        if self.measure == "sampled":
            return self.K * x * sp.exp(self.r) / (self.K + x * (sp.exp(self.r) - 1))
        if self.measure == "log change":
            return x * (self.K / x) ** self.r if self.name == "gompertz" else x * sp.exp(self.growth(x))
        return x * self.growth(x) + (x if self.measure == "change" else 0)


class NoForm(NotApplicable):
    """The equation is none of the family. The message says why."""

    def __init__(self, x: sp.Symbol, reason: str, *formulas: sp.Expr) -> None:
        quoted = [formula_text(f, [x]) if size(f) <= _LONGEST_QUOTED else "a long formula" for f in formulas]
        super().__init__(
            f"The equation of {x} cannot be brought to logistic form: {reason.format(*quoted, x=x)}.",
            "`equilibria` and `regulation` take any form of growth.",
        )


def growth_form(rule: sp.Expr, x: sp.Symbol, facts: Facts | None = None, is_map: bool = False) -> Form | None:
    """The form of dx/dt = rule, or of a map, if it has one. It is cheap enough to try on any equation."""
    try:
        return recognised(rule, x, facts or Facts(), is_map)
    except (NotApplicable, TooLarge):
        return None


def recognised(rule: sp.Expr, x: sp.Symbol, facts: Facts, is_map: bool = False) -> Form:
    """As `growth_form`, but it raises NoForm with the reason where there is none."""
    if rule.has(Delayed, Shifted):
        raise NoForm(x, "its growth depends on past densities")
    if any(part.has(x) for part in rule.atoms(*CORNERS)):
        raise NoForm(x, "its growth is not a smooth function of {x}")
    if size(rule) > _LONGEST:
        raise NoForm(x, "it is too long to be one of that family")
    if not is_map:
        return _of_growth(rule / x, x, facts)
    multiplier = factor(rule / x) if rule.is_Add else rule / x
    growth = logarithm(multiplier)
    parabolic = multiplier.has(sp.exp) and len(coefficient_list(growth, x) or []) == 3
    if parabolic or density_exponent(growth, x) is not None:
        if (real := facts.positive(multiplier.xreplace({x: sp.S.One}))) is sp.false:
            raise NoForm(x, "its multiplier, {}, is negative", multiplier)
        form = _of_growth(growth, x, facts.given(real))
        return replace(form, measure="log change", condition=sp.And(real, form.condition))
    if multiplier != 0 and len(line := coefficient_list(1 / multiplier, x) or []) == 2 and line[0] != 0:
        return _beverton_holt(line[0], line[1], x, facts)
    return replace(_of_growth(multiplier - 1, x, facts), measure="change")


def _of_growth(growth: sp.Expr, x: sp.Symbol, facts: Facts) -> Form:
    polynomial = coefficient_list(growth, x)
    if polynomial is not None and len(polynomial) < 2:
        raise NoForm(x, "its growth per head, {}, does not depend on density", tidy(growth))
    if polynomial is not None and len(polynomial) == 3 and polynomial[1] != 0:
        return _allee(growth, polynomial, x, facts)
    theta = sp.S.One if polynomial is not None and len(polynomial) == 2 else density_exponent(growth, x)
    if theta is None or facts.positive(theta + 1) is sp.false:
        inflow = tidy(cancel(x * growth).xreplace({x: sp.S.Zero}))
        if inflow != 0 and not inflow.has(sp.nan, sp.zoo, sp.oo):
            raise NoForm(x, "it has the term {}, which acts even when {x} is 0", inflow)
        reason = "its growth per head, {}, is not linear in {x}, in a power of it or in its logarithm"
        raise NoForm(x, reason, tidy(growth, [x]))
    at_one = split_logarithms(growth.xreplace({x: sp.S.One}))
    slope = tidy(growth.diff(x).xreplace({x: sp.S.One}))
    if (falling := facts.positive(-slope)) is sp.false:
        raise NoForm(x, "its growth per head, {}, rises with density", tidy(growth, [x]))
    if theta == 0:
        per_head = tidy(at_one) + slope * sp.log(x)
        return Form("gompertz", tidy(-slope), exponential(-at_one / slope), falling, per_head, theta)
    r = tidy(at_one - slope / theta)
    condition = facts.all_of([falling, facts.positive(r * theta)])
    if condition is sp.false:
        raise NoForm(x, "its growth per head, {}, never passes through 0", tidy(growth, [x]))
    per_head = r + tidy(slope / theta) * x**theta
    if theta == 1:
        return Form("logistic", r, tidy(-r / slope), condition, per_head, theta)
    return Form("theta-logistic", r, root(cancel(-r * theta / slope), theta), condition, per_head, theta)


def density_exponent(growth: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """θ = 1 + x g''/g', if that is a constant."""
    slope = growth.diff(x)
    if any(call.has(x) for call in growth.atoms(AppliedUndef)) or agree(slope, sp.S.Zero, count=2):
        return None
    theta = 1 + x * slope.diff(x) / slope
    if agree(theta, theta.xreplace({x: 2 * x}), count=2) is not True:
        return None
    theta = cancel(theta)
    return None if theta.has(x) else tidy(theta)


def _beverton_holt(p: sp.Expr, q: sp.Expr, x: sp.Symbol, facts: Facts) -> Form:
    """x/(p + q x) is where the logistic equation takes x in unit time."""
    condition = facts.all_of([facts.positive(p), facts.positive(1 - p), facts.positive(q)])
    if condition is sp.false:
        raise NoForm(x, "its multiplier, {}, does not fall through 1", tidy(1 / (p + q * x), [x]))
    r, K = sp.log(tidy(1 / p)), tidy((1 - p) / q)
    return Form("logistic", r, K, condition, tidy(p) + tidy(q) * x, sp.S.One, measure="sampled")


def _allee(growth: sp.Expr, parabola: list[sp.Expr], x: sp.Symbol, facts: Facts) -> Form:
    """A parabola that rises at first. Its larger zero is K, and the other is the threshold."""
    c, b, a = parabola
    shape = facts.all_of([facts.positive(b), facts.positive(-a)])
    if shape is sp.false:
        reason = (
            "its growth per head, {}, is quadratic, but does not rise and then fall as with an Allee effect"
        )
        raise NoForm(x, reason, tidy(growth, [x]))
    known = facts.given(shape)
    zeros, ordered = _zeros(growth, parabola, x, known)
    threshold, K = zeros
    weak = known.positive(-c) is sp.false
    condition = facts.all_of([shape, ordered, sp.true if weak else known.positive(-c)])
    if condition is sp.false:
        raise NoForm(x, "its growth per head, {}, is never positive", tidy(growth, [x]))
    per_head = tidy(c) + tidy(b) * x + tidy(a) * x**2
    r = tidy(-a * K**2) if weak else tidy(-c)
    return Form("allee", r, K, condition, per_head, threshold=threshold, weak=weak)


def _zeros(
    growth: sp.Expr, parabola: list[sp.Expr], x: sp.Symbol, facts: Facts
) -> tuple[list[sp.Expr], Boolean]:
    """The lower and the upper zero, and the condition under which they are real and in that order."""
    c, b, a = parabola
    lines = [
        coefficient_list(base, x) or [] for base, n in factors(growth)[1] for _ in range(n) if base.has(x)
    ]
    if len(lines) != 2:
        gap = b**2 - 4 * a * c
        return [tidy((b + sign * square_root(gap, facts)) / (-2 * a)) for sign in (-1, 1)], facts.positive(
            gap
        )
    # Where the facts leave the order open, K is the zero of the bracket that was written as 1 - x/K.
    brackets = (coefficient_list(part, x) or [] for part in sp.Mul.make_args(growth))
    falling = [tidy(-line[0] / line[1]) for line in brackets if len(line) == 2 and facts.sign(line[1]) == -1]
    zeros = sorted((tidy(-line[0] / line[1]) for line in lines), key=lambda zero: zero in falling)
    if facts.positive(zeros[1] - zeros[0]) is sp.false:
        zeros.reverse()
    return zeros, facts.positive(zeros[1] - zeros[0])
