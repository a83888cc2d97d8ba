"""The search that a network's structure prunes, held to the one that solves every set."""

from dataclasses import replace

import pytest

import derive
from derive._algebra.lattice import extreme_rays
from derive._analyses.timescales.checks import check_witnesses
from derive._analyses.timescales.compute import SeparationSearch, candidates
from derive._limits import Effort
from tests.support import example


def searched(model):
    search, findings = SeparationSearch(model), []
    search.run(findings.append)
    return search, {" ".join(map(str, finding.small)): finding for finding in findings}


def dimensions(text):
    return {names: finding.dimension for names, finding in searched(derive.parse(text))[1].items()}


@pytest.fixture
def without_formulas(monkeypatch):
    monkeypatch.setattr(SeparationSearch, "_finding", lambda *given: None)


@pytest.mark.parametrize(
    "text",
    [
        "E + S <-> C @ k1, km1; C -> E + P @ k2",
        "0 -> S @ d; S + I -> 2 I @ b*c; I -> 0 @ g; S -> 0 @ d",
        "x' = a*(y - x); y' = b*(x - y) - e*y",  # with e small, its manifold owes to shared constants
        "x' = r*x*(1 - x/K) - a*x*y; y' = e*x*y - m*y",
        "S + I -> 2 I @ b/N; I -> R @ g; R -> S @ w; total N = S + I + R",
    ],
)
def test_pruning_loses_no_set(monkeypatch, text):
    pruned = dimensions(text)
    monkeypatch.setattr(candidates, "network_of", lambda system: None)
    assert pruned and pruned == dimensions(text)


def test_reversible_michaelis_menten_as_goeke_walcher_and_zerz_have_it(without_formulas):
    found = dimensions("E + S <-> C @ k1, km1; C <-> E + P @ k2, km2")
    assert found.keys() == {"E_tot", "k1 km1", "k2 km2", "k1 km2", "km1 k2"}


def test_four_variables_have_a_complete_list():
    result = derive.timescales(derive.parse("0 -> A @ s; A -> B @ k; B -> C @ k; C -> D @ k; D -> 0 @ d"))
    assert result.complete and "The list is complete" in str(result)


def test_dual_phosphorylation_has_its_whole_list(without_formulas):
    result = derive.timescales(example("dual-phosphorylation"))
    found = {" ".join(map(str, s.small)): s for s in result.separations}
    assert result.complete and result.checks[-1].status == "passed"
    # With little of both enzymes, the three forms of the substrate are slow, less their total.
    assert found["e0 f0"].dimension == found["k1 k2 k3 k4"].dimension == 2
    assert not found["e0 f0"].odes and found["e0 f0"].feasible is None and "reduce --small" in str(result)


def test_a_spoilt_witness_fails(without_formulas):
    search, found = searched(derive.parse("; ".join(f"X{i} <-> X{i + 1} @ a{i}, b{i}" for i in range(4))))
    finding = found["a0 b0"]
    point = finding.witness.point
    moved = replace(finding.witness, point={s: v * (2 if s.name == "a2" else 1) for s, v in point.items()})
    trials = [finding, replace(finding, dimension=2), replace(finding, witness=moved)]
    statuses = [check_witnesses(search.change.after, [trial])[0].status for trial in trials]
    assert statuses == ["passed", "failed", "failed"]


def test_too_many_sets_are_announced_and_the_smallest_still_tried(monkeypatch):
    monkeypatch.setattr(Effort, "SEPARATIONS", 4)
    with pytest.warns(UserWarning, match="too many sets"):
        result = derive.timescales(derive.parse("x' = r*x*(1 - x/K) - a*x*y; y' = e*x*y - m*y"))
    assert result.separations and not result.complete and "left out" in " ".join(str(result).split())


def test_a_manifold_on_which_a_denominator_cancels_is_passed_over():
    steps = "S + I -> E + I @ b/(S + E + I + R); E -> I @ s; I -> R @ g; R -> S @ w"
    assert dimensions(f"0 -> S @ m; {steps}; S -> 0 @ m; E -> 0 @ m; I -> 0 @ m; R -> 0 @ m")["m"] == 1


def test_the_flux_modes_of_a_reversible_triangle():
    steps = [{0: -1, 1: 1}, {1: -1, 2: 1}, {2: -1, 0: 1}]
    columns = [*steps, *({i: -n for i, n in step.items()} for step in steps)]
    assert sorted(map(sorted, extreme_rays(columns, 100))) == [[0, 1, 2], [0, 3], [1, 4], [2, 5], [3, 4, 5]]
    assert extreme_rays(columns, 1) is None
