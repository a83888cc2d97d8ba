import pytest
import sympy as sp

import derive
from derive._theory.chain import diffusion_limit
from tests.support import assert_same, example


@pytest.mark.parametrize(
    ("text", "drift", "variance"),
    [
        (
            "X[t+1] ~ Binomial(2*N, (1 - u)*X[t]/(2*N) + v*(1 - X[t]/(2*N)))",
            "v_1*(1 - X) - u_1*X",
            "X*(1 - X)",
        ),
        ("X[t+1] ~ Binomial(N, (1 + s)*X[t]/(N + s*X[t])); scale s = a*dx", "a*X*(1 - X)", "X*(1 - X)"),
        ("X[t+1] ~ Poisson(m*X[t])", "m_1*X", "X"),
        ("X[t+1] ~ Poisson(X[t]*exp(r*(1 - X[t]/K)))", "r_1*X*(1 - X)", "X"),
    ],
)
def test_diffusion_limits(text, drift, variance):
    limit = diffusion_limit(derive.parse(text))
    assert_same(limit.drift["X"], drift)
    assert_same(limit.covariance["X"]["X"], variance)


def test_no_diffusion_limit():
    catastrophes = "B[t+1] ~ Bernoulli(p); X[t+1] ~ Poisson((1 - B[t+1])*X[t])"
    for model in (
        example("reed-frost"),
        *map(derive.parse, [catastrophes, "X[t+1] ~ Poisson(r*min(X[t], K))"]),
    ):
        with pytest.raises(derive.DeriveError, match="No diffusion limit"):
            diffusion_limit(model)


@pytest.mark.parametrize(("power", "order"), [("1", 1), ("(3/2)", sp.Rational(3, 2))])
def test_the_lowest_order_of_a_standard_deviation(power, order):
    model = derive.parse(f"s ~ Normal(0, w); X[t+1] ~ Poisson(X[t]*(1 + s)); scale w = a*dx^{power}")
    assert diffusion_limit(model).lowest_order["w"] == order
