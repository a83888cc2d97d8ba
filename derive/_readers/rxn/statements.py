"""Splits model text into statements, each in the grammar's characters and with its place in the file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from derive._errors import DeriveError, Place
from derive._readers.rxn.notation import normalised

__all__ = ["USAGE", "Statement", "normalised", "split", "start_rule"]

USAGE = {
    "species": "species P as p, S",
    "constant": "constant A",
    "parameter": "parameter pi",
    "real": "real s",
    "function": "function r, K",
    "assume": "assume b > d, p < 1",
    "total": "total e0 = P + E",
    "fast": "fast alpha, delta",
    "small": "small e0",
    "keep": "keep S, P",
    "input": "input alpha",
    "infected": "infected E, I",
    "scale": "scale beta = b0 + b1*dx",
    "noise": "noise environmental: sigma_e",
    "offspring": "offspring Poisson(m)",
    "combinatorial": "combinatorial off",
    "title": 'title "Plants and seeds"',
}
_ARROW = re.compile(r"->|=>|<-- ")
# `scale = 2` and `infected(0) = 1` use these words as plain names.
_KEYWORD = re.compile(rf" *({'|'.join(USAGE)})(?: +(?![ =~'\[]|\( *\w+ *\) *=)|(?=[{{\"])|$)")
_TITLE = re.compile(r"""\s*title\s*(?:"((?:[^"\\]|\\.)*)"|[“”„«]([^“”»]*)[“”»]|'([^']*)'|‘([^’]*)’)""")
_END = re.compile(r"(?<!\\);|；|#|//|$")  # TeX's \; is a space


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

    def typed(self) -> str:
        """Return `text` with single spaces, and with the × or raised dot that stood between two numbers."""
        text, offsets = self.text, self.offsets

        def as_written(star: re.Match[str]) -> str:
            sign = self.written[self.start + offsets[star.end() - 1]] if offsets else "*"
            return star[0].replace("*", "×" if sign == "×" else "·" if sign in "·⋅∙•" else "*")

        return " ".join(re.sub(r"\d ?\*(?= ?\d)", as_written, text).split())

    def position_of(self, typed: int) -> int:
        """Return where in `text` a character of `typed` stands."""
        kept = [found.start() for found in re.finditer(r"\S|(?<=\S)\s", self.text)]
        return kept[typed] if typed < len(kept) else len(self.text)


def start_rule(text: str) -> str:
    """Return the rule of the grammar by which a statement is read."""
    if _ARROW.search(text) and not text.startswith('title "'):
        return "reaction"
    return "directive" if _KEYWORD.match(text) else "definition"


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
