"""Names for the ratios that decide whether an equilibrium exists, where they shorten its formulas."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import (
    factor,
    is_finite,
    is_zero,
    linear_solutions,
    numerator_denominator,
    term_count,
)
from derive._algebra.signs import POSITIVE, evident
from derive._algebra.simplify import simplify
from derive._algebra.substitution import substitute
from derive._algebra.surds import square_roots
from derive._algebra.tidy import tidy
from derive._limits import Effort, Shown
from derive._model import symbols_in
from derive._syntax.size import size
from derive._theory.equilibria import EquilibriumSet
from derive._theory.equilibria.states import SteadyState
from derive._theory.next_generation import reproduction_number
from derive._theory.symbols import Standard, Symbols

_EXCESS = sp.Dummy("excess", positive=True)  # of a ratio over 1


class Thresholds:
    """The named ratios of a set of equilibria, and formulas and conditions written in them."""

    def __init__(self, equilibria: EquilibriumSet, symbols: Symbols) -> None:
        self.ratios: dict[sp.Symbol, sp.Expr] = {}
        self.reproduction_number: sp.Symbol | None = None  # the one of them that is R0
        self._dynamics = equilibria.dynamics
        self._symbols = symbols
        self._rewritten: dict[tuple[sp.Expr, sp.Symbol], sp.Expr] = {}
        number = None if self._dynamics.is_map else reproduction_number(self._dynamics.system)
        self._number = number
        is_epidemic = bool(equilibria.model.infected)
        for item in equilibria.classified:
            if not item.state.is_root and (is_epidemic or len(self._dynamics.variables) > 1):
                self._name_ratios_of_feasibility(item.state)
        if number is not None and self.reproduction_number is None and len(number.free_symbols) > 2:
            self._name_reproduction_number(number, [item.necessary for item in equilibria.classified])

    def _name_ratios_of_feasibility(self, state: SteadyState) -> None:
        for ratio in _ratios_above_one(state.feasible):
            if self._is_new(ratio) and self._is_worth_a_name(ratio, state):
                self._name(ratio)

    def _name_reproduction_number(self, number: sp.Expr, conditions: Sequence[Boolean]) -> None:
        """The disease-free state is stable if R0 < 1, even where no endemic state has a formula."""
        parts = [part for condition in conditions for part in sp.And.make_args(condition)]
        if size(number) <= Shown.FORMULA and any(self._excess_sign(part, number) for part in parts):
            self._name(number)

    def _excess_sign(self, relation: Boolean, ratio: sp.Expr) -> int | None:
        """Return the sign of (lhs - rhs)/(ratio - 1), if the relation says no more than that of ratio - 1."""
        if not relation.is_Relational or size(relation) > Effort.REWRITE:
            return None
        gap = relation.lhs - relation.rhs
        if not gap.free_symbols >= ratio.free_symbols or term_count(gap) > Effort.MANY_TERMS:
            return None
        return self._dynamics.facts.sign(factor(gap / (ratio - 1)))

    def _is_new(self, ratio: sp.Expr) -> bool:
        if len(self.ratios) >= Shown.IN_FULL:
            return False
        return not any(is_zero(ratio - known) for known in self.ratios.values())

    def _is_reproduction_number(self, ratio: sp.Expr) -> bool:
        return self._number is not None and is_zero(self._number - ratio)

    def _is_worth_a_name(self, ratio: sp.Expr, state: SteadyState) -> bool:
        """Return whether the name saves more than its definition takes; in an epidemic, anything."""
        name = sp.Dummy("R", positive=True)
        savings = []
        for value in state.point.values():
            if size(value) <= Effort.REWRITE:
                before = self.formula(value)
                savings.append(size(before) - size(self._in_terms_of(before, name, ratio)))
        savings = [saving for saving in savings if saving > 0]
        if self._dynamics.model.infected:
            return bool(savings)
        return len(savings) > 1 and sum(savings) > size(ratio)

    def _name(self, ratio: sp.Expr) -> None:
        if self.reproduction_number is None and self._is_reproduction_number(ratio):
            name = self.reproduction_number = self._symbols.standard(Standard.REPRODUCTION_NUMBER)
            ratio = min(ratio if self._number is None else self._number, ratio, key=size)
        else:
            name = self._symbols.new("Q", "Q_1", "Q_2", meaning=f"threshold ratio {len(self.ratios) + 1}")
        self.ratios[name] = ratio

    def formula(self, formula: sp.Expr) -> sp.Expr:
        """Return the formula in terms of those ratios that shorten it."""
        if size(formula) <= (Effort.SHORT if square_roots(formula) else Effort.REWRITE):
            for name, ratio in self.ratios.items():
                key = formula, name
                if key not in self._rewritten:
                    self._rewritten[key] = self._in_terms_of(formula, name, ratio)
                formula = self._rewritten[key]
        return formula

    def _in_terms_of(self, formula: sp.Expr, name: sp.Symbol, ratio: sp.Expr) -> sp.Expr:
        """A long formula is tried in the ratio's excess over 1 too, in which its terms are often positive."""
        if size(formula) < size(ratio) or not is_finite(formula):
            return formula
        forms = [formula, *self._rewritten_in(formula, name, ratio)]
        if size(formula) <= Shown.LINE:
            return min(forms, key=size)
        in_excess = [f for f in self._rewritten_in(formula, _EXCESS, ratio - 1) if evident(f) == POSITIVE]
        shortest = min(forms, key=size)
        signed = min((form.xreplace({_EXCESS: name - 1}) for form in in_excess), key=size, default=shortest)
        return signed if size(signed) <= 1.5 * size(shortest) and size(shortest) > Effort.PLAIN else shortest

    def _rewritten_in(self, formula: sp.Expr, name: sp.Symbol, ratio: sp.Expr) -> list[sp.Expr]:
        """The ratio can stand in for any one of its parameters. The two best such forms are tidied."""
        forms = [
            substitute(formula, {p: value}) for p, value in _solved_for_each(ratio, name) if formula.has(p)
        ]
        factored = [factor(form) for form in forms if term_count(form) <= Effort.SOME_TERMS]
        factored.sort(key=lambda form: (name == _EXCESS and evident(form) != POSITIVE, size(form)))
        return [simplify(form, self._dynamics.variables) for form in factored[:2]]

    def condition(self, condition: Boolean) -> Boolean:
        """Return the condition with each inequality that compares a named ratio with 1 written so."""
        if isinstance(condition, sp.And | sp.Or):
            return condition.func(*map(self.condition, condition.args))
        for name, ratio in self.ratios.items():
            sign = self._excess_sign(condition, ratio)
            if sign:
                return (condition if sign > 0 else condition.reversed).func(name, 1, evaluate=False)
        return condition


@lru_cache(maxsize=16)
def _solved_for_each(ratio: sp.Expr, name: sp.Symbol) -> tuple[tuple[sp.Symbol, sp.Expr], ...]:
    """Return `name = ratio` solved for each parameter that enters it linearly."""
    relation = numerator_denominator(ratio - name)[0]
    return tuple(linear_solutions(relation, symbols_in(ratio)).items())


def _ratios_above_one(condition: Boolean) -> list[sp.Expr]:
    """Return the positive ratios, of a length to deserve a name, that the conjuncts say are above 1."""
    ratios = []
    for part in sorted(sp.And.make_args(condition), key=str):
        if not isinstance(part, sp.Gt | sp.Lt | sp.Ge | sp.Le) or part.lts == 0 or size(part) > Shown.FORMULA:
            continue
        ratio = min(tidy(part.gts / part.lts), factor(part.gts / part.lts), key=size)
        is_plain_quotient = size(ratio) <= 2
        if evident(ratio) == POSITIVE and not is_plain_quotient and size(ratio) <= Shown.SUMMARY:
            ratios.append(ratio)
    return ratios
