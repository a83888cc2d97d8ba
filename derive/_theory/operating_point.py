"""The one equilibrium that another analysis works at: in symbols, or else at the default values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean
from sympy.utilities.iterables import sift

from derive._algebra.facts import Facts
from derive._algebra.rational import is_finite, is_zero
from derive._algebra.simplify import simplify_surd
from derive._algebra.substitution import limit_at
from derive._errors import DeriveError, NotApplicable, TooLarge, listing
from derive._model import Table, at_means, default_values, symbols_in
from derive._numerics.evaluate import holds, precise, real_value
from derive._numerics.sampling import Sample, sample_points
from derive._theory.choice import At
from derive._theory.equilibria import EquilibriumSet, NumericalEquilibria, find_equilibria
from derive._theory.equilibria.numerical import numbers_instead
from derive._theory.equilibria.points import NumericalPoint, points_on
from derive._theory.history import constant_history
from derive._theory.selection import (
    Picked,
    is_stable_at_defaults,
    pick_in_numbers,
    pick_state,
    stable_in_numbers,
    states_through,
)
from derive._theory.symbols import equilibrium_symbol
from derive._theory.system import System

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
    refusal: str = ""  # why there are no formulas, if it is not symbolic
    precise_numbers: NumericalPoint | None = None  # `numbers` to 50 digits, which differences of them need
    in_numbers: NumericalEquilibria | None = None  # the list that it is taken from, if `among` is None
    is_picked_by_values: bool = False  # several can be stable, and it alone is so at the default values

    @property
    def symbolic(self) -> bool:
        return not self.refusal

    @property
    def jacobian(self) -> sp.ImmutableMatrix:
        """The derivatives by the present state, at a symbolic point. `Linearization` has them at any."""
        if not self.symbolic:
            raise TooLarge(self.refusal)
        return self.jacobians[sp.S.Zero]

    @cached_property
    def values(self) -> Sample | None:
        """The default values with those of the `unknowns`; None unless the formulas hold there."""
        if self.numbers is None:
            return None
        values: Sample = dict(default_values(self.system.model))
        for x, formula in self.point.items():
            if formula in self.unknowns:
                values[formula] = precise.mpf((self.precise_numbers or self.numbers)[x])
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
            for roots in self._roots(parameters):
                sample = parameters | roots
                if all(holds(condition, sample) for condition in on_roots):
                    yield sample

    def _roots(self, parameters: Sample) -> list[Sample]:
        """Return the values of the `unknowns` at each real point that the state has for these parameters."""
        if not self.unknowns or self.among is None:
            return [{}]
        state = self.among.states[self.number - 1]
        points = points_on(self.among.dynamics, state.branch, parameters)
        return [{self.point[x]: point[x] for x in state.unknowns} for point in points]

    def coordinates(self, sample: Sample) -> Sample:
        """Return the sample with the value of every species there, which is None if it has none."""
        if not self.symbolic and self.precise_numbers is not None:
            return sample | self.precise_numbers
        return sample | {x: real_value(formula, sample) for x, formula in self.point.items()}

    def value_of(self, formula: sp.Expr) -> sp.Expr:
        """Return a formula in the variables at this equilibrium: a short form, or an exact decimal.

        Raise NotApplicable if it has no finite value there.
        """
        formula = at_means(self.system.model, constant_history(formula))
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
    """Return the equilibrium that `at` picks (see `selection`): in symbols, or else in numbers.

    It is in numbers if the formulas are too large, or fail at the default values where the numbers do not.
    Raise AmbiguousEquilibrium if `at` is needed, and NotApplicable if there is no linearisation.
    """
    try:
        among = find_equilibria(system)
    except TooLarge as refusal:
        found = numbers_instead(system, refusal)
        return _numerical_point(found, pick_in_numbers(found, at), str(refusal))
    try:
        point = _with_ties(_symbolic_point(among, pick_state(among, at)))
    except DeriveError:
        fallback = _at_special_values(among, at)
        if fallback is None:
            raise
        return fallback
    if _holds_at_defaults(point):
        return point
    return _at_special_values(among, at, instead_of=point.number - 1) or point


def _with_ties(point: OperatingPoint) -> OperatingPoint:
    """Return the point with the equalities on varied parameters put in, as they hold of the means."""
    model = point.system.model
    if model._steady is None:
        return point
    coordinates = Table((x, at_means(model, formula)) for x, formula in point.point.items())
    jacobians = {at_means(model, lag): at_means(model, matrix) for lag, matrix in point.jacobians.items()}
    if len(jacobians) < len(point.jacobians) or not is_finite(
        sp.Tuple(*coordinates.values(), *jacobians.values())
    ):
        raise NotApplicable(
            "The general formulas fail where the assumed equality on a fluctuating parameter holds.",
            "Write the equality into the model, with a parameter of its own for what fluctuates.",
        )
    equations = tuple(at_means(model, equation) for equation in point.equations)
    return replace(point, point=coordinates, jacobians=jacobians, equations=equations)


def _holds_at_defaults(point: OperatingPoint) -> bool:
    """Return whether the point's conditions hold at the default values, and its Jacobian has a value."""
    if point.values is None:
        return False
    entries = {entry for matrix in point.jacobians.values() for entry in matrix}
    return all(real_value(entry, point.values) is not None for entry in entries)


def _at_special_values(
    among: EquilibriumSet, at: At | None, instead_of: int | None = None
) -> OperatingPoint | None:
    """Return the stable point in numbers that `at` picks, where the formulas have none; None if none is.

    It replaces the state with the index `instead_of` only if some value is special, and it is no other state.
    """
    found = among.numerical
    index = stable_in_numbers(among, at)
    if found is None or index is None or (found.further_totals and instead_of is not None):
        return None
    if instead_of is not None:
        states = states_through(among, found.points[index])
        if states and (instead_of not in states or not among.dynamics.taken_positive):
            return None
    return _numerical_point(found, index, "The formulas of the equilibria do not hold at the default values.")


def _symbolic_point(among: EquilibriumSet, picked: Picked) -> OperatingPoint:
    number = picked.place + 1
    system, chosen = among.dynamics.system, among.classified[number - 1]
    state, jacobians = chosen.state, chosen.jacobians
    if state.is_continuum:
        raise NotApplicable(f"Equilibrium {number} is a continuum, and this needs an isolated point.")
    if jacobians is None or not jacobians.are_finite:
        raise NotApplicable(f"The equations have no linearisation at equilibrium {number}.")
    names = {x: equilibrium_symbol(system.model, x) for x in state.unknowns}
    feasible = sp.And(state.feasible, *jacobians.assumed).xreplace(names)
    stable = None if chosen.stable is None else chosen.stable.xreplace(names)
    facts = system.facts.given(feasible)
    return OperatingPoint(
        system=system,
        point=Table((x, value.xreplace(names)) for x, value in state.point.items()),
        numbers=None if picked.numbers is None else _floats(picked.numbers),
        precise_numbers=picked.numbers,
        is_picked_by_values=picked.by_values,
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

    Its `numbers` are None unless it is stable at the default values.
    """
    if not system.variables:
        raise NotApplicable("Nothing in the model changes.")
    point = operating_point(system, at)
    if not point.symbolic and point.stable is not sp.true:
        verdict = "is unstable" if point.stable is sp.false else "is not shown to be stable"
        raise NotApplicable(
            f"At the default values equilibrium {point.number} {verdict}, so fluctuations about it need "
            "not stay small.",
            "`derive equilibria` lists those that are found, and --at picks one.",
        )
    if point.in_numbers is not None and point.in_numbers.further_totals:
        kept = listing(total.last for total in point.in_numbers.further_totals)
        raise NotApplicable(
            f"At the default values a further sum is conserved, which holds {kept}, so a disturbance of it "
            "does not die out.",
            "Look for a rate constant that is 0. With --symbols it is put in, and the sum is a total.",
        )
    if point.stable is sp.false:
        raise NotApplicable(
            f"Equilibrium {point.number} is never asymptotically stable, so fluctuations about it do "
            "not stay small.",
            "`derive equilibria` lists the others, and --at picks one.",
        )
    if point.among is None or point.precise_numbers is None:
        return point
    if is_stable_at_defaults(point.among, point.precise_numbers):
        return point
    return replace(point, numbers=None, precise_numbers=None, is_unstable_at_defaults=True)


def _numerical_point(found: NumericalEquilibria, index: int, refusal: str) -> OperatingPoint:
    stable = found.equilibria[index].stable
    point = OperatingPoint(
        system=found.system,
        point=Table(),
        numbers=_floats(found.points[index]),
        precise_numbers=found.points[index],
        in_numbers=found,
        number=index + 1,
    )
    return replace(in_numbers(point, refusal), stable=None if stable is None else sp.S(stable))


def in_numbers(point: OperatingPoint, refusal: str) -> OperatingPoint:
    """Return a point that is stable at the default values as it is there, for the reason `refusal`."""
    assert point.numbers is not None
    coordinates = Table((x, sp.Float(value) if value else sp.S.Zero) for x, value in point.numbers.items())
    return replace(
        point,
        point=coordinates,
        unknowns=(),
        equations=(),
        jacobians={},
        feasible=sp.true,
        stable=sp.true,
        facts=Facts(),
        refusal=refusal,
    )


def _floats(point: NumericalPoint) -> Table[float]:
    return Table((x, float(value)) for x, value in point.items())
