"""The record that each method of solution returns: its result, and the formulas on the way to it.

A condition in a record is one that the method had to assume. It is true if nothing new was needed.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.solve.compute.workspace import RootCase


@dataclass(frozen=True)
class ScalarMethod:
    """How the equation of one variable x was solved."""

    x: sp.Symbol
    solution: sp.Expr | sp.Eq  # an equation if it is implicit


@dataclass(frozen=True)
class StaysAtEquilibrium(ScalarMethod):
    """The initial value is an equilibrium."""


@dataclass(frozen=True)
class LinearFlow(ScalarMethod):
    """x' = a x + b."""

    a: sp.Expr
    b: sp.Expr
    equilibrium: sp.Expr | None = None  # if a and b are constants other than 0
    integrating_factor: sp.Expr | None = None  # if neither is 0, and one depends on time


@dataclass(frozen=True)
class LinearMap(ScalarMethod):
    """x[t+1] = a x[t] + b."""

    a: sp.Expr
    b: sp.Expr
    equilibrium: sp.Expr | None  # None if a is 1


@dataclass(frozen=True)
class LinearInNewVariable(ScalarMethod):
    """An equation or a map that is linear in u, a power, exponential or logarithm of x, or 1/(x - x*)."""

    u: sp.Symbol
    meaning: sp.Expr  # of u, in terms of x
    rhs: sp.Expr  # of the equation of u
    real_if: Boolean = sp.true  # the logarithm of a map's next value is real
    lasts_while: Boolean = sp.true  # u has not passed through 0, which ends the solution of a flow
    exponent_sign: int | None = None  # of the power of x, which says whether x is then 0 or infinite


@dataclass(frozen=True)
class DoubleZero(ScalarMethod):
    """x' = a (x - zero)²."""

    zero: sp.Expr
    lasts_while: Boolean  # x is finite


@dataclass(frozen=True)
class TwoZeros(ScalarMethod):
    """x' = a (x - first)(x - second), so that (x - first)/(x - second) is the exponential `ratio`."""

    first: sp.Expr
    second: sp.Expr
    ratio: sp.Expr
    lasts_while: Boolean  # x is finite


@dataclass(frozen=True)
class CompletedSquare(ScalarMethod):
    """x' is a quadratic that does not factor, so that x is a quotient in the tanh or tan of rate · t."""

    case: RootCase
    rate: sp.Expr  # the root of the case, or a name for it
    lasts_while: Boolean  # x is finite


@dataclass(frozen=True)
class SeparationOfVariables(ScalarMethod):
    """of_x dx = of_t dt, which is `integrated` from the start."""

    of_x: sp.Expr
    of_t: sp.Expr
    integrated: sp.Eq
    generic_if: Boolean  # no denominator of the integral vanishes
    lasts_while: Boolean  # it can be solved for x; or if it is implicit, x is on the branch of the start


@dataclass(frozen=True)
class LinearSystem:
    """Linear equations or maps whose `matrix` is constant, solved as sums of modes."""

    solutions: Mapping[sp.Symbol, sp.Expr]
    has_lags: bool  # each lagged value is a further variable of the matrix
    matrix: sp.ImmutableMatrix
    matrix_name: sp.Symbol
    eigenvalue: sp.Symbol  # the letter for any one
    eigenvalues: Mapping[sp.Symbol, sp.Expr]  # by their names
    cases: tuple[RootCase, ...]  # one for each pair of them


Method = ScalarMethod | LinearSystem
