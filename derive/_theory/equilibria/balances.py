"""The conditions of an equilibrium at given values, as sums of gains and losses in all the species.

A species that a total eliminates is the small difference of large numbers, and would lose its digits. So
here every species stays an unknown, and each total is one more equation.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from operator import mul

import sympy as sp

from derive._algebra.faces import SignedTerm
from derive._algebra.lattice import large_kernel
from derive._codegen.slopes import Gradient, Slopes
from derive._errors import NotApplicable
from derive._limits import Effort
from derive._numerics.evaluate import DIGITS, Evaluation, Number, precise, real_value
from derive._numerics.roots import as_fraction
from derive._theory.equilibria.dynamics import Dynamics

Term = tuple[int, ...]
"""A product, as the places of its factors in `Balances.factors`."""

Sum = dict[Term, Fraction]
"""The coefficient of each term."""

_CANCELLED = 1e-22  # relative to its terms; what is left of a sum that is zero, even at a double root
ALMOST_ZERO = precise.mpf(10) ** -10_000  # stands in for a zero at which a formula has only a limit
_VANISHED = precise.mpf(10) ** -300  # what is left there of a term whose limit is zero


def with_values(formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Return the formula at the values. An exponent that is no simple fraction becomes a decimal.

    Exact work with a root of high index can take for ever.
    """
    in_decimals = {}
    for power in formula.atoms(sp.Pow):
        exponent = power.exp.xreplace(values)
        if exponent.is_Rational and exponent.q > Effort.DEGREE:
            in_decimals[power] = sp.Pow(with_values(power.base, values), sp.Float(exponent, DIGITS))
    return formula.xreplace({**values, **in_decimals})


class Balances:
    """`rows` vanish at an equilibrium: first the change of each of `species`, and then each of `totals`.

    A total that holds only on average replaces the change of its last species, whose row is then empty.
    """

    def __init__(self, dynamics: Dynamics, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        """Raise NotApplicable if a constant has no real value."""
        self.system, self.model, self.values = dynamics.system, dynamics.model, values
        self.totals = dynamics.totals
        self.species = list(dynamics.changes)
        self.factors: list[sp.Expr] = list(self.species)  # and then what is no sum or product, as 1/(1 + x)
        self.place = {x: j for j, x in enumerate(self.species)}
        self._sums: dict[sp.Expr, Sum] = {x: {(j,): Fraction(1)} for x, j in self.place.items()}
        self.replaced = {self.place[total.last] for total in self.totals if not total.exact}
        self.rows = [self._sum(change) for change in dynamics.changes.values()]
        self.rows += [self._sum(total.sum - total.value) for total in self.totals]

    def _sum(self, formula: sp.Expr) -> Sum:
        if formula not in self._sums:
            self._sums[formula] = self._multiplied_out(formula)
        return self._sums[formula]

    def _multiplied_out(self, formula: sp.Expr) -> Sum:
        if formula.is_Add:
            return _collected(item for part in formula.args for item in self._sum(part).items())
        if formula.is_Mul:
            return self._product(formula.args)
        if formula.free_symbols.isdisjoint(self.place):
            return _collected([((), self._constant(formula))])
        valued = with_values(formula, self.values)
        return self._as_factor(formula) if valued == formula else self._sum(valued)

    def _product(self, parts: Sequence[sp.Expr]) -> Sum:
        product: Sum = {(): Fraction(1)}
        for part in parts:
            terms = self._sum(part)
            if min(len(product), len(terms)) > 1 and len(product) * len(terms) > Effort.SOME_TERMS:
                terms = self._as_factor(with_values(part, self.values))
            product = _collected(
                (tuple(sorted(left + right)), a * b)
                for left, a in product.items()
                for right, b in terms.items()
            )
        return product

    def _constant(self, formula: sp.Expr) -> Fraction:
        has_powers = any(not power.exp.is_Integer for power in formula.atoms(sp.Pow))
        exact = formula if has_powers else formula.xreplace(self.values)
        if exact.is_Rational:
            return Fraction(exact.p, exact.q)
        number = real_value(formula, self.values)
        if number is None or not math.isfinite(number):
            raise NotApplicable(
                "At the default values, a rate has no finite value.", "Look for a division by zero."
            )
        return as_fraction(number)

    def _as_factor(self, formula: sp.Expr) -> Sum:
        if formula not in self.factors:
            self.factors.append(formula)
        return {(self.factors.index(formula),): Fraction(1)}

    @cached_property
    def terms(self) -> list[Term]:
        return list(dict.fromkeys(term for row in self.rows for term in row))

    @cached_property
    def gradients(self) -> list[Gradient]:
        """The derivatives of each factor by the species."""
        return list(map(Slopes(self.species), self.factors))

    @property
    def is_linear(self) -> bool:
        return all(len(term) <= 1 and all(k < len(self.species) for k in term) for term in self.terms)

    def signed_terms(self) -> list[list[SignedTerm]]:
        """Return the rows as the search for faces reads them."""
        factors = {term: tuple(self.factors[k] for k in term) for term in self.terms}
        return [
            [SignedTerm(1 if c > 0 else -1, factors[term]) for term, c in row.items()] for row in self.rows
        ]

    def changes(self) -> dict[sp.Symbol, sp.Expr]:
        """Return the change of each species as a formula, with one summand for each term."""
        products = {term: sp.Mul(*(self.factors[k] for k in term)) for term in self.terms}
        return {
            x: sp.Add(*(sp.Rational(c.numerator, c.denominator) * products[term] for term, c in row.items()))
            for x, row in zip(self.species, self.rows, strict=False)
        }

    def has_further_laws(self) -> bool:
        """Return whether more sums are conserved at these values than the totals say, as when a rate is 0."""
        if self.replaced:
            return False
        columns: dict[Term, dict[int, Fraction]] = defaultdict(dict)
        for j, row in enumerate(self.rows[: len(self.species)]):
            for term, coefficient in row.items():
                columns[term][j] = coefficient
        return len(large_kernel(list(columns.values()), len(self.species))) > len(self.totals)

    @cached_property
    def _precise_rows(self) -> list[list[tuple[Term, Number]]]:
        return [
            [(term, precise.mpf(c.numerator) / c.denominator) for term, c in row.items()] for row in self.rows
        ]

    def residuals(self, point: Sequence[Number]) -> list[Number]:
        """Return the value of each row, to 50 digits. Raise ArithmeticError if one has none.

        Where one absent species leaves a term without a value, as in x log x, it takes its limit.
        """
        values = self._values_of(self.factors, point)
        undefined = {k for k, value in enumerate(values) if value is None}
        if any(sum(point[self.place[x]] == 0 for x in self.factors[k].free_symbols) != 1 for k in undefined):
            raise ArithmeticError("a rate has no value")
        near = self._values_of(self.factors, [x or ALMOST_ZERO for x in point]) if undefined else values
        rates = {}
        for term in self.terms:
            if undefined.isdisjoint(term):
                rates[term] = _product_of([values[k] for k in term])
            else:
                rates[term] = precise.chop(_product_of([near[k] for k in term]), _VANISHED)
                if not math.isfinite(rates[term]):
                    raise ArithmeticError("a rate is infinite")
        return [precise.fdot((c, rates[term]) for term, c in row) for row in self._precise_rows]

    def jacobian(self, point: Sequence[Number]) -> list[dict[int, Number]]:
        """Return the derivatives of each row that are not zero. Raise ArithmeticError if one has no value."""
        formulas = [*self.factors, *(slope for gradient in self.gradients for slope in gradient.values())]
        value_of = dict(zip(formulas, self._values_of(formulas, point), strict=True))
        values = [value_of[factor] for factor in self.factors]
        slopes = [[(self.place[x], value_of[slope]) for x, slope in own.items()] for own in self.gradients]
        gradients: dict[Term, list[tuple[int, Number]]] = defaultdict(list)
        for term in self.terms:
            for slot, k in enumerate(term):
                others = [values[other] for other in term[:slot] + term[slot + 1 :]]
                parts = [(j, _product_of([slope, *others])) for j, slope in slopes[k]]
                gradients[term] += [(j, part) for j, part in parts if part]
        return [
            added_up((j, c * slope) for term, c in row for j, slope in gradients[term])
            for row in self._precise_rows
        ]

    def _values_of(self, formulas: Sequence[sp.Expr], point: Sequence[Number]) -> list[Number | None]:
        at = Evaluation(dict(zip(self.species, point, strict=True)))
        return [at.real(formula) for formula in formulas]


def _product_of(factors: Sequence[Number | None]) -> Number:
    if any(factor is None for factor in factors):
        raise ArithmeticError("a factor has no value")
    return reduce(mul, factors) if factors else precise.one


def _collected(items: Iterable[tuple[Term, Fraction]]) -> Sum:
    total: Sum = {}
    for term, coefficient in items:
        total[term] = total[term] + coefficient if term in total else coefficient
    return {term: coefficient for term, coefficient in total.items() if coefficient}


def added_up(parts: Iterable[tuple[int, Number]]) -> dict[int, Number]:
    """Return the sum of the parts in each place, unless they cancel."""
    by_place = defaultdict(list)
    for place, part in parts:
        by_place[place].append(part)
    sums = {}
    for place, own in by_place.items():
        total = precise.fsum(own)
        if len(own) == 1 or abs(total) > _CANCELLED * precise.fsum(own, absolute=True):
            sums[place] = total
    return sums
