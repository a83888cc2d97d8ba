"""The equilibria at the default values, held to published states and to roots known by construction."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

import derive
from derive._errors import NotApplicable, TooLarge
from derive._model import Table
from derive._numerics.evaluate import precise
from derive._numerics.matrices import spectrum
from derive._sections.equilibria import number_checks
from derive._sections.equilibria.numbers import explain_numbers
from derive._sections.system import explain_system
from derive._theory import operating_point as points
from derive._theory.choice import AmbiguousEquilibrium
from derive._theory.equilibria import numerical
from derive._theory.equilibria.exact import ExactPoints
from derive._theory.equilibria.numerical import Proof, numbers_instead, numerical_equilibria
from derive._theory.working import independent_system

# X' = -(X - 1)(X - 2)(X - 3)
SWITCH = "combinatorial off; 0 <-> X @ 6, 11; 2 X <-> 3 X @ 6, 1"
# Markevich, Hoek and Kholodenko (2004), which is bistable at these totals.
PHOSPHORYLATION = """
M + E <-> C1 @ 0.02, 1; C1 -> Mp + E @ 0.01; Mp + E <-> C2 @ 0.032, 1; C2 -> Mpp + E @ 15
Mpp + F <-> C3 @ 0.045, 1; C3 -> C4 @ 0.092; C4 <-> Mp + F @ 1, 0.01
Mp + F <-> C5 @ 0.01, 1; C5 -> C6 @ 0.5; C6 <-> M + F @ 0.086, 0.0011
M(0) = 500; E(0) = 50; F(0) = 100
"""


def system_of(text):
    return independent_system(derive.parse(text))


def solved(text):
    return numerical_equilibria(system_of(text))


@pytest.fixture
def searched(monkeypatch):
    """`solved`, by the search in floats alone."""
    monkeypatch.setattr(numerical, "exact_points", lambda dynamics: ExactPoints([], False))
    monkeypatch.setattr(numerical, "chain_points", lambda dynamics: ExactPoints([], False))
    return solved


@pytest.fixture
def no_formulas(monkeypatch):
    def refuse(system):
        raise TooLarge("The formulas are too long.")

    monkeypatch.setattr(points, "find_equilibria", refuse)


@pytest.fixture(scope="module")
def bistable():
    return solved(PHOSPHORYLATION)


def listed(found, name):
    return [(pytest.approx(item.point[name], rel=1e-9, abs=0), item.stable) for item in found.equilibria]


def words(found):
    sections = explain_numbers(found, "The formulas are too long.", explain_system(found.system))._sections
    return " ".join(str(step) for step in (*sections[-1].steps, *sections[-1].summary))


def test_a_saddle_between_two_stable_states(bistable):
    by_product = sorted(bistable.equilibria, key=lambda item: item.point["Mpp"])
    assert [item.stable for item in by_product] == [True, False, True]
    assert bistable.is_complete  # as its chain ends in one polynomial
    assert "there is no other" in words(bistable)


def test_a_search_says_that_it_can_miss_some(searched):
    assert "can miss" in words(searched(SWITCH))


def test_a_stiff_chain_behind_a_switch():
    steps = [f"Y{i} <-> Y{i + 1} @ {10 ** (i % 7 - 3)}, {10 ** (i % 5 - 2)}" for i in range(20)]
    found = solved("; ".join([SWITCH, "X <-> Y0 @ 1, 1", *steps]))
    assert listed(found, "X") == [(1, True), (2, False), (3, True)]


def test_every_face_of_three_competitors(searched):
    found = searched("; ".join(f"{x}' = {x}*(1 - {x}/2 - (x + y + z)/2)" for x in "xyz"))
    assert [sum(item.point.values()) for item in found.equilibria] == pytest.approx(
        [0, 1, 1, 1, *[4 / 3] * 3, 1.5]
    )
    assert [item.stable for item in found.equilibria] == [False] * 7 + [True]


def test_a_rare_species_that_a_total_eliminates_keeps_its_digits(searched):
    (only,) = searched("A + B <-> C @ 1e20, 1; A(0) = 2; B(0) = 1").equilibria
    assert only.point["B"] == pytest.approx(1e-20, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x[t+1] = x[t]*exp(2.5*(1 - x[t]))", [(0, False), (1, False)]),
        ("x[t+1] = 1.5*x[t]*(1 - x[t-1])", [(0, False), (1 / 3, True)]),
        ("x' = x*(1 - x(t - 1.5))", [(0, False), (1, True)]),  # up to the delay π/2
        ("x' = x*(1 - x(t - 1.6))", [(0, False), (1, False)]),
        ("real x; x' = x - x^3", [(0, False), (-1, True), (1, True)]),
        ("x' = min(2*x, 3) - x", [(0, False), (3, True)]),
        ("x' = min(2 - x, 3 - 2*x) - x", [(1, True)]),  # on the corner
        ("x' = x*log(5/x); y' = 1 - y", [(0, False), (5, True)]),
        ("x' = x^2*(0.001 - x)", [(0, None), (0.001, True)]),
        ("x' = -x^2; y' = 1 - y", [(0, None)]),
        ("x' = x/(1 + x) - 1 - exp(-x)", []),  # which the residual approaches at no finite x
        ("x' = tanh(x) - 1", []),
        ("x' = 1 - exp(-x) - 2*x", [(0, True)]),
    ],
)
def test_kinds_of_equation(searched, text, expected):
    found = searched(text)
    assert listed(found, "x") == expected
    assert not found.search.met_continuum


def test_points_of_a_continuum_are_not_listed():
    found = solved("x' = x*(1 - x - y); y' = 2*y*(1 - x - y)")
    assert listed(found, "x") == [(0, False)]
    assert found.search.met_continuum
    assert not found.is_complete
    assert "continuum" in words(found)


def test_proofs_of_completeness(searched):
    assert searched("0 -> A @ 1; A <-> B @ 1, 2; B -> 0 @ 3").proof is Proof.LINEAR
    assert searched("A + B <-> C @ 1, 2; A(0) = 1; B(0) = 3").proof is Proof.DEFICIENCY_ZERO
    assert searched("A + B <-> 2 A @ 1, 2; A(0) = 1; B(0) = 3").proof is None  # A can be absent
    assert searched(SWITCH).proof is None


def test_a_species_that_only_accumulates():
    found = solved("0 -> A @ 1; A -> Waste @ 2")
    assert (found.equilibria, found.proof) == ((), Proof.SIGNS)
    assert [x.name for x in found.search.only_produced] == ["Waste"]


def test_a_rate_of_zero_conserves_a_further_sum():
    found = solved("A <-> B @ 1, 3; B -> 0 @ k; k = 0; A(0) = 8")
    assert listed(found, "B") == [(2, True)]
    assert len(found.further_totals) == 1


def test_inputs_that_settle():
    assert listed(solved("x' = 2 + t*exp(-t) - x"), "x") == [(2, True)]
    assert listed(solved("x' = piecewise(t, t < 5, 3) - x*t/(1 + t)"), "x") == [(3, True)]
    for forcing in ("sin(t)", "t"):
        with pytest.raises(NotApplicable, match="time"):
            solved(f"x' = 2 + {forcing} - x")


def test_a_slow_eigenvalue_beside_fast_ones():
    count, slow = 20, precise.mpf(10) ** -12
    # Each row of a ring sums to -slow, which is therefore its leading eigenvalue.
    ring = [{i: -(10**4) - slow, (i + 1) % count: precise.mpf(10**4)} for i in range(count)]
    assert max(root.real for root in spectrum(ring)) == pytest.approx(-1e-12, rel=1e-6, abs=0)


def test_the_checks_fail_on_spoilt_results(bistable, monkeypatch):
    def statuses(first):
        found = replace(bistable, equilibria=(first, *bistable.equilibria[1:]))
        return [
            c.status for c in (*number_checks.check_numbers(found), *number_checks.check_eigenvalues(found))
        ]

    right = bistable.equilibria[0]
    assert statuses(right) == ["passed", "passed"]
    moved = Table((x, value * (1.001 if x.name == "C6" else 1)) for x, value in right.point.items())
    assert statuses(replace(right, point=moved))[0] == "failed"
    flipped = replace(right, eigenvalues=(-right.eigenvalues[0], *right.eigenvalues[1:]))
    assert statuses(flipped)[1] == "failed"
    monkeypatch.setattr(number_checks, "has_determinants", number_checks.has_trace)
    assert [statuses(item)[1] for item in (right, flipped)] == ["passed", "failed"]


def test_a_refusal_names_the_missing_values():
    with pytest.raises(TooLarge, match="For a result in numbers, set a and b"):
        numbers_instead(system_of("x' = a - b*x - c*x; c = 1"), TooLarge("Too long."))


@pytest.mark.parametrize(("at", "level"), [(1, 1), ("X=3", 3), ({"X": 3.0000001, "Y": 1e-25}, 3)])
def test_an_operating_point_in_numbers(no_formulas, at, level):
    point = points.stable_operating_point(system_of(SWITCH + "; Y -> 0 @ 1"), at)
    assert not point.symbolic
    assert np.isclose(point.numbers["X"], level)


def test_an_operating_point_in_numbers_must_be_clear_and_stable(no_formulas):
    with pytest.raises(AmbiguousEquilibrium, match=r"\(1\) X = 1; \(2\) X = 2, unstable; \(3\) X = 3"):
        points.stable_operating_point(system_of(SWITCH))
    with pytest.raises(NotApplicable, match="unstable"):
        points.stable_operating_point(system_of(SWITCH), 2)


def test_the_default_values_single_out_a_state():
    point = points.operating_point(
        system_of("x' = x*(1 - x - a*y); y' = y*(1 - y - b*x); z' = -z; a = 2; b = 0.5")
    )
    assert point.is_picked_by_values
    assert (point.point["x"], point.point["y"]) == (sp.S.Zero, sp.S.One)


def test_a_report_on_a_larger_model_has_its_equilibria_if_it_has_values():
    chain = "; ".join(["0 -> X0 @ 1", *(f"X{i} -> X{i + 1} @ k" for i in range(9)), "X9 -> 0 @ k"])
    assert "set k" in derive.report(derive.parse(chain)).absent["equilibria"]
    (only,) = derive.report(derive.parse(chain + "; k = 2")).equilibria.numerical
    assert only.point["X9"] == 0.5


def test_a_complete_list_keeps_two_roots_that_nearly_coincide():
    result = derive.equilibria(derive.parse("x' = (x - 1)*(x - 1 - 1e-14)*(3 - x)"))
    assert result.numerical_complete
    assert [equilibrium.stable for equilibrium in result.numerical] == [True, False, True]
