"""One separation of time scales: its attracting branches, with the one that the start reaches first."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import is_zero
from derive._errors import NotApplicable, TooLarge, listing
from derive._limits import Refusal
from derive._model import default_values
from derive._theory.slow_fast.basins import State, unchanging
from derive._theory.slow_fast.constants import with_constants
from derive._theory.slow_fast.expansion import SlowFastSystem
from derive._theory.slow_fast.flow import SlowFlow, slow_flow
from derive._theory.slow_fast.initial_layer import InitialLayer, reached_layer
from derive._theory.slow_fast.manifold import SlowManifold, with_edge
from derive._theory.slow_fast.selection import slow_manifolds
from derive._theory.symbols import Symbols


@dataclass(frozen=True, eq=False)
class ReductionStage:
    """One separation of time scales."""

    slow_fast: SlowFastSystem  # before any constants were named
    flows: tuple[SlowFlow, ...]  # on the branch that is followed, and on each other one that attracts
    layer: InitialLayer  # from the start to the first of them
    pinned: State = field(default_factory=dict)  # variables that never leave their start, attracting or not

    @property
    def flow(self) -> SlowFlow:
        """The flow that the reduction follows."""
        return self.flows[0]

    @property
    def attracting(self) -> Boolean | None:
        """Where the branch that is followed attracts, also in the directions of the pinned variables."""
        manifold = self.flow.manifold
        if self.pinned:
            manifold = SlowManifold(manifold.slow_fast.unpinned or self.slow_fast, manifold.graph, False)
        return manifold.attraction.condition

    @property
    def rests_on_omission(self) -> bool:
        """Whether the branch is followed only because a species that would grow has no initial value."""
        given = self.slow_fast.model.initial
        is_omitted = any(y not in given and start == 0 for y, start in self.pinned.items())
        return is_omitted and len(self.flows) > 1

    @cached_property
    def is_passing(self) -> bool:
        """Whether the flow heads for the edge of its branch everywhere, at the default values.

        It is asked only where there is a start, and another branch to go to.
        """
        flow, manifold = self.flow, self.flow.manifold
        if self.layer.start is None or self.pinned or len(self.flows) == 1 or manifold.graph.implicit:
            return False
        values = default_values(manifold.slow_fast.model)
        edges = [part for part in manifold.bounds if isinstance(part, sp.Gt | sp.Lt)]
        for edge in edges:
            gap = edge.gts - edge.lts
            change = sp.Add(*(gap.diff(x) * rhs for x, rhs in flow.odes.items())).xreplace(values)
            facts = Facts([sp.Ge(gap.xreplace(values), 0, evaluate=False)])
            if not gap.has(manifold.slow_fast.model._time) and facts.sign(change) == -1:
                return True
        return False


def reduction_stage(
    slow_fast: SlowFastSystem, start: State | None, symbols: Symbols, in_the_long_run: bool = False
) -> ReductionStage:
    """Return the stage. Raise NotApplicable if no branch attracts, or if nothing moves on any.

    `in_the_long_run` passes over the branch of the start if the slow flow is sure to leave it, or if it
    `rests_on_omission`.
    """
    named = with_constants(slow_fast, symbols)
    flows = _flows(named)
    stage = _following_start(slow_fast, flows, start)
    if not stage.layer.is_certain:
        stage = _on_invariant_set(stage, named) or stage
    if in_the_long_run and (stage.is_passing or stage.rests_on_omission):
        layer = reached_layer([flow.manifold for flow in stage.flows[1:]], None)
        stage = _following(slow_fast, flows, replace(layer, evidence="assumed"))
    if flows[0].is_still and stage.flow.is_still:
        raise NotApplicable(
            f"Nothing changes once the fast system has reached {stage.flow.manifold.described()}.",
            "Leave some process slow, or use `derive equilibria`.",
        )
    return stage


def _following_start(slow_fast: SlowFastSystem, flows: list[SlowFlow], start: State | None) -> ReductionStage:
    return _following(slow_fast, flows, reached_layer([flow.manifold for flow in flows], start))


def _following(slow_fast: SlowFastSystem, flows: list[SlowFlow], layer: InitialLayer) -> ReductionStage:
    in_order = sorted(flows, key=lambda flow: flow.manifold is not layer.manifold)
    return ReductionStage(slow_fast, tuple(in_order), layer)


def _on_invariant_set(stage: ReductionStage, named: SlowFastSystem) -> ReductionStage | None:
    """Return the stage on the set that the start never leaves, if the start owes its branch to that.

    An absent species stays absent, however fast it would grow.
    """
    layer, moving = stage.layer, named.moving
    if layer.start is None or layer.fixed.keys().isdisjoint(moving):
        return None
    pinned = unchanging(named, layer.start, moving)
    if layer.evidence != "missed":
        region = layer.manifold.domain.simplify(with_edge(layer.manifold.region))
        if not pinned or region is sp.true:
            return None
    elif not pinned.keys() >= layer.fixed.keys() & moving:
        pinned = layer.fixed
    try:
        within = _following_start(stage.slow_fast, _flows(named.pinned(pinned)), layer.start)
    except NotApplicable:
        return None
    others = [flow for flow in stage.flows if not _is_same_branch(flow, within.flow)]
    return ReductionStage(stage.slow_fast, (within.flow, *others), within.layer, pinned)


def _is_same_branch(flow: SlowFlow, other: SlowFlow) -> bool:
    first, second = flow.manifold.graph.explicit, other.manifold.graph.explicit
    return first.keys() == second.keys() and all(is_zero(first[y] - second[y]) for y in first)


def _flows(slow_fast: SlowFastSystem) -> list[SlowFlow]:
    """Return the flow on each attracting branch by rank, and within a rank those that move first."""
    try:
        flows = [_flow_or_remedy(manifold) for manifold in slow_manifolds(slow_fast)]
    except NotApplicable:
        if slow_fast.model.keep and not slow_fast.qss_species:
            raise _refusal_of_kept_variables(slow_fast) from None
        raise
    return sorted(flows, key=lambda flow: (flow.manifold.rank, flow.is_still))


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
