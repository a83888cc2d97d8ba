"""Sets of parameters, tried as small from the smallest set up."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice
from typing import Literal

import sympy as sp

from derive._analyses.timescales.compute.screening import resting_faces, screening_starts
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


@dataclass(frozen=True, eq=False)
class Finding:
    """A set of small parameters that separates the time scales, with the slow flow that it gives."""

    small: tuple[sp.Symbol, ...]
    flow: SlowFlow
    named_rates: tuple[NamedRate, ...]


class SeparationSearch:
    """A search that may be interrupted, after which its attributes still tell how far it came."""

    def __init__(self, model: Model) -> None:
        self.has_begun = False
        self.tried = 0
        self.gaps: set[Gap] = set()
        self._model = model
        self._findings: list[Finding] = []
        self._starts: list[FloatState] = []  # if the sets are screened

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

    def run(self, report: Callable[[Finding], None]) -> None:
        """Try the sets, and pass each finding to `report` at once."""
        system = self.change.after
        if len(system.equations) < 2:
            raise NotApplicable("With one variable or none, there are no time scales to separate.")
        count = 2 ** len(self.parameters) - 1
        self.has_begun = True
        if len(self._acting.intersection(system.equations)) > Effort.EXHAUSTIVE:
            self._starts = screening_starts(system)
        if self._starts:
            self.gaps.add("screened")
        if count > Effort.SEPARATIONS:
            self.gaps.add("many sets")
        with progress("Sets of parameters", min(count, Effort.SEPARATIONS)) as reached:
            for small in islice(self._sets(), Effort.SEPARATIONS):
                finding = self._try(small)
                if finding is not None:
                    self._findings.append(finding)
                    report(finding)
                self.tried += 1
                reached(self.tried)

    def _sets(self) -> Iterator[tuple[sp.Symbol, ...]]:
        for count in range(1, len(self.parameters) + 1):
            yield from combinations(self.parameters, count)

    def _try(self, small: tuple[sp.Symbol, ...]) -> Finding | None:
        """Return the set's reduction if it leaves more slow variables than any of its subsets does."""
        system = self.change.after
        subsets = [finding for finding in self._findings if set(finding.small) < set(small)]
        to_beat = max((len(finding.flow.odes) for finding in subsets), default=self._conserved)
        if to_beat == len(system.equations) - 1:
            return None
        try:
            flow = self._flow(by_parameters(system, (), small), to_beat)
            return None if flow is None else Finding(small, flow, _rates(flow))
        except (TooLarge, DependentEquations):
            self.gaps.add("large equations")
            return None
        except NotApplicable:
            return None

    def _flow(self, slow_fast: SlowFastSystem, to_beat: int) -> SlowFlow | None:
        """Return the motion on the best attracting manifold with more slow variables than `to_beat`."""
        require_settling(slow_fast)
        if all(rhs == 0 for rhs in slow_fast.terms(1).values()):
            return None
        manifolds = self._manifolds(slow_fast, to_beat)
        if any(sum(map(size, manifold.graph.relations)) > Effort.MATCH for manifold in manifolds):
            self.gaps.add("large equations")
            return None
        for manifold in attracting_manifolds(manifolds):
            flow = slow_flow(manifold, is_quick=True)
            if not flow.is_still:
                return _in_kept_variables(slow_fast, flow)
        return None

    def _manifolds(self, slow_fast: SlowFastSystem, to_beat: int) -> list[SlowManifold]:
        faces: Sequence[tuple[sp.Symbol, ...]] = [()]
        if self._starts:
            faces = resting_faces(slow_fast, self._starts, to_beat)
        unkept = slow_fast.without_keep()
        branches = [manifold for absent in faces for manifold in equilibrium_branches(unkept, absent)]
        return [manifold for manifold in branches if len(manifold.slow) > to_beat]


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
