"""The boundaries in parameter space at which equilibria meet, or one gains or loses stability.

A boundary is listed only if a point of it was found, and left out without remark only if a proof rules it
out. Whatever lies between is a `Gap`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import is_zero
from derive._errors import TooLarge
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.equilibria.boundary import COLLISIONS, Bifurcation, Finding, Gap, blocks_of
from derive._theory.equilibria.classification import ClassifiedState
from derive._theory.equilibria.collisions import collisions
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.folds import RealCrossings
from derive._theory.equilibria.numerical import NumericalEquilibria
from derive._theory.equilibria.onsets import Onsets
from derive._theory.equilibria.witnesses import Witnesses


def find_bifurcations(
    dynamics: Dynamics,
    classified: Sequence[ClassifiedState],
    numerical: NumericalEquilibria | None = None,
    are_all: bool = True,
) -> tuple[tuple[Bifurcation, ...], tuple[Gap, ...]]:
    """Return the bifurcations of the states, which are numbered from 1, and what that list may lack.

    The search for witnesses begins at the `numerical` equilibria, which are those at the default values.
    Unless the states `are_all`, an invasion may lead to one that is left out.
    """
    if not dynamics.parameters or not dynamics.variables:
        return (), ()
    found = collisions(dynamics, classified, are_all)
    known = [finding for finding in found if isinstance(finding, Bifurcation)]
    witnesses = Witnesses(dynamics, classified, numerical)

    def promise(number: int) -> tuple[bool, int]:
        item = classified[number - 1]
        return not witnesses.at_defaults(item), len(item.state.absent)

    by_state = {}
    for number in sorted(range(1, len(classified) + 1), key=promise):
        item = classified[number - 1]
        blocks = [] if item.state.is_continuum else blocks_of(dynamics, item)
        real = RealCrossings(dynamics, witnesses, classified, known, number)
        onsets = Onsets(dynamics, witnesses, number, item)
        by_state[number] = [
            *_beyond_linear(number, item),
            *_as_far_as_possible(real.folds(blocks), number),
            *_as_far_as_possible(real.invasions(blocks, are_all), number),
            *_as_far_as_possible(onsets.find(blocks), number),
        ]
    found += [finding for number in sorted(by_state) for finding in by_state[number]]
    listed = [finding for finding in found if isinstance(finding, Bifurcation)]
    gaps = {finding for finding in found if isinstance(finding, Gap)}
    return _each_once(listed, dynamics), tuple(sorted(gaps))


def _as_far_as_possible(findings: Iterable[Finding], number: int) -> Iterator[Finding]:
    """Yield the findings at a state, and a gap in place of those whose formulas are too large."""
    try:
        yield from findings
    except TooLarge:
        yield Gap(number, "any", "not sought")


def _beyond_linear(number: int, item: ClassifiedState) -> Iterator[Gap]:
    """Yield a gap wherever the roots at a state cannot show all that happens to it."""
    if item.state.is_continuum:
        if item.attracting not in (sp.true, sp.false):
            yield Gap(number, "any", "continuum")
    elif item.obstacle == "not smooth" or item.state.branch.conditions:
        yield Gap(number, "any", "not smooth")
    elif item.is_neutral and item.stable not in (sp.true, sp.false):
        yield Gap(number, "any", "neutral")


def _each_once(listed: Sequence[Bifurcation], dynamics: Dynamics) -> tuple[Bifurcation, ...]:
    """Return one bifurcation for each boundary, whichever states meet it."""
    groups: list[list[Bifurcation]] = []
    for bifurcation in dict.fromkeys(listed):
        for group in groups:
            if _is_same_boundary(bifurcation, group[0], dynamics):
                group.append(bifurcation)
                break
        else:
            groups.append([bifurcation])
    return tuple(_joined(group, dynamics.facts) for group in groups)


def _is_same_boundary(a: Bifurcation, b: Bifurcation, dynamics: Dynamics) -> bool:
    """Return whether both have one equation. Coordinates in it mean other values at each state."""
    if (a.kind, a.frequency) != (b.kind, b.frequency) or a.condition is None or b.condition is None:
        return False
    if a.condition.free_symbols != b.condition.free_symbols:
        return False
    if a.condition.has(*dynamics.coordinates):
        return a.kind not in COLLISIONS and (a.condition, a.where) == (b.condition, b.where)
    first, second = (condition.lhs - condition.rhs for condition in (a.condition, b.condition))
    return is_zero(first - second) or is_zero(first + second)


def _joined(cases: Sequence[Bifurcation], facts: Facts) -> Bifurcation:
    if len(cases) == 1:
        return cases[0]
    numbers = tuple(sorted({number for case in cases for number in case.equilibria}))
    where = _either([case.where for case in cases], facts)
    return replace(cases[0], equilibria=numbers, where=where, _cases=tuple(cases))


def _either(conditions: Sequence[Boolean], facts: Facts) -> Boolean:
    """Return the disjunction for parameters in general position, where `a < b or a > b` holds."""
    if sp.true in conditions:
        return sp.true
    shared = frozenset.intersection(*map(sp.And.make_args, conditions))
    rests = [sp.And(*(sp.And.make_args(condition) - shared)) for condition in conditions]
    gaps = [rest.gts - rest.lts for rest in rests if isinstance(rest, sp.Gt | sp.Lt)]
    if any(is_zero(gap + other) for gap in gaps for other in gaps):
        return sp.And(*shared)
    is_short = size(sp.Tuple(*rests)) <= Effort.SEARCH
    return sp.And(*shared, facts.any_of(rests) if is_short else sp.Or(*rests))
