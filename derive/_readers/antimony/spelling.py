"""The user's text in the characters that Antimony's library takes, which are ASCII outside strings."""

from __future__ import annotations

import math
import re
from itertools import count

from derive._errors import DeriveError, Place
from derive._readers.rxn.statements import normalised
from derive._syntax.names import canonical

_PROSE = r'```.*?(?:```|\Z)|"[^"\n]*"|/\*.*?(?:\*/|\Z)|(?:#|//)[^\n]*'
_TYPOGRAPHY = re.compile(rf"{_PROSE}|[“„](?P<quoted>[^“„”\n]*)[“”]|(?P<signs>[^\x00-\x7f]+)", re.DOTALL)
_TOKEN = re.compile(
    rf"{_PROSE}|(?P<number>\.?[0-9][0-9.]*(?:[eE][+-]?[0-9]+)?)|(?P<word>\w+)|(?P<foreign>[^\t\n -~])",
    re.DOTALL,
)
_NOTHING = str.maketrans(dict.fromkeys("∅⌀", " "))  # Antimony leaves that side of a reaction empty


def place_of(text: str, source: str, line: int) -> Place:
    lines = text.split("\n")
    return Place(source, line, text=lines[line - 1]) if 0 < line <= len(lines) else Place(source)


def without_prose(text: str) -> str:
    """Return the text with its comments blanked out, and `""` for each string. Its lines stay as they are."""

    def blank(prose: re.Match[str]) -> str:
        return ('""' if prose[0][0] in '"`' else " ") + "\n" * prose[0].count("\n")

    return re.sub(_PROSE, blank, text, flags=re.DOTALL)


class Spelling:
    """`ascii` is the text for the library, in which stand-ins replace the names that it cannot take.

    Names are spelt as in the model language, so `α` is `alpha`. Spelt out, `λ` and `γ` would be words of
    Antimony's own, so they have stand-ins too. And so has `import`, lest the library open a file.
    """

    def __init__(self, text: str, source: str) -> None:
        self._written, self._source = text, source
        text = _TYPOGRAPHY.sub(_plain, text)
        code = without_prose(text)
        self._words = set(re.findall(r"\w+", code))
        if not re.search(r"(?<!\w)π[ \t]*(?::?=(?!=)|')", code):
            self._words.add("pi")  # the number, unless the model has a π of its own
        self._mark = next(mark for n in count() if (mark := f"x{n}q") not in text)
        self._stand_ins: dict[str, str] = {}
        self.ascii = _TOKEN.sub(self._token, text).replace("import", self._stand_in("import"))

    def restored(self, answer: str) -> str:
        """Return what the library wrote, with the names in place of their stand-ins."""
        names = {stand_in: name for name, stand_in in self._stand_ins.items()}
        return re.sub(rf"{self._mark}[0-9]+q", lambda found: names.get(found[0], found[0]), answer)

    def _stand_in(self, name: str) -> str:
        return self._stand_ins.setdefault(name, f"{self._mark}{len(self._stand_ins)}q")

    def _token(self, found: re.Match[str]) -> str:
        token = found[0]
        if found["number"] and _overflows(token):  # the library would read 1e999 as 1
            raise self._error(
                found, f"{token[:50]} is too large a number.", "Change the units, or write inf."
            )
        if not found["foreign"] and (token.isascii() or not found["word"]):
            return token
        name = canonical(token)
        if not name.isidentifier():
            shown = token if token.isprintable() else f"The character U+{ord(token[0]):04X}"
            raise self._error(found, f"{shown} has no meaning in Antimony.", "Remove it, or put it after #.")
        return name if name.isascii() and name in self._words else self._stand_in(name)

    def _error(self, found: re.Match[str], problem: str, remedy: str) -> DeriveError:
        line = found.string.count("\n", 0, found.start()) + 1
        return DeriveError(problem, remedy, place_of(self._written, self._source, line))


def _plain(found: re.Match[str]) -> str:
    """Return a word processor's quotes, spaces, minus signs and arrows as they are typed."""
    if found["quoted"] is not None:
        return f'"{found["quoted"]}"'
    return normalised(found[0].translate(_NOTHING))[0] if found["signs"] else found[0]


def _overflows(numeral: str) -> bool:
    try:
        return math.isinf(float(numeral))
    except ValueError:  # a slip that the library will name
        return False
