import math
from dataclasses import replace

import pytest
import sympy as sp

import derive
from derive._analyses.regulation.capacity import capacity, restores
from derive._analyses.regulation.growth import growth_of
from derive._analyses.regulation.variances import Noise, follows_ito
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


def test_the_checks_see_spoilt_results():
    model = example("noisy-logistic")
    growth, result = growth_of(model), derive.regulation(model)
    found = capacity(model, growth, None)
    assert restores(growth, found)
    assert restores(growth, replace(found, strength=2 * found.strength)) is False
    assert restores(growth, replace(found, K=2 * found.K)) is False
    noise = Noise(
        result.environmental_variance, result.demographic_variance, result.log_drift, result.log_variance
    )
    assert follows_ito(growth, noise)
    assert follows_ito(growth, replace(noise, log_drift=result.growth_rate)) is False


def test_no_fraction_stands_within_a_fraction():
    assert str(derive.regulation(example("beverton-holt")).return_time) == "R/(R - 1)"
    strength = regulate("dN/dt = r*N*(1 - (N^theta - 1)/(K^theta - 1))").strength
    assert_same(strength, "r*theta/(1 - K^(-theta))")
    assert size(sp.denom(strength)) == 3


def test_a_deviation_that_vanishes_in_one_step_is_not_said_to_shrink_slowly():
    assert "gone after one generation" in " ".join(
        str(derive.regulation(example("independent-sizes"))).split()
    )
