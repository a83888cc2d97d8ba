"""A small stiff integrator in plain floats.

The check of a reduction is part of most reports, and takes less time than the import of SciPy would.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from operator import mul
from typing import Any

import sympy as sp

from derive._numerics.evaluate import float_value

Vector = list[float]
Field = Callable[[Vector], Vector]

_NEWTON_STEPS = 30
_SETTLED = 1e-9
# Extrapolation to step 0 from 1, 2, 3 and 4 implicit Euler steps, which is of fourth order.
_WEIGHTS = {1: -1 / 6, 2: 4.0, 3: -27 / 2, 4: 32 / 3}


def compiled(
    formulas: Sequence[sp.Expr], variables: Sequence[sp.Symbol], values: Mapping[sp.Symbol, Any]
) -> Field:
    """The formulas as a function of the variables. Both raise ArithmeticError where they have no value."""
    compiler = _Compiler(variables, values)
    functions = [compiler.function(formula) for formula in formulas]
    return lambda state: [function(state) for function in functions]


class _Compiler:
    def __init__(self, variables: Sequence[sp.Symbol], values: Mapping[sp.Symbol, Any]) -> None:
        self._place = {x: i for i, x in enumerate(variables)}
        self._values = {symbol: value for symbol, value in values.items() if symbol not in self._place}
        self._constants: dict[sp.Expr, float | None] = {}

    def _constant(self, formula: sp.Expr) -> float | None:
        if formula not in self._constants:
            varies = not formula.free_symbols.isdisjoint(self._place)
            self._constants[formula] = None if varies else _number(formula, self._values)
        return self._constants[formula]

    def function(self, formula: sp.Expr) -> Callable[[Vector], float]:
        if (number := self._constant(formula)) is not None:
            return lambda state: number
        if formula in self._place:
            place = self._place[formula]
            return lambda state: state[place]
        if formula.is_Add or formula.is_Mul:
            terms = [(c, [*map(self.function, parts)]) for parts, c in self._like_terms(formula).items()]
            return lambda state: sum([math.prod([f(state) for f in parts], start=c) for c, parts in terms])
        if formula.is_Pow:
            base, exponent = map(self.function, formula.args)
            return lambda state: _power(base(state), exponent(state))
        return lambda state: _number(formula, {**self._values, **dict(zip(self._place, state, strict=True))})

    def _like_terms(self, formula: sp.Expr) -> dict[tuple[sp.Expr, ...], float]:
        """The varying factors of each term, with the sum of the numbers that multiply them."""
        terms: dict[tuple[sp.Expr, ...], float] = {}
        for term in sp.Add.make_args(formula):
            parts = [(factor, self._constant(factor)) for factor in sp.Mul.make_args(term)]
            varying = tuple(factor for factor, number in parts if number is None)
            terms[varying] = terms.get(varying, 0.0) + math.prod(n for _, n in parts if n is not None)
        return terms


def _number(formula: sp.Expr, values: Mapping[sp.Symbol, Any]) -> float:
    number = float_value(formula, values)
    if number is None:
        raise ArithmeticError(f"{formula} has no value")
    return number


def _power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except ValueError as reason:
        raise ArithmeticError(reason) from None


def slopes(field: Field, state: Vector) -> list[Vector]:
    """The Jacobian matrix, by differences."""
    here, columns = field(state), []
    least = 1e-3 * max(map(abs, state)) or 1.0
    for j, value in enumerate(state):
        step = 1e-7 * max(abs(value), least)
        there = field([*state[:j], value + step, *state[j + 1 :]])
        columns.append([(b - a) / step for a, b in zip(here, there, strict=True)])
    return [list(row) for row in zip(*columns, strict=True)]


def _inverse(matrix: list[Vector]) -> list[Vector]:
    count = len(matrix)
    rows = [[*row, *(float(i == j) for j in range(count))] for i, row in enumerate(matrix)]
    for j in range(count):
        best = max(range(j, count), key=lambda i: abs(rows[i][j]))
        pivot = [entry / rows[best][j] for entry in rows[best]]
        rows[best], rows[j] = rows[j], pivot
        for i, row in enumerate(rows):
            if i != j and (multiple := row[j]):
                rows[i] = [a - multiple * b for a, b in zip(row, pivot, strict=True)]
    return [row[count:] for row in rows]


class Newton:
    """Newton's method, which keeps its matrix from one call to the next for as long as that converges."""

    def __init__(self) -> None:
        self._inverse: list[Vector] = []

    def root(self, residual: Field, guess: Vector) -> Vector:
        """Raises ArithmeticError if it does not settle."""
        state, last = guess, math.inf
        for _ in range(_NEWTON_STEPS):
            gaps = residual(state)
            change, distance = self._step(gaps, state) if self._inverse else ([], math.inf)
            if not distance < 0.1 * last:
                self._inverse = _inverse(slopes(residual, state))
                change, distance = self._step(gaps, state)
            state, last = [x - d for x, d in zip(state, change, strict=True)], distance
            if distance <= _SETTLED:
                return state
        raise ArithmeticError("Newton's method does not settle")

    def _step(self, gaps: Vector, state: Vector) -> tuple[Vector, float]:
        change = [sum(map(mul, row, gaps)) for row in self._inverse]
        floor = 1e-4 * max(map(abs, state)) or 1.0
        return change, sum(abs(d) / (abs(x) + floor) for x, d in zip(state, change, strict=True))


def advance(field: Field, state: Vector, time: float, steps: int = 1) -> Vector:
    """The state so much later, however stiff the field."""
    solvers = {count: Newton() for count in _WEIGHTS}
    for _ in range(steps):
        ends = [_implicit_euler(field, state, time / steps, count, solvers[count]) for count in _WEIGHTS]
        state = [sum(map(mul, _WEIGHTS.values(), values)) for values in zip(*ends, strict=True)]
    return state


def _implicit_euler(field: Field, state: Vector, time: float, count: int, newton: Newton) -> Vector:
    def residual(end: Vector) -> Vector:
        return [x - x0 - time / count * f for x, x0, f in zip(end, state, field(end), strict=True)]

    for _ in range(count):
        state = newton.root(residual, state)
    return state


def pace(field: Field, state: Vector) -> float:
    """The fastest relative rate at which the state changes, or a disturbance of it."""
    sizes = [abs(x) or max(map(abs, state)) or 1.0 for x in state]
    return max(
        max(abs(f), *(abs(slope * x) for slope, x in zip(row, sizes, strict=True))) / own
        for f, row, own in zip(field(state), slopes(field, state), sizes, strict=True)
    )


def settled(field: Field, state: Vector) -> Vector:
    """Where the flow comes to rest, in steps that lengthen as it slows down."""
    speed = pace(field, state)
    time = 0.02 / speed if speed else 0.0
    for _ in range(120):
        before, state = state, advance(field, state, time)
        moved = max(abs(a - b) for a, b in zip(state, before, strict=True))
        if moved <= 1e-9 * max(map(abs, state)) and not 0 < time * speed < 100:
            return state
        time *= 1.25
    raise ArithmeticError("the flow does not come to rest")


def roughly_settled(field: Field, state: Vector) -> Vector:
    """As `settled`, in a tenth of the time. It follows the path loosely, so it may end at a nearby rest."""
    time = 0.1 / pace(field, state)
    for _ in range(22):
        before, state = state, _implicit_euler(field, state, time, 1, Newton())
        time *= 2.5
    if max(abs(a - b) for a, b in zip(state, before, strict=True)) > 1e-5 * max(map(abs, state)):
        raise ArithmeticError("the flow does not come to rest")
    return state
