"""The name of each quantity, and the symbol to print for it where its id says nothing."""

from __future__ import annotations

import re
from collections import Counter

import sympy as sp

from derive._readers.imported.names import RESERVED, ImportedNames
from derive._readers.imported.terms import nodes
from derive._readers.sbml.contents import Contents
from derive._syntax.names import canonical

# Ids that editors make up.
_OPAQUE = re.compile(
    r"mw[0-9a-f_]{16,}|(?:species|parameter|compartment|reaction|Metabolite|ModelValue|re|s|_J|_)_?\d+"
)
_NAME_WIDTH = 24  # characters; a longer name is a description, and no symbol
_SUFFIX_WIDTH = 6  # characters of a reaction's id that still read as a subscript


def is_opaque(key: str) -> bool:
    return bool(_OPAQUE.fullmatch(key))


class Naming:
    """A quantity keeps its id.

    A local parameter that shares its id takes on its reaction's id, or number if that id is long.
    """

    def __init__(self, contents: Contents) -> None:
        ids = [key for key in contents.quantities if " " not in key]
        reactions = {process.key: number for number, process in enumerate(contents.processes, 1)}
        names = ImportedNames(
            [*ids, *reactions], [word for word in RESERVED if word != "pi" or _needs_pi(contents)]
        )
        self.names = {key: names.own(key) for key in ids}
        self.names |= _local_names(contents, reactions, names)
        self.printed = _printed(contents, self.names, names)
        self.notices = names.notices()


def _local_names(contents: Contents, reactions: dict[str, int], names: ImportedNames) -> dict[str, str]:
    """Return a new name for each local parameter, whose key reads `id (reaction)`."""
    keys = [quantity.key for quantity in contents.of_kind("parameter") if " " in quantity.key]
    uses = Counter(key.partition(" ")[0] for key in keys)
    local = {}
    for key in keys:
        own, _, reaction = key[:-1].partition(" (")
        suffix = reaction.strip("_") if len(reaction) <= _SUFFIX_WIDTH else reactions[reaction]
        local[key] = names.new(f"{own}_{suffix}" if uses[own] > 1 or own in names else own)
    return local


def _printed(contents: Contents, given: dict[str, str], names: ImportedNames) -> dict[str, str]:
    """Return the symbol to print for each name that an editor made up: its label, if that can serve."""
    symbols = {}
    for key, name in given.items():
        if is_opaque(key.partition(" ")[0]):
            label = contents.quantities[key].name[:200]
            symbols[name] = canonical(re.sub(r"\W+", "_", label).strip("_"))
    uses = Counter(symbols.values())
    return {
        name: symbol
        for name, symbol in symbols.items()
        if symbol.isidentifier() and len(symbol) <= _NAME_WIDTH and uses[symbol] == 1 and symbol not in names
    }


def _needs_pi(contents: Contents) -> bool:
    """A parameter may be called pi, as long as the number is not used too."""
    quantity = contents.quantities.get("pi")
    if quantity is None or quantity.kind != "parameter" or quantity.rule or quantity.rate_rule:
        return True
    return any(node is sp.pi for definition in contents.definitions() for node in nodes(definition.body))
