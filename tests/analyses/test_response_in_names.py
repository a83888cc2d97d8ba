"""Responses and noise in the equilibrium's own coordinates and in named entries."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import solve_continuous_lyapunov

import derive
from derive._algebra.sparse import determinant_terms, nested_determinant
from derive._algebra.swelling import has_terms_within
from derive._analyses.noise.checks import check_noise
from derive._analyses.noise.compute import stationary_noise
from derive._model import Table
from derive._syntax.size import size
from derive._theory.covariance_chain import covariance_chain
from derive._theory.named_formulas import NamedFormulas
from derive._theory.named_linearization import NamedLinearization
from derive._theory.operating_point import stable_operating_point
from derive._theory.symbols import Symbols
from derive._theory.working import independent_system
from tests.support import assert_same, expected

FEEDBACK = "0 -> M @ rate = k/(1 + P^n); M -> 0 @ a; M -> M + P @ c; P -> 0 @ b"


def response(text, species):
    (row,) = derive.transfer(derive.parse(text), of=[species]).responses.values()
    return row[species]


def test_a_push_pull_cycle_has_the_variance_of_its_coordinates():
    """The linear noise approximation of Goldbeter and Koshland's cycle."""
    text = "W -> X @ rate = u*W/(J + W); X -> W @ rate = v*X/(K + X); total N = X + W"
    result = derive.noise(derive.parse(text))
    B = "(u*(K - N) + v*(J + N))"
    x = f"(2*u*K*N/({B} + sqrt({B}^2 + 4*(u - v)*u*K*N)))"
    variance = expected(f"v*{x}/(K + {x})/(u*J/(J + N - {x})^2 + v*K/(K + {x})^2)")
    assert_same(result.covariance["X"]["X"], variance)
    assert size(result.covariance["X"]["X"]) <= 1.5 * size(variance)


def test_goodwins_loop_stays_a_product_of_its_stages():
    T = response("x' = a/(1 + z^n) - b*x; y' = c*x - d*y; z' = e*y - f*z; input a", "z").T
    s = sp.I * expected("omega")
    b, d, f, loop, drive = map(expected, ("b", "d", "f", "a*n*z_eq^(n - 1)/(1 + z_eq^n)^2", "1/(1 + z_eq^n)"))
    published = expected("c*e") * drive / ((s + b) * (s + d) * (s + f) + expected("c*e") * loop)
    assert_same(T, published)
    assert size(T) <= size(published)


def test_a_species_upstream_of_the_input_does_not_respond():
    assert response("x' = a/(1 + x^n) - x; y' = u*x - y; input u", "x").shape == "none"


def test_integral_feedback_blocks_slow_inputs_though_its_entries_hide_that():
    """The response to u vanishes at 0 only because x solves its equation."""
    filtered = response("x' = u*(1/(1 + x^n) - x) + y - u; y' = u - y; input u", "x")
    assert filtered.cutoff is None and filtered.zeros == (0,)


def test_a_total_that_the_model_does_not_name_stays_out_of_the_formulas():
    result = derive.transfer(derive.parse("A -> B @ rate = u*A/(1 + B^n); B -> A @ v; input u"))
    coordinates = set(result.equilibrium.values())
    assert {x.name for x in coordinates} == {"A_eq", "B_eq"}
    assert {x.name for x in result.responses["u"]["A"].T.free_symbols - coordinates} <= {*"uvn", "omega"}


@pytest.mark.parametrize(
    ("text", "resonance", "where"),
    [
        ("x' = r*x*(1 - x(t - tau)/K); input K", "2*r*tau > 1", "r*tau < 1.5"),  # Nisbet and Gurney (1982)
        ("x' = u - a*x - c*x(t - tau); input u", "c*tau*(2 + a*tau) > 1", "True"),
        ("x' = u - a*x + c*x(t - tau); input u", "False", "a > c"),
    ],
)
def test_when_one_delay_resonates(text, resonance, where):
    assert_same(response(text, "x").resonance, resonance, where)


@pytest.mark.parametrize(
    ("a", "c"), [(0.5, 0.39), (0.5, 0.41), (3, 0.19), (3, 0.21), (-0.5, 0.66), (-0.5, 0.68)]
)
def test_the_resonance_of_one_delay_against_a_fine_scan(a, c):
    omega = np.linspace(0, 30, 30001)
    gain = 1 / abs(1j * omega + a + c * np.exp(-1j * omega))
    condition = response("x' = u - a*x - c*x(t - 1); real a, x; input u", "x").resonance
    assert bool(condition.subs({s: {"a": a, "c": c}[s.name] for s in condition.free_symbols})) == (
        gain.argmax() > 0
    )


def test_a_delayed_spectrum_peaks_when_the_gain_does():
    result = derive.noise(derive.parse("x' = r*x*(1 - x(t - tau)/K); noise K: s"))
    assert_same(result.resonance["x"], "2*r*tau > 1", "r*tau < 1.5")


def test_a_weight_in_a_conservation_law_is_held_at_its_mean():
    """Solved by hand: with c x + y conserved, x' = y - c x has the response -x/(iω + 2c)."""
    result = derive.transfer(derive.parse("x' = y - c*x; y' = c*(c*x - y); input c"), of=["x"])
    x = result.equilibrium["x"]
    assert_same(result.responses["c"]["x"].T, -x / (sp.I * result.frequency + 2 * expected("c")))


@pytest.mark.parametrize("blocks", [(1, 1, 1), (2, 1), (3, 1), (1, 4), (2, 2)])
def test_a_chain_of_covariances_against_scipy(blocks):
    draw, count = np.random.default_rng(sum(blocks) + blocks[0]), sum(blocks)
    block_of = np.repeat(range(len(blocks)), blocks)
    jacobian = draw.integers(1, 4, (count, count)) * (block_of[:, None] >= block_of) - 15 * np.eye(
        count, dtype=int
    )
    noise = draw.integers(-2, 3, (count, count))
    model = derive.parse("x' = a - x")
    names = NamedFormulas(stable_operating_point(independent_system(model)), Symbols(model))
    chain = covariance_chain(sp.Matrix(jacobian), sp.Matrix(noise @ noise.T), names)
    found = np.array(chain.applyfunc(names.written_out), float)
    assert found == pytest.approx(solve_continuous_lyapunov(jacobian, -noise @ noise.T))


def test_the_checks_fail_on_a_spoilt_result_in_names():
    model = derive.parse(FEEDBACK)
    point = stable_operating_point(independent_system(model))
    noise = stationary_noise(NamedLinearization(point, Symbols(model)), [model["P"]])
    assert {check.status for check in check_noise(noise)} == {"passed"}
    doubled = Table((x, 2 * formula) for x, formula in noise.spectrum.items())
    assert "failed" in {check.status for check in check_noise(replace(noise, spectrum=doubled))}


def test_a_formula_that_would_swell_is_not_multiplied_out():
    x = expected("a")
    for k in range(4):
        x = (sp.sqrt(1 + expected(f"b{k}") * x / (expected(f"K{k}") + x) ** 2) - x) / (1 + x)
    assert not has_terms_within(x, 10**9)
    assert has_terms_within(expected("(a + b)^2/(a + c) + 1"), 7)
    assert not has_terms_within(expected("(a + b)^2/(a + c) + 1"), 6)


def test_the_pattern_of_zeros_counts_the_terms_of_a_determinant():
    matrix = sp.Matrix(4, 4, lambda i, j: sp.Symbol(f"a{i}{j}") if (i + 2 * j) % 5 != 1 else 0)
    terms = sp.Add.make_args(matrix.det(method="berkowitz").expand())
    assert determinant_terms(dict.fromkeys(matrix.todok(), 1), 100) == len(terms)
    assert nested_determinant(matrix).expand() == sp.Add(*terms)
