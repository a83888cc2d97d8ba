"""Mechanisms side by side: their constants, their filters, and how each parameter moves them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from derive._analyses.compare.checks import check_effects
from derive._analyses.compare.compute import (
    NUMERALS,
    Mechanism,
    Study,
    columns_of,
    options_for,
    title_of,
    union_of_names,
)
from derive._analyses.compare.explain import explain_comparison
from derive._catalogue import COMMANDS
from derive._derivation import Result
from derive._errors import DeriveError, NotApplicable, TooLarge, suggestion
from derive._model import Model, changed
from derive._sections.figures.subject import Subject
from derive._theory.choice import At
from derive._theory.logistic import logistic_fit
from derive._theory.symbols import Standard, Symbols


@dataclass(frozen=True, kw_only=True, eq=False)
class Compare(Result, command="compare"):
    """One of the `mechanisms` for each model, input and species. Every phase is in the one `frequency`."""

    frequency: sp.Symbol
    mechanisms: tuple[Mechanism, ...]
    complete: bool  # False if a model's constants or filters are too large, and are left out


def compare(*models: Model, of: Sequence[str] | None = None, at: At | None = None) -> Compare:
    """Return the constants and the filters of the models, and the way that each parameter moves them."""
    _require_comparable(models, of or ())
    models = tuple(map(changed, models))  # each gets sections of its own, even if one is given twice
    subjects = [Subject(model, options_for(model, models, of or (), at)) for model in models]
    studies = [_study(subject, label) for subject, label in zip(subjects, NUMERALS, strict=False)]
    if not any(study.has_results for study in studies):
        raise TooLarge(f"In {title_of(models[0], NUMERALS[0])}: {studies[0].refusal}")

    named = [study.system.model if study.has_results else study.model for study in studies]
    symbols = Symbols(union_of_names(named))
    omega = symbols.standard(Standard.FREQUENCY)
    columns = [
        column for study in studies if study.has_results for column in columns_of(study, omega, of or ())
    ]
    return Compare(
        _subject=symbols.model,
        _sections=explain_comparison(studies, subjects, columns, check_effects(columns, omega), symbols),
        frequency=omega,
        mechanisms=tuple(column.mechanism for column in columns),
        complete=not any(study.refusal for study in studies),
    )


def _require_comparable(models: Sequence[Model], of: Sequence[str]) -> None:
    if not 2 <= len(models) <= len(NUMERALS):
        raise DeriveError(
            f"compare takes from 2 to {len(NUMERALS)} models.", "Give them one after the other."
        )
    known = [x.name for model in models for x in model.species]
    for name in of:
        if name not in known:
            raise DeriveError(
                f"--of takes a species of a model, and {name} is none.", suggestion(name, known)
            )


def _study(subject: Subject, label: str) -> Study:
    """Run `logistic` if the model has that form and `transfer` if it has an input, and keep their results.

    What is too large is left out, and the study says why.
    """
    model, title = subject.model, title_of(subject.model, label)
    fit, refusal = None, ""
    try:
        fit = logistic_fit(model)
        subject.results["logistic"] = COMMANDS["logistic"].function()(model)
    except TooLarge as reason:
        fit, refusal = None, "" if model.inputs else str(reason)
    except NotApplicable as reason:
        if not model.inputs:
            problem = f"There is nothing to compare in {title}, which has no input. {reason}"
            raise NotApplicable(problem, "Name an input with --input.") from None
    if model.inputs:
        try:
            subject.results["transfer"] = COMMANDS["transfer"].function()(model, **subject.options)
        except TooLarge as reason:
            refusal = str(reason)
        except DeriveError as error:
            raise type(error)(f"In {title}: {error}") from None
    return Study(model, label, fit, subject.results.get("transfer"), refusal)
