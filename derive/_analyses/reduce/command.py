"""The reduction that a model's `fast`, `small` and `keep` lines ask for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.linear import solve_linear
from derive._algebra.tidy import tidy
from derive._analyses.reduce.carried import as_model
from derive._analyses.reduce.constants import with_constants
from derive._analyses.reduce.flow import Flow, slow_flow
from derive._analyses.reduce.frame import fast_species, in_chosen_variables, needed_laws, with_laws
from derive._analyses.reduce.lecture import Lecture, constraint_lines
from derive._analyses.reduce.named import Naming, RateLaw, rate_laws
from derive._analyses.reduce.opening import state_fast_system
from derive._analyses.reduce.orders import EPSILON, Split, by_parameters, by_species
from derive._analyses.reduce.selection import slow_manifolds
from derive._analyses.system import told
from derive._derivation import Result, eq
from derive._derivation.board import Board
from derive._errors import DeriveError, NotApplicable, TooLarge, listing
from derive._model import Model, Table, cached, changed
from derive._sections.model import equation_lines
from derive._syntax.size import size
from derive._theory.system import System, after_totals

_MOST_SPECIES = 60
_LONGEST_TIDIED = 16
_LONGEST_SUMMARY = 150  # names and numbers


@dataclass(frozen=True)
class Branch:
    quasi_equilibrium: Table[sp.Expr]
    implicit: tuple[sp.Expr, ...]  # each vanishes, and fixes a fast variable that has no formula
    odes: Table[sp.Expr]
    feasible: Boolean
    attracting: Boolean | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Reduce(Result, command="reduce"):
    """The first five attributes are those of the first branch. `model` is None if that is implicit."""

    quasi_equilibrium: Table[sp.Expr]
    implicit: tuple[sp.Expr, ...]
    odes: Table[sp.Expr]
    feasible: Boolean
    attracting: Boolean | None
    other_branches: tuple[Branch, ...]
    rate_laws: tuple[RateLaw, ...]
    model: Model | None = field(repr=False)


@dataclass(frozen=True, eq=False)
class Reduction:
    system: System
    stages: tuple[Flow, ...] = ()  # by parameters, by species, or one after the other
    branches: tuple[Branch, ...] = ()
    rate_laws: tuple[RateLaw, ...] = ()


def reduce(model: Model) -> Reduce:
    done = _reduction(model)
    first, *others = done.branches
    return Reduce(
        _subject=done.system.model,
        _sections=done.system._sections,
        **vars(first),
        other_branches=tuple(others),
        rate_laws=done.rate_laws,
        model=None if first.implicit else as_model(done.system, done.stages),
    )


def reduced_system(model: Model) -> System:
    """The reduced equations, for other analyses to work on."""
    done = _reduction(model)
    if done.branches[0].implicit:
        unknowns = listing(done.stages[-1].manifold.solution.implicit)
        raise NotApplicable(
            f"The reduced equations hold {unknowns} only implicitly.",
            "Use --full to work on the whole model.",
        )
    return done.system


def sudden_shift(model: Model, parameter: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
    """How far each reduced variable jumps for each unit of a sudden step in a parameter.

    The step moves the slow manifold, and the fast system carries the state to the new one.
    """
    variables, manifold = reduced_system(model).variables, _reduction(model).stages[0].manifold
    if manifold.is_standard:
        return dict.fromkeys(variables, sp.S.Zero)
    jump = manifold.directions(variables) * solve_linear(manifold.relaxation, manifold.tangent([parameter]))
    later = dict(_reduction(model).system.eliminated)
    return {x: tidy(value.xreplace(later), variables) for x, value in zip(variables, jump, strict=True)}


def _reduction(model: Model) -> Reduction:
    """Worked out once for all the analyses of a report, even if it is refused."""
    outcome = _attempted(model)
    if isinstance(outcome, NotApplicable | TooLarge):
        raise outcome
    return outcome


@cached
def _attempted(model: Model) -> Reduction | NotApplicable | TooLarge:
    try:
        return _derived(model)
    except (NotApplicable, TooLarge) as refusal:
        return refusal


def _derived(model: Model) -> Reduction:
    _verify_request(model)
    start = after_totals(model)
    start = told(start.model, start.equations, start.eliminated, start.shown, start._sections)
    large = [p for p in model.fast if p not in model.species]
    board = Board(model, "Fast and slow time scales", after=[start])
    done = Reduction(in_chosen_variables(board, with_laws(board, start, needed_laws(model))))
    epsilon = board.symbol("epsilon", "eta", meaning="ratio of the fast to the slow time scale")
    if large or model.small:
        done = _stage(board, done, _split(done.system, large, model.small), epsilon)
    if hastened := [x for x in fast_species(model) if x in done.system.equations]:
        if done.branches and done.branches[0].implicit:
            raise NotApplicable("The first reduction is implicit, so no second one can follow it.")
        done = _stage(board, done, _hastened(done.system, hastened), epsilon)
    if not done.stages:
        raise NotApplicable("The totals already fix the fast species.", "Name other species.")
    laws = _conclude(board, done)
    return replace(
        done,
        system=told(
            done.system.model,
            done.system.equations,
            done.system.eliminated,
            done.system.shown,
            board.sections(),
            True,
        ),
        rate_laws=laws,
    )


def _verify_request(model: Model) -> None:
    if not model.fast and not model.small:
        raise NotApplicable(
            "Nothing in the model is fast or small.",
            "Name it with --fast or --small, or let `derive timescales` find the separations.",
        )
    verify_size(model)
    if both := [p for p in model.fast if p in model.small]:
        raise DeriveError(f"{listing(both)} cannot be both fast and small.", "Take it out of one list.")


def verify_size(model: Model) -> None:
    if len(model.species) > _MOST_SPECIES:
        raise TooLarge(f"With {len(model.species):,} species the model is too large to reduce in symbols.")


def _stage(board: Board, before: Reduction, split: Split, epsilon: sp.Symbol) -> Reduction:
    """One separation of time scales, written on the board."""
    fast_system = state_fast_system(board, split, epsilon)
    split = with_constants(board, split)
    flows = _flows(split)
    shown = Lecture(board, flows, epsilon).give(fast_system)
    first, *others = map(_spelt_out, flows)
    values = dict(first.quasi_equilibrium)
    eliminated = {x: formula for x, formula in before.system.eliminated.items() if x not in values} | values
    system = replace(
        before.system, equations=first.odes, eliminated=Table(eliminated), shown=shown, reduced=True
    )
    branches = [_following(earlier, own) for earlier in before.branches[:1] for own in (first, *others)]
    return Reduction(
        system, (*before.stages, flows[0]), (*(branches or (first, *others)), *before.branches[1:])
    )


def _split(system: System, large: Sequence[sp.Symbol], small: Sequence[sp.Symbol]) -> Split:
    split = by_parameters(system, large, small)
    if not system.equations or not any(rule.has(EPSILON) for rule in split.scaled.values()):
        raise NotApplicable(
            f"No equation depends on {listing([*large, *small], 'or')}.", "Name other parameters."
        )
    return split


def _hastened(system: System, species: Sequence[sp.Symbol]) -> Split:
    if len(species) == len(system.equations):
        raise NotApplicable(
            f"With {listing(species)} in quasi-steady state, nothing slow is left.",
            "`derive equilibria` finds where the model comes to rest.",
        )
    if idle := [x for x in species if tidy(system.equations[x]) == 0]:
        raise NotApplicable(
            f"{listing(idle)} never changes, so it has no quasi-steady state.", "Take it out of `fast`."
        )
    return by_species(system, species)


def _flows(split: Split) -> list[Flow]:
    model = split.system.model
    try:
        flows = [slow_flow(manifold) for manifold in slow_manifolds(split)]
    except (NotApplicable, TooLarge):
        if model.keep and not split.hastened:
            _blame_keep(split)
        raise
    flows.sort(key=lambda flow: (flow.manifold.rank, flow.is_still))
    if flows[0].is_still:
        raise NotApplicable(
            f"Nothing changes once the fast system has reached {flows[0].manifold.described()}.",
            "Leave some process slow, or use `derive equilibria`.",
        )
    return flows


def _blame_keep(split: Split) -> None:
    """Say so if the model has a slow manifold, only not over the kept variables."""
    model = split.system.model
    free = replace(split, system=replace(split.system, model=changed(model, keep=())))
    slow = slow_manifolds(free)[0].slow
    raise NotApplicable(
        f"On the slow manifold, {listing(model.keep)} cannot {'all ' * (len(model.keep) > 1)}vary freely.",
        f"Keep {listing(slow)}, for example.",
    )


def branch(flow: Flow) -> Branch:
    manifold = flow.manifold
    return Branch(
        flow.quasi_equilibrium, flow.implicit, flow.odes, manifold.feasible, manifold.attraction.condition
    )


def _spelt_out(flow: Flow) -> Branch:
    """In the model's own parameters."""
    found, constants = branch(flow), flow.manifold.split.constants
    return Branch(
        Table((y, value.xreplace(constants)) for y, value in found.quasi_equilibrium.items()),
        tuple(formula.xreplace(constants) for formula in found.implicit),
        Table((x, rule.xreplace(constants)) for x, rule in found.odes.items()),
        found.feasible.xreplace(constants),
        None if found.attracting is None else found.attracting.xreplace(constants),
    )


def _following(earlier: Branch, later: Branch) -> Branch:
    """Two reductions, one after the other, as one."""
    values = dict(later.quasi_equilibrium)
    attracting = None
    if earlier.attracting is not None and later.attracting is not None:
        attracting = sp.And(earlier.attracting.xreplace(values), later.attracting)
    return replace(
        later,
        quasi_equilibrium=Table(dict(earlier.quasi_equilibrium) | values),
        feasible=sp.And(earlier.feasible.xreplace(values), later.feasible),
        attracting=attracting,
    )


def _conclude(board: Board, done: Reduction) -> tuple[RateLaw, ...]:
    """Name the rates that have names, and sum up."""
    flow = done.stages[-1]
    rates = [] if flow.implicit else rate_laws(flow)
    named = Naming(board).write(rates)
    values = [eq(y, value) for y, value in flow.quasi_equilibrium.items() if y in flow.manifold.fast]
    values += constraint_lines(flow)
    if sum(size(line.sides[1]) for line in values) <= _LONGEST_SUMMARY or flow.implicit:
        board.conclude("The fast system settles at the quasi-equilibrium", show=values)
    board.conclude("On the slow time scale,", show=equation_lines(board.model, flow.odes))
    if constants := flow.manifold.split.constants:
        board.conclude("with", show=[eq(name, formula) for name, formula in constants.items()])
    for sentence, values in named:
        board.conclude("{}", sentence, show=values)
    return tuple(
        replace(
            law,
            rate=law.rate.xreplace(constants),
            constants=Table(
                (name, _tidied(value.xreplace(constants))) for name, value in law.constants.items()
            ),
        )
        for names in rates
        for law in names
    )


def _tidied(formula: sp.Expr) -> sp.Expr:
    return tidy(formula) if size(formula) <= _LONGEST_TIDIED else formula
