"""Which analyses a report holds. Each runs within its own time, and may fail without harm to the others."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from derive._budget import contained, require_in_time
from derive._catalogue import COMMANDS, Chapter, Command
from derive._errors import TooLarge, Unanswered, listing
from derive._model import Model, right_hand_sides
from derive._theory.values import missing_values


class TooLargeForReport(TooLarge):
    """The model is past the size up to which a report runs an analysis unasked. The command may still do."""


def run_chapters(
    model: Model, options: Mapping[str, Any], timeout: float | None
) -> tuple[dict[str, Any], dict[str, Unanswered]]:
    """Return the results of the analyses that apply, and the refusals of those tried in vain, by name."""
    results: dict[str, Any] = {}
    refusals: dict[str, Unanswered] = {}
    for command, chapter in _chapters(model):
        own = model if command.use == "varied" else model._steady or model
        run = partial(_run_chapter, command, chapter, own, options, results, refusals)
        try:
            result = contained(timeout, run, f"`{command.name}`")
        except Unanswered as refusal:
            refusals[command.name] = refusal
            continue
        if result is not None:
            results[command.name] = result
    return results, refusals


def is_asked(chapter: Chapter | None, model: Model) -> bool:
    """Return whether the model has a line that asks for the chapter."""
    return chapter is not None and any(getattr(model, attribute) for attribute in chapter.asked_by)


def _chapters(model: Model) -> list[tuple[Command, Chapter]]:
    """Return the commands that a report on this model may hold, in its order."""
    chapters: list[tuple[Command, Chapter]] = []
    for command in COMMANDS.values():
        chapter = command.in_report
        if chapter is None or model.kind not in command.kinds:
            continue
        if chapter.when == "asked" and not is_asked(chapter, model):
            continue
        # A chain's own analysis comes before those that it shares with other kinds of model.
        if command.name == "chain":
            chapters.insert(0, (command, chapter))
        else:
            chapters.append((command, chapter))
    return chapters


def _run_chapter(
    command: Command,
    chapter: Chapter,
    model: Model,
    options: Mapping[str, Any],
    results: Mapping[str, Any],
    refusals: Mapping[str, Unanswered],
) -> Any:
    """Return the result of one analysis, given the earlier ones; None if it means nothing for this model."""
    if not is_asked(chapter, model):
        # The test of relevance is itself too much work on a large model.
        if chapter.when == "relevant" and _allows(chapter, len(model.species)):
            require_in_time(chapter.relevance_needs, refusals)
            if not command.is_relevant(model):
                return None
        _require_small(chapter, model, results)
    require_in_time(chapter.needs, refusals)
    return command.function()(model, **command.own_options(options))


def _allows(chapter: Chapter, count: int) -> bool:
    return chapter.most_species is None or count <= chapter.most_species


def _require_small(chapter: Chapter, model: Model, results: Mapping[str, Any]) -> None:
    """Raise TooLargeForReport if the analysis would work on too many species, after any reduction."""
    is_reduced = "reduce" in chapter.needs and "reduce" in results
    count = len(results["reduce"].odes if is_reduced else model.species)
    if _allows(chapter, count):
        return
    most, remedy = chapter.most_with_values or chapter.most_species, ""
    if count <= chapter.most_with_values:
        missing = missing_values(model, [*right_hand_sides(model).values(), *model.updates.values()])
        if not missing:
            return
        most, remedy = chapter.most_species, f"For a result in numbers, set {listing(missing)}."
    problem = f"With {count:,} species the model is too large for this in a report: the limit is {most}."
    raise TooLargeForReport(problem, remedy)
