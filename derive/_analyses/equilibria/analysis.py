"""The equilibria of a system, their stability, and the boundaries at which that changes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import factors
from derive._algebra.relations import same_sign
from derive._algebra.simplify import simplify
from derive._algebra.stability import as_formula
from derive._algebra.substitution import is_finite
from derive._algebra.tidy import tidy
from derive._analyses.equilibria import checks, writing
from derive._analyses.equilibria.boundaries import Boundary, boundaries
from derive._analyses.equilibria.dynamics import Dynamics
from derive._analyses.equilibria.numerical import NumericalEquilibrium, at_values, known_values
from derive._analyses.equilibria.reasons import Reasons
from derive._analyses.equilibria.states import States, find_states
from derive._analyses.equilibria.thresholds import Thresholds
from derive._analyses.equilibria.verdicts import Verdict, judge
from derive._derivation import Display, Result, series
from derive._derivation.board import Board
from derive._errors import CheckFailed, NotApplicable, TooLarge
from derive._model import Model, Table
from derive._syntax.size import size
from derive._theory.system import System
from derive._theory.working import independent_system

_LONGEST = 600  # names and numbers in a characteristic equation that is given


@dataclass(frozen=True, kw_only=True, eq=False)
class Equilibrium:
    """A species that stands in `point` for itself solves `equations`, or runs along a continuum.

    `stable` means locally asymptotically stable, given that it is `feasible`. None is undecided.
    """

    point: Table[sp.Expr]
    feasible: Boolean
    stable: Boolean | None
    equations: tuple[Boolean, ...]
    continuum: bool
    attracting: Boolean | None  # of a continuum as a whole
    neutral: bool  # a root lies on the boundary of stability, whatever the parameters
    characteristic: sp.Expr | None  # vanishes at each eigenvalue
    eigenvalues: tuple[sp.Expr, ...]  # those that split off as linear factors
    critical_delay: sp.Expr | None
    period: sp.Expr | None  # at the critical delay
    _verdict: Verdict = field(repr=False)
    _shown: Display | None = field(repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Equilibria(Result, command="equilibria"):
    equilibria: tuple[Equilibrium, ...]
    boundaries: tuple[Boundary, ...]
    thresholds: Table[sp.Expr]
    complete: bool  # False if an equation is left whose solutions cannot be counted
    numerical: tuple[NumericalEquilibrium, ...] | None  # at the default values, if there are all
    eigenvalue: sp.Symbol  # the variable of each characteristic equation
    _dynamics: Dynamics = field(repr=False)


def equilibria(model: Model) -> Equilibria:
    return equilibria_of(independent_system(model))


def equilibria_of(system: System) -> Equilibria:
    """Worked out once for each system, so that a report shows the section once."""
    memo, key = system.model._memo, (equilibria_of, system)
    if key not in memo:
        try:
            memo[key] = _derive(Dynamics(system))
        except (TooLarge, CheckFailed) as refusal:
            memo[key] = refusal
    if isinstance(memo[key], TooLarge | CheckFailed):
        raise memo[key]
    return memo[key]


def numerical_equilibria(system: System) -> tuple[NumericalEquilibrium, ...] | None:
    """The isolated feasible equilibria at the default values; None if a value is missing.

    This needs no formulas, so it can succeed where `equilibria_of` is too large.
    """
    memo, key = system.model._memo, (numerical_equilibria, system)
    if key not in memo:
        dynamics = Dynamics(system)
        values = known_values(dynamics)
        memo[key] = None if values is None else at_values(dynamics, values)
    return memo[key]


def _derive(dynamics: Dynamics) -> Equilibria:
    board = Board(dynamics.model, "Equilibria", after=[dynamics.system])
    states = find_states(dynamics)
    root = board.symbol("lambda", "Lambda", "z", "nu", meaning="eigenvalue", domain="real", variable=True)
    verdicts = [judge(dynamics, state, root) for state in states.found]
    edges = boundaries(dynamics, verdicts)
    complete = all(state.is_counted for state in states.found)
    numerical = _numbers(dynamics.system)
    page = writing.Page(board, dynamics, Thresholds(board, dynamics, verdicts))
    shown = _write(page, states, verdicts, edges, root)
    if numerical is not None and dynamics.variables:
        writing.state_numbers(page, numerical, complete)
    _check(board, dynamics, verdicts)
    writing.conclude(page, verdicts, edges)
    return board.result(
        Equilibria,
        equilibria=tuple(_record(*pair, root) for pair in zip(verdicts, shown, strict=True)),
        boundaries=edges,
        thresholds=Table(page.thresholds.ratios),
        complete=complete,
        numerical=numerical,
        eigenvalue=root,
        _dynamics=dynamics,
    )


def _numbers(system: System) -> tuple[NumericalEquilibrium, ...] | None:
    try:
        return numerical_equilibria(system)
    except (NotApplicable, TooLarge):  # as when a value of zero stands in a denominator
        return None


def _write(
    page: writing.Page,
    states: States,
    verdicts: Sequence[Verdict],
    edges: Sequence[Boundary],
    root: sp.Symbol,
) -> list[Display | None]:
    writing.introduce(page, states)
    _assume_generic(page.board, states, edges)
    if page.dynamics.nonzero:
        page.board.assume(
            None, "the formulas take {}, whatever the default values", series(page.dynamics.nonzero)
        )
    reasons = Reasons(page, root)
    if verdicts and page.dynamics.variables:
        reasons.introduce()
    shown = []
    for number, verdict in enumerate(verdicts, 1):
        shown.append(writing.describe(page, number, verdict.state))
        reasons.explain(verdict)
    writing.state_boundaries(page, edges)
    return shown


def _assume_generic(board: Board, states: States, edges: Sequence[Boundary]) -> None:
    """Name the coincidences of parameters that were ruled out, unless a condition already does."""
    conditions = [*(edge.condition for edge in edges), *(state.feasible for state in states.found)]
    relations = (r for condition in conditions for r in condition.atoms(sp.core.relational.Relational))
    known = {base for r in relations if size(r) < 200 for base, _ in factors(r.lhs - r.rhs)[1]}
    known |= {
        base
        for s in states.found
        for v in s.point.values()
        if size(v) < 200
        for base, n in factors(v)[1]
        if n < 0
    }
    special = [
        gap
        for gap in states.solutions.generic
        if any(n > 0 and base not in known for base, n in factors(same_sign(gap))[1])
    ]
    tidied = (simplify(gap) for gap in special if size(gap) <= 30)
    short = [sp.Ne(gap, 0, evaluate=False) for gap in tidied if size(gap) <= 12][:3]
    if special:
        board.assume(
            None,
            "the parameters are in general position" + ", with {}" * bool(short),
            *[series(short)] * bool(short),
        )


def _check(board: Board, dynamics: Dynamics, verdicts: Sequence[Verdict]) -> None:
    states = [verdict.state for verdict in verdicts]
    if not states or not dynamics.variables:
        return
    board.check(
        checks.at_rest(dynamics, states), "At random parameters, each equilibrium solves the equations."
    )
    if any(not state.open and state.feasible is not sp.true for state in states):
        claim = "Each is real and non-negative just where its condition says so."
        board.check(checks.feasible_where_said(dynamics, states), claim)
    if any(verdict.ground == "linear" for verdict in verdicts):
        claim = "The conditions for stability agree with the eigenvalues of a numerical linearisation."
        board.check(checks.stable_where_said(dynamics, verdicts), claim)


def _record(verdict: Verdict, shown: Display | None, root: sp.Symbol) -> Equilibrium:
    state, roots = verdict.state, verdict.spectrum
    parts = [
        *(as_formula([simplify(c, effort="quick") for c in f.polynomial], root) for f in roots.factors),
        *(f.formula for f in roots.delayed),
    ]
    characteristic = sp.Mul(*parts)
    given = roots.is_whole and is_finite(characteristic) and size(characteristic) <= _LONGEST
    crossings = [f.hayes for f in roots.delayed if f.hayes and f.hayes.critical_delay is not None]
    hayes = crossings[0] if len(crossings) == 1 and verdict.stable is not sp.false else None
    return Equilibrium(
        point=Table(state.point),
        feasible=state.feasible,
        stable=verdict.stable,
        equations=tuple(sp.Eq(equation, 0, evaluate=False) for equation in state.equations),
        continuum=state.branch.is_continuum,
        attracting=verdict.attracting,
        neutral=verdict.is_neutral,
        characteristic=characteristic if given else None,
        eigenvalues=tuple(
            simplify(-f.polynomial[1]) for f in roots.factors if f.degree == 1 and is_finite(f.polynomial[1])
        ),
        critical_delay=hayes.critical_delay if hayes else None,
        period=tidy(2 * sp.pi / hayes.frequency) if hayes else None,
        _verdict=verdict,
        _shown=shown,
    )
