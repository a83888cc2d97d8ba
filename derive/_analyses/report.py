"""Every analysis that applies to a model, as one derivation."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from derive._analyses.plot import illustrate
from derive._budget import within
from derive._catalogue import COMMANDS, Command
from derive._derivation import Result, Section
from derive._derivation.board import Board
from derive._errors import CheckFailed, DeriveError, OutOfTime, TooLarge, Unanswered, listing
from derive._model import Model, ReadOnly, changed


@dataclass(frozen=True, kw_only=True, eq=False)
class Report(Result, command="report"):
    """Each analysis is an attribute under its command's name, which is None if it is absent."""

    _parts: Mapping[str, Result] = field(repr=False)
    absent: Mapping[str, str]

    def __getattr__(self, name: str) -> Result | None:
        if name in COMMANDS and COMMANDS[name].in_report:
            return self._parts.get(name)
        raise AttributeError(f"A report has no attribute {name!r}")


class Fault(Unanswered):
    """An analysis broke down. The rest of the report is still worth having."""


def report(
    model: Model, *, of: Sequence[str] | None = None, at: Any = None, timeout: float | None = None
) -> Report:
    options = {name: value for name, value in (("of", of), ("at", at)) if value is not None}
    model = changed(model)  # a memory of its own, as the sections are told apart by identity
    parts: dict[str, Result] = {}
    refusals: dict[str, Unanswered] = {}
    # A chain's own analysis comes before those that it shares with other kinds of model.
    for command in sorted(COMMANDS.values(), key=lambda command: command.name != model.kind == "chain"):
        chapter = command.in_report
        if chapter is None or model.kind not in command.kinds:
            continue
        if _is_asked(command, model) or (not chapter.only_if_asked and _is_relevant(command, model)):
            try:
                parts[command.name] = _attempt(command, model, options, timeout, refusals, parts)
            except Unanswered as refusal:
                refusals[command.name] = refusal
    illustrated, notes = illustrate(model, parts, options, timeout)
    plain = dict.fromkeys(section for part in parts.values() for section in part._sections)
    sections = [illustrated.get(section, section) for section in plain]
    return Report(
        _subject=model,
        _sections=(*sections, *_left_out(model, refusals, notes)),
        _parts=ReadOnly(parts),
        absent=ReadOnly({name: str(refusal) for name, refusal in refusals.items()}),
    )


def _is_asked(command: Command, model: Model) -> bool:
    return command.in_report is not None and any(getattr(model, line) for line in command.in_report.asked_by)


def _is_relevant(command: Command, model: Model) -> bool:
    """An analysis that can be made of models where it means nothing offers `is_relevant` beside itself."""
    assert command.in_report is not None
    if len(model.species) > command.in_report.most_species:
        return True
    relevant: Callable[[Model], bool] | None = getattr(command.module(), "is_relevant", None)
    return relevant is None or relevant(model)


def _attempt(
    command: Command,
    model: Model,
    options: Mapping[str, Any],
    timeout: float | None,
    refusals: Mapping[str, Unanswered],
    parts: Mapping[str, Any],
) -> Result:
    chapter = command.in_report
    assert chapter is not None
    count = len(parts["reduce"].odes if "reduce" in chapter.needs and "reduce" in parts else model.species)
    if count > chapter.most_species and not _is_asked(command, model):
        raise TooLarge(f"With {count:,} species the model is too large for this in a report.")
    for need in chapter.needs:
        if isinstance(refusals.get(need), OutOfTime):
            raise OutOfTime(f"It builds on `{need}`, which ran out of time.")
    own = command.own_options(options)
    try:
        return within(timeout, partial(command.function(), model, **own), f"`{command.name}`")
    except RecursionError:
        raise TooLarge("A formula nests too deeply to work with.") from None
    except DeriveError:
        raise
    except Exception as error:
        problem = f"It could not finish ({type(error).__name__}: {str(error)[:200]})."
        raise Fault(problem, "That is a fault in derive; please report it with the model.") from error


def _left_out(model: Model, refusals: Mapping[str, Unanswered], notes: Sequence[str]) -> tuple[Section, ...]:
    """Why an analysis is absent, if the model asked for it or it might have applied."""
    by_reason: dict[str, list[str]] = {}
    for name, refusal in refusals.items():
        if isinstance(refusal, TooLarge | OutOfTime | CheckFailed | Fault) or _is_asked(
            COMMANDS[name], model
        ):
            by_reason.setdefault(" ".join(str(refusal).split()), []).append(name)
    if not by_reason and not notes:
        return ()
    board = Board(model, "Left out")
    for reason, names in by_reason.items():
        alone = " Each can be tried as a command of its own." if reason.endswith("in a report.") else ""
        board.say(
            "{}", f"No section for {listing(names, most=len(names))}. {reason}{alone}".replace("`", '"')
        )
    for note in notes:
        board.say("{}", note)
    if by_reason:
        names = [name for names in by_reason.values() for name in names]
        board.conclude("The last section says why these are left out: {}.", listing(names, most=len(names)))
    return board.sections()
