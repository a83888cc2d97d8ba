"""The public functions: as a caller, an editor and a type checker see them."""

import inspect
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import derive
from derive._catalogue import COMMANDS

SIR = "S + I -> 2 I @ b; I -> R @ g"
SCRIPT = """\
import derive

model = derive.parse("S + I -> 2 I @ b; I -> R @ g")
result = derive.r0(model, infected=["I"], set={"b": 2.5}, at="I=0", timeout=5)
print(result.R0, derive.report(model).r0.R0, derive.compare(model, model, of="I").mechanisms)
reveal_type(result)
reveal_type(derive.network(model).deficiency)
result.R1
derive.r0(model, infectious=["I"])
derive.simulate(model, method="euler")
derive.r1(model)
"""


@pytest.mark.parametrize("name", COMMANDS)
def test_each_function_names_the_class_of_its_result(name):
    function = getattr(derive, name)
    returned = getattr(COMMANDS[name].module(), inspect.signature(function).return_annotation)
    assert issubclass(returned, derive.Result) and returned._command == name
    assert pickle.loads(pickle.dumps(function)) is function


@pytest.mark.parametrize("name", COMMANDS)
def test_the_catalogue_declares_what_each_analysis_offers(name):
    command = COMMANDS[name]
    tests_relevance = command.in_report is not None and command.in_report.when == "relevant"
    assert hasattr(command.module(), "is_relevant") == tests_relevance
    assert ("timeout" in inspect.signature(command.function()).parameters) == command.times_its_parts


def test_a_wrong_call_gets_a_remedy():
    model = derive.parse(SIR)
    with pytest.raises(derive.DeriveError, match=r"r0 has no option infectd\. Did you mean infected"):
        derive.r0(model, infectd=["I"])
    with pytest.raises(derive.DeriveError, match=r"takes one model\. compare and plot take several"):
        derive.odes(model, model)
    with pytest.raises(derive.DeriveError, match="takes one model"):
        derive.odes(model, model=model)
    with pytest.raises(derive.DeriveError, match=r"odes takes a model\. Get one from"):
        derive.odes()
    with pytest.raises(derive.DeriveError, match=r"Pass several as compare\(a, b\)"):
        derive.compare([model, model])
    with pytest.raises(derive.DeriveError, match="runs cannot be -1"):
        derive.simulate(model, runs=-1)


def test_the_model_may_be_a_keyword_and_none_is_no_option():
    model = derive.parse("X' = -X; X(0) = 1")
    assert derive.odes(model=model, fast=None, unheard_of=None).odes["X"] == -model["X"]
    assert derive.plot(model=model, figure="phase").figures == ("phase",)


def test_mypy_sees_the_functions_and_their_results(tmp_path):
    pytest.importorskip("mypy")
    script = tmp_path / "user.py"
    script.write_text(SCRIPT)
    root = Path(derive.__file__).parent.parent
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(script)]
    output = subprocess.run(command, cwd=root, capture_output=True, text=True).stdout
    said = dict.fromkeys(range(1, len(SCRIPT.splitlines()) + 1), "")
    for line in output.splitlines():
        if "user.py:" in line:
            number, message = line.partition("user.py:")[2].split(":", 1)
            said[int(number)] += message
    assert not any(said[number] for number in range(1, 6)), output
    assert "Reproduction" in said[6]
    assert 'int"' in said[7]
    assert 'has no attribute "R1"' in said[8]
    assert 'Unexpected keyword argument "infectious"' in said[9]
    assert 'Argument "method"' in said[10]
    assert 'has no attribute "r1"' in said[11]
