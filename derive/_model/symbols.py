"""Symbols, fresh names, and tables that accept a name or a symbol."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, count
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import sympy as sp

if TYPE_CHECKING:
    from derive._model.model import Model

V = TypeVar("V", covariant=True)
Domain = Literal["positive", "nonnegative", "real"]
GivenSigns = Mapping[str, int]
"""For some names, the sign of the value that each is to be read with: 1, 0 or -1."""


def make_symbol(name: str, domain: Domain = "positive") -> sp.Symbol:
    return sp.Symbol(name, **{domain: True})


TIME = make_symbol("t", "nonnegative")
STEP = make_symbol("dx")  # the step of a scaling limit, as `scale` lines write it


def symbol_for_value(name: str, value: Any, usual: Domain = "positive") -> sp.Symbol:
    """A symbol with its usual sign, unless its value (None if there is none) says otherwise."""
    if value is None or usual == "real":
        return make_symbol(name, usual)
    number = float(value)
    return make_symbol(name, usual if number > 0 else "nonnegative" if number == 0 else "real")


def symbols_in(*formulas: sp.Basic) -> list[sp.Symbol]:
    """The free symbols, sorted by name so that no output depends on the hash seed."""
    return sorted(set().union(*(formula.free_symbols for formula in formulas)), key=lambda s: s.name)


def fresh(
    model: Model, *wishes: str, domain: Domain = "positive", avoid: Iterable[sp.Symbol] = ()
) -> sp.Symbol:
    """A symbol that neither is nor prints like one of the model's: the first free wish, else one numbered."""
    taken = {symbol.name.replace("_", "") for symbol in avoid}
    numbered = (f"{wishes[0]}{'' if '_' in wishes[0] else '_'}{n}" for n in count(1))
    for name in chain(wishes, numbered):
        bare = name.replace("_", "")
        if bare not in taken and bare not in model._bare_names:
            return make_symbol(name, domain)
    raise AssertionError("the numbered names never end")


class ReadOnly(Mapping[Any, V]):
    """An immutable mapping that can be pickled. It takes a symbol for its name, as every table does."""

    def __init__(self, items: Mapping[Any, V]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: Any) -> V:
        return self._items[key.name if isinstance(key, sp.Symbol) else key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


class Table(Mapping[sp.Symbol, V]):
    """An immutable, ordered mapping whose keys are symbols, and which takes their names as well."""

    __slots__ = ("_by_name", "_items")

    def __init__(self, items: Mapping[sp.Symbol, V] | Iterable[tuple[sp.Symbol, V]] = ()) -> None:
        self._items = dict(items)
        self._by_name = {key.name: key for key in self._items}

    def __getitem__(self, key: sp.Symbol | str) -> V:
        try:
            return self._items[key]
        except (KeyError, TypeError):
            name = key.name if isinstance(key, sp.Symbol) and not key.is_Dummy else key
            if not isinstance(name, str) or name not in self._by_name:
                raise KeyError(key) from None
            return self._items[self._by_name[name]]

    def __iter__(self) -> Iterator[sp.Symbol]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)
