"""The boundaries in parameter space at which an equilibrium gains or loses stability."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import coefficient_list, multiplied, resultant
from derive._algebra.relations import equality
from derive._algebra.roots import short_root, surd
from derive._algebra.signs import POSITIVE, evident
from derive._algebra.simplify import simplify, term_count
from derive._algebra.stability import crossing_frequency_squared, to_half_plane
from derive._algebra.substitution import is_finite, substitute
from derive._analyses.equilibria.dynamics import Dynamics
from derive._analyses.equilibria.meetings import meetings, open_factors
from derive._analyses.equilibria.spectrum import Criterion, Factor
from derive._analyses.equilibria.states import State
from derive._analyses.equilibria.verdicts import Verdict
from derive._model import symbols_in
from derive._numerics.sampling import sample_points
from derive._syntax.size import size

MEETINGS = ("transcritical", "saddle-node", "pitchfork")
_LONGEST = 150  # names and numbers in a boundary that is given
_MOST_TERMS = 60  # in a frequency that is rewritten


@dataclass(frozen=True)
class Boundary:
    """Where `condition` and `where` hold, the numbered equilibria meet or change their stability.

    `frequency` is that of the oscillation which sets in: radians in a unit of time, or in a generation.
    A species stands for its value at the equilibrium.
    """

    kind: str
    equilibria: tuple[int, ...]
    condition: Boolean
    where: Boolean = sp.true
    frequency: sp.Expr | None = None


def boundaries(dynamics: Dynamics, verdicts: Sequence[Verdict]) -> tuple[Boundary, ...]:
    found = [
        Boundary(kind, numbers, condition, _beside(dynamics.facts, where, condition))
        for kind, numbers, condition, where in meetings(dynamics, verdicts)
    ]
    for number, verdict in enumerate(verdicts, 1):
        if verdict.state.branch.is_continuum:
            continue
        found += _of_roots(dynamics, number, verdict)
        if verdict.stable is not sp.false:
            for factor in verdict.spectrum.factors:
                found += _oscillations(dynamics, number, verdict, factor)
            found += _of_delays(number, verdict)
    return _merged(found)


def _merged(found: Sequence[Boundary]) -> tuple[Boundary, ...]:
    """What happens to several equilibria alike, but to each on its own, is one boundary."""
    numbers: dict[Boundary, set[int]] = {}
    for boundary in (boundary for boundary in found if boundary.condition.free_symbols):
        key = boundary if boundary.kind in MEETINGS else replace(boundary, equilibria=())
        numbers.setdefault(key, set()).update(boundary.equilibria)
    return tuple(replace(key, equilibria=tuple(sorted(own))) for key, own in numbers.items())


def _edge(criterion: Criterion, state: State) -> tuple[Boolean, Boolean] | None:
    """The equation of the criterion's boundary, if it has one, and what must hold beside it."""
    condition = criterion.condition if criterion.compact is None else criterion.compact
    if criterion.gap is None or size(condition) > _LONGEST or condition in (sp.true, sp.false):
        return None
    if isinstance(condition, sp.Gt | sp.Lt):
        return sp.Eq(*condition.args, evaluate=False), sp.true
    if parts := surd(criterion.gap):
        a, b, d = parts
        if gaps := open_factors(a**2 - b**2 * d, state.facts):
            return equality(sp.Mul(*gaps)), state.facts.positive(-a * b)
    return None


def _of_roots(dynamics: Dynamics, number: int, verdict: Verdict) -> Iterator[Boundary]:
    """For an equilibrium that is the root of an equation: where it is invaded, and where it folds."""
    state = verdict.state
    several = not state.is_monotone and (state.most_roots is None or state.most_roots[0] > 1)
    can_fold = several and bool(state.equations and dynamics.parameters)
    if can_fold and (folds := _double_roots(dynamics, number, state)) is not None:
        can_fold = False
        yield from folds
    for factor in verdict.spectrum.factors if state.is_root else ():
        for criterion in (c for c in factor.criteria or () if c.crossing == "real"):
            if (edge := _edge(criterion, state)) is None:
                continue
            invaded = set(factor.variables) <= set(state.absent)
            if invaded or (can_fold and _can_fail(dynamics, state, criterion.condition, [])):
                kind = "transcritical" if invaded else "saddle-node"
                yield Boundary(kind, (number,), edge[0], sp.And(state.feasible, edge[1]))


def _double_roots(dynamics: Dynamics, number: int, state: State) -> list[Boundary] | None:
    """The folds in the parameters alone; None unless it solves a quadratic or a short cubic."""
    x, equation, facts = state.open[0], state.equations[0], dynamics.facts
    found = coefficient_list(equation, x) if len(state.open) == 1 else None
    if found is None or len(found) > 4 or size(equation) > (_LONGEST if len(found) == 3 else 40):
        return None
    if len(found) == 3:
        c, b, a = map(simplify, found)
        double, conditions = -b / (2 * a), [sp.Eq(b**2, multiplied(4, a, c), evaluate=False)]
    else:
        d, c, b, a = found
        double = (9 * a * d - b * c) / (2 * (b**2 - 3 * a * c))
        conditions = [*map(equality, open_factors(resultant(equation, equation.diff(x), x) / a, facts))]
    all_positive = state.feasible == (x > 0) and all(facts.sign(p * q) == -1 for p, q in pairwise(found))
    parts = () if all_positive else sp.And.make_args(state.feasible.xreplace({x: double}))
    where = sp.And(*(facts.simplify(part) for part in parts))
    return [
        Boundary("saddle-node", (number,), condition, where)
        for condition in conditions
        if where is not sp.false
    ]


def _oscillations(dynamics: Dynamics, number: int, verdict: Verdict, factor: Factor) -> Iterator[Boundary]:
    state = verdict.state
    for criterion in (c for c in factor.criteria or () if c.crossing in ("flip", "pair")):
        if (edge := _edge(criterion, state)) is None:
            continue
        others = [c for c in factor.criteria or () if c is not criterion and c.crossing != "none"]
        if not _can_fail(dynamics, state, criterion.condition, [c.condition for c in others]):
            continue
        condition, rest = edge[0], (c.condition if c.compact is None else c.compact for c in others)
        where = _beside(dynamics.facts, sp.And(state.feasible, edge[1], *rest), condition)
        if criterion.crossing == "flip":
            yield Boundary("flip", (number,), condition, where, sp.pi)
        elif dynamics.is_map:
            squares = [
                crossing_frequency_squared(to_half_plane(p)) for p in (factor.polynomial, factor.compact)
            ]
            cosines = [(1 - square) / (1 + square) for square in squares]
            cosines += [-factor.polynomial[1] / 2] * (factor.degree == 2)
            angle = sp.acos(_shortest_on(cosines, condition, state))
            yield Boundary("Neimark-Sacker", (number,), condition, where, angle)
        else:
            yield from _hopf(Boundary("Hopf", (number,), condition, where), factor, state)


def _hopf(boundary: Boundary, factor: Factor, state: State) -> Iterator[Boundary]:
    squares = []
    for polynomial in (factor.polynomial, factor.compact):
        if size(sp.Tuple(*polynomial)) <= 4 * _LONGEST or polynomial is factor.compact:
            squares += [crossing_frequency_squared(polynomial), *[polynomial[2]] * (factor.degree == 3)]
    square = _shortest_on(squares, boundary.condition, state)
    if size(square) > _LONGEST:
        yield boundary
    elif 1 in state.facts.signs(square):
        where = sp.And(boundary.where, state.facts.positive(square) if factor.degree > 4 else sp.true)
        frequency = short_root(square, state.facts)
        yield replace(boundary, where=where, frequency=frequency)


def _can_fail(dynamics: Dynamics, state: State, condition: Boolean, others: Sequence[Boolean]) -> bool:
    """Whether a point is found where the condition alone fails. Else its boundary may well be empty."""
    where = [*dynamics.facts.conditions, state.feasible, *others, sp.Not(condition)]
    on_equations = [sp.Eq(equation, 0, evaluate=False) for equation in state.equations]
    return any(sample_points(dynamics.parameters, [*where, *on_equations], 1))


def _solved_on(boundary: Boolean) -> list[dict[sp.Symbol, sp.Expr]]:
    """On the boundary, any parameter that enters linearly follows from the others."""
    gap = boundary.lhs - boundary.rhs
    lines = ((p, coefficient_list(gap, p)) for p in symbols_in(gap)[:8] if size(gap) <= 40)
    return [{p: -line[0] / line[1]} for p, line in lines if line is not None and len(line) == 2]


def _beside(facts: Facts, where: Boolean, boundary: Boolean) -> Boolean:
    """Less the parts that hold all along the boundary."""

    def is_implied(part: Boolean) -> bool:
        if not isinstance(part, sp.Gt | sp.Lt) or size(part) > 40:
            return False
        gaps = (substitute(part.gts - part.lts, solved) for solved in _solved_on(boundary))
        return any(is_finite(gap) and facts.sign(gap) == 1 for gap in gaps)

    return sp.And(*(part for part in sp.And.make_args(where) if not is_implied(part)))


def _shortest_on(formulas: Sequence[sp.Expr], boundary: Boolean, state: State) -> sp.Expr:
    """One in the parameters alone is preferred, and then one that is evidently positive."""
    small = [formula for formula in dict.fromkeys(formulas) if term_count(formula) <= _MOST_TERMS]
    moved = (substitute(f, solved) for f in small for solved in _solved_on(boundary) if f.has(*solved))
    forms = [
        simplify(f, state.open) for f in (*small, *moved) if is_finite(f) and term_count(f) <= _MOST_TERMS
    ]
    return min(
        forms or formulas,
        key=lambda f: (
            size(f) * (2 if f.has(*state.solved) else 1)
            + 9 * f.has(*state.solved)
            + 2 * (evident(f) != POSITIVE)
            + 1.5 * len(f.free_symbols)
        ),
    )


def _of_delays(number: int, verdict: Verdict) -> Iterator[Boundary]:
    for hayes in (factor.hayes for factor in verdict.spectrum.delayed):
        if hayes is not None and hayes.critical_delay is not None:
            condition = sp.Eq(hayes.delay, hayes.critical_delay, evaluate=False)
            where = sp.And(verdict.state.feasible, hayes.oscillates)
            yield Boundary("Hopf", (number,), condition, where, hayes.frequency)
