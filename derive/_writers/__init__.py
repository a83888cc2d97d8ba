"""Writers: from a Result to text or a file. They know no mathematics."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from derive._catalogue import COMMANDS, Command
from derive._derivation import Result
from derive._derivation.figures import Figure
from derive._errors import DeriveError, Place, listing, suggestion
from derive._writers.document import Document
from derive._writers.files import write_all
from derive._writers.pictures import Pictures
from derive._writers.terminal import Terminal, write_text
from derive._writers.tex.words import in_ascii

__all__ = ["Terminal", "for_notebook", "format_for", "in_pieces", "render", "save"]

_ENDINGS = {
    ".txt": "text",
    ".tex": "latex",
    ".md": "markdown",
    ".html": "html",
    ".htm": "html",
    ".json": "json",
    ".py": "numpy",
    ".csv": "csv",
    ".pdf": "pdf",
    ".svg": "svg",
    ".png": "png",
    ".rxn": "model",
    ".xml": "model",
    ".sbml": "model",
}


def render(result: Result, format: str, **style: Any) -> str:
    """Return the result in a format, with the keywords of `in_pieces`."""
    return "".join(in_pieces(result, format, **style))


def in_pieces(
    result: Result,
    format: str,
    *,
    brief: bool = False,
    fragment: bool = False,
    terminal: Terminal | None = None,
    pictures: Pictures | None = None,
) -> Iterable[str]:
    """Return the text of a result. The formats that hold long tables make each piece as it is asked for.

    A writer is imported only now, as some bring a heavy library.
    """
    _verify_format(COMMANDS[result._command], format)
    match format:
        case "latex":
            from derive._writers.latex import write_latex

            return [write_latex(result, brief, fragment, pictures)]
        case "markdown":
            from derive._writers.markdown import write_markdown

            return [write_markdown(result, brief, pictures)]
        case "html":
            from derive._writers.html import write_html

            return [write_html(result, brief, Pictures("svg"))]
        case "json":
            from derive._writers.json_ import json_pieces

            return json_pieces(result, brief)
        case "numpy":
            from derive._writers.numpy_ import write_numpy

            return [write_numpy(result)]
        case "csv":
            from derive._writers.csv_ import csv_pieces

            return csv_pieces(result)  # type: ignore[arg-type]
        case "svg":
            return [_sheet(result, format).decode()]
        case "model":
            return [result.source]  # type: ignore[attr-defined]
    return [write_text(result, terminal or Terminal(), brief)]


def _verify_format(command: Command, format: object) -> None:
    formats = dict.fromkeys([*command.formats, "text", "markdown"])
    if not isinstance(format, str) or format not in formats:
        meant = _ENDINGS.get(f".{format}", str(format))
        raise DeriveError(f"`{command.name}` has no format {format}.", suggestion(meant, formats))


def for_notebook(result: Result) -> str:
    return render(result, "markdown", pictures=Pictures("png"))


def _sheet(result: Result, format: str) -> bytes:
    from derive._writers.drawing import picture

    document = Document(result)
    return picture([block for block in document.numbers if isinstance(block, Figure)], document, format)


def format_for(command: Command, path: Path, asked: str | None, protected: Iterable[str] = ()) -> str:
    """Return the format in which to write a file, once it is clear that the file may be written."""
    _verify_target(path, protected)
    by_ending = _ENDINGS.get(path.suffix.lower())
    if asked is not None and by_ending not in ("pdf", "png", "model"):
        return asked
    formats = list(command.formats)
    if "latex" in formats:
        formats.append("pdf")
    if "svg" in formats:
        formats.append("png")
    if by_ending is None or by_ending not in formats:
        endings = listing((ending for ending, format in _ENDINGS.items() if format in formats), "or")
        problem = f"`{command.name}` writes no file with this ending."
        raise DeriveError(problem, f"Use {endings}.", Place(str(path)))
    return by_ending


def _verify_target(path: Path, protected: Iterable[str]) -> None:
    place = Place(str(path))
    if os.path.isdir(path) or not os.path.isdir(path.parent):
        problem = "This is a folder." if os.path.isdir(path) else "Its folder does not exist."
        raise DeriveError(problem, "Give the path of a file in an existing folder.", place)
    if os.path.exists(path) and any(os.path.exists(model) and path.samefile(model) for model in protected):
        raise DeriveError("This is the model itself, which would be lost.", "Write to another file.", place)


def save(
    result: Result,
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    brief: bool = False,
    fragment: bool = False,
) -> None:
    target = Path(path)
    format = format_for(COMMANDS[result._command], target, format)
    if format in ("png", "pdf") and "svg" in COMMANDS[result._command].formats:
        return write_all({target: [_sheet(result, format)]})
    if format == "model" and str(result).startswith("<?xml") == (target.suffix.lower() == ".rxn"):
        raise DeriveError(
            "This ending is that of the other format.",
            "Use .rxn for rxn, and .xml for sbml.",
            Place(str(target)),
        )
    if format == "pdf":
        from derive._writers.pdf import compiled

        pictures = Pictures("pdf", "figure")
        source = render(result, "latex", brief=brief, pictures=pictures)
        return write_all({target: [compiled(source, pictures.files)]})
    stem = re.sub(r"[^A-Za-z0-9-]+", "-", in_ascii(target.stem)) + "-figure"  # a name that TeX takes as it is
    pictures = Pictures("pdf" if format == "latex" else "svg", stem)
    pieces = in_pieces(result, format, brief=brief, fragment=fragment, pictures=pictures)
    beside = {target.parent / name: [picture] for name, picture in pictures.files.items()}
    return write_all({**beside, target: map(str.encode, pieces)})
