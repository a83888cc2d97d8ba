"""The boundaries at which an equilibrium loses its stability to an oscillation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import cancel, is_finite, linear_solutions, term_count
from derive._algebra.roots import short_root
from derive._algebra.signs import POSITIVE, evident
from derive._algebra.simplify import simplify
from derive._algebra.stability import crossing_frequency_squared, to_half_plane
from derive._algebra.substitution import substitute
from derive._errors import TooLarge
from derive._limits import Effort
from derive._model import symbols_in
from derive._syntax.size import size
from derive._theory.equilibria.boundary import (
    Bifurcation,
    DiagonalBlock,
    Evidence,
    Finding,
    Gap,
    open_factors,
    parametrisations,
    without_implied,
    zero_of,
)
from derive._theory.equilibria.classification import ClassifiedState
from derive._theory.equilibria.criteria import Criterion
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.spectrum import PolynomialFactor
from derive._theory.equilibria.states import SteadyState
from derive._theory.equilibria.witnesses import Witnesses


class Onsets:
    """The Hopf, Neimark–Sacker and flip bifurcations of one state."""

    def __init__(self, dynamics: Dynamics, witnesses: Witnesses, number: int, item: ClassifiedState) -> None:
        self.dynamics = dynamics
        self.witnesses = witnesses
        self.number = number
        self.item = item
        self.state = item.state

    def find(self, blocks: Sequence[DiagonalBlock]) -> Iterator[Finding]:
        """Yield each that has a witness, and a gap for each that has neither a witness nor a disproof."""
        if self.item.onset == "impossible" or self.item.stable in (sp.true, sp.false):
            return
        yield from self._at_critical_delays()
        for block in blocks:
            if block.is_positive:
                continue
            for factor in block.factors:
                if factor.onset == "criterion":
                    yield from self._by_criteria(block, factor)
            if self._is_open(block):
                for crossing in ("flip", "pair") if self.dynamics.is_map else ("pair",):
                    if crossing == "flip" or len(block.variables) > 1 or block.has_lags:
                        yield self._without_formula(block, crossing)

    def _is_open(self, block: DiagonalBlock) -> bool:
        """Return whether the block has roots that may oscillate, and that no formula describes."""
        if not block.is_worked_out or any(not factor.criteria for factor in block.factors):
            return True
        undecided = [factor.one_delay for factor in block.delayed if factor.stable is None]
        return any(equation is None or equation.onset is None for equation in undecided)

    def _kind(self, crossing: str) -> str:
        if crossing == "flip":
            return "flip"
        return "Neimark-Sacker" if self.dynamics.is_map else "Hopf"

    def _gap(self) -> Gap:
        return Gap(self.number, "oscillation", self.witnesses.last_failure)

    def _without_formula(
        self, block: DiagonalBlock, crossing: str, criterion: Boolean | None = None
    ) -> Finding:
        witness = self.witnesses.of_onset(self.item, block.variables, crossing, criterion)
        if witness is None:
            return self._gap()
        frequency = sp.pi if crossing == "flip" else None
        evidence = Evidence(self.number, block.variables, witness)
        return Bifurcation(
            self._kind(crossing), (self.number,), None, self.state.feasible, frequency, evidence
        )

    def _by_criteria(self, block: DiagonalBlock, factor: PolynomialFactor) -> Iterator[Finding]:
        crossing = [criterion for criterion in factor.criteria if criterion.crossing != "none"]
        for criterion in crossing:
            if criterion.crossing == "real" or criterion.condition in (sp.true, sp.false):
                continue
            others = [other for other in crossing if other is not criterion]
            found = self._without_formula(block, criterion.crossing, criterion.shortest)
            yield found if isinstance(found, Gap) else self._with_formulas(found, criterion, others, factor)

    def _with_formulas(
        self, onset: Bifurcation, criterion: Criterion, others: Sequence[Criterion], factor: PolynomialFactor
    ) -> Bifurcation:
        """Return the onset with its equation and its frequency, where those are short."""
        state = self.state
        zero = zero_of(criterion, state)
        if zero is None:
            return onset
        where = sp.And(state.feasible, zero.where, *(other.shortest for other in others))
        where = without_implied(where, zero.equation, self.dynamics.facts)
        onset = replace(onset, condition=zero.equation, where=where)
        if criterion.frequency is not None:
            return replace(onset, frequency=criterion.frequency)
        if onset.kind == "flip" or not factor.in_coordinates:
            return onset
        if self.dynamics.is_map:
            return replace(onset, frequency=_rotation_angle(factor, zero.equation, state))
        try:
            square = _squared_frequency(factor, zero.equation, state)
        except TooLarge:
            return onset
        if size(square) > Effort.REWRITE:
            return onset
        if factor.degree > 4:  # up to there, the other criteria make the square positive
            where = sp.And(where, state.facts.positive(square))
        return replace(onset, where=where, frequency=short_root(square, state.facts))

    def _at_critical_delays(self) -> Iterator[Finding]:
        for equation in self.item.delay_crossings:
            condition = sp.Eq(equation.delay, equation.critical_delay, evaluate=False)
            if not condition.free_symbols:
                continue
            where = sp.And(self.state.feasible, equation.oscillates)
            witness = self.witnesses.of_equation(self.item, condition, where)
            if witness is None:
                yield self._gap()
                continue
            evidence = Evidence(self.number, (), witness)
            yield Bifurcation("Hopf", (self.number,), condition, where, equation.frequency, evidence)
            if equation.switches is not sp.false:
                yield Gap(self.number, "oscillation", "switches")


def _squared_frequency(factor: PolynomialFactor, boundary: Boolean, state: SteadyState) -> sp.Expr:
    """Return ω² for the roots ±iω on a Hopf boundary."""
    polynomials = [factor.in_coordinates]
    if sum(map(size, factor.polynomial)) <= Effort.SOLVE:
        polynomials.insert(0, factor.polynomial)
    squares = []
    for polynomial in polynomials:
        squares.append(crossing_frequency_squared(polynomial))
        if factor.degree == 3:  # there a₁ a₂ = a₃, so a₃/a₁ is a₂
            squares.append(polynomial[2])
    if factor.degree == 2 and state.equations:
        squares += _without_damping(factor.polynomial, state)
    return _shortest_on(boundary, squares, state)


def _without_damping(quadratic: Sequence[sp.Expr], state: SteadyState) -> list[sp.Expr]:
    """Return short forms of a₂ where a₁ = 0, which the state's equations may hide in a boundary."""
    _, damping, square = quadratic
    if term_count(square) > Effort.MANY_TERMS:
        return []
    gap = sp.Mul(*open_factors(damping, state.facts) or ())
    parameters = [symbol for symbol in symbols_in(gap) if symbol not in state.point]
    solutions = linear_solutions(gap, parameters).items()
    forms = [substitute(square, {parameter: value}) for parameter, value in solutions]
    return [form for form in map(cancel, filter(is_finite, forms)) if size(form) <= Effort.SHORT]


def _rotation_angle(factor: PolynomialFactor, boundary: Boolean, state: SteadyState) -> sp.Expr:
    """Return θ for the multipliers exp(±iθ) on a Neimark–Sacker boundary."""
    cosines = []
    for polynomial in (factor.polynomial, factor.in_coordinates):
        tangent_squared = crossing_frequency_squared(to_half_plane(polynomial))  # of θ/2
        cosines.append((1 - tangent_squared) / (1 + tangent_squared))
    if factor.degree == 2:
        cosines.append(-factor.polynomial[1] / 2)
    return sp.acos(_shortest_on(boundary, cosines, state))


def _shortest_on(boundary: Boolean, formulas: Sequence[sp.Expr], state: SteadyState) -> sp.Expr:
    """Return the plainest form of a quantity that each of the formulas equals on the boundary."""
    small = [formula for formula in dict.fromkeys(formulas) if term_count(formula) <= Effort.SOME_TERMS]
    forms = list(small)
    for formula in small:
        forms += [
            substitute(formula, solved) for solved in parametrisations(boundary) if formula.has(*solved)
        ]
    usable = [form for form in forms if is_finite(form) and term_count(form) <= Effort.SOME_TERMS]
    if not usable:
        return min(formulas, key=lambda form: _awkwardness(form, state))
    if len(boundary.free_symbols) > Effort.PLAIN:  # each form is dear to tidy, and none comes out plain
        usable = sorted(usable, key=size)[:2]
    simplified = [simplify(form, state.unknowns) for form in usable]
    best = min(simplified, key=lambda form: _awkwardness(form, state))
    return min(best, simplify(best, state.unknowns, effort="thorough"), key=size)


def _awkwardness(formula: sp.Expr, state: SteadyState) -> float:
    """Return the length, with penalties in the same unit for what makes a frequency hard to use."""
    score = size(formula) + 1.5 * len(formula.free_symbols)  # each symbol must be measured
    if formula.has(*state.solved):  # the reader must put the coordinates in
        score += size(formula) + 9
    if evident(formula) != POSITIVE:  # its root is not evidently real
        score += 2
    return score
