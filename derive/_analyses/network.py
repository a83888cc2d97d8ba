"""The graph of complexes, its deficiency, and what the deficiency-zero theorem makes of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import flint
import sympy as sp

from derive._algebra.signs import POSITIVE, evident
from derive._derivation import Result, eq, notation, series
from derive._derivation.board import Board
from derive._model import Model, Side
from derive._sections.model import explain_reactions
from derive._theory.complexes import Complex, ComplexGraph, mass_action_constant
from derive._theory.conservation import conservation_laws

_MOST_LISTED = 40  # reactions, or complexes, that are written out
_MOST_RECOUNTED = 500_000  # species times complexes
_PRIME = 2**61 - 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Network(Result, command="network"):
    complexes: int
    linkage_classes: int
    rank: int
    deficiency: int
    weakly_reversible: bool
    mass_action: bool


def network(model: Model) -> Network:
    graph = ComplexGraph(model.reactions)
    rank = len(model.species) - len(conservation_laws(model))
    deficiency = graph.deficiency(rank)
    constants = _constants(model)
    listed = len(model.reactions) <= _MOST_LISTED
    board = Board(model, "The structure of the network", after=[explain_reactions(model)] if listed else [])
    _describe(board, graph, rank, listed)
    verdict = _verdict(deficiency, graph.weakly_reversible, constants is not None)
    board.say(verdict)
    applies = deficiency == 0 and constants is not None
    if applies and any(evident(constant) != POSITIVE for constant in constants or ()):
        board.assume(None, "every rate constant is positive")
    reversible = "weakly reversible" if graph.weakly_reversible else "not weakly reversible"
    board.conclude(
        f"The network has deficiency {{}} and is {reversible}. {verdict * applies}".strip(), deficiency
    )
    board.check(
        recounted(model, graph, deficiency),
        "The deficiency equals the dimension of the flows between complexes that change no species.",
    )
    return board.result(
        Network,
        complexes=len(graph.complexes),
        linkage_classes=len(graph.linkage_classes),
        rank=rank,
        deficiency=deficiency,
        weakly_reversible=graph.weakly_reversible,
        mass_action=constants is not None,
    )


def _constants(model: Model) -> list[sp.Expr] | None:
    """The distinct rate constants; None unless the whole network is mass action."""
    distinct = {reaction.constant or reaction: reaction for reaction in model.reactions}
    constants = [mass_action_constant(model, reaction) for reaction in distinct.values()]
    return None if None in constants else constants


def _describe(board: Board, graph: ComplexGraph, rank: int, listed: bool) -> None:
    board.say(
        "The distinct sides of the reactions are the complexes. Those that reactions connect, "
        "whichever way, form a linkage class."
    )
    if listed and 0 < len(graph.complexes) <= _MOST_LISTED:
        order = {x: place for place, x in enumerate(board.model.species)}
        classes = (
            [_written(graph.complexes[i], order) for i in members] for members in graph.linkage_classes
        )
        board.table(("Class", "Complexes"), [(k, series(sides, "")) for k, sides in enumerate(classes, 1)])
    n, l, s = (board.symbol(wish, f"{wish}_{mark}") for wish, mark in ("nc", "lc", "sc"))
    counts = len(graph.complexes), len(graph.linkage_classes), rank
    board.say(
        f"There are {{}} complexes in {{}} linkage class{'es' * (counts[1] != 1)}, and the changes that "
        "the reactions make span a space of dimension {}, the rank. So the deficiency is",
        *map(notation.equals, (n, l, s), counts),
    )
    board.show(eq(notation.terms(n, -l, -s), graph.deficiency(rank)))
    if graph.weakly_reversible:
        board.say("Every reaction can be undone by a chain of others: the network is weakly reversible.")
    else:
        board.say("Some reaction is undone by no chain of others: the network is not weakly reversible.")


def _written(side: Complex | Side, order: Mapping[sp.Symbol, int]) -> sp.Expr:
    parts = [count * x for x, count in sorted(side, key=lambda pair: order[pair[0]])]
    return notation.terms(*parts) if len(parts) > 1 else sp.Add(*parts)


def _verdict(deficiency: int, weakly_reversible: bool, mass_action: bool) -> str:
    if deficiency:
        return "As the deficiency is not zero, the deficiency-zero theorem says nothing here."
    if not mass_action:
        return "Not every rate follows mass action, so the deficiency-zero theorem is not applied."
    opening = "By the deficiency-zero theorem, whatever the rate constants, "
    if weakly_reversible:
        return opening + (
            "each positive initial state shares its conserved sums with exactly one equilibrium at which all "
            "species are present. It is locally stable, and there is no positive periodic orbit."
        )
    return opening + "no equilibrium and no periodic orbit has all species present."


def recounted(model: Model, graph: ComplexGraph, deficiency: int) -> bool | None:
    """Whether the ranks of the incidence matrix and of the stoichiometry, modulo a prime, differ by this."""
    width = max(len(model.species), len(graph.complexes))
    if width * len(graph.arrows) > _MOST_RECOUNTED:
        return None
    incidence = flint.nmod_mat(len(graph.arrows), len(graph.complexes), _PRIME)
    for row, (tail, head) in enumerate(graph.arrows):
        incidence[row, tail], incidence[row, head] = -1, 1
    content = flint.nmod_mat(len(graph.complexes), len(model.species), _PRIME)
    place = {x: j for j, x in enumerate(model.species)}
    for row, side in enumerate(graph.complexes):
        for x, count in side:
            content[row, place[x]] = count.numerator * pow(count.denominator, -1, _PRIME)
    return incidence.rank() - (incidence * content).rank() == deficiency
