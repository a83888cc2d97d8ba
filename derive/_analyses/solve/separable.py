"""Separable equations, solved for the variable where that is possible and left implicit otherwise."""

from __future__ import annotations

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.integrals import antiderivative
from derive._algebra.logs import exponential
from derive._algebra.rational import cancel, factor, factors, multiplied, numerator_denominator
from derive._algebra.tidy import tidy
from derive._analyses.solve.working import Working
from derive._derivation import eq, notation
from derive._syntax.size import size

_LONGEST = 120  # names and numbers in an implicit solution


def separable(work: Working, x: sp.Symbol, rule: sp.Expr, start: sp.Expr) -> sp.Expr | sp.Eq | None:
    """x' = h(t) g(x). An equation is the implicit solution G(x) = H(t)."""
    speed, shape = (factor(rule).as_independent(x, as_Add=False)) if rule.has(work.t) else (sp.S.One, rule)
    if shape.has(work.t):
        return None
    primitive, elapsed = antiderivative(1 / shape, x, work.facts), work.integral(speed)
    if primitive is None or elapsed is None:
        return None
    scale = _common_denominator(work, primitive, x)
    left, right = _from_start(primitive, x, start, scale), work.short(multiplied(scale, elapsed))
    if left.has(sp.nan, sp.zoo, sp.oo, -sp.oo) or size(left) > _LONGEST:
        return None
    work.board.say("The variables separate in the equation of {}:", x)
    dx, dt = notation.differential(x), notation.differential(work.t)
    work.board.show(eq(tidy(1 / shape, [x]) * dx, speed * dt))
    work.require_generic(1 / scale)
    explicit = _inverted(work, primitive, x, start, elapsed)
    if explicit is None:
        work.board.say("Integrating from the start gives the solution implicitly,")
        return sp.Eq(left, right, evaluate=False)
    formula, conditions = explicit
    work.board.say("Integrating from the start gives")
    work.board.show(eq(left, right))
    for condition in conditions:
        work.require(condition, "that is, until this first fails")
    work.board.say("and so")
    return work.short(formula)


def _logarithms(primitive: sp.Expr, x: sp.Symbol) -> tuple[dict[sp.Expr, sp.Expr], sp.Expr]:
    """The weight of the logarithm of each argument, less its bars, and the other terms."""
    weights: dict[sp.Expr, sp.Expr] = {}
    rest = sp.S.Zero
    for term in sp.Add.make_args(primitive):
        weight, varying = term.as_independent(x, as_Add=False)
        if isinstance(varying, sp.log):
            inner = varying.args[0].args[0] if isinstance(varying.args[0], sp.Abs) else varying.args[0]
            weights[inner] = weights.get(inner, sp.S.Zero) + weight
        elif varying.is_Add:
            inner_weights, inner_rest = _logarithms(varying, x)
            weights |= {u: weights.get(u, sp.S.Zero) + weight * w for u, w in inner_weights.items()}
            rest += weight * inner_rest
        else:
            rest += term
    return weights, rest


def _common_denominator(work: Working, primitive: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Of the logarithms' weights, with each factor turned to be positive if its sign is known."""
    weights = (weight * sp.Dummy() for weight in _logarithms(primitive, x)[0].values())
    number, found = factors(numerator_denominator(sp.Add(*weights))[1])
    return multiplied(abs(number), *(((work.facts.sign(base) or 1) * base) ** power for base, power in found))


def _from_start(primitive: sp.Expr, x: sp.Symbol, start: sp.Expr, scale: sp.Expr) -> sp.Expr:
    """G(x) - G(x0), scaled. No solution crosses a zero of a logarithm's argument, so its bars can go."""
    weights, rest = _logarithms(primitive, x)
    logs = (tidy(scale * w) * sp.log(tidy(u / u.xreplace({x: start}), [x])) for u, w in weights.items())
    return sp.Add(*logs, tidy(scale * (rest - rest.xreplace({x: start})), [x]))


def _inverted(
    work: Working, primitive: sp.Expr, x: sp.Symbol, start: sp.Expr, elapsed: sp.Expr
) -> tuple[sp.Expr, list[Boolean]] | None:
    weights, rest = _logarithms(primitive, x)
    if len(weights) != 1:
        return None if weights else _undone(work, rest, rest.xreplace({x: start}) + elapsed, x, start)
    ((inner, weight),) = weights.items()
    first = inner.xreplace({x: start})
    if not rest.has(x):
        return _undone(work, inner, first * exponential(elapsed / weight), x, start)
    # log u + c u = known is solved by Lambert's function, on its main branch if c u is positive.
    c = tidy(cancel(rest.diff(x) / (weight * inner.diff(x))))
    if c.has(x) or work.facts.sign(c * first) != 1:
        return None
    argument = tidy(c * first) * sp.exp(work.short(c * first + elapsed / weight))
    return _undone(work, inner, sp.LambertW(argument) / c, x, start)


def _undone(
    work: Working, left: sp.Expr, right: sp.Expr, x: sp.Symbol, start: sp.Expr
) -> tuple[sp.Expr, list[Boolean]] | None:
    """Solves left = right for an x that occurs once, on the branch that holds the start."""
    conditions = []
    while left != x:
        inner = [part for part in left.args if part.has(x)]
        if len(inner) != 1:
            return None
        if left.is_Add or left.is_Mul:
            others = left.func(*(part for part in left.args if not part.has(x)))
            right = right - others if left.is_Add else right / others
        elif isinstance(left, sp.log):
            right = sp.exp(right)
        elif isinstance(left, sp.atan):
            right = sp.tan(right)
        elif left.is_Pow and left.exp == -1:
            right = 1 / right
        elif isinstance(left, sp.exp) or (
            left.is_Pow and work.facts.sign(left.base.xreplace({x: start})) == 1
        ):
            right = work.short(right)
            conditions += [sp.Gt(right, 0, evaluate=False)] * (work.facts.sign(right) != 1)
            base, exponent = left.as_base_exp()
            right = sp.log(right) / sp.log(base) if exponent.has(x) else right ** (1 / exponent)
        else:
            return None
        left = inner[0]
    return right, conditions
