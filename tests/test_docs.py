"""Runs what the README, the manual and the notebook show."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import nbclient
import nbformat
import pytest

import derive
from derive import _analyses
from derive._cli import main
from tests.support import EXAMPLES

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", EXAMPLES / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def squeezed(text):
    return "".join(text.split())


def run_session(session, capsys):
    for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", session, re.M):
        program, *arguments = shlex.split(line, comments=True)
        if program != "derive" or any(argument.endswith(".pdf") for argument in arguments):
            continue
        try:
            main(arguments)
        except SystemExit as stop:
            assert not stop.code or "Error" in shown, f"{line}: {capsys.readouterr().err}"
        printed = squeezed("".join(capsys.readouterr()))
        for piece in re.split(r"\n|\.\.\.", shown):
            assert squeezed(piece) in printed, f"`{line}` does not print {piece!r}"


def add_to_analyses(path, source, monkeypatch):
    """Write one file of the recipe's analysis, where the package finds it for the length of the test."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(source, encoding="utf-8")
    monkeypatch.setattr(_analyses, "__path__", [*_analyses.__path__, str(path.parents[1].resolve())])


@each_page
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    names = {}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S):
        if language == "console":
            run_session(block, capsys)
        elif language == "python" and (named := re.match(r"# (derive/_analyses/\S+\.py)\n", block)):
            add_to_analyses(Path("recipe", named[1]), block, monkeypatch)
        elif language == "python":
            exec(block, names)
        elif language == "rxn":
            assert derive.parse(block).kind
            if named := re.match(r"# (\S+\.rxn)\n", block):
                Path(named[1]).write_text(block, encoding="utf-8")


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_and_the_public_functions_follow_the_catalogue():
    rewritten = runpy.run_path(str(ROOT / "docs" / "update_commands.py"))["rewritten"]
    stale = [
        path.name for path, content in rewritten().items() if path.read_text(encoding="utf-8") != content
    ]
    assert stale == [], "run python docs/update_commands.py"


def test_the_index_lists_every_example():
    index = (EXAMPLES / "README.md").read_text(encoding="utf-8")
    assert [path.name for path in EXAMPLES.glob("*.rxn") if f"({path.name})" not in index] == []


def test_the_notebook_runs_and_shows_formulas():
    notebook = nbformat.read(EXAMPLES / "plants.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=120, resources={"metadata": {"path": EXAMPLES}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any(r"\frac{\gamma \delta}{\alpha \beta}" in data.get("text/markdown", "") for data in shown)
