"""Which figures there are, and where they stand: in a report, in a comparison, or alone."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from derive._analyses.extinction.figures import quasi_stationary
from derive._analyses.logistic.figures import r_and_k
from derive._analyses.noise.figures import spectrum
from derive._analyses.plot.courses import trajectories
from derive._analyses.plot.overlay import overlaid, side_by_side
from derive._analyses.plot.phase import phase
from derive._analyses.transfer.figures import bode, mean_input
from derive._budget import within
from derive._catalogue import COMMANDS, STEPWISE
from derive._derivation import Result, Section, Step, text
from derive._derivation.board import Board
from derive._derivation.figures import Figure
from derive._errors import DeriveError, NotApplicable, OutOfTime, TooLarge, Unanswered, listing, suggestion
from derive._model import Model, ReadOnly, changed
from derive._sections.figures.values import MissingValues
from derive._theory.working import independent_system

_MOST_REACTIONS = 2000  # in a model that a report simulates unasked


@dataclass(frozen=True, kw_only=True, eq=False)
class Plot(Result, command="plot"):
    """The names of the figures that were drawn, and why each of the others was not."""

    figures: tuple[str, ...]
    absent: Mapping[str, str]


@dataclass(frozen=True)
class Subject:
    """A model, the options for its figures, and the analyses that are at hand."""

    model: Model
    options: Mapping[str, Any] = field(default_factory=dict)
    results: dict[str, Any] = field(default_factory=dict)
    among_others: bool = False

    def result(self, name: str) -> Any:
        if name not in self.results:
            command = COMMANDS[name]
            command.verify_suits(self.model.kind)
            self.results[name] = command.function()(self.model, **command.own_options(self.options))
        return self.results[name]

    @property
    def slow_model(self) -> Model | None:
        return self.result("reduce").model if self.model.fast or self.model.small else self.model


def _trajectories(subject: Subject) -> Figure:
    model = subject.model
    if model.kind not in (*STEPWISE, "branching"):
        raise NotApplicable("A life table has no trajectories.")
    try:
        slow = subject.slow_model
    except (NotApplicable, TooLarge):
        slow = None
    of, until = subject.options.get("of"), subject.options.get("until")
    return trajectories(model, None if slow is model else slow, of, until)


def _phase(subject: Subject) -> Figure:
    COMMANDS["equilibria"].verify_suits(subject.model.kind)
    return phase(independent_system(subject.model), subject.slow_model, subject.options.get("until"))


@dataclass(frozen=True)
class Kind:
    draw: Callable[[Subject], Figure]
    under: tuple[str, ...]  # in a report it stands under the first of these analyses that is there
    overlaid: str = ""  # the caption for several models on one pair of axes; without it they stand apart


KINDS = {
    "trajectories": Kind(_trajectories, ("reduce", "odes", "chain", "branching", "solve", "equilibria")),
    "r-and-k": Kind(
        lambda subject: r_and_k(subject.result("logistic")),
        ("logistic",),
        "The carrying capacity against the growth rate as one parameter varies from its default value (the "
        "points). Left: parameters that favour the population. Right: those that harm it.",
    ),
    "phase": Kind(_phase, ("equilibria",)),
    "bode": Kind(
        lambda subject: bode(subject.result("transfer"), "of" in subject.options),
        ("transfer",),
        "The Bode plots at the default values.",
    ),
    "mean-input": Kind(
        lambda subject: mean_input(subject.result("transfer"), relative=subject.among_others),
        ("transfer",),
        "The maximum gain and the cutoff against the mean of each input, where the equilibrium is stable.",
    ),
    "spectrum": Kind(
        lambda subject: spectrum(subject.result("noise")), ("noise",), "The spectra at the default values."
    ),
    "quasi-stationary": Kind(
        lambda subject: quasi_stationary(subject.result("extinction")),
        ("extinction",),
        "The quasi-stationary distributions at the default values.",
    ),
}


def plot(
    *models: Model, figure: Sequence[str] | None = None, timeout: float | None = None, **options: Any
) -> Plot:
    for name in figure or ():
        if name not in KINDS:
            raise DeriveError(f"There is no figure called {name}.", suggestion(name, KINDS))
    subjects = [Subject(model, options) for model in models]
    names = _names(models)
    board = Board(models[0] if len(models) == 1 else changed(models[0], title=listing(names)), "Figures")
    drawn, refusals = [], {}
    for name in dict.fromkeys(figure or KINDS):
        try:
            drawn.append(within(timeout, partial(_joint, name, subjects, names), f"The figure {name}"))
        except Unanswered as refusal:
            if figure:
                raise
            refusals[name] = refusal
    if not drawn:
        raise _missing(list(refusals.values())) or NotApplicable(
            "No figure applies to this model.", " ".join(dict.fromkeys(map(str, refusals.values())))
        )
    for picture in drawn:
        board.add(picture)
    for note in _notes(refusals):
        board.say("{}", note)
    absent = ReadOnly({name: str(refusal) for name, refusal in refusals.items()})
    return board.result(Plot, figures=tuple(picture.name for picture in drawn), absent=absent)


def _names(models: Sequence[Model]) -> list[str]:
    sources = [model._source for model in models]
    return sources if len(set(sources)) == len(sources) else [f"model {k + 1}" for k in range(len(models))]


def _joint(name: str, subjects: Sequence[Subject], names: Sequence[str]) -> Figure:
    kind = KINDS[name]
    figures, refusals = [], []
    for subject in subjects:
        try:
            figures.append(kind.draw(replace(subject, among_others=len(subjects) > 1)))
        except MissingValues as refusal:
            refusals.append(refusal)
    if missing := _missing(refusals):
        raise missing
    if len(figures) == 1:
        return figures[0]
    return overlaid(names, figures, text(kind.overlaid)) if kind.overlaid else side_by_side(names, figures)


def _missing(refusals: Sequence[Unanswered]) -> MissingValues | None:
    names = [name for refusal in refusals if isinstance(refusal, MissingValues) for name in refusal.names]
    return MissingValues(list(dict.fromkeys(names))) if names else None


def _notes(refusals: Mapping[str, Unanswered]) -> list[str]:
    """What the user can do something about. A figure that does not apply needs no word."""
    late = [refusal for refusal in refusals.values() if isinstance(refusal, OutOfTime)]
    return [str(refusal) for refusal in (_missing(list(refusals.values())), *late) if refusal]


def illustrate(
    model: Model, parts: Mapping[str, Result], options: Mapping[str, Any], timeout: float | None
) -> tuple[dict[Section, Section], list[str]]:
    """A report's sections with their figures added, and notes on the figures that are missing."""
    subject = Subject(model, options, dict(parts))
    illustrated: dict[Section, Section] = {}
    refusals = {}
    for name, kind in KINDS.items():
        homes = [parts[analysis]._sections[-1] for analysis in kind.under if analysis in parts]
        if not homes or len(model.reactions) > _MOST_REACTIONS:
            continue
        try:
            figure = within(timeout, partial(kind.draw, subject), f"The figure {name}")
        except Unanswered as refusal:
            refusals[name] = refusal
            continue
        section = illustrated.get(homes[0], homes[0])
        illustrated[homes[0]] = replace(section, steps=(*section.steps, Step((), (figure,))))
    return illustrated, _notes(refusals)


def overlays(board: Board, subjects: Sequence[Subject], names: Sequence[str]) -> None:
    """Add to a comparison the figures that set its mechanisms against each other."""
    refusals = {}
    for name in ("r-and-k", "mean-input", "bode"):
        try:
            board.add(_joint(name, subjects, names))
        except Unanswered as refusal:
            refusals[name] = refusal
    for note in _notes(refusals):
        board.say("{}", note)
