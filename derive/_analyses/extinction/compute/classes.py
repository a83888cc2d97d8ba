"""How the zeros of its rates divide the counts of a birth-death process.

A count without births cannot be passed upwards, and one without deaths cannot be passed downwards. The signs
of the rates are constant between their thresholds, so one value of the parameters shows them for all values
that put the thresholds in the same order. That order is the default values' where there are any.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise, takewhile

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import factors, is_finite, solve_linear_in
from derive._algebra.tidy import tidy
from derive._analyses.extinction.compute.count import FreeCount
from derive._analyses.extinction.compute.rates import negative_rate
from derive._analyses.extinction.compute.zeros import Thresholds, sign_at, thresholds
from derive._errors import NotApplicable, listing
from derive._limits import Effort
from derive._model import default_values, symbols_in
from derive._numerics.evaluate import Number, Values, evaluate, precise, real_value
from derive._numerics.sampling import sample_points
from derive._theory.proper_rates import is_whole_by_default


@dataclass(frozen=True)
class Classes:
    """The counts that divide a process, and what is assumed in order to place them."""

    top: sp.Expr  # the largest count at which the rates make sense, which may be infinite
    is_top_conserved: bool  # another species would be negative above it, so no start lies there
    refuge: sp.Expr | None  # the least count without deaths; from it on, 0 is out of reach
    barrier: sp.Expr  # the last count without births below any refuge; 0 if none is, infinite if none is last
    births_end: sp.Expr | None  # the count from which there are no births at all
    has_births_below_barrier: bool
    places: tuple[sp.Expr, ...]  # every threshold from the count 1 on, in order
    whole: tuple[sp.Expr, ...]  # those that are taken to be whole numbers
    conditions: tuple[Boolean, ...]
    is_complete: bool  # it is proved that the rates have no other zeros


@dataclass(frozen=True)
class _Cell:
    """A threshold, or the open interval between two, with the signs of the rates in it."""

    low: sp.Expr
    high: sp.Expr
    birth: int | None  # None where the rate has no value
    death: int | None

    @property
    def is_point(self) -> bool:
        return bool(self.low == self.high)

    @property
    def is_proper(self) -> bool:
        return self.birth in (0, 1) and self.death in (0, 1)

    @property
    def first(self) -> sp.Expr:
        return sp.ceiling(self.low) if self.is_point else sp.floor(self.low) + 1

    @property
    def last(self) -> sp.Expr:
        return sp.floor(self.high) if self.is_point else sp.ceiling(self.high) - 1


def classify(count: FreeCount) -> tuple[FreeCount, Classes]:
    """Return the classes of a count that moves by one. Raise NotApplicable if it can reach a negative rate.

    Where default values give the rates zeros that no formula describes, the count returned has them put in.
    """
    found = thresholds(count.rates.values(), count.species, count.facts)
    bounds = _conserved_bounds(count)
    found.counts |= {int(sp.floor(bound)) for bound in bounds if bound.is_number and bound >= 1}
    found.roots |= {bound for bound in bounds if not bound.is_number}
    special = _special_by_default(count, found)
    if special:
        return classify(count.with_values_of(special))
    _require_known_zeros(count, found)
    classes = _first_proper(count, found, bounds).classes()
    fractional = [place for place in classes.whole if is_whole_by_default(count.model, place) is False]
    if fractional:
        return classify(count.with_values_of(fractional))
    return count, classes


def _conserved_bounds(count: FreeCount) -> set[sp.Expr]:
    """Return the counts at which another species runs out as this one rises."""
    n = count.species
    falling = [other for other in count.others.values() if other.diff(n).is_negative]
    return {tidy(solve_linear_in(other, n)) for other in falling}


def _special_by_default(count: FreeCount, found: Thresholds) -> list[sp.Expr]:
    """Return the formulas whose default values make thresholds meet, or would show where some lie."""
    defaults, n = default_values(count.model), count.species
    special = [factor for factor in found.unsolved if set() < factor.free_symbols - {n} <= set(defaults)]
    special += [constant for constant in found.constants if constant.xreplace(defaults) == 0]
    places = {root: root.xreplace(defaults) for root in found.roots}
    for root, place in places.items():
        if not is_finite(place) or place in {1, *found.counts}:
            special.append(root)
    special += [sp.Tuple(a, b) for a, b in combinations(places, 2) if places[a] == places[b]]
    return special


def _require_known_zeros(count: FreeCount, found: Thresholds) -> None:
    """Raise NotApplicable if a rate is cut off at an unknown count, or goes on vanishing again and again."""
    names = sorted(p.name for p in symbols_in(*found.unsolved) if p != count.species)
    is_cut_off = any(rate.has(sp.Max, sp.Piecewise, sp.floor) for rate in count.rates.values())
    if (names and is_cut_off) or (found.unsolved and len(found.counts) > Effort.DEGREE):
        raise NotApplicable(
            "Extinction has no formula in symbols here, as the counts at which a rate vanishes have none.",
            f"Give values to {listing(names) if names else 'the parameters'}.",
        )


def _first_proper(count: FreeCount, found: Thresholds, bounds: set[sp.Expr]) -> _Profile:
    """Return the signs of the rates at the first witness at which no negative rate can be reached."""
    refusals = []
    for witness in _witnesses(count, found):
        profile = _Profile(count, found, bounds, witness)
        if profile.is_proper:
            return profile
        refusals.append(profile.refusal())
    if refusals:
        raise refusals[0]
    raise NotApplicable("No values of the parameters were found that meet the assumptions.")


def _witnesses(count: FreeCount, found: Thresholds) -> Iterator[Values]:
    """Yield values of the parameters. The first put the most thresholds above those that are numbers."""
    defaults = default_values(count.model)
    symbols = symbols_in(*count.rates.values(), *count.others.values())
    free = [p for p in symbols if p != count.species and p not in defaults]
    given = [condition.xreplace(defaults) for condition in count.model._conditions]
    roots = [root.xreplace(defaults) for root in _capacities_last(count, found.roots)]
    roots = [root for root in roots if not root.is_number]
    largest = sp.Integer(max(found.counts, default=1))
    orders = []
    for split in range(len(roots) + 1):
        low, high = [sp.Lt(root, 1) for root in roots[:split]], roots[split:]
        orders.append(low + [sp.Lt(a, b) for a, b in pairwise([largest, *high])])
        orders.append(low + [sp.Lt(largest, root) for root in high])
    tries = Effort.ROUNDS if free else 1
    for wishes in dict.fromkeys(map(tuple, [*orders, []])):
        for point in sample_points(free, [*given, *wishes], tries):
            if all(real_value(root, point) is not None for root in roots):
                yield {**defaults, **point}


def _capacities_last(count: FreeCount, roots: set[sp.Expr]) -> list[sp.Expr]:
    """Return the roots in their likeliest order: last those of brackets like 1 - X/K, which fall."""
    n = count.species
    falling = [part for part in count.birth.atoms(sp.Add) if part.diff(n).is_negative]
    capacities = {tidy(root) for part in falling if (root := solve_linear_in(part, n)) is not None}
    return sorted(roots, key=lambda root: (root in capacities, sp.default_sort_key(root)))


class _Profile:
    """The signs of the rates along the counts, at one value of the parameters."""

    def __init__(self, count: FreeCount, found: Thresholds, bounds: set[sp.Expr], witness: Values) -> None:
        self.count, self.found, self.bounds, self.witness = count, found, bounds, witness
        self.conserved = min(map(self._bound_value, bounds), default=precise.inf)
        places = {sp.S.One, *map(sp.Integer, found.counts), *found.roots}
        ordered = sorted(sorted(places, key=sp.default_sort_key), key=self._value)
        self.places = [place for place in ordered if self._value(place) >= 1]
        every = list(self._cells())
        self.cells = list(takewhile(lambda cell: cell.is_proper, every))
        self.improper = every[len(self.cells)] if len(self.cells) < len(every) else None
        self.whole: list[sp.Expr] = []
        self.conditions: list[Boolean] = []

    def _value(self, place: sp.Expr) -> Number:
        return evaluate(place, self.witness).real

    def _bound_value(self, bound: sp.Expr) -> Number:
        return self._value(sp.floor(bound) if bound.is_number else bound)

    def _cells(self) -> Iterator[_Cell]:
        """Yield the cells that can hold a count, as far as no other species is negative."""
        for low, high in pairwise([*self.places, sp.oo]):
            at = self._value(low)
            yield self._cell(low, low, at)
            if at >= self.conserved:
                return
            if low.is_number and high.is_number and high - low == 1:
                continue
            next_count = precise.floor(at) + 1
            inside = next_count if next_count < self._value(high) else (at + self._value(high)) / 2
            yield self._cell(low, high, inside)

    def _cell(self, low: sp.Expr, high: sp.Expr, at: Number) -> _Cell:
        count = self.count
        birth, death = (sign_at(rate, self.witness, count.species, at) for rate in (count.birth, count.death))
        return _Cell(low, high, 0 if at >= self.conserved else birth, death)

    @property
    def is_proper(self) -> bool:
        """Whether a count without births shuts off the first at which a rate makes no sense."""
        return self.improper is None or (bool(self.cells) and self.cells[-1].birth == 0)

    def refusal(self) -> NotApplicable:
        assert self.improper is not None
        has_value = None not in (self.improper.birth, self.improper.death)
        return negative_rate(self.count.species, self.improper.first, has_value)

    def classes(self) -> Classes:
        cells = self.cells
        if cells[-1].is_point:
            self.whole.append(cells[-1].low)
        mortal = list(takewhile(lambda cell: cell.death, cells))
        refuge = None
        if len(mortal) < len(cells):
            deathless = list(takewhile(lambda cell: not cell.death, cells[len(mortal) :]))
            self._require_a_count(deathless)
            refuge = deathless[0].first
        barren = _last_run(mortal, lambda cell: cell.birth == 0)
        ends_barren = refuge is None and cells[-1].birth == 0
        # A run that begins at 1 may be empty, as it then ends at 0.
        if barren and not ends_barren and barren[0] is not cells[0]:
            self._require_a_count(barren)
        top = self._top(refuge is None)
        self._require_order()
        exact = {rounded(place): place for place in self.whole for rounded in (sp.floor, sp.ceiling)}
        return Classes(
            top=top.xreplace(exact),
            is_top_conserved=self.improper is None,
            refuge=None if refuge is None else refuge.xreplace(exact),
            barrier=barren[-1].last.xreplace(exact) if barren else sp.S.Zero,
            births_end=barren[0].first.xreplace(exact) if ends_barren else None,
            has_births_below_barrier=bool(barren) and barren[0] is not cells[0],
            places=tuple(self.places),
            whole=tuple(dict.fromkeys(place for place in self.whole if not place.is_number)),
            conditions=self._open_conditions(),
            is_complete=not self.found.unsolved,
        )

    def _require_a_count(self, run: Sequence[_Cell]) -> None:
        if len(run) == 1 and run[0].is_point:
            self.whole.append(run[0].low)
        elif run[-1].high is not sp.oo:
            last = run[-1].high if run[-1].is_point else run[-1].last
            self.conditions.append(sp.Le(run[0].first, last))

    def _top(self, may_be_any: bool) -> sp.Expr:
        """Return the largest count. If it `may_be_any` of several that end the births, it is the least."""
        last = self.cells[-1]
        if not (may_be_any and last.is_point):
            return last.last
        n, birth = self.count.species, self.count.birth
        odd = [base for base, power in factors(birth)[1] if power > 0 and power % 2] if birth != 0 else []
        roots = [solve_linear_in(base, n) for base in odd]
        ceilings = self.bounds | {tidy(root) for root in roots if root is not None}
        rivals = [place for place in self.places[self.places.index(last.low) + 1 :] if place in ceilings]
        if not rivals or last.low not in ceilings or len(self.cells) > 3:
            return last.last
        self.places = [place for place in self.places if place not in rivals]
        self.conditions += [sp.Gt(rival, 0) for rival in rivals]
        top = sp.Min(last.low, *rivals)
        self.whole[0] = self.places[self.places.index(last.low)] = top
        return top

    def _require_order(self) -> None:
        """Note the order of the thresholds, and the signs of the constants."""
        for a, b in pairwise(self.places):
            # The count 1 is only where the cells begin, unless it is a threshold itself.
            may_be_one = a == 1 and (1 not in self.found.counts or b in self.whole)
            self.conditions.append(sp.Lt(0 if may_be_one else a, b))
        for root in sorted(self.found.roots, key=sp.default_sort_key):
            if self._value(root) < 1:
                self.conditions.append(sp.Lt(root, 1))
        for constant in sorted(self.found.constants, key=sp.default_sort_key):
            self.conditions.append(sp.Gt(constant if self._value(constant) > 0 else -constant, 0))

    def _open_conditions(self) -> tuple[Boolean, ...]:
        facts = Facts(self.count.model._conditions)
        return tuple(dict.fromkeys(c for c in map(facts.simplify, self.conditions) if c is not sp.true))


def _last_run(cells: Sequence[_Cell], belongs: Callable[[_Cell], bool]) -> list[_Cell]:
    """Return the last stretch of adjacent cells that belong; it is empty if none does."""
    run: list[_Cell] = []
    for cell in reversed(cells):
        if belongs(cell):
            run.append(cell)
        elif run:
            break
    return run[::-1]
