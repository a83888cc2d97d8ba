"""One branch of the equilibria of a fast system: its geometry, and where it is feasible and attracts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.linear import jacobian, solve_linear
from derive._algebra.rational import cancel
from derive._algebra.signs import evident
from derive._algebra.tidy import tidy
from derive._analyses.reduce import stiff
from derive._analyses.reduce.attraction import Attraction, attraction
from derive._analyses.reduce.branches import Solution
from derive._analyses.reduce.orders import Split, scarce_species
from derive._errors import listing
from derive._model import default_values, initial_values
from derive._numerics.evaluate import float_value, holds, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._syntax.printer import formula_text
from derive._syntax.size import size
from derive._theory.conservation import equation_laws, weighted_sum

_SAMPLES = 40  # points at which to look for a place where a manifold attracts

State = dict[sp.Symbol, float]
"""A value for every variable and parameter."""


@dataclass(frozen=True, eq=False)
class Manifold:
    """A branch y = φ(x) of the equilibria of the fast system h0."""

    split: Split
    solution: Solution
    is_alone: bool  # whether the fast system has no other equilibria

    @cached_property
    def fast(self) -> list[sp.Symbol]:
        return [y for y in self.split.scaled if self.solution.determines(y)]

    @cached_property
    def slow(self) -> list[sp.Symbol]:
        return [x for x in self.split.scaled if not self.solution.determines(x)]

    @property
    def is_standard(self) -> bool:
        """Whether the fast system leaves the slow variables alone."""
        return all(self.split.fast[x] == 0 for x in self.slow)

    def on(self, formula: sp.Expr) -> sp.Expr:
        return formula.xreplace(self.solution.explicit)

    def directions(self, rows: list[sp.Symbol]) -> sp.Matrix:
        """These rows of P = ∂h0/∂y: where the fast system sends a departure of each fast variable."""
        return jacobian([self.split.fast[x] for x in rows], self.fast).applyfunc(self.on)

    def tangent(self, along: list[sp.Symbol]) -> sp.Matrix | None:
        """The derivatives of φ; None where an implicit equation does not determine its unknown."""
        graph = [self.on(y) for y in self.fast]
        unknowns, constraints = list(self.solution.implicit), list(self.solution.implicit.values())
        if not unknowns:
            return jacobian(graph, along)
        inner = solve_linear(jacobian(constraints, unknowns), -jacobian(constraints, along))
        return None if inner is None else jacobian(graph, along) + jacobian(graph, unknowns) * inner

    @cached_property
    def relaxation(self) -> sp.Matrix:
        """Dμ P for μ = y - φ(x), the matrix by which departures from the manifold change."""
        own = self.directions(self.fast)
        if self.is_standard:
            return own
        dragged = [x for x in self.slow if self.split.fast[x] != 0]
        tangent = self.tangent(dragged)
        return 0 * own if tangent is None else own - tangent * self.directions(dragged)

    @cached_property
    def conserved_sums(self) -> list[sp.Expr]:
        """Sums that the fast system leaves alone, if there are as many as slow variables."""
        sums = [weighted_sum(law) for law in equation_laws(self.split.fast)]
        return sums if len(sums) == len(self.slow) else []

    @cached_property
    def dependent(self) -> dict[sp.Symbol, sp.Expr]:
        """The fast variables, and the eliminated species that move with them, on the manifold."""
        others = {x: cancel(self.on(f)) for x, f in self.split.system.eliminated.items() if f.has(*self.fast)}
        return {y: self.on(y) for y in self.fast} | others

    @cached_property
    def rank(self) -> tuple[int, int]:
        """Larger manifolds come first, and then those on which fewer species vanish."""
        return -len(self.slow), sum(value == 0 for value in self.dependent.values())

    @cached_property
    def _domain(self) -> Facts:
        """What holds wherever the slow variables can be."""
        steady = self._bounds([x for x in self.split.system.eliminated if x not in self.dependent])
        ample = (f for x, f in self._abundant.items() if x.is_nonnegative and not f.has(*self.fast))
        return steady.given(*(sp.Ge(f, 0, evaluate=False) for f in ample if -1 in evident(f)))

    def _bounds(self, eliminated: Iterable[sp.Symbol]) -> Facts:
        system = self.split.system
        formulas = [system.eliminated[x] for x in eliminated if x.is_nonnegative]
        return system.facts.given(*(sp.Ge(f, 0, evaluate=False) for f in formulas if -1 in evident(f)))

    @cached_property
    def _real(self) -> Boolean:
        """When the roots in the formulas are real."""
        values = sp.Tuple(*self.solution.explicit.values())
        if values.has(sp.I):
            return sp.false
        roots = [p for p in values.atoms(sp.Pow) if not p.exp.is_Integer and -1 in evident(p.base)]
        return sp.And(*(self._domain.nonnegative(p.base) for p in sorted(roots, key=sp.default_sort_key)))

    @cached_property
    def _abundant(self) -> dict[sp.Symbol, sp.Expr]:
        """The eliminated species that share a total with scarce ones, whose part in it is negligible."""
        system = self.split.system
        scarce = scarce_species(system.model, [p for p, power in self.split.powers.items() if power > 0])
        return {
            x: formula.xreplace(dict.fromkeys(scarce, sp.S.Zero))
            for x, formula in system.eliminated.items()
            if x in self.dependent and x not in scarce and formula.has(*scarce)
        }

    @cached_property
    def feasible(self) -> Boolean:
        """When every species on the manifold is real, and has a sign that it may have."""
        values = self.dependent | {x: self.on(f) for x, f in self._abundant.items()}
        doubtful = [value for x, value in values.items() if x.is_nonnegative and -1 in evident(value)]
        if self._real is sp.false or not doubtful:
            return self._real
        # What holds where the slow species are present holds in the limit where they are not.
        present = {x: sp.Dummy(x.name, positive=True) for x in self.slow if x.is_nonnegative}
        facts = Facts(condition.xreplace(present) for condition in self._domain.given(self._real).conditions)
        signed = facts.all_of(facts.nonnegative(value.xreplace(present)) for value in doubtful)
        return sp.And(self._real, signed.xreplace({stand_in: x for x, stand_in in present.items()}))

    @cached_property
    def attraction(self) -> Attraction:
        if self.is_standard and self._is_nonlinear:  # it may attract whatever the value of the root
            unsolved = jacobian([self.split.fast[y] for y in self.fast], self.fast)
            found = attraction(
                self.split, self.solution, unsolved, self._bounds(self.split.system.eliminated)
            )
            if found.condition is sp.true:
                return found
        facts = self._domain if self._real is sp.false else self._domain.given(self._real)
        return attraction(self.split, self.solution, self.relaxation, facts)

    @property
    def _is_nonlinear(self) -> bool:
        values = sp.Tuple(*self.solution.explicit.values())
        return any(not power.exp.is_Integer for power in values.atoms(sp.Pow))

    @cached_property
    def also_needed(self) -> Boolean:
        """What feasibility asks beyond attraction."""
        condition = self.attraction.condition
        if condition in (None, sp.true, sp.false) or self.feasible is sp.true:
            return self.feasible
        return self._domain.given(condition).simplify(self.feasible)

    @property
    def region(self) -> Boolean:
        """Where the manifold is feasible and attracts, as far as there is a formula for that."""
        condition = self.attraction.condition
        return self.also_needed if condition is None else sp.And(condition, self.also_needed)

    @cached_property
    def known(self) -> Facts | None:
        """What attraction tells of signs; None if it holds everywhere, or has no formula."""
        condition = self.attraction.condition
        return None if condition in (None, sp.true) else Facts([condition])

    @cached_property
    def is_witnessed(self) -> bool:
        """Whether the manifold is seen, or proved, to be feasible and attracting somewhere."""
        if self.attraction.condition is sp.false or self.region is sp.false:
            return False
        proved = self.attraction.condition is self.feasible is sp.true and not self.solution.implicit
        return proved or next(self.states(), None) is not None

    def states(self) -> Iterator[State]:
        """Points where the manifold is feasible and attracts, with the model's own values first."""
        system, implicit = self.split.system, list(self.solution.implicit)
        model, attracting = system.model, self.attraction.condition
        conditions = [*self._domain.conditions, *sp.And.make_args(self.feasible)]
        conditions += sp.And.make_args(attracting) if attracting is not None else ()
        symbols = [*self.slow, *implicit, *model.parameters, model._time]
        given = {p: value for p, value in default_values(model).items() if value != 0}
        starts = {x: float_value(value, given) for x, value in initial_values(model).items()}
        given |= {x: value for x, value in starts.items() if value and x in self.slow}
        own = (point | given for point in islice(sample_points(symbols, count=_SAMPLES), 4 if given else 0))
        drawn = sample_points(symbols, [c for c in conditions if not c.has(*implicit)], _SAMPLES)
        for source in (own, drawn):
            for point in source:
                state = self._completed({symbol: float(value) for symbol, value in point.items()})
                if (
                    state is not None
                    and all(holds(replace_undefined_functions(condition), state) for condition in conditions)
                    and (attracting is not None or self.attracts_at(state))
                ):
                    yield state

    def _completed(self, state: State) -> State | None:
        unknowns = list(self.solution.implicit)
        if unknowns:
            try:
                residual = stiff.compiled(
                    [*map(replace_undefined_functions, self.solution.implicit.values())], unknowns, state
                )
                state |= dict(
                    zip(unknowns, stiff.Newton().root(residual, [state[y] for y in unknowns]), strict=True)
                )
            except ArithmeticError:
                return None
            if any(state[y] < 0 and y.is_nonnegative for y in unknowns):
                return None
        for y, formula in self.solution.explicit.items():
            if (value := float_value(replace_undefined_functions(formula), state)) is None:
                return None
            state[y] = value
        return state

    def attracts_at(self, state: State) -> bool:
        """Whether the fast system's numerical Jacobian has a stable eigenvalue for each fast variable."""
        moving = self.split.moving
        try:
            field = stiff.compiled(
                [replace_undefined_functions(self.split.fast[x]) for x in moving], moving, state
            )
            slopes = stiff.slopes(field, [state[x] for x in moving])
        except ArithmeticError:
            return False
        if len(self.fast) == 1:  # the other eigenvalues are zero
            return sum(row[i] for i, row in enumerate(slopes)) < 0
        import numpy as np

        if not np.isfinite(slopes).all():
            return False
        return all(value.real < 0 for value in sorted(np.linalg.eigvals(slopes), key=abs)[-len(self.fast) :])

    def described(self) -> str:
        """For a message."""
        if max(map(size, self.solution.relations)) > 60:
            return f"of {listing(self.fast)}"
        parts = [(y, tidy(value)) for y, value in self.solution.explicit.items()]
        parts += [(tidy(constraint), sp.S.Zero) for constraint in self.solution.implicit.values()]
        return ", ".join(" = ".join(formula_text(side, self.slow) for side in part) for part in parts)
