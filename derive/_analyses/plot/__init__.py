"""Figures of a model, or of several at once, at the default values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from derive._analyses.plot.explain import explain_figures
from derive._budget import within
from derive._catalogue import FIGURES
from derive._derivation import Result
from derive._errors import DeriveError, NotApplicable, listing, suggestion
from derive._model import Model, ReadOnly, changed
from derive._sections.figures.gallery import Gallery, draw_each, joint_figure
from derive._sections.figures.subject import Subject


@dataclass(frozen=True, kw_only=True, eq=False)
class Plot(Result, command="plot"):
    """The names of the figures that were drawn, and why each of the others was not."""

    figures: tuple[str, ...]
    absent: Mapping[str, str]


def plot(
    *models: Model, figure: Sequence[str] | None = None, timeout: float | None = None, **options: Any
) -> Plot:
    """Draw the figures that are named, or else all that apply. The `options` go to the analyses they show."""
    subjects = [Subject(model, options) for model in models]
    names = _names(models)
    if figure:
        gallery = _named_figures(figure, subjects, names, timeout)
    else:
        gallery = _all_figures(subjects, names, timeout)
    titled = models[0] if len(models) == 1 else changed(models[0], title=listing(names))
    return Plot(
        _subject=titled,
        _sections=explain_figures(titled, gallery),
        figures=tuple(drawn.name for drawn in gallery.figures),
        absent=ReadOnly({name: str(refusal) for name, refusal in gallery.refusals.items()}),
    )


def _names(models: Sequence[Model]) -> list[str]:
    """Return what a legend calls each model: its file, if that tells them apart."""
    sources = [model._source for model in models]
    if len(set(sources)) == len(sources):
        return sources
    return [f"model {number}" for number in range(1, len(models) + 1)]


def _named_figures(
    wanted: Sequence[str], subjects: Sequence[Subject], names: Sequence[str], timeout: float | None
) -> Gallery:
    """Return all the wanted figures, or raise the refusal of the first that cannot be drawn."""
    for name in wanted:
        if name not in FIGURES:
            raise DeriveError(f"There is no figure called {name}.", suggestion(name, FIGURES))
    figures = []
    for name in dict.fromkeys(wanted):
        draw = partial(joint_figure, FIGURES[name], subjects, names)
        figures.append(within(timeout, draw, f"The figure {name}"))
    return Gallery(tuple(figures), {})


def _all_figures(subjects: Sequence[Subject], names: Sequence[str], timeout: float | None) -> Gallery:
    """Return the figures that apply, and refuse if there is none."""
    gallery = draw_each(FIGURES, subjects, names, timeout)
    if gallery.figures:
        return gallery
    reasons = dict.fromkeys(map(str, gallery.refusals.values()))
    raise gallery.missing_values or NotApplicable("No figure applies to this model.", " ".join(reasons))
