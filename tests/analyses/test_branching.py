import math
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import digamma

import derive
from derive._analyses.branching.checks import check_constant_environment, check_random_environment
from derive._analyses.branching.compute.constant import solve_constant_environment
from derive._analyses.branching.compute.environment import solve_random_environment
from derive._analyses.branching.compute.process import branching_process
from derive._syntax.size import size
from derive._theory.symbols import Symbols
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


def statuses(text, **spoilt):
    """The outcomes of the checks, once some results have been replaced."""
    model = derive.parse(f"offspring {text}")
    process = branching_process(model, Symbols(model))
    if model.random:
        fate, check = solve_random_environment(process).fate, check_random_environment
    else:
        fate, check = solve_constant_environment(process).fate, check_constant_environment
    process, fate = (
        replace(record, **{key: value for key, value in spoilt.items() if hasattr(record, key)})
        for record in (process, fate)
    )
    return {outcome.status for outcome in check(process, fate)}


OF_A_FAMILY = ["generating_function", "mean", "variance", "demographic_variance", "environmental_variance"]


@pytest.mark.parametrize("key", [*OF_A_FAMILY, "growth_rate", "extinction_probability", "limit_variance"])
def test_the_check_fails_on_a_spoilt_result(key):
    law = "{0: 1/4, 1: 1/4, 2: 1/2}"
    assert statuses(law) == {"passed"}
    assert statuses(law, **{key: sp.S.One}) == {"failed"}


@pytest.mark.parametrize("key", [*OF_A_FAMILY, "growth_rate"])
def test_the_checks_fail_on_a_spoilt_result_in_a_random_environment(key):
    law = "Bernoulli(p); p ~ Beta(a, b); a = 2; b = 3"
    assert statuses(law) == {"passed"}
    assert "failed" in statuses(law, **{key: sp.S.Zero})


def test_the_checks_fail_on_a_wrong_verdict():
    assert statuses("Poisson(m)", supercritical=sp.true) == {"failed"}
    law = "Poisson(m); m ~ {1: 1/2, 3: 1/2}"
    assert statuses(law) == {"passed"}
    assert "failed" in statuses(law, supercritical=sp.false)
    assert "failed" in statuses(law, extinction_probability=sp.S.One)
    assert "failed" in statuses(law, extinction_probability=sp.S.Zero)


@pytest.mark.parametrize(("shape", "scale"), [(2, 1), (0.2, 10), (400, 0.01)])
def test_the_growth_rate_in_a_gamma_environment(shape, scale):
    rate = branching(f"offspring Poisson(m); m ~ Gamma({shape}, {scale})").growth_rate
    assert float(rate) == pytest.approx(digamma(shape) + math.log(scale), rel=1e-8)


def test_a_critical_environment_does_not_grow_by_a_rounding_error():
    # The mean logarithm of the arcsine law is -log 4.
    result = branching("offspring Binomial(4, p); p ~ Beta(1/2, 1/2)")
    assert (float(result.growth_rate), result.supercritical) == (0, sp.false)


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
