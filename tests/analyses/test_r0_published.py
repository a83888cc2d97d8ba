"""R0 of published models, and of those that are too large for a formula."""

import json

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

import derive
from derive._analyses.r0.checks import is_next_generation_matrix, is_threshold
from derive._syntax.size import size
from derive._theory.next_generation import next_generation, reproduction_number
from derive._theory.working import working_system
from tests.analyses.published_epidemics import PUBLISHED, SIDARTHE
from tests.support import assert_same, expected

RECRUITMENT = "S' = L + r*S*exp(-a*S) - d*S - b*S*I; I' = b*S*I - g*I"
RECRUITMENT_VALUES = "; L = 1; r = 2; a = 0.1; d = 0.5; b = 0.2; g = 0.8"


def r0(text, **options):
    return derive.r0(derive.parse(text), **options)


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_formulas(name):
    text, printed = PUBLISHED[name]
    result = r0(text)
    conditions = [item.condition for item in result.assumptions if item.condition is not None]
    assert_same(result.R0, printed, where=sp.And(*conditions))
    assert size(result.R0) <= 1.2 * size(expected(printed))
    assert result.symbolic
    assert all(check.status == "passed" for check in result.checks)


def test_the_steps_show_a_route_for_each_class_that_transmits():
    steps = json.loads(derive.render(r0(SIDARTHE), "json"))["steps"]
    lines = dict(line.split(" = ", 1) for step in steps for line in step["equations"] if " = " in line)
    assert_same(expected(lines["R_I"]), "alpha/(eps + zeta + lam)")
    assert_same(expected(lines["R_D"]), "beta*eps/((eps + zeta + lam)*(eta + rho))")
    assert lines["R_0"].startswith("R_I + R_D + R_A + R_R = ")


def test_growth_in_the_water_can_be_counted_as_a_transition():
    text = "S' = n*(H - S) - a*B/(K + B)*S; I' = a*B/(K + B)*S - r*I; B' = B*(nb - mb) + e*I"
    contact = r0(text).new_infections[0]
    assert_same(r0(text, new_infections=[contact]).R0, "a*e*H/(K*r*(mb - nb))")  # Codeço (2001)


def test_a_long_chain_of_stages_is_nested():
    stages = range(1, 16)
    text = "S' = m - m*S - S*f; I1' = S*f - g1*I1; f = " + " + ".join(f"b{i}*I{i}" for i in stages)
    text += "".join(f"; I{i}' = n{i - 1}*I{i - 1} - g{i}*I{i}" for i in stages[1:])
    routes = [f"b{i}/g{i}" + "".join(f"*n{j}/g{j}" for j in range(1, i)) for i in stages]
    result = r0(text)
    assert_same(result.R0, " + ".join(routes))
    assert size(result.R0) <= 3 * len(stages)


def test_the_patches_of_a_closed_population_share_its_total():
    state = r0(PUBLISHED["two patches with travel"][0]).disease_free
    assert_same(state["S1"], "N/2")
    assert_same(state["S2"], "N/2")


def test_a_count_of_the_dead_names_no_total():
    assert_same(r0("S' = -b*S*I; I' = b*S*I - (g + m)*I; R' = g*I; D' = m*I").R0, "b*S_0/(g + m)")


def test_relapse_into_two_classes_is_no_new_infection():
    text = """
    S' = m - b*S*I - m*S
    I' = b*S*I + w*R - g*I
    J' = w*R - g*J
    R' = c*(I + J) - (2*w + m)*R
    """
    assert_same(r0(text).R0, "b*(g*(2*w + m) - c*w)/(g*(g*(2*w + m) - 2*c*w))")


def test_a_predator_is_not_taken_for_a_strain():
    text = """
    S' = L - b*S*I - a*S*P - m*S
    E' = (1 - p)*b*S*I - k*E
    I' = p*b*S*I + k*E - g*I
    P' = e*a*S*P - d*P
    """
    result = r0(text, at="P=0")
    assert [x.name for x in result.infected] == ["E", "I"]
    assert_same(result.R0, "b*L/(m*g)")


def test_the_values_choose_among_disease_free_states():
    text = "S' = r*S*(1 - S/K) - b*S*I - a*S*P; I' = b*S*I - m*I; P' = a*S*P - d*P; infected I"
    text += "; r = 1; K = 2; b = 1; m = 1; a = 1"
    assert_same(r0(text + "; d = 3").R0, "b*K/m")
    assert_same(r0(text + "; d = 1").R0, "b*d/(a*m)")


def test_measures_that_come_later_do_not_count():
    result = r0("S + I -> 2 I @ piecewise(b, t < T, c); I -> S @ g*(2 - exp(-t)); total N = S + I")
    assert_same(result.R0, "b*N/g")
    assert "t = 0" in derive.render(result, brief=True)


def test_a_class_may_be_empty_at_the_default_values():
    text, _ = PUBLISHED["a leaky vaccine"]
    values = "mu = 0.1; N = 1; beta = 0.6; c = 0.2; theta = 1; sigma = 0.5; phi = 0"
    assert "At the default values, R₀ = 2." in derive.render(r0(text + values), brief=True)


def test_a_state_without_a_closed_form_keeps_its_own_coordinates():
    result = r0(RECRUITMENT)
    assert result.symbolic
    assert_same(result.R0, "b*S_eq/g")
    assert_same(result.equations[0], "L + r*S_eq*exp(-a*S_eq) - d*S_eq")
    assert reproduction_number(working_system(derive.parse(RECRUITMENT))) is None


def test_such_a_state_is_found_in_numbers():
    hosts = brentq(lambda s: 1 + 2 * s * np.exp(-0.1 * s) - 0.5 * s, 0, 100)
    result = r0(RECRUITMENT + RECRUITMENT_VALUES)
    assert not result.symbolic
    assert float(result.disease_free["S"]) == pytest.approx(hosts)
    assert float(result.R0) == pytest.approx(hosts / 4)


def test_such_states_are_chosen_by_their_numbers():
    text = "S' = 0.02 + S^2/(1 + S^2) - 0.4*S - b*S*I; I' = b*S*I - I; b = 0.2"
    with pytest.raises(derive.DeriveError, match="Choose one with --at"):
        r0(text)
    largest = max(np.roots([-0.4, 1.02, -0.4, 0.02]))
    assert float(r0(text, at="S=2.08").R0) == pytest.approx(0.2 * largest)


def age_groups(contacts, ageing=0):
    """An SEIR model in which births into the first group, or into each, balance deaths at the rate 0.1."""
    groups = range(len(contacts))
    lines = ["beta = 0.3; k = 0.5; g = 0.2; mu = 0.1", f"w = {ageing}" if ageing else ""]
    for i in groups:
        force = " + ".join(f"c{i}_{j}*I{j}" for j in groups)
        lines += [f"c{i}_{j} = {contacts[i, j]}" for j in groups]
        own = {
            "S": f"{1 if i == 0 or not ageing else 0} - beta*S{i}*({force})",
            "E": f"beta*S{i}*({force}) - k*E{i}",
            "I": f"k*E{i} - g*I{i}",
            "R": f"g*I{i}",
        }
        for x, change in own.items():
            moves = f" - w*{x}{i}" + (f" + w*{x}{i - 1}" if i else "")
            lines.append(f"{x}{i}' = {change} - mu*{x}{i}{moves if ageing else ''}")
    return "\n".join(lines)


CONTACTS = np.random.default_rng(1).integers(1, 10, (8, 8))


def test_many_groups_get_a_number():
    radius = max(np.linalg.eigvals(CONTACTS).real)
    result = r0(age_groups(CONTACTS))
    assert not result.symbolic
    assert float(result.R0) == pytest.approx(0.3 * 10 * radius * 0.5 / (0.6 * 0.3))
    assert float(result.next_generation["E0"]["I1"]) == pytest.approx(0.3 * 10 * CONTACTS[0, 1] / 0.3)
    assert all(check.status == "passed" for check in result.checks)


def test_a_factor_of_all_contacts_stays_a_symbol():
    radius = max(np.linalg.eigvals(CONTACTS).real)
    assert_same(r0(age_groups(CONTACTS), symbols="beta").R0, f"beta*{10 * radius * 0.5 / (0.6 * 0.3)}")


def test_groups_that_age():
    leaving = 0.4 * (np.eye(8) - np.eye(8, k=-1)) + 0.1 * np.eye(8)
    susceptible = np.linalg.solve(leaving, np.eye(8)[0])
    sojourns = np.linalg.inv(leaving + 0.2 * np.eye(8)) * 0.5 @ np.linalg.inv(leaving + 0.5 * np.eye(8))
    radius = max(np.linalg.eigvals(0.3 * susceptible[:, None] * CONTACTS @ sojourns).real)
    assert float(r0(age_groups(CONTACTS, ageing=0.4)).R0) == pytest.approx(radius)


def patches(count):
    """A closed SIS model with travel between all patches, each way at a rate of its own."""
    span, lines = range(count), []
    for i in span:
        lines += [f"S{i} + I{i} -> 2 I{i} @ b{i}; I{i} -> S{i} @ g; S{i}(0) = 1"]
        lines += [f"{x}{i} -> {x}{j} @ m{i}_{j}" for j in span if j != i for x in "SI"]
    return "\n".join(lines)


def test_travel_among_many_patches():
    rates = CONTACTS[:7, :7] * (1 - np.eye(7, dtype=int))
    values = {f"m{i}_{j}": int(rates[i, j]) for i in range(7) for j in range(7) if i != j}
    values |= {f"b{i}": i + 1 for i in range(7)} | {"g": 2}
    leaving = np.diag(rates.sum(axis=1)) - rates.T
    susceptible = np.abs(np.linalg.svd(leaving)[2][-1])
    gains = np.diag(np.arange(1, 8) * 7 * susceptible / susceptible.sum())
    radius = max(np.linalg.eigvals(gains @ np.linalg.inv(leaving + 2 * np.eye(7))).real)
    assert float(r0(patches(7), set=values).R0) == pytest.approx(radius)


def test_without_values_the_equation_is_given():
    result = r0(patches(7))
    assert (result.R0, result.next_generation, result.symbolic) == (None, None, False)
    summary = " ".join(derive.render(result, brief=True).split())
    assert "too many classes" in summary and "det(F − R₀·V) = 0" in summary


def test_the_checks_fail_on_spoilt_numbers():
    model = derive.parse(age_groups(CONTACTS[:3, :3]))
    found, result = next_generation(working_system(model)), derive.r0(model)
    assert is_threshold(found, result.R0) is True
    assert is_threshold(found, result.R0 * 1.001) is False
    matrix = found.matrix.xreplace(dict(model.values)).evalf()
    assert is_next_generation_matrix(found, matrix) is True
    assert is_next_generation_matrix(found, matrix + sp.eye(6) / 1000) is False


def test_the_check_fails_on_a_state_that_is_not_at_rest():
    found = next_generation(working_system(derive.parse(RECRUITMENT + RECRUITMENT_VALUES)))
    (symbol,) = found.state.numbers
    found.state.numbers[symbol] = sp.Float(8)
    assert is_threshold(found, sp.Float(2)) is False


@pytest.mark.parametrize(
    ("classes", "printed"),
    [
        # Fast and slow progression, after Blower and others (1995).
        ("E' = (1 - p)*b*S*I - u*E; I' = p*b*S*I + k*E - v*I", "b*(p + (1 - p)*k/u)/v"),
        # Relapse: the visits to I are a geometric series with the ratio r w/(u v).
        ("I' = b*S*I + w*T - v*I; T' = r*I - u*T", "b/(v - r*w/u)"),
        # Both classes transmit, and the first passes into the second.
        ("A' = p*b*S*(A + I) - u*A; I' = (1 - p)*b*S*(A + I) + k*A - v*I", "b*(p/u + (1 - p + p*k/u)/v)"),
        # The infectious bear exposed young, which are new infections.
        ("E' = b*S*I + q*I - u*E; I' = k*E - v*I", "(b + q)*k/(u*v)"),
    ],
)
def test_progression_is_no_birth_where_losses_are_lumped(classes, printed):
    force = "b*(A + I)" if "A'" in classes else "b*I"
    assert_same(r0(f"S' = m - m*S - {force}*S; {classes}").R0, printed)
