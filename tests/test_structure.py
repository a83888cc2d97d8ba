"""Properties of the package as a whole, which no one module's tests can see."""

import ast
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pytest

import derive
from tests.support import EXAMPLES, example

SOURCES = sorted(Path(derive.__file__).parent.rglob("*.py"))
BRANCHES = (ast.If, ast.IfExp, ast.For, ast.While, ast.ExceptHandler, ast.match_case)


def forks(function):
    """Unlike ruff's count, this one has conditional expressions, comprehensions, `and` and `or` in it."""
    count = 0
    for node in ast.walk(function):
        if isinstance(node, BRANCHES):
            count += 1
        elif isinstance(node, ast.BoolOp):
            count += len(node.values) - 1
        elif isinstance(node, ast.comprehension):
            count += 1 + len(node.ifs)
    return count


def test_few_functions_fork_more_than_ten_times():
    nodes = [node for path in SOURCES for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))]
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    involved = [function.name for function in functions if forks(function) > 10]
    assert len(involved) <= 0.07 * len(functions), involved


def test_limits_stand_in_one_module():
    private_limit = re.compile(r"^_?(MOST|LONGEST|LARGEST|FEW|MANY)\w* = \(?\d", re.MULTILINE)
    assert [path.name for path in SOURCES if private_limit.search(path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize(
    "name", ["plants", "schloegl", "sir", "ricker-poisson", "galton-watson", "euler-lotka"]
)
def test_a_report_can_be_pickled(name):
    report = derive.report(example(name))
    restored = pickle.loads(pickle.dumps(report))
    assert len(restored.steps) == len(report.steps)
    assert json.loads(derive.render(restored, "json"))["result"].keys() == {*report._parts, "absent"}


def test_a_report_in_formulas_does_not_load_scipy():
    script = "import derive, sys; derive.report(derive.load(sys.argv[1])); print(*sys.modules)"
    command = [sys.executable, "-c", script, EXAMPLES / "plants.rxn"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "sympy" in loaded.split() and "scipy" not in loaded.split()
