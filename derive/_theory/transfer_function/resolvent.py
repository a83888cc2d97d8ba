"""From a linearization to its transfer functions, T = C (s - A)⁻¹ B + D.

A delay τ multiplies its part of A or C by exp(-sτ), and a map's lag of n generations by s^-n. The equations
are solved block by block, and every result is kept as a product, so the stages of a cascade are never
multiplied out.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from derive._algebra.linear import solve_linear
from derive._algebra.rational import coefficients, multiplied
from derive._algebra.ring import Ring
from derive._algebra.sparse import blocks_in_order, determinant_terms, nested_determinant
from derive._errors import NotApplicable
from derive._limits import Effort, Refusal
from derive._numerics.evaluate import Evaluation, Number
from derive._syntax.printer import formula_text
from derive._syntax.size import size
from derive._theory.linearization import DECIMALS, Linearization, is_weight
from derive._theory.system import System
from derive._theory.transfer_function.factored import S, TransferFunction, in_factors, product_factors
from derive._theory.transfer_function.rounding import nudged_shares, vanishing_at_rest


def transfer_function(linearization: Linearization, input: sp.Symbol, output: sp.Expr) -> TransferFunction:
    """Return the response of `output`, a formula in the species, to the parameter `input`."""
    return InputResponses(linearization, input, [output]).factored()[0]


class InputResponses:
    """The responses of some outputs to one parameter. Everything here raises TooLarge if the formulas are."""

    def __init__(
        self,
        linearization: Linearization,
        input: sp.Symbol,
        outputs: Sequence[sp.Expr],
        shift: Sequence[sp.Expr] = (),
    ) -> None:
        """`shift` says how far each variable jumps with a unit step of the input, and adds s · shift to B."""
        self._point = linearization.point
        self._resolvent = Resolvent(linearization)
        self._drive = linearization.drive(input)
        if shift:
            self._drive += S * sp.Matrix(shift)
        self._rows = self._resolvent.transformed(linearization.derivatives(outputs))
        self._feedthrough = linearization.by_parameter(outputs, input)

    def factored(self) -> list[TransferFunction]:
        """Return each response in irreducible factors."""
        resolvent = self._resolvent
        state = resolvent.times(self._drive, needed={j for _, j in self._rows.todok()})
        functions = [
            resolvent.factored(resolvent.dot([*row, direct], [*state, sp.S.One]))
            for row, direct in zip(self._rows.tolist(), self._feedthrough, strict=True)
        ]
        return functions if self._point.symbolic else self._without_traces(functions)

    def _without_traces(self, functions: list[TransferFunction]) -> list[TransferFunction]:
        """Return responses in numbers with 0 where they are rounding error: everywhere, or at frequency 0."""
        lags, is_map = self._resolvent.lags, self._point.system.is_map
        at_rest = {S: sp.Integer(is_map), **dict.fromkeys(lags, sp.S.One)}
        anywhere = {symbol: sp.I + sp.Rational(1, k) for k, symbol in enumerate([S, *lags], 3)}
        try:
            adapts = self._are_traces(at_rest)
            if not any(adapts):
                return functions
            is_robust = self._are_traces(anywhere)
        except ArithmeticError:
            return functions
        cleaned = []
        for function, vanishes_at_rest, vanishes in zip(functions, adapts, is_robust, strict=True):
            if vanishes_at_rest:
                function = (
                    TransferFunction(sp.S.Zero, discrete=is_map) if vanishes else vanishing_at_rest(function)
                )
            cleaned.append(function)
        return cleaned

    def _are_traces(self, point: Mapping[sp.Symbol, sp.Expr]) -> list[bool]:
        # The feedthrough goes by one more variable, which is the input itself.
        left = self._rows.row_join(self._feedthrough)
        matrix, right = sp.diag(self._resolvent.matrix, 1), self._drive.col_join(sp.ones(1))
        at = Evaluation(point)

        def in_numbers(part: sp.Matrix) -> list[list[Number]]:
            return [list(map(at.of, row)) for row in part.tolist()]

        shares = nudged_shares(in_numbers(left), in_numbers(matrix), in_numbers(right), digits=DECIMALS)
        return [share >= 1 for share in shares]

    def nested(self, k: int) -> sp.Expr | None:
        """Return one response as a formula in `S`, by Cramer's rule; None for many variables."""
        resolvent = self._resolvent
        if resolvent.matrix.rows > Effort.DEGREE:
            return None
        border = (-self._rows[k, :]).row_join(self._feedthrough[k, :])
        bordered = resolvent.matrix.row_join(self._drive).col_join(border)
        ratio = multiplied(nested_determinant(bordered), 1 / nested_determinant(resolvent.matrix))
        return ratio.xreplace({symbol: sp.exp(-S * lag) for symbol, lag in resolvent.lags.items()})


class Resolvent:
    """The inverse of `matrix` = s - A, which is rational in `S` and in one symbol for each delay."""

    def __init__(self, linearization: Linearization) -> None:
        """Raise TooLarge if the inverse would be."""
        self._point, self._names = linearization.point, linearization.names
        self._delays: dict[sp.Expr, sp.Symbol] = {}  # the symbol for exp(-s·lag) of each lag
        count = len(self._point.system.variables)
        Refusal.VARIABLES.require(count, f"The linear equations have {count:,} variables")
        self.matrix = S * sp.eye(count) - self.transformed(linearization.jacobians)
        self.terms = _determinant_bound(self.matrix) if self._point.symbolic else 0  # at most, in one block
        Refusal.TERMS.require(self.terms, "The determinant of the linear equations is too large to be of use")

    @property
    def lags(self) -> dict[sp.Symbol, sp.Expr]:
        """The delay whose transform each symbol stands for."""
        return {symbol: lag for lag, symbol in self._delays.items()}

    def transformed(self, by_lag: Mapping[sp.Expr, sp.Matrix]) -> sp.Matrix:
        """Return the sum of the matrices, each times the transform of its lag."""
        first, *others = (matrix * self._transform(lag) for lag, matrix in by_lag.items())
        return sum(others, first)

    def _transform(self, lag: sp.Expr) -> sp.Expr:
        if lag == 0 or self._point.system.is_map:
            return S**-lag
        if lag not in self._delays:
            self._delays[lag] = sp.Dummy(f"lag{len(self._delays)}")
        return self._delays[lag]

    def times(self, column: Sequence[sp.Expr], needed: Iterable[int]) -> list[sp.Expr]:
        """Return (s - A)⁻¹ column. Entries on which the `needed` ones do not depend are left at 0."""
        return self._solved(self.matrix, column, set(needed))

    def left_times(self, row: Sequence[sp.Expr]) -> list[sp.Expr]:
        """Return row (s - A)⁻¹."""
        return self._solved(self.matrix.T, row, set(range(len(row))))

    def _solved(self, matrix: sp.Matrix, right: Sequence[sp.Expr], needed: set[int]) -> list[sp.Expr]:
        places = sorted(matrix.todok())
        blocks = blocks_in_order(matrix.rows, places)
        for block in reversed(blocks):
            if not needed.isdisjoint(block):
                needed |= {j for i, j in places if i in block}
        solution = [sp.S.Zero] * matrix.rows
        for block in (block for block in blocks if block[0] in needed):
            forces = [self.dot([right[i], *-matrix[i, :]], [sp.S.One, *solution]) for i in block]
            shared, rests = self._shared_factor(forces)
            if shared != 0:
                own = solve_linear(matrix.extract(block, block), sp.Matrix(rests))
                assert own is not None  # the determinant starts with a power of s
                for i, entry in zip(block, own, strict=True):
                    solution[i] = shared * self._in_factors(entry)
        return solution

    def dot(self, row: Sequence[sp.Expr], column: Sequence[sp.Expr]) -> sp.Expr:
        """Return Σ a·b as a product. Only what the terms do not share is multiplied out."""
        terms = [
            _as_product(a) * _as_product(b) for a, b in zip(row, column, strict=True) if a != 0 and b != 0
        ]
        shared, rests = self._shared_factor(terms)
        return shared * self._in_factors(sp.Add(*rests))

    def _shared_factor(self, products: Sequence[sp.Expr]) -> tuple[sp.Expr, list[sp.Expr]]:
        """Return the greatest common factor of the products, or 0 if all vanish, and the rest of each."""
        powers = [dict(product_factors(product)[1]) for product in products if product != 0]
        if not powers:
            return sp.S.Zero, list(products)
        bases = dict.fromkeys(base for own in powers for base in own)
        shared = sp.Mul(*(base ** min(own.get(base, 0) for own in powers) for base in bases))
        rests = [_as_product(product) / shared for product in products]
        if self._point.symbolic:
            Refusal.TERMS.require(sum(map(_terms_bound, rests)), _TOO_LONG)
        return shared, rests

    def _in_factors(self, formula: sp.Expr) -> sp.Expr:
        if self._point.symbolic:
            Refusal.RESULT.require(size(formula), _TOO_LONG)
        return _as_product(formula)

    def factored(self, product: sp.Expr) -> TransferFunction:
        """Return a product from `times`, `left_times` or `dot` as a transfer function."""
        if self._point.unknowns or self._names.definitions:
            number, powers = product_factors(product)
            kept = [(self._without_zeros(base) if n > 0 else base) ** n for base, n in powers]
            product = multiplied(number, *kept)
        return in_factors(product, self.lags, self._point.system.is_map)

    def _without_zeros(self, polynomial: sp.Expr) -> sp.Expr:
        """Return it without the terms that vanish because of what the names and the unknowns stand for."""
        variables = [S, *self.lags]
        by_powers = coefficients(polynomial, variables) or {}
        kept = {powers: c for powers, c in by_powers.items() if not self._names.vanishes(c)}
        if len(kept) == len(by_powers):
            return polynomial
        return sp.Add(*(c * sp.Mul(*map(sp.Pow, variables, powers)) for powers, c in kept.items()))


_TOO_LONG = "A transfer function is too long to be of use"


def _as_product(formula: sp.Expr) -> sp.Expr:
    number, powers = product_factors(formula)
    return multiplied(number, *(base**n for base, n in powers))


def _terms_bound(product: sp.Expr) -> int:
    """Return a bound on the terms of a product of polynomials: by its factors, or by its degree."""
    brackets = [(base, n) for base, n in product_factors(product)[1] if base.is_Add and n > 0]
    by_factors = math.prod(math.comb(len(base.args) + n - 1, n) for base, n in brackets)
    if by_factors <= Refusal.TERMS.most:
        return by_factors
    ring = Ring(*(base for base, _ in brackets))
    degrees = [[n * int(d) for d in ring.fraction(base).numerator.degrees()] for base, n in brackets]
    return min(by_factors, math.prod(1 + sum(own) for own in zip(*degrees, strict=True)))


def _determinant_bound(matrix: sp.Matrix) -> float:
    """Return a bound on the terms of the determinant of any block: by its products, or by its degrees.

    The second is far less if the rates are numbers, or if many of them are the same.
    """
    ring = Ring(*matrix.values())
    entries = {place: ring.fraction(entry) for place, entry in matrix.todok().items()}
    terms = {place: len(entry.numerator) for place, entry in entries.items()}
    monomials = 0
    for block in blocks_in_order(matrix.rows, list(entries)):
        degrees = [0] * len(ring.generators)
        for i in block:
            row = [entries[i, j] for j in block if (i, j) in entries]
            for k in range(len(degrees)):
                degrees[k] += max(int(entry.numerator.degrees()[k]) for entry in row)
                degrees[k] += sum(int(entry.denominator.degrees()[k]) for entry in row)
        monomials = max(monomials, math.prod(degree + 1 for degree in degrees))
    return min(determinant_terms(terms, Refusal.TERMS.most), monomials)


def require_totals_survive(system: System, parameter: sp.Symbol) -> None:
    """Raise NotApplicable unless each `total` line holds while the parameter varies."""
    for total in system.model.totals:
        if total.sum.has(parameter) or (total.value.has(parameter) and not total.exact):
            raise NotApplicable(
                f"The sum {formula_text(total.sum)} does not stay at {formula_text(total.value)} while "
                f"{parameter} fluctuates.",
                "Leave out its `total` line.",
            )


def require_laws_survive(system: System, parameter: sp.Symbol) -> None:
    """Raise NotApplicable unless each law that is used holds exactly while the parameter varies."""
    require_totals_survive(system, parameter)
    if is_weight(system, parameter):
        x = next(x for x, formula in system.eliminated.items() if formula.has(parameter))
        raise NotApplicable(
            f"The conservation law that eliminates {x} fails while {parameter} fluctuates, so the "
            "deviations drift and do not stay small.",
            "Choose another input.",
        )
