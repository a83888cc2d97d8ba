"""Greek letters inside names, subscripts and titles."""

import re
from pathlib import Path

import pytest

import derive
from derive._writers import Terminal
from derive._writers.terminal import write_text
from derive._writers.tex.symbols import TexSymbols
from derive._writers.tex.words import escaped, in_ascii, in_latin_and_greek, with_plain_accents


@pytest.mark.parametrize("web", [False, True])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("TGFβ", r"\mathrm{TGF}\beta"),
        ("TGFβ1", r"\mathrm{TGF}\beta_{1}"),
        ("NFκB", r"\mathrm{NF}\kappa\mathrm{B}"),
        ("IκBα", r"\mathrm{I}\kappa\mathrm{B}\alpha"),
        ("Δψ", r"\Delta\psi"),
        ("Δψ_m", r"\Delta\psi_{m}"),
        ("μmax", r"\mu_{\mathrm{max}}"),
        ("µmax", r"\mu_{\mathrm{max}}"),
        ("τ1", r"\tau_{1}"),
        ("kβ", r"\mathrm{k}\beta"),
        ("β_max", r"\beta_{\mathrm{max}}"),
        ("k_TNFα", r"k_{\mathrm{TNF}\alpha}"),
        ("PKCϵ", r"\mathrm{PKC}\varepsilon"),
        ("Mϕ", r"\mathrm{M}\phi"),
        ("Xς", r"\mathrm{X}\varsigma"),
        ("Α", r"\mathrm{A}"),
        ("Αβ", r"\mathrm{A}\beta"),
    ],
)
def test_a_greek_letter_in_a_name_is_set_as_one(name, expected, web):
    assert TexSymbols([name], {}, web).tex(name) == expected


@pytest.mark.parametrize("web", [False, True])
def test_names_with_greek_letters_stay_distinct(web):
    names = [
        "TGFβ",
        "TGFv",
        "TGFbeta",
        "μmax",
        "µmax",
        "mumax",
        "mu_max",
        "β",
        "beta",
        "A",
        "Α",
        "AB",
        "ΑΒ",
        "AΒ",
        "k_A",
        "k_Α",
        "Aβ",
        "Αβ",
        "o",
        "ο",
        "Mφ",
        "Mϕ",
        "Xσ",
        "Xς",
    ]
    symbols = TexSymbols(names, {}, web)
    assert len({symbols.tex(name) for name in names}) == len(names)


def test_such_a_name_stands_apart_from_other_factors():
    latex = derive.render(derive.odes(derive.parse("IκB -> 0 @ a*Δψ")), "latex")
    assert r"a\,\Delta\psi\,\mathrm{I}\kappa\mathrm{B}" in latex


def test_latex_is_ascii_and_loses_no_letter():
    model = derive.load(Path(__file__).with_name("greek.rxn"))
    latex = derive.render(derive.odes(model), "latex")
    assert latex.isascii()
    assert r"\mathrm{zayats}\beta" in latex and r"\mu_{\mathrm{max}}" in latex


def test_titles_and_labels_keep_their_greek():
    commands = re.findall(r"\\ensuremath\{(.*?)\}(?= |$)", escaped("µ ϕ ϵ ς Ω ∆ 𝛽 ά"))
    assert commands == [
        r"\mu",
        r"\phi",
        r"\epsilon",
        r"\varsigma",
        r"\Omega",
        r"\Delta",
        r"\beta",
        r"\acute{\alpha}",
    ]
    assert escaped("ΒΗΡ") == "BHP"
    assert in_latin_and_greek("TGFβ, 5 µM, заяц") == "TGFβ, 5 μM, zayats"


def test_a_figure_gets_accents_that_matplotlib_can_set():
    assert with_plain_accents(TexSymbols([], {}, False).tex("Räuberß")) == r"\text{Räuberß}"
    assert with_plain_accents(TexSymbols([], {}, False).tex("γάλα")) == r"\gamma\acute{\alpha}\lambda\alpha"


def test_ascii_names_the_letters():
    assert in_ascii("NFκB µmax Δψ Αβ λόγος") == "NFkappaB mumax Deltapsi Abeta logos"
    result = derive.odes(derive.parse("TGFβ -> TGFbeta @ μmax"))
    text = write_text(result, Terminal(unicode=False), brief=True)
    assert text.isascii() and "mumax*TGFbeta_2" in text
