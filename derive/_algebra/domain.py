"""Where formulas have a real value as they are written, before anything in them is cancelled."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import sympy as sp

from derive._algebra.signs import evident


def radicands(formula: sp.Basic, unknowns: Collection[sp.Symbol]) -> list[sp.Expr]:
    """Return what must not be negative for the roots and logarithms to be real, unless that is evident."""
    parts = {power.base for power in formula.atoms(sp.Pow) if not power.exp.is_integer}
    parts |= {logarithm.args[0] for logarithm in formula.atoms(sp.log)}
    parts |= {1 - angle.args[0] ** 2 for angle in formula.atoms(sp.asin, sp.acos)}
    return _in_order(part for part in parts if _holds(part, unknowns) and -1 in evident(part))


def divisors(formula: sp.Basic, unknowns: Collection[sp.Symbol]) -> list[sp.Expr]:
    """Return the factors of denominators, and of the arguments of logarithms, that may vanish."""
    wholes = [power.base for power in formula.atoms(sp.Pow) if -1 in evident(power.exp)]
    wholes += [logarithm.args[0] for logarithm in formula.atoms(sp.log)]
    parts = {part.base if part.is_Pow else part for whole in wholes for part in sp.Mul.make_args(whole)}
    return _in_order(part for part in parts if _holds(part, unknowns) and 0 in evident(part))


def _holds(formula: sp.Expr, unknowns: Collection[sp.Symbol]) -> bool:
    return not formula.free_symbols.isdisjoint(unknowns)


def _in_order(formulas: Iterable[sp.Expr]) -> list[sp.Expr]:
    return sorted(formulas, key=sp.default_sort_key)
