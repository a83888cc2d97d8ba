"""Mechanisms side by side: their constants, their filters, and how each parameter moves them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from derive._analyses.compare.lecture import tell
from derive._analyses.compare.mechanism import QUANTITIES, Effect, Mechanism
from derive._analyses.compare.trends import Trends
from derive._analyses.logistic import Logistic, logistic
from derive._analyses.plot import Subject, overlays
from derive._analyses.transfer import Transfer, transfer
from derive._analyses.transfer.command import frequency_symbol
from derive._derivation import Result, Section
from derive._derivation.board import Board
from derive._errors import CheckFailed, DeriveError, NotApplicable, TooLarge, suggestion
from derive._model import Model, Table, changed
from derive._numerics.verify import verdict

_NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")


@dataclass(frozen=True, kw_only=True, eq=False)
class Compare(Result, command="compare"):
    frequency: sp.Symbol
    mechanisms: tuple[Mechanism, ...]


def compare(*models: Model, of: Sequence[str] | None = None, at: Any = None) -> Compare:
    if not 2 <= len(models) <= len(_NUMERALS):
        raise DeriveError(
            f"compare takes from 2 to {len(_NUMERALS)} models.", "Give them one after the other."
        )
    known = [x.name for model in models for x in model.species]
    for name in (name for name in of or () if name not in known):
        raise DeriveError(f"--of takes a species of a model, and {name} is none.", suggestion(name, known))
    labels = _NUMERALS[: len(models)]
    models = tuple(map(changed, models))  # each gets sections of its own, even if one is given twice
    options = [_options(model, models, of, at) for model in models]
    studies = [_study(*given) for given in zip(models, labels, options, strict=True)]
    board = Board(_union([(t or fit)._subject for fit, t in studies]), "The mechanisms side by side")  # type: ignore[union-attr]
    omega = frequency_symbol(board)
    mechanisms = [
        mechanism
        for model, label, study in zip(models, labels, studies, strict=True)
        for mechanism in _mechanisms(model, label, *study, omega, of)
    ]
    tell(board, models, mechanisms, omega)
    subjects = [
        Subject(
            model,
            own,
            {name: part for name, part in zip(("logistic", "transfer"), study, strict=True) if part},
        )
        for model, own, study in zip(models, options, studies, strict=True)
    ]
    overlays(board, subjects, labels)
    board.check(
        verdict(
            m._trends.confirm(_formulas(m), {p: vars(e) for p, e in m.effects.items()}) for m in mechanisms
        ),
        "At random parameters, a small step in each moves every quantity the way that the tables say.",
    )
    before = [
        section for label, study in zip(labels, studies, strict=True) for section in _sections(label, *study)
    ]
    return Compare(
        _subject=board.model,
        _sections=(*before, *board.sections()),
        frequency=omega,
        mechanisms=tuple(mechanisms),
    )


def _options(model: Model, models: Sequence[Model], of: Sequence[str] | None, at: Any) -> dict[str, Any]:
    """Species and coordinates go to the models that have them, and an equilibrium's number goes to all."""
    names = list(at) if isinstance(at, Mapping) else re.findall(r"([^\s=<>,]+)\s*[=>]", str(at))
    concerned = [other for other in models if all(name in other for name in names)]
    own = {
        "of": [name for name in of or () if any(x.name == name for x in model.species)] or None,
        "at": at if model in concerned or not concerned else None,
    }
    return {option: value for option, value in own.items() if value is not None}


def _study(model: Model, label: str, options: Mapping[str, Any]) -> tuple[Logistic | None, Transfer | None]:
    try:
        fit, refusal = logistic(model), None
    except (NotApplicable, TooLarge) as reason:
        if isinstance(reason, TooLarge | CheckFailed) and not model.inputs:
            raise
        fit, refusal = None, reason
    if fit is None and not model.inputs:
        raise NotApplicable(
            f"There is nothing to compare in {_title(model, label)}, which has no input. {refusal}",
            "Name an input with --input.",
        )
    try:
        return fit, transfer(model, **options) if model.inputs else None
    except DeriveError as error:
        raise type(error)(f"In {_title(model, label)}: {error}") from None


def _title(model: Model, label: str) -> str:
    return model.title or (model._source if model._source not in ("model", "stdin") else f"model {label}")


def _union(models: Sequence[Model]) -> Model:
    """Every name of the models, so that no new symbol is one of them. A shared name prints as itself."""
    printed = {
        name: shown
        for model in models
        for name, shown in model._printed.items()
        if all(
            other._printed.get(name) == shown or (name not in other and shown not in other)
            for other in models
        )
    }
    return Model(
        species=tuple(dict.fromkeys(x for model in models for x in model.species)),
        parameters=tuple(dict.fromkeys(p for model in models for p in model.parameters)),
        title="A comparison of mechanisms",
        _time=models[0]._time,
        _printed=printed,
    )


def _sections(label: str, fit: Logistic | None, response: Transfer | None) -> list[Section]:
    sections = dict.fromkeys(section for part in (fit, response) if part for section in part._sections)
    return [replace(section, title=f"Mechanism {label}: {section.title}") for section in sections]


def _mechanisms(
    model: Model, label: str, fit: Logistic | None, response: Transfer | None, omega: sp.Symbol, of: Any
) -> list[Mechanism]:
    constants = {"r": fit and fit.r, "K": fit and fit.K}
    trends = Trends(model, fit, response._rest if response else None, omega)
    alone = [(None, fit.variable if fit else None, dict.fromkeys(QUANTITIES[2:]))]
    columns = _filters(response, omega, of) if response else alone
    return [
        Mechanism(
            label=label,
            title=_title(model, label),
            input=parameter,
            species=x,
            **constants,
            **figures,
            effects=Table(
                (p, Effect(*(trends.word(formula, p) for formula in (constants | figures).values())))
                for p in trends.parameters
            ),
            _model=model,
            _logistic=fit,
            _transfer=response,
            _trends=trends,
        )
        for parameter, x, figures in columns
    ]


def _formulas(mechanism: Mechanism) -> dict[str, sp.Expr | None]:
    return {quantity: getattr(mechanism, quantity) for quantity in QUANTITIES}


def _filters(response: Transfer, omega: sp.Symbol, of: Sequence[str] | None) -> list[Any]:
    """Each input, with each species that was picked or else each variable, and that filter's figures."""
    columns = []
    for parameter, row in response.responses.items():
        picked = [x for x in row if x.name in (of or ())]
        for x in picked or [x for x in row if x in response._rest.system.variables]:
            one = row[x]
            phase = None if one.phase is None else one.phase.xreplace({response.frequency: omega})
            columns.append((parameter, x, {"max_gain": one.max_gain, "cutoff": one.cutoff, "phase": phase}))
    return columns
