"""The symbols for the drift, the covariance and the density, which a section chooses once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations

import sympy as sp

from derive._derivation import Equation, eq
from derive._derivation.board import Board
from derive._derivation.notation import call, sub

Drift = Mapping[sp.Symbol, sp.Expr]
Covariance = Mapping[sp.Symbol, Mapping[sp.Symbol, sp.Expr]]
Noise = tuple[Mapping[sp.Symbol, sp.Expr], sp.Expr]
"""One Wiener process: its weight in each species, and the variance by which all weights are scaled."""


class Moments:
    """The names of the drift and the covariance: μ(x) and σ(x)² for one variable, μ_x and C_xy for more."""

    def __init__(self, board: Board, variables: Sequence[sp.Symbol]) -> None:
        self._board, self._variables = board, variables
        self._alone = len(variables) == 1

    @cached_property
    def _letters(self) -> tuple[sp.Symbol, sp.Symbol]:
        if self._alone:
            second = self._board.symbol("sigma", "sigma_x", meaning="standard deviation of the noise")
        else:
            second = self._board.symbol("C", "V", meaning="covariance per unit of time", domain="real")
        return self._board.symbol("mu", "m", "M", meaning="drift", domain="real"), second

    @cached_property
    def density(self) -> sp.Symbol:
        return self._board.symbol("p", "rho", "psi", meaning="probability density")

    def drift(self, x: sp.Symbol) -> sp.Expr:
        return (call if self._alone else sub)(self._letters[0], x)

    def covariance(self, x: sp.Symbol, y: sp.Symbol) -> sp.Expr:
        return call(self._letters[1], x) ** 2 if self._alone else sub(self._letters[1], x, y)

    def variance(self, x: sp.Symbol) -> sp.Expr:
        return self.covariance(x, x)

    def entries(self, covariance: Covariance) -> list[tuple[sp.Symbol, sp.Symbol]]:
        """The variances, and then the covariances, that are not zero."""
        pairs = [*((x, x) for x in self._variables), *combinations(self._variables, 2)]
        return [(x, y) for x, y in pairs if covariance[x][y] != 0]

    def lines(self, drift: Drift, covariance: Covariance | None) -> list[Equation]:
        lines = [eq(self.drift(x), formula) for x, formula in drift.items()]
        if covariance is not None:
            lines += [eq(self.covariance(x, y), covariance[x][y]) for x, y in self.entries(covariance)]
        return lines
