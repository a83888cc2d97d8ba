"""Responses that vanish are reported as none in every form, and those that are merely small are not."""

import pytest
import sympy as sp

import derive
from derive._errors import TooLarge

# The equilibrium of w has no closed form, so what follows from it is rounded.
SOURCE = "w' = u*exp(-w) - 0.7*w; u = 1.1; "
NOISY = "; noise u: s; s = 0.1"
ROBUST = [
    "y' = 0.3*w - 0.7*y*w",
    "a' = 0.3*w^2 - 0.7*a; b' = 0.9*w - 0.7*b; y' = a/b^2 - y",
    "a' = 0.3*w(t - 1)^2 - 0.7*a; b' = 0.9*w(t - 1) - 0.7*b; y' = a/b^2 - y",
]
ADAPTING = ["x' = 0.3*w - 0.7*x; y' = 1.1*w - 0.9*x*y", "x' = 0.3*w - 0.7*x; y' = 1.1*w - 0.9*x*y(t - 0.5)"]


@pytest.fixture(params=["formulas", "numbers"])
def form(request, monkeypatch):
    def too_large(*_):
        raise TooLarge("The formulas are too large.")

    if request.param == "numbers":
        monkeypatch.setattr("derive._theory.linear_ladder.Linearization", too_large)
        monkeypatch.setattr("derive._theory.linear_ladder.NamedLinearization", too_large)


def response(text):
    return derive.transfer(derive.parse(text + "; input u"), of=["y"]).responses["u"]["y"]


def test_a_species_whose_level_is_a_ratio_of_constants(form):
    text = (
        "W' = u*W - k8*W^2 + k9*W^2/(K9^2 + W^2); y' = k3*W - k4*y*W; "
        "K9 = 0.22; k3 = 0.078; k4 = 0.045; u = 12; k8 = 11.5; k9 = 1.9"
    )
    found = response(text)
    assert (found.shape, found.max_gain, found.numerical) == ("none", 0, None)


@pytest.mark.parametrize("equations", ROBUST)
def test_a_robust_species_neither_responds_nor_fluctuates(form, equations):
    assert response(SOURCE + equations).shape == "none"
    noise = derive.noise(derive.parse(SOURCE + equations + NOISY), of=["y"])
    assert (noise.spectrum["y"], noise.numerical.covariance["y"]["y"]) == (0, 0)


@pytest.mark.parametrize("equations", ADAPTING)
def test_perfect_adaptation_blocks_the_frequency_zero(form, equations):
    numbers = response(SOURCE + equations).numerical
    assert (numbers.shape, numbers.cutoff, numbers.zeros) == ("band-pass", None, (0,))
    noise = derive.noise(derive.parse(SOURCE + equations + NOISY), of=["y"])
    assert noise.spectrum["y"].xreplace({noise.frequency: sp.S.Zero}).is_zero


@pytest.mark.parametrize(
    ("equations", "weight"),
    [
        ("y' = 1 + 1e-20*w - y", 1e-20),
        ("y' = 1 + 1e-20*w(t - 1) - y", 1e-20),
        ("a' = w - a; b' = 1.0000000001*w - b; y' = 1 + b - a - y", 1e-10),
    ],
)
def test_a_small_response_is_kept(form, equations, weight):
    w = float(sp.LambertW(sp.Rational(11, 7)))
    slope = w / (1.1 * (1 + w))  # of w exp(w) = u/0.7
    assert response(SOURCE + equations).numerical.max_gain / weight == pytest.approx(slope)
    noise = derive.noise(derive.parse(SOURCE + equations + NOISY), of=["y"])
    assert 0 < noise.numerical.covariance["y"]["y"] / weight**2 < 1


def test_paths_that_cancel_at_the_default_values_only():
    assert (
        response("x' = u - x; y' = 1 + (b*c - d)*x - y; b = 0.3; c = 0.7; d = 0.21; u = 1").numerical is None
    )
    loop = "x' = a*u - b*x; z' = c*u - d*z; y' = 1 + x - z - y; u = 1; b = 0.3; d = 2.1; "
    assert response(loop + "a = 0.1; c = 0.7").numerical.zeros == (0,)
    # With equal inputs only the fastest part cancels.
    assert response(loop + "a = 0.3; c = 0.3").numerical.max_gain == pytest.approx(1 - 1 / 7)


@pytest.mark.parametrize("text", ["x' = x*(a - x)^3; a = 0.3", "x' = x*(exp(-x) - 0.3*x)^3"])
def test_a_flat_equilibrium_has_no_strength_of_regulation(text):
    result = derive.regulation(derive.parse(text))
    assert (result.strength, result.return_time) == (0, None)
    assert (result.numerical.strength, result.numerical.return_time) == (0, None)


def test_no_parameter_moves_the_gain_of_a_robust_species():
    models = [derive.parse(SOURCE + equations + "; input u") for equations in ROBUST[:2]]
    for mechanism in derive.compare(*models, of=["y"]).mechanisms:
        assert {effect.max_gain for effect in mechanism.effects.values()} == {"constant"}
