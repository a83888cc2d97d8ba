"""SHIM: a system that carries its own narration. Use `System` and pass a `Derivation` beside it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from derive._algebra.facts import Facts
from derive._model import Model, Table
from derive._theory.system import System


@dataclass(frozen=True, eq=False)
class ToldSystem(System):
    shown: Any = None
    _sections: Any = ()

    @property
    def facts(self) -> Facts:
        made = (item.condition for section in self._sections for item in section.assumptions)
        varying = (*self.model.species, *self.variables)
        return Facts([*self.model.assumptions, *(c for c in made if c is not None and not c.has(*varying))])


def told(
    model: Model, equations: Any, eliminated: Table, shown: Any, sections: Any, reduced: bool = False
) -> Any:
    made = tuple(i.condition for section in sections for i in section.assumptions if i.condition is not None)
    return ToldSystem(model, equations, eliminated, made, reduced, None, shown, sections)
