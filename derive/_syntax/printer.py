"""Formulas as text in the language's own syntax, with the model's own names."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from derive._model import Distribution, Side
from derive._syntax.functions import SPELLING
from derive._syntax.order import Order, is_loss, negated


def decimal(number: sp.Rational) -> str | None:
    """The exact decimal of a number that was most likely typed as one, such as 0.0123 or 6.02e23."""
    p, q = abs(number.p), number.q
    if _reads_as_fraction(p, q):
        return None
    places = next((n for n in range(q.bit_length() + 1) if 10**n % q == 0), None)
    if places is None:
        return None
    digits = str(p * 10**places // q)
    exponent, digits = len(digits) - 1 - places, digits.rstrip("0")
    if -4 <= exponent < 9:
        whole, part = divmod(p * 10**places // q, 10**places)
        text = f"{whole}.{part:0{places}}" if places else str(whole)
    else:
        text = f"{digits[0]}.{digits[1:]}".rstrip(".") + f"e{exponent}"
    return f"-{text}" if number.p < 0 else text


def _reads_as_fraction(p: int, q: int) -> bool:
    """Return whether p/q is plain as it is, like 3/250 or 125/2, or was derived by halving, like 11/16."""
    has_one_digit_side = q < 1000 and p < 10**9 and (q < 10 or p < 10)
    return has_one_digit_side or (q > 4 and q.bit_count() == 1)


def primes(derivative: sp.Derivative) -> int:
    """How many primes write this derivative, as in K'(θ); 0 if it is not of that kind."""
    function = derivative.expr
    simple = isinstance(function, AppliedUndef) and set(derivative.variables) == {*function.args}
    return len(derivative.variables) if simple and len(function.args) == 1 else 0


class SyntaxPrinter(StrPrinter):
    """Prints what the reader can read back. Terminal text differs from it only in a few signs."""

    times = "*"

    def __init__(self, variables: Sequence[sp.Symbol] = (), time: str = "t") -> None:
        super().__init__({"full_prec": False})
        self.arrangement = Order(variables)
        self.time = time
        self._sums: dict[sp.Add, str] = {}  # a nested formula holds the same ones many times

    def _print_Add(self, formula: sp.Add, order: Any = None) -> str:
        if formula not in self._sums:
            self._sums[formula] = self.sum(self.arrangement.terms(formula))
        return self._sums[formula]

    def sum(self, terms: Sequence[sp.Expr]) -> str:
        text = ""
        for term in terms:
            sign = ("-" if is_loss(term) else "") if not text else " - " if is_loss(term) else " + "
            level = PRECEDENCE["Add"] if is_loss(term) else PRECEDENCE["Add"] - 1
            text += sign + self.parenthesize(negated(term) if is_loss(term) else term, level)
        return text or "0"

    def _print_Mul(self, formula: sp.Expr) -> str:
        coefficient, rest = formula.as_coeff_Mul(rational=True)
        written = decimal(abs(coefficient))
        product = self.arrangement.product(sp.sign(coefficient) * rest if written else formula, leading=True)
        above = [self.factor(factor) for factor in product.above]
        if written:
            above = [written, *(text for text in above if text != "1")]
        below = [self.factor(factor) for factor in product.below]
        text = "-" * product.negative + self.times.join(above)
        if len(below) > 1:
            return f"{text}/({self.times.join(below)})"
        return f"{text}/{below[0]}" if below else text

    def factor(self, factor: sp.Expr) -> str:
        is_root = factor.is_Pow and factor.exp is sp.S.Half
        return self._print(factor) if is_root else self.parenthesize(factor, PRECEDENCE["Mul"])

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        if is_loss(power.exp):
            return self._print_Mul(power)
        if power.exp is sp.S.Half:
            return f"sqrt({self._print(power.base)})"
        return f"{self.operand(power.base)}^{self.operand(power.exp)}"

    def operand(self, formula: sp.Expr) -> str:
        bare = formula.is_Symbol or formula.is_Function or (formula.is_Integer and 0 <= formula < 10**9)
        return self._print(formula) if bare else f"({self._print(formula)})"

    def _print_Rational(self, number: sp.Rational) -> str:
        return decimal(number) or (str(number.p) if number.q == 1 else f"{number.p}/{number.q}")

    _print_Integer = _print_Rational

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return symbol.name

    _print_Dummy = _print_Symbol

    def _print_Function(self, call: sp.Expr) -> str:
        return f"{self.function_name(call)}({self.stringify(call.args, ', ')})"

    _print_LatticeOp = _print_Function

    def function_name(self, call: sp.Expr) -> str:
        name = call.func.__name__
        return name if isinstance(call, AppliedUndef) else SPELLING.get(name, name)

    def _print_gamma(self, call: sp.Expr) -> str:
        return f"factorial({self._print(call.args[0] - 1)})"

    def _print_Heaviside(self, step: sp.Expr) -> str:
        return f"piecewise(1, {self._print(step.args[0])} > 0, 0)"

    def _print_Piecewise(self, cases: sp.Piecewise) -> str:
        parts = [part for case in cases.args for part in case.args if part is not sp.true]
        return f"piecewise({self.stringify(parts, ', ')})"

    def _print_Delayed(self, delayed: sp.Expr) -> str:
        species, lag = delayed.args
        return f"{self._print(species)}({self.time} - {self.parenthesize(lag, PRECEDENCE['Add'])})"

    def _print_Shifted(self, shifted: sp.Expr) -> str:
        species, steps = shifted.args
        return f"{self._print(species)}[{self.time}{f'{int(steps):+}' if steps else ''}]"

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        if count := primes(derivative):
            marks = "'" * count
            return f"{self.function_name(derivative.expr)}{marks}({self._print(derivative.variables[0])})"
        return f"diff({self.stringify((derivative.expr, *derivative.variables), ', ')})"

    def _print_Subs(self, at: sp.Subs) -> str:
        if isinstance(at.expr, sp.Derivative) and (count := primes(at.expr)) and len(at.point) == 1:
            marks = "'" * count
            return f"{self.function_name(at.expr.expr)}{marks}({self._print(at.point[0])})"
        # The bound variables may be dummies that share a name.
        bound = {old: sp.Symbol(f"u_{n}") for n, old in enumerate(at.variables, 1) if old.is_Dummy}
        pairs = [part for pair in zip(at.variables, at.point, strict=True) for part in pair]
        return f"subs({self.stringify([part.xreplace(bound) for part in (at.expr, *pairs)], ', ')})"

    def _over_range(self, word: str, formula: sp.Expr) -> str:
        text = self._print(formula.function)
        for limit in formula.limits:
            text = f"{word}({text}, {self.stringify(limit, ', ')})"
        return text

    def _print_Integral(self, formula: sp.Integral) -> str:
        return self._over_range("integral", formula)

    def _print_Sum(self, formula: sp.Sum) -> str:
        return self._over_range("sum", formula)

    def _print_Product(self, formula: sp.Product) -> str:
        return self._over_range("product", formula)

    def _print_Relational(self, relation: sp.Rel) -> str:
        left, right = self._print(relation.lhs), self._print(relation.rhs)
        return f"not {left} == {right}" if relation.rel_op == "!=" else f"{left} {relation.rel_op} {right}"

    def _print_And(self, condition: sp.And) -> str:
        parts = sorted(self.parenthesize(part, PRECEDENCE["Or"]) for part in condition.args)
        return " and ".join(sorted(parts, key=len))

    def _print_Or(self, condition: sp.Or) -> str:
        parts = sorted(self.parenthesize(part, PRECEDENCE["And"]) for part in condition.args)
        return " or ".join(sorted(parts, key=len))

    def _print_Not(self, condition: sp.Not) -> str:
        return f"not ({self._print(condition.args[0])})"

    def _print_Xor(self, condition: sp.Basic) -> str:
        return f"({self._print(condition.to_nnf())})"

    _print_Implies = _print_ITE = _print_Xor

    def _print_BooleanTrue(self, _: sp.Basic) -> str:
        return "true"

    def _print_BooleanFalse(self, _: sp.Basic) -> str:
        return "false"

    def _print_ImaginaryUnit(self, _: sp.Basic) -> str:
        return "sqrt(-1)"

    def _print_Exp1(self, _: sp.Basic) -> str:
        return "exp(1)"

    def _print_Infinity(self, _: sp.Basic) -> str:
        return "inf"

    _print_ComplexInfinity = _print_Infinity

    def _print_NegativeInfinity(self, _: sp.Basic) -> str:
        return "-inf"


def formula_text(formula: sp.Basic, variables: Sequence[sp.Symbol] = ()) -> str:
    """A formula as a user would type it. `variables` are written after the parameters."""
    return SyntaxPrinter(variables).doprint(formula)


def side_text(side: Side) -> str:
    return (
        " + ".join(species.name if count == 1 else f"{count} {species.name}" for species, count in side)
        or "0"
    )


def law_text(law: Distribution) -> str:
    parts = [formula_text(argument) for argument in law.arguments]
    if law.name == "Table":
        return "{" + ", ".join(map(": ".join, zip(parts[::2], parts[1::2], strict=True))) + "}"
    return f"{law.name}({', '.join(parts)})"
