"""Short forms of saturating rates, and of their sums, as textbooks of kinetics write them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.rational import cancel, coefficients, factors, is_zero, multiplied, numerator_denominator
from derive._algebra.tidy import tidy
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.slow_fast.nesting import nested, structured_forms

_WORTH_JOINING = 0.8  # share of the length of separate processes, below which one fraction is preferred
_WORTH_SORTING = 1.1  # multiple of a polynomial's shortest length, up to which it is written by powers


def denominators(term: sp.Expr, variables: Sequence[sp.Symbol]) -> tuple[sp.Expr, ...]:
    """Return the sums with a variable that the term is divided by. They are irreducible, unless very long."""
    written = [p.base for p in term.atoms(sp.Pow) if p.exp.is_negative and p.base.has(*variables)]
    if not written or (len(written) == 1 and size(written[0]) > Effort.MATCH):
        return tuple(written)
    return tuple(
        base for base, power in factors(term)[1] if power < 0 and base.is_Add and base.has(*variables)
    )


def opened(formula: sp.Expr, variables: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """Return the terms, with every bracket that holds a saturating rate multiplied out."""
    if formula.is_Add:
        return [term for part in formula.args for term in opened(part, variables)]
    for bracket in sp.Mul.make_args(formula):
        if bracket.is_Add and denominators(bracket, variables):
            outside = sp.Mul(*(part for part in formula.args if part != bracket))
            return [term for part in bracket.args for term in opened(outside * part, variables)]
    return [formula]


def _negative_terms(formula: sp.Expr) -> list[bool]:
    """Return for each term whether it is written with a minus sign."""
    return [bool(term.as_coeff_Mul()[0] < 0) for term in sp.Add.make_args(formula)]


def _factored(formula: sp.Expr) -> sp.Expr:
    """Return the product of the factors, with a minus sign taken into a difference if there is one."""
    number, powers = factors(formula)
    parts = []
    for base, power in powers:
        if number < 0 and power % 2 and any(_negative_terms(base)):
            number, base = -number, -base
        parts.append(base**power)
    return multiplied(number, *parts)


def with_positive_brackets(formula: sp.Expr, facts: Facts | None) -> sp.Expr:
    """Return the formula with the sign out of each bracket of losses, and of each negative denominator."""
    if formula.is_Add:
        terms = [with_positive_brackets(term, facts) for term in formula.args]
        return formula if terms == list(formula.args) else sp.Add(*terms)
    parts = []
    for factor in sp.Mul.make_args(formula):
        base, power = factor.as_base_exp()
        if not base.is_Add:
            parts.append(factor)
            continue
        bracket = with_positive_brackets(base, None)
        if _is_better_negated(bracket, power, facts):
            parts += [sp.S.NegativeOne**power, (-bracket) ** power]
        else:
            parts.append(factor if bracket == base else bracket**power)
    return formula if parts == list(sp.Mul.make_args(formula)) else multiplied(*parts)


def _is_better_negated(bracket: sp.Expr, power: sp.Expr, facts: Facts | None) -> bool:
    negative = _negative_terms(bracket)
    if not power.is_Integer or not any(negative):
        return False
    return all(negative) or (power < 0 and facts is not None and facts.sign(bracket) == -1)


def _is_dense(formula: sp.Expr) -> bool:
    """Return whether it has a sum of many long products, where brackets are slow to find and gain little."""
    sums = [part for part in formula.atoms(sp.Add) if len(part.args) >= Effort.PLAIN]
    return any(size(part) > (Effort.PLAIN - 1) * len(part.args) for part in sums)


def _quotient(formula: sp.Expr, divisor: sp.Expr, variables: Sequence[sp.Symbol] = ()) -> sp.Expr:
    """Return a short form of formula/divisor. A dense one is only tried term by term."""
    quotient = cancel(formula / divisor)
    if not _is_dense(quotient):
        return tidy(quotient, variables)
    above, below = quotient.as_numer_denom()
    return min(quotient, sp.Add(*(term / below for term in sp.Add.make_args(above))), key=size)


def _over_common_denominators(terms: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Return the terms, with those added up that share a long denominator, as the forms of an enzyme do."""
    groups: dict[frozenset[sp.Expr], list[sp.Expr]] = {}
    for term in terms:
        below = [factor.base for factor in sp.Mul.make_args(term) if factor.is_Pow and factor.exp == -1]
        groups.setdefault(frozenset(base for base in below if size(base) > Effort.PLAIN), []).append(term)
    apart = groups.pop(frozenset(), [])
    return [*apart, *(sp.Add(*group) for group in groups.values())]


def short_constant(formula: sp.Expr) -> sp.Expr:
    """Return the tidy form of a constant, but e/(1/a + 1/b + …) for the rate of a long chain of steps."""
    above, below = numerator_denominator(formula)
    if size(above / below) > Effort.REWRITE:
        return nested(formula)
    if not _is_dense(below):
        return tidy(formula)
    dense = max((base for base, _ in factors(below)[1]), key=size)
    shared = sp.Mul(*(base**power for base, power in factors(above)[1] if base.is_Symbol and dense.has(base)))
    return min(tidy(cancel(formula * dense / shared)) / _quotient(dense, shared), nested(formula), key=size)


@dataclass(frozen=True)
class RateForms:
    """Writes formulas in these variables. A named constant counts as long as what it stands for."""

    variables: Sequence[sp.Symbol]
    constants: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    is_quick: bool = False  # whether to leave long formulas as they factor, as a search among many must
    held: Sequence[sp.Symbol] = ()  # parameters that are ligands too

    def _length(self, formula: sp.Expr) -> int:
        return size(formula.xreplace(self.constants) if self.constants else formula)

    def rate(self, formula: sp.Expr) -> sp.Expr:
        """Return the shortest form that is found for one rate."""
        best = self._searched(formula)
        if self.is_quick or size(best) <= Effort.FEW_TERMS:
            return best
        structured = structured_forms(formula, [x for x in (*self.variables, *self.held) if formula.has(x)])
        return min([best, *structured], key=self._length)

    def _searched(self, formula: sp.Expr) -> sp.Expr:
        if size(formula) > Effort.MATCH and not formula.is_Add:
            return formula
        product = _factored(formula)
        if size(product) > (Effort.SEARCH if self.is_quick else Effort.MATCH):
            return min(product, formula, key=size)
        forms = self._starting_forms(formula, product)
        if not _is_dense(product):
            forms = [tidy(form, self.variables) for form in forms]
        return min([*forms, *self._normalized(product), formula], key=self._length)

    def _starting_forms(self, formula: sp.Expr, product: sp.Expr) -> list[sp.Expr]:
        """Return the forms to tidy: the factored one, and others if it is short enough to search again."""
        forms = []
        if 2 * size(product) <= Effort.SEARCH:
            if size(formula) <= 2 * (size(product) + 2):  # little cancelled, so its brackets may be the best
                forms.append(formula)
            if denominators(product, self.variables):
                forms.append(cancel(product))
        return [*forms, product]

    def _normalized(self, formula: sp.Expr) -> Iterator[sp.Expr]:
        """Yield the fraction with a coefficient made 1, as in 1 + x/K + y/L, or x/(K + x (1/a + 1/b))."""
        present = [x for x in self.variables if formula.has(x)]
        sums = denominators(formula, self.variables)
        by_monomial = coefficients(sums[0], present) if len(sums) == 1 else None
        if not by_monomial or not self._may_shorten(sums[0], len(by_monomial)):
            return
        above = cancel(formula * sums[0])
        if denominators(above, self.variables) or size(above) > Effort.SEARCH:
            return
        for divisor in self._divisors(above, sums[0], list(by_monomial.values())):
            terms = [
                multiplied(_quotient(coefficient, divisor), *map(sp.Pow, present, powers))
                for powers, coefficient in by_monomial.items()
            ]
            yield multiplied(_quotient(above, divisor, self.variables), 1 / sp.Add(*terms))

    def _may_shorten(self, denominator: sp.Expr, monomials: int) -> bool:
        """Return False if it is plain, or has many coefficients that are sums: no division shortens all."""
        has_many_sums = monomials >= Effort.BLOCK and len(sp.Add.make_args(denominator)) > 2 * monomials
        return self._length(denominator) > Effort.PLAIN and not has_many_sums

    def _divisors(self, above: sp.Expr, below: sp.Expr, candidates: Sequence[sp.Expr]) -> list[sp.Expr]:
        """Return the three longest candidates, and the constants that both sides of a fraction hold."""
        constant_factors = [(base, n) for base, n in factors(above)[1] if not base.has(*self.variables)]
        shared = sp.Mul(*(base**n for base, n in constant_factors if below.has(base)))
        longest = sorted(candidates, key=lambda candidate: -self._length(candidate))
        return list(dict.fromkeys([*longest[:3], shared]))

    def sum(self, terms: Sequence[sp.Expr], are_processes: bool = True) -> sp.Expr:
        """Return the sum, with rates that saturate alike put together.

        Other terms that each stand for a process are left apart, unless much is gained by joining them.
        """
        groups: dict[tuple[sp.Expr, ...], list[sp.Expr]] = {}
        for term in terms:
            groups.setdefault(denominators(term, self.variables), []).append(term)
        unsaturated = _over_common_denominators(groups.pop((), []))
        if len(groups) == 1 and any(size(term) > Effort.MATCH for term in terms):
            return self.rate(sp.Add(*terms))
        saturating = [self.rate(sp.Add(*group)) for group in groups.values()]
        apart = sp.Add(*map(self.rate, unsaturated), *saturating)
        if is_zero(apart):
            return sp.S.Zero
        return self._joined(apart, len(groups), are_processes) if apart.is_Add else apart

    def _joined(self, apart: sp.Expr, saturating: int, are_processes: bool) -> sp.Expr:
        """Return a sum with so many distinct denominators as one fraction, if that is better."""
        if size(apart) > Effort.SEARCH // max(1, saturating) ** 2:
            return apart
        whole = self.rate(apart)
        if self._length(whole) >= (_WORTH_JOINING if are_processes else 1) * self._length(apart):
            return apart
        if saturating:
            return whole
        by_powers = self._by_powers(whole)
        return by_powers if self._length(by_powers) <= _WORTH_SORTING * self._length(whole) else whole

    def _by_powers(self, formula: sp.Expr) -> sp.Expr:
        by_monomial = coefficients(formula, self.variables) or {(): formula}
        terms = [
            multiplied(tidy(coefficient), *map(sp.Pow, self.variables, powers))
            for powers, coefficient in by_monomial.items()
        ]
        return sp.Add(*terms)
