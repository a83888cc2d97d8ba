"""The option `at`, which picks one of a list of equilibria: by its number, or by some coordinates.

Coordinates are written "Y=0", "X=K, Y>0" or "X=2.5", or given as a table of values.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.rational import is_zero
from derive._errors import DeriveError, NotApplicable, listing, suggestion
from derive._limits import Shown
from derive._syntax.names import canonical
from derive._syntax.printer import formula_text
from derive._syntax.size import size

At = str | int | Mapping[Any, Any]

_COORDINATE = re.compile(r"\s*([^\s=<>]+)\s*(==?|>)\s*(\S.*?)\s*")
_THREE_DIGITS = 5e-3  # relative error of a number that picks a coordinate
_NEGLIGIBLE = 1e-9  # beside the largest coordinate; a simulation leaves as much of a species that dies out


class AmbiguousEquilibrium(NotApplicable):
    """No equilibrium is the obvious one, so `at` must pick one."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """One entry of the list to pick from."""

    point: Mapping[sp.Symbol, sp.Expr]  # a coordinate that has no formula stands for itself
    facts: Facts
    can_be_stable: bool
    numbers: Sequence[Mapping[sp.Symbol, Any]]  # its feasible points at the default values


@dataclass(frozen=True)
class Coordinate:
    """That a species equals a formula, or one that prints as this text; with None, that it is positive."""

    species: sp.Symbol
    value: sp.Expr | str | None

    def fits(self, candidate: Candidate) -> bool:
        """Return whether the candidate has this coordinate as a formula, or else at the default values."""
        actual = candidate.point[self.species]
        if self.value is None:
            return 1 in candidate.facts.signs(actual)
        if isinstance(self.value, str):
            return "".join(formula_text(actual).split()) == self.value
        by_name = {symbol.name: symbol for symbol in actual.free_symbols}
        wanted = self.value.xreplace({s: by_name.get(s.name, s) for s in self.value.free_symbols})
        if wanted.is_number and wanted != 0 and any(map(self.allows, candidate.numbers)):
            return True
        return is_zero(actual - wanted)

    def allows(self, point: Mapping[sp.Symbol, Any]) -> bool:
        """Return whether a point in numbers agrees. Any does with a coordinate that is no number."""
        if self.value is None:
            return bool(point[self.species] > 0)
        if isinstance(self.value, str) or not self.value.is_number:
            return True
        if not self.value.is_real:
            return False
        return math.isclose(float(point[self.species]), float(self.value), rel_tol=_THREE_DIGITS)

    def is_near(self, point: Mapping[sp.Symbol, Any]) -> bool:
        """Return `allows`, where two numbers also agree if both are negligible in that point."""
        if self.allows(point):
            return True
        if not isinstance(self.value, sp.Expr) or not self.value.is_real:
            return False
        largest = max(abs(float(value)) for value in point.values()) or 1.0
        return max(abs(float(self.value)), abs(float(point[self.species]))) <= _NEGLIGIBLE * largest


@dataclass(frozen=True)
class Menu:
    """The candidates, and the words for one and for several of them."""

    candidates: Sequence[Candidate]
    singular: str = "equilibrium"
    plural: str = "equilibria"
    in_numbers: bool = False  # each candidate is one point, at the default values

    def pick(self, at: At) -> tuple[int, list[Coordinate]]:
        """Return the index of the candidate that `at` names, and the coordinates that it gives.

        Of several that fit, the only one that can be stable is meant. Raise DeriveError if that is not one.
        """
        number = _as_number(at)
        if number is not None:
            if not 1 <= number <= len(self.candidates):
                raise DeriveError(f"There is no {self.singular} {number}.", self.listed())
            return number - 1, []
        coordinates = self._coordinates(at)
        fitting = [i for i, c in enumerate(self.candidates) if all(wish.fits(c) for wish in coordinates)]
        if self.in_numbers and is_in_numbers(at):
            fitting = self._nearest(coordinates, fitting)
        fitting = [i for i in fitting if self.candidates[i].can_be_stable] or fitting
        if len(fitting) != 1:
            problem = f"fits several {self.plural}" if fitting else f"fits no {self.singular}"
            raise DeriveError(f"--at {_shortened(at)} {problem}. {self.listed()}", "Give its number.")
        return fitting[0], coordinates

    def _nearest(self, coordinates: Sequence[Coordinate], fitting: Sequence[int]) -> list[int]:
        """Return those that fit to the last digit, or else to three, or else but for negligible numbers."""
        points = [candidate.numbers[0] for candidate in self.candidates]
        numbers = {wish.species: float(wish.value) for wish in coordinates if wish.value is not None}
        exact = [i for i in fitting if all(math.isclose(points[i][x], numbers[x]) for x in numbers)]
        near = [i for i, point in enumerate(points) if all(wish.is_near(point) for wish in coordinates)]
        return exact or list(fitting) or near

    def ambiguity(self) -> AmbiguousEquilibrium:
        """Return the error that asks the user to pick."""
        return AmbiguousEquilibrium(
            f"No {self.singular} is the obvious one. {self.listed()}", "Choose one with --at."
        )

    def listed(self) -> str:
        if self.in_numbers:
            return f"The {self.plural} are: {_described_in_numbers(self.candidates)}."
        entries = (f"({n}) {_described(candidate)}" for n, candidate in enumerate(self.candidates, 1))
        return f"The {self.plural} are: {'; '.join(entries)}."

    def _coordinates(self, at: At) -> list[Coordinate]:
        wishes = _parse(at)
        if not wishes:
            raise DeriveError(
                f"--at cannot be {at!r}.",
                f"Give a number in the list, or coordinates such as Y=0. {self.listed()}",
            )
        species = {x.name: x for x in self.candidates[0].point}
        coordinates = []
        for name, value in wishes:
            x = species.get(name) or species.get(canonical(name))
            if x is None:
                raise DeriveError(
                    f"--at takes a species of the model, and {name} is none.", suggestion(name, species)
                )
            coordinates.append(Coordinate(x, value))
        return coordinates


def names_in_choice(at: At | None) -> list[str]:
    """Return the species that `at` speaks of; none if it is a number, or is not understood."""
    return [name for name, _ in _parse(at)]


def is_in_numbers(at: At) -> bool:
    """Return whether `at` gives coordinates, and each as a real number or as positive."""
    values = [value for _, value in _parse(at)]
    return bool(values) and all(v is None or (isinstance(v, sp.Number) and v.is_real) for v in values)


def _shortened(at: At) -> str:
    if not isinstance(at, Mapping):
        return str(at)
    return listing((f"{name}={value}" for name, value in at.items()), most=Shown.IN_FULL)


def _as_number(at: Any) -> int | None:
    if isinstance(at, str) and re.fullmatch(r"\s*[0-9]{1,9}\s*", at):
        return int(at)
    if isinstance(at, Integral) and not isinstance(at, bool):
        return int(at)
    return None


def _parse(at: Any) -> list[tuple[str, sp.Expr | str | None]]:
    """Return each name in `at` with the value for its `Coordinate`; nothing if `at` is no list of those."""
    if isinstance(at, Mapping):
        return [(str(name), _value(given)) for name, given in at.items()]
    if not isinstance(at, str):
        return []
    wishes: list[tuple[str, sp.Expr | str | None]] = []
    for part in at.split(","):
        match = _COORDINATE.fullmatch(part)
        if match is None:
            return []
        name, relation, given = match.groups()
        if relation == ">" and given != "0":
            return []
        wishes.append((name, None if relation == ">" else _value(given)))
    return wishes


def _value(given: Any) -> sp.Expr | str:
    """Return a formula or a number as such, and anything else as text, which is never evaluated."""
    if isinstance(given, sp.Expr):
        return given
    try:
        number = float(given) if isinstance(given, str | Real) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if math.isfinite(number):
        return sp.Rational(repr(number))
    return "".join(str(given).split()).replace("**", "^")


def _described(candidate: Candidate) -> str:
    """Return the coordinates that are short, and the numbers by which to pick a root that has no formula."""
    parts = []
    for x, value in candidate.point.items():
        is_short = size(value) <= Shown.INLINE and value != x
        parts.append(f"{x} = {formula_text(value) if is_short else '...'}")
    unknown = next((x for x, value in candidate.point.items() if value == x), None)
    if unknown is not None and candidate.numbers:
        roots = [f"{unknown}={float(point[unknown]):.5g}" for point in candidate.numbers]
        parts.append(f"which at the default values is {listing(roots, 'or')}")
    return ", ".join(parts)


def _described_in_numbers(candidates: Sequence[Candidate]) -> str:
    """Return the points by the few coordinates that best tell them apart. Of many, the stable come first."""
    rounded = [{x: f"{float(value):.4g}" for x, value in c.point.items()} for c in candidates]
    telling = sorted(rounded[0], key=lambda x: -len({point[x] for point in rounded}))[: Shown.IN_FULL]
    shown = sorted(range(len(candidates)), key=lambda i: not candidates[i].can_be_stable)[: Shown.LISTED]
    entries = []
    for i in sorted(shown):
        coordinates = ", ".join(f"{x} = {value}" for x, value in rounded[i].items() if x in telling)
        entries.append(f"({i + 1}) {coordinates}{'' if candidates[i].can_be_stable else ', unstable'}")
    if len(shown) < len(candidates):
        entries.append(f"and {len(candidates) - len(shown)} more")
    return "; ".join(entries)
