"""What is compiled from grammars and templates is kept, and never used once it is stale or damaged."""

import sys

import pytest

from derive import _resources


@pytest.fixture
def kept(tmp_path, monkeypatch):
    monkeypatch.setattr(_resources, "_bytecode_folder", lambda: tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    return tmp_path


def compiled(source, content):
    return _resources._compiled("name", source, lambda: content)


def test_it_is_built_again_only_when_the_source_changes(kept):
    assert compiled("one", b"first") == b"first"
    assert compiled("one", b"second") == b"first"
    assert compiled("two", b"third") == b"third"
    assert len(list(kept.iterdir())) == 1


def test_a_damaged_file_is_replaced(kept):
    compiled("one", b"first")
    (path,) = kept.iterdir()
    path.write_bytes(path.read_bytes()[:-1])
    assert compiled("one", b"second") == b"second"
    assert compiled("one", b"third") == b"second"


def test_nothing_is_written_where_python_writes_no_bytecode(kept, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    assert compiled("one", b"first") == b"first"
    assert not list(kept.iterdir())


def test_a_folder_that_cannot_be_written_does_no_harm(kept):
    kept.rmdir()
    assert compiled("one", b"first") == b"first"
