"""The last section of a report, which says what is left out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from derive._analyses.report.compute import TooLargeForReport, is_asked
from derive._catalogue import COMMANDS
from derive._derivation import Section
from derive._derivation.board import Board
from derive._errors import NotApplicable, Unanswered, listing
from derive._model import Model


def explain_omissions(
    model: Model, refusals: Mapping[str, Unanswered], notes: Sequence[str]
) -> tuple[Section, ...]:
    """Return the section on absent analyses, followed by the `notes` on figures; or none if all is there."""
    by_reason = _by_reason(model, refusals)
    if not by_reason and not notes:
        return ()
    board = Board(model, "Left out")
    absent: list[str] = []
    for reason, names in by_reason.items():
        board.say("{}", f"No section for {_in_words(names)}. {reason}")
        absent += names
    for note in notes:
        board.say("{}", note)
    if absent:
        board.conclude("The last section says why these are left out: {}.", _in_words(absent))
    return board.sections()


def _by_reason(model: Model, refusals: Mapping[str, Unanswered]) -> dict[str, list[str]]:
    """Return the analyses that the model asked for or that might have applied, under each reason."""
    by_reason: dict[str, list[str]] = {}
    for name, refusal in refusals.items():
        if isinstance(refusal, NotApplicable) and not is_asked(COMMANDS[name].in_report, model):
            continue
        reason = " ".join(str(refusal).split()).replace("`", '"')
        if isinstance(refusal, TooLargeForReport):
            reason += " Each can be tried as a command of its own."
        by_reason.setdefault(reason, []).append(name)
    return by_reason


def _in_words(names: Sequence[str]) -> str:
    return listing(names, most=len(names))
