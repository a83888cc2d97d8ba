"""The smallest sets of parameters whose smallness separates a model's time scales."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, combinations, islice

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.reduce.command import branch, verify_size
from derive._analyses.reduce.flow import Flow, slow_flow
from derive._analyses.reduce.frame import in_chosen_variables, with_laws
from derive._analyses.reduce.manifold import State
from derive._analyses.reduce.named import Naming, RateLaw, logistic_law, rate_laws
from derive._analyses.reduce.orders import Split, by_parameters
from derive._analyses.reduce.screening import resting_faces, starts
from derive._analyses.reduce.selection import attracting, candidates, slow_manifolds, verify_autonomous
from derive._analyses.reduce.verification import convergence
from derive._analyses.system import told
from derive._budget import within
from derive._derivation import Result, eq, grid, series, text
from derive._derivation.board import Board
from derive._errors import NotApplicable, OutOfTime, TooLarge
from derive._model import Model, Table, changed, right_hand_sides
from derive._numerics.verify import all_passed
from derive._progress import progress
from derive._sections.model import equation_lines
from derive._syntax.size import size
from derive._theory.conservation import conservation_laws, equation_laws
from derive._theory.system import System, after_totals

_MOST_SETS = 1000
_LONGEST_MANIFOLD = 300  # names and numbers
_MOST_UNSCREENED = 3  # variables that act on others, up to which every set is solved for in symbols

Small = tuple[sp.Symbol, ...]


@dataclass(frozen=True)
class Separation:
    small: Small
    quasi_equilibrium: Table[sp.Expr]
    implicit: tuple[sp.Expr, ...]
    odes: Table[sp.Expr]
    feasible: Boolean
    attracting: Boolean | None
    name: str | None
    rate_laws: tuple[RateLaw, ...]
    _rates: list[list[RateLaw]] = field(repr=False)
    _converges: bool | None = field(repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Timescales(Result, command="timescales"):
    separations: tuple[Separation, ...]
    complete: bool


def timescales(model: Model, *, timeout: float | None = None) -> Timescales:
    verify_size(model)
    search = _Search(changed(model, fast=(), small=()))
    try:
        within(timeout, search.run, "`timescales`")
    except OutOfTime:
        if search.board is None:
            raise
        search.gaps.insert(0, "time ran out")
    assert search.board is not None
    _present(search.board, search)
    return search.board.result(Timescales, separations=tuple(search.found), complete=not search.gaps)


class _Search:
    """Tries sets of parameters from the smallest up. What it has found survives an interruption."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.board: Board | None = None
        self.parameters: list[sp.Symbol] = []
        self.found: list[Separation] = []
        self.gaps: list[str] = []  # why the list may be incomplete
        self.tried = 0
        self._idle = 0  # directions that conservation laws leave free in any case
        self._starts: list[State] | None = None  # if the sets are screened

    def run(self) -> None:
        start = _told(after_totals(self.model))
        board = Board(self.model, "Separations of time scales", after=[start])
        system = in_chosen_variables(board, with_laws(board, start, _binding_laws(self.model)))
        self._idle = len(equation_laws(system.equations))
        if len(system.equations) < 2:
            raise NotApplicable("With one variable or none, there are no time scales to separate.")
        present = sp.Tuple(*system.equations.values()).free_symbols
        totals = [total.value for total in system.model.totals]  # first, as they give the classic reductions
        self.parameters = [p for p in system.model.parameters if p in present]
        self.parameters.sort(key=lambda p: p not in totals)
        self.board = board
        if len(present & set(system.equations)) > _MOST_UNSCREENED and (states := starts(system)):
            self._starts = states
            self.gaps.append("sets were screened numerically at a few random states")
        count = 2 ** len(self.parameters) - 1
        if count > _MOST_SETS:
            self.gaps.append(f"only the {_MOST_SETS:,} smallest sets are tried")
        with progress("Sets of parameters", min(count, _MOST_SETS)) as reached:
            for small in islice(self._sets(), _MOST_SETS):
                self._try(system, small)
                self.tried += 1
                reached(self.tried)

    def _sets(self) -> Iterator[Small]:
        sizes = range(1, len(self.parameters) + 1)
        return chain.from_iterable(combinations(self.parameters, count) for count in sizes)

    def _try(self, system: System, small: Small) -> None:
        """A set counts if it leaves more slow variables than any part of it does."""
        parts = (other for other in self.found if set(other.small) < set(small))
        beaten = max((len(other.odes) for other in parts), default=self._idle)
        if beaten == len(system.equations) - 1:
            return
        try:
            if flow := _flow(by_parameters(system, (), small), beaten, self._starts):
                self.found.append(_separation(small, flow))
        except TooLarge:
            reason = "some sets gave equations too large to list"
            self.gaps += [reason] * (reason not in self.gaps)
        except NotApplicable:
            pass


def _binding_laws(model: Model) -> list[dict[sp.Symbol, sp.Expr]]:
    """The conservation laws, but for those that only tell how much of an inert product there is."""
    active = sp.Tuple(*right_hand_sides(model).values()).free_symbols
    return [law for law in conservation_laws(model) if law.keys() <= active]


def _flow(split: Split, beaten: int, states: list[State] | None) -> Flow | None:
    """The motion on the largest attracting manifold, in the kept variables if it allows them."""
    verify_autonomous(split)
    if all(rule == 0 for rule in split.terms(1).values()):
        return None
    model = split.system.model
    free = (
        replace(split, system=replace(split.system, model=changed(model, keep=()))) if model.keep else split
    )
    faces = [()] if states is None else resting_faces(split, states, beaten)
    found = (manifold for face in faces for manifold in candidates(free, absent=face))
    larger = [manifold for manifold in found if len(manifold.slow) > beaten]
    if any(sum(map(size, manifold.solution.relations)) > _LONGEST_MANIFOLD for manifold in larger):
        raise TooLarge("The manifold is too long to list among others.")
    manifolds = attracting(larger)
    flow = next(
        (f for f in (slow_flow(manifold, is_hasty=True) for manifold in manifolds) if not f.is_still), None
    )
    if flow is None or set(model.keep) <= set(flow.odes):
        return flow
    try:
        kept = slow_flow(slow_manifolds(split)[0], is_hasty=True)
    except (NotApplicable, TooLarge):
        return flow
    return kept if len(kept.odes) == len(flow.odes) and not kept.is_still else flow


def _separation(small: Small, flow: Flow) -> Separation:
    system, found = flow.manifold.split.system, branch(flow)
    rates: list[list[RateLaw]] = []
    if not found.implicit:
        logistic = logistic_law(flow.odes, system.facts)
        rates = [[logistic]] if logistic else rate_laws(flow)
    return Separation(
        small,
        **vars(found),
        name=rates[0][0].name if rates else None,
        rate_laws=tuple(law for names in rates for law in names),
        _rates=rates,
        _converges=convergence(flow).passed,
    )


def _present(board: Board, search: _Search) -> None:
    board.say(
        "A set of small parameters separates the time scales if, with them at zero, the equilibria form a "
        "manifold that attracts, and the small terms move the state along it. A set is listed if no part "
        "of it leaves as many slow variables. The parameters tried are {}.",
        series(search.parameters) or "none",
    )
    naming = Naming(board)
    for separation in search.found:
        _present_one(board, separation)
        naming.write(separation._rates)
    if search.found:
        rows = [(series(s.small, ""), series(s.odes, ""), s.name or "") for s in search.found]
        count = "One set gives" if len(rows) == 1 else f"{len(rows)} sets give"
        board.conclude(f"{count} a reduction:", table=grid(("Small", "Slow variables", "Law"), rows))
        verdicts = [separation._converges for separation in search.found]
        board.check(
            all_passed(verdicts),
            "For each set, the full and the reduced model were integrated side by side, and the error falls "
            "as its parameters shrink.",
        )
    else:
        for write in (board.say, board.conclude):
            write("No set was found that gives a reduction.")
    if search.gaps:
        for write in (board.say, board.conclude):
            write("The search is incomplete after {} sets: {}.", search.tried, series(search.gaps))


def _present_one(board: Board, separation: Separation) -> None:
    board.say(
        "With {} small, the quasi-equilibrium and the reduced model are", series(separation.small), apart=True
    )
    board.show(
        *(eq(y, value) for y, value in separation.quasi_equilibrium.items()),
        *(eq(0, constraint) for constraint in separation.implicit),
        *equation_lines(board.model, separation.odes),
    )
    where = sp.And(separation.feasible, sp.true if separation.attracting is None else separation.attracting)
    conditions = [text("{}", where)] * (where is not sp.true)
    conditions += [text("the fast system is stable")] * (separation.attracting is None)
    if conditions:
        board.say("This holds where {}.", series(conditions))


def _told(s: System) -> System:  # SHIM
    return told(s.model, s.equations, s.eliminated, s.shown, s._sections)
