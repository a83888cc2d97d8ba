"""A population as a filter: the response of each species to small fluctuations of each input."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import sympy as sp

from derive._analyses.transfer.checks import check_responses
from derive._analyses.transfer.compute import Response, linear_response, logistic_fit_at
from derive._analyses.transfer.explain import explain_responses
from derive._derivation import Result, symbols_after
from derive._errors import NotApplicable
from derive._model import Model, Table, cached
from derive._sections.logistic import explain_logistic
from derive._sections.operating_point import explain_operating_point
from derive._sections.system import explain_system
from derive._theory.accumulation import settling_species, settling_system
from derive._theory.choice import At
from derive._theory.linear_ladder import Form, in_coordinates_alone, in_first_form_that_fits
from derive._theory.operating_point import OperatingPoint, stable_operating_point
from derive._theory.transfer_function import require_totals_survive
from derive._theory.working import independent_system

__all__ = ["Response", "Transfer", "transfer"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Transfer(Result, command="transfer"):
    """`responses[input][species]` are formulas in `frequency`, about the `equilibrium`.

    If they would be too large, they hold at the default values only, and `symbolic` is False.
    """

    frequency: sp.Symbol
    equilibrium: Table[sp.Expr]
    responses: Table[Table[Response]]
    symbolic: bool
    _point: OperatingPoint = field(repr=False)


@cached
def transfer(model: Model, *, of: Sequence[str] | None = None, at: At | None = None) -> Transfer:
    """Return the response of the species `of` to each input, about the equilibrium `at`."""
    if not model.inputs:
        raise NotApplicable(
            "No parameter is declared to fluctuate.", "Name one with --input, or in a line such as `input b`."
        )
    system = settling_system(independent_system(model))
    eliminated = [x for x in model.species if x in system.eliminated]
    species = settling_species(of, system, [*system.variables, *eliminated])
    for parameter in model.inputs:
        require_totals_survive(system, parameter)
    point = in_coordinates_alone(stable_operating_point(system, at), model.parameters)
    return in_first_form_that_fits(partial(_transfer_at, model, species, of is not None), point)


def _transfer_at(
    model: Model, species: Sequence[sp.Symbol], picked: bool, point: OperatingPoint, form: Form
) -> Transfer:
    equations = explain_system(point.system)
    fit = logistic_fit_at(model, point)
    logistic = None if fit is None else explain_logistic(fit)
    before = [explain_operating_point(point, equations)]
    if logistic is not None:
        before.append(logistic)
    linear = linear_response(model, form(point, symbols_after(point.system.model, before)), species, fit)
    checks = check_responses(linear)
    return Transfer(
        _subject=point.system.model,
        _sections=explain_responses(linear, checks, before, equations, logistic, picked),
        frequency=linear.frequency,
        equilibrium=point.point,
        responses=linear.responses,
        symbolic=point.symbolic,
        _point=point,
    )
