"""Reports in the programs that show them. Run with `pytest -m rendering`."""

import json
import os
import re
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest

import derive
from tests.support import EXAMPLES

pytestmark = pytest.mark.rendering
HERE = Path(__file__).parent
MODELS = [*sorted(EXAMPLES.glob("*.rxn")), HERE / "awkward.rxn", HERE / "greek.rxn"]


@cache
def report(path):
    return derive.report(derive.load(path))


def complaints(source):
    """What TeX finds wrong with a file, once its references have settled."""
    for _ in range(2):
        command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", source.name]
        subprocess.run(command, cwd=source.parent, capture_output=True, timeout=120)
    log = source.with_suffix(".log").read_text(errors="replace")
    assert "Output written" in log
    return re.findall(
        r"^(?:! |Overfull|Missing character|LaTeX Warning: .*(?:undefined|multiply|too large)).*", log, re.M
    )


def unset_formulas(markdown):
    found = re.findall(r"\$\$(.*?)\$\$|\$(.*?)(?<!\\)\$", markdown, re.S)
    assert found
    formulas = json.dumps([[display or inline, bool(display)] for display, inline in found])
    return subprocess.run(
        ["node", HERE / "typeset.js"], input=formulas, capture_output=True, text=True, check=True
    ).stdout


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_a_report_compiles_cleanly_and_sets_in_katex_and_mathjax(path, tmp_path):
    derive.save(report(path), tmp_path / "report.tex")
    assert complaints(tmp_path / "report.tex") == []
    assert unset_formulas(derive.render(report(path), "markdown")) == ""


def test_a_fragment_can_be_input_twice(tmp_path):
    derive.save(report(EXAMPLES / "meadow.rxn"), tmp_path / "part.tex", fragment=True)
    paper = r"\documentclass{article}\usepackage{amsmath,graphicx}"
    paper += r"\begin{document}\input{part}\input{part}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    assert complaints(tmp_path / "paper.tex") == []


def test_a_pdf_is_the_same_each_time(tmp_path):
    for name in "ab":
        derive.save(report(EXAMPLES / "contest.rxn"), tmp_path / f"{name}.pdf")
    assert (tmp_path / "a.pdf").read_bytes() == (tmp_path / "b.pdf").read_bytes()
    words = subprocess.run(["pdftotext", tmp_path / "a.pdf", "-"], capture_output=True, text=True).stdout
    assert "Births, deaths and contests" in words and "??" not in words


@pytest.mark.parametrize(
    "path", [EXAMPLES / "meadow.rxn", EXAMPLES / "seir.rxn", HERE / "awkward.rxn"], ids=lambda path: path.stem
)
def test_the_page_in_chromium(path, tmp_path):
    script = f"<script>{(HERE / 'measure.js').read_text()}</script>"
    page = re.sub("<meta http-equiv.*?>", lambda _: script, derive.render(report(path), "html"))
    (tmp_path / "page.html").write_text(page, encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --window-size=1000,800 --dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"
    command = [
        shutil.which("chromium"),
        *flags.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        (tmp_path / "page.html").as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    measured = json.loads(shown.split("MEASURED")[-2])
    assert measured["fractions"] and all(measured["fractions"])
    assert all(measured["pictures"]) and (measured["pictures"] or path.stem == "awkward")
    assert (measured["wide"], measured["raw"]) == (0, [])
