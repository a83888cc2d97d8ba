"""Short forms of saturating rates, and of their sums."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.rational import cancel, coefficients, factors, is_zero, multiplied, numerator_denominator
from derive._algebra.tidy import tidy
from derive._syntax.size import size

_LONGEST = 400  # names and numbers; a longer formula is only factored
_LONGEST_IN_HASTE = 50
_LONGEST_RETRIED = 30  # of a formula that is tidied from several starting points
_LONGEST_JOINED = 60  # of a sum that is tried as one fraction; less if it has several denominators
_PLAIN_DENOMINATOR = 7
_FEW_POWERS = 4


def denominators(term: sp.Expr, variables: Sequence[sp.Symbol]) -> tuple[sp.Expr, ...]:
    """The sums with a variable that the term is divided by. They are irreducible, unless very long."""
    written = [p.base for p in term.atoms(sp.Pow) if p.exp.is_negative and p.base.has(*variables)]
    if not written or (len(written) == 1 and size(written[0]) > _LONGEST):
        return tuple(written)
    return tuple(b for b, power in factors(term)[1] if power < 0 and b.is_Add and b.has(*variables))


def _factored(formula: sp.Expr) -> sp.Expr:
    """With a minus sign taken into a difference, if there is one."""
    number, found = factors(formula)
    parts = [base**power for base, power in found]
    for index, (base, power) in enumerate(found):
        if number < 0 and power % 2 and any(term.as_coeff_Mul()[0] < 0 for term in sp.Add.make_args(base)):
            number, parts[index] = -number, (-base) ** power
    return multiplied(number, *parts)


def upright(formula: sp.Expr, facts: Facts | None) -> sp.Expr:
    """With the minus sign out of each bracket of losses, and of each denominator known to be negative."""
    if formula.is_Add:
        terms = [upright(term, facts) for term in formula.args]
        return formula if terms == list(formula.args) else sp.Add(*terms)
    parts = []
    for factor in sp.Mul.make_args(formula):
        base, power = factor.as_base_exp()
        inner = upright(base, None) if base.is_Add else base
        losses = [term.as_coeff_Mul()[0] < 0 for term in sp.Add.make_args(inner)]
        if (
            base.is_Add
            and power.is_Integer
            and (all(losses) or (any(losses) and power < 0 and facts and facts.sign(inner) == -1))
        ):
            parts += [sp.S.NegativeOne**power, (-inner) ** power]
        else:
            parts.append(factor if inner == base else inner**power)
    return formula if parts == list(sp.Mul.make_args(formula)) else multiplied(*parts)


def _is_dense(formula: sp.Expr) -> bool:
    """Whether it has a sum of many long products, in which a search for brackets is slow and gains little."""
    return any(len(part.args) > 6 and size(part) > 6 * len(part.args) for part in formula.atoms(sp.Add))


def _quotient(value: sp.Expr, unit: sp.Expr, variables: Sequence[sp.Symbol] = ()) -> sp.Expr:
    if _is_dense(quotient := cancel(value / unit)):
        above, below = quotient.as_numer_denom()
        return min(quotient, sp.Add(*(term / below for term in sp.Add.make_args(above))), key=size)
    return tidy(quotient, variables)


def short_constant(formula: sp.Expr) -> sp.Expr:
    """`tidy`, but e/(1/a + 1/b + …) for the rate of a long chain of steps."""
    above, below = numerator_denominator(formula)
    if not _is_dense(below):
        return tidy(formula)
    dense = max((base for base, _ in factors(below)[1]), key=size)
    shared = sp.Mul(*(b**power for b, power in factors(above)[1] if b.is_Symbol and dense.has(b)))
    return tidy(cancel(formula * dense / shared)) / _quotient(dense, shared)


@dataclass(frozen=True)
class Forms:
    """Writes formulas in these variables. A named constant counts as long as what it stands for."""

    variables: Sequence[sp.Symbol]
    constants: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    is_hasty: bool = False  # whether to leave long formulas as they factor, as a search among many must

    def _length(self, formula: sp.Expr) -> int:
        return size(formula.xreplace(self.constants) if self.constants else formula)

    def rate(self, formula: sp.Expr) -> sp.Expr:
        if size(formula) > _LONGEST and not formula.is_Add:
            return formula
        product = _factored(formula)
        if size(product) > (_LONGEST_IN_HASTE if self.is_hasty else _LONGEST):
            return min(product, formula, key=size)
        forms = [product]
        if size(product) <= _LONGEST_RETRIED:
            forms[:0] = [cancel(product)] * bool(denominators(product, self.variables))
            forms[:0] = [formula] * (size(formula) <= 2 * size(product) + 4)
        tidied = forms if _is_dense(product) else [tidy(form, self.variables) for form in forms]
        return min([*tidied, *self._normalised(product), formula], key=self._length)

    def _normalised(self, formula: sp.Expr) -> Iterator[sp.Expr]:
        """With one coefficient of the fraction made 1, as in 1 + x/K + y/L, or x/(K + x (1/a + 1/b))."""
        variables = self.variables
        present, below = [x for x in variables if formula.has(x)], denominators(formula, variables)
        groups = coefficients(below[0], present) if len(below) == 1 else None
        if not groups or self._length(below[0]) <= _PLAIN_DENOMINATOR:
            return
        if len(groups) > _FEW_POWERS and len(sp.Add.make_args(below[0])) > 2 * len(groups):
            return  # each coefficient is a sum of its own, and no division shortens them all
        if denominators(above := cancel(formula * below[0]), variables) or size(above) > _LONGEST_JOINED:
            return
        shared = (b**power for b, power in factors(above)[1] if below[0].has(b) and not b.has(*present))
        longest = sorted(groups.values(), key=lambda value: -self._length(value))
        for unit in dict.fromkeys([*longest[:3], sp.Mul(*shared)]):
            terms = (
                multiplied(_quotient(value, unit), *map(sp.Pow, present, powers))
                for powers, value in groups.items()
            )
            yield multiplied(_quotient(above, unit, variables), 1 / sp.Add(*terms))

    def sum(self, terms: Sequence[sp.Expr], mixed: bool = False) -> sp.Expr:
        """Rates that saturate alike are put together.

        Others each stand for a process and are left apart, unless much is gained. `mixed` terms do not.
        """
        groups: dict[tuple[sp.Expr, ...], list[sp.Expr]] = {}
        for term in terms:
            groups.setdefault(denominators(term, self.variables), []).append(term)
        plain = groups.pop((), [])
        if len(groups) == 1 and any(size(term) > _LONGEST for term in terms):
            return self.rate(sp.Add(*terms))
        grouped = sp.Add(*map(self.rate, plain), *(self.rate(sp.Add(*group)) for group in groups.values()))
        if is_zero(grouped):
            return sp.S.Zero
        if not grouped.is_Add or size(grouped) > _LONGEST_JOINED // max(1, len(groups)) ** 2:
            return grouped
        whole = self.rate(grouped)
        if self._length(whole) >= (1 if mixed else 0.8) * self._length(grouped):
            return grouped
        by_powers = self._by_powers(whole) if not groups else whole
        return by_powers if self._length(by_powers) <= 1.1 * self._length(whole) else whole

    def _by_powers(self, formula: sp.Expr) -> sp.Expr:
        groups = coefficients(formula, self.variables) or {(): formula}
        return sp.Add(
            *(multiplied(tidy(c), *map(sp.Pow, self.variables, powers)) for powers, c in groups.items())
        )
