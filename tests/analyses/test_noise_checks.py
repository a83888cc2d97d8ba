"""Each field of the noise has a check that fails when the field is spoilt."""

from dataclasses import replace
from functools import cache

import pytest
import sympy as sp

import derive
from derive._analyses.noise.checks import check_noise
from derive._analyses.noise.compute import stationary_noise
from derive._model import Table
from derive._theory.linearization import Linearization
from derive._theory.operating_point import stable_operating_point
from derive._theory.system import on_compatibility_class
from tests.support import EXAMPLES

CYCLES = (EXAMPLES / "noisy-predator-prey.rxn").read_text()
DRIVEN = "0 -> X @ k; X -> 0 @ g; noise k: s; k = 2; g = 1; s = 1"
CUBIC = "0 -> A @ 1; A <-> B @ 1, 2; B <-> C @ 3, 1; C -> 0 @ 1"  # its autocorrelations are numbers


@cache
def computed(text):
    model = derive.parse(text)
    return stationary_noise(
        Linearization(stable_operating_point(on_compatibility_class(model))), model.species
    )


def statuses(noise):
    return {check.status for check in check_noise(noise)}


def mapped(table, change):
    return Table((x, mapped(v, change) if isinstance(v, Table) else change(v)) for x, v in table.items())


def with_doubled(record, name):
    return replace(record, **{name: mapped(getattr(record, name), lambda value: 2 * value)})


@pytest.mark.parametrize("text", [CYCLES, DRIVEN, CUBIC])
def test_the_checks_pass_on_sound_noise(text):
    assert statuses(computed(text)) == {"passed"}


@pytest.mark.parametrize(
    "name", ["mean", "spectrum", "covariance", "fano", "peak_frequency", "autocorrelation"]
)
def test_a_check_fails_on_a_doubled_formula(name):
    assert "failed" in statuses(with_doubled(computed(CYCLES), name))


@pytest.mark.parametrize("name", ["mean", "covariance", "fano", "peak_frequency"])
def test_a_check_fails_on_a_doubled_number(name):
    noise = computed(CYCLES)
    assert "failed" in statuses(replace(noise, numerical=with_doubled(noise.numerical, name)))


def test_a_check_fails_on_a_wrong_share_of_a_parameter():
    assert "failed" in statuses(with_doubled(computed(DRIVEN), "parameter_spectrum"))


def test_a_check_fails_on_a_wrong_autocorrelation_in_numbers():
    assert computed(CUBIC).autocorrelation["A"].has(sp.Float)
    assert "failed" in statuses(with_doubled(computed(CUBIC), "autocorrelation"))


@pytest.mark.parametrize("text", [CYCLES, DRIVEN])
def test_a_check_fails_on_the_opposite_of_resonance(text):
    noise = computed(text)
    assert "failed" in statuses(replace(noise, resonance=mapped(noise.resonance, sp.Not)))


def test_a_check_fails_if_nonlinear_rates_are_called_exact():
    assert "failed" in statuses(replace(computed(CYCLES), exact=True))
