"""Formulas with values in them, as they are read: 12.8/(ν + 2.0143) for 128000/(10000 ν + 20143)."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp
from sympy.core.function import Application

from derive._derivation import Block, Display, Grid, Text
from derive._syntax.size import size

_DIGITS = 6  # to which documents print every decimal
_PLAIN = 100  # whole coefficients below it were hardly made by clearing denominators

Scaled = tuple[sp.Expr, sp.Expr]
"""A number, and the formula that it multiplies."""


def block_in_decimals(block: Block) -> Block:
    """Return a display or a table with its formulas `in_decimals`."""
    if isinstance(block, Display):
        lines = (replace(line, sides=tuple(map(in_decimals, line.sides))) for line in block.equations)
        return Display(tuple(lines))
    if isinstance(block, Grid):
        return Grid(block.header, tuple(tuple(map(text_in_decimals, row)) for row in block.rows))
    return block


def text_in_decimals(words: Text) -> Text:
    return tuple(in_decimals(piece) if isinstance(piece, sp.Basic) else piece for piece in words)


def in_decimals(formula: sp.Basic) -> sp.Basic:
    """Return the formula with each large factor taken out of its bracket, and long numbers rounded."""
    if formula.is_Relational:
        return _relation(formula)
    if isinstance(formula, sp.MatrixBase):
        return formula.applyfunc(in_decimals)
    if formula.is_Add:
        return _sum(list(map(_scaled, formula.args)), sp.S.One)
    if formula.is_Rational or formula.is_Mul or formula.is_Pow:
        return _product(*_scaled(formula))
    parts = tuple(map(in_decimals, formula.args))
    if parts == formula.args:
        return formula
    # Not under SymPy's global flag, whose unevaluated formulas would reach other threads through its cache.
    if isinstance(formula, Application | sp.Piecewise | sp.Derivative):
        return formula.func(*parts, evaluate=False)
    return formula.func(*parts)


def _relation(relation: sp.Rel) -> sp.Basic:
    """Divide both sides by a large coefficient, so that 7000 β > 20143 reads β > 2.87757."""
    leading = relation.lhs if relation.lhs.free_symbols else relation.rhs
    sides = [list(map(_scaled, sp.Add.make_args(side))) for side in relation.args]
    sizes = [abs(number) for terms in sides for number, _ in terms]
    is_cleared = leading.free_symbols and min(sizes) > 1 and max(sizes) >= _PLAIN
    scale = abs(_leading(list(map(_scaled, sp.Add.make_args(leading))))) if is_cleared else sp.S.One
    return relation.func(*(_sum(terms, scale) for terms in sides), evaluate=False)


def _scaled(formula: sp.Expr) -> Scaled:
    """Return the number that can be taken out of a formula, and the rest in decimals."""
    if formula.is_Rational:
        return formula, sp.S.One
    if formula.is_Mul:
        number_parts, rests = zip(*map(_scaled, formula.args), strict=True)
        return sp.Mul(*number_parts), sp.Mul(*rests)
    if formula.is_Add:
        terms = list(map(_scaled, formula.args))
        scale = _common_scale(terms)
        return scale, _sum(terms, scale)
    if not formula.is_Pow:
        return sp.S.One, in_decimals(formula)
    if formula.exp.is_Integer:
        number, rest = _scaled(formula.base)
        return number**formula.exp, rest**formula.exp
    if formula.exp.is_Rational and (formula.base.is_Add or formula.base.is_Rational):
        number, rest = _scaled(formula.base)
        if number > 1:
            return sp.Float(number, 30) ** formula.exp, rest**formula.exp
    exponent = formula.exp if abs(formula.exp) is sp.S.Half else in_decimals(formula.exp)
    return sp.S.One, sp.Pow(in_decimals(formula.base), exponent, evaluate=False)


def _common_scale(terms: list[Scaled]) -> sp.Expr:
    """Return the coefficient of the leading term if denominators seem to have been cleared, and else 1."""
    sizes = [abs(number) for number, _ in terms]
    if min(sizes) <= 1 or max(sizes) < _PLAIN:
        return sp.S.One
    return abs(_leading(terms))


def _leading(terms: list[Scaled]) -> sp.Expr:
    """Return the coefficient of the longest term."""
    return max(terms, key=lambda term: (len(term[1].free_symbols), size(term[1]), abs(term[0])))[0]


def _sum(terms: list[Scaled], scale: sp.Expr) -> sp.Expr:
    return sp.Add(*(_product(number / scale, rest) for number, rest in terms), evaluate=False)


def _product(number: sp.Expr, rest: sp.Expr) -> sp.Expr:
    shown = _rounded(number)
    if rest == 1 or shown == 1:
        return shown * rest
    return sp.Mul(shown, *sp.Mul.make_args(rest), evaluate=False)


def _rounded(number: sp.Expr) -> sp.Expr:
    """Return a short whole number or a fraction such as 2/3 as it is, and any other number as a decimal."""
    if number.is_Integer and abs(number) < 10**_DIGITS:
        return number
    if number.is_Rational and max(abs(number.p), number.q) < 10 and 1000 % number.q:
        return number
    return sp.sign(number) if abs(float(number)) == 1 else sp.Float(number, 15)
