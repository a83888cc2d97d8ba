"""A linearization as papers write it: in the equilibrium's own coordinates, with a name for each entry."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._algebra.rational import CORNERS, is_finite
from derive._algebra.simplify import simplify, simplify_surd
from derive._algebra.sparse import determinant_terms
from derive._algebra.substitution import limit_at, substitute
from derive._algebra.surds import square_roots
from derive._limits import Effort, Refusal, Shown
from derive._syntax.size import size
from derive._theory.history import History, constant_history
from derive._theory.linearization import Linearization, is_weight, uneliminated_equations
from derive._theory.operating_point import OperatingPoint
from derive._theory.symbols import Symbols, coordinate_wish
from derive._theory.system import in_variables

_MULTIPLES = (0, 1, -1, 2, -2)  # of a formula that vanishes at rest, which may cancel terms of an entry


class NamedLinearization(Linearization):
    """Its matrices hold `names`, so the size of what follows depends on their pattern of zeros alone."""

    has_named_entries = True

    def __init__(self, point: OperatingPoint, symbols: Symbols) -> None:
        """Raise TooLarge if the determinant would be, even in names."""
        _require_sparse(point)
        super().__init__(point, symbols)
        system = point.system
        self._equations = uneliminated_equations(system)
        self._linked = {} if system.reduced else dict(system.eliminated)  # linear in the variables
        self._zeros = {x: value for x, value in point.point.items() if value == 0}
        self._coordinates = {x: self._coordinate(x, value) for x, value in point.point.items()}
        self._drives: dict[sp.Symbol, sp.Matrix] = {}

    def _coordinate(self, x: sp.Symbol, value: sp.Expr) -> sp.Expr:
        if size(value) <= Shown.UNNAMED and not value.has(sp.Add):
            return value
        return self.names.define(value, coordinate_wish(x), is_positive=bool(x.is_nonnegative))

    def value_of(self, formula: sp.Expr) -> sp.Expr:
        value = self._in_coordinates(formula)
        if value is None:
            return super().value_of(formula)
        return sp.S.Zero if self.names.vanishes(value) else value

    def _in_coordinates(self, formula: sp.Expr) -> sp.Expr | None:
        """Return the formula at the equilibrium; None if a corner or a limit needs more than names."""
        if formula.has(*CORNERS, sp.DiracDelta, AppliedUndef):
            return None
        value = substitute(
            limit_at(constant_history(formula), self._zeros, self.point.facts), self._coordinates
        )
        return value if is_finite(value) else None

    def _shortened(self, entry: sp.Expr, vanishing: sp.Expr) -> sp.Expr:
        """Return the shortest form that is found of an entry plus a multiple of what vanishes at rest.

        Gains equal losses there, so r - 2 r x/K becomes -r x/K, and their sum becomes twice the losses.
        """
        at_rest = self._in_coordinates(vanishing)
        if at_rest is None or entry == 0:
            return entry
        forms = [entry + multiple * at_rest for multiple in _MULTIPLES]
        forms += [simplify(form, effort="quick") for form in forms[:3] if size(form) <= Effort.SHORT]
        return min(forms, key=self._length)

    def diffusion_entry(self, formula: sp.Expr, row: int, column: int) -> sp.Expr:
        entry = self.value_of(formula)
        for i in {row, column}:
            entry = self._shortened(entry, self._equations[i])
        index = f"_{row + 1}{column + 1}" if len(self._equations) > 1 else ""
        return self.names.name(entry, *(letter + index for letter in "dqw"))

    def _length(self, formula: sp.Expr) -> int:
        return size(self.names.written_out(formula))

    def _jacobians(self) -> dict[sp.Expr, sp.Matrix]:
        variables = self.point.system.variables
        general = self._by_lag(self._equations)
        matrices = {}
        for lag, given in self.point.jacobians.items():
            matrices[lag] = matrix = sp.zeros(len(variables))
            for (i, j), plain in sorted(given.todok().items()):
                entry = self._in_coordinates(general[lag][i, j])
                if entry is not None and i == j and lag == 0:
                    entry = self._shortened(entry, self._growth_per_head(i))
                if size(plain) <= Effort.SEARCH and square_roots(plain):  # much may cancel in a surd
                    plain = simplify_surd(plain)
                if entry is None or (size(plain) < self._length(entry) and self._may_show(plain)):
                    entry = plain
                if not self.names.vanishes(entry):
                    index = f"_{i + 1}{j + 1}" if len(variables) > 1 else ""
                    letters = ("a", "j", "m") if lag == 0 else ("c", "e", "l")
                    matrix[i, j] = self.names.name(entry, *(letter + index for letter in letters))
        return matrices

    def _may_show(self, formula: sp.Expr) -> bool:
        """Return whether the formula holds no parameter that the coordinates and the rates do without."""
        return formula.free_symbols <= sp.Tuple(*self._equations, *self.point.point.values()).free_symbols

    def _growth_per_head(self, i: int) -> sp.Expr:
        """Return a formula that vanishes at the equilibrium, term by term; 0 if the variable may be 0."""
        system = self.point.system
        x = system.variables[i]
        if x in self._zeros or not x.is_nonnegative:
            return sp.S.Zero
        change = constant_history(self._equations[i]) - (x if system.is_map else 0)
        return sp.Add(*(term / x for term in sp.Add.make_args(change)))

    def _by_lag(self, formulas: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Matrix]:
        """Return the derivatives by the variables, as formulas in all the species."""
        variables = self.point.system.variables
        history = History(self._in_reach(formulas), [*variables, *self._linked])
        matrices = {}
        for lag, symbols in history.by_lag.items():
            matrices[lag] = matrix = sp.zeros(len(formulas), len(variables))
            for j, x in enumerate(variables):
                moves = {symbols[y]: speed for y, speed in self._moves(x).items() if y in symbols}
                for i, formula in enumerate(history.formulas):
                    matrix[i, j] = history.at_present(_derivative_along(formula, moves))
        return matrices

    def _in_reach(self, formulas: Sequence[sp.Expr]) -> list[sp.Expr]:
        """Return the formulas without the species that a reduction has eliminated."""
        system = self.point.system
        solved = system.eliminated if system.reduced else {}
        return [in_variables(formula, solved, system.variables) for formula in formulas]

    def _moves(self, symbol: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
        """Return how far the symbol and each species that a total eliminates move with a unit step of it."""
        return {symbol: sp.S.One} | {
            y: rest.diff(symbol) for y, rest in self._linked.items() if rest.has(symbol)
        }

    def derivatives(self, formulas: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Matrix]:
        return {lag: self._named(matrix, "c", "e") for lag, matrix in self._by_lag(formulas).items()}

    def by_parameter(self, formulas: Sequence[sp.Expr], parameter: sp.Symbol) -> sp.Matrix:
        return self._named(self._by_parameter(formulas, parameter), "f", "h")

    def drive(self, parameter: sp.Symbol) -> sp.Matrix:
        if parameter not in self._drives:
            self._drives[parameter] = self._named(self._by_parameter(self._equations, parameter), "b", "u")
        return self._drives[parameter].copy()

    def _by_parameter(self, formulas: Sequence[sp.Expr], parameter: sp.Symbol) -> sp.Matrix:
        moves = {parameter: sp.S.One} if is_weight(self.point.system, parameter) else self._moves(parameter)
        return sp.Matrix([_derivative_along(constant_history(f), moves) for f in self._in_reach(formulas)])

    def _named(self, matrix: sp.Matrix, *letters: str) -> sp.Matrix:
        """Return a matrix of formulas in the species at the equilibrium, with a name for each long entry."""

        def entry(i: int, j: int) -> sp.Expr:
            index = "".join(str(k + 1) for k, count in ((i, matrix.rows), (j, matrix.cols)) if count > 1)
            wishes = [f"{letter}_{index}" if index else letter for letter in letters]
            return self.names.name(self.value_of(matrix[i, j]), *wishes)

        return sp.Matrix(*matrix.shape, entry)


def _derivative_along(formula: sp.Expr, moves: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Return Σ speed · ∂formula/∂symbol, with the share of each term of the formula in a short form."""
    shares = []
    for term in sp.Add.make_args(formula):
        share = sp.Add(*(speed * term.diff(x) for x, speed in moves.items() if term.has(x)))
        is_worth_it = share.is_Add and not share.has(*CORNERS, sp.DiracDelta, AppliedUndef)
        shares.append(min(share, simplify(share), key=size) if is_worth_it else share)
    return sp.Add(*shares)


def _require_sparse(point: OperatingPoint) -> None:
    count = len(point.system.variables)
    Refusal.VARIABLES.require(count, f"The linear equations have {count:,} variables")
    terms = {(i, i): 1 for i in range(count)}  # the frequency stands on the diagonal
    for matrix in point.jacobians.values():
        for place in matrix.todok():
            terms[place] = terms.get(place, 0) + 1
    limit = Refusal.DETERMINANT
    limit.require(determinant_terms(terms, limit.most), "The linear equations are too tightly coupled")
