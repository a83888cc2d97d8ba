"""Every way in which a set of polynomial conditions on the coefficients of a scaling can be met.

`solve_system` does not serve here. Its search for points takes the other symbols to be in general position,
and its search for manifolds leaves out their edges, each of which is a scaling of its own. Besides, the signs
that a coefficient may have change with the solution so far.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

import sympy as sp

from derive._algebra.rational import cancel, factors, is_finite, is_zero, numerator_denominator
from derive._algebra.signs import Signs, evident, is_open
from derive._algebra.solving.cases import Pivot, pivot_on
from derive._analyses.diffusion.compute.laurent import quoted
from derive._errors import NotApplicable
from derive._limits import Refusal
from derive._syntax.size import size

Substitution = dict[sp.Symbol, sp.Expr]
"""Some coefficients in terms of the others."""

_SignsOf = Callable[[sp.Expr], Signs]


class ConditionSolver:
    """Splits each condition by its factors, and solves each factor for a symbol that enters it linearly.

    `unknowns` are in order of preference. `signed` gives, for a partial solution, stand-ins that carry the
    signs of those symbols that do not carry their own.
    """

    def __init__(
        self,
        unknowns: Sequence[sp.Symbol],
        signed: Callable[[Substitution], Mapping[sp.Symbol, sp.Expr]] = lambda _: {},
    ) -> None:
        self._unknowns = unknowns
        self._signed = signed
        self._steps = 0

    def solutions(
        self, equations: Sequence[sp.Expr], known: Substitution, divisors: Sequence[sp.Expr] = ()
    ) -> Iterator[Substitution]:
        """Yield the extensions of `known` under which all equations vanish, and none of the divisors."""
        self._steps += 1
        Refusal.STEPS.require(
            self._steps, "The conditions of the scaling have too many branches", "Give shorter `scale` lines."
        )
        stand_ins = self._signed(known)

        def signs(formula: sp.Expr) -> Signs:
            return evident(formula.xreplace(stand_ins))

        ways = _ways_to_vanish(equations, known, signs)
        if not ways:
            yield known
            return
        simplest = min(ways, key=lambda equation: (len(ways[equation]), sum(map(size, ways[equation]))))
        others = [equation for equation in ways if equation != simplest]
        for factor in ways[simplest]:
            if factor.is_Add and not is_open(signs(factor)):
                # A sum of terms of one sign vanishes only where each does.
                yield from self.solutions([*factor.args, *others], known, divisors)
                continue
            pivot = self._pivot(factor, signs)
            extended = _eliminated(pivot, known, divisors, signs)
            if extended is not None:
                yield from self.solutions(others, *extended)
            if 0 in signs(pivot.coefficient):
                yield from self.solutions([pivot.coefficient, pivot.constant, *others], known, divisors)

    def _pivot(self, factor: sp.Expr, signs: _SignsOf) -> Pivot:
        """Return the best of the symbols that enter the factor linearly."""
        candidates = (pivot_on(factor, unknown) for unknown in self._unknowns)
        pivots = [pivot for pivot in candidates if pivot is not None]
        if not pivots:
            raise NotApplicable(
                f"A limit needs {quoted(factor)} = 0, which is linear in no coefficient.",
                "Give `scale` lines that satisfy it.",
            )

        def awkwardness(pivot: Pivot) -> tuple[bool, ...]:
            may_divide_by_zero = 0 in signs(pivot.coefficient)
            value = -pivot.constant / pivot.coefficient
            may_have_wrong_sign = not signs(value) <= signs(pivot.unknown) | {0}
            return may_divide_by_zero, may_have_wrong_sign, not pivot.coefficient.is_number

        return min(pivots, key=awkwardness)


def _ways_to_vanish(
    equations: Sequence[sp.Expr], known: Substitution, signs: _SignsOf
) -> dict[sp.Expr, list[sp.Expr]]:
    """Return the numerator of each equation that `known` does not meet, with its factors that can be zero."""
    ways = {}
    for equation in equations:
        numerator = numerator_denominator(equation.xreplace(known))[0]
        if numerator != 0:
            ways[numerator] = [base for base, _ in factors(numerator)[1] if 0 in signs(base)]
    return ways


def _eliminated(
    pivot: Pivot, known: Substitution, divisors: Sequence[sp.Expr], signs: _SignsOf
) -> tuple[Substitution, list[sp.Expr]] | None:
    """Return the solution and the divisors once the pivot's symbol is solved for.

    Return None if that gives the symbol a sign that it cannot have, or divides by zero.
    """
    value = cancel(-pivot.constant / pivot.coefficient)
    solved = {pivot.unknown: value}
    new_divisors = [divisor.xreplace(solved) for divisor in (*divisors, pivot.coefficient)]
    if not signs(value) & signs(pivot.unknown) or any(map(is_zero, new_divisors)):
        return None
    earlier = {symbol: formula.xreplace(solved) for symbol, formula in known.items()}
    if not all(map(is_finite, earlier.values())):
        return None
    return {symbol: cancel(formula) for symbol, formula in earlier.items()} | solved, new_divisors


def most_general(solutions: Sequence[Substitution]) -> list[Substitution]:
    """Return the solutions that are no special case of another."""

    def is_case_of(special: Substitution, general: Substitution) -> bool:
        return all(is_zero(condition.xreplace(special)) for condition in as_conditions(general))

    kept: list[Substitution] = []
    for solution in sorted(solutions, key=len):
        if not any(is_case_of(solution, other) for other in kept):
            kept.append(solution)
    return kept


def as_conditions(solution: Substitution) -> list[sp.Expr]:
    """Return, for each coefficient that was solved for, a polynomial that must vanish."""
    conditions = []
    for symbol, value in solution.items():
        numerator, denominator = numerator_denominator(value)
        conditions.append(symbol * denominator - numerator)
    return conditions
