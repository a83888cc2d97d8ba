"""The steps from a slow manifold to the reduced equations."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra.tidy import tidy
from derive._derivation import Display, Scheme, Text, eq, joined, notation, text
from derive._derivation.board import Board
from derive._limits import Shown
from derive._sections.model import equation_lines
from derive._sections.reduction.manifold import ShownManifold, constraint_lines
from derive._syntax.size import size
from derive._theory.slow_fast.flow import SlowFlow
from derive._theory.slow_fast.manifold import SlowManifold


def state_flow(
    board: Board, flow: SlowFlow, equations: Display | Scheme, manifold: ShownManifold, epsilon: sp.Symbol
) -> Display:
    """Show how the reduced equations follow from the `equations` and the manifold. Return their display."""
    lead = _state_argument(board, flow, equations, manifold.display, epsilon)
    absorbed: Text = ()
    if not flow.manifold.slow_fast.qss_species:
        absorbed = text(", with {} absorbed again,", epsilon)
    noun = "equations" if len(flow.odes) > 1 else "equation"
    board.say(f"{{}}{{}} the reduced {noun}", lead, absorbed)
    odes = {x: rhs.xreplace(manifold.names) for x, rhs in flow.odes.items()}
    return board.show(*equation_lines(board.model, odes))


def _state_argument(
    board: Board, flow: SlowFlow, equations: Display | Scheme, shown: Display, epsilon: sp.Symbol
) -> Text:
    """Write the simplest argument that holds, and return the words that lead from it to the result."""
    manifold = flow.manifold
    if flow.order > 1:
        words = "Nothing moves on it at first order in {}. Keeping it invariant to order {} gives"
        return text(words, epsilon, flow.order)
    if manifold.slow_fast.qss_species:
        return text("Substituting {} into {} gives", shown, equations)
    if manifold.is_standard or flow.is_substitution:
        return text("Substituting {} into the slow terms gives", shown)
    if flow.corrected:
        corrections = _state_corrections(board, flow, epsilon)
        if not any(map(manifold.restrict, manifold.fast)):
            words = "Substituting {} into {} and keeping the terms of first order gives"
            return text(words, corrections, equations)
    opening = text(
        "The fast system also moves {}, so plain substitution would be wrong.", joined(manifold.dragged)
    )
    changes = flow.changes_of_sums
    if not changes:
        _state_projection(board, manifold, opening)
        return text("This gives")
    words = "{} It leaves {} unchanged, and only the slow terms act there. On {},"
    board.say(words, opening, joined(changes), shown)
    on_manifold = {total.xreplace(flow.critical_manifold): change for total, change in changes.items()}
    board.show(*equation_lines(board.model, on_manifold))
    return text("The chain rule then gives")


def _state_corrections(board: Board, flow: SlowFlow, epsilon: sp.Symbol) -> Display:
    vanish = "vanishes" if len(flow.corrected) == 1 else "vanish"
    board.say(
        f"As {{}} {vanish} on the manifold, the next term in {{}} is what counts:",
        joined(flow.corrected),
        epsilon,
    )
    first_terms = {y: notation.times(epsilon, flow.quasi_equilibrium[y]) for y in flow.corrected}
    return board.show(*(eq(y, term, relation="≈") for y, term in first_terms.items()))


def _state_projection(board: Board, manifold: SlowManifold, opening: Text) -> None:
    variables = list(manifold.slow_fast.scaled)
    p, mu, h = (board.symbols.new(name) for name in ("P_f", "mu_f", "h_s"))
    board.say(
        "{} By the theorem of Tikhonov and Fenichel, the slow terms {} are projected onto the manifold "
        "{} along the directions {} of the fast system:",
        opening,
        h,
        notation.equals(mu, 0),
        p,
    )
    d_mu = notation.operator("D", mu)
    inverse = notation.sup(notation.vector(notation.times(d_mu, p)), -1)
    projector = notation.terms(1, -notation.times(p, inverse, d_mu))
    velocity = notation.derivative(notation.vector(*variables), board.model._time)
    board.show(eq(velocity, notation.times(projector, h)))
    matrices = {
        mu: sp.Matrix([y - manifold.restrict(y) for y in manifold.fast]),
        p: manifold.directions(variables),
        h: sp.Matrix([manifold.restrict(rhs) for rhs in manifold.slow_fast.terms(1).values()]),
    }
    if manifold.graph.implicit or any(sum(map(size, matrix)) > Shown.FORMULA for matrix in matrices.values()):
        return
    tidied = {
        name: matrix.applyfunc(lambda entry: tidy(entry, variables)) for name, matrix in matrices.items()
    }
    board.say("Here")
    board.show(*(eq(name, matrix if len(matrix) > 1 else matrix[0]) for name, matrix in tidied.items()))


def state_other_branches(board: Board, flows: Sequence[SlowFlow]) -> None:
    """Show the attracting branches that the reduction does not follow, each with its reduced equations."""
    for flow in flows:
        region = flow.manifold.region
        where = text(" too") if region is sp.true else text(" where {}", region)
        board.say("Another branch attracts{}. With its own reduced equations, it is", where, apart=True)
        values = [eq(y, flow.quasi_equilibrium[y]) for y in flow.manifold.graph.explicit]
        board.show(*values, *constraint_lines(flow), *equation_lines(board.model, flow.odes))
