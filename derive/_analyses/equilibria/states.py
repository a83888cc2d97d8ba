"""Where the equilibria lie, and when each is feasible: real, with no negative density."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import coefficient_list, is_zero, multiplied, numerator_denominator
from derive._algebra.roots import is_monotone, most_positive_roots, positive_without_root, square_roots, surd
from derive._algebra.signs import evident, is_open
from derive._algebra.simplify import simplify
from derive._algebra.solving import Branch, Solutions, solve_system
from derive._algebra.substitution import is_finite, limit_at, non_rational_parts, substitute
from derive._analyses.equilibria.dynamics import Dynamics
from derive._errors import NotApplicable, TooLarge
from derive._syntax.size import size

_LONGEST = 2000  # names and numbers in all the equilibria together
_LONGEST_ORIENTED = 40


@dataclass(frozen=True, eq=False)
class State:
    """An equilibrium, the roots of some equations, or a continuum."""

    branch: Branch
    point: dict[sp.Symbol, sp.Expr]  # every species, in terms of the open variables
    equations: tuple[sp.Expr, ...]
    feasible: Boolean
    facts: Facts  # the model's, and that it is feasible
    most_roots: tuple[int, bool] | None = None  # of a polynomial: a bound, and whether it is sharp
    is_monotone: bool = False  # its one equation is no polynomial, but has one positive root at most

    @property
    def open(self) -> tuple[sp.Symbol, ...]:
        return self.branch.open

    @property
    def solved(self) -> dict[sp.Symbol, sp.Expr]:
        """The variables that have a formula."""
        return {x: self.point[x] for x in self.branch.values if x not in self.open}

    @property
    def absent(self) -> list[sp.Symbol]:
        return [x for x, value in self.point.items() if value == 0 and x.is_nonnegative]

    @property
    def is_root(self) -> bool:
        """Whether it is the root of an equation, be that solved by a square root or not at all."""
        return bool(self.open or square_roots(sp.Tuple(*self.point.values())))

    @property
    def is_counted(self) -> bool:
        """Whether its number of solutions is bounded by a proof."""
        polynomial = not non_rational_parts(sp.Tuple(*self.equations), self.open)
        return polynomial or self.is_monotone


@dataclass(frozen=True)
class States:
    found: tuple[State, ...]
    solutions: Solutions
    infeasible: int  # solutions that were left out, as they are never feasible


def find_states(dynamics: Dynamics) -> States:
    solutions = solve_system(dynamics.residuals, dynamics.variables, dynamics.facts)
    branches = distinct(solutions.branches)
    if sum(size(sp.Tuple(*branch.values.values(), *branch.equations)) for branch in branches) > _LONGEST:
        raise TooLarge(
            "The formulas of the equilibria are too long to be of use.",
            "Reduce the model first, or write numbers in place of some parameters.",
        )
    points = [_point(dynamics, branch) for branch in branches]
    states = [_state(dynamics, branch, point, points) for branch, point in zip(branches, points, strict=True)]
    feasible = sorted((state for state in states if state.feasible is not sp.false), key=_order)
    return States(tuple(feasible), solutions, len(states) - len(feasible))


def _order(state: State) -> tuple[int, bool, list[bool]]:
    """From the emptiest state to the fullest."""
    absent = [value == 0 for value in state.point.values()]
    return -sum(absent), bool(state.open), absent


def distinct(branches: Sequence[Branch]) -> list[Branch]:
    """Without those that lie within a continuum."""
    kept = list(branches)
    for branch in branches:
        if any(other is not branch and _lies_in(branch, other) for other in kept):
            kept = [other for other in kept if other is not branch]
    return kept


def _lies_in(branch: Branch, continuum: Branch) -> bool:
    if not continuum.is_continuum or continuum.conditions or continuum.positive:
        return False
    gaps = (*continuum.equations, *(value - x for x, value in continuum.values.items()))
    try:
        return all(is_finite(gap) and is_zero(gap) for gap in (substitute(g, branch.values) for g in gaps))
    except (NotApplicable, TooLarge):
        return False


def _point(dynamics: Dynamics, branch: Branch) -> dict[sp.Symbol, sp.Expr]:
    values = {x: _short(value, branch.open) for x, value in branch.values.items()}
    return {
        x: values[x] if x in values else _short(limit_at(formula, values, dynamics.facts), branch.open)
        for x, formula in dynamics.coordinates.items()
    }


def _short(value: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    if not is_finite(value):
        return value
    if is_zero(value):
        return sp.S.Zero
    forms = [simplify(value, variables)]
    if parts := surd(value):
        a, b, d = parts
        rational = simplify(simplify(a) + simplify(b) * sp.sqrt(d), variables)
        below = sp.denom(forms[0])  # on a tie a root leaves it, unless that brings a pole
        first = below.is_Add and square_roots(below) and 0 not in evident(numerator_denominator(b)[1])
        forms.insert(0 if first else 1, rational)
    return min(forms, key=size)


def _state(
    dynamics: Dynamics, branch: Branch, point: dict[sp.Symbol, sp.Expr], others: Sequence[Mapping]
) -> State:
    facts = dynamics.facts
    equations = tuple(_upright(equation, branch.open, facts) for equation in branch.equations)
    state = State(branch, point, equations, sp.false, facts)
    if not is_finite(sp.Tuple(*point.values())):
        return state
    conditions = list(_conditions(state, others))
    if len(branch.open) == len(equations) == 1 and branch.open[0].is_nonnegative:
        state = replace(state, most_roots=most_positive_roots(equations[0], branch.open[0], facts))
        state = replace(state, is_monotone=not state.most_roots and is_monotone(equations[0], branch.open[0]))
        conditions.append(_has_positive_root(state))
    feasible = facts.all_of(map(_in_general, conditions))
    for radicand in reversed(branch.positive):
        if feasible is not sp.false:
            real = positive_without_root(substitute(radicand, state.solved), facts.given(feasible))
            feasible = facts.all_of([feasible, real])
    real_where_feasible = (sp.Gt(substitute(r, state.solved), 0, evaluate=False) for r in branch.positive)
    facts = facts.given(feasible, *real_where_feasible)
    if feasible is not sp.false:
        point = {x: _oriented(value, facts) for x, value in point.items()}
    return replace(state, point=point, feasible=feasible, facts=facts)


def _oriented(value: sp.Expr, facts: Facts) -> sp.Expr:
    """With each difference in a product turned so that it is positive where the point is feasible."""
    if size(value) > _LONGEST_ORIENTED or not (value.is_Add or value.is_Mul):
        return value
    if value.is_Add:
        return sp.Add(*(_oriented(term, facts) for term in value.args))
    powers = [part.as_base_exp() for part in value.args]
    differences = [b for b, n in powers if b.is_Add and n.is_Integer and is_open(evident(b))]
    turned = [base for base in differences if facts.sign(base) == -1]
    if len(differences) == 2 and not turned and sp.denom(value).as_coeff_Add()[0] < 0:
        turned = differences  # 1 - a b below the line, and not a b - 1
    parts = [part for b, n in powers for part in ([(-1) ** n, (-b) ** n] if b in turned else [b**n])]
    return multiplied(*parts) if turned else value


def _in_general(condition: Boolean) -> Boolean:
    """`a < b or a > b` holds for parameters in general position."""
    strict = {(part.lts, part.gts) for part in sp.Or.make_args(condition) if isinstance(part, sp.Lt | sp.Gt)}
    return sp.true if any((larger, smaller) in strict for smaller, larger in strict) else condition


def _upright(equation: sp.Expr, unknowns: Sequence[sp.Symbol], facts: Facts) -> sp.Expr:
    """A polynomial in one unknown by its powers, with a positive leading coefficient if it can be."""
    found = coefficient_list(equation, unknowns[0]) if len(unknowns) == 1 else None
    if found is None:
        return simplify(equation, unknowns)
    sign = facts.sign(found[-1]) or 1
    return sp.Add(*(multiplied(simplify(sign * c), unknowns[0] ** power) for power, c in enumerate(found)))


def _conditions(state: State, others: Sequence[Mapping]) -> Iterator[Boolean]:
    """A coordinate that reaches zero belongs from there on to the equilibrium that lacks it, if one does."""
    facts, continuum = state.facts, state.branch.is_continuum
    if not continuum:
        inside = [x > 0 for x in state.open if x.is_nonnegative]
        yield from inside
        facts = facts.given(*inside)
    for x, value in state.point.items():
        if x.is_nonnegative and -1 in facts.signs(value):
            shared = any(other[x] == 0 for other in others)
            finite = facts.sign(numerator_denominator(value)[1]) is not None
            closed = finite and (continuum or not (shared or surd(value)))
            yield facts.nonnegative(value) if closed else positive_without_root(value, facts)
    yield from state.branch.conditions
    if state.equations:
        zeros = (
            f for f in state.branch.nonzero if non_rational_parts(sp.Tuple(f, *state.equations), state.open)
        )
        yield from (sp.Ne(f, 0) for f in zeros if 0 in facts.signs(f))


def _has_positive_root(state: State) -> Boolean:
    """With one change of sign at most, there is a root exactly if the outer coefficients differ in sign."""
    if state.most_roots is None or state.most_roots[0] > 1:
        return sp.true
    found = coefficient_list(state.equations[0], state.open[0]) or []
    return state.facts.positive(-found[0] * found[-1])
