"""Names for long coefficients, which keep every step of an elimination as short as the first."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from derive._algebra.chains.rows import symbols_of
from derive._algebra.facts import Facts
from derive._algebra.rational import factor, term_count
from derive._algebra.signs import NEGATIVE, POSITIVE, evident, is_open
from derive._limits import Effort, Shown
from derive._numerics.evaluate import ARBITRARY_FUNCTIONS, Evaluation
from derive._syntax.order import is_sum_of_losses
from derive._syntax.size import size

_ROUNDING = 1e-35  # relative to its terms; what is left, of 50 digits, of a sum that is zero
_CLEAR = 1e-12  # a sum that keeps this share of its terms is plainly not zero


class Groups:
    """The named groups of one system of equations. A name is a positive symbol if its formula is positive."""

    def __init__(
        self, facts: Facts, unknowns: Sequence[sp.Symbol], values: Mapping[sp.Symbol, sp.Expr]
    ) -> None:
        """`values` are the parameters' own, or none."""
        self.values = values
        self.hold_at_values = bool(values)  # nothing that was taken not to vanish does so there
        self.definitions: dict[sp.Symbol, sp.Expr] = {}  # each in terms of those before it
        self._facts = facts
        self._unknowns = frozenset(unknowns)
        self._names: dict[sp.Expr, sp.Symbol] = {}
        self._written_out: dict[sp.Symbol, sp.Expr] = {}  # of the names for which that is short

    def with_evident_signs(self, formula: sp.Expr) -> sp.Expr:
        """Return the formula with a name for each part, such as 1 - p, whose sign only the facts show."""
        if not self._facts.conditions:
            return formula
        signed = {}
        for part in sorted(formula.atoms(sp.Add, sp.Symbol), key=sp.default_sort_key):
            if (
                not symbols_of(part) & self._unknowns
                and len(evident(part)) > 1
                and size(part) <= Effort.SHORT
            ):
                sign = self._facts.sign(part)
                if sign:
                    signed[part] = sign * self._name(sign * part, is_positive=True)
        return formula.xreplace(signed)

    def shortened(self, coefficient: sp.Expr) -> sp.Expr:
        """Return the coefficient with its sign made evident if that is cheap, and by a name if it is long."""
        if coefficient.is_Add and is_open(evident(coefficient)):
            coefficient = self._without_differences(coefficient)
        return coefficient if size(coefficient) <= Shown.UNNAMED else self.named(coefficient)

    def named(self, formula: sp.Expr) -> sp.Expr:
        """Return a name for the formula, or minus a name if it is negative or is written so."""
        if formula.is_Atom:
            return formula
        if evident(formula) == NEGATIVE:
            return -self._name(-formula, is_positive=True)
        if is_sum_of_losses(formula):
            return -self.named(-formula)
        return self._name(formula, evident(formula) == POSITIVE)

    def _without_differences(self, coefficient: sp.Expr) -> sp.Expr:
        """Gaussian elimination subtracts a loop's return from a rate of loss, and the difference cancels."""
        written = coefficient.xreplace(self._written_out)
        if size(written) > Effort.SEARCH or term_count(written) > Effort.SOME_TERMS:
            return coefficient
        factored = factor(written)
        return coefficient if is_open(evident(factored)) else factored

    def _name(self, formula: sp.Expr, is_positive: bool) -> sp.Symbol:
        if formula not in self._names:
            name = sp.Dummy("g", positive=True) if is_positive else sp.Dummy("g", real=True)
            self._names[formula] = name
            self.definitions[name] = formula
            written = formula.xreplace(self._written_out)
            if size(written) <= Effort.SEARCH and evident(written) == evident(name):
                self._written_out[name] = written
        return self._names[formula]


class GenericPoint(Mapping[Any, Any]):
    """Values for `evaluate`: the formula of each symbol that has one, or else a seeded random number."""

    def __init__(self, *formulas: Mapping[sp.Symbol, sp.Expr]) -> None:
        self._formulas = formulas
        self._evaluation = Evaluation(self)

    def __contains__(self, key: Any) -> bool:
        return bool(key is ARBITRARY_FUNCTIONS or key.is_Symbol)

    def __getitem__(self, symbol: sp.Symbol) -> Any:
        for formulas in self._formulas:
            if symbol in formulas:
                return formulas[symbol]
        return sp.Rational(random.Random(symbol.name).randint(100_000, 899_999), 1_000_003)

    def __iter__(self) -> Any:
        return iter(())

    def __len__(self) -> int:
        return 0

    def is_zero(self, formula: sp.Expr) -> bool:
        """Return whether the formula vanishes, as it then does for all parameters."""
        if 0 not in evident(formula):
            return False
        if formula.is_Mul:
            return any(map(self.is_zero, formula.args))
        if not formula.is_Add or formula.has(sp.Piecewise, sp.Max, sp.Min, sp.Abs, sp.Heaviside, sp.sign):
            return bool(formula == 0)
        try:
            value = abs(self._evaluation.of(formula))
            if value > _CLEAR * max(1, *(abs(self._evaluation.of(term)) for term in formula.args)):
                return False
            return bool(value <= _ROUNDING * self._evaluation.magnitude(formula))
        except ArithmeticError:
            return False
