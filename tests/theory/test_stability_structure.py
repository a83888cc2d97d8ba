"""Stability from the structure of the Jacobian, against published conditions."""

import pytest

import derive
from derive._theory.equilibria import find_equilibria
from derive._theory.working import independent_system


def classified(text):
    return find_equilibria(independent_system(derive.parse(text))).classified


@pytest.mark.parametrize(
    ("text", "onset"),
    [
        ("x' = a - (b + 1)*x + x^2*y; y' = b*x - x^2*y", "criterion"),
        ("S' = m - b*S*I - m*S; I' = b*S*I - g*I", "impossible"),
        ("N' = r*N*(1 - N(t - tau)/K)", "criterion"),
    ],
)
def test_onset_of_oscillation(text, onset):
    assert classified(text)[-1].onset == onset
