"""Measures an Antimony model before its library sees it, as that writes out definitions without limit."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

from derive._errors import DeriveError, Place
from derive._limits import Input
from derive._readers.antimony.modules import blocks

_WORD = re.compile(r"[A-Za-z_]\w*")
_ASSIGNMENT = re.compile(r"\b(\w+)[ \t]*:?=(?![=>])([^;\n]*)")
_REMEDY = "Simplify the model, or export it as SBML."


def verify_size(code: str, source: str) -> None:
    """Raise DeriveError if the model is past a limit. `code` has no comments and no strings."""
    code = code.replace("\\\n", "")
    for number, line in enumerate(code.split("\n"), 1):
        if max(map(len, line.split(";"))) > Input.ANTIMONY_STATEMENT_CHARACTERS:
            limit = Input.ANTIMONY_STATEMENT_CHARACTERS
            problem = f"This statement is longer than the limit of {limit:,} characters."
            raise DeriveError(problem, _REMEDY, Place(source, number))
    if _exceeds(_submodels(code), Input.SUBMODELS):
        problem = f"Written out, the model has more than the limit of {Input.SUBMODELS} submodels."
        raise DeriveError(problem, _REMEDY, Place(source))
    if _exceeds(_names_in_formulas(code), Input.FORMULA_NODES):
        problem = f"Written out, a formula is larger than the limit of {Input.FORMULA_NODES:,} parts."
        raise DeriveError(problem, _REMEDY, Place(source))


def _submodels(code: str) -> dict[str, list[str]]:
    """Return the models that each model uses. What stands outside them all has the empty name."""
    models = {block.name: block for block in blocks(code) if not block.is_function}
    return {name: [used for used in block.uses() if used in models] for name, block in models.items()}


def _names_in_formulas(code: str) -> dict[str, list[str]]:
    """Return the names in the longest definition of each name or function."""
    functions = [(block.name, block.body) for block in blocks(code) if block.is_function]
    uses: dict[str, list[str]] = defaultdict(list)
    for name, body in (*_ASSIGNMENT.findall(code), *functions):
        uses[name] = max(uses[name], [word for word in _WORD.findall(body) if word != name], key=len)
    return uses


def _exceeds(uses: Mapping[str, list[str]], limit: int) -> bool:
    """Whether anything stands for more than `limit` others. The library itself reports circles."""
    sizes: dict[str, int] = {}
    sorter = TopologicalSorter(uses)
    with suppress(CycleError):
        sorter.prepare()
    while ready := sorter.get_ready():
        sizes |= {name: sum(1 + sizes[used] for used in uses.get(name, ())) for name in ready}
        if any(sizes[name] > limit for name in ready):
            return True
        sorter.done(*ready)
    return False
