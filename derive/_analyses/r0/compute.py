"""R0 on the system that suits the model, in a formula and at the default values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from derive._algebra.perron import spectral_radius
from derive._limits import Effort
from derive._model import Model
from derive._numerics.evaluate import float_value, holds
from derive._theory.choice import At
from derive._theory.conservation import conservation_laws
from derive._theory.next_generation import NextGeneration, invaded_state, next_generation
from derive._theory.next_generation.numerical import numerical_matrix
from derive._theory.next_generation.rare_infection import Point, rare_infection
from derive._theory.system import System
from derive._theory.working import independent_system, working_system


@dataclass(frozen=True, eq=False)
class Outbreak:
    """An infection that enters a disease-free state."""

    matrices: NextGeneration
    values: Point  # the default ones, with those of a state that has no closed form
    array: Any  # the next-generation matrix at them; None unless there are all, and they meet the assumptions
    number: float | None  # its spectral radius

    @property
    def is_symbolic(self) -> bool:
        """Whether R0 is given as a formula. One in the state's own coordinates gives way to a number."""
        return self.matrices.radius is not None and (
            self.matrices.state.has_closed_form or self.number is None
        )

    @property
    def r0(self) -> sp.Expr | None:
        """The formula, or else the number."""
        if self.is_symbolic:
            return self.matrices.radius
        return None if self.number is None else sp.Float(self.number)

    @property
    def lacks_values(self) -> bool:
        """Whether F, V or the state hold a symbol that has no value, or an unspecified function."""
        matrices = self.matrices
        formulas = sp.Tuple(*matrices.new_infections, *matrices.transitions, *matrices.state.point.values())
        return formulas.has(AppliedUndef) or not formulas.free_symbols <= self.values.keys()

    @property
    def is_in_numbers(self) -> bool:
        """Whether the state has no closed form, and its numbers stand in its place."""
        return self.number is not None and not self.matrices.state.has_closed_form

    @cached_property
    def point(self) -> Point:
        """The disease-free state."""
        point = self.matrices.state.point
        if not self.is_in_numbers:
            return point
        return {
            x: sp.Float(number) if (number := float_value(f, self.values)) else f for x, f in point.items()
        }

    @cached_property
    def matrix(self) -> sp.Matrix | None:
        """The next-generation matrix in formulas; in numbers if R0 is a number and there are many classes."""
        is_large = len(self.matrices.infected) > Effort.DEGREE
        prefers_numbers = self.is_in_numbers or (is_large and not self.is_symbolic and self.array is not None)
        formulas = None if prefers_numbers else self.matrices.matrix
        if formulas is not None or self.array is None:
            return formulas
        return sp.Matrix([[sp.Float(entry) if entry else 0 for entry in row] for row in self.array.tolist()])


def outbreak_in(model: Model, at: At | None, names: Sequence[str | int] | None) -> Outbreak:
    """Return the outbreak at the state that `at` picks, with the new infections that `names` picks."""
    matrices = next_generation(_best_system(model, at, names), at, names)
    values = matrices.state.values(matrices.model)
    conditions = sp.Tuple(*matrices.facts.conditions)
    if any(holds(_with_its_edge(condition), values) is False for condition in conditions):
        return Outbreak(matrices, values, None, None)
    array = numerical_matrix(matrices.new_infections, matrices.transitions, values)
    number = None if matrices.radius is None else float_value(matrices.radius, values)
    if number is None and array is not None:
        number = spectral_radius(array)
    if number is not None and not all(
        holds(condition, values) for condition in sp.And.make_args(matrices.signs)
    ):
        number = None
    return Outbreak(matrices, values, array, number)


def _with_its_edge(condition: Boolean) -> Boolean:
    """A class that the formulas take to be present may be empty at the values, as with no vaccination."""
    if isinstance(condition, sp.Gt | sp.Lt):
        return sp.Ge(condition.gts, condition.lts, evaluate=False)
    return condition


def _best_system(model: Model, at: At | None, names: Sequence[str | int] | None) -> System:
    """A closed population is taken as it starts. If the start does not say enough, its total is named."""
    as_it_starts = working_system(model)
    sums = invaded_state(as_it_starts, at, names).initial_sums
    starts = sp.Tuple(*(fixed.value for fixed in sums if fixed.value != 0))
    if not starts or not _has_plain_totals(model):
        return as_it_starts
    if not starts.free_symbols <= set(model.parameters):
        return independent_system(model)
    # With S(0) = 999 and I(0) = 1, the population at risk is the total of 1,000.
    is_seeded = any(model.initial.get(x, 0) != 0 for x in rare_infection(as_it_starts, names).infected)
    if is_seeded and all(value.is_number for value in starts):
        by_totals = independent_system(model)
        if not invaded_state(by_totals, at, names).initial_sums:
            return by_totals
    return as_it_starts


def _has_plain_totals(model: Model) -> bool:
    """Return whether the laws count heads. One such as S + I + R (g + m)/g names no population."""
    return all(weight.is_Rational for law in conservation_laws(model) for weight in law.values())
