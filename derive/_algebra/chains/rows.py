"""An equation as a sum of terms, each a known coefficient times a kernel: a function of the unknowns.

The kernel of the constant term is 1. A flux that two species share has the same kernel in both of their
equations, so that adding the equations cancels it.
"""

from __future__ import annotations

from collections.abc import Iterable, Set
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import prod

import sympy as sp

from derive._algebra.rational import exponents_by_base
from derive._algebra.signs import POSITIVE, evident
from derive._algebra.tidy import is_arithmetic
from derive._limits import Effort
from derive._syntax.order import is_sum_of_losses
from derive._syntax.size import size

Terms = dict[sp.Expr, sp.Expr]
"""The coefficient of each kernel."""


@dataclass(frozen=True, eq=False)
class Row:
    """An equation whose terms add up to zero."""

    terms: Terms
    unknowns: frozenset[sp.Symbol]  # those in its kernels
    is_total: bool  # it comes from a conservation law

    @cached_property
    def formula(self) -> sp.Expr:
        return added_up(self.terms)

    @cached_property
    def is_linear(self) -> bool:
        return all(kernel.is_Atom for kernel in self.terms)

    def kernels_with(self, x: sp.Symbol) -> list[sp.Expr]:
        """Return the kernels that hold an unknown."""
        return [kernel for kernel in self.terms if x in symbols_of(kernel)]


@lru_cache(maxsize=2**15)
def symbols_of(formula: sp.Basic) -> frozenset[sp.Symbol]:
    """Return the symbols in a formula. The parts that formulas share are searched once."""
    if formula.is_Symbol:
        return frozenset([formula])
    return frozenset().union(*map(symbols_of, formula.args))


def added_up(terms: Terms) -> sp.Expr:
    """Return the sum of the terms."""
    return sp.Add(*(coefficient * kernel for kernel, coefficient in terms.items()))


def split_terms(formula: sp.Expr, unknowns: Set[sp.Symbol]) -> Terms:
    """Return the terms of a formula. Only the brackets that hold unknowns, above the line, are opened."""
    return dict(_split(formula, symbols_of(formula) & unknowns))


@lru_cache(maxsize=2**13)
def _split(formula: sp.Expr, unknowns: frozenset[sp.Symbol]) -> tuple[tuple[sp.Expr, sp.Expr], ...]:
    if not unknowns:
        return ((sp.S.One, formula),)
    if formula.is_Add:
        return _collected([pair for term in formula.args for pair in split_terms(term, unknowns).items()])
    if formula.is_Mul:
        return _of_product([split_terms(factor, unknowns) for factor in formula.args])
    if formula.is_Pow and not symbols_of(formula.exp) & unknowns:
        base = split_terms(formula.base, unknowns)
        if len(base) == 1:
            ((kernel, coefficient),) = base.items()
            if formula.exp.is_Integer or evident(coefficient) == POSITIVE:
                return ((kernel**formula.exp, coefficient**formula.exp),)
        return ((added_up(base) ** formula.exp, sp.S.One),)
    return ((formula, sp.S.One),)


def _of_product(factors: list[Terms]) -> tuple[tuple[sp.Expr, sp.Expr], ...]:
    if prod(map(len, factors)) > Effort.FEW_TERMS:
        factors = [terms if len(terms) == 1 else {added_up(terms): sp.S.One} for terms in factors]
    products: list[tuple[list[sp.Expr], list[sp.Expr]]] = [([], [])]
    for terms in factors:
        products = [([*ks, k], [*cs, c]) for ks, cs in products for k, c in terms.items()]
    return _collected([(sp.Mul(*kernels), sp.Mul(*coefficients)) for kernels, coefficients in products])


def _collected(pairs: list[tuple[sp.Expr, sp.Expr]]) -> tuple[tuple[sp.Expr, sp.Expr], ...]:
    coefficients: dict[sp.Expr, list[sp.Expr]] = {}
    for kernel, coefficient in pairs:
        coefficients.setdefault(kernel, []).append(coefficient)
    return tuple((kernel, sp.Add(*parts)) for kernel, parts in coefficients.items())


def linear_solutions_as_written(equations: Iterable[sp.Expr], x: sp.Symbol) -> list[sp.Expr]:
    """Return x from each equation that is linear in it, with a slope that cannot be 0; shortest first."""
    solutions = []
    for equation in equations:
        terms = split_terms(equation, {x})
        if set(terms) == {1, x} and 0 not in evident(terms[x]):
            solutions.append(with_plain_signs(-terms[sp.S.One] / terms[x]))
    return sorted(solutions, key=size)


def common_factor(terms: Terms) -> sp.Expr:
    """Return the factor of all the kernels that cannot vanish: positive unknowns, and denominators."""
    first, *others = (exponents_by_base(sp.Mul.make_args(kernel)) for kernel in terms)
    factors = []
    for base, exponent in first.items():
        exponents = {exponent, *(other.get(base, sp.S.Zero) for other in others)}
        if len(exponents) > 1:
            if not all(n.is_Rational for n in exponents) or min(exponents) * max(exponents) <= 0:
                continue
            exponent = min(exponents, key=abs)
        if exponent.is_negative or 0 not in evident(base):
            factors.append(base**exponent)
    return sp.Mul(*factors)


@lru_cache(maxsize=2**13)
def with_plain_signs(formula: sp.Expr) -> sp.Expr:
    """Return the formula with (a + b)/c for -(-a - b)/c."""
    if formula.is_Atom or not is_arithmetic(formula):
        return formula
    if not formula.is_Mul:
        parts = [with_plain_signs(part) for part in formula.args]
        if formula.is_Pow and is_sum_of_losses(parts[0]):
            return (-1) ** formula.exp * (-parts[0]) ** formula.exp
        return formula.func(*parts)
    factors: list[sp.Expr] = []
    for part in map(with_plain_signs, formula.args):
        factors += [sp.S.NegativeOne, -part] if is_sum_of_losses(part) else sp.Mul.make_args(part)
    return sp.Mul(*factors)
