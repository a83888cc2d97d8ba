"""The section on the structure of a network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp

from derive._analyses.network.compute import NetworkStructure
from derive._derivation import Check, Section, eq, joined, notation
from derive._derivation.board import Board
from derive._limits import Shown
from derive._model import Model
from derive._sections.model import explain_reactions
from derive._theory.complexes import Complex, ComplexGraph


def explain_structure(
    model: Model, structure: NetworkStructure, checks: Sequence[Check]
) -> tuple[Section, ...]:
    """Return the section on the structure, after that of the reactions if they are few enough to list."""
    is_listed = len(model.reactions) <= Shown.TABLE
    before = [explain_reactions(model)] if is_listed else []
    board = Board(model, "The structure of the network", after=before, checks=checks)
    board.say(
        "The distinct sides of the reactions are the complexes. Those that reactions connect, "
        "whichever way, form a linkage class."
    )
    if is_listed and 0 < structure.complexes <= Shown.TABLE:
        _tabulate_classes(board, structure.graph)
    _explain_deficiency(board, structure)
    if structure.weakly_reversible:
        board.say("Every reaction can be undone by a chain of others: the network is weakly reversible.")
        summary = "The network has deficiency {} and is weakly reversible."
    else:
        board.say("Some reaction is undone by no chain of others: the network is not weakly reversible.")
        summary = "The network has deficiency {} and is not weakly reversible."
    consequence = _deficiency_zero_theorem(structure)
    board.say(consequence)
    if structure.assumes_positive_constants:
        board.assume(None, "every rate constant is positive")
    if structure.theorem_applies:
        summary += f" {consequence}"
    board.conclude(summary, structure.deficiency)
    return board.sections()


def _tabulate_classes(board: Board, graph: ComplexGraph) -> None:
    position = {x: index for index, x in enumerate(board.model.species)}
    rows = []
    for number, members in enumerate(graph.linkage_classes, 1):
        rows.append((number, joined([_as_sum(graph.complexes[i], position) for i in members], "")))
    board.table(("Class", "Complexes"), rows)


def _as_sum(side: Complex, position: Mapping[sp.Symbol, int]) -> sp.Expr:
    """Return the complex as a sum, with its species in the model's order."""
    parts = [count * x for x, count in sorted(side, key=lambda pair: position[pair[0]])]
    return notation.terms(*parts) if len(parts) > 1 else sp.Add(*parts)


def _explain_deficiency(board: Board, structure: NetworkStructure) -> None:
    n = board.symbols.new("n", "n_c")
    l = board.symbols.new("l", "l_c")
    s = board.symbols.new("s", "s_c")
    classes = "class" if structure.linkage_classes == 1 else "classes"
    board.say(
        f"There are {{}} complexes in {{}} linkage {classes}, and the changes that "
        "the reactions make span a space of dimension {}, the rank. So the deficiency is",
        notation.equals(n, structure.complexes),
        notation.equals(l, structure.linkage_classes),
        notation.equals(s, structure.rank),
    )
    board.show(eq(notation.terms(n, -l, -s), structure.deficiency))


def _deficiency_zero_theorem(structure: NetworkStructure) -> str:
    """Return what the theorem says of this network, or why it says nothing."""
    if structure.deficiency:
        return "As the deficiency is not zero, the deficiency-zero theorem says nothing here."
    if not structure.mass_action:
        return "Not every rate follows mass action, so the deficiency-zero theorem is not applied."
    opening = "By the deficiency-zero theorem, whatever the rate constants, "
    if structure.weakly_reversible:
        return opening + (
            "each positive initial state shares its conserved sums with exactly one equilibrium at which all "
            "species are present. It is locally stable, and there is no positive periodic orbit."
        )
    return opening + "no equilibrium and no periodic orbit has all species present."
