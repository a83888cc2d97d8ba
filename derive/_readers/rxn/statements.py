"""Splits model text into statements, and turns typographic characters into the grammar's ASCII."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from derive._errors import DeriveError, Place
from derive._syntax.names import GREEK

_ALIKE = {
    "->": "→⟶➔➝➞➜⇒⟹⇾⭢🡒🡪\uf0e0\uf0e8\uf0ae",  # the last three are a word processor's symbol fonts
    "<->": "↔⟷⇌⇋⇄⇆⇔⟺\uf0f3\uf0ab",
    "<-": "←⟵",
    "-": "−–—‐‑‒―﹣",
    "*": "×·⋅∗∙•",
    "/": "÷⁄∕",
    "<=": "≤⩽",
    ">=": "≥⩾",
    "!=": "≠",
    "~": "∼˜",
    "^": "ˆ",
    "0": "∅†⌀✝",
    "'": "′’‘´",
    " ": "\t\v\f",
    "": "\u00ad\u200b\u200e\u200f\u2060\ufe0e\ufe0f",
}
_PLAIN = {character: plain for plain, characters in _ALIKE.items() for character in characters}
_TEX = {name: name for name in GREEK} | {f"var{name}": name for name in ("epsilon", "theta", "rho", "phi")}
_TEX |= {"to": "->", "rightarrow": "->", "longrightarrow": "->", "rightleftharpoons": "<->"}
_TEX |= {
    "leftrightarrow": "<->",
    "emptyset": "0",
    "varnothing": "0",
    "dagger": "0",
    "cdot": "*",
    "times": "*",
}
_UNUSUAL = re.compile(
    r"(?P<raised>[⁺⁻]?[⁰¹²³⁴-⁹ⁿ]+)|\\(?P<tex>[A-Za-z]+)|_\{(?P<braced>-?\w+)\}|(?P<nothing>\bØ\b)|[^ -~]"
)
_TITLE = re.compile(r"""\s*title\s*(?:"((?:[^"\\]|\\.)*)"|[“”„«]([^“”»]*)[“”»]|'([^']*)'|‘([^’]*)’)""")
_END = re.compile(r"[;；]|#|//|$")


@dataclass(frozen=True, slots=True)
class Statement:
    text: str  # as the grammar reads it
    source: str
    line: int
    written: str  # the whole line as the user wrote it
    start: int  # where in that line the statement begins
    offsets: tuple[int, ...] | None = None  # for each character of `text`, its place after `start`
    comment: str = ""

    def place(self, position: int | None = None) -> Place:
        """The place of a character of `text`; by default its first."""
        if position is None:
            position = len(self.text) - len(self.text.lstrip())
        if self.offsets is not None:
            position = self.offsets[min(position, len(self.offsets) - 1)]
        return Place(self.source, self.line, self.start + position + 1, self.written)

    def error(self, problem: str, remedy: str = "", position: int | None = None) -> DeriveError:
        return DeriveError(problem, remedy, self.place(position))


def split(text: str, source: str, longest: int) -> Iterator[Statement]:
    """The statements of a text. One of more than `longest` characters is passed on untouched."""
    number, position = 1, 0
    for found in re.finditer(r"[^\n]+", text):
        number += text.count("\n", position, found.start())
        line, start, position = found[0], 0, found.start()
        while start < len(line):
            title = _TITLE.match(line, start, start + longest)
            end = _END.search(line, title.end() if title else start)
            assert end is not None  # `$` always matches
            last = end[0] not in (";", "；") or line[end.end() : end.end() + 40].lstrip().startswith(
                ("#", "//")
            )
            comment = line[end.start() :].lstrip(";； \t").lstrip("#/").strip() if last else ""
            body = line[start : end.start()]
            if title:
                after_title = line[title.end() : end.start()].rstrip()
                yield Statement(f'title "{_title_words(title)}"{after_title}', source, number, line, start)
            elif len(body) > longest:
                yield Statement(body, source, number, line, start)
            else:
                plain, offsets = normalised(body)
                if plain.strip():
                    yield Statement(plain.rstrip(), source, number, line, start, offsets, comment)
            start = len(line) if last else end.end()


def _title_words(title: re.Match[str]) -> str:
    """Return a title as it stands between plain double quotes, whichever quotes it was written in."""
    if title[1] is not None:
        return title[1]
    return re.sub(r'(["\\])', r"\\\1", title[title.lastindex or 1])


def normalised(text: str) -> tuple[str, tuple[int, ...] | None]:
    """The text in the grammar's characters, and where each came from if any moved."""
    pieces: list[str] = []
    offsets: list[int] = []
    done = 0
    for found in _UNUSUAL.finditer(text):
        plain = _plain(found)
        pieces += [text[done : found.start()], plain]
        offsets += [*range(done, found.start()), *[found.start()] * len(plain)]
        done = found.end()
    if not pieces:
        return text, None
    return "".join(pieces) + text[done:], (*offsets, *range(done, len(text) + 1))


def _plain(found: re.Match[str]) -> str:
    if found["raised"]:
        return f"^({unicodedata.normalize('NFKC', found[0]).replace('−', '-')})"
    if found["tex"]:
        # `k\beta` is a product that lacks its `*`, not one name.
        after_name = found.start() > 0 and found.string[found.start() - 1].isalpha()
        letter = _TEX.get(found["tex"], found[0])
        return f" {letter}" if after_name else letter
    if found["braced"]:
        return "_" + found["braced"].replace("-", "m")
    if found["nothing"]:
        return "0"
    character = found[0]
    if character in _PLAIN:
        return _PLAIN[character]
    if character.isspace():
        return " "
    if "！" <= character <= "～":
        return unicodedata.normalize("NFKC", character)
    if unicodedata.decomposition(character).startswith("<fraction>"):
        return f"({unicodedata.normalize('NFKC', character).replace('⁄', '/')})"
    return character
