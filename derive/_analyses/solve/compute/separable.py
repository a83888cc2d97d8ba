"""Separable equations, solved for the variable where that is possible and left implicit otherwise."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from derive._algebra.integrals import antiderivative
from derive._algebra.logs import exponential
from derive._algebra.rational import cancel, factor, factors, is_finite, multiplied, numerator_denominator
from derive._algebra.tidy import tidy
from derive._analyses.solve.compute.forms import short
from derive._analyses.solve.compute.implicit import stays_on_branch
from derive._analyses.solve.compute.lifetime import Gap, with_first_sign
from derive._analyses.solve.compute.methods import SeparationOfVariables
from derive._analyses.solve.compute.refusals import IMPLICIT
from derive._analyses.solve.compute.workspace import Workspace
from derive._syntax.size import size


class _Primitive(NamedTuple):
    """Σ weights[u] log|u| + others, a function of x."""

    weights: dict[sp.Expr, sp.Expr]
    others: sp.Expr


class _Inverse(NamedTuple):
    """x as a formula in time, which holds for as long as the gaps stay open."""

    formula: sp.Expr
    gaps: list[Gap]


def separable(work: Workspace, x: sp.Symbol, rhs: sp.Expr, start: sp.Expr) -> SeparationOfVariables | None:
    """Solve x' = h(t) g(x), as G(x) - G(x0) = H(t). Return None for another kind, or an unknown G or H."""
    h, g = factor(rhs).as_independent(x, as_Add=False) if rhs.has(work.t) else (sp.S.One, rhs)
    if g.has(work.t):
        return None
    G, H = antiderivative(1 / g, x, work.facts), work.integral(h)
    if G is None or H is None:
        return None
    primitive = _split_logarithms(G, x)
    scale = _common_denominator(work, primitive)
    left, right = _from_start(primitive, x, start, scale), short(multiplied(scale, H), work.t)
    if not is_finite(left):
        return None
    work.require_within(IMPLICIT, size(left), f"The integral of the equation of {x} is too long to be of use")
    integrated = sp.Eq(left, right, evaluate=False)
    generic_if = work.assume_generic(1 / scale)
    inverse = _solve_for_x(work, primitive, x, start, H)
    if inverse is None:
        on_branch = stays_on_branch(work, integrated, g, x, start)
        return SeparationOfVariables(x, integrated, tidy(1 / g, [x]), h, integrated, generic_if, on_branch)
    lasts_while = sp.And(*map(work.assume_lasting, inverse.gaps))
    return SeparationOfVariables(
        x, short(inverse.formula, work.t), tidy(1 / g, [x]), h, integrated, generic_if, lasts_while
    )


def _split_logarithms(formula: sp.Expr, x: sp.Symbol) -> _Primitive:
    weights: dict[sp.Expr, sp.Expr] = {}
    others = sp.S.Zero
    for term in sp.Add.make_args(formula):
        weight, varying = term.as_independent(x, as_Add=False)
        if isinstance(varying, sp.log):
            (argument,) = varying.args
            u = argument.args[0] if isinstance(argument, sp.Abs) else argument
            weights[u] = weights.get(u, sp.S.Zero) + weight
        elif varying.is_Add:
            inner = _split_logarithms(varying, x)
            weights |= {u: weights.get(u, sp.S.Zero) + weight * w for u, w in inner.weights.items()}
            others += weight * inner.others
        else:
            others += term
    return _Primitive(weights, others)


def _common_denominator(work: Workspace, primitive: _Primitive) -> sp.Expr:
    """Return that of the logarithms' weights, with each factor turned to be positive if its sign is known."""
    apart = sp.Add(*(weight * sp.Dummy() for weight in primitive.weights.values()))  # so that none cancel
    number, powers = factors(numerator_denominator(apart)[1])
    return multiplied(
        abs(number), *(((work.facts.sign(base) or 1) * base) ** power for base, power in powers)
    )


def _from_start(primitive: _Primitive, x: sp.Symbol, start: sp.Expr, scale: sp.Expr) -> sp.Expr:
    """Return scale · (G(x) - G(x0)). No solution crosses a logarithm's singularity, so no bars stay."""
    weights, others = primitive
    logs = [tidy(scale * w) * sp.log(tidy(u / u.xreplace({x: start}), [x])) for u, w in weights.items()]
    return sp.Add(*logs, tidy(scale * (others - others.xreplace({x: start})), [x]))


def _solve_for_x(
    work: Workspace, primitive: _Primitive, x: sp.Symbol, start: sp.Expr, H: sp.Expr
) -> _Inverse | None:
    """Solve G(x) - G(x0) = H, if G has at most one logarithm."""
    weights, others = primitive
    if not weights:
        return _isolate(work, others, others.xreplace({x: start}) + H, x, start)
    if len(weights) > 1:
        return None
    ((u, weight),) = weights.items()
    u_start = u.xreplace({x: start})
    if not others.has(x):
        return _isolate(work, u, u_start * exponential(H / weight), x, start)
    # log u + c u = known is solved by Lambert's function, on its main branch if c u is positive.
    c = tidy(cancel(others.diff(x) / (weight * u.diff(x))))
    if c.has(x) or work.facts.sign(c * u_start) != 1:
        return None
    argument = tidy(c * u_start) * sp.exp(short(c * u_start + H / weight, work.t))
    return _isolate(work, u, sp.LambertW(argument) / c, x, start)


def _isolate(work: Workspace, left: sp.Expr, right: sp.Expr, x: sp.Symbol, start: sp.Expr) -> _Inverse | None:
    """Solve left = right for an x that occurs once, on the branch that holds the start."""
    gaps = []
    while left != x:
        operands = [part for part in left.args if part.has(x)]
        if len(operands) != 1:
            return None
        undone = _undone(left, right, x)
        if undone is not None:
            gaps += _range_of(work, left, right)
            right = undone
        elif sign := _sign_of_base(work, left, x, start):
            base, exponent = left.as_base_exp()
            right = short(right * sign**exponent, work.t)
            gaps.append(Gap(right))
            right = sp.log(right) / sp.log(base) if exponent.has(x) else sign * right ** (1 / exponent)
        else:
            return None
        (left,) = operands
    return _Inverse(right, gaps)


def _range_of(work: Workspace, left: sp.Expr, right: sp.Expr) -> list[Gap]:
    """Return the gaps that keep `right` among the values of an arctangent or of a reciprocal."""
    if isinstance(left, sp.atan):
        return [Gap(sp.pi / 2 - right), Gap(sp.pi / 2 + right)]
    if left.is_Pow:
        right = short(right, work.t)
        return [Gap(with_first_sign(right, tidy(right.xreplace({work.t: sp.S.Zero})), work.facts))]
    return []


def _undone(left: sp.Expr, right: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Return the operand of `left` that holds x, if left = right leaves it only one value."""
    if left.is_Add or left.is_Mul:
        others = left.func(*(part for part in left.args if not part.has(x)))
        return right - others if left.is_Add else right / others
    if isinstance(left, sp.log):
        return sp.exp(right)
    if isinstance(left, sp.atan):
        return sp.tan(right)
    return 1 / right if left.is_Pow and left.exp == -1 else None


def _sign_of_base(work: Workspace, part: sp.Expr, x: sp.Symbol, start: sp.Expr) -> int | None:
    """Return the sign at the start of the base of a real power; None for any other part, or if it is open."""
    if isinstance(part, sp.exp):
        return 1
    sign = work.facts.sign(part.base.xreplace({x: start})) if part.is_Pow else None
    return sign if sign == 1 or (sign == -1 and part.exp.is_Integer) else None
