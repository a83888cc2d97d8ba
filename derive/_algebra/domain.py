"""Where formulas have a real value as they are written, before anything in them is cancelled."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import sympy as sp

from derive._algebra.signs import evident

# For each function with a bounded domain, the formula in its argument that bounds it.
_POLES = {sp.tan: sp.cos, sp.sec: sp.cos, sp.cot: sp.sin, sp.csc: sp.sin}
_WITHIN_ONE = (sp.asin, sp.acos, sp.atanh)


class Restriction(NamedTuple):
    """A part of a formula that may not be negative, or that may not be zero."""

    part: sp.Expr
    is_divisor: bool  # it may have either sign
    strict: bool


def restrictions(formula: sp.Basic, varying: Collection[sp.Symbol]) -> Iterator[Restriction]:
    """Yield what the divisions, roots and other functions in a formula ask of their varying arguments."""
    for part in dict.fromkeys(sp.postorder_traversal(formula)):
        if not (part.is_Pow or part.is_Function) or not part.args or not _holds(part.args[0], varying):
            continue
        argument = part.args[0]
        if part.is_Pow and not part.exp.is_Integer:
            yield Restriction(argument, False, strict=not part.exp.is_positive)
        elif part.is_Pow and part.exp < 0:
            yield Restriction(argument, True, strict=True)
        elif isinstance(part, sp.log):
            yield Restriction(argument, False, strict=True)
        elif part.func in _POLES:
            yield Restriction(_POLES[part.func](argument), True, strict=True)
        elif isinstance(part, _WITHIN_ONE):
            yield Restriction(1 - argument**2, False, strict=isinstance(part, sp.atanh))


def radicands(formula: sp.Basic, unknowns: Collection[sp.Symbol]) -> list[sp.Expr]:
    """Return what must not be negative for the roots and logarithms to be real, unless that is evident."""
    parts = {part for part, is_divisor, _ in restrictions(formula, unknowns) if not is_divisor}
    return _in_order(part for part in parts if -1 in evident(part))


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
