"""The search through cases, with the moves that every system needs: splitting, eliminating, inverting."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.chains.chain import Chain
from derive._algebra.facts import Facts
from derive._algebra.rational import factors, is_finite, is_zero, linear_parts
from derive._algebra.roots import inverted
from derive._algebra.signs import evident
from derive._limits import Limit
from derive._syntax.size import size

TOO_LARGE = "The equations are too large to solve in symbols"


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
    chain: Chain | None = None  # that solves the equations, if it is too long to put into the `values`

    @property
    def dimension(self) -> int:
        return len(self.open) - len(self.equations) if self.chain is None else self.chain.dimension

    @property
    def is_continuum(self) -> bool:
        return self.dimension > 0


@dataclass(frozen=True)
class Case:
    """The equations that remain after some eliminations. Its fields are those of a `Branch`."""

    equations: tuple[sp.Expr, ...]
    nonzero: tuple[sp.Expr, ...] = ()
    steps: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()
    positive: tuple[sp.Expr, ...] = ()

    def replacing(self, equation: sp.Expr, *replacements: sp.Expr) -> Case:
        """Return the case with some equations, or none, in place of one."""
        others = [other for other in self.equations if other != equation]
        return replace(self, equations=(*replacements, *others))

    def with_nonzero(self, *formulas: sp.Expr) -> Case:
        """Return the part of the case in which none of the formulas vanishes."""
        return replace(self, nonzero=(*self.nonzero, *formulas))


Move = Callable[[Case], list[Case] | None]
"""Returns simpler cases that together have the solutions of the given one; None if it does not apply."""


class Pivot(NamedTuple):
    """An equation of the form constant + coefficient·unknown = 0."""

    equation: sp.Expr
    unknown: sp.Symbol
    constant: sp.Expr
    coefficient: sp.Expr


@lru_cache(maxsize=1024)
def pivot_on(equation: sp.Expr, unknown: sp.Symbol) -> Pivot | None:
    """Return the equation as a pivot, or None unless it is linear in the unknown."""
    parts = linear_parts(equation, unknown) if equation.has(unknown) else None
    return None if parts is None else Pivot(equation, unknown, *parts)


class _VanishingFactors(NamedTuple):
    """The factors of a formula that can vanish."""

    in_unknowns: list[sp.Expr]  # the shortest first
    in_parameters: list[sp.Expr]


class CaseSearch(ABC):
    """Makes the first of its `moves` that applies to a case, until none does."""

    most_branches: ClassVar[Limit]

    def __init__(self, unknowns: Sequence[sp.Symbol], facts: Facts, radicals: bool) -> None:
        self.unknowns = tuple(unknowns)
        self.facts = facts
        self.radicals = radicals
        # These two are sets that keep their order.
        self.generic: dict[sp.Expr, None] = {}
        self.poles: dict[sp.Expr, None] = {}
        self._as_positive = {x: sp.Dummy(x.name, positive=True) for x in unknowns if x.is_nonnegative}

    @abstractmethod
    def branches(self, equations: tuple[sp.Expr, ...]) -> Iterator[Branch]:
        """Yield every branch of the solutions."""

    @abstractmethod
    def moves(self) -> list[Move]:
        """Return the moves, in the order in which they are tried."""

    @abstractmethod
    def require_small(self, case: Case) -> None:
        """Raise TooLarge if the case is past a limit, before any work is done on it."""

    @abstractmethod
    def assign(self, case: Case, x: sp.Symbol, value: sp.Expr) -> list[Case]:
        """Return the case with a value in place of an unknown, or no case if it cannot take that value."""

    def factors_of(self, formula: sp.Expr) -> tuple[tuple[sp.Expr, int], ...]:
        """Return the irreducible factors with their powers."""
        return factors(formula)[1]

    def signs_in(self, formula: sp.Expr, case: Case) -> frozenset[int]:
        """Return the evident signs of a formula, given which unknowns are not zero in the case."""
        present = {x: positive for x, positive in self._as_positive.items() if x in case.nonzero}
        return evident(formula.xreplace(present))

    def solve(self, case: Case) -> Iterator[Case]:
        """Yield the cases within this one to which no move applies."""
        self.require_small(case)
        factored = self._factored(case)
        if factored is None:
            return
        for move in self.moves():
            simpler_cases = move(factored)
            if simpler_cases is not None:
                for simpler in simpler_cases:
                    yield from self.solve(simpler)
                return
        yield factored

    def _factored(self, case: Case) -> Case | None:
        """Return the case with only those factors of its equations that can vanish; None if it is empty."""
        if not is_finite(sp.Tuple(*case.equations, *case.nonzero)) or any(map(is_zero, case.nonzero)):
            return None
        case = replace(case, nonzero=self._nonzero_factors(case))
        products = [self._vanishing(equation, case) for equation in case.equations if not is_zero(equation)]
        unmet = [product.in_parameters for product in products if not product.in_unknowns]
        if unmet:
            fewest = min(unmet, key=len)  # one equation that fails is enough
            self.generic |= dict.fromkeys(fewest)
            return None
        for product in products:
            self.generic |= dict.fromkeys(product.in_parameters)
        equations = dict.fromkeys(sp.Mul(*product.in_unknowns) for product in products)
        return replace(case, equations=tuple(equations))

    def _nonzero_factors(self, case: Case) -> tuple[sp.Expr, ...]:
        bases = []
        for formula in case.nonzero:
            bases += [base for base, power in factors(formula)[1] if power > 0 and base.has(*self.unknowns)]
        return tuple(dict.fromkeys(bases))

    def _vanishing(self, formula: sp.Expr, case: Case) -> _VanishingFactors:
        in_unknowns: list[sp.Expr] = []
        in_parameters: list[sp.Expr] = []
        for base, power in self.factors_of(formula):
            if power < 0 or base in case.nonzero or 0 not in self.signs_in(base, case):
                continue
            if not base.has(*self.unknowns):
                if not base.is_Pow and not base.has(sp.I) and 0 in self.facts.signs(base):
                    in_parameters.append(base)
            elif base.is_Pow or isinstance(base, sp.log):
                # A power vanishes with its base, and a logarithm where its argument is 1.
                inner = self._vanishing(base.base if base.is_Pow else base.args[0] - 1, case)
                in_unknowns += inner.in_unknowns
                in_parameters += inner.in_parameters
            else:
                in_unknowns.append(base)
        return _VanishingFactors(sorted(dict.fromkeys(in_unknowns), key=size), in_parameters)

    def split(self, case: Case, product: sp.Expr, parts: Sequence[sp.Expr]) -> list[Case]:
        """Return a case for each factor of an equation, in which it is the first of `parts` to vanish."""
        return [case.replacing(product, part).with_nonzero(*parts[:i]) for i, part in enumerate(parts)]

    def eliminate(self, case: Case, pivot: Pivot) -> list[Case]:
        """Return the case solved for the pivot's unknown, where its coefficient does not vanish."""
        remaining = case.replacing(pivot.equation).with_nonzero(pivot.coefficient)
        return self.assign(remaining, pivot.unknown, -pivot.constant / pivot.coefficient)

    def degenerate(self, case: Case, pivot: Pivot) -> Case:
        """Return the case that `eliminate` leaves out, in which the pivot's coefficient vanishes."""
        return case.replacing(pivot.equation, pivot.coefficient, pivot.constant)

    def invert(self, case: Case, equations: Sequence[sp.Expr]) -> list[Case] | None:
        """Return the case with exp, log or a power undone in the first of these equations that allows it.

        The base of a power must be known not to vanish at a solution.
        """
        for equation in equations:
            inverse = inverted(equation, self.unknowns)
            if inverse is not None:
                undone, positive = inverse
                return self.where_positive(case.replacing(equation, undone), positive)
        return None

    def where_positive(self, case: Case, formula: sp.Expr) -> list[Case]:
        """Return the case with the condition that a formula is positive, or no case if it never is."""
        if 1 not in self.facts.signs(formula):
            return []
        return [replace(case, positive=(*case.positive, formula))]
