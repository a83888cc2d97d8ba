"""The roots of delay equations, against Lambert's W and the argument principle."""

import mpmath
import numpy as np
import pytest

import derive
from derive._numerics.delay_roots import rightmost_roots
from derive._sections.equilibria.number_checks import are_rightmost_roots
from derive._theory.equilibria import numerical_equilibria
from derive._theory.working import independent_system
from tests.support import example


def lambert_roots(a, b, delay):
    """Those of λ = a + b exp(-λ delay), the leading one first."""
    argument = b * delay * mpmath.exp(-a * delay)
    roots = [complex(a + mpmath.lambertw(argument, branch) / delay) for branch in range(-5, 6)]
    return sorted(roots, key=lambda z: (-round(z.real, 9), -z.imag))


@pytest.mark.parametrize(
    ("a", "b", "delay"),
    [
        (0, -1, 1.4),
        (-30, 1e-3, 2),
        (-300, 1, 2),
        (-300, -1e-30, 2),
        (-1, -20, 10),
        (500, -3, 1),
        (-1, -2, 1e-5),
        (-1e-6, 3e-6, 1e6),
        (-2, 2, 1),
    ],
)
def test_one_equation(a, b, delay):
    roots = rightmost_roots([(0, np.array([[a]])), (delay, np.array([[b]]))])
    assert roots == pytest.approx(lambert_roots(a, b, delay)[: len(roots)], rel=1e-8, abs=1e-12)


def test_a_double_root_is_given_twice():
    roots = rightmost_roots([(0, np.zeros((1, 1))), (1, np.array([[-1 / np.e]]))])
    assert roots[:2] == pytest.approx([-1, -1], abs=1e-6)


@pytest.mark.parametrize(
    ("text", "roots"),
    [
        ("m' = a - 30*m; p' = m(t - 2) - 40*p; a = 1", [-30, -40]),
        ("m' = a - 3000*m; p' = m(t - 20) - 2*p; a = 1", [-2, -3000]),
        ("x' = a - 2*x - x(t - tau); a = 1; tau = 0", [-3]),
        # In u = x + y and y the delay lies on no loop.
        ("x' = 9 - 30*x + 10*y - x(t - 2) - y(t - 2); y' = x(t - 2) + y(t - 2) - 40*y", [-30, -40]),
    ],
)
def test_a_delay_on_no_loop_adds_no_root(text, roots):
    (only,) = derive.equilibria(derive.parse(text)).numerical
    assert only.eigenvalues == pytest.approx(roots)
    assert only.stable is True


def test_hutchinsons_equation_has_one_root_at_zero():
    empty, full = derive.equilibria(example("hutchinson")).numerical
    assert empty.eigenvalues == (1,)
    assert full.eigenvalues == pytest.approx(lambert_roots(0, -1, 1.4)[:6])


@pytest.mark.parametrize("seed", range(12))
def test_no_root_lies_beyond_the_leading_one(seed):
    draw = np.random.default_rng(seed)
    count = 2 + seed % 2
    present = draw.normal(size=(count, count)) - np.diag(10 ** draw.uniform(-1, 1.3, count))
    by_lag = [(0, present), *((draw.uniform(0.2, 3), draw.normal(size=(count, count))) for _ in range(2))]

    def determinant(s):
        s = np.asarray(s)[:, None, None]
        return np.linalg.det(s * np.eye(count) - sum(matrix * np.exp(-s * lag) for lag, matrix in by_lag))

    roots = np.array(rightmost_roots(by_lag))
    assert (abs(determinant(roots)) < 1e-4 * abs(determinant(roots + 1e-3))).all()
    line = roots[0].real + 0.02 + 1j * np.sinh(np.linspace(0, 12, 8000))
    turn = np.unwrap(np.angle(determinant(line)))
    assert turn[-1] - turn[0] == pytest.approx(count * np.pi / 2, abs=0.1)


def test_the_check_fails_on_a_false_root_and_on_a_missed_one():
    found = numerical_equilibria(independent_system(derive.parse("m' = 1 - 30*m; p' = m(t - 2) - 40*p")))
    (point,) = found.points
    assert are_rightmost_roots(found.dynamics, point, [-30, -40]) is True
    assert are_rightmost_roots(found.dynamics, point, [-9.08 + 11.8j, -30]) is False
    assert are_rightmost_roots(found.dynamics, point, [-40]) is False
