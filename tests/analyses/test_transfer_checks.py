"""Each field of a response has a check that fails when the field is spoilt."""

from dataclasses import replace
from functools import cache

import pytest
import sympy as sp

import derive
from derive._analyses.transfer.checks import check_responses
from derive._analyses.transfer.compute import linear_response
from derive._model import Table
from derive._theory.linearization import Linearization
from derive._theory.operating_point import stable_operating_point
from derive._theory.working import independent_system

OSCILLATOR = "dx/dt = v; dv/dt = F - w^2*x - 2*z*w*v; real x, v; input F; F = 1; w = 1.5; z = 0.15"
LEAD = "dx/dt = u - a*x + y; dy/dt = u - b*y; input u; u = 1; a = 1; b = 3"
LOW_PASS = "dx/dt = u - a*x; input u"
HUTCHINSON = "dx/dt = r*x*(1 - x(t - tau)/K); input K; r = 1; tau = 1; K = 5"


@cache
def computed(text):
    model = derive.parse(text)
    point = stable_operating_point(independent_system(model))
    return linear_response(model, Linearization(point), [model["x"]], None)


def statuses(text, spoil):
    linear = computed(text)
    ((parameter, row),) = linear.responses.items()
    spoilt = Table({parameter: Table((x, spoil(response)) for x, response in row.items())})
    return {check.status for check in check_responses(replace(linear, responses=spoilt))}


def changed(name, change):
    return lambda record: replace(record, **{name: change(getattr(record, name))})


def shifted(value):
    return 2 * value + 1


def mirrored(roots):
    return tuple(-root for root in roots)


@pytest.mark.parametrize("text", [OSCILLATOR, LEAD, LOW_PASS, HUTCHINSON])
def test_the_checks_pass_on_a_sound_response(text):
    assert statuses(text, lambda response: response) == {"passed"}


@pytest.mark.parametrize(
    ("text", "name", "change"),
    [
        *((OSCILLATOR, name, lambda formula: -formula) for name in ("T", "gain", "phase")),
        *((OSCILLATOR, name, shifted) for name in ("max_gain", "cutoff", "peak_frequency", "instant")),
        *((HUTCHINSON, name, shifted) for name in ("max_gain", "cutoff", "peak_frequency")),
        (OSCILLATOR, "impulse", lambda formula: 2 * formula),
        (HUTCHINSON, "impulse", lambda formula: 2 * formula),
        (OSCILLATOR, "resonance", sp.Not),
        (LOW_PASS, "resonance", sp.Not),
        (LOW_PASS, "shape", lambda _: "high-pass"),
        (LOW_PASS, "shape", lambda _: "resonant"),
        (LEAD, "poles", mirrored),
        (LEAD, "poles", lambda roots: roots[1:]),
        (LEAD, "zeros", mirrored),
        *((OSCILLATOR, "numerical", changed(n, shifted)) for n in ("max_gain", "cutoff", "peak_frequency")),
        (OSCILLATOR, "numerical", changed("shape", lambda _: "low-pass")),
        (LEAD, "numerical", changed("poles", mirrored)),
        (LEAD, "numerical", changed("zeros", mirrored)),
    ],
)
def test_a_check_fails_on_a_spoilt_field(text, name, change):
    assert "failed" in statuses(text, changed(name, change))


def test_a_zero_that_one_case_of_a_corner_sends_to_infinity_fails_no_check():
    """Below the threshold the direct path is shut, so that the gain at rest is that of the two stages."""
    model = derive.parse("x' = y - a*x + (abs(u - 70*c) + u - 70*c)/u; y' = u - b*y; input u")
    result = derive.transfer(model, of="x", set={"a": 2, "b": 5, "c": 1, "u": 3})
    assert result.responses["u"]["x"].numerical.max_gain == pytest.approx(1 / 10)


def test_a_response_that_vanishes_at_the_default_values_alone_is_not_zero_in_general():
    """Two like cells have equal states, so that the strength of their coupling does not matter."""
    cells = "; ".join(
        f"x{i}' = a{i} - x{i} - y{i} + D*(x{j} - x{i}); y{i}' = x{i} - b{i}*y{i}; a{i} = 1; b{i} = 2"
        for i, j in ((1, 2), (2, 1))
    )
    response = derive.transfer(derive.parse(cells + "; D = 1; input D"), of="x1").responses["D"]["x1"]
    assert response.T != 0 and response.impulse is not sp.S.Zero
