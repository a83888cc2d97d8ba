"""Every error that a user can cause, and the place in a file that it points to."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

_EXCERPT = 100


@dataclass(frozen=True, slots=True)
class Place:
    """A position in a model file. Lines and columns count from 1; 0 means unknown."""

    source: str
    line: int = 0
    column: int = 0
    text: str = ""

    def __str__(self) -> str:
        line = f", line {self.line}" if self.line else ""
        column = f", column {self.column}" if self.column else ""
        return f"{self.source}{line}{column}"

    def excerpt(self) -> list[str]:
        """The line itself, cut to a readable length, with a caret under the column."""
        if not self.text.strip():
            return []
        start = max(0, self.column - _EXCERPT // 2) if len(self.text) > _EXCERPT else 0
        shown = printable(self.text[start : start + _EXCERPT])
        if not self.column:
            return [shown.rstrip()]
        indent = sum(map(_cells, shown[: self.column - 1 - start]))
        return [shown.rstrip(), " " * indent + "^"]


def _cells(character: str) -> int:
    if unicodedata.combining(character):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def describe(problem: str, remedy: str = "", place: Place | None = None) -> str:
    """The one layout of errors and warnings: where, what, the line with a caret, what to do."""
    if place is None:
        return f"{problem} {remedy}".strip()
    lines = [f"{place}: {problem}", *(f"    {line}" for line in place.excerpt())]
    return "\n".join([*lines, f"  {remedy}"] if remedy else lines)


class DeriveError(Exception):
    """The model, the options or the request is at fault; the message gives the place and a remedy."""

    def __init__(self, problem: str, remedy: str = "", place: Place | None = None) -> None:
        super().__init__(describe(problem, remedy, place))
        self._problem, self._place = problem, place  # for whoever has a better remedy


class UnsupportedError(DeriveError):
    """An imported model uses a construct that cannot be represented; the message names it."""


class Unanswered(DeriveError):
    """The input is sound, but there is no result. Its kinds are siblings: catching one hides no other."""


class NotApplicable(Unanswered):
    """The mathematics of the analysis does not apply to the model, or does not decide the question."""


class DivisionByZero(NotApplicable):
    """A denominator vanishes identically."""


class TooLarge(Unanswered):
    """The work is past one of the limits in `_limits`, which the message names."""


class OutOfTime(Unanswered):
    """The time limit ran out."""


class CheckFailed(Unanswered):
    """The independent check contradicts a result, which is therefore withheld."""


def together(errors: Sequence[DeriveError]) -> DeriveError:
    """Several mistakes as one error."""
    if len(errors) == 1:
        return errors[0]
    return DeriveError(f"{len(errors)} mistakes.\n\n" + "\n\n".join(map(str, errors)))


def printable(words: str) -> str:
    """Return the words with a space for each character that does not print, such as a control code."""
    return "".join(c if c.isprintable() else " " for c in words)


def one_line(words: str) -> str:
    """Return `printable` words with single spaces, which are safe in a title or a comment."""
    return " ".join(printable(words).split())


def listing(items: Iterable[object], last: str = "and", most: int = 12) -> str:
    """`a, b and c`, cut short when there are very many."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} {last} {len(words) - most} more"
    return f" {last} ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else "".join(words)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A remedy for a name that is not among the known ones."""
    names = list(known)
    close = [name for name in names if name.lower() == word.lower()]
    close = close or difflib.get_close_matches(word, names, n=1)
    if close:
        return f"Did you mean {close[0]}?"
    return f"Choose from {listing(names, 'or')}." if names else ""
