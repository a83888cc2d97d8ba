"""The section that lists the separations."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._analyses.timescales.compute import Finding, Gap, SeparationSearch
from derive._derivation import Check, Section, Text, eq, grid, joined, text
from derive._derivation.board import Board
from derive._limits import Shown
from derive._sections.model import equation_lines
from derive._sections.reduction.fast_system import state_change_of_variables
from derive._sections.reduction.manifold import constraint_lines
from derive._sections.reduction.rate_laws import RateLawWriter
from derive._sections.system import explain_system
from derive._theory.slow_fast.flow import SlowFlow
from derive._theory.slow_fast.rate_laws import reported_laws

_GAPS: dict[Gap, str] = {
    "time": "time ran out",
    "screened": "sets that structure does not settle were screened numerically at a few random states",
    "large equations": "some sets gave equations too large to list",
}


def explain_search(
    search: SeparationSearch, findings: Sequence[Finding], checks: Sequence[Check]
) -> tuple[Section, ...]:
    """Return the sections that list the separations, and say where the search is incomplete."""
    before = explain_system(search.change.before)
    board = Board(search.change.after.model, "Separations of time scales", after=[before], checks=checks)
    state_change_of_variables(board, search.change, before.shown)
    board.say(
        "A set of small parameters separates the time scales if, with them at zero, the equilibria form a "
        "manifold that attracts, and the small terms move the state along it. A set is listed if no part "
        "of it leaves as many slow variables. The parameters tried are {}.",
        joined(search.parameters) or "none",
    )
    every_set = 2 ** len(search.parameters) - 1
    if search.candidates < every_set and search.reach == len(search.parameters):
        board.say(
            "On such a manifold, each fast reaction either lacks a reactant or takes part in a flux that "
            "cancels, and the rank of those that run gives the dimension. That leaves {} of the {} sets.",
            f"{search.candidates:,}",
            f"{every_set:,}",
        )
    writer = RateLawWriter(board, with_steps=False)
    for finding in findings:
        if finding.flow is not None:
            _state_flow(board, finding.small, finding.flow)
            writer.write(finding.named_rates)
    _state_list(board, findings)
    if search.gaps:
        gaps = _GAPS | {"many sets": f"some sets of more than {search.reach} parameters were left out"}
        reasons = joined(words for gap, words in gaps.items() if gap in search.gaps)
        _say_and_conclude(board, text("The search is incomplete after {} sets: {}.", search.tried, reasons))
    elif findings:
        _say_and_conclude(board, text("The list is complete."))
    return board.sections()


def _state_list(board: Board, findings: Sequence[Finding]) -> None:
    """Conclude with the sets that have formulas, and show the first of the others."""
    if not findings:
        _say_and_conclude(board, text("No set was found that gives a reduction."))
        return
    rows = [_row(finding, finding.flow) for finding in findings if finding.flow is not None]
    others = [finding for finding in findings if finding.flow is None]
    if rows:
        count = "One set gives" if len(rows) == 1 else f"{len(rows)} sets give"
        board.conclude(f"{count} a reduction:", table=grid(("Small", "Slow variables", "Law"), rows))
    if not others:
        return
    sets = "set was" if len(others) == 1 else "sets were"
    sentence = text(
        f"{len(others):,} {'more ' if rows else ''}{sets} found in numbers, at a point where the "
        "manifold attracts and the state moves. `derive reduce --small` derives the formulas of one."
    )
    board.conclude("{}", sentence)
    board.say("{}", sentence, apart=True)
    if len(others) > Shown.TABLE:
        board.say("The JSON result lists them all. The first are")
    first = [(joined(finding.small, ""), str(finding.dimension)) for finding in others[: Shown.TABLE]]
    board.table(("Small", "Slow variables"), first)


def _say_and_conclude(board: Board, sentence: Text) -> None:
    board.say("{}", sentence)
    board.conclude("{}", sentence)


def _row(finding: Finding, flow: SlowFlow) -> tuple[Text, Text, str]:
    laws = reported_laws(finding.named_rates)
    return (
        joined(finding.small, ""),
        joined(flow.odes, ""),
        (laws[0].kind or laws[0].name) if laws else "",
    )


def _state_flow(board: Board, small: Sequence[sp.Symbol], flow: SlowFlow) -> None:
    board.say("With {} small, the quasi-equilibrium and the reduced model are", joined(small), apart=True)
    board.show(
        *(eq(y, value) for y, value in flow.quasi_equilibrium.items()),
        *constraint_lines(flow),
        *equation_lines(board.model, flow.odes),
    )
    attracting = flow.manifold.attraction.condition
    where = sp.And(flow.manifold.feasible, sp.true if attracting is None else attracting)
    conditions = []
    if where is not sp.true:
        conditions.append(text("{}", where))
    if attracting is None:
        conditions.append(text("the fast system is stable"))
    if conditions:
        board.say("This holds where {}.", joined(conditions))
