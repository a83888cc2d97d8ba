"""The record of a steady state: where it lies, and when it is feasible."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.chains import Chain
from derive._algebra.facts import Facts
from derive._algebra.solving import Branch
from derive._algebra.substitution import non_rational_parts
from derive._algebra.surds import square_roots

Point = dict[sp.Symbol, sp.Expr]


def absent_in(point: Mapping[sp.Symbol, Any]) -> list[sp.Symbol]:
    """Return the species whose density is zero at a point, be it in formulas or in numbers."""
    return [x for x, value in point.items() if value == 0 and x.is_nonnegative]


class DescartesBound(NamedTuple):
    """How many positive roots a polynomial can have, by the changes of sign among its coefficients."""

    most: int
    is_certain: bool  # the changes of sign are the same for all parameters


@dataclass(frozen=True, eq=False)
class SteadyState:
    """One equilibrium in closed form, or all the roots of some equations, or a continuum.

    With a `chain` it is in its own coordinates: the `equations` are the model's, and the chain solves them.
    """

    branch: Branch
    point: Point  # every species, in terms of the `unknowns`
    equations: tuple[sp.Expr, ...]  # each vanishes
    feasible: Boolean
    facts: Facts  # the model's, and that it is feasible
    descartes: DescartesBound | None = None  # if its one equation is a polynomial in a density
    is_monotone: bool = False  # its one equation is no polynomial, but has one positive root at most
    is_only: bool = False  # the system is proved to have no second equilibrium
    is_limit: bool = False  # a rate has only a limit there, as x log x has at 0

    @property
    def unknowns(self) -> tuple[sp.Symbol, ...]:
        """The variables that have no formula: they solve the `equations`, or run along a continuum."""
        return self.branch.open

    @property
    def chain(self) -> Chain | None:
        return self.branch.chain

    @property
    def solved(self) -> Point:
        """The variables that have a formula, with that formula."""
        return {x: self.point[x] for x in self.branch.values if x not in self.unknowns}

    @property
    def absent(self) -> list[sp.Symbol]:
        """The species whose density is zero."""
        return absent_in(self.point)

    @property
    def feasible_in_species(self) -> Boolean:
        """`feasible`, where a chain gives every species, with x > 0 for the formula of an eliminated x."""
        if self.chain is None:
            return self.feasible
        species = {value: x for x, value in self.point.items() if value.has(*self.unknowns)}
        parts = [
            part.func(species[part.lhs], part.rhs) if part.is_Relational and part.lhs in species else part
            for part in sp.And.make_args(self.feasible)
        ]
        return sp.And(*parts)

    @property
    def is_continuum(self) -> bool:
        return self.branch.is_continuum

    @property
    def dimension(self) -> int:
        return self.branch.dimension

    @property
    def is_root(self) -> bool:
        """Whether it is the root of an equation, be that solved by a square root or not at all."""
        return bool(self.unknowns or square_roots(sp.Tuple(*self.point.values())))

    @property
    def is_counted(self) -> bool:
        """Whether its number of solutions is bounded by a proof."""
        if self.is_only:
            return True
        if self.chain is not None:
            return len(self.chain.equations) <= 1 and (self.chain.is_algebraic or self.is_monotone)
        is_polynomial = not non_rational_parts(sp.Tuple(*self.equations), self.unknowns)
        return is_polynomial or self.is_monotone
