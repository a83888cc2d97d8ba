"""Any text as TeX source in which it stays text."""

from __future__ import annotations

import re
import unicodedata

from derive._errors import printable
from derive._syntax.names import GREEK_AS_LATIN, SPELT

# The command for each Greek letter that does not look like a Latin one.
GREEK_TEX = {letter: f"\\{name}" for letter, name in SPELT.items() if letter not in GREEK_AS_LATIN} | {
    "ε": r"\varepsilon",
    "ς": r"\varsigma",
}
_VARIANT_TEX = {"ϵ": r"\epsilon", "ϑ": r"\vartheta", "ϖ": r"\varpi", "ϱ": r"\varrho", "∆": r"\Delta"}
_GREEK_ACCENTS = {"\u0301": r"\acute", "\u0308": r"\ddot"}
_GREEK_RUN = re.compile("([Ά-ώἀ-ῼ]+)")
_OWN_LETTERS = "ßæÆœŒøØłŁ"  # Latin ones that are no letter with an accent
_SPECIAL = {
    **{character: f"\\{character}" for character in "#%&_{}"},
    "$": r"\symbol{36}",  # \$ would need a font that a small TeX lacks
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": "{`}",
    '"': "''",
    "“": "``",
    "”": "''",
    "–": "--",
    "—": "---",
    **{
        letter: f"\\{name}{{}}"
        for letter, name in zip(_OWN_LETTERS, ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L"], strict=True)
    },
    **{letter: rf"\ensuremath{{{tex}}}" for letter, tex in (GREEK_TEX | _VARIANT_TEX).items()},
    **GREEK_AS_LATIN,
    **{
        sign: rf"\ensuremath{{{tex}}}"
        for sign, tex in zip("−→≤≥×≈", [r"-", r"\to", r"\le", r"\ge", r"\times", r"\approx"], strict=True)
    },
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
# KaTeX and MathJax read \text differently, so these stand outside it, in math mode.
_WEB_SPECIAL = {
    **{character: f"\\{character}" for character in "#%_{}"},
    "$": r"\text{＄}",
    "&": r"\text{＆}",
    "\\": r"\backslash ",
    "~": r"\sim ",
    "^": r"\wedge ",
    "<": r"\lt ",
    ">": r"\gt ",
    "|": r"\mid ",
    "*": r"\ast ",
    "`": "'",
    "[": r"\lbrack ",
    "]": r"\rbrack ",
}
_LONG_WORD = re.compile(r"(\S{8})(?=\S)")


def in_ascii(words: str) -> str:
    """Return the words transliterated. A Greek letter that is a symbol goes by its name, as in TGFbeta."""
    return _GREEK_RUN.sub(_spelt_out, in_latin_and_greek(words))


def in_latin_and_greek(words: str) -> str:
    """Return the words in ASCII, except for their Greek letters."""
    if words.isascii():
        return words
    from anyascii import anyascii

    runs = _GREEK_RUN.split("".join(map(_usual_form, unicodedata.normalize("NFC", words))))
    return "".join(run if _GREEK_RUN.match(run) else anyascii(run) for run in runs)


def _usual_form(character: str) -> str:
    """Return the Greek letter of which the character is a variant, such as µ, ϕ or 𝛽, or else itself."""
    letter = "Δ" if character == "∆" else unicodedata.normalize("NFKC", character)
    return letter if letter in SPELT or letter in GREEK_AS_LATIN else character


def _spelt_out(run: re.Match[str]) -> str:
    """Return the names of some Greek letters. A word of the language, told by its accent, is sounded."""
    from anyascii import anyascii

    names = [GREEK_AS_LATIN.get(letter) or SPELT.get(letter, "") for letter in run[0]]
    return "".join(names) if all(names) else anyascii(run[0])


def escaped(words: str) -> str:
    """ASCII source that compiles with TeX's default fonts. Other scripts are transliterated."""
    words = re.sub(r'(?<![^\s(])"', "“", unicodedata.normalize("NFC", printable(words)))
    words = re.sub(r"\S{17,}", lambda word: _LONG_WORD.sub("\\1\0", word[0]), words)
    words = re.sub(r"--(?=[a-z])", "-\x01-", words)  # the dashes of an option are no ligature
    return "".join(map(_character, words)).replace("\0", r"\allowbreak{}").replace("\x01", "{}")


def _character(character: str) -> str:
    if character not in _SPECIAL:
        character = _usual_form(character)
    if character in _SPECIAL or character.isascii():
        return _SPECIAL.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    letter, accent = GREEK_AS_LATIN.get(parts[0], parts[0]), parts[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{letter}}}"
    if letter in GREEK_TEX:
        return rf"\ensuremath{{{_GREEK_ACCENTS.get(accent, '')}{{{GREEK_TEX[letter]}}}}}"
    return "".join(_SPECIAL.get(c, c) for c in in_ascii(character) or "?")


def with_plain_accents(tex: str) -> str:
    """Return TeX with ä for \\"{a}, and so on, for Matplotlib, which sets no accents within \\text."""
    marks = {command: mark for mark, command in _ACCENTS.items()}
    accented = rf"\\([{re.escape(''.join(marks))}])\{{([A-Za-z])\}}"
    tex = re.sub(accented, lambda found: unicodedata.normalize("NFC", found[2] + marks[found[1]]), tex)
    tex = re.sub(r"\\ensuremath\{(\\\w+)?\{(\\\w+)\}\}", r"}\1{\2}\\text{", tex).replace(r"\text{}", "")
    for letter in _OWN_LETTERS:
        tex = tex.replace(_SPECIAL[letter], letter)
    return tex


def with_usual_greek(name: str) -> str:
    """Return a name with one form of each Greek letter, and the Latin one for a letter that looks Latin."""
    return "".join(GREEK_AS_LATIN.get(letter, letter) for letter in map(_usual_form, name))


def in_default_fonts(word: str) -> bool:
    """Return whether TeX's default fonts have all its letters and accents."""
    letters = unicodedata.normalize("NFD", word)
    return all(c.isascii() or c in _ACCENTS or c in _SPECIAL for c in letters)


def in_math(words: str, web: bool) -> str:
    """Words inside a formula."""
    if not web:
        return rf"\text{{{escaped(words)}}}"
    runs = re.split(f"([{re.escape(''.join(_WEB_SPECIAL))}])", printable(words))
    return "".join(_WEB_SPECIAL.get(run, rf"\text{{{run}}}") for run in runs if run)
