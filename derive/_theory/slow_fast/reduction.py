"""The reduction that a model's `fast`, `small` and `keep` lines ask for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.tidy import tidy
from derive._errors import DeriveError, NotApplicable, TooLarge, listing
from derive._limits import Refusal
from derive._model import Model, Table, cached
from derive._theory.slow_fast.change_of_variables import (
    ChangeOfVariables,
    change_of_variables,
    fast_species,
    needed_laws,
)
from derive._theory.slow_fast.constants import with_constants
from derive._theory.slow_fast.expansion import EPSILON, SlowFastSystem, by_parameters, by_species
from derive._theory.slow_fast.flow import SlowFlow, slow_flow
from derive._theory.slow_fast.manifold import SlowManifold
from derive._theory.slow_fast.rate_laws import NamedRate, named_rates
from derive._theory.slow_fast.selection import slow_manifolds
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
class ReductionStage:
    """One separation of time scales."""

    slow_fast: SlowFastSystem  # before any constants were named
    flows: tuple[SlowFlow, ...]  # on each attracting branch

    @property
    def flow(self) -> SlowFlow:
        """The flow that the reduction follows."""
        return self.flows[0]


@dataclass(frozen=True, eq=False)
class Reduction:
    """The step from a model to its slow equations. It is the `origin` of a reduced system."""

    change: ChangeOfVariables
    stages: tuple[ReductionStage, ...]  # by parameters, by species, or one after the other
    branches: tuple[ReducedBranch, ...]  # of all the stages together; the first is followed
    named_rates: tuple[NamedRate, ...]


def reduced_system(model: Model) -> System:
    """Return the slow equations, for other analyses to work on. Raise NotApplicable if they are implicit."""
    system, reduction = reduce_model(model)
    if reduction.branches[0].implicit:
        unknowns = listing(reduction.stages[-1].flow.manifold.graph.implicit)
        raise NotApplicable(
            f"The reduced equations hold {unknowns} only implicitly.",
            "Use --full to work on the whole model.",
        )
    return system


@cached
def reduce_model(model: Model) -> tuple[System, Reduction]:
    """Return the slow equations, in which implicit unknowns may stand, and how they were reached."""
    _require_request(model)
    change = change_of_variables(model, needed_laws(model))
    system, symbols = change.after, Symbols(change.after.model)
    stages: list[ReductionStage] = []
    branches: tuple[ReducedBranch, ...] = ()
    for separate in (_fast_parameters, _quasi_steady_species):
        slow_fast = separate(system, branches)
        if slow_fast is not None:
            stage = ReductionStage(slow_fast, _flows(with_constants(slow_fast, symbols)))
            stages.append(stage)
            branches = _following(branches, stage)
            system = _after(system, reduced_branch(stage.flow))
    if not stages:
        raise NotApplicable("The totals already fix the fast species.", "Name other species.")
    reduction = Reduction(change, tuple(stages), branches, named_rates(stages[-1].flow))
    return replace(system, assumptions=_assumptions(stages), origin=reduction), reduction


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


def _flows(slow_fast: SlowFastSystem) -> tuple[SlowFlow, ...]:
    """Return the flow on each attracting branch by rank, and within a rank those that move first."""
    try:
        flows = [_flow_or_remedy(manifold) for manifold in slow_manifolds(slow_fast)]
    except NotApplicable:
        if slow_fast.model.keep and not slow_fast.qss_species:
            raise _refusal_of_kept_variables(slow_fast) from None
        raise
    flows.sort(key=lambda flow: (flow.manifold.rank, flow.is_still))
    if flows[0].is_still:
        raise NotApplicable(
            f"Nothing changes once the fast system has reached {flows[0].manifold.described()}.",
            "Leave some process slow, or use `derive equilibria`.",
        )
    return tuple(flows)


def _flow_or_remedy(manifold: SlowManifold) -> SlowFlow:
    """Return the flow. If a buffer of several ligands makes it too large, say how to do without that."""
    try:
        return slow_flow(manifold)
    except TooLarge:
        totals = [total.value for total in manifold.slow_fast.model.totals if total.sum.has(*manifold.fast)]
        if len(manifold.dragged) < 2 or len(totals) != 1 or totals[0] in manifold.slow_fast.powers:
            raise
    raise Refusal.TERMS.refusal(
        f"The equations of {listing(manifold.dragged)}, which rapid binding buffers, are too large",
        f"If there is little to bind them, as in an enzyme assay, add `small {totals[0]}`.",
    )


def _refusal_of_kept_variables(slow_fast: SlowFastSystem) -> NotApplicable:
    """Return the refusal that blames `keep`. If there is no manifold without it either, raise why not."""
    slow = slow_manifolds(slow_fast.without_keep())[0].slow
    keep = slow_fast.model.keep
    cannot = "cannot all" if len(keep) > 1 else "cannot"
    return NotApplicable(
        f"On the slow manifold, {listing(keep)} {cannot} vary freely.", f"Keep {listing(slow)}, for example."
    )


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


def _after(system: System, branch: ReducedBranch) -> System:
    """Return the system on a branch, in which the fast variables count as eliminated."""
    values = dict(branch.quasi_equilibrium)
    unmoved = {x: formula for x, formula in system.eliminated.items() if x not in values}
    return replace(system, equations=branch.odes, eliminated=Table(unmoved | values), reduced=True)


def _following(earlier: Sequence[ReducedBranch], stage: ReductionStage) -> tuple[ReducedBranch, ...]:
    """Return the branches once a stage has reduced the first of the earlier ones further."""
    own = [reduced_branch(flow) for flow in stage.flows]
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
