"""Turns libSBML's MathML into formula trees."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import sympy as sp

from derive._errors import DeriveError, Place, UnsupportedError
from derive._readers import numbers
from derive._readers.imported import cases
from derive._readers.imported import operations as op
from derive._readers.imported.formulas import too_large
from derive._readers.imported.terms import Apply, Name, Term, nodes
from derive._readers.sbml.placeholders import time_derivative
from derive._syntax.sbml import FUNCTION_NODES, RELATION_NODES, load_libsbml

# No id has a space, so these keys clash with none.
CLOCK = "time (built in)"
DELAY = "delay (built in)"
_AVOGADRO = 602214179 * sp.Integer(10) ** 15  # as SBML Level 3 fixes it


def number(value: float, place: Place) -> sp.Expr:
    """The shortest decimal that a double stands for."""
    if not math.isfinite(value):
        return sp.nan if math.isnan(value) else sp.oo if value > 0 else -sp.oo
    try:
        return numbers.exact(repr(abs(value))) * (-1 if value < 0 else 1)
    except numbers.NumberTooLarge as reason:
        raise too_large(reason, place) from None


class OddRoot(sp.Function):
    """The real root of an odd degree. It is written out once the sign of its radicand is settled."""

    is_real = True

    @classmethod
    def eval(cls, radicand: sp.Expr, degree: sp.Integer) -> sp.Expr | None:
        if radicand.is_extended_nonnegative or radicand is sp.nan:
            return op.power(radicand, 1 / degree)
        return -op.power(-radicand, 1 / degree) if radicand.is_extended_nonpositive else None


def _root(*parts: sp.Basic) -> sp.Expr:
    degree, radicand = parts if len(parts) == 2 else (sp.Integer(2), *parts)
    if degree.is_Integer and degree.is_odd and abs(degree) > 1:
        return OddRoot(op.quantity(radicand), degree)
    return op.power(radicand, op.invert(degree))


def _log(*parts: sp.Basic) -> sp.Expr:
    base, value = parts if len(parts) == 2 else (sp.Integer(10), *parts)
    return op.log(value, base)


class _Vocabulary(NamedTuple):
    operations: dict[int, op.Operation]
    constants: dict[int, Term]


@cache
def _vocabulary() -> _Vocabulary:
    operations = {
        **{node: op.BUILT_IN[name] for name, node in FUNCTION_NODES.items()},
        **{node: cases.comparison(relation) for relation, node in RELATION_NODES.items()},
        "AST_MINUS": op.negate,
        "AST_TIMES": op.multiply,
        "AST_DIVIDE": op.divide,
        "AST_POWER": op.power,
        "AST_FUNCTION_POWER": op.power,
        "AST_FUNCTION_ROOT": _root,
        "AST_FUNCTION_LOG": _log,
        "AST_FUNCTION_QUOTIENT": op.quotient,
        "AST_FUNCTION_REM": op.remainder,
        "AST_FUNCTION_PIECEWISE": op.piecewise,
        "AST_LOGICAL_AND": op.connective(sp.And),
        "AST_LOGICAL_OR": op.connective(sp.Or),
        "AST_LOGICAL_NOT": op.connective(sp.Not),
        "AST_LOGICAL_XOR": op.exclusive_or,
        "AST_LOGICAL_IMPLIES": op.connective(lambda premise, conclusion: ~premise | conclusion),
    }
    constants = {
        "AST_CONSTANT_E": sp.E,
        "AST_CONSTANT_PI": sp.pi,
        "AST_CONSTANT_TRUE": sp.true,
        "AST_CONSTANT_FALSE": sp.false,
        "AST_NAME_AVOGADRO": _AVOGADRO,
        "AST_NAME_TIME": Name(CLOCK),
    }
    libsbml = load_libsbml()
    return _Vocabulary(
        *({getattr(libsbml, k): v for k, v in table.items()} for table in (operations, constants))
    )


class MathMLReader:
    """`local` gives the key of each local parameter, and `bound` are a function's arguments.

    `rates` are the functions that stand for rateOf.
    """

    def __init__(
        self,
        place: Place,
        rates: Collection[str] = (),
        local: Mapping[str, str] | None = None,
        bound: tuple[str, ...] = (),
    ) -> None:
        self._place, self._rates, self._local, self._bound = place, rates, local or {}, bound
        self._libsbml = load_libsbml()

    def tree(self, node: Any) -> Term:
        libsbml, kind = self._libsbml, node.getType()
        operations, constants = _vocabulary()
        if kind == libsbml.AST_NAME:
            return Name(self._local.get(node.getName(), node.getName() or ""))
        if kind in constants:
            return constants[kind]
        if node.isNumber():
            return self._number(node)
        if self._is_sum(node):
            return Apply(op.add, tuple(self._terms(node)))
        parts = tuple(map(self.tree, self._children(node)))
        if kind in operations:
            return Apply(operations[kind], parts)
        return self._call(node, parts)

    def _call(self, node: Any, parts: tuple[Term, ...]) -> Term:
        """Return the call of one of the model's functions, of delay or of rateOf."""
        libsbml, kind = self._libsbml, node.getType()
        if kind == libsbml.AST_FUNCTION:
            rate = self._rate_of(parts) if node.getName() in self._rates else None
            return Name(node.getName() or "", parts) if rate is None else rate
        if kind == libsbml.AST_FUNCTION_DELAY:
            return Name(DELAY, parts)
        if kind == libsbml.AST_FUNCTION_RATE_OF:
            rate = self._rate_of(parts)
            if rate is None:
                remedy = "Apply it to the id of a species, compartment or parameter."
                raise UnsupportedError("rateOf is applied to a formula or an argument.", remedy, self._place)
            return rate
        raise UnsupportedError(
            f"The MathML element {node.getName() or kind} is not read here.", "", self._place
        )

    def _rate_of(self, parts: tuple[Term, ...]) -> Term | None:
        if len(parts) != 1:
            return None
        keys = {node.key for node in nodes(parts[0]) if isinstance(node, Name)}
        return None if keys & {CLOCK, *self._bound} else time_derivative(parts[0])

    def _is_sum(self, node: Any) -> bool:
        kind = node.getType()
        return kind == self._libsbml.AST_PLUS or (
            kind == self._libsbml.AST_MINUS and node.getNumChildren() == 2
        )

    def _terms(self, node: Any) -> Iterator[Term]:
        """MathML nests a - b + c - … pair by pair; this undoes that."""
        waiting = [(node, False)]
        while waiting:
            part, subtracted = waiting.pop()
            if not self._is_sum(part):
                yield Apply(op.negate, (self.tree(part),)) if subtracted else self.tree(part)
            elif part.getType() == self._libsbml.AST_MINUS:
                waiting += [(part.getChild(1), not subtracted), (part.getChild(0), subtracted)]
            else:
                waiting += [(part.getChild(n), subtracted) for n in reversed(range(part.getNumChildren()))]

    def _children(self, node: Any) -> list[Any]:
        """libSBML nests a long product pair by pair; this undoes that."""
        kind, children = node.getType(), []
        flattens = kind == self._libsbml.AST_TIMES
        waiting = [node]
        while waiting:
            part = waiting.pop()
            if part is node or (flattens and part.getType() == kind):
                waiting += map(part.getChild, reversed(range(part.getNumChildren())))
            else:
                children.append(part)
        return children

    def _number(self, node: Any) -> sp.Expr:
        if node.isInteger():
            return sp.Integer(node.getInteger())
        if node.isRational():
            if not node.getDenominator():
                raise DeriveError("This divides by zero.", "Check the denominator.", self._place)
            return sp.Rational(node.getNumerator(), node.getDenominator())
        if node.getType() == self._libsbml.AST_REAL_E and math.isfinite(node.getMantissa()):
            digits, _, exponent = repr(node.getMantissa()).partition("e")
            return number(float(f"{digits}e{int(exponent or 0) + node.getExponent()}"), self._place)
        return number(node.getReal(), self._place)
