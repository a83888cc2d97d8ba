"""Long tables are written in pieces, and a stream or a disk that fails gives a clear error."""

import errno
import io
import json
import os
import sys
import tracemalloc

import numpy as np
import pytest

import derive
from derive import _writers
from derive._cli import main
from derive._limits import Effort
from derive._writers import pdf
from derive._writers.files import write_all
from tests.support import EXAMPLES

PLANTS = str(EXAMPLES / "plants.rxn")
DECAY = "A -> 0 @ k\nk = 1\nA(0) = 20\nw = log(A - 5)"


def no_room(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def failure(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    message = capsys.readouterr().err
    assert "fault" not in message
    return stop.value.code, message


@pytest.mark.parametrize(("points", "runs"), [(333, 1), (40, 7), (3, 120)])
def test_tables_do_not_depend_on_their_pieces(monkeypatch, points, runs):
    options = {"points": points, "runs": runs, "method": "ssa" if runs > 1 else "ode", "of": ["A", "w"]}
    whole = derive.simulate(derive.parse(DECAY), **options)
    monkeypatch.setattr(Effort, "BATCH", 50)
    result = derive.simulate(derive.parse(DECAY), **options)
    np.testing.assert_allclose(result.columns["w"], whole.columns["w"], rtol=1e-12)

    text = derive.render(result, "json")
    assert text == json.dumps(json.loads(text), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    for name, column in json.loads(text)["result"]["columns"].items():
        np.testing.assert_array_equal(np.array(column, dtype=object).astype(float), result.columns[name])

    table = np.loadtxt(io.StringIO(derive.render(result, "csv")), delimiter=",", skiprows=1)
    np.testing.assert_array_equal(table[:, -3], np.tile(result.times, runs))
    np.testing.assert_array_equal(table[:, -1], result.columns["w"].T.ravel())


@pytest.mark.parametrize("ending", ["json", "csv"])
def test_a_long_table_takes_little_more_memory_than_its_numbers(monkeypatch, tmp_path, ending):
    monkeypatch.setattr(Effort, "BATCH", 500)
    model, points = derive.parse(DECAY), 40_000
    derive.save(derive.simulate(model), tmp_path / f"run.{ending}")
    tracemalloc.start()
    try:
        derive.save(derive.simulate(model, points=points), tmp_path / f"run.{ending}")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 5 * 8 * points


def failing_stream(number):
    class Failing(io.BytesIO):
        def write(self, data):
            if self.tell():
                raise OSError(number, os.strerror(number))
            return super().write(data[:10])

    return io.TextIOWrapper(Failing())


def test_standard_output_on_a_full_disk(capsys, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", failing_stream(errno.ENOSPC))
        status, message = failure(capsys, "odes", PLANTS)
    assert status == 2 and "standard output" in message and os.strerror(errno.ENOSPC) in message


def test_a_reader_that_stops_early_is_no_error(capsys, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", failing_stream(errno.EPIPE))
        main(["odes", PLANTS])
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(("stream", "model"), [("stdout", PLANTS), ("stdin", "-")])
def test_a_closed_stream(capsys, monkeypatch, stream, model):
    with monkeypatch.context() as patch:
        patch.setattr(sys, stream, None)
        assert "is closed" in failure(capsys, "odes", model)[1]


def test_a_disk_that_fills_up_leaves_every_file_as_it_was(tmp_path):
    def pieces():
        yield b"a start"
        no_room()

    figure, document = tmp_path / "figure.svg", tmp_path / "document.md"
    figure.write_text("old figure")
    document.write_text("old document")
    with pytest.raises(derive.DeriveError, match=r"(?s)document\.md.*Free some space"):
        write_all({figure: [b"new figure"], document: pieces()})
    assert sorted(path.read_text() for path in tmp_path.iterdir()) == ["old document", "old figure"]


def test_a_folder_in_the_place_of_a_figure(tmp_path):
    (tmp_path / "second.svg").mkdir()
    with pytest.raises(derive.DeriveError, match=r"second\.svg"):
        write_all({tmp_path / "first.svg": [b"1"], tmp_path / "second.svg": [b"2"]})
    assert [path.name for path in tmp_path.iterdir()] == ["second.svg"]


def test_no_room_for_tex(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(pdf, "engine", lambda: "pdflatex")
    monkeypatch.setattr(pdf.tempfile, "TemporaryDirectory", no_room)
    assert "TMPDIR" in failure(capsys, "odes", PLANTS, "-o", tmp_path / "x.pdf")[1]


@pytest.mark.parametrize(("error", "words"), [(MemoryError, "more memory"), (OSError, "cannot be read or")])
def test_a_lack_of_memory_or_disk_anywhere(capsys, monkeypatch, error, words):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(_writers, "in_pieces", fail)
    assert words in failure(capsys, "odes", PLANTS)[1]
    with pytest.raises(derive.DeriveError, match=words):
        derive.render(derive.odes(derive.load(PLANTS)))
