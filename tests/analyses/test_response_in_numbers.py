"""Responses, noise and regulation at the default values, where the formulas are too large."""

import math
import random
from dataclasses import replace
from functools import cache

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp

import derive
from derive._analyses.noise.checks import check_noise
from derive._analyses.noise.compute import stationary_noise
from derive._analyses.regulation.checks import check_regulation
from derive._analyses.regulation.compute import regulate
from derive._analyses.transfer.checks import check_responses
from derive._analyses.transfer.compute import linear_response
from derive._analyses.transfer.figures import mean_input
from derive._errors import TooLarge
from derive._model import Table
from derive._numerics.stiff import float_roots, lyapunov_solution
from derive._theory import operating_point
from derive._theory.linear_ladder import in_first_form_that_fits
from derive._theory.linearization import DecimalLinearization
from derive._theory.transfer_function import StateSpace
from derive._theory.transfer_function.state_space import Channel
from derive._theory.working import independent_system

STAGES = 9


def ladder(decades, values=True):
    """A reversible chain that is fed and drained at its first species, and its matrix to 50 digits."""
    draw = random.Random(3)
    lines, matrix = ["0 -> X0 @ u; X0 -> 0 @ 1; input u" + "; u = 1" * values], sp.zeros(STAGES)
    matrix[0, 0] = -1
    for i in range(STAGES - 1):
        forward = sp.Integer(10) ** round(draw.uniform(-decades / 2, decades / 2))
        lines.append(f"X{i} <-> X{i + 1} @ f{i}, 2*f{i}" + f"; f{i} = {forward}" * values)
        matrix[i : i + 2, i : i + 2] += forward * sp.Matrix([[-1, 2], [1, -2]])
    return "; ".join(lines), matrix


@cache
def linearized(text):
    def in_numbers_only(point, form):
        if point.symbolic:
            raise TooLarge("Numbers are wanted.")
        return DecimalLinearization(point)

    model = derive.parse(text)
    point = operating_point.operating_point(independent_system(model))
    return model, in_first_form_that_fits(in_numbers_only, point)


def responses(text):
    model, linearization = linearized(text)
    return linear_response(model, linearization, model.species, None)


def test_roots_over_sixty_decades_and_a_repeated_one():
    wanted = [-(flint.fmpq(10) ** k) for k in range(-30, 31, 3)] + [flint.fmpq(-7)] * 3
    polynomial = math.prod(flint.fmpq_poly([-root, 1]) for root in wanted) * flint.fmpq_poly([0, 5, 2, 1])
    found = sorted(float_roots(polynomial), key=lambda z: (z.real, z.imag))
    expected = sorted([*map(float, wanted), 0, -1 + 2j, -1 - 2j], key=lambda z: (z.real, z.imag))
    assert sorted(map(abs, found)) == pytest.approx(sorted(map(abs, expected)), rel=1e-12, abs=0)
    assert sum(z.imag > 0 for z in found) == 1


def test_the_poles_of_a_long_diffusion_chain():
    count = 60
    entries = {
        (i, j): flint.fmpq(-2 if i == j else 1) for i in range(count) for j in range(count) if abs(i - j) < 2
    }
    space, ends = StateSpace(entries, count), np.eye(count, dtype=int)[[0, -1]].tolist()
    (ratio,) = space.numerators(Channel(ends[0], [ends[1]], [0]))
    response = space.response(ratio)
    angles = np.arange(1, count + 1) * math.pi / (2 * count + 2)
    assert response.poles == pytest.approx(-4 * np.sin(angles) ** 2, rel=1e-12)
    assert (response.zeros, response(0.0)) == ((), pytest.approx(1 / (count + 1)))


def test_a_stiff_lyapunov_equation():
    """A slow variable that follows a fast one has the variance 1/(2 fast (fast + slow) slow)."""
    fast, slow = flint.fmpq(10**12), flint.fmpq(1, 10**12)
    solution = lyapunov_solution([[-fast, 0], [1, -slow]], [[1], [0]], [1])
    assert float(solution[1][1] * 2 * fast * (fast + slow) * slow) == pytest.approx(1, rel=1e-14)


def test_responses_over_twenty_decades():
    text, matrix = ladder(20)
    linear = responses(text)
    assert {check.status for check in check_responses(linear)} == {"passed"}
    for omega in (0, 1e-9, 1, 1e9):
        with mpmath.workdps(60):
            state = mpmath.lu_solve(
                1j * omega * mpmath.eye(STAGES) - mpmath.matrix(matrix), [1] + [0] * (STAGES - 1)
            )
        for response, value in zip(linear.responses["u"].values(), state, strict=True):
            assert complex(response.T.subs(linear.frequency, omega)) == pytest.approx(
                complex(value), rel=1e-9, abs=0
            )


def test_the_checks_fail_on_spoilt_numbers():
    linear = responses(ladder(20)[0])
    ((parameter, row),) = linear.responses.items()
    last = list(row)[-1]
    for change in ({"T": 1.001 * row[last].T}, {"numerical": replace(row[last].numerical, max_gain=1.0)}):
        spoilt = Table({parameter: Table({**row, last: replace(row[last], **change)})})
        assert "failed" in {check.status for check in check_responses(replace(linear, responses=spoilt))}


def test_what_cancels_at_rest_is_exactly_zero():
    """An incoherent feed-forward loop adapts perfectly, and a common time scale moves no equilibrium."""
    text = "x' = v*(u/3 - x/7); y' = v*(u/x - y^2/3); input u, v; u = 2; v = 1"
    table = responses(text).responses
    assert (table["u"]["y"].shape, table["u"]["y"].numerical.zeros) == ("band-pass", (0,))
    assert table["v"]["y"].T == 0


def test_a_mode_that_the_input_does_not_excite_is_no_pole():
    text = "x' = u - 3*x + y/7; y' = u - 3*y + x/7; input u; u = 1"
    assert responses(text).responses["u"]["x"].numerical.poles == pytest.approx([-20 / 7])


def test_a_map_in_numbers():
    linear = responses("x[t+1] = u + x[t]/2; y[t+1] = x[t]; input u; u = 1")
    z = complex(math.cos(1), math.sin(1))
    assert complex(linear.responses["u"]["y"].T.subs(linear.frequency, 1)) == pytest.approx(
        1 / (z * (z - 0.5))
    )


def test_a_stiff_linear_network_is_poisson_and_its_checks_can_fail():
    model, linearization = linearized(ladder(20)[0])
    noise = stationary_noise(linearization, [model["X0"], model["X8"]])
    assert list(noise.numerical.fano.values()) == pytest.approx([1, 1], rel=1e-9)
    assert float(noise.autocorrelation["X8"].subs(noise.lag, 0)) == pytest.approx(1)
    assert {check.status for check in check_noise(noise)} == {"passed"}
    doubled = Table((x, Table((y, 2 * c) for y, c in row.items())) for x, row in noise.covariance.items())
    failed = [c.text[0] for c in check_noise(replace(noise, covariance=doubled)) if c.status == "failed"]
    assert any("Lyapunov" in claim for claim in failed)


def test_white_noise_on_a_total_in_numbers():
    """With B = N - A and A' = N - 2 A, B responds to N by (iω + 1)/(iω + 2)."""
    model, linearization = linearized("A' = B - A; B' = A - B; total N = A + B; noise N: 3; N = 2")
    noise = stationary_noise(linearization, [model["B"]])
    for spectrum in (noise.spectrum["B"], noise.parameter_spectrum["N"]["B"]):
        assert float(spectrum.subs(noise.frequency, 1)) == pytest.approx(9 * 2 / 5)


def test_many_responses_are_told_in_a_table_and_drawn():
    model = derive.parse(ladder(2)[0])
    words = " ".join(str(derive.transfer(model)).split())
    assert "slowest of the 9 poles" in words and "the limit is 500 terms" in words
    assert len(derive.plot(model, figure=["bode", "spectrum"]).figures) == 2


def test_the_figures_against_the_mean_input_follow_an_equilibrium_that_has_no_formula():
    """At rest u = x + x^5, and the cutoff is the slope 1 + 5 x^4, which is 1/G_m."""
    figure = mean_input(derive.transfer(derive.parse("x' = u - x - x^5; input u; u = 2")), relative=False)
    gains, cutoffs = (panel.curves[0] for panel in figure.panels)
    x = ((cutoffs.y - 1) / 5) ** 0.25
    assert x + x**5 == pytest.approx(cutoffs.x)
    assert gains.y == pytest.approx(1 / cutoffs.y)


def test_a_comparison_leaves_out_what_is_too_large_and_has_no_values():
    small = derive.parse("x' = u - a*x; input u")
    result = derive.compare(small, derive.parse(ladder(2, values=False)[0]))
    assert not result.complete and [mechanism.label for mechanism in result.mechanisms] == ["I"]
    assert "set u, f0" in " ".join(str(result).split())


def test_a_comparison_in_numbers():
    result = derive.compare(derive.parse("x' = u - a*x; input u"), derive.parse(ladder(2)[0]))
    assert result.complete
    assert [float(m.max_gain) for m in result.mechanisms[1:]] == pytest.approx(
        [2.0**-i for i in range(STAGES)]
    )


@pytest.fixture
def no_formulas(monkeypatch):
    def refuse(system):
        raise TooLarge("The equations are too large.")

    monkeypatch.setattr(operating_point, "find_equilibria", refuse)


QUINTIC = "x' = r*x*(1 - x - x^5/b); noise environmental: s"  # for b = 1/16, K is 1/2


def test_a_capacity_without_a_formula_has_numbers():
    result = derive.regulation(derive.parse(f"{QUINTIC}; r = 2; b = 1/16"))
    assert result.symbolic
    assert (result.numerical.K, result.numerical.strength) == pytest.approx((0.5, 6))


def test_regulation_in_numbers_and_its_check(no_formulas):
    model = derive.parse(f"{QUINTIC}; r = 2; b = 1/16")
    result = derive.regulation(model)
    assert not result.symbolic
    assert [float(result.K), float(result.return_time)] == pytest.approx([0.5, 1 / 6])
    regulated = regulate(model, None)
    spoilt = replace(regulated, numerical=replace(regulated.numerical, strength=6.01))
    assert "failed" in {check.status for check in check_regulation(spoilt)}


def test_regulation_in_parts_names_the_missing_values(no_formulas):
    result = derive.regulation(derive.parse(QUINTIC))
    assert result.K is None and result.log_variance == result.environmental_variance != 0
    assert "set r and b" in " ".join(str(result).split())
