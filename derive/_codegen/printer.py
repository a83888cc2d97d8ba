"""Formulas as NumPy expressions that work on numbers and on arrays alike."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy as sp

from derive._codegen.names import Identifiers
from derive._errors import NotApplicable
from derive._limits import Shown
from derive._syntax.order import Order, Product, above_and_below, is_loss, negated
from derive._syntax.printer import decimal, formula_text

_COMPARISON, _LOGIC, _SUM, _PRODUCT, _POWER, ATOM = range(6)
_CHAINED = 100  # terms of a + b + …, for each of which Python's compiler recurses; more go into sum([…])
_FLOAT_WIDTH = 24  # characters of the longest float

_NUMPY = {
    **{name: name for name in ("exp", "log", "sign", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")},
    "expm1": "expm1",
    "Real": "real",
    "RealIfClose": "real_if_close",
    "ComplexNumber": "complex128",
    "Abs": "abs",
    "ceiling": "ceil",
    "Mod": "mod",
    "re": "real",
    "im": "imag",
    "arg": "angle",
    "conjugate": "conj",
    "Not": "logical_not",
}
_SPECIAL = {
    **{name: name for name in ("erf", "erfc", "erfi", "erfinv", "gamma", "beta", "polygamma")},
    **{name: name for name in ("xlogy", "lambertw", "wrightomega", "dawsn", "gammaln", "gammasgn")},
    "loggamma": "gammaln",
    "binomial": "binom",
    "Ei": "expi",
    "expint": "expn",
    "RisingFactorial": "poch",
    "besseli": "iv",
    "besselj": "jv",
    "besselk": "kv",
    "bessely": "yv",
}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_CONSTANTS = {
    sp.pi: "np.pi",
    sp.E: "np.e",
    sp.EulerGamma: "np.euler_gamma",
    sp.I: "1j",
    sp.oo: "np.inf",
    sp.zoo: "np.inf",
    sp.nan: "np.nan",
    sp.true: "True",
    sp.false: "False",
}


class Expression(NamedTuple):
    text: str
    binding: int  # how tightly it holds together


class Printer:
    """Prints formulas, and notes what they need: `used` symbols and SciPy `modules`."""

    def __init__(self, names: Identifiers, variables: Sequence[sp.Symbol] = ()) -> None:
        self.names = names
        self.used: set[sp.Basic] = set()
        self.modules: set[str] = set()
        self.arithmetic = True  # sums and products only, so far: Python's own floats would do
        self.complex_roots = False
        self._order = Order(variables)
        self._sizes: dict[sp.Basic, int] = {}

    def text(self, formula: sp.Basic) -> str:
        return self.code(formula).text

    def size(self, formula: sp.Basic) -> int:
        if formula not in self._sizes:
            self._sizes[formula] = 1 + sum(map(self.size, formula.args))
        return self._sizes[formula]

    def code(self, formula: sp.Basic) -> Expression:
        if formula in self.names.of:
            self.used.add(formula)
            return Expression(self.names.of[formula], ATOM)
        if formula in _CONSTANTS:
            return Expression(_CONSTANTS[formula], ATOM)
        if formula.is_Number:
            return _number(formula)
        if formula.is_Add:
            return self._sum(formula)
        if formula.is_Mul or (formula.is_Pow and is_loss(formula.exp)):
            return self._product(formula)
        self.arithmetic = False
        if formula.is_Relational:
            left, right = (self._within(side, _SUM) for side in formula.args)
            return Expression(f"{left} {formula.rel_op} {right}", _COMPARISON)
        return getattr(self, f"_{type(formula).__name__}_code", self._function)(formula)

    def _within(self, formula: sp.Basic, binding: int) -> str:
        code = self.code(formula)
        return code.text if code.binding >= binding else f"({code.text})"

    def _call(self, function: str, *arguments: sp.Basic) -> Expression:
        if function.startswith("special."):
            self.modules.add("special")
        return Expression(f"{function}({', '.join(map(self.text, arguments))})", ATOM)

    def _is_short(self, formula: sp.Basic) -> bool:
        """Return whether to put a formula in a hand's order, which is slow for long ones."""
        return self.size(formula) <= Shown.SUMMARY

    def _sum(self, formula: sp.Expr) -> Expression:
        terms = self._order.terms(formula) if self._is_short(formula) else formula.args
        signed = ((is_loss(t), self._within(negated(t) if is_loss(t) else t, _PRODUCT)) for t in terms)
        return Expression(sum_text(signed), _SUM)

    def _product(self, formula: sp.Expr) -> Expression:
        number, factors = formula.as_coeff_Mul()
        if self._is_short(factors):
            product = self._order.product(factors)
        else:
            product = Product(False, *above_and_below(sp.Mul.make_args(factors)))
        if product.below:
            self.arithmetic = False
        above, below = _coefficient(abs(number))
        above += [self._within(factor, _POWER) for factor in product.above if factor != 1]
        below += [self._within(factor, _POWER) for factor in product.below]
        text = " * ".join(above) or "1"
        if below:
            text += f" / {below[0]}" if len(below) == 1 else f" / ({' * '.join(below)})"
        return (
            Expression(f"-{text}", _SUM)
            if is_loss(number) != product.negative
            else Expression(text, _PRODUCT)
        )

    def _Pow_code(self, power: sp.Pow) -> Expression:
        library = "np.emath" if self.complex_roots and not power.base.is_nonnegative else "np"
        if power.exp is sp.S.Half:
            return self._call(f"{library}.sqrt", power.base)
        if power.exp.is_Rational and not power.exp.is_Integer and library == "np.emath":
            return self._call("np.emath.power", *power.args)
        if power.base.is_Number and power.base < 0 and not power.exp.is_Integer:  # ** could be complex
            return Expression(f"{library}.power({float(power.base)!r}, {self.text(power.exp)})", ATOM)
        return self._with_operator(power)

    def _with_operator(self, power: sp.Pow) -> Expression:
        base, exponent = (self._within(part, ATOM) for part in power.args)
        if power.base.is_Integer and base.isdigit():  # NumPy refuses 2**-n among whole numbers
            base += ".0"
        simple = " " not in base + exponent
        return Expression(f"{base}**{exponent}" if simple else f"{base} ** {exponent}", _POWER)

    def _function(self, call: sp.Basic) -> Expression:
        if call.func in self.names.of:  # an unspecified function that the caller supplies
            self.used.add(call.func)
            return self._call(self.names.of[call.func], *call.args)
        if isinstance(call, sp.core.function.AppliedUndef):
            raise NotApplicable(
                f"The function {call.name} is unspecified, so it has no numerical value.",
                f"Define it, as in `{call.name}(x) = x/(1 + x)`.",
            )
        name = type(call).__name__
        if name in _NUMPY:
            return self._call(f"np.{_NUMPY[name]}", *call.args)
        if name in _SPECIAL:
            return self._call(f"special.{_SPECIAL[name]}", *call.args)
        if name in _RECIPROCALS:
            return Expression(f"1 / {self._call(f'np.{_RECIPROCALS[name]}', *call.args).text}", _PRODUCT)
        if name[0] == "a" and name[1:] in _RECIPROCALS:
            return Expression(
                f"np.arc{_RECIPROCALS[name[1:]]}(np.divide(1, {self.text(call.args[0])}))", ATOM
            )
        return _evaluated(call)

    def _factorial_code(self, call: sp.Expr) -> Expression:
        return self._call("special.gamma", call.args[0] + 1)

    def _LambertW_code(self, call: sp.Expr) -> Expression:
        return Expression(f"np.real_if_close({self._call('special.lambertw', *call.args).text})", ATOM)

    def _lowergamma_code(self, call: sp.Expr, share: str = "gammainc") -> Expression:
        whole = self._call("special.gamma", call.args[0]).text
        return Expression(f"{whole} * {self._call(f'special.{share}', *call.args).text}", _PRODUCT)

    def _uppergamma_code(self, call: sp.Expr) -> Expression:
        return self._lowergamma_code(call, "gammaincc")

    def _Heaviside_code(self, call: sp.Expr) -> Expression:
        return self._call("np.heaviside", *call.args)

    def _Max_code(self, call: sp.Expr, function: str = "np.maximum") -> Expression:
        parts = [self.text(part) for part in call.args]
        while len(parts) > 1:  # in pairs, to keep the brackets shallow
            pairs = [parts[start : start + 2] for start in range(0, len(parts), 2)]
            parts = [f"{function}({', '.join(pair)})" if len(pair) == 2 else pair[0] for pair in pairs]
        return Expression(parts[0], ATOM)

    def _Min_code(self, call: sp.Expr) -> Expression:
        return self._Max_code(call, "np.minimum")

    def _Piecewise_code(self, formula: sp.Piecewise) -> Expression:
        cases = [case.args for case in formula.args]
        otherwise = cases.pop()[0] if cases[-1][1] is sp.true else sp.nan
        return self._selection(cases, otherwise)

    def _Cases_code(self, formula: sp.Expr) -> Expression:
        *flat, otherwise = formula.args
        return self._selection(list(zip(flat[::2], flat[1::2], strict=True)), otherwise)

    def _selection(self, cases: Sequence[tuple[sp.Basic, ...]], otherwise: sp.Basic) -> Expression:
        if not cases:
            return self.code(otherwise)
        if len(cases) == 1:
            return self._call("np.where", cases[0][1], cases[0][0], otherwise)
        values, conditions = (", ".join(map(self.text, column)) for column in zip(*cases, strict=True))
        return Expression(f"np.select([{conditions}], [{values}], {self.text(otherwise)})", ATOM)

    def _Scale_code(self, call: sp.Expr) -> Expression:
        return self._Max_code(call)

    def _Bracket_code(self, call: sp.Expr) -> Expression:
        return self.code(call.args[0])

    def _IsClose_code(self, condition: sp.Basic) -> Expression:
        left, right, tolerance = map(self.text, condition.args)
        return Expression(f"np.isclose({left}, {right}, rtol={tolerance}, atol=0)", ATOM)

    def _ITE_code(self, condition: sp.Basic) -> Expression:
        return self._call("np.where", *condition.args)

    def _And_code(self, condition: sp.Basic, sign: str = "&") -> Expression:
        return Expression(f" {sign} ".join(self._within(part, ATOM) for part in condition.args), _LOGIC)

    def _Or_code(self, condition: sp.Basic) -> Expression:
        return self._And_code(condition, "|")

    def _Xor_code(self, condition: sp.Basic) -> Expression:
        return self._And_code(condition, "^")

    def _Implies_code(self, condition: sp.Basic) -> Expression:
        return self.code(sp.Or(sp.Not(condition.args[0]), condition.args[1]))

    def _Equivalent_code(self, condition: sp.Basic) -> Expression:
        return self.code(condition.to_nnf())


def _evaluated(call: sp.Basic) -> Expression:
    """Return the value of a function that neither NumPy nor SciPy has, if its arguments are numbers."""
    if isinstance(call, sp.Expr) and call.is_number:
        value = call.evalf(17)
        if value.is_finite:
            return Expression(f"({complex(value)!r})" if value.has(sp.I) else f"({float(value)!r})", ATOM)
    raise NotApplicable(f"{formula_text(call)[:200]} has no numerical value.")


def _coefficient(number: sp.Number) -> tuple[list[str], list[str]]:
    """Return the factors that a positive number puts above the line of a product, and below it."""
    if not number.is_Rational or decimal(number) or max(number.p, number.q) >= 2**53:
        return [_number(number).text], []
    above = [] if number.p == 1 else [str(number.p)]
    below = [] if number.q == 1 else [str(number.q)]
    return above, below


def _number(number: sp.Number) -> Expression:
    if is_loss(number):
        return Expression(f"-{Printer(Identifiers()).text(-number)}", _SUM)
    if not number.is_Rational:
        return Expression(repr(float(number)).replace("inf", "np.inf"), ATOM)
    written = decimal(number)
    if max(number.p, number.q) >= 2**53 and (written is None or len(written) > _FLOAT_WIDTH):
        return _number(sp.Float(number, 20))
    if written is None and 1000 % number.q == 0:
        written = str(number.p if number.q == 1 else number.p / number.q)
    return Expression(written, ATOM) if written else Expression(f"{number.p} / {number.q}", _PRODUCT)


def sum_text(terms: Iterable[tuple[bool, str]]) -> str:
    """A sum of terms, each with whether it is subtracted. Gains stand before losses."""
    ordered = sorted(terms, key=lambda term: term[0])
    if len(ordered) > _CHAINED:
        return f"sum([{', '.join(f'-{text}' if minus else text for minus, text in ordered)}])"
    text = "".join(f" {'-' if minus else '+'} {text}" for minus, text in ordered)
    return ("-" if ordered[0][0] else "") + text[3:] if ordered else "0"
