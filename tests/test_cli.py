import gc
import json
import os
import subprocess
import sys

import pytest

from derive._cli import main
from tests.support import EXAMPLES

PLANTS = str(EXAMPLES / "plants.rxn")


@pytest.fixture
def run(capsys):
    def call(*arguments):
        try:
            main([str(argument) for argument in arguments])
            status = 0
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


def process(*arguments, stdin=None, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, input=stdin, capture_output=True, env=os.environ | environment, check=True)


def test_help_does_not_import_sympy():
    done = process("-X", "importtime", "-m", "derive", "--help")
    assert b"logistic" in done.stdout
    assert b"click" in done.stderr and b"sympy" not in done.stderr


def test_a_model_alone_is_a_report(run):
    status, out, _ = run(PLANTS, "--format", "json")
    assert (status, json.loads(out)["command"]) == (0, "report")


def test_exit_statuses(run, tmp_path):
    (tmp_path / "bad.rxn").write_text("A -> B")
    assert run("odes", PLANTS)[0] == 0
    status, out, err = run("branching", PLANTS)
    assert (status, out) == (1, "") and "logistic" in err
    status, out, err = run("odes", tmp_path / "bad.rxn")
    assert (status, out) == (2, "") and "line 1" in err
    assert run("odes", PLANTS, "--set", "alpha")[0] == 2
    assert run("odes", PLANTS, "--timeout", "-1")[0] == 2
    assert "Did you mean logistic" in run("logisitc", PLANTS)[2]


def test_options_override_the_file(run):
    _, out, _ = run("reduce", PLANTS, "--fast", "S", "--set", "alpha=2,beta=3", "--format", "json")
    assert "e0" in json.loads(out)["result"]["quasi_equilibrium"]["S"]


def test_running_out_of_time(run):
    status, _, err = run("timescales", EXAMPLES / "dual-phosphorylation.rxn", "--timeout", "0.001")
    assert status == 1 and "--timeout" in err


def test_output_never_replaces_the_model_nor_a_file_on_failure(run, tmp_path):
    model, kept = tmp_path / "model.txt", tmp_path / "kept.tex"
    model.write_text("A -> B @ k")
    kept.write_text("precious")
    (tmp_path / "link.txt").symlink_to(model)
    assert run("odes", model, "-o", model)[0] == run("odes", model, "-o", tmp_path / "link.txt")[0] == 2
    assert run("branching", model, "-o", kept)[0] == 1
    assert (
        run("odes", model, "-o", tmp_path / "x.docx")[0]
        == run("odes", model, "-o", tmp_path / "no/x.tex")[0]
        == 2
    )
    assert (model.read_text(), kept.read_text()) == ("A -> B @ k", "precious")
    assert run("odes", model, "-o", kept)[0] == 0 and "documentclass" in kept.read_text()
    assert len(list(tmp_path.iterdir())) == 3


def test_an_interruption_leaves_no_half_written_file(run, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupt)
    assert run("odes", PLANTS, "-o", tmp_path / "x.tex")[0] == 130
    assert not list(tmp_path.iterdir())


def test_a_pdf_without_tex_says_what_to_install(run, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    status, _, err = run("odes", PLANTS, "-o", tmp_path / "x.pdf")
    assert status == 1 and "TeX Live" in err


def test_an_ascii_pipe_of_a_given_width():
    done = process(
        "-m",
        "derive",
        "-",
        stdin=(EXAMPLES / "plants.rxn").read_bytes(),
        PYTHONIOENCODING="ascii",
        COLUMNS="50",
    )
    text = done.stdout.decode("ascii")
    assert "alpha" in text and "?" not in text
    assert max(map(len, text.splitlines())) <= 50


def test_the_hash_seed_changes_no_byte():
    script = (
        "import derive, sys\n"
        "for path in sys.argv[1:]:\n"
        "    report = derive.report(derive.load(path))\n"
        "    print(*(derive.render(report, format) for format in ('json', 'latex', 'numpy')))"
    )
    paths = [EXAMPLES / f"{name}.rxn" for name in ("plants", "seir", "michaelis-menten", "wright-fisher")]
    assert len({process("-c", script, *paths, PYTHONHASHSEED=seed).stdout for seed in "12"}) == 1


def test_the_command_line_collects_garbage_and_loads_on_demand():
    script = (
        "import gc, weakref\n"
        "from derive._cli.process import tune\n"
        "tune(large_matrices=False)\n"
        "class Cycle:\n"
        "    def __init__(self): self.itself = self\n"
        "first = weakref.ref(Cycle())\n"
        "for _ in range(1_000_000): Cycle()\n"
        "assert first() is None and gc.get_count()[0] <= 50_000\n"
        "import scipy.integrate, numpy.testing, scipy.spatial\n"
        "numpy.testing.assert_allclose(scipy.spatial.distance.euclidean([0, 0], [3, 4]), 5)\n"
    )
    process("-c", script)


def test_a_call_from_python_leaves_the_process_as_it_is(run):
    before = gc.get_threshold(), list(sys.meta_path)
    assert run("odes", PLANTS)[0] == 0
    assert (gc.get_threshold(), sys.meta_path) == before
