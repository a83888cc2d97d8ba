"""No bifurcation is missing in silence, and none is listed that cannot occur."""

import json
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

import derive
from derive._limits import Effort
from derive._sections.equilibria.bifurcation_checks import root_crosses
from derive._theory.equilibria import find_equilibria
from derive._theory.equilibria.witnesses import Witness
from derive._theory.working import independent_system
from tests.support import assert_same

FOX_RABIES = """
N = X + H + Y
X' = r*X - gamma*X*N - beta*X*Y
H' = beta*X*Y - (sigma + b + gamma*N)*H
Y' = sigma*H - (alpha + b + gamma*N)*Y
"""
EDELSTEIN = "combinatorial off; A <-> 2 A @ k1, k2; A + B <-> C @ k3, k4; C <-> B @ k5, k6"
GOODWIN = "x' = a/(1 + z^{}) - b1*x; y' = x - b2*y; z' = y - b3*z"


def found_in(text):
    return find_equilibria(independent_system(derive.parse(text)))


def kinds(found):
    return sorted(bifurcation.kind for bifurcation in found.bifurcations)


def in_words(result, **options):
    return " ".join(derive.render(result, **options).split())


@pytest.fixture(scope="module")
def rabies():
    return found_in(FOX_RABIES)


def test_fox_rabies_cycles_in_a_small_region(rabies):
    assert kinds(rabies) == ["Hopf", "transcritical"]
    assert rabies.bifurcations_are_complete


def test_a_witness_is_an_equilibrium_whose_stability_changes(rabies):
    equations = rabies.dynamics.system.equations
    flow = sp.Matrix(list(equations.values()))
    growth = []
    for side in rabies.bifurcations[-1]._evidence.witness.sides:
        values = {x: sp.Float(value, 50) for x, value in side.items()}
        assert flow.xreplace(values).norm() < 1e-25
        jacobian = np.array(flow.jacobian(list(equations)).xreplace(values), dtype=float)
        growth.append(np.linalg.eigvals(jacobian).real.max())
    assert growth[0] < 0 < growth[1]


def test_the_check_fails_on_a_spoilt_witness(rabies):
    hopf = rabies.bifurcations[-1]
    witness = hopf._evidence.witness
    assert root_crosses(rabies, hopf) is True
    slower = hopf._evidence._replace(witness=replace(witness, frequency=witness.frequency / 2))
    assert root_crosses(rabies, replace(hopf, frequency=None, _evidence=slower)) is False
    assert root_crosses(rabies, replace(hopf, kind="saddle-node")) is False


def test_the_check_of_a_fold_needs_both_sides():
    found = found_in("u' = a/(1 + v^n) - u; v' = b/(1 + u^m) - v")
    (fold,) = found.bifurcations
    assert (fold.kind, root_crosses(found, fold)) == ("saddle-node", True)
    short, _ = fold._evidence.witness.sides
    one_sided = fold._evidence._replace(witness=Witness((short, short)))
    assert root_crosses(found, replace(fold, condition=None, _evidence=one_sided)) is False


@pytest.mark.parametrize(
    ("text", "published"),
    [
        (EDELSTEIN, ["saddle-node"]),
        ("x' = r*x*(1 - x/K) - x^2/(1 + x^2)", ["saddle-node"]),  # spruce budworm
        (GOODWIN.format(9), ["Hopf"]),
        ("x' = -x + a*y + x^2*y; y' = b - a*y - x^2*y", ["Hopf"]),  # Sel'kov
        ("S' = L - b*S*I - m*S + w*R; I' = b*S*I - (m + g)*I; R' = g*I - (m + w)*R", ["transcritical"]),
        ("H[t+1] = R*H[t]*exp(-a*P[t]); P[t+1] = c*H[t]*(1 - exp(-a*P[t]))", ["multiplier 1"]),
        ("x' = r*x*(1 - x/K) - h - a*x*y; y' = c*x*y - d*y", ["Hopf", "saddle-node", "transcritical"]),
        ("x' = r*x*(1 - a*x(t - tau) - b*x(t - sigma))", ["Hopf"]),
    ],
)
def test_the_published_bifurcations_are_all_there_are(text, published):
    found = found_in(text)
    assert (kinds(found), found.bifurcations_are_complete) == (published, True)


def test_goodwin_has_no_cycles_at_an_exponent_of_eight():
    assert kinds(found_in(GOODWIN.format(8))) == []


def test_a_symmetric_switch_has_a_pitchfork_and_no_fold():
    assert kinds(found_in("u' = a/(1 + v^n) - u; v' = a/(1 + u^n) - v")) == ["pitchfork"]


def test_a_fold_on_one_piece_of_a_rate_with_a_corner():
    found = found_in("x' = a*min(x, K) - b*x^2 - h")
    assert (kinds(found), found.bifurcations_are_complete) == (["saddle-node"], False)


def test_a_fold_in_a_rate_of_one_term():
    assert kinds(found_in("x' = r*x*log(K/x) - h")) == ["saddle-node"]


def test_a_state_without_species_can_oscillate_if_they_can_turn_negative():
    found = found_in("x' = (m - 1)*x - y - x*(x^2 + y^2); y' = x + (m - 1)*y - y*(x^2 + y^2)")
    assert [(hopf.kind, hopf.frequency) for hopf in found.bifurcations] == [("Hopf", 1)]


def test_may_and_leonard_have_each_boundary_once():
    found = found_in("x' = x*(1 - x - a*y - b*z); y' = y*(1 - b*x - y - a*z); z' = z*(1 - a*x - b*y - z)")
    assert kinds(found) == ["Hopf", "transcritical", "transcritical"]
    hopf = found.bifurcations[-1].condition
    assert_same((hopf.lhs - hopf.rhs) ** 2, "(a + b - 2)^2")


def test_an_invasion_at_the_root_of_an_equation_names_the_state_that_arises():
    found = found_in("x' = a - b*x - x^5 - x*y; y' = y*(c*x - d)")
    (invasion,) = found.bifurcations
    assert (invasion.kind, invasion.equilibria) == ("transcritical", (1, 2))


def test_a_boundary_without_an_equation_is_written_in_every_format():
    result = derive.equilibria(derive.parse("x' = r*x*(1 - a*x(t - tau) - b*x(t - sigma))"))
    (hopf,) = json.loads(derive.render(result, "json"))["result"]["boundaries"]
    assert (hopf["kind"], hopf["condition"]) == ("Hopf", None)
    for name in ("text", "markdown", "latex", "html"):
        assert "no short equation" in in_words(result, format=name)
    compile(derive.render(result, "numpy"), "result", "exec")


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(Effort, "WITNESSES", 0)
    result = derive.equilibria(derive.parse("x' = a - x + x^2*y; y' = c - x^2*y"))
    assert (result.boundaries, result.boundaries_complete) == ((), False)
    assert "may lack an onset of oscillation at equilibrium 1" in in_words(result)
    assert "may lack an onset of oscillation" in in_words(result, brief=True)


def test_later_switches_of_stability_leave_the_list_open():
    found = found_in("x' = x*(r - a*x(t - tau) - b*y); y' = y*(c*x - d)")
    assert [(gap.number, gap.reason) for gap in found.bifurcation_gaps] == [(3, "switches")]


@pytest.mark.parametrize(
    ("text", "speed"),
    [
        ("real r; x' = r*(1 - x - a*x^5)", "r"),
        ("x' = (b - d)*x*(1 - a*x - x^2/K)", "b - d"),
        ("x' = (b - d)*x*(1 - a*x - x^2/K); y' = y*(x - c - y)", "b - d"),
        ("real r; x[t+1] = x[t]*exp(r*(1 - x[t] - a*x[t]^3))", "r"),
    ],
)
def test_a_root_of_an_equation_turns_unstable_with_the_sign_of_its_speed(text, speed):
    """The rest of the equation falls through its root, so the eigenvalue has the sign of -speed."""
    result = derive.equilibria(derive.parse(text))
    (boundary,) = (b for b in result.boundaries if b.kind in ("zero eigenvalue", "multiplier 1"))
    assert len(result.equilibria) in boundary.equilibria
    assert str(boundary.condition.lhs - boundary.condition.rhs) == speed


def test_a_double_root_at_infinity_is_no_fold():
    """The cubic x³ + p x + q has a double root where 4p³ + 27q² = 0. At a = b it only loses its degree."""
    (boundary,) = derive.equilibria(derive.parse("x' = (a - b)*x^3 - x + c")).boundaries
    assert boundary.kind == "saddle-node"
    assert_same((boundary.condition.lhs - boundary.condition.rhs) ** 2, "(27*c^2*(a - b) - 4)^2")


def test_the_fold_of_a_leaky_vaccine_is_found_in_its_small_region():
    # Kribs-Zaleta and Velasco-Hernández (2000) show the backward bifurcation of this model.
    model = derive.parse("""
    N = S + V + I
    S' = mu*N - beta*S*I/N - (mu + phi)*S + c*I + theta*V
    V' = phi*S - sigma*beta*V*I/N - (mu + theta)*V
    I' = beta*(S + sigma*V)*I/N - (mu + c)*I
    """)
    assert {b.kind for b in derive.equilibria(model).boundaries} == {"transcritical", "saddle-node"}
