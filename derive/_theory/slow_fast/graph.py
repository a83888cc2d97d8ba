"""The branches of a set of equilibria, each as a graph: some unknowns in terms of the others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from derive._algebra.linear import jacobian, row_reduce
from derive._algebra.solving import Branch, solve_system
from derive._errors import NotApplicable
from derive._theory.slow_fast.floats import FloatFormulas


class DependentEquations(NotApplicable):
    """Equations stay unsolved that are not independent, so the dimension of their solutions is unknown."""


@dataclass(frozen=True, eq=False)
class Graph:
    """y = φ(x), where φ may be known only implicitly."""

    explicit: Mapping[sp.Symbol, sp.Expr]  # in the free variables and the implicit unknowns
    implicit: Mapping[sp.Symbol, sp.Expr]  # each unknown with no formula, and a formula that vanishes
    positive: tuple[sp.Expr, ...] = ()  # where a function was undone, what must be positive for that

    @property
    def relations(self) -> list[sp.Expr]:
        """The formulas that vanish on the graph."""
        return [*(y - value for y, value in self.explicit.items()), *self.implicit.values()]

    def determines(self, variable: sp.Symbol) -> bool:
        return variable in self.explicit or variable in self.implicit

    @cached_property
    def residuals(self) -> FloatFormulas:
        """The implicit equations in floats, for their unknowns."""
        return FloatFormulas(self.implicit.values(), list(self.implicit))


def solution_graphs(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], prefer: Sequence[sp.Symbol] = ()
) -> list[Graph]:
    """Return every branch, for general values of the other symbols.

    Unknowns in `prefer` are solved for wherever they can be, and otherwise the earlier ones.
    """
    branches = solve_system(equations, unknowns, prefer=prefer or unknowns).branches
    return [_as_graph(branch) for branch in branches]


def _as_graph(branch: Branch) -> Graph:
    explicit = {y: branch.values[y] for y, _ in branch.steps}
    implicit = {}
    if branch.equations:
        determined = row_reduce(jacobian(list(branch.equations), list(branch.open)))[1]
        if len(determined) < len(branch.equations):
            raise DependentEquations(
                "The equilibria of the fast system could not be reduced to independent equations.",
                "Make fewer things fast.",
            )
        implicit = {branch.open[j]: e for j, e in zip(determined, branch.equations, strict=True)}
    return Graph(explicit, implicit, branch.positive)
