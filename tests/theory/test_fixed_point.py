import math

import pytest
import sympy as sp
from scipy.special import lambertw

from derive._algebra.facts import Facts
from derive._theory.branching import least_fixed_point, numerical_fixed_point, other_factors
from tests.support import assert_same

s = sp.Symbol("s", real=True)


@pytest.mark.parametrize("mean", [0.5, 1.001, 2, 30, 700])
def test_poisson_families_against_lamberts_function(mean):
    root = numerical_fixed_point(sp.exp(sp.Rational(mean) * (s - 1)) - s, s, {})
    assert root == pytest.approx(-lambertw(-mean * math.exp(-mean)).real / mean, rel=1e-9, abs=0)


@pytest.mark.parametrize(("generating", "root"), [((1 + s**2) / 2, 1), (s**2, 0), (s, 0)])
def test_critical_and_immortal_lines(generating, root):
    assert numerical_fixed_point(generating - s, s, {}) == root


def test_rates_serve_as_well_as_chances():
    b, d = sp.symbols("b d", positive=True)
    root = least_fixed_point(b * (s**2 - s) + d * (1 - s), s, b > d, Facts())
    assert_same(root, "d/b", "b > d")
    assert_same(root, "1", "b < d")


def test_a_polynomial_of_very_many_terms_is_not_factored():
    a, b, c = sp.symbols("a b c", positive=True)
    assert other_factors((1 + (a * b + c) * (s - 1)) ** 35 - s, s) == []
