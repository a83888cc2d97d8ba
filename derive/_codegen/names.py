"""A model's names as Python's, and its words as comments and strings."""

from __future__ import annotations

import json
import keyword
import unicodedata
from collections.abc import Iterable

import sympy as sp

from derive._errors import one_line

# What a printed formula may mention besides its symbols.
LIBRARY = (
    "np",
    "special",
    "integrate",
    "sum",
    "abs",
    "float",
    "__debug__",
    "functools",
    "inspect",
    "_in_floats",
    "_one_by_one",
)


def identifier(name: str) -> str:
    """The nearest spelling that Python takes as it stands. Python reads names in the NFKC form."""
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name)
    if name.isidentifier():
        return name
    word = "".join(c if f"a{c}".isidentifier() else "_" for c in name).strip("_")
    return unicodedata.normalize("NFKC", word if word.isidentifier() else f"x_{word}")


class Identifiers:
    """Gives each symbol an identifier of its own. One that Python can take keeps its name."""

    def __init__(self, symbols: Iterable[sp.Basic] = (), reserved: Iterable[str] = ()) -> None:
        self._taken = {*keyword.kwlist, *LIBRARY, *reserved}
        wishes = {symbol: getattr(symbol, "name", "x") for symbol in symbols}
        self.of: dict[sp.Basic, str] = {}
        for symbol, wish in wishes.items():
            if wish not in self._taken and identifier(wish) == wish:
                self.of[symbol] = self.fresh(wish)
        self.of |= {symbol: self.fresh(wish) for symbol, wish in wishes.items() if symbol not in self.of}

    def fresh(self, wish: str) -> str:
        stem = identifier(wish)
        name, number = (f"{stem}_" if stem in self._taken else stem), 1
        while name in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        return name

    def numbered(self, count: int, *stems: str) -> list[str]:
        """`v1, v2, …`, with the first stem that none of the model's names uses so."""
        series = [[f"{stem}{number}" for number in range(1, count + 1)] for stem in stems]
        return [self.fresh(name) for name in next(filter(self._taken.isdisjoint, series), series[0])]

    def inner(self) -> Identifiers:
        """The names inside one function, whose own do not concern the others."""
        names = Identifiers(reserved=self._taken)
        names.of = dict(self.of)
        return names


def in_docstring(words: str) -> str:
    return one_line(words).replace("\\", "\\\\").replace('"', '\\"')


def literal(words: str) -> str:
    return json.dumps(words, ensure_ascii=False) if words.isprintable() else ascii(words)
