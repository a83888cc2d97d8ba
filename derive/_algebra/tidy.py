"""The shortest of a few targeted forms of a formula.

Effort is bounded by the size of the formula and never by the clock, so every run gives the same form.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import sympy as sp

from derive._algebra.grouping import FEW_TERMS, Grouping, groups
from derive._algebra.rational import (
    coefficient_list,
    coefficients,
    in_ring,
    multiplied,
    numerator_denominator,
)
from derive._algebra.ring import Fraction, Polynomial, Ring, factored
from derive._errors import NotApplicable, TooLarge
from derive._syntax.size import size

_LONGEST = 1500  # names and numbers; a longer formula is left as it is
_MOST_TERMS = 1500


def tidy(
    formula: sp.Expr, variables: Sequence[sp.Symbol] = (), named: Mapping[sp.Symbol, sp.Expr] | None = None
) -> sp.Expr:
    """A short form of the same formula.

    A form in the `variables` is kept as given unless another is clearly shorter. `named` offers groups,
    such as R0 or K_m, each of which is used if it shortens the formula.
    """
    best = _tidy(sp.sympify(formula, strict=True), tuple(variables))
    for name, group in (named or {}).items():
        best = min(best, in_terms_of(best, name, group, variables), key=size)
    if any(not power.exp.is_Rational for power in best.atoms(sp.Pow, sp.exp)) and size(best) <= _LONGEST:
        best = with_powers_joined(best)
    return best if best.has(*variables) else _without_minus(best)


def with_powers_joined(formula: sp.Expr) -> sp.Expr:
    """x^(b - 1) for x^b/x, (x/K)^θ for x^θ/K^θ, and exp(a + b) for exp(a) exp(b)."""
    if not (formula.is_Add or formula.is_Mul or (formula.is_Pow and formula.exp.is_Integer)):
        return formula
    parts = [with_powers_joined(part) for part in formula.args]
    if parts != list(formula.args):
        formula = multiplied(*parts) if formula.is_Mul else formula.func(*parts)
    if not formula.is_Mul:
        return formula
    exponents: dict[sp.Expr, sp.Expr] = {}
    for base, exponent in (
        part.as_base_exp() if not part.is_Rational else (part, 1) for part in formula.args
    ):
        exponents[base] = exponents.get(base, sp.S.Zero) + exponent
    bases: dict[sp.Expr, sp.Expr] = {}
    others = []
    for base, exponent in sorted(exponents.items(), key=lambda pair: pair[1].could_extract_minus_sign()):
        if exponent.is_Rational or base is sp.E or not base.is_nonnegative:
            others.append(base**exponent)
        elif -exponent in bases:
            bases[-exponent] /= base
        else:
            bases[exponent] = bases.get(exponent, sp.S.One) * base
    if len(others) + len(bases) == len(formula.args):
        return formula
    return min(multiplied(*others, *(base**exponent for exponent, base in bases.items())), formula, key=size)


def _without_minus(formula: sp.Expr) -> sp.Expr:
    """2 (b - d)/c for -2 (d - b)/c, 1/(1 - b) for -1/(b - 1), and log(b/d) for -log(d/b)."""
    parts = list(formula.args) if formula.is_Mul and formula.as_coeff_Mul()[0] < 0 else []
    for index in sorted(range(len(parts)), key=lambda i: parts[i].is_Pow):
        base, exponent = parts[index].as_base_exp()
        if base.is_Add and any(term.as_coeff_Mul()[0] < 0 for term in base.args):
            turned = -base
        elif isinstance(base, sp.log) and base.args[0].is_positive and sp.fraction(base.args[0])[1] != 1:
            turned = sp.log(1 / base.args[0])
        else:
            continue
        if exponent in (1, -1):
            return multiplied(-1, *parts[:index], turned**exponent, *parts[index + 1 :])
    return formula


def in_terms_of(
    formula: sp.Expr, name: sp.Symbol, group: sp.Expr, variables: Sequence[sp.Symbol] = ()
) -> sp.Expr:
    """The shortest form that uses `name` for `group`; the formula itself if there is none."""
    forms = [formula.xreplace({group: name})]
    try:
        relation = numerator_denominator(group - name)[0]
        for symbol in sorted((group.free_symbols & formula.free_symbols) - set(variables), key=str)[:8]:
            line = coefficient_list(relation, symbol)
            if line is not None and len(line) == 2:
                forms.append(formula.xreplace({symbol: -line[0] / line[1]}))
    except (NotApplicable, TooLarge):
        pass
    return min((_tidy(form, tuple(variables)) for form in forms if form.has(name)), key=size, default=formula)


@lru_cache(maxsize=4096)
def _tidy(formula: sp.Expr, variables: tuple[sp.Symbol, ...]) -> sp.Expr:
    if formula.is_Atom or size(formula) > _LONGEST or formula.has(sp.oo, -sp.oo, sp.zoo, sp.nan, sp.Float):
        return formula
    given = _tidy_parts(formula, variables)
    if not (given.is_Add or given.is_Mul or (given.is_Pow and given.exp.is_Integer)):
        return given
    try:
        best = min(_forms(given, variables), key=size, default=given)
    except (NotApplicable, TooLarge):
        return given
    if size(best) <= size(given) and (_has_bracket_of_losses(given) or _is_factored(given, best, variables)):
        return best
    return given if size(given) <= size(best) + (given.has(*variables) and size(best) > 2) else best


def _is_factored(given: sp.Expr, best: sp.Expr, variables: tuple[sp.Symbol, ...]) -> bool:
    """As k (1 - p) is of k - k p, which it beats on a tie. 1 - 1/R is not traded for (R - 1)/R."""
    return given.is_Add and best.is_Mul and not given.has(*variables) and sp.fraction(best)[1] == 1


def _has_bracket_of_losses(formula: sp.Expr) -> bool:
    """As in (-a - b) t, which reads better as -(a + b) t."""
    bases = (factor.as_base_exp()[0] for factor in formula.args) if formula.is_Mul else ()
    return any(base.is_Add and all(term.as_coeff_Mul()[0] < 0 for term in base.args) for base in bases)


def _tidy_parts(formula: sp.Expr, variables: tuple[sp.Symbol, ...]) -> sp.Expr:
    if not (formula.is_Add or formula.is_Mul or formula.is_Pow or formula.is_Function):
        return formula
    parts = [_tidy(part, variables) if isinstance(part, sp.Expr) else part for part in formula.args]
    if parts == list(formula.args):
        return formula
    return multiplied(*parts) if formula.is_Mul else formula.func(*parts)


def _forms(formula: sp.Expr, variables: tuple[sp.Symbol, ...]) -> Iterator[sp.Expr]:
    if formula.is_Mul and not any(factor.as_base_exp()[0].is_Add for factor in formula.args):
        return
    ring, fraction = in_ring(formula)
    if len(fraction) > _MOST_TERMS:
        return
    writer = _Writer(ring, variables, formula.atoms(sp.Add))
    yield writer.quotient(fraction)
    if len(fraction) > 3 * FEW_TERMS:
        return
    yield from writer.splits(fraction)
    present = [x for x in variables if formula.has(x)]
    if present and (terms := coefficients(formula, present)) and len(terms) > 1:
        yield sp.Add(
            *(multiplied(_tidy(c, ()), *map(sp.Pow, present, powers)) for powers, c in terms.items())
        )


class _Writer:
    """Writes the polynomials of one ring with as few names as it can find."""

    def __init__(self, ring: Ring, variables: Sequence[sp.Symbol], sums: set[sp.Expr]) -> None:
        self.ring, self.variables, self.sums = ring, variables, sums
        self._grouping = Grouping([*map(size, ring.generators)])
        self._quotients: dict[tuple[str, str, bool], sp.Expr] = {}

    def quotient(self, fraction: Fraction, in_sum: bool = False) -> sp.Expr:
        """Factored above and below. Each bracket is turned the way that it would be written."""
        if len(fraction.numerator) == len(fraction.denominator) == 1:
            return self.ring.formula(fraction)
        key = (str(fraction.numerator), str(fraction.denominator), in_sum)
        if key not in self._quotients:
            self._quotients[key] = self._factored(fraction, in_sum)
        return self._quotients[key]

    def _factored(self, fraction: Fraction, in_sum: bool) -> sp.Expr:
        (top, above), (bottom, below) = factored(fraction.numerator), factored(fraction.denominator)
        number = sp.Rational(int(top), int(bottom))
        parts = []
        for polynomial, power in [*((f, int(n)) for f, n in above), *((f, -int(n)) for f, n in below)]:
            if self._is_backwards(polynomial):
                polynomial, number = -polynomial, number * (-1) ** (power % 2)
            parts.append([polynomial, power])
        if number < 0 and not in_sum:
            for part in parts:
                differs = len({c > 0 for c in part[0].coeffs()}) == 2
                if part[1] % 2 and differs and not self.ring.formula(part[0]).has(*self.variables):
                    part[0], number = -part[0], -number
                    break
        return multiplied(number, *(self.nested(polynomial) ** power for polynomial, power in parts))

    def _is_backwards(self, polynomial: Polynomial) -> bool:
        if not 1 < len(polynomial) <= FEW_TERMS or all(c > 0 for c in polynomial.coeffs()):
            return False
        written = self.ring.formula(polynomial)
        if written in self.sums or -written in self.sums:
            return written not in self.sums
        steady = [
            term.could_extract_minus_sign()
            for term in sp.Add.make_args(written)
            if not term.has(*self.variables)
        ]
        varying = [
            term.could_extract_minus_sign() for term in sp.Add.make_args(written) if term.has(*self.variables)
        ]
        return bool(varying) and any(steady) and not any(varying)

    def nested(self, polynomial: Polynomial) -> sp.Expr:
        """An irreducible polynomial, with shared factors taken out of groups of its terms."""
        part = self._grouping.best(polynomial).part
        if part is None:
            return self.ring.formula(polynomial)
        return self._sum(part, polynomial - part, polynomial**0)

    def _sum(self, first: Polynomial, second: Polynomial, below: Polynomial) -> sp.Expr:
        return sp.Add(*(self.quotient(Fraction(part, below), in_sum=True) for part in (first, second)))

    def splits(self, fraction: Fraction) -> Iterator[sp.Expr]:
        """Sums of fractions: e0 - γδ/(αβ), or 1 + k/(a + b)."""
        top, below = fraction.numerator, fraction.denominator
        if below.is_constant() or len(top) < 2:
            return
        terms = [self.ring.context.from_dict({powers: c}) for powers, c in top.terms()]
        if len(below) == 1:
            yield sp.Add(*(self.ring.formula(Fraction(term, below)) for term in terms))
        parts = list(groups(top))
        for divisor, _ in factored(below)[1]:
            if 1 < len(divisor) <= 4:
                places = (place for place, degree in enumerate(divisor.degrees()) if degree)
                rests = (_remainder(top, divisor, place) for place in places)
                parts += [top - rest for rest in rests if rest != top and len(rest) <= len(top)]
        if self.ring.is_free:  # sizes are then known without the formulas
            parts = sorted(parts, key=lambda part: self._grouping.size_apart(part, top - part, below))[:1]
        for part in parts:
            yield self._sum(part, top - part, below)


def _remainder(top: Polynomial, divisor: Polynomial, place: int) -> Polynomial:
    """Of a division in which the generator at this place leads."""
    swap = list(top.context().gens())
    swap[0], swap[place] = swap[place], swap[0]
    return (top.compose(*swap) % divisor.compose(*swap)).compose(*swap)
