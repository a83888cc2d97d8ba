"""The section that lists the separations."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._analyses.timescales.compute import Finding, Gap, SeparationSearch
from derive._derivation import Check, Section, Text, eq, grid, joined, text
from derive._derivation.board import Board
from derive._limits import Effort
from derive._sections.model import equation_lines
from derive._sections.reduction.fast_system import state_change_of_variables
from derive._sections.reduction.manifold import constraint_lines
from derive._sections.reduction.rate_laws import RateLawWriter
from derive._sections.system import explain_system
from derive._theory.slow_fast.rate_laws import reported_laws

_GAPS: dict[Gap, str] = {
    "time": "time ran out",
    "screened": "sets were screened numerically at a few random states",
    "many sets": f"only the {Effort.SEPARATIONS:,} smallest sets are tried",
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
    writer = RateLawWriter(board, with_steps=False)
    for finding in findings:
        _state_finding(board, finding)
        writer.write(finding.named_rates)
    if findings:
        count = "One set gives" if len(findings) == 1 else f"{len(findings)} sets give"
        table = grid(("Small", "Slow variables", "Law"), map(_row, findings))
        board.conclude(f"{count} a reduction:", table=table)
    else:
        _say_and_conclude(board, text("No set was found that gives a reduction."))
    if search.gaps:
        reasons = joined(words for gap, words in _GAPS.items() if gap in search.gaps)
        _say_and_conclude(board, text("The search is incomplete after {} sets: {}.", search.tried, reasons))
    return board.sections()


def _say_and_conclude(board: Board, sentence: Text) -> None:
    board.say("{}", sentence)
    board.conclude("{}", sentence)


def _row(finding: Finding) -> tuple[Text, Text, str]:
    laws = reported_laws(finding.named_rates)
    return (
        joined(finding.small, ""),
        joined(finding.flow.odes, ""),
        (laws[0].kind or laws[0].name) if laws else "",
    )


def _state_finding(board: Board, finding: Finding) -> None:
    flow = finding.flow
    board.say(
        "With {} small, the quasi-equilibrium and the reduced model are", joined(finding.small), apart=True
    )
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
