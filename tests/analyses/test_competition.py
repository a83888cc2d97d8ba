from dataclasses import replace

import pytest

import derive
from derive._analyses import competition
from derive._analyses.competition import predicts_coexistence
from derive._errors import CheckFailed
from derive._theory.working import working_system
from tests.support import assert_same, example


def compete(text):
    return derive.competition(derive.parse(text))


def test_two_competitors():
    result = derive.competition(example("lotka-volterra-competition"))
    assert (str(result.r["x1"]), str(result.K["x2"]), str(result.a["x2"]["x1"])) == ("r1", "K2", "a21")
    assert_same(result.coexistence, "(1/a21 > K1/K2) & (K1/K2 > a12)")
    assert_same(result.invasion["x1"]["x2"], "r1*(1 - a12*K2/K1)")


def test_coefficients_from_contests():
    result = compete(
        "X -> 2 X @ b; X -> 0 @ d; Y -> 2 Y @ f; 2 X -> X @ c; 2 Y -> Y @ e; X + Y -> Y @ u; X + Y -> X @ v"
    )
    assert_same(result.K["X"], "2*(b - d)/c")
    assert_same(result.a["Y"]["X"], "2*v/e")
    assert_same(result.coexistence, "(b > d) & (b - d > 2*u*f/e) & (f > 2*v*(b - d)/c)")


def test_one_niche_holds_one_species():
    result = compete("A + E -> 2 A @ c; B + E -> 2 B @ k; A -> E @ m; B -> E @ n")
    assert result.a["A"]["B"] == 1
    assert not result.coexistence


def test_equal_coefficients_below_one_can_coexist():
    assert_same(compete("x' = x*(1 - x - a*y); y' = y*(1 - y - a*x)").coexistence, "a < 1")


def test_mutual_help_must_not_run_away():
    assert_same(compete("x' = x*(1 - x + a*y); y' = y*(1 - y + b*x)").coexistence, "a*b < 1")


def test_a_cycle_of_three():
    result = derive.competition(example("three-competitors"))
    assert result.coexistence is None
    assert_same(result.invasion["x"]["y"], "r*(1 - alpha)")
    assert_same(result.invasion["y"]["x"], "r*(1 - beta)")
    residents = "(alpha*(1 - alpha) + beta*(1 - beta))/(1 - alpha*beta)"
    assert_same(result.community_invasion["x"], f"r*(1 - {residents})")


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("x' = x*(1 - x)", "two species"),
        ("x' = x*(1 - y); y' = y*(x - d)", "does not limit its own growth"),
        ("x' = x*(1 - x - y); y' = y*(x - y - d)", "growth rate -d"),
        ("x' = x*(1 - x - y^2); y' = y*(1 - y)", "not linear"),
        ("x' = x*(1 - x); y' = y*(1 - y)", "do not act on one another"),
    ],
)
def test_refusals_say_why(text, reason):
    with pytest.raises(derive.DeriveError, match=reason):
        compete(text)


def test_the_check_sees_half_a_condition():
    model = example("lotka-volterra-competition")
    system, right = working_system(model), derive.competition(model).coexistence
    assert predicts_coexistence(system, right, system.facts)
    assert predicts_coexistence(system, right.args[0], system.facts) is False


def test_equations_in_the_standard_form_are_not_repeated():
    assert "As it stands" in str(derive.competition(example("lotka-volterra-competition")))


def test_wrong_capacities_are_withheld(monkeypatch):
    model = example("three-competitors")
    system, own = competition._recognise(model)
    spoilt = replace(own, K={x: 2 * K for x, K in own.K.items()})
    monkeypatch.setattr(competition, "_recognise", lambda _: (system, spoilt))
    with pytest.raises(CheckFailed, match="the form equals"):
        derive.competition(model)
