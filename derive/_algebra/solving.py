"""All real solutions of a system of equations, for parameters in general position.

An equation that factors splits the work into cases that exclude one another. Within a case, unknowns
are eliminated one at a time, by pseudo-division where none enters linearly. What has no short closed
form stays an equation, so no solution is lost. An unknown that is non-negative as a symbol is sought
among the non-negative numbers only, though a formula for it may still be negative for some parameters.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import cancel, coefficient_list, factors, in_ring, is_zero
from derive._algebra.roots import closed_roots, inverted
from derive._algebra.signs import evident, is_open
from derive._algebra.substitution import (
    is_finite,
    limit_at,
    non_rational_parts,
    nonsmooth_term,
    pieces,
    substitute,
)
from derive._errors import NotApplicable, TooLarge
from derive._syntax.size import size

_MOST_TERMS = 400  # in one equation
_LONGEST = 2500  # names and numbers in one equation, before it is multiplied out
_MOST_WORK = 6000  # terms in all the equations met on the way
_MOST_BRANCHES = 64
_LONGEST_RADICALS = 100  # names and numbers that a root adds to a solution

Line = tuple[sp.Expr, sp.Expr]


@dataclass(frozen=True)
class Branch:
    """A solution, or the solutions of `equations`, or a continuum if those are fewer than the `open`."""

    values: dict[sp.Symbol, sp.Expr]  # of every unknown, in terms of the open ones
    open: tuple[sp.Symbol, ...] = ()
    equations: tuple[sp.Expr, ...] = ()  # each vanishes
    positive: tuple[sp.Expr, ...] = ()  # radicands and arguments of logarithms
    conditions: tuple[Boolean, ...] = ()  # its side of each corner, and that its powers of 0 vanish
    nonzero: tuple[sp.Expr, ...] = ()  # zeros of these belong to another branch, or to none
    steps: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()  # the eliminations, in order

    @property
    def is_continuum(self) -> bool:
        return len(self.open) > len(self.equations)


@dataclass(frozen=True)
class Solutions:
    branches: tuple[Branch, ...]
    generic: tuple[sp.Expr, ...]  # formulas in the parameters that were taken not to vanish
    poles: tuple[sp.Expr, ...]  # denominators that can vanish; points where they do are left out


def solve_system(
    equations: Iterable[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    facts: Facts | None = None,
    radicals: bool = True,
) -> Solutions:
    """Where all the formulas vanish. Without `radicals`, quadratics too stay as equations."""
    solver = _Solver(tuple(unknowns), facts or Facts(), radicals)
    branches: list[Branch] = []
    for branch in solver.piece_by_piece(sp.Tuple(*equations), ()):
        branches.append(branch)
        if len(branches) > _MOST_BRANCHES:
            raise _too_large()
    return Solutions(tuple(branches), tuple(solver.generic), tuple(solver.poles))


def _too_large() -> TooLarge:
    return TooLarge(
        "The equations are too large to solve in symbols.",
        "Reduce the model first, or write numbers in place of some parameters.",
    )


@dataclass(frozen=True)
class _Case:
    equations: tuple[sp.Expr, ...]
    nonzero: tuple[sp.Expr, ...] = ()
    steps: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()
    positive: tuple[sp.Expr, ...] = ()

    def without(self, equation: sp.Expr, *others: sp.Expr) -> _Case:
        return replace(self, equations=(*others, *(e for e in self.equations if e != equation)))

    def unless(self, *formulas: sp.Expr) -> _Case:
        return replace(self, nonzero=(*self.nonzero, *formulas))


class _Zeros(NamedTuple):
    """The factors of a formula that can vanish."""

    moving: list[sp.Expr]  # those that hold an unknown, the shortest first
    fixed: list[sp.Expr]  # those in the parameters alone


@lru_cache(maxsize=1024)
def _as_line(equation: sp.Expr, x: sp.Symbol) -> Line | None:
    """a and b, if the equation is a + b x."""
    found = coefficient_list(equation, x)
    return (found[0], found[1]) if found is not None and len(found) == 2 else None


def _is_singular(denominator: sp.Expr, x: sp.Symbol) -> bool:
    """Whether it holds a power of x, or of 1/x, that is not a whole one."""
    bases = (power.base for power in non_rational_parts(denominator, [x]) if power.is_Pow)
    return any(x in parts or 1 / x in parts for parts in map(sp.Mul.make_args, bases)) and (
        denominator.is_Pow or denominator.has(1 / x)
    )


def _uses(x: sp.Symbol, case: _Case) -> int:
    """How often a formula for x would be written out, in all the unknowns that were eliminated."""
    counts = {x: 1}
    for y, value in reversed(case.steps):
        counts[y] = sum(count * value.count(z) for z, count in counts.items())
    return sum(counts.values())


@dataclass
class _Solver:
    unknowns: tuple[sp.Symbol, ...]
    facts: Facts
    radicals: bool
    generic: dict[sp.Expr, None] = field(default_factory=dict)
    poles: dict[sp.Expr, None] = field(default_factory=dict)
    work: int = 0

    def __post_init__(self) -> None:
        self._positive = {x: sp.Dummy(x.name, positive=True) for x in self.unknowns if x.is_nonnegative}

    def piece_by_piece(self, equations: sp.Tuple, conditions: tuple[Boolean, ...]) -> Iterator[Branch]:
        corner = nonsmooth_term(equations, self.unknowns)
        if corner is not None:
            for value, condition in pieces(corner):
                if condition is not sp.false:
                    yield from self.piece_by_piece(
                        equations.xreplace({corner: value}), (*conditions, condition)
                    )
            return
        for case in self._off_poles(_Case(tuple(equations))):
            if branch := self._branch(case, equations, conditions):
                yield branch

    def _off_poles(self, case: _Case) -> Iterator[_Case]:
        """Denominators must not vanish. But x/x^b has a limit at 0, so that is looked at on its own."""
        below = [b for e in case.equations for b, n in self._factors(e) if n < 0 and b.has(*self.unknowns)]
        unsure = (x for x in self._positive if x not in case.nonzero)
        x = next((x for x in unsure if any(_is_singular(b, x) for b in below)), None)
        if x is None:
            self.poles |= dict.fromkeys(b for b in below if 0 in evident(b) and not b.is_Pow)
            yield from self._solve(case.unless(*below))
            return
        limits = tuple(limit_at(e, {x: sp.S.Zero}, self.facts, []) for e in case.equations)
        if is_finite(sp.Tuple(*limits)):
            yield from self._off_poles(replace(case, equations=limits, steps=(*case.steps, (x, sp.S.Zero))))
        yield from self._off_poles(case.unless(x))

    def _factors(self, formula: sp.Expr) -> tuple[tuple[sp.Expr, int], ...]:
        terms = len(in_ring(formula)[1])
        self.work += terms
        if terms > _MOST_TERMS or self.work > _MOST_WORK:
            raise _too_large()
        return factors(formula)[1]

    def _signs(self, formula: sp.Expr, case: _Case) -> frozenset[int]:
        return evident(formula.xreplace({x: p for x, p in self._positive.items() if x in case.nonzero}))

    def _zeros(self, formula: sp.Expr, case: _Case) -> _Zeros:
        moving, fixed = list[sp.Expr](), list[sp.Expr]()
        for base, power in self._factors(formula):
            if power < 0 or base in case.nonzero or 0 not in self._signs(base, case):
                continue
            if not base.has(*self.unknowns):
                fixed += [base] if not base.is_Pow and 0 in self.facts.signs(base) else []
            elif base.is_Pow or isinstance(base, sp.log):
                inner = self._zeros(base.base if base.is_Pow else base.args[0] - 1, case)
                moving, fixed = moving + inner.moving, fixed + inner.fixed
            else:
                moving.append(base)
        return _Zeros(sorted(dict.fromkeys(moving), key=size), fixed)

    def _solve(self, case: _Case) -> Iterator[_Case]:
        if any(size(formula) > _LONGEST for formula in (*case.equations, *case.nonzero)):
            raise _too_large()
        for formula in (
            e for e in (*case.equations, *case.nonzero) if size(e) > _MOST_TERMS and is_finite(e)
        ):
            self._factors(formula)
        if not is_finite(sp.Tuple(*case.equations, *case.nonzero)) or any(map(is_zero, case.nonzero)):
            return
        nonzero = (b for e in case.nonzero for b, n in factors(e)[1] if n > 0 and b.has(*self.unknowns))
        case = replace(case, nonzero=tuple(dict.fromkeys(nonzero)))
        choices = [self._zeros(equation, case) for equation in case.equations if not is_zero(equation)]
        if unmet := [zeros.fixed for zeros in choices if not zeros.moving]:
            fewest = min(unmet, key=len)  # one equation that fails is enough
            self.generic |= dict.fromkeys(fewest)
            return
        self.generic |= dict.fromkeys(base for zeros in choices for base in zeros.fixed)
        case = replace(case, equations=tuple(dict.fromkeys(sp.Mul(*zeros.moving) for zeros in choices)))
        moves = (self._split, self._termwise, self._at_edge, self._invert, self._eliminate, self._radical)
        for move in (*moves, self._divide):
            if (cases := move(case)) is not None:
                for simpler in cases:
                    yield from self._solve(simpler)
                return
        yield case

    def _split(self, case: _Case) -> list[_Case] | None:
        """A product vanishes where one factor does. An unknown that is fixed outright goes first."""
        if lone := next((e for e in case.equations if e in self.unknowns), None):
            return self._assign(case.without(lone), lone, sp.S.Zero)
        product = min((e for e in case.equations if e.is_Mul), key=size, default=None)
        if product is None:
            return None
        parts = sorted(product.args, key=size)
        return [case.without(product, part).unless(*parts[:index]) for index, part in enumerate(parts)]

    def _termwise(self, case: _Case) -> list[_Case] | None:
        """A sum of terms of one sign vanishes only where each does."""
        same = next((e for e in case.equations if e.is_Add and not is_open(evident(e))), None)
        return None if same is None else [case.without(same, *same.args)]

    def _at_edge(self, case: _Case) -> list[_Case] | None:
        """Inside a function, x = 0 can be a solution that no factor shows."""
        inside = sp.Tuple(*non_rational_parts(sp.Tuple(*case.equations), self.unknowns))
        x = next((x for x in self.unknowns if x not in case.nonzero and inside.has(x)), None)
        return None if x is None else [*self._assign(case, x, sp.S.Zero), case.unless(x)]

    def _invert(self, case: _Case) -> list[_Case] | None:
        for equation in case.equations:
            if found := inverted(equation, self.unknowns):
                return self._if_real(case.without(equation, found[0]), found[1])
        return None

    def _if_real(self, case: _Case, radicand: sp.Expr) -> list[_Case]:
        return [replace(case, positive=(*case.positive, radicand))] if 1 in self.facts.signs(radicand) else []

    def _eliminate(self, case: _Case) -> list[_Case] | None:
        """Solve an equation that is linear in an unknown, by preference for a value that is positive."""
        inside = sp.Tuple(*non_rational_parts(sp.Tuple(*case.equations), self.unknowns))
        options: list[tuple[Any, sp.Expr, sp.Symbol, Line]] = []
        counted = [(e, [x for x in reversed(self.unknowns) if e.has(x)]) for e in case.equations]
        for equation, present in sorted(counted, key=lambda pair: (len(pair[1]) > 1, size(pair[0]))):
            for x in present:
                if (line := _as_line(equation, x)) is not None:
                    slope, rest = self._signs(line[1], case), self._signs(line[0], case)
                    risky = line[1].has(*self.unknowns) and 0 in slope and line[1] not in case.nonzero
                    mixed = is_open(slope) or is_open(rest)
                    cost = (len(present) > 1, inside.has(x), risky, mixed, line[1].has(*self.unknowns))
                    options.append((cost, equation, x, line))
            if any(not any(cost[1:]) for cost, *_ in options):
                break  # no longer equation can do better
        if not options:
            return None
        _, equation, x, (rest, slope) = min(options, key=lambda option: option[0])
        if self._signs(slope, case) <= {-1, 0}:
            rest, slope = -rest, -slope
        regular = self._assign(case.without(equation).unless(slope), x, -rest / slope)
        return [case.without(equation, slope, rest), *regular]

    def _assign(self, case: _Case, x: sp.Symbol, value: sp.Expr) -> list[_Case]:
        if x.is_nonnegative and self._signs(value, case) == {-1}:
            return []
        equations, nonzero = (
            tuple(limit_at(e, {x: value}, self.facts) for e in part)
            for part in (case.equations, case.nonzero)
        )
        return [_Case(equations, nonzero, (*case.steps, (x, value)), case.positive)]

    def _radical(self, case: _Case) -> list[_Case] | None:
        for equation in case.equations if self.radicals else ():
            present = [x for x in self.unknowns if equation.has(x)]
            roots = closed_roots(equation, present[0], self.facts) if len(present) == 1 else None
            if roots and size(roots[0][0]) * _uses(present[0], case) <= _LONGEST_RADICALS:
                return [
                    solved
                    for value, radicand in roots
                    for real in self._if_real(case.without(equation), radicand)
                    for solved in self._assign(real, present[0], value)
                ]
        return None

    def _divide(self, case: _Case) -> list[_Case] | None:
        """Lower the degree of one equation by another, as in Euclid's algorithm."""
        options = []
        for x in reversed(self.unknowns):
            held = [(e, coefficient_list(e, x) or []) for e in case.equations if e.has(x)]
            held = sorted(held, key=lambda pair: (len(pair[1]), size(pair[0])))
            if len(held) > 1 and not non_rational_parts(sp.Tuple(*(e for e, _ in held)), self.unknowns):
                options.append((x, *held[0], *held[1]))
        if not options:
            return None
        x, divisor, low, dividend, high = min(options, key=lambda o: (len(o[2]), len(o[4])))
        remainder = dividend
        while len(high) >= len(low):
            remainder = low[-1] * remainder - high[-1] * x ** (len(high) - len(low)) * divisor
            self._factors(remainder)
            high = coefficient_list(remainder, x) or []
        degenerate = case.without(divisor, low[-1], divisor - low[-1] * x ** (len(low) - 1))
        return [degenerate, case.without(dividend, remainder).unless(low[-1])]

    def _branch(self, case: _Case, original: sp.Tuple, conditions: tuple[Boolean, ...]) -> Branch | None:
        """Substitute back. None if the original equations have no value there."""
        solved: dict[sp.Symbol, sp.Expr] = {}
        for x, value in reversed(case.steps):
            solved[x] = value = substitute(value, solved)
            if size(value) > _LONGEST:
                raise _too_large()
            if not is_finite(value):
                return None
            if not non_rational_parts(value, sorted(value.free_symbols, key=str)):
                solved[x] = min(value, cancel(value), key=size)
        limits: list[Boolean] = []
        if non_rational_parts(original, self.unknowns) and not self._is_defined(original, solved, limits):
            return None
        return Branch(
            {x: solved.get(x, x) for x in self.unknowns},
            tuple(x for x in self.unknowns if x not in solved),
            case.equations,
            case.positive,
            (*(substitute(condition, solved) for condition in conditions), *dict.fromkeys(limits)),
            case.nonzero,
            case.steps,
        )

    def _is_defined(
        self, equations: sp.Tuple, solved: dict[sp.Symbol, sp.Expr], limits: list[Boolean]
    ) -> bool:
        """What that asks of exponents, such as b < 1 for x^(1 - b) at 0, is added to `limits`."""
        try:
            return all(is_finite(limit_at(e, solved, self.facts, limits)) for e in equations)
        except NotApplicable:  # a division by zero
            return False
