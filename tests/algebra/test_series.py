import pytest
import sympy as sp

from derive._algebra.asymptotics import asymptote
from derive._algebra.facts import Facts
from derive._algebra.series import (
    NoSeries,
    finite_series,
    leading_term,
    lowest_power,
    series,
    series_coefficient,
)
from derive._errors import TooLarge

a, b, n, x = sp.symbols("a b n x", positive=True)


@pytest.mark.parametrize("formula", [(a + x) / (x**2 * (b - x)), sp.exp(a * x) / (x + x**2), sp.sqrt(a + x)])
def test_series_agree_with_those_of_sympy(formula):
    total = sum(c * x**power for power, c in series(formula, x, 2).items())
    assert sp.simplify(total - sp.series(formula, x, 0, 3).removeO()) == 0


def test_coefficients_keep_their_brackets():
    formula = (a + b) * (a - b * x) / x
    assert finite_series(formula, x) == {-1: a * (a + b), 0: -b * (a + b)}
    assert series_coefficient(formula + a / (1 + x), x, 0) == a - b * (a + b)
    assert lowest_power(formula + a / (1 + x), x) == -1


def test_formulas_without_a_series_are_refused():
    with pytest.raises(NoSeries):
        series(sp.sqrt(x), x, 1)
    with pytest.raises(TooLarge, match="the limit is 16 orders"):
        series(x**-30, x, 0)


def test_leading_terms():
    assert leading_term((sp.exp(a * x) - 1 - a * x) / x**3, x) == (a**2 / 2, -1)
    assert leading_term(sp.exp(-1 / x), x) is None


def test_asymptotes_need_the_order_of_the_exponents():
    assert asymptote(a * x * sp.log(x) + x + sp.exp(-1 / x), x, Facts()) == (-a, 1, 1)
    assert asymptote(a * x + x**n, x, Facts()) is None
    assert asymptote(a * x + x**n, x, Facts([n < 1])) == (1, n, 0)
