import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import digamma

import derive
from derive._algebra.facts import Facts
from derive._analyses import chance
from derive._analyses.branching.constant import agrees_with_chances
from derive._analyses.branching.environment import splits_rightly
from derive._syntax.size import size
from tests.support import assert_same, example


def branching(text):
    return derive.branching(derive.parse(text))


def iterated(f):
    q = 0.0
    for _ in range(3000):
        q = f(q)
    return q


def test_galton_watson():
    result = derive.branching(example("galton-watson"))
    assert (result.mean, result.variance) == (sp.Rational(5, 4), sp.Rational(11, 16))
    assert (result.extinction_probability, result.limit_variance) == (sp.S.Half, sp.Rational(11, 5))
    assert result.supercritical is sp.true
    assert_same(result.generating_function, "1/4 + s/4 + s^2/2")


@pytest.mark.parametrize(
    ("law", "root", "growing", "declining"),
    [
        ("{0: 1 - p, 2: p}", "(1 - p)/p", "(p > 1/2) & (p < 1)", "p < 1/2"),
        ("Geometric(p)", "p/(1 - p)", "p < 1/2", "(p > 1/2) & (p < 1)"),
        ("Binomial(2, p)", "((1 - p)/p)^2", "(p > 1/2) & (p < 1)", "p < 1/2"),
        ("{0: 1 - p, 3: p}", "(sqrt(4/p - 3) - 1)/2", "(p > 1/3) & (p < 1)", "p < 1/3"),
        ("{0: d/(b + d), 2: b/(b + d)}", "d/b", "b > d", "b < d"),
    ],
)
def test_the_root_is_right_on_both_sides_of_criticality(law, root, growing, declining):
    result = branching(f"offspring {law}")
    assert_same(result.extinction_probability, root, growing)
    assert_same(result.extinction_probability, "1", declining)
    assert_same(result.supercritical, growing, f"({growing}) | ({declining})")


@pytest.mark.parametrize("m", [0.5, 1.5, 4])
def test_poisson_families(m):
    model = example("poisson-branching")
    q = derive.branching(model).extinction_probability.subs(model["m"], m)
    assert float(q) == pytest.approx(iterated(lambda s: math.exp(m * (s - 1))))


def test_no_closed_form_gives_a_number_if_there_are_values():
    law = "offspring NegativeBinomial(k, k/(k + R))"
    assert branching(law).extinction_probability is None
    q = branching(f"{law}; k = 0.16; R = 3").extinction_probability
    assert float(q) == pytest.approx(iterated(lambda s: (1 + 3 / 0.16 * (1 - s)) ** -0.16))
    q = branching("offspring Binomial(1000, 0.002)").extinction_probability
    assert float(q) == pytest.approx(iterated(lambda s: (0.998 + 0.002 * s) ** 1000))


@pytest.mark.parametrize(
    ("law", "q"), [("{1: 1}", 0), ("{0: 1}", 1), ("{0: 1/2, 2: 1/2}", 1), ("Bernoulli(p)", 1)]
)
def test_a_process_that_cannot_grow(law, q):
    result = branching(f"offspring {law}")
    assert (result.extinction_probability, result.limit_variance) == (q, None)


def test_chances_that_are_only_named_are_assumed_to_sum_to_one():
    result = branching("offspring {0: a, 1: b, 2: c}")
    assert_same(result.extinction_probability, "a/c", "a < c")
    assert any(isinstance(item.condition, sp.Eq) for item in result.assumptions)


@settings(derandomize=True, deadline=None, database=None, max_examples=15)
@given(st.lists(st.integers(0, 9), min_size=2, max_size=6).filter(any))
def test_any_table(weights):
    total = sum(weights)
    result = branching("offspring {" + ", ".join(f"{k}: {w}/{total}" for k, w in enumerate(weights)) + "}")
    gap = np.polynomial.Polynomial(weights) / total - np.polynomial.Polynomial([0, 1])
    roots = [root.real for root in gap.roots() if abs(root.imag) < 1e-6 and root.real > -1e-9]
    assert float(result.extinction_probability) == pytest.approx(min(roots, default=0), abs=1e-6)


def test_the_variance_of_survival_splits():
    result = derive.branching(example("random-survival"))
    assert_same(result.demographic_variance, "a*b/((a + b)*(a + b + 1))")
    assert_same(result.environmental_variance, "a*b/((a + b)^2*(a + b + 1))")
    assert_same(result.variance, "a*b/(a + b)^2")
    assert result.extinction_probability == 1


def test_a_random_environment_has_no_fixed_point_formula():
    result = derive.branching(example("random-environment"))
    assert result.extinction_probability is None and result.limit_variance is None
    assert float(result.growth_rate) == pytest.approx(math.log(2) + digamma(6) - digamma(10))


def test_extinction_can_be_certain_though_the_mean_grows():
    result = branching("offspring Poisson(m); m ~ {1/4: 1/2, 3: 1/2}")
    assert result.mean > 1
    assert (result.supercritical, result.extinction_probability) == (sp.false, 1)
    assert_same(branching("offspring Poisson(m); m ~ LogNormal(mu, s); real mu").growth_rate, "mu")


@pytest.mark.parametrize(
    "law", ["Normal(1, 2)", "{0: 1/2, 3: 1/3}", "{0: 1/2, 1.5: 1/2}", "Binomial(2.5, p)"]
)
def test_what_is_no_offspring_law(law):
    with pytest.raises(derive.DeriveError, match="line 1"):
        branching(f"offspring {law}")


def test_the_checks_fail_on_spoilt_results():
    model = example("galton-watson")
    for key in ("mean", "variance", "extinction_probability", "limit_variance"):
        assert agrees_with_chances(model, model.offspring, {key: sp.S.One}, Facts(), sp.true) is False
    model = example("random-survival")
    outer, result = chance.environment(model), derive.branching(model)
    stages = [*outer, chance.stage([sp.Symbol("xi")], model.offspring, outer)]
    moments = (result.mean, result.variance)
    assert splits_rightly(model, stages, (*moments, result.environmental_variance), Facts()) is True
    assert splits_rightly(model, stages, (*moments, 0 * result.mean), Facts()) is False


def test_formulas_are_written_as_chances_are():
    variance = branching("offspring {0: a, 1: 1 - a - b, 2: b}").variance
    assert_same(variance, "a + b - (b - a)^2")
    assert size(variance) == 5
    assert (
        str(branching("offspring Binomial(2, p); assume p > 1/2").extinction_probability) == "(1 - p)**2/p**2"
    )
    root = branching("offspring NegativeBinomial(2, p); assume p < 2/3").extinction_probability
    assert float(root.subs(*root.free_symbols, 0.4)) == pytest.approx(
        iterated(lambda s: (0.4 / (1 - 0.6 * s)) ** 2)
    )
    assert size(root) <= 12
