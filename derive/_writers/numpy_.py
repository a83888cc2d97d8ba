"""A result as a Python module: a function for each of its formulas, and a constant for each plain value."""

from __future__ import annotations

import math
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, is_dataclass
from typing import Any

import sympy as sp

from derive import _resources
from derive._codegen.body import enclosed
from derive._codegen.formulas import Definitions
from derive._codegen.names import Identifiers, in_docstring, literal
from derive._derivation import Result
from derive._derivation.result import entries
from derive._errors import NotApplicable, one_line
from derive._model import Model
from derive._writers.document import Document, assumption_text
from derive._writers.terminal import Terminal, Typist


@dataclass(frozen=True)
class _Place:
    """Where a value stands in a result."""

    path: str = ""  # as in the JSON
    part: tuple[str, ...] = ()  # the analysis, inside a report
    fields: tuple[str, ...] = ()
    keys: tuple[str, ...] = ()  # of the tables and lists that hold more than one entry

    def name(self, in_full: bool = False) -> str:
        words = dict.fromkeys([*self.part, *(self.fields if in_full else self.fields[-1:])])
        return "_".join([*words, *self.keys])


def write_numpy(result: Result) -> str:
    if result._command == "code":
        return result.source  # type: ignore[attr-defined]
    leaves = list(_leaves(result, _Place()))
    nested = _nested_namesakes([place for place, _ in leaves])
    names, definitions = Identifiers(), Definitions(result._subject)
    constants, functions, modules = [], [], set()
    for place, value in leaves:
        name = names.fresh(place.name(in_full=place in nested))
        if not isinstance(value, sp.Basic | sp.MatrixBase):
            constants += _assignment(name, value.tolist() if hasattr(value, "tolist") else value)
            continue
        try:
            definition = definitions.define(name, in_docstring(place.path), value)
        except NotApplicable as reason:
            words = one_line(f"{place.path} has no function. {reason}")
            functions.append([f"# {line}" for line in textwrap.wrap(words, 98)])
        else:
            functions.append(definition.lines)
            modules |= definition.modules
    typist = Typist(Document(result), Terminal(unicode=False))
    assumptions = [in_docstring(typist.text(assumption_text(item))) for item in result.assumptions]
    return _resources.template("formulas.py.j2").render(
        title=in_docstring(result._subject.title or result._subject._source).removesuffix("."),
        command=result._command,
        assumptions=[
            textwrap.fill(f"Assumption: {words}", 100, break_long_words=False)
            for words in dict.fromkeys(assumptions)
        ],
        scipy=sorted(modules),
        constants=constants,
        functions=functions,
        decorators={line for lines in functions for line in lines[:2] if line.startswith("@")},
    )


def _nested_namesakes(places: list[_Place]) -> set[_Place]:
    """Of the values that would share a name, the one nearest the top keeps it: these are the others."""
    namesakes = defaultdict(list)
    for place in sorted(places, key=lambda place: len(place.fields)):
        namesakes[place.name()].append(place)
    return {
        place
        for first, *others in namesakes.values()
        for place in [*others, *(first for other in others[:1] if len(other.fields) == len(first.fields))]
    }


def _leaves(value: Any, at: _Place) -> Iterator[tuple[_Place, Any]]:
    """Yield each formula and plain value inside a value, with its place."""
    if value is None or isinstance(value, Model):
        return
    if isinstance(value, sp.Tuple):
        yield from _leaves(value.args, at)
    elif isinstance(value, sp.Basic | sp.MatrixBase | str) or hasattr(value, "tolist"):
        yield at, value
    elif _is_plain_row(value):
        yield at, list(value)
    elif is_dataclass(value):
        yield from _leaves_of_record(value, at)
    elif isinstance(value, Iterable):
        yield from _leaves_of_collection(value, at)
    else:
        yield at, value


def _is_plain_row(value: Any) -> bool:
    return (
        isinstance(value, tuple)
        and bool(value)
        and all(isinstance(item, str | int | float) for item in value)
    )


def _leaves_of_record(record: Any, at: _Place) -> Iterator[tuple[_Place, Any]]:
    parts = getattr(record, "_parts", {})  # of a report
    for key, item in entries(record).items():
        path = f"{at.path}.{key}".lstrip(".")
        if key in parts:
            yield from _leaves(item, _Place(path, (key,), (), at.keys))
        elif not (parts and key == "absent"):
            yield from _leaves(item, _Place(path, at.part, (*at.fields, key), at.keys))


def _leaves_of_collection(collection: Iterable[Any], at: _Place) -> Iterator[tuple[_Place, Any]]:
    """In a name the items of a list count from 1, and an only item needs no key."""
    if isinstance(collection, Mapping):
        items = [(key, str(key), item) for key, item in collection.items()]
    else:
        items = [(index, str(index + 1), item) for index, item in enumerate(collection)]
    for key, word, item in items:
        keys = (*at.keys, word) if len(items) > 1 else at.keys
        yield from _leaves(item, _Place(f"{at.path}[{key}]", at.part, at.fields, keys))


def _assignment(name: str, value: Any) -> list[str]:
    if isinstance(value, list):
        return enclosed(f"{name} = np.array([", [_constant(item) for item in value], "])")
    return [f"{name} = {_constant(value)}"]


def _constant(value: Any) -> str:
    if isinstance(value, str):
        return literal(value)
    if isinstance(value, list):
        return f"[{', '.join(map(_constant, value))}]"
    if isinstance(value, int | complex):
        return repr(value)
    return repr(float(value)) if math.isfinite(value) else f'float("{float(value)}")'
