"""The factors of the characteristic equation at a steady state, and when the roots of each are stable.

A polynomial is the list of its coefficients, from the leading 1 down.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import is_finite
from derive._algebra.simplify import Thoroughness, simplify
from derive._algebra.stability import as_formula
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.equilibria.criteria import Criterion
from derive._theory.equilibria.delays import DelayedFactor
from derive._theory.equilibria.structure import Structure

Onset = Literal["impossible", "criterion", "unknown"]
"""What is known of a loss of stability to oscillation: by a complex pair, or by a multiplier -1.

- impossible: it is proved that no such root is ever the first to cross.
- criterion: it can happen only where a `pair` or `flip` criterion vanishes, or at a critical delay. That
  boundary may still be empty.
- unknown: the roots were not worked out.
"""


@dataclass(frozen=True, eq=False)
class PolynomialFactor:
    """A factor of the characteristic polynomial of one diagonal block.

    Where the structure of the block decides its stability, the value of the `real` criterion only has the
    sign of the last coefficient. Coefficients that are too long are then left out, as empty lists, unless
    there is a `pair` criterion.
    """

    variables: tuple[sp.Symbol, ...]  # of its block
    polynomial: list[sp.Expr]
    in_coordinates: list[sp.Expr]  # the same polynomial, in the state's coordinates
    criteria: tuple[Criterion, ...] = ()  # none if they are too large to give
    is_refuted: bool = False  # by a negative coefficient, so that only the first criterion was worked out
    is_structural: bool = False  # its criteria are those of a `Structure`

    @property
    def degree(self) -> int:
        return len(self.polynomial) - 1 if self.polynomial else len(self.variables)

    @property
    def onset(self) -> Onset:
        """Whether its roots can lose their stability to an oscillation."""
        if not self.criteria:
            return "unknown"
        if self.is_refuted:
            return "impossible"
        oscillatory = [criterion for criterion in self.criteria if criterion.crossing in ("pair", "flip")]
        if any(criterion.vanishes for criterion in oscillatory):
            return "unknown"
        is_settled = all(criterion.condition in (sp.true, sp.false) for criterion in oscillatory)
        return "impossible" if is_settled else "criterion"

    @property
    def is_critical(self) -> bool:
        """Whether a root lies on the boundary of stability for all parameters, unless one lies beyond."""
        return any(criterion.vanishes for criterion in self.criteria)

    @property
    def real_criterion(self) -> Criterion | None:
        """The criterion that vanishes with an eigenvalue 0, or a multiplier 1."""
        return next((criterion for criterion in self.criteria if criterion.crossing == "real"), None)

    @property
    def conditions(self) -> list[Boolean]:
        """When the roots that are not critical are stable."""
        if self.is_refuted:
            return [sp.false]
        return [criterion.condition for criterion in self.criteria if not criterion.vanishes]


@dataclass(frozen=True)
class CharacteristicFactors:
    """The characteristic equation at a steady state, in factors."""

    polynomial: tuple[PolynomialFactor, ...] = ()
    delayed: tuple[DelayedFactor, ...] = ()
    is_whole: bool = False  # False if a block was too large, or has no finite derivatives
    structures: tuple[Structure, ...] = ()  # which decide some of the blocks

    @property
    def criteria(self) -> list[Criterion]:
        return [criterion for factor in self.polynomial for criterion in factor.criteria]

    @property
    def critical(self) -> list[PolynomialFactor]:
        return [factor for factor in self.polynomial if factor.is_critical]

    def formula(self, root: sp.Symbol) -> sp.Expr | None:
        """Return their product in the eigenvalue `root`; None if it is not whole or too long."""
        if not self.is_whole or not all(factor.polynomial for factor in self.polynomial):
            return None
        lengths = [size(c) for factor in self.polynomial for c in factor.polynomial]
        if sum(lengths) > 2 * Effort.SOLVE:
            return None
        parts = [factor.formula(root) for factor in self.delayed]
        for factor in self.polynomial:
            parts.append(as_formula([_short(c, "quick") for c in factor.polynomial], root))
        product = sp.Mul(*parts)
        return product if is_finite(product) and size(product) <= Effort.SOLVE else None

    def eigenvalues(self) -> tuple[sp.Expr, ...]:
        """Return the roots of the linear factors."""
        roots = [-factor.polynomial[1] for factor in self.polynomial if len(factor.polynomial) == 2]
        return tuple(_short(root, "normal") for root in roots if is_finite(root))


def _short(coefficient: sp.Expr, effort: Thoroughness) -> sp.Expr:
    """A long coefficient is left in its brackets, as even counting its terms is dear."""
    return coefficient if size(coefficient) > Effort.REWRITE else simplify(coefficient, effort=effort)
