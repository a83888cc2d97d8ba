"""How a command's time limit is shared among reading, the analysis and writing."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeVar

from derive._budget import LEAST_TIME, within
from derive._catalogue import Command

if TYPE_CHECKING:
    from derive._derivation import Result

T = TypeVar("T")

_WRITING = "Writing the result"
_UNLESS_GIVEN = 120.0  # seconds to read, and to write; the default limit is meant for the analysis alone


class Clock:
    """A limit that `is_given` by the user holds for the whole command, from now."""

    def __init__(self, command: Command, limit: float | None, is_given: bool) -> None:
        self._command, self._is_given = command, is_given
        self._limit = limit if is_given else _UNLESS_GIVEN
        self._started = time.monotonic()

    def spent(self) -> float:
        """Return the seconds that count against the limit so far."""
        return time.monotonic() - self._started if self._is_given else 0.0

    def reading(self, work: Callable[[], T]) -> T:
        return within(self._limit, work, "Reading the model", least=LEAST_TIME)

    def writing(self, result: Result, work: Callable[[], T]) -> T:
        limit, spent = self._time_to_write(result)
        return within(limit, work, _WRITING, spent=spent)

    def pieces(self, result: Result, pieces: Iterator[bytes]) -> Iterator[bytes]:
        """Yield the pieces of a result. The time that their reader takes, as a pager does, is not counted."""
        limit, spent = self._time_to_write(result)
        while True:
            asked = time.monotonic()
            piece = within(limit, lambda: next(pieces, None), _WRITING, spent=spent)
            if piece is None:
                return
            spent += time.monotonic() - asked
            yield piece

    def _time_to_write(self, result: Result) -> tuple[float | None, float]:
        """Return the limit, and how much of it is spent."""
        if self._limit is None:
            return None, 0.0
        if self._is_given and self._command.times_its_parts:
            return max(self._limit, LEAST_TIME) * max(len(result._sections), 1), 0.0
        return self._limit, min(self.spent(), self._limit - LEAST_TIME)
