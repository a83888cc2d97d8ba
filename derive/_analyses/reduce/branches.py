"""The branches of a set of equilibria, each with some unknowns in terms of the others.

Equations are split by their factors and solved where they are linear. What is left takes a root if that
is short, and otherwise stays implicit.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp

from derive._algebra.linear import jacobian, row_reduce
from derive._algebra.rational import cancel, coefficient_list, factors, is_zero
from derive._algebra.signs import evident, is_open
from derive._algebra.tidy import tidy
from derive._errors import NotApplicable, TooLarge
from derive._syntax.size import size

_MOST_STEPS = 400
_LONGEST_EQUATION = 6000  # names and numbers, in an equation that is not linear
_LONGEST_RADICAND = 120

Solved = dict[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Solution:
    explicit: Solved  # in the free variables and the implicit unknowns
    implicit: Solved = field(default_factory=dict)  # each unknown, and a formula that vanishes

    @property
    def relations(self) -> list[sp.Expr]:
        return [*(y - value for y, value in self.explicit.items()), *self.implicit.values()]

    def determines(self, variable: sp.Symbol) -> bool:
        return variable in self.explicit or variable in self.implicit


class _Pivot(NamedTuple):
    """An equation constant + slope·unknown = 0."""

    may_vanish: bool  # the slope, for some value of the other unknowns
    rank: tuple[int, ...]
    equation: sp.Expr
    unknown: sp.Symbol
    constant: sp.Expr
    slope: sp.Expr


def solutions(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], preferred: Sequence[sp.Symbol] = ()
) -> list[Solution]:
    """Every branch, for general values of the other symbols. Earlier unknowns are solved for first."""
    ordered = sorted(unknowns, key=lambda y: y not in preferred)
    found: list[Solution] = []
    linear = all(_degree(equation, unknowns) <= 1 for equation in equations)
    for solution in _Solver(ordered, preferred).solve([*equations] if linear else _sparser(equations), {}):
        if not any(_same(solution, other) for other in found):
            found.append(solution)
    return found


def _sparser(equations: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The same system, after adding and subtracting equations wherever that cancels terms."""
    rows = list(equations)
    while len(rows) > 1:
        pairs = (
            (i, sign * other)
            for i in range(len(rows))
            for other in rows[:i] + rows[i + 1 :]
            for sign in (1, -1)
        )
        better = next(
            ((i, row) for i, other in pairs if _terms(row := rows[i] + other) < _terms(rows[i])), None
        )
        if better is None:
            break
        rows[better[0]] = better[1]
        rows = [row for row in rows if row != 0]
    return rows


def _terms(formula: sp.Expr) -> int:
    return len(sp.Add.make_args(formula)) if formula != 0 else 0


def _same(a: Solution, b: Solution) -> bool:
    if a.implicit or b.implicit or len(a.explicit) != len(b.explicit):
        return a == b
    try:
        return all(is_zero(relation.xreplace(b.explicit)) for relation in a.relations)
    except NotApplicable:  # a denominator of one vanishes on the other
        return False


class _Solver:
    def __init__(self, unknowns: Sequence[sp.Symbol], preferred: Sequence[sp.Symbol]) -> None:
        self.unknowns, self.preferred = unknowns, preferred
        self._steps = 0

    def solve(self, equations: list[sp.Expr], solved: Solved) -> Iterator[Solution]:
        self._steps += 1
        if self._steps > _MOST_STEPS or any(size(equation) > _LONGEST_EQUATION for equation in equations):
            raise TooLarge(
                "The equilibria of the fast system are too involved to list.", "Make fewer things fast."
            )
        if len(equations) > 1 and self._is_linear(equations):
            yield from self._linear(equations, solved)
            return
        products = list(dict.fromkeys(self._factors(e) for e in equations if not is_zero(e)))
        if not products:
            yield Solution(solved)
        elif all(products):
            yield from self._nonlinear(products, solved)

    def _factors(self, equation: sp.Expr) -> tuple[sp.Expr, ...]:
        """Those that can make the equation hold."""
        bases = (base.base if base.is_Pow else base for base, power in factors(equation)[1] if power > 0)
        return tuple(base for base in bases if base.has(*self.unknowns) and 0 in evident(base))

    def _is_linear(self, equations: Sequence[sp.Expr]) -> bool:
        return all(_degree(equation, self.unknowns) <= 1 for equation in equations)

    def _linear(self, equations: list[sp.Expr], solved: Solved) -> Iterator[Solution]:
        unknowns = [y for y in self.unknowns if y not in solved]
        constants = sp.Matrix(equations).xreplace(dict.fromkeys(unknowns, sp.S.Zero))
        rows, pivots = row_reduce(jacobian(equations, unknowns).row_join(-constants))
        if len(unknowns) not in pivots:
            free = [(j, y) for j, y in enumerate(unknowns) if j not in pivots]
            values = {
                unknowns[j]: rows[i, -1] - sp.Add(*(rows[i, k] * y for k, y in free))
                for i, j in enumerate(pivots)
            }
            yield from self._given(values, [], solved)

    def _nonlinear(self, products: list[tuple[sp.Expr, ...]], solved: Solved) -> Iterator[Solution]:
        equations = [sp.Mul(*product) for product in products]

        def besides(equation: sp.Expr) -> list[sp.Expr]:
            return [other for other in equations if other != equation]

        pivots = (pivot for product in products if len(product) == 1 for pivot in self._pivots(product[0]))
        pivot = min(pivots, key=lambda pivot: pivot[:2], default=None)
        composite = min((p for p in products if len(p) > 1), key=lambda p: sum(map(size, p)), default=None)
        if composite and (pivot is None or pivot.may_vanish):
            for factor in composite:
                yield from self.solve([factor, *besides(sp.Mul(*composite))], solved)
        elif pivot:
            rest = besides(pivot.equation)
            yield from self._given({pivot.unknown: -pivot.constant / pivot.slope}, rest, solved)
            if pivot.may_vanish and rest:
                yield from self.solve([pivot.slope, pivot.constant, *rest], solved)
        else:
            for equation in sorted(equations, key=size):
                present = [y for y in self.unknowns if equation.has(y)]
                for y in present if len(present) == 1 or len(equations) == 1 else ():
                    if values := _roots(equation, y):
                        for value in values:
                            yield from self._given({y: value}, besides(equation), solved)
                        return
            yield self._implicit(equations, solved)

    def _pivots(self, equation: sp.Expr) -> Iterator[_Pivot]:
        for place, y in enumerate(self.unknowns):
            line = coefficient_list(equation, y) if equation.has(y) else None
            if line is not None and len(line) == 2:
                constant, slope = line
                signs = evident(slope)
                unsigned = is_open(signs) + is_open(evident(constant))
                rank = (y not in self.preferred, unsigned, size(equation), place)
                yield _Pivot(0 in signs and slope.has(*self.unknowns), rank, equation, y, constant, slope)

    def _given(self, values: Solved, rest: list[sp.Expr], solved: Solved) -> Iterator[Solution]:
        """Carry on with more unknowns solved for, unless they make an earlier denominator vanish."""
        try:
            earlier = {y: _substituted(value, values) for y, value in solved.items()}
            rest = [_substituted(equation, values) for equation in rest]
        except NotApplicable:
            return
        yield from self.solve(rest, earlier | values)

    def _implicit(self, equations: list[sp.Expr], solved: Solved) -> Solution:
        """Independent equations, each with an unknown that it helps to determine."""
        unknowns = [y for y in self.unknowns if y not in solved]
        slopes = jacobian(equations, unknowns)
        rows, columns = row_reduce(slopes.T)[1], row_reduce(slopes)[1]
        if len(rows) < len(equations):
            raise TooLarge(
                "The equilibria of the fast system have no short description.", "Make fewer things fast."
            )
        return Solution(solved, {unknowns[j]: equations[i] for i, j in zip(rows, columns, strict=True)})


def _degree(formula: sp.Expr, unknowns: Sequence[sp.Symbol]) -> int:
    """The degree as written, or 2 for anything that is more than linear."""
    if not formula.has(*unknowns):
        return 0
    if formula.is_Add or formula.is_Mul:
        degrees = [_degree(part, unknowns) for part in formula.args]
        return max(degrees) if formula.is_Add else sum(degrees)
    return 1 if formula.is_Symbol else 2


def _substituted(formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    result = formula.xreplace(values)
    if result.has(sp.zoo, sp.nan):
        raise NotApplicable("A formula divides by zero.")
    return formula if result == formula else cancel(result)


def _roots(equation: sp.Expr, y: sp.Symbol) -> list[sp.Expr]:
    """The roots of a pure power or of a quadratic, if they are short."""
    powers = [power for power in equation.atoms(sp.Pow) if power.base == y and not power.exp.has(y)]
    if len(powers) == 1 and y.is_nonnegative:
        stand_in = sp.Dummy("u")
        line = coefficient_list(equation.xreplace({powers[0]: stand_in}), stand_in)
        if line is not None and len(line) == 2 and not sp.Tuple(*line).has(y):
            radicand = tidy(-line[0] / line[1])
            return [radicand ** (1 / powers[0].exp)] if size(radicand) <= _LONGEST_RADICAND else []
    parabola = coefficient_list(equation, y)
    if parabola is None or len(parabola) != 3 or size(equation) > 3 * _LONGEST_RADICAND:
        return []
    sign = -1 if parabola[2].could_extract_minus_sign() else 1
    c, b, a = (tidy(sign * part) for part in parabola)
    minus_b = tidy(-sign * parabola[1])
    b = minus_b if 1 not in evident(b) else b
    radicand = tidy(b**2 - 4 * a * c)
    if size(radicand) > _LONGEST_RADICAND:
        return []
    return [(minus_b + side * sp.sqrt(radicand)) / (2 * a) for side in (1, -1)]
