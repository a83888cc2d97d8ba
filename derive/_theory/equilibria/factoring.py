"""From the diagonal blocks of the Jacobians to the factors of the characteristic equation.

The structure of a block is tried first, and then the criteria of Routh–Hurwitz or Jury on each factor.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial, reduce
from typing import NamedTuple

import sympy as sp

from derive._algebra.rational import cancel, term_count
from derive._algebra.simplify import simplify
from derive._algebra.stability import (
    as_formula,
    characteristic_polynomial,
    irreducible_factors,
    may_factor,
)
from derive._errors import TooLarge
from derive._limits import Effort, Limit, Refusal
from derive._syntax.order import is_sum_of_losses
from derive._syntax.size import size
from derive._theory.complexes import is_complex_balanced
from derive._theory.equilibria.blocks import Block
from derive._theory.equilibria.criteria import Criterion, Crossing, criterion_at
from derive._theory.equilibria.delays import DelayedFactor, delayed_factor
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.local_jacobians import LocalJacobians
from derive._theory.equilibria.spectrum import CharacteristicFactors, PolynomialFactor
from derive._theory.equilibria.states import SteadyState
from derive._theory.equilibria.structure import ComplexBalance, Metzler, Structure, find_structure
from derive._theory.stability import stability_criteria

_ROOT = sp.Dummy("lambda", real=True)

Factor = PolynomialFactor | DelayedFactor


class _Polynomial(NamedTuple):
    """A factor before its criteria are known."""

    in_parameters: list[sp.Expr]
    in_coordinates: list[sp.Expr]


def characteristic_factors(
    dynamics: Dynamics, state: SteadyState, jacobians: LocalJacobians
) -> CharacteristicFactors:
    """Return the factors of each diagonal block of the Jacobians that is finite and not too large."""
    count = len(dynamics.variables)
    is_whole = count == 1 or jacobians.are_finite
    theorem = None
    if count > 1 and not state.absent and is_complex_balanced(dynamics.system):
        theorem = ComplexBalance(variables=tuple(dynamics.variables))
    parts: list[Factor] = []
    structures = []
    for rows in jacobians.blocks:
        try:
            factors, structure = _Factoring(Block(dynamics, state, jacobians, rows)).factors(theorem)
        except TooLarge:
            factors, structure = [], None
        is_whole = is_whole and bool(factors)
        parts += factors
        structures += [structure] if structure and structure not in structures else []
    polynomial = tuple(part for part in parts if isinstance(part, PolynomialFactor))
    delayed = tuple(part for part in parts if isinstance(part, DelayedFactor))
    return CharacteristicFactors(polynomial, delayed, is_whole, tuple(structures))


class _Factoring:
    def __init__(self, block: Block) -> None:
        self.block = block
        self.is_map = block.dynamics.is_map
        # A lag brings the factor λ^-lag in a map, and a symbol for exp(-λ lag) in a flow.
        lags = list(block.by_lag)[1:]
        self.shifts = {lag: _ROOT**-lag if self.is_map else sp.Dummy("z", positive=True) for lag in lags}

    def factors(self, theorem: Structure | None) -> tuple[list[Factor], Structure | None]:
        """Return the factors, and the structure that decides them; no factors if it is infinite or large."""
        block = self.block
        if any(i in block.rows and j in block.rows for i, j in block.jacobians.singular):
            return self._infinitely_steep(), None
        structure = theorem or find_structure(block)
        if structure is not None:
            factors = self._by_structure(structure)
            if factors:
                return factors, structure
        factors = list(map(self._with_criteria, self._polynomials))
        return list(map(_without_oscillation, factors)) if isinstance(structure, Metzler) else factors, None

    def _infinitely_steep(self) -> list[Factor]:
        """An infinite derivative attracts only in a flow, and only if it is negative."""
        block = self.block
        if len(block) > 1 or block.has_lags:
            return []
        eigenvalue = block.in_parameters(block.present[0, 0])
        if eigenvalue not in (sp.oo, -sp.oo):
            return []
        stable = sp.true if eigenvalue < 0 and not self.is_map else sp.false
        polynomial = [sp.S.One, -eigenvalue]
        return [
            PolynomialFactor(
                block.variables, polynomial, polynomial, (Criterion("none", -eigenvalue, stable),)
            )
        ]

    def _by_structure(self, structure: Structure) -> list[Factor]:
        """Return the factors under the structure's criteria; none if their own criteria serve better.

        They do where a root splits off that can be unstable, as between two equal patches.
        """
        if not structure.criteria:
            return [
                self._decided(polynomial, ()) for polynomial in self._polynomials or [_Polynomial([], [])]
            ]
        if not self._polynomials:
            needs_frequency = any(criterion.crossing == "pair" for criterion in structure.criteria)
            return [] if needs_frequency else [self._decided(_Polynomial([], []), structure.criteria)]
        *small, last = self._polynomials
        if len(last.in_parameters) != 2 and all(len(part.in_parameters) <= 2 for part in small):
            split_off = list(map(self._with_criteria, small))
            if all(isinstance(part, PolynomialFactor) and part.conditions == [sp.true] for part in split_off):
                return [*split_off, self._decided(last, structure.criteria)]
        return [] if self._own_criteria_decide() else [self._decided(self._whole(), structure.criteria)]

    def _own_criteria_decide(self) -> bool:
        """Return whether every factor is so low in degree that its own criteria are short and exact."""
        return all(len(p.in_parameters) <= (2 if self._has_delay(p) else 3) for p in self._polynomials)

    def _whole(self) -> _Polynomial:
        """Return the product of the factors."""
        return _Polynomial(*(reduce(_product, side) for side in zip(*self._polynomials, strict=True)))

    def _decided(self, polynomial: _Polynomial, criteria: tuple[Criterion, ...]) -> Factor:
        """Return a factor with the criteria of a structure. With none, it is always stable."""
        coefficients = polynomial.in_parameters
        if self._has_delay(polynomial):
            at_zero = coefficients[-1].xreplace(dict.fromkeys(self.shifts.values(), sp.S.One))
            stable = sp.And(*(criterion.condition for criterion in criteria))
            return DelayedFactor(coefficients, self.shifts, simplify(at_zero), stable)
        always = (Criterion("real", sp.S.One, sp.true),)
        return PolynomialFactor(self.block.variables, *polynomial, criteria or always, is_structural=True)

    def _has_delay(self, polynomial: _Polynomial) -> bool:
        return not self.is_map and sp.Tuple(*polynomial.in_parameters).has(*self.shifts.values())

    @cached_property
    def _polynomials(self) -> list[_Polynomial]:
        """The factors of the characteristic polynomial, by rising degree; none if it is too large."""
        is_chained = self.block.state.chain is not None
        if len(self.block) > Effort.DEGREE or (is_chained and len(self.block) > Effort.COEFFICIENTS):
            return []
        try:
            return self._with_lags() if self.block.has_lags else self._without_lags()
        except TooLarge:
            return []

    def _matrix(self, lag: sp.Expr = sp.S.Zero) -> sp.Matrix:
        return self.block.jacobians.in_parameters(self.block.rows, lag)

    def _with_lags(self) -> list[_Polynomial]:
        if len(self.block) > Effort.EXHAUSTIVE and not self._is_worth_factoring():
            return []
        matrix = sum((shift * self._matrix(lag) for lag, shift in self.shifts.items()), self._matrix())
        return [_Polynomial(polynomial, polynomial) for polynomial in _factored_polynomial(matrix)]

    def _without_lags(self) -> list[_Polynomial]:
        block, count = self.block, len(self.block)
        entries = [block.present.get((i, j), sp.S.Zero) for i in range(count) for j in range(count)]
        if count <= 2 or (count <= Effort.BLOCK and block.state.chain is None):
            entries = [simplify(entry, block.variables, effort="quick") for entry in entries]
        in_coordinates = _keeping_brackets(partial(_polynomial_of, count=count), entries)
        if count == 1:
            return [_Polynomial([sp.S.One, -self._matrix()[0]], in_coordinates)]
        factors = self._factors_in_parameters(
            sp.Matrix(count, count, list(map(block.in_parameters, entries)))
        )
        if not factors:
            in_parameters = [_cancelled_if_shorter(block.in_parameters(c)) for c in in_coordinates]
            return [_Polynomial(in_parameters, in_coordinates)]
        *small, last = factors
        last_in_coordinates = reduce(_quotient, small, in_coordinates)
        if small and size(sp.Tuple(*last)) <= 2 * size(sp.Tuple(*last_in_coordinates)):
            last_in_coordinates = last
        return [*(_Polynomial(part, part) for part in small), _Polynomial(last, last_in_coordinates)]

    def _factors_in_parameters(self, matrix: sp.Matrix) -> list[list[sp.Expr]]:
        """Return the factors of its polynomial; none if they are not worth what they cost."""
        state = self.block.state
        if not self._is_worth_factoring():
            return []
        # Much cancels in the coefficients of a small closed form, and a square root may cancel too.
        may_cancel = matrix.rows <= (2 if state.is_root else Effort.BLOCK) and not state.unknowns
        if not may_cancel and not may_factor(matrix):
            return []
        terms = Refusal.TERMS if state.is_continuum and state.chain is None else Refusal.EQUATION_TERMS
        try:
            return _factored_polynomial(matrix, terms)
        except TooLarge:
            if state.is_continuum:  # its zero roots must not pass for those of a criterion
                raise
            return []

    def _is_worth_factoring(self) -> bool:
        """A continuum has its zero roots to split off. Other polynomials seldom factor, and are dear."""
        terms = sum(term_count(self.block.in_parameters(entry)) - 1 for entry in self.block.entries)
        return terms <= (Effort.MANY_TERMS if self.block.state.is_continuum else Effort.SOME_TERMS)

    def _with_criteria(self, polynomial: _Polynomial) -> Factor:
        block, in_coordinates = self.block, polynomial.in_coordinates
        if self._has_delay(polynomial):
            return delayed_factor(polynomial.in_parameters, self.shifts, block.facts)
        factor = partial(PolynomialFactor, block.variables, *polynomial)
        try:
            if not self.is_map and self._has_negative_coefficient(polynomial):
                return factor((criterion_at(block, "real", in_coordinates[-1]),), is_refuted=True)
            formulas = _keeping_brackets(partial(stability_criteria, discrete=self.is_map), in_coordinates)
            crossings = _crossings(len(formulas), self.is_map)
            # The last is the longest, and so the first to prove too large.
            criteria = [
                criterion_at(block, *pair) for pair in zip(crossings[::-1], formulas[::-1], strict=True)
            ]
            return factor(tuple(reversed(criteria)))
        except TooLarge:
            return factor()

    def _has_negative_coefficient(self, polynomial: _Polynomial) -> bool:
        """A stable polynomial has positive coefficients, so one that is negative settles the matter."""
        for in_parameters, in_coordinates in list(zip(*polynomial, strict=True))[2:]:
            sign = self.block.sign(in_coordinates) if size(in_coordinates) <= Effort.SEARCH else None
            if (
                sign is None
                and size(in_parameters) <= Effort.REWRITE
                and term_count(in_parameters) <= Effort.SOME_TERMS
            ):
                sign = self.block.facts.sign(in_parameters)
            if sign == -1:
                return True
        return False


def _without_oscillation(factor: Factor) -> Factor:
    """Return a factor of a Metzler block, whose first root to cross is real."""
    if isinstance(factor, DelayedFactor):
        return factor
    criteria = (c if c.crossing == "real" else replace(c, crossing="none") for c in factor.criteria)
    return replace(factor, criteria=tuple(criteria))


def _polynomial_of(entries: list[sp.Expr], count: int) -> list[sp.Expr]:
    return characteristic_polynomial(sp.Matrix(count, count, entries), Refusal.COEFFICIENT)


def _factored_polynomial(matrix: sp.Matrix, terms: Limit = Refusal.TERMS) -> list[list[sp.Expr]]:
    """Return the irreducible factors of the characteristic polynomial, by rising degree."""
    return irreducible_factors(as_formula(characteristic_polynomial(matrix, terms), _ROOT), _ROOT)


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
    named, meanings = _named(values)
    return [_cancelled_if_shorter(part.xreplace(meanings)) for part in polynomials_of(named)]


def _named(values: list[sp.Expr]) -> tuple[list[sp.Expr], dict[sp.Symbol, sp.Expr]]:
    """Return the values with a name for each that holds a sum, and what the names stand for.

    A sum of losses is minus its name, so that products of them read (a + b)(c + d).
    """
    names: dict[sp.Expr, sp.Symbol] = {}
    named = []
    for value in values:
        sign = -1 if is_sum_of_losses(value) else 1
        named.append(sign * names.setdefault(sign * value, sp.Dummy("a")) if value.has(sp.Add) else value)
    return named, {name: value for value, name in names.items()}


def _product(a: list[sp.Expr], b: list[sp.Expr]) -> list[sp.Expr]:
    pairs = [(i + j, p * q) for i, p in enumerate(a) for j, q in enumerate(b)]
    return [sp.Add(*(term for k, term in pairs if k == place)) for place in range(len(a) + len(b) - 1)]


def _quotient(polynomial: list[sp.Expr], divisor: list[sp.Expr]) -> list[sp.Expr]:
    """Return the quotient by synthetic division. The remainder vanishes at the state alone."""
    quotient: list[sp.Expr] = []
    for coefficient in polynomial[: len(polynomial) - len(divisor) + 1]:
        carried = sp.Add(*(a * b for a, b in zip(divisor[1:], reversed(quotient), strict=False)))
        quotient.append(_cancelled_if_shorter(coefficient - carried))
    return quotient


def _cancelled_if_shorter(formula: sp.Expr) -> sp.Expr:
    if size(formula) > Effort.REWRITE or term_count(formula) > Effort.SOME_TERMS:
        return formula
    return min(formula, cancel(formula), key=size)
