"""R0 on the system that suits the model, in a formula and at the default values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from derive._algebra.perron import numerical_radius
from derive._model import Model, default_values
from derive._numerics.evaluate import float_value, holds
from derive._theory.choice import At
from derive._theory.next_generation import NextGeneration, next_generation
from derive._theory.working import independent_system, working_system


@dataclass(frozen=True, eq=False)
class Outbreak:
    """An infection that enters a disease-free state."""

    matrices: NextGeneration
    number: float | None  # R0 at the default values, if there are all and they meet the assumptions

    @property
    def r0(self) -> sp.Expr | None:
        """The closed form, or else the number."""
        if self.matrices.radius is None and self.number is not None:
            return sp.Float(self.number)
        return self.matrices.radius


def outbreak_in(model: Model, at: At | None, names: Sequence[str | int] | None) -> Outbreak:
    """Return the outbreak at the state that `at` picks, with the new infections that `names` picks."""
    matrices = _on_best_system(model, at, names)
    values = default_values(matrices.parts.model)
    if not all(holds(condition, values) for condition in matrices.facts.conditions):
        return Outbreak(matrices, None)
    if matrices.radius is None:
        return Outbreak(matrices, numerical_radius(matrices.matrix, values))
    return Outbreak(matrices, float_value(matrices.radius, values))


def _on_best_system(model: Model, at: At | None, names: Sequence[str | int] | None) -> NextGeneration:
    """A closed population is taken as it starts. If the start does not say enough, its total is named."""
    as_it_starts = next_generation(working_system(model), at, names)
    starts = sp.Tuple(*(fixed.value for fixed in as_it_starts.state.initial_sums if fixed.value != 0))
    if not starts:
        return as_it_starts
    if not starts.free_symbols <= set(model.parameters):
        return next_generation(independent_system(model), at, names)
    # With S(0) = 999 and I(0) = 1, the population at risk is the total of 1,000.
    is_seeded = any(model.initial.get(x, 0) != 0 for x in as_it_starts.infected)
    if is_seeded and all(value.is_number for value in starts):
        by_totals = next_generation(independent_system(model), at, names)
        if not by_totals.state.initial_sums:
            return by_totals
    return as_it_starts
