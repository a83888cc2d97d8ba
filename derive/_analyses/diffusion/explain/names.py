"""The symbols for the drift, the covariance and the density, which a section chooses once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations

import sympy as sp

from derive._derivation import Equation, eq
from derive._derivation.notation import call, sub
from derive._theory.symbols import Standard, Symbols

Covariance = Mapping[sp.Symbol, Mapping[sp.Symbol, sp.Expr]]


class MomentNames:
    """The names of the drift and the covariance: μ(x) and σ(x)² for one variable, μ_x and C_xy for more."""

    def __init__(self, symbols: Symbols, variables: Sequence[sp.Symbol]) -> None:
        self._symbols = symbols
        self._variables = variables
        self._is_scalar = len(variables) == 1

    @cached_property
    def _letters(self) -> tuple[sp.Symbol, sp.Symbol]:
        """Those of the drift and of the covariance. They are listed only in a section that uses them."""
        spread = self._symbols.standard(Standard.DEVIATION if self._is_scalar else Standard.COVARIANCE_RATE)
        return self._symbols.standard(Standard.DRIFT), spread

    @cached_property
    def density(self) -> sp.Symbol:
        return self._symbols.new("p", "rho", "psi", meaning="probability density")

    def drift(self, x: sp.Symbol) -> sp.Expr:
        mu, _ = self._letters
        return call(mu, x) if self._is_scalar else sub(mu, x)

    def covariance(self, x: sp.Symbol, y: sp.Symbol) -> sp.Expr:
        _, spread = self._letters
        return call(spread, x) ** 2 if self._is_scalar else sub(spread, x, y)

    def variance(self, x: sp.Symbol) -> sp.Expr:
        return self.covariance(x, x)

    def nonzero_entries(self, covariance: Covariance) -> list[tuple[sp.Symbol, sp.Symbol]]:
        """Return the pairs of variables whose variance, and then whose covariance, is not zero."""
        pairs = [*((x, x) for x in self._variables), *combinations(self._variables, 2)]
        return [(x, y) for x, y in pairs if covariance[x][y] != 0]

    def equations(self, drift: Mapping[sp.Symbol, sp.Expr], covariance: Covariance) -> list[Equation]:
        """Return `name = formula` for each drift, and for each entry of the covariance that is not zero."""
        equations = [eq(self.drift(x), formula) for x, formula in drift.items()]
        equations += [
            eq(self.covariance(x, y), covariance[x][y]) for x, y in self.nonzero_entries(covariance)
        ]
        return equations
