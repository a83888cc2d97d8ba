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

is_closed = is_closed_form  # SHIM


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
    if not point.symbolic or not responses:
        return []
    checks, samples = [], point.samples[:1]
    closed = [r for r in responses if is_closed_form(r.max_gain) or is_closed_form(r.cutoff)]
    if closed:
        outcome = verdict(attempt(figures_match_scan, r, sample) for r in closed for sample in samples)
        checks.append(checked(outcome, "A scan of the frequencies finds the same maximum gain and cutoff."))
    described = [r for r in responses if r.resonance is not None or _has_closed_roots(r)]
    if described:
        outcome = verdict(attempt(shape_matches_scan, r, sample) for r in described for sample in samples)
        checks.append(checked(outcome, "In numbers, each filter has the same shape, poles and zeros."))
    return checks


def _has_closed_roots(response: Response) -> bool:
    return any(map(is_closed_form, (*(response.poles or ()), *(response.zeros or ()))))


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
