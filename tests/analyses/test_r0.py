import numpy as np
import pytest

import derive
from derive._analyses.r0 import is_relevant
from derive._analyses.r0.checks import is_next_generation_matrix, is_threshold
from derive._theory.next_generation import next_generation, reproduction_number
from derive._theory.operating_point import operating_point
from derive._theory.working import independent_system, working_system
from tests.support import assert_same, example

SIR = "S + I -> 2 I @ b; I -> R @ g"
HOSTS = "0 -> S @ L; S -> 0 @ m"
CELLS = "0 -> T @ s; T -> 0 @ d; release: I -> I + V @ p; I -> 0 @ k; V -> 0 @ c"
PREDATED = "S' = r*S*(1 - S/K) - b*S*I - a*S*P; I' = b*S*I - m*I - c*I*P; P' = a*S*P - d*P; infected I"


def r0(text, **options):
    return derive.r0(derive.parse(text), **options)


def test_kermack_mckendrick():
    assert_same(derive.r0(example("sir")).R0, "beta*S0/gamma")


def test_ross_macdonald():
    model = example("ross-macdonald")
    result = derive.r0(model)
    assert_same(result.R0, "sqrt(a^2*b*c*M/(H*r*mu))")
    assert_same(result.next_generation["I_h"]["I_v"], "a*b/mu")
    assert_same(derive.r0(model, new_infections=[1]).R0, "a^2*b*c*M/(H*r*mu)")


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        (f"{SIR}; S(0) = 990; I(0) = 10", "990*b/g"),
        (SIR, "b*N/g"),
        (f"{SIR}; total H = S + I + R; I(0) = 1", "b*H/g"),
        (f"{SIR}; total H = S + I + R; H = 100; S(0) = 99; I(0) = 1", "b*H/g"),
        (f"{SIR}; total H = S + I + R; R(0) = p*H", "b*(1 - p)*H/g"),
        (f"{SIR}; R + I -> 2 I @ c; total H = R + I + S", "b*H/g"),
        ("S + I -> 2 I @ b; I -> S @ g; total H = S + I", "b*H/g"),
        ("S -> I @ rate = b*S*I/(S + I + R); I -> R @ g", "b/g"),
        (f"{SIR}; constant S", "b*S/g"),
    ],
)
def test_closed_populations(text, wanted):
    assert_same(r0(text).R0, wanted)


@pytest.mark.parametrize(
    ("text", "infected", "wanted"),
    [
        ("u' = -b*u*v; v' = (b*u - g)*v; u(0) = n", "v", "b*n/g"),
        ("y' = b*y*(1 - y) - g*y", "y", "b/g"),
        ("y' = (b - g)*y - b*y^2", "y", "b/g"),
        ("x' = m*a*y*(1 - x) - r*x; y' = a*x*(1 - y) - u*y", "x y", "a*sqrt(m/(r*u))"),
        ("S' = r*S*(1 - (S + I)/K) - b*S*I; I' = b*S*I - g*I", "I", "b*K/g"),
        ("S' = m - b*S*I - m*S; I' = b*exp(-m*T)*S(t - T)*I(t - T) - g*I", "I", "b*exp(-m*T)/g"),
        (
            "S' = L - S*(b*I + c*A) - m*S; "
            "E' = S*(b*I + c*A) - k*E; I' = p*k*E - g*I; A' = (1 - p)*k*E - h*A",
            "A E I",
            "L/m*(p*b/g + (1 - p)*c/h)",
        ),
        (f"{HOSTS}; S + A -> 2 A @ a; S + B -> 2 B @ b; A -> 0 @ g; B -> 0 @ h", "A B", "L/m*Max(a/g, b/h)"),
        (f"{HOSTS}; S + A -> 2 A @ a; S + B -> 2 B @ b; A -> B @ g; B -> 0 @ h", "A B", "L/m*Max(a/g, b/h)"),
        (f"{CELLS}; T + V -> I + V @ b", "I V", "b*s*p/(d*k*c)"),
        (f"{CELLS}; T + V -> I @ b", "I V", "b*s*p/(k*(c*d + b*s))"),
        (
            f"{HOSTS}; S <-> W @ v, w; W -> 0 @ m; S + I -> 2 I @ b; W + I -> 2 I @ e*b; I -> 0 @ g",
            "I",
            "b*L/(m*g)*(m + w + e*v)/(m + w + v)",
        ),
        (
            f"{HOSTS}; S + I -> E + I @ b; E -> I @ n; E -> 0 @ d; I -> E @ q; I -> 0 @ h",
            "E I",
            "b*L/m*n/((d + n)*(h + q) - n*q)",
        ),
        (f"{HOSTS}; S + I -> E + I @ b; E -> I @ k; I -> 0 @ g; fast E", "I", "b*L/(m*g)"),
    ],
)
def test_classes_and_new_infections_are_found_unaided(text, infected, wanted):
    result = r0(text)
    assert sorted(x.name for x in result.infected) == infected.split()
    assert_same(result.R0, wanted)
    assert result.checks[-1].status == "passed"


def test_shedding_can_be_counted_as_infection():
    text = f"{CELLS}; entry: T + V -> I + V @ b"
    assert r0(text).new_infections == (6,)
    assert_same(r0(text, new_infections="entry, release").R0, "sqrt(b*s*p/(d*k*c))")
    with pytest.raises(derive.DeriveError, match="Did you mean entry"):
        r0(text, new_infections="entri")


@pytest.mark.parametrize("groups", [2, 3])
def test_groups_that_mix(groups):
    contact, span = np.arange(1, 4)[:, None] + np.arange(1, 4) ** 2, range(groups)
    text = "".join(
        f"S{i} + I{j} -> I{i} + I{j} @ b{i}{j}; b{i}{j} = {contact[i, j] + i * j};"
        for i in span
        for j in span
    )
    model = derive.parse(text + "".join(f"I{i} -> 0 @ 2; S{i}(0) = {i + 1};" for i in span))
    matrix = [[(i + 1) * (contact[i, j] + i * j) / 2 for j in span] for i in span]
    value = derive.r0(model).R0
    assert value.is_Float == (groups == 3)
    assert float(value.subs(dict(model.values))) == pytest.approx(max(np.linalg.eigvals(matrix).real))


def test_several_disease_free_states():
    with pytest.raises(derive.DeriveError, match=r"disease-free states are: \(1\) .*; \(2\) "):
        r0(PREDATED)
    assert_same(r0(PREDATED, at="P=0").R0, "b*K/m")
    assert_same(r0(PREDATED, at="S=d/a").R0, "b*d/a/(m + c*r/a*(1 - d/(a*K)))")
    with pytest.raises(derive.DeriveError, match="no disease-free state 7"):
        r0(PREDATED, at="7")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("S + I -> 2 I @ b", "never ends"),
        (f"{SIR}; 0 -> I @ e; infected I", "no disease-free state"),
        ("S + I -> 2 I @ b*(2 + sin(t)); I -> S @ g", "time"),
        ("S -> I @ rate = b*S*I^p; I -> S @ g", "derivative"),
        ("A -> B @ k", "infected"),
        ("X -> 2 X @ a; X + Y -> 2 Y @ b; Y -> 0 @ c", "at rest"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(derive.DeriveError, match=message):
        r0(text)


def test_only_epidemics_are_relevant():
    others = [
        "X -> 2 X @ a; X + Y -> 2 Y @ b; Y -> 0 @ c",
        "S + E <-> C @ a, b; C -> E + P @ k; E + I <-> D @ c, d",
    ]
    assert not any(map(is_relevant, [example("plants"), *map(derive.parse, others)]))
    assert is_relevant(derive.parse(SIR))
    assert is_relevant(derive.parse("x + y -> 2 y @ b  # infection\ny -> x @ g"))


def test_the_number_of_a_system_is_in_its_own_totals():
    assert_same(reproduction_number(independent_system(derive.parse(f"{SIR}; R -> S @ w"))), "b*N/g")
    assert reproduction_number(working_system(example("plants"))) is None


def test_the_check_fails_on_a_spoilt_result():
    found = next_generation(working_system(example("ross-macdonald")))
    assert is_threshold(found, found.radius) is True
    assert is_threshold(found, found.radius**2) is False
    assert is_next_generation_matrix(found, found.matrix) is True
    assert is_next_generation_matrix(found, found.matrix.T) is False


ALLEE = "S' = r*S*(S/A - 1)*(1 - S/K) - b*S*I; I' = b*S*I - g*I; r = 1; A = 1; K = 7/3; b = 1; g = 1"


@pytest.mark.parametrize("at", ["S=2.34", "S=K", "S==K, I=0", "S>0, S=2.33", {"S": 2.333}])
def test_coordinates_pick_the_same_state_as_in_other_commands(at):
    assert_same(r0(ALLEE, at=at).R0, "b*K/g")
    point = operating_point(independent_system(derive.parse(ALLEE)), at).point
    assert [str(value) for value in point.values()] == ["K", "0"]


def test_a_refusal_names_the_class_that_was_left_out():
    with pytest.raises(derive.DeriveError, match="I is still filled at a rate that depends on E"):
        r0(f"{HOSTS}; S + I -> E + I @ b; E -> I @ k; I -> 0 @ g; infected I")


def test_a_total_without_a_value_is_all_susceptible_when_no_one_starts_immune():
    model = derive.parse("S + I -> 2 I @ b; I -> R @ g; total N = S + I + R; S(0) = 999; I(0) = 1")
    assert_same(derive.r0(model).R0, "b*N/g")
