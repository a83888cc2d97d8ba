from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import derive
from derive._analyses.chain.checks import check_invasions, check_martingales
from derive._analyses.chain.compute.invasion import growth_when_rare
from derive._errors import TooLarge
from derive._model import Shifted
from derive._theory.chain import chain_rules, diffusion_limit, expected, step_moments
from derive._theory.symbols import Symbols
from tests.support import assert_same, example

MORAN = "B[t+1] ~ Bernoulli(X[t]/N); D[t+1] ~ Bernoulli(X[t]/N); X[t+1] = X[t] + B[t+1] - D[t+1]"


def chain(text):
    return derive.chain(derive.parse(text))


def test_wright_fisher():
    result = derive.chain(example("wright-fisher"))
    assert result.mean_change["X"] == 0
    assert_same(result.variance["X"], "X*(1 - X/N)")
    assert_same(result.fixation_probability["X"], "X/N")
    assert_same(result.martingales[1], "X*(N - X)/(1 - 1/N)^t", "N > 1")
    assert [check.status for check in result.checks] == ["passed"] * 3


def test_three_types():
    model = example("wright-fisher-three-types")
    result = derive.chain(model)
    assert_same(result.covariance["X"]["Z"], "-X*Z/N")
    assert_same(result.fixation_probability["Z"], "Z/N")
    limit = diffusion_limit(model)
    assert [x.name for x in limit.drift] == ["X", "Y"]
    assert_same(limit.covariance["X"]["Y"], "-X*Y")


def test_selection_is_no_martingale_and_gives_kimuras_drift():
    model = example("wright-fisher-selection")
    result, limit = derive.chain(model), diffusion_limit(model)
    assert not result.martingales and not result.fixation_probability
    assert_same(result.mean_change["X"], "s*X*(N - X)/(N + s*X)")
    assert_same(limit.drift["X"], "s_1*X*(1 - X)")
    assert_same(limit.covariance["X"]["X"], "X*(1 - X)")


def test_reed_frost():
    result = derive.chain(example("reed-frost"))
    assert_same(result.mean_change["I"], "S*(1 - (1 - p)^I) - I", "p < 1")
    assert_same(result.covariance["S"]["I"], "-S*(1 - p)^I*(1 - (1 - p)^I)", "p < 1")
    (invasion,) = result.invasions
    assert_same(invasion.factor, "-S*log(1 - p)", "p < 1")
    (invasion,) = chain("U[t+1] ~ Binomial(U[t], exp(-k*V[t]/N)); V[t+1] = U[t] - U[t+1]").invasions
    assert_same(invasion.factor, "k*U/N")


def test_independent_sizes():
    model = example("independent-sizes")
    logarithm = sp.log(Shifted(model["N"], 1))
    assert_same(derive.chain(model).mean_change["N"], "exp(mu + sigma^2/2) - N")
    assert_same(expected(model, logarithm), "mu")
    assert_same(expected(model, logarithm**2), "mu^2 + sigma^2")


def test_the_variance_splits_in_a_random_environment():
    model = example("ricker-poisson")
    step, mean = step_moments(model), "N*exp(r0 + sigma^2/2 - b*N)"
    assert_same(step.demographic["N"], mean)
    assert_same(step.environmental["N"], f"({mean})^2*(exp(sigma^2) - 1)")
    assert "can spread if r0 is positive" in derive.render(derive.chain(model), brief=True)


def test_two_draws_in_a_row_against_enumeration():
    model = derive.parse("J[t+1] ~ Poisson(f*A[t]); A[t+1] ~ Binomial(J[t+1], exp(-c*J[t+1]))")
    result, values = derive.chain(model), {model["f"]: 1.5, model["c"]: 0.2, model["A"]: 3}
    young, grown = np.ogrid[:60, :60]
    chances = stats.poisson.pmf(young, 4.5) * stats.binom.pmf(grown, young, np.exp(-0.2 * young))
    mean = (chances * grown).sum()
    assert float(result.mean_change["A"].subs(values)) == pytest.approx(mean - 3)
    assert float(result.variance["A"].subs(values)) == pytest.approx((chances * (grown - mean) ** 2).sum())
    covariance = (chances * (grown - mean) * young).sum()
    assert float(result.covariance["A"]["J"].subs(values)) == pytest.approx(covariance)


def test_martingales_of_linear_means():
    assert_same(chain("X[t+1] ~ Poisson(m*X[t] + c)").martingales[0], "(X - c/(1 - m))/m^t")
    assert_same(chain("X[t+1] ~ {X[t] + 1: p, X[t] - 1: 1 - p}").martingales[0], "X - (2*p - 1)*t")
    critical = chain("X[t+1] ~ Poisson(X[t])")
    assert len(critical.martingales) == 1 and not critical.fixation_probability


def test_the_moran_model_is_slower_by_a_factor_of_its_size():
    model = derive.parse(MORAN)
    assert_same(derive.chain(model).fixation_probability["X"], "X/N")
    limit = diffusion_limit(model)
    assert_same(limit.time_unit, "N^2")
    assert_same(limit.covariance["X"]["X"], "2*X*(1 - X)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X[t+1] ~ Binomial(N, 2)", "no probability law"),
        ("J[t+1] ~ Poisson(A[t]); A[t+1] ~ Binomial(J[t+1], 1/(1 + J[t+1]))", "No closed form"),
        ("r ~ Gamma(2, 1); X[t+1] = X[t]*exp(r)", "infinite"),
        ("a ~ Normal(b, 1); b ~ Normal(a, 1); X[t+1] = a*X[t]", "itself"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(derive.DeriveError, match=message):
        chain(text)


def test_a_binomial_variance_stays_a_product_of_the_chance_and_its_complement():
    result = chain("X[t+1] ~ Binomial(N, (1 - u)*X[t]/N + v*(1 - X[t]/N))")
    N, p = result._subject.draws[0].law.arguments
    assert result.variance["X"] == N * p * (1 - p)


def statuses(checks):
    return [check.status for check in checks]


def test_two_stages_grow_by_the_leading_eigenvalue_of_their_leslie_matrix():
    result = chain("J[t+1] ~ Poisson(f*A[t]); A[t+1] ~ Binomial(J[t], s)")
    (invasion,) = result.invasions
    assert_same(invasion.factor, "sqrt(f*s)")
    assert set(statuses(result.checks)) == {"passed"}


@pytest.mark.parametrize(
    "text",
    [
        MORAN,
        "X[t+1] ~ Binomial(N, 1 - Y[t]/N); Y[t+1] = N - X[t+1]",
        "X[t+1], Y[t+1] ~ Multinomial(N, X[t]/N, Y[t]/N)",
    ],
)
def test_the_checks_pass_wherever_a_neutral_type_is_fixed(text):
    result = chain(text)
    assert result.fixation_probability
    assert set(statuses(result.checks)) == {"passed"}


def test_the_checks_fail_on_spoilt_martingales_and_chances():
    selection = example("wright-fisher-selection")
    assert statuses(check_martingales(chain_rules(selection), [selection["X"]], {})) == ["failed"]
    model = example("wright-fisher")
    x, size = model["X"], model["N"]
    assert statuses(check_martingales(chain_rules(model), [], {x: x / size})) == ["passed"]
    for spoilt in (x / (2 * size), (x / size) ** 2, (x + 1) / (size + 1)):
        assert statuses(check_martingales(chain_rules(model), [], {x: spoilt})) == ["failed"]


@pytest.mark.parametrize(
    "text",
    [
        "X[t+1] ~ Binomial(N, (1 + s)*X[t]/(N + s*X[t]))",
        "X[t+1] ~ Poisson(a*X[t] + b*Y[t]); Y[t+1] ~ Poisson(c*X[t] + d*Y[t])",
    ],
)
def test_the_check_fails_on_a_spoilt_invasion(text):
    model = derive.parse(text)
    step = step_moments(model)
    (growth,) = growth_when_rare(step, Symbols(model))
    spoilt = replace(growth, invasion=replace(growth.invasion, factor=1.01 * growth.invasion.factor))
    assert statuses(check_invasions(step, [growth, spoilt])) == ["passed", "failed"]


def test_a_refusal_for_size_names_the_limit():
    with pytest.raises(TooLarge, match="the limit is 16 variables"):
        chain("; ".join(f"X{i}[t+1] ~ Poisson(X{i}[t])" for i in range(17)))
