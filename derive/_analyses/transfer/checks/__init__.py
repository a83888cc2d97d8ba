"""The checks of the responses, in numbers: by finite differences, a scan of frequencies and a transform."""

from __future__ import annotations

from derive._analyses.transfer.checks.differences import matches_differences
from derive._analyses.transfer.checks.scans import (
    figures_match_scan,
    numbers_match_formula,
    shape_matches_scan,
)
from derive._analyses.transfer.checks.transforms import transforms_back
from derive._analyses.transfer.compute import LinearResponse, Response
from derive._derivation import Check, checked
from derive._numerics.verify import attempt, verdict, verify_at_points
from derive._theory.closed_forms import is_closed_form
from derive._theory.operating_point import OperatingPoint


def check_responses(linear: LinearResponse) -> list[Check]:
    """Return the checks of the published `responses`."""
    point = linear.point
    where = "At random parameters" if point.symbolic else "At the default values"
    equations = verdict(matches_differences(linear, parameter) for parameter in linear.responses)
    claim = "{}, each transfer function, gain and phase agree with finite differences of the equations."
    responses = [
        response for row in linear.responses.values() for response in row.values() if response.T != 0
    ]
    return [
        checked(equations, claim.format(where)),
        *_check_closed_forms(responses, point),
        *_check_impulses(responses, point),
        *_check_numbers(responses, linear),
    ]


def _check_closed_forms(responses: list[Response], point: OperatingPoint) -> list[Check]:
    if not point.symbolic:
        return []
    checks = []
    for applies, compare, claim in (
        (
            _has_closed_figures,
            figures_match_scan,
            "A scan of the frequencies finds the same maximum gain and cutoff.",
        ),
        (
            _has_closed_shape,
            shape_matches_scan,
            "In numbers, each filter has the same shape, poles and zeros.",
        ),
    ):
        chosen = list(filter(applies, responses))
        if chosen:
            outcomes = [
                attempt(compare, response, sample) for response in chosen for sample in point.samples[:1]
            ]
            checks.append(checked(verdict(outcomes), claim))
    return checks


def _has_closed_figures(response: Response) -> bool:
    return response._is_closed_form("max_gain") or response._is_closed_form("cutoff")


def _has_closed_shape(response: Response) -> bool:
    roots = (*(response.poles or ()), *(response.zeros or ()))
    return response.resonance is not None or any(map(is_closed_form, roots))


def _check_impulses(responses: list[Response], point: OperatingPoint) -> list[Check]:
    outcomes = []
    for response in responses:
        if response.impulse is None:
            continue
        sample = point.values
        if point.samples and is_closed_form(response.impulse):
            sample = point.samples[0]
        t = point.system.model._time
        outcomes.append(None if sample is None else attempt(transforms_back, response, sample, t))
    if not outcomes:
        return []
    claim = "A numerical transform takes each transfer function to its impulse response."
    return [checked(verdict(outcomes), claim)]


def _check_numbers(responses: list[Response], linear: LinearResponse) -> list[Check]:
    values = linear.point.values
    numerical = [response for response in responses if response.numerical]
    if values is None or not numerical:
        return []
    outcome = verify_at_points(lambda r: numbers_match_formula(r, values, linear.frequency), numerical)
    return [checked(outcome, "The numbers at the default values agree with the formula of each response.")]
