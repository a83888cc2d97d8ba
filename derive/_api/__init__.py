"""The public functions that read models and write results. Those of the commands are in `commands`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from derive import _writers
from derive._api.guard import guarded
from derive._api.running import announced, time_limit
from derive._budget import within
from derive._derivation import Result
from derive._errors import DeriveError
from derive._model import Model
from derive._readers import read_file, read_text
from derive._readers.equations import read_equations


def load(path: str | os.PathLike[str], *, timeout: float | None = None) -> Model:
    """Read a model from a file: `.rxn`, SBML, BioNetGen `.net` or Antimony.

    `timeout` is the number of seconds that this may take.
    """
    if not isinstance(path, str | os.PathLike):
        raise DeriveError(f"load takes the path of a file, not {type(path).__name__}.")
    with guarded():
        return announced(within(time_limit(timeout), lambda: read_file(path), "Reading the model"))


def parse(text: str, *, timeout: float | None = None) -> Model:
    """Read a model from its text, in at most `timeout` seconds."""
    if not isinstance(text, str):
        raise DeriveError(f"parse takes text, not {type(text).__name__}.", "To read a file, use derive.load.")
    with guarded():
        return announced(within(time_limit(timeout), lambda: read_text(text), "Reading the model"))


def from_odes(odes: Mapping[Any, Any]) -> Model:
    """Make a model from a table of SymPy symbols and their derivatives.

    Symbols are matched by name. Parameters are positive and variables non-negative, unless a symbol
    was made with `real=True` alone.
    """
    with guarded():
        return read_equations(odes)


def render(result: Result, format: str = "text", *, brief: bool = False, fragment: bool = False) -> str:
    """Return a result as `text`, `latex`, `markdown`, `html`, `json` or `numpy`; a simulation also as `csv`.

    `brief` leaves out the steps, and `fragment` the LaTeX preamble.
    """
    with guarded():
        return _writers.render(_a_result(result), format, brief=brief, fragment=fragment)


def save(
    result: Result, path: str | os.PathLike[str], *, brief: bool = False, fragment: bool = False
) -> None:
    """Write a result, with its figures, in the format that the file's ending names."""
    with guarded():
        _writers.save(_a_result(result), path, brief=brief, fragment=fragment)


def _a_result(result: Any) -> Result:
    if not isinstance(result, Result):
        raise DeriveError(
            f"A result is needed, not {type(result).__name__}.", "Pass one such as derive.odes(model)."
        )
    return result
