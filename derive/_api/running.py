"""Running a command: verify the call, apply the options that change the model, and keep to the time."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial, wraps
from numbers import Integral, Real
from typing import Any, TypeVar, cast

from derive._api.guard import guarded
from derive._budget import LEAST_TIME, within
from derive._catalogue import COMMANDS, COMMON, OPTIONS, Command
from derive._errors import DeriveError, listing, suggestion
from derive._model import Model, with_reader
from derive._readers.overrides import names_in, override, share
from derive._readers.signs import with_switches_off

Function = TypeVar("Function", bound=Callable[..., Any])


def public(function: Function) -> Function:
    """Make the function of a command answer a wrong call with a DeriveError and a remedy, not a TypeError."""
    command = COMMANDS[function.__name__]

    @wraps(function)
    def verified(*models: Any, **options: Any) -> Any:
        if "model" in options:
            models = (*models, options.pop("model"))
        given = {name: value for name, value in options.items() if value is not None}
        _verify_models(command, models)
        _verify_names(command, given)
        return function(*models, **given)

    verified.__module__ = "derive"
    return cast(Function, verified)


def _verify_models(command: Command, models: Sequence[Any]) -> None:
    if not models or not all(isinstance(model, Model) for model in models):
        remedy = "Get one from derive.load(path) or derive.parse(text)."
        if command.several_models:
            remedy += f" Pass several as {command.name}(a, b)."
        raise DeriveError(f"{command.name} takes a model.", remedy)
    if len(models) > 1 and not command.several_models:
        others = [other.name for other in COMMANDS.values() if other.several_models]
        raise DeriveError(f"{command.name} takes one model.", f"{listing(others)} take several.")


def _verify_names(command: Command, options: Mapping[str, Any]) -> None:
    known = [*command.options, *COMMON]
    for name in options:
        if name not in known:
            raise DeriveError(f"{command.name} has no option {name}.", suggestion(name, known))


def run(name: str, arguments: Mapping[str, Any], spent: float = 0.0) -> Any:
    """Return the result of a command for `model` or `models`. An option that is None was not given.

    `spent` seconds of the time limit have gone on reading the models.
    """
    started = time.monotonic() - spent
    command = COMMANDS[name]
    models = arguments["models"] if "models" in arguments else [arguments["model"]]
    options = {key: _converted(key, arguments[key]) for key in OPTIONS if arguments.get(key) is not None}
    timeout = options.get("timeout") or None
    own = command.own_options(options)
    with guarded():
        apply_options = partial(_overridden, command, models, options)
        models = within(timeout, apply_options, "Applying the options", spent=spent, least=LEAST_TIME)
        for model in models:
            command.verify_suits(model.kind)
        if "of" in own:
            own["of"] = names_in(own["of"], models[0])
        spent = time.monotonic() - started
        function = command.function()
        if command.times_its_parts:
            return function(*models, **own, timeout=timeout)
        return within(timeout, lambda: function(*models, **own), f"`{name}`", spent=spent)


def _overridden(command: Command, models: Sequence[Model], options: Mapping[str, Any]) -> list[Model]:
    """Return the models with the options in place of their own lines."""
    changes = {name: options[name] for name in COMMON if name in options and name not in ("full", "timeout")}
    if options.get("full"):
        changes |= {"fast": (), "small": ()}
    shares = share(changes, models)
    given = [announced(override(model, own, command.use)) for model, own in zip(models, shares, strict=True)]
    return [with_switches_off(model) for model in given] if command.finds_equilibria else given


def time_limit(timeout: Any) -> float | None:
    """Return the seconds that the keyword `timeout` allows; None for no limit."""
    return None if timeout is None else _converted("timeout", timeout) or None


def _converted(name: str, value: Any) -> Any:
    """Return the value of an option as an analysis takes it, or raise DeriveError."""
    option = OPTIONS[name]
    if option.choices and not (isinstance(value, str) and value in option.choices):
        raise DeriveError(f"{name} cannot be {value!r}.", suggestion(str(value), option.choices))
    if option.takes in (int, float):
        return _number(name, value, whole=option.takes is int)
    if option.takes is list and isinstance(value, str) and name != "assume":
        return [word.strip() for word in value.split(",") if word.strip()]
    return value


def _number(name: str, value: Any, *, whole: bool) -> float:
    is_number = isinstance(value, Integral if whole else Real) or getattr(value, "is_Float", False)
    if not is_number or not 0 <= value < 1e300:
        what = "a whole number" if whole else "a finite number"
        raise DeriveError(f"{name} cannot be {value!r}.", f"Give {what} that is not negative.")
    return int(value) if whole else float(value)


def announced(model: Model) -> Model:
    """Issue the warnings that were raised in reading the model, and return it without them."""
    for message in model._warnings:
        warnings.warn(message, UserWarning, stacklevel=3)
    return with_reader(model, model._reader, _warnings=()) if model._warnings else model
