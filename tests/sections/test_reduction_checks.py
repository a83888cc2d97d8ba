"""The section of a reduction: what it assumes, and that each of its checks fails on a spoilt result."""

from dataclasses import replace

import pytest
import sympy as sp

import derive
from derive._errors import CheckFailed
from derive._model import Table
from derive._sections.reduction.checks import check_reduction, conditions_hold, eliminated_species_agree
from derive._sections.reduction.convergence import convergence
from derive._sections.system import explain_system
from derive._theory.slow_fast import Reduction, rate_laws
from derive._theory.slow_fast.reduction import reduce_model
from derive._theory.working import working_system
from tests.support import assert_same, example

PREY = "dx/dt = r*x*(1 - x/K) - a*x*y\ndy/dt = e*x*y - m*y\nsmall e, m"


def flow_of(model):
    (stage,) = reduce_model(model)[1].stages
    return stage.flow


def times(factor, formulas):
    return Table((x, factor * formula) for x, formula in formulas.items())


def test_the_working_system_holds_what_its_section_assumes():
    system = working_system(derive.parse("Y -> 2 Y @ a; Y -> 0 @ d; X -> X + Y @ b; X + Y -> Y @ c; fast Y"))
    assert system.reduced and isinstance(system.origin, Reduction)
    assert_same(sp.And(*system.facts.conditions), "d > a")
    assumed = [item.condition for item in explain_system(system)._sections[-1].assumptions]
    assert tuple(condition for condition in assumed if condition is not None) == system.assumptions


@pytest.mark.parametrize("name", ["plants", "rosenzweig-macarthur-individuals"])
def test_the_check_fails_on_a_spoilt_result(name):
    flow = flow_of(example(name))
    assert convergence(flow).outcome is True
    for part in ("odes", "quasi_equilibrium"):
        spoilt = times(sp.Rational(21, 20), getattr(flow, part))
        assert convergence(replace(flow, **{part: spoilt})).outcome is False


@pytest.mark.parametrize("wrong", ["b/d", "1 + Heaviside(1/100 - Abs(b - 2))"])
def test_a_result_that_is_right_from_some_starts_only_fails(wrong):
    # The first is right at the model's own values alone, and the second everywhere else.
    model = derive.parse("Y' = b*X - d*Y; X' = -X*Y; fast Y; b = 2; d = 2; X(0) = 1")
    flow = flow_of(model)
    factor = sp.sympify(wrong, {"b": model["b"], "d": model["d"]})
    assert convergence(replace(flow, odes=times(factor, flow.odes))).outcome is False


def test_a_path_that_leaves_the_attracting_part_does_not_count_against_a_result():
    # From its own values, y passes the point r/a at once, beyond which the prey are extinct.
    model = derive.parse("x' = r*x*(1 - x) - a*x*y; y' = e*y; small e; r = 1; a = 1; e = 1; y(0) = 0.95")
    assert convergence(flow_of(model)).outcome is True


def test_a_spoilt_further_branch_fails():
    _, reduction = reduce_model(derive.parse(PREY))
    (stage,) = reduction.stages
    first, other = stage.flows
    spoilt = replace(stage, flows=(first, replace(other, odes=times(2, other.odes))))
    checks = check_reduction(replace(reduction, stages=(spoilt,)), sp.Symbol("epsilon"))
    assert [check.status for check in checks[:2]] == ["passed", "failed"]


def test_spoilt_conditions_fail():
    manifold = flow_of(derive.parse(PREY)).manifold
    assert conditions_hold(manifold) is True
    repelling = replace(manifold.attraction, condition=~manifold.attraction.condition)
    for name, wrong in (("feasible", sp.true), ("attraction", repelling)):
        spoilt = replace(manifold)
        vars(spoilt)[name] = wrong
        assert conditions_hold(spoilt) is False


def test_a_spoilt_eliminated_species_fails():
    model = example("michaelis-menten")
    flow = flow_of(model)
    assert eliminated_species_agree(flow) == [True]
    values = dict(flow.quasi_equilibrium) | {model["E"]: 2 * flow.quasi_equilibrium["E"]}
    assert eliminated_species_agree(replace(flow, quasi_equilibrium=Table(values))) == [False]


@pytest.mark.parametrize("name", ["michaelis-menten", "hill", "beddington-deangelis", "dual-phosphorylation"])
def test_doubled_constants_of_a_named_law_withhold_the_result(monkeypatch, name):
    monkeypatch.setattr(rate_laws, "short_constant", lambda value: 2 * value)
    with pytest.raises(CheckFailed, match="named law"):
        derive.reduce(example(name))


def test_a_named_rate_that_is_not_in_the_equations_withholds_the_result(monkeypatch):
    split = rate_laws._by_numerator
    monkeypatch.setattr(rate_laws, "_by_numerator", lambda *given: [2 * part for part in split(*given)])
    with pytest.raises(CheckFailed, match="named law"):
        derive.reduce(example("michaelis-menten"))
