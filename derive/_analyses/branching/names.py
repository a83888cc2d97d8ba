"""What the two kinds of environment share: symbols, and a record of the results."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra import distributions
from derive._derivation import notation
from derive._derivation.board import Board
from derive._model import Law


class Fate(NamedTuple):
    growth_rate: sp.Expr | None
    supercritical: Boolean | None
    extinction_probability: sp.Expr | None
    limit_variance: sp.Expr | None


class Names:
    """The symbols that the derivation brings in."""

    def __init__(self, board: Board, law: Law) -> None:
        self.family = board.symbol("xi", "Y", meaning="number of children of one individual")
        self.size = board.symbol("Z", "X", meaning="size of a generation", variable=True)
        self.generation = board.model._time
        self.s = board.symbol(
            "s", "z", "u", meaning="variable of the generating function", domain="real", variable=True
        )
        self.f = board.symbol("f", "g", "G", meaning="generating function")
        own = distributions.mean(law)
        is_named = own.is_Symbol and not board.model.random
        self.mean = own if is_named else board.symbol("m", "mu", meaning="mean number of children")
        self.deviation = board.symbol("sigma", "sigma_xi", meaning="standard deviation of that number")

    def at(self, shift: int) -> sp.Expr:
        return notation.sub(self.size, notation.terms(self.generation, shift) if shift else self.generation)
