"""All real solutions of a system of equations, for parameters in general position.

An equation that factors splits the work into cases that exclude one another. Within a case, unknowns
are eliminated one at a time. What has no short closed form stays an equation, so no solution is lost.

`cases` holds that search and its moves. `points` and `manifolds` say in which order to make the moves, for
solutions that are isolated and for those that form a continuum, and add the moves that only they need.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from derive._algebra.chains import Omission
from derive._algebra.facts import Facts
from derive._algebra.solving.cases import TOO_LARGE, Branch, CaseSearch
from derive._algebra.solving.manifolds import ManifoldSearch
from derive._algebra.solving.points import PointSearch

__all__ = ["Branch", "Solutions", "solve_system"]


@dataclass(frozen=True)
class Solutions:
    """The branches of a set of solutions, and what was left out in finding them."""

    branches: tuple[Branch, ...]
    generic: tuple[sp.Expr, ...]  # formulas in the parameters that were taken not to vanish
    poles: tuple[sp.Expr, ...]  # denominators that can vanish; points where they do are left out
    is_chained: bool = False  # they come from `chains`, which keeps no list of the two above
    omission: Omission | None = None  # why a solution may be missing


def solve_system(
    equations: Iterable[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    facts: Facts | None = None,
    radicals: bool = True,
    *,
    prefer: Sequence[sp.Symbol] = (),
) -> Solutions:
    """Return where all the formulas vanish. Without `radicals`, quadratics too stay as equations.

    An unknown that is non-negative as a symbol is sought among the non-negative numbers only, though a
    formula for it may still be negative for some parameters.

    `prefer` asks for manifolds: each branch gives these unknowns, as far as it can, in terms of the others.
    The caller then judges signs and poles, so a negative branch may be listed, and `poles` is empty.
    """
    search: CaseSearch
    if prefer:
        search = ManifoldSearch(unknowns, facts or Facts(), radicals, prefer)
    else:
        search = PointSearch(unknowns, facts or Facts(), radicals)
    branches: list[Branch] = []
    for branch in search.branches(tuple(equations)):
        branches.append(branch)
        search.most_branches.require(len(branches), TOO_LARGE)
    return Solutions(tuple(branches), tuple(search.generic), tuple(search.poles))
