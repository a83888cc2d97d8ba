"""The Jacobian at a steady state, in the parameters and in the state's own coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import factor, is_finite, is_zero, term_count
from derive._algebra.signs import evident, is_open
from derive._algebra.simplify import simplify
from derive._algebra.solving.functions import fixed_value
from derive._algebra.stability import strong_components
from derive._algebra.substitution import limit_at, nonsmooth_term, pieces, substitute
from derive._limits import Effort
from derive._model import cached
from derive._numerics.verify import agree
from derive._syntax.size import size
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.states import Point, SteadyState
from derive._theory.jacobians import jacobians_by_lag

Entries = dict[tuple[int, int], sp.Expr]
"""The entries of a matrix that are not zero, by row and column."""


@dataclass(frozen=True, eq=False)
class LocalJacobians:
    """The derivatives of the right-hand sides at one steady state.

    The `entries` have each coordinate that is not zero left as its symbol. Those are positive, so they often
    show signs that the formulas in the parameters hide. The latter are dear, and are worked out on demand.
    """

    dynamics: Dynamics
    state: SteadyState
    entries: dict[sp.Expr, Entries]  # by lag, the present first
    coordinate_facts: Facts  # the model's, and that those coordinates are positive
    right_hand_sides: list[sp.Expr]  # the smooth pieces that hold near the state
    assumed: tuple[Boolean, ...]  # of exponents, for the derivatives to exist

    @cached_property
    def blocks(self) -> list[list[int]]:
        """The rows of each diagonal block, once the Jacobians are made block triangular together."""
        links = [link for entries in self.entries.values() for link in entries]
        return strong_components(range(len(self.dynamics.variables)), links)

    def within(self, rows: Sequence[int]) -> dict[sp.Expr, Entries]:
        """Return the entries of a diagonal block by its own rows: the present, and each lag that it holds."""
        place = {row: k for k, row in enumerate(rows)}
        by_lag = {}
        for lag, entries in self.entries.items():
            inside = {(place[i], place[j]): a for (i, j), a in entries.items() if i in place and j in place}
            if inside or lag == 0:
                by_lag[lag] = inside
        return by_lag

    def in_parameters(self, rows: Sequence[int], lag: sp.Expr = sp.S.Zero) -> sp.Matrix:
        """Return a diagonal block of one Jacobian, with the state's formulas for its coordinates."""
        entries = self.entries[lag]
        return sp.Matrix(
            [[_at_state(entries.get((i, j), sp.S.Zero), self.state) for j in rows] for i in rows]
        )

    @cached_property
    def by_lag(self) -> dict[sp.Expr, sp.Matrix]:
        """Every Jacobian in the parameters."""
        rows = range(len(self.dynamics.variables))
        return {lag: self.in_parameters(rows, lag) for lag in self.entries}

    @property
    def present(self) -> sp.Matrix:
        return self.by_lag[sp.S.Zero]

    @cached_property
    def in_coordinates(self) -> sp.Matrix:
        """The present Jacobian, from the `entries`."""
        count = len(self.dynamics.variables)
        return sp.Matrix(count, count, lambda i, j: self.entries[sp.S.Zero].get((i, j), 0))

    @cached_property
    def singular(self) -> set[tuple[int, int]]:
        """The places at which a derivative is infinite or has no value, at some lag."""
        solved = self.state.solved
        return {
            place
            for entries in self.entries.values()
            for place, entry in entries.items()
            if not is_finite(substitute(entry, solved))
        }

    @property
    def are_finite(self) -> bool:
        return not self.singular

    def balance(self, x: sp.Symbol) -> sp.Expr:
        """Return the gains less the losses of a variable, in the coordinates. It vanishes at the state."""
        rhs = self.dynamics.history.at_present(self.right_hand_sides[self.dynamics.variables.index(x)])
        on_face = limit_at(rhs, _zeros(self.state), self.state.facts)
        return on_face - x if self.dynamics.is_map else on_face

    @cached_property
    def absences(self) -> list[sp.Expr]:
        """The formulas of the eliminated species that are absent, in the coordinates. They vanish too."""
        absent = [x for x in self.state.absent if x not in self.dynamics.variables]
        formulas = (substitute(self.dynamics.coordinates[x], _zeros(self.state)) for x in absent)
        return [formula for formula in formulas if is_finite(formula)]


def local_jacobians(dynamics: Dynamics, state: SteadyState) -> LocalJacobians | None:
    """Return the Jacobians at the state; None if the equations have a corner or a jump there, or may have."""
    smooth = _smooth_pieces(dynamics, state)
    if smooth is None:
        return None
    assumed: list[Boolean] = []
    zeros, solved, fixed = _zeros(state), state.solved, _fixed_functions(state)

    def on_face(formula: sp.Expr) -> sp.Expr:
        symbols = formula.free_symbols
        value = limit_at(formula, {x: zeros[x] for x in zeros if x in symbols}, state.facts, assumed)
        return (
            value.xreplace({slope: slope for slope in value.atoms(sp.Derivative)} | fixed) if fixed else value
        )

    by_lag = {}
    for lag, general in general_jacobians(dynamics, tuple(smooth)).items():
        by_lag[lag] = {place: on_face(entry) for place, entry in sorted(general.todok().items())}
    present = by_lag[sp.S.Zero]
    is_small = len(dynamics.variables) <= Effort.BLOCK and state.chain is None
    most_terms = Effort.SOME_TERMS // 2 if is_small else Effort.PLAIN
    for i, x in enumerate(dynamics.variables):
        if (i, i) in present and _has_growth_per_head(dynamics, x, zeros) and is_finite(present[i, i]):
            change = on_face(smooth[i]) - x if dynamics.is_map else on_face(smooth[i])
            present[i, i] = _diagonal_entry(present[i, i], change / x, x, most_terms)
    entries = {
        lag: {place: entry for place, entry in face.items() if not _vanishes(substitute(entry, solved))}
        for lag, face in by_lag.items()
    }
    facts = _coordinates_are_positive(dynamics, state, zeros)
    return LocalJacobians(dynamics, state, entries, facts, smooth, tuple(dict.fromkeys(assumed)))


@cached
def general_jacobians(dynamics: Dynamics, formulas: tuple[sp.Expr, ...]) -> dict[sp.Expr, sp.Matrix]:
    """Return the derivatives by lag, which all the states on one smooth piece share."""
    return jacobians_by_lag(dynamics.history, formulas)


def _zeros(state: SteadyState) -> Point:
    return {x: value for x, value in state.solved.items() if value == 0}


def _fixed_functions(state: SteadyState) -> dict[sp.Expr, sp.Expr]:
    """Return the values that the state's equations give to unspecified functions, as f(x) = d/c."""
    values = (fixed_value(equation, state.unknowns, arbitrary_only=True) for equation in state.equations)
    return {function: value for own in values for function, value in own.items()}


def _has_growth_per_head(dynamics: Dynamics, x: sp.Symbol, zeros: Point) -> bool:
    return not dynamics.has_lags and x not in zeros and bool(x.is_nonnegative)


@lru_cache(maxsize=2**10)
def _diagonal_entry(derivative: sp.Expr, per_capita: sp.Expr, x: sp.Symbol, most_terms: int) -> sp.Expr:
    """Return ∂f/∂x less a multiple of the growth per head, if that shows its sign or shortens it.

    The growth per head is zero at the equilibrium. So r - 2 r x/K becomes -r x/K.
    """
    if not is_open(evident(derivative)) or not is_finite(per_capita) or size(derivative) > Effort.SEARCH:
        return derivative
    if term_count(derivative - per_capita) > most_terms:
        return derivative
    forms = [derivative, *(factor(derivative - multiple * per_capita) for multiple in (1, 2, 3))]
    for form in forms:
        if not is_open(evident(form)):
            return form
    return min((simplify(form, [x], effort="quick") for form in forms[:2]), key=size)


@lru_cache(maxsize=2**12)  # the states of one model have many entries in common
def _vanishes(value: sp.Expr) -> bool:
    if not is_finite(value) or 0 not in evident(value):
        return False
    # One random point shows that a long entry is not zero, far sooner than multiplying it out.
    if size(value) > Effort.SHORT and agree(value, sp.S.Zero, count=1) is False:
        return False
    return is_zero(value)


def _at_state(entry: sp.Expr, state: SteadyState) -> sp.Expr:
    if entry.is_number:
        return entry
    value = substitute(entry, state.solved)
    return value if size(value) > Effort.REWRITE else simplify(value, state.unknowns, effort="quick")


def _coordinates_are_positive(dynamics: Dynamics, state: SteadyState, zeros: Point) -> Facts:
    conditions = []
    for x, formula in dynamics.coordinates.items():
        on_face = substitute(formula, zeros)
        if x.is_nonnegative and state.point[x] != 0 and is_finite(on_face):
            conditions.append(on_face > 0)
    return dynamics.facts.given(*(condition for condition in conditions if condition is not sp.false))


def _smooth_pieces(dynamics: Dynamics, state: SteadyState) -> list[sp.Expr] | None:
    """Return the right-hand sides with each min, max, abs or piecewise replaced by its piece at the state."""
    varying = [*dynamics.variables, *dynamics.history.present]
    formulas = sp.Tuple(*dynamics.right_hand_sides)
    while (corner := nonsmooth_term(formulas, varying)) is not None:
        around = (piece for piece, region in pieces(corner) if _lies_inside(region, dynamics, state))
        piece = next(around, None)
        if piece is None:
            return None
        formulas = formulas.xreplace({corner: piece})
    if any(step.has(*varying) for step in formulas.atoms(sp.floor, sp.ceiling, sp.Heaviside)):
        return None
    return list(formulas)


def _lies_inside(region: Boolean, dynamics: Dynamics, state: SteadyState) -> bool:
    """Return whether the condition holds at the state and around it, for parameters in general position."""
    at_state = {}
    for relation in region.atoms(Relational):
        gap = substitute(dynamics.history.at_present(relation.lhs - relation.rhs), state.solved)
        if not is_finite(gap) or is_zero(gap):
            return False
        at_state[relation] = relation.func(gap, 0)
    return state.facts.simplify(region.xreplace(at_state)) is sp.true
