from dataclasses import replace

import pytest
import sympy as sp
from hypothesis import given, settings

import derive
from derive._analyses.network.checks import check_structure
from derive._analyses.network.compute import network_structure
from tests.networks import networks
from tests.support import example

QUICK = settings(derandomize=True, deadline=None, database=None, max_examples=25)


def counts(result):
    return result.complexes, result.linkage_classes, result.rank, result.deficiency, result.weakly_reversible


def statuses(model, structure):
    return {check.status for check in check_structure(model, structure)}


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    ("text", "want"),
    [
        ("A -> 2 A @ a\nA + B -> 2 B @ b\nB -> 0 @ c", (6, 3, 2, 1, False)),  # Lotka-Volterra
        ("A <-> 2 A @ a, b\nA + B <-> C @ c, d\nC <-> B @ e, f", (5, 2, 2, 1, True)),  # Edelstein
        ("A -> B @ a\nB -> C @ b\nC -> A @ c", (3, 1, 2, 0, True)),
        ("A <-> B @ rate = a*A - b*B", (2, 1, 1, 0, True)),
        ("A + B -> 0.5 C @ a\nB + A -> 0 @ b", (3, 1, 2, 0, False)),
    ],
)
def test_known_networks(text, want):
    assert counts(derive.network(derive.parse(text))) == want


def test_dual_phosphorylation_has_deficiency_two():
    result = derive.network(example("dual-phosphorylation"))
    assert counts(result) == (10, 2, 6, 2, False)
    assert "says nothing" in words(result)


def test_what_the_theorem_says():
    assert "exactly one equilibrium" in words(derive.network(example("haemoglobin")))
    assert "no equilibrium" in words(derive.network(example("michaelis-menten")))


@pytest.mark.parametrize(
    ("rate", "mass_action"),
    [("rate = k*A", True), ("rate = k*A/(1 + A)", False), ("k*B", False), ("k*(2 + sin(t))", False)],
)
def test_the_theorem_is_for_mass_action_only(rate, mass_action):
    result = derive.network(derive.parse(f"A -> B @ {rate}\nB -> A @ j"))
    assert result.deficiency == 0 and result.mass_action is mass_action
    assert ("exactly one equilibrium" in words(result)) is mass_action


def test_a_large_network_is_summarised():
    text = "\n".join(f"A{i} -> A{(i + 1) % 900} @ k" for i in range(900))
    result = derive.network(derive.parse(text))
    assert counts(result) == (900, 1, 899, 0, True) and len(str(result)) < 2000


@QUICK
@given(networks())
def test_the_rank_and_the_counts_whatever_the_names_and_order(network):
    model = derive.parse(network.text())
    result = derive.network(model)
    assert result.rank == sp.Matrix([network.changes(x.name) for x in model.species]).rank()
    assert counts(result) == counts(derive.network(derive.parse(network.text("z{}".format, reverse=True))))


@pytest.mark.parametrize(
    ("name", "spoilt"),
    [
        ("dual-phosphorylation", {"deficiency": 1}),
        ("dual-phosphorylation", {"complexes": 11, "linkage_classes": 3}),
        ("dual-phosphorylation", {"linkage_classes": 3}),
        ("dual-phosphorylation", {"rank": 5}),
        ("dual-phosphorylation", {"weakly_reversible": True}),
        ("haemoglobin", {"weakly_reversible": False}),
    ],
)
def test_a_check_fails_on_a_spoilt_structure(name, spoilt):
    model = example(name)
    structure = network_structure(model)
    assert statuses(model, structure) == {"passed"}
    assert "failed" in statuses(model, replace(structure, **spoilt))


@pytest.mark.parametrize("rate", ["rate = k*A/(1 + A)", "k*B", "k*(2 + sin(t))"])
def test_a_check_fails_on_a_false_claim_of_mass_action(rate):
    model = derive.parse(f"A -> B @ {rate}")
    assert "failed" in statuses(model, replace(network_structure(model), mass_action=True))
