"""Figures that are drawn one by one and may each fail alone: in a report, in a comparison, or by `plot`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from derive._budget import Fault, NotTried, contained
from derive._catalogue import FIGURES, FigureKind
from derive._derivation import Section, Step, text
from derive._derivation.board import Board
from derive._derivation.figures import Figure
from derive._errors import CheckFailed, OutOfTime, Unanswered
from derive._limits import Unasked
from derive._sections.figures.overlay import overlaid, side_by_side
from derive._sections.figures.subject import Subject
from derive._sections.figures.values import MissingValues


@dataclass(frozen=True)
class Gallery:
    """The figures that were drawn, and under its name the reason for each one that was not."""

    figures: tuple[Figure, ...]
    refusals: Mapping[str, Unanswered]

    @property
    def missing_values(self) -> MissingValues | None:
        """One refusal that names every value that the figures lack."""
        return _all_missing(self.refusals.values())

    @property
    def notes(self) -> list[str]:
        """Sentences on what the user can mend, or should know. A figure that does not apply needs none."""
        notes = [str(self.missing_values)] if self.missing_values else []
        for name, refusal in self.refusals.items():
            if isinstance(refusal, NotTried | CheckFailed | Fault):
                notes.append(f"The figure {name} is left out. {refusal}".replace("`", '"'))
            elif isinstance(refusal, OutOfTime):
                notes.append(str(refusal))
        return notes


def draw_each(
    wanted: Iterable[str], subjects: Sequence[Subject], names: Sequence[str], timeout: float | None = None
) -> Gallery:
    """Return those of the wanted figures that can be drawn, with `timeout` seconds for each."""
    figures, refusals = [], {}
    for name in wanted:
        draw = partial(joint_figure, FIGURES[name], subjects, names)
        try:
            figures.append(contained(timeout, draw, f"The figure {name}"))
        except Unanswered as refusal:
            refusals[name] = refusal
    return Gallery(tuple(figures), refusals)


def joint_figure(kind: FigureKind, subjects: Sequence[Subject], names: Sequence[str]) -> Figure:
    """Return one figure of all the subjects. If there are several, it calls them by the `names`."""
    if len(subjects) == 1:
        return subjects[0].figure(kind)
    figures, refusals = [], []
    for subject in subjects:
        try:
            figures.append(subject.figure(kind, among_others=True))
        except MissingValues as refusal:
            refusals.append(refusal)
    missing = _all_missing(refusals)
    if missing:
        raise missing
    if kind.overlaid:
        return overlaid(names, figures, text(kind.overlaid))
    return side_by_side(names, figures)


def _all_missing(refusals: Iterable[Unanswered]) -> MissingValues | None:
    names = [name for refusal in refusals if isinstance(refusal, MissingValues) for name in refusal.names]
    return MissingValues(list(dict.fromkeys(names))) if names else None


def show_gallery(board: Board, gallery: Gallery) -> None:
    """Add the figures to the board's current step, and then the notes on those that are missing."""
    for figure in gallery.figures:
        board.add(figure)
    for note in gallery.notes:
        board.say("{}", note)


def overlays(board: Board, subjects: Sequence[Subject], names: Sequence[str]) -> None:
    """Add to a comparison the figures that set its mechanisms against each other."""
    show_gallery(board, draw_each(("r-and-k", "mean-input", "bode"), subjects, names))


def illustrate(subject: Subject, timeout: float | None) -> tuple[dict[Section, Section], list[str]]:
    """Draw the figures of a report, whose parts are the subject's results.

    Return the illustrated copy of each section that gains a figure, and notes on the missing figures.
    """
    if len(subject.model.reactions) > Unasked.FIGURES:
        return {}, []
    homes = {}
    for kind in FIGURES.values():
        present = [name for name in kind.under or (kind.owner,) if name in subject.results]
        if present:
            homes[kind.name] = subject.results[present[0]]._sections[-1]
    gallery = draw_each(homes, [subject], (), timeout)
    illustrated: dict[Section, Section] = {}
    for figure in gallery.figures:
        home = homes[figure.name]
        section = illustrated.get(home, home)
        illustrated[home] = replace(section, steps=(*section.steps, Step((), (figure,))))
    return illustrated, gallery.notes
