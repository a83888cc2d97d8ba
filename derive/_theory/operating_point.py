"""The one equilibrium that another analysis works at: in symbols, or else at the default values."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import TypeVar

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean
from sympy.utilities.iterables import sift

from derive._algebra.facts import Facts
from derive._algebra.rational import is_finite, is_zero, term_count
from derive._algebra.real_solutions import real_solutions
from derive._algebra.simplify import simplify_surd
from derive._algebra.substitution import limit_at
from derive._errors import NotApplicable, TooLarge
from derive._limits import Refusal
from derive._model import Table, default_values, fresh, symbols_in
from derive._numerics.evaluate import holds, precise, real_value
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import is_close
from derive._theory.choice import At, Candidate, Coordinate, Menu
from derive._theory.equilibria import ClassifiedState, EquilibriumSet, equilibria_in_numbers, find_equilibria
from derive._theory.equilibria.points import NumericalPoint, is_feasible, points_on
from derive._theory.equilibria.roots import characteristic_roots, is_stable
from derive._theory.history import constant_history
from derive._theory.system import System

T = TypeVar("T")

_SAMPLES = 2  # random points for each check
_SPARE_SAMPLES = 4  # times as many are drawn if each must also give a feasible and stable root


@dataclass(frozen=True, eq=False, kw_only=True)
class OperatingPoint:
    """An isolated equilibrium of a system.

    If it is `symbolic`, a coordinate with no closed form is one of `unknowns`: fresh symbols that make
    `equations` vanish. Otherwise `point` holds floats, and all that follows holds at the default values.
    """

    system: System
    point: Table[sp.Expr]  # every species, the eliminated ones too
    numbers: Table[float] | None  # the point at the default values, if there it is feasible and unique
    among: EquilibriumSet | None = None  # the list that it is taken from; None if that has no formulas
    number: int = 0  # in that list
    unknowns: tuple[sp.Symbol, ...] = ()
    equations: tuple[sp.Expr, ...] = ()
    jacobians: Mapping[sp.Expr, sp.ImmutableMatrix] = field(default_factory=dict)  # by lag, if symbolic
    feasible: Boolean = sp.true
    stable: Boolean | None = sp.true  # given that it is feasible; None if undecided
    facts: Facts = field(default_factory=Facts)  # the system's, and that it is feasible and stable
    is_unstable_at_defaults: bool = False  # so `stable_operating_point` has dropped its `numbers`
    refusal: str = ""  # the limit that the formulas passed, if it is not symbolic

    @property
    def symbolic(self) -> bool:
        return not self.refusal

    @property
    def jacobian(self) -> sp.ImmutableMatrix:
        """The derivatives by the present state, at a symbolic point. `Linearization` has them at any."""
        return self.jacobians[sp.S.Zero]

    @cached_property
    def values(self) -> Sample | None:
        """The default values with those of the `unknowns`; None unless the formulas hold there."""
        if self.numbers is None:
            return None
        values: Sample = dict(default_values(self.system.model))
        for x, formula in self.point.items():
            if formula in self.unknowns:
                values[formula] = precise.mpf(self.numbers[x])
        return values if all(holds(condition, values) for condition in self.facts.conditions) else None

    @cached_property
    def samples(self) -> list[Sample]:
        """Seeded random parameters and `unknowns` at which it is feasible and stable, or else `values`."""
        samples = list(islice(self._random_samples(), _SAMPLES)) if self.symbolic else []
        if not samples and self.values is not None:
            return [self.values]
        return samples

    def _random_samples(self) -> Iterator[Sample]:
        on_roots, on_parameters = sift(self.facts.conditions, lambda c: c.has(*self.unknowns), binary=True)
        on_roots += [sp.Gt(x, 0, evaluate=False) for x in self.unknowns if x.is_positive]
        count = _SAMPLES * _SPARE_SAMPLES if self.equations else _SAMPLES
        for parameters in sample_points(self.system.model.parameters, on_parameters, count):
            for roots in real_solutions(self.equations, self.unknowns, parameters):
                sample = parameters | roots
                if all(holds(condition, sample) for condition in on_roots):
                    yield sample

    def coordinates(self, sample: Sample) -> Sample:
        """Return the sample with the value of every species there, which is None if it has none."""
        return sample | {x: real_value(formula, sample) for x, formula in self.point.items()}

    def value_of(self, formula: sp.Expr) -> sp.Expr:
        """Return a formula in the variables at this equilibrium: a short form, or an exact decimal.

        Raise NotApplicable if it has no finite value there.
        """
        formula = constant_history(formula)
        if self.symbolic:
            variables = {x: self.point[x] for x in self.system.variables}
            value = self._on_its_side(limit_at(formula, variables, self.facts))
        else:
            value = self._decimal_value(formula)
        if not is_finite(value) or value.has(sp.DiracDelta):
            raise NotApplicable("The equations have no linearisation at this equilibrium.")
        return sp.S.Zero if self.vanishes(value) else simplify_surd(value)

    def _decimal_value(self, formula: sp.Expr) -> sp.Expr:
        values = self.coordinates(self.values or {})
        for symbol in symbols_in(formula):
            if symbol not in values:
                raise TooLarge(self.refusal, f"For a result in numbers, set {symbol}.")
        number = real_value(formula, values)
        return sp.nan if number is None else sp.Rational(precise.nstr(number, 17))

    def _on_its_side(self, formula: sp.Expr) -> sp.Expr:
        """Return the formula on that side of each corner where the equilibrium lies, if that is known."""
        sides = {relation: self.facts.simplify(relation) for relation in formula.atoms(Relational)}
        for step in formula.atoms(sp.Heaviside, sp.sign):
            sign = self.facts.sign(step.args[0])
            if sign:
                sides[step] = step.func(sign)
        return formula.xreplace(sides)

    def vanishes(self, formula: sp.Expr) -> bool:
        """Return whether the formula is zero: identically, or because the `unknowns` solve their equations.

        The second is decided at random points, where a zero grows manyfold as the unknowns are nudged.
        """
        if is_zero(formula):
            return True
        if not formula.has(*self.unknowns) or len(self.samples) < _SAMPLES:
            return False
        nudge = 1 + precise.mpf(10) ** -20
        for sample in self.samples:
            value = real_value(formula, sample)
            nudged = real_value(formula, sample | {x: sample[x] * nudge for x in self.unknowns})
            if value is None or nudged is None or abs(value) >= 1e-6 * abs(nudged):
                return False
        return True


def operating_point(system: System, at: At | None = None) -> OperatingPoint:
    """Return the equilibrium that `at` picks (see `choice`), in symbols.

    By default that is the only one that can be stable, or else the only one with every species positive.
    Raise AmbiguousEquilibrium if there is no such default, and NotApplicable if it has no linearisation.
    """
    among = find_equilibria(system)
    if not among.classified:
        raise NotApplicable("The model has no feasible equilibrium.")
    index, coordinates = (_default_index(among), []) if at is None else _menu(among).pick(at)
    return _symbolic_point(among, index + 1, coordinates)


def _symbolic_point(among: EquilibriumSet, number: int, coordinates: Sequence[Coordinate]) -> OperatingPoint:
    system, chosen = among.dynamics.system, among.classified[number - 1]
    state, jacobians = chosen.state, chosen.jacobians
    if state.is_continuum:
        raise NotApplicable(f"Equilibrium {number} is a continuum, and this needs an isolated point.")
    if jacobians is None or not jacobians.are_finite:
        raise NotApplicable(f"The equations have no linearisation at equilibrium {number}.")
    names = {x: _equilibrium_symbol(system, x) for x in state.unknowns}
    feasible = sp.And(state.feasible, *jacobians.assumed).xreplace(names)
    stable = None if chosen.stable is None else chosen.stable.xreplace(names)
    facts = system.facts.given(feasible)
    return OperatingPoint(
        system=system,
        point=Table((x, value.xreplace(names)) for x, value in state.point.items()),
        numbers=_unique_numbers(among, chosen, coordinates),
        among=among,
        number=number,
        unknowns=tuple(names.values()),
        equations=tuple(equation.xreplace(names) for equation in state.equations),
        jacobians={lag: sp.ImmutableMatrix(m).xreplace(names) for lag, m in jacobians.by_lag.items()},
        feasible=feasible,
        stable=stable,
        facts=facts if stable in (None, sp.false) else facts.given(stable),
    )


def stable_operating_point(system: System, at: At | None = None) -> OperatingPoint:
    """Return `operating_point` for an analysis of small fluctuations, which needs it to be stable.

    Its `numbers` are None unless it is stable at the default values. If the equilibria are too large for
    symbols, and just one is stable at those values, that one is returned in numbers.
    """
    if not system.variables:
        raise NotApplicable("Nothing in the model changes.")
    try:
        point = operating_point(system, at)
    except TooLarge as refusal:
        stable = _stable_in_numbers(system)
        if len(stable) != 1 or at is not None:
            raise
        return _in_numbers(system, stable[0], refusal)
    if point.stable is sp.false:
        raise NotApplicable(
            f"Equilibrium {point.number} is never asymptotically stable, so fluctuations about it do "
            "not stay small.",
            "`derive equilibria` lists the others, and --at picks one.",
        )
    if point.numbers is None or any(_is_same(point.numbers, other) for other in _stable_in_numbers(system)):
        return point
    return replace(point, numbers=None, is_unstable_at_defaults=True)


def symbolic_or_numeric(compute: Callable[[OperatingPoint], T], point: OperatingPoint) -> T:
    """Return `compute(point)`, or if that is TooLarge in symbols, `compute` of the point in numbers."""
    if not point.symbolic:
        return compute(point)
    try:
        entries = [entry for matrix in point.jacobians.values() for entry in matrix]
        Refusal.JACOBIAN_ENTRY.require(
            max(map(term_count, entries)), "The formulas are too large to be of use"
        )
        return compute(point)
    except TooLarge as refusal:
        if point.numbers is None:
            remedy = (
                "It can be had in numbers, given values at which one equilibrium is stable or picked by --at."
            )
            raise TooLarge(str(refusal), remedy) from None
        numerical = _in_numbers(point.system, point.numbers, refusal)
    return compute(replace(numerical, among=point.among, number=point.number))


def _in_numbers(system: System, numbers: Table[float], refusal: TooLarge) -> OperatingPoint:
    point = Table((x, sp.Float(value) if value else sp.S.Zero) for x, value in numbers.items())
    return OperatingPoint(system=system, point=point, numbers=numbers, refusal=str(refusal))


def _stable_in_numbers(system: System) -> list[Table[float]]:
    numerical = equilibria_in_numbers(system)
    return [] if numerical is None else [item.point for item in numerical.equilibria if item.stable]


def _is_same(a: Table[float], b: Table[float]) -> bool:
    return all(is_close(a[x], b[x], 1e-9) for x in a)


def _equilibrium_symbol(system: System, x: sp.Symbol) -> sp.Symbol:
    wish = f"{x.name}eq" if "_" in x.name else f"{x.name}_eq"
    return fresh(system.model, wish, domain="positive" if x.is_nonnegative else "real")


def _default_index(among: EquilibriumSet) -> int:
    every = range(len(among.classified))
    can_be_stable = {i for i in every if among.classified[i].stable is not sp.false}
    positive = {i for i in every if not among.classified[i].state.absent}
    for indices in (can_be_stable, positive, positive & can_be_stable, set(every)):
        if len(indices) == 1:
            return indices.pop()
    raise _menu(among).ambiguity()


def _menu(among: EquilibriumSet) -> Menu:
    candidates = []
    for item in among.classified:
        numbers = _feasible_points(among, item)
        candidates.append(Candidate(item.state.point, item.state.facts, item.stable is not sp.false, numbers))
    return Menu(candidates)


def _feasible_points(among: EquilibriumSet, item: ClassifiedState) -> list[NumericalPoint]:
    """Return the feasible points of a state at the default values."""
    values = among.dynamics.default_values
    if values is None:
        return []
    return [point for point in points_on(among.dynamics, item.state.branch, values) if is_feasible(point)]


def _unique_numbers(
    among: EquilibriumSet, item: ClassifiedState, coordinates: Sequence[Coordinate]
) -> Table[float] | None:
    """Return the state's one point at the default values that has the coordinates, or its one stable such."""
    points = [p for p in _feasible_points(among, item) if all(wish.allows(p) for wish in coordinates)]
    if len(points) > 1:
        dynamics, values = among.dynamics, among.dynamics.default_values or {}
        points = [p for p in points if is_stable(dynamics, characteristic_roots(dynamics, values | p))]
    if len(points) != 1:
        return None
    return Table((x, float(value)) for x, value in points[0].items())
