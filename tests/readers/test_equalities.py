"""An assumed equality is the same as substituting it by hand, and assumptions must agree."""

import json
import math
import pickle
import random
import re

import pytest
import sympy as sp

import derive
from derive._numerics.verify import agree

HARVEST = "x' = r*x*(1 - x/K) - h"


@pytest.mark.parametrize(
    "equality", ["h == r*K/4", "4*h == r*K", "r*K/4 == h", "h <= r*K/4, h >= r*K/4", "h/(r*K) == 1/4"]
)
def test_the_largest_harvest_leaves_one_equilibrium(equality):
    model = derive.parse(f"{HARVEST}; assume {equality}")
    (state,) = derive.equilibria(model).equilibria
    assert state.point["x"] == model["K"] / 2


def test_the_largest_harvest_has_an_algebraic_solution():
    model = derive.parse(f"{HARVEST}; x(0) = x0; assume 4*h == r*K")
    result = derive.solve(model)
    r, K, x0, t = (model[name] for name in ("r", "K", "x0", "t"))
    assert agree(result.solution["x"], K / 2 + 1 / (1 / (x0 - K / 2) + r * t / K))
    assert "false" not in derive.render(result)


def test_a_hill_function_of_order_one():
    model = derive.parse("x' = b*x^n/(K^n + x^n) - d*x")
    points = {state.point["x"] for state in derive.equilibria(model, assume="n == 1").equilibria}
    assert {sp.expand(x) for x in points} == {0, model["b"] / model["d"] - model["K"]}


def test_equal_stages_have_a_gamma_response():
    model = derive.parse("x' = u - a*x; y' = x - b*y; input u; assume a == b")
    impulse = derive.transfer(model).responses["u"]["y"].impulse
    assert impulse == model["t"] * sp.exp(-model["b"] * model["t"])


def test_neutral_drift():
    model = derive.parse("X + Y -> 2 X @ b; X + Y -> 2 Y @ d; total N = X + Y; assume b == d")
    assert agree(derive.extinction(model).probability, 1 - model["X"] / model["N"])


def test_the_critical_noise_has_a_logarithmic_scale_function():
    model = derive.parse("x' = r*x; noise environmental: s; assume s^2 == 2*r")
    assert re.search(r"= (log|ln)\(x\)", derive.render(derive.diffusion(model)))


def test_an_input_does_not_drag_its_equal_along():
    model = derive.parse("x' = u - a*x; input u; assume u == a")
    response = derive.report(model).transfer.responses["u"]["x"]
    assert response.impulse == sp.exp(-model["a"] * model["t"])


def test_an_equality_on_an_input_holds_of_its_mean():
    model = derive.parse("x' = u - a*x; y' = x - b*y; input u, a; assume a == b")
    responses = derive.transfer(model).responses
    u, a, t = model["u"], model["b"], model["t"]
    assert agree(responses["u"]["y"].impulse, t * sp.exp(-a * t))
    assert agree(responses["a"]["y"].impulse, -u / a * t * sp.exp(-a * t))


def test_an_equality_on_a_noisy_parameter_holds_of_its_mean():
    model = derive.parse("x' = (b - d)*x; noise b: s; assume s^2 == 2*(b - d)")
    assert derive.diffusion(model).scale_function == sp.log(model["x"])


def test_the_equilibria_of_gause_with_no_predation_on_no_prey():
    model = derive.parse("function f, g; x' = x*g(x) - y*f(x); y' = y*(c*f(x) - d)")
    origin = derive.equilibria(model, assume="f(0) == 0").equilibria[0]
    assert str(origin.stable) == "g(0) < 0"


def test_a_report_puts_in_an_equality_on_an_input_where_nothing_varies():
    model = derive.parse(f"{HARVEST}; input h; assume h == r*K/4")
    assert len(derive.report(model).equilibria.equilibria) == 1


def test_a_parameter_may_be_assumed_to_vanish():
    text = "x' = b - piecewise(k, d > 0, 2)*x - d*x"
    for result in (
        derive.odes(derive.parse(text + "; assume d == 0")),
        derive.odes(derive.parse(text), assume="0 == d"),
    ):
        assert str(result.odes["x"]) == "b - 2*x"


def test_the_sign_of_what_goes_is_kept_as_a_condition():
    model = derive.parse("x' = a - b*x; assume a + b == 1")
    (state,) = derive.equilibria(model).equilibria
    assert state.feasible is sp.true and len(state.point["x"].free_symbols) == 1


def test_an_equality_gives_a_missing_value():
    model = derive.parse("x' = -a*x - b*x; x(0) = 1; a = 1; assume b == 2*a")
    assert derive.simulate(model, times=[1]).columns["x"][0] == pytest.approx(math.exp(-3), rel=1e-5)
    assert "assume b == 2*a" in derive.convert(model).source


def test_a_fast_constant_stays_fast():
    text = "A <-> B @ k1, k2; B -> 0 @ d; fast k1, k2"
    result = derive.reduce(derive.parse(text), assume="k1 == k2")
    ((total, rate),) = result.odes.items()
    assert sp.cancel(rate / total).free_symbols == {derive.parse(text)["d"]}


def test_a_function_takes_its_assumed_values():
    model = derive.parse("function f; x' = f(x) - d*x*(1 + f(0))")
    result = derive.odes(model, assume="f(0) == 0")
    assert result.odes["x"].subs(model["x"], 0) == 0
    assert str(pickle.loads(pickle.dumps(result)).odes["x"]) == "-d*x + f(x)"


@pytest.mark.parametrize("equality", ["a*exp(a) == 1", "(a - b)*(a - 1) == 0", "x == a", "a == 1 or b == 1"])
def test_an_equality_that_is_not_put_in_gets_a_warning(equality):
    with pytest.warns(UserWarning, match="is not put into the model"):
        derive.odes(derive.parse(f"x' = a - b*x; assume {equality}"))


def test_a_rate_that_an_equality_leaves_undefined():
    with pytest.raises(derive.DeriveError, match=r"(?s)line 2.*Where a == b.*no real value"):
        derive.odes(derive.parse("x' = x/(a - b)\nassume a == b"))


@pytest.mark.parametrize(
    "conditions",
    [
        "a > b, a < b",
        "a == b, a > b",
        "a == b, a != b",
        "a == 1, a == 2",
        "a > b, b > c, c > a",
        "a == 2*b, b == 2*a",
        "a + b < 1, a > 1",
        "a*b > 1, a < 1, b < 1",
        "a^2 + b^2 < 2*a*b",
        "a + b == 1, a > 2",
        "a > 2 or b > 2, a + b < 1",
        "exp(a) < 1",
    ],
)
def test_contradictory_assumptions_are_an_error(conditions):
    model = derive.parse(f"x' = a - b*x - c*x - e*x\nassume e < 3\nassume {conditions}")
    with pytest.raises(derive.DeriveError, match=r"(?s)line 3.*(contradict|never hold)") as error:
        derive.equilibria(model)
    assert "e < 3" not in str(error.value)
    assert derive.equilibria(model, assume="a > b").equilibria


def test_assumptions_that_are_only_hard_to_meet_are_no_error():
    assert derive.odes(derive.parse("x' = a - b*x - c*x; assume a > 10^9*b, b > 10^9*c")).odes


MODELS = [
    ("x' = a*x*(1 - x/c) - b*x", derive.equilibria),
    ("x' = a - b*x; y' = b*x - c*y; x(0) = 1", derive.solve),
    ("x' = x*(1 - x - a*y); y' = c*y*(1 - y - b*x)", derive.equilibria),
    ("X -> 2 X @ a; X -> 0 @ b; X -> 0 @ c", derive.extinction),
    ("0 -> M @ a; M -> 0 @ b; M -> M + P @ 3; P -> 0 @ c", derive.noise),
]


@pytest.mark.parametrize("seed", range(15))
def test_an_assumed_equality_equals_substituting_it_by_hand(seed):
    draw = random.Random(seed)
    text, command = MODELS[seed % len(MODELS)]
    gone, p, q = draw.sample("abc", 3)
    formula = draw.choice([p, p, f"{p} + {q}", f"1/{p}", "1", f"2*{p}"])
    assumed = command(derive.parse(text), assume=f"{gone} == {formula}")
    by_hand = command(derive.parse(re.sub(rf"\b{gone}\b", f"({formula})", text)))
    result = [json.loads(derive.render(each, "json"))["result"] for each in (assumed, by_hand)]
    assert result[0] == result[1]


def test_an_assumption_may_name_a_start_or_a_later_noise():
    model = derive.parse("x' = r*x*(1 - x/K); assume x0 == K; x(0) = x0")
    assert derive.solve(model).solution["x"] == model["K"]
    assert derive.parse("x' = r*x; assume s^2 == 2*r; noise environmental: s").assumptions


@pytest.mark.parametrize("zeros", ["a == b == 0", "b == 0, a == b", "0 == a, a == b"])
def test_a_parameter_that_equals_a_vanishing_one_vanishes(zeros):
    text = "x' = r*x - x^2 - a*x - b*x"
    for fit in (
        derive.logistic(derive.parse(f"{text}; assume {zeros}")),
        derive.logistic(derive.parse(text), assume=zeros),
    ):
        assert str(fit.K) == "r"


BALANCED = "S' = B*(S + I) - m*S - b*S*I + g*I; I' = b*S*I - (g + m)*I; total N = I + S; assume B == m"


def test_a_total_may_rest_on_an_equality():
    model = derive.parse(BALANCED)
    b, g, m, N = (model[name] for name in "bgmN")
    assert agree(derive.r0(model, infected="I").R0, b * N / (g + m))
    assert agree(derive.logistic(model).K, N - (g + m) / b)


@pytest.mark.parametrize(
    ("command", "options"), [(derive.logistic, {"assume": "b > g"}), (derive.transfer, {"input": "B"})]
)
def test_a_total_is_refused_without_the_equality_that_it_rests_on(command, options):
    with pytest.raises(derive.DeriveError, match="not conserved"):
        command(derive.parse(BALANCED), **options)
