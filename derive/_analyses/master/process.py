"""SHIM: a jump process that carries its own narration. Use `_theory` and `_sections.jump_process`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from derive._model import Model, cached
from derive._sections.jump_process import explain_jump_process
from derive._theory import jump_process as theory
from derive._theory.jump_process import Jump, birth_and_death  # noqa: F401
from derive._theory.symbols import Standard


@dataclass(frozen=True, eq=False)
class JumpProcess(theory.JumpProcess):
    shown: Any
    _sections: Any


@cached
def jump_process(model: Model, every_law: bool = False) -> JumpProcess:
    p = theory.jump_process(model, every_law)
    told = explain_jump_process(p)
    return JumpProcess(p.model, p.variables, p.jumps, p.eliminated, p.given, told.shown, told._sections)


def birth_death_letters(board: Any) -> Any:
    return board.symbols.standard(Standard.BIRTH_RATE), board.symbols.standard(Standard.DEATH_RATE)


def probability_letter(board: Any) -> Any:
    return board.symbols.standard(Standard.PROBABILITY)


def rate_letter(board: Any) -> Any:
    return board.symbols.standard(Standard.JUMP_RATE)
