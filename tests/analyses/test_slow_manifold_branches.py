"""Which branch a reduction follows, where it holds, and that its results are of one order."""

from dataclasses import replace

import pytest
import sympy as sp

import derive
from derive._errors import NotApplicable
from derive._model import Table
from derive._sections.reduction.checks import check_reduction, conditions_hold, eliminated_species_agree
from derive._sections.reduction.layer_checks import check_initial_layer, reaches_branch
from derive._theory.slow_fast.initial_layer import InitialLayer
from derive._theory.slow_fast.reduction import reduce_model
from tests.support import assert_same

BISTABLE = "x' = -x*y; y' = k*y*(y - 1)*(2 - y); fast k; "
RIVALS = "u' = k*u*(1 - u - a*v); v' = k*v*(1 - v - a*u); x' = u - x; fast k; "
TITRATION = "A + B -> C @ k; A -> 0 @ d; B -> 0 @ e; fast k; "
PREY = "x' = x*(1 - x - y); y' = e*y*(2*x - 1); small e; e = 0.01; "
SWITCH = """W + E1 <-> C1 @ a1, d1; C1 -> Wp + E1 @ k1; Wp + E2 <-> C2 @ a2, d2; C2 -> W + E2 @ k2
total E1T = C1 + E1; total E2T = C2 + E2; total WT = Wp + C1 + C2 + W; small E1T, E2T
"""


def reduced(text):
    result = derive.reduce(derive.parse(text))
    assert {check.status for check in result.checks} == {"passed"}
    return result


def stage_of(text):
    (stage,) = reduce_model(derive.parse(text))[1].stages
    return stage


@pytest.mark.parametrize(
    ("rate", "value", "region"),
    [
        ("x - a - sqrt(y)", "(x - a)^2", "x > a"),
        ("a - x - c*sqrt(y)", "(a - x)^2/c^2", "x < a"),
        ("x - a - y^(1/3)", "(x - a)^3", "x > a"),
        ("x - a - y^(1/4)", "(x - a)^4", "x > a"),
        ("x - a*sqrt(y)/(1 + sqrt(y))", "(x/(a - x))^2", "x < a"),
        ("y*(x - a - sqrt(y))", "(x - a)^2", "x > a"),
        ("x - sqrt(y)", "x^2", "True"),
    ],
)
def test_a_root_that_is_squared_away_leaves_its_sign(rate, value, region):
    result = reduced(f"x' = b - y; y' = k*({rate}); fast k")
    assert_same(result.quasi_equilibrium["y"], value)
    assert_same(result.feasible, region)


@pytest.mark.parametrize(
    ("rate", "x"),
    [
        ("x - a - sqrt(y)", "a + sqrt(b)"),
        ("x - a - sqrt(y + c)", "a + sqrt(b + c)"),
        ("x - a*sqrt(y)/(1 + sqrt(y))", "a*sqrt(b)/(1 + sqrt(b))"),
    ],
)
def test_no_equilibrium_lies_on_the_side_that_squaring_brought_in(rate, x):
    result = derive.equilibria(derive.parse(f"x' = b - y; y' = k*({rate}); fast k; a = 9; b = 4; c = 5"))
    (found,) = result.equilibria
    assert_same(found.point["x"], x)
    assert len(result.numerical) == 1


def test_the_equilibria_of_one_branch_among_several_are_not_complete():
    result = derive.equilibria(derive.parse("x' = 1 - x - x*y; y' = k*y*(y - 1)*(2 - y); fast k"))
    assert not (result.complete or result.numerical_complete or result.boundaries_complete)


def test_a_root_that_would_be_negative_gives_no_manifold():
    with pytest.raises(NotApplicable, match="no quasi-equilibrium"):
        reduced("x' = b - y; y' = -k*(x + a + sqrt(y)); fast k")


def test_the_check_fails_on_a_manifold_that_does_not_solve_the_fast_equations():
    manifold = stage_of("x' = b - y; y' = k*(x - a - sqrt(y)); fast k").flow.manifold
    assert conditions_hold(replace(manifold, graph=replace(manifold.graph, solves_if=sp.true))) is False


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (BISTABLE + "x(0) = 1; y(0) = 0.5", {"y": 0}),
        (BISTABLE + "x(0) = 1; y(0) = 1.5", {"y": 2}),
        (BISTABLE + "x(0) = 1; y(0) = 1", {"y": 1}),
        (BISTABLE + "y(0) = c; c = 0.3", {"y": 0}),
        ("x' = 1 - x*y; y' = k*y*(1 - y); fast k; x(0) = 1; y(0) = 0", {"y": 0}),
        ("x' = 1 - x*y; y' = y*(1 - y); fast y; x(0) = 1; y(0) = 0", {"y": 0}),
        ("x' = 1 - x*y; y' = k*y*(1 - y) + m; fast k; x(0) = 1", {"y": 1}),
        ("x' = y - x; y' = k*y*(1 - y) + z; z' = -z; fast k; x(0) = 1; y(0) = 0; z(0) = 0", {"y": 0}),
        ("x' = y - x; y' = k*(a*y^2/(1 + y^2) - y); fast k; y(0) = 0.1; a = 3", {"y": 0}),
        ("real x, y; x' = y - x; y' = k*(y - y^3); fast k; y(0) = -0.1", {"y": -1}),
        (RIVALS + "a = 2; u(0) = 0.1; v(0) = 0.2", {"u": 0, "v": 1}),
        (RIVALS + "a = 2; u(0) = 0.3; v(0) = 0.2", {"u": 1, "v": 0}),
        (RIVALS + "a = 0.5; u(0) = 0.3; v(0) = 0", {"u": 1, "v": 0}),
        (TITRATION + "A(0) = 1; B(0) = 3", {"A": 0}),
        (TITRATION + "A(0) = 3; B(0) = 1", {"B": 0}),
    ],
)
def test_the_branch_is_the_one_that_the_start_reaches(text, values):
    result = reduced(text)
    assert {y: result.quasi_equilibrium[y] for y in values} == values


def test_a_solution_follows_that_branch():
    assert dict(derive.solve(derive.parse(BISTABLE + "x(0) = 1; y(0) = 0.5")).solution.items()) == {
        sp.Symbol("x", nonnegative=True): 1,
        sp.Symbol("y", nonnegative=True): 0,
    }
    solution = derive.solve(derive.parse(TITRATION + "A(0) = 1; B(0) = 3")).solution
    assert_same(solution["B"], "2*exp(-e*t)")


@pytest.mark.parametrize(
    ("text", "condition"),
    [
        (BISTABLE + "y(0) = c; x(0) = 1", "c > 1"),
        (BISTABLE, "y_0 > 1"),
        (TITRATION + "A(0) = a; B(0) = b", "a > b"),
    ],
)
def test_the_basin_of_an_open_start_is_a_condition(text, condition):
    assert_same(derive.solve(derive.parse(text)).condition, condition)


def test_a_branch_that_is_followed_without_attracting_says_so():
    result = reduced("x' = 1 - x*y; y' = k*y*(1 - y); fast k; x(0) = 1; y(0) = 0")
    assert result.attracting is sp.false and result.other_branches[0].quasi_equilibrium["y"] == 1
    assert "leaves out any equilibria" in " ".join(str(result).split())


@pytest.mark.parametrize(
    "text",
    [
        "x' = -x*y; y' = k*(y - 1)*(y - 2); fast k; y(0) = 3",
        "x' = -x*y; y' = k*(1 - y)/(y - 3)^2; fast k; y(0) = 4",
        RIVALS + "a = 2; u(0) = 0.2; v(0) = 0.2",
    ],
)
def test_a_start_that_reaches_no_branch_has_no_solution(text):
    with pytest.warns(UserWarning, match="does not reach"):
        assert not reduced(text).model.initial
    with pytest.raises(NotApplicable, match="does not settle"):
        derive.solve(derive.parse(text))


def test_default_values_at_which_the_branch_repels_are_pointed_out():
    result = reduced("x' = -x*y; y' = k*(x + (a - 1)*y); fast k; a = 2")
    assert "default values do not meet" in " ".join(str(result).split())


def test_a_quasi_steady_complex_does_not_shut_out_a_start_with_all_the_substrate_free():
    text = "S + E <-> C @ k1, km1; C -> E + P @ k2; total e0 = C + E; total s0 = S + C + P; fast C; S(0) = s0"
    assert derive.solve(derive.parse(text), of=["S"]).condition is sp.true


def test_a_branch_that_the_flow_leaves_is_followed_only_from_the_start():
    model = derive.parse(PREY + "x(0) = 1; y(0) = 5")
    assert_same(derive.solve(model).solution["y"], "5*exp(-e*t)")
    assert dict(derive.equilibria(model).numerical[-1].point) == {model["x"]: 0.5, model["y"]: 0.5}


def test_the_check_fails_on_a_wrong_branch_a_wrong_basin_and_a_wrong_landing():
    stage = stage_of(BISTABLE + "x(0) = 1; y(0) = 0.5")
    wrong_branch = InitialLayer(stage.flows[1].manifold, stage.layer.start)
    wrong_basin = replace(stage_of(BISTABLE).layer)
    vars(wrong_branch)["condition"] = sp.true
    vars(wrong_basin)["condition"] = sp.Symbol("y", nonnegative=True) < 1
    wrong_landing = replace(stage_of(TITRATION + "A(0) = 3; B(0) = 1").layer)
    vars(wrong_landing)["end"] = {x: wrong_landing.start[x] for x in wrong_landing.manifold.slow}
    assert [reaches_branch(layer) for layer in (wrong_branch, wrong_basin, wrong_landing)] == [False] * 3


def test_the_check_fails_on_a_variable_that_does_not_keep_its_start():
    stage = stage_of("x' = 1 - x*y; y' = k*y*(1 - y) + m; fast k; x(0) = 1")
    spoilt = replace(stage, pinned={stage.slow_fast.model["y"]: sp.S.Zero})
    assert check_initial_layer(spoilt)[0].status == "failed"


def test_the_check_fails_on_a_wrong_change_of_variables():
    model = derive.parse("A <-> B @ m, n; B -> 0 @ d; N = A + B; fast m, n; keep N")
    _, reduction = reduce_model(model)
    after = reduction.change.after
    doubled = replace(after, equations=Table((x, 2 * rhs) for x, rhs in after.equations.items()))
    spoilt = replace(reduction, change=replace(reduction.change, after=doubled))
    assert check_reduction(spoilt, sp.Symbol("epsilon"))[0].status == "failed"


def test_the_zero_order_switch_has_one_steady_state():
    # Goldbeter and Koshland 1981: 0.2 W/(0.1 + W) = 0.1 Wp/(0.1 + Wp) with W + Wp = 100.
    values = "a1 = 100; d1 = 9; k1 = 1; a2 = 100; d2 = 9; k2 = 1; WT = 100; E1T = 0.2; E2T = 0.1"
    result = derive.equilibria(derive.parse(SWITCH + values))
    assert [found.point["W"] for found in result.numerical] == [pytest.approx(0.0998, rel=1e-4)]
    assert not result.boundaries


def test_scarce_species_leave_totals_outputs_and_initial_values():
    result = reduced(SWITCH + "all = W + Wp + C1 + C2; bound = C1 + C2; WT = 3; W(0) = 0; C1(0) = 0.1")
    assert_same(result.quasi_equilibrium["W"], "WT - Wp")
    assert_same(result.model["all"], "WT")
    assert_same(result.model["bound"], result.quasi_equilibrium["C1"] + result.quasi_equilibrium["C2"])
    assert_same(result.model.initial["Wp"], "WT")


def test_a_complex_that_fast_steps_make_scarce_leaves_its_totals():
    result = reduced(
        "S + E <-> C @ k1, km1; C -> E + P @ k2; total e0 = C + E; total s0 = S + C + P; fast k2, km1"
    )
    assert_same(result.quasi_equilibrium["E"], "e0")
    assert_same(result.quasi_equilibrium["P"], "s0 - S")


def test_the_check_fails_on_a_total_that_mixes_orders():
    flow = stage_of(SWITCH).flow
    values, W = dict(flow.quasi_equilibrium), flow.manifold.slow_fast.model["W"]
    values[W] -= flow.quasi_equilibrium["C1"]
    assert False in eliminated_species_agree(replace(flow, quasi_equilibrium=Table(values)))


def test_a_total_of_the_reduced_model_has_what_the_initial_layer_leaves():
    text = "A <-> B @ m, n; B <-> C @ c, d; fast m, n; A(0) = 1; B(0) = 2; m = 100; n = 100; c = 1; d = 1"
    (found,) = derive.equilibria(derive.parse(text)).numerical
    assert list(found.point.values()) == pytest.approx([1, 1, 1])


def test_what_only_a_slower_process_changes_is_not_passed_off_as_conserved():
    result = derive.equilibria(derive.parse("x' = e*(1 - x); y' = x - y; z' = e^2*(y - z); small e"))
    assert "slower processes" in " ".join(str(result).split())


def test_a_species_without_an_initial_value_is_absent_only_from_the_solution():
    text = "x' = a - x*y - x; y' = k*y*(1 - y); fast k; x(0) = 1"
    model = derive.parse(text)
    (state,) = derive.equilibria(model).equilibria
    assert dict(state.point) == {model["x"]: model["a"] / 2, model["y"]: 1}
    assert derive.solve(model).solution["y"] == 0
    assert derive.reduce(derive.parse(text + "; y(0) = 0")).quasi_equilibrium["y"] == 0


def test_a_reduced_model_keeps_to_its_region():
    model = derive.reduce(derive.parse("x' = b - y; y' = k*(x - a - sqrt(y)); fast k; a = 3; b = 4")).model
    result = derive.equilibria(model)
    assert [state.point["x"] for state in result.equilibria] == [model["a"] + sp.sqrt(model["b"])]
    assert [state.point["x"] for state in result.numerical] == [pytest.approx(5)]
