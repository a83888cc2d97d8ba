"""A system at a stable equilibrium: its linearisation, in symbols or else at the default values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.linear import solve_linear
from derive._algebra.rational import in_ring, is_zero
from derive._algebra.real_solutions import real_solutions
from derive._algebra.stability import diagonal_blocks
from derive._algebra.substitution import is_finite, limit_at
from derive._analyses.equilibria import OperatingPoint, numerical_equilibria, operating_point
from derive._analyses.transfer.effort import MANY, plainest, terms_in
from derive._analyses.transfer.ratio import S
from derive._derivation import Section, eq
from derive._derivation.board import Board
from derive._errors import NotApplicable, TooLarge
from derive._model import Delayed, Shifted, Table, default_values, symbols_in
from derive._numerics.evaluate import holds, precise, real_value, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._theory.system import System

Sample = dict[sp.Symbol, Any]
"""A number for each parameter, and for each coordinate that has no closed form."""

_MOST_VARIABLES = 25
_MOST_PRODUCTS = 30_000  # a bound on the terms of a determinant
_SAMPLES = 2


@dataclass(frozen=True, eq=False)
class Rest:
    """If `in_numbers`, every formula is taken at the default values."""

    system: System
    operating: OperatingPoint | None
    numbers: Table[float] | None  # the point at the default values, if it is stable there
    in_numbers: bool = False

    @property
    def _sections(self) -> tuple[Section, ...]:
        return (self.operating or self.system)._sections

    @property
    def facts(self) -> Facts:
        return self.operating.facts if self.operating and not self.in_numbers else Facts()

    @property
    def unknowns(self) -> tuple[sp.Symbol, ...]:
        return self.operating.unknowns if self.operating and not self.in_numbers else ()

    @cached_property
    def point(self) -> Table[sp.Expr]:
        if self.operating and not self.in_numbers:
            return self.operating.point
        return Table(
            (x, sp.Float(value) if value else sp.S.Zero) for x, value in (self.numbers or {}).items()
        )

    def state(self, board: Board) -> None:
        if self.operating and not self.in_numbers:
            self.operating.state(board)
            return
        board.say("In symbols the formulas are too long to be of use. At the default values, the equilibrium")
        board.show(*(eq(x, self.point[x]) for x in self.system.variables))
        board.say("is stable, and all that follows holds at those values.")

    @cached_property
    def values(self) -> Sample | None:
        """The default values, if the formulas hold there."""
        if self.numbers is None:
            return None
        values: Sample = dict(default_values(self.system.model))
        if self.operating is None or self.in_numbers:
            return values
        for x, formula in self.operating.point.items():
            values |= {formula: precise.mpf(self.numbers[x])} if formula in self.unknowns else {}
        return values if all(holds(c, values) for c in self.facts.conditions) else None

    @cached_property
    def samples(self) -> list[Sample]:
        """Seeded random parameters at which the equilibrium is feasible and stable, for the checks."""
        if self.operating is None or self.in_numbers:
            return [self.values] if self.values else []
        conditions = [replace_undefined_functions(c) for c in self.facts.conditions]
        equations = [replace_undefined_functions(equation) for equation in self.operating.equations]
        plain = [c for c in conditions if not c.has(*self.unknowns)]
        found = (
            {**values, **roots}
            for values in sample_points(
                self.system.model.parameters, plain, _SAMPLES * (4 if equations else 1)
            )
            for roots in real_solutions(equations, self.unknowns, values)
            if all(value > 0 or not x.is_positive for x, value in roots.items())
            and all(holds(c, {**values, **roots}) for c in conditions if c not in plain)
        )
        return list(islice(found, _SAMPLES)) or ([self.values] if self.values else [])

    def coordinates(self, sample: Sample) -> Sample:
        """The sample, with the equilibrium's coordinates."""
        return sample | {
            x: real_value(replace_undefined_functions(value), sample) for x, value in self.point.items()
        }

    def at(self, formula: sp.Expr) -> sp.Expr:
        """The value at the equilibrium, of a formula in the variables."""
        formula = at_present(formula)
        if self.in_numbers:
            number = real_value(formula, self.coordinates(self.values or {}))
            value = sp.nan if number is None else sp.Rational(precise.nstr(number, 17))
        else:
            point = {x: self.point[x] for x in self.system.variables}
            value = self._decided(limit_at(formula, point, self.facts))
        if not is_finite(value) or value.has(sp.DiracDelta):
            if self.in_numbers and (missing := [p for p in symbols_in(formula) if p not in self._known]):
                raise TooLarge("In symbols the formulas are too long to be of use.", f"Set {missing[0]}.")
            raise NotApplicable("The equations have no linearisation at this equilibrium.")
        return sp.S.Zero if self.vanishes(value) else plainest(value)

    @property
    def _known(self) -> set[sp.Symbol]:
        return {*(self.values or ()), *self.point}

    def _decided(self, formula: sp.Expr) -> sp.Expr:
        """On the side of each corner where the equilibrium lies, if that is known."""
        sides = {c: self.facts.simplify(c) for c in formula.atoms(sp.core.relational.Relational)}
        for step in formula.atoms(sp.Heaviside, sp.sign):
            if sign := self.facts.sign(step.args[0]):
                sides[step] = step.func(sign)
        return formula.xreplace(sides)

    def vanishes(self, formula: sp.Expr) -> bool:
        """Identically, or because of the equations that the unknown coordinates solve."""
        if is_zero(formula) or not formula.has(*self.unknowns) or len(self.samples) < _SAMPLES:
            return is_zero(formula)
        formula, nudge = replace_undefined_functions(formula), 1 + precise.mpf(10) ** -20
        pairs = (
            (real_value(formula, s), real_value(formula, s | {x: s[x] * nudge for x in self.unknowns}))
            for s in self.samples
        )
        return all(a is not None and b is not None and abs(a) < 1e-6 * abs(b) for a, b in pairs)

    def slopes(self, formulas: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Matrix]:
        """The derivatives by the variables, by lag, the present first."""
        rules, by_lag = with_stand_ins(formulas, self.system.variables)
        back = {stand_in: x for symbols in by_lag.values() for x, stand_in in symbols.items()}

        def slope(rule: sp.Expr, x: sp.Symbol | None) -> sp.Expr:
            return self.at(rule.diff(x).subs(back)) if x is not None and rule.has(x) else sp.S.Zero

        return {
            lag: sp.Matrix([[slope(rule, symbols.get(x)) for x in self.system.variables] for rule in rules])
            for lag, symbols in by_lag.items()
        }

    def by_parameter(self, formulas: Sequence[sp.Expr], parameter: sp.Symbol) -> sp.Matrix:
        return sp.Matrix([self.at(at_present(formula).diff(parameter)) for formula in formulas])

    @cached_property
    def jacobians(self) -> dict[sp.Expr, sp.Matrix]:
        if self.operating is None or self.in_numbers:
            found = self.slopes(list(self.system.equations.values()))
            return {self.at(lag): matrix for lag, matrix in found.items()}
        given = {sp.S.Zero: self.operating.jacobian, **self.operating.delayed}
        plain = {
            lag: m.applyfunc(lambda e: 0 if self.vanishes(e) else plainest(e)) for lag, m in given.items()
        }
        return {lag: sp.Matrix(m) for lag, m in plain.items() if lag == 0 or not m.is_zero_matrix}

    @cached_property
    def delays(self) -> dict[sp.Symbol, sp.Expr]:
        """The symbols that stand for exp(-s·lag), with their lags. They are made as they are needed."""
        return {}

    def transformed(self, matrices: Mapping[sp.Expr, sp.Matrix]) -> sp.Matrix:
        """The sum of the matrices, each times the transform of its lag."""
        first, *others = (matrix * self._lagging(lag) for lag, matrix in matrices.items())
        return sum(others, first)

    def _lagging(self, lag: sp.Expr) -> sp.Expr:
        if lag == 0 or self.system.is_map:
            return S**-lag
        lag = self.at(lag) if self.in_numbers else lag
        if lag not in self.delays.values():
            self.delays[sp.Dummy(f"lag{len(self.delays)}")] = lag
        return next(symbol for symbol, known in self.delays.items() if known == lag)

    def solve(self, right: sp.Matrix, transposed: bool = False) -> sp.Matrix:
        """(s - J)⁻¹ right, with each delayed part of J transformed."""
        matrix = S * sp.eye(len(self.system.variables)) - self.transformed(self.jacobians)
        self._verify_size(matrix)
        solution = solve_linear(matrix.T if transposed else matrix, right)
        assert solution is not None  # the determinant starts with a power of s
        return solution

    def _verify_size(self, matrix: sp.Matrix) -> None:
        bound = 1
        for block in diagonal_blocks(matrix) if not self.in_numbers else ():
            for i in block:
                bound *= sum(len(in_ring(matrix[i, j])[1].numerator) for j in block)
        if bound > _MOST_PRODUCTS or matrix.rows > _MOST_VARIABLES:
            raise too_long(self)

    def numerically(self) -> Rest:
        """The same at the default values, for when the formulas are too large."""
        if self.numbers is None or self.in_numbers:
            raise too_long(self)
        return Rest(self.system, self.operating, self.numbers, in_numbers=True)


def too_long(rest: Rest) -> TooLarge:
    values = "" if rest.numbers else ", or give values at which one equilibrium is stable, or picked by --at"
    return TooLarge("The formulas are too large to be of use.", f"Reduce the model first{values}.")


def at_present(formula: sp.Expr) -> sp.Expr:
    """For a constant history."""
    return formula.xreplace({past: past.args[0] for past in formula.atoms(Delayed, Shifted)})


def with_stand_ins(
    formulas: Sequence[sp.Expr], variables: Sequence[sp.Symbol]
) -> tuple[list[sp.Expr], dict[sp.Expr, dict[sp.Symbol, sp.Symbol]]]:
    """The formulas with a symbol for each past value, and by lag the symbol of each variable."""
    by_lag = {sp.S.Zero: {x: x for x in variables}}
    stand_ins = {}
    for past in sorted(sp.Tuple(*formulas).atoms(Delayed, Shifted), key=str):
        x, lag = past.args
        stand_ins[past] = sp.Dummy(x.name, real=True)
        by_lag.setdefault(-lag if isinstance(past, Shifted) else lag, {})[x] = stand_ins[past]
    return [formula.xreplace(stand_ins) for formula in formulas], by_lag


def at_rest(system: System, at: Any = None) -> Rest:
    """At the equilibrium that `at` picks, which must be able to be stable."""
    if not system.variables:
        raise NotApplicable("Nothing in the model changes.")
    try:
        operating = operating_point(system, at)
    except TooLarge:
        stable = _stable_points(system)
        if len(stable) != 1 or at is not None:
            raise
        return Rest(system, None, stable[0], in_numbers=True)
    if operating.stable is sp.false:
        raise NotApplicable(
            f"Equilibrium {operating.number} is never asymptotically stable, so fluctuations about it do "
            "not stay small.",
            "`derive equilibria` lists the others, and --at picks one.",
        )
    here = operating.numbers
    stable = _stable_points(system) if here is not None else []
    rest = Rest(system, operating, here if here and any(_is_near(here, p) for p in stable) else None)
    entries = (entry for matrix in (operating.jacobian, *operating.delayed.values()) for entry in matrix)
    return rest.numerically() if any(terms_in(entry) > MANY for entry in entries) else rest


def _stable_points(system: System) -> list[Table[float]]:
    try:
        return [found.point for found in numerical_equilibria(system) or () if found.stable]
    except (NotApplicable, TooLarge):
        return []


def _is_near(a: Table[float], b: Table[float]) -> bool:
    return all(abs(a[x] - b[x]) <= 1e-9 * abs(a[x]) for x in a)
