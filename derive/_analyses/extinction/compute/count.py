"""The one count whose extinction is asked for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import sympy as sp

from derive._errors import NotApplicable
from derive._limits import Effort, Refusal
from derive._model import Model, default_values, net_change
from derive._theory.jump_process import JumpProcess, jump_process

_USE_SIMULATION = "Random runs come from `simulate --method ssa`."


@dataclass(frozen=True, eq=False)
class FreeCount:
    """A jump process with one degree of freedom, written in the count of one of its species."""

    process: JumpProcess
    species: sp.Symbol
    rates: Mapping[int, sp.Expr]  # by the step that the count takes
    others: Mapping[sp.Symbol, sp.Expr]  # the count of each other species, which is linear in this one

    @property
    def model(self) -> Model:
        return self.process.model

    @property
    def moves_by_one(self) -> bool:
        return self.rates.keys() <= {1, -1}

    @cached_property
    def last_without_births(self) -> int:
        """The count up to which there are no births, as where it takes two to breed; 0 if there never are."""
        for n in range(1, Effort.ITERATIONS):
            if self.rises_from(n):
                return n - 1
        return 0

    def rises_from(self, n: int) -> bool:
        """Return whether some jump up has a rate other than 0 at the count n."""
        return any(self._occurs(step, n) for step in self.rates if step > 0)

    def falls_to_zero(self) -> bool:
        """Return whether some jump to the count 0 has a rate other than 0."""
        return any(self._occurs(step, -step) for step in self.rates if step < 0)

    def _occurs(self, step: int, n: int) -> bool:
        rate = self.rates[step].xreplace({self.species: sp.Integer(n)})
        if n == 0 and rate is sp.nan:  # a rate like N log(K/N) is taken to vanish at 0
            return False
        return bool(rate != 0)


def free_count(model: Model) -> FreeCount:
    """Return the first species that can reach 0 and never leaves it. Raise NotApplicable if there is none."""
    if not _changes_are_parallel(model):
        raise NotApplicable(
            "Extinction is derived for one species, and this model has more than one free count.",
            _USE_SIMULATION,
        )
    Refusal.REACTIONS.require(
        len(model.reactions), "The network is too large for its extinction to be worked out", _USE_SIMULATION
    )
    process = jump_process(model, every_law=True)
    if any(jump.rate.has(model._time) for jump in process.jumps):
        raise NotApplicable("Extinction is derived for rates that do not change with time.")
    candidates = list(_candidates(process))
    absorbed_at_zero = [count for count in candidates if not count.rises_from(0)]
    if not absorbed_at_zero:
        raise NotApplicable(
            f"There is no extinction, as the count of {candidates[0].species} rises again from 0.",
            "Leave out the reactions that make it from nothing, to get the time until it first reaches 0.",
        )
    for count in sorted(absorbed_at_zero, key=_another_runs_out_first):
        if count.falls_to_zero():
            return count
    species = absorbed_at_zero[0].species
    raise NotApplicable(f"Extinction is impossible: no jump takes the count of {species} to 0.")


def _another_runs_out_first(count: FreeCount) -> bool:
    """Return whether, at the default values, another species would be negative when this one is 0."""
    at_zero = {**default_values(count.model), count.species: sp.S.Zero}
    return any(other.xreplace(at_zero).is_negative for other in count.others.values())


def _changes_are_parallel(model: Model) -> bool:
    """Return whether the changes that the reactions make are all multiples of one."""
    directions = set()
    for change in filter(None, map(net_change, model.reactions)):
        first = Fraction(change[min(change, key=str)])
        directions.add(frozenset((x, Fraction(step) / first) for x, step in change.items()))
        if len(directions) > 1:
            return False
    return True


def _candidates(process: JumpProcess) -> Iterator[FreeCount]:
    """Yield the process in terms of each species that its jumps change, and by whole numbers."""
    (x,) = process.variables
    counts = {x: x, **process.eliminated}
    for species, formula in counts.items():
        slope = formula.diff(x)
        steps = {slope * jump.change[x]: jump.rate for jump in process.jumps}
        if slope == 0 or not all(step.is_Integer for step in steps):
            continue
        inverse = {x: sp.expand_mul((species - formula.xreplace({x: sp.S.Zero})) / slope)}
        rates = {int(step): rate.xreplace(inverse) for step, rate in steps.items()}
        others = {y: other.xreplace(inverse) for y, other in counts.items() if y != species}
        yield FreeCount(process, species, rates, others)
