"""The model as a Python module."""

from __future__ import annotations

from dataclasses import dataclass, field

from derive._codegen import module_source
from derive._derivation import Result
from derive._derivation.board import Board
from derive._model import Model


@dataclass(frozen=True, kw_only=True, eq=False)
class Code(Result, command="code"):
    source: str = field(repr=False)

    def __str__(self) -> str:
        return self.source

    def _repr_markdown_(self) -> str:
        return "\n".join(f"    {line}" for line in self.source.splitlines())


def code(model: Model) -> Code:
    board = Board(model, "The model as code")
    board.say("The module holds the model as written, with every species and no reduction.")
    return board.result(Code, source=module_source(model))
