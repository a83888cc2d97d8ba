"""Stand-ins for the coefficients of a linear system.

The algebra of a filter is done on them, so its cost does not depend on how long the coefficients are.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts, inequality
from derive._algebra.rational import cancel, term_count
from derive._algebra.signs import ANY, Signs, evident
from derive._algebra.simplify import simplify
from derive._algebra.surds import square_roots
from derive._algebra.swelling import has_terms_within
from derive._limits import Effort, Shown
from derive._syntax.size import size
from derive._theory.named_formulas import NamedFormulas
from derive._theory.transfer_function.factored import Factor, Term, TransferFunction, is_polynomial


class Coefficients:
    """The stand-ins of one section. Each is a Dummy with the sign of what it stands for, if that is known.

    Its name is the letter that it is to get if it is ever shown.
    """

    def __init__(self, names: NamedFormulas) -> None:
        self.names = names
        self.symbols = names.symbols
        self.facts = names.point.facts
        self.meanings: dict[sp.Dummy, sp.Expr] = {}  # in the model's own symbols, and in the `names`
        self.sources: dict[sp.Dummy, sp.Expr] = {}  # in other stand-ins, for those that were derived
        self.crowded: set[sp.Expr] = set()  # those that meet many others in a formula
        self._stand_ins: dict[sp.Expr, sp.Expr] = {}

    def stand_in(self, formula: sp.Expr, wish: str, is_positive: bool = False) -> sp.Expr:
        """Return what stands for a formula: a Dummy, its negative, or the formula itself if it is as simple.

        `is_positive` tells of a sign that the caller knows, and that then needs no proof.
        """
        if formula.is_Number or (size(formula) <= 2 and len(evident(formula)) == 1):
            return formula
        known = self._stand_ins.get(formula)
        if known is not None and (len(evident(known)) == 1 or not is_positive):
            return known
        self._stand_ins.pop(formula, None)
        sign = 1 if is_positive else self._proved_sign(formula)
        meaning = simplify(-formula) if sign == -1 else formula
        if meaning not in self._stand_ins:
            self._add(meaning, wish, is_positive=bool(sign))
        self._stand_ins[formula] = (sign or 1) * self._stand_ins[meaning]
        return self._stand_ins[formula]

    def _add(self, meaning: sp.Expr, wish: str, is_positive: bool) -> None:
        dummy = sp.Dummy(wish, positive=True) if is_positive else sp.Dummy(wish, real=True)
        self._stand_ins[meaning] = dummy
        self.meanings[dummy] = meaning

    def _proved_sign(self, formula: sp.Expr) -> int | None:
        signs = self._proved_signs(formula)
        return min(signs) if len(signs) == 1 else None

    def _proved_signs(self, formula: sp.Expr) -> Signs:
        """Return the signs that a formula without stand-ins may have."""
        if not _is_worth_a_proof(formula):
            return ANY
        if not self.names.occur_in(formula):
            return self.facts.signs(formula)
        signs, written = Facts().signs(formula), self.names.written_out(formula)
        if (
            len(signs) > 1
            and size(written) <= Effort.SEARCH
            and has_terms_within(written, Effort.FILTER_TERMS)
        ):
            return (signs & self.facts.signs(written)) or signs
        return signs

    def derived(self, formula: sp.Expr, wish: str) -> sp.Expr:
        """Return what stands for a formula in other stand-ins, and remember how it follows from those."""
        stand_in = self.stand_in(self.simplified(formula), wish)
        for dummy in stand_in.atoms(sp.Dummy) - formula.free_symbols:
            self.sources.setdefault(dummy, simplify(formula * dummy / stand_in))
        return stand_in

    def in_stand_ins(self, function: TransferFunction) -> TransferFunction:
        """Return the transfer function of a stable system with a stand-in for each coefficient."""
        named = tuple((self._factor(factor, n < 0, function.discrete), n) for factor, n in function.factors)
        whole = replace(function, constant=self.stand_in(function.constant, "g"), factors=named)
        if sum(len(factor) - 1 for factor, _ in named) > 1:
            self.abbreviate_early(whole.at(sp.S.One))
        return whole

    def _factor(self, factor: Factor, has_poles: bool, discrete: bool) -> Factor:
        # All the coefficients of a polynomial whose roots lie in the left half-plane are positive.
        is_hurwitz = has_poles and not discrete and is_polynomial(factor)
        letter = "p" if has_poles else "q"
        terms = []
        for coefficient, power, lag in factor:
            wish = letter if len(factor) == 2 else f"{letter}_{power}"
            terms.append(Term(self.stand_in(coefficient, wish, is_hurwitz), power, lag))
        return tuple(terms)

    def abbreviate_early(self, formula: sp.Expr) -> None:
        """Note that the stand-ins in the formula will meet many others, so that short ones get a name too."""
        self.crowded |= formula.free_symbols

    def expand(self, formula: sp.Basic) -> sp.Basic:
        """Return the formula in the model's own symbols, and in the same shape."""
        return self.substitute(formula, self.meanings)

    def published(self, formula: sp.Basic) -> sp.Basic:
        """Return `expand` of the formula with the names put back too, as a result has it."""
        names = self.names
        if not names.definitions:
            return self.expand(formula)
        held = formula.free_symbols
        meanings = {dummy: meaning for dummy, meaning in self.meanings.items() if dummy in held}
        return names.written_out(formula, {dummy: names.shortest(value) for dummy, value in meanings.items()})

    def published_short(self, formula: sp.Expr) -> sp.Expr:
        """Return `simplified` of the formula with the names put back too."""
        return self.names.shortest(self.simplified(formula))

    def simplified(self, formula: sp.Expr) -> sp.Expr:
        """Return the formula in the model's own symbols, and in a short form."""
        expanded = self.expand(formula)
        # The full search goes into every radicand, which costs much and gains nothing if one is long.
        is_searchable = all(map(has_few_terms, square_roots(expanded)))
        shorter = min(simplify(expanded, effort="thorough" if is_searchable else "quick"), expanded, key=size)
        return shorter.replace(lambda part: part.is_Mul, _under_one_root)

    def substitute(self, formula: sp.Basic, meanings: Mapping[sp.Dummy, sp.Expr]) -> sp.Basic:
        """Return the formula with `meanings` put in, and factors of known sign out of any absolute value."""
        magnitudes = {
            part: self._magnitude(meanings[part.args[0]])
            for part in formula.atoms(sp.Abs)
            if part.args[0] in meanings
        }
        return formula.xreplace({**meanings, **magnitudes})

    def _magnitude(self, formula: sp.Expr) -> sp.Expr:
        if formula.is_Symbol or not has_few_terms(formula):
            return sp.Abs(formula, evaluate=formula.is_Symbol)
        return self.facts.magnitude(formula)

    def signs(self, formula: sp.Expr) -> Signs:
        """Return the signs that a formula in the stand-ins may have."""
        signs = evident(formula)
        if len(signs) == 1:
            return signs
        return (signs & self._proved_signs(self.expand(formula))) or signs

    def positive(self, formula: sp.Expr) -> Boolean:
        """Return `formula > 0`: true, false, or a condition, which keeps the stand-ins unless it is short."""
        signs = self.signs(formula)
        if signs == {1}:
            return sp.true
        if 1 not in signs:
            return sp.false
        in_stand_ins = sp.Gt(formula, 0, evaluate=False)
        if has_few_terms(formula):
            in_stand_ins = inequality(formula, strict=True)
        expanded = self.expand(formula)
        written = self.names.written_out(expanded)
        if size(written) <= Effort.SEARCH and has_terms_within(written, Effort.FEW_TERMS):
            expanded = written
        if not has_few_terms(expanded):
            return in_stand_ins
        condition = self.facts.positive(expanded)
        is_short = size(condition) <= min(Shown.INLINE, size(self.expand(in_stand_ins)))
        return condition if is_short or not formula.has(*self.meanings) else in_stand_ins


def has_few_terms(formula: sp.Expr) -> bool:
    """Return whether the shortest form of the formula can be searched for."""
    return size(formula) <= Effort.MATCH and term_count(formula) <= Effort.FEW_TERMS


def _is_worth_a_proof(formula: sp.Expr) -> bool:
    return size(formula) <= Effort.MATCH and term_count(formula) <= Effort.FILTER_TERMS


def _under_one_root(product: sp.Expr) -> sp.Expr:
    """Return the product with √(1 - x²) for √(1 - x) √(1 + x), which SymPy makes of it."""
    for half in (sp.S.Half, -sp.S.Half):
        roots = [part for part in sp.Mul.make_args(product) if part.is_Pow and part.exp == half]
        roots = [root for root in roots if root.base.is_Add and size(root) <= Shown.INLINE]
        if len(roots) == 2 and any(root.base.is_positive for root in roots):
            joined = cancel(roots[0].base * roots[1].base) ** half
            product = min(product, product / sp.Mul(*roots) * joined, key=size)
    return product
