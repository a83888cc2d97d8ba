import math

import pytest
import sympy as sp

from derive._numerics.boundaries import transversals
from derive._numerics.differences import numerical_derivative, numerical_jacobian
from derive._numerics.evaluate import evaluate, float_value, holds, precise, real_value
from derive._numerics.quadrature import gauss_legendre, integral
from derive._numerics.roots import eigenvalues, float_root, maximize, newton, root_between
from derive._numerics.sampling import sample_points
from derive._numerics.verify import agree, all_passed, verdict, verify_at_points

a, b, c = sp.symbols("a b c", positive=True)
x = sp.Symbol("x", nonnegative=True)
y = sp.Symbol("y", real=True)
f = sp.Function("f")


def test_values():
    k = sp.Symbol("k", integer=True)
    assert evaluate(sp.Sum(k**2, (k, 1, a)), {a: 10}) == 385
    assert float_value(sp.gamma(a), {a: 0.5}) == pytest.approx(math.sqrt(math.pi))
    assert [real_value(formula, {a: 1}) for formula in (sp.sqrt(a - 2), 1 / (a - 1), a + b)] == [None] * 3


def test_an_unspecified_function_has_a_value_at_a_random_point_only():
    assert real_value(f(a), {a: 1}) is None
    assert all(real_value(f(a), point) > 0 for point in sample_points([a]))
    assert agree((f(a) ** 2).diff(a), 2 * f(a) * f(a).diff(a)) is True
    assert agree(f(a), f(b)) is False


def test_one_part_of_a_condition_can_decide_it():
    undefined = sp.sqrt(a - 2) > 1
    assert holds(undefined, {a: 1}) is None
    assert holds(undefined | (a < 2), {a: 1}) is True
    assert holds(undefined & (a > 2), {a: 1}) is False


def test_points_meet_an_equation_whose_terms_cancel():
    equation = a * x**3 / 7 - b * sp.exp(x) / 3 - c * sp.sqrt(x)
    points = list(sample_points([], [sp.Eq(equation, 0), x > 2], 20))
    assert len(points) == 20
    assert all(abs(equation.subs(point).n(30)) < 1e-20 and point[x] > 2 for point in points)


def test_impossible_conditions_give_no_point():
    assert not list(sample_points([a, b], [a > b, b > a + 1]))


def test_a_transversal_crosses_on_the_boundary():
    point = next(transversals(a**2 + b**2 - 4, [a, b], [])).point()
    assert abs(point[a] ** 2 + point[b] ** 2 - 4) < 1e-40


@pytest.mark.parametrize(
    ("outcomes", "expected"),
    [([], None), ([True, None], True), ([True, *[None] * 9], None), ([False, *[None] * 9], False)],
)
def test_a_check_that_compares_almost_nothing_is_not_run(outcomes, expected):
    assert verdict(outcomes) is expected


def test_joining_outcomes():
    assert all_passed([True, None]) is None
    assert verify_at_points(lambda n: 1 / n > 0, [0, 1, 2]) is True
    assert verify_at_points(lambda n: 1 / n > 0, [0, 0, 0, 0, 1]) is None


def test_differences():
    jacobian = numerical_jacobian([x * y**2, sp.exp(x)], [x, y], {x: 0, y: 3})
    assert precise.norm(jacobian - precise.matrix([[9, 0], [1, 0]])) < 1e-28
    assert abs(numerical_derivative(sp.log(a), a, {a: 2}, order=2) + 0.25) < 1e-18


@pytest.mark.parametrize(("formula", "by"), [(sp.Abs(y), y), (sp.sqrt(x), x), (sp.sign(y), y)])
def test_no_difference_at_a_corner_a_jump_or_an_infinite_slope(formula, by):
    with pytest.raises(ArithmeticError):
        numerical_derivative(formula, by, {by: 0})


def test_roots():
    one, two = precise.mpf(1), precise.mpf(2)
    assert abs(root_between(lambda u: u**2 - 2, one, two) - precise.sqrt(2)) < 1e-40
    assert root_between(lambda u: 1 / (u**2 - 2), one, two) is None
    assert abs(newton(lambda u, v: [u * v - 6, u - v - 1], [4, 1])[0] - 3) < 1e-30
    assert newton(lambda u, v: [u**2 + 1, v], [1, 1]) is None
    assert sorted(complex(z).imag for z in eigenvalues([[0, 2], [-2, 0]])) == [-2, 2]
    assert float_root(math.cos, 1, 2) == pytest.approx(math.pi / 2, rel=1e-14)
    assert maximize(math.sin, 1, 2) == pytest.approx(math.pi / 2, rel=1e-7)
    assert precise.dps == 50


def test_integrals():
    assert integral(lambda t: math.exp(-(t**2)), [0, 1, math.inf]) == pytest.approx(math.sqrt(math.pi) / 2)
    assert integral(lambda t: 1 / t, [0, 1]) is None
    nodes, weights = gauss_legendre([0, 1, 3], 3)
    assert weights @ nodes**5 == pytest.approx(3**6 / 6)
