"""Equilibria of a paper's size: closed forms, chains of formulas down to one equation, and parts."""

import json
import random

import pytest
import sympy as sp
from scipy.optimize import brentq

import derive
from derive._errors import TooLarge
from tests.support import assert_same

SEIRS = """
N = S + E + I + R
S' = Lambda - beta*S*I/N - mu*S + w*R
E' = beta*S*I/N - (mu + kappa)*E
I' = kappa*E - (mu + gamma + alpha)*I
R' = gamma*I - (mu + w)*R
"""
MITOTIC_OSCILLATOR = """
C' = vi - kd*C - vd*X*C/(Kd + C)
M' = VM1*C/(Kc + C)*(1 - M)/(K1 + 1 - M) - V2*M/(K2 + M)
X' = VM3*M*(1 - X)/(K3 + 1 - X) - V4*X/(K4 + X)
"""
DUAL_PHOSPHORYLATION = """
M + E <-> C1 @ 0.02, 1; C1 -> Mp + E @ 0.01
Mp + E <-> C2 @ 0.032, 1; C2 -> Mpp + E @ 15
Mpp + F <-> C3 @ 0.045, 1; C3 -> C4 @ 0.092; C4 <-> Mp + F @ 1, 0.01
Mp + F <-> C5 @ 0.01, 1; C5 -> C6 @ 0.5; C6 <-> M + F @ 0.086, 0.0011
M(0) = 500; E(0) = 50; F(0) = 100
"""


def of(text, **options):
    return derive.equilibria(derive.parse(text), **options)


def by_name(formula, values):
    return float(formula.xreplace({symbol: values[symbol.name] for symbol in formula.free_symbols}))


def along_chain(state, values):
    """The values with each link of the chain worked out in turn."""
    values = dict(values)
    for name, link in state.chain.items():
        values[name.name] = by_name(link, values)
    return values


def test_seirs_with_standard_incidence_has_a_closed_form():
    _, endemic = of(SEIRS).equilibria
    r0 = "(beta*kappa/((mu + kappa)*(mu + gamma + alpha)))"
    weights = "(1 + (mu + gamma + alpha)/kappa + gamma/(mu + w))"
    infectious = f"(Lambda*({r0} - 1)/(mu*{r0}*{weights} + alpha*({r0} - 1)))"
    assert_same(endemic.point["I"], infectious)
    assert_same(endemic.point["S"], f"(Lambda - alpha*{infectious})/(mu*{r0})")
    assert_same(endemic.feasible, f"{r0} > 1")
    assert not endemic.equations


def test_the_binding_polynomial_of_monod_wyman_and_changeux_keeps_its_powers():
    lines = ["R0 <-> T0 @ k*L, k", "constant S", "total 1 = R1 + R2 + R3 + R4 + T0 + T1 + T2 + T3 + T4 + R0"]
    for form in "RT":
        lines += [f"{form}{i} + S <-> {form}{i + 1} @ {4 - i}*k, {i + 1}*k*K{form}" for i in range(4)]
    (state,) = of("\n".join(lines)).equilibria
    assert_same(state.point["R0"], "1/((1 + S/KR)^4 + L*(1 + S/KT)^4)")
    assert sp.count_ops(state.point["R0"]) < 20


def test_goldbeters_oscillator_comes_down_to_one_equation():
    result = of(MITOTIC_OSCILLATOR)
    (state,) = result.equilibria
    ((unknown,), (equation,)) = state.unknowns, state.equations
    assert result.symbolic and result.complete
    # The values of Goldbeter (1991), and the point that a root of the published equation gives.
    values = {
        "vi": 0.025,
        "kd": 0.01,
        "vd": 0.25,
        "Kd": 0.02,
        "VM1": 3,
        "Kc": 0.5,
        "V2": 1.5,
        "VM3": 1,
        "V4": 0.5,
    }
    values |= dict.fromkeys(["K1", "K2", "K3", "K4"], 0.005)
    root = brentq(lambda c: by_name(equation.lhs, values | {unknown.name: c}), 0.1, 1.0)
    point = along_chain(state, values | {unknown.name: root})
    for x, rhs in derive.parse(MITOTIC_OSCILLATOR).equations.items():
        assert by_name(rhs, point) == pytest.approx(0, abs=1e-9)
        assert by_name(state.point[x], values | {unknown.name: root}) == pytest.approx(point[x.name])


def test_dual_phosphorylation_is_solved_in_the_ratio_of_its_free_enzymes():
    result = of(DUAL_PHOSPHORYLATION)
    (state,) = result.equilibria
    ((ratio,), (equation,)) = state.unknowns, state.equations
    assert ratio not in derive.parse(DUAL_PHOSPHORYLATION).species
    totals = {"M_tot": 500, "E_tot": 50, "F_tot": 100}
    # Markevich, Hoek and Kholodenko (2004) find three states at these totals.
    assert [e.point["Mpp"] for e in sorted(result.numerical, key=lambda e: e.point["Mpp"])] == pytest.approx(
        [37.101283, 234.973599, 367.569969]
    )
    assert result.numerical_complete
    for numbers in result.numerical:
        values = totals | {ratio.name: numbers.point["F"] / numbers.point["E"]}
        if by_name(state.point["Mpp"], values) != pytest.approx(numbers.point["Mpp"]):
            values[ratio.name] = 1 / values[ratio.name]
        assert along_chain(state, values)["Mpp"] == pytest.approx(numbers.point["Mpp"])
        assert by_name(equation.lhs, values) == pytest.approx(0, abs=1e-5)


def test_a_long_cascade_is_solved_in_order_and_not_multiplied_out():
    stages = 16
    lines = ["x0' = s - d*x0"]
    lines += [f"x{i}' = a{i}*x{i - 1}^2/(K{i} + x{i - 1}^2) - d{i}*x{i}" for i in range(1, stages)]
    result = of("\n".join(lines))
    (state,) = result.equilibria
    assert not state.equations and state.stable == sp.true and result.complete
    draw = random.Random(0)
    values = {p.name: draw.uniform(0.8, 1.6) for p in derive.parse("\n".join(lines)).parameters}
    level = values["s"] / values["d"]
    for i in range(1, stages):
        level = values[f"a{i}"] * level**2 / (values[f"K{i}"] + level**2) / values[f"d{i}"]
    assert along_chain(state, values)[f"x{stages - 1}"] == pytest.approx(level)
    assert len(derive.render(result, "json")) < 60_000


def test_of_too_many_sets_of_species_the_emptiest_and_the_fullest_are_given():
    result = of("; ".join(f"x{i}' = x{i}*(1 - x{i})" for i in range(8)))
    assert not result.complete and not result.boundaries_complete
    assert set(result.equilibria[0].point.values()) == {0}
    assert set(result.equilibria[-1].point.values()) == {1}
    assert "not proved complete" in " ".join(derive.render(result, brief=True).split())


def test_a_model_with_no_formulas_and_no_values_is_told_which_to_set():
    def rate(i):
        return " + ".join(f"w{i}_{j}*tanh(x{j})" for j in range(16))

    text = "\n".join(f"x{i}' = b + {rate(i)} - x{i}" for i in range(16))
    with pytest.raises(TooLarge, match=r"set b, w0_0"):
        of(text)


@pytest.mark.parametrize("form", ["json", "latex", "html", "markdown", "text", "numpy"])
def test_a_chain_is_written_in_every_format(form):
    written = derive.render(of(MITOTIC_OSCILLATOR), form)
    assert "Dummy" not in written and "_g" not in written.replace("_get", "")
    if form == "json":
        (state,) = json.loads(written)["result"]["equilibria"]
        assert {*state["chain"], *state["unknowns"]} >= {"C", "M", "X"}


def test_a_root_of_a_chain_that_lies_on_another_face_is_not_its_own():
    # At A = 0 the chain's equation holds too, but that point is the second equilibrium.
    result = of("""
    A' = A*(k2*B - k1 - k7 - k8*A - k4*B^2/(k5 + B^2))
    B' = k6 - k0*B - k2*A*B + k4*A*B^2/(k5 + B^2)
    C' = k7*A + k13*C - k3*C^2
    """)
    assert [state.point["A"] == 0 for state in result.equilibria] == [True, True, False]
    assert all(check.status != "failed" for check in result.checks)


def test_an_absent_species_is_zero_though_a_total_eliminates_it():
    result = of("""
    X -> Y @ rate = a*X/(K1 + X); Y -> Z @ rate = b*Y/(K2 + Y); Z -> X @ rate = c*Z/(K3 + Z)
    Y -> X @ rate = d*Y/(K4 + Y); Z -> Y @ rate = e*Z/(K5 + Z); W -> X @ k
    total N = X + Y + Z + W
    """)
    (state,) = result.equilibria
    assert state.chain and state.point["W"] == 0
