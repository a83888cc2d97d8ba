"""Which model of an Antimony file is read, and names and characters beyond ASCII."""

import pytest

import derive
from derive._readers import antimony
from tests.support import assert_same

M = "model m()\n  A -> B; k*A\n  k = 2\nend\n"
N = "model n()\n  X -> ; q*X\nend\n"


@pytest.fixture
def read(tmp_path):
    def load(text):
        (tmp_path / "m.ant").write_text(text, encoding="utf-8")
        return derive.load(tmp_path / "m.ant")

    return load


def species(model):
    return " ".join(x.name for x in model.species)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (M + "k=5", "line 5: This line stands outside the model m"),
        ("// values\nA = 3\n" + M, "line 2: This line stands outside the model m"),
        (M + "const k", "line 5"),
        (M + "model e()\nend", "line 5: The model e has no reaction"),
        ("k = 5", "no reaction"),
        ("A -> B; k*A\nk = 5 €", "line 2: € has no meaning"),
        ("A -> B; k*A\nk = 1e999", "line 2: 1e999 is too large"),
        ("# α\nA -> B; Kβ*", 'line 2: .*"Kβ\\*"'),
    ],
)
def test_mistakes_have_their_line(read, text, message):
    with pytest.raises(derive.DeriveError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "want", "warning"),
    [
        (M + N, "X", "Only the model n is read, and not m"),
        (M + "B -> C; k*B", "B C", "line 5: Only what stands outside"),
        (M.replace("m()", "*m()") + "k = 5", "A B", "line 5: This line stands outside"),
    ],
)
def test_what_is_not_read_is_pointed_out(read, text, want, warning):
    with pytest.warns(UserWarning, match=warning):
        assert species(read(text)) == want


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "want"),
    [
        ("unit ml = 1e-3 litre\n" + M + 'm is "Decay"', "A B"),
        (M.replace("m()", "*m()") + N, "A B"),
        (M + "a: m()\na.k = 5", "a_A a_B"),
    ],
)
def test_a_clear_choice_needs_no_warning(read, text, want):
    assert species(read(text)) == want


def test_greek_letters_are_spelt_as_in_the_model_language(read):
    model = read("-> S; π\nS -> TGFβ; λ*S − k₁·TGFβ\nTGFβ -> ∅; γ*TGFβ\nπ = 2; λ = 3\nS is “σ”")
    assert species(model) == "S TGFβ"
    assert (model.values["pi"], model.values["lambda"]) == (2, 3)
    assert_same(derive.odes(model).odes["TGFβ"], "lambda*S - (k_1 + gamma)*TGFβ")


def test_a_crash_is_traced_to_its_line(read, monkeypatch):
    monkeypatch.setattr(antimony, "_translated", lambda text, _: (-11 if "fatal" in text else 0, ""))
    with pytest.raises(derive.DeriveError, match="line 3: The Antimony library fails"):
        read("A -> B; k*A\nk = 1\nfatal = 2\nA = 1\n")
