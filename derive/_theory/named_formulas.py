"""Names for the long formulas at an equilibrium: coordinates, entries of matrices, and covariances.

Algebra on the names costs the same however long their formulas are. A result gets them put back, nested and
not multiplied out.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import sympy as sp
from sympy.core.relational import Relational

from derive._algebra.rational import multiplied
from derive._algebra.signs import NEGATIVE, POSITIVE, evident
from derive._algebra.simplify import simplify_surd
from derive._algebra.swelling import has_terms_within
from derive._limits import Effort, Refusal
from derive._numerics.evaluate import Evaluation
from derive._numerics.sampling import Sample
from derive._numerics.verify import agree
from derive._syntax.size import size
from derive._theory.operating_point import OperatingPoint
from derive._theory.symbols import Symbols

_CANCELLED = 1e-28  # of its terms; what is left of a sum that vanishes at a root which is known to 50 digits


class NamedFormulas:
    """The names of one section. Without any, every method leaves a formula as it is."""

    def __init__(self, point: OperatingPoint, symbols: Symbols) -> None:
        self.point = point
        self.symbols = symbols
        self.definitions: dict[sp.Symbol, sp.Expr] = {}  # each may hold the names before it
        self._names: dict[sp.Expr, sp.Expr] = {}
        self._meanings: dict[sp.Basic, sp.Basic] = {}  # of the names, written out
        self._written: dict[sp.Basic, sp.Basic] = {}
        self._shortest: dict[sp.Expr, sp.Expr] = {}

    def define(self, formula: sp.Expr, *wishes: str, is_positive: bool = False) -> sp.Symbol:
        """Return a new name for the formula."""
        name = self.symbols.define(formula, *wishes, domain="positive" if is_positive else "real")
        self.definitions[name] = formula
        self._meanings[name] = self._written[name] = self.shortest(formula)
        return name

    def name(self, formula: sp.Expr, *wishes: str) -> sp.Expr:
        """Return a multiple of a name, or the formula itself if it is a short product.

        The name is positive if the sign of the formula is known. Multiples of one formula share it.
        """
        if formula.is_number or (size(formula) <= 2 and not formula.has(sp.Add)):
            return formula
        number, body = formula.as_coeff_Mul(rational=True)
        if body not in self._names:
            signs = evident(body)
            if len(signs) > 1 and size(self.written_out(body)) <= Effort.SEARCH:
                signs = self.point.facts.signs(self.written_out(body))
            # A formula that is not zero, and is nowhere negative, is positive in general position.
            signs -= {0}
            sign = -1 if signs == NEGATIVE else 1
            name = self.define(sign * body, *wishes, is_positive=signs in (POSITIVE, NEGATIVE))
            self._names[body], self._names[-body] = sign * name, -sign * name
        return number * self._names[body]

    def occur_in(self, formula: sp.Basic) -> bool:
        return bool(self.definitions) and not formula.free_symbols.isdisjoint(self.definitions)

    def written_out(self, formula: sp.Basic, others: Mapping[sp.Symbol, sp.Expr] | None = None) -> sp.Basic:
        """Return the formula with every name put back, in the same shape, and any `others` put in."""
        if not self.definitions:
            return formula
        return _put_back(formula, {**self._meanings, **others} if others else self._written)

    def shortest(self, formula: sp.Expr) -> sp.Expr:
        """Return `written_out`, or a shorter form of it if it is small enough for one to be sought."""
        if not self.occur_in(formula):
            return formula
        if formula not in self._shortest:
            written = self.written_out(formula)
            if size(written) <= Effort.REWRITE and has_terms_within(written, Effort.SOME_TERMS):
                written = min(written, simplify_surd(written), key=size)
            self._shortest[formula] = written
        return self._shortest[formula]

    def fits(self, formula: sp.Basic) -> bool:
        """Return whether the formula is short enough for a result once it is written out.

        Where there are numbers to give in its place, a very long one is of less use than they are.
        """
        length = size(self.written_out(formula))
        return Refusal.WRITTEN_OUT.allows(length) if self.point.numbers is None else length <= Effort.SOLVE

    def vanishes(self, formula: sp.Expr) -> bool:
        """Return whether the formula is zero at the equilibrium. With names, random points decide that."""
        if formula.is_Atom:
            return bool(formula == 0)
        if not self.occur_in(formula):
            return self.point.vanishes(formula)
        if 0 not in evident(formula):
            return False
        if not self._samples:
            return bool(agree(self.written_out(formula), sp.S.Zero, count=2))
        try:
            return all(self._cancels(formula, values) for values in self._samples)
        except ArithmeticError:
            return False

    def _cancels(self, formula: sp.Expr, values: Sample) -> bool:
        at = Evaluation(values)
        for name, definition in self.definitions.items():
            if name not in values:
                values[name] = at.of(definition)
        return bool(abs(at.of(formula)) <= _CANCELLED * at.magnitude(formula))

    @cached_property
    def _samples(self) -> list[Sample]:
        """Those of the point, which gain the values of the names. A zero at the defaults may be chance."""
        return [dict(sample) for sample in self.point.samples if sample is not self.point.values]


def _put_back(formula: sp.Basic, known: dict[sp.Basic, sp.Basic]) -> sp.Basic:
    """Return the formula with the `known` parts replaced. Every part that is met becomes known."""
    if formula not in known:
        parts = tuple(_put_back(part, known) for part in formula.args)
        known[formula] = formula if parts == formula.args else _rebuilt(formula, parts)
    return known[formula]


def _rebuilt(formula: sp.Basic, parts: tuple[sp.Basic, ...]) -> sp.Basic:
    """Return the formula with new arguments. SymPy is kept from asking the signs of long ones."""
    if formula.is_Mul:
        return multiplied(*parts)
    if isinstance(formula, sp.Abs | sp.sign | sp.atan2 | sp.Piecewise | Relational):
        return formula.func(*parts, evaluate=False)
    return formula.func(*parts)
