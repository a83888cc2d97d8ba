"""When a solution of the steady-state equations is feasible: real, with no negative density."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derive._algebra.chains import Chain
from derive._algebra.facts import Facts
from derive._algebra.rational import (
    coefficient_list,
    is_finite,
    is_zero,
    multiplied,
    numerator_denominator,
    term_count,
)
from derive._algebra.roots import has_no_root, is_monotone, most_positive_roots, positive_without_root
from derive._algebra.signs import evident, is_open
from derive._algebra.simplify import simplify
from derive._algebra.solving import Branch
from derive._algebra.substitution import non_rational_parts, substitute
from derive._algebra.surds import surd
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.points import is_feasible, points_on
from derive._theory.equilibria.states import DescartesBound, Point, SteadyState
from derive._theory.history import constant_history


def branch_state(
    dynamics: Dynamics, branch: Branch, point: Point, all_points: Sequence[Point]
) -> SteadyState:
    """Return the state of one branch, with the condition under which it is feasible."""
    if branch.chain is not None:
        return _chained_state(dynamics, branch, branch.chain, point)
    facts = dynamics.facts
    equations = tuple(_by_powers(equation, branch.open, facts) for equation in branch.equations)
    state = SteadyState(branch, point, equations, sp.false, facts)
    if not is_finite(sp.Tuple(*point.values())):
        return state
    if _has_no_solution(dynamics, state):
        return state
    state = _with_count_of_roots(state)
    conditions = [
        *_no_negative_density(state, all_points),
        *_stays_on_branch(state),
        *_in_region(dynamics, point),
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
    conditions += _in_region(dynamics, point)
    in_coordinates, in_parameters = sp.sift(conditions, lambda c: c.has(*point), binary=True)
    feasible = sp.And(facts.all_of(in_parameters), *in_coordinates)
    if feasible is sp.false or not is_finite(sp.Tuple(*point.values())):
        return SteadyState(branch, point, branch.equations, sp.false, facts)
    # The variables that have no formula stand for themselves here, and the other species for theirs.
    feasible = feasible.xreplace({x: value for x, value in point.items() if x not in branch.open})
    present = [x > 0 for x in branch.open if x.is_nonnegative]
    state = SteadyState(branch, point, branch.equations, feasible, facts.given(feasible, *present))
    return _with_count_of_roots(state)


def _has_no_solution(dynamics: Dynamics, state: SteadyState) -> bool:
    """Return whether its one equation is proved to have no root at which the state is feasible."""
    if not len(state.unknowns) == len(state.equations) == 1:
        return False
    (x,), (equation,) = state.unknowns, state.equations
    formulas = sp.Tuple(equation, *state.point.values(), *state.branch.conditions, *state.branch.positive)
    if formulas.free_symbols == {x} and not formulas.has(AppliedUndef) and coefficient_list(equation, x):
        return not any(map(is_feasible, points_on(dynamics, state.branch, {})))
    if size(equation) > Effort.SEARCH:
        return False
    present = {x: sp.Dummy(x.name, positive=True)} if x.is_nonnegative else {}
    return has_no_root(equation, x) or (
        bool(present) and 0 not in state.facts.signs(equation.xreplace(present))
    )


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
    if value in state.branch.nonzero or facts.sign(numerator_denominator(value)[1]) is None:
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
        if is_transcendental and 0 in facts.signs(divisor) and not _has_no_root_at_zero(state, divisor):
            conditions.append(sp.Ne(divisor, 0))
    return conditions


def _in_region(dynamics: Dynamics, point: Point) -> list[Boolean]:
    """Return the conditions for the point to lie where reduced equations are those of the model."""
    region = constant_history(dynamics.system.region)
    at_point = {}
    for relation in region.atoms(Relational):
        left, right = (substitute(side, point) for side in relation.args)
        at_point[relation] = relation.func(left, right, evaluate=False)
        if not isinstance(relation, sp.Eq | sp.Ne) and surd(left - right):
            gap = at_point[relation].gts - at_point[relation].lts
            at_point[relation] = positive_without_root(gap, dynamics.facts)
    return list(sp.And.make_args(region.xreplace(at_point)))


def _has_no_root_at_zero(state: SteadyState, x: sp.Expr) -> bool:
    """Return whether x is the one unknown, and 0 fails an equation for parameters in general position."""
    if state.unknowns != (x,):
        return False
    at_zero = [equation.xreplace({x: sp.S.Zero}) for equation in state.equations]
    return any(is_finite(value) and not is_zero(value) for value in at_zero)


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
