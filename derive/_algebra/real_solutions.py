"""The real solutions of equations whose parameters have values, to 50 digits."""

from __future__ import annotations

import random
from collections.abc import Sequence

import sympy as sp

from derive._algebra.rational import coefficient_list
from derive._limits import Effort
from derive._numerics.evaluate import (
    ARBITRARY_FUNCTIONS,
    Number,
    Values,
    evaluate,
    precise,
    real_value,
    replace_undefined_functions,
)
from derive._numerics.roots import newton, real_polynomial_roots, roots_on_grid
from derive._syntax.size import size

Solution = dict[sp.Symbol, Number]

_DECADES = 12  # on each side of 1, searched for changes of sign
_PERIODIC_REACH = 7  # a little over 2π: how far from 0 the roots of a periodic function are sought
_STARTS = 24  # of Newton's method, for short equations
_REACH = 30  # of a coordinate or its logarithm; beyond it Newton's method is running off to 0 or infinity


def real_solutions(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], values: Values
) -> list[Solution]:
    """Return the isolated real points at which all the formulas vanish.

    All are found of polynomials that can be solved one after another. Others are searched for, and among
    positive numbers only where an unknown is non-negative.
    """
    if not unknowns:
        return [{}]
    for equation in equations:
        present = [x for x in unknowns if equation.has(x)]
        if len(present) == 1:
            return _one_after_another(equation, present[0], equations, unknowns, values)
    if len(equations) != len(unknowns):
        return []
    return _from_many_starts(equations, unknowns, values)


def _one_after_another(
    first: sp.Expr, x: sp.Symbol, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], values: Values
) -> list[Solution]:
    """Solve the equation `first` for its one unknown `x`, and the others at each of its roots."""
    other_equations = [equation for equation in equations if equation != first]
    other_unknowns = [y for y in unknowns if y != x]
    solutions = []
    for root in _real_roots(first, x, values):
        for others in real_solutions(other_equations, other_unknowns, {**values, x: root}):
            solutions.append({x: root, **others})
    return solutions


def _real_roots(equation: sp.Expr, x: sp.Symbol, values: Values) -> list[Number]:
    if ARBITRARY_FUNCTIONS in values:
        equation = replace_undefined_functions(equation)
    coefficients = coefficient_list(equation, x)
    if coefficients is None:
        return roots_on_grid(lambda at: real_value(equation, {**values, x: at}), _grid(equation, x))
    rising = [real_value(coefficient, values) for coefficient in coefficients]
    return [] if None in rising else real_polynomial_roots(rising)


def _grid(equation: sp.Expr, x: sp.Symbol) -> list[Number]:
    """Return where to look for changes of sign: a logarithmic grid that is finest near 1."""
    if any(wave.has(x) for wave in equation.atoms(sp.sin, sp.cos, sp.tan)):
        places = [n / 10 for n in range(1, 10 * _PERIODIC_REACH)]
    else:
        sixteenths = range(-16 * _DECADES, 16 * _DECADES + 1)
        places = [10.0 ** (n / 16) for n in sixteenths if abs(n) <= 48 or n % 8 == 0]
    grid = [precise.mpf(place * 1.0123) for place in places]  # off round numbers, which are likely roots
    if x.is_nonnegative:
        return grid
    return [*(-place for place in reversed(grid)), *grid]


def _from_many_starts(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], values: Values
) -> list[Solution]:
    """Run Newton's method from seeded starts, in the logarithms of the unknowns that are non-negative."""

    def residuals(*coordinates: Number) -> list[Number]:
        point = {**values, **_point_at(unknowns, coordinates)}
        return [evaluate(equation, point) for equation in equations]

    cost_of_jacobian = len(unknowns) * sum(map(size, equations))
    starts = min(_STARTS, max(2, Effort.MOST_TERMS // cost_of_jacobian))
    draw = random.Random(0)
    roots: list[list[Number]] = []
    for _ in range(starts):
        root = newton(residuals, [draw.gauss(0, 2) for _ in unknowns])
        if root is not None and max(map(abs, root)) < _REACH and not _is_among(root, roots):
            roots.append(root)
    return [_point_at(unknowns, root) for root in sorted(roots)]


def _point_at(unknowns: Sequence[sp.Symbol], coordinates: Sequence[Number]) -> Solution:
    if any(abs(u) > 2 * _REACH for u in coordinates):
        raise OverflowError
    return {x: precise.exp(u) if x.is_nonnegative else u for x, u in zip(unknowns, coordinates, strict=True)}


def _is_among(root: Sequence[Number], roots: Sequence[Sequence[Number]]) -> bool:
    return any(all(abs(a - b) <= 1e-10 for a, b in zip(root, other, strict=True)) for other in roots)
