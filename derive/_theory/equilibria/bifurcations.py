"""The boundaries in parameter space at which an equilibrium gains or loses stability."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import (
    coefficient_list,
    is_finite,
    linear_solutions,
    multiplied,
    resultant,
    term_count,
)
from derive._algebra.relations import equality
from derive._algebra.roots import short_root
from derive._algebra.signs import POSITIVE, evident
from derive._algebra.simplify import simplify
from derive._algebra.stability import crossing_frequency_squared, to_half_plane
from derive._algebra.substitution import substitute
from derive._algebra.surds import surd
from derive._limits import Effort
from derive._model import symbols_in
from derive._numerics.sampling import sample_points
from derive._syntax.size import size
from derive._theory.equilibria.classification import ClassifiedState
from derive._theory.equilibria.collisions import COLLISIONS, Bifurcation, collisions, sign_changing_factors
from derive._theory.equilibria.criteria import Criterion
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.spectrum import PolynomialFactor
from derive._theory.equilibria.states import SteadyState


class _Zero(NamedTuple):
    """Where a criterion vanishes: on `equation`, provided that `where` holds."""

    equation: Boolean
    where: Boolean = sp.true


def find_bifurcations(
    dynamics: Dynamics, classified: Sequence[ClassifiedState]
) -> tuple[tuple[Bifurcation, ...], bool]:
    """Return the bifurcations of the states, which are numbered from 1, and whether those are all."""
    listed = [
        replace(collision, where=_without_implied(collision.where, collision.condition, dynamics.facts))
        for collision in collisions(dynamics, classified)
    ]
    for number, item in enumerate(classified, 1):
        if item.state.is_continuum:
            continue
        if item.state.is_root:
            listed += _folds_and_invasions(dynamics, number, item)
        if item.stable is not sp.false:
            for factor in item.factors.polynomial:
                listed += _oscillations(dynamics, number, item.state, factor)
        listed += _delay_induced(number, item)
    return _merged(listed), False


def _merged(listed: Sequence[Bifurcation]) -> tuple[Bifurcation, ...]:
    """Return one bifurcation for what happens to several equilibria alike, but to each on its own."""
    numbers: dict[Bifurcation, set[int]] = {}
    for bifurcation in listed:
        if bifurcation.condition.free_symbols:
            key = bifurcation if bifurcation.kind in COLLISIONS else replace(bifurcation, equilibria=())
            numbers.setdefault(key, set()).update(bifurcation.equilibria)
    return tuple(replace(key, equilibria=tuple(sorted(own))) for key, own in numbers.items())


def _zero_of(criterion: Criterion, state: SteadyState) -> _Zero | None:
    """Return where the criterion vanishes; None if it never does, or that is too long to give."""
    condition = criterion.shortest
    if criterion.gap is None or size(condition) > Effort.REWRITE or condition in (sp.true, sp.false):
        return None
    if isinstance(condition, sp.Gt | sp.Lt):
        return _Zero(sp.Eq(*condition.args, evaluate=False))
    parts = surd(criterion.gap)
    if parts is None:
        return None
    a, b, d = parts  # a + b√d = 0 where a² = b² d, and a and b differ in sign
    gaps = sign_changing_factors(a**2 - b**2 * d, state.facts)
    return _Zero(equality(sp.Mul(*gaps)), state.facts.positive(-a * b)) if gaps else None


def _folds_and_invasions(dynamics: Dynamics, number: int, item: ClassifiedState) -> list[Bifurcation]:
    """Return the bifurcations of real roots at a state that is the root of an equation."""
    state = item.state
    can_fold = bool(dynamics.parameters) and _can_have_several_roots(state)
    folds = _double_roots(dynamics, number, state) if can_fold else []
    listed = list(folds or ())
    for factor in item.factors.polynomial:
        criterion = factor.real_criterion
        zero = None if criterion is None else _zero_of(criterion, state)
        if criterion is None or zero is None:
            continue
        where = sp.And(state.feasible, zero.where)
        if set(factor.variables) <= set(state.absent):
            listed.append(Bifurcation("transcritical", (number,), zero.equation, where))
        elif folds is None and _can_fail_alone(dynamics, state, criterion, []):
            listed.append(Bifurcation("saddle-node", (number,), zero.equation, where))
    return listed


def _can_have_several_roots(state: SteadyState) -> bool:
    if not state.equations or state.is_monotone:
        return False
    return state.descartes is None or state.descartes.most > 1


def _double_roots(dynamics: Dynamics, number: int, state: SteadyState) -> list[Bifurcation] | None:
    """Return the folds in the parameters alone; None unless the state solves a short quadratic or cubic."""
    if len(state.unknowns) != 1:
        return None
    (x,), equation, facts = state.unknowns, state.equations[0], dynamics.facts
    rising = coefficient_list(equation, x) or []
    if len(rising) == 3 and size(equation) <= Effort.REWRITE:
        c, b, a = map(simplify, rising)
        double_root = -b / (2 * a)
        conditions = [sp.Eq(b**2, multiplied(4, a, c), evaluate=False)]
    elif len(rising) == 4 and size(equation) <= Effort.SEARCH:
        d, c, b, a = rising
        double_root = (9 * a * d - b * c) / (2 * (b**2 - 3 * a * c))
        discriminant = resultant(equation, equation.diff(x), x) / a
        conditions = list(map(equality, sign_changing_factors(discriminant, facts)))
    else:
        return None
    where = _feasible_at(double_root, state, rising, facts)
    if where is sp.false:
        return []
    return [Bifurcation("saddle-node", (number,), condition, where) for condition in conditions]


def _feasible_at(root: sp.Expr, state: SteadyState, rising: Sequence[sp.Expr], facts: Facts) -> Boolean:
    """Return when this root of the state's polynomial, whose coefficients are `rising`, is feasible."""
    (x,) = state.unknowns
    if state.feasible == (x > 0) and all(facts.sign(p * q) == -1 for p, q in pairwise(rising)):
        return sp.true  # with alternating signs, every real root is positive
    return sp.And(*map(facts.simplify, sp.And.make_args(state.feasible.xreplace({x: root}))))


def _oscillations(
    dynamics: Dynamics, number: int, state: SteadyState, factor: PolynomialFactor
) -> list[Bifurcation]:
    """Return the flip, Hopf and Neimark–Sacker bifurcations of one factor."""
    listed = []
    crossing = [criterion for criterion in factor.criteria if criterion.crossing != "none"]
    for criterion in crossing:
        zero = None if criterion.crossing == "real" else _zero_of(criterion, state)
        others = [other for other in crossing if other is not criterion]
        if zero is None or not _can_fail_alone(dynamics, state, criterion, others):
            continue
        where = sp.And(state.feasible, zero.where, *(other.shortest for other in others))
        onset = Bifurcation(
            "", (number,), zero.equation, _without_implied(where, zero.equation, dynamics.facts)
        )
        listed += _named_onset(onset, criterion, factor, state, dynamics.is_map)
    return listed


def _named_onset(
    onset: Bifurcation, criterion: Criterion, factor: PolynomialFactor, state: SteadyState, is_map: bool
) -> list[Bifurcation]:
    """Return the onset of oscillation with its kind and frequency; nothing if the crossing pair is real."""
    if criterion.crossing == "flip":
        return [replace(onset, kind="flip", frequency=sp.pi)]
    if is_map:
        return [
            replace(onset, kind="Neimark-Sacker", frequency=_rotation_angle(factor, onset.condition, state))
        ]
    hopf = replace(onset, kind="Hopf")
    square = _squared_frequency(factor, hopf.condition, state)
    if size(square) > Effort.REWRITE:
        return [hopf]
    if 1 not in state.facts.signs(square):
        return []
    if factor.degree > 4:  # up to there, the other criteria make the square positive
        hopf = replace(hopf, where=sp.And(hopf.where, state.facts.positive(square)))
    return [replace(hopf, frequency=short_root(square, state.facts))]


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
    return _shortest_on(boundary, squares, state)


def _rotation_angle(factor: PolynomialFactor, boundary: Boolean, state: SteadyState) -> sp.Expr:
    """Return θ for the multipliers exp(±iθ) on a Neimark–Sacker boundary."""
    cosines = []
    for polynomial in (factor.polynomial, factor.in_coordinates):
        tangent_squared = crossing_frequency_squared(to_half_plane(polynomial))  # of θ/2
        cosines.append((1 - tangent_squared) / (1 + tangent_squared))
    if factor.degree == 2:
        cosines.append(-factor.polynomial[1] / 2)
    return sp.acos(_shortest_on(boundary, cosines, state))


def _delay_induced(number: int, item: ClassifiedState) -> list[Bifurcation]:
    listed = []
    for crossing in item.delay_crossings:
        condition = sp.Eq(crossing.delay, crossing.critical_delay, evaluate=False)
        where = sp.And(item.state.feasible, crossing.oscillates)
        listed.append(Bifurcation("Hopf", (number,), condition, where, crossing.frequency))
    return listed


def _can_fail_alone(
    dynamics: Dynamics, state: SteadyState, criterion: Criterion, others: Sequence[Criterion]
) -> bool:
    """Return whether a point is found at which this criterion alone fails. Else its boundary may be empty."""
    where = [*dynamics.facts.conditions, state.feasible, sp.Not(criterion.condition)]
    where += [other.condition for other in others]
    where += [sp.Eq(equation, 0, evaluate=False) for equation in state.equations]
    return any(sample_points(dynamics.parameters, where, 1))


def _parametrisations(boundary: Boolean) -> list[dict[sp.Symbol, sp.Expr]]:
    """Return a short boundary solved for each symbol that enters it linearly."""
    gap = boundary.lhs - boundary.rhs
    if size(gap) > Effort.SEARCH:
        return []
    return [{symbol: value} for symbol, value in linear_solutions(gap, symbols_in(gap)).items()]


def _without_implied(condition: Boolean, boundary: Boolean, facts: Facts) -> Boolean:
    """Return `condition` without the conjuncts that hold everywhere on the boundary."""

    def is_implied(part: Boolean) -> bool:
        if not isinstance(part, sp.Gt | sp.Lt) or size(part) > Effort.SEARCH:
            return False
        gaps = (substitute(part.gts - part.lts, solved) for solved in _parametrisations(boundary))
        return any(is_finite(gap) and facts.sign(gap) == 1 for gap in gaps)

    return sp.And(*(part for part in sp.And.make_args(condition) if not is_implied(part)))


def _shortest_on(boundary: Boolean, formulas: Sequence[sp.Expr], state: SteadyState) -> sp.Expr:
    """Return the plainest form of a quantity that each of the formulas equals on the boundary."""
    small = [formula for formula in dict.fromkeys(formulas) if term_count(formula) <= Effort.SOME_TERMS]
    forms = list(small)
    for formula in small:
        forms += [
            substitute(formula, solved) for solved in _parametrisations(boundary) if formula.has(*solved)
        ]
    usable = [form for form in forms if is_finite(form) and term_count(form) <= Effort.SOME_TERMS]
    if not usable:
        return min(formulas, key=lambda form: _awkwardness(form, state))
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
