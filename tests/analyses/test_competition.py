from dataclasses import replace

import pytest

import derive
from derive._analyses import competition
from derive._analyses.competition.checks import check_competition
from derive._analyses.competition.compute import competitors
from derive._errors import CheckFailed, TooLarge
from derive._model import Table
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


def test_too_many_species_are_refused_by_a_named_limit():
    with pytest.raises(TooLarge, match="the limit is 60 variables"):
        compete("; ".join(f"x{i}' = x{i}*(1 - x{i} - x0/2)" for i in range(61)))


def test_equations_in_the_standard_form_are_not_repeated():
    assert "As it stands" in str(derive.competition(example("lotka-volterra-competition")))


def statuses(community):
    return [check.status for check in check_competition(community)]


def test_the_check_sees_half_a_condition():
    right = competitors(example("lotka-volterra-competition"))
    assert statuses(right) == ["passed", "passed", "passed"]
    half = replace(right, mutual_invasion=right.mutual_invasion.args[0])
    assert statuses(half) == ["passed", "passed", "failed"]


def test_the_check_sees_wrong_invasion_rates():
    right = competitors(example("three-competitors"))
    assert statuses(right) == ["passed", "passed"]
    x, y, z = right.system.variables
    pairwise, community = right.invasion.pairwise, right.invasion.community
    for changes in (
        {"pairwise": Table({**pairwise, x: Table({y: pairwise[x][z], z: pairwise[x][y]})})},
        {"community": Table({**community, z: -community[z]})},
    ):
        assert statuses(replace(right, invasion=replace(right.invasion, **changes))) == ["passed", "failed"]


def test_the_check_sees_a_wrong_condition_for_persistence():
    right = competitors(derive.parse("x' = x*(b - d - x - y); y' = y*(1 - y - a*x)"))
    reverse = right.condition.negated
    assert statuses(replace(right, condition=reverse, facts=right.system.facts.given(reverse)))[1] == "failed"


def test_wrong_capacities_are_withheld(monkeypatch):
    model = example("three-competitors")
    right = competitors(model)
    doubled = Table((x, 2 * K) for x, K in right.coefficients.K.items())
    spoilt = replace(right, coefficients=replace(right.coefficients, K=doubled))
    monkeypatch.setattr(competition, "competitors", lambda _: spoilt)
    with pytest.raises(CheckFailed, match="the form equals"):
        derive.competition(model)
