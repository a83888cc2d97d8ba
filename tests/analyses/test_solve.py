from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import derive
from derive._analyses.solve.checks import check_solution, iterates, satisfies
from derive._analyses.solve.compute import closed_form, pose
from derive._errors import TooLarge
from derive._syntax.size import size
from derive._theory.symbols import Symbols
from tests.support import assert_same, example


def solve(text, **options):
    return derive.solve(derive.parse(text), **options)


@pytest.mark.parametrize(
    ("name", "species", "solution"),
    [
        ("malthus", "X", "x0*exp((b - d)*t)"),
        ("theta-logistic", "N", "K/(1 + ((K/N0)^theta - 1)*exp(-r*theta*t))^(1/theta)"),
        ("gompertz", "N", "exp(a/c + (log(N0) - a/c)*exp(-c*t))"),
        ("decay-chain", "B", "a0*k1*(exp(-k1*t) - exp(-k2*t))/(k2 - k1)"),
        ("beverton-holt", "N", "N0*R^t/(1 + a*N0*(R^t - 1)/(R - 1))"),
    ],
)
def test_examples(name, species, solution):
    assert_same(derive.solve(example(name)).solution[species], solution)


def test_the_logistic_curve():
    result = solve("dx/dt = alpha*x*(1 - x/N); x(0) = x0")
    assert_same(result.solution["x"], "N*x0*exp(alpha*t)/(N + x0*(exp(alpha*t) - 1))")


@pytest.mark.parametrize(
    "text",
    [
        "x' = r*x*(1 - x/K) - h; r = 2; K = 3; h = 1; x(0) = 1",
        "x' = r*x*(1 - x/K) - h; r = 1; K = 3; h = 1; x(0) = 4",
        "x' = a*(b - x)*(c - x); a = 1; b = 2; c = 3; x(0) = 1",
        "x' = -a*(b - x)^2; a = 1; b = 2; x(0) = 3",
        "x' = a*x^(2/3) - b*x; a = 1; b = 2; x(0) = 1",
        "x' = r*(1 + sin(t))*x*(1 - x); r = 2; x(0) = 0.1",
        "x' = a*sin(w*t) - d*x; a = 1; w = 3; d = 2; x(0) = 1",
        "x' = -V*x/(K + x); V = 2; K = 0.5; x(0) = 1",
        "x' = -x^2; y' = x - y/(1 + t); x(0) = 2; y(0) = 1",
        "x' = b*y - (a + k)*x; y' = a*x - b*y; a = 1; b = 2; k = 3; x(0) = 1",
        "x' = v; v' = -w^2*x - 2*z*v; real x, v; w = 3; z = 1; x(0) = 1",
        "x' = v; v' = sin(u*t) - w^2*x; real x, v; w = 3; u = 2; x(0) = 1",
        "x' = c - k*x; y' = k*x - k*y; c = 1; k = 2; x(0) = 3",
    ],
)
def test_against_numerical_integration(text):
    model = derive.parse(text)
    values, t = dict(model.values), model["t"]
    rhs = sp.lambdify([t, model.species], [model.equations[x].subs(values) for x in model.species])
    start = [float(model.initial.get(x, 0)) for x in model.species]
    end = solve_ivp(rhs, (0, 1), start, rtol=1e-10, atol=1e-12).y[:, -1]
    result = derive.solve(model)
    assert result.condition.subs(values).subs(t, 1)
    assert np.allclose([float(result.solution[x].subs(values).subs(t, 1)) for x in model.species], end)


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("N[t+1] = N[t] + N[t-1]; N(0) = 1", [1, 2, 3, 5, 8]),
        ("N[t+1] = 2*N[t] + 1; N(0) = 0", [0, 1, 3, 7, 15]),
        ("N[t+1] = 2*N[t]^2; N(0) = 1", [1, 2, 8, 128]),
        ("N[t+1] = N[t]/(1 + N[t]); N(0) = 1", [1, 1 / 2, 1 / 3, 1 / 4]),
        ("N[t+1] = 3; N(0) = 1", [1, 3, 3]),
        ("N[t+1] = N[t] - M[t]; M[t+1] = N[t] + M[t]; real N, M; N(0) = 1", [1, 1, 0, -2, -4]),
    ],
)
def test_maps(text, sizes):
    model = derive.parse(text)
    formula = derive.solve(model).solution["N"]
    assert [float(formula.subs(model["t"], t)) for t in range(len(sizes))] == pytest.approx(sizes)


def test_equal_rates_are_a_condition_or_a_case_of_their_own():
    assert str(derive.solve(example("decay-chain")).condition) == "Ne(k1, k2)"
    equal = solve("A -> B @ k1; B -> C @ k2; A(0) = a0", assume=["k1 == k2"])
    assert_same(equal.solution["B"], "a0*k2*t*exp(-k2*t)")


def test_initial_values_fix_the_totals():
    assert_same(solve("A + B -> C @ k; A(0) = c; B(0) = c").solution["A"], "c/(1 + c*k*t)")
    epidemic = solve("S + I -> 2 I @ b; total N = S + I; I(0) = i")
    assert_same(epidemic.solution["I"], "N/(1 + (N/i - 1)*exp(-b*N*t))")


def test_missing_initial_values_get_new_names():
    result = solve("x' = -x_0*x")
    assert str(result.initial["x"]) == "x_init"


def test_a_solution_that_ends_says_when():
    assert_same(solve("x' = k*x^2; x(0) = a").condition, "a*k*t < 1")
    assert_same(solve("x' = -k*sqrt(x); x(0) = a").condition, "k*t < 2*sqrt(a)")


def test_what_cannot_be_inverted_stays_implicit():
    result = solve("x' = x*(1 - x)*(2*x - 1); x(0) = 3/4")
    assert not result.solution
    left, right = result.implicit["x"].args
    assert_same(left, "log(3*(2*x - 1)^2/(4*x*(1 - x)))", where="(x > 1/2) & (x < 1)")
    assert str(right) == "t"


def test_of_solves_only_what_is_needed():
    text = "x' = -x; y' = x - y*z; z' = y - z^3"
    with pytest.raises(derive.DeriveError, match="--of x"):
        solve(text)
    assert_same(solve(text, of=["x"]).solution["x"], "x_0*exp(-t)")


@pytest.mark.parametrize(
    "text",
    [
        "S + I -> 2 I @ b; I -> R @ g",
        "x' = -x(t - tau)",
        "x' = max(0, 1 - x)",
        "x' = t + x^2",
        "x' = sqrt(x); x(0) = 0",
        "x' = y; y' = z; z' = -a*x - y; real x, y, z",
        "N[t+1] = N[t]*exp(r - N[t])",
    ],
)
def test_refusals(text):
    with pytest.raises(derive.DeriveError, match="No solution in closed form"):
        solve(text)


def test_the_checks_see_spoilt_solutions():
    x, a, t = sp.symbols("x a t", positive=True)
    assert satisfies({x: a * x}, {x: a}, {x: a * sp.exp(a * t)}, {}, t)
    assert satisfies({x: a * x}, {x: a}, {x: sp.exp(a * t)}, {}, t) is False
    assert satisfies({x: a * x}, {x: a}, {x: a * sp.exp(t)}, {}, t) is False
    assert satisfies({x: a * x}, {x: a}, {}, {x: sp.Eq(sp.log(x / a), t)}, t) is False
    assert iterates({x: a * x}, {x: a}, {x: a ** (t + 1)}, t)
    assert iterates({x: a * x}, {x: a}, {x: a * (t + 1)}, t) is False


def test_both_curves_of_autocatalysis_are_short():
    found = solve("A + X -> 2 X @ k; A(0) = a0; X(0) = x0").solution
    assert_same(found["A"], "a0*(a0 + x0)/(a0 + x0*exp(k*(a0 + x0)*t))")
    assert_same(found["X"], "x0*(a0 + x0)/(x0 + a0*exp(-k*(a0 + x0)*t))")
    assert size(found["A"]) <= 9 and size(found["X"]) <= 9


def test_a_declining_population_is_not_assumed_to_have_a_carrying_capacity():
    result = solve("X -> 2 X @ b; X -> 0 @ d; 2 X -> X @ c; X(0) = x0; b = 1; d = 2; c = 1")
    assert_same(result.solution["X"], "x0/(exp((d - b)*t) + c*x0*(exp((d - b)*t) - 1)/(2*(d - b)))")
    assert isinstance(result.condition, sp.Ne)


def test_a_long_driver_is_refused_before_it_is_solved():
    with pytest.raises(derive.DeriveError, match="what drives Z"):
        solve("x' = a*y - b*x + u; y' = c*x - d*y + v + w; Z' = -x*Z")


def _chain(length, rate):
    steps = [f"X{n} -> X{n + 1} @ {rate(n)}" for n in range(1, length)]
    return "; ".join([*steps, f"X{length} -> 0 @ {rate(length)}", "X1(0) = 1"])


@pytest.mark.parametrize("length", [9, 30])
def test_a_long_chain_of_decays_has_the_geometric_law_of_the_yule_process(length):
    solution = solve(_chain(length, str)).solution
    for n in (1, 2, length):
        assert_same(solution[f"X{n}"], f"exp(-t)*(1 - exp(-t))^{n - 1}")


def test_a_chain_with_symbolic_rates_has_the_solution_of_bateman():
    rates = [f"k{n}" for n in range(1, 10)]
    modes = [f"exp(-{k}*t)" + "".join(f"/({other} - {k})" for other in rates if other != k) for k in rates]
    last = solve(_chain(9, lambda n: f"k{n}")).solution["X9"]
    assert_same(last, f"{'*'.join(rates[:-1])}*({' + '.join(modes)})")


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (_chain(61, str), "60 variables"),
        ("x' = " + " + ".join(f"a{n}*x^{n}" for n in range(250)), "600 names and numbers in the equations"),
        ("x' = a*y - b*x + u; y' = c*x - d*y + v + w; Z' = -x*Z", "6 parameters"),
    ],
    ids=["species", "equations", "driver"],
)
def test_a_refusal_for_size_names_its_limit(text, limit):
    with pytest.raises(TooLarge, match=f"the limit is {limit}"):
        solve(text)


def test_the_check_of_eliminated_species_sees_a_spoilt_formula_and_a_spoilt_total():
    problem = pose(derive.parse("A -> B @ k; A(0) = a; B(0) = b"), None)
    solution = closed_form(problem, Symbols(problem.system.model))
    (y,) = solution.eliminated
    assert [check.status for check in check_solution(solution)] == ["passed", "passed"]
    spoilt = replace(solution, explicit={**solution.explicit, y: solution.explicit[y] + 1})
    assert check_solution(spoilt)[1].status == "failed"
    with_wrong_total = replace(spoilt, eliminated={y: solution.eliminated[y] + 1})
    assert check_solution(with_wrong_total)[1].status == "failed"
