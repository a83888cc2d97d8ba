import math

import numpy as np
import pytest

from derive._numerics.integration import root_near, rough_steady_state, steady_state, trajectory


def linear(matrix):
    return lambda state: np.array(matrix, dtype=float) @ state


def test_a_stiff_system_follows_its_slow_mode():
    # y follows x within a lag of 1e-8.
    (end,) = trajectory(linear([[-1, 0], [1e8, -1e8]]), [1, 1], [2], 1e-9, 1)
    assert end == pytest.approx([math.exp(-2)] * 2, rel=1e-6)


def test_a_fast_damped_oscillation_does_not_stop_the_integration():
    field = linear([[-1, 0, 0], [1e7, -1e7, -1e8], [0, 1e8, -1e7]])
    (end,) = trajectory(field, [1, 1 / 101, 10 / 101], [1], 1e-8, 0.01)
    assert end == pytest.approx(np.array([1, 1 / 101, 10 / 101]) / math.e, rel=1e-5)


@pytest.mark.parametrize(
    "field", [lambda state: state**2, lambda state: state * math.nan, linear([[0, 1e6], [-1e6, 0]])]
)
def test_a_path_that_cannot_be_followed_is_given_up(field):
    with np.errstate(all="ignore"), pytest.raises(ArithmeticError):
        trajectory(field, [1, 1], [2], 1e-8, 1)


@pytest.mark.parametrize("settle", [steady_state, rough_steady_state])
def test_a_steady_state_keeps_the_conserved_sum(settle):
    assert settle(linear([[-1, 3], [1, -3]]), [8, 0]) == pytest.approx([6, 2], rel=1e-6)
    with pytest.raises(ArithmeticError):
        settle(lambda state: 1 + 0 * state, [1])


def test_a_root_is_found_or_refused():
    assert root_near(lambda x: x**3 - 2, [1]) == pytest.approx([2 ** (1 / 3)])
    assert root_near(lambda x: x**3 - 2, [2 ** (1 / 3)]) == pytest.approx([2 ** (1 / 3)])
    with pytest.raises(ArithmeticError):
        root_near(lambda x: x**2 + 1, [1])
