"""The equations of small deviations from an operating point: in formulas, and by finite differences.

With deviations ξ of the variables and η of a parameter, dξ/dt = Σ A ξ(t - lag) + B η, and an output
deviates by Σ C ξ(t - lag) + D η. The A are the `jacobians`, the C are the outputs' `derivatives`, B is the
`drive`, and D comes from `by_parameter`. An output is a formula in the species, eliminated or not.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from derive._algebra.simplify import simplify_surd
from derive._codegen.slopes import Slopes
from derive._errors import NotApplicable, TooLarge, listing
from derive._model import eliminations, symbols_in
from derive._numerics.differences import numerical_derivative, numerical_jacobian
from derive._numerics.evaluate import Evaluation, Number, precise, real_part
from derive._numerics.sampling import Sample
from derive._theory.history import History, constant_history
from derive._theory.jacobians import jacobians_by_lag, numerical_jacobians_by_lag
from derive._theory.named_formulas import NamedFormulas
from derive._theory.operating_point import OperatingPoint
from derive._theory.symbols import Symbols
from derive._theory.system import System, full_system, in_variables

DECIMALS = 25  # of an entry in numbers; a slow rate keeps its digits beside one that is 10^15 times as fast
_NOT_SMOOTH = "The equations have no linearisation at this equilibrium."
_CANCELLED = 1e-30  # of its terms; a smaller entry is what the rounding of the equilibrium leaves of zero


def is_weight(system: System, parameter: sp.Symbol) -> bool:
    """Return whether the parameter weighs a species in a law that no `total` line declares, as a volume does.

    Such a law w(p)·x holds to first order with p at its mean: w·f = 0 for all p, so w·∂f/∂p = 0 where f = 0.
    """
    if system.reduced or sp.Tuple(*eliminations(system.model.totals).values()).has(parameter):
        return False
    return any(formula.has(parameter) for formula in system.eliminated.values())


def _varied(system: System, formulas: Sequence[sp.Expr], parameter: sp.Symbol | None = None) -> list[sp.Expr]:
    """Return the formulas in the variables, unless the eliminated species do not follow the parameter."""
    if not system.eliminated or (parameter is not None and is_weight(system, parameter)):
        return list(formulas)
    return [in_variables(formula, system.eliminated, system.variables) for formula in formulas]


def uneliminated_equations(system: System) -> list[sp.Expr]:
    """Return the right-hand sides of the variables, with the species that totals eliminate left in them."""
    equations = system.equations if system.reduced else full_system(system.model).equations
    return [equations[x] for x in system.variables]


def _driven_equations(system: System, parameter: sp.Symbol) -> list[sp.Expr]:
    return uneliminated_equations(system) if is_weight(system, parameter) else list(system.equations.values())


class Linearization:
    """Derivatives at an operating point, each as one formula in the parameters and the point's unknowns."""

    has_named_entries = False

    def __init__(self, point: OperatingPoint, symbols: Symbols | None = None) -> None:
        """`symbols` are those of the section, from which the `names` are drawn."""
        self.point = point
        self.names = NamedFormulas(point, symbols or Symbols(point.system.model))

    @cached_property
    def jacobians(self) -> dict[sp.Expr, sp.Matrix]:
        """The derivatives of the right-hand sides by lag, the present first."""
        matrices = self._jacobians()
        return {lag: matrix for lag, matrix in matrices.items() if lag == 0 or matrix.values()}

    def _jacobians(self) -> dict[sp.Expr, sp.Matrix]:
        if not self.point.symbolic:
            return DecimalLinearization(self.point).jacobians
        return {lag: sp.Matrix(given).applyfunc(self._plain) for lag, given in self.point.jacobians.items()}

    def _plain(self, entry: sp.Expr) -> sp.Expr:
        return sp.S.Zero if self.point.vanishes(entry) else simplify_surd(entry)

    def value_of(self, formula: sp.Expr) -> sp.Expr:
        """Return a formula in the species at the equilibrium. Raise NotApplicable if it has no value."""
        if formula == 0:
            return formula
        return self.point.value_of(_varied(self.point.system, [formula])[0])

    def diffusion_entry(self, formula: sp.Expr, row: int, column: int) -> sp.Expr:
        """Return the noise's covariance of two variables at the equilibrium, given its formula."""
        return self.value_of(formula)

    def derivatives(self, formulas: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Matrix]:
        """Return the derivatives of the formulas by the variables, by lag, the present first."""
        system = self.point.system
        general = jacobians_by_lag(History(_varied(system, formulas), system.variables))
        return {lag: matrix.applyfunc(self.value_of) for lag, matrix in general.items()}

    def by_parameter(self, formulas: Sequence[sp.Expr], parameter: sp.Symbol) -> sp.Matrix:
        """Return the column of the derivatives of the formulas by a parameter."""
        varied = _varied(self.point.system, formulas, parameter)
        return sp.Matrix([self.value_of(constant_history(f).diff(parameter)) for f in varied])

    def drive(self, parameter: sp.Symbol) -> sp.Matrix:
        """Return the column of the derivatives of the right-hand sides by a parameter."""
        return self.by_parameter(_driven_equations(self.point.system, parameter), parameter)


class DecimalLinearization(Linearization):
    """The derivatives at a point in numbers. They and the lags are exact decimals.

    Only the entries that are not zero are worked out, so the cost grows with the length of the equations.
    """

    def _jacobians(self) -> dict[sp.Expr, sp.Matrix]:
        return self.derivatives(list(self.point.system.equations.values()))

    @cached_property
    def _state(self) -> Sample:
        return self.point.coordinates(self.point.values or {})

    @cached_property
    def _at_state(self) -> Evaluation:
        return Evaluation(self._state)

    def value_of(self, formula: sp.Expr) -> sp.Expr:
        try:
            return _decimal(value_or_zero(constant_history(formula), self._at_state))
        except ArithmeticError:
            missing = [symbol for symbol in symbols_in(formula) if symbol not in self._state]
        if missing:
            raise TooLarge(self.point.refusal, f"For a result in numbers, set {listing(missing)}.")
        raise NotApplicable(_NOT_SMOOTH)

    def derivatives(self, formulas: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Matrix]:
        system = self.point.system
        history = History(_varied(system, formulas), system.variables)
        values = self._state | {stand_in: self._state[x] for stand_in, x in history.present.items()}
        column = {x: j for j, x in enumerate(system.variables)}
        matrices: dict[sp.Expr, sp.Matrix] = {}
        for lag, symbols in history.by_lag.items():
            matrix = sp.zeros(len(formulas), len(column))
            for (i, symbol), entry in _decimal_slopes(
                history.formulas, list(symbols.values()), values
            ).items():
                matrix[i, column[history.present.get(symbol, symbol)]] = entry
            key = self.value_of(lag)  # two delays may have one value, and a delay may have the value 0
            matrices[key] = matrices[key] + matrix if key in matrices else matrix
        return matrices

    def by_parameter(self, formulas: Sequence[sp.Expr], parameter: sp.Symbol) -> sp.Matrix:
        at_rest = list(map(constant_history, _varied(self.point.system, formulas, parameter)))
        entries = _decimal_slopes(at_rest, [parameter], self._state)
        return sp.Matrix([entries.get((i, parameter), sp.S.Zero) for i in range(len(formulas))])


def _decimal_slopes(
    formulas: Sequence[sp.Expr], symbols: Sequence[sp.Symbol], values: Sample
) -> dict[tuple[int, sp.Symbol], sp.Rational]:
    """Return the derivative of each formula, by its place, by each symbol that it depends on."""
    slopes, at = Slopes(symbols), Evaluation(values)
    entries = {}
    for i, formula in enumerate(formulas):
        for symbol, slope in slopes(formula).items():
            try:
                number = value_or_zero(slope, at)
            except ArithmeticError:  # it may have a limit, as that of x^n by n has at x = 0
                number = _limit_of_slope(formula, symbol, values)
            if number:
                entries[i, symbol] = _decimal(number)
    return entries


def value_or_zero(formula: sp.Expr, at: Evaluation) -> Number:
    """Return the value, or 0 if its terms cancel. Raise ArithmeticError if it has no finite one."""
    number = real_part(at.of(formula))
    if not precise.isfinite(number):
        raise ArithmeticError("the formula has no finite value")
    return precise.zero if _cancels(formula, at) else number


def _cancels(formula: sp.Expr, at: Evaluation) -> bool:
    """Return whether one of its factors is rounding error. Several that are small do not make it so."""
    if formula.is_Mul:
        return any(_cancels(factor, at) for factor in formula.args)
    if formula.is_Pow and formula.exp.is_positive:
        return _cancels(formula.base, at)
    return bool(abs(at.of(formula)) <= _CANCELLED * at.magnitude(formula))


def _decimal(number: Number) -> sp.Rational:
    return sp.Rational(precise.nstr(number, DECIMALS))


def _limit_of_slope(formula: sp.Expr, symbol: sp.Symbol, values: Sample) -> Number:
    try:
        return precise.chop(numerical_derivative(formula, symbol, values), _CANCELLED)
    except ArithmeticError:
        raise NotApplicable(_NOT_SMOOTH) from None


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
        history = History(_varied(self.system, formulas), self.system.variables)
        return numerical_jacobians_by_lag(history, self.values)

    def by_parameter(self, formulas: Sequence[sp.Expr], parameter: sp.Symbol) -> Any:
        """Return the column of the derivatives of the formulas by a parameter."""
        at_rest = list(map(constant_history, _varied(self.system, formulas, parameter)))
        return numerical_jacobian(at_rest, [parameter], self.values)

    def drive(self, parameter: sp.Symbol) -> Any:
        """Return the column of the derivatives of the right-hand sides by a parameter."""
        return self.by_parameter(_driven_equations(self.system, parameter), parameter)
