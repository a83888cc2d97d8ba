"""The evidence that a bifurcation can occur: two equilibria, close together, with its boundary between them.

A search that finds none proves nothing. NumPy is loaded only once there is something to search for.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._errors import NotApplicable, TooLarge
from derive._limits import Effort
from derive._numerics.evaluate import Evaluation, holds
from derive._numerics.sampling import Sample
from derive._theory.equilibria.classification import ClassifiedState
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.numerical import NumericalEquilibria, NumericalEquilibrium
from derive._theory.equilibria.states import absent_in

if TYPE_CHECKING:
    from derive._theory.equilibria.witnesses.ascent import StateSearch
    from derive._theory.equilibria.witnesses.manifold import Manifold
    from derive._theory.equilibria.witnesses.margins import Margin

_TOUCHING = 1e-7  # relative to the terms; it is about the square of the distance between the sides

Variables = tuple[sp.Symbol, ...]
"""The variables of a diagonal block of the Jacobians."""


@dataclass(frozen=True, eq=False)
class Witness:
    """Parameters and species, to 50 digits, just short of a boundary and just beyond it."""

    sides: tuple[Sample, Sample]
    frequency: float | None = None  # of the roots that cross, if they were worked out and are not real
    collision: str | None = None  # its kind, if a real root crosses among species that are present

    def separates(self, condition: Boolean) -> bool:
        """Return whether the condition holds on one side, and fails on the other."""
        return {holds(condition, side) for side in self.sides} == {True, False}

    def touches(self, equation: Boolean) -> bool:
        """Return whether the equation all but holds, as a discriminant does on both sides of a fold."""
        at, gap = Evaluation(self.sides[0]), equation.lhs - equation.rhs
        return bool(abs(at.of(gap)) <= _TOUCHING * at.magnitude(gap))


class Witnesses:
    """The search for the witnesses of one system. All its questions share one allowance of effort."""

    def __init__(
        self, dynamics: Dynamics, classified: Sequence[ClassifiedState], numerical: NumericalEquilibria | None
    ) -> None:
        self._dynamics = dynamics
        self._classified = classified
        self._at_defaults = numerical.equilibria if numerical else ()
        self._searches: dict[ClassifiedState, StateSearch] = {}
        self.last_failure: Literal["not found", "not sought"] = "not found"

    def at_defaults(self, item: ClassifiedState) -> list[NumericalEquilibrium]:
        """Return the equilibria at the default values that lack the same species as the state."""
        absent = set(item.state.absent)
        return [
            equilibrium for equilibrium in self._at_defaults if set(absent_in(equilibrium.point)) == absent
        ]

    def of_real_root(self, item: ClassifiedState, block: Variables) -> Witness | None:
        """Return one for an eigenvalue 0, or a multiplier 1, in the block."""
        return self._first(item, lambda search: self._block_margin(search, item, block, "real"))

    def of_onset(
        self, item: ClassifiedState, block: Variables, crossing: str, criterion: Boolean | None = None
    ) -> Witness | None:
        """Return one for a `pair` or a `flip` in an otherwise stable block, as `criterion` fails."""
        return self._first(item, lambda search: self._block_margin(search, item, block, crossing), criterion)

    def of_equation(self, item: ClassifiedState, equation: Boolean, where: Boolean) -> Witness | None:
        """Return one for an equation in the parameters and the state's coordinates."""
        from derive._theory.equilibria.witnesses.margins import FormulaMargin

        return self._first(item, lambda search: FormulaMargin(search.manifold, search.face, equation, where))

    @cached_property
    def _manifold(self) -> Manifold | None:
        from derive._theory.equilibria.witnesses.manifold import Manifold

        try:
            return Manifold(self._dynamics)
        except (NotApplicable, TooLarge):  # a function that NumPy lacks
            return None

    def _block_margin(
        self, search: StateSearch, item: ClassifiedState, block: Variables, crossing: str
    ) -> Margin:
        from derive._theory.equilibria.witnesses.margins import OnsetMargin, RealMargin

        assert item.jacobians is not None
        rows = [self._dynamics.variables.index(x) for x in block]
        if crossing == "real":
            return RealMargin(search.manifold, search.face, item.jacobians, rows)
        return OnsetMargin(search.manifold, search.face, item.jacobians, rows, is_flip=crossing == "flip")

    def _search(self, manifold: Manifold, item: ClassifiedState) -> StateSearch:
        from derive._theory.equilibria.witnesses.ascent import StateSearch

        if item not in self._searches:
            zeros = [
                [value == 0 for value in other.state.point.values()] for other in (item, *self._classified)
            ]
            shares_face = zeros[1:].count(zeros[0]) > 1
            self._searches[item] = StateSearch(manifold, item, shares_face, self.at_defaults(item))
        return self._searches[item]

    def _first(
        self,
        item: ClassifiedState,
        margin_of: Callable[[StateSearch], Margin],
        criterion: Boolean | None = None,
    ) -> Witness | None:
        """Return the first witness. A question may take half the effort that is left."""
        import numpy as np

        manifold, self.last_failure = self._manifold, "not sought"
        if manifold is None or manifold.spent >= Effort.WITNESSES:
            return None
        try:
            with np.errstate(all="ignore"):
                search = self._search(manifold, item)
                margin = margin_of(search)
                self.last_failure = "not found"
                for ends, sides in search.crossings(margin, (Effort.WITNESSES - manifold.spent) / 2):
                    witness = Witness(sides, margin.frequency, margin.collision(ends))
                    if criterion is None or witness.separates(criterion):
                        return witness
        except (NotApplicable, TooLarge, np.linalg.LinAlgError):  # a formula or a matrix is beyond floats
            pass
        return None
