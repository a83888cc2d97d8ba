import math

import pytest
import sympy as sp
from scipy.integrate import quad

import derive
from derive._analyses.growth.checks import check_growth
from derive._analyses.growth.compute.life_table import LifeStatistics, life_table
from derive._theory.symbols import Symbols
from tests.support import assert_same, example


def growth(survival, fecundity, more=""):
    return derive.growth(derive.parse(f"survival(a) = {survival}; fecundity(a) = {fecundity}; {more}"))


@pytest.mark.parametrize(
    ("fecundity", "births", "time", "rate"),
    [
        ("m", "m/mu", "1/mu", "m - mu"),
        ("m*a", "m/mu^2", "2/mu", "sqrt(m) - mu"),
        ("m*a^k", "m*gamma(k + 1)/mu^(k + 1)", "(k + 1)/mu", "(m*gamma(k + 1))^(1/(k + 1)) - mu"),
        ("m*(1 - exp(-c*a))", "m*c/(mu*(mu + c))", "1/mu + 1/(mu + c)", "(sqrt(c^2 + 4*m*c) - c)/2 - mu"),
    ],
)
def test_constant_mortality(fecundity, births, time, rate):
    result = growth("exp(-mu*a)", fecundity)
    assert_same(result.R0, births)
    assert_same(result.generation_time, time)
    assert_same(result.malthusian, rate)
    assert [check.status for check in result.checks] == ["passed"]


def test_a_juvenile_period():
    model = example("euler-lotka")
    result = derive.growth(model)
    assert_same(result.R0, "m*exp(-mu*A)/mu")
    rate = float(result.malthusian.subs(dict(model.values)))
    assert quad(lambda a: 0.5 * math.exp(-(0.1 + rate) * a), 4, math.inf)[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("survival", "fecundity", "births", "ages"),
    [
        (
            "exp(-a/100)",
            "piecewise(0.01, a > 15 and a < 45, 0)",
            lambda a: 0.01 * math.exp(-a / 100),
            (15, 45),
        ),
        ("max(0, 1 - a/10)", "1", lambda a: 1 - a / 10, (0, 10)),
        ("1", "max(0, (a - 1)*(3 - a))", lambda a: (a - 1) * (3 - a), (1, 3)),
        ("exp(-(a/10)^3)", "0.05", lambda a: 0.05 * math.exp(-((a / 10) ** 3)), (0, 80)),
        ("exp(-a/10)", "a/(1 + a)", lambda a: math.exp(-a / 10) * a / (1 + a), (0, 400)),
        ("exp(-2*a)", "(1 + a^3)/1000", lambda a: math.exp(-2 * a) * (1 + a**3) / 1000, (0, 200)),
    ],
)
def test_numerical_roots(survival, fecundity, births, ages):
    result = growth(survival, fecundity)
    rate = float(result.malthusian)
    assert float(result.R0) == pytest.approx(quad(births, *ages)[0])
    assert quad(lambda a: math.exp(-rate * a) * births(a), *ages)[0] == pytest.approx(1)
    assert [check.status for check in result.checks] == ["passed"]


def test_the_order_of_ages_is_an_assumption():
    result = growth("exp(-mu*a)", "piecewise(m, a < A and a > B, 0)")
    assert_same(result.R0, "m*(exp(-mu*B) - exp(-mu*A))/mu")
    assert_same(result.assumptions[-1].condition, "B < A")
    assert result.malthusian is None


def test_endless_life_has_a_growth_rate_but_no_finite_number_of_children():
    result = growth("1", "m")
    assert (result.R0, result.generation_time) == (sp.oo, None)
    assert_same(result.malthusian, "m")


def test_a_heavy_tail_below_replacement_has_no_root():
    result = growth("1/(1 + a)^3", "1")
    assert (result.R0, result.malthusian) == (sp.S.Half, None)


@pytest.mark.parametrize(
    ("survival", "fecundity", "message"),
    [
        ("1 - a/w", "m", "negative"),
        ("1 - exp(-a)", "m", "survival"),
        ("exp(-a)", "1 + sin(t)", "time"),
        ("piecewise(1, a < 1, 0)", "piecewise(1, a > 2, 0)", "No individual"),
    ],
)
def test_refusals(survival, fecundity, message):
    with pytest.raises(derive.DeriveError, match=message):
        growth(survival, fecundity)


def test_the_check_fails_on_spoilt_results():
    model = derive.parse("survival(a) = exp(-a); fecundity(a) = 3")
    table = life_table(model, Symbols(model))

    def status(*results):
        (check,) = check_growth(table, LifeStatistics(*results))
        return check.status

    for kind in (sp.Integer, sp.Float):
        assert status(*map(kind, (3, 1, 2))) == "passed"
        for spoilt in ((4, 1, 2), (3, 2, 2), (3, 1, 3)):
            assert status(*map(kind, spoilt)) == "failed"
    assert status(sp.oo, None, sp.Integer(2)) == "failed"


def test_exact_replacement_at_the_default_values_is_no_growth():
    assert float(growth("max(0, 1 - a/w)^3", "m", "w = 10; m = 0.4").malthusian) == 0


def test_assumptions_order_many_ages():
    fecundity = "piecewise(0, a < A, m, a < B, 0, a < C, m, a < D, 0, a < E, m, a < F, 0)"
    result = growth("1", fecundity, "assume A < B, B < C, C < D, D < E, E < F")
    assert_same(result.R0, "m*(B - A + D - C + F - E)")


@pytest.mark.parametrize("survival", ["(1 + a/h)^(-k)", "(h/(h + a))^k"])
def test_survival_that_falls_as_a_power_of_age(survival):
    result = growth(survival, "m", "h = 1; k = 1.5; m = 1")
    assert_same(result.R0, "m*h/(k - 1)")
    assert_same(result.generation_time, "h/(k - 2)")
    said = " ".join(str(result).split())
    assert "k > 1" in said and "k > 2" in said
    assert "T = −2" not in said


def test_lamberts_function_of_a_number_is_given_as_a_number():
    rate = growth("exp(-a/10)", "piecewise(2, a > 1, 0)").malthusian
    assert rate.is_Float
    assert quad(lambda a: 2 * math.exp(-(float(rate) + 0.1) * a), 1, math.inf)[0] == pytest.approx(1)
