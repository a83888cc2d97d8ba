import sympy as sp

from derive._algebra.common_factors import short_sum
from derive._algebra.facts import Facts
from derive._algebra.logs import split_square, square_root
from derive._algebra.simplify import simplify_product, simplify_quotient, simplify_surd

a, b, p, x = sp.symbols("a b p x", positive=True)


def test_each_simplifier_keeps_its_kind_of_form():
    assert simplify_product(x - x**2, [x]) == x * (1 - x)
    assert simplify_quotient(1 / p - 1) == (1 - p) / p
    assert short_sum([a / p, b * x / (p + x)]) == a / p + b * x / (p + x)


def test_a_surd_has_its_root_once():
    root = sp.sqrt(a**2 + b)
    assert simplify_surd(b / (root - a)) == a + root


def test_squares_leave_a_root_unless_that_is_longer():
    assert split_square(8 * a**3 * (b - 1) ** 2, Facts([b < 1])) == (2 * a * (1 - b), 2 * a)
    assert square_root(1 - x**2 / 2, Facts()) == sp.sqrt(1 - x**2 / 2)
    assert square_root(a**2 / (b - p), Facts([b > p])) == a / sp.sqrt(b - p)
