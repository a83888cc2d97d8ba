"""The public functions: read a model, apply the options, and run an analysis within its time."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

from derive import _writers
from derive._budget import too_deep, within
from derive._catalogue import COMMANDS, COMMON, SPECIAL, Command
from derive._derivation import Result
from derive._errors import DeriveError, listing, suggestion
from derive._model import Model, changed
from derive._readers import read_file, read_text
from derive._readers.equations import read_equations
from derive._readers.overrides import names_in, override, share


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model from a file: `.rxn`, SBML, BioNetGen `.net` or Antimony."""
    if not isinstance(path, str | os.PathLike):
        raise DeriveError(f"load takes the path of a file, not {type(path).__name__}.")
    with _bounded_depth():
        return _announced(read_file(path))


def parse(text: str) -> Model:
    """Read a model from its text."""
    if not isinstance(text, str):
        raise DeriveError(f"parse takes text, not {type(text).__name__}.", "To read a file, use derive.load.")
    with _bounded_depth():
        return _announced(read_text(text))


def from_odes(odes: Mapping[Any, Any]) -> Model:
    """Make a model from a table of SymPy symbols and their derivatives.

    Symbols are matched by name. Parameters are positive and variables non-negative, unless a symbol
    was made with `real=True` alone.
    """
    with _bounded_depth():
        return read_equations(odes)


def render(result: Result, format: str = "text", *, brief: bool = False, fragment: bool = False) -> str:
    """A result as `text`, `latex`, `markdown`, `html`, `json` or `numpy`; a simulation also as `csv`.

    `brief` leaves out the steps, and `fragment` the LaTeX preamble.
    """
    with _bounded_depth():
        return _writers.render(_a_result(result), format, brief=brief, fragment=fragment)


def save(
    result: Result, path: str | os.PathLike[str], *, brief: bool = False, fragment: bool = False
) -> None:
    """Write a result, with its figures, in the format that the file's ending names."""
    with _bounded_depth():
        _writers.save(_a_result(result), path, brief=brief, fragment=fragment)


def _a_result(result: Any) -> Result:
    if not isinstance(result, Result):
        raise DeriveError(
            f"A result is needed, not {type(result).__name__}.", "Pass one such as derive.odes(model)."
        )
    return result


def _announced(model: Model) -> Model:
    for message in model._warnings:
        warnings.warn(message, UserWarning, stacklevel=3)
    return changed(model, _warnings=()) if model._warnings else model


@contextmanager
def _bounded_depth() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise too_deep("Simplify the rates.") from None


def run(command: Command, models: Sequence[Any], options: Mapping[str, Any]) -> Result:
    if not models or not all(isinstance(model, Model) for model in models):
        several = f" Pass several as {command.name}(a, b)." * command.several_models
        raise DeriveError(
            f"{command.name} takes a model.",
            f"Get one from derive.load(path) or derive.parse(text).{several}",
        )
    if len(models) > 1 and not command.several_models:
        raise DeriveError(
            f"{command.name} takes one model.",
            f"{listing(c.name for c in COMMANDS.values() if c.several_models)} take several.",
        )
    given = {name: _verified(command, name, value) for name, value in options.items() if value is not None}
    timeout = given.pop("timeout", None) or None
    if given.pop("full", False):
        given |= {"fast": (), "small": ()}
    changes = {name: given.pop(name) for name in COMMON if name in given}
    with _bounded_depth():
        models = [_announced(override(m, own)) for m, own in zip(models, share(changes, models), strict=True)]
        for model in models:
            command.verify_suits(model.kind)
        if "of" in given:
            given["of"] = names_in(given["of"], models[0])
        function = command.function()
        if command.times_its_parts:
            return function(*models, **given, timeout=timeout)
        return within(timeout, lambda: function(*models, **given), f"`{command.name}`")


def _verified(command: Command, name: str, value: Any) -> Any:
    if name not in COMMON and name not in command.options:
        raise DeriveError(
            f"{command.name} has no option {name}.", suggestion(name, [*command.options, *COMMON])
        )
    option = (COMMON | SPECIAL)[name]
    if option.choices and not (isinstance(value, str) and value in option.choices):
        raise DeriveError(f"{name} cannot be {value!r}.", suggestion(str(value), option.choices))
    if option.takes in (int, float):
        number = isinstance(value, Integral if option.takes is int else Real) or getattr(
            value, "is_Float", False
        )
        if not number or not 0 <= value < 1e300:
            what = "a whole number" if option.takes is int else "a finite number"
            raise DeriveError(f"{name} cannot be {value!r}.", f"Give {what} that is not negative.")
        return option.takes(value)
    if option.takes is list and isinstance(value, str) and name != "assume":
        return [word.strip() for word in value.split(",") if word.strip()]
    return value


def public_function(name: str) -> Callable[..., Any]:
    """The function `derive.<name>`, with a signature and a docstring that list its options."""
    command = COMMANDS[name]

    def function(*models: Model, **options: Any) -> Result:
        return run(command, [*models, options.pop("model")] if "model" in options else models, options)

    Parameter = inspect.Parameter
    names = [*command.options, *COMMON]
    several = command.several_models
    first = (
        Parameter("models", Parameter.VAR_POSITIONAL)
        if several
        else Parameter("model", Parameter.POSITIONAL_OR_KEYWORD)
    )
    keywords = [Parameter(option, Parameter.KEYWORD_ONLY, default=None) for option in names]
    function.__signature__ = inspect.Signature([first, *keywords])  # type: ignore[attr-defined]
    function.__doc__ = "\n".join(
        [command.summary, "", *(f"{o}: {(COMMON | SPECIAL)[o].help}" for o in names)]
    )
    function.__name__ = function.__qualname__ = name
    function.__module__ = "derive"
    return function
