"""The balances in floats, with their exact Jacobian, at many states at once. A state is a column."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy as sp

from derive._algebra.signs import evident
from derive._codegen import numeric_function
from derive._model import initial_values, symbols_in
from derive._numerics.evaluate import float_value
from derive._theory.equilibria.balances import Balances

Array = Any

_ALMOST_ZERO = 1e-70  # stands in for a zero at which a formula has only a limit


class FloatBalances:
    """Tables of the terms. Only factors that are no species are compiled, so mass action needs no code."""

    def __init__(self, balances: Balances) -> None:
        self.balances = balances
        self.count = len(balances.species)
        self.is_real = np.array([not x.is_nonnegative for x in balances.species])
        start = initial_values(balances.model)
        self.initial = np.array(
            [float_value(start[x], balances.values) or 0.0 if x in start else 0.0 for x in balances.species]
        )
        self.typical = _typical_sizes(self.initial)

        others = balances.factors[self.count :]
        slopes = [slope for gradient in balances.gradients[self.count :] for slope in gradient.values()]
        self._compiled = numeric_function([*others, *slopes], balances.species) if others else None
        self._holds = np.array(
            [[x in held for x in balances.species] for held in map(symbols_in, others)], int
        )
        saturating = symbols_in(*sp.Tuple(*others).atoms(sp.exp, sp.tanh, sp.erf))  # their slopes round to 0
        self.can_saturate = np.array([x in saturating for x in balances.species])
        self._one = len(balances.factors)  # the place of the number 1 in a table of values
        width = max([1, *map(len, balances.terms)])
        padded = [term + (self._one,) * (width - len(term)) for term in [(), *balances.terms]]
        self._factors_of = np.array(padded).T

        # An entry is a term in a row. Each row begins with an entry of zero, so that none is empty.
        numbers = {term: number for number, term in enumerate(balances.terms, 1)}
        entries = []
        for i, row in enumerate(balances.rows):
            entries += [(i, 0, 0.0), *((i, numbers[term], float(c)) for term, c in row.items())]
        self.row_of, self._term_of, self._coefficients = map(np.array, zip(*entries, strict=True))
        self._row_starts = np.flatnonzero(self._term_of == 0)
        self._tabulate_derivatives()

        unsigned = {k for k, factor in enumerate(balances.factors) if -1 in evident(factor)}
        self.is_signed = np.array([all(unsigned.isdisjoint(term) for term in row) for row in balances.rows])

    def _tabulate_derivatives(self) -> None:
        """List the summands of the Jacobian, by the product rule: a cell, an entry, a slot and a slope."""
        balances, place = self.balances, self._one
        slopes = [[(j, self._one)] for j in range(self.count)]
        for gradient in balances.gradients[self.count :]:
            slopes.append([(balances.place[x], place + n) for n, x in enumerate(gradient, 1)])
            place += len(gradient)
        slopes.append([])
        summands = [(0, 0, 0, self._one)]
        for entry, (i, term) in enumerate(zip(self.row_of.tolist(), self._term_of.tolist(), strict=True)):
            for slot, k in enumerate(self._factors_of[:, term].tolist()):
                summands += [(i * self.count + j, entry, slot, slope) for j, slope in slopes[k]]
        cells, self._entry, self._slot, self._slope = np.array(sorted(summands)).T
        self._cells, self._cell_starts = np.unique(cells, return_index=True)

    @property
    def cost(self) -> int:
        """About how many operations a step of Newton's method takes from one state."""
        return self.count**3 + 50 * len(self._entry)

    def table(self, states: Array) -> Array:
        """Return the value of each factor, then 1, and then each slope of the factors that are no species."""
        ones = np.ones((1, states.shape[1]))
        if self._compiled is None:
            return np.vstack([states, ones])
        values = self._compiled(*states).real
        undefined = ~np.isfinite(values)
        if undefined.any() and not states.all():
            values[undefined] = self._compiled(*np.where(states == 0, _ALMOST_ZERO, states)).real[undefined]
        others = self._one - self.count
        return np.vstack([states, values[:others], ones, values[others:]])

    def is_defined(self, states: Array) -> Array:
        """Return whether each state is clear of a 0/0 in several species, which has no limit."""
        if self._compiled is None:
            return np.ones(states.shape[1], dtype=bool)
        undefined = ~np.isfinite(self._compiled(*states)[: len(self._holds)])
        return ~(undefined & (self._holds @ (states == 0) > 1)).any(axis=0)

    def entries(self, table: Array) -> Array:
        """Return the value of each term in each row, which `by_row` adds up."""
        return self._coefficients[:, None] * table[self._factors_of].prod(axis=0)[self._term_of]

    def by_row(self, entries: Array) -> Array:
        return np.add.reduceat(entries, self._row_starts)

    def jacobians(self, table: Array, sizes: Array, weights: Array = 1.0) -> Array:
        """Return a matrix for each state: the derivatives of the rows, with each entry weighted.

        The unit of each species is its entry in `sizes`. Where that is 0, so is its column.
        """
        factors = table[self._factors_of]
        partials = np.array([np.delete(factors, slot, axis=0).prod(axis=0) for slot in range(len(factors))])
        weighted = (self._coefficients[:, None] * weights)[self._entry]
        summands = weighted * partials[self._slot, self._term_of[self._entry]] * table[self._slope]
        units = sizes[self._cells % self.count]
        flat = np.zeros((table.shape[1], len(self._row_starts) * self.count))
        flat[:, self._cells] = np.where(units == 0, 0, np.add.reduceat(summands, self._cell_starts) * units).T
        return flat.reshape(table.shape[1], -1, self.count)

    def sizes(self, states: Array) -> Array:
        """Return the unit in which each species changes: itself, or more if it can pass through zero."""
        return abs(states) + (self.is_real * self.typical)[:, None]


def _typical_sizes(initial: Array) -> Array:
    """Return the size of each initial value, and for a zero the geometric mean of the others."""
    given = abs(initial[initial != 0])
    return np.where(initial != 0, abs(initial), np.exp(np.log(given).mean()) if len(given) else 1.0)
