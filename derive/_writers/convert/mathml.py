"""SymPy formulas as libSBML's MathML trees."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from derive._errors import NotApplicable
from derive._limits import Input
from derive._model import Delayed
from derive._syntax.functions import SPELLING
from derive._syntax.order import Order, is_loss, negated
from derive._syntax.printer import formula_text
from derive._syntax.sbml import FUNCTION_NODES, RELATION_NODES, load_libsbml

_DIGITS = 15  # that libSBML writes
_INT_MAX = 2**31 - 1  # libSBML holds a whole number in C's int
_CONSTANTS = {
    sp.E: "AST_CONSTANT_E",
    sp.pi: "AST_CONSTANT_PI",
    sp.true: "AST_CONSTANT_TRUE",
    sp.false: "AST_CONSTANT_FALSE",
}
_OPERATIONS = {
    sp.And: "AST_LOGICAL_AND",
    sp.Or: "AST_LOGICAL_OR",
    sp.Not: "AST_LOGICAL_NOT",
    sp.log: "AST_FUNCTION_LN",
    Delayed: "AST_FUNCTION_DELAY",
}


def is_in_range(value: sp.Expr) -> bool:
    """Whether this is a number that libSBML reads back as an attribute."""
    return bool(value.is_number) and (value == 0 or abs(float(value)) > 1 / Input.MAGNITUDE)


def is_decimal(value: sp.Expr) -> bool:
    """Whether libSBML writes this number exactly as an attribute."""
    return bool(
        value.is_Rational and is_in_range(value) and sp.Rational(f"{float(value):.{_DIGITS}g}") == value
    )


class MathMLWriter:
    def __init__(self, ids: Mapping[str, str], time: sp.Symbol, variables: Sequence[sp.Symbol]) -> None:
        self._ids, self._time, self._order = ids, time, Order(variables)
        self._libsbml = load_libsbml()

    def tree(self, formula: sp.Basic) -> Any:
        if formula.is_Symbol:
            node = self._node("AST_NAME_TIME" if formula == self._time else "AST_NAME")
            node.setName("time" if formula == self._time else self._ids[formula.name])
            return node
        if formula.is_Rational:
            return self._number(formula)
        if isinstance(formula, sp.factorial) and formula.is_number:  # SBML's takes whole numbers alone
            return self._number(sp.Rational(float(sp.gamma(formula.args[0] + 1))))
        if formula in _CONSTANTS:
            return self._node(_CONSTANTS[formula])
        if formula.is_Add:
            return self._sum(formula)
        if formula.is_Mul or (formula.is_Pow and is_loss(formula.exp)):
            return self._product(formula)
        if formula.is_Pow:
            return self._of("AST_POWER", *formula.args)
        return self._call(formula)

    def _node(self, kind: str, *children: Any) -> Any:
        node = self._libsbml.ASTNode(getattr(self._libsbml, kind))
        for child in children:
            node.addChild(child)
        return node

    def _of(self, kind: str, *parts: sp.Basic) -> Any:
        return self._node(kind, *map(self.tree, parts))

    def _joined(self, kind: str, parts: Sequence[sp.Expr]) -> Any:
        return self.tree(parts[0]) if len(parts) == 1 else self._of(kind, *parts)

    def _number(self, number: sp.Rational) -> Any:
        node = self._node("AST_REAL")
        fits = max(abs(number.p), number.q) <= _INT_MAX
        if fits and number.q == 1:
            node.setValue(int(number.p))
        elif fits and not is_decimal(number):
            return self._of("AST_DIVIDE", sp.Integer(number.p), sp.Integer(number.q))
        else:
            node.setValue(float(number))
        return node

    def _sum(self, formula: sp.Expr) -> Any:
        terms = self._order.terms(formula)
        gains, losses = [t for t in terms if not is_loss(t)], [negated(t) for t in terms if is_loss(t)]
        sides = [self._joined("AST_PLUS", side) for side in (gains, losses) if side]
        return self._node("AST_MINUS", *sides) if losses else sides[0]

    def _product(self, formula: sp.Expr) -> Any:
        product = self._order.product(formula)
        node = self._joined("AST_TIMES", product.above)
        if product.below:
            node = self._node("AST_DIVIDE", node, self._joined("AST_TIMES", product.below))
        return self._node("AST_MINUS", node) if product.negative else node

    def _call(self, formula: sp.Basic) -> Any:
        name = type(formula).__name__
        if formula.is_Relational:
            return self._of(RELATION_NODES[formula.rel_op], *formula.args)
        if type(formula) in _OPERATIONS:
            return self._of(_OPERATIONS[type(formula)], *formula.args)
        if isinstance(formula, sp.Piecewise):
            parts = (part for case in formula.args for part in case.args if part is not sp.true)
            return self._of("AST_FUNCTION_PIECEWISE", *parts)
        if SPELLING.get(name, name) in FUNCTION_NODES and getattr(sp, name, None) is type(formula):
            return self._of(FUNCTION_NODES[SPELLING.get(name, name)], *formula.args)
        return self.tree(_in_other_terms(formula))


def _in_other_terms(formula: sp.Basic) -> sp.Basic:
    """What MathML lacks, written with what it has."""
    if isinstance(formula, sp.sign):
        (x,) = formula.args
        return sp.Piecewise((1, x > 0), (-1, x < 0), (0, True))
    if isinstance(formula, sp.atan2):
        y, x = formula.args
        on_the_axis = sp.sign(y) * sp.pi / 2
        if x == 0:
            return on_the_axis
        half_turn = sp.Piecewise((sp.pi, y >= 0), (-sp.pi, True))
        angle = sp.atan(y / x)
        return sp.Piecewise((angle, x > 0), (angle + half_turn, x < 0), (on_the_axis, True))
    if isinstance(formula, sp.Heaviside):
        return formula.rewrite(sp.Piecewise)
    if isinstance(formula, sp.ITE | sp.Xor | sp.Implies):
        return formula.to_nnf()
    raise NotApplicable(
        f"SBML has no way to write {formula_text(formula)[:200]}.", "Put an elementary formula in its place."
    )
