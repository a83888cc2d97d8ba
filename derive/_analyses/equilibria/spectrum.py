"""The factors of the characteristic equation at an equilibrium, and when the roots of each are stable."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Literal

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import cancel, coefficient_list, factors, is_zero
from derive._algebra.roots import positive_without_root
from derive._algebra.simplify import simplify, term_count
from derive._algebra.stability import (
    as_formula,
    characteristic_polynomial,
    diagonal_blocks,
    irreducible_factors,
    jury,
    routh_hurwitz,
)
from derive._algebra.substitution import is_finite, substitute
from derive._analyses.equilibria.delays import DelayedFactor, delayed_factor
from derive._analyses.equilibria.dynamics import Dynamics
from derive._analyses.equilibria.linearisation import Linearisation
from derive._analyses.equilibria.states import State
from derive._errors import TooLarge
from derive._syntax.size import size

_MOST_FACTORED = 60  # terms in the entries of a block whose polynomial is worked out in the parameters
_MOST_WRITTEN = 40  # terms in a criterion that is multiplied out
_MOST_FACTORED_TERMS = 200  # in a criterion that is factored
_MOST_TERMS = 1500  # in a criterion whose sign is sought
_LONGEST = 4000  # names and numbers in a criterion that is given at all
_SHORT = 24  # names and numbers in a condition that needs no other form
_HIGHEST_DEGREE = 13

Crossing = Literal["real", "flip", "pair", "none"]


@dataclass(frozen=True)
class Criterion:
    """A formula that must be positive, and the kind of root that crosses where it vanishes."""

    crossing: Crossing
    value: sp.Expr
    condition: Boolean
    vanishes: bool = False
    compact: Boolean | None = None  # the condition in the equilibrium's coordinates, if that is much shorter
    gap: sp.Expr | None = None  # has the sign of the value


@dataclass(frozen=True, eq=False)
class Factor:
    """A polynomial factor. `criteria` is None if they are too large to give."""

    variables: tuple[sp.Symbol, ...]  # of its block
    polynomial: list[sp.Expr]
    compact: list[sp.Expr]  # the same, in the equilibrium's coordinates
    criteria: tuple[Criterion, ...] | None
    is_refuted: bool = False  # by a negative coefficient, so that only the first criterion was worked out

    @property
    def degree(self) -> int:
        return len(self.polynomial) - 1

    @property
    def is_critical(self) -> bool:
        """Whether a root lies on the boundary of stability for all parameters, unless one lies beyond."""
        return any(criterion.vanishes for criterion in self.criteria or ())

    @property
    def conditions(self) -> list[Boolean]:
        open_ones = [criterion.condition for criterion in self.criteria or () if not criterion.vanishes]
        return [sp.false] if self.is_refuted else open_ones


@dataclass(frozen=True)
class Spectrum:
    factors: tuple[Factor, ...]
    delayed: tuple[DelayedFactor, ...]
    blocks: int
    is_whole: bool  # False if a block was too large, or has no finite derivatives


def spectrum(dynamics: Dynamics, state: State, linear: Linearisation, root: sp.Symbol) -> Spectrum:
    blocks = diagonal_blocks(*linear.jacobians.values())
    found: list[Factor | DelayedFactor] = []
    whole = len(dynamics.variables) == 1 or is_finite(sp.Tuple(*linear.jacobian))
    for block in blocks:
        try:
            found += _Block(dynamics, state, linear, block).factors(root)
        except TooLarge:
            whole = False
    return Spectrum(
        tuple(part for part in found if isinstance(part, Factor)),
        tuple(part for part in found if isinstance(part, DelayedFactor)),
        len(blocks),
        whole,
    )


class _Block:
    def __init__(self, dynamics: Dynamics, state: State, linear: Linearisation, indices: list[int]) -> None:
        self.state, self.is_map = state, dynamics.is_map
        self.variables = tuple(dynamics.variables[i] for i in indices)
        self.facts, self.compact_facts = state.facts.given(*linear.assumed), linear.compact_facts
        self.compact = linear.compact.extract(indices, indices)
        self.present, *earlier = (matrix.extract(indices, indices) for matrix in linear.jacobians.values())
        self.earlier = {lag: m for lag, m in zip(dynamics.past, earlier, strict=True) if any(m)}

    def factors(self, root: sp.Symbol) -> Iterator[Factor | DelayedFactor]:
        entries = sp.Tuple(*self.present, *(entry for m in self.earlier.values() for entry in m))
        if entries in (sp.Tuple(sp.oo), sp.Tuple(-sp.oo)):
            stable = sp.true if entries[0] < 0 and not self.is_map else sp.false
            line = [sp.S.One, -entries[0]]
            yield Factor(self.variables, line, line, (Criterion("none", -entries[0], stable),))
        elif not is_finite(entries) or len(self.variables) > _HIGHEST_DEGREE:
            raise TooLarge("This block has no characteristic polynomial of any use.")
        elif self.earlier:
            yield from self._with_past(root)
        else:
            yield from self._polynomial(root)

    def _with_past(self, root: sp.Symbol) -> Iterator[Factor | DelayedFactor]:
        shifts = {lag: root**-lag if self.is_map else sp.Dummy("z", positive=True) for lag in self.earlier}
        matrix = sum((shifts[lag] * part for lag, part in self.earlier.items()), self.present)
        for polynomial in irreducible_factors(as_formula(characteristic_polynomial(matrix), root), root):
            if self.is_map or not sp.Tuple(*polynomial).has(*shifts.values()):
                yield self._factor(polynomial, polynomial)
            else:
                yield delayed_factor(polynomial, shifts, root, self.facts)

    def _polynomial(self, root: sp.Symbol) -> Iterator[Factor]:
        count = len(self.variables)
        entries = [simplify(entry, self.variables, effort="quick") for entry in self.compact]
        compact = _shortest(lambda e: characteristic_polynomial(sp.Matrix(count, count, e)), entries)
        if count == 1:
            yield self._factor([sp.S.One, -self.present[0]], compact)
        elif not self._may_factor():
            yield self._factor([substitute(c, self.state.solved) for c in compact], compact)
        else:
            *first, last = irreducible_factors(
                as_formula(characteristic_polynomial(self.present), root), root
            )
            yield from (self._factor(part, part) for part in first)
            divided = reduce(_quotient, first, compact)
            is_long = size(sp.Tuple(*last)) > 2 * size(sp.Tuple(*divided))
            yield self._factor(last, divided if is_long or not first else last)

    def _may_factor(self) -> bool:
        """A continuum has its zero roots to split off. Other polynomials seldom factor, and are dear."""
        terms = sum(term_count(entry) - 1 for entry in self.present)
        return terms <= _MOST_FACTORED * (5 if self.state.branch.is_continuum else 1)

    def _factor(self, polynomial: list[sp.Expr], compact: list[sp.Expr]) -> Factor:
        """A stable polynomial has positive coefficients, so one that is negative settles the matter."""
        if not self.is_map and any(self.facts.sign(c) == -1 for c in polynomial[2:] if size(c) < 100):
            first = (self._criterion("real", compact[-1]),)
            return Factor(self.variables, polynomial, compact, first, is_refuted=True)
        try:
            values = _shortest(jury if self.is_map else routh_hurwitz, compact)
            kinds: list[Crossing] = ["real", "flip"] if self.is_map else ["real"]
            while len(kinds) < len(values):
                kinds.append("pair" if len(kinds) == len(values) - 1 else "none")
            criteria = tuple(self._criterion(*pair) for pair in zip(kinds, values, strict=True))
        except TooLarge:
            return Factor(self.variables, polynomial, compact, None)
        return Factor(self.variables, polynomial, compact, criteria)

    def _criterion(self, crossing: Crossing, compact: sp.Expr) -> Criterion:
        value = substitute(compact, self.state.solved)
        core = _undecided_part(compact, self.compact_facts)
        gap = substitute(core, self.state.solved)
        if size(gap) > _LONGEST:
            raise TooLarge("The criterion is too large to be of use.")
        if term_count(gap) <= _MOST_TERMS and is_zero(gap):
            return Criterion(crossing, sp.S.Zero, sp.false, vanishes=True)
        gaps = (form for form in (gap, *self._on_equations(gap)) if term_count(form) <= _MOST_TERMS)
        parts = [_undecided_part(form, self.facts) for form in gaps]
        if sign := next((part for part in parts if part in (1, -1)), None):
            return Criterion(crossing, value, sp.true if sign > 0 else sp.false)
        forms = [self._positive(part) for part in parts if term_count(part) <= _MOST_WRITTEN]
        if forms and min(map(size, forms)) <= _SHORT:
            return Criterion(crossing, value, min(forms, key=size), gap=gap)
        small = term_count(core) <= _MOST_FACTORED_TERMS
        short = self.compact_facts.positive(core) if small else sp.Gt(core, 0, evaluate=False)
        forms.append(_put_in(short, self.state))
        best = min(forms, key=size)
        return Criterion(
            crossing, value, best, compact=short if 2 * size(short) < size(best) else None, gap=gap
        )

    def _positive(self, gap: sp.Expr) -> Boolean:
        direct = self.facts.positive(gap)
        if direct in (sp.true, sp.false):
            return direct
        squared = positive_without_root(gap, self.facts)
        return squared if size(squared) <= size(direct) else direct

    def _on_equations(self, gap: sp.Expr) -> Iterator[sp.Expr]:
        """Without a parameter, for which the equilibrium's equation is solved in place of its root."""
        for equation in self.state.equations if term_count(gap) <= _MOST_FACTORED_TERMS else ():
            for parameter in sorted(equation.free_symbols - set(self.state.open), key=str)[:8]:
                line = coefficient_list(equation, parameter)
                if gap.has(parameter) and line and len(line) == 2 and 0 not in self.facts.signs(line[1]):
                    yield substitute(gap, {parameter: -line[0] / line[1]})


def _shortest(function: Callable[[list[sp.Expr]], list[sp.Expr]], values: list[sp.Expr]) -> list[sp.Expr]:
    """Polynomials in the values, with each value kept whole unless multiplying out is shorter."""
    names = [sp.Dummy("a") if value.has(sp.Add) else value for value in values]
    whole = [part.xreplace(dict(zip(names, values, strict=True))) for part in function(names)]
    return [
        min(part, cancel(part), key=size) if term_count(part) <= _MOST_WRITTEN else part for part in whole
    ]


def _quotient(polynomial: list[sp.Expr], divisor: list[sp.Expr]) -> list[sp.Expr]:
    """By synthetic division. The remainder vanishes at the equilibrium, though not as a formula."""
    quotient: list[sp.Expr] = []
    for coefficient in polynomial[: len(polynomial) - len(divisor) + 1]:
        rest = coefficient - sp.Add(*(a * b for a, b in zip(divisor[1:], reversed(quotient), strict=False)))
        quotient.append(min(rest, cancel(rest), key=size) if term_count(rest) <= _MOST_WRITTEN else rest)
    return quotient


def _put_in(condition: Boolean, state: State) -> Boolean:
    relations = condition.atoms(Relational)
    return condition.xreplace(
        {r: r.func(*(substitute(side, state.solved) for side in r.args), evaluate=False) for r in relations}
    )


def _undecided_part(formula: sp.Expr, facts: Facts) -> sp.Expr:
    """A formula of the same sign, without the factors whose sign is known."""
    if term_count(formula) <= _MOST_TERMS and (sign := facts.sign(formula)) is not None:
        return sp.Integer(sign)
    if term_count(formula) > _MOST_FACTORED_TERMS:
        return formula
    number, found = factors(formula)
    return sp.Mul(sp.sign(number), *(sp.S(facts.sign(base) or base) ** power for base, power in found))
