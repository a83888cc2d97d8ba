"""From a linearization to its transfer functions, T = C (s - A)⁻¹ B + D.

A delay τ multiplies its part of A or C by exp(-sτ), and a map's lag of n generations by s^-n.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp

from derive._algebra.linear import solve_linear
from derive._algebra.ring import Ring
from derive._algebra.stability import diagonal_blocks
from derive._errors import NotApplicable, TooLarge
from derive._limits import Refusal
from derive._model import eliminations
from derive._syntax.printer import formula_text
from derive._syntax.size import size
from derive._theory.linearization import Linearization
from derive._theory.system import System
from derive._theory.transfer_function.factored import S, TransferFunction, in_factors

_OVERCOUNT = 10  # about how many times the bound on a large determinant exceeds its terms


def transfer_function(linearization: Linearization, input: sp.Symbol, output: sp.Expr) -> TransferFunction:
    """Return the response of `output`, a formula in the variables, to the parameter `input`."""
    return transfer_functions(linearization, input, [output])[0]


def transfer_functions(
    linearization: Linearization,
    input: sp.Symbol,
    outputs: Sequence[sp.Expr],
    shift: Sequence[sp.Expr] = (),
) -> list[TransferFunction]:
    """Return `transfer_function` for each of the outputs. Raise TooLarge if the formulas are.

    `shift` says how far each variable jumps with a unit step of the input, which adds s · shift to B.
    """
    resolvent = Resolvent(linearization)
    drive = linearization.by_parameter(list(linearization.point.system.equations.values()), input)
    if shift:
        drive += S * sp.Matrix(shift)
    state = resolvent.times(drive)
    responses = resolvent.transformed(linearization.derivatives(outputs)) * state
    responses += linearization.by_parameter(outputs, input)
    return [resolvent.factored(response) for response in responses]


class Resolvent:
    """(s - A)⁻¹, whose entries are rational in `S` and in one symbol for the transform of each delay."""

    def __init__(self, linearization: Linearization) -> None:
        """Raise TooLarge if the inverse would be."""
        self._point = linearization.point
        self._delays: dict[sp.Expr, sp.Symbol] = {}  # the symbol for exp(-s·lag) of each lag
        count = len(self._point.system.variables)
        Refusal.VARIABLES.require(count, f"The linear equations have {count:,} variables")
        self._matrix = S * sp.eye(count) - self.transformed(linearization.jacobians)
        if self._point.symbolic:
            terms = _determinant_bound(self._matrix) // _OVERCOUNT
            Refusal.TERMS.require(terms, "The determinant of the linear equations is too large to be of use")

    def transformed(self, by_lag: Mapping[sp.Expr, sp.Matrix]) -> sp.Matrix:
        """Return the sum of the matrices, each times the transform of its lag."""
        first, *others = (matrix * self._transform(lag) for lag, matrix in by_lag.items())
        return sum(others, first)

    def _transform(self, lag: sp.Expr) -> sp.Expr:
        if lag == 0 or self._point.system.is_map:
            return S**-lag
        if lag not in self._delays:
            self._delays[lag] = sp.Dummy(f"lag{len(self._delays)}")
        return self._delays[lag]

    def times(self, columns: sp.Matrix) -> sp.Matrix:
        """Return (s - A)⁻¹ columns."""
        return _solved(self._matrix, columns)

    def left_times(self, rows: sp.Matrix) -> sp.Matrix:
        """Return rows (s - A)⁻¹."""
        return _solved(self._matrix.T, rows.T).T

    def factored(self, formula: sp.Expr) -> TransferFunction:
        """Return a formula in the entries of the resolvent in factors. Raise TooLarge if it is too long."""
        point = self._point
        if point.symbolic:
            Refusal.RESULT.require(size(formula), "A transfer function is too long to be of use")
        lags = {symbol: lag for lag, symbol in self._delays.items()}
        function = in_factors(formula, lags, point.system.is_map)
        if not point.unknowns:
            return function
        # A coefficient may vanish because of the equations that the unknown coordinates solve.
        if point.vanishes(function.constant):
            raise TooLarge(
                "The equilibrium has no closed form, which hides the degree of a transfer function."
            )
        factors = []
        for factor, n in function.factors:
            factors.append((tuple(term for term in factor if not point.vanishes(term.coefficient)), n))
        return replace(function, factors=tuple(factors))


def _solved(matrix: sp.Matrix, right: sp.Matrix) -> sp.Matrix:
    solution = solve_linear(matrix, right)
    assert solution is not None  # the determinant starts with a power of s
    return solution


def _determinant_bound(matrix: sp.Matrix) -> int:
    """Return a bound on the terms of the determinant: by its products, or by the monomials of its degrees.

    The second is far less if the rates are numbers, or if many of them are the same.
    """
    ring = Ring(*matrix)
    products, degrees = 1, [0] * len(ring.generators)
    for block in diagonal_blocks(matrix):
        for i in block:
            row = [ring.fraction(matrix[i, j]) for j in block if matrix[i, j] != 0]
            products *= sum(len(entry.numerator) for entry in row)
            for k in range(len(degrees)):
                degrees[k] += max(int(entry.numerator.degrees()[k]) for entry in row)
                degrees[k] += sum(int(entry.denominator.degrees()[k]) for entry in row)
    return min(products, math.prod(degree + 1 for degree in degrees))


def require_laws_survive(system: System, parameter: sp.Symbol) -> None:
    """Raise NotApplicable unless each law that eliminated a species holds while the parameter varies."""
    totals = system.model.totals
    for total in totals:
        if total.sum.has(parameter) or (total.value.has(parameter) and not total.exact):
            raise NotApplicable(
                f"The sum {formula_text(total.sum)} does not stay at {formula_text(total.value)} while "
                f"{parameter} fluctuates.",
                "Leave out its `total` line.",
            )
    if system.reduced or sp.Tuple(*eliminations(totals).values()).has(parameter):
        return
    for x, formula in system.eliminated.items():
        if formula.has(parameter):
            raise NotApplicable(
                f"The conservation law that eliminates {x} fails while {parameter} fluctuates, so the "
                "deviations drift and do not stay small.",
                "Choose another input.",
            )
