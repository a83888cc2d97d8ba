from functools import cache

import pytest
import sympy as sp

import derive
from derive._errors import CheckFailed
from derive._theory.sensitivity import direction
from tests.support import assert_same, example


@cache
def contest_and_plants():
    return derive.compare(example("contest"), example("plants"))


def trends(mechanism, quantity):
    return {p.name: getattr(effect, quantity) for p, effect in mechanism.effects.items()}


def test_two_mechanisms_of_logistic_growth():
    contest, plants = contest_and_plants().mechanisms
    assert_same(contest.K, "2*(b - d)/c")
    assert_same(contest.max_gain, "2/c")
    assert_same(contest.phase, "-atan(omega/(b - d))")
    assert_same(plants.max_gain, "gamma*delta/(beta*alpha^2)")
    assert_same(plants.cutoff, "alpha*beta*e0/delta - gamma")


def test_mortality_lowers_the_gain_in_one_and_raises_it_in_the_other():
    contest, plants = contest_and_plants().mechanisms
    assert trends(contest, "max_gain") == {"b": "constant", "d": "constant", "c": "falls"}
    assert [trends(plants, "max_gain")[p] for p in ("gamma", "delta", "e0")] == ["rises", "rises", "constant"]
    assert trends(contest, "cutoff")["d"] == trends(plants, "cutoff")["gamma"] == "falls"
    said = " ".join(derive.render(contest_and_plants(), brief=True).split())
    assert "falls with c (contest)" in said
    assert "(plant death) and δ (seed death), and falls" in said


def test_shared_names_keep_their_own_meanings():
    first = derive.parse("0 -> X @ a; X -> 0 @ b; input a; assume a > b")
    second = derive.parse("0 -> X @ b*omega; X -> 0 @ a; input b")
    result = derive.compare(first, second)
    assert [trends(m, "cutoff")["a"] for m in result.mechanisms] == ["constant", "rises"]
    assert result.frequency.name != "omega"
    assert all(m.phase.has(result.frequency) for m in result.mechanisms)
    assert "Each has its own a and b" in str(result)


def test_an_equilibrium_with_no_closed_form_moves_with_the_parameters():
    implicit = derive.parse("dx/dt = u - g*x - x^3; input u")
    mechanism = derive.compare(implicit, example("contest")).mechanisms[0]
    assert mechanism.r is None
    assert (trends(mechanism, "cutoff")["u"], trends(mechanism, "max_gain")["u"]) == ("rises", "falls")


def test_models_without_an_input_are_compared_by_r_and_k():
    models = (derive.parse(text) for text in ("dx/dt = a*x - b*x^2", "X -> 2 X @ a; 2 X -> 0 @ b"))
    first, second = derive.compare(*models).mechanisms
    assert (first.input, first.max_gain) == (None, None)
    assert trends(second, "K") == {"a": "rises", "b": "falls"}


def test_each_model_takes_the_species_that_it_has():
    result = derive.compare(example("contest"), example("gene-expression"), of=["P"])
    assert [m.species.name for m in result.mechanisms] == ["X", "P"]


def test_refusals():
    contest = example("contest")
    with pytest.raises(derive.DeriveError, match="from 2"):
        derive.compare(contest)
    with pytest.raises(derive.DeriveError, match="nothing to compare in model II"):
        derive.compare(contest, derive.parse("0 -> X @ a; X -> 0 @ b"))
    with pytest.raises(derive.DeriveError, match="Z is none"):
        derive.compare(contest, contest, of=["Z"])


@pytest.mark.parametrize(
    ("quantity", "wrong"), [("K", "rises"), ("K", "constant"), ("r", "rises"), ("r", "falls")]
)
def test_a_wrong_direction_is_withheld(monkeypatch, quantity, wrong):
    """Contests lower K and leave r alone."""
    contest = example("contest")
    spoilt = getattr(derive.logistic(contest), quantity), contest["c"]

    def spoiling(formula, parameter, *others):
        return wrong if (formula, parameter) == spoilt else direction(formula, parameter, *others)

    monkeypatch.setattr("derive._analyses.compare.compute.direction", spoiling)
    with pytest.raises(CheckFailed, match="the way that the tables say"):
        derive.compare(contest, contest)


def test_a_cutoff_from_a_scan_has_no_direction():
    text = "x[t+1] = u - b*x[t]/3 - a*y[t]/3; y[t+1] = x[t] + 2*u - y[t]/2; real x, y; input u"
    model = derive.parse(text + "; u = 1; a = 0.24; b = 2")
    first, _ = derive.compare(model, model, of=["y"]).mechanisms
    assert first.cutoff == sp.oo
    assert {effect.cutoff for effect in first.effects.values()} == {None}
