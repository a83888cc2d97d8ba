"""Any text as TeX source in which it stays text."""

from __future__ import annotations

import re
import unicodedata

from derive._errors import printable
from derive._syntax.names import GREEK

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
        for letter, name in zip("ßæÆœŒøØłŁ", ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L"], strict=True)
    },
    **{letter: rf"\ensuremath{{\{name}}}" for name, letter in GREEK.items() if name != "omicron"},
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
    if words.isascii():
        return words
    from anyascii import anyascii

    return anyascii(words)


def escaped(words: str) -> str:
    """ASCII source that compiles with TeX's default fonts. Other scripts are transliterated."""
    words = re.sub(r'(?<![^\s(])"', "“", unicodedata.normalize("NFC", printable(words)))
    words = re.sub(r"\S{17,}", lambda word: _LONG_WORD.sub("\\1\0", word[0]), words)
    words = re.sub(r"--(?=[a-z])", "-\x01-", words)  # the dashes of an option are no ligature
    return "".join(map(_character, words)).replace("\0", r"\allowbreak{}").replace("\x01", "{}")


def _character(character: str) -> str:
    if character in _SPECIAL or character.isascii():
        return _SPECIAL.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return "".join(_SPECIAL.get(c, c) for c in in_ascii(character) or "?")


def is_latin(word: str) -> bool:
    """Whether TeX's default fonts have all its letters and accents."""
    return all(c.isascii() or c in _ACCENTS or c in "ßæÆœŒøØłŁ" for c in unicodedata.normalize("NFD", word))


def in_math(words: str, web: bool) -> str:
    """Words inside a formula."""
    if not web:
        return rf"\text{{{escaped(words)}}}"
    runs = re.split(f"([{re.escape(''.join(_WEB_SPECIAL))}])", printable(words))
    return "".join(_WEB_SPECIAL.get(run, rf"\text{{{run}}}") for run in runs if run)
