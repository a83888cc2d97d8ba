"""The statements that a model is made of."""

from __future__ import annotations

from dataclasses import dataclass, field

import sympy as sp

from derive._errors import Place

Side = tuple[tuple[sp.Symbol, "int | sp.Rational"], ...]
"""One side of a reaction: each species once, with its count. Whole counts are Python integers."""


@dataclass(frozen=True, slots=True)
class Reaction:
    """One direction of a reaction. It has a mass-action `constant` or a whole `rate`, never both."""

    reactants: Side
    products: Side
    constant: sp.Expr | None = None
    rate: sp.Expr | None = None
    net: bool = False  # `rate` is forward minus backward, so it may be negative and is no propensity
    label: str = ""
    caption: str = ""
    line: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Total:
    """`total value = sum`, which eliminates the species `last`."""

    value: sp.Expr
    sum: sp.Expr
    last: sp.Symbol
    exact: bool = True  # False: the sum stays at this value only, as when births balance deaths on average


@dataclass(frozen=True, slots=True)
class Stated:
    """An assumption, and where it is stated."""

    condition: sp.Basic
    place: Place = field(compare=False)


@dataclass(frozen=True, slots=True)
class Equality:
    """An assumed equality that was put in: `formula` stands for `parameter`, or for the likes of f(0)."""

    condition: sp.Basic
    parameter: sp.Symbol | None
    formula: sp.Expr


@dataclass(frozen=True, slots=True)
class Distribution:
    """A probability law as written, such as Binomial(N, p). A `Table` law has value, chance, value, …"""

    name: str
    arguments: tuple[sp.Expr, ...]
    _place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Draw:
    """`X[t+1] ~ law`. Only a multinomial law has several targets."""

    targets: tuple[sp.Symbol, ...]
    law: Distribution


class Delayed(sp.Function):
    """`Delayed(x, tau)` is x(t - tau)."""

    nargs = 2
    is_real = True


class Shifted(sp.Function):
    """`Shifted(X, n)` is X[t + n], for n = 1 or n < 0. X[t] is the symbol itself, save in displays."""

    nargs = 2
    is_real = True
