"""One branch of the equilibria of a fast system: its geometry, and where it is feasible and attracts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.linear import jacobian, solve_linear
from derive._algebra.rational import cancel, is_finite
from derive._algebra.signs import evident
from derive._algebra.substitution import limit_at
from derive._algebra.tidy import tidy
from derive._errors import listing
from derive._limits import Shown
from derive._syntax.printer import formula_text
from derive._syntax.size import size
from derive._theory.conservation import equation_laws, weighted_sum
from derive._theory.slow_fast.attraction import Attraction, attraction
from derive._theory.slow_fast.expansion import SlowFastSystem
from derive._theory.slow_fast.graph import Graph


def with_edge(condition: Boolean) -> Boolean:
    """Return the condition with its boundary, on which a reduction still holds as a limit."""
    if isinstance(condition, sp.And | sp.Or):
        return condition.func(*map(with_edge, condition.args))
    if isinstance(condition, sp.Ne):
        return sp.true
    return condition.weak if isinstance(condition, sp.Gt | sp.Lt) else condition


@dataclass(frozen=True, eq=False)
class SlowManifold:
    """A branch y = φ(x) of the equilibria of the fast system h0. Near it, h0 = P μ with μ = y - φ(x)."""

    slow_fast: SlowFastSystem
    graph: Graph
    is_alone: bool  # whether the fast system has no other equilibria

    @cached_property
    def fast(self) -> list[sp.Symbol]:
        """The variables y."""
        return [y for y in self.slow_fast.scaled if self.graph.determines(y)]

    @cached_property
    def slow(self) -> list[sp.Symbol]:
        """The variables x."""
        return [x for x in self.slow_fast.scaled if not self.graph.determines(x)]

    @property
    def dragged(self) -> list[sp.Symbol]:
        """The slow variables that the fast system changes too."""
        return [x for x in self.slow if self.slow_fast.fast_rhs[x] != 0]

    @property
    def is_standard(self) -> bool:
        """Whether the system is in Tikhonov's standard form, in which no slow variable is `dragged`."""
        return not self.dragged

    def restrict(self, formula: sp.Expr) -> sp.Expr:
        """Return the formula on the manifold. Implicit unknowns stay in it."""
        return self.with_signed_roots(formula.xreplace(self.graph.explicit))

    def with_signed_roots(self, formula: sp.Expr) -> sp.Expr:
        """Return the formula with v for the |v| that a root leaves, where the manifold needs v ≥ 0."""
        if self.graph.solves_if is sp.true:
            return formula
        return formula.replace(sp.Abs, Facts([self.graph.solves_if]).magnitude)

    def directions(self, rows: Sequence[sp.Symbol]) -> sp.Matrix:
        """Return these rows of P = ∂h0/∂y: where the fast system sends a departure of each fast variable."""
        return jacobian([self.slow_fast.fast_rhs[x] for x in rows], self.fast).applyfunc(self._limit)

    def _limit(self, derivative: sp.Expr) -> sp.Expr:
        """Return `restrict`, or its limit where that is 0/0, as SymPy's derivative of y^(n + 1) is at 0."""
        restricted = self.restrict(derivative)
        if is_finite(restricted):
            return restricted
        return limit_at(derivative, self.graph.explicit, self.slow_fast.system.facts)

    def tangent(self, along: list[sp.Symbol]) -> sp.Matrix | None:
        """Return the derivatives of φ; None where an implicit equation does not determine its unknown."""
        heights = [self.restrict(y) for y in self.fast]
        unknowns, constraints = list(self.graph.implicit), list(self.graph.implicit.values())
        if not unknowns:
            return jacobian(heights, along)
        inner = solve_linear(jacobian(constraints, unknowns), -jacobian(constraints, along))
        return None if inner is None else jacobian(heights, along) + jacobian(heights, unknowns) * inner

    @cached_property
    def transverse_jacobian(self) -> sp.Matrix:
        """Dμ P, the matrix by which departures from the manifold change."""
        own = self.directions(self.fast)
        if self.is_standard:
            return own
        tangent = self.tangent(self.dragged)
        return sp.zeros(*own.shape) if tangent is None else own - tangent * self.directions(self.dragged)

    @cached_property
    def conserved_sums(self) -> list[sp.Expr]:
        """The sums that the fast system leaves alone, if there are as many as slow variables."""
        sums = [weighted_sum(law) for law in equation_laws(self.slow_fast.fast_rhs)]
        return sums if len(sums) == len(self.slow) else []

    @cached_property
    def dependent(self) -> Mapping[sp.Symbol, sp.Expr]:
        """The fast variables, and the eliminated species that move with them, on the manifold."""
        values = {y: self.restrict(y) for y in self.fast}
        for x, formula in self.slow_fast.system.eliminated.items():
            if formula.has(*self.fast):
                values[x] = cancel(self.restrict(self.slow_fast.eliminated[x]))
        return values

    @cached_property
    def bystanders(self) -> Mapping[sp.Symbol, sp.Expr]:
        """The eliminated species that the slow variables alone determine, each with its formula."""
        return {x: formula for x, formula in self.slow_fast.eliminated.items() if not formula.has(*self.fast)}

    @cached_property
    def densities(self) -> list[sp.Expr]:
        """The value at ε = 0 of each `dependent` species that may not be negative."""
        return [value for x, value in self.dependent.items() if x.is_nonnegative]

    @cached_property
    def rank(self) -> tuple[int, int]:
        """A key that puts larger manifolds first, and then those on which fewer species vanish."""
        return -len(self.slow), sum(value == 0 for value in self.dependent.values())

    @cached_property
    def domain(self) -> Facts:
        """What holds wherever the slow variables can be."""
        return self._with_signs(self.bystanders.items())

    @cached_property
    def state_space(self) -> Facts:
        """What holds at any state, on the manifold or off it."""
        return self._with_signs(self.slow_fast.eliminated.items())

    def _with_signs(self, species: Iterable[tuple[sp.Symbol, sp.Expr]]) -> Facts:
        """Return the system's facts, and that the formulas of these species are not negative."""
        doubtful = [formula for x, formula in species if x.is_nonnegative and -1 in evident(formula)]
        return self.slow_fast.system.facts.given(*(sp.Ge(formula, 0, evaluate=False) for formula in doubtful))

    @cached_property
    def _roots(self) -> list[sp.Expr]:
        powers = sp.Tuple(*self.graph.explicit.values()).atoms(sp.Pow)
        return sorted((power for power in powers if not power.exp.is_Integer), key=sp.default_sort_key)

    @cached_property
    def is_real(self) -> Boolean:
        """The condition under which the formulas are real, and solve the fast equations as written."""
        if sp.Tuple(*self.graph.explicit.values()).has(sp.I):
            return sp.false
        radicands = [root.base for root in self._roots if -1 in evident(root.base)]
        conditions = [
            *map(self.domain.nonnegative, radicands),
            *map(self.domain.positive, self.graph.positive),
        ]
        return sp.And(*conditions, self.domain.given(*conditions).simplify(self.graph.solves_if))

    @cached_property
    def feasible(self) -> Boolean:
        """The condition under which every species on the manifold is real, with a sign that it may have."""
        doubtful = [density for density in self.densities if -1 in evident(density)]
        if self.is_real is sp.false or not doubtful:
            return self.is_real
        # What holds where the slow species are present holds in the limit where they are not.
        present = {x: sp.Dummy(x.name, positive=True) for x in self.slow if x.is_nonnegative}
        facts = Facts(condition.xreplace(present) for condition in self.domain.given(self.is_real).conditions)
        signed = facts.all_of(facts.nonnegative(density.xreplace(present)) for density in doubtful)
        return sp.And(self.is_real, signed.xreplace({stand_in: x for x, stand_in in present.items()}))

    @cached_property
    def attraction(self) -> Attraction:
        slow_fast = self.slow_fast
        if self.is_standard and self._roots:  # it may attract whatever the value of the root
            unsolved = jacobian([slow_fast.fast_rhs[y] for y in self.fast], self.fast)
            everywhere = attraction(slow_fast, self.graph, unsolved, self.state_space)
            if everywhere.condition is sp.true:
                return everywhere
        facts = self.domain if self.is_real is sp.false else self.domain.given(self.is_real)
        return attraction(slow_fast, self.graph, self.transverse_jacobian, facts)

    @cached_property
    def feasible_if_attracting(self) -> Boolean:
        """What feasibility asks beyond attraction."""
        condition = self.attraction.condition
        if condition in (None, sp.true, sp.false) or self.feasible is sp.true:
            return self.feasible
        return self.domain.given(condition).simplify(self.feasible)

    @property
    def region(self) -> Boolean:
        """Where the manifold is feasible and attracts, as far as there is a formula for that."""
        if self.attraction.condition is None:
            return self.feasible_if_attracting
        return sp.And(self.attraction.condition, self.feasible_if_attracting)

    @property
    def bounds(self) -> list[Boolean]:
        """What the slow variables and time must meet, for the manifold to exist and attract."""
        attracting = sp.true if self.attraction.condition is None else self.attraction.condition
        parts = sp.And.make_args(sp.And(attracting, self.is_real))
        return [part for part in parts if part.has(*self.slow, self.slow_fast.model._time)]

    def described(self) -> str:
        """Return the words that follow "the quasi-equilibrium" in a message."""
        if max(map(size, self.graph.relations)) > Shown.FORMULA:
            return f"of {listing(self.fast)}"
        equations = [(y, tidy(value)) for y, value in self.graph.explicit.items()]
        equations += [(tidy(constraint), sp.S.Zero) for constraint in self.graph.implicit.values()]
        return ", ".join(
            f"{formula_text(left, self.slow)} = {formula_text(right, self.slow)}" for left, right in equations
        )
