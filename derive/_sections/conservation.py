"""Conserved totals, and the equations that remain when each has eliminated a species."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._derivation import Derivation, checked, eq, joined
from derive._derivation.board import Board
from derive._limits import Effort, Shown
from derive._model import Total, symbols_in
from derive._numerics.evaluate import Evaluation, evaluate, precise
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import EXACT, Outcome, verify_at_points
from derive._sections.model import equation_lines
from derive._syntax.size import size
from derive._theory.conservation import linear_weights
from derive._theory.history import past_values
from derive._theory.system import Elimination, System, in_variables


def explain_elimination(system: System, step: Elimination, before: Derivation) -> Derivation:
    """Return the sections that lead to `system` by `step`, given those that lead to `step.before`."""
    check = checked(
        totals_are_conserved(step), "At random points, the weighted changes of the species cancel."
    )
    board = Board(system.model, _title(step), after=[before], checks=[check])
    is_stoichiometric = system.model.kind == "network" and all(total.exact for total in step.totals)
    state_totals(
        board,
        step.totals,
        cancelling_in=None if is_stoichiometric and not system.reduced else before,
        further=_is_further(step),
    )
    if step.may_drift:
        board.assume(
            None, "times are too short for slower processes, which may change what is conserved here"
        )
    board.say("This eliminates {},", joined(step.solved))
    board.show(*(eq(x, formula) for x, formula in step.solved.items()))
    shown = before.shown
    if not system.equations:
        board.say("and no equation remains.")
    elif sum(map(size, system.equations.values())) > Shown.PAGE:
        board.say("and leaves {} of the equations {}, too long to write again.", len(system.equations), shown)
    else:
        board.say("and {} becomes", shown)
        shown = board.show(*equation_lines(system.model, system.equations))
    return board.derivation(shown)


def _is_further(step: Elimination) -> bool:
    """Return whether the totals come on top of those that the model declares."""
    return bool(step.before.eliminated) and not step.before.reduced


def _title(step: Elimination) -> str:
    if step.before.reduced:
        return "Conservation laws of the reduced model"
    return "Further conservation laws" if _is_further(step) else "Conservation laws"


def state_totals(
    board: Board, totals: Sequence[Total], cancelling_in: Derivation | None = None, further: bool = False
) -> None:
    """Show the totals, and why they are constant: by the reactions, or by the equations `cancelling_in`."""
    is_single = len(totals) == 1
    if cancelling_in is None and is_single:
        board.say("No reaction changes this sum, so it keeps its initial value:")
    elif cancelling_in is None:
        board.say("No reaction changes these sums, so each keeps its initial value:")
    elif is_single:
        board.say(
            "The changes in {} cancel in this sum, which therefore stays constant:", cancelling_in.shown
        )
    else:
        board.say(
            "The changes in {} cancel in these sums, which therefore stay constant:", cancelling_in.shown
        )
    laws = [eq(total.value, total.sum) for total in totals]
    board.show(*laws)
    for total in totals:
        if not total.exact:
            board.assume(
                None, "{} starts at {}, as it is constant at that value only", total.sum, total.value
            )
    more = " more" if further else ""
    summary = f"One{more} sum is conserved:" if is_single else f"{len(totals)}{more} sums are conserved:"
    board.conclude(summary, show=laws)


def totals_are_conserved(step: Elimination) -> Outcome:
    """Return whether, at random points, the weighted changes of the species in each total cancel."""
    before = step.before
    changes = {x: rhs - x if before.is_map else rhs for x, rhs in before.equations.items()}
    if past_values(*changes.values()):
        changes = {x: in_variables(change, step.solved, before.equations) for x, change in changes.items()}
        stand_ins = {past: sp.Dummy("past", positive=True) for past in past_values(*changes.values())}
        changes = {x: change.xreplace(stand_ins) for x, change in changes.items()}
    laws = [
        linear_weights(total.sum.xreplace(dict(before.eliminated)), set(changes)) for total in step.totals
    ]

    def cancel_at(point: Sample) -> bool:
        at = Evaluation(point | {x: evaluate(formula, point) for x, formula in step.solved.items()})
        for law in laws:
            gap = precise.fsum(at.of(weight) * at.of(changes[x]) for x, weight in law.items())
            if not precise.isfinite(gap):
                raise ArithmeticError("a rate has no value")
            if abs(gap) > EXACT * max(
                abs(at.of(weight)) * at.magnitude(changes[x]) for x, weight in law.items()
            ):
                return False
        return True

    symbols = symbols_in(*changes.values(), *step.solved.values())
    count = 5 if len(changes) <= Effort.SPARSE else 2
    return verify_at_points(cancel_at, sample_points(symbols, count=count))
