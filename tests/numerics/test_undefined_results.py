"""A result that is 0/0 fails its check."""

import sympy as sp

from derive._numerics.evaluate import real_value
from derive._numerics.verify import agree, claimed, verify_at_points

a, b = sp.symbols("a b", positive=True)


def test_a_formula_that_is_undefined_where_the_assumptions_hold_does_not_agree():
    quotient = (a**2 - b**2) / (a - b)
    assert agree(quotient, a + b) is True
    assert agree(quotient, a + b, [sp.Eq(a, b)]) is False
    assert agree(sp.nan, a) is False


def test_a_pole_at_one_point_withholds_nothing():
    def compare(value):
        return claimed((a**2 - 1) / (a - 1), {a: value}) == value + 1

    assert verify_at_points(compare, [1, 2, 3]) is True
    assert verify_at_points(compare, [1]) is False


def test_the_slope_of_an_unspecified_function_has_no_value():
    slope_at_zero = sp.Function("f")(a).diff(a).subs(a, 0)
    assert real_value(b * slope_at_zero, {b: 2}) is None
