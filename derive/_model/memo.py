"""What has been worked out for a model, kept with it so that a report derives and shows nothing twice."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from derive._errors import CheckFailed, NotApplicable, TooLarge, Unanswered
from derive._model.model import Model

P = ParamSpec("P")
T = TypeVar("T")


def cached(function: Callable[P, T]) -> Callable[P, T]:
    """Remember what a function returns, or why it refuses, for as long as the model lives.

    Its first argument is a model, or has one as its attribute `model`. Equal arguments give the very same
    object, and a report tells its sections apart by that identity.
    """
    signature = inspect.signature(function)

    @wraps(function)
    def remembered(*arguments: P.args, **options: P.kwargs) -> T:
        call = signature.bind(*arguments, **options)
        call.apply_defaults()
        subject, *others = call.arguments.values()
        if isinstance(subject, Model):
            memo, key = subject._memo, (function, None, _frozen(others))
        else:
            memo, key = subject.model._memo, (function, subject, _frozen(others))
        if key not in memo:
            try:
                memo[key] = function(*arguments, **options)
            except (NotApplicable, TooLarge, CheckFailed) as refusal:
                memo[key] = refusal
                raise
        if isinstance(memo[key], Unanswered):
            raise memo[key].with_traceback(None)
        return memo[key]

    return remembered


def _frozen(argument: Any) -> tuple[Any, ...]:
    """Return a key for an argument as a user may give it: in lists and tables, or of any type at all."""
    if isinstance(argument, Mapping):
        return Mapping, _frozen(list(argument.items()))
    if isinstance(argument, list | tuple):
        return tuple(map(_frozen, argument))
    return type(argument), argument if isinstance(argument, Hashable) else repr(argument)
