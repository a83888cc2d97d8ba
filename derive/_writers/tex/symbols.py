"""How each name is set: Greek letters, subscripts, upright words. Two names never look alike."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import count

from derive._syntax.names import GREEK, signed_index
from derive._writers.tex.widths import BREAK
from derive._writers.tex.words import (
    GREEK_TEX,
    in_default_fonts,
    in_latin_and_greek,
    in_math,
    with_usual_greek,
)

# A Greek letter, by its name or as itself.
_LETTER = {name: GREEK_TEX[letter] for name, letter in GREEK.items() if letter in GREEK_TEX} | GREEK_TEX
_GREEK_LETTER = re.compile(f"([{''.join(GREEK_TEX)}])")
_ONE_LETTER = f"{'|'.join(sorted(_LETTER, key=len, reverse=True))}|[A-Za-z]"
_SUFFIXED = re.compile(rf"({_ONE_LETTER})(max|min|tot|cat|off|eff|(?<=k)on)(\d*)")
_NUMBERED = re.compile(r"([^\W\d_]+)(\d+)")
_CHUNK = 12  # letters between the places where a long name may break


class TexSymbols:
    def __init__(self, names: Iterable[str], printed: Mapping[str, str], web: bool) -> None:
        self._printed, self._web = printed, web
        self._tex: dict[str, str] = {}
        self._taken: set[str] = set()
        # Of k_1 and k1, the one that asks for a subscript gets it.
        for name in sorted(names, key=lambda name: (not name.isascii(), "_" not in name)):
            self.tex(name)

    def fix(self, name: str, tex: str) -> None:
        self._tex[name] = tex
        self._taken.add(tex)

    def has(self, tex: str) -> bool:
        return tex in self._taken

    def tex(self, name: str) -> str:
        if name not in self._tex:
            self._tex[name] = next(
                tex for tex in self._choices(self._printed.get(name, name)) if tex not in self._taken
            )
            self._taken.add(self._tex[name])
        return self._tex[name]

    def _choices(self, name: str) -> Iterator[str]:
        letters = with_usual_greek(name)
        if not self._web and not in_default_fonts(letters):
            letters = re.sub(r"\W", "", in_latin_and_greek(letters)) or "x"
        elif letters[:1] == name[:1] or not letters[:1].isascii():  # a capital alpha is upright, unlike A
            yield _with_subscripts(letters, self._web)
        yield _upright(letters, self._web)
        yield from (f"{_upright(letters, self._web)}^{{({n})}}" for n in count(2))


def _with_subscripts(name: str, web: bool) -> str:
    base, *indices = name.split("_")
    if found := _SUFFIXED.fullmatch(base) or _NUMBERED.fullmatch(base):
        base, indices = found[1], [*filter(None, found.groups()[1:]), *indices]
    if not base or not all(indices) or not _read_as_subscripts(base, indices):
        return _upright(name, web)
    lowered = [signed_index(base, index) or _word(index, web) for index in indices]
    return _word(base, web) + (f"_{{{','.join(lowered)}}}" if lowered else "")


def _read_as_subscripts(base: str, indices: list[str]) -> bool:
    """A letter carries up to three short indices, and a word only a mark, as in rate_12."""
    letters = sum(map(len, indices))
    if len(base) == 1 or base in _LETTER:
        return len(indices) <= 3 and letters <= _CHUNK
    return letters <= 3


def _word(word: str, web: bool) -> str:
    if word in _LETTER:
        return _LETTER[word]
    return word if word.isascii() and (len(word) == 1 or word.isdigit()) else _upright(word, web)


def _upright(word: str, web: bool) -> str:
    size = _CHUNK if len(word) > _CHUNK + 2 else len(word)
    chunks = [word[start : start + size] for start in range(0, len(word), size)]
    return BREAK.join("".join(_run(run, web) for run in _GREEK_LETTER.split(c) if run) for c in chunks)


def _run(letters: str, web: bool) -> str:
    """Return one Greek letter, or some letters of which none is."""
    if letters in GREEK_TEX:
        return GREEK_TEX[letters]
    return r"\mathrm{" + letters.replace("_", r"\_") + "}" if letters.isascii() else in_math(letters, web)
