"""The forms in which a linear analysis is tried: in the parameters, in named entries, and in numbers."""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, TypeVar

import sympy as sp

from derive._algebra.rational import term_count
from derive._algebra.surds import square_roots
from derive._errors import TooLarge, listing
from derive._limits import Effort
from derive._model import Table
from derive._numerics.sampling import Sample
from derive._syntax.size import size
from derive._theory.linearization import DecimalLinearization, Linearization
from derive._theory.named_linearization import NamedLinearization
from derive._theory.operating_point import OperatingPoint, in_numbers
from derive._theory.symbols import Symbols, equilibrium_symbol
from derive._theory.values import missing_values

T = TypeVar("T")

Form = Callable[[OperatingPoint, Symbols], Linearization]
"""One of the kinds of `Linearization`."""


def in_first_form_that_fits(compute: Callable[[OperatingPoint, Form], T], point: OperatingPoint) -> T:
    """Return `compute` of the point and of the first form for which that does not raise TooLarge.

    For the last form the point is turned into numbers, and its `refusal` says why. Raise TooLarge, with
    what the user can do, if it has none.
    """
    if not point.symbolic:
        return compute(point, DecimalLinearization)
    if _has_short_entries(point):
        with suppress(TooLarge):
            return compute(point, Linearization)
    try:
        return compute(point, NamedLinearization)
    except TooLarge as refusal:
        problem = refusal._problem
    if point.numbers is None:
        raise TooLarge(problem, _remedy(point))
    return compute(in_numbers(point, problem), DecimalLinearization)


def _has_short_entries(point: OperatingPoint) -> bool:
    """Return whether multiplying out the Jacobian's entries is likely to give the shorter results."""
    entries = {entry for matrix in point.jacobians.values() for entry in matrix.values()}
    if point.unknowns or any(size(entry) > Effort.SEARCH for entry in entries):
        return False
    with_surds = [entry for entry in entries if any(root.has(sp.Add) for root in square_roots(entry))]
    if with_surds and (len(point.system.variables) > 1 or max(map(size, with_surds)) > Effort.SHORT):
        return False
    return all(term_count(entry) <= Effort.FILTER_TERMS for entry in entries)


def _remedy(point: OperatingPoint) -> str:
    system = point.system
    missing = missing_values(system.model, [*system.equations.values(), *system.eliminated.values()])
    if missing:
        few = ",".join(parameter.name for parameter in missing[:2])
        return (
            f"For a result in numbers, set {listing(missing)}. With those values, an option such as "
            f"--symbols {few} gives formulas in a few parameters."
        )
    if point.is_unstable_at_defaults:
        return "Nor has it a result in numbers, as this equilibrium is not stable at the default values."
    return "For a result in numbers, set values at which it is feasible, or pick one point with --at."


@dataclass(frozen=True, eq=False, kw_only=True)
class _WithMoreUnknowns(OperatingPoint):
    """The `original` point, with a symbol in place of the formulas of some coordinates."""

    original: OperatingPoint

    @cached_property
    def samples(self) -> list[Sample]:
        if not self.symbolic or self.original.samples == [self.original.values]:
            return [self.values] if self.values else []
        samples = []
        for sample in self.original.samples:
            state = self.original.coordinates(sample)
            samples.append(
                sample | {name: state[x] for x, name in self.point.items() if name in self.unknowns}
            )
        return samples


def in_coordinates_alone(point: OperatingPoint, parameters: Collection[sp.Symbol]) -> OperatingPoint:
    """Return a point that has unknowns with one more for each coordinate that needs more than `parameters`.

    So E_eq stands for E_tot - C_eq, if the model itself has no name for that total.
    """
    if not point.unknowns:
        return point
    model = point.system.model
    totals = [parameter for parameter in model.parameters if parameter not in parameters]
    names = {x: equilibrium_symbol(model, x) for x, formula in point.point.items() if formula.has(*totals)}
    changes: dict[str, Any] = {
        "point": Table({**point.point, **names}),
        "unknowns": (*point.unknowns, *names.values()),
        "equations": (*point.equations, *(name - point.point[x] for x, name in names.items())),
    }
    given = {entry.name: getattr(point, entry.name) for entry in fields(OperatingPoint)}
    return _WithMoreUnknowns(**given | changes, original=point) if names else point
