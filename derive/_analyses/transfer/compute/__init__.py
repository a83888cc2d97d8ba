"""The transfer function from each input to each species, and what it does as a filter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from derive._algebra.simplify import simplify
from derive._analyses.transfer.compute.filters import Filter, NumericalResponse, as_filter, for_closed_forms
from derive._analyses.transfer.compute.responses import Response, response_of
from derive._model import Model, Table
from derive._theory.linearization import Linearization
from derive._theory.logistic import LogisticFit, logistic_fit_or_none
from derive._theory.operating_point import OperatingPoint
from derive._theory.slow_fast import sudden_shift
from derive._theory.symbols import Standard, Symbols
from derive._theory.transfer_function import Coefficients, transfer_functions

__all__ = [
    "Filter",
    "InputCoupling",
    "LinearResponse",
    "NumericalResponse",
    "Response",
    "linear_response",
    "logistic_fit_at",
]


@dataclass(frozen=True, eq=False)
class InputCoupling:
    """How the deviation η of one parameter enters the linear equations: as drive · η + shift · dη/dt."""

    drive: Sequence[sp.Expr]
    shift: Sequence[sp.Expr]  # zero unless fast processes tie a variable to the parameter
    capacity_derivative: sp.Expr | None  # ∂K/∂parameter, if the response follows from a logistic form


@dataclass(frozen=True, eq=False)
class LinearResponse:
    """The responses at one operating point. `filters` and `responses` are by input and then by species."""

    linearization: Linearization
    fit: LogisticFit | None
    frequency: sp.Symbol
    coefficients: Coefficients
    inputs: Mapping[sp.Symbol, InputCoupling]
    filters: Mapping[sp.Symbol, Mapping[sp.Symbol, Filter]]
    responses: Table[Table[Response]]
    is_unstable_at_defaults: bool  # whether the point exists at the default values, and is not stable there

    @property
    def point(self) -> OperatingPoint:
        return self.linearization.point


def linear_response(
    model: Model,
    point: OperatingPoint,
    species: Sequence[sp.Symbol],
    fit: LogisticFit | None,
    symbols: Symbols,
) -> LinearResponse:
    """Return the responses of the species to the model's inputs, about the point that `at` has picked.

    Raise TooLarge if their formulas are.
    """
    linearization = Linearization(point)
    omega = symbols.standard(Standard.FREQUENCY)
    coefficients = Coefficients(symbols, point.facts)
    outputs = [point.system.eliminated.get(x, x) for x in species]
    inputs = {parameter: _input(model, linearization, parameter, fit) for parameter in model.inputs}

    # All the stand-ins come first, so that what one denominator shows of a sign serves every response.
    pairs = {}
    for parameter, entry in inputs.items():
        functions = transfer_functions(linearization, parameter, outputs, entry.shift)
        pairs[parameter] = [(T, for_closed_forms(T, point, coefficients)) for T in functions]

    filters, responses = {}, {}
    for parameter, row in pairs.items():
        own = [as_filter(original, function, point, coefficients) for original, function in row]
        filters[parameter] = dict(zip(species, own, strict=True))
        responses[parameter] = Table(
            (x, response_of(filter_, omega, coefficients)) for x, filter_ in filters[parameter].items()
        )
    is_unstable = point.is_unstable_at_defaults or (point.numbers is not None and point.values is None)
    return LinearResponse(
        linearization, fit, omega, coefficients, inputs, filters, Table(responses), is_unstable
    )


def _input(
    model: Model, linearization: Linearization, parameter: sp.Symbol, fit: LogisticFit | None
) -> InputCoupling:
    point, system = linearization.point, linearization.point.system
    drive = linearization.by_parameter(list(system.equations.values()), parameter)
    shift = [sp.S.Zero] * len(system.variables)
    if system.reduced:
        jumps = sudden_shift(model, parameter)
        shift = [point.value_of(jumps[x].xreplace(dict(system.eliminated))) for x in system.variables]
    if fit is None or shift[0] != 0:
        return InputCoupling(list(drive), shift, None)
    return InputCoupling(list(drive), shift, simplify(fit.form.K.diff(parameter)))


def logistic_fit_at(model: Model, point: OperatingPoint) -> LogisticFit | None:
    """Return the fit if the system is one logistic equation, and the point is its carrying capacity."""
    system = point.system
    if not point.symbolic or system.is_map or len(system.variables) > 1:
        return None
    fit = logistic_fit_or_none(model)
    (x,) = system.variables
    if fit is None or fit.form.name != "logistic" or fit.population.meaning != x:
        return None
    has_delay = len(Linearization(point).jacobians) > 1
    return fit if not has_delay and point.vanishes(point.point[x] - fit.form.K) else None
