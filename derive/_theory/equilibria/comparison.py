"""The comparison matrix of a block: its present diagonal, and the modulus of every other entry.

If that matrix is stable, so is the block, whatever its delays. The converse holds if the block is Metzler:
if some changes of sign of its variables leave it equal to that matrix. A map takes the modulus of its
diagonal too, and has 1 taken from it.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Literal

import sympy as sp

from derive._algebra.stability import strong_components
from derive._theory.equilibria.blocks import Block
from derive._theory.equilibria.local_jacobians import Entries

Sums = Literal["columns", "rows", "weighted rows"]
"""The lines in which a diagonal can dominate. A weighted row has each entry times its column's coordinate."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """A comparison matrix, whose entries off the diagonal are positive."""

    links: Entries  # off the diagonal
    diagonal: dict[int, sp.Expr]
    signs: frozenset[tuple[int, int, int]]  # the row, column and sign of each entry whose modulus was taken

    def flipped(self) -> list[int] | None:
        """Return the fewest variables whose change of sign makes the block Metzler, if any do."""
        side, count = {0: 1}, len(self.diagonal)
        while len(side) < count:  # it ends, as the block is irreducible
            side |= {i: sign * side[j] for i, j, sign in sorted(self.signs) if j in side and i not in side}
        if any(side[i] * side[j] != sign for i, j, sign in self.signs):
            return None
        return min(([i for i in range(count) if side[i] == sign] for sign in (-1, 1)), key=len)


def comparison_matrix(block: Block) -> Comparison | None:
    """Return the block's comparison matrix; None if an entry has no known sign."""
    return _comparison(block, block.by_lag, list(range(len(block))))


def _comparison(block: Block, by_lag: dict[sp.Expr, Entries], rows: list[int]) -> Comparison | None:
    is_map = block.dynamics.is_map
    links: Entries = {}
    diagonal = {i: -sp.S.One if is_map else block.present.get((i, i), sp.S.Zero) for i in rows}
    signs = set()
    for lag, entries in by_lag.items():
        for (i, j), entry in entries.items():
            if i == j and lag == 0 and not is_map:
                continue
            sign = block.sign(entry)
            if not sign:
                return None
            signs.add((i, j, sign))
            if i == j:
                diagonal[i] += sign * entry
            else:
                links[i, j] = links.get((i, j), sp.S.Zero) + sign * entry
    return Comparison(links, diagonal, frozenset(signs))


def margins(block: Block, matrix: Comparison, sums: Sums) -> tuple[sp.Expr, ...] | None:
    """Return by how much each diagonal entry outweighs the rest of its line; None if one may not do so."""
    found = []
    for line in matrix.diagonal:
        if sums == "weighted rows":
            margin = _weighted_margin(block, matrix, line)
        else:
            others = (entry for (i, j), entry in matrix.links.items() if line == (i if sums == "rows" else j))
            margin = -matrix.diagonal[line] - sp.Add(*others)
        if margin is None or -1 in block.signs(margin):
            return None
        found.append(margin)
    return tuple(found)


def _weighted_margin(block: Block, matrix: Comparison, row: int) -> sp.Expr | None:
    """The variable's own rate of change is zero, and may be added. It cancels all that is linear."""
    x = block.variables
    if x[row] in block.state.absent or block.sign(x[row]) != 1:
        return None
    others = sp.Add(*(entry * x[j] for (i, j), entry in matrix.links.items() if i == row))
    margin = -matrix.diagonal[row] * x[row] - others
    return margin + block.jacobians.balance(x[row]) if -1 in block.signs(margin) else margin


def without_pools(block: Block, matrix: Comparison) -> tuple[list[int], Comparison] | None:
    """Return the variables that others deplete, and a comparison matrix for those others alone.

    A pool s adds J_is J_sj/(λ - J_ss) to the entry J_ij. Where Re λ ≥ 0, that lies in the disc whose
    diameter runs from 0 to its value at λ = 0. If that value is negative, a present diagonal entry moves to
    the left, and a positive entry of more than half its size shrinks in modulus. Return None unless it is so
    everywhere, in which case the matrix bounds the others' own, and strictly in some entry.
    """
    pools = sorted({i for i, j, sign in matrix.signs if i != j and sign < 0})
    others = [i for i in matrix.diagonal if i not in pools]
    if any(i in pools and (j in pools or sign > 0) for i, j, sign in matrix.signs):
        return None
    if not pools or any(block.sign(matrix.diagonal[pool]) != -1 for pool in pools):
        return None
    for (lag, i, j), loss in _losses_by_way_of(block, pools).items():
        entry = block.by_lag.get(lag, {}).get((i, j), sp.S.Zero)
        if (i != j or lag != 0) and block.sign(2 * entry - loss) != 1:
            return None
    by_lag = {
        lag: {(i, j): entry for (i, j), entry in entries.items() if i in others and j in others}
        for lag, entries in block.by_lag.items()
    }
    reduced = _comparison(block, by_lag, others)
    if reduced is None or len(strong_components(others, reduced.links)) != 1:
        return None
    return pools, reduced


def _losses_by_way_of(block: Block, pools: list[int]) -> dict[tuple[sp.Expr, int, int], sp.Expr]:
    """Return what the pools take from the entry of each lag, row and column at λ = 0."""
    entries = [(lag, i, j, entry) for lag, table in block.by_lag.items() for (i, j), entry in table.items()]
    losses: dict[tuple[sp.Expr, int, int], sp.Expr] = {}
    for (first, pool, j, depletion), (second, i, source, gain) in product(entries, repeat=2):
        if pool == source and pool in pools and pool not in (i, j):
            loss = depletion * gain / block.present[pool, pool]
            losses[first + second, i, j] = losses.get((first + second, i, j), sp.S.Zero) + loss
    return losses
