"""Where the equilibria lie, and when each is feasible: real, with no negative density."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.chains import Chain
from derive._algebra.facts import Facts
from derive._algebra.rational import (
    coefficient_list,
    factors,
    is_finite,
    is_zero,
    multiplied,
    numerator_denominator,
    term_count,
)
from derive._algebra.roots import is_monotone, most_positive_roots, positive_without_root
from derive._algebra.signs import evident, is_open
from derive._algebra.simplify import simplify, simplify_surd
from derive._algebra.solving import Branch, Solutions, solve_system
from derive._algebra.substitution import limit_at, non_rational_parts, substitute
from derive._algebra.surds import square_roots, surd
from derive._errors import DivisionByZero, TooLarge
from derive._limits import Effort, Refusal, Shown
from derive._syntax.size import size
from derive._theory.equilibria.chains import chain_solutions
from derive._theory.equilibria.dynamics import Dynamics

Point = dict[sp.Symbol, sp.Expr]


class DescartesBound(NamedTuple):
    """How many positive roots a polynomial can have, by the changes of sign among its coefficients."""

    most: int
    is_certain: bool  # the changes of sign are the same for all parameters


@dataclass(frozen=True, eq=False)
class SteadyState:
    """One equilibrium in closed form, or all the roots of some equations, or a continuum.

    With a `chain` it is in its own coordinates: the `equations` are the model's, and the chain solves them.
    """

    branch: Branch
    point: Point  # every species, in terms of the `unknowns`
    equations: tuple[sp.Expr, ...]  # each vanishes
    feasible: Boolean
    facts: Facts  # the model's, and that it is feasible
    descartes: DescartesBound | None = None  # if its one equation is a polynomial in a density
    is_monotone: bool = False  # its one equation is no polynomial, but has one positive root at most

    @property
    def unknowns(self) -> tuple[sp.Symbol, ...]:
        """The variables that have no formula: they solve the `equations`, or run along a continuum."""
        return self.branch.open

    @property
    def chain(self) -> Chain | None:
        return self.branch.chain

    @property
    def solved(self) -> Point:
        """The variables that have a formula, with that formula."""
        return {x: self.point[x] for x in self.branch.values if x not in self.unknowns}

    @property
    def absent(self) -> list[sp.Symbol]:
        """The species whose density is zero."""
        return [x for x, value in self.point.items() if value == 0 and x.is_nonnegative]

    @property
    def feasible_in_species(self) -> Boolean:
        """`feasible`, where a chain gives every species, with x > 0 for the formula of an eliminated x."""
        if self.chain is None:
            return self.feasible
        species = {value: x for x, value in self.point.items() if value.has(*self.unknowns)}
        parts = [
            part.func(species[part.lhs], part.rhs) if part.is_Relational and part.lhs in species else part
            for part in sp.And.make_args(self.feasible)
        ]
        return sp.And(*parts)

    @property
    def is_continuum(self) -> bool:
        return self.branch.is_continuum

    @property
    def dimension(self) -> int:
        return self.branch.dimension

    @property
    def is_root(self) -> bool:
        """Whether it is the root of an equation, be that solved by a square root or not at all."""
        return bool(self.unknowns or square_roots(sp.Tuple(*self.point.values())))

    @property
    def is_counted(self) -> bool:
        """Whether its number of solutions is bounded by a proof."""
        if self.chain is not None:
            return len(self.chain.equations) <= 1 and (self.chain.is_algebraic or self.is_monotone)
        is_polynomial = not non_rational_parts(sp.Tuple(*self.equations), self.unknowns)
        return is_polynomial or self.is_monotone


def find_states(dynamics: Dynamics) -> tuple[list[SteadyState], Solutions]:
    """Return the states that can be feasible, from the emptiest to the fullest, and the solver's record.

    Elimination takes corners, limits and roots in its stride, but multiplies out. Where it gives up, leaves
    several equations or writes at length, chains of formulas take its place if they do better.
    """
    try:
        direct = _by_elimination(dynamics)
    except TooLarge:
        chained = chain_solutions(dynamics)
        return _feasible_states(dynamics, chained), chained
    states = _feasible_states(dynamics, direct)
    equations, length = _worst(states)
    if equations > 1 or length > Shown.FORMULA + Shown.SUMMARY:
        with suppress(TooLarge):
            chained = chain_solutions(dynamics)
            others = _feasible_states(dynamics, chained)
            is_whole = chained.omission is None or (
                chained.omission == "pivots" and len(others) >= len(states)
            )
            if is_whole and _worst(others) < (equations, length / 2):
                return others, chained
    return states, direct


def _by_elimination(dynamics: Dynamics) -> Solutions:
    problem = "The formulas of the equilibria are too long to be of use"
    if len(dynamics.variables) > Effort.DEGREE:
        raise Refusal.ELIMINATED.refusal(problem)
    Refusal.ELIMINATED.require(size(sp.Tuple(*dynamics.residuals)), problem)
    solutions = solve_system(dynamics.residuals, dynamics.variables, dynamics.facts)
    branches = outside_continua(solutions.branches)
    Refusal.RESULT.require(sum(size(sp.Tuple(*b.values.values(), *b.equations)) for b in branches), problem)
    return solutions


def _feasible_states(dynamics: Dynamics, solutions: Solutions) -> list[SteadyState]:
    branches = outside_continua(solutions.branches)
    points = [_every_species(dynamics, branch) for branch in branches]
    states = [_state(dynamics, branch, point, points) for branch, point in zip(branches, points, strict=True)]
    return sorted((state for state in states if state.feasible is not sp.false), key=_emptiest_first)


def _worst(states: Sequence[SteadyState]) -> tuple[int, int]:
    """Return the most equations that a state has left, and the length of the longest state."""
    counts, lengths = [0], [0]
    for state in states:
        formulas = state.point if state.chain is None else state.chain.links
        equations = (state.chain or state).equations
        counts.append(len(equations))
        lengths.append(size(sp.Tuple(*formulas.values(), *equations)))
    return max(counts), max(lengths)


def _emptiest_first(state: SteadyState) -> tuple[int, bool, list[bool]]:
    is_zero_coordinate = [value == 0 for value in state.point.values()]
    return -sum(is_zero_coordinate), bool(state.unknowns), is_zero_coordinate


def outside_continua(branches: Sequence[Branch]) -> list[Branch]:
    """Return the branches without those that lie within a continuum."""
    kept = list(branches)
    for branch in branches:
        others = [other for other in kept if other is not branch]
        if any(_lies_in(branch, other) for other in others):
            kept = others
    return kept


def _lies_in(branch: Branch, continuum: Branch) -> bool:
    if not continuum.is_continuum or continuum.conditions or continuum.positive or branch.chain:
        return False
    relations = (*continuum.equations, *(value - x for x, value in continuum.values.items()))
    try:
        gaps = (substitute(relation, branch.values) for relation in relations)
        return all(is_finite(gap) and is_zero(gap) for gap in gaps)
    except (DivisionByZero, TooLarge):
        return False


def _every_species(dynamics: Dynamics, branch: Branch) -> Point:
    """Return the branch in short forms, with the eliminated species too."""
    variables = {x: _short_coordinate(value, branch.open) for x, value in branch.values.items()}
    point = {}
    for x, formula in dynamics.coordinates.items():
        if x in variables:
            point[x] = variables[x]
        elif branch.chain is not None and x in branch.chain.absent:
            point[x] = sp.S.Zero
        else:
            value = limit_at(formula, variables, dynamics.facts)
            point[x] = sp.S.Zero if _is_its_equation(value, branch) else _short_coordinate(value, branch.open)
    return point


def _is_its_equation(value: sp.Expr, branch: Branch) -> bool:
    """Return whether the equation of the branch says just that this formula vanishes."""
    if branch.chain is not None or len(branch.equations) != 1 or not is_finite(value):
        return False
    if not value.has(*branch.open) or term_count(value) > Effort.MANY_TERMS:
        return False
    return any(power > 0 and base == branch.equations[0] for base, power in factors(value)[1])


def _short_coordinate(value: sp.Expr, unknowns: Sequence[sp.Symbol]) -> sp.Expr:
    return sp.S.Zero if is_finite(value) and is_zero(value) else simplify_surd(value, unknowns)


def _state(dynamics: Dynamics, branch: Branch, point: Point, all_points: Sequence[Point]) -> SteadyState:
    """Return the state of one branch, with the condition under which it is feasible."""
    if branch.chain is not None:
        return _chained_state(dynamics, branch, branch.chain, point)
    facts = dynamics.facts
    equations = tuple(_by_powers(equation, branch.open, facts) for equation in branch.equations)
    state = SteadyState(branch, point, equations, sp.false, facts)
    if not is_finite(sp.Tuple(*point.values())):
        return state
    state = _with_count_of_roots(state)
    conditions = [
        *_no_negative_density(state, all_points),
        *_stays_on_branch(state),
        _has_positive_root(state),
    ]
    feasible = facts.all_of(map(_in_general_position, conditions))
    radicands = [substitute(radicand, state.solved) for radicand in branch.positive]
    for radicand in reversed(radicands):
        if feasible is not sp.false:
            feasible = facts.all_of([feasible, positive_without_root(radicand, facts.given(feasible))])
    if feasible is sp.false:
        return state
    facts = facts.given(feasible, *(sp.Gt(radicand, 0, evaluate=False) for radicand in radicands))
    oriented = {x: _with_positive_brackets(value, facts) for x, value in point.items()}
    return replace(state, point=oriented, feasible=feasible, facts=facts)


def _chained_state(dynamics: Dynamics, branch: Branch, chain: Chain, point: Point) -> SteadyState:
    """Return a state in its own coordinates. It is feasible where the links that may be negative are not."""
    facts = dynamics.facts
    conditions = [x > 0 for x in chain.unknowns if x in point and x.is_nonnegative]
    for formula in chain.positive:
        if not chain.unknowns_in(formula) and chain.length_written_out(formula) <= Effort.SOLVE:
            written = chain.written_out(formula)
            if term_count(written) <= Effort.MANY_TERMS:
                conditions.append(facts.positive(written))
                continue
        conditions.append(sp.Gt(chain.without_groups(formula), 0, evaluate=False))
    fast = [
        value for x, value in point.items() if x not in {*chain.links, *chain.unknowns} and x.is_nonnegative
    ]
    conditions += [sp.Ge(value, 0, evaluate=False) for value in fast if -1 in evident(value)]
    in_coordinates, in_parameters = sp.sift(conditions, lambda c: c.has(*point), binary=True)
    feasible = sp.And(facts.all_of(in_parameters), *in_coordinates)
    if feasible is sp.false or not is_finite(sp.Tuple(*point.values())):
        return SteadyState(branch, point, branch.equations, sp.false, facts)
    # The variables that have no formula stand for themselves here, and the other species for theirs.
    feasible = feasible.xreplace({x: value for x, value in point.items() if x not in branch.open})
    present = [x > 0 for x in branch.open if x.is_nonnegative]
    state = SteadyState(branch, point, branch.equations, feasible, facts.given(feasible, *present))
    return _with_count_of_roots(state)


def _by_powers(equation: sp.Expr, unknowns: Sequence[sp.Symbol], facts: Facts) -> sp.Expr:
    """Return a polynomial in one unknown by its powers, with a positive leading coefficient if it can be."""
    rising = coefficient_list(equation, unknowns[0]) if len(unknowns) == 1 else None
    if rising is None:
        return simplify(equation, unknowns)
    sign = facts.sign(rising[-1]) or 1
    return sp.Add(*(multiplied(simplify(sign * c), unknowns[0] ** power) for power, c in enumerate(rising)))


def _with_count_of_roots(state: SteadyState) -> SteadyState:
    """Return the state with a bound on its positive roots, if it has one equation in one density."""
    left = state.chain or state
    if not len(left.unknowns) == len(left.equations) == 1 or not left.unknowns[0].is_nonnegative:
        return state
    (equation,), (x,) = left.equations, left.unknowns
    if state.chain is not None and (equation.has(*state.chain.links) or size(equation) > Effort.MATCH):
        return state
    bound = most_positive_roots(equation, x, state.facts)
    if bound is not None:
        return replace(state, descartes=DescartesBound(*bound))
    return replace(state, is_monotone=is_monotone(equation, x))


def _unknowns_are_positive(state: SteadyState) -> list[Boolean]:
    """Return that the roots of the equations are positive; a root at zero is another state."""
    if state.is_continuum:
        return []
    return [x > 0 for x in state.unknowns if x.is_nonnegative]


def _no_negative_density(state: SteadyState, all_points: Sequence[Mapping]) -> list[Boolean]:
    """Return the conditions on the signs of the coordinates.

    A coordinate that reaches zero belongs from there on to the state that lacks it, if one does.
    """
    conditions = _unknowns_are_positive(state)
    facts = state.facts.given(*conditions)
    for x, value in state.point.items():
        if not x.is_nonnegative or -1 not in facts.signs(value):
            continue
        if _may_be_zero(state, x, facts, all_points):
            conditions.append(facts.nonnegative(value))
        else:
            conditions.append(positive_without_root(value, facts))
    return conditions


def _may_be_zero(state: SteadyState, x: sp.Symbol, facts: Facts, all_points: Sequence[Mapping]) -> bool:
    """Return whether the state still counts as itself where its coordinate `x` vanishes."""
    value = state.point[x]
    if facts.sign(numerator_denominator(value)[1]) is None:
        return False
    if state.is_continuum:
        return True
    return not any(point[x] == 0 for point in all_points) and not surd(value)


def _stays_on_branch(state: SteadyState) -> list[Boolean]:
    """Return the solver's conditions: a side of each corner, and that what it divided by is not zero."""
    conditions = list(state.branch.conditions)
    if not state.equations:
        return conditions
    facts = state.facts.given(*_unknowns_are_positive(state))
    for divisor in state.branch.nonzero:
        # Among polynomials, parameters in general position rule out a common root.
        is_transcendental = non_rational_parts(sp.Tuple(divisor, *state.equations), state.unknowns)
        if is_transcendental and 0 in facts.signs(divisor):
            conditions.append(sp.Ne(divisor, 0))
    return conditions


def _has_positive_root(state: SteadyState) -> Boolean:
    """With one change of sign at most, there is a root exactly if the outer coefficients differ in sign."""
    if state.descartes is None or state.descartes.most > 1:
        return sp.true
    rising = coefficient_list(state.equations[0], state.unknowns[0]) or []
    return state.facts.positive(-rising[0] * rising[-1])


def _in_general_position(condition: Boolean) -> Boolean:
    """Return true for `a < b or a > b`, and any other condition as it is."""
    strict = {(part.lts, part.gts) for part in sp.Or.make_args(condition) if isinstance(part, sp.Lt | sp.Gt)}
    return sp.true if any((larger, smaller) in strict for smaller, larger in strict) else condition


def _with_positive_brackets(value: sp.Expr, facts: Facts) -> sp.Expr:
    """Return the value with each difference in a product turned so that it is positive where feasible."""
    if size(value) > Effort.SEARCH:
        return value
    if value.is_Add:
        return sp.Add(*(_with_positive_brackets(term, facts) for term in value.args))
    backwards = _negative_brackets(value, facts) if value.is_Mul else []
    if not backwards:
        return value
    parts = []
    for part in value.args:
        base, power = part.as_base_exp()
        parts += [(-1) ** power, (-base) ** power] if base in backwards else [base**power]
    return multiplied(*parts)


def _negative_brackets(product: sp.Expr, facts: Facts) -> list[sp.Expr]:
    powers = [part.as_base_exp() for part in product.args]
    differences = [base for base, n in powers if base.is_Add and n.is_Integer and is_open(evident(base))]
    negative = [base for base in differences if facts.sign(base) == -1]
    if len(differences) == 2 and not negative and sp.denom(product).as_coeff_Add()[0] < 0:
        return differences  # 1 - a b below the line, and not a b - 1
    return negative
