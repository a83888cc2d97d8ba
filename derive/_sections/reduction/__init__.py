"""The checks and the narration of a reduction by a separation of time scales."""

from __future__ import annotations

from collections.abc import Sequence

from derive._derivation import Derivation, Equation, Text, eq, symbols_after
from derive._derivation.board import Board
from derive._limits import Shown
from derive._sections.model import equation_lines
from derive._sections.reduction.checks import check_reduction
from derive._sections.reduction.fast_system import state_change_of_variables, state_fast_system
from derive._sections.reduction.flow import state_flow, state_other_branches
from derive._sections.reduction.manifold import constraint_lines, state_attraction, state_manifold
from derive._sections.reduction.rate_laws import RateLawWriter
from derive._sections.reduction.start import conclude_scope, state_pinned, state_start
from derive._syntax.size import size
from derive._theory.slow_fast import Reduction
from derive._theory.slow_fast.flow import SlowFlow
from derive._theory.system import System


def explain_reduction(system: System, reduction: Reduction, before: Derivation) -> Derivation:
    """Return the sections that lead to a reduced system, given those that lead to its declared totals."""
    symbols = symbols_after(system.model, [before])
    epsilon = symbols.new("epsilon", "eta", meaning="ratio of the fast to the slow time scale")
    checks = check_reduction(reduction, epsilon)
    board = Board(system.model, "Fast and slow time scales", after=[before], checks=checks, symbols=symbols)
    shown = state_change_of_variables(board, reduction.change, before.shown)
    for stage in reduction.stages:
        fast_system = state_fast_system(board, stage, shown, epsilon)
        state_pinned(board, stage)
        manifold = state_manifold(board, stage, fast_system)
        state_attraction(board, stage.flow.manifold, stage.pinned)
        shown = state_flow(board, stage.flow, shown, manifold, epsilon)
        state_other_branches(board, stage.flows[1:])
        state_start(board, stage)
    laws = RateLawWriter(board).write(reduction.named_rates)
    _conclude(board, reduction.stages[-1].flow, laws)
    conclude_scope(board, system, reduction)
    return board.derivation(shown)


def _conclude(board: Board, flow: SlowFlow, laws: Sequence[tuple[Text, list[Equation]]]) -> None:
    values = [eq(y, value) for y, value in flow.quasi_equilibrium.items() if y in flow.manifold.fast]
    if flow.implicit or sum(size(equation.sides[1]) for equation in values) <= Shown.LONG_FORMULA:
        board.conclude(
            "The fast system settles at the quasi-equilibrium", show=[*values, *constraint_lines(flow)]
        )
    board.conclude("On the slow time scale,", show=equation_lines(board.model, flow.odes))
    constants = flow.manifold.slow_fast.constants
    if constants:
        board.conclude("with", show=[eq(name, formula) for name, formula in constants.items()])
    for sentence, values in laws:
        board.conclude("{}", sentence, show=values)
