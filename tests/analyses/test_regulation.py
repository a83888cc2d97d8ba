import math
from dataclasses import replace
from functools import cache

import pytest
import sympy as sp

import derive
from derive._analyses.regulation import compute
from derive._analyses.regulation.checks import check_regulation
from derive._syntax.size import size
from tests.support import assert_same, example

CONTEST = "X -> 2 X @ b; X -> 0 @ d; 2 X -> X @ c"


def regulate(text, **options):
    return derive.regulation(derive.parse(text), **options)


@pytest.mark.parametrize(
    ("name", "K", "strength"),
    [
        ("theta-logistic", "K", "r*theta"),
        ("gompertz", "exp(a/c)", "c"),
        ("allee", "K", "r*(K/A - 1)"),
        ("discrete-logistic", "K", "r"),
        ("discrete-gompertz", "K", "gamma"),
        ("beverton-holt", "(R - 1)/a", "1 - 1/R"),
    ],
)
def test_strength_and_return_time(name, K, strength):
    result = derive.regulation(example(name))
    assert_same(result.K, K)
    assert_same(result.strength, strength)
    assert_same(result.return_time, f"1/({strength})")


def test_a_map_has_a_multiplier_and_can_overshoot():
    result = regulate("N[t+1] = N[t]*exp(r*(1 - N[t]/K))")
    assert_same(result.multiplier, "exp(r*(1 - N/K))")
    assert_same(result.condition, "r < 2")


def test_growth_of_any_form():
    result = regulate("x' = b*x*exp(-c*x) - d*x")
    assert_same(result.K, "log(b/d)/c")
    assert_same(result.strength, "d*log(b/d)")
    assert_same(result.condition, "b > d")


def test_a_capacity_without_a_formula_stays_an_equation():
    result = regulate("x' = x*exp(-x) - d*x^2")
    (gap,) = result.implicit
    assert abs(gap.subs(result.K, sp.LambertW(1)).subs(result._subject["d"], 1).evalf()) < 1e-12


def test_an_unstable_equilibrium_has_no_return_time():
    result = derive.regulation(example("allee"), at="N=A")
    assert_same(result.strength, "r*(A/K - 1)")
    assert result.return_time is None


@pytest.mark.parametrize(
    ("name", "growth"),
    [("noisy-logistic", "r*(1 - N/K)"), ("discrete-theta-logistic", "r*(1 - (N/K)^theta)")],
)
def test_declared_noise_on_the_log_scale(name, growth):
    result = derive.regulation(example(name))
    assert_same(result.log_drift, f"{growth} - sigma_e^2/2 - sigma_d^2/(2*N)")
    assert_same(result.log_variance, "sigma_e^2 + sigma_d^2/N")


def test_demographic_variance_matches_the_exact_jumps():
    model = derive.parse("X -> 3 X @ b; X -> 0 @ d; 2 X -> X @ c")
    result, (b, d, c, N) = derive.regulation(model), (0.7, 0.3, 1e-5, 10**5)
    jumps = [(2, b * N), (-1, d * N), (-1, c * N * N / 2)]
    values = {model[name]: value for name, value in zip("bdcX", (b, d, c, N), strict=True)}
    mean, square = (sum(rate * math.log1p(step / N) ** k for step, rate in jumps) for k in (1, 2))
    assert float(result.log_drift.subs(values)) == pytest.approx(mean, abs=1e-8)
    assert float(result.log_variance.subs(values)) == pytest.approx(square, rel=1e-4)


def test_noise_on_a_parameter():
    assert_same(regulate(f"{CONTEST}; noise b: sigma").environmental_variance, "sigma^2")
    assert_same(regulate(f"{CONTEST}; noise c: sigma").environmental_variance, "(sigma*X/2)^2")
    assert_same(regulate("N[t+1] = N[t]*exp(r - c*N[t]); noise r: sigma").log_drift, "r - c*N")
    assert_same(regulate("N[t+1] = R*N[t]; noise R: sigma").log_drift, "log(R) - sigma^2/(2*R^2)")


def test_exponential_growth_has_noise_but_no_capacity():
    result = derive.regulation(example("malthus"))
    assert result.K is None
    assert_same(result.demographic_variance, "b + d")
    with pytest.raises(derive.DeriveError, match="nothing regulates"):
        regulate("x' = a*x")


def test_a_reduction_gives_no_demographic_variance():
    result = derive.regulation(example("plants"))
    assert_same(result.strength, "alpha*beta*e0/delta - gamma")
    assert result.demographic_variance is result.log_drift is None


def test_independent_population_sizes():
    result = regulate("N[t+1] ~ LogNormal(mu, sigma)")
    assert_same(result.log_drift, "mu - log(N)")
    assert_same(result.environmental_variance, "sigma^2")
    assert_same(result.K, "exp(mu)")


def test_a_chain_splits_its_variance():
    result = regulate("N[t+1] ~ Poisson(R*N[t]/(1 + a*N[t])); R ~ Gamma(k, m)")
    assert_same(result.demographic_variance, "k*m/(1 + a*N)")
    assert_same(result.environmental_variance, "k*m^2/(1 + a*N)^2")
    assert_same(result.log_variance, "1/k + (1 + a*N)/(k*m*N)")


def test_several_equilibria_leave_the_noise_and_ask_for_a_choice():
    text = "x' = x*(1 - x)*(2 - x)*(3 - x)"
    result = regulate(f"{text}; noise environmental: s")
    assert result.K is None
    assert "the option --at chooses one" in " ".join(str(result).split())
    with pytest.raises(derive.DeriveError, match="No equilibrium is the obvious one"):
        regulate(text)


NOISY = {
    "declared": "N' = r*N*(1 - N/K); noise environmental: s; noise demographic: u",
    "reactions": f"{CONTEST}; noise c: s",
    "map": "N[t+1] = R*N[t]/(1 + a*N[t]); noise a: s; noise demographic: u",
    "chain": "N[t+1] ~ Poisson(R*N[t]/(1 + a*N[t])); R ~ Gamma(k, m)",
}


def failures(spoilt):
    return " ".join(check.text[0] for check in check_regulation(spoilt) if check.status == "failed")


@pytest.mark.parametrize("kind", NOISY)
@pytest.mark.parametrize(
    ("part", "field", "claim"),
    [
        ("growth", "rate", "growth per head"),
        ("capacity", "K", "central difference"),
        ("capacity", "strength", "central difference"),
        ("capacity", "return_time", "central difference"),
        ("noise", "environmental", "each source"),
        ("noise", "demographic", "each source"),
        ("log_moments", "drift", "tiny random step"),
        ("log_moments", "variance", "tiny random step"),
    ],
)
def test_the_checks_see_spoilt_results(kind, part, field, claim):
    right = regulated(NOISY[kind])
    record = getattr(right, part)
    assert claim in failures(replace(right, **{part: replace(record, **{field: 2 * getattr(record, field)})}))


@cache
def regulated(text):
    right = compute.regulate(derive.parse(text), None)
    assert {check.status for check in check_regulation(right)} == {"passed"}
    return right


def test_the_check_sees_the_mean_in_place_of_the_geometric_mean():
    right = regulated("N[t+1] ~ LogNormal(mu, sigma)")
    step = replace(right.growth.step, log_drift=right.growth.rate)
    assert "random draws" in failures(replace(right, growth=replace(right.growth, step=step)))


def test_the_checks_see_a_wrong_multiplier_and_a_wrong_stability():
    right = regulated("N[t+1] = N[t]*exp(r*(1 - N[t]/K))")
    growth = replace(right.growth, multiplier=2 * right.growth.multiplier)
    assert "growth per head" in failures(replace(right, growth=growth))
    capacity = replace(right.capacity, stable=right.capacity.stable.negated)
    assert "stability" in failures(replace(right, capacity=capacity))


def test_no_fraction_stands_within_a_fraction():
    assert str(derive.regulation(example("beverton-holt")).return_time) == "R/(R - 1)"
    strength = regulate("dN/dt = r*N*(1 - (N^theta - 1)/(K^theta - 1))").strength
    assert_same(strength, "r*theta/(1 - K^(-theta))")
    assert size(sp.denom(strength)) == 3


def test_a_deviation_that_vanishes_in_one_step_is_not_said_to_shrink_slowly():
    assert "gone after one generation" in " ".join(
        str(derive.regulation(example("independent-sizes"))).split()
    )
