"""Splits a .net file into the lines of its blocks."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from derive._errors import DeriveError, Place, UnsupportedError, suggestion
from derive._readers.rxn.statements import normalised

_READ = ("parameters", "species", "functions", "reactions", "groups")
# What the network was generated from. The constants and groups hold all that it says, volumes included.
_SPENT = (
    "molecule types",
    "observables",
    "reaction rules",
    "compartments",
    "energy patterns",
    "reactions text",
)
_SYNONYMS = {"seed species": "species"}
_SETTING = re.compile(r"(substanceUnits|version|setOption|setModelName)\s*\(.*")


class Line(NamedTuple):
    body: str
    comment: str
    number: int
    source: str

    @property
    def place(self) -> Place:
        return Place(self.source, self.number, text=self.body)

    def error(self, problem: str, remedy: str = "") -> DeriveError:
        return DeriveError(problem, remedy, self.place)


def blocks(text: str, source: str) -> dict[str, list[Line]]:
    """Return the lines between each `begin` and its `end`, under the name of the block."""
    contents: dict[str, list[Line]] = defaultdict(list)
    block, opening = "", None
    for line in _lines(text, source):
        # The first letter spares nearly every line of a large file the split.
        if line.body[0] in "be" and line.body.split(None, 1)[0] in ("begin", "end"):
            following = _block_after(line, block)
            if following != block:
                block, opening = following, line
        elif block:
            contents[block].append(line)
        elif not _SETTING.fullmatch(line.body):
            remedy = "A .net file has blocks such as `begin species` ... `end species`."
            raise line.error("This line stands outside any block.", remedy)
    if block and opening is not None:
        raise opening.error(f"The block `{block}` never ends.", "Check that the file is complete.")
    return contents


def _block_after(line: Line, block: str) -> str:
    """Return the block that is open after a `begin` or an `end`, given the one before; "" for none."""
    keyword, *words = line.body.split(None, 3)
    name = " ".join(words).replace("_", " ")
    name = _SYNONYMS.get(name, name)
    if name == "model":
        return block
    if block:
        if (keyword, name) != ("end", block):
            raise line.error(f"The block `{block}` is still open.", f"Close it with `end {block}`.")
        return ""
    if keyword == "end":
        raise line.error("This block was not opened.", "Open it with `begin`.")
    if name not in _READ and name not in _SPENT:
        raise UnsupportedError(f"The block `{name[:50]}` is not read.", suggestion(name, _READ), line.place)
    return name


def _lines(text: str, source: str) -> Iterator[Line]:
    """The lines that hold more than a comment; one that ends in a backslash goes on in the next."""
    begun: list[str] = []
    for number, written in enumerate(text.split("\n"), 1):
        body, _, comment = written.partition("#")
        body = (body if body.isascii() else normalised(body)[0]).strip()
        if body.endswith("\\"):
            begun.append(body[:-1])
            continue
        if begun:
            body, number, begun = "".join([*begun, body]).strip(), number - len(begun), []
        if body:
            yield Line(body, comment, number, source)
    if rest := "".join(begun).strip():
        yield Line(rest, "", number, source)
