"""Characteristic equations with one delay, against published results and the roots from collocation."""

import math

import pytest
import sympy as sp

import derive
from derive._syntax.size import size
from tests.support import assert_same

MAY = "x' = x*(r - a*x(t - tau) - b*y); y' = y*(-d + c*x)"
WANGERSKY_CUNNINGHAM = "x' = x*(r - a*x - b*y); y' = c*x(t - tau)*y(t - tau) - d*y"


def last_state(text):
    return derive.equilibria(derive.parse(text)).equilibria[-1]


def at(formula, values):
    return formula.xreplace({x: sp.Float(values[x.name]) for x in formula.free_symbols})


def in_numbers(text, values):
    """The fullest equilibrium at these values, whose roots come from collocation."""
    lines = "; ".join(f"{name} = {value}" for name, value in values.items())
    found = derive.equilibria(derive.parse(f"{text}; {lines}")).numerical
    return max(found, key=lambda item: min(item.point.values()))


def test_the_critical_delay_of_may():
    both = last_state(MAY)
    assert_same(both.critical_delay, "pi/(a*d/c + sqrt((a*d/c)^2 + 4*d*(r - a*d/c)))", "c*r > a*d")
    assert size(both.critical_delay) <= 16


@pytest.mark.parametrize(("delay", "stable"), [(1.0, True), (3.0, False), (6.0, True), (9.0, False)])
def test_stability_returns_between_two_crossings(delay, stable):
    values = {"r": 1.1, "a": 0.1, "b": 1, "c": 1, "d": 1, "tau": delay}
    assert bool(at(last_state(MAY).stable, values)) is stable
    assert in_numbers(MAY, values).stable is stable


def test_wangersky_and_cunningham_need_three_times_the_threshold():
    result = derive.equilibria(derive.parse(WANGERSKY_CUNNINGHAM))
    (hopf,) = (item for item in result.boundaries if item.kind == "Hopf")
    assert_same(hopf.where, "c*r > 3*a*d")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (WANGERSKY_CUNNINGHAM, {"r": 2, "a": 0.3, "b": 1, "c": 1.5, "d": 0.7}),
        (
            "x' = x*(r - a*x - b*y(t - tau)); y' = y*(c*x(t - tau) - d)",
            {"r": 2, "a": 1, "b": 1, "c": 2, "d": 1},
        ),
        ("m' = 9/(1 + p(t - tau)^n) - u*m; p' = m - v*p", {"n": 5, "u": 0.6, "v": 1.1}),
        ("x' = a/(1 + z(t - tau)^n) - b*x; y' = x - b*y; z' = y - b*z", {"a": 5, "b": 0.8, "n": 4}),
        ("x' = y; y' = -a*y - b*x - c*x(t - tau); real x, y", {"a": 0.3, "b": 2, "c": 1}),
    ],
)
def test_at_the_critical_delay_the_rightmost_roots_are_imaginary(text, values):
    state = last_state(text)
    point = in_numbers(text, values | {"tau": 1}).point
    known = values | {x.name: value for x, value in point.items()}
    root = in_numbers(text, values | {"tau": float(at(state.critical_delay, known))}).eigenvalues[0]
    assert root == pytest.approx(2j * math.pi / float(at(state.period, known)), abs=1e-7)


def test_two_delays_enter_as_their_sum():
    apart = last_state("x' = x*(r - a*x - b*y(t - tau)); y' = y*(c*x(t - sigma) - d)")
    together = last_state("x' = x*(r - a*x - b*y); y' = y*(c*x(t - tau) - d)")
    assert_same(apart.critical_delay, together.critical_delay, "c*r > a*d")


@pytest.mark.parametrize(
    "text",
    [
        "S' = b - beta*S*I(t - tau) - mu*S; I' = beta*S*I(t - tau) - (mu + g)*I",
        "x' = s - d*x - b*x*v; y' = b*exp(-m*tau)*x(t - tau)*v(t - tau) - a*y; v' = k*y - u*v",
    ],
)
def test_an_infection_is_stable_at_any_delay(text):
    endemic = last_state(text)
    assert (endemic.stable, endemic.critical_delay) == (sp.true, None)


def test_any_delay_destabilises_a_centre():
    assert last_state("x' = x*(r - b*y); y' = y*(c*x(t - tau) - d)").stable is sp.false


def test_a_critical_delay_that_holds_the_delay_is_called_an_equation():
    result = derive.equilibria(derive.parse("N' = p*exp(-mu*tau)*N(t - tau)*exp(-a*N(t - tau)) - d*N"))
    assert "an equation for the critical delay" in " ".join(derive.render(result).split())


def test_two_separate_delays_are_left_open():
    assert last_state("x' = r*x*(1 - a*x(t - tau) - b*x(t - sigma))").stable is None


def test_a_pair_that_only_touches_the_axis_is_not_called_unstable():
    """The roots of λ² + a λ + c = a λ exp(-λτ) reach the axis only where τ √c is a multiple of 2π."""
    assert last_state("x' = y; y' = -c*x - a*y + a*y(t - tau); real x, y").stable is None
