"""The section that shows a solution: its start, each block of equations in turn, and the summary."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.solve.compute import ClosedForm
from derive._analyses.solve.compute.blocks import SolvedBlock
from derive._analyses.solve.explain.methods import definition_lines, equation_line, explain_method
from derive._derivation import Check, Derivation, Equation, Section, eq, joined, notation
from derive._derivation.board import Board
from derive._limits import Shown
from derive._model import Model, Shifted
from derive._syntax.size import size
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
    _explain_ends(board, solution)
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
    board.assume(block.defined_while, "so that the rates have had a value since the start")
    explain_method(board, block.method)
    lines = [
        eq(*solution.args) if isinstance(solution, sp.Eq) else eq(_in_time(board.model, x), solution)
        for x, solution in block.solutions.items()
    ]
    board.show(*lines)
    board.assume(block.generic_if, "as the formula divides by zero otherwise")
    return lines


def _by_species(model: Model, solution: ClosedForm) -> dict[Boolean, Boolean]:
    """Return x(t) ≥ 0 for each condition that says just that, and at length."""
    return {
        condition: sp.Ge(sp.Function(x.name)(model._time), 0, evaluate=False)
        for x, condition in solution.present_while.items()
        if condition.is_Relational and size(condition) > Shown.INLINE
    }


def _explain_ends(board: Board, solution: ClosedForm) -> None:
    brief = _by_species(board.model, solution)
    for x, condition in solution.present_while.items():
        board.assume(
            brief.get(condition, condition), "as {} runs out then, and would be negative afterwards", x
        )
    board.assume(solution.on_manifold_while, "so that the solution has kept to the slow manifold")
    if solution.end is not None:
        board.say("Here {} is the first time at which the rest of the condition fails, if any.", solution.end)


def _conclude(board: Board, solution: ClosedForm, lines: Sequence[Equation]) -> None:
    if not solution.initial:
        constants = [eq(_in_time(board.model, x), value) for x, value in solution.eliminated.items()]
        board.conclude("Nothing changes with time:", show=constants)
        return
    start = joined(sp.Eq(notation.call(x, 0), value, evaluate=False) for x, value in solution.initial.items())
    lead = "From {}, the solution is given implicitly by" if solution.implicit else "From {}, the solution is"
    definitions = definition_lines(board, *(side for line in lines for side in line.sides))
    board.conclude(lead, start, show=[*lines, *definitions])
    brief = _by_species(board.model, solution)
    in_time = [brief.get(part, part) for part in solution.conditions if part.has(board.model._time)]
    if in_time:
        board.conclude("It holds while {}.", sp.And(*in_time))
    if solution.unmet is not sp.true:
        board.conclude("It needs {}, which fails at the default values.", solution.unmet)
