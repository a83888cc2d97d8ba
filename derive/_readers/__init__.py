"""Readers: from a file or a text to a Model."""

from __future__ import annotations

import os
import re
import sys
from functools import partial
from importlib import import_module
from pathlib import Path, PurePath

from derive._errors import DeriveError, Place, describe, suggestion
from derive._limits import Input
from derive._model import GivenSigns, Model, changed
from derive._readers.decoding import decode, plain_lines
from derive._readers.fractions import with_fractions
from derive._readers.rxn import read_rxn
from derive._readers.signs import read_with_signs

_BY_ENDING = {
    ".rxn": "rxn",
    ".xml": "sbml",
    ".sbml": "sbml",
    ".net": "net",
    ".ant": "antimony",
    ".antimony": "antimony",
}
_BY_CONTENT = {
    "sbml": re.compile(r"\A\s*<[?!a-zA-Z]"),
    "net": re.compile(r"^[ \t]*begin[ \t]+reaction(?:s|[ _]rules)\b", re.MULTILINE),
    "antimony": re.compile(
        r"^[ \t]*(?:model|module)[ \t]+(?:\*[ \t]*)?\w+[ \t]*(?:\([^()\n]*\)[ \t]*)?(?:$|#|//|;)",
        re.MULTILINE,
    ),
}


def read_file(path: str | os.PathLike[str]) -> Model:
    """Read a model in any format; `-` is standard input."""
    source = "stdin" if path == "-" else os.fspath(path)
    text, certain = decode(_content(path, source), source)
    return _read(text, source, _BY_ENDING.get(PurePath(source).suffix.lower()), certain)


def read_text(text: str) -> Model:
    _verify_size(len(text), "model")
    return _read(plain_lines(text), "model", None, certain=True)


def _read(text: str, source: str, kind: str | None, certain: bool) -> Model:
    kind = kind or next((kind for kind, mark in _BY_CONTENT.items() if mark.search(text)), "rxn")
    return read_with_signs(partial(_read_as, kind, text, source, certain))


def _read_as(kind: str, text: str, source: str, certain: bool, signs: GivenSigns) -> Model:
    if kind == "rxn":
        return with_fractions(read_rxn(text, source, signs, certain))
    model = getattr(import_module(f"derive._readers.{kind}"), f"read_{kind}")(text, source, signs)
    return with_fractions(model if certain else _with_doubt_of_encoding(model, source))


def _with_doubt_of_encoding(model: Model, source: str) -> Model:
    """Return the model with a warning if the guess at its file's encoding shows in a name or a caption."""
    captions = (reaction.caption for reaction in model.reactions)
    words = (model.title, *model._names, *model._descriptions.values(), *captions)
    guessed = next((word for word in words if not word.isascii()), None)
    if guessed is None:
        return model
    problem = f"This file is not in UTF-8. Read as Windows-1252, it has `{guessed[:50]}`."
    warning = describe(problem, "If that is garbled, save it in UTF-8.", Place(source))
    return changed(model, _warnings=(*model._warnings, warning))


def _content(path: str | os.PathLike[str], source: str) -> bytes:
    try:
        if path == "-":
            if sys.stdin is None:
                raise DeriveError("Standard input is closed.", "Give the path of a model file.")
            data = sys.stdin.buffer.read(Input.FILE_BYTES + 1)
        else:
            _verify_size(os.stat(path).st_size, source)
            with open(path, "rb") as file:
                data = file.read(Input.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "This is no file name"
        raise DeriveError(f"{reason}.", _remedy(source), Place(source[:200])) from None
    _verify_size(len(data), source)
    return data


def _remedy(source: str) -> str:
    if "->" in source or "\n" in source:
        return "To read model text, use derive.parse, or pipe it to `derive -`."
    try:
        nearby = [other.name for other in Path(source).parent.iterdir() if other.suffix in _BY_ENDING]
    except (OSError, ValueError):
        nearby = []
    return suggestion(Path(source).name, nearby) or "Give the path of a model file."


def _verify_size(size: int, source: str) -> None:
    if size > Input.FILE_BYTES:
        problem = f"The model is larger than the limit of {Input.FILE_BYTES // 2**20} MB."
        raise DeriveError(problem, "Check that this is the right file.", Place(source))
