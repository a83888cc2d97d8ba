"""The section on competition: the standard form, invasion, and coexistence."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._analyses.competition.compute import Community, LotkaVolterra, NamedCommunity
from derive._derivation import Check, Derivation, Section, eq, joined, notation
from derive._derivation.board import Board
from derive._limits import Shown
from derive._model import Table
from derive._sections.model import equation_lines
from derive._syntax.size import size
from derive._theory.symbols import Symbols
from derive._theory.system import System


def explain_competition(
    community: Community, named: NamedCommunity, before: Derivation, checks: Sequence[Check], symbols: Symbols
) -> tuple[Section, ...]:
    """Return the sections `before` and this one. `symbols` defines the named coefficients."""
    board = Board(community.system.model, "Competition", after=[before], checks=checks, symbols=symbols)
    _state_form(board, community.system, named.coefficients, before)
    board.assume(community.condition, "so that each species persists on its own")
    if community.helped:
        board.say(
            "A negative coefficient is help and not competition; here that favours {}.",
            joined(community.helped),
        )
    s = symbols.new("s", "rho", meaning="growth rate of a rare invader", domain="real")
    _show_pairwise_invasion(board, s, named.invasion.pairwise)
    if community.coexistence is not None:
        _explain_two_species(board, community, named)
    elif community.invasion.community is not None and named.invasion.community is not None:
        _show_community_invasion(board, s, named.invasion.community)
    return board.sections()


def _state_form(board: Board, system: System, named: LotkaVolterra, before: Derivation) -> None:
    standard = {x: named.rhs(x) for x in named.species}
    equations = equation_lines(board.model, standard)
    if standard == dict(system.equations):
        board.say("As it stands, {} has the Lotka–Volterra form.", before.shown)
    else:
        board.say(
            "Growth per head is linear in the densities, so {} has the Lotka–Volterra form", before.shown
        )
        board.show(*equations)
    board.show_definitions(board.symbols.definitions, "with")
    definitions = [eq(name, value) for name, value in board.symbols.definitions.items()]
    board.conclude("The species obey the Lotka–Volterra equations", show=[*equations, *definitions])


def _show_pairwise_invasion(board: Board, s: sp.Symbol, rates: Table[Table[sp.Expr]]) -> None:
    board.say(
        "Alone, a species settles at its carrying capacity. A rare invader, named first, then grows at",
        apart=True,
    )
    board.show(*(eq(notation.sub(s, x, y), rate) for x, row in rates.items() for y, rate in row.items()))


def _explain_two_species(board: Board, community: Community, named: NamedCommunity) -> None:
    coexistence = sp.And(community.mutual_invasion, community.bounded)
    when = "each can invade the other"
    if community.bounded is not sp.true:
        when += " and their mutual help does not outweigh crowding"
    if coexistence is sp.false:
        board.say("No values give both species a stable equilibrium together.")
        board.conclude("The two species cannot coexist stably.")
    elif coexistence is sp.true:
        board.say(f"The two coexist at a stable equilibrium, as {when}.")
        board.conclude("The two species always coexist.")
    else:
        board.say(f"The two coexist at a stable equilibrium just when {when}:")
        board.show(eq(coexistence))
        board.conclude("They coexist stably if and only if", show=[eq(coexistence)])
    if coexistence is not sp.false and named.equilibrium is not None:
        board.say("That equilibrium is")
        board.show(*(eq(notation.star(x), density) for x, density in named.equilibrium.items()))
    if not community.may_help:
        board.say(
            "If only one can invade, it excludes the other. If neither can, the initial densities decide "
            "which one remains."
        )


def _show_community_invasion(board: Board, s: sp.Symbol, rates: Table[sp.Expr]) -> None:
    if max(map(size, rates.values())) <= Shown.LONG_FORMULA:
        board.say("Where all the other species are at their joint equilibrium, it grows at")
        board.show(*(eq(notation.sub(s, x), rate) for x, rate in rates.items()))
        board.say("Each of these has a meaning only where that equilibrium is positive.")
    board.say(
        "With more than two species these rates alone do not settle coexistence: the densities may cycle."
    )
