"""What all kinds of bifurcation share: their record, the blocks in which roots cross, and their equations."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import factors, is_finite, linear_solutions, term_count
from derive._algebra.relations import equality, same_sign
from derive._algebra.signs import is_open
from derive._algebra.simplify import simplify
from derive._algebra.substitution import substitute
from derive._algebra.surds import surd
from derive._limits import Effort
from derive._model import symbols_in
from derive._syntax.size import size
from derive._theory.equilibria.classification import ClassifiedState
from derive._theory.equilibria.criteria import Criterion
from derive._theory.equilibria.delays import DelayedFactor
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.local_jacobians import LocalJacobians
from derive._theory.equilibria.spectrum import PolynomialFactor
from derive._theory.equilibria.states import SteadyState
from derive._theory.equilibria.witnesses import Variables, Witness

COLLISIONS = ("transcritical", "saddle-node", "pitchfork")
LONE_CROSSINGS = ("zero eigenvalue", "multiplier 1")  # of a real root, with no other equilibrium near


class Evidence(NamedTuple):
    """Where a bifurcation can be seen: at the numbered state, among the roots of a block."""

    number: int
    block: Variables = ()  # empty for all the variables
    witness: Witness | None = None  # None if its equation is in the parameters, and shows where to look


@dataclass(frozen=True)
class Bifurcation:
    """Where `condition` and `where` hold, the numbered equilibria meet or change their stability.

    `condition` is None if the boundary exists but has no short equation. `frequency` is that of the
    oscillation which sets in: radians in a unit of time, or in a generation. A species stands for its value
    at the equilibrium.
    """

    kind: str
    equilibria: tuple[int, ...]
    condition: Boolean | None
    where: Boolean = sp.true
    frequency: sp.Expr | None = None
    _evidence: Evidence | None = field(default=None, compare=False, repr=False)
    _cases: tuple[Bifurcation, ...] = field(default=(), compare=False, repr=False)  # one for each root


class Gap(NamedTuple):
    """A bifurcation of the numbered state that is neither listed nor ruled out."""

    number: int
    kind: Literal["invasion", "collision", "oscillation", "any"]
    reason: Literal["not found", "not sought", "not smooth", "neutral", "continuum", "switches"]


Finding = Bifurcation | Gap


@dataclass(frozen=True, eq=False)
class DiagonalBlock:
    """One of the Jacobians at a state, with the factors of its characteristic equation that are known."""

    variables: Variables
    is_absent: bool  # all its species are, so that a root which crosses lets them invade
    is_positive: bool  # and they evidently cannot turn negative, so that its dominant root is real
    has_lags: bool
    factors: tuple[PolynomialFactor, ...]
    delayed: tuple[DelayedFactor, ...]  # if it has lags, those of the whole state
    is_worked_out: bool  # those are all its factors

    @property
    def has_real_criteria(self) -> bool:
        """Whether formulas tell of all its real roots. An infinite slope needs none."""
        return self.is_worked_out and all(
            factor.real_criterion or (factor.criteria and factor.degree == 1) for factor in self.factors
        )


def blocks_of(dynamics: Dynamics, item: ClassifiedState) -> list[DiagonalBlock]:
    """Return the diagonal blocks at a state; none if the equations are not smooth there."""
    if item.jacobians is None:
        return []
    blocks = []
    for rows in item.jacobians.blocks:
        variables = tuple(dynamics.variables[i] for i in rows)
        own = tuple(factor for factor in item.factors.polynomial if set(factor.variables) <= set(variables))
        has_lags = len(item.jacobians.within(rows)) > 1
        is_polynomial = bool(own) if dynamics.is_map else sum(factor.degree for factor in own) >= len(rows)
        delayed = item.factors.delayed if has_lags and not is_polynomial else ()
        is_absent = set(variables) <= set(item.state.absent)
        is_positive = is_absent and _keeps_signs(item.jacobians, rows)
        is_worked_out = is_polynomial or (item.factors.is_whole and bool(delayed))
        blocks.append(DiagonalBlock(variables, is_absent, is_positive, has_lags, own, delayed, is_worked_out))
    return blocks


def _keeps_signs(jacobians: LocalJacobians, rows: Sequence[int]) -> bool:
    """Return whether no entry of a block can be negative, but for the present diagonal of a flow."""
    return all(
        -1 not in jacobians.coordinate_facts.signs(entry)
        for lag, entries in jacobians.entries.items()
        for (i, j), entry in entries.items()
        if i in rows and j in rows and (i != j or lag != 0 or jacobians.dynamics.is_map)
    )


def states_after_invasion(
    dynamics: Dynamics, states: Sequence[SteadyState], index: int, invaders: Iterable[sp.Symbol]
) -> list[int]:
    """Return the indices of the emptiest states that add the invaders, and only what those give rise to."""
    may_lack = set(states[index].absent) - set(invaders)
    must_lack = _never_made(dynamics, may_lack)
    lacking = {
        other: set(state.absent)
        for other, state in enumerate(states)
        if other != index and not state.is_continuum and must_lack <= set(state.absent) <= may_lack
    }
    return [other for other, own in lacking.items() if not any(own < more for more in lacking.values())]


def _never_made(dynamics: Dynamics, absent: set[sp.Symbol]) -> set[sp.Symbol]:
    """Return the variables among the absent species that evidently stay so, whatever the others do."""
    changes = dict(zip(dynamics.variables, dynamics.residuals, strict=True))
    zeros = {x: sp.S.Zero for x in absent if x in changes}
    while made := [x for x in zeros if changes[x].xreplace(zeros) != 0]:
        zeros = {x: zero for x, zero in zeros.items() if x not in made}
    return set(zeros)


def lone_crossing(dynamics: Dynamics, may_meet_unlisted: bool = False) -> str:
    """Return the kind for a real root that crosses with no listed equilibrium near."""
    if may_meet_unlisted:
        return "transcritical"
    return "multiplier 1" if dynamics.is_map else "zero eigenvalue"


def open_factors(formula: sp.Expr, facts: Facts) -> list[sp.Expr] | None:
    """Return the factors of the numerator that can change their sign; None if it is too long to factor."""
    if not is_finite(formula) or term_count(formula) > Effort.MANY_TERMS:
        return None
    return [
        base for base, power in factors(same_sign(formula))[1] if power > 0 and is_open(facts.signs(base))
    ]


def is_short(gap: sp.Expr) -> bool:
    """Return whether a boundary is short enough to be given by this formula."""
    return size(gap) <= Effort.REWRITE or size(simplify(gap)) <= Effort.REWRITE


class Zero(NamedTuple):
    """Where a criterion vanishes: on `equation`, provided that `where` holds."""

    equation: Boolean
    where: Boolean = sp.true


def zero_of(criterion: Criterion, state: SteadyState) -> Zero | None:
    """Return where the criterion vanishes; None if it never does, or that is too long to give."""
    condition = criterion.shortest
    if size(condition) > Effort.REWRITE or condition in (sp.true, sp.false):
        return None
    if isinstance(condition, sp.Gt | sp.Lt):
        return Zero(sp.Eq(*condition.args, evaluate=False))
    if criterion.gap is None:
        return None
    gap, where = criterion.gap, sp.true
    parts = surd(gap)
    if parts is not None:
        a, b, d = parts  # a + b√d = 0 where a² = b² d, and a and b differ in sign
        gap, where = a**2 - b**2 * d, state.facts.positive(-a * b)
    gaps = open_factors(gap, state.facts)
    return Zero(equality(sp.Mul(*gaps)), where) if gaps and all(map(is_short, gaps)) else None


def parametrisations(boundary: Boolean) -> list[dict[sp.Symbol, sp.Expr]]:
    """Return a short boundary solved for each symbol that enters it linearly; among many, the handiest."""
    gap = boundary.lhs - boundary.rhs
    if size(gap) > Effort.SEARCH:
        return []
    solutions = list(linear_solutions(gap, symbols_in(gap)).items())
    if len(gap.free_symbols) > Effort.PLAIN:
        solutions = sorted(solutions, key=lambda pair: size(pair[1]))[: Effort.EXHAUSTIVE]
    return [{symbol: value} for symbol, value in solutions]


def without_implied(condition: Boolean, boundary: Boolean, facts: Facts) -> Boolean:
    """Return `condition` without the conjuncts that hold everywhere on the boundary."""
    longest = Effort.SHORT if len(boundary.free_symbols) > Effort.PLAIN else Effort.SEARCH

    def is_implied(part: Boolean) -> bool:
        if not isinstance(part, sp.Gt | sp.Lt) or size(part) > longest:
            return False
        gaps = (substitute(part.gts - part.lts, solved) for solved in parametrisations(boundary))
        return any(is_finite(gap) and facts.sign(gap) == 1 for gap in gaps)

    return sp.And(*(part for part in sp.And.make_args(condition) if not is_implied(part)))
