"""Equations in powers of the small number ε, split into a fast system and what perturbs it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import factorial

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._algebra.rational import cancel, is_zero, numerator_denominator
from derive._errors import NotApplicable
from derive._model import Delayed, Model
from derive._syntax.printer import formula_text
from derive._theory.system import System

EPSILON = sp.Dummy("epsilon", positive=True)
_NOT_SMOOTH = (sp.Abs, sp.Max, sp.Min, sp.Piecewise, sp.sign, sp.floor, sp.ceiling, AppliedUndef, Delayed)
_MOST_CANCELLED = 4  # leading orders that may cancel before the search for the fastest one ends


@dataclass(frozen=True, eq=False)
class Split:
    """dx/dt = ε^m (h0 + ε h1 + …), where h0 is the fast system."""

    system: System
    scaled: Mapping[sp.Symbol, sp.Expr]  # dx/dt, with ε written in
    powers: Mapping[sp.Symbol, int]  # of ε, by which parameters and variables were multiplied
    hastened: tuple[sp.Symbol, ...] = ()  # variables that were declared fast
    constants: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)  # names that `scaled` is written in

    @cached_property
    def lead(self) -> int:
        """The order m of the fastest terms."""
        lowest = min(_lowest_order(term) for rule in self.scaled.values() for term in sp.Add.make_args(rule))
        for order in range(lowest, lowest + _MOST_CANCELLED):
            if not all(is_zero(coefficient(rule, order)) for rule in self.scaled.values()):
                return order
        raise NotApplicable("Nothing changes in this model, so it has no time scales.")

    def terms(self, order: int) -> dict[sp.Symbol, sp.Expr]:
        """h0, h1 and so on."""
        return {x: coefficient(rule, self.lead + order) for x, rule in self.scaled.items()}

    @cached_property
    def fast(self) -> dict[sp.Symbol, sp.Expr]:
        return {x: sp.S.Zero if is_zero(rule) else rule for x, rule in self.terms(0).items()}

    @property
    def moving(self) -> list[sp.Symbol]:
        """The variables that the fast system changes."""
        return [x for x, rule in self.fast.items() if rule != 0]


def by_parameters(system: System, fast: Sequence[sp.Symbol], small: Sequence[sp.Symbol]) -> Split:
    """Each fast parameter is divided by ε, and each small one multiplied by it."""
    powers = dict.fromkeys(fast, -1) | dict.fromkeys(small, 1)
    powers |= {x: 1 for x in scarce_species(system.model, small) if x in system.equations}
    scale = {symbol: symbol * EPSILON**power for symbol, power in powers.items()}
    for rule in system.equations.values():
        scale |= {past: past * EPSILON for past in rule.atoms(Delayed) if past.args[0] in powers}
    scaled = {x: _shifted(rule.xreplace(scale), -powers.get(x, 0)) for x, rule in system.equations.items()}
    return Split(system, scaled, powers)


def by_species(system: System, fast: Sequence[sp.Symbol]) -> Split:
    """The whole equation of each fast species is divided by ε."""
    scaled = {x: _shifted(rule, -(x in fast)) for x, rule in system.equations.items()}
    return Split(system, scaled, {}, tuple(fast))


def scarce_species(model: Model, small: Sequence[sp.Symbol]) -> list[sp.Symbol]:
    """The species that are small because a small total bounds them."""
    scarce: set[sp.Symbol] = set()
    for total in model.totals:
        members = total.sum.free_symbols & set(model.species)
        bounded = all(x.is_nonnegative and total.sum.diff(x).is_number for x in members)
        if total.value in small and bounded and total.sum.is_nonnegative:
            scarce |= members
    return [x for x in model.species if x in scarce]


def _shifted(formula: sp.Expr, power: int) -> sp.Expr:
    return sp.Add(*(term * EPSILON**power for term in sp.Add.make_args(formula))) if power else formula


def coefficient(formula: sp.Expr, order: int) -> sp.Expr:
    """The coefficient of ε^order, which keeps the formula's brackets wherever it can."""
    return sp.Add(*(_of_term(term, order) for term in sp.Add.make_args(formula)))


def collected(formula: sp.Expr) -> list[sp.Expr]:
    """The formula as one term for each power of ε, where it is a finite sum of them."""
    powers = _laurent(formula)
    return [formula] if powers is None else [powers[k] * EPSILON**k for k in sorted(powers)]


def _of_term(term: sp.Expr, order: int) -> sp.Expr:
    if (powers := _laurent(term)) is not None:
        return powers.get(order, sp.S.Zero)
    lowest, regular = _regular(term)
    if order < lowest:
        return sp.S.Zero
    steps = order - lowest
    return cancel(regular.diff(EPSILON, steps).xreplace({EPSILON: sp.S.Zero}) / factorial(steps))


def _lowest_order(term: sp.Expr) -> int:
    powers = _laurent(term)
    return _regular(term)[0] if powers is None else min(powers)


@lru_cache(maxsize=4096)
def _laurent(formula: sp.Expr) -> dict[int, sp.Expr] | None:
    """The coefficients of a polynomial in ε and 1/ε; None for any other formula."""
    if not formula.has(EPSILON):
        return {0: formula}
    base, exponent = formula.as_base_exp()
    if base == EPSILON and exponent.is_Integer:
        return {int(exponent): sp.S.One}
    if formula.is_Pow and exponent.is_Integer and 0 < exponent <= 12:
        operands = [base] * int(exponent)
    elif formula.is_Add or formula.is_Mul:
        operands = list(formula.args)
    else:
        return None
    result: dict[int, sp.Expr] = {} if formula.is_Add else {0: sp.S.One}
    for part in map(_laurent, operands):
        if part is None:
            return None
        if formula.is_Add:
            pieces = [*result.items(), *part.items()]
        else:
            pieces = [(j + k, a * b) for j, a in result.items() for k, b in part.items()]
        result = {k: sp.Add(*(piece for j, piece in pieces if j == k)) for k, _ in pieces}
    return result


@lru_cache(maxsize=1024)
def _regular(term: sp.Expr) -> tuple[int, sp.Expr]:
    """n and g in term = ε^n g, where g has a Taylor series at ε = 0."""
    lowest, sides = 0, []
    for sign, side in zip((1, -1), numerator_denominator(term), strict=True):
        parts = [part.as_coeff_exponent(EPSILON) for part in sp.Add.make_args(side)]
        least = min(int(n) if n.is_Integer else 0 for _, n in parts)
        lowest += sign * least
        sides.append(_shifted(side, -least))
    regular = sides[0] / sides[1]
    if any(_is_singular(part) for part in sp.preorder_traversal(regular) if part.has(EPSILON)):
        raise NotApplicable(
            f"The term {formula_text(term.xreplace({EPSILON: sp.S.One}))} has no series in the parameters "
            "that are fast or small.",
            "Name other parameters, or name the fast species instead.",
        )
    return lowest, regular


def _is_singular(part: sp.Basic) -> bool:
    if isinstance(part, (*_NOT_SMOOTH, sp.Derivative, sp.Subs)):
        return True
    if not isinstance(part, sp.Expr):
        return False
    at_zero = {EPSILON: sp.S.Zero}
    if part.is_Pow and not (part.exp.is_Integer and part.exp > 0) and part.base.xreplace(at_zero) == 0:
        return True
    return bool(part.xreplace(at_zero).has(sp.zoo, sp.nan, sp.oo, -sp.oo))
