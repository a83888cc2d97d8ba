"""The slow equations of a model in which something is fast or small."""

from __future__ import annotations

from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._derivation import Result
from derive._model import Model, Table
from derive._sections.system import explain_system
from derive._theory.slow_fast import reduced_model
from derive._theory.slow_fast.rate_laws import RateLaw, reported_laws
from derive._theory.slow_fast.reduction import ReducedBranch, asked_reduction


@dataclass(frozen=True, kw_only=True, eq=False)
class Reduce(Result, command="reduce"):
    """The first five attributes are those of the first branch. `model` is None if that is implicit."""

    quasi_equilibrium: Table[sp.Expr]
    implicit: tuple[sp.Expr, ...]
    odes: Table[sp.Expr]
    feasible: Boolean
    attracting: Boolean | None
    other_branches: tuple[ReducedBranch, ...]
    rate_laws: tuple[RateLaw, ...]
    model: Model | None = field(repr=False)


def reduce(model: Model) -> Reduce:
    """Return the reduction that the model's `fast`, `small` and `keep` lines ask for."""
    system, reduction = asked_reduction(model)
    first, *others = reduction.branches
    return Reduce(
        _subject=system.model,
        _sections=explain_system(system)._sections,
        **vars(first),
        other_branches=tuple(others),
        rate_laws=reported_laws(reduction.named_rates),
        model=reduced_model(model),
    )
