"""Parses the formulas of a .net file into trees. No text is ever evaluated."""

from __future__ import annotations

import re
from functools import cache, partial
from itertools import pairwise

import sympy as sp
from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from derive import _resources
from derive._errors import DeriveError, Place, UnsupportedError
from derive._limits import Input
from derive._readers import numbers
from derive._readers.imported import operations as op
from derive._readers.imported.cases import comparison
from derive._readers.imported.formulas import too_large
from derive._readers.imported.terms import Name, Term, apply

NAME = r"[A-Za-z_][A-Za-z0-9_]*"
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_PLAIN = re.compile(rf"({NUMBER})|(?:({NUMBER})\*)?({NAME})")
_TABLE_IN_A_FILE = re.compile(r"""\btfun\s*\(\s*["']|\bTFUN\s*\(""")
_AS_IN_RXN = (
    "exp ln log10 sqrt abs sign min max floor ceil "
    "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
)
_FUNCTIONS: dict[str, op.Operation] = {
    **{name: op.BUILT_IN[name] for name in _AS_IN_RXN.split()},
    "if": lambda condition, then, otherwise: op.piecewise(then, condition, otherwise),
    "log2": lambda x: op.log(x, sp.Integer(2)),
    "rint": lambda x: sp.floor(op.add(x, sp.S.Half)),
    "sum": op.add,
    "avg": lambda *terms: op.divide(op.add(*terms), sp.Integer(len(terms))),
}


@v_args(inline=True)
class _Trees(Transformer[Token, Term]):
    def number(self, numeral: Token) -> Term:
        return numbers.exact(numeral)

    def name(self, name: Token) -> Term:
        return Name(str(name))

    def call(self, name: Token, *parts: Term) -> Term:
        return apply(_FUNCTIONS[name], *parts) if parts and name in _FUNCTIONS else Name(str(name), parts)

    def column(self, *entries: Term) -> tuple[Term, ...]:
        return entries

    def table(self, xs: tuple[Term, ...], ys: tuple[Term, ...], x: Term, method: str = "") -> Term:
        return apply(partial(_interpolated, len(xs), "step" in method), x, *xs, *ys)

    def power(self, base: Term, exponent: Term) -> Term:
        return apply(op.power, base, exponent)

    def negative(self, term: Term) -> Term:
        return apply(op.negate, term)

    subtrahend = negative

    def divisor(self, term: Term) -> Term:
        return apply(op.invert, term)

    def product(self, *factors: Term) -> Term:
        return apply(op.multiply, *_flat(op.multiply, factors))

    def sum(self, *terms: Term) -> Term:
        return apply(op.add, *_flat(op.add, terms))

    def compared(self, left: Term, relation: Token, right: Term) -> Term:
        return apply(comparison(relation.replace("~", "!")), left, right)

    def negated(self, term: Term) -> Term:
        return apply(op.connective(sp.Not), term)

    def conjunction(self, *parts: Term) -> Term:
        return apply(op.connective(sp.And), *parts)

    def formula(self, *parts: Term) -> Term:
        return apply(op.connective(sp.Or), *parts)


def _interpolated(count: int, stepwise: bool, x: sp.Basic, *table: sp.Basic) -> sp.Expr:
    """tfun: steps or straight lines between `count` points, and constant beyond them."""
    points = list(zip(map(op.quantity, table[:count]), map(op.quantity, table[count:]), strict=True))
    if count > Input.TABLE_POINTS:
        raise numbers.NumberTooLarge(f"table has more than the limit of {Input.TABLE_POINTS} points")
    x, below = op.quantity(x), comparison("<")
    cases = [points[0][1], below(x, points[0][0])]
    for (x0, y0), (x1, y1) in pairwise(points):
        if below(x0, x1) is sp.false:
            raise ValueError("the points are out of order")
        cases += [y0 if stepwise else y0 + (y1 - y0) * (x - x0) / (x1 - x0), below(x, x1)]
    return op.piecewise(*cases, points[-1][1])


def _flat(operation: op.Operation, parts: tuple[Term, ...]) -> tuple[Term, ...]:
    """BioNetGen writes a long sum as ((a + b) + c) + …, which is no deep nesting."""
    return (*parts[0].parts, *parts[1:]) if getattr(parts[0], "operation", None) is operation else parts


@cache
def _parser() -> Lark:
    grammar = (_resources.folder("grammar") / "net.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start="formula", transformer=_Trees())


def parse_formula(text: str, place: Place) -> Term:
    if len(text) > Input.STATEMENT_CHARACTERS:
        problem = f"This formula is longer than the limit of {Input.STATEMENT_CHARACTERS:,} characters."
        raise DeriveError(problem, "Split it into several functions.", place)
    try:
        if plain := _PLAIN.fullmatch(text):  # most files hold nothing else, and then need no parser
            number, factor, name = plain.groups()
            if number:
                return numbers.exact(number)
            return apply(op.multiply, numbers.exact(factor), Name(name)) if factor else Name(name)
        return _parser().parse(text)
    except numbers.NumberTooLarge as reason:
        raise too_large(reason, place) from None
    except UnexpectedInput as error:
        if _TABLE_IN_A_FILE.search(text):
            remedy = "Write the table out, as in `tfun([0,1,2],[5,8,3],time)`."
            raise UnsupportedError("tfun takes a table from another file.", remedy, place) from None
        start = place.text.rfind(text)
        column = start + (error.pos_in_stream or 0) + 1 if start >= 0 else 0
        comma = re.fullmatch(r"\d+,\d+\S*", text)
        remedy = "Write a decimal point, as in 0.5." if comma else "Check its operators and brackets."
        at = Place(place.source, place.line, column, place.text)
        raise DeriveError("This formula cannot be read.", remedy, at) from None
