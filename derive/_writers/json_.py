"""A result as one JSON object."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass
from typing import Any

import sympy as sp

from derive._derivation import Block, Display, Grid, Result, Scheme, Section, Step
from derive._derivation.result import entries
from derive._limits import Effort
from derive._model import Model
from derive._syntax.printer import SyntaxPrinter
from derive._writers.document import Document, assumption_text
from derive._writers.terminal import Terminal, Typist

SCHEMA = 1
_INDENT = "  "


def json_pieces(result: Result, brief: bool) -> Iterator[str]:
    """Yield the text in pieces, as that of a simulation can take gigabytes."""
    document = Document(result)
    typist = _Typist(document, Terminal(unicode=False))
    printer = SyntaxPrinter(document.variables)
    sections = () if brief else result._sections
    whole = {
        "schema": SCHEMA,
        "command": result._command,
        "result": _data(result, printer),
        "assumptions": [
            {"condition": _data(item.condition, printer), "text": typist.text(assumption_text(item))}
            for item in result.assumptions
        ],
        "steps": [_step(section, step, document, typist) for section in sections for step in section.steps],
        "checks": [{"text": typist.text(check.text), "status": check.status} for check in result.checks],
    }
    arrays: list[Any] = []  # the encoder hands over each long array, and writes null in its place
    encoder = json.JSONEncoder(
        indent=len(_INDENT), ensure_ascii=False, allow_nan=False, default=arrays.append
    )
    tokens: list[str] = []
    for token in encoder.iterencode(whole):
        if not arrays:
            tokens.append(token)
            continue
        text, tokens = "".join(tokens), []
        line = text.rpartition("\n")[2]
        yield text
        yield from _array_pieces(arrays.pop(), line[: len(line) - len(line.lstrip())])
    yield "".join(tokens) + "\n"


def _array_pieces(array: Any, margin: str) -> Iterator[str]:
    """Yield an array of floats as the encoder would write it, on a line that starts with `margin`."""
    inner = margin + _INDENT
    rows = Effort.BATCH // array[0].size
    for first in range(0, len(array), max(rows, 1)):
        yield f"{',' if first else '['}\n{inner}"
        if rows:
            yield _items(array[first : first + rows], inner)
        else:
            yield from _array_pieces(array[first], inner)
    yield f"\n{margin}]"


def _items(array: Any, margin: str) -> str:
    """Return the numbers, or the rows, of an array with commas between them."""
    item = "%r"
    if array.ndim == 2:
        item = "[" + ",".join([f"\n{margin}{_INDENT}%r"] * array.shape[1]) + f"\n{margin}]"
    text = f",\n{margin}".join([item] * len(array)) % tuple(array.ravel().tolist())
    return re.sub("-?inf|nan", r'"\g<0>"', text) if "n" in text else text


class _Typist(Typist):
    """Formulas in ASCII syntax, with the model's own names, and words as they are."""

    def spellings(self, model: Model) -> dict[str, str]:
        return {name: name for name in model._names}

    def words(self, words: str) -> str:
        return words if len(words) > 1 else super().words(words)


def _step(section: Section, step: Step, document: Document, typist: Typist) -> dict[str, Any]:
    return {
        "section": section.title,
        "text": typist.text(step.text),
        "equations": [line for block in step.blocks for line in _equations(block, typist)],
        "numbers": [document.numbers[block] for block in step.blocks if isinstance(block, Display | Scheme)],
        "tables": [_table(block, typist) for block in step.blocks if isinstance(block, Grid)],
    }


def _table(table: Grid, typist: Typist) -> list[list[str]]:
    return [[typist.text(cell) for cell in row] for row in (table.header, *table.rows)]


def _equations(block: Block, typist: Typist) -> list[str]:
    if isinstance(block, Scheme):
        return [" ".join(typist.reaction(reaction)[:2]) for reaction in block.reactions]
    return [typist.equation(equation) for equation in block.equations] if isinstance(block, Display) else []


def _data(value: Any, printer: SyntaxPrinter) -> Any:
    """Formulas become strings, and plain numbers stay numbers where JSON can hold them."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float | sp.Float):
        return _float(value)
    if isinstance(value, complex):
        return printer.doprint(sp.sympify(value))
    if hasattr(value, "tolist"):
        return value if _is_long_table(value) else _data(value.tolist(), printer)
    if isinstance(value, sp.Basic):
        return printer.doprint(value)
    return _collection(value, printer)


def _is_long_table(value: Any) -> bool:
    is_of_floats = getattr(value, "dtype", None) == "float64"
    return is_of_floats and value.ndim in (1, 2) and value.size > Effort.SPARSE


def _float(value: Any) -> float | str:
    """Return the float, or the digits of a number that is too large or too small for one."""
    number = float(value)
    underflows = number == 0 and bool(value)
    return number if math.isfinite(number) and not underflows else str(value)


def _collection(value: Any, printer: SyntaxPrinter) -> Any:
    if is_dataclass(value):
        return {
            key: _data(item, printer) for key, item in entries(value).items() if not isinstance(item, Model)
        }
    if isinstance(value, Mapping):
        return {
            key if isinstance(key, str) else str(_data(key, printer)): _data(item, printer)
            for key, item in value.items()
        }
    return [_data(item, printer) for item in value]
