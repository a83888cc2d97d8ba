"""The removable singularities of a formula: where it is 0/0, and the limits that it has there."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import CORNERS, cancel, factors, is_finite, linear_solutions
from derive._algebra.relations import sides
from derive._algebra.series import leading_term
from derive._algebra.signs import evident, is_open
from derive._algebra.simplify import simplify
from derive._algebra.swelling import has_terms_within
from derive._codegen.floats.operations import IsClose
from derive._errors import DivisionByZero, TooLarge
from derive._limits import Effort
from derive._numerics.evaluate import Number, evaluate, precise
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import is_close
from derive._syntax.size import size

_NEAR, _NEARER = precise.mpf(10) ** -8, precise.mpf(10) ** -10  # 50 digits survive a pole of order 4
_SETTLED = 1e-3  # relative; how far the values at these two distances may lie from a limit
_WITHOUT_LIMITS = (*CORNERS, AppliedUndef, sp.Integral, sp.Sum, sp.Float, sp.LambertW, sp.atan2, sp.arg)


@dataclass(frozen=True)
class Limit:
    """The value of a formula where some of its parameters meet."""

    value: sp.Expr
    conditions: tuple[Boolean, ...] = ()
    substitution: frozenset[tuple[sp.Symbol, sp.Expr]] = frozenset()  # that makes them hold

    @property
    def where(self) -> Boolean:
        return sp.And(*self.conditions)


def removable_singularities(formula: sp.Expr, except_at: Collection[sp.Expr] = ()) -> list[Limit]:
    """Return the limits where the formula is 0/0, and where those are, with the most special first.

    The zeros of the factors `except_at` are left out.
    """
    longest = Effort.REWRITE if len(formula.free_symbols) <= Effort.COEFFICIENTS else Effort.SEARCH
    if size(formula) > longest or formula.has(*_WITHOUT_LIMITS):
        return []
    found: list[Limit] = []
    seen = set()
    pending = deque([Limit(formula)])
    while pending:
        outer = pending.popleft()
        if not has_terms_within(outer.value, Effort.MANY_TERMS):
            continue
        for gap, symbol, place in _zeros(outer.value):
            moved = {(p, value.xreplace({symbol: place})) for p, value in outer.substitution}
            substitution = frozenset({*moved, (symbol, place)})
            if gap in except_at or substitution in seen or len(found) == Effort.LIMITS:
                continue
            seen.add(substitution)
            limit = _limit(outer.value, gap, symbol)
            if limit is not None:
                condition = _near_zero(gap, limit[1], outer.value)
                found.append(Limit(limit[0], (*outer.conditions, condition), substitution))
                pending.append(found[-1])
    return found[::-1]


def _near_zero(gap: sp.Expr, order: int, formula: sp.Expr) -> Boolean:
    """Return the condition under which the limit is nearer the truth than floats make the formula."""
    if not gap.is_Add:
        return sp.Eq(gap, 0, evaluate=False)
    digits = math.ceil(16 / (order + 1))  # the formula errs by 1e-16/gap^order, and the limit by the gap
    # In r^N the limit errs by N times the gap, and N may be a population of 1e9.
    powers = [power for power in formula.atoms(sp.Pow) if power.base.has(*gap.free_symbols)]
    exponents = {power.exp for power in powers if not power.exp.is_number}
    steepness = sp.Add(1, *map(abs, exponents)) ** sp.Rational(1, order + 1)
    return IsClose(*sides(gap), sp.Rational(1, 10**digits) / steepness)


def _zeros(formula: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Symbol, sp.Expr]]:
    """Yield each factor at whose zero a denominator may vanish, a symbol in it, and its value there."""
    denominators = {p.base for p in formula.atoms(sp.Pow) if p.exp.is_negative}
    is_algebraic = not formula.has(sp.Function) and all(p.exp.is_number for p in formula.atoms(sp.Pow))
    gaps = {gap for below in denominators for gap in _gaps_in(below)}
    for gap in sorted(gaps, key=lambda gap: (gap.is_Symbol, sp.default_sort_key(gap))):
        if not (is_open(evident(gap)) or (gap.is_Symbol and not is_algebraic)):
            continue
        for symbol, place in linear_solutions(gap, sorted(gap.free_symbols, key=str, reverse=True)).items():
            yield gap, symbol, place
            break


def _gaps_in(denominator: sp.Expr) -> set[sp.Expr]:
    """Return its polynomial factors, and those at whose zeros an exponential or a power in it is 1."""
    parts = [denominator, *(call.args[0] for call in denominator.atoms(sp.exp, sp.sinh, sp.sin, sp.tanh))]
    parts += [call.args[0] - 1 for call in denominator.atoms(sp.log)]
    for power in denominator.atoms(sp.Pow):
        if not power.exp.is_Integer:
            parts += [power.base] if power.exp.is_number else [power.base - 1, power.exp]
    try:
        bases = {base for part in parts for base, _ in factors(part)[1]}
    except (TooLarge, DivisionByZero):
        return set()
    return {base for base in bases if base.free_symbols and base.is_polynomial()}


def _limit(formula: sp.Expr, gap: sp.Expr, symbol: sp.Symbol) -> tuple[sp.Expr, int] | None:
    """Return the limit as the gap closes, and the order of the 0/0; None unless there is such a limit."""
    distance = sp.Dummy("distance", positive=True)
    place = linear_solutions(gap - distance, [symbol])[symbol]
    point = next(sample_points(formula.free_symbols, count=1))
    near, nearer = ({**point, distance: step, symbol: place} for step in (_NEAR, _NEARER))
    try:
        order = _order_of_denominators(formula, near, nearer)
        value, closer_value = evaluate(formula, near), evaluate(formula, nearer)
        if not order or abs(closer_value) > 2 * abs(value):
            return None
        limit = _limit_in_symbols(formula, gap, symbol)
        scale = abs(value) / _SETTLED if limit == 0 else 0
        if limit is None or not is_close(evaluate(limit, point), closer_value, _SETTLED, scale):
            return None
    except (ArithmeticError, TypeError, TooLarge, DivisionByZero):  # SymPy compares the nan in cosh(1/0)
        return None
    return limit, order


def _order_of_denominators(formula: sp.Expr, near: Sample, nearer: Sample) -> int:
    """Return the highest power of the distance as which the denominator of some product vanishes."""

    def order(part: sp.Expr) -> Number:
        if part.is_Pow and part.exp.is_negative:
            growth = abs(evaluate(part, nearer) / evaluate(part, near))
            return max(precise.log(growth, _NEAR / _NEARER), order(part.base))
        orders = [order(operand) for operand in part.args]
        return sum(orders) if part.is_Mul else max(orders, default=0)

    return math.ceil(order(formula) - 0.25)


def _limit_in_symbols(formula: sp.Expr, gap: sp.Expr, symbol: sp.Symbol) -> sp.Expr | None:
    """Return the first term of the series in the gap, or in its square root if the formula holds that."""
    small = sp.Dummy("small", positive=True)
    roots = {}
    for power in formula.atoms(sp.Pow):
        if (2 * power.exp).is_odd and (gap, 1) in factors(power.base)[1]:
            roots[power] = small ** (2 * power.exp) * cancel(power.base / gap) ** power.exp
    place = linear_solutions(gap - (small**2 if roots else small), [symbol])[symbol]
    term = leading_term(formula.xreplace(roots).xreplace({symbol: place}), small)
    if term is None or term[1] < 0 or not is_finite(term[0]):
        return None
    return simplify(term[0]) if term[1] == 0 else sp.S.Zero
