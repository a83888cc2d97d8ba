"""Where equilibria meet: a real root crosses, or a radicand vanishes.

The boundary is a factor of a formula. Which equilibria meet on it is seen just beside one of its points.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import factors
from derive._algebra.relations import equality, same_sign
from derive._algebra.roots import surd
from derive._algebra.signs import is_open
from derive._algebra.simplify import simplify, term_count
from derive._algebra.substitution import is_finite, substitute
from derive._analyses.equilibria.dynamics import Dynamics
from derive._analyses.equilibria.numerical import distance, instances
from derive._analyses.equilibria.states import State
from derive._analyses.equilibria.verdicts import Verdict
from derive._numerics.evaluate import Number, Values, holds, precise, real_value, replace_undefined_functions
from derive._numerics.roots import root_between
from derive._numerics.sampling import sample_points
from derive._syntax.size import size

_LONGEST = 150  # names and numbers in a boundary that is given
_MOST_TERMS = 300
_BESIDE = precise.mpf(10) ** -20
_MEET = 1e-3  # equilibria are closer than this, that far beside the boundary, only if they meet on it
_AS_A_ROOT = (1e-13, 1e-7)  # how far apart they are if they part like a square root


class Meeting(NamedTuple):
    kind: str
    equilibria: tuple[int, ...]
    condition: Boolean
    where: Boolean


def open_factors(formula: sp.Expr, facts: Facts) -> list[sp.Expr]:
    """The factors of its numerator that can change sign."""
    if not is_finite(formula) or term_count(formula) > _MOST_TERMS:
        return []
    found = (base for base, power in factors(same_sign(formula))[1] if power > 0)
    return [base for base in found if is_open(facts.signs(base)) and size(simplify(base)) <= _LONGEST]


def meetings(dynamics: Dynamics, verdicts: Sequence[Verdict]) -> Iterator[Meeting]:
    owners: dict[sp.Expr, dict[int, tuple[sp.Symbol, ...]]] = {}
    for index, verdict in enumerate(verdicts):
        for formula, variables in _candidates(verdict):
            for gap in open_factors(substitute(formula, verdict.state.solved), dynamics.facts):
                owners.setdefault(gap, {})[index] = variables
    states = [verdict.state for verdict in verdicts]
    met: set[tuple[int, ...]] = set()
    for gap, own in owners.items():
        left = sorted(own, key=lambda i: (states[i].is_root, -len(states[i].absent)))
        while left:
            index = left.pop(0)
            if meeting := _meeting(dynamics, states, index, gap, own[index]):
                left = [other for other in left if other + 1 not in meeting.equilibria]
                # With exponentials, one boundary can turn up in two forms.
                if meeting.equilibria not in met or not gap.has(sp.exp, sp.log):
                    yield from _by_root(dynamics, states, index, gap, own[index], meeting)
                met.add(meeting.equilibria)


def _candidates(verdict: Verdict) -> Iterator[tuple[sp.Expr, tuple[sp.Symbol, ...]]]:
    """Each formula comes with the variables of the block whose root it concerns."""
    state, roots = verdict.state, verdict.spectrum
    if state.is_root:
        yield from ((radicand, ()) for radicand in state.branch.positive if not state.open)
        return
    for factor in roots.factors:
        yield from ((c.value, factor.variables) for c in factor.criteria or () if c.crossing == "real")
    yield from ((delayed.at_zero, ()) for delayed in roots.delayed)


def _by_root(
    dynamics: Dynamics,
    states: Sequence[State],
    index: int,
    gap: sp.Expr,
    block: tuple[sp.Symbol, ...],
    meeting: Meeting,
) -> Iterator[Meeting]:
    """A distance a + b√d vanishes only where a and b differ in sign. Elsewhere the other root may meet it."""
    own, others = states[index], [states[n - 1] for n in meeting.equilibria if n != index + 1]
    crosses = meeting.kind == "transcritical" and len(others) == 1 and not others[0].open
    distances = (surd(others[0].point[x] - value) for x, value in own.point.items() if crosses)
    products = [-parts[0] * parts[1] for parts in distances if parts and 0 not in parts]
    side = min(map(dynamics.facts.positive, products), key=size, default=sp.true)
    if not isinstance(side, sp.Gt | sp.Lt):
        yield meeting
        return
    yield meeting._replace(where=sp.And(meeting.where, side))
    opposite = dynamics.facts.positive(side.lts - side.gts)
    other = _meeting(dynamics, states, index, gap, block, opposite)
    if other is not None and other.kind == meeting.kind and other.equilibria != meeting.equilibria:
        yield other


def _meeting(
    dynamics: Dynamics,
    states: Sequence[State],
    index: int,
    gap: sp.Expr,
    block: tuple[sp.Symbol, ...],
    side: Boolean = sp.true,
) -> Meeting | None:
    state = states[index]
    if any(gap in open_factors(1 / value, Facts()) for value in state.point.values() if value != 0):
        return None  # the equilibrium runs off to infinity
    parts = sp.And.make_args(state.feasible)
    where = sp.And(
        side, *(p for p in parts if not (p.is_Relational and gap in open_factors(p.lhs - p.rhs, Facts())))
    )
    near = _neighbours(dynamics, states, index, _beside(dynamics, gap, where))
    if near is None or (state.is_root and not near):
        return None
    like_roots = [
        i for i, apart in near.items() if _AS_A_ROOT[0] < apart < _AS_A_ROOT[1] and states[i].is_root
    ]
    invades = bool(block) and set(block) <= set(state.absent)
    if state.is_root:
        kind = "saddle-node" if len(near) == 1 else "pitchfork"
    elif near:
        kind = "pitchfork" if like_roots else "transcritical"
    elif invades and any(not s.is_counted and set(block).isdisjoint(s.absent) for s in states):
        kind = "transcritical"  # with a root too small for the search to find
    else:
        kind = "multiplier 1" if dynamics.is_map else "zero eigenvalue"
    return Meeting(kind, tuple(sorted(i + 1 for i in (index, *near))), equality(gap), where)


def _neighbours(
    dynamics: Dynamics, states: Sequence[State], index: int, beside: Iterator[Sequence[Values]]
) -> dict[int, Number] | None:
    """How far the other equilibria are that nearly touch it; None if it is not seen to be feasible there."""
    for pair in beside:
        feasible = [values for values in pair if holds(states[index].feasible, values)]
        near: dict[int, Number] = {}
        for values in feasible:
            own = instances(dynamics, states[index].branch, values)
            for i, other in enumerate(states):
                theirs = instances(dynamics, other.branch, values) if i != index else []
                if (apart := min((distance(*both) for both in product(own, theirs)), default=1)) < _MEET:
                    near[i] = apart
        if feasible:
            return near
    return None


def _beside(dynamics: Dynamics, gap: sp.Expr, where: Boolean) -> Iterator[Sequence[Values]]:
    """Pairs of points just off the boundary, found on lines between points on either side of it."""
    conditions, formula = [*dynamics.facts.conditions, where], replace_undefined_functions(gap)
    relations = (relation(gap, 0, evaluate=False) for relation in (sp.Gt, sp.Lt))
    for start, end in product(
        *(sample_points(dynamics.parameters, [*conditions, side], 2) for side in relations)
    ):
        along = partial(_between, start, end)
        share = root_between(partial(_value_along, formula, start, end), precise.zero, precise.one)
        if share is not None and holds(where, along(share)) is not False:
            yield along(share + _BESIDE), along(share - _BESIDE)


def _between(start: Values, end: Values, share: Number) -> Values:
    return {p: start[p] + share * (end[p] - start[p]) for p in start}


def _value_along(formula: sp.Expr, start: Values, end: Values, share: Number) -> Number | None:
    return real_value(formula, _between(start, end, share))
