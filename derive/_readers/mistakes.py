"""Gathers a file's mistakes, so that one run reports several."""

from __future__ import annotations

from collections.abc import Callable
from types import TracebackType

from derive._errors import DeriveError, together
from derive._limits import Input


class Mistakes:
    """A context manager that records a DeriveError and carries on after its block."""

    def __init__(self, explained: Callable[[DeriveError], DeriveError] = lambda error: error) -> None:
        """`explained` may put an error that says more in the place of each."""
        self._explained = explained
        self._errors: list[DeriveError] = []

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: type | None, error: BaseException | None, _trace: TracebackType | None) -> bool:
        if not isinstance(error, DeriveError) or len(self._errors) >= Input.MISTAKES:
            return False
        error = self._explained(error)
        if all(str(error) != str(known) for known in self._errors):
            self._errors.append(error)
        if len(self._errors) >= Input.MISTAKES:
            self.report()
        return True

    def report(self) -> None:
        """Raise what has been gathered, if anything."""
        if self._errors:
            raise together(self._errors) from None
