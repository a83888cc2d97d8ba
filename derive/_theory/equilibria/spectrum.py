"""The factors of the characteristic equation at a steady state, and when the roots of each are stable.

A polynomial is the list of its coefficients, from the leading 1 down.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import cancel, is_finite, term_count
from derive._algebra.simplify import simplify
from derive._algebra.stability import (
    as_formula,
    characteristic_polynomial,
    diagonal_blocks,
    irreducible_factors,
)
from derive._algebra.substitution import substitute
from derive._errors import TooLarge
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.equilibria.criteria import Criterion, Crossing, criterion_at
from derive._theory.equilibria.delays import DelayedFactor, delayed_factor
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.local_jacobians import LocalJacobians
from derive._theory.equilibria.states import SteadyState
from derive._theory.stability import stability_criteria

_ROOT = sp.Dummy("lambda", real=True)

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

    Where the structure of the block decides its stability, the factor is the whole block and has the `real`
    criterion alone. Its coefficients are then left out, as empty lists, if they are too long or hold a delay.
    """

    variables: tuple[sp.Symbol, ...]  # of its block
    polynomial: list[sp.Expr]
    in_coordinates: list[sp.Expr]  # the same polynomial, in the state's coordinates
    criteria: tuple[Criterion, ...] = ()  # none if they are too large to give
    is_refuted: bool = False  # by a negative coefficient, so that only the first criterion was worked out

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

    @property
    def criteria(self) -> list[Criterion]:
        return [criterion for factor in self.polynomial for criterion in factor.criteria]

    @property
    def critical(self) -> list[PolynomialFactor]:
        return [factor for factor in self.polynomial if factor.is_critical]

    def formula(self, root: sp.Symbol) -> sp.Expr | None:
        """Return their product in the eigenvalue `root`; None if it is not whole or too long."""
        if not self.is_whole:
            return None
        parts = [factor.formula(root) for factor in self.delayed]
        for factor in self.polynomial:
            parts.append(as_formula([simplify(c, effort="quick") for c in factor.polynomial], root))
        product = sp.Mul(*parts)
        return product if is_finite(product) and size(product) <= Effort.SOLVE else None

    def eigenvalues(self) -> tuple[sp.Expr, ...]:
        """Return the roots of the linear factors."""
        roots = [-factor.polynomial[1] for factor in self.polynomial if factor.degree == 1]
        return tuple(simplify(root) for root in roots if is_finite(root))


def characteristic_factors(
    dynamics: Dynamics, state: SteadyState, jacobians: LocalJacobians
) -> CharacteristicFactors:
    """Return the factors of each diagonal block of the Jacobians that is finite and not too large."""
    polynomial: list[PolynomialFactor] = []
    delayed: list[DelayedFactor] = []
    is_whole = len(dynamics.variables) == 1 or is_finite(jacobians.present)
    for rows in diagonal_blocks(*jacobians.by_lag.values()):
        try:
            parts = _DiagonalBlock(dynamics, state, jacobians, rows).factors()
        except TooLarge:
            parts = None
        if parts is None:
            is_whole = False
            continue
        polynomial += [part for part in parts if isinstance(part, PolynomialFactor)]
        delayed += [part for part in parts if isinstance(part, DelayedFactor)]
    return CharacteristicFactors(tuple(polynomial), tuple(delayed), is_whole)


class _DiagonalBlock:
    def __init__(
        self, dynamics: Dynamics, state: SteadyState, jacobians: LocalJacobians, rows: list[int]
    ) -> None:
        self.state = state
        self.is_map = dynamics.is_map
        self.variables = tuple(dynamics.variables[i] for i in rows)
        self.facts = state.facts.given(*jacobians.assumed)
        self.coordinate_facts = jacobians.coordinate_facts
        self.in_coordinates = jacobians.in_coordinates.extract(rows, rows)
        self.present = jacobians.present.extract(rows, rows)
        earlier = {lag: jacobians.by_lag[lag].extract(rows, rows) for lag in dynamics.history.lags}
        self.earlier = {lag: matrix for lag, matrix in earlier.items() if any(matrix)}

    def factors(self) -> list[PolynomialFactor | DelayedFactor] | None:
        """Return the factors of its characteristic equation; None if it is infinite or too large."""
        if not self.earlier and list(self.present) in ([sp.oo], [-sp.oo]):
            return [self._infinitely_steep()]
        if not all(map(is_finite, (self.present, *self.earlier.values()))):
            return None
        if len(self.variables) > Effort.DEGREE:
            return None
        return self._with_lags() if self.earlier else [*self._without_lags()]

    def _infinitely_steep(self) -> PolynomialFactor:
        """An infinite derivative attracts only in a flow, and only if it is negative."""
        eigenvalue = self.present[0]
        stable = sp.true if eigenvalue < 0 and not self.is_map else sp.false
        polynomial = [sp.S.One, -eigenvalue]
        return PolynomialFactor(
            self.variables, polynomial, polynomial, (Criterion("none", -eigenvalue, stable),)
        )

    def _with_lags(self) -> list[PolynomialFactor | DelayedFactor]:
        """A lag brings the factor λ^-lag in a map, and a symbol for exp(-λ lag) in a flow."""
        shifts = {lag: _ROOT**-lag if self.is_map else sp.Dummy("z", positive=True) for lag in self.earlier}
        matrix = sum((shifts[lag] * part for lag, part in self.earlier.items()), self.present)
        parts: list[PolynomialFactor | DelayedFactor] = []
        for polynomial in _factored_polynomial(matrix):
            if self.is_map or not sp.Tuple(*polynomial).has(*shifts.values()):
                parts.append(self._with_criteria(polynomial, polynomial))
            else:
                parts.append(delayed_factor(polynomial, shifts, self.facts))
        return parts

    def _without_lags(self) -> list[PolynomialFactor]:
        count = len(self.variables)
        entries = [simplify(entry, self.variables, effort="quick") for entry in self.in_coordinates]
        in_coordinates = _keeping_brackets(
            lambda named: characteristic_polynomial(sp.Matrix(count, count, named)), entries
        )
        if count == 1:
            return [self._with_criteria([sp.S.One, -self.present[0]], in_coordinates)]
        if not self._is_worth_factoring():
            polynomial = [substitute(c, self.state.solved) for c in in_coordinates]
            return [self._with_criteria(polynomial, in_coordinates)]
        *small, last = _factored_polynomial(self.present)
        last_in_coordinates = reduce(_quotient, small, in_coordinates)
        if small and size(sp.Tuple(*last)) <= 2 * size(sp.Tuple(*last_in_coordinates)):
            last_in_coordinates = last
        return [
            *(self._with_criteria(part, part) for part in small),
            self._with_criteria(last, last_in_coordinates),
        ]

    def _is_worth_factoring(self) -> bool:
        """A continuum has its zero roots to split off. Other polynomials seldom factor, and are dear."""
        terms = sum(term_count(entry) - 1 for entry in self.present)
        return terms <= (Effort.MANY_TERMS if self.state.is_continuum else Effort.SOME_TERMS)

    def _with_criteria(self, polynomial: list[sp.Expr], in_coordinates: list[sp.Expr]) -> PolynomialFactor:
        factor = partial(PolynomialFactor, self.variables, polynomial, in_coordinates)
        # A stable polynomial has positive coefficients, so one that is negative settles the matter.
        short = [c for c in polynomial[2:] if size(c) <= Effort.REWRITE]
        if not self.is_map and any(self.facts.sign(c) == -1 for c in short):
            return factor((self._criterion("real", in_coordinates[-1]),), is_refuted=True)
        try:
            formulas = _keeping_brackets(partial(stability_criteria, discrete=self.is_map), in_coordinates)
            return factor(tuple(map(self._criterion, _crossings(len(formulas), self.is_map), formulas)))
        except TooLarge:
            return factor()

    def _criterion(self, crossing: Crossing, formula: sp.Expr) -> Criterion:
        return criterion_at(self.state, crossing, formula, self.facts, self.coordinate_facts)


def _factored_polynomial(matrix: sp.Matrix) -> list[list[sp.Expr]]:
    """Return the irreducible factors of the characteristic polynomial, by rising degree."""
    return irreducible_factors(as_formula(characteristic_polynomial(matrix), _ROOT), _ROOT)


def _crossings(count: int, is_map: bool) -> list[Crossing]:
    """Return the root that crosses where each of so many `stability_criteria` vanishes."""
    crossings: list[Crossing] = ["real", "flip"] if is_map else ["real"]
    while len(crossings) < count:
        crossings.append("pair" if len(crossings) == count - 1 else "none")
    return crossings


def _keeping_brackets(
    polynomials_of: Callable[[list[sp.Expr]], list[sp.Expr]], values: list[sp.Expr]
) -> list[sp.Expr]:
    """Return `polynomials_of(values)` with each value kept whole, unless multiplying out is shorter."""
    names = [sp.Dummy("a") if value.has(sp.Add) else value for value in values]
    meanings = dict(zip(names, values, strict=True))
    return [_cancelled_if_shorter(part.xreplace(meanings)) for part in polynomials_of(names)]


def _quotient(polynomial: list[sp.Expr], divisor: list[sp.Expr]) -> list[sp.Expr]:
    """Return the quotient by synthetic division. The remainder vanishes at the state alone."""
    quotient: list[sp.Expr] = []
    for coefficient in polynomial[: len(polynomial) - len(divisor) + 1]:
        carried = sp.Add(*(a * b for a, b in zip(divisor[1:], reversed(quotient), strict=False)))
        quotient.append(_cancelled_if_shorter(coefficient - carried))
    return quotient


def _cancelled_if_shorter(formula: sp.Expr) -> sp.Expr:
    if term_count(formula) > Effort.SOME_TERMS:
        return formula
    return min(formula, cancel(formula), key=size)
