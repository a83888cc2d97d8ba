"""The reader of Antimony, which its own library translates into SBML.

The library runs in a child process: it keeps global state, cannot be interrupted, and may crash.
"""

from __future__ import annotations

import re
import subprocess
import sys
from bisect import bisect_left
from functools import partial
from importlib.util import find_spec
from tempfile import TemporaryFile

from derive._budget import output_of
from derive._errors import DeriveError, UnsupportedError
from derive._model import GivenSigns, Model, changed
from derive._readers.antimony.modules import blocks, main_model
from derive._readers.antimony.sizes import verify_size
from derive._readers.antimony.spelling import Spelling, place_of, without_prose
from derive._readers.sbml import read_sbml
from derive._syntax.sbml import missing_library

_REFUSED = 3
_TRANSLATE = f"""
import sys, antimony
failed = antimony.loadAntimonyString(sys.stdin.buffer.read().decode()) < 0
answer = None if failed else antimony.getSBMLString(sys.argv[1] or antimony.getMainModuleName())
sys.stdout.buffer.write((answer or antimony.getLastError() or "").encode(errors="replace"))
sys.exit(0 if answer else {_REFUSED})
"""
_COMPLAINT = re.compile(r"(?:Error in model string, line (\d+):)?\s*(.*)", re.DOTALL)
_OF_THE_WHOLE = "from libSBML:"  # what follows concerns no line, though the library names the last


def read_antimony(text: str, source: str, signs: GivenSigns) -> Model:
    if find_spec("antimony") is None:
        raise missing_library("antimony")
    place = partial(place_of, text, source)
    spelling = Spelling(text, source)
    code = without_prose(spelling.ascii)
    _verify_no_import(spelling.restored(code), text, source)
    verify_size(code, source)
    parts = blocks(code)
    main = main_model(parts, place, spelling.restored)

    status, answer = _translated(spelling.ascii, main.name)
    answer = spelling.restored(answer)
    if status == _REFUSED:
        raise _complaint(answer, text, source)
    if status != 0:
        remedy = "Write it in another way, or export the model as SBML."
        raise DeriveError("The Antimony library fails here.", remedy, place(_fatal_line(spelling.ascii)))
    model = read_sbml(answer, source, signs, numbered=False)
    if model._outputs.keys() <= {parameter.name for parameter in model.parameters}:
        which = f"The model {spelling.restored(main.name)}".rstrip()
        remedy = "Start with a line such as `A -> B; k*A`."
        if main.warnings:
            remedy = "Of several models the last is read, unless one is marked as in `model *name`."
        line = next(part.line for part in parts if part.name == main.name)
        raise DeriveError(f"{which} has no reaction and no equation.", remedy, place(line))
    return changed(model, _warnings=(*main.warnings, *model._warnings))


def _verify_no_import(code: str, text: str, source: str) -> None:
    if found := re.search(r"(?:^|;)[ \t]*import\b", code, re.MULTILINE):
        place = place_of(text, source, code.count("\n", 0, found.end()) + 1)
        raise UnsupportedError("`import` is not followed.", "Paste that model into this file.", place)


def _complaint(answer: str, text: str, source: str) -> DeriveError:
    line, complaint = _COMPLAINT.fullmatch(answer).groups()  # type: ignore[union-attr]
    if _OF_THE_WHOLE in complaint:
        line, complaint = 0, complaint.partition(_OF_THE_WHOLE)[2]
    problem = f"This is no valid Antimony: {' '.join(complaint.split())[:400].rstrip('.')}."
    return DeriveError(problem, "", place_of(text, source, int(line or 0)))


def _fatal_line(text: str) -> int:
    """Return the number of the first line with which the library crashes; 0 if it does so with none."""
    lines = text.split("\n")

    def crashes(count: int) -> bool:
        start = "\n".join(lines[:count])
        return any(_translated(start + end, "")[0] not in (0, _REFUSED) for end in ("", "\nend"))

    return bisect_left(range(len(lines)), True, key=crashes)


def _translated(text: str, name: str) -> tuple[int, str]:
    """Return the library's exit status, and the SBML of the model with this name, or else its complaint."""
    command = [sys.executable, "-P", "-c", _TRANSLATE, name]
    try:
        with TemporaryFile() as given:  # unlike a pipe, it takes the whole text at once
            given.write(f"{text}\n".encode(errors="replace"))
            given.seek(0)
            with subprocess.Popen(
                command, stdin=given, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            ) as child:
                answer = output_of(child)
        return child.returncode, answer.decode(errors="replace")
    except OSError as error:
        problem = f"Antimony's library cannot be run: {error.strerror}."
        raise DeriveError(problem, "It needs a child process, and room in the temporary folder.") from None
