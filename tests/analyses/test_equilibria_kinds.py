"""Equilibria that are easily false or missed: with functions, on switches, at 0/0, and beside sinks."""

import math

import numpy as np
import pytest
import sympy as sp

import derive
from tests.support import assert_same


def of(text):
    return derive.equilibria(derive.parse(text))


def words(result):
    return " ".join(derive.render(result, "text").split())


def absent(result):
    return [" ".join(str(x) for x, value in item.point.items() if value == 0) for item in result.equilibria]


def ring(count, exponent):
    return "; ".join(f"x{i}' = a/(1 + x{(i - 1) % count}^{exponent}) - x{i}" for i in range(count))


@pytest.mark.parametrize(
    ("text", "faces"),
    [
        ("x' = x*g(x) - y*f(x); y' = y*(c*f(x) - d)", ["x y", "y", ""]),
        ("x' = x*g(x) - y*f(x); y' = y*h(x)", ["x y", "y", ""]),
        ("S' = D*(R - S) - f(S)*X - g(S)*Z; X' = X*(f(S) - D); Z' = Z*(g(S) - D)", ["X Z", "Z", "X"]),
        ("S' = L - m*S - S*f(I); I' = S*f(I) - d*I; assume f(0) == 0", ["I", ""]),
    ],
)
def test_unspecified_functions_share_no_root(text, faces):
    result = of("function f, g, h; " + text)
    assert absent(result) == faces
    assert all(len(item.equations) == len(item.unknowns) for item in result.equilibria)


@pytest.mark.parametrize(("count", "exponent"), [(3, "3"), (3, "n"), (5, "n")])
def test_an_odd_ring_of_repressors_has_one_equilibrium(count, exponent):
    """Its eigenvalues are -1 - gain·exp(2πik/count), where gain = n x^n/(1 + x^n)."""
    result = of(ring(count, exponent))
    (only,) = result.equilibria
    assert result.complete and len(set(only.point.values())) == 1
    bound = f"{1 / math.cos(math.pi / count)}"
    assert_same(only.stable, f"{exponent}*x0^{exponent}/(1 + x0^{exponent}) < {bound}")
    assert [found.kind for found in result.boundaries] == ["Hopf"]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("x' = a/(1 + z^2) - x; y' = k*a/(1 + x^2) - k*y; z' = a/(1 + y^2) - z", 1),
        ("x' = a/(1 + z^n) - b*x; y' = x - d*y; z' = y - f*z", 1),
        ("x' = a/(1 + y^2) - x; y' = a/(1 + x^2) - y", 3),  # an even ring is a positive loop
        ("x' = a*(x^4 - x + 1)*(b - x)", 1),  # x^4 - x is -0.47 at least
        ("x' = a*x^4 - a*x + a + b", 0),
        ("x' = x^4 - K^3*x + K^4", 0),
    ],
)
def test_no_branch_is_listed_that_has_no_point(text, count):
    result = of(text)
    assert result.complete and len(result.equilibria) == count


@pytest.mark.parametrize(
    ("text", "point", "stable"),
    [
        ("x' = -sign(x - a)", "a", sp.true),
        ("x' = sign(x^2 - a)", "sqrt(a)", sp.false),
        ("x' = piecewise(1, x < a, -1, x > a, 0)", "a", sp.true),
        ("x' = -max(0, x - a) - max(0, a - x)", "a", sp.false),
        ("x' = -sign(x - a)*sqrt(abs(x - a))", "a", sp.true),
        ("x' = y - x; y' = -sign(x - a)", "a", None),
        ("x' = y; y' = -x - c*sign(y); real x, y; c = 1", "0", None),
    ],
)
def test_an_equilibrium_on_a_switch_is_a_point(text, point, stable):
    result = of(text)
    (only,) = result.equilibria
    assert (only.continuum, only.feasible, only.stable) == (False, sp.true, stable)
    assert_same(only.point["x"], point)
    assert result.numerical is None or len(result.numerical) == 1


@pytest.mark.parametrize(
    ("text", "interval"),
    [
        ("x' = max(0, a - x)", "x >= a"),
        ("x' = 2 - floor(x)", "(x >= 2) & (x < 3)"),
        ("x' = 2 - ceil(x/a)", "(x > a) & (x <= 2*a)"),
    ],
)
def test_a_level_stretch_is_a_continuum(text, interval):
    (only,) = of(text).equilibria
    assert only.continuum
    assert_same(only.feasible, interval)


def test_a_jump_that_holds_solutions_is_named():
    result = of("x' = b - x - c*sign(x - a)")
    assert len(result.equilibria) == 2
    assert "changes from positive to negative at x = a" in words(result)
    assert "a ≠ floor(a)" in words(of("x' = a - floor(x)")).replace("a − floor(a) ≠ 0", "a ≠ floor(a)")


@pytest.mark.parametrize(
    ("text", "count", "where"),
    [
        ("x' = (x^2 - a^2)/(x - a) - 2*a", 0, "x = a"),
        ("S' = g*I - m*S - b*S*I/(S + I); I' = b*S*I/(S + I) - (g + m)*I", 0, "S = 0 and I = 0"),
        ("x' = -x*y/(x + y) - x; y' = -y; z' = b - z", 0, "x = 0, y = 0 and z = b"),
    ],
)
def test_a_state_at_which_a_rate_is_zero_over_zero_is_named_and_not_listed(text, count, where):
    result = of(text)
    assert len(result.equilibria) == count
    assert f"Where {where} a rate is 0/0" in words(result)


def test_a_rate_that_is_defined_there_makes_it_an_equilibrium():
    assert absent(of("x' = piecewise(a*x*y/(x + y), x + y > 0, 0) - d*x; y' = -y")) == ["x y"]


def test_a_limit_is_marked():
    assert [item.singular for item in of("x' = -r*x*log(x/K)").equilibria] == [True, False]


def test_monod_with_no_half_saturation():
    result = of("X' = S*X/(K + S) - 2*X; S' = S - S^2 - S*X/(K + S); K = 0")
    assert [tuple(item.point.values()) for item in result.numerical] == [(0, 1)]
    assert "a rate has no value where S = 0" in words(result)


def test_ratio_dependent_predation_has_a_hopf_boundary():
    """At a = 4, c = 1, d = 1/2 the state has x = y = 1 - 2/r, and the trace is 11/4 - r."""
    result = of("x' = r*x*(1 - x) - a*x*y/(x + y); y' = c*x*y/(x + y) - d*y")
    assert absent(result) == ["y", ""]
    (hopf,) = (found.condition for found in result.boundaries if found.kind == "Hopf")
    values = {"a": 4, "c": 1, "d": sp.S.Half, "r": sp.Rational(11, 4)}
    assert (hopf.lhs - hopf.rhs).xreplace({p: values[p.name] for p in hopf.free_symbols}) == 0


@pytest.mark.parametrize("rate", ["sqrt(x - a)*(x - b)", "log(x - a)*(x - b)"])
def test_a_root_of_one_factor_needs_the_other_to_be_real(rate):
    result = of(f"x' = {rate}; a = 2; b = 1")
    (other,) = (item for item in result.equilibria if str(item.point["x"]) == "b")
    assert_same(other.feasible, "b > a")
    assert len(result.numerical) == 1


def test_a_root_that_is_not_real_ends_its_case():
    assert of("x' = -x; y' = a/(1 + y^2) - sqrt(x - 2); z' = min(y, a) - z").equilibria == ()


def test_an_infinite_exponent_is_no_bifurcation():
    result = of("x' = a*x^n - b*x")
    assert (result.boundaries, result.boundaries_complete) == ((), False)


def test_a_product_only_piles_up():
    result = of("0 -> S @ v; E + S <-> C @ k1, km1; C -> E + P @ k2; total T = E + C")
    (rest,) = result.rest.equilibria
    assert list(map(str, result.accumulating)) == ["P"] and result.equilibria == ()
    assert "P" not in rest.point and "P only piles up" in words(result) and "dP/dt = v" in words(result)
    assert_same(rest.point["S"], "v*(km1 + k2)/(k1*(k2*T - v))")
    assert_same(rest.feasible, "v < k2*T")


def test_cumulative_cases_grow_at_the_endemic_state_alone():
    result = of("S' = L - b*S*I - m*S; I' = b*S*I - d*I; C' = b*S*I")
    (true_one,), (free, endemic) = result.equilibria, result.rest.equilibria
    assert true_one.continuum and true_one.point["I"] == free.point["I"] == 0
    assert_same(endemic.point["I"], "L/d - m/b")


@pytest.mark.parametrize(
    ("text", "sinks"),
    [
        ("0 -> A @ v; A -> P + Q @ k", "P Q"),
        ("0 -> A @ v; A -> P @ k; P <-> Q @ a, b", "P Q"),
        ("0 -> A @ v; A -> P @ k; P -> P + Q @ a", "P Q"),
        ("0 -> A @ v; A -> P @ k; P -> Q @ a", "Q"),
        ("N[t+1] = r*N[t]/(1 + N[t]); H[t+1] = H[t] + h*N[t]", "H"),
        ("E + S <-> C @ k1, km1; C -> E + P @ k2", ""),
        ("S' = -b*S*I; I' = b*S*I - g*I; R' = g*I", ""),
        ("A' = -k*A - d*A^2; P' = k*A", ""),
        ("x' = a - x; y' = x - b", ""),
    ],
)
def test_which_species_pile_up(text, sinks):
    assert " ".join(map(str, of(text).accumulating)) == sinks


def test_the_rest_in_numbers():
    (only,) = of("0 -> A @ 2; A -> P @ 4").rest.numerical
    assert np.allclose([only.point["A"], *only.eigenvalues], [0.5, -4])


def test_a_reduction_has_equilibria_only_where_it_holds():
    """In the full model y = b, and x = a + sqrt(y)."""
    result = of("x' = b - y; y' = k*(x - a - sqrt(y)); fast k; a = 3; b = 1")
    (only,) = result.equilibria
    assert_same(only.point["x"], "a + sqrt(b)")
    assert [item.point["x"] for item in result.numerical] == [4]


def test_a_reduction_to_one_of_several_branches_is_not_called_complete():
    assert not of("x' = v - x*y; y' = k*y*(y - 1)*(2 - y); fast k; x(0) = 1; y(0) = 1.5").complete


def test_a_chain_keeps_its_rates_real():
    relay = "; ".join(f"x{i}' = x{i - 1} - x{i}" for i in range(1, 14))
    (only,) = of(f"{relay}; y' = (x13 - y)*sqrt(x13 - q)").equilibria
    assert_same(only.feasible, "x0 > q")


def test_responses_and_noise_at_the_steady_state_of_the_rest():
    model = derive.parse("0 -> A @ v; A -> P @ k; input v")
    assert_same(derive.noise(model).covariance["A"]["A"], "v/k")
    assert_same(derive.transfer(model).responses["v"]["A"].max_gain, "1/k")
    with pytest.raises(derive.DeriveError, match="P only piles up"):
        derive.noise(model, of=["P"])


@pytest.mark.parametrize(("count", "exponent"), [(3, "n"), (3, 4), (5, "n"), (7, 2)])
def test_a_ring_starts_to_oscillate_where_its_phase_lags_add_up_to_pi(count, exponent):
    (hopf,) = of(ring(count, exponent)).boundaries
    assert float(hopf.frequency) == pytest.approx(math.tan(math.pi / count))


def test_the_repressilator_with_messengers_has_its_frequency():
    genes = (f"m{i}' = a/(1 + p{(i - 1) % 3}^2) - m{i}; p{i}' = b*(m{i} - p{i})" for i in range(3))
    (hopf,) = of("; ".join(genes)).boundaries
    (b,) = hopf.frequency.free_symbols
    omega = float(hopf.frequency.subs(b, 5))
    assert math.atan(omega) + math.atan(omega / 5) == pytest.approx(math.pi / 3)


@pytest.mark.parametrize("count", [2, 4])
def test_the_symmetric_state_of_an_even_ring_has_equal_coordinates(count):
    (symmetric,) = (item for item in of(ring(count, 2)).equilibria if item.unknowns)
    (x,) = set(symmetric.point.values())
    assert symmetric.stable == (x < 1)


NEURONS = "real x, y, z; x' = -x - g*tanh(z); y' = -y - g*tanh(x); z' = -z - g*tanh(y)"


def test_a_ring_of_inhibitory_neurons_rests_only_at_the_origin():
    result = of(NEURONS)
    assert absent(result) == ["x y z"]
    assert [(item.kind, str(item.condition)) for item in result.boundaries] == [("Hopf", "Eq(g, 2)")]


def test_a_bifurcation_of_the_origin_is_not_taken_for_one_of_another_state(monkeypatch):
    monkeypatch.setattr("derive._theory.equilibria.formulas._always_exists", lambda state: False)
    result = of(NEURONS)
    assert len(result.equilibria) == 2
    assert [list(item.equilibria) for item in result.boundaries] == [[1]]


def test_a_state_is_not_feasible_where_it_meets_one_without_rates():
    births = "b*M*F/(M + F)"
    (only,) = of(f"M' = {births} - d*M - c*M*(M + F); F' = {births} - d*F - c*F*(M + F)").equilibria
    assert str(only.feasible) == "b > 2*d"


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("x' = f(x) - d*x", "d > f'(x*)"),
        ("x' = f(a*x) - x", "a·f'(a·x*) < 1"),
        ("x' = x*f(x, y); y' = y*g(x, y)", "f_x(x*, 0) < 0"),
    ],
)
def test_the_slope_of_a_function_is_taken_at_the_equilibrium(text, shown):
    assert shown in words(of("function f, g; " + text))


def test_the_frequency_with_a_general_functional_response():
    result = of("function f; x' = r*x*(1 - x/K) - y*f(x); y' = y*(c*f(x) - d); assume f(0) == 0")
    (hopf,) = (item for item in result.boundaries if item.kind == "Hopf")
    assert_same(hopf.frequency**2, "d*r*(1 - 2*x/K)", "K > 2*x")  # d y f', and the trace gives y f'
