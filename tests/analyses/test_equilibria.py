import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings

import derive
from derive._errors import NotApplicable
from derive._syntax.size import size
from derive._theory.equilibria import numerical_equilibria
from derive._theory.operating_point import operating_point
from derive._theory.working import independent_system
from tests.networks import networks
from tests.support import assert_same, example

CONTEST = "X -> 2 X @ b; X -> 0 @ d; 2 X -> X @ c"
COMPETITION = "x' = r*x*(1 - (x + a*y)/K); y' = s*y*(1 - (y + b*x)/L)"


def of(text):
    return derive.equilibria(derive.parse(text))


def boundary(result, kind):
    (found,) = (item for item in result.boundaries if item.kind == kind)
    return found


def assert_boundary(found, gap):
    """The two sides differ by a constant multiple of the gap."""
    assert_same((found.condition.lhs - found.condition.rhs) ** 2, f"({gap})^2")


def test_logistic():
    empty, full = derive.equilibria(example("logistic")).equilibria
    assert (empty.point["x"], empty.stable, full.stable) == (0, sp.false, sp.true)
    assert_same(full.point["x"], "K")
    assert_same(full.eigenvalues[0], "-r")


def test_contests_exchange_stability():
    result = of(CONTEST)
    empty, full = result.equilibria
    assert_same(empty.stable, "b < d")
    assert_same(full.point["X"], "2*(b - d)/c")
    assert_same(full.feasible, "b > d")
    assert boundary(result, "transcritical").equilibria == (1, 2)
    assert result.numerical is None


def test_brusselator():
    result = derive.equilibria(example("brusselator"))
    assert_same(result.equilibria[0].stable, "b < 1 + a^2")
    assert_same(boundary(result, "Hopf").frequency, "a")
    assert result.numerical[0].eigenvalues[0] == pytest.approx(complex(0.5, math.sqrt(3) / 2))


def test_paradox_of_enrichment():
    result = derive.equilibria(example("rosenzweig-macarthur"))
    prey = "m/(a*(c - m*T))"
    _, alone, both = result.equilibria
    assert_same(alone.stable, f"K < {prey}", "c > m*T")
    assert_same(both.feasible, f"(c > m*T) & (K > {prey})")
    assert_same(both.stable, f"K < 1/(a*T) + 2*{prey}", f"(c > m*T) & (K > {prey})")


def test_seir_is_written_in_terms_of_r0():
    result = derive.equilibria(example("seir"))
    r0 = "(beta*epsilon/((d + epsilon)*(d + gamma)))"
    free, endemic = result.equilibria
    assert_same(result.thresholds["R_0"], r0)
    assert_same(endemic.point["I"], f"d*({r0} - 1)/beta")
    assert_same(free.stable, f"{r0} < 1")
    assert endemic.stable is sp.true
    lines = [
        line for step in json.loads(derive.render(result, "json"))["steps"] for line in step["equations"]
    ]
    assert any(line.endswith("= 1/R_0") for line in lines)


def test_competition():
    *_, both = of(COMPETITION).equilibria
    assert_same(both.point["x"], "(K - a*L)/(1 - a*b)")
    assert_same(both.feasible & both.stable, "(K > a*L) & (L > b*K)")


def test_lorenz():
    result = of("x' = s*(y - x); y' = r*x - y - x*z; z' = x*y - b*z; real x, y, z")
    assert boundary(result, "pitchfork").equilibria == (1, 2, 3)
    assert_boundary(boundary(result, "Hopf"), "r*(s - b - 1) - s*(s + b + 3)")
    assert_same(boundary(result, "Hopf").frequency, "sqrt(b*(s + r))")


def test_harvesting_folds():
    result = of("x' = r*x*(1 - x/K) - H")
    assert [item.stable for item in result.equilibria] == [sp.false, sp.true]
    assert_same(result.equilibria[1].point["x"], "K/2*(1 + sqrt(1 - 4*H/(r*K)))", "4*H < r*K")
    assert_boundary(boundary(result, "saddle-node"), "r*K - 4*H")


def test_binding_has_one_root_within_its_class():
    (only,) = of("A + B <-> C @ 1, K; total a = C + A; total b = C + B").equilibria
    assert_same(only.point["C"], "(a + b + K - sqrt((a + b + K)^2 - 4*a*b))/2")
    assert (only.feasible, only.stable) == (sp.true, sp.true)


def test_a_cubic_stays_an_equation_with_numerical_roots():
    result = derive.equilibria(example("schloegl"))
    (roots,) = result.equilibria
    assert_same(roots.equations[0].lhs, "k2*X^3 - k1*X^2 + k4*X - k3")
    assert [(item.point["X"], item.stable) for item in result.numerical] == [(1, True), (2, False), (3, True)]
    discriminant = "18*k1*k2*k3*k4 - 4*k1^3*k3 + k1^2*k4^2 - 4*k2*k4^3 - 27*k2^2*k3^2"
    assert_boundary(boundary(result, "saddle-node"), discriminant)


def test_leaky_vaccination_has_one_endemic_state():
    free, endemic = of(
        "S' = L - b*S*I - (p + d)*S; V' = p*S - c*V*I - d*V; I' = (b*S + c*V - g - d)*I; R' = g*I - d*R"
    ).equilibria
    r0 = "L*(b*d + c*p)/(d*(p + d)*(g + d))"
    assert_same(free.stable, f"{r0} < 1")
    assert_same(endemic.feasible, f"{r0} > 1")


def test_goodwin_needs_a_hill_exponent_above_eight():
    result = of("x' = a/(1 + z^n) - b*x; y' = x - b*y; z' = y - b*z")
    assert result.complete
    assert_boundary(boundary(result, "Hopf"), "n*z^n - 8*(1 + z^n)")
    assert_same(boundary(result, "Hopf").frequency, "sqrt(3)*b")


def test_roots_that_cannot_be_counted_are_marked():
    result = of("x' = v*x^n/(1 + x^n) - x; v = 2; n = 2.5")
    assert not result.complete
    assert [item.stable for item in result.numerical] == [True, False, True]
    assert result.numerical[1].point["x"] == pytest.approx(1)
    assert_same(result.equilibria[0].stable, "n > 1")


def test_gompertz_map():
    empty, full = of("N[t+1] = a*N[t]^b").equilibria
    assert_same(full.point["N"], "a^(1/(1 - b))", "b < 1/2")
    assert_same(full.stable, "b < 1")
    assert_same(empty.stable, "b > 1")


def test_a_value_of_zero_brings_back_the_empty_state():
    result = of(CONTEST + "; 0 -> X @ m; m = 0; b = 2; c = 1; d = 1")
    assert [item.feasible for item in result.equilibria] == [sp.true]
    assert [item.point["X"] for item in result.numerical] == [0, 2]


@pytest.mark.parametrize(
    ("rate", "point", "feasible"),
    [
        ("x*(a - g*log(x))", "exp(a/g)", "True"),
        ("r*x*(1 - (x/K)^theta) - h*x", "K*(1 - h/r)^(1/theta)", "h < r"),
        ("a*x^(2/3) - b*x", "(a/b)^3", "True"),
    ],
)
def test_growth_laws_that_are_no_polynomials(rate, point, feasible):
    empty, full = of(f"x' = {rate}").equilibria
    assert_same(full.point["x"], point, feasible)
    assert_same(full.feasible, feasible)
    assert_same(~empty.stable, feasible)
    assert full.stable is sp.true


def test_pieces():
    low, high = of("x' = piecewise(a, x < h, b) - x").equilibria
    assert_same(low.feasible, "a < h")
    assert_same(high.feasible, "b >= h")
    assert of("x' = -abs(x); real x").equilibria[0].stable is sp.false


def test_a_closed_epidemic_rests_on_a_continuum():
    (line,) = of("S + I -> 2 I @ beta; I -> R @ gamma").equilibria
    assert (line.continuum, line.neutral, line.stable, line.point["I"]) == (True, True, sp.false, 0)
    assert_same(line.attracting, "beta*S < gamma")


@pytest.mark.parametrize(
    ("text", "stable"),
    [
        ("2 A -> 0 @ k; B -> 0 @ g", sp.true),
        ("x' = -x^2; real x", sp.false),
        ("x' = -x^3; real x", sp.true),
        ("x[t+1] = x[t]/(1 + x[t])", sp.true),
        ("x' = x*(a - y); y' = y*(x - b)", sp.false),
        ("x' = y - x^3; y' = -x; real x, y", None),
    ],
)
def test_neutral_linearisations(text, stable):
    last = of(text).equilibria[-1]
    assert last.neutral
    assert last.stable is stable


def test_hutchinson():
    result = derive.equilibria(example("hutchinson"))
    full = result.equilibria[1]
    assert_same(full.stable, "r*tau < pi/2")
    assert_same(full.critical_delay, "pi/(2*r)")
    assert_same(full.period, "2*pi/r")
    assert_same(full.characteristic, f"{result.eigenvalue} + r*exp(-{result.eigenvalue}*tau)")
    assert result.numerical[1].eigenvalues[0] == pytest.approx(complex(sp.LambertW(-1.4) / 1.4))


def test_mackey_glass_cycles_beyond_a_delay_of_4_7():
    model = derive.parse("x' = b*x(t - tau)/(1 + x(t - tau)^n) - g*x")
    values = {model["b"]: 0.2, model["g"]: 0.1, model["n"]: 10}
    assert float(derive.equilibria(model).equilibria[1].critical_delay.subs(values)) == pytest.approx(
        4.708, 1e-3
    )


def test_a_loop_of_gain_one_is_stable_at_any_delay():
    (only,) = of("x' = a - x - y(t - tau); y' = x - y; a = 1; tau = 1").equilibria
    assert only.stable is sp.true
    assert_same(only.characteristic, "(lambda + 1)^2 + exp(-lambda*tau)")


def test_ricker():
    result = derive.equilibria(example("ricker"))
    assert_same(result.equilibria[1].stable, "r < 2")
    assert_boundary(boundary(result, "flip"), "r - 2")


def test_nicholson_bailey_is_never_stable():
    _, both = derive.equilibria(example("nicholson-bailey")).equilibria
    assert_same(both.point["H"], "R*log(R)/((R - 1)*a*c)")
    assert_same(both.feasible, "R > 1")
    assert both.stable is sp.false


def test_a_lag_gives_a_cycle_of_six_generations():
    result = of("x[t+1] = r*x[t]*(1 - x[t-1])")
    assert_same(result.equilibria[1].stable, "r < 2")
    assert boundary(result, "Neimark-Sacker").frequency == sp.pi / 3


def test_special_values_are_solved_anew():
    (only,) = numerical_equilibria(
        independent_system(derive.parse(CONTEST + "; b = 1; d = 1; c = 2"))
    ).equilibria
    assert (only.point["X"], only.stable) == (0, None)


def test_refusals():
    assert of("0 -> X @ a").equilibria == ()
    with pytest.raises(NotApplicable, match="time"):
        of("x' = sin(t) - x")


def test_operating_point_with_unspecified_functions():
    system = independent_system(derive.parse("function r, K; x' = r(theta)*x*(1 - x/K(theta))"))
    chosen = operating_point(system)
    assert (str(chosen.point["x"]), str(chosen.jacobian[0]), str(chosen.stable)) == (
        "K(theta)",
        "-r(theta)",
        "r(theta) > 0",
    )


@pytest.fixture(scope="module")
def competitors():
    return independent_system(derive.parse(COMPETITION + "; r = 1; s = 1; K = 3; L = 3; a = 0.5; b = 0.5"))


@pytest.mark.parametrize(
    ("at", "number"),
    [(None, 4), (3, 3), ("1", 1), ("y=0", 2), ("x=K", 2), ("x=0, y>0", 3), ("x=2", 4), ({"x": 0, "y": 0}, 1)],
)
def test_choosing_an_equilibrium(competitors, at, number):
    assert operating_point(competitors, at).number == number


@pytest.mark.parametrize("at", [0, 5, "z=0", "x=7", "x<1", "", "x=nan", 1.5, {}, {"x": None}])
def test_a_bad_choice_is_refused(competitors, at):
    with pytest.raises(derive.DeriveError):
        operating_point(competitors, at)


def test_an_ambiguous_default_lists_the_equilibria():
    with pytest.raises(NotApplicable, match=r"\(3\) x = K.*--at"):
        operating_point(independent_system(derive.parse("x' = x*(x - A)*(K - x)")))


def test_an_operating_point_with_no_closed_form():
    chosen = operating_point(independent_system(example("schloegl")), "X=3")
    assert chosen.point["X"] == chosen.unknowns[0]
    assert chosen.numbers["X"] == pytest.approx(3)


def in_numbers(result, values):
    """The feasible closed-form equilibria, each with its verdict, at values given by name."""

    def at(formula):
        return formula.subs({symbol: values[symbol.name] for symbol in formula.free_symbols})

    return [
        ({x.name: float(at(value)) for x, value in item.point.items()}, item.stable and at(item.stable))
        for item in result.equilibria
        if not (item.continuum or item.equations) and at(item.feasible)
    ]


def rates(rename=lambda name: name):
    draw = random.Random(3)
    return {rename(f"k{number}"): draw.uniform(0.3, 3) for number in range(8)}


def opened(network):
    """With a supply of A and the decay of B, so that most have an equilibrium and no total."""
    return replace(network, reactions=(*network.reactions, ((), ("A",)), (("B",), ())))


@settings(max_examples=20, derandomize=True, deadline=None)
@given(networks("AB", most=4).map(opened))
def test_verdicts_agree_with_numerical_eigenvalues(network):
    model, values = derive.parse(network.text()), rates()
    odes = derive.odes(model).odes
    flow = sp.Matrix(list(odes.values()))
    for point, stable in in_numbers(derive.equilibria(model), values):
        there = {model[name]: value for name, value in (values | point).items() if name in model}
        assert flow.subs(there).norm() < 1e-8
        leading = np.linalg.eigvals(np.array(flow.jacobian(list(odes)).subs(there), dtype=float)).real.max()
        assert abs(leading) < 1e-9 or bool(stable) == (leading < 0)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(networks("AB", most=3).map(opened))
def test_renaming_and_reordering_change_nothing(network):
    def rename(name):
        return {"A": "lambda", "B": "J"}.get(name, f"a_{9 - int(name[1:] or 0)}")

    first = in_numbers(of(network.text()), rates())
    second = in_numbers(of(network.text(rename, reverse=True)), rates(rename))
    assert sorted((round(p["A"], 8), round(p["B"], 8), str(stable)) for p, stable in first) == sorted(
        (round(p["lambda"], 8), round(p["J"], 8), str(stable)) for p, stable in second
    )


def test_schnakenberg_keeps_its_cube():
    (state,) = of("x' = a - x + x^2*y; y' = b - x^2*y").equilibria
    assert_same(state.stable, "b - a < (a + b)^3")
    assert size(state.stable) == 5


def test_a_discriminant_stays_as_it_is_written():
    lower = of("x' = b*x^2/(A + x) - d*x - c*x^2").equilibria[1]
    assert_same(lower.feasible, "(b > d + c*A) & ((b - d - c*A)^2 > 4*c*d*A)")
    assert size(lower.feasible) <= 13


def test_which_root_crosses_zero_depends_on_the_parameters():
    """At a = h r the roots are 0 and K - h."""
    result = of("x' = r*x*(1 - x/K) - a*x/(h + x)")
    found = boundary(result, "transcritical")
    assert (found.equilibria, found.where) == ((1, 2, 3), sp.true)
    where = {case.equilibria: case.where for case in found._cases}
    assert_same(where[1, 2], "K > h")
    assert_same(where[1, 3], "K < h")


def test_a_root_leaves_the_denominator():
    for state in of("u' = a/(1 + v^2) - u; v' = a/(1 + u^2) - v").equilibria[:2]:
        assert all(sp.denom(value).is_number for value in state.point.values())


@pytest.mark.parametrize(
    "text",
    [
        "v' = v - v^3/3 - w; w' = e*(v - a); real v, w, a",
        "x' = r*x*(1 - x/K) - a*x*y; y' = b*x*y - m*y - c*y*z; z' = e*y*z - n*z",
        "N' = p*N(t - tau)*exp(-a*N(t - tau)) - d*N",
    ],
)
def test_harmless_coincidences_are_not_ruled_out(text):
    assert "general position" not in derive.render(of(text), "json")


def test_a_power_of_an_exponential():
    _, full = of("N[t+1] = N[t]^b*exp(a); assume b < 1").equilibria
    assert (full.stable, *map(str, full.eigenvalues)) == (sp.true, "b")


def test_mutual_interference_keeps_the_equilibria_without_predators():
    result = of("x' = r*x*(1 - x/K) - a*x*y^(1 - m); y' = e*a*x*y^(1 - m) - d*y; assume m < 1")
    assert [str(state.point["x"]) for state in result.equilibria if state.point["y"] == 0] == ["0", "K"]


def test_zero_is_an_equilibrium_only_for_some_exponents():
    empty, full = of("N[t+1] = R*N[t]^(1 - b)").equilibria
    assert_same(empty.feasible, "b < 1")
    assert empty.stable is sp.false
    assert_same(full.stable, "b < 2")


def test_the_summary_tells_neutral_cases_from_repelling_ones():
    centre = derive.equilibria(derive.parse("x' = r*x - a*x*y; y' = b*x*y - m*y"))
    assert "not asymptotically" in derive.render(centre, brief=True)
    line = derive.equilibria(derive.parse("S + I -> 2 I @ b; I -> R @ g"))
    assert "a continuum; attracts if" in derive.render(line, brief=True)


def test_the_summary_gives_a_formula_that_two_equilibria_share_for_each():
    wolbachia = of(
        "U' = b*U*(U + (1 - s)*W)/(U + W) + (1 - v)*b*W - d*(U + W)*U; W' = v*b*W - d*(U + W)*W - D*W"
    )
    summary = derive.render(wolbachia, brief=True)
    assert summary.count("U* = ") == summary.count("W* = ") == 2


def test_any_voltage_is_feasible_for_a_sigmoid_gate():
    neuron = of("V' = J - V - g*w*(V - E); w' = (1 + tanh(V - h))/2 - w; real V, E")
    assert [state.feasible for state in neuron.equilibria] == [sp.true]


def test_the_list_for_at_gives_the_roots_of_an_open_equation():
    model = derive.parse("x' = x*(a - b*x + c*x^2 - x^3); a = 6; b = 11; c = 6")
    with pytest.raises(derive.DeriveError, match="x=1, x=2 or x=3"):
        derive.regulation(model, at=7)
