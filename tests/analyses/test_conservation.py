import pickle

import sympy as sp
from hypothesis import given, settings

import derive
from derive._analyses.conservation.checks import check_totals
from derive._model import Table, Total
from derive._sections.conservation import totals_are_conserved
from derive._sections.model import flows_balance
from derive._theory.system import Elimination, full_system
from tests.networks import networks
from tests.support import assert_same, example

QUICK = settings(derandomize=True, deadline=None, database=None, max_examples=25)


def sums(text):
    return {str(law.sum) for law in derive.conservation(derive.parse(text)).laws}


def test_plants():
    result = derive.conservation(example("plants"))
    assert [(str(law.total), str(law.sum)) for law in result.laws] == [("e0", "E + P")]
    assert_same(result.odes["P"], "beta*S*(e0 - P) - gamma*P")
    assert_same(result.odes["S"], "alpha*P - beta*S*(e0 - P) - delta*S")


def test_the_first_examples():
    assert_same(derive.odes(example("haemoglobin")).odes["O2"], "gamma*HbO2 - alpha*Hb*O2")
    assert_same(derive.odes(example("hungry-predator")).odes["hungry"], "delta*satiated - beta*prey*hungry")


def test_laws_are_small_and_non_negative():
    assert sums("S + E <-> C @ a, b\nC -> E + P @ k") == {"C + E", "C + P + S"}
    weighted = "A <-> B @ a, b\n2 A + C <-> D @ c, d\nD -> E @ e\nE -> 2 A + C @ f"
    assert sums(weighted) == {"A + B + 2*D + 2*E", "C + D + E"}


def test_a_difference_is_conserved_where_no_sum_is():
    assert sums("A + B -> 0 @ k") == {"A - B"}


def test_equations_given_directly():
    assert sums("dS/dt = -b*S*I\ndI/dt = (b*S - g)*I\ndR/dt = g*I") == {"I + R + S"}
    (law,) = derive.conservation(derive.parse("ds/dt = -m*s*x/(Y*(K + s))\ndx/dt = m*s*x/(K + s)")).laws
    assert_same(law.sum, "Y*s + x")


def test_a_total_that_holds_at_its_own_value_only():
    model = derive.parse("0 -> S @ mu*N\nS -> I @ k\nS -> 0 @ mu\nI -> 0 @ mu\ntotal N = I + S")
    assert not model.totals[0].exact
    assert_same(derive.conservation(model).odes["I"], "k*(N - I) - mu*I")


def test_an_eliminated_species_goes_from_the_past_too():
    model = derive.parse("dx/dt = y(t - tau) - x\ndy/dt = x - y(t - tau)\ntotal n = x + y")
    assert not derive.conservation(model).odes["x"].has(model["y"])


def test_a_large_network():
    result = derive.conservation(derive.parse("\n".join(f"A{i} + E <-> A{i + 1} @ k, j" for i in range(80))))
    assert len(result.laws) == 2 and len(result.odes) == 80
    assert [check.status for check in result.checks] == ["passed"]
    assert not any(result.odes["A3"].has(x) for x in result.eliminated)


@QUICK
@given(networks())
def test_laws_annihilate_the_stoichiometry_and_are_complete(network):
    model = derive.parse(network.text())
    matrix = sp.Matrix([network.changes(x.name) for x in model.species])
    laws = derive.conservation(model).laws
    weights = sp.Matrix(
        len(laws), len(model.species), [law.sum.diff(x) for law in laws for x in model.species]
    )
    assert (weights * matrix).is_zero_matrix
    assert len(laws) == weights.rank() == matrix.rows - matrix.rank()


def test_the_checks_fail_on_spoilt_results():
    model = example("plants")
    system = full_system(model)
    assert flows_balance(model, system.equations) is True
    assert flows_balance(model, Table({**system.equations, model["P"]: 2 * system.equations["P"]})) is False
    wrong = (Total(model["e0"], model["P"] + model["S"], model["S"]),)
    assert totals_are_conserved(Elimination(system, wrong, {})) is False
    assert [check.status for check in check_totals(model, model.totals)] == ["passed"]
    assert [check.status for check in check_totals(model, wrong)] == ["failed"]


def test_the_result_for_a_large_network_can_be_pickled():
    model = derive.parse("\n".join(f"A{i} -> A{i + 1} @ k" for i in range(70)))
    restored = pickle.loads(pickle.dumps(derive.conservation(model)))
    assert_same(restored.odes["A1"], "k*A0 - k*A1")
    assert [x.name for x in restored.eliminated] == ["A70"]


def test_a_report_states_an_undeclared_law_once():
    assert derive.render(derive.report(example("sir"))).count("No reaction changes this sum") == 1
