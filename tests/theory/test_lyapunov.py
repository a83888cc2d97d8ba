import numpy as np
import pytest
import sympy as sp
from scipy.linalg import solve_continuous_lyapunov

from derive._theory.lyapunov import solve_lyapunov, stationary_covariance
from tests.support import assert_same


def test_against_scipy():
    jacobian = sp.Matrix([[-3, 1, 0], [2, -4, 1], [-1, 5, -2]])
    diffusion = sp.Matrix([[2, -1, 0], [-1, 3, 1], [0, 1, 1]])
    expected = solve_continuous_lyapunov(np.array(jacobian, float), -np.array(diffusion, float))
    assert np.array(solve_lyapunov(jacobian, diffusion), float) == pytest.approx(expected)


def test_a_brownian_oscillator_has_equipartition():
    """Uhlenbeck and Ornstein (1930)."""
    k, gamma, T = sp.symbols("k gamma T", positive=True)
    jacobian = sp.Matrix([[0, 1], [-k, -gamma]])
    covariance = stationary_covariance({sp.S.Zero: jacobian}, sp.diag(0, 2 * gamma * T))
    assert_same(covariance[0, 0], "T/k")
    assert_same(covariance[1, 1], "T")
    assert covariance[0, 1] == 0


def test_an_undamped_oscillator_has_no_stationary_covariance():
    assert solve_lyapunov(sp.Matrix([[0, 1], [-1, 0]]), sp.eye(2)) is None
