"""Which equilibrium an analysis works at, and what it assumes of it."""

from __future__ import annotations

import sympy as sp

from derive._derivation import Derivation, eq, joined
from derive._derivation.board import Board
from derive._limits import Shown
from derive._sections.equilibria import explain_equilibria
from derive._sections.equilibria.numbers import explain_numbers
from derive._syntax.size import size
from derive._theory.operating_point import OperatingPoint


def explain_operating_point(point: OperatingPoint, before: Derivation) -> Derivation:
    """Return the checked sections that lead to the point, given those that lead to its system.

    The display to cite is that of the point, or that of the system if the point is shown nowhere.
    """
    if point.in_numbers is not None:
        return explain_numbers(point.in_numbers, point.refusal, before)
    if point.among is None:
        return before
    section = explain_equilibria(point.among, before)
    return Derivation(section._sections, section.shown[point.number - 1] or before.shown)


def state_operating_point(board: Board, point: OperatingPoint, before: Derivation) -> None:
    """Name the equilibrium, and assume that it is feasible and stable. `before` leads to its system."""
    if point.is_picked_by_values:
        board.say("At the default values only equilibrium {} is stable; --at picks another.", point.number)
    if not point.symbolic:
        _state_in_numbers(board, point)
        return
    shown = explain_operating_point(point, before).shown
    if point.unknowns:
        board.say("Consider equilibrium {}, where {} must solve", point.number, joined(point.unknowns))
        board.show(*(eq(0, equation) for equation in point.equations))
    elif shown is not before.shown:
        board.say("Consider the equilibrium {}.", shown)
    board.assume(point.feasible, "so that the equilibrium is feasible")
    if point.stable is None or size(point.stable) > Shown.FORMULA:
        board.assume(None, "the equilibrium is stable")
    elif point.stable is not sp.false:
        board.assume(point.stable, "so that the equilibrium is stable")


def _state_in_numbers(board: Board, point: OperatingPoint) -> None:
    if point.in_numbers is None:
        board.say("In symbols the formulas are too long to be of use.")
    variables = point.system.variables
    verdict = "is stable, and all" if point.stable is sp.true else "is taken, and all"
    if len(variables) <= Shown.LISTED:
        board.say("At the default values, the equilibrium")
        board.show(*(eq(x, point.point[x]) for x in variables))
        board.say(f"{verdict} that follows holds at those values.")
    else:
        board.say(
            f"At the default values, equilibrium {{}} {verdict} that follows holds there.", point.number
        )
