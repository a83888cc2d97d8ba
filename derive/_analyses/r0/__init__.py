"""The basic reproduction number, as the spectral radius of the next-generation matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from derive._analyses.r0.checks import check_r0
from derive._analyses.r0.compute import outbreak_in
from derive._analyses.r0.explain import explain_r0
from derive._derivation import Result
from derive._model import Model, Table
from derive._sections.system import explain_system
from derive._theory.choice import At
from derive._theory.next_generation.classes import is_epidemic


@dataclass(frozen=True, kw_only=True, eq=False)
class Reproduction(Result, command="r0"):
    """`R0` is a formula if `symbolic`, and else a number at the default values, or None without those.

    `next_generation[i][j]` is the mean number of new infections in class i from one newcomer to class j.
    """

    R0: sp.Expr | None
    infected: tuple[sp.Symbol, ...]
    new_infections: tuple[int, ...]  # the numbers of the reactions or terms that count as such
    disease_free: Table[sp.Expr]
    next_generation: (
        Table[Table[sp.Expr]] | None
    )  # None if it is too large for symbols, and a value is missing
    symbolic: bool
    equations: tuple[sp.Expr, ...]  # each vanishes; they define any symbols such as S_eq in `disease_free`


def is_relevant(model: Model) -> bool:
    """Return whether a report should try this: only for an epidemic, though a predator has an R0 too."""
    return is_epidemic(model)


def r0(
    model: Model, *, at: At | None = None, new_infections: Sequence[str | int] | None = None
) -> Reproduction:
    """Return the spectral radius of the next-generation matrix at the disease-free state `at`."""
    outbreak = outbreak_in(model, at, new_infections)
    matrices = outbreak.matrices
    parts, infected = matrices.rare.parts, matrices.infected
    sections = explain_r0(
        outbreak, explain_system(parts.system), check_r0(outbreak), flows_were_named=bool(new_infections)
    )
    point = dict.fromkeys(infected, sp.S.Zero) | outbreak.point
    return Reproduction(
        _subject=parts.model,
        _sections=sections,
        R0=outbreak.r0,
        infected=tuple(infected),
        new_infections=tuple(flow.number for flow in matrices.rare.infections),
        disease_free=Table((x, point[x]) for x in parts.species if x in point),
        next_generation=None if outbreak.matrix is None else _by_class(outbreak.matrix, infected),
        symbolic=outbreak.is_symbolic,
        equations=() if outbreak.is_in_numbers else tuple(matrices.state.equations),
    )


def _by_class(matrix: sp.Matrix, infected: Sequence[sp.Symbol]) -> Table[Table[sp.Expr]]:
    rows = (Table(zip(infected, row, strict=True)) for row in matrix.tolist())
    return Table(zip(infected, rows, strict=True))
