"""Operations that exist for the sake of floats. SymPy leaves them alone, and the printer knows them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean


class Operation(sp.Function):
    """A function that is only ever printed."""

    is_commutative = True
    is_number = False

    def __new__(cls, *operands: sp.Basic, **options: bool) -> Operation:
        return super().__new__(cls, *operands, evaluate=False)


class expm1(Operation):
    """exp(u) - 1, with all its digits for a small u."""


class xlogy(Operation):
    """x log(y), which is 0 where x is."""


class lambertw(Operation):
    """Lambert's W as SciPy gives it, which is always complex."""


class wrightomega(Operation):
    """Lambert's W of exp(u)."""


class dawsn(Operation):
    """Dawson's integral, which is erfi(x) exp(-x²) √π/2."""


class gammaln(Operation):
    """log |Γ(x)|."""


class gammasgn(Operation):
    """The sign of Γ(x)."""


class Bracket(Operation):
    """A formula that is worked out before the power of it is taken."""


class Scale(Operation):
    """The largest of its arguments, by which the terms of a sum are brought into range."""


class Real(Operation):
    """The real part of a formula that may be complex on the way."""


class RealIfClose(Operation):
    """A formula that is real unless it has a plain imaginary part."""


class ComplexNumber(Operation):
    """A number of NumPy's own, which unlike Python's can be divided by 0."""


class LogSum(Operation):
    """The logarithm of Σ exp(term), given the term and the range of its index."""

    bound_symbols = ()  # so that no part of the term is worked out beforehand


class IsClose(Boolean):
    """That two formulas agree to a relative tolerance, which is the third argument."""


class Cases(Operation):
    """A value, its condition, the next value and so on, and lastly the value otherwise."""

    @classmethod
    def of(cls, cases: Sequence[tuple[sp.Expr, Boolean]]) -> sp.Expr:
        """Return the first value whose condition holds, as Piecewise does, but with nothing simplified."""
        if len(cases) == 1 and cases[0][1] is sp.true:
            return cases[0][0]
        flat = [part for case in cases for part in case]
        return cls(*flat[:-1]) if flat[-1] is sp.true else cls(*flat, sp.nan)


def with_operands(formula: sp.Basic, change: Callable[[sp.Expr], sp.Expr]) -> sp.Basic:
    """Return the formula with `change` applied to each operand. Conditions and ranges stay as they are."""
    if isinstance(formula, sp.Piecewise):
        cases = [(change(case.expr), case.cond) for case in formula.args]
        return formula if tuple(cases) == formula.args else Cases.of(cases)
    if isinstance(formula, sp.Max | sp.Min):  # SymPy would try to compare the new operands
        operands = tuple(map(change, formula.args))
        return formula if operands == formula.args else formula.func(*operands, evaluate=False)
    operands = tuple(change(part) if isinstance(part, sp.Expr) else part for part in formula.args)
    return formula if operands == formula.args else formula.func(*operands)


def rewritten(formula: sp.Expr, rule: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """Return the formula with the rule applied to each of its parts, from the innermost out."""
    known: dict[sp.Expr, sp.Expr] = {}

    def change(part: sp.Expr) -> sp.Expr:
        if part.args and part not in known:
            known[part] = rule(with_operands(part, change))
        return known.get(part, part)

    return change(formula)
