"""Trading equations of gains and losses for their quantities, one after another.

An equation such as β x v = a y + p y z gives one of its quantities as a quotient of sums of positive terms:
here β. That puts no condition on the others, so nothing is lost with the equation.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import sympy as sp

from derive._algebra.positivity import at_quotient, indices_in
from derive._algebra.regions import Region
from derive._algebra.ring import Fraction, Polynomial, Ring, factor_polynomial, positive_terms
from derive._algebra.sign_sets import NEGATIVE, POSITIVE, is_open
from derive._limits import Effort

Trade = tuple[sp.Expr, sp.Expr]
"""The two sides of an equation that holds at every solution."""


class Step(NamedTuple):
    """A generator of the ring is replaced by a value."""

    generator: int
    value: Fraction
    meanings: tuple[sp.Expr, ...]  # what each generator stands for afterwards
    trade: Trade | None  # None for a change of variables, or for a fact

    def applied_to(self, polynomial: Polynomial) -> Fraction:
        degree = int(polynomial.degrees()[self.generator])
        if degree <= 0:
            return Fraction(polynomial, polynomial.context().constant(1))
        above, below = self.value.numerator, self.value.denominator
        return Fraction(at_quotient(polynomial, self.generator, above, below), below**degree)


class Trading:
    """The `steps` taken so far in a ring, and the equations that still wait for one.

    `meanings` says what each generator stands for at first. `dearness` ranks them, first by whether the
    formulas of interest hold them and then by whether they should be kept.
    """

    def __init__(
        self, ring: Ring, region: Region, meanings: tuple[sp.Expr, ...], dearness: Sequence[tuple[bool, bool]]
    ) -> None:
        self.steps: list[Step] = []
        self._ring = ring
        self._region = region
        self._own_meanings = meanings
        self._dearness = dearness
        self._pending: list[Polynomial] = []

    def meanings(self, count: int) -> tuple[sp.Expr, ...]:
        """Return what each generator stands for after so many steps."""
        return self.steps[count - 1].meanings if count else self._own_meanings

    def written(self, value: Polynomial | Fraction, count: int) -> sp.Expr:
        """Return a value after so many steps as a formula in the true quantities."""
        pairs = zip(self._ring.generators, self.meanings(count), strict=True)
        return self._ring.formula(value).xreplace({g: meaning for g, meaning in pairs if g != meaning})

    def add(self, equation: Polynomial) -> None:
        """Keep an equation without its factors of one sign, unless it is long or holds a signed quantity."""
        if not 1 < len(equation) <= Effort.SOME_TERMS:
            return
        bases = [base for base, _ in factor_polynomial(equation)[1]]
        open_bases = [base for base in bases if self._region.evident(base) not in (POSITIVE, NEGATIVE)]
        core = prod(open_bases, start=equation**0)
        is_signed = any(-1 in self._region.generators[i] for i in indices_in(core))
        if is_open(self._region.evident(core)) and not is_signed:
            self._pending.append(core)

    def _take(self, step: Step) -> None:
        self.steps.append(step)
        waiting, self._pending = self._pending, []
        for equation in waiting:
            if equation.degrees()[step.generator]:
                self.add(step.applied_to(equation).numerator)
            else:
                self._pending.append(equation)

    def trade_one(self, is_shown: bool) -> bool:
        """Solve one equation for a quantity that is a factor of all its gains, or losses, and of no more."""
        choices = []
        for equation in self._pending:
            for own, other in _gains_and_losses(equation):
                for i in indices_in(own.term_content()) & _linear_and_apart(own, other):
                    below = own.derivative(i)
                    if self._region.evident(below) == POSITIVE:
                        occurs, is_coordinate = self._dearness[i]
                        choices.append(((occurs, len(below), is_coordinate, len(other), i), other, below))
        if not choices:
            return False
        (*_, i), above, below = min(choices, key=lambda choice: choice[0])
        value, meanings = Fraction(above, below), self.meanings(len(self.steps))
        self._take(
            Step(
                i, value, meanings, (meanings[i], self.written(value, len(self.steps))) if is_shown else None
            )
        )
        return True

    def share_one(self, is_shown: bool) -> bool:
        """Solve one equation in which some quantities share a sum, as p and q do in p + q = 1.

        The others are measured in units of the first, which then is a factor of that whole side.
        """
        for equation in sorted(self._pending, key=len):
            for own, other in _gains_and_losses(equation):
                sharing = _one_in_each_term(own.monoms(), sorted(_linear_and_apart(own, other)))
                units = [i for i in sharing or () if self._region.generators[i] == POSITIVE]
                if sharing and units and self._region.evident(own.derivative(units[0])) == POSITIVE:
                    self._share(own, other, units[0], sharing, is_shown)
                    return True
        return False

    def _share(
        self, own: Polynomial, other: Polynomial, unit: int, sharing: list[int], is_shown: bool
    ) -> None:
        generator, one = self._ring.context.gen, own**0
        meanings = self.meanings(len(self.steps))
        trade = (
            (self.written(other, len(self.steps)), self.written(own, len(self.steps))) if is_shown else None
        )
        for i in sharing:
            if i != unit:
                meanings = (*meanings[:i], meanings[i] / meanings[unit], *meanings[i + 1 :])
                self._take(Step(i, Fraction(generator(i) * generator(unit), one), meanings, None))
        self._take(Step(unit, Fraction(other, own.subs({unit: 1})), meanings, trade))


def _gains_and_losses(equation: Polynomial) -> list[tuple[Polynomial, Polynomial]]:
    """Return the two sides with positive coefficients, in both orders."""
    gains = positive_terms(equation)
    return [(gains, gains - equation), (gains - equation, gains)]


def _linear_and_apart(own: Polynomial, other: Polynomial) -> set[int]:
    """Return the generators that have the degree 1 in one side, and are not in the other."""
    return {i for i, degree in enumerate(own.degrees()) if degree == 1} - indices_in(other)


def _one_in_each_term(monomials: Sequence[tuple[int, ...]], candidates: Sequence[int]) -> list[int] | None:
    """Return some of the candidates, such that each monomial holds exactly one; None if none are found."""
    if not monomials:
        return []
    choices = [i for i in candidates if monomials[0][i]]
    for i in choices[: Effort.EXHAUSTIVE if len(monomials) <= Effort.PLAIN else 1]:
        covered = [monomial for monomial in monomials if monomial[i]]
        free = [j for j in candidates if not any(monomial[j] for monomial in covered)]
        others = _one_in_each_term([monomial for monomial in monomials if not monomial[i]], free)
        if others is not None:
            return [i, *others]
    return None
