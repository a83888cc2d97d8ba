"""Formulas in TeX's notation, as a hand would write them.

A part that fits the room is set whole. One that does not takes a form that can break, such as a/(b + c)
for a built-up fraction, with marks at the places where it may.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.printer import Printer

from derive._syntax.order import Order, is_loss, negated
from derive._syntax.printer import decimal, primes
from derive._writers.plain import significant
from derive._writers.tex.symbols import TexSymbols
from derive._writers.tex.widths import BREAK, PRODUCT_BREAK, unbroken, width
from derive._writers.tex.words import GREEK_TEX, in_math

_RELATIONS = {"==": "=", "!=": r"\ne", "<=": r"\le", ">=": r"\ge", "<": "<", ">": ">"}
_CONSTANTS = {
    sp.pi: r"\pi",
    sp.oo: r"\infty",
    -sp.oo: r"-\infty",
    sp.zoo: r"\infty",
    sp.I: r"\mathrm{i}",
    sp.E: r"\mathrm{e}",
}
_FUNCTIONS = {
    "log": "ln",
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan",
    "sign": "sgn",
    "LambertW": "W",
}
_FUNCTIONS |= {"Min": "min", "Max": "max", "Heaviside": "H", "re": "Re", "im": "Im"}
_GREEK_FUNCTIONS = {
    "gamma": r"\Gamma",
    "lowergamma": r"\gamma",
    "uppergamma": r"\Gamma",
    "DiracDelta": r"\delta",
}
_FENCES = {
    sp.Abs: (r"\lvert ", r"\rvert "),
    sp.floor: (r"\lfloor ", r"\rfloor "),
    sp.ceiling: (r"\lceil ", r"\rceil "),
}
_TALL = re.compile(r"\\frac|\\sum|\\prod|\\int|\\begin|\\left|\\Bigl")
_ONE_LETTER = "|".join([r"\\mathrm\{\w\}", *map(re.escape, GREEK_TEX.values())])
# A name of several letters, such as NFκB or Δψ.
_WORDY = re.compile(rf"\\(?:mathrm|text)\{{[^}}]{{2,}}\}}|(?:{_ONE_LETTER})(?:{_ONE_LETTER}|\\mathrm|\\text)")
_DECIMAL_WIDTH = 22  # characters: the 16 digits of a float, with its sign, point and exponent


def _between_factors(before: str, after: str) -> str:
    """Return a dot where digits would run together, a thin space where letters would, and else nothing."""
    if after[0].isdigit() or (before[0].isdigit() and after.startswith(r"\frac")):
        return rf" {BREAK}\cdot "
    is_word = _WORDY.match(before) or _WORDY.match(after) or after.startswith((r"\mathrm{d}", r"\Delta "))
    if is_word or before == "d" or before.startswith(r"\sqrt"):  # d x is no differential
        return rf"\,{PRODUCT_BREAK}"
    return f" {PRODUCT_BREAK}"


def _at_full_size(entry: str) -> str:
    return rf"\displaystyle {entry}" if r"\frac" in entry else entry


class FormulaPrinter(Printer):
    printmethod = "_derive_tex"

    def __init__(self, symbols: TexSymbols, variables: Sequence[sp.Symbol], web: bool) -> None:
        super().__init__()
        self.symbols, self.arrangement, self.web = symbols, Order(variables), web
        self.room, self.slashes = 1000.0, False
        self._known: dict[tuple[sp.Basic, float, bool], str] = {}

    def tex(self, formula: sp.Basic, room: float, inline: bool = False) -> str:
        """With marks at which it can be broken into pieces no wider than `room`."""
        self.room, self.slashes = room, inline
        return super()._print(formula)

    def _print(self, formula: Any, **settings: Any) -> str:
        """Remembered, as choosing a layout prints a part several times, at every depth."""
        if not isinstance(formula, sp.Basic):
            return super()._print(formula)
        key = (formula, self.room, self.slashes)
        if key not in self._known:
            self._known[key] = self.whole(super()._print(formula))
        return self._known[key]

    def fits(self, tex: str, share: float = 1.0) -> bool:
        return len(tex) < 60 * self.room and width(unbroken(tex)) <= share * self.room

    def whole(self, tex: str) -> str:
        return unbroken(tex) if (BREAK in tex or PRODUCT_BREAK in tex) and self.fits(tex, 0.8) else tex

    @contextmanager
    def small(self) -> Iterator[None]:
        """In an exponent or an index, where fractions take a slash."""
        before, self.slashes = self.slashes, True
        try:
            yield
        finally:
            self.slashes = before

    def fenced(self, tex: str, left: str = "(", right: str = ")") -> str:
        if not self.fits(tex, 0.9):
            deep = BREAK * (tex.count("Bigl") > 3)
            return rf"\Bigl{left}{deep}{tex}{deep}\Bigr{right}"
        tex = unbroken(tex)
        if _TALL.search(tex):
            return rf"\left{left}{tex}\right{right}"
        return rf"\bigl{left}{tex}\bigr{right}" if left == "(" and "(" in tex else f"{left}{tex}{right}"

    def listed(self, items: Iterable[sp.Basic]) -> str:
        return f", {BREAK}".join(map(self._print, items))

    def is_sum(self, formula: sp.Basic) -> bool:
        return bool(
            formula.is_Add
            or formula.is_Piecewise
            or formula.is_Relational
            or (isinstance(formula, sp.Expr) and is_loss(formula))
        )

    def factor(self, formula: sp.Basic) -> str:
        return self.fenced(self._print(formula)) if self.is_sum(formula) else self._print(formula)

    def is_tight(self, formula: sp.Basic) -> bool:
        """Whether it takes an exponent or an accent with no brackets."""
        plain_number = formula.is_Integer and 0 <= formula < 10**9
        fenced = type(formula) in _FENCES or formula.is_Matrix or isinstance(formula, AppliedUndef)
        return bool(formula.is_Symbol or plain_number or fenced or formula in (sp.pi, sp.E))

    def operand(self, formula: sp.Basic) -> str:
        tex = self._print(formula)
        return tex if self.is_tight(formula) else self.fenced(tex)

    def scripted(self, base: str, mark: str, script: str) -> str:
        """A base with a subscript or a superscript, braced if it ends in one of that kind already."""
        ending = re.search(r"(?:[_^]\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})+$", base[-200:])
        if ending and re.search(rf"(?:^|\}})\{mark}\{{", ending[0]):
            *front, last = re.split(f"(?<=[{BREAK}{PRODUCT_BREAK}])", base)
            base = "".join(front) + f"{{{last}}}"
        return f"{base}{mark}{{{unbroken(script)}}}"

    def sum(self, terms: Sequence[sp.Expr]) -> str:
        tex = ""
        for term in terms:
            if is_loss(term):
                tex += (f" {BREAK}- " if tex else "-") + self.factor(negated(term))
            else:
                tex += f" {BREAK}+ " if tex else ""
                tex += self.factor(term) if term.is_Piecewise else self._print(term)
        return tex or "0"

    def product(self, factors: Sequence[sp.Basic]) -> str:
        tex, before = "", ""
        for factor in factors:
            part = self.factor(factor)
            if isinstance(factor, sp.Sum | sp.Product | sp.Integral) and factor is not factors[-1]:
                part = self.fenced(part)
            if tex:
                tex += _between_factors(before, part)
            tex, before = tex + part, part
        return tex

    def fraction(self, above: Sequence[sp.Basic], below: Sequence[sp.Basic]) -> str:
        top, bottom = (
            self._print(side[0]) if len(side) == 1 else self.product(side) for side in (above, below)
        )
        if not self.slashes and self.fits(top, 0.9) and self.fits(bottom, 0.9):
            return rf"\frac{{{unbroken(top)}}}{{{unbroken(bottom)}}}"
        alone = len(below) == 1 and (self.is_tight(below[0]) or below[0].is_Pow or below[0].is_Function)
        return f"{self.whole(self.product(above))}{BREAK}/{bottom if alone else self.fenced(bottom)}"

    def _print_Add(self, formula: sp.Add) -> str:
        return self.sum(self.arrangement.terms(formula))

    def _print_Mul(self, formula: sp.Expr) -> str:
        coefficient, rest = formula.as_coeff_Mul(rational=True)
        is_decimal = decimal(coefficient) is not None
        product = self.arrangement.product(
            sp.sign(coefficient) * rest if is_decimal else formula, leading=True
        )
        above = [abs(coefficient), *(f for f in product.above if f != 1)] if is_decimal else product.above
        sign = "-" if product.negative else ""
        if not product.below:
            return sign + self.product(above)
        return sign + self._with_denominator(above, product.below)

    def _with_denominator(self, above: Sequence[sp.Expr], below: Sequence[sp.Expr]) -> str:
        """What would make a tall or a lopsided numerator stands after the fraction: (αβ/δ) P (e0 - P)."""
        cut = len(above)
        if not self.slashes:
            cut = next((i for i, factor in enumerate(above) if self.stands_apart(factor, below)), cut)
        tex = self.fraction(above[:cut] or [sp.S.One], below)
        return rf"{self.whole(tex)}\,{PRODUCT_BREAK}{self.product(above[cut:])}" if above[cut:] else tex

    def stands_apart(self, factor: sp.Expr, below: Sequence[sp.Expr]) -> bool:
        if isinstance(factor, sp.Sum | sp.Product | sp.Integral | sp.Piecewise | sp.exp):
            return True
        return factor.is_Add and r"\frac" in self._print(factor) and not any(part.is_Add for part in below)

    def _print_Pow(self, power: sp.Pow) -> str:
        base, exponent = power.args
        if is_loss(exponent) and not base.is_Matrix:
            return self._print_Mul(power)
        if exponent is sp.S.Half and self.fits(inner := self._print(base), 0.85):
            return rf"\sqrt{{{unbroken(inner)}}}"
        with self.small():
            raised = self._print(exponent)
        if not self.fits(raised, 0.7):
            return r"\operatorname{pow}" + self.fenced(self.listed(power.args))
        return self.scripted(self.operand(base), "^", raised)

    def _print_exp(self, power: sp.exp) -> str:
        with self.small():
            raised = self._print(power.exp)
        if (
            self.fits(raised, 0.7)
            and width(raised) < 9
            and not self.symbols.has("e")
            and "mathrm{e}" not in raised
        ):
            return rf"\mathrm{{e}}^{{{unbroken(raised)}}}"
        return r"\exp" + self.fenced(self._print(power.exp))

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return self.symbols.tex(symbol.name)

    def _print_Rational(self, number: sp.Rational) -> str:
        digits = decimal(number)
        if digits and len(digits) <= _DECIMAL_WIDTH:
            return _scientific(digits)
        sign = "-" if number.p < 0 else ""
        top, bottom = (BREAK.join(re.findall(r"\d{1,12}", str(n))) for n in (abs(number.p), number.q))
        if number.q == 1:
            return sign + top
        if self.slashes or BREAK in top + bottom:
            return f"{sign}{top}/{bottom}"
        return rf"{sign}\frac{{{top}}}{{{bottom}}}"

    def _print_Float(self, number: sp.Float) -> str:
        return _scientific(significant(number))

    def _print_Function(self, call: sp.Expr) -> str:
        if type(call) in _FENCES:
            return self.fenced(self._print(call.args[0]), *_FENCES[type(call)])
        name = call.func.__name__
        if isinstance(call, AppliedUndef):
            return self.symbols.tex(name) + self.fenced(self.listed(call.args))
        head = _GREEK_FUNCTIONS.get(name, rf"\operatorname{{{_FUNCTIONS.get(name, name)}}}").replace(
            r"\operatorname{ln}", r"\ln"
        )
        if isinstance(call, sp.log) and call.args[0].is_Symbol:
            return f"{head} {self._print(call.args[0])}"
        return head + self.fenced(self.listed(call.args[:1] if isinstance(call, sp.Heaviside) else call.args))

    _print_LatticeOp = _print_Function

    def _print_factorial(self, call: sp.Expr) -> str:
        return self.operand(call.args[0]) + "!"

    def _print_Delayed(self, delayed: sp.Expr) -> str:
        return f"{self._print(delayed.args[0])}(t - {self.factor(delayed.args[1])})"

    def _print_Shifted(self, shifted: sp.Expr) -> str:
        return self.at_generation(self._print(shifted.args[0]), int(shifted.args[1]))

    def at_generation(self, name: str, steps: int) -> str:
        when = f"t{steps:+}" if steps else "t"
        return f"{name[:-1]},{when}}}" if re.search(r"_\{[^{}]*\}$", name) else self.scripted(name, "_", when)

    def _print_Derivative(self, derivative: sp.Derivative, at: Sequence[sp.Expr] = ()) -> str:
        function = derivative.expr
        if not isinstance(function, AppliedUndef):
            return rf"\partial_{{{unbroken(self.listed(derivative.variables))}}} {self.operand(function)}"
        name, arguments = (
            self.symbols.tex(function.func.__name__),
            self.fenced(self.listed(at or function.args)),
        )
        if count := primes(derivative):
            return self.scripted(name, "^", r"\prime" * count) + arguments
        by = (
            str(function.args.index(x) + 1) if x.is_Dummy else unbroken(self._print(x))
            for x in derivative.variables
        )
        return "".join(rf"\partial_{{{x}}} " for x in by) + name + arguments

    def _print_Subs(self, at: sp.Subs) -> str:
        values = dict(zip(at.variables, at.point, strict=True))
        if isinstance(at.expr, sp.Derivative) and isinstance(at.expr.expr, AppliedUndef):
            return self._print_Derivative(
                at.expr, [argument.xreplace(values) for argument in at.expr.expr.args]
            )
        where = ", ".join(f"{self._print(old)} = {self._print(new)}" for old, new in values.items())
        return self.scripted(self.fenced(self._print(at.expr), "[", "]"), "_", where)

    def _over_range(self, sign: str, formula: sp.Expr) -> str:
        tex = self.factor(formula.function)
        for variable, *ends in formula.limits:
            with self.small():
                name, *bounds = (unbroken(self._print(part)) for part in (variable, *ends))
            if sign == r"\int":
                head = (
                    rf"\int_{{{bounds[0]}}}^{{{bounds[1]}}}"
                    if len(bounds) == 2
                    else rf"\int^{{{''.join(bounds)}}}"
                )
                tex = rf"{head} {BREAK}{tex}\,\mathrm{{d}}{name}"
            else:
                tex = f"{sign}_{{{name}={bounds[0]}}}^{{{bounds[1]}}} {BREAK}{tex}"
        return tex

    def _print_Integral(self, formula: sp.Integral) -> str:
        return self._over_range(r"\int", formula)

    def _print_Sum(self, formula: sp.Sum) -> str:
        return self._over_range(r"\sum", formula)

    def _print_Product(self, formula: sp.Product) -> str:
        return self._over_range(r"\prod", formula)

    def _print_Piecewise(self, cases: sp.Piecewise) -> str:
        rows = [
            (
                self._print(value),
                r"\text{otherwise}" if when is sp.true else rf"\text{{if }} {self._print(when)}",
            )
            for value, when in cases.args
        ]
        style = "" if self.slashes else r"\displaystyle "
        tex = (
            r"\begin{cases} "
            + r" \\ ".join(f"{style}{value} & {style}{when}" for value, when in rows)
            + r" \end{cases}"
        )
        if self.fits(tex) and len(rows) <= 8:
            return unbroken(tex)
        return self.fenced(
            rf";\ {BREAK}".join(rf"{value}\ {BREAK}{when}" for value, when in rows), r"\{", r"\}"
        )

    def _print_MatrixBase(self, matrix: sp.MatrixBase) -> str:
        rows = [[self._print(entry) for entry in row] for row in matrix.tolist()]
        cells = [" & ".join(map(_at_full_size, row)) for row in rows]
        tall = any(r"\frac" in row for row in cells)
        tex = (
            r"\begin{pmatrix} "
            + (r" \\[2ex] " if tall and not self.web else r" \\ ").join(cells)
            + r" \end{pmatrix}"
        )
        if self.fits(tex) and matrix.cols <= 10 and matrix.rows <= 16:
            return unbroken(tex)
        return self.fenced(rf";\ {BREAK}".join(f", {BREAK}".join(row) for row in rows), "[", "]")

    def _print_Tuple(self, items: sp.Tuple) -> str:
        return self.fenced(self.listed(items))

    def _print_Relational(self, relation: sp.Rel) -> str:
        return f"{self._print(relation.lhs)} {BREAK}{_RELATIONS[relation.rel_op]} {self._print(relation.rhs)}"

    def _joined(self, word: str, parts: Iterable[sp.Basic]) -> str:
        printed = (
            self.fenced(self._print(p)) if isinstance(p, sp.And | sp.Or) else self._print(p) for p in parts
        )
        return rf" {BREAK}\;\text{{ {word} }}\; ".join(sorted(printed, key=lambda tex: (len(tex), tex)))

    def _print_And(self, condition: sp.And) -> str:
        return self._joined("and", condition.args)

    def _print_Or(self, condition: sp.Or) -> str:
        return self._joined("or", condition.args)

    def _print_Not(self, condition: sp.Not) -> str:
        return r"\text{not }" + self.fenced(self._print(condition.args[0]))

    def _print_Xor(self, condition: sp.Basic) -> str:
        return self.fenced(self._print(condition.to_nnf()))

    _print_Implies = _print_ITE = _print_Xor

    def _print_BooleanAtom(self, truth: sp.Basic) -> str:
        return r"\text{always}" if truth else r"\text{never}"

    def _print_Basic(self, other: sp.Basic) -> str:
        return _CONSTANTS.get(other) or self.words(str(other))

    def words(self, phrase: str) -> str:
        """Upright words, which may break between them."""
        parts = re.findall(r"\s*\S{1,16}\s*", phrase)
        return (
            in_math(phrase, self.web)
            if len(phrase) < self.room
            else BREAK.join(in_math(p, self.web) for p in parts)
        )


def _scientific(digits: str) -> str:
    mantissa, _, exponent = digits.partition("e")
    if not exponent:
        return mantissa
    return ({"1": "", "-1": "-"}.get(mantissa, rf"{mantissa} \times ")) + f"10^{{{exponent}}}"
