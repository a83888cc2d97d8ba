"""Where a rate may vanish or change its sign as the count grows, and its form beyond the last such place."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations, pairwise

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from derive._algebra.facts import Facts
from derive._algebra.rational import (
    coefficient_list,
    factors,
    is_finite,
    linear_parts,
    numerator_denominator,
)
from derive._algebra.roots import closed_roots, inverted
from derive._algebra.tidy import tidy
from derive._limits import Effort, Refusal
from derive._numerics.evaluate import Number, Values, evaluate
from derive._numerics.roots import real_polynomial_roots
from derive._theory.proper_rates import rate_value

FARTHEST = 10**18  # the last count at which a rate is sampled; past any real population
_SPACING = 1.25  # the ratio of one such count to the one before
_CORNERS = (sp.Abs, sp.Max, sp.Min, sp.Piecewise, sp.sign, sp.Heaviside)


def spaced_counts(start: int) -> Iterator[int]:
    """Yield ever more widely spaced counts, from `start` to `FARTHEST`."""
    count = start
    while count <= FARTHEST:
        yield count
        count = int(count * _SPACING) + 1


def sign_at(rate: sp.Expr, values: Values, n: sp.Symbol, count: Number) -> int | None:
    """Return the sign of the rate at this count; None if it has no real value there."""
    try:
        value = rate_value(rate, values, {n: count})
    except ArithmeticError:
        return None
    return int(value > 0) - int(value < 0)


@dataclass
class Thresholds:
    """The places between which some rates keep their signs, as long as the `constants` keep theirs."""

    counts: set[int] = field(default_factory=set)  # on both sides of each place that is a number
    roots: set[sp.Expr] = field(default_factory=set)  # the places that depend on parameters
    constants: set[sp.Expr] = field(default_factory=set)  # formulas in the parameters, of unknown sign
    unsolved: set[sp.Expr] = field(default_factory=set)  # factors whose zeros are unknown, or only sampled


def thresholds(rates: Iterable[sp.Expr], n: sp.Symbol, facts: Facts) -> Thresholds:
    """Return the thresholds of the rates. `facts` should say that the count n is at least 1."""
    found = Thresholds()
    for rate in rates:
        pieces, switches = _pieces(rate)
        if all(facts.sign(piece) == 1 for piece in pieces):
            continue
        for formula in (*pieces, *switches):
            for factor in _open_factors(formula, facts):
                _locate(factor, n, facts, found)
    return found


def corner_counts(rates: Iterable[sp.Expr], n: sp.Symbol) -> set[int]:
    """Return the counts around which rates without parameters vanish, change sign or switch their form."""
    formulas = []
    for rate in rates:
        formulas += [rate, *_pieces(rate)[1]]
    return thresholds(formulas, n, Facts([sp.Ge(n, 1, evaluate=False)])).counts


def _pieces(rate: sp.Expr) -> tuple[set[sp.Expr], set[sp.Expr]]:
    """Return the smooth formulas that a rate switches between, and those whose signs decide which."""
    pieces, switches, pending = set(), set(), [rate]
    while pending:
        formula = pending.pop()
        corner = _innermost_corner(formula)
        if corner is None:
            pieces.add(formula)
            continue
        values, gaps = _branches(corner)
        switches.update(gaps)
        pending += [formula.xreplace({corner: value}) for value in values]
        Refusal.STEPS.require(len(pieces) + len(pending), "A rate has too many cases")
    return pieces, switches


def _innermost_corner(formula: sp.Expr, *holding: sp.Symbol) -> sp.Expr | None:
    for part in sp.postorder_traversal(formula):
        if isinstance(part, _CORNERS) and (not holding or part.has(*holding)):
            return part
    return None


def _branches(corner: sp.Expr) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Return the values that a corner can take, and the formulas at whose zeros it switches."""
    if isinstance(corner, sp.Piecewise):
        return [case.expr for case in corner.args], [part.lhs - part.rhs for part in corner.atoms(Relational)]
    if isinstance(corner, sp.Max | sp.Min):
        return list(corner.args), [a - b for a, b in combinations(corner.args, 2)]
    argument = corner.args[0]
    if isinstance(corner, sp.Abs):
        return [argument, -argument], [argument]
    return [corner.func(side, *corner.args[1:]) for side in (-1, 0, 1)], [argument]


def _open_factors(formula: sp.Expr, facts: Facts) -> Iterator[sp.Expr]:
    """Yield formulas of unproved sign, at whose zeros alone this one can vanish or change its sign."""
    if not is_finite(formula) or facts.sign(formula) is not None:
        return
    for base, _ in factors(formula)[1]:
        if base.is_Pow:
            yield from _open_factors(base.base, facts)
        elif isinstance(base, sp.log):
            yield from _open_factors(base.args[0], facts)
            yield from _open_factors(base.args[0] - 1, facts)
        elif facts.sign(base) is None:
            yield base


def _locate(factor: sp.Expr, n: sp.Symbol, facts: Facts, found: Thresholds) -> None:
    """Add the zeros of an irreducible factor to those found."""
    if not factor.has(n):
        found.constants.add(factor)
        return
    is_numerical = factor.free_symbols == {n} and not factor.has(AppliedUndef)
    rising = coefficient_list(factor, n)
    if is_numerical and rising is not None and len(rising) > 2:
        for root in real_polynomial_roots([evaluate(c, {}) for c in rising]):
            found.counts |= _counts_around(sp.Float(root, 50))
        return
    roots = _closed_zeros(factor, n, facts)
    if roots is None:
        found.unsolved.add(factor)
        found.counts |= _sampled_changes(factor, n) if is_numerical else set()
        return
    if rising is not None and facts.sign(rising[-1]) is None:
        found.constants.add(rising[-1])
    for root in roots:
        if root.is_number:
            found.counts |= _counts_around(root)
        elif facts.sign(root - 1) != -1:
            found.roots.add(root)


def _counts_around(place: sp.Expr) -> set[int]:
    return {count for count in (int(sp.floor(place)), int(sp.ceiling(place))) if count >= 1}


def _closed_zeros(factor: sp.Expr, n: sp.Symbol, facts: Facts) -> list[sp.Expr] | None:
    """Return the zeros of a factor that is linear, short or easily inverted; None for any other."""
    undone = inverted(factor, [n])
    if undone is not None:
        if facts.sign(undone[1]) != 1:
            return None
        factor = numerator_denominator(undone[0])[0]
    parts = linear_parts(factor, n)
    if parts is not None:
        return [tidy(-parts[0] / parts[1])]
    roots = closed_roots(factor, n, facts)
    if roots is None or any(facts.sign(is_real) != 1 for _, is_real in roots):
        return None
    return [root for root, _ in roots]


def _sampled_changes(factor: sp.Expr, n: sp.Symbol) -> set[int]:
    """Return the counts beside the first changes of sign that samples show. Small ones are all tried."""
    counts = [*range(1, Effort.ITERATIONS), *spaced_counts(Effort.ITERATIONS)]
    after = sign_at(factor, {}, n, 1)
    changes = {1} if after == 0 else set()
    for low, high in pairwise(counts):
        before, after = after, sign_at(factor, {}, n, high)
        if len(changes) > Effort.DEGREE or (after is None and high > Effort.ITERATIONS):  # it overflows
            break
        if before == after:
            continue
        while high - low > 1:
            middle = (low + high) // 2
            if sign_at(factor, {}, n, middle) == before:
                low = middle
            else:
                high = middle
        changes |= {low, high}
    return changes


def at_large_counts(rate: sp.Expr, n: sp.Symbol, facts: Facts) -> sp.Expr:
    """Return the rate with each corner replaced by the branch that is proved to hold at large counts."""
    while (corner := _innermost_corner(rate, n)) is not None:
        branch = _last_branch(corner, n, facts)
        if branch is None:
            break
        rate = rate.xreplace({corner: branch})
    return rate


def _last_branch(corner: sp.Expr, n: sp.Symbol, facts: Facts) -> sp.Expr | None:
    signs = {gap: sign_at_large_counts(gap, n, facts) for gap in _branches(corner)[1]}
    if None in signs.values():
        return None
    if isinstance(corner, sp.Piecewise):
        truths = {part: part.func(signs[part.lhs - part.rhs], 0) for part in corner.atoms(Relational)}
        return corner.xreplace(truths)
    first, *others = corner.args
    if isinstance(corner, sp.Max | sp.Min):
        beaten = -1 if isinstance(corner, sp.Max) else 1
        for other in others:
            if signs[first - other] == beaten:
                first = other
        return first
    return signs[first] * first if isinstance(corner, sp.Abs) else corner.func(signs[first], *others)


def sign_at_large_counts(formula: sp.Expr, n: sp.Symbol, facts: Facts) -> int | None:
    """Return the sign that a formula is proved to end with as n grows, or None."""
    if formula == 0:
        return 0
    above, below = (coefficient_list(side, n) for side in numerator_denominator(formula))
    if not above or not below:
        return facts.sign(formula)
    return facts.sign(above[-1] / below[-1])
