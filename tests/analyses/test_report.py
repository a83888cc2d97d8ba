import json
import sys

import pytest

import derive
from derive._catalogue import COMMANDS
from derive._derivation.figures import Figure
from derive._errors import CheckFailed
from tests.support import assert_same, example

GROWTH = "X' = b*X - c*X^2; b = 2; c = 1; X(0) = 1"
TIME = 5  # seconds; ample for the analyses that are not made endless, on a busy machine too


def titles(result):
    return [section.title for section in result._sections]


def test_the_plants_report_has_the_textbooks_results_and_derives_each_once():
    found = derive.report(example("plants"))
    assert_same(found.logistic.r, "alpha*beta*e0/delta - gamma")
    assert_same(found.logistic.K, "e0 - gamma*delta/(alpha*beta)")
    assert_same(found.transfer.responses["alpha"]["P"].max_gain, "gamma*delta/(beta*alpha^2)")
    assert found.branching is None and found.r0 is None
    assert len(set(titles(found))) == len(titles(found))
    assert {check.status for check in found.checks} == {"passed"}


def test_it_says_why_what_was_asked_for_is_absent():
    found = derive.report(derive.parse("X -> 2 X @ b; Y -> 0 @ d; fast X"))
    assert found.reduce is None and found.odes is not None
    assert json.loads(derive.render(found, "json"))["result"]["absent"]["reduce"]
    assert "No section for reduce" in str(found)


def endless(calls):
    def work(*_arguments, **_options):
        calls.append(None)
        while True:
            pass

    return work


def raising(error):
    def work(*_arguments, **_options):
        raise error

    return work


def spoil(monkeypatch, command, name, replacement):
    monkeypatch.setattr(COMMANDS[command].module(), name, replacement)


def figures(result):
    return [block.name for step in result.steps for block in step.blocks if isinstance(block, Figure)]


@pytest.mark.parametrize("name", ["logistic", "is_relevant"])
def test_a_section_that_runs_out_of_time_spares_the_others(monkeypatch, name):
    spoil(monkeypatch, "logistic", name, endless([]))
    found = derive.report(derive.parse("X' = b*X - c*X^2"), timeout=TIME)
    assert found.logistic is None and "ran out of time" in found.absent["logistic"]
    assert len(found.equilibria.equilibria) == 2
    assert "No section for logistic" in str(found)


def test_a_reduction_that_ran_out_of_time_is_not_begun_again(monkeypatch):
    """Every way into the reduction is made endless, wherever it was imported."""
    for command in COMMANDS.values():
        command.module()
    calls = []
    spoil(monkeypatch, "reduce", "reduce", endless(calls))
    for name, module in list(sys.modules.items()):
        if name.startswith("derive.") and hasattr(module, "reduced_system"):
            monkeypatch.setattr(module, "reduced_system", endless(calls))
    found = derive.report(example("meadow"), timeout=TIME)
    assert len(calls) == 1
    assert "builds on `reduce`" in found.absent["logistic"]
    assert "r0" not in found.absent and "noise" not in found.absent  # neither is relevant
    assert figures(found)[0] == "trajectories"

    with pytest.raises(derive.DeriveError, match="trajectories ran out of time"):
        derive.plot(example("meadow"), figure=["trajectories"], timeout=0.2)
    calls.clear()
    assert "builds on `reduce`" in derive.plot(example("meadow"), timeout=TIME).absent["bode"]
    assert len(calls) == 1


@pytest.mark.parametrize("name", ["logistic", "is_relevant"])
def test_a_fault_in_an_analysis_spares_the_others(monkeypatch, name):
    spoil(monkeypatch, "logistic", name, raising(KeyError("oops")))
    monkeypatch.delenv("DERIVE_TRACEBACK", raising=False)
    found = derive.report(derive.parse(GROWTH))
    assert "KeyError" in found.absent["logistic"] and found.equilibria is not None
    monkeypatch.setenv("DERIVE_TRACEBACK", "1")
    with pytest.raises(KeyError, match="oops"):
        derive.report(derive.parse(GROWTH))


@pytest.mark.parametrize("error", [ZeroDivisionError("oops"), CheckFailed("A check says oops.")])
@pytest.mark.parametrize("command", [derive.report, derive.plot])
def test_a_figure_that_fails_is_named_and_spares_the_others(monkeypatch, error, command):
    monkeypatch.setattr("derive._analyses.logistic.figures.r_and_k", raising(error))
    monkeypatch.delenv("DERIVE_TRACEBACK", raising=False)
    found = command(derive.parse(GROWTH))
    assert figures(found) == ["trajectories", "phase"]
    said = " ".join(derive.render(found).split())
    assert "The figure r-and-k is left out." in said and "oops" in said


def test_a_large_network_is_summarised():
    found = derive.report(derive.parse("\n".join(f"A{i} -> A{i + 1} @ k" for i in range(300))))
    assert (found.network.rank, len(found.conservation.laws)) == (300, 1)
    assert "too large" in found.absent["equilibria"] and len(str(found)) < 20_000
    assert "the limit is 60" in found.absent["equilibria"]
    assert "Each can be tried as a command of its own." in " ".join(str(found).split())
