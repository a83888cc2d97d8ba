import pytest

import derive
from derive._limits import Input
from tests.support import assert_same

TEXT = "# Bevölkerung\nX -> 2 X @ b\nX\u00a0-> † @ d\n2 X –> X @ c\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding, ending):
    path = tmp_path / "model.rxn"
    path.write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert_same(derive.odes(derive.load(path)).odes["X"], "b*X - d*X - c*X^2/2")


def test_a_name_in_an_unknown_code_page_is_refused(tmp_path):
    path = tmp_path / "model.rxn"
    path.write_bytes("X -> 0 @ β".encode("cp1253"))
    with pytest.raises(derive.DeriveError, match=r"(?s)line 1.*code page.*UTF-8"):
        derive.load(path)


def test_a_name_in_a_guessed_code_page_gets_a_warning(tmp_path):
    path = tmp_path / "model.rxn"
    path.write_bytes("Räuber -> 0 @ k".encode("cp1252"))
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert "Räuber" in derive.load(path)


@pytest.mark.parametrize(
    ("content", "piece"), [(b"PK\x03\x04abc", "zip"), (b"a\x00\x00\x00\x01\x02\x00z", "binary")]
)
def test_files_that_are_no_text(tmp_path, content, piece):
    (tmp_path / "m.rxn").write_bytes(content)
    with pytest.raises(derive.DeriveError, match=piece):
        derive.load(tmp_path / "m.rxn")


def test_missing_and_huge_files(tmp_path):
    with (tmp_path / "plants.rxn").open("wb") as file:
        file.truncate(Input.FILE_BYTES + 1)
    with pytest.raises(derive.DeriveError, match=r"Did you mean plants\.rxn"):
        derive.load(tmp_path / "plant.rxn")
    with pytest.raises(derive.DeriveError, match="limit"):
        derive.load(tmp_path / "plants.rxn")
    with pytest.raises(derive.DeriveError):
        derive.load(tmp_path)
