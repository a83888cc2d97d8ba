"""The equations of small deviations from an operating point: in formulas, and by finite differences.

With deviations ξ of the variables and η of a parameter, dξ/dt = Σ A ξ(t - lag) + B η, and an output
deviates by Σ C ξ(t - lag) + D η. The A are the `jacobians`, the C are the outputs' `derivatives`, and B and
D come from `by_parameter`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from derive._algebra.simplify import simplify_surd
from derive._numerics.differences import numerical_jacobian
from derive._numerics.evaluate import Number
from derive._numerics.sampling import Sample
from derive._theory.history import History, constant_history
from derive._theory.jacobians import jacobians_by_lag, numerical_jacobians_by_lag
from derive._theory.operating_point import OperatingPoint


@dataclass(frozen=True, eq=False)
class Linearization:
    """Derivatives at an operating point. If that is not symbolic, they and the lags are exact decimals."""

    point: OperatingPoint

    @cached_property
    def jacobians(self) -> dict[sp.Expr, sp.Matrix]:
        """The derivatives of the right-hand sides by lag, the present first."""
        if not self.point.symbolic:
            return self.derivatives(list(self.point.system.equations.values()))
        matrices = {}
        for lag, given in self.point.jacobians.items():
            matrix = sp.Matrix(given).applyfunc(self._plain)
            if lag == 0 or not matrix.is_zero_matrix:
                matrices[lag] = matrix
        return matrices

    def _plain(self, entry: sp.Expr) -> sp.Expr:
        return sp.S.Zero if self.point.vanishes(entry) else simplify_surd(entry)

    def derivatives(self, formulas: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Matrix]:
        """Return the derivatives of the formulas by the variables, by lag, the present first."""
        point = self.point
        matrices: dict[sp.Expr, sp.Matrix] = {}
        for lag, general in jacobians_by_lag(History(formulas, point.system.variables)).items():
            key = lag if point.symbolic else point.value_of(lag)
            matrix = general.applyfunc(lambda entry: point.value_of(entry) if entry != 0 else entry)
            # Two delays may have one value, and a delay may have the value 0.
            matrices[key] = matrices[key] + matrix if key in matrices else matrix
        return matrices

    def by_parameter(self, formulas: Sequence[sp.Expr], parameter: sp.Symbol) -> sp.Matrix:
        """Return the column of the derivatives of the formulas by a parameter."""
        return sp.Matrix([self.point.value_of(constant_history(f).diff(parameter)) for f in formulas])


class NumericalLinearization:
    """The same derivatives as mpmath matrices of finite differences, which is the other route to them.

    Everything here raises ArithmeticError where a formula is not smooth or has no value.
    """

    def __init__(self, point: OperatingPoint, sample: Sample) -> None:
        """`sample` is one of `point.samples`, or `point.values`."""
        self.system = point.system
        self.values = point.coordinates(sample)  # the parameters and every species
        self.jacobians = self.derivatives(list(self.system.equations.values()))

    def derivatives(self, formulas: Sequence[sp.Expr]) -> list[tuple[Number, Any]]:
        """Return each lag, the present first, with the derivatives by the state at that lag."""
        return numerical_jacobians_by_lag(History(formulas, self.system.variables), self.values)

    def by_parameter(self, formulas: Sequence[sp.Expr], parameter: sp.Symbol) -> Any:
        """Return the column of the derivatives of the formulas by a parameter."""
        return numerical_jacobian([constant_history(f) for f in formulas], [parameter], self.values)
