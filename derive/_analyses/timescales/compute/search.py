"""The candidate sets, tried as small from the smallest up: in numbers where that decides, else in symbols."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import sympy as sp

from derive._analyses.timescales.compute.candidates import Structure
from derive._analyses.timescales.compute.fast_network import FastNetwork, Site
from derive._analyses.timescales.compute.screening import resting_faces, screening_starts
from derive._analyses.timescales.compute.terms import Mask, places_in
from derive._analyses.timescales.compute.witness import Witness, witness
from derive._errors import NotApplicable, TooLarge
from derive._limits import Effort
from derive._model import Model, right_hand_sides
from derive._progress import progress
from derive._syntax.size import size
from derive._theory.conservation import Weights, conservation_laws, equation_laws
from derive._theory.slow_fast.change_of_variables import ChangeOfVariables, change_of_variables
from derive._theory.slow_fast.expansion import SlowFastSystem, by_parameters
from derive._theory.slow_fast.floats import FloatState
from derive._theory.slow_fast.flow import SlowFlow, slow_flow
from derive._theory.slow_fast.graph import DependentEquations
from derive._theory.slow_fast.manifold import SlowManifold
from derive._theory.slow_fast.rate_laws import NamedRate, logistic_rate, named_rates
from derive._theory.slow_fast.selection import (
    attracting_manifolds,
    equilibrium_branches,
    require_settling,
    slow_manifolds,
)

Gap = Literal["time", "screened", "many sets", "large equations"]
"""A reason why the list of separations may be incomplete."""

Absent = tuple[sp.Symbol, ...]
"""The variables that vanish on a manifold."""


@dataclass(frozen=True, eq=False)
class Finding:
    """A set of small parameters that separates the time scales. It has its `flow`, or else a `witness`."""

    small: tuple[sp.Symbol, ...]
    dimension: int
    flow: SlowFlow | None = None
    named_rates: tuple[NamedRate, ...] = ()
    witness: Witness | None = None


class _Listed:
    """The sets that were found, indexed so that one pass over the parameters finds those within a set."""

    def __init__(self) -> None:
        self._count = 0
        self._with_parameter: Counter[int] = Counter()  # by its place, a mask of the findings that hold it
        self._of_dimension: Counter[int] = Counter()

    def add(self, small: Mask, dimension: int) -> None:
        for place in places_in(small):
            self._with_parameter[place] |= 1 << self._count
        self._of_dimension[dimension] |= 1 << self._count
        self._count += 1

    def best_within(self, small: Mask) -> int:
        """Return the most slow variables that a listed part of the set leaves; 0 if none is listed."""
        outside = 0
        for place, findings in self._with_parameter.items():
            if not small >> place & 1:
                outside |= findings
        return max((n for n, findings in self._of_dimension.items() if findings & ~outside), default=0)


class SeparationSearch:
    """A search that may be interrupted, after which its attributes still tell how far it came."""

    def __init__(self, model: Model) -> None:
        self.has_begun = False
        self.candidates = 0
        self.tried = 0
        self.reach = 0  # the size up to which no set is left out
        self.gaps: set[Gap] = set()
        self._model = model
        self._listed = _Listed()
        self._written = 0  # the length of the reductions that were derived
        self._starts: list[FloatState] = []  # from which the sets that structure leaves open are screened

    @cached_property
    def change(self) -> ChangeOfVariables:
        return change_of_variables(self._model, _binding_laws(self._model))

    @cached_property
    def parameters(self) -> list[sp.Symbol]:
        """Those that are tried. Totals come first, as they give the classic reductions."""
        model = self.change.after.model
        totals = [total.value for total in model.totals]
        return sorted((p for p in model.parameters if p in self._acting), key=lambda p: p not in totals)

    @cached_property
    def _acting(self) -> set[sp.Symbol]:
        return sp.Tuple(*self.change.after.equations.values()).free_symbols

    @cached_property
    def _conserved(self) -> int:
        """The number of directions that are slow for any set, as conservation laws leave them free."""
        return len(equation_laws(self.change.after.equations))

    @cached_property
    def _structure(self) -> Structure:
        return Structure(self.change.after, self.parameters)

    @cached_property
    def _coupled(self) -> int:
        """The number of variables that act on any."""
        return len(self._acting.intersection(self.change.after.equations))

    def run(self, report: Callable[[Finding], None]) -> None:
        """Try the candidates, and pass each finding to `report` at once."""
        if len(self.change.after.equations) < 2:
            raise NotApplicable("With one variable or none, there are no time scales to separate.")
        candidates = self._structure.candidates(self._conserved)
        self.has_begun = True
        self.candidates, self.reach = len(candidates.sets), candidates.reach
        # A few open sets can be solved for all their branches even with one more variable.
        if self._coupled > Effort.EXHAUSTIVE + (candidates.unsettled <= Effort.SPARSE):
            self._starts = screening_starts(self.change.after)
        if self.reach < len(self.parameters):
            self.gaps.add("many sets")
            warnings.warn(
                f"There are too many sets of {len(self.parameters)} parameters, so some with more than "
                f"{self.reach} are left out. --symbols names the parameters to try.",
                stacklevel=2,
            )
        with progress("Sets of parameters", len(candidates.sets)) as reached:
            for small in candidates.sets:
                finding = self._try(small)
                if finding is not None:
                    self._listed.add(small, finding.dimension)
                    report(finding)
                self.tried += 1
                reached(self.tried)

    def _try(self, small: Mask) -> Finding | None:
        """Return the set's reduction if it leaves more slow variables than any of its subsets does."""
        to_beat = max(self._listed.best_within(small), self._conserved)
        if to_beat == len(self.change.after.equations) - 1:
            return None
        structure = self._structure
        names, fast = structure.named(small), structure.fast_network(small)
        if fast is None or not structure.settles(small):
            return self._by_solving(names, to_beat, None)
        open_sites: list[Site] = []
        for site in fast.sites(structure.remaining(small, fast), to_beat):
            point = witness(fast, names, site)
            if point:
                larger = [other for other in open_sites if other.dimension > site.dimension]
                return self._at_sites(names, site.dimension, larger) or self._witnessed(names, fast, point)
            if point is None:
                open_sites.append(site)
        return self._at_sites(names, to_beat, open_sites)

    def _at_sites(self, small: tuple[sp.Symbol, ...], to_beat: int, sites: Sequence[Site]) -> Finding | None:
        return self._by_solving(small, to_beat, self._faces(sites)) if sites else None

    def _faces(self, sites: Sequence[Site]) -> list[Absent]:
        """Return the faces on which to solve for these sites."""
        system = self.change.after
        if self._coupled <= Effort.EXHAUSTIVE:
            return [()]
        absent = [[system.model.species[place] for place in places_in(site.absent)] for site in sites]
        return list(dict.fromkeys(tuple(x for x in species if x in system.equations) for species in absent))

    def _witnessed(self, small: tuple[sp.Symbol, ...], fast: FastNetwork, point: Witness) -> Finding:
        """Return the finding, with its formulas unless they are too long.

        Among many sets, only those get them whose fast system is nearly linear, until some pages are full.
        """
        site, system = point.site, self.change.after
        is_few = 2 ** len(self.parameters) < 2 * Effort.SEPARATIONS
        is_simple = fast.couplings(site) * (1 + len(system.model.totals)) < Effort.BLOCK
        if is_few or (is_simple and self._written < Effort.EXPAND):
            with suppress(TooLarge, NotApplicable):
                slow_fast = by_parameters(system, (), small)
                finding = self._finding(small, slow_fast, site.dimension - 1, self._faces([site]), is_few)
                if finding is not None:
                    return finding
            self._written += Effort.REWRITE
        return Finding(small, site.dimension, witness=point)

    def _by_solving(
        self, small: tuple[sp.Symbol, ...], to_beat: int, faces: Sequence[Absent] | None
    ) -> Finding | None:
        """Return what solving the fast system on these faces gives. With None for them, they are sought."""
        try:
            slow_fast = by_parameters(self.change.after, (), small)
            require_settling(slow_fast)
            if all(rhs == 0 for rhs in slow_fast.terms(1).values()):
                return None
            if faces is None and self._starts:
                self.gaps.add("screened")
                faces = resting_faces(slow_fast, self._starts, to_beat)
            return self._finding(small, slow_fast, to_beat, [()] if faces is None else faces)
        except (TooLarge, DependentEquations):
            self.gaps.add("large equations")
            return None
        except NotApplicable:
            return None

    def _finding(
        self,
        small: tuple[sp.Symbol, ...],
        slow_fast: SlowFastSystem,
        to_beat: int,
        faces: Sequence[Absent],
        may_be_long: bool = True,
    ) -> Finding | None:
        """Return the motion on the best attracting manifold with more slow variables than `to_beat`."""
        unkept = slow_fast.without_keep()
        branches = [manifold for absent in faces for manifold in equilibrium_branches(unkept, absent)]
        manifolds = [manifold for manifold in branches if len(manifold.slow) > to_beat]
        if not all(_is_short(manifold, may_be_long) for manifold in manifolds):
            raise TooLarge("The manifold is too long to list.")
        for manifold in attracting_manifolds(manifolds):
            flow = slow_flow(manifold, is_quick=True)
            if not flow.is_still:
                flow = _in_kept_variables(slow_fast, flow)
                self._written += sum(map(size, (*flow.odes.values(), *flow.quasi_equilibrium.values())))
                return Finding(small, len(flow.odes), flow, _rates(flow))
        return None


def _is_short(manifold: SlowManifold, may_be_long: bool) -> bool:
    length = sum(map(size, manifold.graph.relations))
    if may_be_long:
        return length <= Effort.MATCH
    return length <= Effort.REWRITE and sum(map(size, manifold.densities)) <= Effort.MATCH


def _binding_laws(model: Model) -> list[Weights]:
    """Return the conservation laws, but for those that only tell how much of an inert product there is."""
    active = sp.Tuple(*right_hand_sides(model).values()).free_symbols
    return [law for law in conservation_laws(model) if law.keys() <= active]


def _in_kept_variables(slow_fast: SlowFastSystem, flow: SlowFlow) -> SlowFlow:
    """Return a flow of as many variables that has the kept ones among them, if there is one."""
    if set(slow_fast.model.keep) <= set(flow.odes):
        return flow
    try:
        kept = slow_flow(slow_manifolds(slow_fast)[0], is_quick=True)
    except (NotApplicable, TooLarge):
        return flow
    return kept if len(kept.odes) == len(flow.odes) and not kept.is_still else flow


def _rates(flow: SlowFlow) -> tuple[NamedRate, ...]:
    logistic = logistic_rate(flow)
    return named_rates(flow) if logistic is None else (logistic,)
