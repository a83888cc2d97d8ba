"""The checks that hold equilibria against the model as it is written, and that look for missing ones."""

from dataclasses import replace

import pytest
import sympy as sp

import derive
from derive._sections.accumulation import only_pile_up
from derive._sections.equilibria.checks import solve_equations
from derive._sections.equilibria.completeness import check_completeness
from derive._sections.equilibria.stability_checks import attracts_where_said
from derive._theory.accumulation import settling_system
from derive._theory.equilibria import find_equilibria
from derive._theory.working import independent_system


def equilibria_of(text):
    return find_equilibria(independent_system(derive.parse(text)))


def moved(state, value):
    return replace(state, point=dict.fromkeys(state.point, value), feasible=sp.true)


@pytest.mark.parametrize(
    "text", ["x' = x*(x - a)*(b - x)", "x' = x*(r - y); y' = y*(x - d)", "x' = a/(1 + x^3) - x"]
)
def test_each_missing_equilibrium_is_noticed(text):
    found = equilibria_of(text)
    assert [check.status for check in check_completeness(found)] == ["passed"]
    for lost in found.classified:
        shorter = replace(found, classified=tuple(item for item in found.classified if item is not lost))
        assert [check.status for check in check_completeness(shorter)] == ["failed"]


def test_a_condition_that_is_too_narrow_is_noticed():
    found = equilibria_of("x' = a - x")
    (item,) = found.classified
    narrow = replace(item, state=replace(item.state, feasible=found.model["a"] > 100))
    assert check_completeness(replace(found, classified=(narrow,)))[0].status == "failed"


def test_a_root_of_a_cancelled_factor_fails():
    found = equilibria_of("x' = (x^2 - 2*a*x + a^2)*(b - x)/(x - a)")
    (state,) = found.states
    assert solve_equations(found.dynamics, [state]) is True
    assert solve_equations(found.dynamics, [moved(state, found.model["a"])]) is False


def test_a_rate_that_is_not_real_fails():
    found = equilibria_of("x' = sqrt(x - a - b)*(x - b)")
    (state,) = found.states
    assert solve_equations(found.dynamics, [moved(state, found.model["b"])]) is False


def test_a_formula_that_is_zero_over_zero_fails():
    found = equilibria_of("x' = a - x")
    a = found.model["a"]
    zero = sp.Add(a, -a, evaluate=False)
    assert (
        solve_equations(found.dynamics, [moved(found.states[0], sp.Pow(zero, -1, evaluate=False))]) is False
    )


def test_the_stability_on_a_switch():
    found = equilibria_of("x' = -sign(x - a)")
    (item,) = found.classified
    assert attracts_where_said(found.dynamics, item) is True
    assert attracts_where_said(found.dynamics, replace(item, stable=sp.false)) is False


def test_the_inflow_of_a_sink():
    rest = settling_system(independent_system(derive.parse("0 -> A @ v; A -> P @ k")))
    (sink,) = rest.origin.sinks
    assert only_pile_up(rest, rest.origin) is True
    assert only_pile_up(rest, replace(rest.origin, sinks=(replace(sink, inflow=2 * sink.inflow),))) is False
