"""The search for isolated solutions, such as equilibria, with those on boundaries and at corners."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.domain import radicands
from derive._algebra.facts import Facts
from derive._algebra.rational import cancel, coefficient_list, in_ring, is_finite, is_zero
from derive._algebra.roots import closed_roots, roots_by_squaring
from derive._algebra.signs import evident, is_open
from derive._algebra.solving.cases import TOO_LARGE, Branch, Case, CaseSearch, Move, Pivot, pivot_on
from derive._algebra.solving.functions import fixed_value, surplus_equation
from derive._algebra.solving.switches import fixed_step, forced_equality
from derive._algebra.substitution import (
    limit_at,
    non_rational_parts,
    nonsmooth_term,
    pieces,
    substitute,
)
from derive._algebra.surds import surd
from derive._errors import DivisionByZero
from derive._limits import Effort, Refusal
from derive._syntax.size import size

Conditions = tuple[Boolean, ...]


class _Drawbacks(NamedTuple):
    """What speaks against a pivot, from the gravest down."""

    is_coupled: bool  # its equation holds other unknowns
    is_inside_function: bool  # its unknown stands in exp, log or a root somewhere
    may_vanish: bool  # its coefficient
    is_unsigned: bool  # its value has no evident sign
    is_nonlinear: bool  # its coefficient holds unknowns


class PointSearch(CaseSearch):
    """Splits every product first, and lowers degrees by pseudo-division where no unknown enters linearly."""

    most_branches = Refusal.CASES

    def __init__(self, unknowns: Sequence[sp.Symbol], facts: Facts, radicals: bool) -> None:
        super().__init__(unknowns, facts, radicals)
        self._terms_factored = 0

    def branches(self, equations: tuple[sp.Expr, ...]) -> Iterator[Branch]:
        return self._piece_by_piece(sp.Tuple(*equations), ())

    def moves(self) -> list[Move]:
        return [
            self._split_product,
            self._split_sum,
            self._split_at_zero,
            lambda case: self.invert(case, case.equations),
            lambda case: self._put_in_function(case, arbitrary_only=True),
            self._eliminate_best,
            self._take_root,
            self._square_away_root,
            self._divide,
            lambda case: self._put_in_function(case, arbitrary_only=False),
            self._drop_overdetermined,
        ]

    def require_small(self, case: Case) -> None:
        formulas = (*case.equations, *case.nonzero)
        Refusal.RESULT.require(max(map(size, formulas), default=0), TOO_LARGE)
        for formula in formulas:
            if size(formula) > Refusal.EQUATION_TERMS.most and is_finite(formula):
                self._count_terms(formula)

    def factors_of(self, formula: sp.Expr) -> tuple[tuple[sp.Expr, int], ...]:
        self._count_terms(formula)
        return super().factors_of(formula)

    def _count_terms(self, formula: sp.Expr) -> None:
        terms = len(in_ring(formula)[1])
        self._terms_factored += terms
        Refusal.EQUATION_TERMS.require(terms, TOO_LARGE)
        Refusal.ELIMINATION.require(self._terms_factored, TOO_LARGE)

    def assign(self, case: Case, x: sp.Symbol, value: sp.Expr) -> list[Case]:
        if x.is_nonnegative and self.signs_in(value, case) == {-1}:
            return []
        under_roots = radicands(sp.Tuple(*case.equations), [x])
        if any(evident(radicand.xreplace({x: value})) == {-1} for radicand in under_roots):
            return []
        equations = tuple(limit_at(equation, {x: value}, self.facts) for equation in case.equations)
        nonzero = tuple(limit_at(formula, {x: value}, self.facts) for formula in case.nonzero)
        return [Case(equations, nonzero, (*case.steps, (x, value)), case.positive)]

    def _piece_by_piece(self, equations: sp.Tuple, conditions: Conditions) -> Iterator[Branch]:
        """Yield the branches on each side of every corner, such as that of max(x, 0)."""
        corner = nonsmooth_term(equations, self.unknowns)
        if corner is not None:
            for value, side in pieces(corner):
                if side is not sp.false:
                    yield from self._piece_by_piece(equations.xreplace({corner: value}), (*conditions, side))
            return
        for case in self._off_poles(Case(tuple(equations))):
            yield from self._within_piece(case, equations, conditions)

    def _within_piece(self, case: Case, original: sp.Tuple, conditions: Conditions) -> Iterator[Branch]:
        """Yield the branches of a case: on a switch if its piece is no wider, and along a fixed step."""
        solved = _back_substitution(case)
        if solved is None:
            return
        step = fixed_step(case.equations, self.unknowns)
        switch = forced_equality(conditions, solved, self.facts) if conditions else None
        if step is not None and not step.height.is_integer:
            self.generic[step.height - sp.floor(step.height)] = None
            return
        if step is not None:
            level = {step.function: step.height}
            steps = tuple((x, value.xreplace(level)) for x, value in case.steps)
            case = replace(case, equations=tuple(e.xreplace(level) for e in case.equations), steps=steps)
            conditions = (*conditions, *step.conditions)
        elif switch is not None:
            gap, conditions = switch
            case = replace(case, equations=(gap, *case.equations))
        else:
            yield from filter(None, [self._as_branch(case, solved, original, conditions)])
            return
        for narrower in self.solve(case):
            yield from self._within_piece(narrower, original, conditions)

    def _off_poles(self, case: Case) -> Iterator[Case]:
        """Solve where no denominator vanishes. As x/x^b has a limit at 0, that is a case of its own."""
        denominators = self._denominators(case)
        for x in self.unknowns:
            if x.is_nonnegative and x not in case.nonzero and _has_fractional_power(denominators, x):
                limits = tuple(limit_at(e, {x: sp.S.Zero}, self.facts, []) for e in case.equations)
                if is_finite(sp.Tuple(*limits)):
                    at_zero = replace(case, equations=limits, steps=(*case.steps, (x, sp.S.Zero)))
                    yield from self._off_poles(at_zero)
                yield from self._off_poles(case.with_nonzero(x))
                return
        self.poles |= dict.fromkeys(base for base in denominators if 0 in evident(base) and not base.is_Pow)
        yield from self.solve(case.with_nonzero(*denominators))

    def _denominators(self, case: Case) -> list[sp.Expr]:
        bases = []
        for equation in case.equations:
            bases += [base for base, power in self.factors_of(equation) if power < 0]
        return [base for base in bases if base.has(*self.unknowns)]

    def _split_product(self, case: Case) -> list[Case] | None:
        """Split the shortest product into its factors. An unknown that vanishes outright goes first."""
        for equation in case.equations:
            if equation in self.unknowns:
                return self.assign(case.replacing(equation), equation, sp.S.Zero)
        product = min((equation for equation in case.equations if equation.is_Mul), key=size, default=None)
        if product is None:
            return None
        return self.split(case, product, sorted(product.args, key=size))

    def _split_sum(self, case: Case) -> list[Case] | None:
        """Replace a sum of terms of one sign by its terms, as it vanishes only where each does."""
        for equation in case.equations:
            if equation.is_Add and not is_open(evident(equation)):
                return [case.replacing(equation, *equation.args)]
        return None

    def _split_at_zero(self, case: Case) -> list[Case] | None:
        """Try 0 for an unknown inside a function, which can be a solution that no factor shows."""
        functions = self._functions_in(case)
        for x in self.unknowns:
            if x not in case.nonzero and functions.has(x):
                return [*self.assign(case, x, sp.S.Zero), case.with_nonzero(x)]
        return None

    def _functions_in(self, case: Case) -> sp.Tuple:
        return sp.Tuple(*non_rational_parts(sp.Tuple(*case.equations), self.unknowns))

    def _unknowns_in(self, equation: sp.Expr) -> list[sp.Symbol]:
        return [x for x in self.unknowns if equation.has(x)]

    def _eliminate_best(self, case: Case) -> list[Case] | None:
        """Solve an equation that is linear in an unknown, by preference for a value that is positive."""
        pivot = self._best_pivot(case)
        if pivot is None:
            return None
        if self.signs_in(pivot.coefficient, case) <= {-1, 0}:
            pivot = pivot._replace(constant=-pivot.constant, coefficient=-pivot.coefficient)
        return [self.degenerate(case, pivot), *self.eliminate(case, pivot)]

    def _best_pivot(self, case: Case) -> Pivot | None:
        functions = self._functions_in(case)
        drawbacks: dict[Pivot, _Drawbacks] = {}
        for equation in sorted(case.equations, key=lambda e: (len(self._unknowns_in(e)) > 1, size(e))):
            for x in reversed(self._unknowns_in(equation)):
                pivot = pivot_on(equation, x)
                if pivot is not None:
                    drawbacks[pivot] = self._drawbacks(pivot, case, functions)
            if any(not any(flags[1:]) for flags in drawbacks.values()):
                break  # no later equation can do better
        return min(drawbacks, key=drawbacks.__getitem__, default=None)

    def _drawbacks(self, pivot: Pivot, case: Case, functions: sp.Tuple) -> _Drawbacks:
        signs = self.signs_in(pivot.coefficient, case)
        is_nonlinear = pivot.coefficient.has(*self.unknowns)
        return _Drawbacks(
            is_coupled=len(self._unknowns_in(pivot.equation)) > 1,
            is_inside_function=functions.has(pivot.unknown),
            may_vanish=is_nonlinear and 0 in signs and pivot.coefficient not in case.nonzero,
            is_unsigned=is_open(signs) or is_open(self.signs_in(pivot.constant, case)),
            is_nonlinear=is_nonlinear,
        )

    def _take_root(self, case: Case) -> list[Case] | None:
        """Solve a quadratic or a pure power in one unknown, if the solution stays short."""
        if not self.radicals:
            return None
        for equation in case.equations:
            x, *others = self._unknowns_in(equation)
            roots = None if others else closed_roots(equation, x, self.facts)
            if roots and size(roots[0][0]) * _occurrences(x, case) <= Effort.RADICALS:
                cases = []
                for value, radicand in roots:
                    for real in self.where_positive(case.replacing(equation), radicand):
                        cases += self.assign(real, x, value)
                return cases
        return None

    def _square_away_root(self, case: Case) -> list[Case] | None:
        """Solve a last equation with one square root, without the solutions that squaring brings in.

        A root a + b√d is not taken: the slopes there would hold nested roots, far longer than the equation.
        """
        if not self.radicals or len(case.equations) != 1 or len(self._unknowns_in(case.equations[0])) != 1:
            return None
        (equation,), (x,) = case.equations, self._unknowns_in(case.equations[0])
        roots = roots_by_squaring(equation, x, self.facts)
        if roots is None or any(size(value) > Effort.SHORT or _is_mixed_surd(value) for value, _ in roots):
            return None
        cases = []
        for value, (radicand, square_root) in roots:
            for real in self.where_positive(case.replacing(equation), radicand):
                for genuine in self.where_positive(real, square_root):
                    cases += self.assign(genuine, x, value)
        return cases

    def _divide(self, case: Case) -> list[Case] | None:
        """Lower the degree of one equation by another, as in Euclid's algorithm."""
        pairs = {x: self._lowest_pair(case, x) for x in reversed(self.unknowns)}
        degrees = {x: (len(pair[0][1]), len(pair[1][1])) for x, pair in pairs.items() if pair}
        if not degrees:
            return None
        x = min(degrees, key=degrees.__getitem__)
        (divisor, low), (dividend, high) = pairs[x]
        leading = low[-1]
        remainder = dividend
        while len(high) >= len(low):
            remainder = leading * remainder - high[-1] * x ** (len(high) - len(low)) * divisor
            self._count_terms(remainder)
            high = coefficient_list(remainder, x) or []
        degenerate = case.replacing(divisor, leading, divisor - leading * x ** (len(low) - 1))
        return [degenerate, case.replacing(dividend, remainder).with_nonzero(leading)]

    def _lowest_pair(self, case: Case, x: sp.Symbol) -> list[tuple[sp.Expr, list[sp.Expr]]]:
        """Return the two equations of lowest degree in x, with their coefficients, or else none."""
        equations = [equation for equation in case.equations if equation.has(x)]
        if len(equations) < 2 or non_rational_parts(sp.Tuple(*equations), self.unknowns):
            return []
        polynomials = [(equation, coefficient_list(equation, x) or []) for equation in equations]
        return sorted(polynomials, key=lambda pair: (len(pair[1]), size(pair[0])))[:2]

    def _put_in_function(self, case: Case, arbitrary_only: bool) -> list[Case] | None:
        """Put the value that one equation gives a function, such as f(x), into the other equations."""
        for equation in case.equations:
            value = fixed_value(equation, self.unknowns, arbitrary_only)
            others = [other for other in case.equations if other != equation]
            if value and any(other.has(*value) for other in others):
                return [replace(case, equations=(equation, *(other.xreplace(value) for other in others)))]
        return None

    def _drop_overdetermined(self, case: Case) -> list[Case] | None:
        """Drop a case that needs a coincidence between two equations in the same unknown."""
        surplus = surplus_equation(case.equations, self.unknowns)
        if surplus is None:
            return None
        self.generic[surplus] = None
        return []

    def _as_branch(
        self, case: Case, solved: dict[sp.Symbol, sp.Expr], original: sp.Tuple, conditions: Conditions
    ) -> Branch | None:
        """Return the case as a branch, or None if the original equations have no value there."""
        on_exponents = self._conditions_for_limits(original, solved)
        if on_exponents is None:
            return None
        return Branch(
            values={x: solved.get(x, x) for x in self.unknowns},
            open=tuple(x for x in self.unknowns if x not in solved),
            equations=case.equations,
            positive=(*case.positive, *self._radicands_at(original, solved)),
            conditions=(*(substitute(side, solved) for side in conditions), *dict.fromkeys(on_exponents)),
            nonzero=case.nonzero,
            steps=case.steps,
        )

    def _radicands_at(self, equations: sp.Tuple, solved: dict[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
        """Return what must be positive for the equations to be real, which no other factor's zero ensures."""
        values = (substitute(radicand, solved) for radicand in radicands(equations, self.unknowns))
        return [v for v in values if is_finite(v) and -1 in self.facts.signs(v) and not is_zero(v)]

    def _conditions_for_limits(
        self, equations: sp.Tuple, solved: dict[sp.Symbol, sp.Expr]
    ) -> list[Boolean] | None:
        """Return what gives the equations a value, such as b < 1 for x^(1 - b) at 0; None if nothing does."""
        conditions: list[Boolean] = []
        if not non_rational_parts(equations, self.unknowns):
            return conditions
        try:
            is_defined = all(is_finite(limit_at(e, solved, self.facts, conditions)) for e in equations)
        except DivisionByZero:
            return None
        return conditions if is_defined else None


def _back_substitution(case: Case) -> dict[sp.Symbol, sp.Expr] | None:
    """Return each eliminated unknown in terms of the open ones; None if one has no finite value."""
    solved: dict[sp.Symbol, sp.Expr] = {}
    for x, step in reversed(case.steps):
        value = substitute(step, solved)
        Refusal.RESULT.require(size(value), TOO_LARGE)
        if not is_finite(value):
            return None
        if not non_rational_parts(value, sorted(value.free_symbols, key=str)):
            value = min(value, cancel(value), key=size)
        solved[x] = value
    return solved


def _has_fractional_power(denominators: Sequence[sp.Expr], x: sp.Symbol) -> bool:
    """Return whether a denominator is a power of x, or holds one of 1/x, that is not a whole one."""
    for denominator in denominators:
        if denominator.is_Pow or denominator.has(1 / x):
            for part in non_rational_parts(denominator, [x]):
                if part.is_Pow and {x, 1 / x} & set(sp.Mul.make_args(part.base)):
                    return True
    return False


def _is_mixed_surd(value: sp.Expr) -> bool:
    parts = surd(value)
    return parts is not None and parts[0] != 0 and parts[1] != 0


def _occurrences(x: sp.Symbol, case: Case) -> int:
    """Return how often a formula for x would be written out, in all the unknowns that were eliminated."""
    counts = {x: 1}
    for y, value in reversed(case.steps):
        counts[y] = sum(count * value.count(z) for z, count in counts.items())
    return sum(counts.values())
