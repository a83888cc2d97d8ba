"""The equilibria at the default values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from derive._algebra.solving import solve_system
from derive._errors import TooLarge, listing
from derive._limits import Effort
from derive._model import Model, Table, cached
from derive._numerics.evaluate import DIGITS, Values, precise, real_value
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.points import NumericalPoint, distance, is_feasible, points_on
from derive._theory.equilibria.roots import characteristic_roots, is_stable
from derive._theory.equilibria.states import outside_continua
from derive._theory.system import System
from derive._theory.values import missing_values

_SAME_POINT = 1e-20  # the distance of two copies of a double root


@dataclass(frozen=True)
class NumericalEquilibrium:
    """`stable` is None where the eigenvalues do not decide. They come with the dominant one first."""

    point: Table[float]
    stable: bool | None
    eigenvalues: tuple[complex, ...]


@dataclass(frozen=True, eq=False)
class NumericalEquilibria:
    """The isolated feasible equilibria that were found at the default values."""

    dynamics: Dynamics
    equilibria: tuple[NumericalEquilibrium, ...]
    is_complete: bool  # proved
    points: tuple[NumericalPoint, ...] = ()  # of the `equilibria`, to 50 digits

    @property
    def model(self) -> Model:
        return self.dynamics.model


@cached
def numerical_equilibria(system: System) -> NumericalEquilibria | None:
    """Return the isolated feasible equilibria at the default values; None if a value is missing.

    They are solved for anew, so this is right at special values, and can succeed where the formulas are
    too large.
    """
    dynamics = Dynamics(system)
    values = dynamics.default_values
    if values is None:
        return None
    residuals = [_with_values(residual, values) for residual in dynamics.residuals]
    solutions = solve_system(residuals, dynamics.variables, radicals=False)
    points: list[NumericalPoint] = []
    for branch in outside_continua(solutions.branches):
        for point in points_on(dynamics, branch, values):
            if is_feasible(point) and all(distance(point, other) > _SAME_POINT for other in points):
                points.append(point)
    points.sort(key=lambda point: (sum(map(bool, point.values())), *point.values()))
    equilibria = tuple(_with_stability(dynamics, point, values) for point in points)
    return NumericalEquilibria(dynamics, equilibria, is_complete=False, points=tuple(points))


def numbers_instead(system: System, refusal: TooLarge) -> NumericalEquilibria:
    """Return the equilibria in numbers, as `refusal` denies formulas. Without values, say which to set."""
    found = numerical_equilibria(system)
    if found is not None:
        return found
    missing = missing_values(system.model, Dynamics(system).parameters)
    if not missing:
        raise refusal
    raise TooLarge(str(refusal), f"For a result in numbers, set {listing(missing)}.") from None


def _with_values(formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Return the formula at the values. An exponent that is no simple fraction becomes a decimal.

    Exact work with a root of high index can take for ever.
    """
    in_decimals = {}
    for power in formula.atoms(sp.Pow):
        exponent = power.exp.xreplace(values)
        if exponent.is_Rational and exponent.q > Effort.DEGREE:
            in_decimals[power] = sp.Pow(power.base.xreplace(values), sp.Float(exponent, DIGITS))
    return formula.xreplace({**values, **in_decimals})


def _with_stability(dynamics: Dynamics, point: NumericalPoint, values: Values) -> NumericalEquilibrium:
    roots = characteristic_roots(dynamics, {**values, **point})
    if roots is None and len(dynamics.variables) == 1 and not dynamics.has_lags:
        stable = _attracts_from_above_zero(dynamics, point, values)
    else:
        stable = is_stable(dynamics, roots)
    return NumericalEquilibrium(Table((x, float(v)) for x, v in point.items()), stable, tuple(roots or ()))


def _attracts_from_above_zero(dynamics: Dynamics, point: NumericalPoint, values: Values) -> bool | None:
    """Return whether a single density falls when it is tiny, if the point is its zero."""
    (x,) = dynamics.variables
    if point[x] != 0 or not x.is_nonnegative:
        return None
    change = real_value(dynamics.residuals[0], {**values, x: precise.mpf(10) ** -32})
    return bool(change < 0) if change else None
