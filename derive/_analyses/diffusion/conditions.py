"""Every way in which a set of polynomial conditions on the coefficients of a scaling can be met."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

import sympy as sp

from derive._algebra.rational import cancel, coefficient_list, factors, is_zero, numerator_denominator
from derive._algebra.signs import Signs, evident, is_open
from derive._errors import NotApplicable, TooLarge
from derive._syntax.printer import formula_text
from derive._syntax.size import size

_MOST_STEPS = 1500

Solution = dict[sp.Symbol, sp.Expr]
"""Some coefficients in terms of the others."""


class Solver:
    """Splits each condition by its factors, and solves each factor for a symbol that enters it linearly.

    `unknowns` are in order of preference. `signed` gives, for a partial solution, stand-ins that carry the
    signs of those symbols that do not carry their own.
    """

    def __init__(
        self,
        unknowns: Sequence[sp.Symbol],
        signed: Callable[[Solution], Mapping[sp.Symbol, sp.Expr]] = lambda _: {},
    ) -> None:
        self._unknowns, self._signed = unknowns, signed
        self._left = _MOST_STEPS

    def solutions(
        self, equations: Sequence[sp.Expr], known: Solution, divisors: Sequence[sp.Expr] = ()
    ) -> Iterator[Solution]:
        """The extensions of `known` under which all equations vanish, and none of the divisors."""
        self._left -= 1
        if self._left < 0:
            raise TooLarge(
                "The conditions of the scaling have too many branches.", "Give shorter `scale` lines."
            )
        stand_ins = self._signed(known)

        def signs(formula: sp.Expr) -> Signs:
            return evident(formula.xreplace(stand_ins))

        open_ = [
            e for equation in equations if (e := numerator_denominator(equation.xreplace(known))[0]) != 0
        ]
        if not open_:
            yield known
            return
        ways = {e: [base for base, _ in factors(e)[1] if 0 in signs(base)] for e in open_}
        first = min(ways, key=lambda e: (len(ways[e]), sum(map(size, ways[e]))))
        others = [e for e in ways if e != first]
        for factor in ways[first]:
            if factor.is_Add and not is_open(signs(factor)):
                yield from self.solutions([*factor.args, *others], known, divisors)
                continue
            symbol, rest, slope = self._linear(factor, signs)
            value = cancel(-rest / slope)
            kept = [divisor.xreplace({symbol: value}) for divisor in (*divisors, slope)]
            if signs(value) & signs(symbol) and not any(map(is_zero, kept)):
                moved = {other: old.xreplace({symbol: value}) for other, old in known.items()}
                if not any(old.has(sp.zoo, sp.nan) for old in moved.values()):
                    solved = {other: cancel(old) for other, old in moved.items()} | {symbol: value}
                    yield from self.solutions(others, solved, kept)
            if 0 in signs(slope):
                yield from self.solutions([slope, rest, *others], known, divisors)

    def _linear(
        self, factor: sp.Expr, signs: Callable[[sp.Expr], Signs]
    ) -> tuple[sp.Symbol, sp.Expr, sp.Expr]:
        """The best symbol to solve for, with the factor as rest + slope · symbol."""
        lines = (
            (symbol, coefficient_list(factor, symbol)) for symbol in self._unknowns if factor.has(symbol)
        )
        choices = [
            (symbol, line[0], line[1]) for symbol, line in lines if line is not None and len(line) == 2
        ]
        if not choices:
            raise NotApplicable(
                f"A limit needs {formula_text(factor)[:120]} = 0, which is linear in no coefficient.",
                "Give `scale` lines that satisfy it.",
            )

        def awkwardness(choice: tuple[sp.Symbol, sp.Expr, sp.Expr]) -> tuple[bool, ...]:
            symbol, rest, slope = choice
            return (0 in signs(slope), not signs(-rest / slope) <= signs(symbol) | {0}, not slope.is_number)

        return min(choices, key=awkwardness)


def most_general(solutions: Sequence[Solution]) -> list[Solution]:
    """The solutions that are no special case of another."""

    def is_case_of(special: Solution, general: Solution) -> bool:
        return all(is_zero(condition.xreplace(special)) for condition in as_conditions(general))

    kept: list[Solution] = []
    for solution in sorted(solutions, key=len):
        if not any(is_case_of(solution, other) for other in kept):
            kept.append(solution)
    return kept


def as_conditions(solution: Solution) -> list[sp.Expr]:
    """Polynomials that must vanish."""
    fractions = ((symbol, *numerator_denominator(value)) for symbol, value in solution.items())
    return [symbol * below - above for symbol, above, below in fractions]


def cannot_cancel(columns: Sequence[Mapping[object, int]]) -> set[int]:
    """The columns that have weight 0 in every vanishing sum of them with non-negative weights.

    Farkas's algorithm: row by row, each gain is paired with each loss, and the minimal sums are kept.
    """
    sums = {frozenset([index]): dict(column) for index, column in enumerate(columns)}
    while rows := list(dict.fromkeys(row for entries in sums.values() for row in entries)):
        sides: dict[object, list[list[frozenset[int]]]] = {row: [[], []] for row in rows}
        for support, entries in sums.items():
            for row, entry in entries.items():
                sides[row][entry < 0].append(support)
        row = min(rows, key=lambda row: len(sides[row][0]) * len(sides[row][1]))
        gains, losses = sides[row]
        if len(sums) + len(gains) * len(losses) > _MOST_STEPS:
            raise TooLarge("Too many terms of the drift might cancel one another.", "Give `scale` lines.")
        paired = {a | b: _without(row, sums[a], sums[b]) for a in gains for b in losses}
        sums = {support: entries for support, entries in sums.items() if row not in entries}
        for support in sorted(paired, key=len):
            if not any(other <= support for other in sums):
                sums[support] = paired[support]
    return set(range(len(columns))).difference(*sums)


def _without(row: object, gain: Mapping[object, int], loss: Mapping[object, int]) -> dict[object, int]:
    entries = {key: gain[row] * loss.get(key, 0) - loss[row] * gain.get(key, 0) for key in (*gain, *loss)}
    return {key: entry for key, entry in entries.items() if entry}
