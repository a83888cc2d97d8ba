"""The shortest of a few targeted forms of a formula.

Effort is bounded by the size of the formula and never by the clock, so every run gives the same form.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache

import sympy as sp

from derive._algebra.grouping import Grouping, groups
from derive._algebra.rational import (
    coefficients,
    exponents_by_base,
    in_ring,
    is_finite,
    linear_solutions,
    multiplied,
    numerator_denominator,
)
from derive._algebra.ring import Fraction, Polynomial, Ring, factor_polynomial
from derive._errors import DivisionByZero, TooLarge
from derive._limits import Effort
from derive._syntax.order import is_loss, is_sum_of_losses
from derive._syntax.size import size

_DIVISOR_TERMS = 4  # a factor of the denominator with more terms hardly ever divides a part of the numerator


def tidy(
    formula: sp.Expr, variables: Sequence[sp.Symbol] = (), named: Mapping[sp.Symbol, sp.Expr] | None = None
) -> sp.Expr:
    """Return a short form of the same formula.

    A form in the `variables` is kept as given unless another is clearly shorter. `named` offers groups,
    such as R0 or K_m, each of which is used if it shortens the formula.
    """
    best = _tidy(sp.sympify(formula, strict=True), tuple(variables))
    if best.is_Atom and not named:
        return best
    for name, group in (named or {}).items():
        best = min(best, in_terms_of(best, name, group, variables), key=size)
    if size(best) <= Effort.EXPAND and any(not power.exp.is_Rational for power in best.atoms(sp.Pow, sp.exp)):
        best = with_powers_joined(best)
    return best if best.has(*variables) else _without_minus(best)


def is_arithmetic(formula: sp.Basic) -> bool:
    """Return whether the outermost operation is a sum, a product or a whole power."""
    return bool(formula.is_Add or formula.is_Mul or (formula.is_Pow and formula.exp.is_Integer))


def with_parts(formula: sp.Expr, parts: Sequence[sp.Basic]) -> sp.Expr:
    """Return the formula with these arguments for its own, and with no number multiplied into a bracket."""
    if tuple(parts) == formula.args:
        return formula
    return multiplied(*parts) if formula.is_Mul else formula.func(*parts)


def with_powers_joined(formula: sp.Expr) -> sp.Expr:
    """Return the formula with x^(b - 1) for x^b/x, (x/K)^θ for x^θ/K^θ, and exp(a + b) for exp(a) exp(b)."""
    if not is_arithmetic(formula):
        return formula
    formula = with_parts(formula, [with_powers_joined(part) for part in formula.args])
    if not formula.is_Mul:
        return formula
    powers = _joined_powers(formula)
    if len(powers) == len(formula.args):
        return formula
    return min(multiplied(*powers), formula, key=size)


def _joined_powers(product: sp.Mul) -> list[sp.Expr]:
    """Return its factors, with one for each base, and then one for each exponent that is a formula."""
    number, symbolic = product.as_coeff_mul()
    exponents = exponents_by_base(symbolic)
    if number != 1:  # it joins a power of itself, as in 2·2^t, but 1/2 is not taken as a power of 2
        exponents[number] = exponents.get(number, sp.S.Zero) + 1
    bases: dict[sp.Expr, sp.Expr] = {}  # by exponent
    others = []
    for base, exponent in sorted(exponents.items(), key=lambda pair: pair[1].could_extract_minus_sign()):
        if exponent.is_Rational or base is sp.E or not base.is_nonnegative:
            others.append(base**exponent)
        elif -exponent in bases:
            bases[-exponent] /= base
        else:
            bases[exponent] = bases.get(exponent, sp.S.One) * base
    return [*others, *(base**exponent for exponent, base in bases.items())]


def _without_minus(formula: sp.Expr) -> sp.Expr:
    """Return 2 (b - d)/c for -2 (d - b)/c, 1/(1 - b) for -1/(b - 1), and log(b/d) for -log(d/b)."""
    if not (formula.is_Mul and is_loss(formula)):
        return formula
    factors = formula.args
    for place in sorted(range(len(factors)), key=lambda i: factors[i].is_Pow):  # the numerator first
        base, exponent = factors[place].as_base_exp()
        opposite = _opposite(base) if exponent in (1, -1) else None
        if opposite is not None:
            return multiplied(-1, *factors[:place], opposite**exponent, *factors[place + 1 :])
    return formula


def _opposite(factor: sp.Expr) -> sp.Expr | None:
    """Return -factor, if that can be written with no minus sign in front."""
    if factor.is_Add and any(map(is_loss, factor.args)):
        return -factor
    if isinstance(factor, sp.log) and factor.args[0].is_positive and sp.denom(factor.args[0]) != 1:
        return sp.log(1 / factor.args[0])
    return None


def in_terms_of(
    formula: sp.Expr, name: sp.Symbol, group: sp.Expr, variables: Sequence[sp.Symbol] = ()
) -> sp.Expr:
    """Return the shortest form that uses `name` for `group`; the formula itself if there is none."""
    forms = [formula.xreplace({group: name})]
    shared = sorted((group.free_symbols & formula.free_symbols) - set(variables), key=str)
    with suppress(DivisionByZero, TooLarge):
        relation = numerator_denominator(group - name)[0]
        for symbol, value in linear_solutions(relation, shared[: Effort.FEW_TERMS]).items():
            forms.append(formula.xreplace({symbol: value}))
    return min((_tidy(form, tuple(variables)) for form in forms if form.has(name)), key=size, default=formula)


@lru_cache(maxsize=4096)
def _tidy(formula: sp.Expr, variables: tuple[sp.Symbol, ...]) -> sp.Expr:
    if formula.is_Atom or size(formula) > Effort.EXPAND or not is_finite(formula) or formula.has(sp.Float):
        return formula
    given = _tidy_parts(formula, variables)
    if not is_arithmetic(given):
        return given
    try:
        best = min(_forms(given, variables), key=size, default=given)
    except (DivisionByZero, TooLarge):
        return given
    return best if _is_better(best, given, variables) else given


def _tidy_parts(formula: sp.Expr, variables: tuple[sp.Symbol, ...]) -> sp.Expr:
    if not (formula.is_Add or formula.is_Mul or formula.is_Pow or formula.is_Function):
        return formula
    parts = [_tidy(part, variables) if isinstance(part, sp.Expr) else part for part in formula.args]
    return with_parts(formula, parts)


def _is_better(other: sp.Expr, given: sp.Expr, variables: tuple[sp.Symbol, ...]) -> bool:
    """Return whether another form should replace the given one, which wins most ties."""
    saving = size(given) - size(other)
    if saving >= 0 and (_has_bracket_of_losses(given) or _is_factored_form(other, given, variables)):
        return True
    if given.has(*variables) and size(other) > 2:  # the user's way of writing a rate is worth one name
        return saving > 1
    return saving > 0


def _is_factored_form(other: sp.Expr, given: sp.Expr, variables: tuple[sp.Symbol, ...]) -> bool:
    """Return whether it is as k (1 - p) to k - k p. That does not go for (R - 1)/R and 1 - 1/R."""
    return given.is_Add and other.is_Mul and not given.has(*variables) and sp.denom(other) == 1


def _has_bracket_of_losses(formula: sp.Expr) -> bool:
    """Return whether it is like (-a - b) t, which reads better as -(a + b) t."""
    return formula.is_Mul and any(map(is_sum_of_losses, _brackets(formula)))


def _brackets(product: sp.Mul) -> list[sp.Add]:
    bases = (factor.as_base_exp()[0] for factor in product.args)
    return [base for base in bases if base.is_Add]


def _forms(formula: sp.Expr, variables: tuple[sp.Symbol, ...]) -> Iterator[sp.Expr]:
    """Yield the formula as one quotient, as sums of fractions, and by powers of the variables."""
    if formula.is_Mul and not _brackets(formula):
        return
    if formula.is_Pow and formula.base.is_Symbol:
        return
    ring, fraction = in_ring(formula)
    if len(fraction) > Effort.MOST_TERMS:
        return
    writer = _Writer(ring, variables, formula.atoms(sp.Add))
    yield writer.quotient(fraction)
    if len(fraction) <= 3 * Effort.FEW_TERMS:  # two parts and a denominator
        yield from writer.sums_of_fractions(fraction)
        yield from _by_powers(formula, variables)


def _by_powers(formula: sp.Expr, variables: tuple[sp.Symbol, ...]) -> Iterator[sp.Expr]:
    present = [x for x in variables if formula.has(x)]
    terms = coefficients(formula, present) if present else None
    if terms is not None and len(terms) > 1:
        yield sp.Add(
            *(multiplied(_tidy(c, ()), *map(sp.Pow, present, powers)) for powers, c in terms.items())
        )


class _Writer:
    """Writes the polynomials of one ring with as few names as it can find."""

    def __init__(self, ring: Ring, variables: Sequence[sp.Symbol], given_sums: set[sp.Expr]) -> None:
        self._ring, self._variables, self._given_sums = ring, variables, given_sums
        self._grouping = Grouping([*map(size, ring.generators)])
        self._quotients: dict[tuple[str, str, bool], sp.Expr] = {}

    def quotient(self, fraction: Fraction, in_sum: bool = False) -> sp.Expr:
        """Return it factored above and below, with each bracket turned the way that it would be written."""
        if len(fraction.numerator) == len(fraction.denominator) == 1:
            return self._ring.formula(fraction)
        key = (str(fraction.numerator), str(fraction.denominator), in_sum)
        if key not in self._quotients:
            number, factors = self._turned_factors(fraction)
            if number < 0 and not in_sum:
                number, factors = self._absorb_minus(number, factors)
            self._quotients[key] = multiplied(number, *(self._nested(base) ** n for base, n in factors))
        return self._quotients[key]

    def _turned_factors(self, fraction: Fraction) -> tuple[sp.Rational, list[tuple[Polynomial, int]]]:
        """Return a number, and the factors with their powers, which are negative in the denominator."""
        number, factors = sp.S.One, []
        for side, polynomial in ((1, fraction.numerator), (-1, fraction.denominator)):
            content, powers = factor_polynomial(polynomial)
            number *= sp.Integer(int(content)) ** side
            for base, power in powers:
                if self._is_backwards(base):
                    base, number = -base, number * (-1) ** int(power)
                factors.append((base, side * int(power)))
        return number, factors

    def _absorb_minus(
        self, number: sp.Rational, factors: list[tuple[Polynomial, int]]
    ) -> tuple[sp.Rational, list[tuple[Polynomial, int]]]:
        """Move the sign of the number into the first difference of parameters, if there is one."""
        for place, (base, power) in enumerate(factors):
            is_difference = len({c > 0 for c in base.coeffs()}) == 2
            if power % 2 and is_difference and not self._ring.formula(base).has(*self._variables):
                return -number, [*factors[:place], (-base, power), *factors[place + 1 :]]
        return number, factors

    def _is_backwards(self, polynomial: Polynomial) -> bool:
        """Return whether its negative is the sum that was given, or is like K - x where it is like x - K."""
        if not 1 < len(polynomial) <= Effort.FEW_TERMS or min(polynomial.coeffs()) > 0:
            return False
        written = self._ring.formula(polynomial)
        if written in self._given_sums:
            return False
        if -written in self._given_sums:
            return True
        varying, constant = sp.sift(sp.Add.make_args(written), lambda t: t.has(*self._variables), binary=True)
        if not varying or any(term.could_extract_minus_sign() for term in varying):
            return False
        return any(term.could_extract_minus_sign() for term in constant)

    def _nested(self, polynomial: Polynomial) -> sp.Expr:
        """Return an irreducible polynomial with shared factors taken out of groups of its terms."""
        part = self._grouping.best(polynomial).part
        if part is None:
            return self._ring.formula(polynomial)
        return self._sum(part, polynomial - part, polynomial**0)

    def _sum(self, first: Polynomial, second: Polynomial, below: Polynomial) -> sp.Expr:
        return sp.Add(*(self.quotient(Fraction(part, below), in_sum=True) for part in (first, second)))

    def sums_of_fractions(self, fraction: Fraction) -> Iterator[sp.Expr]:
        """Yield forms such as e0 - γδ/(αβ), or 1 + k/(a + b)."""
        above, below = fraction.numerator, fraction.denominator
        if below.is_constant() or len(above) < 2:
            return
        if len(below) == 1:
            terms = [self._ring.context.from_dict({powers: c}) for powers, c in above.terms()]
            yield sp.Add(*(self._ring.formula(Fraction(term, below)) for term in terms))
        parts = [*groups(above), *_divisible_parts(above, below)]
        if self._ring.is_free:  # lengths are then known without the formulas
            parts = sorted(parts, key=lambda part: self._grouping.size_apart(part, above - part, below))[:1]
        for part in parts:
            yield self._sum(part, above - part, below)


def _divisible_parts(above: Polynomial, below: Polynomial) -> Iterator[Polynomial]:
    """Yield multiples of short factors of the denominator that leave no more terms of the numerator."""
    for divisor, _ in factor_polynomial(below)[1]:
        if not 1 < len(divisor) <= _DIVISOR_TERMS:
            continue
        for place, degree in enumerate(divisor.degrees()):
            if degree:
                remainder = _remainder(above, divisor, place)
                if remainder != above and len(remainder) <= len(above):
                    yield above - remainder


def _remainder(dividend: Polynomial, divisor: Polynomial, place: int) -> Polynomial:
    """Return the remainder of a division in which the generator at this place leads."""
    swap = list(dividend.context().gens())
    swap[0], swap[place] = swap[place], swap[0]
    return (dividend.compose(*swap) % divisor.compose(*swap)).compose(*swap)
