"""The one count whose extinction is asked for."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import sympy as sp

from derive._algebra.facts import Facts
from derive._errors import NotApplicable
from derive._limits import Refusal
from derive._model import Model, default_values, net_change, symbols_in
from derive._theory.jump_process import JumpProcess, jump_process, rate_at

_USE_SIMULATION = "Random runs come from `simulate --method ssa`."


@dataclass(frozen=True, eq=False)
class FreeCount:
    """A jump process with one degree of freedom, written in the count of one of its species."""

    process: JumpProcess
    species: sp.Symbol
    rates: Mapping[int, sp.Expr]  # by the step that the count takes
    others: Mapping[sp.Symbol, sp.Expr]  # the count of each other species, which is linear in this one
    fixed: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)  # default values that are put in

    @property
    def model(self) -> Model:
        return self.process.model

    @property
    def moves_by_one(self) -> bool:
        return self.rates.keys() <= {1, -1}

    @property
    def birth(self) -> sp.Expr:
        return self.rates.get(1, sp.S.Zero)

    @property
    def death(self) -> sp.Expr:
        return self.rates.get(-1, sp.S.Zero)

    @cached_property
    def facts(self) -> Facts:
        """What is known while the species is present."""
        given = [condition.xreplace(self.fixed) for condition in self.model._conditions]
        return Facts([*given, sp.Ge(self.species, 1, evaluate=False)])

    def with_values_of(self, formulas: Iterable[sp.Basic]) -> FreeCount:
        """Return the process with the default values of the parameters in these formulas put in."""
        defaults = default_values(self.model)
        values = {p: defaults[p] for p in symbols_in(*formulas) if p in defaults}
        rates = {step: rate.xreplace(values) for step, rate in self.rates.items()}
        return replace(
            self,
            rates={step: rate for step, rate in rates.items() if rate != 0},
            others={x: other.xreplace(values) for x, other in self.others.items()},
            fixed={**self.fixed, **values},
        )

    def rises_from(self, n: int) -> bool:
        """Return whether some jump up has a rate other than 0 at the count n."""
        return any(self._occurs(step, n) for step in self.rates if step > 0)

    def falls_to_zero(self) -> bool:
        """Return whether some jump to the count 0 has a rate other than 0."""
        return any(self._occurs(step, -step) for step in self.rates if step < 0)

    def _occurs(self, step: int, n: int) -> bool:
        return bool(rate_at(self.rates[step], self.species, n) != 0)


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
    candidates = list(map(_without_idle_immigration, _candidates(process)))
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


def _without_idle_immigration(count: FreeCount) -> FreeCount:
    """Return the count with those default values put in that stop it from rising again from 0."""
    at_zero = [rate_at(rate, count.species, 0) for step, rate in count.rates.items() if step > 0]
    defaults = default_values(count.model)
    idle = [rate for rate in at_zero if rate != 0 and rate.xreplace(defaults) == 0]
    return count.with_values_of(idle) if idle else count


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
