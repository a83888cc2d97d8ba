"""The notation of `_derivation.notation`, in TeX."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._derivation.notation import Notation
from derive._writers.plain import LOOSE, TIGHT
from derive._writers.tex.formulas import FormulaPrinter
from derive._writers.tex.widths import BREAK, unbroken


class NotationPrinter(FormulaPrinter):
    def is_sum(self, formula: sp.Basic) -> bool:
        if isinstance(formula, Notation) and formula.kind == "terms" and len(formula.operands) == 1:
            return self.is_sum(formula.operands[0])
        return (isinstance(formula, Notation) and formula.kind in LOOSE) or super().is_sum(formula)

    def is_tight(self, formula: sp.Basic) -> bool:
        return (isinstance(formula, Notation) and formula.kind in TIGHT) or super().is_tight(formula)

    def stands_apart(self, factor: sp.Expr, below: Sequence[sp.Expr]) -> bool:
        tall = isinstance(factor, Notation) and factor.kind in (
            "derivative",
            "partial",
            "over",
            "differential",
            "limit",
        )
        return tall or super().stands_apart(factor, below)

    def _print_Notation(self, notation: Notation) -> str:
        return getattr(self, f"_{notation.kind}")(*notation.operands)

    def _derivative(self, of: sp.Expr, by: sp.Symbol, order: sp.Integer) -> str:
        return self._quotient(r"\mathrm{d}", of, [by] * int(order))

    def _partial(self, of: sp.Expr, *by: sp.Symbol) -> str:
        return self._quotient(r"\partial ", of, by)

    def _quotient(self, d: str, of: sp.Expr, by: Sequence[sp.Symbol]) -> str:
        above = d + (f"^{{{len(by)}}}" if len(by) > 1 else "")
        below = unbroken(r"\,".join(d + self._print(sp.Pow(x, by.count(x))) for x in dict.fromkeys(by)))
        inner = self.operand(of)
        if self.is_tight(of) and self.fits(inner, 0.8):
            gap = r"\," if inner.startswith(r"\mathrm") else ""
            above, inner = above + gap + unbroken(inner), ""
        if self.slashes:
            return f"({above}/{below}){BREAK}{inner}" if inner else f"{above}/{below}"
        fraction = rf"\frac{{{above}}}{{{below}}}"
        return f"{fraction}{BREAK}{inner}" if inner else fraction

    def _differential(self, of: sp.Expr) -> str:
        return r"\mathrm{d}" + self._after_prefix(of)

    def _difference(self, of: sp.Expr) -> str:
        return r"\Delta " + self._after_prefix(of)

    def _after_prefix(self, of: sp.Expr) -> str:
        tex = self._print(of) if isinstance(of, sp.log) else self.operand(of)
        return r"\," * tex.startswith(r"\mathrm") + tex

    def _call(self, function: sp.Expr, *arguments: sp.Expr) -> str:
        return self.operand(function) + self.fenced(self.listed(arguments))

    def _operator(self, name: sp.Basic, *arguments: sp.Expr) -> str:
        head = (
            rf"\operatorname{{{name.name}}}"
            if name.name.isalnum() and name.name.isascii()
            else self.words(name.name)
        )
        return head + (self.fenced(self.listed(arguments)) if arguments else "")

    def _script(self, base: sp.Expr, mark: str, scripts: Sequence[sp.Expr]) -> str:
        with self.small():
            script = self.listed(scripts).replace(", ", ",")
        if not self.fits(script, 0.8):
            return self.operand(base) + self.fenced(script, "[", "]")
        tex = self.scripted(self.operand(base), mark, script)
        return self.scripted(self.operand(base), mark, f"({script})") if self.symbols.has(tex) else tex

    def _sub(self, base: sp.Expr, *indices: sp.Expr) -> str:
        return self._script(base, "_", indices)

    def _sup(self, base: sp.Expr, mark: sp.Expr) -> str:
        return self._script(base, "^", [mark])

    def _star(self, of: sp.Expr) -> str:
        return self.scripted(self.operand(of), "^", r"\ast")

    def _prime(self, of: sp.Expr, count: sp.Integer) -> str:
        return self.scripted(self.operand(of), "^", r"\prime" * int(count))

    def _transpose(self, of: sp.Expr) -> str:
        return self.scripted(self.operand(of), "^", r"\top")

    def _given(self, event: sp.Expr, *conditions: sp.Expr) -> str:
        return rf"{self._print(event)} {BREAK}\mid {self.listed(conditions)}"

    def _mean(self, of: sp.Expr) -> str:
        return r"\operatorname{E}" + self.fenced(self._print(of), "[", "]")

    def _order(self, size: sp.Expr) -> str:
        with self.small():
            return r"\mathcal{O}" + self.fenced(self._print(size))

    def _limit(self, of: sp.Expr, variable: sp.Expr, value: sp.Expr) -> str:
        return rf"\lim_{{{unbroken(self._tends(variable, value))}}} {BREAK}{self.factor(of)}"

    def _tends(self, variable: sp.Expr, value: sp.Expr) -> str:
        return rf"{self._print(variable)} {BREAK}\to {self._print(value)}"

    def _equals(self, left: sp.Expr, right: sp.Expr) -> str:
        return f"{self._print(left)} {BREAK}= {self._print(right)}"

    def _modulus(self, of: sp.Expr) -> str:
        return self.fenced(self._print(of), r"\lvert ", r"\rvert ")

    def _words(self, phrase: sp.Basic) -> str:
        return self.words(phrase.name)

    def _vector(self, *entries: sp.Expr) -> str:
        return self.fenced(self.listed(entries))

    def _terms(self, *parts: sp.Expr) -> str:
        return self.sum(parts)

    def _times(self, *parts: sp.Expr) -> str:
        return self.product(parts)

    def _over(self, above: sp.Expr, below: sp.Expr) -> str:
        return self.fraction([above], [below])
