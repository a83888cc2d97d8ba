import cmath
import math

import control
import numpy as np
import pytest
import sympy as sp

import derive
from derive._theory.closed_forms import approximate, is_closed_form
from derive._theory.linearization import Linearization
from derive._theory.operating_point import stable_operating_point
from derive._theory.transfer_function import FrequencyResponse, transfer_function
from derive._theory.transfer_function.factored import S, in_factors
from derive._theory.transfer_function.scan import highest_point, scanned_cutoff
from derive._theory.working import independent_system
from tests.support import assert_same


def in_numbers(formula):
    return FrequencyResponse(in_factors(formula, {}, discrete=False), {})


def test_the_output_may_be_any_formula_in_the_variables():
    """x rests at u/a, so u x² deviates by 2u²/a times the deviation of x, and by (u/a)² times that of u."""
    model = derive.parse("dx/dt = u - a*x")
    linearization = Linearization(stable_operating_point(independent_system(model)))
    function = transfer_function(linearization, model["u"], model["u"] * model["x"] ** 2)
    assert_same(function.at(sp.Symbol("s")), "2*u^2/(a*(s + a)) + u^2/a^2")
    assert_same(function.feedthrough, "u^2/a^2")


def test_a_frequency_response_against_python_control():
    response = in_numbers((S + 3) / ((S + 1) * (S**2 + S + 4)))
    system = control.tf([1, 3], np.polymul([1, 1], [1, 1, 4]))
    assert response(1.7) == pytest.approx(system(1.7j))
    assert np.sort_complex(response.poles) == pytest.approx(np.sort_complex(system.poles()))
    cutoff = control.bandwidth(system, -10 * math.log10(2))
    assert scanned_cutoff(response.gain, response.frequencies) == pytest.approx(cutoff, rel=1e-6)


@pytest.mark.parametrize("zeta", [sp.Rational(1, 5), sp.Rational(1, 10**7)])
def test_the_resonance_of_an_oscillator_however_sharp(zeta):
    response = in_numbers(1 / (S**2 + 2 * zeta * S + 1))
    top = highest_point(response.gain, response.frequencies)
    assert top.shape == "resonant"
    assert top.frequency == pytest.approx(math.sqrt(1 - 2 * zeta**2))
    assert top.height == pytest.approx(1 / (2 * zeta * math.sqrt(1 - zeta**2)), rel=1e-8)


def test_the_poles_of_a_long_reversible_chain_keep_their_digits():
    """The matrix with -2 on its diagonal and 1 beside it has the eigenvalues -2 + 2 cos(kπ/(n + 1))."""
    n = 36
    poles = in_numbers(1 / sp.chebyshevu(n, S / 2 + 1)).poles
    assert poles == pytest.approx([-2 + 2 * cmath.cos(k * math.pi / (n + 1)) for k in range(1, n + 1)])


def test_a_number_at_the_default_values_is_no_closed_form():
    assert is_closed_form(sp.Symbol("k") / 2)
    assert not any(is_closed_form(approximate(number)) for number in (None, math.nan, 0.0, 2.0, 1j))
    assert not is_closed_form(sp.S.One, symbolic=False)
