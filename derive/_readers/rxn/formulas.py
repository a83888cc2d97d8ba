"""Builds SymPy formulas from parse trees. No text is ever evaluated."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import sympy as sp
from lark import Token, Tree
from sympy.logic.boolalg import Boolean

from derive._errors import DeriveError, describe, suggestion
from derive._limits import Input
from derive._model import TIME, Delayed, Distribution, Shifted
from derive._readers import numbers
from derive._readers.imported.cases import comparison
from derive._readers.imported.operations import case_count
from derive._readers.rxn.parser import name_of, position
from derive._readers.rxn.scope import Scope
from derive._readers.rxn.sizes import Sizes
from derive._readers.rxn.statements import Statement
from derive._readers.signs import folded_names
from derive._syntax.functions import FUNCTIONS, LAWS, TRIGONOMETRIC

Node = Any  # a Tree or a Token, as Lark's rules give them
_GUARDED: dict[str, Callable[..., sp.Expr]] = {"exp": numbers.exp, "factorial": numbers.factorial}


@dataclass(frozen=True)
class Context:
    statement: Statement
    bound: Mapping[str, sp.Expr] = field(default_factory=dict)
    initial: bool = False  # in an initial value, where `x(0)` may stand for another one
    counts: bool = False  # in a total, where `2 D` is a product
    angle: bool = False  # inside a trigonometric function
    assumed: bool = False  # in an assumption, where `d == 0` gives d that value

    def error(self, node: Node, problem: str, remedy: str = "") -> DeriveError:
        return self.statement.error(problem, remedy, position(node))


class FormulaReader:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self._sizes = Sizes(scope)

    def formula(self, tree: Tree[Token], context: Context) -> sp.Expr:
        self._sizes.verify(tree, context.statement)
        return self._quantity(tree, context)

    def condition(self, tree: Tree[Token], context: Context) -> Boolean:
        self._sizes.verify(tree, context.statement)
        return self._truth(tree, context)

    def law(self, tree: Node, context: Context) -> Distribution:
        place = context.statement.place(position(tree))
        if tree.data == "table":
            parts = [self.formula(part, context) for chance in tree.children for part in chance.children]
            return Distribution("Table", tuple(parts), place)
        written, *given = tree.children
        name = {known.lower(): known for known in LAWS}.get(written.lower())
        if name is None:
            raise context.error(tree, f"{written} is no known probability law.", suggestion(written, LAWS))
        parts = []
        for item in given:
            parts += item.children if item.data == "formulas" else [item]  # a list in brackets is spread out
        fewest, most, usage = LAWS[name]
        if not fewest <= len(parts) <= most:
            raise context.error(tree, f"{name} cannot take {len(parts)} arguments.", f"Write {usage}.")
        return Distribution(name, tuple(self.formula(part, context) for part in parts), place)

    def _quantity(self, tree: Node, context: Context) -> sp.Expr:
        value = self._build(tree, context)
        if not isinstance(value, sp.Expr):
            remedy = "To switch between values, write piecewise(value, condition, otherwise)."
            raise context.error(tree, "A condition stands where a number is needed.", remedy)
        return value

    def _truth(self, tree: Node, context: Context) -> Boolean:
        value = self._build(tree, context)
        if isinstance(value, sp.Expr):
            raise context.error(tree, "A condition is needed here.", "Compare two formulas, as in b > d.")
        return value

    def _build(self, tree: Node, context: Context) -> sp.Basic:
        try:
            value = getattr(self, f"_{tree.data}")(context, *tree.children)
            if tree.data in ("product", "power", "call"):
                self._verify_real(numbers.within_range(value), tree, context)
        except numbers.NumberTooLarge as reason:
            remedy = "Change the units, or let a parameter stand for it."
            raise context.error(tree, f"This {reason}.", remedy) from None
        except (TypeError, ValueError, ZeroDivisionError):  # SymPy's ways to refuse an undefined argument
            raise context.error(tree, "This has no real value.", "Check its arguments.") from None
        return value

    def _verify_real(self, value: sp.Expr, tree: Node, context: Context) -> None:
        factors = sp.Mul.make_args(value)
        if any(factor in (sp.zoo, sp.nan, sp.oo, -sp.oo) for factor in factors):
            raise context.error(tree, "This has no finite value.", "Look for a division by zero or a log(0).")
        if (tree.data != "product" and value.has(sp.I)) or (value.is_number and not value.is_real):
            remedy = "Parameters are positive unless declared, as in `real s`."
            raise context.error(tree, "This has no real value.", remedy)

    def _number(self, context: Context, numeral: Token) -> sp.Expr:
        return numbers.exact(numeral)

    def _juxtaposed(self, context: Context, numeral: Token, name: Token) -> sp.Expr:
        if not context.counts:
            remedy = f"Write a product with *, as in {numeral}*{name}. Numbers carry no units."
            raise context.error(name, "An operator is missing.", remedy)
        return numbers.exact(numeral) * self._name(context, name)

    def _name(self, context: Context, token: Token) -> sp.Expr:
        name, scope = name_of(token, context.statement), self.scope
        for meanings in (context.bound, scope.species, scope.parameters, scope.written_out):
            if name in meanings:
                return meanings[name]
        if name in scope.reserved:
            if name == "pi" and not context.angle:
                remedy = "For a parameter of that name, add the line `parameter pi`."
                place = context.statement.place(token.start_pos)
                scope.warnings.append(describe("pi is the number 3.14159… here.", remedy, place))
            return scope.reserved[name]
        if name in scope.shorthands:
            return self._shorthand(context, token, name, [])
        if name in scope.unspecified:
            if not scope.inputs:
                remedy = f"Write {name}(theta), or name its argument with `input theta`."
                raise context.error(token, f"The function {name} has no argument.", remedy)
            return sp.Function(name, real=True)(*map(scope.parameter, scope.inputs))
        return scope.parameter(name)

    def _shorthand(self, context: Context, token: Token, name: str, given: list[sp.Expr]) -> sp.Expr:
        shorthand = self.scope.shorthands[name]
        if not shorthand.arguments and given == [TIME]:
            given = []
        if not given and shorthand.arguments == ("t",):
            given = [TIME]
        if len(given) != len(shorthand.arguments):
            usage = f"{name}({', '.join(shorthand.arguments)})" if shorthand.arguments else f"{name}*(...)"
            raise context.error(token, f"{name} cannot take {len(given)} arguments.", f"Write {usage}.")
        inner = Context(
            shorthand.statement, dict(zip(shorthand.arguments, given, strict=True)), angle=context.angle
        )
        value = self._quantity(shorthand.body, inner)
        if not given:
            self.scope.written_out[name] = value
        return value

    def _call(self, context: Context, token: Token, arguments: Node) -> sp.Expr:
        name, scope, trees = name_of(token, context.statement), self.scope, arguments.children
        if name in FUNCTIONS and name not in scope.shorthands and name not in scope.unspecified:
            return self._built_in(context, token, name, trees)
        given = [self._quantity(tree, context) for tree in trees]
        if name in scope.shorthands:
            return self._shorthand(context, token, name, given)
        if name in scope.unspecified:
            return sp.Function(name, real=True)(*given)
        if name in scope.species and len(given) == 1:
            return self._past(context, token, scope.species[name], given[0])
        remedy = f"Define it, or declare `function {name}`. Only if it is a product, write {name}*(...)."
        if name.lower() in FUNCTIONS:
            remedy = f"Did you mean {name.lower()}?"
        raise context.error(token, f"{name} is no known function.", remedy)

    def _built_in(self, context: Context, token: Token, name: str, trees: list[Node]) -> sp.Expr:
        function, fewest, most = FUNCTIONS[name]
        if not fewest <= len(trees) <= most:
            count = (
                f"{fewest} or more"
                if most > fewest + 1
                else f"{fewest} or {most}"
                if most > fewest
                else fewest
            )
            raise context.error(token, f"{name} cannot take {len(trees)} arguments.", f"Give it {count}.")
        context = replace(context, angle=True) if name in TRIGONOMETRIC else context
        given = [
            self._truth(tree, context) if name == "piecewise" and index % 2 else self._quantity(tree, context)
            for index, tree in enumerate(trees)
        ]
        return self._applied(_GUARDED.get(name, function), *given)

    def _applied(self, operation: Callable[..., sp.Basic], *parts: sp.Basic) -> sp.Basic:
        value = operation(*parts)
        self.scope.folded |= folded_names(operation, parts, value)
        return value

    def _past(self, context: Context, token: Token, species: sp.Symbol, when: sp.Expr) -> sp.Expr:
        lag = TIME - when
        if lag == 0 or (context.initial and when == 0):
            return species
        if lag.has(TIME, *self.scope.species.values()) or lag.is_negative:
            remedy = (
                f"A delay reads {species}(t - tau), with a constant tau. A product reads {species}*(...)."
            )
            raise context.error(token, f"{species} is a species, and this is no earlier time.", remedy)
        return Delayed(species, lag)

    def _indexed(self, context: Context, token: Token, index: Node) -> sp.Expr:
        name = name_of(token, context.statement)
        if name not in self.scope.species:
            remedy = f"Give it a rule `{name}[t+1] = ...`, or write a parameter without brackets."
            raise context.error(token, f"{name} is no variable of this model.", remedy)
        when = self._quantity(index, context)
        steps = sp.S.Zero if context.initial and when == 0 else when - TIME
        if not steps.is_Integer or not -Input.ORDER <= steps <= 1:
            raise context.error(
                index, "This is no generation.", f"Write {name}[t], {name}[t+1] or {name}[t-1]."
            )
        return Shifted(self.scope.species[name], steps) if steps else self.scope.species[name]

    def _power(self, context: Context, base: Node, exponent: Node) -> sp.Expr:
        return self._applied(numbers.power, self._quantity(base, context), self._quantity(exponent, context))

    def _signed(self, context: Context, sign: str, operand: Node) -> sp.Expr:
        value = self._quantity(operand, context)
        return -value if sign == "-" else value

    def _product(self, context: Context, first: Node, *rest: Node) -> sp.Expr:
        coefficient, factors = sp.S.One, []
        for sign, node in zip(("*", *rest[::2]), (first, *rest[1::2]), strict=True):
            value = self._quantity(node, context)
            if sign == "/" and value == 0:
                raise context.error(node, "This divides by zero.", "Check the denominator.")
            number, factor = (value if sign == "*" else 1 / value).as_coeff_Mul()
            coefficient = numbers.bounded(coefficient * number)
            factors.append(factor)
        return numbers.bounded(sp.Mul(coefficient, *factors))

    def _sum(self, context: Context, first: Node, *rest: Node) -> sp.Expr:
        pairs = zip(("+", *rest[::2]), (first, *rest[1::2]), strict=True)
        return numbers.bounded(sp.Add(*(self._signed(context, sign, node) for sign, node in pairs)))

    def _comparison(self, context: Context, *parts: Node) -> Boolean:
        sides = [self._quantity(part, context) for part in parts[::2]]
        pairs = zip(sides, parts[1::2], sides[1:], strict=False)
        return sp.And(*(self._relation(context, a, str(sign), b) for a, sign, b in pairs))

    def _relation(self, context: Context, left: sp.Expr, sign: str, right: sp.Expr) -> Boolean:
        if case_count(sp.Tuple(left, right)) > Input.CASES:  # SymPy would write out every one of them
            return comparison(sign)(left, right)
        if not context.assumed:
            return self._applied(partial(sp.Rel, rop=sign), left, right)
        name, other = (right, left) if left == 0 else (left, right)
        if sign == "==" and name.is_Symbol and other == 0:
            return sp.Eq(name, other, evaluate=False)
        return sp.Rel(left, right, sign)

    def _negated(self, context: Context, operand: Node) -> Boolean:
        return sp.Not(self._truth(operand, context))

    def _conjunction(self, context: Context, *parts: Node) -> Boolean:
        return sp.And(*(self._truth(part, context) for part in parts))

    def _formula(self, context: Context, *parts: Node) -> Boolean:
        return sp.Or(*(self._truth(part, context) for part in parts))
