"""The reduction that a model's `fast`, `small` and `keep` lines ask for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.tidy import tidy
from derive._errors import DeriveError, NotApplicable, listing
from derive._limits import Refusal
from derive._model import Model, Table, cached, changed, default_values, initial_values
from derive._theory.slow_fast.basins import State
from derive._theory.slow_fast.change_of_variables import (
    ChangeOfVariables,
    change_of_variables,
    fast_species,
    needed_laws,
)
from derive._theory.slow_fast.expansion import (
    EPSILON,
    SlowFastSystem,
    by_parameters,
    by_species,
    scarce_species,
)
from derive._theory.slow_fast.flow import SlowFlow
from derive._theory.slow_fast.manifold import with_edge
from derive._theory.slow_fast.rate_laws import NamedRate, named_rates
from derive._theory.slow_fast.stages import ReductionStage, reduction_stage
from derive._theory.symbols import Symbols
from derive._theory.system import System


@dataclass(frozen=True)
class ReducedBranch:
    """One attracting branch of the slow manifold and the flow on it, in the model's own parameters."""

    quasi_equilibrium: Table[sp.Expr]
    implicit: tuple[sp.Expr, ...]  # each vanishes, and fixes a fast variable that has no formula
    odes: Table[sp.Expr]
    feasible: Boolean
    attracting: Boolean | None  # None if there is no short criterion


@dataclass(frozen=True, eq=False)
class Reduction:
    """The step from a model to its slow equations. It is the `origin` of a reduced system."""

    change: ChangeOfVariables
    stages: tuple[ReductionStage, ...]  # by parameters, by species, or one after the other
    branches: tuple[ReducedBranch, ...]  # of all the stages together; the first is followed
    named_rates: tuple[NamedRate, ...]

    @property
    def start(self) -> State | None:
        """The slow variables after the initial layers; None if there is no start, or they were not found."""
        return self.stages[-1].layer.end


def reduced_system(model: Model, from_start: bool = False) -> System:
    """Return the slow equations, for other analyses to work on. Raise NotApplicable if they are implicit.

    They are those of the branch that the start reaches. One that the slow flow is sure to leave again holds
    no equilibrium, and is taken only if they are wanted `from_start`. So is one that `asked_reduction`
    passes over.
    """
    system, reduction = reduce_model(model) if from_start else asked_reduction(model)
    if not from_start and any(stage.is_passing for stage in reduction.stages):
        system, reduction = reduce_model(model, in_the_long_run=True)
    if reduction.branches[0].implicit:
        unknowns = listing(reduction.stages[-1].flow.manifold.graph.implicit)
        raise NotApplicable(
            f"The reduced equations hold {unknowns} only implicitly.",
            "Use --full to work on the whole model.",
        )
    return system


def asked_reduction(model: Model) -> tuple[System, Reduction]:
    """Return `reduce_model`, but for a species that is absent only because it was given no initial value.

    Such a species is taken to be present: whoever writes its equation means to have it.
    """
    _, reduction = reduce_model(model)
    return reduce_model(model, in_the_long_run=any(stage.rests_on_omission for stage in reduction.stages))


@cached
def reduce_model(model: Model, in_the_long_run: bool = False) -> tuple[System, Reduction]:
    """Return the slow equations, in which implicit unknowns may stand, and how they were reached."""
    _require_request(model)
    change = change_of_variables(model, needed_laws(model))
    system, symbols = change.after, Symbols(change.after.model)
    stages: list[ReductionStage] = []
    branches: tuple[ReducedBranch, ...] = ()
    for separate in (_fast_parameters, _quasi_steady_species):
        slow_fast = separate(system, branches)
        if slow_fast is not None:
            start = stages[-1].layer.end if stages else _start(system)
            stage = reduction_stage(slow_fast, start, symbols, in_the_long_run)
            stages.append(stage)
            branches = _following(branches, stage)
            system = _after(system, stage)
    if not stages:
        raise NotApplicable("The totals already fix the fast species.", "Name other species.")
    reduction = Reduction(change, tuple(stages), branches, named_rates(stages[-1].flow))
    return replace(system, assumptions=_assumptions(stages), origin=reduction), reduction


def _start(system: System) -> State | None:
    """Return the initial value of each variable; None if the model gives none.

    An abundant species that starts at the remainder of a total also gets what the scarce ones hold of it.
    """
    model = system.model
    if not model.initial:
        return None
    given, scarce = initial_values(model), scarce_species(model, model.small)
    if scarce:
        initial = Table((x, sp.S.Zero if x in scarce else value) for x, value in model.initial.items())
        in_the_limit = initial_values(changed(model, initial=initial, values=Table(default_values(model))))
        small_totals = {total.value: sp.S.Zero for total in model.totals if total.value in model.small}
        remainders = [x for x in given if x not in scarce and given[x] != model.initial.get(x)]
        given |= {x: in_the_limit[x].xreplace(small_totals) for x in remainders}
    return {x: model[x].xreplace(given) for x in system.variables}


def require_few_species(model: Model) -> None:
    """Raise TooLarge if the model has too many species to reduce in symbols."""
    count = len(model.species)
    problem = f"With {count:,} species the model is too large to reduce in symbols"
    Refusal.VARIABLES.require(count, problem, "Take a part of the model, or use `derive simulate`.")


def _require_request(model: Model) -> None:
    if not model.fast and not model.small:
        raise NotApplicable(
            "Nothing in the model is fast or small.",
            "Name it with --fast or --small, or let `derive timescales` find the separations.",
        )
    require_few_species(model)
    both = [p for p in model.fast if p in model.small]
    if both:
        raise DeriveError(f"{listing(both)} cannot be both fast and small.", "Take it out of one list.")


def _fast_parameters(system: System, _earlier: Sequence[ReducedBranch]) -> SlowFastSystem | None:
    """Return the system scaled by its fast and small parameters; None if it has none."""
    model = system.model
    large = [p for p in model.fast if p not in model.species]
    if not large and not model.small:
        return None
    slow_fast = by_parameters(system, large, model.small)
    if not any(rhs.has(EPSILON) for rhs in slow_fast.scaled.values()):
        raise NotApplicable(
            f"No equation depends on {listing([*large, *model.small], 'or')}.", "Name other parameters."
        )
    return slow_fast


def _quasi_steady_species(system: System, earlier: Sequence[ReducedBranch]) -> SlowFastSystem | None:
    """Return the system scaled by the fast species that are still variables; None if there is none."""
    species = [x for x in fast_species(system.model) if x in system.equations]
    if not species:
        return None
    if earlier and earlier[0].implicit:
        raise NotApplicable("The first reduction is implicit, so no second one can follow it.")
    if len(species) == len(system.equations):
        raise NotApplicable(
            f"With {listing(species)} in quasi-steady state, nothing slow is left.",
            "`derive equilibria` finds where the model comes to rest.",
        )
    constant = [x for x in species if tidy(system.equations[x]) == 0]
    if constant:
        raise NotApplicable(
            f"{listing(constant)} never changes, so it has no quasi-steady state.", "Take it out of `fast`."
        )
    return by_species(system, species)


def reduced_branch(flow: SlowFlow) -> ReducedBranch:
    """Return what is reported of a flow, with any named constants written out."""
    manifold = flow.manifold
    constants = manifold.slow_fast.constants
    return ReducedBranch(
        Table((y, value.xreplace(constants)) for y, value in flow.quasi_equilibrium.items()),
        tuple(formula.xreplace(constants) for formula in flow.implicit),
        Table((x, rhs.xreplace(constants)) for x, rhs in flow.odes.items()),
        manifold.feasible.xreplace(constants),
        _substituted(manifold.attraction.condition, constants),
    )


def _substituted(condition: Boolean | None, values: Mapping[sp.Symbol, sp.Expr]) -> Boolean | None:
    return None if condition is None else condition.xreplace(values)


def _after(system: System, stage: ReductionStage) -> System:
    """Return the system on the branch that is followed, in which the fast variables count as eliminated."""
    branch, manifold = reduced_branch(stage.flow), stage.flow.manifold
    values = dict(branch.quasi_equilibrium)
    unmoved = {x: formula for x, formula in stage.slow_fast.eliminated.items() if x not in values}
    region = manifold.domain.all_of(map(with_edge, manifold.bounds)).xreplace(manifold.slow_fast.constants)
    where_feasible = manifold.domain.given(manifold.feasible)
    repels_in_part = where_feasible.all_of(map(with_edge, manifold.bounds)) is not sp.true
    return replace(
        system,
        equations=branch.odes,
        eliminated=Table(unmoved | values),
        reduced=True,
        region=sp.And(system.region.xreplace(values), region),
        is_partial=system.is_partial or len(stage.flows) > 1 or bool(stage.pinned) or repels_in_part,
    )


def _following(earlier: Sequence[ReducedBranch], stage: ReductionStage) -> tuple[ReducedBranch, ...]:
    """Return the branches once a stage has reduced the first of the earlier ones further."""
    own = [reduced_branch(flow) for flow in stage.flows]
    own[0] = replace(
        own[0], attracting=_substituted(stage.attracting, stage.flow.manifold.slow_fast.constants)
    )
    if not earlier:
        return tuple(own)
    return (*(_composed(earlier[0], later) for later in own), *earlier[1:])


def _composed(earlier: ReducedBranch, later: ReducedBranch) -> ReducedBranch:
    """Return two reductions, one after the other, as one."""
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


def _assumptions(stages: Sequence[ReductionStage]) -> tuple[Boolean, ...]:
    """Return the conditions under which the branch of each stage attracts and is feasible."""
    conditions = []
    for stage in stages:
        manifold = stage.flow.manifold
        for condition in (manifold.attraction.condition, manifold.feasible_if_attracting):
            conditions.append(_substituted(condition, manifold.slow_fast.constants))
    return tuple(condition for condition in conditions if condition not in (None, sp.true))
