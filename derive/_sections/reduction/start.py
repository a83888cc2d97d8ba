"""Which branch the start reaches, and what a reduction that follows it leaves out."""

from __future__ import annotations

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derive._derivation import joined, notation
from derive._derivation.board import Board
from derive._theory.conservation import conservation_laws
from derive._theory.slow_fast import Reduction
from derive._theory.slow_fast.stages import ReductionStage
from derive._theory.system import System

_NOT_BY_DEFAULT = "The default values do not meet the assumptions of this reduction."


def state_pinned(board: Board, stage: ReductionStage) -> None:
    """Say which variables never leave their start, if the branch rests on that."""
    if stage.pinned:
        values = joined(notation.equals(y, value) for y, value in stage.pinned.items())
        board.say(
            "The start has {}. No term changes that, fast or slow, so it holds for ever, attracting or not.",
            values,
        )
        board.assume(None, "{} throughout, as at the start; stability means no more than that allows", values)


def state_start(board: Board, stage: ReductionStage) -> None:
    """Say why the fast system settles on the branch that is followed, or assume it."""
    layer = stage.layer
    branch = "the first of these branches" if len(stage.flows) > 1 else "this branch"
    if layer.evidence == "missed":
        board.say("From the model's own start, the fast system settles on no branch that attracts.")
        return
    if layer.start is None:
        condition = _at_time_zero(layer.condition, list(stage.slow_fast.scaled))
        board.assume(condition, f"so that the fast variables settle on {branch}")
    else:
        board.assume(layer.condition, f"so that the start leads to {branch}")
    if layer.holds_by_default() is False:
        board.say(_NOT_BY_DEFAULT)
    if len(stage.flows) > 1:
        _state_evidence(board, stage, branch)
        board.assume(
            None,
            "the state keeps to one slow manifold, which leaves out any equilibria on another",
        )
    holding = _holding_slow_species(stage)
    if holding:
        board.assume(None, "the start has too little {} to change the other variables", joined(holding))


def _holding_slow_species(stage: ReductionStage) -> list[sp.Symbol]:
    """Return the quasi-steady species that are present at first, and share a law with a slow variable."""
    start, slow = stage.layer.start, stage.flow.manifold.slow
    present = [y for y in stage.slow_fast.qss_species if start and start[y] != 0]
    laws = conservation_laws(stage.slow_fast.model) if present else []
    return [y for y in present if any(y in law and not law.keys().isdisjoint(slow) for law in laws)]


def _state_evidence(board: Board, stage: ReductionStage, branch: str) -> None:
    layer = stage.layer
    if layer.evidence == "proved":
        if layer.start is not None and layer.condition is sp.true and not stage.pinned:
            board.say(f"The start lies in the basin of {branch}.")
    elif layer.evidence == "integrated":
        board.assume(None, f"the start leads to {branch}, as integration shows at the default values")
    else:
        board.assume(None, f"the fast variables settle on {branch}")


def _at_time_zero(condition: Boolean, variables: list[sp.Symbol]) -> Boolean:
    """Return the condition with x(0) for each variable x."""
    initial = {x: sp.Function(x.name)(0) for x in variables}
    relations = {
        relation: relation.func(*(side.xreplace(initial) for side in relation.args), evaluate=False)
        for relation in condition.atoms(Relational)
    }
    return condition.xreplace(relations)


def conclude_scope(board: Board, system: System, reduction: Reduction) -> None:
    """Add to the summary where the reduced equations hold, and what they leave out."""
    if system.region is not sp.true:
        board.conclude("These equations hold where {}.", system.region)
    if any(stage.layer.evidence == "missed" for stage in reduction.stages):
        board.conclude("The model's own start does not reach this quasi-equilibrium.")
    elif any(stage.layer.holds_by_default() is False for stage in reduction.stages):
        board.conclude(_NOT_BY_DEFAULT)
    pinned = [y for stage in reduction.stages for y in stage.pinned]
    if pinned:
        board.conclude("The start holds {} there, and what follows allows no departure.", joined(pinned))
    if any(stage.is_passing for stage in reduction.stages):
        board.conclude("The slow flow heads for the edge of this branch, and leaves it there.")
    if len(reduction.branches) > 1:
        board.conclude("Another branch attracts too. What follows leaves out any equilibria on it.")
