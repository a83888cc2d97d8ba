"""Every analysis that applies to a model, as one derivation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from derive._analyses.report.compute import run_chapters
from derive._analyses.report.explain import explain_omissions
from derive._catalogue import COMMANDS
from derive._derivation import Result, sections_of
from derive._model import Model, ReadOnly, changed
from derive._sections.figures.gallery import illustrate
from derive._sections.figures.subject import Subject


@dataclass(frozen=True, kw_only=True, eq=False)
class Report(Result, command="report"):
    """Each analysis is an attribute under its command's name, which is None if it is absent."""

    _parts: Mapping[str, Result] = field(repr=False)
    absent: Mapping[str, str]

    def __getattr__(self, name: str) -> Any:
        if name in COMMANDS and COMMANDS[name].in_report:
            return self._parts.get(name)
        raise AttributeError(f"A report has no attribute {name!r}")


def report(
    model: Model, *, of: Sequence[str] | None = None, at: Any = None, timeout: float | None = None
) -> Report:
    """Run the analyses and draw their figures, with `timeout` seconds for each."""
    options = {name: value for name, value in (("of", of), ("at", at)) if value is not None}
    model = changed(model)  # a memory of its own, as the sections are told apart by identity
    parts, refusals = run_chapters(model, options, timeout)
    illustrated, notes = illustrate(Subject(model, options, dict(parts), dict(refusals)), timeout)
    sections = [illustrated.get(section, section) for section in sections_of(parts.values())]
    return Report(
        _subject=model,
        _sections=(*sections, *explain_omissions(model, refusals, notes)),
        _parts=ReadOnly(parts),
        absent=ReadOnly({name: str(refusal) for name, refusal in refusals.items()}),
    )
