"""For how long the formulas of `solve` hold. Each end is worked out by hand, by separating the variables."""

from dataclasses import replace
from math import acos, asin, atan, e, log, pi, sqrt

import pytest
import sympy as sp

import derive
from derive._analyses.solve.checks.interval import check_interval
from derive._analyses.solve.compute import closed_form, pose
from derive._theory.symbols import Symbols
from tests.support import assert_same


def times_that_hold(text, times, **state):
    model = derive.parse(text)
    result = derive.solve(model)
    assert {check.status for check in result.checks} == {"passed"}
    condition = result.condition.subs(dict(model.values)).subs({model[x]: v for x, v in state.items()})
    return [time for time in times if condition.subs(model["t"], time)]


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("x' = (1 - t)*x^2; x(0) = 4", 1 - sqrt(0.5)),
        ("x' = (a - t)*x^2; x(0) = c; a = 2; c = 1", 2 - sqrt(2)),
        ("x' = (1 - t)*(2 - t)*(3 - t)*x^2; x(0) = 64/119", 0.5),
        ("x' = cos(t)*x^2; x(0) = 2", pi / 6),
        ("x' = sin(w*t)*x^2; x(0) = c; w = 2; c = 3", acos(1 / 3) / 2),
        ("x' = (1/10 + cos(t))*x^2; x(0) = 1/(7/10 + sin(7))", 7),
        ("x' = (1 - t)*exp(x); x(0) = 1", 1 - sqrt(1 - 2 / e)),
        ("x' = exp(x) - 1; x(0) = 1", -log(1 - 1 / e)),
        ("x' = a + exp(2*x); x(0) = 0; a = 3", log(4) / 6),
        ("x' = 1 - 2*exp(x); x(0) = 1", log(2 - 1 / e)),
        ("x' = 1 + x^2; x(0) = 0", pi / 2),
        ("real x; x' = 1 + x^2; x(0) = -3", pi / 2 + atan(3)),
        ("x' = cos(t)*(1 + x^2); x(0) = 1", asin(pi / 4)),
        ("x' = x^2 - 1; x(0) = 2", log(3) / 2),
        ("x' = x^2 - a; x(0) = 3; a = 4", log(5) / 4),
        ("x' = (x - 1)^2; x(0) = 2", 1),
        ("real x; x' = x^3; x(0) = -1", 0.5),
        ("x' = x*log(x)^2; x(0) = 2", 1 / log(2)),
        ("x' = -(2 - t)*sqrt(x); x(0) = 1/4", 2 - sqrt(2)),
        ("x' = -sqrt(x)*(1 + x); x(0) = 1", pi / 2),
        ("x' = -x^(2/3) - x; x(0) = 1", 3 * log(2)),
        ("x' = -k; x(0) = c; k = 2; c = 3", 1.5),
        ("A -> B @ rate = k; B -> 0 @ d; A(0) = 2; k = 1; d = 1", 2),
        ("x' = -1 - x; x(0) = 1", log(2)),
        ("x' = x/(1 - t)^2; x(0) = 1", 1),
        ("x' = tan(t); x(0) = 1", pi / 2),
        ("real x; x' = -1; y' = 1/x; x(0) = 2", 2),
        ("x' = -x; y' = k*(x - 1 - sqrt(y)); fast k; x(0) = 3", log(3)),
        ("x' = 1; y' = k*y*(2 - x - y); fast k; y(0) = 1", 2),
    ],
)
def test_the_condition_holds_up_to_the_end_and_never_again(text, end):
    before = [0, end / 2, 0.999 * end]
    after = [1.001 * end, *(end + 0.37 * n for n in range(1, 24))]
    assert times_that_hold(text, before + after) == before


@pytest.mark.parametrize(
    ("text", "x", "end"),
    [
        ("x' = x/(1 - x); x(0) = 1/10", 0.5, log(10) - 0.9),
        ("x' = x^2*(1 + x); x(0) = 1", 2, 1 - log(2)),
        ("x' = -1/(1 + x); x(0) = 2", 1, 4),
    ],
)
def test_an_implicit_solution_ends_too(text, x, end):
    assert times_that_hold(text, [0.99 * end, 1.01 * end], x=x) == [0.99 * end]


def test_an_implicit_solution_names_its_root():
    # Its equation is the same in x and in 1 - x.
    text = "x' = x*(1 - x)*(2*x - 1); x(0) = 3/4"
    assert times_that_hold(text, [1], x=0.9) and not times_that_hold(text, [1], x=0.1)


@pytest.mark.parametrize(
    "text",
    [
        "x' = (1 - t)*x^2; x(0) = 1",
        "x' = cos(t)*x^2; x(0) = 1/2",
        "x' = r*x*(1 - x/K); x(0) = c",
        "x' = a*x^(2/3) - b*x; x(0) = c",
        "x' = a - b*x^2; x(0) = c",
        "real x; x' = -k; x(0) = c",
        "x' = v; v' = -x; x(0) = 1",
    ],
)
def test_a_solution_that_lasts_has_no_condition(text):
    assert derive.solve(derive.parse(text)).condition is sp.true


def test_an_end_without_a_formula_gets_a_name():
    result = derive.solve(derive.parse("x' = x + cos(t)*x^2; x(0) = 3"))
    assert "t < t_end" in str(result.condition) and "first time" in str(result)


@pytest.mark.parametrize("values", ["a = 2; c = 1/2", "a = 1/2; c = 3"])
def test_a_seasonal_logistic_curve_lasts_if_it_starts_low_or_always_grows(values):
    model = derive.parse(f"x' = (1 + a*sin(t))*x*(1 - x); x(0) = c; {values}")
    assert derive.solve(model).condition.subs(dict(model.values)).subs(model["t"], 9) is sp.true


def test_an_epidemic_that_dies_out_is_not_assumed_to_have_an_endemic_level():
    assert times_that_hold("S + I -> 2 I @ b; I -> S @ g; S(0) = 1; I(0) = 0.1; b = 1; g = 2", [0, 5]) == [
        0,
        5,
    ]


def test_the_largest_sustainable_harvest_has_a_double_zero():
    result = derive.solve(derive.parse("x' = r*x*(1 - x/K) - h; x(0) = x0; assume 4*h == r*K"))
    assert_same(result.solution["x"], "K/2 + 1/(1/(x0 - K/2) + r*t/K)")
    assert_same(result.condition, "r*t*(K - 2*x0) < 4*x0")


def test_an_assumed_sign_decides_the_form():
    result = derive.solve(derive.parse("real x; x' = r*x*(1 - x/K) - h; x(0) = c; assume 4*h >= r*K"))
    assert result.solution["x"].has(sp.tan) and not result.condition.has(sp.false)


@pytest.mark.parametrize(
    ("text", "case"),
    [
        ("A -> B @ k1; B -> C @ k2; A(0) = 1; k1 = 1; k2 = 1", "k1 == k2"),
        ("x' = -x^n; x(0) = 2; n = 1", "n == 1"),
        ("real x; x' = x*(1 - x) - h; x(0) = 1; h = 1/4", "4*h == 1"),
    ],
)
def test_default_values_that_are_degenerate_get_a_warning(text, case):
    with pytest.warns(UserWarning, match="default values") as caught:
        derive.solve(derive.parse(text))
    assert f'--assume "{case}"' in str(caught[0].message)


def test_a_negative_start_keeps_its_branch():
    assert_same(derive.solve(derive.parse("x' = (1 - x)^3; x(0) = 2")).solution["x"], "1 + 1/sqrt(1 + 2*t)")


@pytest.mark.parametrize(
    ("text", "spoilt"),
    [
        ("x' = (1 - t)*x^2; x(0) = 4", "2*t**2 - 4*t + 1 > 0"),
        ("x' = x^2; x(0) = 1", "t < 1.1"),
        ("x' = 1 + x^2; x(0) = 0", "True"),
        ("x' = x/(1 - t)^2; x(0) = 1", "True"),
        ("x' = -sqrt(x); x(0) = 1", "True"),
        ("x' = -1/x; x(0) = 1", "True"),
    ],
)
def test_the_check_fails_on_a_condition_that_outlasts_the_solution(text, spoilt):
    model = derive.parse(text)
    solution = closed_form(pose(model, None), Symbols(model))
    assert [check.status for check in check_interval(solution)] == ["passed"]
    too_long = replace(solution, conditions=(sp.S(sp.sympify(spoilt, {"t": model["t"]})),))
    assert [check.status for check in check_interval(too_long)] == ["failed"]


@pytest.mark.parametrize(
    ("command", "text", "condition"),
    [
        (derive.solve, "x' = r*x*(1 - x/K) - h; x(0) = x0; assume 4*h > r*K", "x(t) >= 0"),
        (derive.reduce, "x' = -x*y; y' = k*y*(y - 1)*(2 - y); fast k", "y(0) > 1"),
    ],
)
def test_an_assumption_on_a_species_in_time_is_a_formula_in_json(command, text, condition):
    assert f'"condition": "{condition}"' in derive.render(command(derive.parse(text)), "json")
