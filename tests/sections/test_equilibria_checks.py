"""Each check of the equilibria passes on a right result, and fails on one that is spoilt."""

from dataclasses import replace

import pytest
import sympy as sp

import derive
from derive._errors import CheckFailed
from derive._model import Table
from derive._sections.equilibria import checks, explain_equilibria, number_checks, stability_checks
from derive._sections.equilibria.bifurcation_checks import root_crosses
from derive._sections.system import explain_system
from derive._theory.equilibria import find_equilibria
from derive._theory.working import independent_system
from tests.support import example

ROOT = sp.Symbol("lambda", real=True)


def equilibria_of(source):
    model = derive.parse(source) if "=" in source or "@" in source else example(source)
    return find_equilibria(independent_system(model))


def test_points_and_conditions():
    found = equilibria_of("x' = r*x*(1 - x/K) - h*x")
    dynamics, item = found.dynamics, found.classified[1]
    state = item.state
    assert {check.status for check in checks.check_equilibria(found, ROOT)} == {"passed"}
    doubled = replace(state, point={x: 2 * value for x, value in state.point.items()})
    assert checks.solve_equations(dynamics, [doubled]) is False
    assert checks.feasible_where_said(dynamics, [replace(state, feasible=~state.feasible)]) is False
    assert stability_checks.stable_where_said(dynamics, [replace(item, stable=sp.false)]) is False


def test_the_attraction_of_a_continuum():
    found = equilibria_of("sir")
    (item,) = found.classified
    assert stability_checks.stable_where_said(found.dynamics, [item]) is True
    assert (
        stability_checks.stable_where_said(found.dynamics, [replace(item, necessary=~item.necessary)])
        is False
    )


@pytest.mark.parametrize("source", ["brusselator", "ricker", "N[t+1] = r*N[t]*(1 - N[t-1])"])
def test_the_characteristic_equation(source):
    found = equilibria_of(source)
    item = found.classified[-1]
    factor = item.factors.polynomial[0]
    spoilt = replace(factor, polynomial=[*factor.polynomial[:-1], 2 * factor.polynomial[-1]])
    wrong = replace(item, factors=replace(item.factors, polynomial=(spoilt,)))
    assert stability_checks.has_characteristic_equation(found.dynamics, item, ROOT) is True
    assert stability_checks.has_characteristic_equation(found.dynamics, wrong, ROOT) is False


@pytest.mark.parametrize("source", ["x' = -k*x^3", "x' = -k*x*y; y' = x - c*y", "N[t+1] = N[t]/(1 + a*N[t])"])
def test_the_term_on_a_centre_manifold(source):
    found = equilibria_of(source)
    (item,) = found.classified
    term = item.centre_manifold
    wrong = replace(item, centre_manifold=replace(term, coefficient=2 * term.coefficient))
    assert stability_checks.has_centre_manifold_term(found.dynamics, item) is True
    assert stability_checks.has_centre_manifold_term(found.dynamics, wrong) is False


@pytest.mark.parametrize(
    ("source", "kind"),
    [
        ("brusselator", "Hopf"),
        ("hutchinson", "Hopf"),
        ("rosenzweig-macarthur", "transcritical"),
        ("x' = r*x*(1 - x/K) - h", "saddle-node"),
        ("schloegl", "saddle-node"),
        ("ricker", "flip"),
        ("N[t+1] = r*N[t]*(1 - N[t-1])", "Neimark-Sacker"),
    ],
)
def test_a_bifurcation_that_is_moved_or_has_another_frequency(source, kind):
    found = equilibria_of(source)
    right = next(bifurcation for bifurcation in found.bifurcations if bifurcation.kind == kind)
    assert root_crosses(found, right) is True
    moved = sp.Eq(right.condition.lhs, sp.Rational(11, 10) * right.condition.rhs, evaluate=False)
    assert root_crosses(found, replace(right, condition=moved)) is False
    if right.frequency is not None:
        assert root_crosses(found, replace(right, frequency=right.frequency / 2)) is False


def test_a_numerical_equilibrium():
    found = equilibria_of("brusselator")
    (right,) = found.numerical.equilibria
    wrong = replace(right, point=Table((x, 1.001 * value) for x, value in right.point.items()))
    assert number_checks.is_at_rest(found.dynamics, right) is True
    assert number_checks.is_at_rest(found.dynamics, wrong) is False


def test_a_wrong_hopf_line_withholds_the_result():
    found = equilibria_of("brusselator")
    a, b = found.model["a"], found.model["b"]
    wrong = replace(found, bifurcations=(replace(found.bifurcations[0], condition=sp.Eq(b, a**2 + 6)),))
    with pytest.raises(CheckFailed, match="bifurcation"):
        explain_equilibria(wrong, explain_system(found.dynamics.system))


def test_a_spoilt_link_of_a_chain():
    found = equilibria_of(
        "C' = vi - kd*C - vd*X*C/(Kd + C); M' = V1*C*(1 - M)/(K + 1 - M) - V2*M/(K + M)\n"
        "X' = V3*M*(1 - X)/(K + 1 - X) - V4*X/(K + X)\n"
        "vi = 0.025; kd = 0.01; vd = 0.25; Kd = 0.02; V1 = 3; V2 = 1.5; V3 = 1; V4 = 0.5; K = 0.005"
    )
    (state,) = found.states
    point = {**found.dynamics.default_values, **found.numerical.equilibria[-1].point}
    assert checks.solve_equations(found.dynamics, [state]) is True
    assert checks.follows_chain(state.chain, point) is True
    last = list(state.chain.links)[-1]
    spoilt = replace(state.chain, links={**state.chain.links, last: state.chain.links[last] / 2})
    assert checks.follows_chain(spoilt, point) is False
    assert (
        checks.solve_equations(found.dynamics, [replace(state, branch=replace(state.branch, chain=spoilt))])
        is False
    )
