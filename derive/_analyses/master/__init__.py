"""A network as a jump process in counts, and its master equation."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from derive._analyses.master.checks import check_birth_and_death
from derive._analyses.master.explain import explain_master_equation
from derive._derivation import Result
from derive._model import Model
from derive._sections.jump_process import explain_jump_process
from derive._theory.jump_process import Jump, birth_and_death, jump_process
from derive._theory.proper_rates import negative_state_from_start


@dataclass(frozen=True, kw_only=True, eq=False)
class Master(Result, command="master"):
    """`birth` and `death` are the rates up and down, where one species jumps by one; otherwise None."""

    jumps: tuple[Jump, ...]
    birth: sp.Expr | None
    death: sp.Expr | None


def master(model: Model) -> Master:
    """Return the jumps of the network, with the derivation of its master equation and generator."""
    process = jump_process(model)
    rates = birth_and_death(process.jumps) if len(process.variables) == 1 else None
    checks = check_birth_and_death(process, *rates) if rates else []
    sections = explain_master_equation(
        process,
        explain_jump_process(process),
        checks,
        is_birth_death=rates is not None,
        negative=negative_state_from_start(process),
    )
    birth, death = rates or (None, None)
    return Master(_subject=model, _sections=sections, jumps=process.jumps, birth=birth, death=death)
