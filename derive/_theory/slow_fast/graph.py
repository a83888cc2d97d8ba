"""The branches of a set of equilibria, each as a graph: some unknowns in terms of the others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.linear import jacobian, row_reduce
from derive._algebra.rational import factors, is_finite
from derive._algebra.signs import evident, is_open
from derive._algebra.solving import Branch, solve_system
from derive._errors import NotApplicable
from derive._limits import Refusal
from derive._numerics.verify import all_agree
from derive._theory.slow_fast.floats import FloatFormulas


class DependentEquations(NotApplicable):
    """Equations stay unsolved that are not independent, so the dimension of their solutions is unknown."""


@dataclass(frozen=True, eq=False)
class Graph:
    """y = φ(x), where φ may be known only implicitly."""

    explicit: Mapping[sp.Symbol, sp.Expr]  # in the free variables and the implicit unknowns
    implicit: Mapping[sp.Symbol, sp.Expr]  # each unknown with no formula, and a formula that vanishes
    positive: tuple[sp.Expr, ...] = ()  # where a function was undone, what must be positive for that
    solves_if: Boolean = sp.true  # where a root was squared away, that its value has the right sign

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
    graphs = [_as_graph(branch) for branch in branches]
    graphs = [replace(graph, solves_if=_signs_of_roots(equations, graph)) for graph in graphs]
    return [graph for graph in graphs if graph.solves_if is not sp.false]


def _signs_of_roots(equations: Sequence[sp.Expr], graph: Graph) -> Boolean:
    """Return where the graph solves those of the equations that hold a root of an unknown.

    √y = v is solved by y = v², at which the root is |v|. That is v on one side only, and random points on
    each side tell which.
    """
    roots = [
        power
        for power in sorted(sp.Tuple(*equations).atoms(sp.Pow), key=sp.default_sort_key)
        if power.exp.is_Rational and not power.exp.is_Integer and power.base.has(*graph.explicit)
    ]
    residuals = [equation.xreplace(graph.explicit) for equation in equations if equation.has(*roots)]
    if not roots or graph.implicit or not is_finite(sp.Tuple(*residuals)):
        return sp.true
    values = dict.fromkeys(_signed_part(root.base.xreplace(graph.explicit), root.exp) for root in roots)
    signed = [value for value in values if value != 1]
    Refusal.CASES.require(2 ** len(signed), "The fast system holds too many roots", "Make fewer things fast.")
    powers = sp.Tuple(*graph.explicit.values()).atoms(sp.Pow)
    radicands = sorted((power.base for power in powers if not power.exp.is_Integer), key=sp.default_sort_key)
    is_real = [sp.Gt(formula, 0, evaluate=False) for formula in (*radicands, *graph.positive)]
    sides = []
    for signs in product((1, -1), repeat=len(signed)):
        side = [sign * value for sign, value in zip(signs, signed, strict=True)]
        where = [*is_real, *(sp.Gt(value, 0, evaluate=False) for value in side)]
        # A relative error means nothing at 0, so both sides get 1 added.
        if all_agree(((1 + residual, sp.S.One) for residual in residuals), where, count=3) is not False:
            sides.append(sp.And(*map(Facts().nonnegative, side)))
    return sp.true if len(sides) == 2 ** len(signed) else Facts().any_of(sides)


def _signed_part(radicand: sp.Expr, exponent: sp.Rational) -> sp.Expr:
    """Return the product of the factors that come out of a root, and that lose their sign in doing so."""
    powers = [(base, power * exponent) for base, power in factors(radicand)[1] if is_open(evident(base))]
    return sp.Mul(*(base for base, power in powers if power.is_Integer and power.is_odd))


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
    return Graph(explicit, implicit, tuple(formula.xreplace(explicit) for formula in branch.positive))
