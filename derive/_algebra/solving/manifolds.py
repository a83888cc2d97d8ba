"""The search for manifolds of solutions, each as a graph: some unknowns in terms of the others."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import permutations

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.linear import jacobian, row_reduce
from derive._algebra.rational import cancel, coefficient_list, factors, is_finite, solve_linear_in
from derive._algebra.roots import quadratic_roots
from derive._algebra.signs import evident, is_open
from derive._algebra.solving.cases import TOO_LARGE, Branch, Case, CaseSearch, Move, Pivot, pivot_on
from derive._algebra.substitution import non_rational_parts
from derive._algebra.tidy import tidy
from derive._errors import DivisionByZero
from derive._limits import Effort, Refusal
from derive._syntax.size import size


class ManifoldSearch(CaseSearch):
    """Eliminates before it splits, which keeps the cases few, and solves linear systems in one step.

    It does not look for solutions of lower dimension that lie on the edge of a branch.
    """

    most_branches = Refusal.STEPS  # each branch takes at least one

    def __init__(
        self, unknowns: Sequence[sp.Symbol], facts: Facts, radicals: bool, prefer: Sequence[sp.Symbol]
    ) -> None:
        super().__init__(sorted(unknowns, key=lambda y: y not in prefer), facts, radicals)
        self._prefer = prefer
        self._steps = 0

    def branches(self, equations: tuple[sp.Expr, ...]) -> Iterator[Branch]:
        if not self._are_linear(equations):
            equations = _sparser(equations)
        for case in self.solve(Case(equations)):
            solved: dict[sp.Symbol, sp.Expr] = {}
            try:
                for y, value in reversed(case.steps):
                    solved[y] = _substituted(value, solved)
            except DivisionByZero:
                continue
            yield Branch(
                values={y: solved.get(y, y) for y in self.unknowns},
                open=tuple(y for y in self.unknowns if y not in solved),
                equations=case.equations,
                positive=case.positive,
                nonzero=case.nonzero,
                steps=case.steps,
            )

    def moves(self) -> list[Move]:
        return [self._eliminate_or_split, self._take_root, self._invert_off_zero]

    def require_small(self, case: Case) -> None:
        self._steps += 1
        Refusal.STEPS.require(self._steps, TOO_LARGE)
        Refusal.EQUATIONS.require(max(map(size, case.equations), default=0), TOO_LARGE)

    def assign(self, case: Case, x: sp.Symbol, value: sp.Expr) -> list[Case]:
        return self._assign_all(case, {x: value})

    def _assign_all(self, case: Case, values: Mapping[sp.Symbol, sp.Expr]) -> list[Case]:
        try:
            equations = tuple(_substituted(equation, values) for equation in case.equations)
            nonzero = tuple(_substituted(formula, values) for formula in case.nonzero)
        except DivisionByZero:
            return []
        return [Case(equations, nonzero, (*case.steps, *values.items()), case.positive)]

    def solve(self, case: Case) -> Iterator[Case]:
        # This comes before the factoring, which a large linear system does not need and could not afford.
        if len(case.equations) > 1 and self._are_linear(case.equations):
            self.require_small(case)
            for solved in self._solve_linear(case):
                yield from super().solve(solved)
        else:
            yield from super().solve(case)

    def _are_linear(self, equations: Sequence[sp.Expr]) -> bool:
        return all(_written_degree(equation, self.unknowns) <= 1 for equation in equations)

    def _solve_linear(self, case: Case) -> list[Case]:
        """Solve all the equations at once, for the earliest unknowns that they determine."""
        eliminated = dict(case.steps)
        unknowns = [y for y in self.unknowns if y not in eliminated]
        constants = sp.Matrix(case.equations).xreplace(dict.fromkeys(unknowns, sp.S.Zero))
        rows, pivots = row_reduce(jacobian(list(case.equations), unknowns).row_join(-constants))
        if len(unknowns) in pivots:  # a row reads 0 = 1
            return []
        free = [column for column in range(len(unknowns)) if column not in pivots]
        values = {}
        for row, column in enumerate(pivots):
            values[unknowns[column]] = rows[row, -1] - sp.Add(*(rows[row, k] * unknowns[k] for k in free))
        return self._assign_all(replace(case, equations=()), values)

    def _eliminate_or_split(self, case: Case) -> list[Case] | None:
        """Use the best pivot if it needs no second case, and otherwise split a product if there is one."""
        pivot = min(self._pivots(case), key=self._drawbacks, default=None)
        products = [equation for equation in case.equations if equation.is_Mul]
        if products and (pivot is None or self._may_vanish(pivot)):
            product = min(products, key=size)
            return self.split(case, product, _in_factored_order(product))
        if pivot is None:
            return None
        cases = self.eliminate(case, pivot)
        # With no other equation, the degenerate case is only an edge of the branch just found.
        if self._may_vanish(pivot) and len(case.equations) > 1:
            cases.append(self.degenerate(case, pivot))
        return cases

    def _pivots(self, case: Case) -> list[Pivot]:
        irreducible = [equation for equation in case.equations if not equation.is_Mul]
        pivots = [pivot_on(equation, y) for equation in irreducible for y in self.unknowns]
        return [pivot for pivot in pivots if pivot is not None]

    def _may_vanish(self, pivot: Pivot) -> bool:
        return 0 in evident(pivot.coefficient) and pivot.coefficient.has(*self.unknowns)

    def _drawbacks(self, pivot: Pivot) -> tuple[int, ...]:
        """Return what speaks against a pivot, from the gravest down."""
        open_signs = is_open(evident(pivot.coefficient)) + is_open(evident(pivot.constant))
        return (
            self._may_vanish(pivot),
            pivot.unknown not in self._prefer,
            open_signs,
            size(pivot.equation),
            self.unknowns.index(pivot.unknown),
        )

    def _take_root(self, case: Case) -> list[Case] | None:
        """Solve a quadratic or a pure power, unless that would put other unknowns under a root too early."""
        if not self.radicals:
            return None
        for equation in sorted(case.equations, key=size):
            present = [y for y in self.unknowns if equation.has(y)]
            if len(present) > 1 and len(case.equations) > 1:
                continue
            for y in present:
                roots = _short_roots(equation, y)
                if roots:
                    remaining = case.replacing(equation)
                    return [solved for root in roots for solved in self.assign(remaining, y, root)]
        return None

    def _invert_off_zero(self, case: Case) -> list[Case] | None:
        """Undo a function, but not in an equation such as y^n = x y, which would lose the branch y = 0."""
        equations = []
        for equation in case.equations:
            powers = [part for part in non_rational_parts(equation, self.unknowns) if part.is_Pow]
            vanishing = {power: sp.S.Zero for power in powers if power.base.has(*self.unknowns)}
            at_zero = equation.xreplace(vanishing)
            if not vanishing or (at_zero != 0 and not at_zero.has(*self.unknowns)):
                equations.append(equation)
        return self.invert(case, equations)


def _substituted(formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Return the formula at these values, in lowest terms. Raise DivisionByZero if it has none."""
    substituted = formula.xreplace(values)
    if not is_finite(substituted):
        raise DivisionByZero("A formula divides by zero.")
    return formula if substituted == formula else cancel(substituted)


def _in_factored_order(product: sp.Expr) -> list[sp.Expr]:
    """Return the factors in the order that factoring gives, which puts plain variables first."""
    place = {base: i for i, (base, _) in enumerate(factors(product)[1])}
    return sorted(product.args, key=lambda part: place.get(part, len(place)))


def _written_degree(formula: sp.Expr, unknowns: Sequence[sp.Symbol]) -> int:
    """Return the degree in the unknowns without multiplying out; a power or a function counts as 2."""
    if not formula.has(*unknowns):
        return 0
    if formula.is_Add:
        return max(_written_degree(term, unknowns) for term in formula.args)
    if formula.is_Mul:
        return sum(_written_degree(factor, unknowns) for factor in formula.args)
    return 1 if formula.is_Symbol else 2


def _sparser(equations: Sequence[sp.Expr]) -> tuple[sp.Expr, ...]:
    """Return the same system, after adding and subtracting equations wherever that cancels terms."""
    rows = list(equations)
    while True:
        shortening = _shorter_row(rows)
        if shortening is None:
            return tuple(rows)
        index, shorter = shortening
        rows[index] = shorter
        rows = [row for row in rows if row != 0]


def _shorter_row(rows: Sequence[sp.Expr]) -> tuple[int, sp.Expr] | None:
    """Return the first row that has fewer terms once another is added or subtracted, and what it becomes."""
    for i, j in permutations(range(len(rows)), 2):
        for sign in (1, -1):
            combined = rows[i] + sign * rows[j]
            if _written_terms(combined) < _written_terms(rows[i]):
                return i, combined
    return None


def _written_terms(formula: sp.Expr) -> int:
    return 0 if formula == 0 else len(sp.Add.make_args(formula))


def _short_roots(equation: sp.Expr, y: sp.Symbol) -> list[sp.Expr]:
    """Return the roots of a pure power or a quadratic in y; none if it is neither, or they are long."""
    powers = [power for power in equation.atoms(sp.Pow) if power.base == y and not power.exp.has(y)]
    if len(powers) == 1 and y.is_nonnegative:
        stand_in = sp.Dummy("u")
        value = solve_linear_in(equation.xreplace({powers[0]: stand_in}), stand_in)
        if value is not None and not value.has(y):
            radicand = tidy(value)
            return [radicand ** (1 / powers[0].exp)] if size(radicand) <= Effort.REWRITE else []
    return _short_quadratic_roots(equation, y)


def _short_quadratic_roots(equation: sp.Expr, y: sp.Symbol) -> list[sp.Expr]:
    """Return both roots, with the coefficients kept as brackets, and the one with +√ first."""
    rising = coefficient_list(equation, y)
    if rising is None or len(rising) != 3 or size(equation) > Effort.MATCH:
        return []
    sign = -1 if rising[2].could_extract_minus_sign() else 1
    c, b, a = (tidy(sign * coefficient) for coefficient in rising)
    minus_b = tidy(-sign * rising[1])
    squared = b if 1 in evident(b) else minus_b
    discriminant = tidy(squared**2 - 4 * a * c)
    if size(discriminant) > Effort.REWRITE:
        return []
    lower, upper = quadratic_roots(a, -minus_b, c, lambda _: sp.sqrt(discriminant))
    return [upper, lower]
