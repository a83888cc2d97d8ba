import numpy as np
import pytest
import sympy as sp
from scipy import stats

from derive._algebra import distributions
from derive._algebra.exponentials import exponential_terms
from derive._algebra.facts import Facts
from derive._algebra.perron import block_radii, largest
from derive._model import Distribution
from derive._syntax.functions import LAWS
from tests.support import assert_same

x, y = sp.symbols("x y", positive=True)
REFERENCES = {
    "Bernoulli": (["0.3"], stats.bernoulli(0.3)),
    "Binomial": (["20", "0.3"], stats.binom(20, 0.3)),
    "Poisson": (["1.5"], stats.poisson(1.5)),
    "Geometric": (["0.4"], stats.geom(0.4, loc=-1)),
    "NegativeBinomial": (["2.5", "0.4"], stats.nbinom(2.5, 0.4)),
    "Normal": (["1", "0.5"], stats.norm(1, 0.5)),
    "LogNormal": (["1", "0.5"], stats.lognorm(0.5, scale=np.e)),
    "Gamma": (["3", "0.5"], stats.gamma(3, scale=0.5)),
    "Beta": (["3", "5"], stats.beta(3, 5)),
    "Uniform": (["1", "4"], stats.uniform(1, 3)),
}


def law_of(name):
    return Distribution(name, tuple(map(sp.Rational, REFERENCES[name][0])))


def test_every_law_of_the_language_is_known():
    assert set(LAWS) == {*distributions.FAMILIES, "Multinomial"} == {*REFERENCES, "Multinomial"}


@pytest.mark.parametrize("name", REFERENCES)
def test_a_law_matches_scipy(name):
    law, reference = law_of(name), REFERENCES[name][1]
    assert float(distributions.mean(law)) == pytest.approx(reference.mean())
    assert float(distributions.variance(law)) == pytest.approx(reference.var())
    assert float(distributions.expectation(x**3, [x], law, [])) == pytest.approx(reference.moment(3))
    assert tuple(map(float, distributions.support(law))) == reference.support()
    middle = reference.median()
    weight = reference.pmf(middle) if distributions.is_counting(law) else reference.pdf(middle)
    assert float(distributions.weight(law, sp.Rational(middle))) == pytest.approx(weight)
    arguments = np.outer([float(a) for a in law.arguments], np.ones(4000))
    (drawn,) = distributions.draw(name, np.random.default_rng(0), arguments)
    assert drawn.mean() == pytest.approx(reference.mean(), abs=0.1 * reference.std())


@pytest.mark.parametrize("name", [name for name in REFERENCES if name not in ("Beta", "LogNormal")])
def test_a_power_times_an_exponential(name):
    found = distributions.expectation(x * sp.exp(-x / 2), [x], law_of(name), [])
    assert float(found) == pytest.approx(REFERENCES[name][1].expect(lambda v: v * np.exp(-v / 2)))


def test_a_mean_comes_with_the_condition_for_it_to_be_finite():
    finite_if = []
    assert_same(
        distributions.expectation(1 / x, [x], Distribution("Gamma", (y, sp.S(2))), finite_if), "1/(2*(y - 1))"
    )
    assert_same(sp.And(*finite_if), "y > 1")
    assert distributions.expectation(1 / (1 + x), [x], law_of("Poisson"), []) is None


def test_a_product_of_multinomial_counts():
    law = Distribution("Multinomial", (sp.S(5), sp.Rational(1, 5), sp.Rational(1, 2)))
    assert distributions.expectation(x * y, [x, y], law, []) == sp.Rational(5 * 4, 10)


def test_exponential_terms():
    assert exponential_terms((1 + x * sp.exp(-x)) ** 2, [x]) == {
        ((0,), (0,)): 1,
        ((1,), (-1,)): 2,
        ((2,), (-2,)): 1,
    }
    assert exponential_terms(sp.exp(-(x**2)), [x]) is None


def test_the_spectral_radius_of_a_cycle_and_of_a_triangular_matrix():
    cycle = sp.Matrix([[0, x, 0], [0, 0, y], [2, 0, 0]])
    assert_same(largest(block_radii(cycle, Facts()), Facts()), "(2*x*y)^(1/3)")
    assert largest(block_radii(sp.Matrix([[x, 1], [0, x + y]]), Facts()), Facts()) == x + y
