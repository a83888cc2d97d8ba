"""The section that shows a solution: its start, each block of equations in turn, and the summary."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._analyses.solve.compute import ClosedForm
from derive._analyses.solve.compute.blocks import SolvedBlock
from derive._analyses.solve.explain.methods import definition_lines, equation_line, explain_method
from derive._derivation import Check, Derivation, Equation, Section, eq, joined, notation
from derive._derivation.board import Board
from derive._model import Model, Shifted
from derive._theory.symbols import Symbols


def explain_solution(
    solution: ClosedForm, before: Derivation, checks: Sequence[Check], symbols: Symbols
) -> tuple[Section, ...]:
    """Return the sections `before`, and then that of the solution."""
    board = Board(solution.problem.system.model, "The solution", [before], checks, symbols)
    _explain_start(board, solution)
    lines = [line for block in solution.blocks for line in _explain_block(board, block)]
    if solution.eliminated:
        board.say("That leaves {}, eliminated earlier:", joined(solution.eliminated), apart=True)
        in_time = {x: _in_time(board.model, x) for x in (*solution.initial, *solution.eliminated)}
        board.show(*(eq(in_time[y], formula.xreplace(in_time)) for y, formula in solution.eliminated.items()))
    _conclude(board, solution, lines)
    return board.sections()


def _in_time(model: Model, x: sp.Symbol) -> sp.Expr:
    """Return x(t), or x[t] for a map."""
    return Shifted(x, 0) if model.kind == "map" else notation.call(x, model._time)


def _explain_start(board: Board, solution: ClosedForm) -> None:
    start = solution.start
    board.say("Start from these values, which also fix the totals:" if start.totals else "Start from")
    values = [eq(notation.call(x, 0), value) for x, value in start.values.items()]
    board.show(*values, *(eq(total, value) for total, value in start.totals.items()))
    if start.absent:
        verb = "starts" if len(start.absent) == 1 else "start"
        board.assume(None, f"{{}} {verb} at 0, as no value is given", joined(start.absent))
    if solution.problem.system.reduced:
        board.assume(None, "time is counted from the end of the fast transient")


def _explain_block(board: Board, block: SolvedBlock) -> list[Equation]:
    """Tell how the block is solved, and return the lines of its solution."""
    if block.is_driven:
        board.say("With this known, the next step is")
        board.show(*(equation_line(board.model, x, rhs) for x, rhs in block.equations.items()))
    explain_method(board, block.method)
    lines = [
        eq(*solution.args) if isinstance(solution, sp.Eq) else eq(_in_time(board.model, x), solution)
        for x, solution in block.solutions.items()
    ]
    board.show(*lines)
    board.assume(block.generic_if, "as the formula divides by zero otherwise")
    return lines


def _conclude(board: Board, solution: ClosedForm, lines: Sequence[Equation]) -> None:
    if not solution.initial:
        board.conclude("Nothing changes with time.")
        return
    start = joined(sp.Eq(notation.call(x, 0), value, evaluate=False) for x, value in solution.initial.items())
    lead = "From {}, the solution is given implicitly by" if solution.implicit else "From {}, the solution is"
    definitions = definition_lines(board, *(side for line in lines for side in line.sides))
    board.conclude(lead, start, show=[*lines, *definitions])
