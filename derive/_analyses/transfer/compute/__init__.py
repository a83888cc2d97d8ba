"""The transfer function from each input to each species, and what it does as a filter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from derive._algebra.simplify import simplify
from derive._analyses.transfer.compute.filters import (
    Filter,
    NumericalResponse,
    as_filter,
    filter_in_numbers,
    for_closed_forms,
)
from derive._analyses.transfer.compute.responses import Response, response_of
from derive._limits import Refusal
from derive._model import Model, Table
from derive._progress import progress
from derive._syntax.size import size
from derive._theory.linearization import Linearization
from derive._theory.logistic import LogisticFit, logistic_fit_or_none
from derive._theory.operating_point import OperatingPoint
from derive._theory.slow_fast import sudden_shift
from derive._theory.symbols import Standard
from derive._theory.transfer_function import Coefficients, InputResponses, StateSpace
from derive._theory.transfer_function.factored import S
from derive._theory.transfer_function.state_space import channel_of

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
    model: Model, linearization: Linearization, species: Sequence[sp.Symbol], fit: LogisticFit | None
) -> LinearResponse:
    """Return the responses of the species to the model's inputs. Raise TooLarge if their formulas are."""
    point = linearization.point
    omega = linearization.names.symbols.standard(Standard.FREQUENCY)
    coefficients = Coefficients(linearization.names)
    has_delay = len(linearization.jacobians) > 1
    inputs = {parameter: _input(model, linearization, parameter, fit) for parameter in model.inputs}
    if point.symbolic or has_delay or len(linearization.derivatives(species)) > 1:
        rows = _in_factors(linearization, inputs, species, coefficients)
    else:
        rows = _by_poles_and_zeros(linearization, inputs, species)
    filters = {parameter: dict(zip(species, row, strict=True)) for parameter, row in rows.items()}
    responses = Table(
        (parameter, Table((x, response_of(filter_, omega, coefficients)) for x, filter_ in row.items()))
        for parameter, row in filters.items()
    )
    is_unstable = point.is_unstable_at_defaults or (point.numbers is not None and point.values is None)
    return LinearResponse(linearization, fit, omega, coefficients, inputs, filters, responses, is_unstable)


def _in_factors(
    linearization: Linearization,
    inputs: Mapping[sp.Symbol, InputCoupling],
    species: Sequence[sp.Symbol],
    coefficients: Coefficients,
) -> dict[sp.Symbol, list[Filter]]:
    """Return the filters of each input, by exact algebra on the linear equations."""
    point = linearization.point
    solved = {p: InputResponses(linearization, p, species, entry.shift) for p, entry in inputs.items()}
    originals = {parameter: responses.factored() for parameter, responses in solved.items()}
    for original in (original for row in originals.values() for original in row):
        length = (
            size(linearization.names.written_out(original.at(S))) if linearization.has_named_entries else 0
        )
        Refusal.WRITTEN_OUT.require(length, "A transfer function is too long to be of use")
    # All the stand-ins come first, so that what one denominator shows of a sign serves every response.
    functions = {p: [for_closed_forms(T, point, coefficients) for T in row] for p, row in originals.items()}
    return {
        p: [
            as_filter(
                original, functions[p][k], coefficients, solved[p].nested(k) if point.symbolic else None
            )
            for k, original in enumerate(row)
        ]
        for p, row in originals.items()
    }


def _by_poles_and_zeros(
    linearization: Linearization, inputs: Mapping[sp.Symbol, InputCoupling], species: Sequence[sp.Symbol]
) -> dict[sp.Symbol, list[Filter]]:
    """Return the filters of each input, for equations in numbers and without delays."""
    system = linearization.point.system
    space = StateSpace.of(linearization.jacobians[sp.S.Zero], system.is_map)
    filters: dict[sp.Symbol, list[Filter]] = {parameter: [] for parameter in inputs}
    with progress("responses", len(inputs) * len(species)) as advance:
        for parameter, entry in inputs.items():
            for ratio in space.numerators(channel_of(linearization, parameter, species, entry.shift)):
                filters[parameter].append(filter_in_numbers(space.response(ratio), system.model._time))
                advance(sum(map(len, filters.values())))
    return filters


def _input(
    model: Model, linearization: Linearization, parameter: sp.Symbol, fit: LogisticFit | None
) -> InputCoupling:
    system = linearization.point.system
    drive = linearization.drive(parameter)
    shift = [sp.S.Zero] * len(system.variables)
    if system.reduced:
        jumps = sudden_shift(model, parameter)
        shift = [linearization.value_of(jumps[x]) for x in system.variables]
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
