"""The option `symbols` keeps some parameters as symbols, and puts in the values of the others."""

import json

import pytest
import sympy as sp

import derive
from derive._cli import main
from derive._writers.decimals import in_decimals
from tests.support import EXAMPLES, assert_same, example

SIRS = """
S + I -> 2 I @ b
I -> R @ g
R -> S @ w
S(0) = 999; I(0) = 1; R(0) = 0
b = 0.00031; g = 0.143; w = 0.0117
"""
HILL = "dx/dt = V*x^n/(K^n + x^n) - d*x\nV = 2.3; K = 0.3; d = 0.0143; n = 2.5\n"


def odes(text, **options):
    return derive.odes(derive.parse(text), **options).odes


def test_the_values_are_exact_and_follow_set():
    model = derive.parse(SIRS)
    assert model["b"] * sp.Rational(1000_000, 143) == derive.r0(model, symbols="b").R0
    assert 200 * model["b"] == derive.r0(model, symbols=["b"], set={"g": 0.25, "S": 49}).R0
    assert sp.Rational(310, 143) == derive.r0(model, symbols="").R0


@pytest.mark.parametrize("line", ["", "total N = S + I + R"])
def test_a_total_is_a_number_unless_it_is_named(line):
    model = derive.parse(SIRS + line)
    assert derive.conservation(model, symbols="b").laws[0].total == 1000
    assert_same(derive.r0(model, symbols="N").R0, "0.00031*N/0.143")


@pytest.mark.parametrize("line", ["", "total N = A + B"])
def test_a_total_follows_an_initial_value_that_stays_a_symbol(line):
    model = derive.parse(f"A <-> B @ k, m\nA(0) = a; B(0) = 1\na = 3; k = 1; m = 2\n{line}")
    assert derive.conservation(model, symbols="a").laws[0].total == model["a"] + 1


def test_totals_keep_the_names_that_they_have_without_the_option():
    model = derive.parse("E + S <-> C @ 1, N\nC -> E + P @ 2\nE(0) = 1; S(0) = 5; N = 3")
    totals = [str(law.total) for law in derive.conservation(model, symbols="E_tot").laws]
    assert totals == ["E_tot", "5"]


def test_what_the_model_varies_stays_a_symbol():
    result = derive.transfer(derive.parse("dx/dt = a - d*x\na = 1; d = 0.25\ninput a"), symbols="")
    assert result.responses["a"]["x"].max_gain == 4
    assert "No value is put in for a" in str(result)


def test_a_parameter_without_a_value_stays_with_a_warning():
    with pytest.warns(UserWarning, match="d has no value"):
        assert_same(odes("dx/dt = a - d*x\na = 2", symbols="")["x"], "2 - d*x")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SIRS, {"symbols": "n"}, "Did you mean N"),
        (SIRS, {"symbols": "S"}, "no parameter or total"),
        (HILL + "h = 1/d", {"symbols": "h"}, "parameters of its formula"),
        ("dx/dt = a - x/K\na = 1; K = 0", {"symbols": "a"}, "no real value"),
        (HILL, {"symbols": "V", "set": {"n": 1e6}}, "exponent is larger"),
        (HILL, {"symbols": "V", "assume": "d > K"}, "contradict the assumption"),
    ],
)
def test_mistakes(text, options, message):
    with pytest.raises(derive.DeriveError, match=message):
        odes(text, **options)


@pytest.mark.parametrize("n", [2, 2.5, 2.37, 0.333333333])
def test_powers_of_values(n):
    rate = odes(HILL, symbols="V", set={"n": n})["x"]
    assert_same(rate, f"V*x^{n}/(0.3^{n} + x^{n}) - 0.0143*x")


def test_assumptions_and_fractions_hold_of_what_is_left():
    text = (
        "dx/dt = (1 - p - q)*(1 - f)*a - d*x\nassume a > d, d < 1\np = 0.1; q = 0.2; a = 2; d = 0.5; f = 0.5"
    )
    result = derive.odes(derive.parse(text), symbols="p, a")
    assert [str(item.condition) for item in result.assumptions] == ["a > 1/2", "p < 4/5", "None"]


def test_no_fraction_arises_from_a_value():
    result = derive.odes(derive.parse("dx/dt = (K - p)*x\nK = 1; p = 0.5"), symbols="p")
    assert [item.condition for item in result.assumptions] == [None]


def test_a_reaction_that_never_fires_is_dropped():
    assert len(derive.master(derive.parse(SIRS), symbols="b", set={"w": 0}).jumps) == 2


def test_sbml_gives_the_same():
    model = derive.parse(derive.convert(example("ross-macdonald"), to="sbml").source)
    assert_same(derive.r0(model, symbols="a", infected="I_h, I_v").R0, "a*sqrt(0.25*2/(0.05*0.12))")


def test_each_of_several_models_gets_its_values():
    models = [derive.parse(f"dx/dt = r*x*(1 - x/{K})\nr = 2; {K} = 5") for K in "KC"]
    capacities = [str(column.K) for column in derive.compare(*models, symbols="K").mechanisms]
    assert capacities == ["K", "5"]


def test_the_command_line_says_what_was_put_in(capsys):
    main(["r0", str(EXAMPLES / "ross-macdonald.rxn"), "--symbols", "a,M", "--format", "json"])
    assumptions = json.loads(capsys.readouterr().out)["assumptions"]
    assert any("H = 1000" in item["text"] and "M =" not in item["text"] for item in assumptions)


def test_documents_show_decimals():
    result = derive.equilibria(derive.parse(SIRS), symbols="N")
    assert "N > 461.29" in derive.render(result, brief=True)
    assert "461.29" in derive.render(result, "latex")
    assert result.equilibria[1].point["S"] == sp.Rational(14300, 31)


@pytest.mark.parametrize(
    "formula",
    [
        "128000*b/(10000*v + 20143)^2",
        "(143 - 10000*b + sqrt(20449 + 4000000*b*v))/(2000*v)",
        "-sqrt(30)*v^(5/2)/(700*b - 143) + exp(-143*b/10000)",
        "Max(7000*b/20143, 1/(3*v))",
    ],
)
def test_a_formula_in_decimals_has_the_same_value(formula):
    exact = sp.sympify(formula)
    assert_same(in_decimals(exact), exact)
