"""The threshold of a Metzler block, as a sum over the routes that lead from one variable back to it.

The block is stable exactly when minus its matrix is an M-matrix, that is, when Gaussian elimination meets
positive pivots alone. To eliminate a variable is to join each link into it with each link out of it, divided
by its rate of loss, so nothing is multiplied out. As a rule only the last pivot can fail.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.common_factors import common_factor, factored_sum
from derive._algebra.rational import is_zero
from derive._algebra.signs import POSITIVE
from derive._algebra.stability import strong_components
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.equilibria.blocks import Block
from derive._theory.equilibria.comparison import Comparison
from derive._theory.equilibria.local_jacobians import Entries

_SOURCE = -1  # the node through which all the gains of a matrix of rank one pass
_SOURCE_ALLOWANCE = 1.25  # how much longer its threshold may be, as that is the reproduction number itself


class Loop(NamedTuple):
    """The routes from a node back to it, by way of those that were eliminated before it."""

    through: sp.Symbol | None  # None for the common source of the gains
    gain: sp.Expr
    loss: sp.Expr
    has_positive_loss: bool

    @property
    def pivot(self) -> sp.Expr:
        return self.loss - self.gain

    @property
    def ratio(self) -> sp.Expr | None:
        """The loop gain, which must be below 1; None if the loss may not be positive."""
        return self.gain / self.loss if self.has_positive_loss else None

    @property
    def decays(self) -> Boolean:
        """That the pivot is positive."""
        sides = (self.gain, self.loss) if self.ratio is None else (self.ratio, 1)
        return sp.Lt(*sides, evaluate=False)


@dataclass(frozen=True, eq=False)
class Elimination:
    """The pivots of a Metzler block."""

    loops: tuple[Loop, ...]  # of the pivots that may fail, and of the last one
    positive: tuple[sp.Expr, ...]  # the other pivots
    sources: tuple[sp.Expr, ...]  # the terms that pass through the common source, if there is one

    @property
    def cost(self) -> tuple[int, float]:
        length = sum(size(loop.decays) for loop in self.loops)
        return len(self.loops), length / _SOURCE_ALLOWANCE if self.sources else length


class _Graph(NamedTuple):
    """A Metzler matrix as `gains`, to a row from a column, less `losses` on the diagonal."""

    gains: Entries
    losses: dict[int, sp.Expr]
    sources: tuple[sp.Expr, ...] = ()


def shortest_elimination(block: Block, matrix: Comparison) -> Elimination | None:
    """Return the elimination with the fewest and shortest conditions; None if all that are tried are long."""
    graph = _gains_and_losses(block, matrix)
    tries = [(graph, last) for last in _likely_cuts(block, graph)]
    with_source = _through_one_source(block, graph)
    if with_source is not None:
        tries.insert(0, (with_source, _SOURCE))
    done = (_eliminate(block, *attempt) for attempt in tries)
    return min(filter(None, done), key=lambda elimination: elimination.cost, default=None)


def _gains_and_losses(block: Block, matrix: Comparison) -> _Graph:
    gains, losses = dict(matrix.links), {}
    for i, entry in matrix.diagonal.items():
        own, others = sp.sift(_terms(block, entry), lambda term: block.sign(term) == 1, binary=True)
        losses[i] = -sp.Add(*others)
        if own:
            gains[i, i] = sp.Add(*own)
    return _Graph(gains, losses)


def _terms(block: Block, formula: sp.Expr) -> Iterator[sp.Expr]:
    """Yield the terms of a sum. One that has no sign is split further, if it has one bracket to open."""
    for term in sp.Add.make_args(formula):
        brackets = [part for part in sp.Mul.make_args(term) if part.is_Add and block.sign(part) is None]
        if len(brackets) == 1:
            yield from (part * (term / brackets[0]) for part in _terms(block, brackets[0]))
        else:
            yield term


def _pivot(graph: _Graph, node: int) -> sp.Expr:
    return graph.losses[node] - graph.gains.get((node, node), sp.S.Zero)


def _likely_cuts(block: Block, graph: _Graph) -> list[int]:
    """Return the nodes to leave for last: one that may grow alone, or else one that breaks most cycles."""
    nodes = list(graph.losses)
    growing = [node for node in nodes if block.signs(_pivot(graph, node)) != POSITIVE]

    def left_on_cycles(cut: int) -> int:
        others = [node for node in nodes if node != cut]
        components = strong_components(others, (link for link in graph.gains if cut not in link))
        return sum(len(component) for component in components if len(component) > 1)

    return sorted(growing or nodes, key=left_on_cycles)[: Effort.EXHAUSTIVE]


def _through_one_source(block: Block, graph: _Graph) -> _Graph | None:
    """Return the graph with a node through which all new gains pass, if their matrix has the rank one.

    A gain is taken for a transfer, and not for new, if it shares a parameter with the loss where it starts.
    """
    new: Entries = {}
    transfers: Entries = {}
    for (i, j), entry in graph.gains.items():
        rates = graph.losses[j].free_symbols - set(block.dynamics.variables)
        terms = sp.Add.make_args(entry)
        for term in terms if all(block.sign(term) == 1 for term in terms) else [entry]:
            part = new if rates.isdisjoint(term.free_symbols) else transfers
            part[i, j] = factored_sum([part.get((i, j), sp.S.Zero), term])
    vectors = _rank_one(new)
    if vectors is None or any(block.sign(entry) != 1 for entry in vectors.values()):
        return None
    return _Graph(transfers | vectors, graph.losses | {_SOURCE: sp.S.One}, tuple(new.values()))


def _rank_one(matrix: Entries) -> Entries | None:
    """Return links into and out of the source whose products are the entries, if there are such."""
    rows, columns = sorted({i for i, _ in matrix}), sorted({j for _, j in matrix})
    if not matrix or len(matrix) != len(rows) * len(columns):
        return None
    common = common_factor([matrix[i, columns[0]] for i in rows])
    shares = {i: matrix[i, columns[0]] / common for i in rows}
    weights = {j: matrix[rows[0], j] / shares[rows[0]] for j in columns}
    if not all(is_zero(entry - shares[i] * weights[j]) for (i, j), entry in matrix.items()):
        return None
    return {(i, _SOURCE): shares[i] for i in rows} | {(_SOURCE, j): weights[j] for j in columns}


def _eliminate(block: Block, graph: _Graph, last: int) -> Elimination | None:
    """Return the pivots with this node as the last; None if one is zero, or they grow too long."""
    loops, positive = [], []
    while len(graph.losses) > 1:
        waiting = sorted(set(graph.losses) - {last}, key=lambda node: (_growth(graph, node), -node))
        safe = next((node for node in waiting if block.signs(_pivot(graph, node)) == POSITIVE), None)
        node = waiting[0] if safe is None else safe
        if safe is not None:
            positive.append(_pivot(graph, node))
        elif block.sign(_pivot(graph, node)) is None:
            loops.append(_loop(block, graph, node))
        else:
            return None
        graph = _without(graph, node)
        if max(map(size, graph.gains.values())) > Effort.SOLVE:
            return None
    return Elimination((*loops, _loop(block, graph, last)), tuple(positive), graph.sources)


def _growth(graph: _Graph, node: int) -> int:
    """Return by how much the elimination of the node lengthens the links."""
    into = [size(gain) for (i, j), gain in graph.gains.items() if i == node != j]
    out = [size(gain) for (i, j), gain in graph.gains.items() if j == node != i]
    copies = len(into) * len(out) - 1
    return sum(into) * (len(out) - 1) + sum(out) * (len(into) - 1) + copies * size(_pivot(graph, node))


def _without(graph: _Graph, node: int) -> _Graph:
    pivot = _pivot(graph, node)
    gains = {link: gain for link, gain in graph.gains.items() if node not in link}
    into = {j: gain for (i, j), gain in graph.gains.items() if i == node != j}
    out = {i: gain for (i, j), gain in graph.gains.items() if j == node != i}
    for i in out:
        for j in into:
            gains[i, j] = factored_sum([gains.get((i, j), sp.S.Zero), out[i] * into[j] / pivot])
    return _Graph(
        gains, {other: loss for other, loss in graph.losses.items() if other != node}, graph.sources
    )


def _loop(block: Block, graph: _Graph, node: int) -> Loop:
    loss = graph.losses[node]
    through = None if node == _SOURCE else block.variables[node]
    return Loop(
        through,
        graph.gains.get((node, node), sp.S.Zero),
        loss,
        block.sign(loss) == 1,
    )
