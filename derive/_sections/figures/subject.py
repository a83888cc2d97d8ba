"""A model whose figures are wanted, with the analyses that those figures show."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from derive._budget import TimeIsUp, require_in_time
from derive._catalogue import COMMANDS, FigureKind
from derive._derivation.figures import Figure
from derive._errors import OutOfTime, Unanswered
from derive._model import Model


@dataclass(frozen=True)
class Subject:
    """A model, the options for its figures, and what has come of each analysis so far, under its name."""

    model: Model
    options: Mapping[str, Any] = field(default_factory=dict)
    results: dict[str, Any] = field(default_factory=dict)
    refusals: dict[str, Unanswered] = field(default_factory=dict)

    def result(self, name: str) -> Any:
        """Return the result of an analysis, which is run unless it is at hand or has run out of time."""
        if name in self.results:
            return self.results[name]
        command = COMMANDS[name]
        command.verify_suits(self.model.kind)
        needs = command.in_report.needs if command.in_report else ()
        require_in_time((name, *needs), self.refusals)
        try:
            self.results[name] = command.function()(self.model, **command.own_options(self.options))
        except TimeIsUp:
            self.refusals[name] = OutOfTime(f"`{name}` ran out of time.")
            raise
        return self.results[name]

    def figure(self, kind: FigureKind, *, among_others: bool = False) -> Figure:
        """Return one figure of the model. `among_others` says that other models will share its axes."""
        if kind.owner == "plot":
            return kind.function()(self)
        result = self.result(kind.owner)
        settings = {"picked": "of" in self.options, "relative": among_others}
        return kind.function()(result, *(settings[name] for name in kind.settings))
