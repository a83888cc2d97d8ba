"""Equations on one face, from which one unknown after another is taken out.

An unknown that has a formula in what is known stays in the other equations as its own symbol. One that has
a formula in other unknowns is substituted. Either way its formula is a link of the chain.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from typing import NamedTuple

import sympy as sp

from derive._algebra.chains.chain import Omission
from derive._algebra.chains.groups import GenericPoint, Groups
from derive._algebra.chains.isolation import as_polynomial, undone
from derive._algebra.chains.rows import Row, Terms, common_factor, split_terms, symbols_of
from derive._algebra.facts import Facts
from derive._algebra.rational import is_finite
from derive._algebra.signs import NEGATIVE, POSITIVE, evident
from derive._limits import Effort
from derive._syntax.size import size


class NoSolution(Exception):
    """The equations have no solution on this face, for parameters in general position."""


class Unsolved(Exception):
    """The solutions on a face are not found, and it is not proved that there are none."""

    def __init__(self, omission: Omission) -> None:
        self.omission = omission


class _Solution(NamedTuple):
    """A row solved for an unknown."""

    row: Row
    unknown: sp.Symbol
    value: sp.Expr
    positive: Sequence[sp.Expr] = ()  # for the value to be real
    doubt: tuple[sp.Expr, ...] = ()  # above and below the line, if they might both vanish at a solution


class Elimination:
    """The state of the work. A move changes it and returns True, or returns False if it does not apply."""

    def __init__(
        self,
        balances: Iterable[sp.Expr],
        totals: Iterable[sp.Expr],
        unknowns: Iterable[sp.Symbol],
        groups: Groups,
    ) -> None:
        self.groups = groups
        self.unknowns = list(unknowns)
        self.rows: list[Row] = []
        self.links: dict[sp.Symbol, sp.Expr] = {}
        self.tears: list[sp.Symbol] = []  # taken as known, though they are not
        self.meanings: dict[sp.Symbol, sp.Expr] = {}  # of the tears that are no unknown of the equations
        self.closing: list[sp.Expr] = []  # the equations in the tears alone
        self.positive: list[sp.Expr] = []
        self.doubts: list[tuple[sp.Expr, ...]] = []  # of the solutions that were accepted
        self.is_safe = True  # every doubt concerns what was known then, and so can be settled later
        self.is_overdetermined = False  # some tears have more equations than they can meet
        self.radicals = 0
        self.work = 0  # the terms written so far
        self._explicit: dict[sp.Symbol, sp.Expr] = {}  # the links in what is known
        self.surely_positive: list[sp.Symbol] = []  # though their links do not show it
        self._bounds: dict[sp.Symbol, tuple[sp.Expr, sp.Symbol]] = {}  # above it, the other one is negative
        self._renew_points()
        for equation in balances:
            self._add(equation, is_total=False)
        for equation in totals:
            self._add(equation, is_total=True)

    def copy(self) -> Elimination:
        """Return a state that can go on apart from this one."""
        other = copy(self)
        vars(other).update(
            {name: copy(part) for name, part in vars(self).items() if type(part) in (list, dict)}
        )
        other.work = 0
        return other

    def settle(self) -> None:
        """Make the moves that leave the equations as plain as they were."""
        self._repeat(self._plain_moves())

    def force(self) -> None:
        """Make every move, those too that nest formulas in the equations."""
        # The first block of a cascade is solved by its root. After a tear, a root is the last resort.
        nesting = [self._substitute_any, self._take_root]
        self._repeat([*self._plain_moves(), *(nesting if self.tears else reversed(nesting))])

    def _plain_moves(self) -> list[Callable[[], bool]]:
        return [self._forward, self._backward, self._combine, self._substitute_plain]

    def _repeat(self, moves: Sequence[Callable[[], bool]]) -> None:
        while self.rows and any(move() for move in moves):
            if self.work > Effort.TEARING:
                raise Unsolved("length")

    def tear(self, x: sp.Symbol) -> None:
        """Take an unknown as known. An equation will be left over for it."""
        self.tears.append(x)
        self._rewrite(x, {})

    def tear_quantity(
        self, name: sp.Symbol, meaning: sp.Expr, rewritten: Callable[[sp.Expr], sp.Expr]
    ) -> None:
        """Take a formula in the unknowns as known. `rewritten` puts its name into a kernel."""
        self.tears.append(name)
        self.meanings[name] = meaning
        rows, self.rows = self.rows, []
        for row in rows:
            self._add(sp.Add(*(c * rewritten(kernel) for kernel, c in row.terms.items())), row.is_total)
        above, below = sp.fraction(meaning)
        self._add(above - name * below, is_total=False)

    def varies(self, formula: sp.Expr) -> bool:
        """Return whether a formula depends on an unknown or a tear, and not on parameters alone."""
        if not self.tears:
            return not symbols_of(formula).isdisjoint(self.unknowns)
        waiting, seen = list(symbols_of(formula)), set()
        while waiting:
            symbol = waiting.pop()
            if symbol in self.tears or symbol in self.unknowns:
                return True
            definition = self.links.get(symbol, self.groups.definitions.get(symbol))
            if definition is not None and symbol not in seen:
                seen.add(symbol)
                waiting += symbols_of(definition)
        return False

    def _renew_points(self) -> None:
        formulas = self.groups.definitions, dict(self._explicit)
        self._generic = GenericPoint(*formulas)
        self._at_values = GenericPoint(self.groups.values, *formulas)

    def _is_zero(self, coefficient: sp.Expr) -> bool:
        """Return whether it vanishes for all parameters. Note if it does so at their own values alone."""
        if self._generic.is_zero(coefficient):
            return True
        if self.groups.hold_at_values and self._at_values.is_zero(coefficient):
            self.groups.hold_at_values = False
        return False

    def _add(self, equation: sp.Expr, is_total: bool) -> None:
        """Add an equation as a row, or as a closing equation if no unknown is left in it."""
        if not is_finite(equation):
            raise NoSolution
        terms = self._terms(equation)
        self.work += size(equation)
        if not terms:
            return
        unknowns = frozenset(self.unknowns) & symbols_of(sp.Tuple(*terms))
        row = Row(terms, unknowns, is_total)
        if 0 not in evident(row.formula) or not (unknowns or self.varies(row.formula)):
            raise NoSolution
        if unknowns:
            self.rows.append(row)
        else:
            self.closing.append(row.formula)
            self.is_overdetermined |= len(self.closing) > len(self.tears)

    def _terms(self, equation: sp.Expr) -> Terms:
        unknowns = frozenset(self.unknowns)
        terms = {k: c for k, c in split_terms(equation, unknowns).items() if not self._is_zero(c)}
        if not terms:
            return terms
        shared = common_factor(terms)
        if len(terms) == 1 and shared in terms:
            return {sp.S.One: terms[shared]}
        return {kernel / shared: self.groups.shortened(c) for kernel, c in terms.items()}

    def _rewrite(self, x: sp.Symbol, replacement: Mapping[sp.Symbol, sp.Expr]) -> None:
        """Write anew the rows that hold x, which is no longer unknown."""
        self.unknowns.remove(x)
        changed, self.rows = sp.sift(self.rows, lambda row: x in row.unknowns, binary=True)
        for row in changed:
            equation = row.formula.xreplace(replacement)
            if size(equation) > max(Effort.MATCH, 2 * size(row.formula)):
                raise Unsolved("length")
            self._add(equation, row.is_total)

    def _accept(self, solution: _Solution) -> bool:
        row, x, value = solution.row, solution.unknown, solution.value
        self.rows.remove(row)
        self.links[x] = value
        self.positive += solution.positive
        if solution.doubt:
            self.doubts.append(solution.doubt)
            self.is_safe &= len(row.unknowns) == 1
        if len(row.unknowns) == 1:
            self._explicit[x] = value
            self._renew_points()
            self._rewrite(x, {})
        else:
            self._note_bound(row, x)
            self._rewrite(x, {x: value})
        return True

    def _note_bound(self, row: Row, x: sp.Symbol) -> None:
        """Where x = a - b y is a density, y stays below a/b."""
        if row.is_linear and len(row.unknowns) == 2 and sp.S.One in row.terms and x.is_positive:
            (y,) = row.unknowns - {x}
            if evident(row.terms[x] * row.terms[y]) == POSITIVE:
                self._bounds[y] = -row.terms[sp.S.One] / row.terms[y], x

    def _polynomial(self, row: Row, x: sp.Symbol) -> tuple[sp.Expr, dict[int, sp.Expr]]:
        """Return `as_polynomial` without the terms that vanish. It has no terms if the row is no such."""
        self.work += size(row.formula)
        polynomial = as_polynomial(row, x)
        if polynomial is None:
            return x, {}
        coefficients = sorted(polynomial.coefficients.items())
        return polynomial.inner, {power: c for power, c in coefficients if not self._is_zero(c)}

    def _solved(self, row: Row, x: sp.Symbol) -> _Solution | None:
        """Return the row solved for x, if it has two terms in one function of x that can be undone."""
        inner, coefficients = self._polynomial(row, x)
        if (
            list(coefficients) == [1]
            and inner == x
            and not x.is_positive
            and not self.varies(coefficients[1])
        ):
            return _Solution(row, x, sp.S.Zero)
        if len(coefficients) != 2:
            return None
        (low, constant), (high, leading) = coefficients.items()
        is_positive = evident(inner) == POSITIVE
        if not is_positive and (low, high) != (0, 1):
            return None
        if is_positive and evident(constant * leading) == POSITIVE:
            raise NoSolution
        if evident(leading) == NEGATIVE or evident(constant) == POSITIVE:
            constant, leading = -constant, -leading
        inverse = undone(inner ** (high - low), -constant / leading, x)
        if inverse is None:
            return None
        is_safe = any(0 not in evident(c) or not self.varies(c) for c in (leading, constant))
        return _Solution(row, x, *inverse, () if is_safe else (constant, leading))

    def _in_order(self, row: Row) -> list[sp.Symbol]:
        return [x for x in self.unknowns if x in row.unknowns]

    def _rows_with(self, x: sp.Symbol) -> list[Row]:
        return [row for row in self.rows if x in row.unknowns]

    def _accept_best(self, pairs: Iterable[tuple[Row, sp.Symbol]]) -> bool:
        """Solve one of these rows for its unknown: by preference safely, and for a value that is positive."""
        solutions = [solution for row, x in pairs if (solution := self._solved(row, x)) is not None]
        if not solutions:
            return False
        return self._accept(min(solutions, key=self._drawbacks))

    def _drawbacks(self, solution: _Solution) -> tuple[bool, bool, bool, int, int]:
        """Of two unknowns in proportion, the one that stays is the more entangled, or else the first."""
        x, value = solution.unknown, solution.value
        rows = self._rows_with(x)
        if solution.row.is_linear and len(solution.row.terms) == 2:
            cost = sum(kernel != x for row in rows for kernel in row.kernels_with(x))
        else:
            cost = size(value) * len(rows)
        is_unsigned = evident(value) != POSITIVE
        return bool(solution.doubt), bool(solution.positive), is_unsigned, cost, -self.unknowns.index(x)

    def _forward(self) -> bool:
        """Solve a row that has one unknown left."""
        return self._accept_best(
            (row, x) for row in self.rows if len(row.unknowns) == 1 for x in row.unknowns
        )

    def _backward(self) -> bool:
        """Solve for an unknown that stands in one row only, and so follows from all the others."""
        own_rows = {x: self._rows_with(x) for x in self.unknowns}
        return self._accept_best((rows[0], x) for x, rows in own_rows.items() if len(rows) == 1)

    def _combine(self) -> bool:
        """Add a multiple of one row to another, to cancel a flux that they share and leave less in it."""
        balances = [row for row in self.rows if not row.is_total]
        for target in balances:
            for source in balances:
                shared = [k for k in target.terms if not k.is_Atom and k in source.terms]
                if source is not target and shared and self._cancel(target, source, shared):
                    return True
        return False

    def _cancel(self, target: Row, source: Row, shared: Sequence[sp.Expr]) -> bool:
        pivot = source.terms[shared[0]]
        if 0 in evident(pivot) and self.varies(pivot):
            return False
        self.work += len(source.terms)
        unshared = target.terms.keys() ^ source.terms.keys()
        if self._tangle(unshared) >= self._tangle(target.terms):
            return False  # even if all that they share cancels
        multiple = target.terms[shared[0]] / pivot
        if size(multiple) > Effort.PLAIN:
            return False  # that is no shared flux, but Gaussian elimination of a dense system
        terms = dict(target.terms)
        for kernel, coefficient in source.terms.items():
            terms[kernel] = terms.get(kernel, sp.S.Zero) - multiple * coefficient
            if kernel in target.terms and self._is_zero(terms[kernel]):
                del terms[kernel]
        if self._tangle(terms) >= self._tangle(target.terms):
            return False
        self.rows.remove(target)
        self._add(sp.Add(*(c * kernel for kernel, c in terms.items())), target.is_total)
        return True

    def _tangle(self, kernels: Iterable[sp.Expr]) -> tuple[int, int]:
        """Return how many unknowns stand in terms that are not linear, and how many such terms there are."""
        nonlinear = [kernel for kernel in kernels if not kernel.is_Atom]
        return len(symbols_of(sp.Tuple(*nonlinear)).intersection(self.unknowns)), len(nonlinear)

    def _substitute_plain(self) -> bool:
        """Substitute from a balance that is linear, or for an unknown that enters every row linearly."""
        pairs = []
        for row in self.rows:
            for x in self._in_order(row):
                if not row.is_total and _is_lone_sign(row, x):
                    is_linear_in_all = all(other.kernels_with(x) == [x] for other in self._rows_with(x))
                    if is_linear_in_all or (row.is_linear and len(row.terms) == 2):
                        pairs.append((row, x))
        fewest = min((len(row.terms) for row, _ in pairs), default=0)
        return self._accept_best((row, x) for row, x in pairs if len(row.terms) == fewest)

    def _substitute_any(self) -> bool:
        """Substitute from the plainest row that can be solved. The long totals come last."""

        def rank(row: Row) -> tuple[bool, bool, int]:
            is_plain = row.is_linear or len(row.terms) == 2
            return row.is_total and len(row.unknowns) > 2, not is_plain, len(row.unknowns)

        if self.work > Effort.TEARING // 2 or any(size(row.formula) > Effort.REWRITE for row in self.rows):
            return False
        for best in sorted(set(map(rank, self.rows))):
            if self._accept_best((r, x) for r in self.rows if rank(r) == best for x in self._in_order(r)):
                return True
        return False

    def _take_root(self) -> bool:
        """Solve a quadratic in a row's one unknown, if just one of its roots can be a density."""
        for row in self.rows:
            x, *others = row.unknowns
            inner, coefficients = (x, {}) if others else self._polynomial(row, x)
            if list(coefficients) != [0, 1, 2] or inner != x or not x.is_positive:
                continue
            c, b, a = coefficients.values()
            if evident(c) == NEGATIVE:
                c, b, a = -c, -b, -a
            within = self._positive_at_root(a, b, c, x) if evident(c) == POSITIVE else []
            if within:
                self.surely_positive += within
                a, minus_b, c = map(self.groups.shortened, (a, -b, c))
                self.radicals += 1
                return self._accept(_Solution(row, x, 2 * c / (minus_b + sp.sqrt(minus_b**2 - 4 * a * c))))
        return False

    def _positive_at_root(self, a: sp.Expr, b: sp.Expr, c: sp.Expr, x: sp.Symbol) -> list[sp.Symbol]:
        """Return the densities that are positive at the first root of a x² + b x + c, for a positive c.

        Return none unless it is negative at the far end of the range of x, and so has just one root there.
        """
        if x in self._bounds and size(sp.Tuple(a, b, c)) <= Effort.SEARCH:
            end, remainder = self._bounds[x]
            if Facts().sign(a * end**2 + b * end + c) == -1:
                return [x, remainder]
        return [x] if evident(a) == NEGATIVE else []


def _is_lone_sign(row: Row, x: sp.Symbol) -> bool:
    """Return whether x enters the row linearly, and against all its other terms, as a loss does its gains."""
    if row.kernels_with(x) != [x]:
        return False
    if not x.is_positive:
        return True
    return all(
        evident(-row.terms[x] * c * kernel) == POSITIVE for kernel, c in row.terms.items() if kernel != x
    )
