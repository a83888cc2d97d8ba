"""Compiles LaTeX with whichever TeX is installed."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT, Popen
from typing import Any

from derive._budget import output_of, within
from derive._errors import DeriveError, NotApplicable, OutOfTime

_ENGINES = ("pdflatex", "lualatex", "xelatex")
_FLAGS = ("-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error")
_SECONDS = 120
_FIXED_DATE = {"SOURCE_DATE_EPOCH": "0"}  # so that two runs give the same bytes
_NO_FILE_ID = r"\ifdefined\pdftrailerid\pdftrailerid{}\fi\input{report.tex}"


def engine() -> str:
    for name in _ENGINES:
        if found := shutil.which(name):
            return found
    raise NotApplicable(
        "A PDF needs TeX, and none was found.",
        "Install TeX Live (on Debian: apt install texlive-latex-base), MacTeX or MiKTeX. "
        "Or write .html, which needs no TeX, or .tex.",
    )


def compiled(source: str, pictures: Mapping[str, bytes]) -> bytes:
    command = [engine(), *_FLAGS, "-jobname=report", _NO_FILE_ID]
    try:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            for path, content in {"report.tex": source.encode(), **pictures}.items():
                (folder / path).write_bytes(content)
            for _ in range(2):  # the second pass fills in the references
                _run(command, folder)
            return (folder / "report.pdf").read_bytes()
    except OSError as error:
        raise DeriveError(
            f"TeX cannot be run in the temporary folder: {error.strerror}.",
            "Free some space there, name another folder in TMPDIR, or write .tex or .html instead.",
        ) from None


def _run(command: list[str], folder: Path) -> None:
    streams: dict[str, Any] = {"stdin": DEVNULL, "stdout": PIPE, "stderr": STDOUT}
    with Popen(command, cwd=folder, env=_FIXED_DATE | os.environ, **streams) as tex:
        try:
            log = within(_SECONDS, lambda: output_of(tex))
        except OutOfTime:
            raise NotApplicable(
                f"TeX did not finish in {_SECONDS} s.", "Write .tex or .html instead."
            ) from None
        finally:
            tex.kill()
    if tex.returncode:
        said = re.search(r"^!.*", log.decode(errors="replace"), re.MULTILINE)
        raise NotApplicable(
            f"TeX stopped: {said[0] if said else 'no message'}",
            "Write the .tex file and compile it yourself to see more.",
        )
