"""Probability laws as they are displayed, and the assumptions that they need."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import sympy as sp

from derive._derivation import Equation, eq, notation
from derive._derivation.board import Board
from derive._theory.compound_distributions import ConditionalDraw, LawRequirement, with_names


def variance_of(variable: sp.Expr) -> sp.Expr:
    """Return Var(X), for display."""
    return notation.operator("Var", variable)


def law_lines(shown: Iterable[ConditionalDraw], draws: Sequence[ConditionalDraw]) -> list[Equation]:
    """Return `X ~ law` for each `shown` one of the draws; for a table, the chance of each value."""
    lines = []
    for draw in shown:
        arguments = [with_names(argument, draws) for argument in draw.law.arguments]
        subject = draw.names[0] if len(draw.names) == 1 else notation.vector(*draw.names)
        if draw.law.name == "Table":
            for value, chance in zip(arguments[::2], arguments[1::2], strict=True):
                lines.append(eq(notation.operator("Pr", notation.equals(subject, value)), chance))
        else:
            lines.append(eq(subject, notation.operator(draw.law.name, *arguments), relation="~"))
    return lines


def state_requirements(board: Board, requirements: Iterable[LawRequirement]) -> None:
    """Record what was assumed to make each law a probability law."""
    for requirement in requirements:
        board.assume(requirement.on_parameters, "for this to be a probability law")
        if requirement.restricts_state:
            name = requirement.draw.names[0]
            board.assume(None, "the arguments of the law of {} stay within their range", name)
