"""Gives the things of an imported model names that the model language allows."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count

RESERVED = ("t", "pi", "and", "or", "not")


class ImportedNames:
    def __init__(self, written: Iterable[str], reserved: Iterable[str] = RESERVED) -> None:
        """`written` are the file's own names, which stay as they are unless they are reserved."""
        self._reserved = set(reserved)
        self._taken = {*written, *self._reserved}
        self.renamed: dict[str, str] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._taken

    def own(self, name: str) -> str:
        if name in self._reserved and name not in self.renamed:
            self.renamed[name] = self.new(name)
        return self.renamed.get(name, name)

    def new(self, wish: str) -> str:
        """The wish if it is free, and otherwise the wish with a number."""
        name = (
            wish if wish not in self else next(f"{wish}_{n}" for n in count(1) if f"{wish}_{n}" not in self)
        )
        self._taken.add(name)
        return name

    def notices(self) -> list[str]:
        return [
            f"{old} has a meaning of its own in formulas, so the model's {old} is called {new}."
            for old, new in self.renamed.items()
        ]
